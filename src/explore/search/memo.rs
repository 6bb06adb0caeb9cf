//! Remembers what the rules do to given atoms, as an automaton that is built as it is needed.
//!
//! Its nodes are partial matches: a rule with some premises met. A link says which partial matches
//! one more atom leads to. Invariant: the numbers of atoms and nodes depend only on the order in
//! which links are asked for, and not on the threads that work them out.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::atoms::{AtomId, Atoms};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::{ConstId, Term};
use crate::rewrite::Products;
use crate::rewrite::canonical::Named;
use crate::rewrite::matching::Bindings;
use crate::rules::Premise;

pub type NodeId = u32;

/// The node from which the first premise of every rule is linked.
pub const ROOT: NodeId = 0;

/// The number of the first name that a step makes, until its state is packed.
const NEW_NAME: u32 = 1 << 29;

/// What a partial match needs next.
pub enum Need {
    /// The next ordered atom, with this predicate.
    Ordered(Option<ConstId>),
    /// Some unordered atom with this predicate.
    Any(Option<ConstId>),
    /// This very unordered atom.
    Exactly(AtomId),
    /// Nothing: the rule fires.
    Nothing(Box<Effect>),
    /// It stands for the solutions that a side condition had no time to find.
    Unknown,
}

pub struct Effect {
    pub rule: ConstId,
    pub ordered: Vec<AtomId>,
    /// In ascending order.
    pub unordered: Vec<AtomId>,
    /// Whether it adds persistent facts alone.
    pub only_facts: bool,
    pub makes_names: bool,
}

/// What an expansion needed and did not find.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Miss {
    Atom(Named),
    Link(NodeId, AtomId),
}

#[derive(Clone)]
struct Partial {
    rule: usize,
    /// How many premises are met, the ordered ones first.
    met: usize,
    bindings: Bindings,
    /// Side conditions that left an unknown open, and are asked again at the end.
    open: Vec<Term>,
}

/// A node before its atoms have numbers.
enum Draft {
    Waits(Partial),
    Fires(usize, Products),
}

#[derive(Default)]
struct Drafts {
    list: Vec<Draft>,
    was_cut: bool,
}

/// Consecutive nodes.
pub type Nodes = std::ops::Range<NodeId>;

#[derive(Default)]
pub struct Memo {
    pub atoms: Atoms,
    pub needs: Vec<Need>,
    partials: FxHashMap<NodeId, Partial>,
    links: FxHashMap<(NodeId, AtomId), Nodes>,
    /// The links from the root, by atom.
    starts: Vec<Option<Nodes>>,
    /// The nodes of the rules that begin with no atom.
    pub spontaneous: Nodes,
    /// The other rules, by the predicate of their first premise.
    rules: FxHashMap<Option<ConstId>, Vec<usize>>,
}

impl Partial {
    fn new(context: Context<'_>, rule: usize) -> Partial {
        let bindings = Bindings::new(context.problem.program().rules[rule].variables.len());
        Partial { rule, met: 0, bindings, open: Vec::new() }
    }

    /// The next premise, if it is an atom.
    fn pattern<'a>(&self, context: Context<'a>) -> Option<&'a Term> {
        let rule = &context.problem.program().rules[self.rule];
        rule.ordered.get(self.met).or_else(|| {
            let premise = rule.unordered.get(self.met - rule.ordered.len());
            premise.filter(|premise| !premise.is_condition()).map(Premise::term)
        })
    }

    fn extend(
        mut self,
        context: Context<'_>,
        atom: &Term,
        drafts: &mut Drafts,
    ) -> Result<(), Halt> {
        if !self.pattern(context).is_some_and(|pattern| self.bindings.matches(pattern, atom)) {
            return Ok(());
        }
        self.met += 1;
        self.settle(context, drafts)
    }

    /// Proves the side conditions that come next, and fires the rule if they are the last premises.
    fn settle(mut self, context: Context<'_>, drafts: &mut Drafts) -> Result<(), Halt> {
        if self.pattern(context).is_some() {
            drafts.list.push(Draft::Waits(self));
            return Ok(());
        }
        let (program, Context { budget, effort, .. }) = (context.problem.program(), context);
        let rule = &program.rules[self.rule];
        let Some(mut goals) = self.bindings.settle() else { return Ok(()) };
        let rest = &rule.unordered[self.met - rule.ordered.len()..];
        let count = rest.iter().take_while(|premise| premise.is_condition()).count();
        goals.extend(rest[..count].iter().map(|premise| premise.term().clone()));
        goals.append(&mut self.open);
        let (solutions, complete) = match self.bindings.values() {
            values if goals.is_empty() => (vec![values.to_vec()], true),
            values => context.reference().solve(&goals, &rule.variables, values, effort, budget)?,
        };
        drafts.was_cut |= !complete;
        for mut values in solutions {
            drafts.list.push(if count == rest.len() {
                Draft::Fires(self.rule, Products::build(program, rule, &mut values, NEW_NAME)?)
            } else {
                let open = goals.iter().filter(|goal| !goal.substitute(&values).is_ground());
                let (open, bindings) = (open.cloned().collect(), Bindings::from(values));
                Draft::Waits(Partial { rule: self.rule, met: self.met + count, bindings, open })
            });
        }
        Ok(())
    }
}

impl Memo {
    /// Sorts the rules by how they begin.
    pub fn prepare(&mut self, context: Context<'_>) -> Result<(), Halt> {
        self.needs.push(Need::Any(None));
        let mut drafts = Drafts::default();
        for rule in 0..context.problem.program().rules.len() {
            let partial = Partial::new(context, rule);
            match partial.pattern(context) {
                Some(first) => self.rules.entry(first.predicate()).or_default().push(rule),
                None => partial.settle(context, &mut drafts)?,
            }
        }
        self.spontaneous = self.add(context, drafts);
        Ok(())
    }

    #[inline]
    pub fn link(&self, node: NodeId, atom: AtomId) -> Option<Nodes> {
        if node == ROOT {
            self.starts.get(atom as usize)?.clone()
        } else {
            self.links.get(&(node, atom)).cloned()
        }
    }

    /// Works out what was missing.
    pub fn learn(&mut self, context: Context<'_>, misses: &[Miss]) -> Result<(), Halt> {
        let mut links = Vec::new();
        for miss in misses {
            links.push(match miss {
                Miss::Link(node, atom) => (*node, *atom),
                Miss::Atom(named) => {
                    let term = self.atoms.term(context.problem, named);
                    (ROOT, self.atoms.intern(context.problem, &term))
                }
            });
        }
        let work_out = |&(node, atom): &(NodeId, AtomId)| self.work_out(context, node, atom);
        let results: Vec<_> = if links.len() < 256 {
            links.iter().map(work_out).collect()
        } else {
            links.par_iter().map(work_out).collect()
        };
        for ((node, atom), drafts) in links.into_iter().zip(results) {
            let nodes = self.add(context, drafts?);
            if node == ROOT {
                self.starts.resize(self.starts.len().max(atom as usize + 1), None);
                self.starts[atom as usize] = Some(nodes);
            } else {
                self.links.insert((node, atom), nodes);
            }
        }
        Ok(())
    }

    fn work_out(&self, context: Context<'_>, node: NodeId, atom: AtomId) -> Result<Drafts, Halt> {
        context.budget.tick()?;
        let (atom, mut drafts) = (&self.atoms[atom], Drafts::default());
        let partials: SmallVec<[Partial; 1]> = match self.partials.get(&node) {
            Some(partial) => smallvec::smallvec![partial.clone()],
            None => {
                let rules = self.rules.get(&atom.predicate).into_iter().flatten();
                rules.map(|&rule| Partial::new(context, rule)).collect()
            }
        };
        for partial in partials {
            partial.extend(context, &atom.term, &mut drafts)?;
        }
        Ok(drafts)
    }

    fn add(&mut self, context: Context<'_>, drafts: Drafts) -> Nodes {
        let first = self.needs.len() as NodeId;
        for draft in drafts.list {
            let need = match draft {
                Draft::Fires(rule, products) => {
                    Need::Nothing(Box::new(self.effect(context, rule, &products)))
                }
                Draft::Waits(partial) => {
                    let need = self.need(context, &partial);
                    self.partials.insert(self.needs.len() as NodeId, partial);
                    need
                }
            };
            self.needs.push(need);
        }
        if drafts.was_cut {
            self.needs.push(Need::Unknown);
        }
        first..self.needs.len() as NodeId
    }

    fn need(&mut self, context: Context<'_>, partial: &Partial) -> Need {
        let Some(pattern) = partial.pattern(context) else { return Need::Unknown };
        if partial.met < context.problem.program().rules[partial.rule].ordered.len() {
            return Need::Ordered(pattern.predicate());
        }
        match pattern.substitute(partial.bindings.values()) {
            atom if atom.is_ground() => Need::Exactly(self.atoms.intern(context.problem, &atom)),
            _ => Need::Any(pattern.predicate()),
        }
    }

    fn effect(&mut self, context: Context<'_>, rule: usize, products: &Products) -> Effect {
        let (problem, rule) = (context.problem, &context.problem.program().rules[rule]);
        let mut intern = |atom| self.atoms.intern(problem, atom);
        let ordered = products.ordered.iter().map(&mut intern).collect();
        let mut unordered: Vec<AtomId> =
            products.linear.iter().chain(&products.persistent).map(intern).collect();
        unordered.sort_unstable();
        unordered.dedup_by(|next, last| next == last && self.atoms[*next].is_persistent);
        let only_facts = products.ordered.is_empty() && products.linear.is_empty();
        Effect {
            rule: rule.declaration,
            ordered,
            unordered,
            only_facts,
            makes_names: !rule.fresh.is_empty(),
        }
    }
}
