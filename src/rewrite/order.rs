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

/// Sorts atoms as [`Term::compare`] does. A key made of the roots of the first arguments decides most
/// comparisons without a visit to the terms.
pub fn sort(atoms: &mut Vec<Term>) {
    let key = |atom: &Term| {
        let mut arguments = atom.shape().children().map(|(argument, _)| argument);
        let (first, is_whole) = arguments.next().map_or((0, true), root_key);
        (
            atom.predicate(),
            first,
            arguments.next().filter(|_| is_whole).map_or(0, |it| root_key(it).0),
        )
    };
    let mut keyed: Vec<_> = atoms.drain(..).map(|atom| (key(&atom), atom)).collect();
    keyed.sort_unstable_by(|left, right| {
        left.0.cmp(&right.0).then_with(|| left.1.compare(&right.1))
    });
    atoms.extend(keyed.into_iter().map(|(_, atom)| atom));
}

/// A number that ascends with terms, and whether it is that of no other term.
fn root_key(term: &Term) -> (u64, bool) {
    const BITS: u32 = 56;
    let (kind, number, arguments) = rank(term.shape());
    let (number, is_whole) = match term.shape() {
        Shape::Literal(Literal::Int(value)) => {
            let (middle, far) =
                (1 << (BITS - 2), if value.is_negative() { i64::MIN } else { i64::MAX });
            let value = value.to_i64().unwrap_or(far).clamp(-middle, middle - 1);
            ((value + middle) as u64, -middle < value && value < middle - 1)
        }
        Shape::Literal(_) => (1 << (BITS - 1), false),
        Shape::App { head: Head::Const(_) | Head::Fresh(_), .. } => (number, arguments == 0),
        _ => (0, false),
    };
    (u64::from(kind) << BITS | number, is_whole)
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
