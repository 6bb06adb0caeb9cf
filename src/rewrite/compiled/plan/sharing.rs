//! Lets the paths of a decision tree meet again, for a back end that writes the whole tree out.
//!
//! Rows with unrelated guards are in the same situation after many different tests, so as a tree
//! they take exponential room. Invariant: a block is used again only where the same rows have the
//! same guards left, and each value that it reads from an earlier block is in the same slot.

use rustc_hash::FxHashMap;

use super::code::BlockId;
use super::tree::Candidate;
use super::values::ValueId;

/// A value, and the slot from which it is read.
type Read = (ValueId, usize);

#[derive(Default)]
pub struct Sharing {
    built: FxHashMap<Vec<Candidate>, Vec<(Vec<Read>, BlockId)>>,
    /// What the blocks that are being built have read so far.
    reads: Vec<Read>,
}

impl Sharing {
    pub fn note(&mut self, value: ValueId, slot: usize) {
        self.reads.push((value, slot));
    }

    /// A block for these candidates that can follow when the values are in these slots.
    pub fn find(
        &mut self,
        candidates: &[Candidate],
        slots: &FxHashMap<ValueId, usize>,
    ) -> Option<BlockId> {
        let is_in_place = |(value, slot): &Read| slots.get(value) == Some(slot);
        let (reads, block) =
            self.built.get(candidates)?.iter().find(|(reads, _)| reads.iter().all(is_in_place))?;
        self.reads.extend(reads);
        Some(*block)
    }

    /// Marks the beginning of a block, for [`Sharing::keep`].
    pub fn mark(&self) -> usize {
        self.reads.len()
    }

    /// Keeps a block that fills the slots from `first_own` on.
    pub fn keep(
        &mut self,
        candidates: Vec<Candidate>,
        block: BlockId,
        mark: usize,
        first_own: usize,
    ) {
        let mut reads = self.reads.split_off(mark);
        reads.retain(|&(_, slot)| slot < first_own);
        reads.sort_unstable_by_key(|&(_, slot)| slot);
        reads.dedup();
        self.reads.extend(&reads);
        self.built.entry(candidates).or_default().push((reads, block));
    }
}
