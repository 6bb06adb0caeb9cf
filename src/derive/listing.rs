//! Which declarations a self-contained file for a machine holds.

use rustc_hash::FxHashSet;

use super::Machine;
use crate::lf::{Class, ConstId, Head, Heads};

impl Machine {
    /// The declarations of a self-contained file for the machine, in order: the syntax, the
    /// definitions and the rules that run, with the judgments that these need.
    pub fn listing(&self) -> Vec<ConstId> {
        if self.translation.is_some() {
            return self.rules.clone();
        }
        let signature = &self.signature;
        let running: FxHashSet<ConstId> = self.rules.iter().chain(&self.frames).copied().collect();
        let replaced: FxHashSet<ConstId> = self.replaced.iter().copied().collect();
        let is_wanted = |&id: &ConstId| match signature[id].class() {
            _ if running.contains(&id) => true,
            Class::Rule => false,
            Class::Object(family) if replaced.contains(&family) => false,
            _ => !replaced.contains(&id) && !self.waits.contains_key(&id),
        };
        let ids = signature.iter().map(|(id, _)| id);
        let (mut pending, mut listed): (Vec<ConstId>, _) =
            (ids.filter(is_wanted).collect(), FxHashSet::default());
        let mut heads = Heads::default();
        while let Some(id) = pending.pop() {
            if !listed.insert(id) {
                continue;
            }
            if signature[id].class() == Class::Family && replaced.contains(&id) {
                pending.extend(signature.clauses(id).filter(|it| !self.waits.contains_key(it)));
            }
            heads.visit(signature, id, |head| {
                if let Head::Const(used) = head {
                    pending.push(used);
                }
            });
        }
        signature.iter().map(|(id, _)| id).filter(|id| listed.contains(id)).collect()
    }
}
