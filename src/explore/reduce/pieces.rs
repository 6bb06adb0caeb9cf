//! The interned parts of a state: threads with their private cells, and shared atoms.
//!
//! A name that only one thread has ever had is local. Local names are numbered from [`LOCAL`] in the
//! order in which their thread shows them, so threads that differ only in these, or in garbage, are
//! one. Any other name is shared, and is called after the thread that gave it away.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::races::Identity;
use crate::explore::search::packing::{read_list, write_list};
use crate::lf::{ConstId, Head, Modality, Occurs, Term};
use crate::rewrite::Independence;
use crate::rewrite::garbage::key_of;
use crate::rules::Program;

/// From here on, the names that an effect gives away, before they get their numbers.
pub const PUBLISHED: u32 = 1 << 23;
pub const LOCAL: u32 = 1 << 24;

pub type AtomId = u32;
pub type ThreadId = u32;
pub type Ids = SmallVec<[u32; 8]>;

/// A state.
#[derive(Clone, Default, PartialEq)]
pub struct Row {
    pub threads: Vec<ThreadId>,
    /// Sorted.
    pub atoms: Vec<AtomId>,
}

impl Row {
    pub fn pack(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(2 * (self.threads.len() + self.atoms.len()) + 24);
        write_list(&mut bytes, &self.threads);
        write_list(&mut bytes, &self.atoms);
        bytes
    }

    pub fn unpack(mut bytes: &[u8]) -> Row {
        let mut row = Row::default();
        read_list(&mut bytes, &mut row.threads);
        read_list(&mut bytes, &mut row.atoms);
        row
    }

    pub fn has(&self, atom: AtomId) -> bool {
        self.atoms.binary_search(&atom).is_ok()
    }
}

/// A stretch of the ordered part, with the cells that nothing else can reach.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Segment {
    pub ordered: Vec<Term>,
    pub cells: Vec<Term>,
    /// How many local names it has.
    pub locals: u32,
}

pub struct SegmentFacts {
    /// The shared names in it.
    pub names: Vec<u32>,
    /// Whether a rule may reach over its left end, and its right.
    pub overhang: [bool; 2],
}

pub struct AtomFacts {
    pub names: Vec<u32>,
    /// The name without which no rule can find it.
    pub key: Option<u32>,
    pub is_cell: bool,
    pub is_persistent: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Thread {
    pub segment: u32,
    pub identity: Identity,
}

/// Who can reach a shared name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Nobody,
    /// The thread at this position alone.
    Thread(u32),
    Several,
}

impl Owner {
    /// Adds another owner, and says whether that is news.
    pub fn add(&mut self, other: Owner) -> bool {
        let joint = if *self == Owner::Nobody || *self == other { other } else { Owner::Several };
        other != Owner::Nobody && std::mem::replace(self, joint) != joint
    }
}

pub struct Pieces {
    pub independence: Independence,
    pub cells: FxHashSet<ConstId>,
    pub fixed: u32,
    pub segments: IndexMap<Segment, SegmentFacts, FxBuildHasher>,
    pub atoms: IndexMap<Term, AtomFacts, FxBuildHasher>,
    /// The shared name for each thread and number. They follow the fixed ones.
    names: FxHashMap<(Identity, u32), u32>,
}

/// The distinct names in some terms, in the order in which they appear.
pub fn names_in<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<u32> {
    let (mut names, mut seen) =
        (indexmap::IndexSet::<u32, FxBuildHasher>::default(), FxHashSet::default());
    for term in terms {
        term.walk(|part, _| {
            if let Some((Head::Fresh(name), _)) = part.as_app() {
                names.insert(name);
            }
            part.has(Occurs::FRESH) && (!part.is_worth_remembering() || seen.insert(part.address()))
        });
    }
    names.into_iter().collect()
}

pub fn renamed(term: &Term, mut new_name: impl FnMut(u32) -> u32) -> Term {
    term.rename(Occurs::FRESH, |head| {
        if let Head::Fresh(name) = head { Head::Fresh(new_name(name)) } else { head }
    })
}

impl Segment {
    pub fn atoms(&self) -> impl Iterator<Item = &Term> {
        self.ordered.iter().chain(&self.cells)
    }

    pub fn renamed(&self, new_name: impl Fn(u32) -> u32) -> Segment {
        let all = |atoms: &[Term]| atoms.iter().map(|atom| renamed(atom, &new_name)).collect();
        Segment { ordered: all(&self.ordered), cells: all(&self.cells), locals: self.locals }
    }
}

impl Pieces {
    pub fn new(independence: Independence, cells: FxHashSet<ConstId>, fixed: u32) -> Pieces {
        let (segments, atoms, names) = Default::default();
        Pieces { independence, cells, fixed, segments, atoms, names }
    }

    pub fn segment(&self, id: u32) -> (&Segment, &SegmentFacts) {
        self.segments.get_index(id as usize).expect("segments are never removed")
    }

    pub fn atom(&self, id: AtomId) -> (&Term, &AtomFacts) {
        self.atoms.get_index(id as usize).expect("atoms are never removed")
    }

    pub fn is_shared(&self, name: u32) -> bool {
        (self.fixed..PUBLISHED).contains(&name)
    }

    /// The name of a cell.
    pub fn cell_name(&self, atom: &Term) -> Option<u32> {
        key_of(atom, &self.cells)
    }

    fn shared_names<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> Vec<u32> {
        names_in(terms).into_iter().filter(|&name| self.is_shared(name)).collect()
    }

    pub fn intern_segment(&mut self, segment: Segment) -> u32 {
        self.segments.get_index_of(&segment).unwrap_or_else(|| {
            let overhang = self.independence.overhang(&Vec::from_iter(&segment.ordered));
            let facts = SegmentFacts { names: self.shared_names(segment.atoms()), overhang };
            self.segments.insert_full(segment, facts).0
        }) as u32
    }

    pub fn intern_atom(&mut self, program: &Program, atom: Term) -> AtomId {
        self.atoms.get_index_of(&atom).unwrap_or_else(|| {
            let key = key_of(&atom, &self.independence.keyed).filter(|&name| self.is_shared(name));
            let facts = AtomFacts {
                names: self.shared_names([&atom]),
                key,
                is_cell: key.is_some() && self.cell_name(&atom).is_some(),
                is_persistent: program.modality(&atom) == Modality::Persistent,
            };
            self.atoms.insert_full(atom, facts).0
        }) as u32
    }

    /// The first names of a thread that are not in use. It has others after each spawn, or else they
    /// would depend on which of its children have ended.
    pub fn unused_names(&mut self, thread: Identity, count: u32, used: &FxHashSet<u32>) -> Ids {
        let name = |number| {
            let next = self.fixed + self.names.len() as u32;
            *self.names.entry((thread, number)).or_insert(next)
        };
        (0..).map(name).filter(|name| !used.contains(name)).take(count as usize).collect()
    }

    /// For each shared name, counted from the first, who can reach it. An atom with a key is found
    /// through that if it `is_filed`, and otherwise by all.
    pub fn owners(
        &self,
        segments: impl Iterator<Item = u32>,
        atoms: &[AtomId],
        is_filed: impl Fn(&AtomFacts) -> bool,
    ) -> Vec<Owner> {
        let mut owners = vec![Owner::Nobody; self.names.len()];
        for (position, segment) in (0..).zip(segments) {
            for name in &self.segment(segment).1.names {
                owners[(name - self.fixed) as usize].add(Owner::Thread(position));
            }
        }
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for (_, facts) in atoms.iter().map(|&atom| self.atom(atom)) {
                let key = facts.key.filter(|_| is_filed(facts));
                let owner = key.map_or(Owner::Several, |key| owners[(key - self.fixed) as usize]);
                for name in &facts.names {
                    is_settled &= !owners[(name - self.fixed) as usize].add(owner);
                }
            }
        }
        owners
    }
}
