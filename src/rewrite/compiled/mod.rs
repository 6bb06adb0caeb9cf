//! The compiled engine. It runs the stretches of a trace on which exactly one step applies.
//!
//! Rules become a [`plan`]. An interpreter follows it at first, and native code once a run is hot.
//! Whatever native code does not do, it leaves to the interpreter, and whatever has no plan is left
//! to the reference engine. Each hands over between steps, so all count the same steps.

mod convert;
mod heap;
mod interpret;
mod literals;
mod machine;
mod native;
pub mod plan;
mod store;
mod template;
#[cfg(test)]
mod tests;
pub mod word;

use interpret::{Interpreter, Refusal, Run};
use machine::Machine;
use native::Native;
use plan::Plan;

use super::State;
use crate::lf::{ConstId, Term};
use crate::limits::{Budget, Limit};
use crate::rules::{Goal, Program};

/// Limits are checked, and room is made on the stacks, once in this many steps.
const SLICE: u64 = 1 << 14;

/// Where native code keeps stopping, the interpreter takes this many steps before it is tried again.
const BURST: u64 = 32;

/// The nodes of templates that are kept before the plan is thrown away with them.
const MOST_WEIGHT: usize = 1 << 20;

/// Addresses and fresh names have 32 bits. This leaves room for what one slice can add.
const MOST_NUMBER: usize = 1 << 31;

/// Why [`Engine::run`] came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It took all the steps that were asked for.
    Fuel,
    /// The state may match the goal, or it cannot be shown that exactly one step applies.
    Doubt,
    Limit(Limit),
}

#[derive(Clone, Copy)]
struct Tuning {
    /// Interpreted steps before native code is first made. They take about as long as making it.
    warm_up: u64,
    /// Words allocated between collections, at least. The default stays within a core's cache.
    nursery: usize,
}

const TUNING: Tuning = Tuning { warm_up: 60_000, nursery: 1 << 15 };

pub struct Engine {
    plan: Plan,
    machine: Machine,
    interpreter: Interpreter,
    native: Option<Native>,
    tuning: Tuning,
    /// Interpreted steps until native code is next made, and the wait after that.
    until_hot: u64,
    next_wait: u64,
    /// How many blocks were hot when native code was last made.
    compiled_blocks: usize,
    /// The weight of the templates that the loaded state itself needed.
    loaded_weight: usize,
    /// A side condition could not be run to its end, and would cost as much again.
    is_unfit: bool,
}

impl Engine {
    /// Compiles a program. A run never steps out of a state that matches `goal`. `None` if the
    /// rules have no form that this engine runs. `example` is a state like those it will be given.
    pub fn new(program: &Program, goal: Option<&Goal>, example: &State) -> Option<Engine> {
        let atoms: Vec<&Term> = example.ordered.iter().chain(example.unordered()).collect();
        Some(Engine::of_plan(Plan::new(program, goal, &atoms)?, TUNING))
    }

    fn of_plan(plan: Plan, tuning: Tuning) -> Engine {
        Engine {
            plan,
            machine: Machine::default(),
            interpreter: Interpreter::default(),
            native: None,
            tuning,
            until_hot: tuning.warm_up,
            next_wait: tuning.warm_up,
            compiled_blocks: 0,
            loaded_weight: 0,
            is_unfit: false,
        }
    }

    /// Makes `state` the current one, in time linear in its size. False if this engine cannot run it.
    pub fn load(&mut self, state: &State) -> bool {
        if self.is_unfit {
            return false;
        }
        if self.is_overweight() {
            let fired = self.interpreter.fired.take();
            *self = Engine::of_plan(self.plan.restarted(), self.tuning);
            self.interpreter.fired = fired;
        }
        self.interpreter.fired.iter_mut().for_each(|fired| fired.clear());
        let before = self.plan.symbols.weight;
        let is_loaded = self.machine.load(&mut self.plan, state).is_some();
        self.loaded_weight = self.plan.symbols.weight - before;
        is_loaded
    }

    fn is_overweight(&self) -> bool {
        self.plan.symbols.weight > MOST_WEIGHT + 8 * self.loaded_weight
    }

    /// Takes up to `fuel` steps, and says how many. Each was the only one that applied.
    pub fn run(&mut self, fuel: u64, budget: &Budget) -> (u64, Stop) {
        let (mut taken, mut nursery) = (0, self.tuning.nursery);
        let mut is_full = false;
        while taken < fuel {
            if let Err(stop) = self.prepare(is_full, nursery, budget) {
                return (taken, stop);
            }
            let mut slice = SLICE.min(fuel - taken);
            if let Some(native) = &self.native {
                let steps = native.run(&self.plan, &mut self.machine, slice);
                taken += steps;
                // A step that found no room in an empty nursery needs a larger one.
                nursery = if is_full && steps == 0 { 2 * nursery + 1 } else { nursery };
                is_full = steps < slice && native.may_lack_room(&self.machine);
                if steps == slice || is_full {
                    continue;
                }
                slice = (slice - steps).min(if steps < BURST { BURST } else { 1 });
            }
            let mut run =
                Run::new(&mut self.interpreter, &mut self.plan, &mut self.machine, budget);
            let (steps, refusal) = run.steps(slice);
            taken += steps;
            self.until_hot = self.until_hot.saturating_sub(steps);
            self.is_unfit |= refusal == Some(Refusal::Unfit);
            match refusal {
                Some(Refusal::Doubt | Refusal::Unfit) => return (taken, Stop::Doubt),
                Some(Refusal::Limit(limit)) => return (taken, Stop::Limit(limit)),
                None => {}
            }
        }
        (taken, Stop::Fuel)
    }

    /// What is done between slices: checking limits, collecting and compiling.
    fn prepare(&mut self, is_full: bool, nursery: usize, budget: &Budget) -> Result<(), Stop> {
        budget.check().map_err(Stop::Limit)?;
        if self.is_overweight() && self.interpreter.fired.is_none() {
            let state = self.state();
            self.load(&state);
        }
        let Machine { heap, next_name, .. } = &self.machine;
        if self.is_unfit || *next_name > MOST_NUMBER {
            return Err(Stop::Doubt);
        }
        if is_full || heap.is_due() {
            self.machine.collect(&self.plan.symbols, heap.is_stale());
            // Scanning the roots is paid for by at least as much allocation, and so is copying
            // the cells, all of which may have been written since the last collection.
            let cost = self.machine.roots() + (8 * self.machine.store.count()).min(1 << 21);
            let room = if nursery == 0 { 0 } else { nursery.max(cost) };
            self.machine.heap.make_room(room);
            if self.machine.heap.limit > MOST_NUMBER {
                return Err(Stop::Limit(Limit::Memory));
            }
        }
        if self.until_hot == 0 && self.interpreter.fired.is_none() {
            let hot = self.interpreter.hot_blocks();
            if std::mem::replace(&mut self.compiled_blocks, hot) < hot {
                self.native = Native::compile(&self.plan, &self.interpreter);
                self.next_wait = self.next_wait.saturating_mul(2);
            }
            self.until_hot = self.next_wait;
        }
        Ok(())
    }

    /// The current state, in time linear in [`Engine::size`]. The run can go on afterwards.
    pub fn state(&mut self) -> State {
        self.machine.state(&self.plan)
    }

    /// About how many atoms and term nodes the current state holds. It takes time linear in that.
    pub fn size(&mut self) -> usize {
        self.machine.collect(&self.plan.symbols, true);
        (self.machine.heap.top + self.machine.roots()) / 2
    }

    /// A hash of a bounded part of the state, in about a microsecond. Once a run is in a cycle, its
    /// fingerprints repeat with it. Different states may share one.
    pub fn fingerprint(&mut self) -> u64 {
        self.machine.fingerprint(&self.plan)
    }

    /// Makes the engine keep [`Engine::fired`] from now on. It then makes no native code.
    pub fn note_firings(&mut self) {
        self.interpreter.fired.get_or_insert_default();
        self.native = None;
    }

    /// The rules, and the clauses of side conditions, that were used since the last load.
    pub fn fired(&self) -> impl Iterator<Item = ConstId> {
        self.interpreter.fired.iter().flatten().copied()
    }
}
