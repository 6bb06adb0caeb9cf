//! Which clauses the proof of a goal can come to use.

use indexmap::IndexSet;

use crate::lf::{Connective, ConstId, Shape, Signature, Term};

/// The premises of a clause or the argument types of a constructor. They may have free indices.
pub fn parts_of(classifier: &Term) -> impl Iterator<Item = &Term> {
    let mut rest = classifier;
    std::iter::from_fn(move || {
        loop {
            let Shape::Pi { domain, body, .. } = rest.shape() else { return None };
            rest = body;
            if !body.mentions_bound(0) {
                return Some(domain);
            }
        }
    })
}

/// The clauses of every family that proofs of the goals can reach, in the order of the signature.
pub fn clauses_under<'a>(
    signature: &'a Signature,
    goals: impl IntoIterator<Item = &'a Term>,
) -> Vec<ConstId> {
    let (mut families, mut clauses) = (IndexSet::new(), Vec::new());
    let mut pending: Vec<&Term> = goals.into_iter().collect();
    while let Some(goal) = pending.pop() {
        pending.extend(parts_of(goal).flat_map(parts_of));
        let goal = goal.target();
        if let Some((Connective::Not | Connective::Fuse, parts)) = goal.as_connective() {
            pending.extend(parts);
        } else if let Some((family, _)) = goal.as_constant()
            && families.insert(family)
        {
            for clause in signature.clauses(family) {
                clauses.push(clause);
                pending.extend(parts_of(&signature[clause].classifier));
            }
        }
    }
    clauses.retain(|&clause| !signature[clause].is_predefined());
    clauses.sort_unstable();
    clauses
}
