//! Makes a counterexample smaller.
//!
//! It cuts templates from the counterexample and has the generator complete them, so that every
//! candidate satisfies the generator. When no cut helps, it enumerates the smaller cases that the
//! same rules make, since the smallest counterexample may be no variant of this one.
//!
//! Invariant: no step raises the [`Measure`], and only a few keep it, so shrinking ends.

use num_bigint::{BigInt, BigUint};
use rustc_hash::FxHashSet;

use super::claims::{Checker, Judged};
use super::generate::{Case, Enumerator, Generator, Produced, Template};
use super::surgery::{Part, Surgery, minor_families, parts};
use super::{Counterexample, Property};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Literal, Term, VarId};
use crate::limits::{Budget, Limit};

/// The fuel for completing a template, for each of its nodes and on top of that.
const TEMPLATE_FUEL: (u64, u64) = (16, 200);
/// The most ways to put one constructor for one part.
const MOST_REGROUPINGS: usize = 128;
/// The most steps that rearrange the counterexample without making it smaller.
const MOST_ROTATIONS: u32 = 6;
/// The fuel for enumerating smaller cases.
const ENUMERATION_FUEL: u64 = 100_000;

/// The nodes of the subjects, the magnitude of their literals, and the nodes of the other variables.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Measure(usize, BigUint, usize);

impl Measure {
    fn of(generator: &Generator, case: &Case) -> Measure {
        let value = |variable: &VarId| case.values[variable.index()].as_ref();
        let nodes = |variables: &[VarId]| variables.iter().filter_map(value).map(Term::size).sum();
        let mut magnitude = BigUint::ZERO;
        for subject in generator.subjects.iter().filter_map(value) {
            subject.walk(|term, _| {
                magnitude += match term.as_literal() {
                    Some(Literal::Int(int)) => {
                        int.magnitude() * 2u8 + u8::from(*int < BigInt::ZERO)
                    }
                    Some(Literal::Text(text)) => text.len().max(1).into(),
                    Some(Literal::Float(float)) => float.get().to_bits().rotate_left(1).into(),
                    None => BigUint::ZERO,
                };
                true
            });
        }
        Measure(nodes(&generator.subjects), magnitude, nodes(&generator.derived))
    }
}

struct Shrinker<'a> {
    generator: &'a Generator,
    checker: Checker<'a>,
    budget: &'a Budget,
    /// The fingerprints of the cases that were judged.
    tried: FxHashSet<u64>,
    smallest: Case,
    measure: Measure,
    rotations: u32,
    /// Whether a counterexample of the same measure will do.
    is_rotating: bool,
    counterexample: Counterexample,
}

/// When the budget runs out, the smallest counterexample so far is the result.
pub fn shrink(property: &Property, case: Case, budget: &Budget) -> Result<Counterexample, Halt> {
    let mut checker = property.checker();
    let Judged::Fails(claim, values) = checker.judge(&case.values, budget)? else {
        return Err(Diagnostic::new("a counterexample did not fail a second time").into());
    };
    let mut shrinker = Shrinker {
        generator: &property.generator,
        checker,
        budget,
        tried: FxHashSet::from_iter([case.fingerprint()]),
        measure: Measure::of(&property.generator, &case),
        rotations: 0,
        is_rotating: false,
        smallest: case,
        counterexample: Counterexample { values, claim, shrinks: 0 },
    };
    // A limit leaves a counterexample that is less small, and no less true.
    while shrinker.step() == Ok(true) {}
    Ok(shrinker.counterexample)
}

impl Shrinker<'_> {
    /// Looks for a smaller counterexample, by the cheapest means first.
    fn step(&mut self) -> Result<bool, Limit> {
        let (generator, case) = (self.generator, self.smallest.clone());
        let parts = parts(generator, &case.values);
        let surgery = Surgery::new(generator, &case.values);
        let minor = minor_families(&parts);
        let singly = minor.chunks(1).filter(|_| minor.len() > 1);
        for loose in [&[][..]].into_iter().chain(singly).chain([&minor[..]]) {
            let templates = parts.iter().flat_map(|part| cuts(&surgery, part, &parts));
            if self.complete(templates.map(|it| Surgery::loosen(generator, it, loose)))? {
                return Ok(true);
            }
        }
        let regrouped =
            parts.iter().flat_map(|part| surgery.regroup(part, &parts, MOST_REGROUPINGS));
        let (rules, budget) = (case.rules(), self.budget);
        Ok(self.complete(regrouped)?
            || self.rotate(&surgery, &parts)?
            || self.search(Enumerator::new(generator, budget).only(&rules), ENUMERATION_FUEL)?
            || self.search(Enumerator::new(generator, budget), ENUMERATION_FUEL)?)
    }

    fn rotate(&mut self, surgery: &Surgery, parts: &[Part]) -> Result<bool, Limit> {
        if self.rotations == MOST_ROTATIONS {
            return Ok(false);
        }
        self.is_rotating = true;
        let found = self.complete(parts.iter().flat_map(|part| surgery.rotate(part, parts)))?;
        self.is_rotating = false;
        self.rotations += u32::from(found);
        Ok(found)
    }

    fn complete(&mut self, templates: impl Iterator<Item = Template>) -> Result<bool, Limit> {
        for template in templates {
            let nodes: usize = template.values.iter().flatten().map(Term::size).sum();
            let fuel = TEMPLATE_FUEL.0 * nodes as u64 + TEMPLATE_FUEL.1;
            if self.search(Enumerator::new(self.generator, self.budget).within(template), fuel)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether some case is a smaller counterexample, which then is the smallest.
    fn search(&mut self, mut cases: Enumerator, mut fuel: u64) -> Result<bool, Limit> {
        // A smaller subject seldom has a larger derivation.
        let size = self.smallest.nestings.len().max(self.measure.0) + 1;
        while let Produced::Case(case) = cases.advance(&mut fuel)?
            && case.size as usize <= size
        {
            let measure = Measure::of(self.generator, &case);
            let is_wanted = measure < self.measure || self.is_rotating && measure == self.measure;
            if !is_wanted || !self.tried.insert(case.fingerprint()) {
                continue;
            }
            match self.checker.judge(&case.values, self.budget) {
                Ok(Judged::Fails(claim, values)) => {
                    let shrinks = self.counterexample.shrinks + u32::from(measure < self.measure);
                    self.counterexample = Counterexample { values, claim, shrinks };
                    (self.smallest, self.measure) = (case, measure);
                    return Ok(true);
                }
                Err(Halt::Limit(limit)) => return Err(limit),
                Ok(_) | Err(Halt::Error(_)) => {}
            }
        }
        Ok(false)
    }
}

/// The templates that have something smaller for a part, the boldest first.
fn cuts(surgery: &Surgery, part: &Part, parts: &[Part]) -> Vec<Template> {
    let mut inside: Vec<&Part> =
        parts.iter().filter(|inner| inner.family == part.family && part.contains(inner)).collect();
    inside.sort_by_key(|inner| inner.term.size());
    let mut templates = vec![surgery.clone().cut(part)];
    templates.extend(inside.iter().map(|inner| surgery.clone().hoist(part, inner, None)));
    for body in
        inside.iter().filter(|inner| inner.depth == part.depth + 1 && inner.term.loose() > 0)
    {
        let beside = |value: &&&Part| value.depth == part.depth && !value.contains(body);
        let inlined = |value: &&Part| surgery.clone().hoist(part, body, Some(value));
        templates.extend(inside.iter().filter(beside).take(2).map(inlined));
    }
    if let Some(value) = part.term.as_int() {
        let nearer =
            (1..=value.bits()).map(|shift| value - value / (BigInt::from(1) << (shift - 1)));
        templates.extend(nearer.take(64).map(|it| surgery.clone().put(part, &Term::int(it))));
    }
    templates
}
