//! The unordered atoms, with a hash index for each way in which rules look them up.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::heap::Heap;
use super::plan::{Index, IndexId};
use super::word::{Symbols, Word};

/// Keys that agree on this many nodes share a bucket.
const HASHED_NODES: usize = 256;

/// An odd word, which no atom is.
const VACANT: Word = Word(1);

#[derive(Default)]
pub struct Store {
    /// An atom keeps its place for as long as it is there.
    pub places: Vec<Word>,
    vacant: Vec<usize>,
    tables: Vec<Table>,
}

struct Table {
    index: Index,
    buckets: FxHashMap<u64, SmallVec<[u32; 4]>>,
}

/// What is needed to read words.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub symbols: &'a Symbols,
    pub heap: &'a Heap,
}

pub enum Found {
    Nothing,
    At(usize),
    Several,
}

impl View<'_> {
    #[inline]
    fn hash(self, key: impl Iterator<Item = Word>) -> u64 {
        let mut hasher = FxHasher::default();
        key.for_each(|word| self.heap.hash(self.symbols, word, HASHED_NODES, true, &mut hasher));
        hasher.finish()
    }
}

impl Table {
    fn key<'a>(&'a self, view: View<'a>, atom: Word) -> impl Iterator<Item = Word> + 'a {
        self.index.positions.iter().map(move |&position| view.heap.field(atom, position))
    }

    fn add(&mut self, view: View<'_>, atom: Word, place: usize) {
        if atom.tag() == self.index.predicate {
            self.buckets.entry(view.hash(self.key(view, atom))).or_default().push(place as u32);
        }
    }

    fn remove(&mut self, view: View<'_>, atom: Word, place: usize) {
        if atom.tag() != self.index.predicate {
            return;
        }
        let hash = view.hash(self.key(view, atom));
        let Some(bucket) = self.buckets.get_mut(&hash) else { return };
        if let Some(position) = bucket.iter().rposition(|&other| other as usize == place) {
            bucket.swap_remove(position);
        }
        if bucket.is_empty() {
            self.buckets.remove(&hash);
        }
    }
}

impl Store {
    /// Builds the tables for those of the plan's indexes that are new.
    pub fn index<'a>(&mut self, view: View<'_>, indexes: impl Iterator<Item = &'a Index>) {
        for index in indexes.skip(self.tables.len()) {
            let mut table = Table { index: index.clone(), buckets: FxHashMap::default() };
            self.places.iter().enumerate().for_each(|(place, &atom)| table.add(view, atom, place));
            self.tables.push(table);
        }
    }

    pub fn clear(&mut self) {
        self.places.clear();
        self.vacant.clear();
        self.tables.iter_mut().for_each(|table| table.buckets.clear());
    }

    pub fn atoms(&self) -> impl Iterator<Item = Word> {
        self.places.iter().copied().filter(|&atom| atom != VACANT)
    }

    pub fn count(&self) -> usize {
        self.places.len() - self.vacant.len()
    }

    pub fn find(&self, view: View<'_>, index: IndexId, key: &[Word], work: &mut i64) -> Found {
        let table = &self.tables[index.0];
        let bucket = table.buckets.get(&view.hash(key.iter().copied()));
        let mut matches = bucket.into_iter().flatten().filter(|&&place| {
            let mut pairs = table.key(view, self.places[place as usize]).zip(key);
            pairs.all(|(held, &sought)| {
                held == sought || view.heap.equal(view.symbols, held, sought, work)
            })
        });
        match (matches.next(), matches.next()) {
            (None, _) => Found::Nothing,
            (Some(&place), None) => Found::At(place as usize),
            _ => Found::Several,
        }
    }

    pub fn add(&mut self, view: View<'_>, atom: Word) {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.places.push(VACANT);
            self.places.len() - 1
        });
        self.places[place] = atom;
        self.tables.iter_mut().for_each(|table| table.add(view, atom, place));
    }

    /// Adds a persistent atom, unless it is there. `index` is on all of its arguments.
    pub fn add_once(&mut self, view: View<'_>, index: IndexId, atom: Word, work: &mut i64) {
        if let Found::Nothing = self.find(view, index, view.heap.fields(view.symbols, atom), work) {
            self.add(view, atom);
        }
    }

    pub fn remove(&mut self, view: View<'_>, place: usize) {
        let atom = std::mem::replace(&mut self.places[place], VACANT);
        self.tables.iter_mut().for_each(|table| table.remove(view, atom, place));
        self.vacant.push(place);
    }

    /// Puts an atom of the same predicate in the place of another. Writing to a cell moves no key.
    pub fn replace(&mut self, view: View<'_>, place: usize, atom: Word) {
        let old = std::mem::replace(&mut self.places[place], atom);
        for table in self.tables.iter_mut().filter(|table| table.index.predicate == atom.tag()) {
            if !table.key(view, old).eq(table.key(view, atom)) {
                table.remove(view, old, place);
                table.add(view, atom, place);
            }
        }
    }
}
