//! What a move does to a state: the threads that take the mover's place, and the shared atoms.

use rustc_hash::{FxHashMap, FxHashSet};

use super::moves::Threads;
use super::pieces::{Ids, LOCAL, Owner, PUBLISHED, Row, Thread, names_in, renamed};
use super::races::Identity;
use super::split::Parts;
use crate::explore::Problem;
use crate::lf::{ConstId, Term};

pub struct Effect {
    /// The rule of its first step.
    pub rule: ConstId,
    pub steps: u64,
    /// It is a run that could have gone on.
    pub is_cut: bool,
    parts: Parts,
    removed: Ids,
    /// Whether some shared name may be out of reach afterwards.
    drops_names: bool,
    /// The segments and the added atoms, for each choice of the names that it publishes.
    instances: FxHashMap<Ids, (Ids, Ids)>,
}

impl Threads {
    /// The effect of one step that turns a segment into these atoms, and removes those shared ones.
    pub(super) fn effect(
        &mut self,
        problem: &Problem,
        segment: u32,
        ordered: Vec<Term>,
        unordered: Vec<Term>,
        removed: Ids,
    ) -> usize {
        let parts = self.pieces.share_out(self.cutter.cut(problem, ordered), unordered);
        let kept = |atoms: &mut dyn Iterator<Item = &Term>| FxHashSet::from_iter(names_in(atoms));
        let kept = kept(&mut parts.segments.iter().flat_map(|it| it.atoms()));
        let in_removed = removed.iter().flat_map(|&atom| {
            let facts = self.pieces.atom(atom).1;
            // A cell that is written is as far within reach as it was.
            facts.names.iter().filter(move |&&name| !facts.is_cell || Some(name) != facts.key)
        });
        let drops_names = self
            .pieces
            .segment(segment)
            .1
            .names
            .iter()
            .chain(in_removed)
            .any(|it| !kept.contains(it));
        let (rule, instances) = (ConstId(0), FxHashMap::default());
        self.effects.push(Effect {
            rule,
            steps: 1,
            is_cut: false,
            parts,
            removed,
            drops_names,
            instances,
        });
        self.effects.len() - 1
    }

    /// Gives the position at which the mover goes on, if it does.
    pub(super) fn apply(
        &mut self,
        problem: &Problem,
        row: &mut Row,
        position: usize,
        effect: usize,
    ) -> Option<usize> {
        let mut identity = self.thread(self.at(row, position)?).identity;
        let (segments, added) = self.instance(problem, row, identity, effect);
        let Effect { removed, drops_names, is_cut, parts, .. } = &self.effects[effect];
        for atom in removed {
            row.atoms.binary_search(atom).into_iter().for_each(|at| _ = row.atoms.remove(at));
        }
        for atom in added {
            match row.atoms.binary_search(&atom) {
                Ok(_) if self.pieces.atom(atom).1.is_persistent => {}
                Ok(at) | Err(at) => row.atoms.insert(at, atom),
            }
        }
        let (may_leave_garbage, is_cut) = (*drops_names || parts.published > 0, *is_cut);
        let mut onward = None;
        if position < row.threads.len() {
            // The segment at the bottom of the stack is the mover still, and the others are new.
            let own = if self.cutter.is_mirrored { 0 } else { segments.len().saturating_sub(1) };
            let children: Vec<_> =
                (1..segments.len()).map(|_| self.races.spawn(&mut identity)).collect();
            let identities = children[..own].iter().chain([&identity]).chain(&children[own..]);
            let threads: Ids = segments
                .iter()
                .zip(identities)
                .map(|(&segment, &identity)| self.intern(Thread { segment, identity }))
                .collect();
            threads.iter().for_each(|&id| self.known[id as usize].was_running |= is_cut);
            row.threads.splice(position..=position, threads);
            let is_merged = self.merge(problem, row, position..position + segments.len() + 1);
            onward = (!segments.is_empty() && !is_merged).then_some(position + own);
        }
        if may_leave_garbage && !self.pieces.cells.is_empty() {
            let owners = self.owners(row, |atom| atom.is_cell);
            row.atoms.retain(|&atom| {
                let facts = self.pieces.atom(atom).1;
                facts
                    .key
                    .filter(|_| facts.is_cell)
                    .is_none_or(|key| owners[(key - self.pieces.fixed) as usize] != Owner::Nobody)
            });
        }
        onward
    }

    fn instance(
        &mut self,
        problem: &Problem,
        row: &Row,
        thread: Identity,
        effect: usize,
    ) -> (Ids, Ids) {
        let names = match self.effects[effect].parts.published {
            0 => Ids::new(),
            count => {
                let segments = row
                    .threads
                    .iter()
                    .map(|&id| &self.pieces.segment(self.thread(id).segment).1.names);
                let used =
                    segments.chain(row.atoms.iter().map(|&atom| &self.pieces.atom(atom).1.names));
                let used = used.flatten().copied().collect();
                self.pieces.unused_names(thread, count, &used)
            }
        };
        let (Effect { parts, instances, .. }, pieces) =
            (&mut self.effects[effect], &mut self.pieces);
        let instance = instances.entry(names).or_insert_with_key(|names| {
            let name = |name: u32| {
                if (PUBLISHED..LOCAL).contains(&name) {
                    names[(name - PUBLISHED) as usize]
                } else {
                    name
                }
            };
            let segments = parts.segments.iter().map(|it| {
                pieces.intern_segment(if names.is_empty() { it.clone() } else { it.renamed(name) })
            });
            let segments = segments.collect();
            (
                segments,
                parts
                    .shared
                    .iter()
                    .map(|it| pieces.intern_atom(problem.program(), renamed(it, name)))
                    .collect(),
            )
        });
        instance.clone()
    }

    /// Joins neighbours that no cut may part, looking before the threads at these positions and near
    /// them. Says whether it joined any.
    fn merge(&mut self, problem: &Problem, row: &mut Row, near: std::ops::Range<usize>) -> bool {
        let (reach, before) = (problem.reference.width().saturating_sub(2), row.threads.len());
        for at in (near.start.saturating_sub(reach).max(1)..(near.end + reach).min(before)).rev() {
            if self.belong_together(problem, &row.threads[..at], &row.threads[at..]) {
                let [left, right] = [at - 1, at].map(|at| self.segment(row.threads[at]));
                let right = right.renamed(|name| name + if name < LOCAL { 0 } else { left.locals });
                let ordered = [&left.ordered[..], &right.ordered].concat();
                let joined =
                    self.pieces.share_out(vec![ordered], [&left.cells[..], &right.cells].concat());
                let segment = self
                    .pieces
                    .intern_segment(joined.segments.into_iter().next().unwrap_or_default());
                // The one of them that has a token goes on, and either will do if both have.
                let identity =
                    self.thread(row.threads[at - usize::from(!self.cutter.is_mirrored)]).identity;
                let id = self.intern(Thread { segment, identity });
                row.threads.splice(at - 1..=at, [id]);
            }
        }
        row.threads.len() < before
    }

    fn belong_together(&self, problem: &Problem, left: &[u32], right: &[u32]) -> bool {
        let [last, first] =
            [left[left.len() - 1], right[0]].map(|id| self.pieces.segment(self.thread(id).segment));
        if !self.cutter.may_cut(&last.0.ordered[last.0.ordered.len() - 1], &first.0.ordered[0]) {
            return true;
        } else if !last.1.overhang[1] || !first.1.overhang[0] {
            return false;
        }
        let reach = problem.reference.width() - 1;
        let mut window: Vec<Term> = left
            .iter()
            .rev()
            .flat_map(|&id| self.segment(id).ordered.iter().rev())
            .take(reach)
            .cloned()
            .collect();
        let boundary = window.len();
        window.reverse();
        window.extend(right.iter().flat_map(|&id| &self.segment(id).ordered).take(reach).cloned());
        self.cutter.spanned(problem, &window).contains(&boundary)
    }
}
