//! Partial-order reduction for threads: a search that keeps every ending, and leaves out the
//! interleavings of steps that commute.
//!
//! A state is a row of threads and a set of shared atoms, all interned. What a thread does with
//! given atoms is worked out once and remembered. A step is *invisible* if no other thread can
//! disable it or compete with it. Such steps are a persistent set, so they alone are followed, and
//! a thread takes all that it has in one edge, on the compiled engine.
//!
//! Invariants: every edge is a trace of the rules. No thread is put off for ever, since a state
//! that closes a cycle is expanded in full. So every ending is reached, and there is an infinite
//! path whenever there is an infinite trace.

mod effects;
mod moves;
mod pieces;
mod races;
mod solo;
mod split;
#[cfg(test)]
mod tests;
mod witness;

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;

use self::moves::Mover;
pub use self::moves::Threads;
use self::pieces::Row;
pub use self::witness::Turn;
use super::context::Context;
use super::follow::STEPS_PER_WORK;
use super::search::{Space, hash};
use super::{Edge, Ending, EndingKind, StateId, Verdict, Via};
use crate::diagnostic::Halt;
use crate::limits::Limit;
use crate::rewrite::State;
use crate::rewrite::canonical::{Named, Normaliser};
use crate::rewrite::compiled::Engine;

/// After this many invisible edges in a row the visible steps get their turn too, so that a thread
/// that computes for ever hides no ending from a search that cannot finish.
const LONGEST_STREAK: u32 = 64;

/// How a state was first reached.
#[derive(Clone, Copy, Default)]
struct Approach {
    steps: u64,
    streak: u32,
}

pub struct Reduction {
    pub threads: Threads,
    engine: Option<Engine>,
    pub found: Found,
    waiting: VecDeque<Approach>,
    max_steps: u64,
    /// How many races were known when the search last began.
    races: usize,
    normaliser: Normaliser,
    seen_endings: FxHashSet<Vec<Named>>,
    /// The steps that all edges stand for.
    steps: u64,
    /// The steps of the longest trace that was followed.
    depth: u64,
}

/// What the search has found since it last began.
#[derive(Default)]
pub struct Found {
    pub space: Space,
    /// Distinct up to renaming.
    pub endings: Vec<Ending>,
    /// The other states in which no step applies.
    pub renamed_endings: Vec<Ending>,
    /// A limit that cut off some traces, while the others went on.
    pub limit: Option<Limit>,
    /// Whether that was the effort given to a side condition.
    pub was_cut: bool,
}

impl Reduction {
    /// `None` if the rules have no threads that can be told apart.
    pub fn new(
        context: Context<'_>,
        root: &State,
        max_steps: u64,
        via: Via,
        patience: u64,
    ) -> Option<Reduction> {
        let (threads, mut engine) = Threads::new(context.problem, root)?;
        engine.patience = patience;
        Some(Reduction {
            threads,
            engine: (via == Via::Compiled).then_some(engine),
            found: Found::default(),
            waiting: VecDeque::new(),
            max_steps,
            races: 0,
            normaliser: Normaliser::new(context.problem.fixed_names),
            seen_endings: FxHashSet::default(),
            steps: 0,
            depth: 0,
        })
    }

    pub fn has_frontier(&self) -> bool {
        self.found.space.len() == 0 || !self.waiting.is_empty()
    }

    pub fn has_goal(&self) -> bool {
        self.found.endings.last().is_some_and(|ending| ending.kind == EndingKind::Goal)
    }

    /// Whether its edges stand for many more steps than one each.
    pub fn is_paying_off(&self) -> bool {
        self.steps >= 3 * self.found.space.edge_count() as u64
    }

    /// Whether it has followed some trace at half the speed of the compiled engine, at least.
    pub fn keeps_pace(&self) -> bool {
        2 * self.depth >= self.threads.work * STEPS_PER_WORK
    }

    /// Expands one state. On finding a new race it begins again, with all that it has remembered.
    pub fn advance(&mut self, context: Context<'_>) -> Result<(), Halt> {
        context.budget.tick()?;
        if self.found.space.len() == 0 {
            let row = self.threads.root.clone();
            self.enter(context, &row, StateId::START, Approach::default())?;
        }
        let (id, mut edges) = (StateId(self.found.space.expanded() as u32), Vec::new());
        let expanded = self.expand(context, id, &mut edges);
        if expanded.is_ok() || !edges.is_empty() {
            self.found.space.close_state(&edges)?;
        }
        expanded?;
        if std::mem::replace(&mut self.races, self.threads.races.count()) < self.races {
            (self.found, self.waiting, self.seen_endings, self.steps) = Default::default();
        }
        context.budget.progress.states.store(self.found.space.len() as u64, Relaxed);
        Ok(())
    }

    fn expand(
        &mut self,
        context: Context<'_>,
        id: StateId,
        edges: &mut Vec<Edge>,
    ) -> Result<(), Halt> {
        let (row, approach) = (
            Row::unpack(self.found.space.store.get(id)),
            self.waiting.pop_front().unwrap_or_default(),
        );
        let enabled = self.mover(context).enabled(&row)?;
        if enabled.is_cut {
            (self.found.was_cut, self.found.limit) = (true, Some(Limit::Steps));
        } else if enabled.threads.is_empty() {
            return self.end_at(context, id, &row);
        }
        let invisible: Vec<usize> =
            enabled.threads.iter().filter(|it| it.is_invisible).map(|it| it.position).collect();
        let chosen =
            (!invisible.is_empty()).then(|| invisible[approach.streak as usize % invisible.len()]);
        let streak = if chosen.is_some() { approach.streak + 1 } else { 0 };
        let mut is_full = false;
        let (first, others): (Vec<_>, Vec<_>) =
            enabled.threads.iter().partition(|it| Some(it.position) == chosen);
        for thread in first.into_iter().chain(others) {
            let is_chosen = Some(thread.position) == chosen;
            if !(is_chosen
                || is_full
                || !thread.is_invisible && streak.is_multiple_of(LONGEST_STREAK))
            {
                continue;
            }
            for way in 0..thread.ways {
                let (target, rule, steps) = self.mover(context).edge(&row, thread, way, None)?;
                let onward = Approach {
                    steps: approach.steps + steps,
                    streak: if is_chosen { streak } else { 0 },
                };
                if onward.steps > self.max_steps {
                    self.found.limit = Some(Limit::Steps);
                    continue;
                }
                let edge = Edge { rule, target: self.enter(context, &target, id, onward)? };
                is_full |= is_chosen && edge.target <= id;
                (self.steps, self.depth) = (self.steps + steps, self.depth.max(onward.steps));
                edges.extend((!edges.contains(&edge)).then_some(edge));
            }
        }
        Ok(())
    }

    fn mover<'a>(&'a mut self, context: Context<'a>) -> Mover<'a> {
        Mover { context, threads: &mut self.threads, engine: self.engine.as_mut() }
    }

    fn enter(
        &mut self,
        context: Context<'_>,
        row: &Row,
        parent: StateId,
        approach: Approach,
    ) -> Result<StateId, Limit> {
        let (space, packed) = (&mut self.found.space, row.pack());
        let hash = hash(&packed[..]);
        if let Some(known) = space.store.find(hash, &packed) {
            return Ok(known);
        } else if space.len() as u64
            >= context.budget.limits.max_states.clamp(1, u64::from(u32::MAX - 1))
        {
            return Err(Limit::States);
        }
        let id = space.store.add(hash, &packed)?;
        space.parents.push(parent);
        self.waiting.push_back(approach);
        Ok(id)
    }

    fn end_at(&mut self, context: Context<'_>, id: StateId, row: &Row) -> Result<(), Halt> {
        let state = self.threads.state(context.problem, row);
        self.threads.work += 1 + state.size() as u64;
        let is_goal = context.problem.answer(&state, context.budget)?.is_some();
        let kind = match if is_goal { Verdict::Yes } else { context.judge_ending(&state)? } {
            Verdict::Yes => EndingKind::Goal,
            Verdict::No => EndingKind::Shape,
            _ => EndingKind::Stuck,
        };
        let is_new = self.seen_endings.insert(self.normaliser.normal_form(&state));
        let endings =
            if is_new { &mut self.found.endings } else { &mut self.found.renamed_endings };
        endings.push(Ending { state: id, kind });
        Ok(())
    }
}
