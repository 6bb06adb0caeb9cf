//! The unordered atoms, with a hash index for each way in which rules look them up.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::agenda::Agenda;
use super::heap::Heap;
use super::plan::{Index, IndexId, Lookup, Message};
use super::word::{Symbols, Tag, Word};
use crate::platform::Growing;

/// Keys that agree on this many nodes share a chain. A table looks further, up to the second number,
/// each time that so many different keys have.
const HASHED_NODES: usize = 256;
const MOST_HASHED_NODES: usize = 1 << 16;
const MOST_CLASHES: usize = 4;

/// A table that is half full gets so many times the chains.
const GROWTH: usize = 4;

/// This many numbers in a row have their chains in a row.
const NEIGHBOURS: usize = 256;

/// The least that a search adds to a table's credit.
const CREDIT: usize = 1024;

/// An odd word, which no atom is.
const VACANT: Word = Word(1);

/// The place from which [`Lookup::Next`] finds the first atom.
pub const BEFORE_FIRST: Word = Word(u64::MAX);

#[derive(Default)]
pub struct Store {
    /// An atom keeps its place for as long as it is there.
    pub places: Vec<Word>,
    /// No place below this was written since the last collection.
    pub unchanged: usize,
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
    hashed_nodes: usize,
    /// How often a key had the hash of another, since `hashed_nodes` last grew.
    clashes: usize,
    /// Of a table for loops: how many more atoms it takes with no search before it is emptied, to be
    /// built again if one comes. An index of derived facts is often needed only for the given ones.
    credit: usize,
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

impl Table {
    fn new(index: Index) -> Table {
        let (chains, links) = (vec![END; 8], Vec::new());
        Table { index, chains, links, count: 0, hashed_nodes: HASHED_NODES, clashes: 0, credit: 0 }
    }

    /// The hash of a key, and whether it is of all its nodes. Numbers and names that are close get
    /// chains that are close, as cells made together are mostly used together.
    #[inline]
    fn hash(&self, view: View<'_>, key: impl Iterator<Item = Word>) -> (u32, bool) {
        let (mut hasher, mut offset, mut is_whole) = (FxHasher::default(), 0, true);
        for word in key {
            if word.is_small() || word.tag() == Tag::FRESH {
                let number = if word.is_small() { word.as_count() } else { word.address() };
                hasher.write_usize(number / NEIGHBOURS);
                offset = offset * NEIGHBOURS as u32 % 65_521 + (number % NEIGHBOURS) as u32;
            } else {
                is_whole &=
                    view.heap.hash(view.symbols, word, self.hashed_nodes, true, &mut hasher);
            }
        }
        ((hasher.finish() as u32).wrapping_add(offset), is_whole)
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

    fn is_dormant(&self) -> bool {
        self.is_for_loops() && self.credit == 0
    }

    fn add(&mut self, view: View<'_>, places: &[Word], place: usize) {
        let atom = places[place];
        if atom.tag() != self.index.predicate {
            return;
        }
        if self.links.len() <= place {
            self.links.make_room(place + 1 - self.links.len());
            self.links.resize(place + 1, Link::default());
        }
        let (hash, is_whole) = self.hash(view, self.key(view, atom));
        self.link(place as u32, hash);
        self.count += 1;
        if !is_whole && self.hashed_nodes < MOST_HASHED_NODES {
            self.heed_clash(view, places, place);
        }
        if 2 * self.count > self.chains.len() {
            self.relink(GROWTH * self.chains.len(), |table, place| table.links[place].hash);
        }
    }

    /// Hashes more of each key, if too many new ones have been told from others only by comparing.
    #[cold]
    fn heed_clash(&mut self, view: View<'_>, places: &[Word], place: usize) {
        let Link { hash, next, .. } = self.links[place];
        let differ = |(new, old)| !view.heap.equal(view.symbols, new, old, &mut 0);
        let clashes = self.links.get(next as usize).is_some_and(|link| link.hash == hash)
            && self.key(view, places[place]).zip(self.key(view, places[next as usize])).any(differ);
        self.clashes += usize::from(clashes);
        if self.clashes > MOST_CLASHES {
            (self.clashes, self.hashed_nodes) = (0, 4 * self.hashed_nodes);
            self.relink(self.chains.len(), |table, place| {
                table.hash(view, table.key(view, places[place])).0
            });
        }
    }

    fn relink(&mut self, chains: usize, hash: impl Fn(&Table, usize) -> u32) {
        for mut place in std::mem::replace(&mut self.chains, vec![END; chains]) {
            while let Some(&Link { next, .. }) = self.links.get(place as usize) {
                self.link(place, hash(self, place as usize));
                place = next;
            }
        }
    }

    fn remove(&mut self, atom: Word, place: usize) {
        if atom.tag() != self.index.predicate || self.is_dormant() {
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
            if !table.is_dormant() {
                (0..self.places.len()).for_each(|place| table.add(view, &self.places, place));
            }
            self.tables.push(table);
        }
    }

    /// Builds a table for loops, which is paid for by as many new atoms before it is emptied again.
    #[cold]
    fn wake(&mut self, view: View<'_>, index: IndexId) {
        let Store { places, tables, agenda, .. } = self;
        let active =
            (0..places.len()).filter(|&at| agenda.as_ref().is_none_or(|it| it.is_active(at)));
        active.for_each(|place| tables[index.0].add(view, places, place));
    }

    /// The places that a collection must look at.
    pub fn roots(&mut self, whole: bool) -> &mut [Word] {
        let unchanged = std::mem::replace(&mut self.unchanged, self.places.len());
        &mut self.places[if whole { 0 } else { unchanged }..]
    }

    pub fn clear(&mut self) {
        self.places.clear();
        self.unchanged = 0;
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
    pub fn find(&mut self, view: View<'_>, index: IndexId, key: &[Word], work: &mut i64) -> Found {
        if self.tables[index.0].is_dormant() {
            self.wake(view, index);
        }
        self.tables[index.0].credit = CREDIT + self.places.len();
        let table = &self.tables[index.0];
        let place = match table.index.lookup {
            Lookup::Only | Lookup::Any => return self.find_by_key(view, table, key, work),
            Lookup::Next => self.next(view, table, key[0], &key[1..]),
            Lookup::At => Some(key[0].as_count()).filter(|&place| self.places[place] != VACANT),
            Lookup::Waiting => {
                self.agenda.as_ref().and_then(|it| Some(*it.waiting.front()? as usize))
            }
        };
        place.map_or(Found::Nothing, Found::At)
    }

    /// The next atom after `cursor` whose key hashes as this one does.
    #[inline]
    fn next(&self, view: View<'_>, table: &Table, cursor: Word, key: &[Word]) -> Option<usize> {
        let Link { hash, mut next, .. } =
            table.links.get(cursor.as_count()).copied().unwrap_or_else(|| {
                let hash = table.hash(view, key.iter().copied()).0;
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
        let hash = table.hash(view, key.iter().copied()).0;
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
            self.places.make_room(1);
            self.places.push(VACANT);
            self.places.len() - 1
        });
        self.unchanged = self.unchanged.min(place);
        self.places[place] = atom;
        self.tables
            .iter_mut()
            .filter(|it| !it.is_for_loops())
            .for_each(|table| table.add(view, &self.places, place));
        self.agenda.iter_mut().for_each(|agenda| agenda.add(place));
    }

    /// Takes a message from a run of joins.
    #[inline]
    pub fn hear(&mut self, view: View<'_>, message: Message, number: usize) {
        let Some(agenda) = &mut self.agenda else { return };
        agenda.hear(message, number);
        if message == Message::Activate {
            self.vacant.append(&mut agenda.freed);
            let predicate = self.places[number].tag();
            for table in self.tables.iter_mut().filter(|it| it.index.predicate == predicate) {
                match table.credit {
                    _ if !table.is_for_loops() => {}
                    0 => {}
                    // No loop is under way when an atom becomes active.
                    1 => *table = Table::new(table.index.clone()),
                    _ => {
                        table.credit -= 1;
                        table.add(view, &self.places, number);
                    }
                }
            }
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
        self.unchanged = self.unchanged.min(place);
        for table in self.tables.iter_mut().filter(|table| table.index.predicate == atom.tag()) {
            if table.key(view, old).zip(table.key(view, atom)).any(|(old, new)| old != new) {
                table.remove(old, place);
                table.add(view, &self.places, place);
            }
        }
    }
}
