//! What tells one case's behaviour from another's. The search is steered towards rare features.
//!
//! A deep bug needs several things at once: that some rules fire, that a variable is used, that a
//! run builds a term which no program holds. So the features are combinations of such events.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::claims::Conduct;
use super::generate::Case;
use crate::lf::{ConstId, Term};

/// A hash of what was seen.
pub type Feature = u64;

/// Triples are formed among this many events, the rarest, so that a large language costs no more.
const MOST_COMBINED: usize = 12;

/// The nodes of a result that are looked at.
const MOST_NODES: usize = 200;

fn hash(seen: impl Hash) -> Feature {
    FxBuildHasher.hash_one(seen)
}

/// Gives each feature of a case to `found`. `firings` says how many cases have fired a rule.
pub fn features(
    case: &Case,
    conduct: &Conduct,
    firings: impl Fn(ConstId) -> u64,
    mut found: impl FnMut(Feature),
) {
    case.nestings.iter().for_each(|nesting| found(hash(nesting)));
    let mut fired = conduct.fired.clone();
    fired.sort_by_key(|&rule| firings(rule));
    fired.truncate(MOST_COMBINED);
    for rule in case.rules() {
        fired.iter().for_each(|&other| found(hash(("made", rule, other))));
    }
    let given = edges(case.values.iter().flatten());
    let built = edges(&conduct.results).into_iter().filter(|edge| !given.contains(edge));
    let mut events: Vec<u64> = built.take(MOST_COMBINED / 4).collect();
    events.extend(case.uses.iter().map(|(binder, _)| hash(("used", binder))));
    case.uses.iter().for_each(|usage| found(hash(usage)));
    events.extend(fired.iter().map(|&rule| hash(("fired", rule))));
    let mut distinct = FxHashSet::default();
    events.retain(|&event| distinct.insert(event));
    events.truncate(MOST_COMBINED);
    events.sort_unstable();
    for (last, &third) in events.iter().enumerate() {
        found(third);
        for (middle, &second) in events[..last].iter().enumerate() {
            found(hash((second, third)));
            events[..middle].iter().for_each(|&first| found(hash((first, second, third))));
        }
    }
}

/// Each constructor with the one that is its argument at some position.
fn edges<'t>(terms: impl IntoIterator<Item = &'t Term>) -> FxHashSet<u64> {
    let (mut edges, mut pending) = (FxHashSet::default(), Vec::from_iter(terms));
    for _ in 0..MOST_NODES {
        let Some(term) = pending.pop() else { break };
        let Some((outer, spine)) = term.under_lambdas().1.as_constant() else { continue };
        for (position, argument) in spine.iter().enumerate() {
            let inner = argument.under_lambdas().1.predicate();
            edges.extend(inner.map(|inner| hash(("built", outer, position, inner))));
        }
        pending.extend(spine);
    }
    edges
}
