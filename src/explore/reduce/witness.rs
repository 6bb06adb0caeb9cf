//! Turns paths of the reduced graph into traces and schedules, and what was found into a verdict.

use super::moves::{Mover, Threads};
use super::pieces::Row;
use super::races::Identity;
use super::{Found, Reduction};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::context::Context;
use crate::explore::search::Space;
use crate::explore::{Edge, EndingKind, Loop, Outcome, Pick, Problem, StateId, Trace, Verdict};
use crate::limits::Limit;
use crate::rewrite::State;

/// Steps that one thread takes in a row.
pub struct Leg {
    /// Where its atoms begin.
    focus: usize,
    /// The position of the step among the thread's, if it has several.
    index: Option<usize>,
    steps: u64,
    identity: Identity,
    position: usize,
    /// The state that it leads to, if which step that is depends on the numbers of names.
    pub after: Option<Row>,
}

/// A part of a schedule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Turn {
    /// `main`, `2` for its second child, `2.1` for that one's first; or `#3` for the third from the left.
    pub thread: String,
    pub steps: u64,
}

impl Threads {
    pub(super) fn leg(
        &self,
        row: &Row,
        position: usize,
        effect: usize,
        index: Option<usize>,
    ) -> Leg {
        let focus = row.threads[..position].iter().map(|&id| self.segment(id).ordered.len()).sum();
        let identity = self.at(row, position).map_or(Identity::ANY, |id| self.thread(id).identity);
        Leg { focus, index, steps: self.effects[effect].steps, identity, position, after: None }
    }

    pub fn state_at(&self, problem: &Problem, space: &Space, id: StateId) -> State {
        self.state(problem, &Row::unpack(space.store.get(id)))
    }

    /// Everything that an edge needs was remembered when it was found, so no engine is.
    fn legs(
        &mut self,
        context: Context<'_>,
        space: &Space,
        edges: &[Edge],
    ) -> Result<Vec<Leg>, Halt> {
        let (mut row, mut legs) = (self.root.clone(), Vec::new());
        let mut mover = Mover { context, threads: self, engine: None };
        'edges: for edge in edges {
            let (target, before) = (Row::unpack(space.store.get(edge.target)), legs.len());
            for thread in mover.enabled(&row)?.threads {
                for way in 0..thread.ways {
                    if mover.rule(&thread, way) == edge.rule
                        && mover.edge(&row, &thread, way, Some(&mut legs))?.0 == target
                    {
                        row = target;
                        continue 'edges;
                    }
                    legs.truncate(before);
                }
            }
            return Err(lost());
        }
        Ok(legs)
    }

    /// The trace from `root` that a path stands for.
    pub fn trace(
        &mut self,
        context: Context<'_>,
        root: &State,
        space: &Space,
        edges: &[Edge],
    ) -> Result<Trace, Halt> {
        let Context { problem, budget, effort } = context;
        // The part of the trace that has not been replayed, and the state before it.
        let (mut trace, mut recent, mut state) =
            (Trace::empty(effort), Trace::empty(effort), root.clone());
        for Leg { focus, mut index, steps, after, .. } in self.legs(context, space, edges)? {
            if let Some(after) = after {
                let mut replay = problem.replay_from(state, &recent, budget);
                replay.by_ref().try_for_each(|step| step.map(drop))?;
                state = replay.state().clone();
                let (walk, target) = (context.walk(state.clone()), self.state(problem, &after));
                let steps = walk.steps_from(context.reference(), focus, effort, budget)?.list;
                index = Some(
                    steps
                        .iter()
                        .position(|it| problem.are_alike(&state.after(it), &target))
                        .ok_or_else(lost)?,
                );
                trace.append(&std::mem::replace(&mut recent, Trace::empty(effort)));
            }
            recent.pick(index.map_or(Pick::Focus(focus), |index| Pick::Among { focus, index }));
            recent.steps += steps;
        }
        trace.append(&recent);
        Ok(trace)
    }

    pub fn schedule(
        &mut self,
        context: Context<'_>,
        space: &Space,
        edges: &[Edge],
    ) -> Result<Vec<Turn>, Halt> {
        let mut turns: Vec<Turn> = Vec::new();
        for Leg { identity, position, steps, .. } in self.legs(context, space, edges)? {
            let thread = match self.races.lineage(identity) {
                None => format!("#{}", position + 1),
                Some(numbers) if numbers.is_empty() => "main".to_owned(),
                Some(numbers) => Vec::from_iter(numbers.iter().map(u32::to_string)).join("."),
            };
            match turns.last_mut() {
                Some(last) if last.thread == thread => last.steps += steps,
                _ => turns.push(Turn { thread, steps }),
            }
        }
        Ok(turns)
    }
}

fn lost() -> Halt {
    Diagnostic::new("a path of the reduced search cannot be followed again").into()
}

impl Reduction {
    /// The verdict, if the goal is met only at endings. `halted` is the limit that stopped the search.
    pub fn outcome(
        &mut self,
        context: Context<'_>,
        root: &State,
        halted: Option<Limit>,
    ) -> Result<Outcome, Halt> {
        let Found { space, endings, limit, .. } = &self.found;
        let first =
            |kind| endings.iter().find(|ending| ending.kind == kind).map(|ending| ending.state);
        let cycle = || space.first_cycle().map(|(entry, turn)| (Verdict::Diverges, entry, turn));
        let ending = |kind, verdict| Some((verdict, first(kind)?, Vec::new()));
        let shown = ending(EndingKind::Goal, Verdict::Yes)
            .or_else(|| {
                halted.or(*limit).map(|limit| (Verdict::Unknown(limit), StateId::START, Vec::new()))
            })
            .or_else(|| ending(EndingKind::Shape, Verdict::No))
            .or_else(|| ending(EndingKind::Stuck, Verdict::Stuck))
            .or_else(cycle);
        let (verdict, last, turn) = shown.ok_or(Limit::States)?;
        self.show(context, root, verdict, last, turn)
    }

    /// The outcome whose trace leads to a state, and goes round `turn` from there if it has edges.
    pub fn show(
        &mut self,
        context: Context<'_>,
        root: &State,
        verdict: Verdict,
        last: StateId,
        turn: Vec<Edge>,
    ) -> Result<Outcome, Halt> {
        let (space, problem) = (&self.found.space, context.problem);
        let states = space.len() as u64;
        if let Verdict::Unknown(_) = verdict {
            return Ok(Outcome {
                states,
                ..Outcome::new(verdict, Trace::empty(context.effort), Some(root.clone()))
            });
        }
        let (path, state) = (space.path_to(last), self.threads.state_at(problem, space, last));
        let mut trace = self.threads.trace(context, root, space, &path)?;
        let mut loops = Vec::new();
        if !turn.is_empty() {
            // The choices of the turn stay, for a replay that goes on into it.
            let whole = self.threads.trace(context, root, space, &[path, turn].concat())?;
            loops.push(Loop::cycle(&state, whole.steps - trace.steps));
            trace.choices = whole.choices;
        }
        let answer = problem.answer(&state, context.budget)?.unwrap_or_default();
        Ok(Outcome { answer, loops, states, ..Outcome::new(verdict, trace, Some(state)) })
    }
}
