//! Plain names for an environment machine that is printed by itself.
//!
//! While it runs, its constants are primed so that queries keep the user's names. A printed machine
//! leaves the user's syntax out, so its constants can take those names over.

use std::collections::HashSet;

use super::source::reached;
use crate::derive::Machine;
use crate::lf::{Declaration, Name, Signature};

impl Machine {
    /// The machine with no primes but those that tell two of its constants apart. It is only for
    /// printing, since queries no longer read as the user's.
    pub fn unprimed(self) -> Machine {
        let Some(plain) = self.plain.as_ref().filter(|_| self.translation.is_some()) else {
            return self;
        };
        let used = reached(&self.program(), []);
        let names = used.iter().chain(&self.rules).filter(|id| id.index() < self.signature.len());
        let mut taken: HashSet<Name> = names.map(|&id| self.signature[id].name.clone()).collect();
        let mut signature = Signature::default();
        for (id, declaration) in self.signature.iter() {
            let bare = Name::from(declaration.name.trim_end_matches('\''));
            let is_new = id.index() >= plain.signature.len() && used.contains(&id);
            let name =
                if is_new && taken.insert(bare.clone()) { bare } else { declaration.name.clone() };
            signature.declare(Declaration { name, ..declaration.clone() });
        }
        Machine { signature, ..self }
    }
}
