//! Warnings for what loads, and is most likely not what its author meant.
//!
//! Twelf and SLS have no habit of marking a variable that is used once, and their developments
//! declare names again freely. So their files get only the warnings that two signs point to.

mod coverage;
mod redeclared;
#[cfg(test)]
mod tests;
mod variables;

use std::path::Path;

use rustc_hash::FxHashSet;

use super::Loaded;
use crate::diagnostic::{Diagnostic, Limit};
use crate::lf::{Class, ConstId, Declaration, Shape, Signature, Term};
use crate::limits::checkpoint;

/// A file with more was not written by hand.
const MOST_SLIPS: usize = 1000;

/// The slips of all that is loaded, in the order of their declarations.
pub fn slips(loaded: &Loaded) -> Result<Vec<Diagnostic>, Limit> {
    let kinds = Kinds::of(&loaded.signature);
    let mut found = variables::slips(&kinds);
    found.extend(redeclared::slips(&kinds));
    found.extend(coverage::slips(&kinds, loaded));
    checkpoint()?;
    found.sort_by_key(|(id, slip)| (*id, slip.span.as_ref().map(|span| span.start)));
    Ok(found.into_iter().take(MOST_SLIPS).map(|(_, slip)| slip).collect())
}

/// A warning, with the declaration that it lies in.
type Slip = (ConstId, Diagnostic);

/// Tells judgments from syntax, and so rules from constructors, which LF itself does not.
pub struct Kinds<'a> {
    signature: &'a Signature,
    /// The families whose terms some family or predicate takes as arguments.
    indices: FxHashSet<ConstId>,
}

impl<'a> Kinds<'a> {
    pub fn of(signature: &'a Signature) -> Kinds<'a> {
        let mut indices = FxHashSet::default();
        for (_, declaration) in signature.iter() {
            let mut rest = &declaration.classifier;
            while let Shape::Pi { domain, body, .. } = rest.shape()
                && matches!(declaration.class(), Class::Family | Class::Predicate(_))
            {
                indices.extend(domain.target().predicate());
                rest = body;
            }
        }
        Kinds { signature, indices }
    }

    pub fn is_judgment(&self, family: ConstId) -> bool {
        let declaration = &self.signature[family];
        declaration.class() == Class::Family
            && (declaration.modes.is_some()
                || declaration.arity() > 0 && !self.indices.contains(&family))
    }

    /// Whether it is a rewriting rule, or a clause of a judgment.
    pub fn is_rule(&self, declaration: &Declaration) -> bool {
        declaration.is_in_force()
            && match declaration.class() {
                Class::Rule => true,
                Class::Object(family) => self.is_judgment(family),
                Class::Family | Class::Predicate(_) => false,
            }
    }

    fn is_constructor(&self, declaration: &Declaration) -> bool {
        declaration.clause_of().is_some_and(|family| !self.is_judgment(family))
    }

    /// The declarations that stand in a file, and that no directive made.
    fn written(&self) -> impl Iterator<Item = (ConstId, &'a Declaration)> + use<'a> {
        self.signature.iter().filter(|(_, it)| {
            let is_own = |text: &str| text.starts_with(&*it.name);
            !it.is_predefined() && it.span.as_ref().is_some_and(|span| is_own(span.text()))
        })
    }
}

/// Whether a declaration stands in a file of Twelf or of SLS.
fn is_foreign(declaration: &Declaration) -> bool {
    let extension =
        declaration.span.as_ref().and_then(|span| Path::new(span.source.name()).extension());
    extension.is_some_and(|it| {
        ["elf", "thm", "quy", "sls"].iter().any(|other| it.eq_ignore_ascii_case(other))
    })
}

fn for_each_constant(term: &Term, mut visit: impl FnMut(ConstId)) {
    term.walk(|part, _| {
        part.predicate().into_iter().for_each(&mut visit);
        true
    });
}
