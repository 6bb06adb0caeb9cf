//! A query, read and ready to be answered.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use super::Session;
use crate::derive::Machine;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Driver, Graph, Options, Outcome, Problem, Rewriter};
use crate::lf::{Signature, Term};
use crate::limits::Budget;
use crate::load::{Loaded, QueryText};
use crate::prove::{Prover, Search, Solution, Tracer};
use crate::rules::{Query, Question, Variables};

pub enum Task {
    Proof(Box<Proof>),
    Run(Box<Run>),
}

/// A goal for proof search.
pub struct Proof {
    pub text: QueryText,
    pub signature: Signature,
    pub query: Query,
    pub goal: Term,
    tracer: LazyTracer,
}

/// `start ~>* goal` on a machine.
#[derive(Clone)]
pub struct Run {
    pub text: QueryText,
    pub machine: Machine,
    pub query: Query,
    pub problem: Problem,
    /// What was assumed or changed on the way, in sentences for the report.
    pub notes: Vec<String>,
    options: Options,
}

impl Session {
    /// Reads a query, and derives the machine if it needs one.
    pub fn pose(&self, text: &QueryText, budget: &Budget) -> Result<Task, Halt> {
        let Loaded { signature, entries, .. } = &self.loaded;
        let plain = match text.needs_machine(signature)? {
            true => None,
            false => Some(text.elaborate(signature, entries, budget)),
        };
        match plain {
            Some(Ok(query)) => self.task(text, query, None, budget),
            // An equation may speak of frames, which only the machine declares.
            Some(Err(error)) => self.pose_to_machine(text, budget).or(Err(error)),
            None => self.pose_to_machine(text, budget),
        }
    }

    /// Reads a query that must ask for a trace.
    pub fn pose_run(&self, text: &QueryText, budget: &Budget) -> Result<Run, Halt> {
        match self.pose(&QueryText { prefers_trace: true, ..text.clone() }, budget)? {
            Task::Run(run) => Ok(*run),
            Task::Proof(_) => Err(Diagnostic::new("this query asks for a proof, which has no trace")
                .at(text.span.clone())
                .help("give a start state, such as `eval e ~>* retn V`; `query --derivation` shows a proof")
                .into()),
        }
    }

    fn pose_to_machine(&self, text: &QueryText, budget: &Budget) -> Result<Task, Halt> {
        let machine = self.machine_for([text])?;
        let query = text.elaborate(&machine.signature, &machine.entries, budget)?;
        self.task(text, query, Some(machine), budget)
    }

    fn task(
        &self,
        text: &QueryText,
        query: Query,
        machine: Option<Machine>,
        budget: &Budget,
    ) -> Result<Task, Halt> {
        let text = text.clone();
        if let Question::Prove(goal) = query.question.clone() {
            let signature =
                machine.map_or_else(|| self.loaded.signature.clone(), |it| it.signature);
            let tracer = LazyTracer { session: self.clone(), rewriter: OnceLock::new() };
            return Ok(Task::Proof(Box::new(Proof { text, signature, query, goal, tracer })));
        }
        let machine = machine.map_or_else(|| self.machine_for([&text]), Ok)?;
        let problem = problem(&machine, &query, budget).map_err(|halt| place(halt, &text))?;
        let options = Options { via: self.via, ..Options::default() };
        let notes = machine.assumptions();
        Ok(Task::Run(Box::new(Run { text, machine, query, problem, notes, options })))
    }
}

fn problem(machine: &Machine, query: &Query, budget: &Budget) -> Result<Problem, Halt> {
    let Question::Reach { start, goal } = &query.question else {
        return Err(Diagnostic::new("this query asks for a proof, which has no trace").into());
    };
    let rewriter = Rewriter::new(machine.program(), machine.translation.clone());
    let problem = rewriter.pose(start, goal.as_ref(), &query.variables, budget)?;
    if let (Some(translation), Some(goal)) = (&problem.translation, &problem.goal) {
        translation.admits(goal)?;
    }
    Ok(problem)
}

/// An error with no place of its own lies in the query.
fn place(halt: Halt, text: &QueryText) -> Halt {
    match halt {
        Halt::Error(error) if error.span.is_none() => error.at(text.span.clone()).into(),
        other => other,
    }
}

impl Machine {
    /// What was assumed in deriving the machine.
    pub fn assumptions(&self) -> Vec<String> {
        let guessed = self.entries.iter().filter(|entry| entry.mode_is_guessed);
        let names = guessed.map(|entry| &self.signature[entry.judgment].name);
        names
            .map(|name| format!("{name} has no %mode, so its last argument is taken as the output"))
            .collect()
    }
}

impl Run {
    pub fn answer(&mut self, budget: &Budget) -> Result<Outcome, Halt> {
        Ok(Driver::new(self.options).query(&self.problem, budget)?)
    }

    pub fn explore(&self, budget: &Budget) -> Result<Graph, Halt> {
        Ok(Driver::new(self.options).explore(&self.problem, budget)?)
    }
}

impl Proof {
    /// Gives each solution to `found`, in Twelf's order, until it breaks.
    pub fn solve(
        &self,
        wants_proofs: bool,
        budget: &Budget,
        found: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Halt> {
        let search = Search::new(std::slice::from_ref(&self.goal), &self.query.variables);
        let search = Search { wants_proofs, tracer: Some(&self.tracer), ..search };
        Prover::new(&self.signature).solve(search, budget, found)
    }
}

/// Few proofs have a premise that asks for a trace, so the machine is derived when one is met.
struct LazyTracer {
    session: Session,
    rewriter: OnceLock<Result<Rewriter, Halt>>,
}

impl Tracer for LazyTracer {
    fn reach(
        &self,
        start: &Term,
        goal: &Term,
        variables: &Variables,
        assumptions: &[Term],
        budget: &Budget,
    ) -> Result<Vec<Vec<Option<Term>>>, Halt> {
        let rewriter = self.rewriter.get_or_init(|| {
            let machine = self.session.machine_for([])?;
            Ok(Rewriter::new(machine.program(), machine.translation))
        });
        rewriter.as_ref().map_err(Halt::clone)?.reach(start, goal, variables, assumptions, budget)
    }
}
