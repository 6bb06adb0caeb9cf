//! The order and the hash of keys, as the clauses of a map or set compute them.
//!
//! A key that is no literal is spelt out in prefix order: a constructor as its rank in its type, and
//! a name, or a constructor that was declared after the collection, as -1.

use super::Collection;
use crate::lf::builtin::hash;
use crate::lf::{ConstId, Head, Literal, Signature, Term};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Scalar(Literal),
    Spelling(Vec<Literal>),
}

/// The constructors of a type that a collection knows, by rank.
pub fn constructors_before(
    signature: &Signature,
    ty: ConstId,
    collection: ConstId,
) -> impl Iterator<Item = ConstId> {
    signature.clauses(ty).take_while(move |&id| id < collection)
}

impl Key {
    /// `None` if the place of the key depends on what a variable stands for.
    pub fn of(signature: &Signature, collection: &Collection, key: &Term) -> Option<Key> {
        if let Some(literal) = key.as_literal() {
            return Some(Key::Scalar(literal.clone()));
        }
        let (mut spelling, mut pending) =
            (Vec::new(), vec![(key, collection.types[0].predicate()?)]);
        while let Some((term, ty)) = pending.pop() {
            if signature[ty].builtin.is_some() {
                spelling.push(term.as_literal()?.clone());
                continue;
            }
            let mut known = constructors_before(signature, ty, collection.ty());
            let rank = match term.as_app()?.0 {
                Head::Const(id) => known.position(|other| other == id),
                Head::Fresh(_) => None,
                // A bound variable of a type that has nothing but names is one of them.
                Head::Bound(_) | Head::Param(_) if known.next().is_none() => None,
                _ => return None,
            };
            spelling.push(Literal::Int(rank.map_or(-1, |rank| rank as i64).into()));
            if let Some((id, spine)) = term.as_constant().filter(|_| rank.is_some()) {
                let types = signature[id].classifier.domains().map(Term::predicate);
                let parts: Option<Vec<_>> =
                    spine.iter().zip(types).map(|(it, ty)| Some((it, ty?))).collect();
                pending.extend(parts?.into_iter().rev());
            }
        }
        Some(Key::Spelling(spelling))
    }

    pub fn hash(&self) -> u64 {
        match self {
            Key::Scalar(literal) => hash(literal),
            Key::Spelling(literals) => literals
                .iter()
                .rfold(0, |rest, literal| hash(&Literal::Int((rest + hash(literal)).into()))),
        }
    }
}
