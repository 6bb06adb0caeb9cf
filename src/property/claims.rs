//! Checks the claims of a property on one case, from left to right. Each claim gets the first
//! answer of those before it.

use rustc_hash::FxHashMap;

use super::dependencies::clauses_under;
use super::generate::{Generator, Values};
use crate::derive::Machine;
use crate::diagnostic::Halt;
use crate::explore::{Driver, Options, Verdict};
use crate::lf::{Class, ConstId, Occurs, Signature, Term};
use crate::limits::{Budget, Limit};
use crate::prove::Search;
use crate::rules::{Premise, Question};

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
                    sources = self::sources(machine);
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
        rules.retain(|&rule| signature[rule].origins.is_empty());
        rules.sort_unstable();
        rules.dedup();
        Claims { questions, rules, sources }
    }
}

/// The user's rules behind a derived one, or the rule itself if it was written by hand.
fn written(signature: &Signature, rule: ConstId) -> Vec<ConstId> {
    let (mut found, mut pending) = (Vec::new(), vec![rule]);
    while let Some(rule) = pending.pop() {
        let older = signature[rule].origins.iter().filter(|origin| origin.clause < rule);
        let count = pending.len();
        pending.extend(older.map(|origin| origin.clause));
        let is_rule = matches!(signature[rule].class(), Class::Rule | Class::Object(_));
        if pending.len() == count && is_rule && !found.contains(&rule) {
            found.push(rule);
        }
    }
    found
}

/// Clauses that begin alike share the rules of their beginning. A clause counts as fired only once
/// the machine has taken one of its steps that the fewest other clauses share.
fn sources(machine: &Machine) -> FxHashMap<ConstId, Vec<ConstId>> {
    let mut sources: FxHashMap<ConstId, Vec<ConstId>> =
        machine.rules.iter().map(|&rule| (rule, written(&machine.signature, rule))).collect();
    let mut fewest: FxHashMap<ConstId, usize> = FxHashMap::default();
    for clauses in sources.values() {
        for &clause in clauses {
            let least = fewest.entry(clause).or_insert(usize::MAX);
            *least = clauses.len().min(*least);
        }
    }
    for clauses in sources.values_mut() {
        let sharing = clauses.len();
        clauses.retain(|clause| fewest[clause] == sharing);
    }
    sources
}

/// Checks cases on one thread. It keeps a compiled engine for each claim.
pub struct Checker<'a> {
    generator: &'a Generator,
    claims: &'a Claims,
    drivers: Vec<Driver>,
    /// The user's rules that the last case fired, each once.
    pub fired: Vec<ConstId>,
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
        Checker { generator, claims, drivers, fired: Vec::new() }
    }

    /// A limit on the steps or states of a claim sets the case aside. Other limits end the work.
    pub fn judge(&mut self, case: &Values, budget: &Budget) -> Result<Judged, Halt> {
        self.fired.clear();
        let judged = self.run(case.clone(), budget);
        self.fired.sort_unstable();
        self.fired.dedup();
        match judged {
            Err(Halt::Limit(Limit::Steps | Limit::States)) => Ok(Judged::Limited),
            judged => judged,
        }
    }

    fn run(&mut self, mut known: Values, budget: &Budget) -> Result<Judged, Halt> {
        // The judgments whose answers still hold unknowns. They are proved again with the next.
        let mut open: Vec<Term> = Vec::new();
        for (claim, question) in self.claims.questions.iter().enumerate() {
            let verdict = match question {
                Question::Prove(goal) => self.prove(goal, &mut open, &mut known, budget)?,
                Question::Reach { start, goal } => {
                    self.reach(claim, start, goal.as_ref(), &mut known, budget)?
                }
            };
            match verdict {
                Verdict::Yes => {}
                Verdict::No | Verdict::Stuck => return Ok(Judged::Fails(claim, known)),
                Verdict::Diverges => return Ok(Judged::Diverges),
                Verdict::Unknown(limit) => return Err(limit.into()),
            }
        }
        Ok(Judged::Holds)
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
        let Some(solution) = prover.first_noting(search, budget, Some(&mut self.fired))? else {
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

    fn reach(
        &mut self,
        claim: usize,
        start: &Term,
        goal: Option<&Term>,
        known: &mut Values,
        budget: &Budget,
    ) -> Result<Verdict, Halt> {
        let Generator { rewriter: Some(rewriter), variables, .. } = self.generator else {
            return Ok(Verdict::Stuck);
        };
        let (start, goal) = (start.substitute(known), goal.map(|goal| goal.substitute(known)));
        let problem = rewriter.pose(&start, goal.as_ref(), variables, budget)?;
        let driver = &mut self.drivers[claim];
        let outcome = driver.query(&problem, budget)?;
        for rule in driver.fired() {
            match self.claims.sources.get(&rule) {
                Some(sources) => self.fired.extend(sources),
                None => self.fired.push(rule),
            }
        }
        for (slot, value) in known.iter_mut().zip(outcome.answer) {
            if slot.is_none() {
                *slot = value.filter(Term::is_ground);
            }
        }
        Ok(outcome.verdict)
    }
}
