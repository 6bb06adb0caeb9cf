//! Lets the declarations of a file share their small subterms and their binders' names.
//!
//! Rules repeat `nat`, `s N` and `ev E V` endlessly, and the copies would be most of a signature.
//! The pool is a cache of fixed size, so it forgets what is rare and costs nothing that grows.
//! Invariant: a term is replaced only by one that prints the same.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::{Name, Shape, Term};
use crate::limits::deeper;

const TERMS: usize = 1 << 12;
const NAMES: usize = 1 << 8;

/// Larger terms seldom recur, and the printer takes their sharing for a sign of growth.
const LARGEST: usize = 64;

pub struct Pool {
    terms: Vec<Option<Term>>,
    names: Vec<Option<Name>>,
}

impl Default for Pool {
    fn default() -> Pool {
        Pool { terms: vec![None; TERMS], names: vec![None; NAMES] }
    }
}

impl Pool {
    /// Puts known copies for the parts of a term. It does not look into parts that are shared already.
    pub fn share(&mut self, term: &mut Term) {
        let is_small = term.size() <= LARGEST;
        match Arc::get_mut(&mut term.0) {
            Some(node) if is_small => self.share_parts(&mut node.shape),
            Some(node) => deeper(|| self.share_parts(&mut node.shape)),
            None => {}
        }
        if is_small {
            let slot = FxBuildHasher.hash_one((term.0.hash, binder(term))) as usize % TERMS;
            match &mut self.terms[slot] {
                Some(known) if has_same_parts(known, term) => term.clone_from(known),
                other => *other = Some(term.clone()),
            }
        }
    }

    fn share_parts(&mut self, shape: &mut Shape) {
        match shape {
            Shape::Pi { name, domain, body } => {
                self.share_name(name);
                self.share(domain);
                self.share(body);
            }
            Shape::Lam { name, body } => {
                self.share_name(name);
                self.share(body);
            }
            Shape::App { spine, .. } => spine.iter_mut().for_each(|argument| self.share(argument)),
            Shape::Sort(_) | Shape::Literal(_) => {}
        }
    }

    fn share_name(&mut self, name: &mut Name) {
        match &mut self.names[FxBuildHasher.hash_one(&**name) as usize % NAMES] {
            Some(known) if known == name => name.clone_from(known),
            other => *other = Some(name.clone()),
        }
    }
}

fn binder(term: &Term) -> Option<&str> {
    match term.shape() {
        Shape::Pi { name, .. } | Shape::Lam { name, .. } => Some(name),
        _ => None,
    }
}

fn has_same_parts(left: &Term, right: &Term) -> bool {
    let mut pairs = left.shape().children().zip(right.shape().children());
    left.shape().same_root(right.shape())
        && binder(left) == binder(right)
        && left.0.quantifies == right.0.quantifies
        && pairs.all(|((left, _), (right, _))| left.address() == right.address())
}

#[cfg(test)]
mod tests {
    use crate::lf::print::show;

    #[test]
    fn equal_types_are_stored_once_unless_their_binders_differ() {
        let text = "t : type. p : t -> type. a : {x:t} p x. b : {x:t} p x. c : {y:t} p y.";
        let signature = crate::load::from_text(text).signature;
        let [a, b, c] =
            ["a", "b", "c"].map(|name| &signature[signature.lookup(name).unwrap()].classifier);
        assert_eq!(a.address(), b.address());
        assert_eq!([b, c].map(|ty| show(&signature, ty)), ["{x:t} p x", "{y:t} p y"]);
    }
}
