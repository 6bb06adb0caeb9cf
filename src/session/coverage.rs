//! Which of the user's rules have fired, over any number of runs and proofs.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashSet;

use super::Run;
use crate::derive::{Machine, is_of_an_effect};
use crate::explore::Driver;
use crate::lf::{Class, ConstId, Shape, Signature};

/// Shared by the clones of a session, and by the tasks that they pose.
#[derive(Clone, Debug, Default)]
pub struct Coverage(Arc<Mutex<FxHashSet<ConstId>>>);

impl Coverage {
    fn fired(&self) -> MutexGuard<'_, FxHashSet<ConstId>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, rules: impl IntoIterator<Item = ConstId>) {
        self.fired().extend(rules);
    }

    /// Adds the user's rules behind some rules of a machine, and the clauses of their conditions.
    fn add_run(&self, machine: &Machine, fired: impl Iterator<Item = ConstId>) {
        let (sources, mut all) = (machine.sources(), self.fired());
        for rule in fired {
            match sources.get(&rule) {
                Some(sources) => all.extend(sources),
                None if machine.signature[rule].origins.is_empty() => _ = all.insert(rule),
                None => {}
            }
        }
    }

    /// The clauses and rewriting rules that the user wrote, each with whether it has fired.
    pub fn rules(&self, signature: &Signature) -> Vec<(ConstId, bool)> {
        let (data, fired) = (data_families(signature), self.fired());
        let is_judgment = |id: ConstId| {
            signature[id].modes.is_some() || signature[id].arity() > 0 && !data.contains(&id)
        };
        let written = signature.iter().filter(|(_, it)| {
            let is_rule = it.class() == Class::Rule || it.clause_of().is_some_and(is_judgment);
            let is_bundled = it.span.is_none() || is_of_an_effect(it);
            is_rule && it.origins.is_empty() && !it.is_predefined() && !is_bundled
        });
        written.map(|(id, _)| (id, fired.contains(&id))).collect()
    }
}

impl Run {
    /// Notes what a driver has just fired, if that is wanted.
    pub(super) fn cover(&self, driver: &Driver) {
        self.coverage.iter().for_each(|coverage| coverage.add_run(&self.machine, driver.fired()));
    }
}

/// The families whose objects are arguments of judgments or predicates.
fn data_families(signature: &Signature) -> FxHashSet<ConstId> {
    let mut found = FxHashSet::default();
    for (_, declaration) in signature.iter() {
        let mut rest = &declaration.classifier;
        while let (Shape::Pi { domain, body, .. }, Class::Family | Class::Predicate(_)) =
            (rest.shape(), declaration.class())
        {
            found.extend(domain.target().predicate());
            rest = body;
        }
    }
    found
}
