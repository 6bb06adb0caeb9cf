//! Cuts what a thread has become into threads again, and finds the names that it has given away.
//!
//! A thread is a token with the atoms on one side of it. Invariant: no rule matches across a cut.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::pieces::{LOCAL, Owner, PUBLISHED, Pieces, Segment, names_in, renamed};
use crate::explore::Problem;
use crate::lf::{ConstId, Term};
use crate::rewrite::State;

/// Which atoms begin a thread.
pub struct Cutter {
    pub tokens: FxHashSet<ConstId>,
    /// A token ends its thread, rather than begins it.
    pub is_mirrored: bool,
}

/// Threads and shared atoms, in which `published` names from [`PUBLISHED`] on are yet to be chosen.
pub struct Parts {
    pub segments: Vec<Segment>,
    pub shared: Vec<Term>,
    pub published: u32,
}

impl Cutter {
    pub fn may_cut(&self, left: &Term, right: &Term) -> bool {
        (if self.is_mirrored { left } else { right })
            .predicate()
            .is_some_and(|it| self.tokens.contains(&it))
    }

    /// The positions within some ordered atoms before which a rule may match across.
    pub fn spanned(&self, problem: &Problem, ordered: &[Term]) -> FxHashSet<usize> {
        let state = State::new(problem.program(), ordered.iter().cloned(), 0);
        let sites = problem.reference.sites(&state, 0..ordered.len()).into_iter();
        sites
            .flat_map(|it| {
                it.position + 1..it.position + problem.program().rules[it.rule].ordered.len()
            })
            .collect()
    }

    pub fn cut(&self, problem: &Problem, ordered: Vec<Term>) -> Vec<Vec<Term>> {
        let mut cuts: Vec<usize> =
            (1..ordered.len()).filter(|&at| self.may_cut(&ordered[at - 1], &ordered[at])).collect();
        if !cuts.is_empty() {
            let spanned = self.spanned(problem, &ordered);
            cuts.retain(|at| !spanned.contains(at));
        }
        let bounds = [vec![0], cuts, vec![ordered.len()]].concat();
        bounds
            .windows(2)
            .map(|it| ordered[it[0]..it[1]].to_vec())
            .filter(|it| !it.is_empty())
            .collect()
    }
}

impl Pieces {
    /// Shares out unordered atoms among stretches. A local cell that none can reach is dropped.
    pub fn share_out(&self, stretches: Vec<Vec<Term>>, unordered: Vec<Term>) -> Parts {
        let (mut cells, mut shared) = (FxHashMap::default(), Vec::new());
        for atom in unordered {
            match self.cell_name(&atom).filter(|&name| name >= LOCAL) {
                Some(name) => _ = cells.insert(name, atom),
                None => shared.push(atom),
            }
        }
        let public = published_names(&stretches, &shared, &cells);
        let rename = |name: u32, locals: &mut IndexSet<u32>| match public.get_index_of(&name) {
            Some(number) => PUBLISHED + number as u32,
            None if name >= LOCAL => LOCAL + locals.insert_full(name).0 as u32,
            None => name,
        };
        let segment = |stretch: &Vec<Term>| {
            let (mut locals, mut own, mut next) = (IndexSet::new(), Vec::new(), 0);
            let ordered =
                stretch.iter().map(|atom| renamed(atom, |it| rename(it, &mut locals))).collect();
            while let Some(name) = locals.get_index(next) {
                own.extend(cells.get(name).map(|cell| renamed(cell, |it| rename(it, &mut locals))));
                next += 1;
            }
            Segment { ordered, cells: own, locals: locals.len() as u32 }
        };
        let given_away = public.iter().filter_map(|name| cells.get(name));
        let shared = shared
            .iter()
            .chain(given_away)
            .map(|atom| renamed(atom, |it| rename(it, &mut IndexSet::new())));
        Parts {
            segments: stretches.iter().map(segment).collect(),
            shared: shared.collect(),
            published: public.len() as u32,
        }
    }
}

/// The local names that a shared atom, or more than one stretch, can reach.
fn published_names(
    stretches: &[Vec<Term>],
    shared: &[Term],
    cells: &FxHashMap<u32, Term>,
) -> IndexSet<u32> {
    let owned = |terms: &[Term], owner: Owner| {
        names_in(terms).into_iter().rev().map(move |name| (name, owner))
    };
    let mut pending: Vec<(u32, Owner)> = Vec::new();
    // With one stretch, only what is shared can give a name away.
    for (position, stretch) in (0..).zip(stretches).filter(|_| stretches.len() > 1) {
        pending.extend(owned(stretch, Owner::Thread(position)));
    }
    pending.extend(owned(shared, Owner::Several));
    let mut owners: IndexMap<u32, Owner> = IndexMap::new();
    while let Some((name, owner)) = pending.pop() {
        if name >= LOCAL && owners.entry(name).or_insert(Owner::Nobody).add(owner) {
            pending.extend(
                cells
                    .get(&name)
                    .into_iter()
                    .flat_map(|it| owned(std::slice::from_ref(it), owners[&name])),
            );
        }
    }
    owners.into_iter().filter(|(_, owner)| *owner == Owner::Several).map(|(name, _)| name).collect()
}
