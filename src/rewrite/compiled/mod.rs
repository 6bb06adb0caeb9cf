//! The compiled engine. It follows traces, as far as a [`Policy`] allows, and searches for proofs.
//!
//! Rules become a [`plan`]. An interpreter follows it at first, and native code once a run is hot.
//! Whatever native code does not do, it leaves to the interpreter, and whatever has no plan is left
//! to the reference engine. Each hands over between steps, so all count the same steps.

mod agenda;
mod binders;
mod convert;
mod heap;
mod host;
mod interpret;
mod literals;
mod machine;
#[cfg_attr(not(feature = "native"), path = "no_native.rs")]
mod native;
pub mod plan;
mod search;
mod specialise;
mod store;
mod template;
#[cfg(test)]
mod tests;
mod threads;
pub mod word;

use agenda::Agenda;
use interpret::{Interpreter, Refusal, Run};
use machine::Machine;
use native::Native;
pub use plan::Policy;
use plan::{Plan, Purpose};
pub use search::Solver;
use specialise::{Request, Specialiser, Workbench};
use threads::Focus;

use super::{Firings, State};
use crate::lf::{ConstId, Term};
use crate::limits::{Budget, Limit};
use crate::rules::{Goal, Program};

/// Limits are checked, and room is made on the stacks, once in this many steps.
const SLICE: u64 = 1 << 14;

/// A token's turn of fewer steps is brief.
const BRIEF: u64 = 256;

/// Where native code keeps stopping, the interpreter takes this many steps before it is tried again.
const BURST: u64 = 32;

/// The plan's own native code waits this many times longer where there is a specialiser, which leaves it little.
const SPECIALISED_WAIT: u64 = 16;

/// The nodes of templates that are kept before the plan is thrown away with them.
const MOST_WEIGHT: usize = 1 << 20;

/// Addresses and fresh names have 32 bits. This leaves room for what one slice can add.
const MOST_NUMBER: usize = 1 << 31;

/// When names run short, those from here on are numbered afresh. A query's own are lower.
const FIXED_NAMES: u32 = 1 << 26;

/// Why [`Engine::run`] came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It took all the steps that were asked for.
    Fuel,
    /// The state may match the goal, or the engine cannot tell which step the policy takes.
    Doubt,
    /// No step applies. Only policies that allow several tokens find that out.
    End,
    /// The token in focus is a request to the host, and has no step.
    Request,
    Limit(Limit),
}

#[derive(Clone, Copy)]
struct Tuning {
    /// Interpreted steps before native code is first made. They take about as long as making it.
    warm_up: u64,
    /// Words allocated between collections, at least. The default stays within a core's cache.
    nursery: usize,
    /// Steps of known traces that the specialiser records before it makes code, at least.
    patience: u64,
}

const TUNING: Tuning = Tuning { warm_up: 60_000, nursery: 1 << 15, patience: 2_000 };

pub struct Engine {
    plan: Plan,
    machine: Machine,
    interpreter: Interpreter,
    native: Option<Native>,
    /// It is sought once, when the run first gets hot.
    specialiser: Option<Specialiser>,
    tuning: Tuning,
    /// Interpreted steps until native code is next made, and the wait after that.
    until_hot: u64,
    next_wait: u64,
    /// How many blocks were hot when native code was last made.
    compiled_blocks: usize,
    /// The weight of the templates that the loaded state itself needed.
    loaded_weight: usize,
    /// The rules hold a term that has no word.
    is_unfit: bool,
    focus: Focus,
    /// The steps that a search for a side condition may take.
    pub patience: u64,
    /// The steps that all such searches have taken.
    pub searched: u64,
}

impl Engine {
    /// Compiles a program. A run never steps out of a state that matches `goal`. `None` if the
    /// rules have no form that this engine runs. `example` is a state like those it will be given.
    pub fn new(program: &Program, goal: Option<&Goal>, example: &State) -> Option<Engine> {
        let atoms: Vec<&Term> = example.in_order().chain(example.unordered()).collect();
        Engine::with_policy(program, goal, &atoms, Policy::Forced)
    }

    /// With several tokens, or none, a run may pass by a state that matches `goal`.
    pub fn with_policy(
        program: &Program,
        goal: Option<&Goal>,
        example: &[&Term],
        policy: Policy,
    ) -> Option<Engine> {
        Some(Engine::of_plan(Plan::with_policy(program, goal, example, policy)?, TUNING))
    }

    pub fn layout(&self) -> &plan::Layout {
        &self.plan.layout
    }

    fn of_plan(plan: Plan, tuning: Tuning) -> Engine {
        Engine {
            plan,
            machine: Machine::default(),
            interpreter: Interpreter::default(),
            native: None,
            specialiser: None,
            tuning,
            until_hot: tuning.warm_up,
            next_wait: tuning.warm_up,
            compiled_blocks: 0,
            loaded_weight: 0,
            is_unfit: false,
            focus: Focus::default(),
            patience: u64::MAX,
            searched: 0,
        }
    }

    /// Makes `state` the current one, in time linear in its size. False if this engine cannot run it.
    pub fn load(&mut self, state: &State) -> bool {
        self.load_at(state, 0)
    }

    /// The same, with the focus on the first token from `position` on.
    pub fn load_at(&mut self, state: &State, position: usize) -> bool {
        if self.is_unfit {
            return false;
        }
        if self.is_overweight() {
            let (fired, patience) = (self.interpreter.fired.take(), self.patience);
            let searched = self.searched;
            *self = Engine {
                patience,
                searched,
                ..Engine::of_plan(self.plan.restarted(), self.tuning)
            };
            self.interpreter.fired = fired;
        }
        self.interpreter.fired.iter_mut().for_each(|fired| fired.clear());
        self.specialiser.iter_mut().for_each(Specialiser::note_load);
        let before = self.plan.symbols.weight;
        let position = self.machine.load(&mut self.plan, state, position);
        self.loaded_weight = self.plan.symbols.weight - before;
        self.focus = Focus::at(position.unwrap_or(0));
        if self.plan.layout.policy == Policy::Isolated {
            (self.machine.heap.watched, self.machine.heap.written) =
                (state.next_name, Default::default());
        }
        position.is_some()
    }

    fn is_overweight(&self) -> bool {
        self.plan.symbols.weight > MOST_WEIGHT + 8 * self.loaded_weight
    }

    /// Takes up to `fuel` steps of tokens, and says how many.
    pub fn run(&mut self, fuel: u64, budget: &Budget) -> (u64, Stop) {
        let (first, has_turns) = (self.focus.steps, self.plan.layout.policy == Policy::First);
        let stop = loop {
            let left = fuel - (self.focus.steps - first);
            if left == 0 {
                break Stop::Fuel;
            }
            let (steps, refusal) = self.drive(left, budget);
            self.focus.steps += steps;
            self.focus.was_brief = refusal.is_some() && steps < BRIEF;
            let has_moved = match refusal {
                None => Ok(true),
                Some(Refusal::Exit | Refusal::Blocked) => Ok(false),
                Some(Refusal::NeedsSearch) => {
                    self.search_step(budget).inspect(|&it| self.focus.steps += u64::from(it))
                }
                Some(Refusal::Doubt | Refusal::Unfit) => Err(Stop::Doubt),
                Some(Refusal::Limit(limit)) => Err(Stop::Limit(limit)),
            };
            match has_moved {
                Err(stop) => break stop,
                Ok(true) => self.shed_templates(),
                Ok(false) if !has_turns => break Stop::Doubt,
                Ok(false) if self.is_at_request() => break Stop::Request,
                Ok(false) if self.turn_back() || self.pass_turn() => {}
                Ok(false) => {
                    break if self.plan.layout.is_complete { Stop::End } else { Stop::Doubt };
                }
            }
        };
        (self.focus.steps - first, stop)
    }

    /// Fires up to `most` rules by joins, in at most `turns` turns of their loops. Says how many.
    pub fn fire(&mut self, most: u64, mut turns: u64, budget: &Budget) -> (u64, Stop) {
        let firings =
            |engine: &Engine| engine.machine.store.agenda.as_ref().map_or(0, |it| it.firings);
        let first = firings(self);
        let stop = loop {
            let fuel = turns.min(most - (firings(self) - first));
            let numbered = self.machine.store.agenda.as_ref().map_or(0, |it| it.next_number);
            if fuel == 0 {
                break Stop::Fuel;
            } else if numbered as usize > MOST_NUMBER / 2 {
                break Stop::Doubt;
            }
            let (steps, refusal) = self.drive(fuel.min(SLICE << 6), budget);
            turns -= steps;
            let next = match (refusal, self.machine.entry.map(|it| self.plan.purpose(it))) {
                (None, _) => continue,
                (Some(Refusal::Limit(limit)), _) => break Stop::Limit(limit),
                (Some(Refusal::Blocked), Some(Purpose::Agenda)) if self.plan.layout.is_complete => {
                    break Stop::End;
                }
                (Some(Refusal::Blocked), Some(Purpose::Alone(_))) => Purpose::Agenda,
                (Some(Refusal::Doubt), Some(&Purpose::Alone(predicate))) => {
                    Purpose::Join { predicate, occurrence: 0, stage: 0 }
                }
                _ => break Stop::Doubt,
            };
            let next = self.plan.procedure(next);
            self.machine.entry = Some(next);
            self.machine.registers.truncate(self.plan[next].parameters);
        };
        (firings(self) - first, stop)
    }

    /// What joins have fired since the last load, and whether they may have made a choice.
    pub fn take_firings(&mut self) -> (Firings, bool) {
        let agenda = self.machine.store.agenda.as_mut();
        let (record, has_chosen) =
            agenda.map(|it| (std::mem::take(&mut it.record), it.has_chosen)).unwrap_or_default();
        (Firings(record.into()), has_chosen)
    }

    /// The position of the focus, and each move since the last call with the steps from the load.
    pub fn take_moves(&mut self) -> (usize, Vec<(u64, usize)>) {
        (self.focus.position, std::mem::take(&mut self.focus.moves))
    }

    /// The names of the loaded cells that an isolated thread has written.
    pub fn written(&self) -> impl Iterator<Item = u32> {
        self.machine.heap.written.iter().copied()
    }

    /// About how many of its steps take as long as one of the plan's own native code.
    pub fn speed(&self) -> u64 {
        self.specialiser.as_ref().map_or(1, Specialiser::speed)
    }

    fn is_at(&self, test: impl FnOnce(&Purpose) -> bool) -> bool {
        self.machine.entry.is_some_and(|entry| test(self.plan.purpose(entry)))
    }

    fn is_short_of_names(&self) -> bool {
        self.machine.next_name > MOST_NUMBER / 2
    }

    /// Whether to go on with a new plan, or with new names. An isolated thread would lose its record
    /// of writes.
    fn must_shed(&self) -> bool {
        (self.is_overweight() || self.is_short_of_names())
            && self.interpreter.fired.is_none()
            && self.plan.layout.policy != Policy::Isolated
            && self.is_at(|it| matches!(it, Purpose::Token { .. }))
    }

    fn shed_templates(&mut self) {
        if self.must_shed() {
            let (mut state, focus) = (self.state(), std::mem::take(&mut self.focus));
            if self.is_short_of_names() {
                state = state.compacted(&self.plan.program, FIXED_NAMES);
            }
            self.load_at(&state, focus.position);
            self.focus = focus;
        }
    }

    /// Follows the plan for up to `fuel` of its steps, of whatever kind, and says how many.
    fn drive(&mut self, fuel: u64, budget: &Budget) -> (u64, Option<Refusal>) {
        let (mut taken, mut nursery) = (0, self.tuning.nursery);
        let (mut is_full, mut is_first) = (false, true);
        while taken < fuel && !self.must_shed() {
            // Threads may pass the focus on in less time than it takes to read the clock.
            let is_brief = std::mem::take(&mut is_first) && self.focus.was_brief;
            if let Err(limit) = if is_brief { budget.tick() } else { budget.check() } {
                return (taken, Some(Refusal::Limit(limit)));
            }
            if let Err(refusal) = self.prepare(is_full, nursery) {
                return (taken, Some(refusal));
            }
            let (mut steps, mut request) = self.run_specialised(fuel - taken, budget);
            if let (Request::Steps(most), Some(native)) = (request, &self.native) {
                let slice = most.min(SLICE).min(fuel - taken - steps);
                let (done, is_blocked) = native.run(&self.plan, &mut self.machine, slice);
                self.specialiser.iter_mut().for_each(|it| it.note_steps(done));
                steps += done;
                if is_blocked {
                    return (taken + steps, Some(Refusal::Blocked));
                }
                request = match slice - done {
                    0 => Request::Nothing,
                    _ if native.may_lack_room(&self.machine) => Request::Collect,
                    left => Request::Steps(left.min(if done < BURST { BURST } else { 1 })),
                };
            }
            taken += steps;
            // A step that found no room in an empty nursery needs a larger one.
            nursery = if is_full && steps == 0 { 2 * nursery + 1 } else { nursery };
            is_full = request == Request::Collect;
            let Request::Steps(most) = request else { continue };
            let mut run =
                Run::new(&mut self.interpreter, &mut self.plan, &mut self.machine, budget);
            let (steps, refusal) = run.steps(most.min(SLICE).min(fuel - taken));
            taken += steps;
            self.specialiser.iter_mut().for_each(|it| it.note_steps(steps));
            self.until_hot = self.until_hot.saturating_sub(steps);
            self.is_unfit |= refusal == Some(Refusal::Unfit);
            if refusal.is_some() {
                return (taken, refusal);
            }
        }
        (taken, None)
    }

    fn run_specialised(&mut self, fuel: u64, budget: &Budget) -> (u64, Request) {
        let is_at_token = self.is_at(|it| matches!(it, Purpose::Token { .. }));
        let Engine { specialiser, interpreter, plan, machine, .. } = self;
        match specialiser.as_mut().filter(|_| is_at_token) {
            Some(specialiser) => {
                specialiser.run(&mut Workbench { interpreter, plan, machine, budget }, fuel)
            }
            None => (0, Request::Steps(fuel)),
        }
    }

    /// What is done between slices: collecting and compiling.
    fn prepare(&mut self, is_full: bool, nursery: usize) -> Result<(), Refusal> {
        let Machine { heap, next_name, .. } = &self.machine;
        if self.is_unfit || *next_name > MOST_NUMBER {
            return Err(Refusal::Doubt);
        }
        if is_full || heap.is_due() {
            // What joins make is kept or dies at once, and little dies later unless atoms are taken.
            let joins = self.machine.store.agenda.as_ref();
            let is_stale =
                heap.is_stale(if joins.is_some_and(Agenda::mostly_adds) { 16 } else { 2 });
            let (has_tokens, unscanned) = (joins.is_none(), self.machine.store.unchanged);
            self.machine.collect(&self.plan.symbols, is_stale);
            let nursery = if has_tokens { nursery << self.machine.heap.doublings } else { nursery };
            // Scanning the roots is paid for by at least as much allocation, and so is copying
            // the cells, all of which may have been written since the last collection.
            let cost = match has_tokens {
                true => self.machine.roots() + (8 * self.machine.store.count()).min(1 << 21),
                false => self.machine.roots() - unscanned,
            };
            let room = if nursery == 0 { 0 } else { nursery.max(cost) };
            self.machine.heap.make_room(room);
            if self.machine.heap.limit > MOST_NUMBER {
                return Err(Refusal::Limit(Limit::Memory));
            }
        }
        if self.until_hot == 0 && self.interpreter.fired.is_none() {
            let hot = self.interpreter.hot_blocks();
            if self.compiled_blocks == 0
                && self.specialiser.is_none()
                && let Some(specialiser) = Specialiser::new(&self.plan, self.tuning.patience)
            {
                self.specialiser = Some(specialiser);
                self.next_wait = self.next_wait.saturating_mul(SPECIALISED_WAIT);
            } else if std::mem::replace(&mut self.compiled_blocks, hot) < hot {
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
        (self.native, self.specialiser) = (None, None);
    }

    /// The rules, and the clauses of side conditions, that were used since the last load.
    pub fn fired(&self) -> impl Iterator<Item = ConstId> {
        self.interpreter.fired.iter().flatten().copied()
    }
}
