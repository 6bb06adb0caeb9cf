//! The number of maximal traces of a state space that has no cycle.
//!
//! Each state passes the number of paths to it on to its successors. That is an addition of large
//! numbers for every edge, so the numbers in use lie side by side, and not each in its own allocation.

use std::collections::VecDeque;

use num_bigint::BigUint;

use super::Space;
use crate::explore::StateId;

impl Space {
    /// The number of paths from the root to the states that pass the test, or `None` if there is
    /// a cycle.
    pub fn count_paths(&self, is_end: impl Fn(StateId) -> bool) -> Option<BigUint> {
        if self.turns_back {
            Some(self.count_in_order(self.topological_order()?.into_iter(), is_end))
        } else {
            Some(self.count_in_order(self.ids(), is_end))
        }
    }

    fn count_in_order(
        &self,
        order: impl Iterator<Item = StateId>,
        is_end: impl Fn(StateId) -> bool,
    ) -> BigUint {
        let (mut places, mut counts) = (vec![None; self.len()], Counts::default());
        let (mut count, mut total) = (vec![1], BigUint::ZERO);
        for id in order {
            if let Some(place) = places[id.index()] {
                counts.take(place, &mut count);
            }
            let edges = self.edges(id);
            if edges.is_empty() && is_end(id) {
                let bytes: Vec<u8> = count.iter().flat_map(|limb| limb.to_le_bytes()).collect();
                total += BigUint::from_bytes_le(&bytes);
            }
            for edge in edges {
                let place = *places[edge.target.index()].get_or_insert_with(|| counts.zero());
                counts.add(place, &count);
            }
        }
        total
    }
}

/// One more than a number's position among the others.
type NumberId = std::num::NonZeroU32;

/// Numbers of `width` limbs each, lowest limb first. Invariant: the highest bit of each is clear, so
/// a sum of two always fits.
struct Counts {
    limbs: Vec<u64>,
    width: usize,
    /// Places are used again in the order in which they came free, which keeps neighbours together.
    free: VecDeque<NumberId>,
    unused: NumberId,
}

impl Default for Counts {
    fn default() -> Counts {
        Counts { limbs: Vec::new(), width: 1, free: VecDeque::new(), unused: NumberId::MIN }
    }
}

impl Counts {
    #[inline]
    fn at(&mut self, place: NumberId) -> &mut [u64] {
        &mut self.limbs[(place.get() as usize - 1) * self.width..][..self.width]
    }

    #[inline]
    fn zero(&mut self) -> NumberId {
        self.free.pop_front().unwrap_or_else(|| {
            self.limbs.resize(self.limbs.len() + self.width, 0);
            let next = self.unused.saturating_add(1);
            std::mem::replace(&mut self.unused, next)
        })
    }

    /// Moves a number out, and frees its place.
    #[inline]
    fn take(&mut self, place: NumberId, number: &mut Vec<u64>) {
        number.clear();
        number.extend(self.at(place).iter_mut().map(std::mem::take));
        self.free.push_back(place);
    }

    /// Adds a number that was taken from here, perhaps when the width was less.
    #[inline]
    fn add(&mut self, place: NumberId, number: &[u64]) {
        let (mut carry, mut highest) = (false, 0);
        for (position, limb) in self.at(place).iter_mut().enumerate() {
            (*limb, carry) = limb.carrying_add(number.get(position).copied().unwrap_or(0), carry);
            highest = *limb;
        }
        if highest >> 63 == 1 {
            self.widen();
        }
    }

    #[cold]
    fn widen(&mut self) {
        let (old, width) = (self.width, self.width + 1 + self.width / 8);
        let count = self.limbs.len() / old;
        self.limbs.resize(count * width, 0);
        for position in (0..count).rev() {
            self.limbs.copy_within(position * old..(position + 1) * old, position * width);
            self.limbs[position * width..][old..width].fill(0);
        }
        self.width = width;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::Edge;
    use crate::lf::ConstId;

    /// State `n` has an edge to each of the next two. In `numbered` order, that may be backwards.
    fn ladder(length: u32, numbered: impl Fn(u32) -> u32) -> Space {
        let mut space = Space::default();
        for id in 0..length {
            space.store.add(id.reverse_bits(), &id.to_le_bytes()).unwrap();
            let next = (numbered(id) + 1..length).take(2);
            let edges = next.map(|to| Edge { rule: ConstId(0), target: StateId(numbered(to)) });
            space.close_state(&Vec::from_iter(edges)).unwrap();
        }
        space
    }

    #[test]
    fn a_ladder_has_a_fibonacci_number_of_paths() {
        let start = (BigUint::ZERO, BigUint::from(1u8));
        let (expected, _) = (0..3000).fold(start, |(now, next), _| (next.clone(), now + next));
        assert_eq!(ladder(3000, |id| id).count_paths(|_| true).as_ref(), Some(&expected));
        let backwards = ladder(3000, |id| (3000 - id) % 3000);
        assert_eq!(backwards.count_paths(|_| true), Some(expected));
    }
}
