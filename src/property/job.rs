//! One thread's piece of a round: makes some cases, and checks those that are new.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::claims::{Checker, Judged};
use super::coverage::Coverage;
use super::generate::{Builder, Case, Enumerator, Generator, Produced, Random, Template, Values};
use super::surgery;
use crate::diagnostic::Halt;
use crate::limits::Budget;

/// What became of a case.
#[derive(Clone, Copy)]
pub enum Fate {
    Checked,
    Diverged,
    Limited,
}

/// What is kept of a case.
pub struct Record {
    pub fate: Fate,
    pub size: u32,
    pub left_traces_out: bool,
    /// Only if samples are wanted.
    pub values: Option<Values>,
}

/// What the earlier rounds found. No job changes it.
#[derive(Default)]
pub struct Knowledge {
    /// The fingerprints of the cases.
    pub seen: FxHashSet<u64>,
    pub coverage: Coverage,
}

#[derive(Default)]
pub struct Findings {
    /// By fingerprint.
    pub cases: FxHashMap<u64, Record>,
    pub coverage: Coverage,
    pub largest_size: u32,
    /// The counterexample that ended the job.
    pub failure: Option<Case>,
    /// Why the job stopped early.
    pub halt: Option<Halt>,
    /// Why some derivation could not be finished.
    pub obstacle: Option<Halt>,
}

pub struct Job<'j, 'a> {
    pub generator: &'a Generator,
    pub checker: &'j mut Checker<'a>,
    pub earlier: &'j Knowledge,
    pub budget: &'a Budget,
    pub keeps_values: bool,
    pub findings: Findings,
}

impl Job<'_, '_> {
    /// Takes the enumeration further, and says whether it has cases left.
    pub fn enumerate(&mut self, cases: &mut Enumerator, mut fuel: u64) -> Result<bool, Halt> {
        while self.findings.failure.is_none() {
            match cases.advance(&mut fuel)? {
                Produced::Case(case) => self.check(case)?,
                Produced::Paused => break,
                Produced::Exhausted => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Tries for so many random cases. Some are new, and some are variants of earlier ones.
    pub fn sample(&mut self, seed: u64, attempts: u64, largest: i32) -> Result<(), Halt> {
        let coverage = &self.earlier.coverage;
        let mut random = Random::new(self.generator, coverage, seed);
        let mut builder = Builder::new(self.generator, self.budget);
        for _ in 0..attempts {
            let rng = &mut random.rng;
            let variant = rng.bool().then(|| {
                let (case, donor) = (coverage.exemplar(rng)?, coverage.exemplar(rng)?);
                surgery::vary(self.generator, case, donor, rng)
            });
            let (template, allowance) = match variant.flatten() {
                Some(template) => (template, rng.i32(0..5)),
                None => (Template::default(), allowance(largest, rng)),
            };
            if let Some(case) = random.case(&mut builder, &template, allowance)? {
                self.check(case)?;
            }
            if self.findings.failure.is_some() {
                break;
            }
        }
        self.findings.obstacle = builder.obstacle;
        Ok(())
    }

    fn check(&mut self, case: Case) -> Result<(), Halt> {
        let (fingerprint, findings) = (case.fingerprint(), &mut self.findings);
        if self.earlier.seen.contains(&fingerprint) || findings.cases.contains_key(&fingerprint) {
            return Ok(());
        }
        let (fate, fails) = match self.checker.judge(&case.values, self.budget) {
            Ok(Judged::Holds) => (Fate::Checked, false),
            Ok(Judged::Diverges) => (Fate::Diverged, false),
            Ok(Judged::Limited) => (Fate::Limited, false),
            Ok(Judged::Fails(..)) => (Fate::Checked, true),
            Err(Halt::Error(mut error)) => {
                error.message +=
                    &format!(", in the case {}", self.generator.describe(&case.values));
                return Err(error.into());
            }
            Err(halt) => return Err(halt),
        };
        let (conduct, values) =
            (&self.checker.conduct, self.keeps_values.then(|| case.values.clone()));
        let record =
            Record { fate, size: case.size, left_traces_out: conduct.left_traces_out, values };
        findings.cases.insert(fingerprint, record);
        findings.largest_size = findings.largest_size.max(case.size);
        findings.coverage.record(&self.earlier.coverage, &case, conduct);
        findings.failure = fails.then_some(case);
        Ok(())
    }
}

/// Small sizes are the likeliest: they are quick, and most bugs need no more.
fn allowance(largest: i32, rng: &mut Rng) -> i32 {
    match rng.u8(..32) {
        0 => rng.i32(4..=largest),
        1..12 => rng.i32(4..=20),
        _ => rng.i32(4..=10),
    }
}
