//! What every part of a proof by closed sets needs to know of the problem, and the fuel it has left.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::any;
use super::case::Symbol;
use super::polyhedron::Polyhedron;
use crate::explore::{EndlessGoal, Options, Problem};
use crate::lf::{Class, ConstId, Head, Signature, Term};
use crate::limits::{Budget, Limit};
use crate::rules::{Clause, Variables};

/// The charge for a side condition that the prover cuts short.
const FUEL_PER_LONG_CONDITION: u64 = 1 << 10;

pub struct Setting<'a> {
    pub problem: &'a Problem,
    pub budget: &'a Budget,
    /// In units of about one reference step.
    pub fuel: Cell<u64>,
    /// What [`EndlessGoal::prove`] is given for a side condition that is cut short. With no steps,
    /// such a condition ends the proof.
    pub conditions: (u64, Options),
    /// The side conditions that were cut short, with the proof for each that never ends.
    cut_short: RefCell<IndexMap<Term, Option<Arc<EndlessGoal>>>>,
    /// The unordered predicates that some rule or the goal looks at. Other atoms make no difference.
    read: FxHashSet<ConstId>,
    /// The types at which rules make names.
    named: FxHashSet<ConstId>,
    /// The positions of the rules, by the predicate of their first ordered premise.
    anchored: FxHashMap<Option<ConstId>, Vec<usize>>,
    clauses: RefCell<FxHashMap<ConstId, Rc<[Clause]>>>,
}

impl<'a> Setting<'a> {
    /// `None` for a run inside a proof, whose names and hypotheses come from outside, and for a
    /// goal that asks for a nested rule.
    pub fn new(problem: &'a Problem, budget: &'a Budget, fuel: u64) -> Option<Setting<'a>> {
        let (rules, goal) = (&problem.program().rules, problem.outline());
        let wanted = goal.into_iter().flat_map(|goal| &goal.unordered);
        let premises = rules.iter().flat_map(|rule| &rule.unordered).chain(wanted);
        let atoms = premises.filter(|it| !it.is_condition()).map(|it| it.term().predicate());
        let read = atoms.collect::<Option<_>>()?;
        let types =
            rules.iter().flat_map(|rule| rule.fresh.iter().map(|&it| &rule.variables[it].ty));
        let named = types.filter_map(|ty| ty.target().predicate()).collect();
        let is_plain = problem.fixed_names == 0
            && problem.reference.assumptions().is_empty()
            && goal.is_none_or(|goal| goal.ordered_atoms().all(|atom| atom.predicate().is_some()));
        let mut anchored = FxHashMap::<_, Vec<usize>>::default();
        for (position, rule) in rules.iter().enumerate().filter(|(_, it)| !it.ordered.is_empty()) {
            anchored.entry(rule.ordered[0].predicate()).or_default().push(position);
        }
        let (fuel, (clauses, conditions, cut_short)) = (Cell::new(fuel), Default::default());
        is_plain.then_some(Setting {
            problem,
            budget,
            fuel,
            conditions,
            cut_short,
            read,
            named,
            anchored,
            clauses,
        })
    }

    pub fn signature(&self) -> &'a Signature {
        &self.problem.program().signature
    }

    pub fn spend(&self, amount: u64) -> Result<(), Limit> {
        let left = self.fuel.get().checked_sub(amount);
        self.fuel.set(left.unwrap_or(0));
        left.ok_or(Limit::Steps)?;
        if amount > 16 { self.budget.check() } else { self.budget.tick() }
    }

    /// Pays for finding some bounds.
    pub fn spend_on(&self, polyhedron: &Polyhedron, bounds: usize) -> Result<(), Limit> {
        let facts = polyhedron.facts.len();
        self.spend((bounds * (1 + facts + facts * facts / 16)) as u64)
    }

    /// Whether a goal was cut short before, and if so whether it is proved never to end.
    pub fn known_to_be_endless(&self, goal: &Term) -> Option<bool> {
        self.cut_short.borrow().get(goal).map(Option::is_some)
    }

    /// Whether a goal that the prover has cut short is proved never to end.
    pub fn is_endless(&self, goal: &Term, variables: &Variables) -> Result<bool, Limit> {
        self.spend(FUEL_PER_LONG_CONDITION)?;
        let prove = || {
            EndlessGoal::prove(self.signature(), (goal, variables), self.conditions, self.budget)
        };
        let proof = (self.conditions.0 > 0).then(prove).flatten().map(Arc::new);
        self.budget.check()?;
        self.cut_short.borrow_mut().insert(goal.clone(), proof.clone());
        Ok(proof.is_some())
    }

    pub fn endless(&self) -> Vec<Arc<EndlessGoal>> {
        self.cut_short.borrow().values().flatten().cloned().collect()
    }

    /// The rules whose ordered premises may begin at an atom.
    pub fn anchored(&self, atom: &Term) -> &[usize] {
        self.anchored.get(&atom.predicate()).map_or(&[], Vec::as_slice)
    }

    pub fn read(&self) -> impl Iterator<Item = ConstId> {
        self.read.iter().copied()
    }

    pub fn is_read(&self, atom: &Term) -> bool {
        atom.predicate().is_some_and(|predicate| self.read.contains(&predicate))
    }

    /// The argument by which an unordered atom is looked up, as a cell is by its location.
    pub fn subject<'t>(&self, atom: &'t Term) -> Option<&'t Term> {
        let (predicate, spine) = atom.as_constant()?;
        spine.get(self.signature()[predicate].implicit)
    }

    /// The name that is an atom's subject, if it is one.
    pub fn owner(&self, atom: &Term) -> Option<u32> {
        match self.subject(atom)?.as_head()? {
            Head::Fresh(name) => Some(name),
            _ => None,
        }
    }

    pub fn clauses(&self, family: ConstId) -> Rc<[Clause]> {
        let signature = self.signature();
        let read = |id: ConstId| Clause::read(&signature[id].classifier);
        let mut known = self.clauses.borrow_mut();
        known.entry(family).or_insert_with(|| signature.clauses(family).map(read).collect()).clone()
    }

    /// Whether a state may hold a name of this type. The types of the start's names are not kept.
    fn has_names(&self, family: ConstId) -> bool {
        self.problem.start.next_name > 0 || self.named.contains(&family)
    }

    /// The constructors of a constructor's type, if every closed term of it begins with one.
    pub fn siblings(&self, constructor: ConstId) -> Option<Arc<[ConstId]>> {
        let signature = self.signature();
        let Class::Object(family) = signature[constructor].class() else { return None };
        let is_closed = signature[family].builtin.is_none() && !self.has_names(family);
        is_closed.then(|| signature.clauses(family).collect())
    }

    /// A symbol for any closed term of a type.
    pub fn symbol_of_type(&self, family: ConstId) -> Symbol {
        let signature = self.signature();
        let has_only_literals =
            !self.has_names(family) && signature.clauses(family).next().is_none();
        signature[family].scalar().filter(|_| has_only_literals).map_or(Symbol::Term(None), any)
    }
}
