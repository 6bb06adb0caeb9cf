//! The entries of one machine, indexed, since every premise and every call is looked up among them.

use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Entry;
use crate::lf::{ConstId, Term};

/// A clone shares the table. Where several entries fit a lookup, it finds the first.
#[derive(Clone, Debug, Default)]
pub struct Entries(Arc<Table>);

#[derive(Clone, Debug, Default)]
struct Table {
    list: Vec<Entry>,
    by_judgment: FxHashMap<ConstId, usize>,
    by_eval: FxHashMap<ConstId, usize>,
}

impl Entries {
    pub fn push(&mut self, entry: Entry) {
        let Table { list, by_judgment, by_eval } = Arc::make_mut(&mut self.0);
        by_judgment.entry(entry.judgment).or_insert(list.len());
        by_eval.entry(entry.eval).or_insert(list.len());
        list.push(entry);
    }

    /// Changes each entry, in order.
    pub fn update(&mut self, change: impl FnMut(&mut Entry)) {
        let mut list = std::mem::take(self).to_vec();
        list.iter_mut().for_each(change);
        list.into_iter().for_each(|entry| self.push(entry));
    }

    pub fn of_judgment(&self, judgment: ConstId) -> Option<&Entry> {
        Some(&self[*self.0.by_judgment.get(&judgment)?])
    }

    pub fn of_eval(&self, eval: ConstId) -> Option<&Entry> {
        Some(&self[*self.0.by_eval.get(&eval)?])
    }

    /// The entry that a premise calls. Under a hypothesis or a `not` it calls none: a state has no
    /// room for either.
    pub fn of_premise(&self, premise: &Term) -> Option<&Entry> {
        self.of_judgment(premise.as_constant()?.0)
    }

    /// The entry that an `eval` atom calls.
    pub fn of_call(&self, call: &Term) -> Option<&Entry> {
        self.of_eval(call.as_constant()?.0)
    }
}

impl Deref for Entries {
    type Target = [Entry];

    fn deref(&self) -> &[Entry] {
        &self.0.list
    }
}
