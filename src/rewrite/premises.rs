//! Finds the ways in which the unordered premises of a rule or goal hold in a state.
//! Invariant: a way uses each linear atom at most once.

use std::ops::ControlFlow::{Break, Continue};

use smallvec::SmallVec;

use super::matching::Bindings;
use super::{Reference, State, Step};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Term};
use crate::limits::{Budget, Limit, Limits, deeper};
use crate::prove::Search;
use crate::rules::{Premise, Variables};

/// How long one side condition may search. A condition that has endless solutions, or never
/// answers, would otherwise hide every other step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort(u64);

/// The factor by which an effort is raised.
const RAISE: u64 = 32;

impl Default for Effort {
    fn default() -> Effort {
        Effort::FULL
    }
}

impl Effort {
    pub const FIRST: Effort = Effort(1 << 16);
    /// Only the budget's limits apply.
    pub const FULL: Effort = Effort(u64::MAX);

    /// A greater effort, unless the budget allows none.
    pub fn raised(self, budget: &Budget) -> Option<Effort> {
        (self.0 < budget.limits.max_steps).then(|| Effort(self.0.saturating_mul(RAISE)))
    }

    /// [`Effort::FIRST`], raised so many times.
    pub fn after_raises(raises: u32) -> Effort {
        Effort(Effort::FIRST.0.saturating_mul(RAISE.saturating_pow(raises)))
    }

    pub fn raises(self) -> u32 {
        (0..).take_while(|&raises| Effort::after_raises(raises).0 < self.0).count() as u32
    }

    /// What a search finds with the least effort that shows it, or shows that there is nothing.
    /// The search says whether it was complete.
    pub fn rising<T>(
        budget: &Budget,
        mut search: impl FnMut(Effort) -> Result<(Option<T>, bool), Halt>,
    ) -> Result<Option<T>, Halt> {
        let mut effort = Effort::FIRST;
        loop {
            match search(effort)? {
                (None, false) => effort = effort.raised(budget).ok_or(Limit::Steps)?,
                (found, _) => return Ok(found),
            }
        }
    }

    /// The most clause applications of one side condition.
    pub fn steps(self, budget: &Budget) -> u64 {
        budget.limits.max_steps.min(self.0)
    }

    /// A side condition with this many solutions is cut short.
    pub fn solutions(self) -> usize {
        usize::try_from(self.0 >> 8).unwrap_or(usize::MAX)
    }
}

/// The values that a side condition gives to the variables of its rule or goal.
pub type Values = Vec<Option<Term>>;

impl Reference {
    /// The solutions of some side conditions, and whether they are all. What a solution leaves
    /// open has no value in it.
    pub fn solve(
        &self,
        goals: &[Term],
        variables: &Variables,
        known: &[Option<Term>],
        effort: Effort,
        budget: &Budget,
    ) -> Result<(Vec<Values>, bool), Halt> {
        let max_steps = effort.steps(budget);
        let budget = budget.with_limits(Limits { max_steps, ..budget.limits.clone() });
        let search = self.search(goals, variables, known);
        // With nothing to find out, a second proof would add nothing.
        let is_test = goals.iter().all(|goal| goal.substitute(known).is_ground());
        let (mut solutions, mut complete) = (Vec::new(), true);
        let ended = self.prover().solve(search, &budget, &mut |solution| {
            let values = solution.values.into_iter();
            solutions.push(values.map(|value| value.is_ground().then_some(value)).collect());
            complete = solutions.len() < effort.solutions();
            if is_test || !complete { Break(()) } else { Continue(()) }
        });
        match ended {
            Ok(()) => Ok((solutions, complete)),
            Err(Halt::Limit(Limit::Steps)) => Ok((solutions, false)),
            Err(halt) => Err(halt),
        }
    }

    /// The clauses that prove the side conditions of a step.
    pub fn clauses_used(&self, step: &Step, budget: &Budget) -> Vec<ConstId> {
        let conditions = step.rule.unordered.iter().filter(|premise| premise.is_condition());
        let goals: Vec<Term> = conditions.map(|premise| premise.term().clone()).collect();
        if goals.is_empty() {
            return Vec::new();
        }
        let search = self.search(&goals, &step.rule.variables, &step.values);
        // The step was found, so only a limit can stop this, and the run will meet it too.
        self.prover().clauses_in_proof(search, budget).unwrap_or_default()
    }

    fn search<'a>(
        &'a self,
        goals: &'a [Term],
        variables: &'a Variables,
        known: &'a [Option<Term>],
    ) -> Search<'a> {
        Search {
            known,
            assumptions: self.assumptions(),
            tracer: Some(self),
            ..Search::new(goals, variables)
        }
    }
}

/// One search for the ways to meet some premises.
pub(super) struct Meeting<'a> {
    pub reference: &'a Reference,
    pub state: &'a State,
    pub variables: &'a Variables,
    pub effort: Effort,
    pub budget: &'a Budget,
    pub bindings: Bindings,
    pub consumed: Vec<Term>,
    /// The ways found: values, and the atoms consumed.
    pub ways: Vec<(Values, Vec<Term>)>,
    /// The search ends when it has this many ways.
    pub wanted: usize,
    /// False once a side condition was cut short.
    pub complete: bool,
    /// If set, it gets each pattern for which atoms were sought. The ways depend on no other atom.
    pub lookups: Option<Vec<Term>>,
    /// How many unordered atoms were tried.
    pub tried: u64,
}

/// How many atoms compete to be matched next.
const RIVALS: usize = 6;

impl<'a> Meeting<'a> {
    pub fn new(
        reference: &'a Reference,
        state: &'a State,
        variables: &'a Variables,
        effort: Effort,
        budget: &'a Budget,
    ) -> Meeting<'a> {
        let (bindings, consumed, ways) = (Bindings::new(variables.len()), Vec::new(), Vec::new());
        let (wanted, complete) = (usize::MAX, true);
        Meeting {
            reference,
            state,
            variables,
            effort,
            budget,
            bindings,
            consumed,
            ways,
            wanted,
            complete,
            lookups: None,
            tried: 0,
        }
    }

    pub fn is_satisfied(&self) -> bool {
        self.ways.len() >= self.wanted
    }

    pub fn meet_all(&mut self, premises: &[Premise]) -> Result<(), Halt> {
        self.meet(&mut premises.iter().collect::<SmallVec<[_; 4]>>())
    }

    fn meet(&mut self, premises: &mut [&Premise]) -> Result<(), Halt> {
        match premises.first() {
            Some(Premise::Consume(_) | Premise::Read(_)) => deeper(|| self.meet_atom(premises)),
            _ => self.meet_conditions(premises),
        }
    }

    /// Of the atoms before the next side condition, takes the one with the fewest candidates.
    fn meet_atom(&mut self, premises: &mut [&Premise]) -> Result<(), Halt> {
        let atoms = premises.iter().take(RIVALS).take_while(|premise| !premise.is_condition());
        let patterns: SmallVec<[Term; RIVALS]> =
            atoms.map(|premise| premise.term().substitute(self.bindings.values())).collect();
        let (chosen, candidates) = self.state.candidates(&patterns);
        premises.swap(0, chosen);
        let (pattern, consumes) = (&patterns[chosen], matches!(premises[0], Premise::Consume(_)));
        self.lookups.iter_mut().for_each(|lookups| lookups.push(pattern.clone()));
        self.tried += candidates.len() as u64;
        for atom in &candidates {
            self.budget.tick()?;
            let (mark, used) = (self.bindings.mark(), self.consumed.len());
            let taken = self.consumed.iter().filter(|&other| other == atom).count();
            if (taken == 0 || taken < self.state.count(atom)) && self.matches(pattern, atom) {
                self.consumed.extend(consumes.then(|| atom.clone()));
                self.meet(&mut premises[1..])?;
                self.consumed.truncate(used);
                self.bindings.undo(mark);
            }
            if self.is_satisfied() {
                break;
            }
        }
        premises.swap(0, chosen);
        Ok(())
    }

    /// A goal may ask for a nested rule, which the state holds as a hidden atom.
    pub fn matches(&mut self, pattern: &Term, atom: &Term) -> bool {
        match pattern.as_constant() {
            Some(_) => self.bindings.matches(pattern, atom),
            None => self.bindings.matches(pattern, &self.reference.program().unhide(atom)),
        }
    }

    fn meet_conditions(&mut self, premises: &mut [&Premise]) -> Result<(), Halt> {
        let count = premises.iter().take_while(|premise| premise.is_condition()).count();
        let (conditions, rest) = premises.split_at_mut(count);
        let start = self.bindings.mark();
        if let Some(mut goals) = self.bindings.settle() {
            goals.extend(conditions.iter().map(|premise| premise.term().clone()));
            if goals.is_empty() {
                self.ways.push((self.bindings.values().to_vec(), self.consumed.clone()));
            } else {
                self.prove(&goals, rest)?;
            }
        }
        self.bindings.undo(start);
        Ok(())
    }

    fn prove(&mut self, goals: &[Term], rest: &mut [&Premise]) -> Result<(), Halt> {
        let known = self.bindings.values();
        let (solutions, complete) =
            self.reference.solve(goals, self.variables, known, self.effort, self.budget)?;
        self.complete &= complete;
        for values in solutions {
            if self.is_satisfied() {
                break;
            } else if rest.is_empty() {
                self.ways.push((values, self.consumed.clone()));
                continue;
            }
            // A goal that still has an unknown is asked again when the atoms have fixed more.
            let open = goals.iter().filter(|goal| !goal.substitute(&values).is_ground());
            let open: Vec<Premise> = open.cloned().map(Premise::Condition).collect();
            let outer = std::mem::replace(&mut self.bindings, Bindings::from(values));
            self.meet(&mut rest.iter().copied().chain(&open).collect::<Vec<_>>())?;
            self.bindings = outer;
        }
        Ok(())
    }
}
