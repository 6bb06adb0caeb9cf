//! Lists the successors of packed states. It only reads the memo and the store, so any number of
//! threads can do it at once; what the memo lacks is noted, and the states are expanded again.

use std::ops::Range;

use super::atoms::{AtomId, Unpacked};
use super::memo::{Effect, Memo, Miss, Need, NodeId, Nodes, ROOT};
use super::slots::hash;
use super::store::{LookUp, Store};
use crate::explore::StateId;
use crate::lf::ConstId;
use crate::limits::{Budget, Limit, deeper};

/// What was found for one state.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub moves: u32,
    /// Whether one of them only adds facts.
    pub saturates: bool,
    /// Whether a side condition was cut short, so that there may be more.
    pub is_cut: bool,
}

/// The successors of some consecutive states.
#[derive(Default)]
pub struct Expansion {
    pub states: Range<u32>,
    pub summaries: Vec<Summary>,
    /// For each move its rule, and the state that it leads to.
    pub rules: Vec<ConstId>,
    pub targets: Vec<LookUp>,
    pub bytes: Vec<u8>,
    /// If there are any, the rest is to be thrown away.
    pub misses: Vec<Miss>,
    /// The atoms looked at.
    pub cost: u64,
}

/// Once its successors hold this many atoms, an expansion leaves its other states for later.
const ATOMS: usize = 1 << 20;
/// A match of fewer atoms recurses without a look at the stack.
const SHALLOW: usize = 32;
/// Packing a state of more atoms costs more than a look at the budget.
const LARGE_STATE: usize = 256;
/// Finding a state in the store takes about as long as looking at so many atoms.
const LOOK_UP_COST: u64 = 16;
/// Up to this length, counting the lesser atoms beats a binary search.
const SHORT_LIST: usize = 64;

impl Expansion {
    pub fn fill(&mut self, memo: &Memo, store: &Store, budget: &Budget) -> Result<(), Limit> {
        self.summaries.clear();
        self.rules.clear();
        self.targets.clear();
        self.bytes.clear();
        self.misses.clear();
        let (states, mut state) = (self.states.clone(), Unpacked::default());
        let (taken, next, summary, written) = Default::default();
        let mut expander = Expander { memo, budget, out: self, taken, next, summary, written };
        for id in states {
            let misses = expander.out.misses.len();
            let missing = |named| expander.out.misses.push(Miss::Atom(named));
            memo.atoms.unpack(store.get(StateId(id)), &mut state, missing);
            if expander.out.misses.len() == misses {
                expander.expand(&state)?;
            }
            if expander.written > ATOMS {
                break;
            }
        }
        if self.misses.is_empty() {
            store.find_all(&mut self.targets, &self.bytes);
        }
        Ok(())
    }
}

struct Expander<'a> {
    memo: &'a Memo,
    budget: &'a Budget,
    out: &'a mut Expansion,
    /// The positions of the unordered atoms that the match so far consumes.
    taken: Vec<usize>,
    next: Unpacked,
    summary: Summary,
    /// The atoms in all successors so far.
    written: usize,
}

/// The ordered atoms that a match has taken so far. It is empty if the rule has no such premise.
type Span = Range<usize>;

impl Expander<'_> {
    fn expand(&mut self, state: &Unpacked) -> Result<(), Limit> {
        self.budget.tick()?;
        self.out.cost += state.atoms.len() as u64;
        for position in 0..state.ordered {
            if let Some(nodes) = self.link(ROOT, state.atoms[position]) {
                self.follow(state, nodes, position..position + 1)?;
            }
        }
        for position in distinct(state) {
            self.take(state, ROOT, position, 0..0)?;
        }
        self.follow(state, self.memo.spontaneous.clone(), 0..0)?;
        self.out.summaries.push(std::mem::take(&mut self.summary));
        Ok(())
    }

    /// `None` if the link leads nowhere, or is missing.
    #[inline]
    fn link(&mut self, node: NodeId, atom: AtomId) -> Option<Nodes> {
        let nodes = self.memo.link(node, atom);
        if nodes.is_none() {
            self.out.misses.push(Miss::Link(node, atom));
        }
        nodes.filter(|nodes| !nodes.is_empty())
    }

    fn follow(&mut self, state: &Unpacked, nodes: Nodes, span: Span) -> Result<(), Limit> {
        let memo = self.memo;
        for node in nodes {
            match &memo.needs[node as usize] {
                Need::Ordered(predicate) => {
                    if let Some(&atom) = state.atoms[..state.ordered].get(span.end)
                        && memo.atoms[atom].predicate == *predicate
                        && let Some(nodes) = self.link(node, atom)
                    {
                        self.descend(state, nodes, span.start..span.end + 1)?;
                    }
                }
                Need::Any(predicate) => {
                    self.budget.tick()?;
                    self.out.cost += state.atoms.len() as u64;
                    for position in distinct(state) {
                        if memo.atoms[state.atoms[position]].predicate == *predicate {
                            self.take(state, node, position, span.clone())?;
                        }
                    }
                }
                Need::Exactly(atom) => {
                    let unordered = &state.atoms[state.ordered..];
                    let offset = rank(unordered, *atom);
                    if unordered.get(offset) == Some(atom) {
                        self.take(state, node, state.ordered + offset, span.clone())?;
                    }
                }
                Need::Nothing(effect) => self.fire(state, effect, span.clone())?,
                Need::Unknown => self.summary.is_cut = true,
            }
        }
        Ok(())
    }

    #[inline]
    fn descend(&mut self, state: &Unpacked, nodes: Nodes, span: Span) -> Result<(), Limit> {
        if span.len() + self.taken.len() < SHALLOW {
            return self.follow(state, nodes, span);
        }
        deeper(|| self.follow(state, nodes, span))
    }

    /// Goes on with a copy of the unordered atom whose first copy is at `first`, if one is left.
    #[inline]
    fn take(
        &mut self,
        state: &Unpacked,
        node: NodeId,
        first: usize,
        span: Span,
    ) -> Result<(), Limit> {
        let (atom, mut position) = (state.atoms[first], first);
        while self.taken.contains(&position) {
            position += 1;
        }
        if state.atoms.get(position) == Some(&atom)
            && let Some(nodes) = self.link(node, atom)
        {
            let count = self.taken.len();
            if !self.memo.atoms[atom].is_persistent {
                self.taken.push(position);
            }
            self.descend(state, nodes, span)?;
            self.taken.truncate(count);
        }
        Ok(())
    }

    fn fire(&mut self, state: &Unpacked, effect: &Effect, span: Span) -> Result<(), Limit> {
        if !self.out.misses.is_empty() {
            return Ok(());
        }
        if effect.only_facts && span.is_empty() && self.taken.is_empty() {
            let unordered = &state.atoms[state.ordered..];
            if effect.unordered.iter().all(|fact| unordered.binary_search(fact).is_ok()) {
                return Ok(());
            }
            self.summary.saturates |= !effect.makes_names;
        }
        if span.is_empty() && !effect.ordered.is_empty() {
            return (0..=state.ordered).try_for_each(|at| self.emit(state, effect, at..at));
        }
        self.emit(state, effect, span)
    }

    fn emit(&mut self, state: &Unpacked, effect: &Effect, span: Span) -> Result<(), Limit> {
        if state.atoms.len() > LARGE_STATE {
            self.budget.check()?;
        }
        self.rewrite(state, effect, span);
        let start = self.out.bytes.len();
        self.memo.atoms.pack(&mut self.next, &mut self.out.bytes);
        let packed = &self.out.bytes[start..];
        let (hash, length) = (hash(packed), packed.len() as u32);
        self.out.rules.push(effect.rule);
        self.out.targets.push(LookUp { hash, length, found: None });
        self.out.cost += LOOK_UP_COST + self.next.atoms.len() as u64;
        self.written += self.next.atoms.len();
        self.summary.moves += 1;
        Ok(())
    }

    /// Builds the next state.
    #[inline]
    fn rewrite(&mut self, state: &Unpacked, effect: &Effect, span: Span) {
        let next = &mut self.next;
        next.ordered = state.ordered - span.len() + effect.ordered.len();
        next.atoms.clone_from(&state.atoms);
        for (count, &position) in self.taken.iter().enumerate() {
            let gone = self.taken[..count].iter().filter(|&&earlier| earlier < position).count();
            next.atoms.remove(position - gone);
        }
        if span.len() == effect.ordered.len() {
            next.atoms[span]
                .iter_mut()
                .zip(&effect.ordered)
                .for_each(|(place, &atom)| *place = atom);
        } else {
            next.atoms.splice(span, effect.ordered.iter().copied());
        }
        for atom in &effect.unordered {
            let place = next.ordered + rank(&next.atoms[next.ordered..], *atom);
            if next.atoms.get(place) != Some(atom) || !self.memo.atoms[*atom].is_persistent {
                next.atoms.insert(place, *atom);
            }
        }
    }
}

/// How many of the ascending atoms are less than `atom`.
#[inline]
fn rank(atoms: &[AtomId], atom: AtomId) -> usize {
    if atoms.len() > SHORT_LIST {
        return atoms.partition_point(|&other| other < atom);
    }
    atoms.iter().map(|&other| u32::from(other < atom)).sum::<u32>() as usize
}

/// The position of the first copy of each unordered atom.
fn distinct(state: &Unpacked) -> impl Iterator<Item = usize> {
    let is_first = |&at: &usize| at == state.ordered || state.atoms[at - 1] != state.atoms[at];
    (state.ordered..state.atoms.len()).filter(is_first)
}
