//! The set of packed states, each numbered in the order in which it was found.
//!
//! A search spends most of its time waiting for this table's memory. It is open-addressed with one
//! word per slot, so that a look-up reads one cache line, and [`Store::warm`] can fetch many at once.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::explore::StateId;

/// A state's hash in the high half and its number plus one in the low half, or 0 if empty.
type Slot = u64;

pub struct Store {
    bytes: Vec<u8>,
    /// Where each state's bytes end.
    ends: Vec<usize>,
    /// Never more than three quarters full.
    slots: Vec<Slot>,
}

impl Default for Store {
    fn default() -> Store {
        Store { bytes: Vec::new(), ends: Vec::new(), slots: vec![0; 16] }
    }
}

#[inline]
pub fn hash(state: &[u8]) -> u32 {
    (FxBuildHasher.hash_one(state).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// Lets a large list that is nearly full grow eightfold, if the system allows. Pages that are not
/// yet used cost nothing, while each copy that is outgrown may stay with the allocator.
pub fn reserve_ahead<T>(list: &mut Vec<T>) {
    if list.len() > 1 << 14 && list.len() > list.capacity() / 4 * 3 {
        let _ = list.try_reserve_exact(7 * list.len());
    }
}

impl Store {
    pub fn reserve_ahead(&mut self) {
        reserve_ahead(&mut self.bytes);
        reserve_ahead(&mut self.ends);
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn size_in_bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn get(&self, id: StateId) -> &[u8] {
        let start = id.index().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.bytes[start..self.ends[id.index()]]
    }

    /// Slots are in the order of hashes, so that growing reads and writes them in order.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u128::from(hash) * self.slots.len() as u128) >> 32) as usize
    }

    #[inline]
    fn next(&self, position: usize) -> usize {
        (position + 1) & (self.slots.len() - 1)
    }

    /// Brings the slots of these hashes into the cache. No read depends on another, so they overlap.
    pub fn warm(&self, hashes: impl Iterator<Item = u32>) {
        std::hint::black_box(hashes.fold(0, |all, hash| all ^ self.slots[self.home(hash)]));
    }

    #[inline]
    pub fn find(&self, hash: u32, state: &[u8]) -> Option<StateId> {
        let mut position = self.home(hash);
        loop {
            let slot = self.slots[position];
            let id = StateId((slot as u32).checked_sub(1)?);
            if (slot >> 32) as u32 == hash && self.get(id) == state {
                return Some(id);
            }
            position = self.next(position);
        }
    }

    /// Adds a state that is not there.
    pub fn add(&mut self, hash: u32, state: &[u8]) -> StateId {
        let id = StateId(self.ends.len() as u32);
        self.bytes.extend_from_slice(state);
        self.ends.push(self.bytes.len());
        if 4 * self.len() > 3 * self.slots.len() {
            let larger = vec![0; 2 * self.slots.len()];
            let slots = std::mem::replace(&mut self.slots, larger);
            slots.into_iter().filter(|&slot| slot != 0).for_each(|slot| self.place(slot));
        }
        self.place(Slot::from(hash) << 32 | Slot::from(id.0 + 1));
        id
    }

    #[inline]
    fn place(&mut self, slot: Slot) {
        let mut position = self.home((slot >> 32) as u32);
        while self.slots[position] != 0 {
            position = self.next(position);
        }
        self.slots[position] = slot;
    }

    /// Frees the table, once no state will be looked up again.
    pub fn close(&mut self) {
        self.slots = Store::default().slots;
    }
}
