//! The program, pinned below the heap's floor so that code can hold its nodes as constants.
//!
//! Invariants: a pinned object never moves or dies, and points to no other kind. Equal pinned
//! objects are one object, so a state that is loaded again finds the same words, and the code
//! that was made for them.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::lf::{ConstId, Head};
use crate::rewrite::compiled::heap::Heap;
use crate::rewrite::compiled::machine::Machine;
use crate::rewrite::compiled::word::{Symbol, Symbols, Tag, Word};

/// The words that are set aside for the nodes which rules build from the program's, as in desugaring.
const SPARE_WORDS: usize = 512;

/// How many such nodes may be built on one another. A counter in unary would never stop.
const DEEPEST_DERIVATION: u32 = 8;

pub type Fields = SmallVec<[Word; 4]>;

pub struct Pinned {
    syntax: FxHashSet<ConstId>,
    objects: FxHashMap<(Tag, Fields), Word>,
    /// How far each node that a rule built is from the program.
    derived: FxHashMap<Word, u32>,
    /// The strings and large numbers in the program.
    literals: FxHashSet<Word>,
    spare: Range<usize>,
}

impl Pinned {
    pub fn new(syntax: FxHashSet<ConstId>) -> Pinned {
        let (objects, derived, literals) = Default::default();
        Pinned { syntax, objects, derived, literals, spare: 0..0 }
    }

    /// Whether objects with this tag are program nodes.
    pub fn is_syntax(&self, symbols: &Symbols, tag: Tag) -> bool {
        !Word::new(tag, 0).is_immediate()
            && symbols.arity(tag) > 0
            && matches!(&symbols[tag], Symbol::Head(Head::Const(id)) if self.syntax.contains(id))
    }

    /// Whether a word is a pinned program node.
    pub fn is_node(&self, symbols: &Symbols, heap: &Heap, word: Word) -> bool {
        word.address() < heap.floor && self.is_syntax(symbols, word.tag())
    }

    pub fn is_literal(&self, word: Word) -> bool {
        self.literals.contains(&word)
    }

    /// Pins the nodes that a machine holds, and the constants of its rules. It takes linear time.
    pub fn pin(&mut self, symbols: &Symbols, machine: &mut Machine) {
        machine.collect(symbols, true);
        let Machine { heap, stacks, registers, constants, .. } = &*machine;
        let stacks = stacks.iter().flat_map(|stack| &stack.words[..stack.height]);
        let words = heap.words[heap.floor..heap.top].iter().chain(stacks).chain(registers);
        let nodes = words.filter(|word| self.is_syntax(symbols, word.tag()));
        let mut pending = Vec::from_iter(nodes.chain(constants).copied());
        // `None` for what holds a cell or a fresh name.
        let mut places = FxHashMap::<Word, Option<Word>>::default();
        let mut incoming = Vec::new();
        while let Some(&word) = pending.last() {
            let fields = heap.fields(symbols, word);
            let place = if symbols.has_identity(word) {
                None
            } else if fields.is_empty() || word.address() < heap.floor {
                self.literals.extend((word.tag() == Tag::LITERAL).then_some(word));
                Some(word)
            } else if fields.iter().all(|field| places.contains_key(field)) {
                let fields: Option<Fields> = fields.iter().map(|field| places[field]).collect();
                fields.map(|fields| {
                    *self.objects.entry((word.tag(), fields)).or_insert_with_key(|(tag, fields)| {
                        let address = heap.floor + incoming.len();
                        incoming.extend_from_slice(fields);
                        Word::new(*tag, address)
                    })
                })
            } else {
                pending.extend(fields.iter().filter(|field| !places.contains_key(field)));
                continue;
            };
            places.insert(word, place);
            pending.pop();
        }
        if self.spare.len() < SPARE_WORDS / 2 {
            let (start, length) = (heap.floor + incoming.len(), SPARE_WORDS + incoming.len() / 2);
            self.spare = start..start + length;
            incoming.resize(incoming.len() + length, Word::count(0));
        }
        let heap = &mut machine.heap;
        self.literals.iter().for_each(|&literal| heap.literals.keep(literal));
        let is_object =
            |word: &Word| !heap.fields(symbols, *word).is_empty() && word.address() >= heap.floor;
        let moves = places
            .into_iter()
            .filter_map(|(old, new)| Some((old, new?)).filter(|_| is_object(&old)));
        heap.pin(incoming, &Vec::from_iter(moves));
        machine.collect(symbols, true);
    }

    /// The pinned node with these constant fields, if there is one or there is room for one.
    pub fn derive(&mut self, heap: &mut Heap, tag: Tag, fields: Fields) -> Option<Word> {
        let key = (tag, fields);
        if let Some(&node) = self.objects.get(&key) {
            return Some(node);
        }
        let fields = &key.1;
        let depth =
            1 + fields.iter().filter_map(|field| self.derived.get(field)).max().unwrap_or(&0);
        if depth > DEEPEST_DERIVATION || fields.len() > self.spare.len() {
            return None;
        }
        let node = Word::new(tag, self.spare.start);
        heap.words[self.spare.start..][..fields.len()].copy_from_slice(fields);
        self.spare.start += fields.len();
        self.derived.insert(node, depth);
        self.objects.insert(key, node);
        Some(node)
    }
}
