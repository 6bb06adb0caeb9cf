//! Maps, sets and sequences in cases.
//!
//! Their clauses cannot run backwards, and their constructors make more terms than are valid. So an
//! unknown collection is made by its own operations, and an operation gets its keys before it runs.
//! The values may stay unknown, since no operation looks at them.

use super::builder::{Builder, Task, Work};
use super::complete::typed_arguments;
use crate::lf::collection::Collection;
use crate::lf::{Head, Occurs, Term};

impl Builder<'_> {
    /// Puts on the agenda what proves an operation of a collection.
    pub(super) fn operate(&mut self, collection: &Collection, goal: &Term, task: &Task) {
        let Some((operation, spine)) = goal.as_constant() else { return };
        let declaration = &self.generator.signature()[operation];
        let is_open = |term: &Term| self.resolver.unifier.resolve(term).has(Occurs::META);
        // A lookup of an unknown key chooses one of the entries.
        let choice = collection.trie.as_ref().filter(|it| [it.get, it.has].contains(&operation));
        let entry = choice.filter(|_| is_open(&spine[1])).map(|trie| trie.entry);
        let inputs = declaration.inputs().take(if entry.is_some() { 1 } else { spine.len() });
        let typed = typed_arguments(&declaration.classifier, spine);
        let is_needed = |(term, ty): &&(&Term, Term)| {
            let is_unknown =
                matches!(self.resolver.unifier.expose(term).as_app(), Some((Head::Meta(_), _)));
            match ty.predicate() {
                Some(ty) if ty == collection.ty() => is_unknown,
                Some(id) if self.generator.signature()[id].builtin.is_some() => true,
                _ => collection.trie.is_some() && *ty == collection.types[0],
            }
        };
        let fill =
            |(term, ty): &(&Term, Term)| Work::Fill { term: (*term).clone(), ty: ty.clone() };
        let fills: Vec<Work> = inputs.map(|at| &typed[at]).filter(is_needed).map(fill).collect();
        let work = match entry {
            Some(entry) => {
                let value = spine.get(2).cloned().unwrap_or_else(|| self.resolver.unknown());
                Work::Prove(Term::constant(entry, [spine[0].clone(), spine[1].clone(), value]))
            }
            None => Work::Check(goal.clone()),
        };
        self.agenda.push(task.with(work));
        for fill in fills.into_iter().rev() {
            self.agenda.push(Task { allowance: task.allowance.clamp(1, 3), ..task.with(fill) });
        }
    }

    /// Puts on the agenda what makes an unknown collection, and then fills its values.
    pub(super) fn fill_collection(&mut self, collection: &Collection, unknown: Term, task: &Task) {
        let ty = Term::constant(collection.ty(), []);
        let values = Work::Fill { term: unknown.clone(), ty };
        self.agenda.push(Task { allowance: task.allowance / 2, ..task.with(values) });
        self.agenda.push(task.with(Work::Prove(Term::constant(collection.built, [unknown]))));
    }
}
