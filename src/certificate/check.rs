//! Checks a certificate against some files.
//!
//! The steps are followed by the reference engine, and the derivation goes to the kernel. Every
//! verdict but `yes` also says something of all traces. If the run never had a choice, its own
//! steps show that; otherwise the reference engine tries the other choices too.

use super::fingerprint::fingerprint;
use super::format::{Certificate, Claim, Kind, Move, Repetition};
use super::steps::Cursor;
use super::{answer, derivation, every, first_solution, plain};
use crate::derive::Entries;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Loop, Problem, Replay, Verdict, Via};
use crate::lf::print::Printer;
use crate::lf::{Signature, Term, kernel};
use crate::limits::{Budget, Limit};
use crate::load::QueryText;
use crate::rewrite::State;
use crate::rules::{Query, Question, Traces};
use crate::session::{Proof, Run, Session, Task};

/// What a valid certificate shows, and what was checked for it.
#[derive(Clone, Debug)]
pub struct Verified {
    pub query: String,
    /// The name of the verdict.
    pub verdict: &'static str,
    /// Each unknown with its value.
    pub answer: Vec<(String, String)>,
    /// Those before the loop, if there is one. `None` for a proof search.
    pub steps: Option<usize>,
    /// 0 for a closed set.
    pub period: Option<usize>,
    pub has_derivation: bool,
    /// The run has choices, and all were tried.
    pub tried_choices: bool,
}

#[derive(Clone, Debug)]
pub enum Rejection {
    /// The certificate does not show its verdict for these files, for this reason.
    Invalid(String),
    /// The check was cut short, so nothing is known.
    Limit(Limit),
}

impl From<String> for Rejection {
    fn from(reason: String) -> Rejection {
        Rejection::Invalid(reason)
    }
}

impl From<Diagnostic> for Rejection {
    fn from(error: Diagnostic) -> Rejection {
        Rejection::Invalid(match &error.span {
            Some(span) => format!("{error} (at {span})"),
            None => error.message,
        })
    }
}

impl From<Halt> for Rejection {
    fn from(halt: Halt) -> Rejection {
        match halt {
            Halt::Limit(limit) => Rejection::Limit(limit),
            Halt::Error(error) => error.into(),
        }
    }
}

pub fn require(holds: bool, otherwise: &str) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(otherwise.to_owned().into()) }
}

/// Checks the text of a certificate against the session's files. Its flags play no part.
pub fn verify(session: &Session, text: &str, budget: &Budget) -> Result<Verified, Rejection> {
    let certificate = Certificate::read(text)?;
    require(certificate.rules == fingerprint(&session.loaded), "it was made for other rules")?;

    let session = Session { via: Via::Reference, ..plain(session, certificate.judgment.clone()) };
    let (length, period) = certificate.lengths();
    let mut checker = Checker { certificate: &certificate, budget, tried_choices: false };
    let task = session.pose(&session.query_text(&certificate.query), budget)?;
    let is_of_all = matches!(&task, Task::Run(run) if run.problem.traces != Traces::Some);
    let has_loop = certificate.verdict == Claim::Diverges && !is_of_all;
    require(certificate.repetition.is_some() == has_loop, "its loop and its verdict disagree")?;
    let (judgment, steps) = match task {
        Task::Proof(goal) => (checker.search(&goal)?, None),
        Task::Run(run) => (checker.run(&run)?, Some(length as usize)),
    };
    if !certificate.derivation.is_empty() {
        let judgment = judgment.ok_or("it has a derivation, but no judgment holds".to_owned())?;
        derivation::check(&session.loaded.signature, &certificate.derivation, &judgment, budget)?;
    }
    let texts = certificate.answer.iter().filter_map(|(name, text)| Some((name, text.as_str()?)));
    Ok(Verified {
        query: certificate.query.clone(),
        verdict: certificate.verdict.name(),
        answer: texts.map(|(name, text)| (name.clone(), text.to_owned())).collect(),
        steps,
        period: certificate.repetition.as_ref().map(|_| period as usize),
        has_derivation: !certificate.derivation.is_empty(),
        tried_choices: checker.tried_choices,
    })
}

struct Checker<'a> {
    certificate: &'a Certificate,
    budget: &'a Budget,
    tried_choices: bool,
}

impl Checker<'_> {
    /// Repeats a proof search, and gives the judgment that it proves.
    fn search(&self, goal: &Proof) -> Result<Option<Term>, Rejection> {
        require(
            self.certificate.steps.is_empty() && self.certificate.schedule.is_none(),
            "it has steps, but its query asks for a proof",
        )?;
        well_typed(&goal.signature)?;
        if let Some(repetition) = &self.certificate.repetition {
            let set = repetition.only_set().ok_or("its loop is one of a run".to_owned())?;
            let endless = goal.endless(set.search_steps, Via::Reference, self.budget);
            self.budget.check().map_err(Rejection::Limit)?;
            require(endless.is_some(), "the search for a proof is not shown to go on for ever")?;
            return require(self.certificate.answer.is_empty(), "it has an answer").map(|()| None);
        }
        let solution = first_solution(goal, self.budget)?;
        let found = if solution.is_some() { Claim::Yes } else { Claim::No };
        require(found == self.certificate.verdict, "proof search gives another verdict")?;
        let values: Vec<_> = solution.into_iter().flat_map(|it| it.values).map(Some).collect();
        self.answer(&goal.signature, &goal.text, &goal.query, &values)?;
        Ok((found == Claim::Yes).then(|| goal.goal.substitute(&values)))
    }

    /// Follows a run, and gives the judgment that it proves if it returns.
    fn run(&mut self, run: &Run) -> Result<Option<Term>, Rejection> {
        let (certificate, problem) = (self.certificate, &run.problem);
        well_typed(&run.machine.signature)?;
        let mut cursor = Cursor::new(problem, certificate.version, self.budget);
        let schedule = certificate
            .schedule
            .as_ref()
            .map(|it| it.read().ok_or("its schedule is malformed".to_owned()));
        let trace = schedule.transpose()?;
        let mut replay = trace.as_ref().map(|trace| problem.replay(trace, self.budget));
        self.follow(problem, &mut cursor, (&certificate.steps, replay.as_mut()), "step")?;
        let mut values = Vec::new();
        match (&certificate.repetition, certificate.verdict) {
            (_, claim) if problem.traces != Traces::Some => {
                values = every::check(claim, problem, &mut cursor, self.budget)?;
                self.tried_choices = claim != Claim::Stuck;
            }
            (Some(repetition), _) => self.repetition(problem, &mut cursor, repetition, replay)?,
            (None, Claim::Yes) if problem.goal.is_none() => {
                require(cursor.has_ended()?, "the run goes on after its last step")?
            }
            (None, Claim::Yes) => {
                let found = problem.answer(cursor.state(), self.budget)?;
                values = found.ok_or("its last state does not match the goal".to_owned())?;
            }
            (None, _) => self.ending(problem, &mut cursor)?,
        }
        self.answer(&problem.program().signature, &run.text, &run.query, &values)?;
        Ok(judgment(&run.machine.entries, &problem.start, cursor.state()))
    }

    fn follow(
        &self,
        problem: &Problem,
        cursor: &mut Cursor,
        (moves, replay): (&[Move], Option<&mut Replay>),
        noun: &str,
    ) -> Result<(), Rejection> {
        if let Some(replay) = replay {
            require(moves.is_empty(), "it has both steps and a schedule")?;
            self.misses_goal(problem, replay.state())?;
            while replay.next().transpose()?.is_some() {
                self.misses_goal(problem, replay.state())?;
            }
            cursor.catch_up(replay);
        }
        for (number, named) in (1..).zip(moves) {
            self.misses_goal(problem, cursor.state())?;
            if !cursor.follow(named)? {
                let (Move::First(rule) | Move::Chosen { rule, .. }) = named;
                return Err(format!("{noun} {number}, by `{rule}`, does not apply").into());
            }
        }
        self.misses_goal(problem, cursor.state())
    }

    fn misses_goal(&self, problem: &Problem, state: &State) -> Result<(), Rejection> {
        let is_fine = self.certificate.verdict == Claim::Yes
            || problem.traces != Traces::Some
            || problem.answer(state, self.budget)?.is_none();
        require(is_fine, "its own steps reach the goal")
    }

    /// `no` or `stuck`
    fn ending(&mut self, problem: &Problem, cursor: &mut Cursor) -> Result<(), Rejection> {
        require(problem.goal.is_some(), "the query accepts every ending")?;
        require(cursor.has_ended()?, "the run goes on after its last step")?;
        let (claim, verdict) = match problem.has_shape(cursor.state(), self.budget)? {
            true => (Claim::No, Verdict::No),
            false => (Claim::Stuck, Verdict::Stuck),
        };
        require(claim == self.certificate.verdict, "its last state shows another verdict")?;
        if cursor.was_forced {
            return Ok(());
        }
        self.tried_choices = true;
        if problem.is_settled_by(cursor.state(), self.budget.limits.max_steps, self.budget)? {
            return Ok(());
        }
        match problem.confirm_ending(self.budget)? {
            Verdict::Unknown(limit) => Err(Rejection::Limit(limit)),
            found => require(found == verdict, "other choices give another verdict"),
        }
    }

    fn repetition(
        &mut self,
        problem: &Problem,
        cursor: &mut Cursor,
        repetition: &Repetition,
        mut replay: Option<Replay>,
    ) -> Result<(), Rejection> {
        if let Some(written) = repetition.only_set() {
            require(cursor.was_forced, "it makes a choice before its set")?;
            let set = written
                .read(&problem.program().signature)
                .ok_or("its set is malformed".to_owned())?;
            let check = || {
                Ok(set.holds_from(problem, cursor.state(), written.search_steps, self.budget)?)
            };
            return require(
                self.budget.enforce(check)?,
                "its set is not closed, or does not hold the run",
            );
        }
        require(repetition.set.is_none(), "it has both a set and a turn")?;
        let (first, period) = (cursor.state().clone(), self.certificate.lengths().1);
        require(period > 0, "its loop has no steps")?;
        replay.iter_mut().for_each(|replay| replay.lengthen(period));
        self.follow(problem, cursor, (&repetition.steps, replay.as_mut()), "the loop's step")?;
        let proved = Loop::prove(problem, &first, period, self.budget)?;
        let repeats = problem.are_alike(&first, cursor.state()).then_some(Kind::Cycle);
        let kind = proved.as_ref().map(|proved| Kind::from(proved.kind)).or(repeats);
        require(kind == Some(repetition.kind), "its steps are no loop of the kind that it names")?;
        if proved.is_some() && cursor.was_forced {
            return require(repetition.other_periods.is_empty(), "the run has no other loop");
        }
        self.tried_choices = true;
        let periods = [&[period], &repetition.other_periods[..]].concat();
        let diverges = problem.confirm_divergence(&periods, self.budget)?;
        require(diverges, "other choices end, or reach the goal")
    }

    /// Requires that the certificate's answer is the one that was found.
    fn answer(
        &self,
        signature: &Signature,
        text: &QueryText,
        query: &Query,
        values: &[Option<Term>],
    ) -> Result<(), Rejection> {
        let found = answer(query, values, Printer::new(signature).dialect(text.dialect));
        require(found.len() == self.certificate.answer.len(), "its answer has other unknowns")?;
        for (name, (value, printed)) in found {
            let stated = self.certificate.answer.get(&name).and_then(|stated| stated.as_str());
            // Another release may print the same term in another way.
            let means_the_same = |stated: &str| {
                let equation = QueryText::new(&format!("({stated}) == ({stated})"), text.dialect);
                let question =
                    equation.elaborate(signature, &[], self.budget).map(|it| it.question);
                matches!(question, Ok(Question::Prove(goal))
                    if goal.as_connective().is_some_and(|(_, sides)| sides.last() == Some(value)))
            };
            let agrees = stated.is_some_and(|stated| stated == printed || means_the_same(stated));
            require(agrees, &format!("`{name}` has another value than it states"))?;
        }
        Ok(())
    }
}

fn well_typed(signature: &Signature) -> Result<(), Rejection> {
    Ok(kernel::check_signature(signature)
        .map_err(|fault| format!("the rules are ill typed: {fault}"))?)
}

/// The judgment that a run from one `eval` atom to one `retn` atom stands for.
fn judgment(entries: &Entries, start: &State, end: &State) -> Option<Term> {
    let only = |state: &State| state.ordered.front().filter(|_| state.ordered.len() == 1).cloned();
    let (call, result) = (only(start)?, only(end)?);
    let entry = entries.of_call(&call)?;
    (result.as_constant()?.0 == entry.retn).then(|| entry.judgment_atom(&call, &result))
}
