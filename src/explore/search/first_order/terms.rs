//! Terms with no binder, each kept once, so that equal terms are equal words.
//!
//! A node is a header followed by its fields. Threads only read the table: the nodes that they
//! make are *local* to a buffer of their own, until [`Terms::adopt`] takes them in.

use std::sync::OnceLock;

use indexmap::IndexSet;
use num_traits::ToPrimitive;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::explore::search::atoms::AtomId;
use crate::explore::search::slots::{Slots, hash};
use crate::lf::{ConstId, Head, Literal, Occurs, Shape, Term};
use crate::limits::deeper;

/// An integer if the lowest bit is set. Otherwise a kind and a flag, below a position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Value(pub(super) u64);

const KIND: u64 = 0b0111;
const SHARED: u64 = 0b0000;
const LOCAL: u64 = 0b0010;
/// A string, a large integer or a name.
const LEAF: u64 = 0b0100;
const HAS_NAMES: u64 = 0b1000;

/// Terms of more nodes than this are remembered when they are read in.
const SMALL: usize = 8;
/// A pattern that agrees with a term in so many nodes may match it.
const NODES_COMPARED: u32 = 1024;

impl Value {
    #[inline]
    pub(super) fn int(value: i64) -> Option<Value> {
        (value << 1 >> 1 == value).then_some(Value((value << 1 | 1) as u64))
    }

    #[inline]
    pub(super) fn as_int(self) -> Option<i64> {
        (self.0 & 1 == 1).then_some(self.0 as i64 >> 1)
    }

    #[inline]
    pub(super) fn local(position: usize) -> Value {
        Value((position as u64) << 4 | LOCAL)
    }

    #[inline]
    pub(super) fn is_local(self) -> bool {
        self.0 & KIND == LOCAL
    }

    #[inline]
    fn position(self) -> usize {
        (self.0 >> 4) as usize
    }

    /// Whether a name made by `exists` occurs in this term of the table.
    pub fn has_names(self) -> bool {
        self.0 & (HAS_NAMES | 1) == HAS_NAMES
    }

    pub(super) fn header(constant: ConstId, arity: usize) -> Value {
        Value((arity as u64) << 32 | u64::from(constant.0))
    }

    fn constant(self) -> ConstId {
        ConstId(self.0 as u32)
    }

    #[inline]
    pub(super) fn arity(self) -> usize {
        (self.0 >> 32) as usize
    }
}

/// Local nodes, each after those that it holds.
#[derive(Default)]
pub struct Fresh(pub(super) Vec<Value>);

impl Fresh {
    /// What a value has become, once [`Terms::adopt`] has had these nodes.
    #[inline]
    pub fn resolve(&self, value: Value) -> Value {
        if value.is_local() { self.0[value.position()] } else { value }
    }
}

#[derive(Default)]
pub struct Terms {
    /// Before each node stands its number, above one more than its number as an atom, if it has one.
    words: Vec<Value>,
    slots: Slots,
    /// By number, the nodes that were needed as terms.
    written: Vec<OnceLock<Term>>,
    leaves: IndexSet<Term, FxBuildHasher>,
    read: FxHashMap<Term, Value>,
}

impl Terms {
    /// Positions have 32 bits. This leaves room for what one batch can add.
    pub fn is_full(&self) -> bool {
        self.words.len() > 1 << 31
    }

    /// The header and fields of a node, and whatever follows them.
    #[inline]
    pub(super) fn node<'a>(&'a self, value: Value, local: &'a [Value]) -> Option<&'a [Value]> {
        match value.0 & KIND {
            SHARED => Some(&self.words[value.position()..]),
            LOCAL => Some(&local[value.position()..]),
            _ => None,
        }
    }

    fn parts(&self, value: Value) -> Option<(ConstId, &[Value])> {
        let (header, rest) = self.node(value, &[])?.split_first()?;
        Some((header.constant(), &rest[..header.arity()]))
    }

    pub fn predicate(&self, atom: Value) -> Option<ConstId> {
        Some(self.parts(atom)?.0)
    }

    /// The number that a node was given as an atom.
    #[inline]
    pub fn atom(&self, node: Value) -> Option<AtomId> {
        (self.words[node.position() - 1].0 as u32).checked_sub(1)
    }

    pub fn set_atom(&mut self, node: Value, atom: AtomId) {
        self.words[node.position() - 1].0 |= u64::from(atom + 1);
    }

    fn written(&self, node: Value) -> &OnceLock<Term> {
        &self.written[(self.words[node.position() - 1].0 >> 32) as usize]
    }

    #[inline]
    fn shared(node: &[Value], position: usize) -> Value {
        let has_names = node[1..].iter().any(|field| field.has_names());
        Value((position as u64) << 4 | SHARED | if has_names { HAS_NAMES } else { 0 })
    }

    /// The node with this header and these fields, if the table has it.
    #[inline]
    pub(super) fn find(&self, node: &[Value]) -> Option<Value> {
        let is_it = |at: u32| self.words[at as usize..].iter().zip(node).all(|(a, b)| a == b);
        Some(Terms::shared(node, self.slots.find(hash(node), is_it)? as usize))
    }

    #[inline]
    fn intern(&mut self, node: &[Value]) -> Value {
        self.find(node).unwrap_or_else(|| {
            self.words.push(Value((self.written.len() as u64) << 32));
            self.written.push(OnceLock::new());
            let position = self.words.len();
            self.slots.add(hash(node), position as u32);
            self.words.extend_from_slice(node);
            Terms::shared(node, position)
        })
    }

    /// Interns the nodes, and puts in the place of each header what its node has become.
    pub fn adopt(&mut self, fresh: &mut Fresh) {
        let mut start = 0;
        while let Some(header) = fresh.0.get(start) {
            let end = start + 1 + header.arity();
            for field in start + 1..end {
                fresh.0[field] = fresh.resolve(fresh.0[field]);
            }
            fresh.0[start] = self.intern(&fresh.0[start..end]);
            start = end;
        }
    }

    /// `None` unless the term is made of constants, literals and names that take no argument.
    pub fn read(&mut self, term: &Term) -> Option<Value> {
        match term.shape() {
            _ if term.has(Occurs::BINDER) => None,
            Shape::App { head: Head::Const(constant), spine } if term.size() <= SMALL => {
                self.read_node(term, *constant, spine)
            }
            Shape::App { head: Head::Const(constant), spine } => {
                self.read.get(term).copied().or_else(|| {
                    let value = deeper(|| self.read_node(term, *constant, spine))?;
                    self.read.insert(term.clone(), value);
                    Some(value)
                })
            }
            Shape::App { head: Head::Fresh(_), spine } if spine.is_empty() => {
                Some(self.leaf(term, HAS_NAMES))
            }
            Shape::Literal(Literal::Int(value))
                if let Some(int) = value.to_i64().and_then(Value::int) =>
            {
                Some(int)
            }
            Shape::Literal(_) => Some(self.leaf(term, 0)),
            _ => None,
        }
    }

    fn read_node(&mut self, term: &Term, constant: ConstId, spine: &[Term]) -> Option<Value> {
        let mut node: SmallVec<[Value; 8]> =
            smallvec::smallvec![Value::header(constant, spine.len())];
        for argument in spine {
            node.push(self.read(argument)?);
        }
        let value = self.intern(&node);
        self.written(value).get_or_init(|| term.clone());
        Some(value)
    }

    fn leaf(&mut self, term: &Term, flag: u64) -> Value {
        Value((self.leaves.insert_full(term.clone()).0 as u64) << 4 | LEAF | flag)
    }

    /// The term of a value of the table. Each node is made once, so sharing is kept.
    pub fn term(&self, value: Value) -> Term {
        let Some((constant, fields)) = self.parts(value) else {
            let leaf = || self.leaves[value.position()].clone();
            return value.as_int().map_or_else(leaf, Term::int);
        };
        self.written(value).get().cloned().unwrap_or_else(|| {
            let term = deeper(|| Term::constant(constant, fields.iter().map(|&it| self.term(it))));
            self.written(value).get_or_init(|| term).clone()
        })
    }

    /// False only if no values for its variables make the pattern this term of the table.
    pub fn may_match(&self, pattern: &Term, value: Value) -> bool {
        self.agree(pattern, value, &mut { NODES_COMPARED })
    }

    /// After `nodes` nodes, the rest is taken to agree.
    fn agree(&self, pattern: &Term, value: Value, nodes: &mut u32) -> bool {
        *nodes = nodes.saturating_sub(1);
        match (pattern.shape(), self.parts(value)) {
            _ if *nodes == 0 => true,
            (Shape::App { head: Head::Const(constant), spine }, Some((other, fields))) => {
                let mut pairs = spine.iter().zip(fields);
                *constant == other
                    && deeper(|| pairs.all(|(part, &field)| self.agree(part, field, nodes)))
            }
            (Shape::Literal(Literal::Int(int)), _) if let Some(other) = value.as_int() => {
                int.to_i64() == Some(other)
            }
            (Shape::Literal(_), None) => *pattern == self.term(value),
            (Shape::Literal(_) | Shape::App { head: Head::Const(_), .. }, _) => false,
            _ => true,
        }
    }
}
