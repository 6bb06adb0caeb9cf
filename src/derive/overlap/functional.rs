//! Which judgments are functions: those whose inputs determine their outputs.
//!
//! The proof is by induction on derivations, so a judgment counts as a function while its own
//! clauses are compared.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Situation;
use crate::derive::index::rivals;
use crate::derive::symbolic::{arguments, clash};
use crate::lf::{ConstId, Signature, Term};
use crate::limits::deeper;
use crate::rules::Clause;

type Clauses = Rc<[(ConstId, Clause)]>;

/// The judgments of a signature, with what was found out about them so far.
pub struct Analysis {
    pub(super) signature: Signature,
    /// How many declarations the first signature had. What is known of those stays true.
    source: usize,
    clauses: RefCell<FxHashMap<ConstId, Clauses>>,
    ambiguities: RefCell<FxHashMap<ConstId, Option<Vec<ConstId>>>>,
    /// The judgments that count as functions, in the order in which they were asked for.
    functions: RefCell<Vec<ConstId>>,
    /// The later judgments of which something is known.
    derived: RefCell<Vec<ConstId>>,
}

impl Analysis {
    pub fn new(signature: &Signature) -> Analysis {
        let (clauses, ambiguities, functions, derived) = Default::default();
        Analysis {
            signature: signature.clone(),
            source: signature.len(),
            clauses,
            ambiguities,
            functions,
            derived,
        }
    }

    /// Moves on to an extension of the first signature that adds no clause to its judgments.
    pub fn extend(&mut self, signature: &Signature) {
        self.signature = signature.clone();
        for judgment in self.derived.take() {
            self.clauses.get_mut().remove(&judgment);
            self.ambiguities.get_mut().remove(&judgment);
        }
    }

    fn note(&self, judgment: ConstId) {
        self.derived.borrow_mut().extend((judgment.index() >= self.source).then_some(judgment));
    }

    pub(super) fn clauses(&self, judgment: ConstId) -> Clauses {
        let read = |id| (id, Clause::read(&self.signature[id].classifier));
        let mut known = self.clauses.borrow_mut();
        let clauses = known.entry(judgment);
        let read_all = || {
            self.note(judgment);
            self.signature.clauses(judgment).map(read).collect()
        };
        clauses.or_insert_with(read_all).clone()
    }

    pub(super) fn inputs(&self, judgment: ConstId) -> impl Iterator<Item = usize> + Clone {
        self.signature[judgment].inputs()
    }

    /// Clauses that may give a judgment two outputs for one input; `None` if it is a function.
    pub fn ambiguity(&self, judgment: ConstId) -> Option<Vec<ConstId>> {
        if let Some(known) = self.ambiguities.borrow().get(&judgment) {
            return known.clone();
        }
        self.note(judgment);
        self.ambiguities.borrow_mut().insert(judgment, None);
        let position = self.functions.borrow().len();
        self.functions.borrow_mut().push(judgment);
        let found = deeper(|| self.find_ambiguity(judgment));
        if found.is_some() {
            // What was proved meanwhile may have assumed that this judgment is a function.
            let mut known = self.ambiguities.borrow_mut();
            self.functions.borrow_mut().drain(position..).for_each(|it| _ = known.remove(&it));
            known.insert(judgment, found.clone());
        }
        found
    }

    fn find_ambiguity(&self, judgment: ConstId) -> Option<Vec<ConstId>> {
        if self.inputs(judgment).count() == self.signature[judgment].arity()
            || self.signature.collection(judgment).is_some_and(|it| it.is_function(judgment))
        {
            return None;
        }
        let clauses = self.clauses(judgment);
        let inputs = clauses.iter().map(|(_, clause)| {
            self.inputs(judgment).map(|position| arguments(&clause.head).get(position)).collect()
        });
        let rivals = rivals(inputs);
        for (position, (second, later)) in clauses.iter().enumerate() {
            for (first, earlier) in rivals.before(position).chain([position]).map(|at| &clauses[at])
            {
                if !self.agree(judgment, earlier, later) {
                    let inner = (first == second).then(|| self.blame(&later.premises)).flatten();
                    let mut pair = vec![*first, *second];
                    pair.dedup();
                    return Some(inner.unwrap_or(pair));
                }
            }
        }
        None
    }

    /// The clauses that keep one of the goals from being a function.
    pub(super) fn blame<'t>(
        &self,
        goals: impl IntoIterator<Item = &'t Term>,
    ) -> Option<Vec<ConstId>> {
        goals.into_iter().find_map(|goal| self.ambiguity(goal.as_constant()?.0))
    }

    /// Whether these are clauses of a function, of which no two have derivations for one input.
    /// A machine may still have to guess among them, as between congruence rules: that a value
    /// takes no step shows only in a premise that it has yet to run.
    pub fn exclude_each_other(&self, group: &[ConstId]) -> bool {
        let read = |&id: &ConstId| {
            let judgment =
                self.signature[id].clause_of().filter(|&it| self.ambiguity(it).is_none())?;
            Some((judgment, Clause::read(&self.signature[id].classifier)))
        };
        let Some(clauses) = group.iter().map(read).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let excludes = |(judgment, first): &(ConstId, Clause),
                        (other, second): &(ConstId, Clause)| {
            judgment == other
                && self
                    .together(*judgment, first, second)
                    .is_none_or(|(mut both, _)| both.is_impossible_by_inversion())
        };
        clauses.len() > 1
            && clauses
                .iter()
                .enumerate()
                .all(|(at, it)| clauses[..at].iter().all(|other| excludes(other, it)))
    }

    /// Whether two clauses give the same outputs wherever both apply.
    fn agree(&self, judgment: ConstId, first: &Clause, second: &Clause) -> bool {
        self.together(judgment, first, second).is_none_or(|(mut situation, [one, other])| {
            situation.are_equal(&one, &other) || situation.is_impossible_by_inversion()
        })
    }

    /// What holds if two clauses apply to one input, and their conclusions. `None` if they cannot.
    fn together(
        &self,
        judgment: ConstId,
        first: &Clause,
        second: &Clause,
    ) -> Option<(Situation<'_>, [Term; 2])> {
        let (these, those) = (arguments(&first.head), arguments(&second.head));
        let mut inputs = self.inputs(judgment).map(|position| (&these[position], &those[position]));
        if inputs.clone().any(|(left, right)| clash(left, right)) {
            return None;
        }
        let mut situation = Situation::new(self);
        let one = situation.enter(&first.variables, [&first.head], &first.premises);
        let other = situation.enter(&second.variables, [&second.head], &second.premises);
        let is_possible = inputs
            .all(|(left, right)| situation.unify(&one.of(left), &other.of(right)))
            && situation.saturate();
        is_possible.then(|| (situation, [one.of(&first.head), other.of(&second.head)]))
    }
}
