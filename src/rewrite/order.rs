//! Orders on atoms that depend on the atoms alone.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use num_traits::{Signed, ToPrimitive};
use rustc_hash::FxBuildHasher;

use crate::lf::{Head, Literal, Shape, Term};

impl Term {
    /// A total order that is quick, and means nothing to a reader.
    pub fn compare_by_hash(&self, other: &Term) -> Ordering {
        let hash = |term| FxBuildHasher.hash_one(term);
        hash(self).cmp(&hash(other)).then_with(|| self.compare(other))
    }

    /// A total order in which integers, names and constants ascend, from left to right.
    pub fn compare(&self, other: &Term) -> Ordering {
        let (mut left, mut right) = (self, other);
        while left != right {
            let roots = match (left.shape(), right.shape()) {
                (Shape::Literal(a), Shape::Literal(b)) => a.cmp(b),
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

/// Sorts atoms as [`Term::compare`] does. A key made of the first argument's root decides most
/// comparisons without a visit to the terms.
pub fn sort(atoms: &mut [Term]) {
    let key = |atom: &Term| {
        let first = atom.shape().children().next().map(|(first, _)| match first.shape() {
            shape @ Shape::Literal(Literal::Int(value)) => {
                let far = if value.is_negative() { i64::MIN } else { i64::MAX };
                (rank(shape), value.to_i64().unwrap_or(far))
            }
            shape => (rank(shape), 0),
        });
        (atom.predicate(), first)
    };
    atoms.sort_by_cached_key(key);
    for ties in atoms.chunk_by_mut(|left, right| key(left) == key(right)) {
        ties.sort_by(Term::compare);
    }
}

fn rank(shape: &Shape) -> (u8, u64, usize) {
    match shape {
        Shape::App { head: Head::Const(id), spine } => (0, id.0.into(), spine.len()),
        Shape::App { head: Head::Fresh(name), spine } => (1, (*name).into(), spine.len()),
        Shape::App { head, spine } => (2, FxBuildHasher.hash_one(head), spine.len()),
        Shape::Sort(sort) => (3, FxBuildHasher.hash_one(sort), 0),
        Shape::Literal(literal) => (4, literal.scalar() as u64, 0),
        Shape::Lam { .. } => (6, 0, 0),
        Shape::Pi { .. } => (7, 0, 0),
    }
}
