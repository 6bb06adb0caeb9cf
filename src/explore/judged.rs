//! The machine of one goal's judgment, whose traces are the attempts at a proof of that goal.
//!
//! If it has only one trace, that gives the goal's only answer, and sooner than backtracking does.

use indexmap::IndexSet;

use super::{Driver, Options, Outcome, Problem, Rewriter, Verdict};
use crate::derive::{self, Calls, Machine, Request};
use crate::diagnostic::Halt;
use crate::lf::{Class, Connective, ConstId, Mode, Occurs, Signature, Term, VarSet};
use crate::limits::{Budget, Limit, Limits};
use crate::rules::{Clause, Variables};

/// The steps of a machine that may go on for ever where the search for a proof ends.
const MOST_DOUBTFUL_STEPS: u64 = 1 << 29;

pub struct GoalMachine {
    pub machine: Machine,
    /// The atom that asks for the goal, which is ground, and the one that answers it.
    start: Term,
    result: Term,
    /// The search for a proof may end where the machine does not.
    pub may_outlast_search: bool,
}

impl GoalMachine {
    /// `None` if the goal is no judgment with a machine of its own, or an input is not known.
    pub fn of(signature: &Signature, goal: &Term, budget: &Budget) -> Option<GoalMachine> {
        let (judgment, spine) =
            goal.as_constant().filter(|it| !may_ask_for_trace(signature, it.0))?;
        let machine = budget.enforce(|| machine_of(signature, judgment, spine)).ok()?;
        let entry = machine.entries.iter().find(|entry| entry.judgment == judgment)?;
        let start = Some(entry.eval_atom(spine)).filter(Term::is_ground)?;
        let result = entry.retn_atom(spine);
        let expects = entry.outputs().any(|position| spine[position].as_variable().is_none());
        let may_outlast_search = outputs_may_end_search(&machine, signature, expects);
        Some(GoalMachine { machine, start, result, may_outlast_search })
    }

    /// The run, to any ending or to the one that answers the goal.
    pub fn run(
        &self,
        (variables, is_to_answer): (&Variables, bool),
        options: Options,
        budget: &Budget,
    ) -> Result<(Problem, Outcome), Halt> {
        let goal = is_to_answer.then_some(&self.result);
        let problem = Rewriter::new(self.machine.program(), None).pose(
            &self.start,
            goal,
            variables,
            budget,
        )?;
        let outcome = Driver::new(options).query(&problem, budget)?;
        Ok((problem, outcome))
    }
}

/// The values of a goal's variables in all of its proofs, if its machine returns without a choice.
/// `None` says nothing about the goal.
pub fn only_answer(
    signature: &Signature,
    (goal, variables): (&Term, &Variables),
    budget: &Budget,
) -> Result<Option<Vec<Term>>, Limit> {
    let has_effect = |judgment| signature.has_roles() && Calls::new(signature).has_effect(judgment);
    let commits =
        |it: &GoalMachine| it.machine.entries.iter().any(|it| signature[it.judgment].deterministic);
    let machine = goal.predicate().filter(|&it| !has_effect(it));
    let machine = machine.and_then(|_| GoalMachine::of(signature, goal, budget));
    let Some(machine) = machine.filter(|it| !commits(it)) else { return Ok(None) };
    let most = if machine.may_outlast_search { MOST_DOUBTFUL_STEPS } else { u64::MAX };
    let max_steps = budget.limits.max_steps.min(most);
    // The search may still need memory afterwards, and what is freed is not given back at once.
    let max_memory_mib = budget.limits.max_memory_mib / 2;
    let budget = budget.with_limits(Limits { max_steps, max_memory_mib, ..budget.limits.clone() });
    let options = Options { stops_at_choice: true, stops_at_limit: true, ..Options::default() };
    match machine.run((variables, true), options, &budget).map(|(_, outcome)| outcome) {
        Ok(Outcome { verdict: Verdict::Yes, answer, .. }) => Ok(answer.into_iter().collect()),
        Ok(Outcome {
            verdict: Verdict::Unknown(limit @ (Limit::Time | Limit::Interrupt)), ..
        })
        | Err(Halt::Limit(limit @ (Limit::Time | Limit::Interrupt))) => Err(limit),
        _ => Ok(None),
    }
}

/// Whether a proof may come to a premise `A >-> B`. That speaks of the files' rules, which the
/// machine of one judgment lacks.
fn may_ask_for_trace(signature: &Signature, judgment: ConstId) -> bool {
    let (mut families, mut next, mut asks) = (IndexSet::from([judgment]), 0, false);
    while let Some(&family) = families.get_index(next) {
        for clause in signature.clauses(family) {
            signature[clause].classifier.walk(|part, _| {
                asks |= matches!(part.as_connective(), Some((Connective::Left, _)));
                let mentioned = part.predicate();
                families.extend(mentioned.filter(|&it| signature[it].class() == Class::Family));
                true
            });
        }
        next += 1;
    }
    asks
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
