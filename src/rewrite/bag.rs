//! The unordered part of a state: a persistent multiset, indexed by predicate and by argument.
//!
//! Invariant: the order of iteration depends on the atoms alone, not on how they came to be there.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::lf::{ConstId, Head, Shape, Term};

/// Names the atoms of one predicate, or those of them that have a certain argument. Two groups
/// may share a key, so the atoms under a key are candidates only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(u64);

impl Key {
    /// Keys from here on are those of arguments.
    const ARGUMENTS: u64 = 1 << 32;

    pub fn predicate(predicate: ConstId) -> Key {
        Key(predicate.0.into())
    }

    pub fn argument(predicate: ConstId, position: usize, value: &Term) -> Key {
        Key(FxBuildHasher.hash_one((predicate, position, value)) | Key::ARGUMENTS)
    }
}

/// An atom under a key. Without an atom, it comes before all those of its key.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Entry(Key, Option<Term>);

impl Ord for Entry {
    fn cmp(&self, other: &Entry) -> Ordering {
        self.0.cmp(&other.0).then_with(|| match (&self.1, &other.1) {
            (Some(left), Some(right)) => {
                let hash = |atom| FxBuildHasher.hash_one(atom);
                hash(left).cmp(&hash(right)).then_with(|| left.compare(right))
            }
            (left, right) => left.is_some().cmp(&right.is_some()),
        })
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Entry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Bag {
    /// How often each atom is there, under the key of its predicate.
    counts: im::OrdMap<Entry, usize>,
    by_argument: im::OrdMap<Entry, usize>,
    len: usize,
    /// The sum of the atoms' hashes, which tells most bags apart at once.
    digest: u64,
}

impl PartialEq for Bag {
    fn eq(&self, other: &Bag) -> bool {
        self.len == other.len && self.digest == other.digest && self.iter().eq(other.iter())
    }
}

fn entry(atom: &Term) -> Entry {
    let predicate = atom.as_constant().map_or(ConstId(u32::MAX), |(predicate, _)| predicate);
    Entry(Key::predicate(predicate), Some(atom.clone()))
}

/// An atom with one argument is found by [`Bag::count`], so it needs no further entry.
fn argument_entries(atom: &Term) -> impl Iterator<Item = Entry> {
    atom.as_constant().into_iter().filter(|(_, spine)| spine.len() > 1).flat_map(|(id, spine)| {
        let key = move |(position, value)| Key::argument(id, position, value);
        spine.iter().enumerate().map(key).map(|key| Entry(key, Some(atom.clone())))
    })
}

impl Bag {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn count(&self, atom: &Term) -> usize {
        self.counts.get(&entry(atom)).copied().unwrap_or(0)
    }

    pub fn insert(&mut self, atom: &Term) {
        let count = self.count(atom);
        self.counts.insert(entry(atom), count + 1);
        self.len += 1;
        self.digest = self.digest.wrapping_add(FxBuildHasher.hash_one(atom));
        if count == 0 {
            self.by_argument.extend(argument_entries(atom).map(|entry| (entry, 0usize)));
        }
    }

    pub fn remove(&mut self, atom: &Term) {
        match self.count(atom) {
            0 => return,
            1 => {
                self.counts.remove(&entry(atom));
                for entry in argument_entries(atom) {
                    self.by_argument.remove(&entry);
                }
            }
            count => _ = self.counts.insert(entry(atom), count - 1),
        }
        self.len -= 1;
        self.digest = self.digest.wrapping_sub(FxBuildHasher.hash_one(atom));
    }

    /// Each atom as often as it is there.
    pub fn iter(&self) -> impl Iterator<Item = &Term> {
        self.counts
            .iter()
            .flat_map(|(entry, &count)| std::iter::repeat_n(&entry.1, count).flatten())
    }

    /// The distinct atoms under a key.
    pub fn under(&self, key: Key) -> impl Iterator<Item = &Term> {
        let map = if key.0 < Key::ARGUMENTS { &self.counts } else { &self.by_argument };
        let entries = map.range(Entry(key, None)..).take_while(move |(entry, _)| entry.0 == key);
        entries.filter_map(|(entry, _)| entry.1.as_ref())
    }
}

impl Term {
    /// A total order in which integers, names and constants ascend, from left to right.
    pub fn compare(&self, other: &Term) -> Ordering {
        let (mut left, mut right) = (self, other);
        while left != right {
            let roots = match (left.shape(), right.shape()) {
                (Shape::Int(a), Shape::Int(b)) => a.cmp(b),
                (Shape::Str(a), Shape::Str(b)) => a.cmp(b),
                (a, b) => rank(a).cmp(&rank(b)),
            };
            let mut pairs = left.shape().children().zip(right.shape().children());
            match pairs.find(|(a, b)| a.0 != b.0) {
                Some((a, b)) if roots.is_eq() => (left, right) = (a.0, b.0),
                _ => return roots,
            }
        }
        Ordering::Equal
    }
}

fn rank(shape: &Shape) -> (u8, u64, usize) {
    match shape {
        Shape::App { head: Head::Const(id), spine } => (0, id.0.into(), spine.len()),
        Shape::App { head: Head::Fresh(name), spine } => (1, (*name).into(), spine.len()),
        Shape::App { head, spine } => (2, FxBuildHasher.hash_one(head), spine.len()),
        Shape::Sort(sort) => (3, FxBuildHasher.hash_one(sort), 0),
        Shape::Int(_) => (4, 0, 0),
        Shape::Str(_) => (5, 0, 0),
        Shape::Lam { .. } => (6, 0, 0),
        Shape::Pi { .. } => (7, 0, 0),
    }
}
