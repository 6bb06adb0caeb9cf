//! Which variables can occur in a hole.
//!
//! A hole under many binders need not be raised over those that cannot occur in it. Without this,
//! reconstructing `n` nested binders of an indexed type takes time of the order of `n⁴`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::approximate::Approximations;
use crate::lf::{ConstId, Signature, Term};

pub struct Subordination<'a> {
    signature: &'a Signature,
    /// The types of the variables at hand. One of type `a -> b` lets `a` occur in `b`.
    types: &'a Approximations,
    known: FxHashMap<ConstId, FxHashSet<ConstId>>,
}

impl<'a> Subordination<'a> {
    pub fn new(signature: &'a Signature, types: &'a Approximations) -> Subordination<'a> {
        Subordination { signature, types, known: FxHashMap::default() }
    }

    /// False only if no variable of type `inner` can occur in a term of type `outer`.
    pub fn may_occur(&mut self, inner: &Term, outer: &Term) -> bool {
        let family = |ty: &Term| ty.target().as_constant().map(|(family, _)| family);
        let (Some(inner), Some(outer)) = (family(inner), family(outer)) else { return true };
        if !self.known.contains_key(&outer) {
            let arrows: Vec<_> = FxHashSet::from_iter(self.types.arrows()).into_iter().collect();
            self.known.insert(outer, self.signature.families_within(outer, &arrows));
        }
        self.known[&outer].contains(&inner)
    }
}
