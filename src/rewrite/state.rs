//! States: contexts of ordered logic. They are persistent, so keeping one is cheap.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Step;
use super::bag::{Bag, Counts, Key, Relation};
use super::order;
use crate::lf::{Modality, Term};
use crate::rules::Program;

/// Invariant: every atom is ground, and every fresh name in it is below `next_name`.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub ordered: im::Vector<Term>,
    unordered: Bag,
    pub next_name: u32,
}

/// The same atoms, with the same names.
impl PartialEq for State {
    fn eq(&self, other: &State) -> bool {
        self.ordered.len() == other.ordered.len()
            && self.unordered == other.unordered
            && self.in_order().eq(other.in_order())
    }
}

/// An atom of a state, in the form that it is kept in.
#[derive(Clone, Copy)]
pub enum Listed<'a> {
    Term(&'a Term),
    Row(&'a Relation, usize),
}

impl Listed<'_> {
    pub fn term(self) -> Term {
        match self {
            Listed::Term(term) => term.clone(),
            Listed::Row(relation, row) => relation.atom(row),
        }
    }
}

/// A change this near an end of the ordered part is made from that end, which keeps the tree flat.
const NEAR: usize = 16;

impl State {
    /// The state of these atoms, each placed as its modality says.
    pub fn new(program: &Program, atoms: impl IntoIterator<Item = Term>, next_name: u32) -> State {
        let mut state = State { next_name, ..State::default() };
        let mut predicates = IndexMap::<_, (Modality, Counts), FxBuildHasher>::default();
        for atom in atoms {
            let entry = predicates.entry(atom.predicate());
            match entry.or_insert_with(|| (program.modality(&atom), Counts::default())) {
                (Modality::Ordered, _) => state.ordered.push_back(atom),
                (Modality::Persistent, counts) => _ = counts.insert(atom, 1),
                (_, counts) => *counts.entry(atom).or_default() += 1,
            }
        }
        predicates.into_values().for_each(|(_, counts)| state.unordered.add_predicate(counts));
        state
    }

    /// Adds the facts of a predicate that the state does not have yet.
    pub fn add_relation(&mut self, relation: Relation) {
        self.unordered.add_predicate(relation);
    }

    /// The ordered atoms, a leaf of their tree at a time, which is quicker than its own iterator.
    pub fn in_order(&self) -> impl DoubleEndedIterator<Item = &Term> {
        self.ordered.leaves().flatten()
    }

    /// The linear, affine and persistent atoms, each as often as it is there.
    pub fn unordered(&self) -> impl Iterator<Item = &Term> {
        self.unordered.iter()
    }

    /// The same in two parts, so that the facts in relations need not become terms.
    pub fn relations_and_others(&self) -> (Vec<&Relation>, impl Iterator<Item = &Term>) {
        self.unordered.split()
    }

    /// All atoms, for a reader: the ordered ones, then the others sorted by predicate and arguments.
    pub fn listed(&self) -> impl Iterator<Item = Listed<'_>> {
        self.in_order().map(Listed::Term).chain(self.first_unordered(usize::MAX))
    }

    /// The first `most` of the unordered atoms, as they are [listed](State::listed).
    pub fn first_unordered(&self, most: usize) -> impl Iterator<Item = Listed<'_>> {
        let (mut relations, others) = self.relations_and_others();
        relations.sort_unstable_by_key(|it| it.predicate);
        let (mut others, mut parts) = (order::least(others, most), Vec::new());
        for relation in relations.into_iter().rev() {
            let before = others.partition_point(|it| it.predicate() < Some(relation.predicate));
            parts.push((Some(relation), others.split_off(before)));
        }
        parts.push((None, others));
        let atoms = parts.into_iter().rev().flat_map(|(relation, after)| {
            let rows = relation.into_iter().flat_map(|it| it.sorted().map(move |row| (it, row)));
            rows.map(|(it, row)| Listed::Row(it, row)).chain(after.into_iter().map(Listed::Term))
        });
        atoms.take(most)
    }

    /// The [listed](State::listed) atoms as terms.
    pub fn atoms(&self) -> Vec<Term> {
        self.listed().map(Listed::term).collect()
    }

    /// The number of atoms.
    pub fn size(&self) -> usize {
        self.ordered.len() + self.unordered.len()
    }

    /// How often an unordered atom is there.
    pub fn count(&self, atom: &Term) -> usize {
        self.unordered.count(atom)
    }

    /// Whether there may be `count` unordered atoms with the predicate of `example`.
    pub fn has_at_least(&self, count: usize, example: &Term) -> bool {
        let atoms = self.unordered.under(Key::predicate(example)).take(count);
        atoms.map(|atom| self.count(atom)).sum::<usize>() >= count
    }

    /// The same state without one copy of each of these unordered atoms.
    pub fn without(&self, atoms: &[Term]) -> State {
        let mut state = self.clone();
        atoms.iter().for_each(|atom| state.unordered.remove(atom));
        state
    }

    /// The position of the pattern with the fewest candidates, and those candidates: distinct
    /// unordered atoms, among which are all that match it. The time is about linear in their
    /// number, and they ascend.
    pub fn candidates(&self, patterns: &[Term]) -> (usize, Vec<Term>) {
        let is_exact = |pattern: &Term| pattern.is_ground() && pattern.predicate().is_some();
        if let Some(position) = patterns.iter().position(is_exact) {
            let atom = Some(&patterns[position]).filter(|atom| self.count(atom) > 0);
            return (position, atom.into_iter().cloned().collect());
        }
        let mut lists = Vec::new();
        for (position, pattern) in
            patterns.iter().enumerate().filter(|(_, it)| it.predicate().is_some())
        {
            let mut keys = Key::arguments(pattern).peekable();
            let all = keys.peek().is_none().then(|| Key::predicate(pattern));
            lists.extend(keys.chain(all).map(|key| (position, key, self.unordered.under(key))));
        }
        // The lists advance together, so the first to end is the shortest.
        let mut turns = (0..lists.len()).cycle();
        let shortest = turns.find(|&list| lists[list].2.next().is_none()).map(|list| &lists[list]);
        let mut atoms = match shortest {
            Some((_, key, _)) => order::sorted(self.unordered.under(*key)),
            None => order::sorted(self.unordered()),
        };
        atoms.dedup();
        (shortest.map_or(0, |list| list.0), atoms.into_iter().cloned().collect())
    }

    /// Takes a step that applies to this state.
    pub fn apply(&mut self, step: &Step) {
        self.splice(step.position, step.rule.ordered.len(), &step.products.ordered);
        step.consumed.iter().for_each(|atom| self.unordered.remove(atom));
        step.products.linear.iter().for_each(|atom| self.unordered.insert(atom));
        for fact in &step.products.persistent {
            if self.count(fact) == 0 {
                self.unordered.insert(fact);
            }
        }
        self.next_name = self.next_name.saturating_add(step.rule.fresh.len() as u32);
    }

    /// The state after a step that applies to this one.
    pub fn after(&self, step: &Step) -> State {
        let mut state = self.clone();
        state.apply(step);
        state
    }

    /// Puts `atoms` in the place of `count` ordered atoms.
    pub fn splice(&mut self, position: usize, count: usize, atoms: &[Term]) {
        let (ordered, mut kept) = (&mut self.ordered, SmallVec::<[Term; NEAR]>::new());
        let after = ordered.len() - position - count;
        if count == atoms.len() {
            (position..).zip(atoms).for_each(|(at, atom)| _ = ordered.set(at, atom.clone()));
        } else if position <= NEAR.min(after) {
            kept.extend((0..position).filter_map(|_| ordered.pop_front()));
            (0..count).for_each(|_| _ = ordered.pop_front());
            kept.iter().chain(atoms).rev().for_each(|atom| ordered.push_front(atom.clone()));
        } else if after <= NEAR {
            kept.extend((0..after).filter_map(|_| ordered.pop_back()));
            (0..count).for_each(|_| _ = ordered.pop_back());
            ordered.extend(atoms.iter().chain(kept.iter().rev()).cloned());
        } else {
            let rest = ordered.split_off(position + count);
            (0..count).for_each(|_| _ = ordered.pop_back());
            ordered.extend(atoms.iter().cloned());
            ordered.append(rest);
        }
    }
}
