//! Interned atoms, and states packed as short runs of integers.
//!
//! A packed state is the skeletons of its ordered atoms, the gaps between those of the unordered
//! ones in ascending order, and then the names of all. Invariant: the names are numbered
//! canonically, so states that are equal up to renaming have the same bytes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::first_order::{Terms, Value};
use super::packing::{read, read_list, write, write_list};
use crate::explore::Problem;
use crate::lf::{Class, ConstId, Modality, Term};
use crate::rewrite::State;
use crate::rewrite::canonical::{Named, Names, fill, normalise, split};
use crate::rewrite::garbage::key_of;
use crate::rewrite::matching::Bindings;
use crate::rules::{GoalItem, Premise};

pub type AtomId = u32;

#[derive(Clone)]
pub enum Form {
    Term(Term),
    Value(Value),
}

pub struct Atom {
    pub form: Form,
    /// An atom with no names is its own skeleton.
    pub named: Named,
    pub predicate: Option<ConstId>,
    pub is_persistent: bool,
    /// It is garbage once its first name is out of reach.
    is_cell: bool,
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
    /// Once it is in use, it holds every atom that it can, and `by_term` the others.
    pub table: Terms,
    uses_table: bool,
    by_term: FxHashMap<Term, AtomId>,
    by_names: FxHashMap<Named, AtomId>,
    /// Whether any atom has a name. Until one has, packing needs no renaming.
    pub has_names: bool,
}

impl std::ops::Index<AtomId> for Atoms {
    type Output = Atom;

    fn index(&self, id: AtomId) -> &Atom {
        &self.list[id as usize]
    }
}

impl Unpacked {
    /// Appends the atoms' numbers, and leaves gaps in the place of the unordered ones.
    #[inline]
    fn write(&mut self, bytes: &mut Vec<u8>) {
        let (ordered, unordered) = self.atoms.split_at_mut(self.ordered);
        let mut previous = 0;
        unordered.iter_mut().for_each(|atom| *atom -= std::mem::replace(&mut previous, *atom));
        write_list(bytes, ordered);
        write_list(bytes, unordered);
    }

    #[inline]
    fn read(&mut self, bytes: &mut &[u8]) {
        self.atoms.clear();
        read_list(bytes, &mut self.atoms);
        self.ordered = self.atoms.len();
        read_list(bytes, &mut self.atoms);
        let mut sum = 0;
        for atom in &mut self.atoms[self.ordered..] {
            sum += *atom;
            *atom = sum;
        }
    }
}

impl Atoms {
    /// Moves the atoms that have no binder to the table, and puts new ones there from now on.
    pub fn use_table(&mut self) {
        self.uses_table = true;
        for (id, atom) in (0..).zip(&mut self.list) {
            if let Form::Term(term) = &atom.form
                && let Some(value) = self.table.read(term)
            {
                self.table.set_atom(value, id);
                atom.form = Form::Value(value);
            }
        }
    }

    pub fn intern(&mut self, problem: &Problem, term: &Term) -> AtomId {
        if self.uses_table
            && let Some(value) = self.table.read(term)
        {
            return self.intern_value(problem, value);
        }
        self.by_term.get(term).copied().unwrap_or_else(|| {
            let id = self.add(problem, Form::Term(term.clone()));
            self.by_term.insert(term.clone(), id);
            id
        })
    }

    #[inline]
    pub fn intern_value(&mut self, problem: &Problem, value: Value) -> AtomId {
        self.table.atom(value).unwrap_or_else(|| {
            let id = self.add(problem, Form::Value(value));
            self.table.set_atom(value, id);
            id
        })
    }

    fn add(&mut self, problem: &Problem, form: Form) -> AtomId {
        let (predicate, may_have_names) = match &form {
            Form::Term(term) => (term.predicate(), true),
            Form::Value(value) => (self.table.predicate(*value), value.has_names()),
        };
        let (mut skeleton, mut names, mut is_cell) = (None, Names::new(), false);
        if may_have_names {
            let term = self.written(&form);
            let (bare, found) = split(&term, problem.fixed_names);
            names = found;
            is_cell = !names.is_empty()
                && key_of(&term, problem.cells()).is_some_and(|name| name >= problem.fixed_names);
            skeleton = (bare != term).then(|| self.intern(problem, &bare));
        }
        let id = self.list.len() as AtomId;
        let named = Named { skeleton: skeleton.unwrap_or(id), names };
        if !named.names.is_empty() {
            self.has_names = true;
            self.by_names.insert(named.clone(), id);
        }
        let class = predicate.map(|predicate| problem.program().signature[predicate].class());
        let is_persistent = class == Some(Class::Predicate(Modality::Persistent));
        let goal_items =
            skeleton.map_or_else(|| self.goal_items(problem, &form), |id| self[id].goal_items);
        self.list.push(Atom { form, named, predicate, is_persistent, is_cell, goal_items });
        id
    }

    pub fn written(&self, form: &Form) -> Term {
        match form {
            Form::Term(term) => term.clone(),
            Form::Value(value) => self.table.term(*value),
        }
    }

    pub fn term(&self, problem: &Problem, named: &Named) -> Term {
        let skeleton = self.written(&self[named.skeleton].form);
        if named.names.is_empty() {
            skeleton
        } else {
            fill(&skeleton, problem.fixed_names, &named.names)
        }
    }

    pub fn intern_state(&mut self, problem: &Problem, state: &State) -> Vec<u8> {
        let ordered = state.ordered.len();
        let atoms = state.in_order().chain(state.unordered());
        let mut atoms: Vec<AtomId> = atoms.map(|atom| self.intern(problem, atom)).collect();
        atoms[ordered..].sort_unstable();
        let mut bytes = Vec::new();
        self.pack(&mut Unpacked { atoms, ordered }, &mut bytes);
        bytes
    }

    /// Appends a state whose unordered atoms are in ascending order. It spoils `state`.
    #[inline]
    pub fn pack(&self, state: &mut Unpacked, bytes: &mut Vec<u8>) {
        if !self.has_names {
            return state.write(bytes);
        }
        let mut atoms: Vec<Named> =
            state.atoms.iter().map(|&atom| self[atom].named.clone()).collect();
        self.drop_garbage(&mut atoms);
        normalise(&mut atoms, state.ordered);
        state.atoms.truncate(atoms.len());
        state.atoms.iter_mut().zip(&atoms).for_each(|(place, atom)| *place = atom.skeleton);
        state.write(bytes);
        atoms.iter().flat_map(|atom| &atom.names).for_each(|&name| write(bytes, name.into()));
    }

    /// Leaves out the cells whose names no other atom leads to.
    fn drop_garbage(&self, atoms: &mut Vec<Named>) {
        let is_cell = |atom: &Named| self[atom.skeleton].is_cell;
        let mut cells: FxHashMap<u32, &Named> =
            atoms.iter().filter(|it| is_cell(it)).map(|it| (it.names[0], it)).collect();
        let mut pending: Vec<&Named> =
            atoms.iter().filter(|it| !cells.is_empty() && !is_cell(it)).collect();
        while let Some(atom) = pending.pop() {
            pending.extend(atom.names.iter().filter_map(|name| cells.remove(name)));
        }
        let garbage: FxHashSet<u32> = cells.into_keys().collect();
        atoms.retain(|atom| !is_cell(atom) || !garbage.contains(&atom.names[0]));
    }

    /// A skeleton with the names that come next.
    fn read_names(&self, skeleton: AtomId, bytes: &mut &[u8]) -> Named {
        let names = self[skeleton].named.names.iter().map(|_| read(bytes) as u32).collect();
        Named { skeleton, names }
    }

    /// Unpacks a state, and gives `missing` each atom that has no number yet.
    #[inline]
    pub fn unpack(&self, mut bytes: &[u8], state: &mut Unpacked, mut missing: impl FnMut(Named)) {
        state.read(&mut bytes);
        if bytes.is_empty() {
            return;
        }
        for atom in state.atoms.iter_mut().filter(|atom| !self[**atom].named.names.is_empty()) {
            let named = self.read_names(*atom, &mut bytes);
            match self.by_names.get(&named) {
                Some(&id) => *atom = id,
                None => missing(named),
            }
        }
        state.atoms[state.ordered..].sort_unstable();
    }

    pub fn state(&self, problem: &Problem, mut bytes: &[u8]) -> State {
        let mut skeletons = Unpacked::default();
        skeletons.read(&mut bytes);
        let atoms: Vec<Named> =
            skeletons.atoms.iter().map(|&atom| self.read_names(atom, &mut bytes)).collect();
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

    fn goal_items(&self, problem: &Problem, atom: &Form) -> u64 {
        let Some(goal) = problem.outline() else { return 0 };
        let ordered = goal.ordered.iter().map(|item| match item {
            GoalItem::Atom(pattern) => Some(pattern),
            GoalItem::Any => None,
        });
        let patterns = ordered.chain(goal.unordered.iter().map(Premise::term).map(Some));
        let matches = |pattern: &Term| match atom {
            _ if pattern.as_constant().is_none() => true,
            Form::Term(term) => Bindings::new(goal.variables.len()).matches(pattern, term),
            Form::Value(value) => self.table.may_match(pattern, *value),
        };
        let items =
            patterns.take(64).enumerate().filter(|(_, pattern)| pattern.is_some_and(matches));
        items.fold(0, |items, (item, _)| items | 1 << item)
    }
}
