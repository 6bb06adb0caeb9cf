//! Orders on atoms that depend on the atoms alone.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use indexmap::IndexSet;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::lf::{Head, Literal, Shape, Term};

/// The fewest terms with one head that are sorted by the places of their arguments.
const FEWEST_RANKED: usize = 64;
/// How far down the arguments are in turn sorted that way.
const RANKED_DEPTH: u32 = 3;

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
            match roots.is_eq().then(|| pairs.find(|(a, b)| a.0 != b.0)).flatten() {
                Some((a, b)) => (left, right) = (a.0, b.0),
                None => return roots,
            }
        }
        Ordering::Equal
    }
}

/// Equally many terms, compared one after another by [`Term::compare`].
#[derive(PartialEq, Eq)]
pub struct InOrder(pub SmallVec<[Term; 4]>);

impl Ord for InOrder {
    fn cmp(&self, other: &InOrder) -> Ordering {
        let mut orders = self.0.iter().zip(&other.0).map(|(left, right)| left.compare(right));
        orders.find(|it| it.is_ne()).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for InOrder {
    fn partial_cmp(&self, other: &InOrder) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The first `most` of the terms in the order of [`Term::compare`].
pub fn least<'a>(terms: impl Iterator<Item = &'a Term>, most: usize) -> Vec<&'a Term> {
    let (mut kept, mut bound) = (Vec::new(), None);
    for term in terms {
        if bound.is_none_or(|bound| term.compare(bound).is_lt()) {
            kept.push(term);
        }
        if kept.len() > most.saturating_mul(2) {
            bound = Some(*kept.select_nth_unstable_by(most, |a, b| a.compare(b)).1);
            kept.truncate(most);
        }
    }
    let mut kept = sorted(kept);
    kept.truncate(most);
    kept
}

/// The terms in the order of [`Term::compare`].
///
/// A comparison visits two terms, which are seldom in the cache. So many terms with one head are
/// sorted by numbers instead: the places of their arguments among the distinct ones.
pub fn sorted<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<&'a Term> {
    sorted_to_depth(terms, RANKED_DEPTH)
}

fn sorted_to_depth<'a>(terms: impl IntoIterator<Item = &'a Term>, depth: u32) -> Vec<&'a Term> {
    let mut keyed: Vec<(u64, &Term)> = terms.into_iter().map(|it| (root_key(it), it)).collect();
    // It is stable, so terms that were made in a row are still visited in a row.
    keyed.sort_by_key(|(key, _)| *key);
    for run in keyed.chunk_by_mut(|left, right| left.0 == right.0) {
        if depth > 0 && run.len() >= FEWEST_RANKED && run[0].1.predicate().is_some() {
            key_by_arguments(run, depth - 1);
            run.sort_unstable_by_key(|(key, _)| *key);
        }
        for tied in run.chunk_by_mut(|left, right| left.0 == right.0) {
            tied.sort_unstable_by(|left, right| left.1.compare(right.1));
        }
    }
    keyed.into_iter().map(|(_, term)| term).collect()
}

/// Gives the applications of one constant keys whose digits are the places of their first arguments.
fn key_by_arguments(run: &mut [(u64, &Term)], depth: u32) {
    fn spine(term: &Term) -> &[Term] {
        term.as_app().map_or(&[], |(_, spine)| spine)
    }
    run.iter_mut().for_each(|(key, _)| *key = 0);
    let (length, mut keys) = (run.len(), 1u64);
    for position in 0..spine(run[0].1).len() {
        let mut distinct = IndexSet::<&Term, FxBuildHasher>::default();
        let arguments = run.iter().map(|(_, term)| &spine(term)[position]);
        let numbers: Vec<u32> = arguments.map(|it| distinct.insert_full(it).0 as u32).collect();
        let Some(more_keys) = keys.checked_mul(distinct.len() as u64) else { return };
        let mut places = vec![0; distinct.len()];
        for (place, argument) in (0..).zip(sorted_to_depth(distinct.iter().copied(), depth)) {
            places[distinct.get_index_of(argument).expect("it came from the set")] = place;
        }
        for ((key, _), number) in run.iter_mut().zip(numbers) {
            *key = *key * distinct.len() as u64 + places[number as usize];
        }
        keys = more_keys;
        // The few ties that are left are not worth another pass.
        if 2 * distinct.len() > length {
            return;
        }
    }
}

/// A number that ascends with terms. Applications of constants share it only if their roots are equal.
fn root_key(term: &Term) -> u64 {
    const BITS: u32 = 60;
    let (kind, number, arguments) = rank(term.shape());
    let number = match term.shape() {
        Shape::Literal(Literal::Int(value)) => {
            let (middle, far) =
                (1 << (BITS - 2), if value.is_negative() { i64::MIN } else { i64::MAX });
            (value.to_i64().unwrap_or(far).clamp(-middle, middle - 1) + middle) as u64
        }
        Shape::Literal(_) => 1 << (BITS - 1),
        Shape::App { head: Head::Const(_) | Head::Fresh(_), .. } => {
            number << (BITS - u32::BITS) | arguments as u64
        }
        _ => 0,
    };
    u64::from(kind) << BITS | number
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

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::lf::ConstId;

    fn term(rng: &mut Rng, depth: u32, spread: i64) -> Term {
        match rng.u32(..if depth == 0 { 5 } else { 9 }) {
            0 => Term::int(rng.i64(-spread..spread)),
            1 => Term::int(i128::from(rng.i8(..)) << 56),
            2 => Term::string(rng.i64(0..spread).to_string().as_str()),
            3 => Term::app(Head::Fresh(rng.u32(..4)), []),
            4 => Term::float(rng.i64(-spread..spread) as f64),
            5 => Term::lam("x".into(), term(rng, depth - 1, spread)),
            _ => application(rng, depth - 1, spread),
        }
    }

    fn application(rng: &mut Rng, depth: u32, spread: i64) -> Term {
        let arity = [0, 1, 2, 12][rng.usize(..4)];
        Term::constant(ConstId(arity), (0..arity).map(|_| term(rng, depth, spread)))
    }

    #[test]
    fn sorting_by_keys_agrees_with_comparing() {
        for seed in 0..24 {
            let (rng, spread) = (&mut Rng::with_seed(seed), 1 << (seed % 12));
            let terms: Vec<Term> =
                (0..100 * seed).map(|_| application(rng, seed as u32 % 3, spread)).collect();
            let mut expected: Vec<&Term> = terms.iter().collect();
            expected.sort_by(|left, right| left.compare(right));
            assert_eq!(sorted(&terms), expected);
            for most in [0, 1, 20, usize::MAX] {
                assert_eq!(least(terms.iter(), most), expected[..most.min(terms.len())]);
            }
        }
    }
}
