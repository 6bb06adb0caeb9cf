//! The search for a counterexample: the smallest cases first, and then rounds of jobs on every
//! core, some of which go on enumerating while the others draw larger cases at random.
//!
//! Invariant: the jobs of a round are fixed before it begins, and their findings are taken in order
//! up to the first counterexample.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rustc_hash::FxBuildHasher;

use super::claims::Checker;
use super::dependencies::clauses_under;
use super::generate::{Case, Enumerator, Values};
use super::job::{Fate, Findings, Job, Knowledge, Record};
use super::{Effort, Property, Summary, shrink};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::{Budget, Limit};
use crate::platform::threads::*;

/// The fuel for the smallest cases, which come before any random one.
const OPENING_FUEL: u64 = 20_000;
/// The parts into which the rest of the enumeration is split.
const LANES: u64 = 16;
/// The random jobs of a round.
const SAMPLERS: u64 = 48;
/// A lane gets this much fuel for each attempt of a random job.
const FUEL_PER_ATTEMPT: u64 = 50;
/// Rounds begin short, so that steering starts early, and double up to this many attempts a job.
const MOST_ATTEMPTS: u64 = 128;
/// Shrinking gets as long as the search did, and at least this.
const SHRINKING_TIME: Duration = Duration::from_secs(10);

/// A part of the enumeration.
struct Lane<'a> {
    cases: Enumerator<'a>,
    is_exhausted: bool,
}

enum Order<'o, 'a> {
    Enumerate { lane: &'o mut Lane<'a>, fuel: u64 },
    Sample { seed: u64, attempts: u64, largest: i32 },
}

struct Campaign<'a> {
    property: &'a Property,
    budget: &'a Budget,
    /// Those that no job is using.
    checkers: Mutex<Vec<Checker<'a>>>,
    knowledge: Knowledge,
    summary: Summary,
    /// How many samples are wanted, and those with the least fingerprints so far.
    samples: (usize, BTreeMap<u64, (u32, Values)>),
    failure: Option<Case>,
    halt: Option<Halt>,
    obstacle: Option<Halt>,
}

pub fn run(property: &Property, effort: Effort, budget: &Budget) -> Result<Summary, Halt> {
    let (started, timed) = (budget.elapsed(), budget.lasting(effort.time));
    let mut campaign = Campaign {
        property,
        budget: &timed,
        checkers: Mutex::default(),
        knowledge: Knowledge::default(),
        summary: Summary::default(),
        samples: (effort.samples, BTreeMap::new()),
        failure: None,
        halt: None,
        obstacle: None,
    };
    campaign.search(effort);
    let mut summary = campaign.summarize(effort)?;
    if let Some(case) = campaign.failure {
        let patient = budget.lasting(effort.time.max(SHRINKING_TIME));
        summary.counterexample = Some(shrink::shrink(property, case, &patient)?);
    }
    summary.elapsed = budget.elapsed() - started;
    Ok(summary)
}

impl<'a> Campaign<'a> {
    fn search(&mut self, effort: Effort) {
        let (generator, budget) = (&self.property.generator, self.budget);
        let lane = |share, size| Lane {
            cases: Enumerator::new(generator, budget).share(share, size),
            is_exhausted: false,
        };
        let mut opening = [lane(effort.shard, 1)];
        self.round(&mut opening, OPENING_FUEL, Vec::new());
        let size = opening[0].cases.size();
        let mut lanes: Vec<Lane> =
            (0..LANES).map(|index| lane(effort.shard.part(index, LANES), size)).collect();
        for round in 0.. {
            let has_enough = effort.cases.is_some_and(|cases| self.summary.cases >= cases);
            if self.is_over() || self.summary.is_complete || has_enough {
                return;
            }
            let attempts = MOST_ATTEMPTS.min(4 << round.min(16));
            let samplers = (0..SAMPLERS).map(|job| Order::Sample {
                seed: FxBuildHasher.hash_one((effort.seed, effort.shard.index, round, job)),
                attempts,
                largest: (24 + 2 * round).min(120),
            });
            self.round(&mut lanes, attempts * FUEL_PER_ATTEMPT, samplers.collect());
        }
    }

    fn is_over(&self) -> bool {
        self.failure.is_some() || self.halt.is_some()
    }

    fn round(&mut self, lanes: &mut [Lane<'a>], fuel: u64, samplers: Vec<Order<'_, 'a>>) {
        let first_failure = AtomicUsize::new(usize::MAX);
        let active = lanes.iter_mut().filter(|lane| !lane.is_exhausted);
        let orders = active.map(|lane| Order::Enumerate { lane, fuel }).chain(samplers);
        // The bridge hands out the jobs in order, so that those after a failure are not begun.
        let mut results: Vec<(usize, Findings)> = (orders.enumerate().par_bridge())
            .filter(|(number, _)| *number < first_failure.load(Relaxed))
            .map(|(number, order)| {
                let findings = self.work(order);
                if findings.failure.is_some() {
                    first_failure.fetch_min(number, Relaxed);
                }
                (number, findings)
            })
            .collect();
        results.sort_by_key(|(number, _)| *number);
        for (_, findings) in results {
            if self.failure.is_none() {
                self.absorb(findings);
            }
        }
        self.budget.progress.cases.store(self.summary.cases, Relaxed);
        self.halt = self.halt.take().or(self.budget.check().err().map(Halt::Limit));
        // After a failure, how far the later lanes have got is a matter of chance.
        if self.failure.is_none() || lanes.len() == 1 {
            self.note_progress(lanes);
        }
    }

    fn work(&self, order: Order<'_, 'a>) -> Findings {
        let spare = self.checkers.lock().ok().and_then(|mut checkers| checkers.pop());
        let mut checker = spare.unwrap_or_else(|| self.property.checker());
        let mut job = Job {
            generator: &self.property.generator,
            checker: &mut checker,
            earlier: &self.knowledge,
            budget: self.budget,
            keeps_values: self.samples.0 > 0,
            findings: Findings::default(),
        };
        let result = self.budget.check().map_err(Halt::from).and_then(|()| match order {
            Order::Sample { seed, attempts, largest } => job.sample(seed, attempts, largest),
            Order::Enumerate { lane, fuel } => {
                job.enumerate(&mut lane.cases, fuel).map(|has_more| lane.is_exhausted = !has_more)
            }
        });
        let findings = Findings { halt: result.err(), ..job.findings };
        if let Ok(mut checkers) = self.checkers.lock() {
            checkers.push(checker);
        }
        findings
    }

    fn absorb(&mut self, findings: Findings) {
        let summary = &mut self.summary;
        for (fingerprint, Record { fate, size, left_traces_out, values }) in findings.cases {
            if self.knowledge.seen.insert(fingerprint) {
                summary.cases += 1;
                summary.with_choice += u64::from(left_traces_out);
                *summary.sizes.entry(size).or_default() += 1;
                let (wanted, samples) = &mut self.samples;
                samples.extend(values.map(|values| (fingerprint, (size, values))));
                if samples.len() > *wanted {
                    samples.pop_last();
                }
                summary.diverged += u64::from(matches!(fate, Fate::Diverged));
                summary.limited += u64::from(matches!(fate, Fate::Limited));
            }
        }
        summary.largest_size = summary.largest_size.max(findings.largest_size);
        self.knowledge.coverage.merge(findings.coverage);
        self.failure = findings.failure;
        self.obstacle = self.obstacle.take().or(findings.obstacle);
        if !matches!(self.halt, Some(Halt::Error(_))) {
            self.halt = findings.halt.or(self.halt.take());
        }
    }

    /// A lane that had to give a derivation up can vouch for no further size.
    fn note_progress(&mut self, lanes: &[Lane]) {
        if let Some(obstacle) = lanes.iter().find_map(|lane| lane.cases.builder.obstacle.as_ref()) {
            self.obstacle = Some(obstacle.clone());
        } else if self.obstacle.is_none() {
            let unfinished = lanes.iter().filter(|lane| !lane.is_exhausted);
            let size = unfinished.map(|lane| lane.cases.size()).min();
            self.summary.is_complete = size.is_none();
            self.summary.exhaustive_size = size.map_or(self.summary.largest_size, |size| size - 1);
        }
    }

    fn summarize(&mut self, effort: Effort) -> Result<Summary, Halt> {
        let mut summary = std::mem::take(&mut self.summary);
        match self.halt.take() {
            _ if self.failure.is_some() => {}
            Some(Halt::Error(error)) => return Err(error.into()),
            Some(Halt::Limit(Limit::Time)) | None => {}
            Some(Halt::Limit(limit)) => summary.cut_short = Some(limit),
        }
        let is_in_other_shards = summary.is_complete && effort.shard.count > 1;
        if summary.cases == 0 && summary.cut_short.is_none() && !is_in_other_shards {
            return Err(self.no_case(summary.is_complete).into());
        }
        let Property { generator, claims } = self.property;
        let coverage = &self.knowledge.coverage;
        let rules = clauses_under(generator.signature(), [&generator.goal]);
        summary.used = rules.into_iter().map(|rule| (rule, coverage.uses(rule))).collect();
        summary.fired = claims.rules.iter().map(|&rule| (rule, coverage.firings(rule))).collect();
        let mut samples = Vec::from_iter(std::mem::take(&mut self.samples.1).into_values());
        samples.sort_by_key(|(size, _)| *size);
        summary.samples = samples.into_iter().map(|(_, values)| values).collect();
        Ok(summary)
    }

    fn no_case(&mut self, is_certain: bool) -> Diagnostic {
        let help = match self.obstacle.take() {
            Some(Halt::Error(error)) => return error,
            _ if is_certain => "the first goal has no solution: look for a rule that is missing",
            _ => "check that the first goal has a solution, or give it more time with --timeout",
        };
        Diagnostic::new("the property made no case, so nothing was tested").help(help)
    }
}
