//! Which of the user's rules a step of a machine stands for.

use rustc_hash::FxHashMap;

use super::Machine;
use crate::lf::{Class, ConstId, Role, Signature, Term};

impl Machine {
    /// For each rule, the user's rules whose use its firing shows.
    ///
    /// Clauses that begin alike share the rules of their beginning. A clause counts as fired only once
    /// the machine has taken one of its steps that the fewest other clauses share.
    pub fn sources(&self) -> FxHashMap<ConstId, Vec<ConstId>> {
        let mut sources: FxHashMap<ConstId, Vec<ConstId>> =
            self.rules.iter().map(|&rule| (rule, written(&self.signature, rule))).collect();
        sources
            .iter_mut()
            .filter(|(rule, _)| unwinds(&self.signature, **rule))
            .for_each(|(_, it)| it.clear());
        let mut fewest: FxHashMap<ConstId, usize> = FxHashMap::default();
        for clauses in sources.values() {
            for &clause in clauses {
                let least = fewest.entry(clause).or_insert(usize::MAX);
                *least = clauses.len().min(*least);
            }
        }
        for clauses in sources.values_mut() {
            let sharing = clauses.len();
            clauses.retain(|clause| fewest[clause] == sharing);
        }
        sources
    }
}

/// Whether a rule only lets an exit pass a frame.
fn unwinds(signature: &Signature, rule: ConstId) -> bool {
    let Some((_, [premises, conclusion])) = signature[rule].classifier.target().as_connective()
    else {
        return false;
    };
    let is_exit =
        |atom: &Term| atom.predicate().is_some_and(|id| signature[id].role == Some(Role::Exit));
    !signature[rule].origins.is_empty()
        && is_exit(conclusion)
        && premises.as_connective().is_some_and(|(_, parts)| parts.first() == Some(conclusion))
}

/// The user's rules behind a derived one, or the rule itself if it was written by hand.
fn written(signature: &Signature, rule: ConstId) -> Vec<ConstId> {
    let (mut found, mut pending) = (Vec::new(), vec![rule]);
    while let Some(rule) = pending.pop() {
        let older = signature[rule].origins.iter().filter(|origin| origin.clause < rule);
        let count = pending.len();
        pending.extend(older.map(|origin| origin.clause));
        let is_rule = matches!(signature[rule].class(), Class::Rule | Class::Object(_));
        if pending.len() == count && is_rule && !found.contains(&rule) {
            found.push(rule);
        }
    }
    found
}
