//! Runs that are fit to be shown: short ones to a deadlock, and loops.

use std::collections::hash_map::Entry;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::petri::{Game, Net, sum};
use crate::limits::{Budget, Limit};

/// A loop that begins or ends later is not found.
const LONGEST_LASSO: usize = 1 << 22;

/// What each transition adds to a hash that is linear in the marking.
fn hash_changes(net: &Net) -> Vec<i64> {
    let mut random = Rng::with_seed(0);
    let keys: Vec<i64> = (0..net.places()).map(|_| random.i64(..)).collect();
    let changes = net.transitions.iter().map(|transition| {
        let terms = transition.effect.iter().map(|&(place, by)| keys[place].wrapping_mul(by));
        terms.fold(0, i64::wrapping_add)
    });
    changes.collect()
}

fn has_no_effect(net: &Net, run: &[usize]) -> bool {
    sum(run.iter().flat_map(|&id| net.transitions[id].effect.iter().copied())).is_empty()
}

/// The run without the stretches that come back to a marking.
pub fn without_cycles(net: &Net, run: &[usize]) -> Vec<usize> {
    let (changes, mut hash) = (hash_changes(net), 0i64);
    let (mut kept, mut lengths) = (Vec::new(), FxHashMap::from_iter([(0, 0)]));
    for &id in run {
        kept.push(id);
        hash = hash.wrapping_add(changes[id]);
        let earlier = *lengths.entry(hash).or_insert(kept.len());
        if earlier < kept.len() && has_no_effect(net, &kept[earlier..]) {
            let mut passed = hash;
            for dropped in kept.drain(earlier..) {
                passed = passed.wrapping_add(changes[dropped]);
                lengths.remove(&passed);
            }
            lengths.insert(hash, earlier);
        }
    }
    kept
}

/// A run, and a turn after it that gives back all that it takes.
pub struct Lasso {
    pub run: Vec<usize>,
    pub turn: Vec<usize>,
}

/// It always fires the first transition that is enabled, so in a bounded net it must repeat itself.
pub fn lasso(net: &Net, budget: &Budget) -> Result<Option<Lasso>, Limit> {
    let (changes, mut hash, mut game) = (hash_changes(net), 0i64, Game::new(net));
    let (mut run, mut lengths) = (Vec::new(), FxHashMap::from_iter([(0, 0)]));
    // Growth is looked for against a marking that is renewed ever more seldom, as Brent does.
    let mut anchor = (0, game.marking.clone());
    while let Some(&id) = game.enabled.iter().min().filter(|_| run.len() < LONGEST_LASSO) {
        budget.tick()?;
        game.fire(id);
        run.push(id);
        hash = hash.wrapping_add(changes[id]);
        let entry = match lengths.entry(hash) {
            Entry::Occupied(seen) => Some(*seen.get()).filter(|&at| has_no_effect(net, &run[at..])),
            Entry::Vacant(unseen) => {
                unseen.insert(run.len());
                game.marking
                    .iter()
                    .zip(&anchor.1)
                    .all(|(now, then)| now >= then)
                    .then_some(anchor.0)
            }
        };
        if let Some(entry) = entry {
            let turn = run.split_off(entry);
            return Ok(Some(Lasso { run, turn }));
        }
        if run.len().is_power_of_two() {
            anchor = (run.len(), game.marking.clone());
        }
    }
    Ok(None)
}
