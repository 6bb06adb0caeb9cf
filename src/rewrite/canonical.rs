//! Canonical numbering of fresh names, so that states equal up to renaming become equal.
//!
//! An atom is split into a skeleton and the names that fill it. Names are numbered in the order in
//! which the ordered atoms show them, and then the unordered atoms that can be told apart. Where
//! none can, the atoms fall into independent groups, or else each is tried first in turn.
//!
//! Invariant: the result is always a renaming of the input. It is the same for all renamings of
//! the input, unless the atoms are so symmetric that [`TRIALS`] is not enough.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::State;
use crate::lf::{Head, Occurs, Term};
use crate::limits::deeper;

pub type Names = SmallVec<[u32; 4]>;

/// An atom as integers: its skeleton's number, and its distinct names from left to right.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Named {
    pub skeleton: u32,
    pub names: Names,
}

/// How many ties are broken in every way, for one state.
const TRIALS: usize = 20_000;

/// Marks a name that has no number yet.
const OPEN: u32 = 1 << 31;

/// The skeleton of an atom, and the names that fill it. The names below `fixed` count as constants:
/// they stay in the skeleton, and the others are counted from there.
pub fn split(atom: &Term, fixed: u32) -> (Term, Names) {
    if !atom.has(Occurs::FRESH) {
        return (atom.clone(), Names::new());
    }
    let mut names = IndexSet::<u32, rustc_hash::FxBuildHasher>::default();
    let skeleton = rename(atom, fixed, |name| names.insert_full(name).0 as u32);
    (skeleton, names.into_iter().collect())
}

/// The inverse of [`split`].
pub fn fill(skeleton: &Term, fixed: u32, names: &[u32]) -> Term {
    rename(skeleton, fixed, |slot| names[slot as usize])
}

fn rename(term: &Term, fixed: u32, mut new_name: impl FnMut(u32) -> u32) -> Term {
    term.rename(Occurs::FRESH, |head| match head {
        Head::Fresh(name) if name >= fixed => Head::Fresh(fixed + new_name(name - fixed)),
        head => head,
    })
}

/// Renumbers the names from 0 and sorts the atoms after the first `ordered`.
pub fn normalise(atoms: &mut [Named], ordered: usize) {
    atoms.iter_mut().flat_map(|atom| &mut atom.names).for_each(|name| *name |= OPEN);
    let next = number(atoms, ordered, 0);
    let mut trials = TRIALS;
    label(&mut atoms[ordered..], next, &mut trials);
}

/// Numbers the open names of the first `count` atoms from `next` on, everywhere.
fn number(atoms: &mut [Named], count: usize, next: u32) -> u32 {
    let mut numbers = FxHashMap::default();
    for &name in atoms[..count].iter().flat_map(|atom| &atom.names).filter(|&&name| name >= OPEN) {
        let number = next + numbers.len() as u32;
        numbers.entry(name).or_insert(number);
    }
    for name in atoms.iter_mut().flat_map(|atom| &mut atom.names).filter(|name| **name >= OPEN) {
        *name = numbers.get(name).copied().unwrap_or(*name);
    }
    next + numbers.len() as u32
}

fn is_open(atom: &Named) -> bool {
    atom.names.iter().any(|&name| name >= OPEN)
}

/// Compares what can be seen of two atoms without telling open names apart.
fn by_look(left: &Named, right: &Named) -> std::cmp::Ordering {
    let hide = |name: &u32| (*name).min(OPEN);
    let names = || left.names.iter().map(hide).cmp(right.names.iter().map(hide));
    left.skeleton.cmp(&right.skeleton).then_with(names)
}

/// Moves the atoms that pass the test to the front, in their order, and counts them.
fn move_to_front(atoms: &mut [Named], test: impl Fn(usize, &Named) -> bool) -> usize {
    let mut count = 0;
    for position in 0..atoms.len() {
        if test(position, &atoms[position]) {
            atoms.swap(count, position);
            count += 1;
        }
    }
    count
}

/// Numbers all open names from `next` on and sorts the atoms. Returns the next unused number.
fn label(atoms: &mut [Named], mut next: u32, trials: &mut usize) -> u32 {
    let mut open = &mut *atoms;
    loop {
        let closed = move_to_front(open, |_, atom| !is_open(atom));
        open = &mut open[closed..];
        if open.is_empty() {
            break;
        }
        open.sort_unstable_by(by_look);
        let classes = open.chunk_by(|left, right| by_look(left, right).is_eq());
        let is_unique: Vec<bool> = classes
            .flat_map(|class| {
                std::iter::repeat_n(class.iter().all(|atom| *atom == class[0]), class.len())
            })
            .collect();
        next = match move_to_front(open, |position, _| is_unique[position]) {
            0 => deeper(|| break_symmetry(open, next, trials)),
            unique => number(open, unique, next),
        };
    }
    atoms.sort_unstable();
    next
}

/// Labels atoms that are sorted by look, each of which looks like another.
fn break_symmetry(atoms: &mut [Named], next: u32, trials: &mut usize) -> u32 {
    let groups = connected_groups(atoms);
    if groups.len() > 1 {
        return label_apart(atoms, groups, next, trials);
    }
    let classes = atoms.chunk_by(|left, right| by_look(left, right).is_eq());
    let ranges =
        classes.scan(0, |end, class| Some(std::mem::replace(end, *end + class.len())..*end));
    let mut best: Option<(Vec<Named>, u32)> = None;
    for first in ranges.min_by_key(|range| range.len()).unwrap_or_default() {
        let mut trial = atoms.to_vec();
        trial.swap(0, first);
        let after = number(&mut trial, 1, next);
        let after = label(&mut trial, after, trials);
        if best.as_ref().is_none_or(|(best, _)| trial < *best) {
            best = Some((trial, after));
        }
        *trials = trials.saturating_sub(1);
        if *trials == 0 {
            break;
        }
    }
    let Some((best, after)) = best else { return next };
    atoms.clone_from_slice(&best);
    after
}

/// Labels groups that share no open name each alone, and then numbers them in sorted order.
fn label_apart(atoms: &mut [Named], groups: Vec<Vec<Named>>, next: u32, trials: &mut usize) -> u32 {
    let label_one = |mut group: Vec<Named>| (label(&mut group, next, trials) - next, group);
    let mut groups: Vec<(u32, Vec<Named>)> = groups.into_iter().map(label_one).collect();
    groups.sort_unstable();
    let (mut offset, mut places) = (0, atoms.iter_mut());
    for (count, group) in groups {
        for (mut atom, place) in group.into_iter().zip(&mut places) {
            atom.names.iter_mut().filter(|name| **name >= next).for_each(|name| *name += offset);
            *place = atom;
        }
        offset += count;
    }
    next + offset
}

fn connected_groups(atoms: &[Named]) -> Vec<Vec<Named>> {
    let mut sets = petgraph::unionfind::UnionFind::<usize>::new(atoms.len());
    let mut holders = FxHashMap::default();
    for (position, atom) in atoms.iter().enumerate() {
        for &name in atom.names.iter().filter(|&&name| name >= OPEN) {
            sets.union(position, *holders.entry(name).or_insert(position));
        }
    }
    let mut groups = vec![Vec::new(); atoms.len()];
    for (position, atom) in atoms.iter().enumerate() {
        groups[sets.find_mut(position)].push(atom.clone());
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// Gives states forms that are equal when the states are equal up to renaming.
pub struct Normaliser {
    fixed: u32,
    skeletons: IndexSet<Term, rustc_hash::FxBuildHasher>,
}

impl Normaliser {
    /// The names below `fixed` are never renamed.
    pub fn new(fixed: u32) -> Normaliser {
        Normaliser { fixed, skeletons: IndexSet::default() }
    }

    pub fn normal_form(&mut self, state: &State) -> Vec<Named> {
        let atoms = state.in_order().chain(state.unordered()).map(|atom| split(atom, self.fixed));
        let mut named: Vec<Named> = atoms
            .map(|(term, names)| Named {
                skeleton: self.skeletons.insert_full(term).0 as u32,
                names,
            })
            .collect();
        normalise(&mut named, state.ordered.len());
        named
    }
}

impl State {
    /// Whether the two are equal up to a renaming of their fresh names.
    pub fn is_renaming_of(&self, other: &State) -> bool {
        self.is_renaming_above(other, 0)
    }

    /// The same, when the names below `fixed` are not renamed.
    pub fn is_renaming_above(&self, other: &State, fixed: u32) -> bool {
        if self == other {
            return true;
        }
        let may_be_alike = |(left, right): (&Term, &Term)| {
            left.size() == right.size() && (left.has(Occurs::FRESH) || left == right)
        };
        let mut normaliser = Normaliser::new(fixed);
        self.next_name > fixed
            && self.size() == other.size()
            && self.ordered.len() == other.ordered.len()
            && self.in_order().zip(other.in_order()).all(may_be_alike)
            && normaliser.normal_form(self) == normaliser.normal_form(other)
    }
}
