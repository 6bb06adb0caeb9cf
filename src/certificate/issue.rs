//! Gathers the evidence for the verdict on a query.

use std::ops::ControlFlow;

use serde_json::{Map, Value};

use super::check::Rejection;
use super::closed::WrittenSet;
use super::fingerprint::fingerprint;
use super::format::{Certificate, Claim, Repetition, VERSIONS};
use super::schedule::Schedule;
use super::steps::Cursor;
use super::{answer, derivation, plain};
use crate::diagnostic::Halt;
use crate::explain::{Ending, Recorder};
use crate::explore::{ClosedSet, Closure, Driver, Options, Outcome, Pick, Shortcut, Via};
use crate::lf::print::Printer;
use crate::lf::{Occurs, Signature, Term};
use crate::limits::{Budget, Limits};
use crate::rewrite::Answer;
use crate::rules::{Query, Traces};
use crate::session::{Proof, Run, Session, Task};

/// The checker trusts no analysis of a net, so it must list the states that show a divergence.
const MOST_CERTIFIED_STATES: u64 = 500_000;

/// A longer trace is written as a schedule, which needs no replay and has no derivation.
const MOST_LISTED_STEPS: u64 = 20_000;

/// The text of a certificate for a query. A verdict of `unknown` has none, and gives its limit.
pub fn issue(session: &Session, query: &str, budget: &Budget) -> Result<String, Halt> {
    let session = plain(session, session.judgment.clone());
    let mut certificate = Certificate {
        version: VERSIONS[0],
        rules: fingerprint(&session.loaded),
        judgment: session.judgment.clone(),
        query: query.to_owned(),
        verdict: Claim::No,
        answer: Map::new(),
        steps: Vec::new(),
        schedule: None,
        repetition: None,
        derivation: Vec::new(),
    };
    let source = &session.loaded.signature;
    let proof = match session.pose(&session.query_text(query), budget)? {
        Task::Proof(goal) => certificate.add_search(&goal, budget)?,
        Task::Run(mut run) => certificate.add_run(&mut run, budget)?,
    };
    if let Some((judgment, proof)) = proof {
        budget.enforce(|| certificate.add_derivation(source, &judgment, &proof, budget))?;
    }
    Ok(certificate.write())
}

/// A judgment and its proof.
type Proved = Option<(Term, Term)>;

impl Certificate {
    fn add_search(&mut self, goal: &Proof, budget: &Budget) -> Result<Proved, Halt> {
        let mut first = None;
        let endless = goal.solve_or_diverge(true, budget, &mut |solution| {
            first = Some(solution);
            ControlFlow::Break(())
        })?;
        if let Some(endless) = endless {
            let set =
                WrittenSet::write(&ClosedSet::default(), endless.search_steps, &goal.signature);
            (self.verdict, self.repetition) = (Claim::Diverges, Some(Repetition::closed(set)));
        }
        let Some(mut solution) = first else { return Ok(None) };
        let values: Vec<_> = solution.values.into_iter().map(Some).collect();
        self.verdict = Claim::Yes;
        let printer = Printer::new(&goal.signature).dialect(goal.text.dialect);
        self.add_answer(&goal.query, &values, printer);
        Ok(solution.proofs.pop().map(|proof| (goal.goal.substitute(&values), proof)))
    }

    fn add_run(&mut self, run: &mut Run, budget: &Budget) -> Result<Proved, Halt> {
        let mut outcome = run.answer(budget)?;
        if let Some(Shortcut::NoEnding(_)) = outcome.shortcut {
            let max_states = budget.limits.max_states.min(MOST_CERTIFIED_STATES);
            let budget = budget.with_limits(Limits { max_states, ..budget.limits.clone() });
            let options = Options { via: Via::Reference, ..Options::default() };
            outcome = Driver::new(options).query(&run.problem, &budget)?;
        }
        self.verdict = Claim::of(outcome.verdict)?;
        let problem = &run.problem;
        let first_loop = outcome
            .loops
            .first()
            .filter(|_| self.verdict == Claim::Diverges && problem.traces == Traces::Some);
        let closure = first_loop.and_then(|found| found.closure.as_ref());
        // A closed set may have been found after the time was up.
        let afresh = Budget::new(budget.limits.clone());
        let budget = if closure.is_some() { &afresh } else { budget };
        let period = first_loop.filter(|_| closure.is_none()).map_or(0, |found| found.period);
        let (values, proof) = self.add_trace(run, &outcome, period, budget)?;
        if let Some(Closure { set, endless, .. }) = closure.map(|it| &**it) {
            let search_steps = endless.first().map_or(0, |it| it.search_steps);
            let set = WrittenSet::write(set, search_steps, &problem.program().signature);
            self.repetition = Some(Repetition::closed(set));
        } else if let Some(found) = first_loop {
            let steps = self.steps.split_off(self.steps.len().min(outcome.trace.steps as usize));
            let mut other_periods: Vec<u64> = outcome.loops.iter().map(|it| it.period).collect();
            other_periods.retain(|&period| period != found.period);
            other_periods.sort_unstable();
            other_periods.dedup();
            self.repetition =
                Some(Repetition { kind: found.kind.into(), steps, other_periods, set: None });
        }
        if self.verdict == Claim::Yes {
            let printer = Printer::new(&problem.program().signature).dialect(run.text.dialect);
            self.add_answer(&run.query, &values, printer);
        }
        Ok(proof)
    }

    /// Adds the trace with one turn of its loop. Gives the answer at its end, and its derivation.
    fn add_trace(
        &mut self,
        run: &Run,
        outcome: &Outcome,
        period: u64,
        budget: &Budget,
    ) -> Result<(Answer, Proved), Halt> {
        let (problem, trace) = (&run.problem, &outcome.trace);
        let mut replay = problem.replay(trace, budget);
        let is_scheduled =
            trace.choices.iter().any(|it| !matches!(it.pick, Pick::Step(_) | Pick::Saturate));
        if is_scheduled || trace.steps + period > MOST_LISTED_STEPS {
            self.schedule = Some(Schedule::write(trace, period));
            // A search may have numbered the names in its answer otherwise than the trace does.
            if outcome.states == 0
                || !outcome.answer.iter().flatten().any(|it| it.has(Occurs::FRESH))
            {
                return Ok((outcome.answer.clone(), None));
            }
            replay.by_ref().try_for_each(|step| step.map(drop))?;
            return Ok((problem.answer(replay.state(), budget)?.unwrap_or_default(), None));
        }
        replay.lengthen(period);
        let mut cursor = Cursor::new(problem, VERSIONS[1], budget);
        let may_return = outcome.loops.is_empty() && self.verdict != Claim::Stuck;
        let mut recorder = may_return.then(|| Recorder::new(&run.machine));
        recorder.iter_mut().for_each(|recorder| recorder.observe(cursor.state()));
        for step in replay {
            self.steps.push(cursor.record(&step?)?);
            recorder.iter_mut().for_each(|recorder| recorder.observe(cursor.state()));
        }
        self.version = VERSIONS[usize::from(cursor.chose_atoms)];
        let answer = problem.answer(cursor.state(), budget)?.unwrap_or_default();
        match recorder.map(|recorder| recorder.finish(Ending::Stops, budget)) {
            Some(Ok(derivation)) => Ok((answer, derivation.proof)),
            Some(Err(limit @ Halt::Limit(_))) => Err(limit),
            // Rules that were written by hand have no derivation.
            Some(Err(Halt::Error(_))) | None => Ok((answer, None)),
        }
    }

    fn add_answer(&mut self, query: &Query, values: &[Option<Term>], printer: Printer) {
        let texts = answer(query, values, printer).into_iter();
        self.answer = texts.map(|(name, (_, text))| (name, Value::String(text))).collect();
    }

    /// Leaves out a derivation that Twelf's syntax cannot state, such as one with open parts.
    fn add_derivation(
        &mut self,
        source: &Signature,
        judgment: &Term,
        proof: &Term,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let is_stated = |term: &Term| term.is_ground() && mentions_only(source, term);
        if !is_stated(judgment) || !is_stated(proof) {
            return Ok(());
        }
        for lines in derivation::write(source, proof, judgment) {
            match derivation::check(source, &lines, judgment, budget) {
                Ok(()) => {
                    self.derivation = lines;
                    break;
                }
                Err(Rejection::Limit(limit)) => return Err(limit.into()),
                Err(Rejection::Invalid(_)) => {}
            }
        }
        Ok(())
    }
}

/// Whether the term does without the constants that a machine adds to the signature.
fn mentions_only(signature: &Signature, term: &Term) -> bool {
    let mut is_within = true;
    term.walk(|part, _| {
        is_within &= part.as_constant().is_none_or(|(id, _)| id.index() < signature.len());
        is_within
    });
    is_within
}
