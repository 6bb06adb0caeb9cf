//! Which shared cells are raced for.
//!
//! The search takes every access to a cell for invisible until it has seen two threads use that cell,
//! one of them to write. Then it begins again. This is sound: up to the first access that is not on
//! record, any trace uses cells as the record says, so the search follows an equivalent one, and
//! makes that access too.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// A thread counts its children up to here. Later ones are not told apart, so that a loop that
/// spawns comes back to a state.
const MOST_CHILDREN: u32 = 256;

/// A thread at some point of its life. No two threads of one trace have the same `thread`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity {
    pub thread: u32,
    children: u32,
}

impl Identity {
    /// It stands for any number of threads.
    pub const ANY: Identity = Identity { thread: 0, children: 0 };
    pub const MAIN: Identity = Identity { thread: 1, children: 0 };
    const FIRST_CHILD: u32 = 2;
}

#[derive(Default)]
pub struct Races {
    /// For each thread that was spawned, its parent just before that.
    births: IndexSet<Identity>,
    /// By the cell's name, who used it, and whether to write.
    accesses: FxHashMap<u32, FxHashSet<(Identity, bool)>>,
    raced: FxHashSet<u32>,
}

impl Races {
    pub fn spawn(&mut self, parent: &mut Identity) -> Identity {
        if *parent == Identity::ANY || parent.children == MOST_CHILDREN {
            return Identity::ANY;
        }
        let thread = Identity::FIRST_CHILD + self.births.insert_full(*parent).0 as u32;
        parent.children += 1;
        Identity { thread, children: 0 }
    }

    /// The parent of a thread when it spawned it, then that one's, and so on.
    fn ancestors(&self, of: Identity) -> impl Iterator<Item = Identity> {
        let parent = |it: &Identity| {
            self.births.get_index(it.thread.checked_sub(Identity::FIRST_CHILD)? as usize).copied()
        };
        std::iter::successors(parent(&of), parent)
    }

    /// The numbers, from 1, of the children that lead from the main thread to this one.
    pub fn lineage(&self, of: Identity) -> Option<Vec<u32>> {
        let mut numbers: Vec<u32> = self.ancestors(of).map(|parent| parent.children + 1).collect();
        numbers.reverse();
        (of != Identity::ANY).then_some(numbers)
    }

    /// Whether what the one does at this point comes before, or after, all that the other does.
    fn are_ordered(&self, one: Identity, other: Identity) -> bool {
        let precedes = |early: Identity, late: Identity| {
            self.ancestors(late)
                .any(|it| it.thread == early.thread && early.children <= it.children)
        };
        one.thread == other.thread && one != Identity::ANY
            || precedes(one, other)
            || precedes(other, one)
    }

    pub fn note(&mut self, cell: u32, by: Identity, writes: bool) {
        if self.accesses.entry(cell).or_default().insert((by, writes))
            && self.accesses[&cell]
                .iter()
                .any(|&(other, wrote)| (writes || wrote) && !self.are_ordered(by, other))
        {
            self.raced.insert(cell);
        }
    }

    /// Whether the thread has read the cell at this point. It reads what it writes.
    pub fn has_used(&self, by: Identity, cell: u32) -> bool {
        self.accesses.get(&cell).is_some_and(|it| it.contains(&(by, false)))
    }

    pub fn is_raced(&self, cell: u32) -> bool {
        self.raced.contains(&cell)
    }

    pub fn count(&self) -> usize {
        self.raced.len()
    }
}
