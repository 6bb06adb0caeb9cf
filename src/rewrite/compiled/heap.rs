//! The heap: bump allocation and a generational copying collector.
//!
//! Invariants: an object never changes, so it points only to older ones, and the young generation
//! can be collected with no record of writes. Every word of an object is tagged, so the collector
//! scans without knowing where objects begin. It runs between steps, when the machine holds every root.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};
use smallvec::SmallVec;

use super::literals::Literals;
use super::word::{Symbols, Tag, Word};

/// Past this many nodes, sharing may be hiding an exponential tree, so equality remembers its pairs.
const PLAINLY_COMPARED: usize = 1 << 14;

/// No object lies below this, so that the address 0 means that a word has none.
const FIRST: usize = 1;

pub struct Heap {
    /// At least `limit` long.
    pub words: Vec<Word>,
    /// The first free address.
    pub top: usize,
    /// A collection is due when `top` passes this.
    pub limit: usize,
    /// Objects below this address have survived a collection.
    young: usize,
    /// What the last collection of the whole heap left.
    live: usize,
    survivors: Vec<Word>,
    pub literals: Literals,
}

impl Default for Heap {
    fn default() -> Heap {
        let words = vec![Word::default(); FIRST];
        let (survivors, literals) = Default::default();
        Heap { words, top: FIRST, limit: FIRST, young: FIRST, live: 0, survivors, literals }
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
                || symbols.class(left.tag()) != symbols.class(right.tag())
            {
                return false;
            }
            (visited, *work) = (visited + 1, *work - 1);
            if visited > PLAINLY_COMPARED && !compared.insert((left, right)) {
                continue;
            }
            let pairs = self.fields(symbols, left).iter().zip(self.fields(symbols, right));
            pending.extend(pairs.rev().map(|(&left, &right)| (left, right)));
        }
        true
    }

    /// Hashes the first `most` nodes, in a way that equal terms agree on.
    /// Fresh names all hash alike unless they are `told_apart`.
    #[inline]
    pub fn hash(
        &self,
        symbols: &Symbols,
        word: Word,
        most: usize,
        told_apart: bool,
        hasher: &mut FxHasher,
    ) {
        let mut pending: SmallVec<[Word; 16]> = SmallVec::new();
        let mut next = Some(word);
        for _ in 0..most {
            let Some(word) = next.take().or_else(|| pending.pop()) else { return };
            if word.is_immediate() || told_apart && word.tag().is_numbered() {
                hasher.write_u64(word.0);
            } else if word.tag() == Tag::LITERAL {
                // Its slot may be freed, and another given to it when it is made again.
                self.literals.term(word).hash(hasher);
            } else {
                hasher.write_u32(symbols.class(word.tag()).0);
                pending.extend(self.fields(symbols, word).iter().take(most).rev().copied());
            }
        }
    }

    /// Whether the room that was made has been used up.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.top > self.limit || self.literals.is_due()
    }

    /// Whether the old generation has doubled, so that the next collection should take it too.
    pub fn is_stale(&self) -> bool {
        self.young > 2 * self.live + (1 << 16) || self.literals.is_stale()
    }

    /// Keeps what the roots reach, of the `whole` heap or of its young generation.
    pub fn collect(&mut self, symbols: &Symbols, roots: &mut [&mut [Word]], whole: bool) {
        if whole {
            self.young = FIRST;
            self.literals.unmark();
        }
        let mut survivors = std::mem::take(&mut self.survivors);
        for root in roots.iter_mut().flat_map(|roots| roots.iter_mut()) {
            *root = self.forward(symbols, *root, &mut survivors);
        }
        let mut scanned = 0;
        while let Some(&field) = survivors.get(scanned) {
            survivors[scanned] = self.forward(symbols, field, &mut survivors);
            scanned += 1;
        }
        self.top = self.young + survivors.len();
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
        self.fields(symbols, word).iter().for_each(|&field| survivors.push(field));
        self.words[word.address()] = Word::new(Tag::MOVED, address);
        Word::new(tag, address)
    }

    /// Lets `room` words be allocated before the next collection.
    pub fn make_room(&mut self, room: usize) {
        (self.limit, self.literals.room) = (self.top + room, room);
        if self.words.len() < self.limit {
            self.words.resize(self.limit, Word::default());
        }
    }
}
