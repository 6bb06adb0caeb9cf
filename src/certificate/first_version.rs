//! The order in which version 1 counts the ways of a rule that has unordered premises.
//!
//! It ascends with a hash of the atoms, which is made of the positions of their constants and of how
//! the first release stored terms. So this file must go on giving the same numbers, whatever else changes.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::fingerprint::counts;
use crate::lf::{ConstId, Head, Literal, Shape, Signature, Term};
use crate::limits::deeper;

pub struct WayHasher {
    /// The declarations that the first release would not have made, in order.
    later: Vec<ConstId>,
}

impl WayHasher {
    pub fn new(signature: &Signature) -> WayHasher {
        WayHasher { later: signature.iter().filter(|(_, it)| !counts(it)).map(|it| it.0).collect() }
    }

    /// The place of the way that uses these atoms.
    pub fn key(&self, atoms: &[Term]) -> u64 {
        let (mut hasher, mut known) = (FxHasher::default(), FxHashMap::default());
        hasher.write_usize(atoms.len());
        atoms.iter().for_each(|atom| hasher.write_u64(self.term(atom, &mut known)));
        hasher.finish()
    }

    fn term(&self, term: &Term, known: &mut FxHashMap<usize, u64>) -> u64 {
        if let Some(&hash) = known.get(&term.address()) {
            return hash;
        }
        let mut hasher = FxHasher::default();
        match term.shape() {
            Shape::Sort(sort) => (0isize, sort).hash(&mut hasher),
            Shape::Pi { .. } => 1isize.hash(&mut hasher),
            Shape::Lam { .. } => 2isize.hash(&mut hasher),
            Shape::App { head: Head::Const(id), .. } => {
                let position = id.0 - self.later.partition_point(|other| other < id) as u32;
                (3isize, Head::Const(ConstId(position))).hash(&mut hasher)
            }
            Shape::App { head, .. } => (3isize, head).hash(&mut hasher),
            Shape::Literal(Literal::Int(value)) => (4isize, value).hash(&mut hasher),
            Shape::Literal(Literal::Text(text)) => (5isize, text.to_string()).hash(&mut hasher),
            Shape::Literal(Literal::Float(value)) => value.hash(&mut hasher),
        }
        for (child, _) in term.shape().children() {
            hasher.write_u64(deeper(|| self.term(child, known)));
        }
        known.extend(term.is_worth_remembering().then(|| (term.address(), hasher.finish())));
        hasher.finish()
    }
}
