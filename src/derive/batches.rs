//! Cuts a large machine's clauses into batches whose rules can be derived and judged apart.
//!
//! Invariant: two clauses that may apply to the same input are in one batch. Factoring never joins
//! any others, and their rules cannot overlap.

use indexmap::IndexMap;

use super::index::rivals;
use super::symbolic::arguments;
use super::{Clauses, Entry};
use crate::lf::{ConstId, Head, Signature, Term, VarId};

/// The batches in order. Each but the last has at least `size` clauses.
pub fn batches(signature: &Signature, entries: &[Entry], size: usize) -> Vec<Clauses> {
    let (mut batches, mut batch, mut count) = (Vec::new(), Clauses::new(), 0);
    for (position, entry) in entries.iter().enumerate() {
        let clauses: Vec<ConstId> = signature.clauses(entry.judgment).collect();
        let clusters =
            if clauses.len() > size { clusters(signature, entry, &clauses) } else { vec![clauses] };
        for cluster in clusters {
            if count >= size {
                batches.push(std::mem::take(&mut batch));
                count = 0;
            }
            count += cluster.len();
            batch.push((position, cluster));
        }
    }
    batches.push(batch);
    batches
}

/// The smallest sets of clauses that keep rivals together, as far as the index tells.
fn clusters(signature: &Signature, entry: &Entry, clauses: &[ConstId]) -> Vec<Vec<ConstId>> {
    let anything = Term::app(Head::Var(VarId(0)), []);
    let call = |&id: &ConstId| {
        let call = entry.eval_atom(arguments(signature[id].classifier.target()));
        call.instantiate(&vec![anything.clone(); call.loose() as usize])
    };
    let calls: Vec<Term> = clauses.iter().map(call).collect();
    let mut joined = rivals(calls.iter().map(|call| vec![Some(call)])).join(|_, _| true);
    let mut clusters: IndexMap<usize, Vec<ConstId>> = IndexMap::new();
    for (position, &clause) in clauses.iter().enumerate() {
        clusters.entry(joined.find_mut(position)).or_default().push(clause);
    }
    clusters.into_values().collect()
}
