//! What the cases so far have tried, which steers the next ones.
//!
//! Each job reads the coverage of the earlier rounds and writes its own, and these are merged in
//! the order of the jobs. So steering does not depend on which thread ran what.

use std::sync::Arc;

use fastrand::Rng;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::claims::Conduct;
use super::features::{Feature, features};
use super::generate::{Case, Nesting, Values};
use crate::lf::ConstId;

/// Past this many features, new ones are not kept.
const MOST_FEATURES: usize = 1 << 18;
/// Larger cases are slow to vary, and seldom show more.
const LARGEST_EXEMPLAR: u32 = 40;

/// How often a feature was seen, and a case that has it. Variants of that case are likely to have
/// it too, with something more.
struct Sighting {
    count: u64,
    /// The size of the smallest case that had it.
    least: u32,
    /// The latest of the cases that are nearly so small, and its size.
    exemplar: (Arc<Values>, u32),
}

impl Sighting {
    fn add(&mut self, later: Sighting) {
        self.count += later.count;
        self.least = self.least.min(later.least);
        if later.exemplar.1 <= self.least + self.least / 4 {
            self.exemplar = later.exemplar;
        }
    }
}

#[derive(Default)]
pub struct Coverage {
    cases: u64,
    /// For each rule of the generator and each constructor, how many cases it helped to make.
    made: FxHashMap<ConstId, u64>,
    /// For each rule behind the claims, how many cases fired it.
    fired: FxHashMap<ConstId, u64>,
    nestings: FxHashSet<Nesting>,
    sightings: IndexMap<Feature, Sighting, FxBuildHasher>,
}

impl Coverage {
    /// Adds a case. The `earlier` coverage says which of its rules are rare.
    pub fn record(&mut self, earlier: &Coverage, case: &Case, conduct: &Conduct) {
        self.cases += 1;
        case.rules().into_iter().for_each(|rule| *self.made.entry(rule).or_default() += 1);
        conduct.fired.iter().for_each(|&rule| *self.fired.entry(rule).or_default() += 1);
        self.nestings.extend(case.nestings.iter().filter(|it| !earlier.nestings.contains(it)));
        if case.size <= LARGEST_EXEMPLAR {
            let values = Arc::new(case.values.clone());
            features(
                case,
                conduct,
                |rule| earlier.firings(rule),
                |feature| {
                    self.sight(
                        feature,
                        Sighting {
                            count: 1,
                            least: case.size,
                            exemplar: (values.clone(), case.size),
                        },
                    )
                },
            );
        }
    }

    fn sight(&mut self, feature: Feature, sighting: Sighting) {
        if let Some(known) = self.sightings.get_mut(&feature) {
            known.add(sighting);
        } else if self.sightings.len() < MOST_FEATURES {
            self.sightings.insert(feature, sighting);
        }
    }

    pub fn merge(&mut self, later: Coverage) {
        self.cases += later.cases;
        for (counts, added) in [(&mut self.made, later.made), (&mut self.fired, later.fired)] {
            added.into_iter().for_each(|(rule, count)| *counts.entry(rule).or_default() += count);
        }
        self.nestings.extend(later.nestings);
        later.sightings.into_iter().for_each(|(feature, sighting)| self.sight(feature, sighting));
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

    /// An earlier case to vary: that of the rarest among some features.
    pub fn exemplar(&self, rng: &mut Rng) -> Option<&Values> {
        let draws = 1u32 << rng.u32(..5);
        let drawn = (0..draws).filter_map(|_| {
            Some(self.sightings.get_index(rng.usize(..self.sightings.len().max(1)))?.1)
        });
        drawn.min_by_key(|sighting| sighting.count).map(|sighting| &*sighting.exemplar.0)
    }
}
