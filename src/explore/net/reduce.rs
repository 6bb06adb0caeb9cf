//! Structural reductions (Berthelot; Haddad and Pradat-Peyre; Thierry-Mieg).
//!
//! Invariant: the reduced net can reach a dead marking if and only if the original can. Each of its
//! transitions stands for a sequence of original ones, so a run carries over.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::petri::{Arcs, Game, Net, Tokens, Transition, places, sum, weight};
use crate::limits::{Budget, Limit};
use crate::rules::reachable;

/// Agglomeration may add so many transitions for the place that it removes.
const SLACK: usize = 2;
/// No agglomerated transition stands for more steps than this, which also bounds its weights.
const LONGEST_SEQUENCE: usize = 1 << 12;

pub struct Reduced {
    pub net: Net,
    /// The original transitions that each one fires.
    sequences: Vec<Vec<usize>>,
    /// Those that lead to the initial marking.
    prefix: Vec<usize>,
}

/// Whether each transition may ever fire, judged by the places that can be marked at all.
pub fn may_fire(net: &Net) -> Vec<bool> {
    let mut marked: FxHashSet<usize> =
        (0..net.places()).filter(|&it| net.initial[it] > 0).collect();
    reachable(&net.transitions, &mut marked, |it| places(&it.takes), |it| places(&it.gives))
}

impl Reduced {
    pub fn new(original: &Net, budget: &Budget) -> Result<Reduced, Limit> {
        let sequences = (0..original.transitions.len()).map(|id| vec![id]).collect();
        let mut reduced = Reduced { net: original.clone(), sequences, prefix: Vec::new() };
        loop {
            budget.check()?;
            let size = (reduced.net.places(), reduced.net.transitions.len());
            reduced.drop_transitions();
            reduced.drop_places();
            if size == (reduced.net.places(), reduced.net.transitions.len())
                && !(reduced.agglomerate(0) || reduced.agglomerate(SLACK))
            {
                return Ok(reduced);
            }
        }
    }

    /// The run of the original net that a run to a dead marking stands for. Pre-agglomeration has
    /// put off some steps, which only consume and are now fired.
    pub fn expand(&self, original: &Net, run: &[usize]) -> Vec<usize> {
        let expanded = run.iter().flat_map(|&id| &self.sequences[id]);
        let mut run: Vec<usize> = self.prefix.iter().chain(expanded).copied().collect();
        let mut game = Game::new(original);
        run.iter().for_each(|&id| game.fire(id));
        while let Some(&id) = game.enabled.first() {
            game.fire(id);
            run.push(id);
        }
        run
    }

    fn replace_transitions(&mut self, kept: &[bool], added: Vec<(Transition, Vec<usize>)>) {
        let old = self.net.transitions.drain(..).zip(self.sequences.drain(..)).zip(kept);
        let (transitions, sequences) = old.filter(|it| *it.1).map(|it| it.0).chain(added).unzip();
        self.net = Net::new(std::mem::take(&mut self.net.initial), transitions);
        self.sequences = sequences;
    }

    /// Drops those that never fire, and those that do what another does and need no less.
    fn drop_transitions(&mut self) {
        let net = &self.net;
        let mut kept = may_fire(net);
        for place in 0..net.places() {
            let adds = |&id: &usize| weight(&net.transitions[id].effect, place) > 0;
            if !net.givers[place].iter().any(adds) {
                let starved = net.takers[place].iter().filter(|it| it.1 > net.initial[place]);
                starved.for_each(|it| kept[it.0] = false);
            }
        }
        let mut by_effect: FxHashMap<&Arcs, Vec<usize>> = FxHashMap::default();
        let mut candidates: Vec<usize> = (0..kept.len()).filter(|&id| kept[id]).collect();
        candidates
            .sort_by_key(|&id| net.transitions[id].takes.iter().map(|it| it.1).sum::<Tokens>());
        for id in candidates {
            let Transition { takes, effect, .. } = &net.transitions[id];
            let needs_no_more = |&other: &usize| {
                net.transitions[other].takes.iter().all(|it| it.1 <= weight(takes, it.0))
            };
            let alike = by_effect.entry(effect).or_default();
            kept[id] = !alike.iter().any(needs_no_more);
            alike.extend(kept[id].then_some(id));
        }
        self.replace_transitions(&kept, Vec::new());
    }

    /// Drops those that never hold a transition back, or only when a twin does too.
    fn drop_places(&mut self) {
        let net = &self.net;
        let mut twins = FxHashMap::default();
        let mut kept = vec![false; net.places()];
        for place in 0..net.places() {
            let takers = &net.takers[place];
            if takers.iter().all(|taker| taker.1 <= least_tokens(net, place)) {
                continue;
            }
            let given = |&id: &usize| (id, weight(&net.transitions[id].gives, place));
            match twins.entry((takers, Vec::from_iter(net.givers[place].iter().map(given)))) {
                Entry::Occupied(twin) if net.initial[*twin.get()] <= net.initial[place] => continue,
                Entry::Occupied(mut twin) => kept[twin.insert(place)] = false,
                Entry::Vacant(entry) => _ = entry.insert(place),
            }
            kept[place] = true;
        }
        let remaining: Vec<usize> = (0..net.places()).filter(|&place| kept[place]).collect();
        let renumber = |arcs: &Arcs| -> Arcs {
            arcs.iter()
                .filter_map(|arc| Some((remaining.binary_search(&arc.0).ok()?, arc.1)))
                .collect()
        };
        let transitions = net
            .transitions
            .iter()
            .map(|it| Transition::new(renumber(&it.takes), renumber(&it.gives)));
        self.net =
            Net::new(remaining.iter().map(|&it| net.initial[it]).collect(), transitions.collect());
    }

    /// Joins each transition that gives to a place with each that takes from it, at places where
    /// the second can always follow the first at once. Tells whether it found one.
    fn agglomerate(&mut self, slack: usize) -> bool {
        let (mut kept, mut added) = (vec![true; self.sequences.len()], Vec::new());
        for place in 0..self.net.places() {
            let (givers, takers) = (&self.net.givers[place], &self.net.takers[place]);
            let all = || givers.iter().copied().chain(takers.iter().map(|taker| taker.0));
            if takers.is_empty()
                || givers.len() * takers.len() > givers.len() + takers.len() + slack
                || all().any(|id| !kept[id])
                || takers.iter().any(|taker| givers.binary_search(&taker.0).is_ok())
            {
                continue;
            }
            let Some(joined) = self.join_at(place) else { continue };
            all().for_each(|id| kept[id] = false);
            added.extend(joined);
            if let [(only, weight)] = takers[..] {
                let times = self.net.initial[place] / weight;
                self.net.transitions[only].fire(&mut self.net.initial, times);
                self.prefix.extend(self.sequences[only].repeat(times as usize));
            }
        }
        self.replace_transitions(&kept, added);
        kept.contains(&false)
    }

    fn join_at(&self, place: usize) -> Option<Vec<(Transition, Vec<usize>)>> {
        let (net, takers) = (&self.net, &self.net.takers[place]);
        let unit = takers[0].1;
        let given = |id: usize| weight(&net.transitions[id].gives, place);
        let is_single = takers.len() == 1;
        // Post-agglomeration: the takers need nothing else, so they may fire as early as possible.
        let hastens = takers.iter().all(|taker| net.transitions[taker.0].takes.len() == 1)
            && net.givers[place]
                .iter()
                .all(|&id| given(id) == unit || is_single && given(id) % unit == 0)
            && (net.initial[place] < unit || is_single && self.prefix.len() < LONGEST_SEQUENCE);
        // Pre-agglomeration: the givers give nothing else and have no rival, so they may wait.
        let may_wait = |&id: &usize| {
            let Transition { takes, gives, .. } = &net.transitions[id];
            gives[..] == [(place, unit)]
                && !takes.is_empty()
                && places(takes).all(|input| net.takers[input].len() == 1)
        };
        let delays = net.initial[place] < unit && net.givers[place].iter().all(may_wait);
        if !(hastens || delays) || takers.iter().any(|taker| taker.1 != unit) {
            return None;
        }
        let pairs =
            net.givers[place].iter().flat_map(|&id| takers.iter().map(move |it| (id, it.0)));
        let join = |(first, second): (usize, usize)| {
            let times = given(first) / unit;
            let length =
                self.sequences[first].len() + times as usize * self.sequences[second].len();
            (length <= LONGEST_SEQUENCE).then(|| {
                let both = |side: fn(&Transition) -> &Arcs| {
                    let later =
                        side(&net.transitions[second]).iter().map(|it| (it.0, it.1 * times));
                    let arcs = side(&net.transitions[first]).iter().copied().chain(later);
                    sum(arcs.filter(|arc| arc.0 != place))
                };
                let later = self.sequences[second].repeat(times as usize);
                let sequence = [&self.sequences[first][..], &later].concat();
                (Transition::new(both(|it| &it.takes), both(|it| &it.gives)), sequence)
            })
        };
        pairs.map(join).collect()
    }
}

/// A place never has fewer tokens than it begins with, or than a transition that lessens it leaves.
pub fn least_tokens(net: &Net, place: usize) -> Tokens {
    let left = net.takers[place].iter().filter_map(|&(id, taken)| {
        Some(weight(&net.transitions[id].gives, place)).filter(|&given| given < taken)
    });
    left.fold(net.initial[place], Tokens::min)
}
