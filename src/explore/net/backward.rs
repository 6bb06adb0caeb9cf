//! Search from a marking back to the initial one, through the nearest markings first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::LOOK_UP;
use super::petri::{Marking, Net, Tokens, covers};
use super::portfolio::{Meter, Pause};

/// A run to `target`, or `None` if there is none. `may_be_reached` holds of every reachable marking.
pub fn run_to(
    net: &Net,
    target: Marking,
    may_be_reached: impl Fn(&Marking) -> bool,
    meter: &mut Meter,
) -> Result<Option<Vec<usize>>, Pause> {
    // Each marking, with the transition that leads on from it, and where to.
    let mut seen: IndexMap<Marking, Option<(usize, usize)>, FxBuildHasher> = IndexMap::default();
    let mut frontier = BinaryHeap::from([(Reverse(0), seen.insert_full(target, None).0)]);
    while !seen.contains_key(&net.initial) {
        let Some((_, later)) = frontier.pop() else { return Ok(None) };
        let marking = seen.keys()[later].clone();
        for (id, transition) in net.transitions.iter().enumerate() {
            if covers(&marking, &transition.gives) {
                let mut earlier = marking.clone();
                transition.fire(&mut earlier, -1);
                meter.count(LOOK_UP + 2 * earlier.len());
                if !seen.contains_key(&earlier) && may_be_reached(&earlier) {
                    let distance = earlier.iter().zip(&net.initial).map(|(a, b)| (a - b).abs());
                    frontier.push((Reverse(distance.sum::<Tokens>()), seen.len()));
                    seen.insert(earlier, Some((id, later)));
                }
            }
        }
        meter.hold(seen.len() * size_of_val(&marking[..]))?;
        meter.spend(net.transitions.len())?;
    }
    let steps = std::iter::successors(seen[&net.initial], |&(_, later)| seen[later]);
    Ok(Some(steps.map(|step| step.0).collect()))
}
