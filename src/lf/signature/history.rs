//! Earlier states of a signature, rebuilt from the last one.
//!
//! A clone would do as well, but it keeps some kilobytes of tables alive, and a file may have a
//! directive after each of a million declarations.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{ConstId, Declaration, Signature};

/// A point in the growth of a signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    declarations: usize,
    revisions: usize,
    grammars: usize,
}

impl Signature {
    pub fn moment(&self) -> Moment {
        Moment {
            declarations: self.len(),
            revisions: self.revisions.len(),
            grammars: self.syntax.grammars.len(),
        }
    }
}

/// Goes through the moments of a signature in order.
pub struct Replay<'a> {
    whole: &'a Signature,
    /// The first version of each declaration that has several.
    originals: FxHashMap<ConstId, &'a Arc<Declaration>>,
    /// What each revision that is still to come makes of its declaration, the next one last.
    revised: Vec<(ConstId, &'a Arc<Declaration>)>,
    signature: Signature,
}

impl<'a> Replay<'a> {
    pub fn new(whole: &'a Signature) -> Replay<'a> {
        let mut originals = FxHashMap::default();
        let revised = whole.revisions.iter().rev().map(|(id, before)| {
            (*id, originals.insert(*id, before).unwrap_or(&whole.declarations[id.index()]))
        });
        Replay { whole, revised: revised.collect(), originals, signature: Signature::default() }
    }

    /// The signature as it was. The moment must be no earlier than the one before.
    pub fn at(&mut self, moment: Moment) -> &Signature {
        let Replay { whole, originals, revised, signature } = self;
        for index in signature.len()..moment.declarations {
            let original = originals.get(&ConstId(index as u32)).copied();
            signature.push(original.unwrap_or(&whole.declarations[index]).clone());
        }
        while signature.revisions.len() < moment.revisions
            && let Some((id, after)) = revised.pop()
        {
            let before = signature.declarations.set(id.index(), after.clone());
            signature
                .commitments
                .extend((after.deterministic && !before.deterministic).then_some(id));
            signature.with_roles.extend(after.role.filter(|_| before.role.is_none()).map(|_| id));
            signature.revisions.push_back((id, before));
        }
        signature.syntax = whole.syntax.clone();
        signature.syntax.grammars.truncate(moment.grammars);
        signature
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lf::{Sort, Term};

    #[test]
    fn a_replay_gives_what_clones_would() {
        let (mut rng, mut signature, mut clones) =
            (fastrand::Rng::with_seed(3), Signature::default(), Vec::new());
        for step in 0..300 {
            match (rng.u8(..4), rng.choice(0..signature.len() as u32).map(ConstId)) {
                (0, Some(id)) => signature.annotate(id).implicit = step,
                (1, Some(id)) => signature.commit(id),
                (2, _) => clones.push(signature.clone()),
                _ => _ = signature.declare(Declaration::new("t", Term::sort(Sort::Type))),
            }
        }
        let mut replay = Replay::new(&signature);
        assert!(clones.len() > 50 && clones.iter().all(|it| replay.at(it.moment()).is(it)));
    }
}
