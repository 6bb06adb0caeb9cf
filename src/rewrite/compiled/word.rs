//! Terms as machine words, and the table that says what their tags mean.
//!
//! An odd word is an integer of 63 bits. A word that ends in the bits `10` is a float. Any other holds
//! a tag in its low half, and in its high half the heap address of its fields. So matching a
//! constructor reads no memory, and objects need no header.
//!
//! Floats tag themselves (Melançon, Feeley and Serrano): a bias and a rotation bring two bits of the
//! exponent to the end. They are `10` for zero, infinity, NaN and magnitudes from 2^-127 to 2^129.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::binders::Closures;
use crate::lf::{ConstId, Float, Head, Literal, Name, Shape, Term};

/// The bits that tell integers and floats from tags.
pub const LOW_BITS: u64 = 0b11;
pub const FLOAT_TAG: u64 = 0b10;
pub const FLOAT_BIAS: u64 = 5 << 59;
pub const FLOAT_ROTATION: u32 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub u64);

/// The low half of a word. A symbol's tag is a multiple of four.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tag(pub u32);

impl Tag {
    /// Its header lies at the bottom of each stack: the end of the ordered context.
    pub const EDGE: Tag = Tag::at(0);
    /// A name made by `exists`. Its number takes the place of an address.
    pub const FRESH: Tag = Tag::at(1);
    /// A literal that does not fit a word. The number of its slot takes the place of an address.
    pub const LITERAL: Tag = Tag::at(2);
    /// The collector leaves this in the first field of an object that it has moved.
    pub const MOVED: Tag = Tag::at(3);
    /// Emitted C has no slots. It lays out literals with [`Tag::LITERAL`] and these two.
    pub const STRING: Tag = Tag::at(4);
    pub const CHARACTERS: Tag = Tag::at(5);
    const RESERVED: usize = 6;

    pub const fn at(index: usize) -> Tag {
        Tag((index as u32) << 2)
    }

    pub fn index(self) -> usize {
        (self.0 >> 2) as usize
    }

    /// The word above an atom's arguments on a stack. It is odd, so the collector passes it by.
    pub fn header(self) -> Word {
        Word(u64::from(self.0 | 1))
    }

    /// Words with this tag hold a number and no address, and are equal only if they are the same.
    pub fn is_numbered(self) -> bool {
        self == Tag::FRESH || self == Tag::LITERAL
    }
}

impl Word {
    pub fn new(tag: Tag, address: usize) -> Word {
        Word((address as u64) << 32 | u64::from(tag.0))
    }

    pub fn small(value: i64) -> Option<Word> {
        value.checked_mul(2).map(|double| Word(double as u64 | 1))
    }

    #[inline]
    pub fn float(value: f64) -> Option<Word> {
        let bits = Float::new(value).get().to_bits();
        let word = bits.wrapping_add(FLOAT_BIAS).rotate_left(FLOAT_ROTATION);
        (word & LOW_BITS == FLOAT_TAG).then_some(Word(word))
    }

    /// The word of a literal that fits one.
    pub fn of_literal(literal: &Literal) -> Option<Word> {
        match literal {
            Literal::Int(value) => Word::small(value.to_i64()?),
            Literal::Float(value) => Word::float(value.get()),
            Literal::Text(_) => None,
        }
    }

    pub fn count(value: usize) -> Word {
        Word((value as u64) << 1 | 1)
    }

    pub fn as_count(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_small(self) -> bool {
        self.0 & 1 == 1
    }

    /// It is an integer or a float, and so has no tag.
    #[inline]
    pub fn is_immediate(self) -> bool {
        self.0 & LOW_BITS != 0
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        let bits = self.0.rotate_right(FLOAT_ROTATION).wrapping_sub(FLOAT_BIAS);
        (self.0 & LOW_BITS == FLOAT_TAG).then_some(f64::from_bits(bits))
    }

    pub fn as_small(self) -> Option<i64> {
        self.is_small().then_some(self.0 as i64 >> 1)
    }

    pub fn tag(self) -> Tag {
        Tag(self.0 as u32)
    }

    pub fn address(self) -> usize {
        (self.0 >> 32) as usize
    }
}

#[derive(Clone, Debug)]
pub enum Symbol {
    Reserved,
    /// A constructor or a predicate.
    Head(Head),
    /// A fresh name together with the atom of this predicate that is filed under it.
    Cell(ConstId),
    /// `predicate a… (constructor b…)` laid out flat, as `a… b…` with `leading` of the former.
    Fused {
        predicate: ConstId,
        constructor: ConstId,
        leading: usize,
    },
    /// An abstraction with a hole, `Var(n)`, for each of its fields.
    Template(Term),
}

/// Objects that stand for no term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Internal {
    /// Where a search begins.
    Root,
    Frame(usize),
    Effect(usize),
    /// A link in a list of hypotheses.
    Hypothesis(usize),
    Parameter(usize),
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Head(Head, usize),
    Fused(ConstId, ConstId),
    Cell(ConstId),
    Internal(Internal),
    /// With the names of its binders, so that answers keep the author's.
    Template(Term, Vec<Name>),
}

/// Tags are given out as symbols are met, and never taken back.
pub struct Symbols {
    symbols: Vec<Symbol>,
    arities: Vec<u32>,
    classes: Vec<Tag>,
    tags: FxHashMap<Key, Tag>,
    unnamed: FxHashMap<Term, Tag>,
    /// The nodes in all templates. A run that keeps making new ones must start afresh now and then.
    pub weight: usize,
    pub closures: Closures,
}

impl Default for Symbols {
    fn default() -> Symbols {
        Symbols {
            symbols: vec![Symbol::Reserved; Tag::RESERVED],
            arities: vec![0; Tag::RESERVED],
            classes: (0..Tag::RESERVED).map(Tag::at).collect(),
            tags: FxHashMap::default(),
            unnamed: FxHashMap::default(),
            weight: 0,
            closures: Closures::default(),
        }
    }
}

impl Symbols {
    fn intern(&mut self, key: Key, symbol: Symbol, arity: usize) -> Tag {
        *self.tags.entry(key).or_insert_with(|| {
            let tag = Tag::at(self.symbols.len());
            let has_identity = matches!(symbol, Symbol::Cell(_));
            let mut class = if has_identity { Tag::FRESH } else { tag };
            if let Symbol::Template(skeleton) = &symbol {
                self.weight += skeleton.size();
                class = *self.unnamed.entry(skeleton.clone()).or_insert(tag);
            }
            self.symbols.push(symbol);
            self.arities.push(arity as u32);
            self.classes.push(class);
            tag
        })
    }

    pub fn head(&mut self, head: Head, arity: usize) -> Tag {
        self.intern(Key::Head(head, arity), Symbol::Head(head), arity)
    }

    pub fn cell(&mut self, predicate: ConstId) -> Tag {
        self.intern(Key::Cell(predicate), Symbol::Cell(predicate), 2)
    }

    pub fn internal(&mut self, kind: Internal, arity: usize) -> Tag {
        let tag = self.intern(Key::Internal(kind), Symbol::Reserved, arity);
        if let Internal::Parameter(_) = kind {
            self.classes[tag.index()] = Tag::FRESH;
        }
        tag
    }

    pub fn fused(
        &mut self,
        predicate: ConstId,
        constructor: ConstId,
        leading: usize,
        arity: usize,
    ) -> Tag {
        let symbol = Symbol::Fused { predicate, constructor, leading };
        self.intern(Key::Fused(predicate, constructor), symbol, arity)
    }

    pub fn template(&mut self, skeleton: Term, binders: Vec<Name>, holes: usize) -> Tag {
        self.intern(Key::Template(skeleton.clone(), binders), Symbol::Template(skeleton), holes)
    }

    /// The word for a term that needs no room on the heap.
    pub fn immediate(&mut self, term: &Term) -> Option<Word> {
        match term.shape() {
            Shape::Literal(literal) => Word::of_literal(literal),
            Shape::App { head, spine } if spine.is_empty() => match *head {
                Head::Fresh(name) => Some(Word::new(Tag::FRESH, name as usize)),
                Head::Const(_) => Some(Word::new(self.head(*head, 0), 0)),
                _ => None,
            },
            _ => None,
        }
    }

    #[inline]
    pub fn arity(&self, tag: Tag) -> usize {
        self.arities[tag.index()] as usize
    }

    /// Whether a word is a name, a cell or a parameter, which equals only itself.
    #[inline]
    pub fn has_identity(&self, word: Word) -> bool {
        !word.is_immediate() && self.class(word.tag()) == Tag::FRESH
    }

    /// One tag for all templates that differ only in the names of their binders, and
    /// [`Tag::FRESH`] for all that has an identity.
    #[inline]
    pub fn class(&self, tag: Tag) -> Tag {
        self.classes[tag.index()]
    }
}

impl std::ops::Index<Tag> for Symbols {
    type Output = Symbol;

    fn index(&self, tag: Tag) -> &Symbol {
        &self.symbols[tag.index()]
    }
}
