//! Many atoms of one predicate that arrived together. They never change, so bags share them.
//!
//! They become terms only if they are looked through, and are indexed only if they are searched.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::relation::Relation;
use super::{Key, digest};
use crate::lf::{ConstId, Term};

/// This many passes over the rows of a relation take about as long as making terms of them.
const MOST_SCANS: u32 = 32;

/// Atoms, each with the number of its copies.
pub type Counts = IndexMap<Term, usize, FxBuildHasher>;

#[derive(Debug, Default)]
pub struct Heap {
    pub predicate: Option<ConstId>,
    /// The number of distinct atoms.
    pub len: usize,
    pub relation: Option<Relation>,
    /// It is set from the start if there is no relation.
    counts: OnceLock<Counts>,
    scans: AtomicU32,
    digest: OnceLock<u64>,
    /// The hash of each argument with its atom's position, sorted.
    by_argument: OnceLock<Vec<(u64, usize)>>,
}

impl From<Counts> for Heap {
    fn from(counts: Counts) -> Heap {
        let predicate = counts.first().and_then(|(atom, _)| atom.predicate());
        Heap { predicate, len: counts.len(), counts: counts.into(), ..Heap::default() }
    }
}

impl From<Relation> for Heap {
    fn from(relation: Relation) -> Heap {
        let (predicate, len) = (Some(relation.predicate), relation.len());
        Heap { predicate, len, relation: Some(relation), ..Heap::default() }
    }
}

impl Heap {
    pub fn counts(&self) -> &Counts {
        self.counts.get_or_init(|| {
            let relation = self.relation.as_ref().expect("a heap has counts or a relation");
            (0..self.len).map(|row| (relation.atom(row), 1)).collect()
        })
    }

    /// The number of copies of all its atoms.
    pub fn copies(&self) -> usize {
        if self.relation.is_some() { self.len } else { self.counts().values().sum() }
    }

    /// Whether the atom is there, if that is best found from the rows.
    pub fn scan(&self, atom: &Term) -> Option<bool> {
        let relation = self.relation.as_ref().filter(|_| self.counts.get().is_none())?;
        let spine = atom.as_app()?.1;
        (self.scans.fetch_add(1, Relaxed) < MOST_SCANS).then(|| relation.has(spine))
    }

    pub fn digest(&self) -> u64 {
        let parts = || self.counts().iter().map(|(atom, &count)| digest(atom, count as isize));
        *self.digest.get_or_init(|| parts().fold(0, u64::wrapping_add))
    }

    /// The positions of the atoms under a key.
    pub fn under(&self, key: Key) -> impl Iterator<Item = usize> {
        let with_argument = key.1.into_iter().flat_map(|hash| {
            let index = self.by_argument.get_or_init(|| {
                let hashes =
                    |(at, atom)| Key::arguments(atom).filter_map(move |key| Some((key.1?, at)));
                let mut index: Vec<_> = self.counts().keys().enumerate().flat_map(hashes).collect();
                index.sort_unstable();
                index
            });
            let from = &index[index.partition_point(|entry| entry.0 < hash)..];
            from.iter().take_while(move |entry| entry.0 == hash).map(|entry| entry.1)
        });
        (0..if key.1.is_none() { self.len } else { 0 }).chain(with_argument)
    }
}
