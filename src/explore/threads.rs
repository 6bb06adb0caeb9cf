//! Threads that went wrong while others go on.
//!
//! A thread is a token, such as `eval` or `retn`, with the ordered atoms up to the next one.
//!
//! Invariant: a thread is called wrong only if no step of another could free it, short of
//! changing a cell. One that lacks a neighbour, a resource or its turn at an `%atomic` is waiting.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Outcome, Problem, Trace};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Modality, Role, Term};
use crate::limits::Budget;
use crate::rewrite::matching::may_match;
use crate::rewrite::{Effort, State, Walk};
use crate::rules::Rule;

/// How many steps are listed while the threads beside a loop are run on.
const STEPS_LISTED: usize = 1 << 15;
/// A run with no choice for this many steps, or for two turns of its loop, has one thread left.
const STEPS_ALONE: u64 = 256;

/// A state that a diverging run can come to, and the threads in it that went wrong.
pub struct Blocked {
    pub trace: Trace,
    pub state: State,
    /// Positions among the ordered atoms.
    pub threads: Vec<Range<usize>>,
}

impl Problem {
    /// A loop may be proved before the other threads have taken a step. So they are given turns from
    /// its first state on, for a bounded time.
    pub fn blocked(&self, outcome: &Outcome, budget: &Budget) -> Result<Option<Blocked>, Halt> {
        let Some(state) = outcome.state.as_ref().filter(|it| !it.ordered.is_empty()) else {
            return Ok(None);
        };
        let (mut walk, mut trace) =
            (Walk::new(&self.reference, state.clone()), outcome.trace.clone());
        trace.choices.retain(|choice| choice.after < outcome.trace.steps);
        let patience = outcome.loops.first().map_or(0, |it| 2 * it.period).max(STEPS_ALONE);
        let (mut listed, mut alone, mut settled) = (0, 0, (state.clone(), trace.clone()));
        while listed < STEPS_LISTED && alone < patience {
            let Ok(steps) = walk.steps(&self.reference, Effort::FIRST, budget) else { break };
            let Some(index) = (trace.steps as usize).checked_rem(steps.list.len()) else { break };
            walk.take(&self.reference, &steps.list[index]);
            trace.choose(index);
            (listed, alone) =
                (listed + steps.list.len(), if steps.list.len() > 1 { 0 } else { alone + 1 });
            if alone == 1 && trace.steps > outcome.trace.steps + 1 {
                settled = (walk.state().clone(), trace.clone());
            }
        }
        let (state, trace) = if alone > 0 { settled } else { (walk.state().clone(), trace) };
        let threads = self.wrong_threads(&state, budget)?;
        Ok((!threads.is_empty()).then_some(Blocked { trace, state, threads }))
    }

    fn wrong_threads(&self, state: &State, budget: &Budget) -> Result<Vec<Range<usize>>, Halt> {
        let tokens = self.tokens();
        let atoms: Vec<&Term> = state.in_order().collect();
        let is_token = |&at: &usize| atoms[at].predicate().is_some_and(|it| tokens.contains(&it));
        let starts: Vec<usize> = (0..atoms.len()).filter(is_token).chain([atoms.len()]).collect();
        let mut wrong = Vec::new();
        for thread in starts.windows(2).map(|pair| pair[0]..pair[1]).filter(|_| starts.len() > 2) {
            budget.tick()?;
            let is_last = thread.end == atoms.len();
            if self.may_wait(&atoms[thread.clone()], is_last) {
                continue;
            }
            let sites = self.reference.sites(state, thread.start..thread.start + 1);
            let steps = self.reference.steps_at(state, &sites, Effort::FIRST, budget)?;
            if steps.complete && steps.list.iter().all(|step| step.rule.ordered.is_empty()) {
                wrong.push(thread);
            }
        }
        Ok(wrong)
    }

    /// The predicates that some rule rewrites alone, those that take their places, and so on, as far
    /// as rules begin with them. Data that a rule finds to the left of a token is none of these.
    fn tokens(&self) -> FxHashSet<ConstId> {
        let (mut successors, mut pending) = (FxHashMap::<_, Vec<ConstId>>::default(), Vec::new());
        for rule in &self.program().rules {
            let Some(first) = rule.ordered.first().and_then(Term::predicate) else { continue };
            let is_ordered = |atom: &&Term| self.program().modality(atom) == Modality::Ordered;
            let next = rule.conclusion.iter().find(is_ordered).and_then(Term::predicate);
            successors.entry(first).or_default().extend(next);
            pending.extend((rule.ordered.len() == 1).then_some(first));
        }
        let mut tokens = FxHashSet::default();
        while let Some(predicate) = pending.pop() {
            if let Some(next) = successors.remove(&predicate) {
                tokens.insert(predicate);
                pending.extend(next);
            }
        }
        tokens
    }

    /// Whether a thread with no step may be done, or may get one from what the others do.
    fn may_wait(&self, thread: &[&Term], is_last: bool) -> bool {
        let (signature, token) = (&self.program().signature, thread[0]);
        let role = |atom: &Term| signature[atom.predicate()?].role;
        // An `eval` has its judgment as its origin.
        let mut judgments = token.predicate().into_iter().flat_map(|it| &signature[it].origins);
        if judgments.any(|it| signature[it.clause].role == Some(Role::Atomic))
            || role(token) == Some(Role::Request)
            || self.outline().is_some_and(|goal| {
                thread.len() == 1 && goal.ordered_atoms().any(|it| may_match(it, token))
            })
        {
            return true;
        }
        let has_escaped = is_last && role(token) == Some(Role::Exit);
        let may_come_to_apply = |rule: &Rule| {
            let fits = !rule.ordered.is_empty()
                && rule.ordered.iter().zip(thread).all(|(a, b)| may_match(a, b));
            let mut atoms = rule.unordered.iter().filter(|premise| !premise.is_condition());
            let is_always_there = |atom| matches!(role(atom), Some(Role::Cell | Role::Output));
            fits && (rule.ordered.len() > thread.len() && !has_escaped
                || atoms.any(|it| !is_always_there(it.term())))
                || rule.ordered.iter().skip(1).any(|premise| may_match(premise, token))
        };
        self.program().rules.iter().any(|rule| may_come_to_apply(rule))
    }
}
