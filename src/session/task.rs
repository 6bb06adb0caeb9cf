//! A query, read and ready to be answered.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use super::Session;
use super::program::Transcript;
use crate::derive::{Entry, Machine};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Driver, Graph, Options, Outcome, Problem, Rewriter, Verdict, Via};
use crate::lf::concrete::may_quote;
use crate::lf::{Role, Signature, Term};
use crate::limits::{Budget, Limit, Limits};
use crate::load::{Loaded, ProgramFile, QueryText};
use crate::prove::{Failure, Prover, Search, Solution, Tracer};
use crate::rules::{Query, Question, Traces, Variables};

/// The steps that a translated machine takes before the plain one is first asked.
const FIRST_ROUND: u64 = 500;
/// Up to this many steps the plain machine gets as many as the other, and then a sixteenth.
const EQUAL_SHARE: u64 = 4096;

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
    pub program: Option<Arc<ProgramFile>>,
    /// Set once it has run with a host.
    pub(super) transcript: Option<Transcript>,
    pub(super) coverage: Option<super::Coverage>,
    pub(super) options: Options,
}

impl Session {
    /// Reads a query, and derives the machine if it needs one.
    pub fn pose(&self, text: &QueryText, budget: &Budget) -> Result<Task, Halt> {
        budget.enforce(|| self.read(text, budget))
    }

    fn read(&self, text: &QueryText, budget: &Budget) -> Result<Task, Halt> {
        let Loaded { signature, entries, .. } = &self.loaded;
        let plain = match text.needs_machine(signature)? {
            true => None,
            false => Some(self.elaborate(text, signature, entries, budget)),
        };
        match plain {
            Some(Ok(query)) => self.task(text, query, None, budget),
            // An equation may speak of frames, which only the machine declares.
            Some(Err(error)) => self.pose_to_machine(text, budget).or(Err(error)),
            None => self.pose_to_machine(text, budget),
        }
    }

    /// Reads a query, which may speak of the program if there is one.
    pub fn elaborate(
        &self,
        text: &QueryText,
        signature: &Signature,
        entries: &[Entry],
        budget: &Budget,
    ) -> Result<Query, Halt> {
        match &self.loaded.program {
            Some(program) => program.query(text, signature, entries, budget),
            None => text.elaborate(signature, entries, budget),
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
        let query = self.elaborate(text, &machine.signature, &machine.entries, budget)?;
        self.task(text, query, Some(machine), budget)
    }

    /// The task of a query that is elaborated already, against `machine` if it needs one.
    pub fn task(
        &self,
        text: &QueryText,
        query: Query,
        machine: Option<Machine>,
        budget: &Budget,
    ) -> Result<Task, Halt> {
        if let Some((machine, question)) = self.as_run(&query.question)? {
            return self.task(text, Query { question, ..query }, Some(machine), budget);
        }
        let text = text.clone();
        let is_quoting = self.loaded.program.is_some() || may_quote(text.span.text());
        if let Question::Prove(goal) = query.question.clone() {
            let mut signature =
                machine.map_or_else(|| self.loaded.signature.clone(), |it| it.signature);
            signature.set_quoting(is_quoting);
            let tracer = LazyTracer { session: self.clone(), rewriter: OnceLock::new() };
            return Ok(Task::Proof(Box::new(Proof { text, signature, query, goal, tracer })));
        }
        let asked = machine.map_or_else(|| self.machine_for([&text]), Ok)?;
        let (mut machine, mut notes) = (asked.for_query(&query).clone(), asked.assumptions());
        if is_quoting {
            machine.start_quoting();
        }
        if asked.plain.is_some() && machine.plain.is_none() {
            notes.push(
                "the query speaks of states that only the plain machine has, so that was run"
                    .to_owned(),
            );
        }
        let mut problem = problem(&machine, &query, budget).map_err(|halt| place(halt, &text))?;
        let program = self.loaded.program.clone();
        if let Some(input) = self.input.filter(|_| program.is_some() && problem.reads()) {
            problem.start = problem.with_text(&problem.start, Role::Input, Some(input()));
        }
        let options =
            Options { via: self.via, notes_rules: self.coverage.is_some(), ..Options::default() };
        Ok(Task::Run(Box::new(Run {
            text,
            machine,
            query,
            problem,
            notes,
            program,
            transcript: None,
            coverage: self.coverage.clone(),
            options,
        })))
    }
}

fn problem(machine: &Machine, query: &Query, budget: &Budget) -> Result<Problem, Halt> {
    let Question::Reach { start, goal, traces } = &query.question else {
        return Err(Diagnostic::new("this query asks for a proof, which has no trace").into());
    };
    let rewriter =
        Rewriter::new(machine.program_for(start, goal.as_ref()), machine.translation.clone());
    let problem = rewriter.pose(start, goal.as_ref(), &query.variables, budget)?;
    if let (Some(translation), Some(goal)) = (&problem.translation, &problem.goal) {
        translation.admits(goal)?;
    }
    Ok(problem.about(*traces))
}

/// An error with no place of its own lies in the query.
fn place(halt: Halt, text: &QueryText) -> Halt {
    match halt {
        Halt::Error(error) if error.span.is_none() => error.at(text.span.clone()).into(),
        other => other,
    }
}

impl Machine {
    fn start_quoting(&mut self) {
        self.signature.set_quoting(true);
        self.plain.iter_mut().for_each(|plain| Arc::make_mut(plain).start_quoting());
    }

    /// What was assumed, or left undone, in deriving the machine.
    pub fn assumptions(&self) -> Vec<String> {
        let guessed = self.entries.iter().filter(|entry| entry.mode_is_guessed);
        let names = guessed.map(|entry| &self.signature[entry.judgment].name);
        names
            .map(|name| format!("{name} has no %mode, so its last argument is taken as the output"))
            .chain(self.notes.iter().cloned())
            .collect()
    }
}

impl Run {
    /// The verdict. If it is shown by the plain machine, this becomes a run of that machine.
    pub fn answer(&mut self, budget: &Budget) -> Result<Outcome, Halt> {
        let Some(plain) = self.machine.plain.clone().filter(|_| self.machine.translation.is_some())
        else {
            let mut driver = Driver::new(self.options);
            let outcome = driver.query(&self.problem, budget)?;
            self.cover(&driver);
            return Ok(outcome);
        };
        // Closures can pile up for ever where substitution comes back to a state, so between ever
        // longer runs the plain machine is asked whether it loops.
        let plain_problem = budget.enforce(|| problem(&plain, &self.query, budget))?;
        let most_steps = budget.limits.max_steps;
        let up_to =
            |steps: u64| budget.with_limits(Limits { max_steps: steps, ..budget.limits.clone() });
        let mut steps = FIRST_ROUND.min(most_steps);
        let mut driver = Driver::new(Options { stops_at_limit: true, ..self.options });
        loop {
            let outcome = driver.query(&self.problem, &up_to(steps))?;
            let (share, stops_at_limit) =
                ((steps / 16).max(steps.min(EQUAL_SHARE)), steps < most_steps);
            let (plain_budget, stops_at_limit) = match outcome.verdict {
                Verdict::Unknown(Limit::Steps) => (up_to(share), stops_at_limit),
                Verdict::Unknown(Limit::Time | Limit::Memory) => (up_to(share).grace(), false),
                _ => return Ok(outcome),
            };
            let probe = Driver::new(Options { stops_at_limit, ..self.options })
                .query(&plain_problem, &plain_budget)?;
            if !probe.loops.is_empty() && !matches!(probe.verdict, Verdict::Unknown(_)) {
                (self.machine, self.problem) = (Machine::clone(&plain), plain_problem);
                self.notes.push(
                    "the loop is one of the plain machine, which this one follows".to_owned(),
                );
                return Ok(probe);
            }
            if !stops_at_limit {
                return Ok(outcome);
            }
            steps = steps.saturating_mul(8).min(most_steps);
        }
    }

    /// Adds further answers to an outcome that is `Yes`, and gives the limit that ended that, if any.
    pub fn add_solutions(
        &self,
        outcome: &mut Outcome,
        wanted: usize,
        budget: &Budget,
    ) -> Result<Option<Limit>, Halt> {
        let (asked, wanted) = ((&self.problem, outcome), (&self.query.named[..], wanted));
        Ok(Driver::new(self.options).add_solutions(asked, wanted, budget)?)
    }

    /// For the commands that follow or list traces, and judge no claim about all of them.
    pub fn expect_plain(&self) -> Result<(), Diagnostic> {
        let error = || {
            Diagnostic::new("this command takes no claim about every trace")
                .at(self.text.span.clone())
        };
        let help = "give the start alone, or with `~>*`; `ordlog query` decides `~>!` and `ends`";
        if self.problem.traces == Traces::Some { Ok(()) } else { Err(error().help(help)) }
    }

    /// The same as [`Run::explore`], without the interleavings that no ending needs.
    pub fn reduce(&self, budget: &Budget) -> Result<Graph, Halt> {
        Driver::new(self.options).reduce(&self.problem, budget)
    }

    pub fn explore(&self, budget: &Budget) -> Result<Graph, Halt> {
        self.expect_plain()?;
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
        self.solve_within(wants_proofs, budget.limits.max_steps, budget, found)
    }

    /// The same, with a limit of its own on the clauses that the compiled engine applies.
    pub(super) fn solve_within(
        &self,
        wants_proofs: bool,
        clauses: u64,
        budget: &Budget,
        found: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Halt> {
        if let Some(coverage) = &self.tracer.session.coverage {
            let search = Search { wants_proofs: true, ..self.search() };
            return self.prover().solve(search, budget, &mut |solution| {
                coverage.add(solution.clauses(&self.signature));
                found(solution)
            });
        }
        if !self.may_compile(wants_proofs) {
            return self.prover().solve(Search { wants_proofs, ..self.search() }, budget, found);
        }
        super::search::solve(&self.prover(), self.search(), clauses, budget, found)
    }

    /// Only the general prover makes proofs, and says which clauses it used.
    pub(super) fn may_compile(&self, wants_proofs: bool) -> bool {
        let session = &self.tracer.session;
        !wants_proofs && session.via == Via::Compiled && session.coverage.is_none()
    }

    /// Why there is no proof, once the search has found none.
    pub fn failure(&self, budget: &Budget) -> Failure {
        self.prover().failure(self.search(), budget)
    }

    fn search(&self) -> Search<'_> {
        let search = Search::new(std::slice::from_ref(&self.goal), &self.query.variables);
        Search { tracer: Some(&self.tracer), ..search }
    }

    fn prover(&self) -> Prover {
        let shared = &self.tracer.session.prover;
        if shared.signature().is(&self.signature) {
            shared.clone()
        } else {
            Prover::new(&self.signature)
        }
    }
}

/// Few proofs have a premise that asks for a trace, so the machine is derived when one is met.
struct LazyTracer {
    session: Session,
    rewriter: OnceLock<Result<Rewriter, Diagnostic>>,
}

impl LazyTracer {
    /// A limit is not remembered, since the next budget may allow more.
    fn rewriter(&self, budget: &Budget) -> Result<&Rewriter, Halt> {
        let derive = || {
            let machine = self.session.machine_for([])?;
            Ok(Rewriter::new(machine.program(), machine.translation))
        };
        let known = match self.rewriter.get() {
            Some(known) => known,
            None => match budget.enforce(derive) {
                Ok(rewriter) => self.rewriter.get_or_init(|| Ok(rewriter)),
                Err(Halt::Error(error)) => self.rewriter.get_or_init(|| Err(error)),
                Err(limit) => return Err(limit),
            },
        };
        Ok(known.as_ref().map_err(Diagnostic::clone)?)
    }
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
        self.rewriter(budget)?.reach(start, goal, variables, assumptions, budget)
    }
}
