//! The unordered atoms, with a hash index for each way in which rules look them up.

mod table;

use self::table::Table;
use super::agenda::Agenda;
use super::heap::Heap;
use super::plan::{Index, IndexId, Lookup, Message};
use super::word::{Symbols, Word};
use crate::platform::Growing;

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
        self.tables[index.0].renew(self.places.len());
        let table = &self.tables[index.0];
        let place = match table.index.lookup {
            Lookup::Only | Lookup::Any => return table.find(view, &self.places, key, work),
            Lookup::Next => table.next(view, &self.places, key[0], &key[1..]),
            Lookup::At => Some(key[0].as_count()).filter(|&place| self.places[place] != VACANT),
            Lookup::Waiting => {
                self.agenda.as_ref().and_then(|it| Some(*it.waiting.front()? as usize))
            }
        };
        place.map_or(Found::Nothing, Found::At)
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
                table.activate(view, &self.places, number);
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
