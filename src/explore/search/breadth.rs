//! Breadth-first search over packed states.
//!
//! A batch of states is expanded on every core, and its results are entered in order on one. So
//! the numbering of states, and everything reported, is the same for any number of threads.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::atoms::Unpacked;
use super::expand::{Expansion, Summary};
use super::memo::{Memo, Miss};
use super::slots::hash;
use super::space::Space;
use super::store::LookUp;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::loops::Seal;
use crate::explore::stretch::{Run, StretchRunner};
use crate::explore::{Edge, Ending, EndingKind, Outcome, StateId, Trace, Verdict};
use crate::lf::ConstId;
use crate::limits::Limit;
use crate::platform::threads::*;
use crate::rewrite::State;

/// The states in one task, and the tasks in one batch.
const CHUNK: usize = 256;
const CHUNKS: usize = 16;
/// About how many atoms are looked at in the time of one reference step.
const ATOMS_PER_WORK: u64 = 1024;
/// The same where states have names, which must be numbered afresh for each.
const NAMED_ATOMS_PER_WORK: u64 = 96;
/// The work before the first look for sealed loops, which a small search never needs.
const FIRST_SCOUT: u64 = 128;
/// Up to this many edges of a state, a scan finds repeated ones faster than a set does.
const FEW_EDGES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Every state is wanted.
    Graph,
    /// Only the verdict is, so long stretches and saturation may be leapt over.
    Verdict,
}

/// How a state was first reached.
#[derive(Clone, Copy, Default)]
pub(super) struct Approach {
    /// The steps from the problem's start.
    pub steps: u64,
    /// How many of the last ones had no alternative.
    pub forced: u32,
}

pub struct Breadth<'a> {
    pub context: Context<'a>,
    pub purpose: Purpose,
    /// State 0, with the names that the run gave it.
    pub root: State,
    root_steps: u64,
    pub memo: Memo,
    pub space: Space,
    /// One for each state that has not had its turn.
    waiting: VecDeque<Approach>,
    expansions: Vec<Expansion>,
    scratch: Unpacked,
    /// The edges of the state whose turn it is.
    pub(super) edges: Vec<Edge>,
    /// The first state that matches the goal.
    pub goal: Option<StateId>,
    pub endings: Vec<Ending>,
    /// Runs under way from these states, with the steps before each.
    pub(super) runs: VecDeque<(StateId, u64, Run)>,
    /// The runs that came to a choice. The one edge of their first state leads there.
    pub(super) leaps: FxHashMap<StateId, Trace>,
    /// The states at which those arrived. They are expanded in full, which keeps the search fair.
    pub(super) landings: FxHashSet<StateId>,
    /// What the other runs came to, from these states on.
    pub findings: Vec<(StateId, Outcome)>,
    /// States that were not expanded, each with its position in `findings`.
    pub looping: Vec<(StateId, usize)>,
    /// Loops that doom every state that holds them, each with its position in `findings`.
    pub(super) seals: Vec<(Seal, usize)>,
    /// The work after which more of them are looked for.
    pub(super) next_scout: u64,
    /// A limit that cut off some traces, while the others went on.
    pub limit: Option<Limit>,
    /// Whether that was the effort given to a side condition.
    pub was_cut: bool,
    /// The time spent on expansions, estimated in reference steps.
    pub work: u64,
}

impl<'a> Breadth<'a> {
    pub fn new(
        context: Context<'a>,
        root: State,
        root_steps: u64,
        purpose: Purpose,
    ) -> Breadth<'a> {
        let (memo, space, waiting, expansions, scratch, endings) = Default::default();
        let (runs, leaps, landings, findings, looping) = Default::default();
        Breadth {
            context,
            purpose,
            root,
            root_steps,
            memo,
            space,
            waiting,
            expansions,
            scratch,
            edges: Vec::new(),
            goal: None,
            endings,
            runs,
            leaps,
            landings,
            findings,
            looping,
            seals: Vec::new(),
            next_scout: FIRST_SCOUT,
            limit: None,
            was_cut: false,
            work: 0,
        }
    }

    pub fn state(&self, id: StateId) -> State {
        self.space.state(&self.memo.atoms, self.context.problem, id)
    }

    pub fn has_frontier(&self) -> bool {
        self.space.len() == 0 || !self.waiting.is_empty()
    }

    pub fn run_to_end(&mut self, runner: &mut StretchRunner) -> Result<(), Halt> {
        while self.has_frontier() {
            self.advance(runner)?;
        }
        Ok(())
    }

    /// Expands one batch of states.
    pub fn advance(&mut self, runner: &mut StretchRunner) -> Result<(), Halt> {
        if self.space.len() == 0 {
            let packed = self.memo.atoms.intern_state(self.context.problem, &self.root);
            let approach = Approach { steps: self.root_steps, forced: 0 };
            self.landings.insert(StateId::START);
            self.enter(runner, hash(&packed[..]), &packed, StateId::START, approach)?;
            self.memo.prepare(self.context, runner.options.via)?;
        }
        if self.work >= self.next_scout {
            self.scout()?;
        }
        let mut expansions = std::mem::take(&mut self.expansions);
        let (first, end) = (self.space.expanded(), self.space.len());
        expansions.resize_with((end - first).div_ceil(CHUNK).min(CHUNKS), Expansion::default);
        for (start, expansion) in (first..).step_by(CHUNK).zip(&mut expansions) {
            expansion.states = start as u32..end.min(start + CHUNK) as u32;
        }
        self.fill(&mut expansions)?;
        for expansion in &mut expansions {
            let atoms =
                if self.memo.atoms.has_names { NAMED_ATOMS_PER_WORK } else { ATOMS_PER_WORK };
            self.work += 1 + std::mem::take(&mut expansion.cost) / atoms;
            if expansion.states.start as usize == self.space.expanded() {
                self.commit(runner, expansion)?;
            }
        }
        self.expansions = expansions;
        self.context.budget.progress.states.store(self.space.len() as u64, Relaxed);
        Ok(self.context.budget.check()?)
    }

    /// Expands, teaches the memo what was missing, and expands again, until nothing is.
    fn fill(&mut self, expansions: &mut [Expansion]) -> Result<(), Halt> {
        let mut pending: Vec<&mut Expansion> = expansions.iter_mut().collect();
        while !pending.is_empty() {
            let fill = |it: &mut &mut Expansion| {
                it.fill(&self.memo, &self.space.store, self.context.budget)
            };
            if pending.len() < 4 {
                pending.iter_mut().try_for_each(fill)?;
            } else {
                pending.par_iter_mut().try_for_each(fill)?;
            }
            pending.retain(|expansion| !expansion.misses.is_empty());
            let misses: IndexSet<Miss, FxBuildHasher> =
                pending.iter_mut().flat_map(|it| it.misses.drain(..)).collect();
            self.work += misses.len() as u64;
            self.memo.learn(self.context, &Vec::from_iter(misses))?;
        }
        Ok(())
    }

    fn commit(&mut self, runner: &mut StretchRunner, expansion: &Expansion) -> Result<(), Halt> {
        let Expansion { summaries, rules, targets, bytes, .. } = expansion;
        self.space.store.warm(targets.iter().filter(|it| it.found.is_none()).map(|it| it.hash));
        let (mut moves, mut bytes) = (0..0, &bytes[..]);
        for &summary in summaries {
            moves = moves.end..moves.end + summary.moves as usize;
            let (rules, targets, own) = (&rules[moves.clone()], &targets[moves.clone()], bytes);
            bytes = &bytes[targets.iter().map(|it| it.length as usize).sum()..];
            self.edges.clear();
            let entered = self.commit_state(runner, summary, rules, targets, own);
            if entered.is_ok() || !self.edges.is_empty() {
                self.space.close_state(&self.edges)?;
            }
            entered?;
            if self.goal.is_some() && self.purpose == Purpose::Verdict {
                break;
            }
        }
        Ok(())
    }

    fn commit_state(
        &mut self,
        runner: &mut StretchRunner,
        summary: Summary,
        rules: &[ConstId],
        targets: &[LookUp],
        mut bytes: &[u8],
    ) -> Result<(), Halt> {
        let id = StateId(self.space.expanded() as u32);
        let approach = self.waiting.pop_front().unwrap_or_default();
        if summary.is_cut {
            (self.was_cut, self.limit) = (true, Some(Limit::Steps));
        } else if rules.is_empty() {
            return self.end_at(id);
        }
        if approach.steps >= self.context.budget.limits.max_steps {
            self.limit = Some(Limit::Steps);
            return Ok(());
        }
        if (approach.forced > 0 || summary.saturates || !self.seals.is_empty())
            && self.divert(runner, id, approach, summary)?
        {
            return Ok(());
        }
        let first_new = self.space.len();
        let onward = Approach { steps: approach.steps + 1, forced: 0 };
        for (&rule, &LookUp { hash, length, found }) in rules.iter().zip(targets) {
            let packed;
            (packed, bytes) = bytes.split_at(length as usize);
            let target = match found {
                Some(known) => known,
                None => self.enter(runner, hash, packed, id, onward)?,
            };
            let edge = Edge { rule, target };
            if rules.len() > FEW_EDGES || !self.edges.contains(&edge) {
                self.edges.push(edge);
            }
        }
        if rules.len() > FEW_EDGES {
            let distinct: IndexSet<Edge, FxBuildHasher> = self.edges.drain(..).collect();
            self.edges.extend(distinct);
        }
        if self.edges.iter().all(|edge| edge.target.index() == first_new)
            && self.space.len() > first_new
            && let Some(next) = self.waiting.back_mut()
        {
            next.forced = approach.forced.saturating_add(1);
        }
        Ok(())
    }

    /// The number of a packed state, which is added if it is new.
    #[inline]
    pub(super) fn enter(
        &mut self,
        runner: &mut StretchRunner,
        hash: u32,
        packed: &[u8],
        parent: StateId,
        approach: Approach,
    ) -> Result<StateId, Halt> {
        if let Some(known) = self.space.store.find(hash, packed) {
            return Ok(known);
        }
        let max_states = self.context.budget.limits.max_states.clamp(1, u64::from(u32::MAX - 1));
        if self.space.len() as u64 >= max_states {
            return Err(Limit::States.into());
        }
        let problem = self.context.problem;
        let mut is_goal = false;
        if self.goal.is_none() && problem.goal.is_some() {
            self.memo.atoms.unpack(packed, &mut self.scratch, drop);
            if self.memo.atoms.may_reach(problem, &self.scratch) {
                let state = self.memo.atoms.state(problem, packed);
                is_goal = runner.check_goal(self.context, &state)?.is_some();
                self.work += 1 + state.size() as u64 / 4;
            }
        }
        let id = self.space.store.add(hash, packed)?;
        self.space.parents.push(parent);
        self.waiting.push_back(approach);
        if is_goal {
            self.goal = Some(id);
        }
        Ok(id)
    }

    fn end_at(&mut self, id: StateId) -> Result<(), Halt> {
        let Context { problem, budget, .. } = self.context;
        let kind = if problem.goal.is_none() {
            self.goal.get_or_insert(id);
            EndingKind::Goal
        } else {
            let state = self.state(id);
            self.work += 1 + state.size() as u64 / 4;
            if self.goal.is_some() && problem.answer(&state, budget)?.is_some() {
                EndingKind::Goal
            } else if self.context.judge_ending(&state)? == Verdict::No {
                EndingKind::Shape
            } else {
                EndingKind::Stuck
            }
        };
        self.endings.push(Ending { state: id, kind });
        Ok(())
    }
}
