//! The unordered atoms, with a hash index for each way in which rules look them up.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::agenda::Agenda;
use super::heap::Heap;
use super::plan::{Index, IndexId, Lookup, Message};
use super::word::{Symbols, Tag, Word};

/// Keys that agree on this many nodes share a chain.
const HASHED_NODES: usize = 256;

/// This many numbers in a row have their chains in a row.
const NEIGHBOURS: usize = 256;

/// An odd word, which no atom is.
const VACANT: Word = Word(1);

/// The place from which [`Lookup::Next`] finds the first atom.
pub const BEFORE_FIRST: Word = Word(u64::MAX);

#[derive(Default)]
pub struct Store {
    /// An atom keeps its place for as long as it is there.
    pub places: Vec<Word>,
    vacant: Vec<usize>,
    tables: Vec<Table>,
    /// In a run of joins.
    pub agenda: Option<Agenda>,
}

/// A chained hash table whose links are places, so that it holds no word for the collector to move.
struct Table {
    index: Index,
    /// The first place of each chain. Their number is a power of two.
    chains: Vec<u32>,
    /// By place. Only those of the table's atoms are meaningful, and the `next` of one just removed.
    links: Vec<Link>,
    count: usize,
}

#[derive(Clone, Copy, Default)]
struct Link {
    hash: u32,
    next: u32,
    previous: u32,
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
        let next = std::mem::replace(&mut self.chains[chain], place);
        self.links[place as usize] = Link { hash, next, previous: END };
        if let Some(link) = self.links.get_mut(next as usize) {
            link.previous = place;
        }
    }

    /// Whether it holds only the atoms that have been active.
    fn is_for_loops(&self) -> bool {
        self.index.lookup == Lookup::Next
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
                while let Some(&Link { hash, next, .. }) = self.links.get(place as usize) {
                    self.link(std::mem::replace(&mut place, next), hash);
                }
            }
        }
    }

    fn remove(&mut self, atom: Word, place: usize) {
        if atom.tag() != self.index.predicate {
            return;
        }
        let Link { hash, next, previous } = self.links[place];
        let chain = self.chain(hash);
        *self.links.get_mut(previous as usize).map_or(&mut self.chains[chain], |it| &mut it.next) =
            next;
        if let Some(link) = self.links.get_mut(next as usize) {
            link.previous = previous;
        }
        self.count -= 1;
    }
}

impl Store {
    /// Builds the tables for those of the plan's indexes that are new.
    pub fn index<'a>(&mut self, view: View<'_>, indexes: impl Iterator<Item = &'a Index>) {
        for index in indexes.skip(self.tables.len()) {
            let mut table = Table::new(index.clone());
            let agenda = self.agenda.as_ref().filter(|_| table.is_for_loops());
            let held = self
                .places
                .iter()
                .enumerate()
                .filter(|(place, _)| agenda.is_none_or(|it| it.is_active(*place)));
            held.for_each(|(place, &atom)| table.add(view, atom, place));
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
        self.places.len() - self.vacant.len() - self.agenda.as_ref().map_or(0, |it| it.freed.len())
    }

    #[inline]
    pub fn find(&self, view: View<'_>, index: IndexId, key: &[Word], work: &mut i64) -> Found {
        let table = &self.tables[index.0];
        let place = match table.index.lookup {
            Lookup::Only | Lookup::Any => return self.find_by_key(view, table, key, work),
            Lookup::Next => self.next(view, table, key[0], &key[1..]),
            Lookup::At => Some(key[0].as_count()).filter(|&place| self.places[place] != VACANT),
            Lookup::Waiting => self.agenda.as_ref().and_then(|it| it.waiting.front().copied()),
        };
        place.map_or(Found::Nothing, Found::At)
    }

    /// The next atom after `cursor` whose key hashes as this one does.
    #[inline]
    fn next(&self, view: View<'_>, table: &Table, cursor: Word, key: &[Word]) -> Option<usize> {
        let Link { hash, mut next, .. } =
            table.links.get(cursor.as_count()).copied().unwrap_or_else(|| {
                let hash = view.hash(key.iter().copied());
                Link { hash, next: table.chains[table.chain(hash)], previous: END }
            });
        loop {
            let link = table.links.get(next as usize)?;
            if link.hash == hash && self.places[next as usize] != VACANT {
                return Some(next as usize);
            }
            next = link.next;
        }
    }

    #[inline]
    fn find_by_key(&self, view: View<'_>, table: &Table, key: &[Word], work: &mut i64) -> Found {
        let hash = view.hash(key.iter().copied());
        let (mut place, mut found) = (table.chains[table.chain(hash)] as usize, Found::Nothing);
        while let Some(link) = table.links.get(place) {
            let is_sought = |(held, &sought): (Word, &Word)| {
                held == sought || view.heap.equal(view.symbols, held, sought, work)
            };
            if link.hash == hash && table.key(view, self.places[place]).zip(key).all(is_sought) {
                found = match found {
                    _ if table.index.lookup == Lookup::Any => return Found::At(place),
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
        self.tables
            .iter_mut()
            .filter(|it| !it.is_for_loops())
            .for_each(|table| table.add(view, atom, place));
        self.agenda.iter_mut().for_each(|agenda| agenda.add(place));
    }

    /// Takes a message from a run of joins.
    #[inline]
    pub fn hear(&mut self, view: View<'_>, message: Message, number: usize) {
        let Some(agenda) = &mut self.agenda else { return };
        agenda.hear(message, number);
        if message == Message::Activate {
            self.vacant.append(&mut agenda.freed);
            let tables = self.tables.iter_mut().filter(|it| it.is_for_loops());
            tables.for_each(|table| table.add(view, self.places[number], number));
        }
    }

    /// Adds a persistent atom, unless it is there. `index` is on all of its arguments.
    pub fn add_once(&mut self, view: View<'_>, index: IndexId, atom: Word, work: &mut i64) {
        if let Found::Nothing = self.find(view, index, view.heap.fields(view.symbols, atom), work) {
            self.add(view, atom);
        } else {
            self.hear(view, Message::Kept, 0);
        }
    }

    pub fn remove(&mut self, place: usize) {
        let atom = std::mem::replace(&mut self.places[place], VACANT);
        self.tables.iter_mut().for_each(|table| table.remove(atom, place));
        self.agenda.as_mut().map_or(&mut self.vacant, |it| &mut it.freed).push(place);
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
