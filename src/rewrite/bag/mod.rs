//! The unordered part of a state: a persistent multiset, indexed by predicate and by argument.
//!
//! Atoms live in balanced trees, except that many of one predicate that arrive together stay in a
//! shared [`Heap`]. So a large store is quick to make.

mod heap;
mod relation;

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

pub use self::heap::Counts;
use self::heap::Heap;
pub use self::relation::{Relation, RelationBuilder};
use crate::lf::{ConstId, Term};

/// The fewest atoms that make a heap.
const MANY: usize = 64;

/// Names the atoms of one predicate, or those of them that have a certain argument. Two arguments
/// may share a key, so the atoms under a key are candidates only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(Option<ConstId>, Option<u64>);

impl Key {
    pub fn predicate(atom: &Term) -> Key {
        Key(atom.predicate(), None)
    }

    /// The keys of the ground arguments. An atom with one argument is found by [`Bag::count`].
    pub fn arguments(atom: &Term) -> impl Iterator<Item = Key> {
        let spine = atom.as_app().map_or(&[][..], |(_, spine)| spine);
        let ground =
            spine.iter().enumerate().filter(|(_, value)| spine.len() > 1 && value.is_ground());
        ground.map(|argument| Key(atom.predicate(), Some(FxBuildHasher.hash_one(argument))))
    }
}

/// An atom under a key. Without an atom, it comes before all those of its key.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Entry(Key, Option<Term>);

impl Entry {
    fn of(atom: &Term) -> Entry {
        Entry(Key::predicate(atom), Some(atom.clone()))
    }
}

impl Ord for Entry {
    fn cmp(&self, other: &Entry) -> Ordering {
        self.0.cmp(&other.0).then_with(|| match (&self.1, &other.1) {
            (Some(left), Some(right)) => left.compare_by_hash(right),
            (left, right) => left.is_some().cmp(&right.is_some()),
        })
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Entry) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// What some copies of an atom add to a sum that tells most bags apart at once.
fn digest(atom: &Term, copies: isize) -> u64 {
    FxBuildHasher.hash_one(atom).wrapping_mul(copies as u64)
}

/// A heap, and what a bag has lost of it.
#[derive(Clone, Debug)]
struct Share {
    heap: Arc<Heap>,
    /// The copies taken of the atom at each position.
    taken: im::OrdMap<usize, usize>,
}

impl Share {
    fn left(&self, position: usize) -> (&Term, usize) {
        let (atom, count) = self.heap.counts().get_index(position).expect("a position in the heap");
        (atom, count - self.taken.get(&position).copied().unwrap_or(0))
    }

    fn count(&self, atom: &Term) -> usize {
        match self.taken.is_empty().then(|| self.heap.scan(atom)).flatten() {
            Some(is_there) => is_there.into(),
            None => self.heap.counts().get_index_of(atom).map_or(0, |at| self.left(at).1),
        }
    }

    fn iter(&self) -> impl Iterator<Item = (&Term, usize)> {
        (0..self.heap.len).map(|position| self.left(position))
    }

    fn under(&self, key: Key) -> impl Iterator<Item = &Term> {
        let atoms = self.heap.under(key).map(|position| self.left(position));
        atoms.filter(|&(_, count)| count > 0).map(|(atom, _)| atom)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Bag {
    /// How often each atom is there, apart from its copies in a heap.
    counts: im::OrdMap<Entry, usize>,
    by_argument: im::OrdSet<Entry>,
    shares: Vec<Share>,
    len: usize,
    /// Of the trees, less what was taken from the heaps.
    digest: u64,
}

impl PartialEq for Bag {
    fn eq(&self, other: &Bag) -> bool {
        self.len == other.len
            && self.digest() == other.digest()
            && self.entries().all(|(atom, _)| self.count(atom) == other.count(atom))
    }
}

impl Bag {
    /// Adds the atoms of a predicate that the bag does not have yet.
    pub fn add_predicate(&mut self, atoms: impl Into<Heap>) {
        let heap = atoms.into();
        if heap.len >= MANY {
            self.len += heap.copies();
            return self.shares.push(Share { heap: Arc::new(heap), taken: im::OrdMap::new() });
        }
        for (atom, &count) in heap.counts() {
            self.account(atom, count as isize);
            self.add_to_tree(atom, count);
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    fn digest(&self) -> u64 {
        self.shares.iter().map(|share| share.heap.digest()).fold(self.digest, u64::wrapping_add)
    }

    fn share(&self, key: Key) -> Option<&Share> {
        self.shares.iter().find(|share| share.heap.predicate == key.0)
    }

    pub fn count(&self, atom: &Term) -> usize {
        let in_heap = self.share(Key::predicate(atom)).map_or(0, |share| share.count(atom));
        in_heap + self.counts.get(&Entry::of(atom)).copied().unwrap_or(0)
    }

    fn account(&mut self, atom: &Term, change: isize) {
        self.len = self.len.wrapping_add_signed(change);
        self.digest = self.digest.wrapping_add(digest(atom, change));
    }

    pub fn insert(&mut self, atom: &Term) {
        self.account(atom, 1);
        self.add_to_tree(atom, 1);
    }

    fn add_to_tree(&mut self, atom: &Term, copies: usize) {
        match self.counts.insert(Entry::of(atom), copies) {
            Some(count) => _ = self.counts.insert(Entry::of(atom), count + copies),
            None => self
                .by_argument
                .extend(Key::arguments(atom).map(|key| Entry(key, Some(atom.clone())))),
        }
    }

    /// Removes one copy of an atom that is there.
    pub fn remove(&mut self, atom: &Term) {
        self.account(atom, -1);
        match self.counts.remove(&Entry::of(atom)) {
            Some(1) => Key::arguments(atom)
                .for_each(|key| _ = self.by_argument.remove(&Entry(key, Some(atom.clone())))),
            Some(count) => _ = self.counts.insert(Entry::of(atom), count - 1),
            None => self.take_from_heap(atom),
        }
    }

    /// A heap that is mostly used up moves to the trees, so that searches need not pass its gaps.
    fn take_from_heap(&mut self, atom: &Term) {
        let is_its = |share: &Share| share.heap.predicate == atom.predicate();
        let Some(index) = self.shares.iter().position(is_its) else { return };
        let share = &mut self.shares[index];
        if let Some(position) = share.heap.counts().get_index_of(atom) {
            *share.taken.entry(position).or_default() += 1;
        }
        if 4 * share.taken.len() > 3 * share.heap.len {
            let share = self.shares.remove(index);
            self.digest = self.digest.wrapping_add(share.heap.digest());
            share
                .iter()
                .filter(|&(_, count)| count > 0)
                .for_each(|(atom, count)| self.add_to_tree(atom, count));
        }
    }

    fn in_tree(&self) -> impl Iterator<Item = (&Term, usize)> {
        self.counts.iter().filter_map(|(entry, &count)| Some((entry.1.as_ref()?, count)))
    }

    fn entries(&self) -> impl Iterator<Item = (&Term, usize)> {
        self.shares.iter().flat_map(Share::iter).chain(self.in_tree())
    }

    /// Each atom as often as it is there.
    pub fn iter(&self) -> impl Iterator<Item = &Term> {
        self.entries().flat_map(|(atom, count)| std::iter::repeat_n(atom, count))
    }

    /// The relation of a share, if it holds just the bag's atoms of its predicate.
    fn whole_relation<'a>(&self, share: &'a Share) -> Option<&'a Relation> {
        let key = Key(share.heap.predicate, None);
        let next_in_tree = self.counts.get_next(&Entry(key, None));
        let is_whole = share.taken.is_empty() && next_in_tree.is_none_or(|(it, _)| it.0 != key);
        share.heap.relation.as_ref().filter(|_| is_whole)
    }

    /// The relations, and each atom of another predicate as often as it is there.
    pub fn split(&self) -> (Vec<&Relation>, impl Iterator<Item = &Term>) {
        let relations = self.shares.iter().filter_map(|it| self.whole_relation(it)).collect();
        let others = self.shares.iter().filter(|it| self.whole_relation(it).is_none());
        let others = others.flat_map(Share::iter).chain(self.in_tree());
        (relations, others.flat_map(|(atom, count)| std::iter::repeat_n(atom, count)))
    }

    /// The atoms under a key, each once.
    pub fn under(&self, key: Key) -> impl Iterator<Item = &Term> {
        let from = || Entry(key, None)..;
        let of_predicate =
            key.1.is_none().then(|| self.counts.range(from()).map(|(entry, _)| entry));
        let with_argument = key.1.map(|_| self.by_argument.range(from()));
        let entries = of_predicate.into_iter().flatten().chain(with_argument.into_iter().flatten());
        let in_tree =
            entries.take_while(move |entry| entry.0 == key).filter_map(|entry| entry.1.as_ref());
        let share = self.share(key);
        let in_tree = in_tree.filter(move |atom| share.is_none_or(|it| it.count(atom) == 0));
        in_tree.chain(share.into_iter().flat_map(move |share| share.under(key)))
    }
}
