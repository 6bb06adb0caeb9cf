//! Seeded tests that hold every stage of a machine to proof search on its source rules.

mod interrupts;
mod random_rules;
mod semantics;

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::{Machine, Options, Request, Stage, choose, declare, machine};
use crate::diagnostic::Halt;
use crate::explain::{Ending, Recorder};
use crate::explore::{Problem, Rewriter};
use crate::lf::print::Printer;
use crate::lf::{Term, kernel};
use crate::limits::Budget;
use crate::load::{self, Loaded};
use crate::prove::{Prover, Search};
use crate::report::listing;
use crate::rewrite::State;
use crate::rules::Question;

/// Some rules and their machine, whose signature the kernel has accepted.
struct Subject {
    loaded: Loaded,
    machine: Machine,
    rewriter: Rewriter,
    prover: Prover,
}

impl Subject {
    fn new(text: &str, options: &Options) -> Subject {
        let mut loaded = load::try_from_text(text).unwrap_or_else(|it| panic!("{it:?} in\n{text}"));
        let has_rules = !super::written_rules(&loaded.signature).is_empty();
        if loaded.entries.is_empty() && !has_rules {
            let judgment = choose(&loaded.signature).unwrap();
            let request =
                Request { judgment, eval: "eval".into(), retn: "retn".into(), span: None };
            loaded.entries.push(declare(&mut loaded.signature, &request).unwrap());
        }
        let machine = machine(&loaded.signature, &loaded.entries, options).unwrap();
        kernel::check_signature(&machine.signature)
            .unwrap_or_else(|it| panic!("{it:?} in\n{text}"));
        let rewriter = Rewriter::new(machine.program(), None);
        Subject { prover: Prover::new(&loaded.signature), loaded, machine, rewriter }
    }

    /// The subject of the file that a stage prints.
    fn reloaded(text: &str, options: &Options) -> Subject {
        let printed = listing::file(&Subject::new(text, options).machine, options.stage);
        Subject::new(&printed, &Options::default())
    }

    /// One subject for each stage, printed and loaded again.
    fn stages(text: &str) -> [Subject; 3] {
        [Stage::Factored, Stage::Nested, Stage::Ssos]
            .map(|stage| Subject::reloaded(text, &Options { stage, ..Options::default() }))
    }

    fn problem(&self, query: &str) -> Problem {
        let query = load::query(&self.machine.signature, query);
        let Question::Reach { start, goal, .. } = &query.question else { panic!("no trace query") };
        self.rewriter.pose(start, goal.as_ref(), &query.variables, &Budget::default()).unwrap()
    }

    /// Text that is the same for equal terms of different signatures.
    fn show(&self, term: &Term) -> String {
        fn anonymous(term: &Term) -> Term {
            match term.shape() {
                crate::lf::Shape::Lam { body, .. } => Term::lam("x".into(), anonymous(body)),
                _ => term.as_app().map_or(term.clone(), |(head, spine)| {
                    Term::app(head, spine.iter().map(anonymous))
                }),
            }
        }
        Printer::new(&self.machine.signature).term(&anonymous(term))
    }

    /// Every `V` for which proof search proves the goal.
    fn proved(&self, goal: &str, budget: &Budget) -> Result<BTreeSet<String>, Halt> {
        let query = load::query(&self.loaded.signature, goal);
        let Question::Prove(goal) = &query.question else { panic!("no judgment") };
        let mut values = BTreeSet::new();
        let search = Search::new(std::slice::from_ref(goal), &query.variables);
        self.prover.solve(search, budget, &mut |solution| {
            values.insert(self.show(&solution.values[query.named[0].index()]));
            ControlFlow::Continue(())
        })?;
        Ok(values)
    }

    /// A trace to each end state of a problem that has finitely many states.
    fn traces(problem: &Problem) -> Vec<Vec<State>> {
        let (mut pending, mut traces) = (vec![vec![problem.start.clone()]], Vec::new());
        let mut seen = std::collections::HashSet::new();
        while let Some(trace) = pending.pop() {
            let last = &trace[trace.len() - 1];
            let steps = problem.reference.steps(last, &Budget::default()).unwrap();
            let new =
                steps.iter().map(|step| last.after(step)).filter(|it| seen.insert(it.atoms()));
            pending.extend(new.map(|state| [&trace[..], &[state]].concat()));
            traces.extend(steps.is_empty().then_some(trace));
            assert!(seen.len() < 20_000, "too many states");
        }
        traces
    }

    /// The goal's last unknown, if the state matches it.
    fn returned(&self, problem: &Problem, state: &State) -> Option<String> {
        let answer = problem.answer(state, &Budget::default()).unwrap()?;
        Some(self.show(answer.iter().flatten().last()?))
    }

    /// Checks that a trace to an end state is explained in the source rules: by a derivation that
    /// the kernel accepts, or by a premise that fails.
    fn check_explanation(&self, problem: &Problem, trace: &[State], has_returned: bool) {
        let (budget, mut recorder) = (Budget::default(), Recorder::new(&self.machine));
        trace.iter().for_each(|state| recorder.observe(state));
        let ending = if has_returned { Ending::Stops } else { Ending::Stuck };
        let derivation = recorder.finish(ending, &budget).unwrap();
        assert_eq!(derivation.proof.is_some(), has_returned);
        if let Some((judgment, proof)) = &derivation.proof {
            kernel::check(&self.loaded.signature, proof, judgment).unwrap();
            return;
        }
        let failed = derivation.lines.iter().any(|it| it.status == crate::explain::Status::Failed);
        assert!(failed, "{:#?}", derivation.lines);
        let why =
            crate::explain::why(&self.machine, problem.program(), &trace[trace.len() - 1], &budget);
        let is_at_a_premise = why.attempts.iter().any(|attempt| attempt.premise.is_some());
        assert!(is_at_a_premise || why.summary.starts_with("no rule of"), "{why:#?}");
    }
}
