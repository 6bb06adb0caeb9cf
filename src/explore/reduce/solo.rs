//! Runs one thread's invisible steps on the compiled engine.
//!
//! The engine gets the thread's own cells, and the shared ones that the thread is on record as using
//! and that no other can tell it using. It stops at any other atom.

use std::cell::OnceCell;

use super::moves::Mover;
use super::pieces::{Ids, LOCAL, Row, ThreadId};
use crate::diagnostic::Halt;
use crate::explore::follow::{BYTES_PER_WORD, STEPS_PER_WORK};
use crate::lf::Term;
use crate::limits::Budget;
use crate::rewrite::State;
use crate::rewrite::compiled::{Engine, Stop};

/// The steps after which a run is cut off: at first, so that a short cycle is soon seen, and then.
/// The first is a prime, so that many turns of a cycle do not pass for one.
const FIRST_FUEL: u64 = 4093;
const FUEL: u64 = 1 << 24;
/// The steps between two looks at the size of the state.
const STRIDE: u64 = 1 << 18;
/// The longest cycle that is looked for, and how often a fingerprint may mislead meanwhile.
const LONGEST_CYCLE: u64 = 1 << 10;
const MOST_COMPARISONS: u32 = 8;

/// A run of a thread with these shared cells. It has no effect if it took no step.
pub struct Solo {
    given: Ids,
    effect: Option<usize>,
}

impl Mover<'_> {
    pub(super) fn solo(&mut self, row: &Row, position: usize) -> Result<Option<usize>, Halt> {
        let (threads, owners, id) = (&*self.threads, OnceCell::new(), row.threads[position]);
        let cell = |atom: u32| {
            Some(threads.pieces.atom(atom).1).filter(|it| it.is_cell).and_then(|it| it.key)
        };
        let is_usable = |atom: u32| {
            cell(atom).is_some_and(|name| threads.is_quiet(row, position, (name, true), &owners))
        };
        // The first run that fits is taken, so that an edge stays the same as more becomes known.
        let mut solos = threads.known[id as usize].solos.iter();
        if let Some(solo) =
            solos.find(|it| it.given.iter().all(|&atom| row.has(atom) && is_usable(atom)))
        {
            return Ok(solo.effect);
        }
        let identity = threads.thread(id).identity;
        let is_used =
            |atom: u32| cell(atom).is_some_and(|name| threads.races.has_used(identity, name));
        let given: Ids =
            row.atoms.iter().copied().filter(|&atom| is_used(atom) && is_usable(atom)).collect();
        let effect = self.run(id, &given)?;
        self.threads.known[id as usize].solos.push(Solo { given, effect });
        Ok(effect)
    }

    fn run(&mut self, id: ThreadId, given: &[u32]) -> Result<Option<usize>, Halt> {
        let (context, threads) = (self.context, &mut *self.threads);
        let Some(engine) = self.engine.as_deref_mut() else { return Ok(None) };
        let (start, was_running) =
            (threads.alone(context.problem, id, given), threads.known[id as usize].was_running);
        if !engine.load(&start) {
            return Ok(None);
        }
        // A shared cell comes back even if the thread lets go of it.
        engine.keep_cells(LOCAL);
        let (mut steps, mut stop, is_cycle) = match was_running {
            true => seek_cycle(engine, &start, context.budget),
            false => (0, Stop::Fuel, false),
        };
        let fuel = context.budget.limits.max_steps.min(if was_running { FUEL } else { FIRST_FUEL });
        while stop == Stop::Fuel && steps < fuel && !is_cycle {
            let taken;
            (taken, stop) = engine.run(STRIDE.min(fuel - steps), context.budget);
            steps += taken;
            if engine.words() as u64 > STRIDE {
                context.budget.afford(2 * engine.words() as u64 * BYTES_PER_WORD)?;
            }
        }
        if let Stop::Limit(limit) = stop {
            return Err(limit.into());
        }
        threads.work += steps / STEPS_PER_WORK + 8 + start.size() as u64;
        if steps == 0 {
            return Ok(None);
        }
        let (end, thread) = (engine.state(), threads.thread(id));
        engine
            .written()
            .filter(|&name| name < LOCAL)
            .for_each(|name| threads.races.note(name, thread.identity, true));
        let is_kept = |atom: &Term| given.iter().any(|&old| threads.pieces.atom(old).0 == atom);
        let unordered: Vec<Term> = end
            .atoms()
            .split_off(end.ordered.len())
            .into_iter()
            .filter(|it| !is_kept(it))
            .collect();
        let removed = given
            .iter()
            .copied()
            .filter(|&old| end.count(threads.pieces.atom(old).0) == 0)
            .collect();
        threads.work += end.size() as u64;
        let effect = threads.effect(
            context.problem,
            thread.segment,
            end.in_order().cloned().collect(),
            unordered,
            removed,
        );
        (threads.effects[effect].steps, threads.effects[effect].is_cut) =
            (steps, stop == Stop::Fuel);
        Ok(Some(effect))
    }
}

/// Takes single steps until the state is `start` again. Gives the steps, and whether it is.
fn seek_cycle(engine: &mut Engine, start: &State, budget: &Budget) -> (u64, Stop, bool) {
    let (print, mut comparisons) = (engine.fingerprint(), 0);
    for steps in 0..LONGEST_CYCLE {
        if let (0, stop) = engine.run(1, budget) {
            return (steps, stop, false);
        } else if engine.fingerprint() == print && comparisons < MOST_COMPARISONS {
            comparisons += 1;
            if engine.state().is_renaming_above(start, LOCAL) {
                return (steps + 1, Stop::Fuel, true);
            }
        }
    }
    (LONGEST_CYCLE, Stop::Fuel, false)
}
