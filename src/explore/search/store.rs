//! The set of packed states, each numbered in the order in which it was found.
//!
//! A large search would spend most of its time waiting for this memory. So the table is
//! open-addressed with one word per slot, and [`Store::find_all`] lets many reads overlap.

use std::hash::BuildHasher;
use std::hint::black_box;

use rustc_hash::FxBuildHasher;

use super::rows::Rows;
use crate::explore::StateId;
use crate::limits::Limit;

/// Each grows alone, so the memory that one outgrows serves the next.
const SHARDS: usize = 32;

/// A state's hash in the high half and its number plus one in the low half, or 0 if empty.
type Slot = u64;

#[derive(Default)]
pub struct Store {
    states: Rows,
    /// By the low bits of the hash.
    shards: [Shard; SHARDS],
}

#[derive(Default)]
struct Shard {
    /// None, or a power of two of which at most three quarters are used.
    slots: Vec<Slot>,
    used: usize,
}

/// A search for one packed state among many that lie in one buffer.
#[derive(Clone, Copy)]
pub struct LookUp {
    pub hash: u32,
    /// The length of its bytes, which follow those of the state before.
    pub length: u32,
    pub found: Option<StateId>,
}

#[inline]
pub fn hash(state: &[u8]) -> u32 {
    (FxBuildHasher.hash_one(state).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

impl Store {
    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn size_in_bytes(&self) -> usize {
        self.states.size_in_bytes() + 2 * size_of::<Slot>() * self.len()
    }

    #[inline]
    pub fn get(&self, id: StateId) -> &[u8] {
        self.states.get(id.index())
    }

    #[inline]
    fn shard(&self, hash: u32) -> &Shard {
        &self.shards[hash as usize % SHARDS]
    }

    /// Brings the slots of these hashes into the cache. No read depends on another, so they overlap.
    pub fn warm(&self, hashes: impl Iterator<Item = u32>) {
        black_box(hashes.fold(0, |all, hash| {
            let shard = self.shard(hash);
            all ^ shard.slots.get(shard.home(hash)).unwrap_or(&0)
        }));
    }

    #[inline]
    pub fn find(&self, hash: u32, state: &[u8]) -> Option<StateId> {
        self.shard(hash).find(hash, |id| self.get(id) == state)
    }

    /// [`Store::find`] for many states. Each stage reads what the one before has fetched.
    pub fn find_all(&self, look_ups: &mut [LookUp], mut bytes: &[u8]) {
        self.warm(look_ups.iter().map(|it| it.hash));
        let mut likely = Vec::with_capacity(look_ups.len());
        for it in &mut *look_ups {
            it.found = self.shard(it.hash).find(it.hash, |_| true);
            likely.extend(it.found);
        }
        black_box(likely.iter().fold(0, |all, &id| all ^ self.get(id).first().unwrap_or(&0)));
        for it in look_ups {
            let state;
            (state, bytes) = bytes.split_at(it.length as usize);
            if it.found.is_some_and(|id| self.get(id) != state) {
                it.found = self.find(it.hash, state);
            }
        }
    }

    /// Adds a state that is not there.
    #[inline]
    pub fn add(&mut self, hash: u32, state: &[u8]) -> Result<StateId, Limit> {
        let id = StateId(self.len() as u32);
        self.states.push(state)?;
        self.shards[hash as usize % SHARDS].add(Slot::from(hash) << 32 | Slot::from(id.0 + 1));
        Ok(id)
    }

    /// Frees the table, once no state will be looked up again.
    pub fn close(&mut self) {
        self.shards = Default::default();
    }
}

impl Shard {
    /// Slots are in the order of hashes, so that growing reads and writes them in order.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    fn next(&self, position: usize) -> usize {
        (position + 1) & (self.slots.len() - 1)
    }

    /// The first state with this hash that passes the test.
    #[inline]
    fn find(&self, hash: u32, test: impl Fn(StateId) -> bool) -> Option<StateId> {
        let mut position = self.home(hash);
        loop {
            let slot = *self.slots.get(position)?;
            let id = StateId((slot as u32).checked_sub(1)?);
            if (slot >> 32) as u32 == hash && test(id) {
                return Some(id);
            }
            position = self.next(position);
        }
    }

    #[inline]
    fn add(&mut self, slot: Slot) {
        self.used += 1;
        if 4 * self.used > 3 * self.slots.len() {
            self.grow();
        }
        self.place(slot);
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; 8.max(2 * self.slots.len())];
        let slots = std::mem::replace(&mut self.slots, larger);
        slots.into_iter().filter(|&slot| slot != 0).for_each(|slot| self.place(slot));
    }

    #[inline]
    fn place(&mut self, slot: Slot) {
        let mut position = self.home((slot >> 32) as u32);
        while self.slots[position] != 0 {
            position = self.next(position);
        }
        self.slots[position] = slot;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_with_one_hash_are_told_apart() {
        let (mut store, hash) = (Store::default(), |number: u16| u32::from(number / 4) << 20);
        for number in (0..10_000).filter(|number| number % 3 > 0) {
            store.add(hash(number), &number.to_le_bytes()).unwrap();
        }
        let bytes: Vec<u8> = (0..10_000).flat_map(u16::to_le_bytes).collect();
        let look_up = |number| LookUp { hash: hash(number), length: 2, found: None };
        let mut look_ups: Vec<LookUp> = (0..10_000).map(look_up).collect();
        store.find_all(&mut look_ups, &bytes);
        for (number, it) in (0u32..).zip(look_ups) {
            assert_eq!(it.found, (number % 3 > 0).then(|| StateId(number - number / 3 - 1)));
        }
    }
}
