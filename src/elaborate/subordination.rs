//! Which families' terms can occur inside which.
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
            self.known.insert(outer, self.families_within(outer));
        }
        self.known[&outer].contains(&inner)
    }

    fn families_within(&self, outer: ConstId) -> FxHashSet<ConstId> {
        let arrows: FxHashSet<(ConstId, ConstId)> = self.types.arrows().collect();
        let (mut found, mut pending) = (FxHashSet::default(), vec![outer]);
        while let Some(family) = pending.pop() {
            if !found.insert(family) {
                continue;
            }
            pending.extend(arrows.iter().filter(|(_, to)| *to == family).map(|(from, _)| from));
            for id in self.signature.clauses(family).chain([family]) {
                self.signature[id].classifier.walk(|part, _| {
                    pending.extend(part.as_constant().map(|(mentioned, _)| mentioned));
                    part.as_app().is_none()
                });
            }
        }
        found
    }
}
