//! The heads that a series of declarations mention.
//!
//! Definitions are unfolded, so each may hold all the earlier ones. A large subterm is visited only
//! in the first declaration that has it, which keeps the time linear in a chain of them.

use rustc_hash::FxHashSet;

use super::{ConstId, Head, Signature};

/// The addresses of the subterms that were visited. It serves one signature.
#[derive(Default)]
pub struct Heads(FxHashSet<usize>);

impl Heads {
    pub fn visit(&mut self, signature: &Signature, id: ConstId, mut visit: impl FnMut(Head)) {
        let declaration = &signature[id];
        for term in std::iter::once(&declaration.classifier).chain(&declaration.definition) {
            term.walk(|part, _| {
                part.as_app().into_iter().for_each(|(head, _)| visit(head));
                !part.is_worth_remembering() || self.0.insert(part.address())
            });
        }
    }
}
