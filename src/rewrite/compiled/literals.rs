//! The literals that do not fit a word: strings, large integers and a few floats.
//!
//! Invariants: each has one slot, whose number its word holds, so equal literals are equal words.
//! A slot never moves. The heap's collector marks those that it meets, and a mark lasts until the
//! whole heap is collected, so a collection of the young generation sweeps only the young slots.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::word::{Tag, Word};
use crate::lf::{Computed, Entry, FloatOperation, Outputs, Primitive, Small, Term};

/// About the words of memory that the smallest literal takes, with its place in the tables.
const OVERHEAD: usize = 24;

#[derive(Default)]
pub struct Literals {
    slots: Vec<Slot>,
    numbers: FxHashMap<Term, u32>,
    free: Vec<u32>,
    young: Vec<u32>,
    /// Weights, in words: of the young slots, of the old, and of the old after the last full sweep.
    young_weight: usize,
    old_weight: usize,
    live_weight: usize,
    /// A collection is due when the young weigh more.
    pub room: usize,
}

struct Slot {
    term: Option<Term>,
    weight: usize,
    is_marked: bool,
    /// Code holds it as a constant.
    is_kept: bool,
}

impl Literals {
    /// The word of a literal. `bytes` is how much of it may be shared with no other.
    pub fn word(&mut self, term: &Term, bytes: u64) -> Word {
        if let Some(word) = term.as_literal().and_then(Word::of_literal) {
            return word;
        }
        let number = *self.numbers.entry(term.clone()).or_insert_with(|| {
            let weight = OVERHEAD + bytes as usize / size_of::<Word>();
            let slot = Slot { term: Some(term.clone()), weight, is_marked: false, is_kept: false };
            let number = self.free.pop().unwrap_or(self.slots.len() as u32);
            match self.slots.get_mut(number as usize) {
                Some(place) => *place = slot,
                None => self.slots.push(slot),
            }
            self.young.push(number);
            self.young_weight += weight;
            number
        });
        Word::new(Tag::LITERAL, number as usize)
    }

    /// The literal that a word stands for, if it stands for one.
    pub fn term(&self, word: Word) -> Option<Term> {
        match word.tag() {
            Tag::LITERAL => self.slots[word.address()].term.clone(),
            _ => word.as_small().map(Term::int).or_else(|| word.as_float().map(Term::float)),
        }
    }

    /// The inputs of a built-in judgment. `None` if one is no literal, so that the judgment fails.
    pub fn terms(&self, words: &[Word]) -> Option<SmallVec<[Term; 3]>> {
        words.iter().map(|&word| self.term(word)).collect()
    }

    /// Puts the outputs of a built-in judgment, which cost this much to make, in `results`.
    pub fn give(&mut self, outputs: &Outputs, cost: u64, results: &mut [Word]) {
        for (result, output) in results.iter_mut().zip(outputs) {
            *result = self.word(output, cost);
        }
    }

    /// Whether a built-in judgment holds, and what it cost. `None` if it needs a budget.
    pub fn compute(
        &mut self,
        entry: &Entry,
        inputs: &[Word],
        results: &mut [Word],
    ) -> Option<(bool, u64)> {
        let Some(inputs) = self.terms(inputs) else { return Some((false, 0)) };
        let cost = (entry.cost)(&inputs);
        match entry.compute(&inputs) {
            Computed::TooLarge => None,
            Computed::Fails => Some((false, cost)),
            Computed::Yields(outputs) => {
                self.give(&outputs, cost, results);
                Some((true, cost))
            }
        }
    }

    /// The weight of what was made since the last collection.
    pub fn young_weight(&self) -> usize {
        self.young_weight
    }

    pub fn is_due(&self) -> bool {
        self.young_weight > self.room
    }

    /// Whether the old slots have doubled in weight since all were swept.
    pub fn is_stale(&self) -> bool {
        self.old_weight > 2 * self.live_weight + (1 << 16)
    }

    /// Makes every slot young again, before the whole heap is collected.
    pub fn unmark(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.is_marked = false);
        let used = (0..).zip(&self.slots).filter(|(_, slot)| slot.term.is_some());
        self.young = used.map(|(number, _)| number).collect();
        self.old_weight = 0;
    }

    #[inline]
    pub fn mark(&mut self, word: Word) {
        self.slots[word.address()].is_marked = true;
    }

    /// Keeps a literal for as long as the heap lasts.
    pub fn keep(&mut self, word: Word) {
        self.slots[word.address()].is_kept = true;
    }

    /// Frees the young slots that have no mark.
    pub fn sweep(&mut self, whole: bool) {
        for number in self.young.drain(..) {
            let slot = &mut self.slots[number as usize];
            if slot.is_marked || slot.is_kept {
                self.old_weight += slot.weight;
            } else if let Some(term) = slot.term.take() {
                self.numbers.remove(&term);
                self.free.push(number);
            }
        }
        self.young_weight = 0;
        if whole {
            self.live_weight = self.old_weight;
        }
    }
}

/// Whether a primitive holds. `None` if an input or a result does not fit a word.
#[inline]
pub fn on_words(primitive: Primitive, inputs: &[Word], results: &mut [Word]) -> Option<bool> {
    let (left, right) = (*inputs.first()?, *inputs.last()?);
    match primitive {
        Primitive::Float(operation) => on_floats(operation, left, right, results),
        Primitive::Arithmetic(_) | Primitive::Bitwise(_) | Primitive::Division(_) => {
            put(primitive.on_integers(left.as_small()?, right.as_small()?)?, Word::small, results)
        }
    }
}

fn on_floats(
    operation: FloatOperation,
    left: Word,
    right: Word,
    results: &mut [Word],
) -> Option<bool> {
    put(operation.on_floats(left.as_float()?, right.as_float()?), Word::float, results)
}

#[inline]
fn put<T>(
    result: Small<T>,
    word: impl Fn(T) -> Option<Word>,
    results: &mut [Word],
) -> Option<bool> {
    match result {
        Small::Holds(holds) => return Some(holds),
        Small::One(value) => results[0] = word(value)?,
        Small::Two(first, second) => results[..2].copy_from_slice(&[word(first)?, word(second)?]),
    }
    Some(true)
}
