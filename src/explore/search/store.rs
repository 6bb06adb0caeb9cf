//! The set of packed states, each numbered in the order in which it was found.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::explore::StateId;

#[derive(Default)]
pub struct Store {
    bytes: Vec<u8>,
    /// Where each state's bytes end.
    ends: Vec<usize>,
    /// A hash is kept beside each number, so that growing reads no state.
    table: HashTable<(u32, StateId)>,
}

#[inline]
pub fn hash(state: &[u8]) -> u32 {
    (FxBuildHasher.hash_one(state).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// The table takes its position from the low bits of a hash and its tag from the high ones.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Store {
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

    #[inline]
    pub fn find(&self, hash: u32, state: &[u8]) -> Option<StateId> {
        let is_it = |&(other, id): &(u32, StateId)| other == hash && self.get(id) == state;
        self.table.find(spread(hash), is_it).map(|&(_, id)| id)
    }

    /// Adds a state that is not there.
    pub fn add(&mut self, hash: u32, state: &[u8]) -> StateId {
        let id = StateId(self.ends.len() as u32);
        self.bytes.extend_from_slice(state);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(spread(hash), (hash, id), |&(hash, _)| spread(hash));
        id
    }

    /// Frees the table, once no state will be looked up again.
    pub fn close(&mut self) {
        self.table = HashTable::new();
    }
}
