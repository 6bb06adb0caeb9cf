//! Finds the subterms to write once, in a term whose sharing makes it too large as a tree.

use rustc_hash::FxHashMap;

use crate::lf::Term;

/// A term is written as a tree if that has at most so many nodes more, and so many times the nodes,
/// that it has in memory.
const SLACK: usize = 200_000;
const GROWTH: usize = 16;

/// The closed applications that occur twice, each after those that it holds. There are none if the
/// term is best written out. A part that `has_name` counts as one node.
pub fn repeated(term: &Term, has_name: impl Fn(&Term) -> bool) -> Vec<Term> {
    let mut in_memory = 0;
    term.walk(|part, _| {
        in_memory += 1;
        !has_name(part)
    });
    if !is_larger(term, SLACK + GROWTH * in_memory, &has_name) {
        return Vec::new();
    }
    let (mut visits, mut finished) = (FxHashMap::<usize, usize>::default(), Vec::new());
    let mut pending = vec![(term, false)];
    while let Some((term, is_finished)) = pending.pop() {
        if is_finished {
            finished.push(term);
            continue;
        }
        if has_name(term) {
            continue;
        }
        if term.is_worth_remembering() {
            let visits = visits.entry(term.address()).or_default();
            *visits += 1;
            if *visits > 1 {
                continue;
            }
            pending.push((term, true));
        }
        pending.extend(term.shape().children().map(|(child, _)| (child, false)));
    }
    let can_be_named = |term: &&Term| term.loose() == 0 && term.as_constant().is_some();
    finished
        .into_iter()
        .filter(can_be_named)
        .filter(|it| visits[&it.address()] > 1)
        .cloned()
        .collect()
}

/// Whether the term has more than `nodes` as a tree, in time linear in `nodes`.
fn is_larger(term: &Term, nodes: usize, has_name: impl Fn(&Term) -> bool) -> bool {
    let (mut count, mut pending) = (0, vec![term]);
    while let Some(term) = pending.pop()
        && count <= nodes
    {
        if has_name(term) {
            count += 1;
        } else if term.size() < usize::from(u16::MAX) {
            count += term.size();
        } else {
            count += 1;
            pending.extend(term.shape().children().map(|(child, _)| child));
        }
    }
    count > nodes
}
