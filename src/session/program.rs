//! Runs of a program: with a host for its input and output, and again to find where it stands.

use super::{Run, Session};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Driver, Host, Outcome, Problem, Rewriter, Trace, Verdict};
use crate::grammar::{Places, Purpose};
use crate::lf::{Head, Occurs, Role, Term};
use crate::limits::{Budget, Limits};
use crate::load::QueryText;
use crate::rewrite::State;
use crate::source::Span;

/// Each atom may hold most of the program, and a stack may be millions deep.
const ATOMS_COMPARED: usize = 4;
/// A copy that takes this many more steps than four times the original has gone another way.
const SPARE_STEPS: u64 = 1 << 20;

/// What decided the course of a run that had a host.
#[derive(Clone, Debug, Default)]
pub struct Transcript {
    seed: u64,
    /// The replies, end to end, and where each ends.
    replies: String,
    ends: Vec<usize>,
}

struct Recording<'a> {
    host: &'a mut dyn Host,
    transcript: Transcript,
}

impl Host for Recording<'_> {
    fn write(&mut self, text: &str) -> bool {
        self.host.write(text)
    }

    fn reply(&mut self, request: &str) -> String {
        let reply = self.host.reply(request);
        self.transcript.replies += &reply;
        self.transcript.ends.push(self.transcript.replies.len());
        reply
    }
}

struct Playback<'a> {
    transcript: &'a Transcript,
    played: usize,
}

impl Host for Playback<'_> {
    fn write(&mut self, _: &str) -> bool {
        true
    }

    fn reply(&mut self, _: &str) -> String {
        let Transcript { replies, ends, .. } = self.transcript;
        let Some(&end) = ends.get(self.played) else { return String::new() };
        let start = self.played.checked_sub(1).map_or(0, |last| ends[last]);
        self.played += 1;
        replies[start..end].to_owned()
    }
}

/// The machine of a run once more, with places.
pub struct Placed {
    run: Run,
    places: Places,
    pub problem: Problem,
    budget: Budget,
}

impl Session {
    /// The query that is given, or else the one that runs the program.
    pub fn query_or_start(&self, query: Option<&str>) -> Result<QueryText, Diagnostic> {
        let start = || Some(self.loaded.program.as_ref()?.format.start.clone());
        query.map(|text| self.query_text(text)).or_else(start).ok_or_else(|| {
            let help = match self.loaded.language.extensions().last() {
                Some(extension) => {
                    format!("name a `.{extension}` file after the rules, or give `--query`")
                }
                None => "give `--query`, as in `-q 'eval e ~>* retn V'`".to_owned(),
            };
            Diagnostic::new("there is no query and no program").help(help)
        })
    }
}

impl Run {
    /// Follows one fair trace, whose input and output are the host's.
    pub fn execute(
        &mut self,
        host: &mut dyn Host,
        seed: u64,
        budget: &Budget,
    ) -> Result<Outcome, Halt> {
        self.problem.start = self.problem.with_text(&self.problem.start, Role::Input, None);
        let mut recording =
            Recording { host, transcript: Transcript { seed, ..Transcript::default() } };
        let mut driver = Driver::new(self.options);
        let outcome = driver.run(&self.problem, &mut recording, seed, budget)?;
        self.cover(&driver);
        self.transcript = Some(recording.transcript);
        Ok(outcome)
    }

    /// `None` unless the run is of a program, on a machine whose states are the user's. Finding a
    /// place takes as long as the run did, so it has the same limits afresh.
    pub fn placed(&self, limits: &Limits) -> Option<Placed> {
        let program = self.program.as_ref().filter(|_| self.problem.translation.is_none())?;
        let (budget, original) = (Budget::new(limits.clone()), self.problem.program());
        let results = self.machine.entries.iter().map(|entry| entry.retn).collect();
        let (places, problem) = budget
            .enforce(|| {
                let mut places = Places::new(
                    &program.parser.grammar,
                    &original.signature,
                    Purpose::Run,
                    results,
                );
                program.place(&mut places, &budget)?;
                let (rules, start) = (places.program(original), &self.problem.start);
                let atoms = start.in_order().chain(start.unordered()).map(|atom| places.copy(atom));
                let start = State::new(&rules, atoms, start.next_name);
                Ok((places, Problem::new(Rewriter::new(rules, None), start, None)))
            })
            .ok()?;
        Some(Placed { run: self.clone(), places, problem, budget })
    }
}

impl Placed {
    /// The copy of the state at the end of an outcome's trace.
    pub fn last_state(&self, outcome: &Outcome) -> Option<State> {
        // A run that ends does so by itself. A limit near its end would change how it is paced.
        let max_steps = match outcome.verdict {
            Verdict::Stuck => outcome.trace.steps.saturating_mul(4).saturating_add(SPARE_STEPS),
            _ => outcome.trace.steps,
        };
        let limits = Limits { max_steps, ..self.budget.limits.clone() };
        let (mut driver, budget) = (Driver::new(self.run.options), self.budget.with_limits(limits));
        let again = match &self.run.transcript {
            Some(transcript) => {
                let mut host = Playback { transcript, played: 0 };
                driver.run(&self.problem, &mut host, transcript.seed, &budget)
            }
            None if outcome.states == 0 => driver.query(&self.problem, &budget).map_err(Halt::from),
            None => return self.state_after(&outcome.trace, outcome.state.as_ref()?),
        };
        again
            .ok()?
            .state
            .filter(|copy| outcome.state.as_ref().is_some_and(|it| self.is_copy(copy, it)))
    }

    /// The copy of `state`, which `trace` leads to.
    pub fn state_after(&self, trace: &Trace, state: &State) -> Option<State> {
        let mut replay = self.problem.replay(trace, &self.budget);
        replay.by_ref().try_for_each(|step| step.and_then(|_| Ok(self.budget.tick()?))).ok()?;
        Some(replay.state().clone()).filter(|copy| self.is_copy(copy, state))
    }

    /// No place is better than a wrong one, so a copy that went another way is not used. Fresh
    /// names are left out of the comparison, since the engines may number them otherwise.
    fn is_copy(&self, copy: &State, original: &State) -> bool {
        let nameless = |atom: &Term| atom.rename(Occurs::FRESH, |_| Head::Fresh(0));
        let mut pairs = copy.in_order().zip(original.in_order()).take(ATOMS_COMPARED);
        copy.ordered.len() == original.ordered.len()
            && pairs
                .all(|(copy, original)| nameless(&self.places.erased(copy)) == nameless(original))
    }

    /// The state that a copy stands for.
    pub fn original(&self, copy: &State) -> State {
        let atoms = copy.in_order().chain(copy.unordered()).map(|atom| self.places.erased(atom));
        State::new(self.run.problem.program(), atoms, copy.next_name)
    }

    /// The node that the atom at this position of a copy is about to take apart, if any.
    pub fn node(&self, copy: &State, position: usize) -> Option<Span> {
        let atom = copy.ordered.get(position).filter(|atom| !self.places.is_result(atom))?;
        Some(self.run.program.as_ref()?.token_at(self.places.subject(atom)?))
    }

    /// Where the thread whose atoms begin at this position of a copy stands in the program.
    pub fn thread(&self, copy: &State, position: usize) -> Option<Span> {
        let offset = self.places.of_thread(copy.in_order().skip(position))?;
        Some(self.run.program.as_ref()?.token_at(offset))
    }
}
