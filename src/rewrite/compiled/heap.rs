//! The heap: bump allocation and a generational copying collector.
//!
//! Invariants: only a cell is ever given a new pointer. So any other object points to older ones, and
//! the young generation can be collected knowing only which cells were written. Every word of an
//! object is tagged, so the collector scans without knowing where objects begin. It runs between
//! steps, when the machine holds every root.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};
use smallvec::SmallVec;

use super::literals::Literals;
use super::word::{Symbols, Tag, Word};
use crate::platform::Growing;

/// Past this many nodes, sharing may be hiding an exponential tree, so equality remembers its pairs.
const PLAINLY_COMPARED: usize = 1 << 14;

/// The nursery grows where it holds fewer words than the first for each that survives, and shrinks
/// back into the cache where it holds more than the second.
const FEW_DIE: usize = 12;
const MANY_DIE: usize = 256;
const MOST_DOUBLINGS: u32 = 5;

/// No object lies below this, so that the address 0 means that a word has none.
const FIRST: usize = 1;

/// A cell is a header and a content. The header holds the cell's name above two bits, the higher of
/// which says that the collector needs no telling of a write: it knows, or the cell is new.
pub const CONTENT: usize = 1;
pub const NAME_SHIFT: u32 = 2;
pub const REMEMBERED: u64 = 0b10;

/// The header of a new cell.
pub fn cell_header(name: usize) -> Word {
    Word((name as u64) << NAME_SHIFT | REMEMBERED | 1)
}

pub struct Heap {
    /// At least `limit` long.
    pub words: Vec<Word>,
    /// The first free address.
    pub top: usize,
    /// A collection is due when `top` passes this.
    pub limit: usize,
    /// Objects below this address are pinned: they never move or die, and point only to each other.
    pub floor: usize,
    /// Objects below this address have survived a collection.
    young: usize,
    /// What the last collection of the whole heap left.
    live: usize,
    /// How often the nursery should be doubled, for most of its objects to have time to die.
    pub doublings: u32,
    survivors: Vec<Word>,
    pub literals: Literals,
    /// The addresses of the cells that were written since the last collection.
    remembered: Vec<usize>,
    /// The names of the watched cells that were written. Those below `watched` are watched.
    pub written: FxHashSet<u32>,
    pub watched: u32,
}

impl Default for Heap {
    fn default() -> Heap {
        let words = vec![Word::default(); FIRST];
        let (survivors, literals, remembered, written) = Default::default();
        Heap {
            words,
            top: FIRST,
            limit: FIRST,
            floor: FIRST,
            young: FIRST,
            live: 0,
            doublings: 0,
            survivors,
            literals,
            remembered,
            written,
            watched: 0,
        }
    }
}

impl Heap {
    #[inline]
    pub fn allocate(&mut self, tag: Tag, fields: impl ExactSizeIterator<Item = Word>) -> Word {
        let (address, end) = (self.top, self.top + fields.len());
        if end > self.words.len() {
            self.words.resize(end + 64, Word::default());
        }
        self.words[address..end].iter_mut().zip(fields).for_each(|(place, field)| *place = field);
        self.top = end;
        Word::new(tag, if end == address { 0 } else { address })
    }

    #[inline]
    pub fn field(&self, word: Word, position: usize) -> Word {
        self.words[word.address() + position]
    }

    #[inline]
    pub fn fields(&self, symbols: &Symbols, word: Word) -> &[Word] {
        let length = if word.is_immediate() { 0 } else { symbols.arity(word.tag()) };
        if length == 0 { &[] } else { &self.words[word.address()..][..length] }
    }

    /// Whether a word was surely made before an object. The young ones lie in the order of their making.
    #[inline]
    pub fn is_known_older(&self, word: Word, object: Word) -> bool {
        object.address() >= self.young && word.address() < object.address()
    }

    /// A cell whose first write will be noticed.
    pub fn allocate_cell(&mut self, tag: Tag, name: u32) -> Word {
        let header = Word(cell_header(name as usize).0 & !REMEMBERED);
        self.allocate(tag, [header, Word::count(0)].into_iter())
    }

    pub fn name(&self, cell: Word) -> u32 {
        (self.field(cell, 0).0 >> NAME_SHIFT) as u32
    }

    #[inline]
    pub fn write(&mut self, cell: Word, content: Word) {
        self.words[cell.address() + CONTENT] = content;
        if self.field(cell, 0).0 & REMEMBERED == 0 {
            self.words[cell.address()].0 |= REMEMBERED;
            self.remembered.push(cell.address());
            let name = self.name(cell);
            self.written.extend((name < self.watched).then_some(name));
        }
    }

    /// Equality of terms. `work` goes down by the number of nodes visited.
    pub fn equal(&self, symbols: &Symbols, left: Word, right: Word, work: &mut i64) -> bool {
        let mut pending: SmallVec<[(Word, Word); 16]> = SmallVec::new();
        let (mut visited, mut compared) = (0, FxHashSet::default());
        let mut next = Some((left, right));
        while let Some((left, right)) = next.take().or_else(|| pending.pop()) {
            if left == right {
                continue;
            }
            if left.is_immediate()
                || right.is_immediate()
                || left.tag().is_numbered()
                || symbols.has_identity(left)
                || symbols.class(left.tag()) != symbols.class(right.tag())
            {
                return false;
            }
            (visited, *work) = (visited + 1, *work - 1);
            if visited > PLAINLY_COMPARED && !compared.insert((left, right)) {
                continue;
            }
            let pairs = self.fields(symbols, left).iter().zip(self.fields(symbols, right));
            for (&left, &right) in pairs.rev().filter(|(left, right)| left != right) {
                next.replace((left, right)).into_iter().for_each(|later| pending.push(later));
            }
        }
        true
    }

    /// Hashes the first `most` nodes, in a way that equal terms agree on, and says if that was all.
    /// Fresh names all hash alike unless they are `told_apart`.
    #[inline]
    pub fn hash(
        &self,
        symbols: &Symbols,
        word: Word,
        most: usize,
        told_apart: bool,
        hasher: &mut FxHasher,
    ) -> bool {
        let mut pending: SmallVec<[Word; 16]> = SmallVec::new();
        let mut next = Some(word);
        for _ in 0..most {
            let Some(word) = next.take().or_else(|| pending.pop()) else { return true };
            if word.is_immediate() || told_apart && word.tag().is_numbered() {
                hasher.write_u64(word.0);
            } else if word.tag() == Tag::LITERAL {
                // Its slot may be freed, and another given to it when it is made again.
                self.literals.term(word).hash(hasher);
            } else if symbols.has_identity(word) && word.tag() != Tag::FRESH {
                match told_apart {
                    true => hasher.write_u32(self.name(word)),
                    false => next = self.fields(symbols, word).get(CONTENT).copied(),
                }
            } else {
                hasher.write_u32(symbols.class(word.tag()).0);
                for &field in self.fields(symbols, word).iter().take(most).rev() {
                    next.replace(field).into_iter().for_each(|later| pending.push(later));
                }
            }
        }
        false
    }

    /// Whether the room that was made has been used up.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.top > self.limit || self.literals.is_due()
    }

    /// Whether the old generation has grown by a factor, so that the next collection should take it too.
    pub fn is_stale(&self, factor: usize) -> bool {
        self.young > factor * self.live + (1 << 16) || self.literals.is_stale()
    }

    /// Puts `words` at the floor and raises it, as part of a collection of the whole heap that must
    /// follow at once. Each pair of `moves` is an object and the pinned one that takes its place.
    pub fn pin(&mut self, words: Vec<Word>, moves: &[(Word, Word)]) {
        for (old, new) in moves {
            self.words[old.address()] = Word::new(Tag::MOVED, new.address());
        }
        self.survivors = words;
    }

    /// Keeps what the roots reach, of the `whole` heap or of its young generation.
    pub fn collect(&mut self, symbols: &Symbols, roots: &mut [&mut [Word]], whole: bool) {
        if whole {
            self.young = self.floor;
            self.literals.unmark();
        }
        let mut survivors = std::mem::take(&mut self.survivors);
        let pinned = survivors.len();
        for root in roots.iter_mut().flat_map(|roots| roots.iter_mut()) {
            *root = self.forward(symbols, *root, &mut survivors);
        }
        while let Some(cell) = self.remembered.pop() {
            if cell < self.young {
                self.words[cell].0 &= !REMEMBERED;
                self.words[cell + CONTENT] =
                    self.forward(symbols, self.words[cell + CONTENT], &mut survivors);
            }
        }
        let mut scanned = pinned;
        while let Some(&field) = survivors.get(scanned) {
            survivors[scanned] = self.forward(symbols, field, &mut survivors);
            scanned += 1;
        }
        if !whole {
            self.doublings = match (self.top - self.young) / survivors.len().max(1) {
                ..FEW_DIE => (self.doublings + 1).min(MOST_DOUBLINGS),
                MANY_DIE.. => self.doublings.saturating_sub(1),
                _ => self.doublings,
            };
        }
        self.top = self.young + survivors.len();
        self.floor += pinned;
        self.words.resize(self.words.len().max(self.top), Word::default());
        self.words[self.young..self.top].copy_from_slice(&survivors);
        self.young = self.top;
        self.literals.sweep(whole);
        if whole {
            self.live = self.top;
        } else {
            survivors.clear();
            self.survivors = survivors;
        }
    }

    #[inline]
    fn forward(&mut self, symbols: &Symbols, word: Word, survivors: &mut Vec<Word>) -> Word {
        let tag = word.tag();
        if tag == Tag::LITERAL {
            self.literals.mark(word);
            return word;
        }
        if word.is_immediate() || word.address() < self.young || symbols.arity(tag) == 0 {
            return word;
        }
        let first = self.field(word, 0);
        if first.tag() == Tag::MOVED {
            return Word::new(tag, first.address());
        }
        let address = self.young + survivors.len();
        if symbols.class(tag) == Tag::FRESH {
            self.words[word.address()].0 &= !REMEMBERED;
        }
        self.fields(symbols, word).iter().for_each(|&field| survivors.push(field));
        self.words[word.address()] = Word::new(Tag::MOVED, address);
        Word::new(tag, address)
    }

    /// Gives back the memory that a search has left behind.
    pub fn shrink(&mut self) {
        self.limit = self.top;
        self.words.truncate(self.top);
        self.words.shrink_to_fit();
    }

    /// Lets `room` words be allocated before the next collection.
    pub fn make_room(&mut self, room: usize) {
        (self.limit, self.literals.room) = (self.top + room, room);
        if self.words.len() < self.limit {
            self.words.make_room(self.limit - self.words.len());
            self.words.resize(self.limit, Word::default());
        }
    }
}
