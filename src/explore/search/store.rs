//! The set of packed states, each numbered in the order in which it was found.

use std::hint::black_box;

use super::rows::Rows;
use super::slots::Slots;
use crate::explore::StateId;
use crate::limits::Limit;

#[derive(Default)]
pub struct Store {
    states: Rows,
    slots: Slots,
}

/// A search for one packed state among many that lie in one buffer.
#[derive(Clone, Copy)]
pub struct LookUp {
    pub hash: u32,
    /// The length of its bytes, which follow those of the state before.
    pub length: u32,
    pub found: Option<StateId>,
}

impl Store {
    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn size_in_bytes(&self) -> usize {
        self.states.size_in_bytes() + 2 * size_of::<u64>() * self.len()
    }

    #[inline]
    pub fn get(&self, id: StateId) -> &[u8] {
        self.states.get(id.index())
    }

    /// Brings the slots of these hashes into the cache.
    pub fn warm(&self, hashes: impl Iterator<Item = u32>) {
        self.slots.warm(hashes);
    }

    #[inline]
    pub fn find(&self, hash: u32, state: &[u8]) -> Option<StateId> {
        self.slots.find(hash, |id| self.get(StateId(id)) == state).map(StateId)
    }

    /// [`Store::find`] for many states. Each stage reads what the one before has fetched.
    pub fn find_all(&self, look_ups: &mut [LookUp], mut bytes: &[u8]) {
        self.warm(look_ups.iter().map(|it| it.hash));
        let mut likely = Vec::with_capacity(look_ups.len());
        for it in &mut *look_ups {
            it.found = self.slots.find(it.hash, |_| true).map(StateId);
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
        self.slots.add(hash, id.0);
        Ok(id)
    }

    /// Uses up a number.
    pub fn skip(&mut self) -> Result<(), Limit> {
        self.states.push(&[])
    }

    /// Frees the table, once no state will be looked up again.
    pub fn close(&mut self) {
        self.slots = Slots::default();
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
