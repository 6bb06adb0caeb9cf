//! Interned atoms, and states packed as short runs of integers.
//!
//! A packed state is the number of its ordered atoms, those atoms, and then the unordered ones in
//! ascending order. An atom is its skeleton's number followed by its names. Invariant: the names
//! are numbered canonically, so states that are equal up to renaming have the same bytes.

use rustc_hash::FxHashMap;

use crate::explore::Problem;
use crate::lf::{ConstId, Modality, Term};
use crate::rewrite::State;
use crate::rewrite::canonical::{Named, fill, normalise, split};
use crate::rewrite::matching::Bindings;
use crate::rules::{GoalItem, Premise};

pub type AtomId = u32;

pub struct Atom {
    pub term: Term,
    /// An atom with no names is its own skeleton.
    pub named: Named,
    pub predicate: Option<ConstId>,
    pub is_persistent: bool,
    /// Bit `n` says that it may match item `n` of the goal: the ordered items, then the others.
    goal_items: u64,
}

/// A state as atom numbers.
#[derive(Clone, Debug, Default)]
pub struct Unpacked {
    pub atoms: Vec<AtomId>,
    /// How many of them are ordered.
    pub ordered: usize,
}

#[derive(Default)]
pub struct Atoms {
    list: Vec<Atom>,
    by_term: FxHashMap<Term, AtomId>,
    by_names: FxHashMap<Named, AtomId>,
    /// Whether any atom has a name. Until one has, packing needs no renaming.
    has_names: bool,
}

impl std::ops::Index<AtomId> for Atoms {
    type Output = Atom;

    fn index(&self, id: AtomId) -> &Atom {
        &self.list[id as usize]
    }
}

#[inline]
fn write(bytes: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn read(bytes: &mut &[u8]) -> u32 {
    let (mut number, mut shift) = (0, 0);
    while let Some((&byte, rest)) = bytes.split_first() {
        *bytes = rest;
        number |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    number
}

impl Atoms {
    pub fn intern(&mut self, problem: &Problem, term: &Term) -> AtomId {
        if let Some(&id) = self.by_term.get(term) {
            return id;
        }
        let (skeleton, names) = split(term, problem.fixed_names);
        let skeleton = (skeleton != *term).then(|| self.intern(problem, &skeleton));
        let id = self.list.len() as AtomId;
        let named = Named { skeleton: skeleton.unwrap_or(id), names };
        if !named.names.is_empty() {
            self.has_names = true;
            self.by_names.insert(named.clone(), id);
        }
        self.by_term.insert(term.clone(), id);
        self.list.push(Atom {
            term: term.clone(),
            named,
            predicate: term.predicate(),
            is_persistent: problem.program().modality(term) == Modality::Persistent,
            goal_items: skeleton
                .map_or_else(|| goal_items(problem, term), |id| self[id].goal_items),
        });
        id
    }

    pub fn term(&self, problem: &Problem, named: &Named) -> Term {
        let skeleton = &self[named.skeleton].term;
        if named.names.is_empty() {
            skeleton.clone()
        } else {
            fill(skeleton, problem.fixed_names, &named.names)
        }
    }

    pub fn intern_state(&mut self, problem: &Problem, state: &State) -> Vec<u8> {
        let ordered = state.ordered.len();
        let atoms = state.ordered.iter().chain(state.unordered());
        let mut atoms: Vec<AtomId> = atoms.map(|atom| self.intern(problem, atom)).collect();
        atoms[ordered..].sort_unstable();
        let mut bytes = Vec::new();
        self.pack(&Unpacked { atoms, ordered }, &mut bytes);
        bytes
    }

    /// Appends a state whose unordered atoms are in ascending order.
    #[inline]
    pub fn pack(&self, state: &Unpacked, bytes: &mut Vec<u8>) {
        write(bytes, state.ordered as u32);
        if self.has_names {
            return self.pack_names(state, bytes);
        }
        if self.list.len() <= 0x80 {
            bytes.extend(state.atoms.iter().map(|&atom| atom as u8));
        } else {
            state.atoms.iter().for_each(|&atom| write(bytes, atom));
        }
    }

    fn pack_names(&self, state: &Unpacked, bytes: &mut Vec<u8>) {
        let mut atoms: Vec<Named> =
            state.atoms.iter().map(|&atom| self[atom].named.clone()).collect();
        normalise(&mut atoms, state.ordered);
        for atom in &atoms {
            write(bytes, atom.skeleton);
            atom.names.iter().for_each(|&name| write(bytes, name));
        }
    }

    /// The number of ordered atoms, and all atoms.
    fn decode<'a>(&'a self, mut bytes: &'a [u8]) -> (usize, impl Iterator<Item = Named> + use<'a>) {
        let ordered = read(&mut bytes) as usize;
        let next = move || {
            let skeleton = (!bytes.is_empty()).then(|| read(&mut bytes))?;
            let names = self[skeleton].named.names.iter().map(|_| read(&mut bytes)).collect();
            Some(Named { skeleton, names })
        };
        (ordered, std::iter::from_fn(next))
    }

    /// Unpacks a state, and gives `missing` each atom that has no number yet.
    #[inline]
    pub fn unpack(&self, mut bytes: &[u8], state: &mut Unpacked, mut missing: impl FnMut(Named)) {
        state.atoms.clear();
        if !self.has_names {
            state.ordered = read(&mut bytes) as usize;
            if bytes.is_ascii() {
                return state.atoms.extend(bytes.iter().map(|&atom| AtomId::from(atom)));
            }
            while !bytes.is_empty() {
                state.atoms.push(read(&mut bytes));
            }
            return;
        }
        let (ordered, atoms) = self.decode(bytes);
        for named in atoms {
            let id = if named.names.is_empty() {
                Some(&named.skeleton)
            } else {
                self.by_names.get(&named)
            };
            state.atoms.push(id.copied().unwrap_or(named.skeleton));
            if id.is_none() {
                missing(named);
            }
        }
        state.ordered = ordered;
        state.atoms[ordered..].sort_unstable();
    }

    pub fn state(&self, problem: &Problem, bytes: &[u8]) -> State {
        let atoms: Vec<Named> = self.decode(bytes).1.collect();
        let names = atoms.iter().flat_map(|atom| &atom.names).max().map_or(0, |last| last + 1);
        let terms = atoms.iter().map(|named| self.term(problem, named));
        State::new(problem.program(), terms, problem.fixed_names + names)
    }

    /// False only if the state cannot match the goal. Its atoms may be mere skeletons.
    pub fn may_reach(&self, problem: &Problem, state: &Unpacked) -> bool {
        let Some(goal) = problem.outline() else { return false };
        let has = |items: u64, item: usize| item >= 64 || items >> item & 1 == 1;
        let (ordered, unordered) = state.atoms.split_at(state.ordered);
        let found = unordered.iter().fold(0, |items, &atom| items | self[atom].goal_items);
        let mut premises = (goal.ordered.len()..).zip(&goal.unordered);
        premises.all(|(item, premise)| premise.is_condition() || has(found, item))
            && goal.fits(ordered.len(), |item, _, at| has(self[ordered[at]].goal_items, item))
    }
}

fn goal_items(problem: &Problem, atom: &Term) -> u64 {
    let Some(goal) = problem.outline() else { return 0 };
    let ordered = goal.ordered.iter().map(|item| match item {
        GoalItem::Atom(pattern) => Some(pattern),
        GoalItem::Any => None,
    });
    let patterns = ordered.chain(goal.unordered.iter().map(Premise::term).map(Some));
    let matches = |pattern: &Term| {
        pattern.as_constant().is_none()
            || Bindings::new(goal.variables.len()).matches(pattern, atom)
    };
    let items = patterns.take(64).enumerate().filter(|(_, pattern)| pattern.is_some_and(matches));
    items.fold(0, |items, (item, _)| items | 1 << item)
}
