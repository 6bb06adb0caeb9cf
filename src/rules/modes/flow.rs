//! Follows what is known, that is, certain to be ground, along the premises of a clause or rule.
//!
//! Matching a ground term makes a variable known only where it occurs strictly: applied to
//! distinct parameters, and not among the arguments of another variable.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::lf::{Connective, ConstId, Head, Mode, Occurs, Shape, Signature, Term, VarId, VarSet};
use crate::limits::deeper_or;
use crate::rules::{Argument, Clause, Variables};

/// Beyond this many premises, no other order is looked for.
const MOST_REORDERED: usize = 64;

pub enum Fault {
    /// The goal or head `within` needs a variable that is not known.
    Unknown {
        variable: VarId,
        within: Term,
        need: Need,
    },
    Unmoded(ConstId),
}

#[derive(Clone, Copy)]
pub enum Need {
    /// As the argument at this position, which is an input of a goal or an output of a head.
    Argument(usize, Mode),
    /// For `!=`, `not` or the start of a trace.
    Closed,
}

#[derive(Clone)]
pub struct Flow<'a> {
    pub signature: &'a Signature,
    pub variables: Variables,
    /// In the order in which they became known.
    known: VarSet,
    parameters: u32,
    /// For each variable of an assumption, the number of parameters when it was bound.
    scopes: FxHashMap<VarId, u32>,
    allows_unmoded: bool,
}

impl<'a> Flow<'a> {
    pub fn new(signature: &'a Signature, variables: Variables) -> Flow<'a> {
        let (known, scopes) = Default::default();
        Flow { signature, variables, known, parameters: 0, scopes, allows_unmoded: false }
    }

    /// Takes a judgment with no mode to find all its arguments.
    pub fn allowing_unmoded(self) -> Flow<'a> {
        Flow { allows_unmoded: true, ..self }
    }

    /// The term is matched against a ground one.
    pub fn learn(&mut self, term: &Term) {
        term.walk(|part, _| match part.as_app() {
            Some((Head::Var(variable), spine)) => {
                if self.is_pattern(variable, spine) {
                    self.known.insert(variable);
                }
                false
            }
            _ => part.has(Occurs::VAR),
        });
    }

    fn is_pattern(&self, variable: VarId, spine: &[Term]) -> bool {
        let scope = self.scopes.get(&variable).copied().unwrap_or(0);
        let mut seen = FxHashSet::default();
        spine.iter().all(|argument| match argument.as_head() {
            Some(head @ Head::Bound(_)) => seen.insert(head),
            Some(head @ Head::Param(parameter)) => parameter >= scope && seen.insert(head),
            _ => false,
        })
    }

    pub fn first_unknown(&self, term: &Term) -> Option<VarId> {
        let mut first = None;
        term.for_each_head(Occurs::VAR, |head| match head {
            Head::Var(variable) if !self.known.contains(&variable) => {
                first = first.or(Some(variable))
            }
            _ => {}
        });
        first
    }

    fn need(&self, term: &Term, within: &Term, need: Need) -> Result<(), Fault> {
        match self.first_unknown(term) {
            Some(variable) => Err(Fault::Unknown { variable, within: within.clone(), need }),
            None => Ok(()),
        }
    }

    /// The arguments of an atom that have this mode, with their positions.
    fn arguments<'t>(&self, atom: &'t Term, mode: Mode) -> SmallVec<[(usize, &'t Term); 4]> {
        let Some((family, spine)) = atom.as_constant() else { return SmallVec::new() };
        let modes = self.signature[family].modes.iter().flatten();
        let moded = spine.iter().enumerate().zip(modes);
        moded.filter(|(_, other)| **other == mode).map(|(argument, _)| argument).collect()
    }

    pub fn learn_arguments(&mut self, atom: &Term, mode: Mode) {
        self.arguments(atom, mode).into_iter().for_each(|(_, argument)| self.learn(argument));
    }

    pub fn need_arguments(&self, atom: &Term, mode: Mode) -> Result<(), Fault> {
        let mut arguments = self.arguments(atom, mode);
        // What the author wrote is blamed before what was reconstructed.
        let implicit = atom.as_constant().map_or(0, |(id, _)| self.signature[id].implicit);
        arguments.sort_by_key(|&(position, _)| position < implicit);
        arguments.iter().try_for_each(|&(at, term)| self.need(term, atom, Need::Argument(at, mode)))
    }

    /// The goal is proved.
    pub fn goal(&mut self, goal: &Term) -> Result<(), Fault> {
        let (mut rest, mut values) = (goal, Vec::new());
        for argument in Clause::arguments_of(goal) {
            let Shape::Pi { domain, body, .. } = rest.shape() else { break };
            if let Argument::Premise(_) = argument {
                self.hypothetically(|flow| flow.assumption(&domain.instantiate(&values)))?;
                // The binder is not used, so any term will do for it.
                values.push(domain.clone());
            } else {
                values.push(Term::eta_expand(Head::Param(self.parameters), &[], domain));
            }
            self.parameters += 1;
            rest = body;
        }
        deeper_or(Ok(()), || self.atomic_goal(&rest.instantiate(&values)))
    }

    fn atomic_goal(&mut self, goal: &Term) -> Result<(), Fault> {
        match goal.as_app() {
            Some((Head::Const(family), _)) if self.signature[family].modes.is_some() => {
                self.need_arguments(goal, Mode::Input)?;
                self.learn_arguments(goal, Mode::Output);
            }
            Some((Head::Const(family), _)) => {
                if !self.allows_unmoded && self.signature.modality(goal).is_none() {
                    return Err(Fault::Unmoded(family));
                }
                self.known.extend(goal.variables());
            }
            Some((Head::Connective(Connective::Equal), [_, left, right])) => {
                for (side, other) in [(left, right), (right, left)] {
                    if self.first_unknown(side).is_none() {
                        self.learn(other);
                    }
                }
            }
            Some((Head::Connective(Connective::Differ), [_, left, right])) => {
                self.need(left, goal, Need::Closed)?;
                self.need(right, goal, Need::Closed)?;
            }
            Some((Head::Connective(Connective::Not), [inner])) => match inner.as_constant() {
                Some((family, _)) if self.signature[family].modes.is_none() => {
                    self.need(inner, goal, Need::Closed)?
                }
                _ => {
                    if let Some((Connective::Equal, [_, left, right])) = inner.as_connective() {
                        let closed = |side| self.need(side, goal, Need::Closed);
                        closed(right).or_else(|_| closed(left))?;
                    }
                    self.hypothetically(|flow| flow.goal(inner))?
                }
            },
            Some((Head::Connective(Connective::Left), [start, end])) => {
                self.need(start, goal, Need::Closed)?;
                self.learn(end);
            }
            _ => {}
        }
        Ok(())
    }

    /// Checks something that leaves what is known as it was.
    fn hypothetically(
        &mut self,
        check: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let known = self.known.len();
        let result = deeper_or(Ok(()), || check(self));
        self.known.truncate(known);
        result
    }

    /// An assumption is a local clause, and must keep to the modes of its judgment.
    fn assumption(&mut self, clause: &Term) -> Result<(), Fault> {
        let (mut rest, mut values, mut premises) = (clause, Vec::new(), Vec::new());
        for argument in Clause::arguments_of(clause) {
            let Shape::Pi { name, domain, body } = rest.shape() else { break };
            let domain = domain.instantiate(&values);
            if let Argument::Premise(_) = argument {
                premises.push(domain.clone());
                values.push(domain);
            } else {
                let variable = self.variables.add(name.clone(), domain);
                self.scopes.insert(variable, self.parameters);
                values.push(self.variables.term(variable));
            }
            rest = body;
        }
        let head = rest.instantiate(&values);
        if head.as_constant().is_none_or(|(family, _)| self.signature[family].modes.is_none()) {
            return Ok(());
        }
        self.learn_arguments(&head, Mode::Input);
        premises.iter().rev().try_for_each(|premise| self.goal(premise))?;
        self.need_arguments(&head, Mode::Output)
    }

    /// An order in which the premises pass, as close to theirs as may be, and the state after it.
    /// What is known only grows, so taking the first premise that passes never shuts out an order.
    pub fn working_order(&self, premises: &[Term]) -> Option<(Vec<usize>, Flow<'a>)> {
        let (mut flow, mut order) = (self.clone(), Vec::new());
        while order.len() < premises.len() && premises.len() <= MOST_REORDERED {
            let mut waiting = (0..premises.len()).filter(|position| !order.contains(position));
            let (position, next) = waiting.find_map(|position| {
                let mut next = flow.clone();
                next.goal(&premises[position]).ok().map(|()| (position, next))
            })?;
            order.push(position);
            flow = next;
        }
        (order.len() == premises.len()).then_some((order, flow))
    }
}
