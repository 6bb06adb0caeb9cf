//! Proofs that the search for a proof never ends.
//!
//! The goal's judgment is given a machine of its own, whose traces are the attempts at a proof. If
//! that machine diverges, no attempt succeeds or fails. So every kind of loop is found here too.

use super::{Driver, Options, Outcome, Problem, Rewriter, Verdict};
use crate::derive::{self, Machine, Request};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Mode, Occurs, Signature, Term, VarSet};
use crate::limits::{Budget, Limits};
use crate::rules::{Clause, Variables};

/// How many machines may run inside one another. `p <- not p` would take ever more.
const MAX_NESTING: u8 = 4;
/// The machine stays this far behind the search, so that the search has been where it finds a loop.
const SEARCH_STEPS_PER_STEP: u64 = 16;

/// A goal whose every attempt goes on for ever.
pub struct EndlessGoal {
    pub goal: Term,
    /// Those of the rule or query that the goal stands in.
    pub variables: Variables,
    pub search_steps: u64,
    pub machine: Machine,
    pub problem: Problem,
    /// Its verdict is `Diverges`.
    pub outcome: Outcome,
}

impl std::fmt::Debug for EndlessGoal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EndlessGoal").field("goal", &self.goal).finish_non_exhaustive()
    }
}

impl EndlessGoal {
    /// For a goal whose search has taken `search_steps` without ending. `None` if its judgment has no
    /// machine, or that is not shown to diverge well within so many steps.
    pub fn prove(
        signature: &Signature,
        (goal, variables): (&Term, &Variables),
        (search_steps, options): (u64, Options),
        budget: &Budget,
    ) -> Option<EndlessGoal> {
        let (judgment, spine) = goal.as_constant().filter(|_| options.nesting < MAX_NESTING)?;
        let max_steps = search_steps / SEARCH_STEPS_PER_STEP;
        let budget = &budget.with_limits(Limits { max_steps, ..budget.limits.clone() });
        let machine = budget.enforce(|| machine_of(signature, judgment, spine)).ok()?;
        let entry = machine.entries.iter().find(|entry| entry.judgment == judgment)?;
        let start = entry.eval_atom(spine);
        let expects = entry.outputs().any(|position| spine[position].as_variable().is_none());
        if !start.is_ground() || outputs_may_end_search(&machine, signature, expects) {
            return None;
        }
        let problem =
            Rewriter::new(machine.program(), None).pose(&start, None, variables, budget).ok()?;
        let options =
            Options { via: options.via, nesting: options.nesting + 1, ..Options::default() };
        let outcome = Driver::new(options).query(&problem, budget).ok()?;
        let (goal, variables) = (goal.clone(), variables.clone());
        (outcome.verdict == Verdict::Diverges).then_some(EndlessGoal {
            goal,
            variables,
            search_steps,
            machine,
            problem,
            outcome,
        })
    }
}

/// The machine of one judgment alone. With no `%mode`, the closed arguments are its inputs.
fn machine_of(source: &Signature, judgment: ConstId, spine: &[Term]) -> Result<Machine, Halt> {
    let mut signature = source.clone();
    if signature[judgment].modes.is_none() {
        let mode = |it: &Term| if it.has(Occurs::VAR) { Mode::Output } else { Mode::Input };
        signature.annotate(judgment).modes = Some(spine.iter().map(mode).collect());
    }
    let [eval, retn] = ["eval", "retn"].map(|stem| match signature.lookup(stem) {
        Some(_) => signature.unused_name(&format!("{stem}_{}", source[judgment].name)),
        None => stem.into(),
    });
    let entry = derive::declare(&mut signature, &Request { judgment, eval, retn, span: None })?;
    let mut machine = derive::machine(&signature, &[entry], &derive::Options::default())?;
    machine.rules.retain(|rule| rule.index() >= source.len());
    Ok(machine)
}

/// A machine compares an output with what is expected once it is returned, but proof search hands
/// it down. If clauses take an expected output apart, that search may end where the machine does not.
fn outputs_may_end_search(machine: &Machine, signature: &Signature, mut expects: bool) -> bool {
    let sides = |atom: &Term| {
        let (entry, (_, spine)) = machine.entries.of_premise(atom).zip(atom.as_constant())?;
        Some((entry.eval_atom(spine), Vec::from_iter(entry.outputs().map(|at| spine[at].clone()))))
    };
    let mut takes_apart = false;
    for id in machine.entries.iter().flat_map(|entry| signature.clauses(entry.judgment)) {
        let Clause { head, premises, .. } = Clause::read(&signature[id].classifier);
        let Some((call, results)) = sides(&head) else { continue };
        let compound = results.iter().filter(|result| result.as_variable().is_none());
        let (parts, mut known): (VarSet, VarSet) =
            (compound.flat_map(Term::variables).collect(), call.variables());
        for premise in &premises {
            for variable in
                sides(premise).iter().flat_map(|(_, outputs)| outputs).flat_map(Term::variables)
            {
                takes_apart |= parts.contains(&variable);
                expects |= known.contains(&variable);
            }
            known.extend(premise.variables());
        }
    }
    takes_apart && expects
}
