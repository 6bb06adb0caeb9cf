//! The unordered atoms, with a hash index for each way in which rules look them up.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::heap::Heap;
use super::plan::{Index, IndexId};
use super::word::{Symbols, Tag, Word};

/// Keys that agree on this many nodes share a chain.
const HASHED_NODES: usize = 256;

/// This many numbers in a row have their chains in a row.
const NEIGHBOURS: usize = 256;

/// An odd word, which no atom is.
const VACANT: Word = Word(1);

#[derive(Default)]
pub struct Store {
    /// An atom keeps its place for as long as it is there.
    pub places: Vec<Word>,
    vacant: Vec<usize>,
    tables: Vec<Table>,
}

/// A chained hash table whose links are places, so that it holds no word for the collector to move.
struct Table {
    index: Index,
    /// The first place of each chain. Their number is a power of two.
    chains: Vec<u32>,
    /// By place. Only those of the table's atoms are meaningful.
    links: Vec<Link>,
    count: usize,
}

#[derive(Clone, Copy, Default)]
struct Link {
    hash: u32,
    next: u32,
}

const END: u32 = u32::MAX;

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
    /// Numbers and names that are close get chains that are close, as cells made together are
    /// mostly used together.
    #[inline]
    fn hash(self, key: impl Iterator<Item = Word>) -> u32 {
        let (mut hasher, mut offset) = (FxHasher::default(), 0);
        for word in key {
            if word.is_small() || word.tag() == Tag::FRESH {
                let number = if word.is_small() { word.as_count() } else { word.address() };
                hasher.write_usize(number / NEIGHBOURS);
                offset = offset * NEIGHBOURS as u32 % 65_521 + (number % NEIGHBOURS) as u32;
            } else {
                self.heap.hash(self.symbols, word, HASHED_NODES, true, &mut hasher);
            }
        }
        (hasher.finish() as u32).wrapping_add(offset)
    }
}

impl Table {
    fn new(index: Index) -> Table {
        Table { index, chains: vec![END; 8], links: Vec::new(), count: 0 }
    }

    #[inline]
    fn key<'a>(&'a self, view: View<'a>, atom: Word) -> impl Iterator<Item = Word> + 'a {
        self.index.positions.iter().map(move |&position| view.heap.field(atom, position))
    }

    #[inline]
    fn chain(&self, hash: u32) -> usize {
        hash as usize & (self.chains.len() - 1)
    }

    fn link(&mut self, place: u32, hash: u32) {
        let chain = self.chain(hash);
        self.links[place as usize] = Link { hash, next: self.chains[chain] };
        self.chains[chain] = place;
    }

    fn add(&mut self, view: View<'_>, atom: Word, place: usize) {
        if atom.tag() != self.index.predicate {
            return;
        }
        if self.links.len() <= place {
            self.links.resize(place + 1, Link::default());
        }
        self.link(place as u32, view.hash(self.key(view, atom)));
        self.count += 1;
        if 2 * self.count > self.chains.len() {
            let larger = vec![END; 2 * self.chains.len()];
            for mut place in std::mem::replace(&mut self.chains, larger) {
                while let Some(&Link { hash, next }) = self.links.get(place as usize) {
                    self.link(std::mem::replace(&mut place, next), hash);
                }
            }
        }
    }

    fn remove(&mut self, atom: Word, place: usize) {
        if atom.tag() != self.index.predicate {
            return;
        }
        let Link { hash, next } = self.links[place];
        let chain = self.chain(hash);
        let mut before = self.chains[chain] as usize;
        if before == place {
            self.chains[chain] = next;
        } else {
            while self.links[before].next as usize != place {
                before = self.links[before].next as usize;
            }
            self.links[before].next = next;
        }
        self.count -= 1;
    }
}

impl Store {
    /// Builds the tables for those of the plan's indexes that are new.
    pub fn index<'a>(&mut self, view: View<'_>, indexes: impl Iterator<Item = &'a Index>) {
        for index in indexes.skip(self.tables.len()) {
            let mut table = Table::new(index.clone());
            self.places.iter().enumerate().for_each(|(place, &atom)| table.add(view, atom, place));
            self.tables.push(table);
        }
    }

    pub fn clear(&mut self) {
        self.places.clear();
        self.vacant.clear();
        self.tables.iter_mut().for_each(|table| *table = Table::new(table.index.clone()));
    }

    pub fn atoms(&self) -> impl Iterator<Item = Word> {
        self.places.iter().copied().filter(|&atom| atom != VACANT)
    }

    pub fn count(&self) -> usize {
        self.places.len() - self.vacant.len()
    }

    #[inline]
    pub fn find(&self, view: View<'_>, index: IndexId, key: &[Word], work: &mut i64) -> Found {
        let (table, hash) = (&self.tables[index.0], view.hash(key.iter().copied()));
        let (mut place, mut found) = (table.chains[table.chain(hash)] as usize, Found::Nothing);
        while let Some(link) = table.links.get(place) {
            let is_sought = |(held, &sought): (Word, &Word)| {
                held == sought || view.heap.equal(view.symbols, held, sought, work)
            };
            if link.hash == hash && table.key(view, self.places[place]).zip(key).all(is_sought) {
                found = match found {
                    _ if table.index.takes_any => return Found::At(place),
                    Found::Nothing => Found::At(place),
                    _ => return Found::Several,
                };
            }
            place = link.next as usize;
        }
        found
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

    pub fn remove(&mut self, place: usize) {
        let atom = std::mem::replace(&mut self.places[place], VACANT);
        self.tables.iter_mut().for_each(|table| table.remove(atom, place));
        self.vacant.push(place);
    }

    /// Puts an atom of the same predicate in the place of another. Writing to a cell moves no key.
    pub fn replace(&mut self, view: View<'_>, place: usize, atom: Word) {
        let old = std::mem::replace(&mut self.places[place], atom);
        for table in self.tables.iter_mut().filter(|table| table.index.predicate == atom.tag()) {
            if table.key(view, old).zip(table.key(view, atom)).any(|(old, new)| old != new) {
                table.remove(old, place);
                table.add(view, atom, place);
            }
        }
    }
}
