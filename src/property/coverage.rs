//! What the cases so far have tried, which steers the next ones.
//!
//! Each job reads the coverage of the earlier rounds and writes its own, and these are merged in
//! the order of the jobs. So steering does not depend on which thread ran what.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::generate::{Case, Nesting, Values};
use crate::lf::ConstId;

/// The most exemplars that are kept. The oldest go first.
const MOST_EXEMPLARS: usize = 4096;
/// A rule that fewer than one in so many cases fire is rare.
const RARE: u64 = 100;
/// Larger cases are slow to vary, and seldom show more.
const LARGEST_EXEMPLAR: u32 = 30;

/// A case that did something new or rare. Variants of it are likely to do more.
struct Exemplar {
    values: Values,
    fired: Vec<ConstId>,
}

#[derive(Default)]
pub struct Coverage {
    cases: u64,
    /// For each rule of the generator and each constructor, how many cases it helped to make.
    made: FxHashMap<ConstId, u64>,
    /// For each rule behind the claims, how many cases fired it.
    fired: FxHashMap<ConstId, u64>,
    nestings: FxHashSet<Nesting>,
    /// A rule that made or was fired by a case, and one that the same case fired.
    pairs: FxHashSet<(ConstId, ConstId)>,
    exemplars: Vec<Exemplar>,
}

impl Coverage {
    /// Adds a case, and what of it the `earlier` coverage lacks.
    pub fn record(&mut self, earlier: &Coverage, case: &Case, fired: &[ConstId]) {
        let (made, known) = (case.rules(), self.nestings.len() + self.pairs.len());
        self.cases += 1;
        made.iter().for_each(|&rule| *self.made.entry(rule).or_default() += 1);
        self.nestings.extend(case.nestings.iter().filter(|it| !earlier.nestings.contains(it)));
        let mut is_rare = false;
        for (position, &rule) in fired.iter().enumerate() {
            let count = self.fired.entry(rule).or_default();
            *count += 1;
            is_rare |= *count == 1 && earlier.firings(rule) * RARE < earlier.cases;
            let pairs = made.iter().chain(&fired[..position]).map(|&other| (other, rule));
            self.pairs.extend(pairs.filter(|pair| !earlier.pairs.contains(pair)));
        }
        let is_new = self.nestings.len() + self.pairs.len() > known;
        if (is_new || is_rare) && case.size <= LARGEST_EXEMPLAR {
            self.exemplars.push(Exemplar { values: case.values.clone(), fired: fired.to_vec() });
        }
    }

    pub fn merge(&mut self, later: Coverage) {
        self.cases += later.cases;
        for (counts, added) in [(&mut self.made, later.made), (&mut self.fired, later.fired)] {
            added.into_iter().for_each(|(rule, count)| *counts.entry(rule).or_default() += count);
        }
        self.nestings.extend(later.nestings);
        self.pairs.extend(later.pairs);
        self.exemplars.extend(later.exemplars);
        if self.exemplars.len() > MOST_EXEMPLARS {
            self.exemplars.drain(..MOST_EXEMPLARS / 4);
        }
    }

    pub fn uses(&self, rule: ConstId) -> u64 {
        self.made.get(&rule).copied().unwrap_or_default()
    }

    pub fn firings(&self, rule: ConstId) -> u64 {
        self.fired.get(&rule).copied().unwrap_or_default()
    }

    /// A factor from 1 up, for how seldom cases have had this rule.
    pub fn rarity(&self, rule: ConstId) -> f32 {
        let share = (self.uses(rule) + 1) as f32 / (self.cases + 1) as f32;
        (0.25 / share).sqrt().clamp(1.0, 4.0)
    }

    pub fn has(&self, nesting: Nesting) -> bool {
        self.nestings.contains(&nesting)
    }

    /// An earlier case to vary. Those that fired rare rules are likelier.
    pub fn exemplar(&self, rng: &mut Rng) -> Option<&Values> {
        let rarest = |it: &&Exemplar| {
            it.fired.iter().map(|&rule| self.firings(rule)).min().unwrap_or(u64::MAX)
        };
        let drawn = (0..rng.usize(1..8)).filter_map(|_| rng.choice(&self.exemplars));
        drawn.min_by_key(rarest).map(|exemplar| &exemplar.values)
    }
}
