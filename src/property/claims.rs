//! Checks the claims of a property on one case, from left to right. Each claim gets the first
//! answer of those before it, and every answer of a `~>!`.

use rustc_hash::FxHashMap;

use super::dependencies::clauses_under;
use super::generate::{Generator, Values};
use crate::derive::Machine;
use crate::diagnostic::Halt;
use crate::explore::{Driver, Options, Verdict};
use crate::lf::{ConstId, Occurs, Signature, Term};
use crate::limits::{Budget, Limit, deeper};
use crate::prove::Search;
use crate::rewrite::Answer;
use crate::rules::{Premise, Question, Traces};

/// Most cases end within this many steps, so looking for a loop before then would be wasted.
const FIRST_PROBE: u64 = 128;

pub struct Claims {
    pub questions: Vec<Question>,
    /// The user's rules and clauses that the claims can come to use.
    pub rules: Vec<ConstId>,
    /// For a derived rule, the user's rules whose use its firing shows.
    sources: FxHashMap<ConstId, Vec<ConstId>>,
}

/// What the claims come to on a case.
pub enum Judged {
    Holds,
    Diverges,
    Limited,
    /// This claim is `no` or `stuck`, with these values for the variables.
    Fails(usize, Values),
}

impl Claims {
    pub fn new(
        signature: &Signature,
        machine: Option<&Machine>,
        questions: Vec<Question>,
    ) -> Claims {
        let mut goals: Vec<Term> = Vec::new();
        let (mut rules, mut sources) = (Vec::new(), FxHashMap::default());
        for question in &questions {
            match (question, machine) {
                (Question::Prove(goal), _) => goals.push(goal.clone()),
                (Question::Reach { .. }, Some(machine)) => {
                    sources = machine.sources();
                    rules.extend(sources.values().flatten());
                    let program = machine.program();
                    let premises = program.rules.iter().flat_map(|rule| &rule.unordered);
                    let conditions = premises.filter(|it| matches!(it, Premise::Condition(_)));
                    goals.extend(conditions.map(|condition| condition.term().clone()));
                }
                (Question::Reach { .. }, None) => {}
            }
        }
        rules.extend(clauses_under(signature, &goals));
        rules.retain(|&rule| {
            signature[rule].origins.is_empty() && !crate::derive::is_of_an_effect(&signature[rule])
        });
        rules.sort_unstable();
        rules.dedup();
        Claims { questions, rules, sources }
    }
}

/// Checks cases on one thread. It keeps a compiled engine for each claim.
pub struct Checker<'a> {
    generator: &'a Generator,
    claims: &'a Claims,
    drivers: Vec<Driver>,
    /// What the last case did.
    pub conduct: Conduct,
}

#[derive(Default)]
pub struct Conduct {
    /// The user's rules that it fired, each once.
    pub fired: Vec<ConstId>,
    /// The values that its runs returned.
    pub results: Vec<Term>,
    /// A `~>*` was content with one trace, where there was a choice.
    pub left_traces_out: bool,
}

impl Conduct {
    fn clear(&mut self) {
        self.fired.clear();
        self.results.clear();
        self.left_traces_out = false;
    }
}

impl<'a> Checker<'a> {
    pub fn new(generator: &'a Generator, claims: &'a Claims) -> Checker<'a> {
        let options = Options {
            first_probe: FIRST_PROBE,
            notes_rules: true,
            stops_at_limit: true,
            ..Options::default()
        };
        let drivers = claims.questions.iter().map(|_| Driver::new(options)).collect();
        Checker { generator, claims, drivers, conduct: Conduct::default() }
    }

    /// A limit on the steps or states of a claim sets the case aside. Other limits end the work.
    pub fn judge(&mut self, case: &Values, budget: &Budget) -> Result<Judged, Halt> {
        self.conduct.clear();
        let judged = self.run(0, case.clone(), Vec::new(), budget);
        self.conduct.fired.sort_unstable();
        self.conduct.fired.dedup();
        judged
    }

    /// Checks the claims from this one on. `open` has the judgments whose answers still hold
    /// unknowns: they are proved again with the next.
    fn run(
        &mut self,
        claim: usize,
        mut known: Values,
        mut open: Vec<Term>,
        budget: &Budget,
    ) -> Result<Judged, Halt> {
        let found = match self.claims.questions.get(claim) {
            None => return Ok(Judged::Holds),
            Some(Question::Prove(goal)) => {
                self.prove(goal, &mut open, &mut known, budget).map(|it| (it, Vec::new()))
            }
            Some(question) => self.reach(claim, question.substitute(&known), budget),
        };
        let (verdict, mut answers) = match found {
            Err(Halt::Limit(limit)) => (Verdict::Unknown(limit), Vec::new()),
            found => found?,
        };
        let mut judged = match verdict {
            Verdict::Yes => Judged::Holds,
            Verdict::No | Verdict::Stuck => return Ok(Judged::Fails(claim, known)),
            Verdict::Diverges => Judged::Diverges,
            Verdict::Unknown(Limit::Steps | Limit::States) => Judged::Limited,
            Verdict::Unknown(limit) => return Err(limit.into()),
        };
        if verdict == Verdict::Yes && answers.is_empty() {
            answers.push(Answer::new());
        }
        for answer in answers {
            let mut known = known.clone();
            for (slot, value) in known.iter_mut().zip(answer).filter(|(slot, _)| slot.is_none()) {
                *slot = value.filter(Term::is_ground);
                self.conduct.results.extend(slot.clone());
            }
            match deeper(|| self.run(claim + 1, known, open.clone(), budget))? {
                Judged::Holds => {}
                fails @ Judged::Fails(..) => return Ok(fails),
                aside => judged = aside,
            }
        }
        Ok(judged)
    }

    fn prove(
        &mut self,
        goal: &Term,
        open: &mut Vec<Term>,
        known: &mut Values,
        budget: &Budget,
    ) -> Result<Verdict, Halt> {
        let (prover, variables) = (self.generator.prover(), &self.generator.variables);
        open.push(goal.clone());
        let search =
            Search { known, tracer: self.generator.tracer(), ..Search::new(open, variables) };
        let Some(solution) = prover.first_noting(search, budget, Some(&mut self.conduct.fired))?
        else {
            return Ok(Verdict::No);
        };
        for (slot, value) in known.iter_mut().zip(solution.values) {
            if !value.has(Occurs::META) {
                *slot = Some(value);
            }
        }
        open.retain(|goal| !goal.substitute(known).is_ground());
        Ok(Verdict::Yes)
    }

    /// The verdict, with the answers of the traces that reach the goal.
    fn reach(
        &mut self,
        claim: usize,
        question: Question,
        budget: &Budget,
    ) -> Result<(Verdict, Vec<Answer>), Halt> {
        let (
            Generator { rewriter: Some(rewriter), variables, .. },
            Question::Reach { start, goal, traces },
        ) = (self.generator, question)
        else {
            return Ok((Verdict::Stuck, Vec::new()));
        };
        let problem = rewriter.pose(&start, goal.as_ref(), variables, budget)?.about(traces);
        let driver = &mut self.drivers[claim];
        let outcome = driver.query(&problem, budget)?;
        for rule in driver.fired() {
            match self.claims.sources.get(&rule) {
                Some(sources) => self.conduct.fired.extend(sources),
                None => self.conduct.fired.push(rule),
            }
        }
        let had_choice = outcome.states > 0 || !outcome.trace.choices.is_empty();
        Ok(match (traces, outcome.verdict) {
            (Traces::Some, Verdict::Yes) => {
                self.conduct.left_traces_out |= had_choice;
                (Verdict::Yes, vec![outcome.answer])
            }
            // Whatever the traces that were cut short would show, another has missed the goal.
            (Traces::Every, Verdict::Unknown(_))
                if outcome.survey.is_refuted && outcome.loops.is_empty() =>
            {
                (Verdict::No, Vec::new())
            }
            (_, verdict) => (verdict, outcome.survey.answers),
        })
    }
}
