//! Terms as machine words, and the table that says what their tags mean.
//!
//! An odd word is an integer of 63 bits. An even word holds a tag in its low half, and in its high
//! half the heap address of its fields. So matching a constructor reads no memory, and objects need
//! no header.

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use crate::lf::{ConstId, Head, Name, Shape, Term};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub u64);

/// The low half of a word. Even tags are symbols; odd ones are the headers of atoms on a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tag(pub u32);

impl Tag {
    /// Its header lies at the bottom of each stack: the end of the ordered context.
    pub const EDGE: Tag = Tag(0);
    /// A name made by `exists`. Its number takes the place of an address.
    pub const FRESH: Tag = Tag(2);
    /// The collector leaves this in the first field of an object that it has moved.
    pub const MOVED: Tag = Tag(4);
    /// An integer that needs more than 63 bits.
    pub const BIG: Tag = Tag(6);
    pub const TEXT: Tag = Tag(8);
    const RESERVED: usize = 5;

    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// The word above an atom's arguments on a stack. It is odd, so the collector passes it by.
    pub fn header(self) -> Word {
        Word(u64::from(self.0 | 1))
    }

    /// The object is a count of bytes and then the bytes, all as odd words.
    pub fn is_literal(self) -> bool {
        self == Tag::BIG || self == Tag::TEXT
    }
}

impl Word {
    pub fn new(tag: Tag, address: usize) -> Word {
        Word((address as u64) << 32 | u64::from(tag.0))
    }

    pub fn small(value: i64) -> Option<Word> {
        value.checked_mul(2).map(|double| Word(double as u64 | 1))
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
    /// `predicate a… (constructor b…)` laid out flat, as `a… b…` with `leading` of the former.
    Fused {
        predicate: ConstId,
        constructor: ConstId,
        leading: usize,
    },
    /// An abstraction with a hole, `Var(n)`, for each of its fields.
    Template(Term),
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Head(Head, usize),
    Fused(ConstId, ConstId),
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
}

impl Default for Symbols {
    fn default() -> Symbols {
        Symbols {
            symbols: vec![Symbol::Reserved; Tag::RESERVED],
            arities: vec![0; Tag::RESERVED],
            classes: (0..Tag::RESERVED as u32).map(|index| Tag(index << 1)).collect(),
            tags: FxHashMap::default(),
            unnamed: FxHashMap::default(),
            weight: 0,
        }
    }
}

impl Symbols {
    fn intern(&mut self, key: Key, symbol: Symbol, arity: usize) -> Tag {
        *self.tags.entry(key).or_insert_with(|| {
            let tag = Tag((self.symbols.len() as u32) << 1);
            let mut class = tag;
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
            Shape::Int(value) => Word::small(value.to_i64()?),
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

    /// One tag for all templates that differ only in the names of their binders.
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
