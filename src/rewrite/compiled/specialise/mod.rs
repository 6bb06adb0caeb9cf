//! Specialises a machine to the program that it runs: the first Futamura projection, by tracing.
//!
//! The program's nodes are [`pinned`], so they can be constants. A [`recorder`] follows the plan on
//! the real state, works out all that depends on constants alone, and leaves the rest as a trace.
//! Traces form the [`residual`] program, and its hot part becomes native code. Where that code meets
//! a case with no trace, it comes back to the recorder.
//!
//! Invariant: between two calls the machine holds its whole state in the usual form, after an exact
//! number of steps. So any other engine can go on from there.

mod pinned;
mod recorder;
pub mod residual;
mod syntax;
#[cfg(test)]
mod tests;
mod values;

use self::pinned::Pinned;
use self::recorder::{LONGEST_TRACE, record};
use self::residual::{Context, Residual, VersionId};
use self::values::Trace;
use super::interpret::{Interpreter, Run};
use super::machine::Machine;
use super::native::{Native, REGISTERS};
use super::plan::{Plan, Purpose};
use super::word::Word;
use crate::limits::Budget;

/// Limits are checked once in this many steps of native code, and in this many recorded ones.
const SLICE: u64 = 1 << 22;
const RECORDED_SLICE: u64 = 1 << 12;

/// Code is made again when recording known traces has cost about as much as compiling will. That
/// takes a fixed time, and as long again for this many instructions.
const OVERHEAD: u64 = 500;

/// Recording is slower than interpreting, so it is paid for: by a first allowance of steps, by
/// one in so many that specialised code takes, and by far fewer of those that it does not.
const ALLOWANCE: i64 = 200_000;
const STEPS_PER_CREDIT: u64 = 256;
const IDLE_STEPS_PER_CREDIT: u64 = 4096;

/// The steps that are left to the other engines at a time, once the credit is spent.
const REST: u64 = 1 << 22;

/// About how many times faster a specialised step is than one of the plan's own native code.
const SPEED: u64 = 32;

/// A residual program that outgrows this was not of a finite program after all.
const LARGEST_RESIDUAL: usize = 1 << 19;

/// The parts of an engine that the specialiser works with.
pub struct Workbench<'a> {
    pub interpreter: &'a mut Interpreter,
    pub plan: &'a mut Plan,
    pub machine: &'a mut Machine,
    pub budget: &'a Budget,
}

impl Workbench<'_> {
    fn run(&mut self) -> Run<'_> {
        Run::new(self.interpreter, self.plan, self.machine, self.budget)
    }
}

/// What is to be done before [`Specialiser::run`] is called again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// What is done between any two slices.
    Nothing,
    Collect,
    /// Up to this many steps, by other means.
    Steps(u64),
}

pub struct Specialiser {
    pinned: Pinned,
    /// The machine's state was loaded since its nodes were last pinned.
    is_loose: bool,
    residual: Residual,
    native: Option<Native>,
    /// What was hot when that was made: the residual's revision, and the interpreter's blocks.
    compiled: (u64, usize),
    /// The steps of known traces that were recorded since then, and the fewest that call for new code.
    repeated: u64,
    patience: u64,
    /// The steps that may still be recorded.
    credit: i64,
    /// The steps that are still to be taken by other means.
    rest: u64,
    /// All the steps that specialised code has taken, and that were taken by other means.
    native_steps: u64,
    other_steps: u64,
}

impl Specialiser {
    /// `None` if the rules show no program: nothing is syntax, or they substitute into it.
    pub fn new(plan: &Plan, patience: u64) -> Option<Specialiser> {
        let substitutes = plan.procedures.keys().any(|it| matches!(it, Purpose::Instance { .. }));
        let syntax = Some(syntax::constructors(plan));
        let syntax =
            syntax.filter(|it| cfg!(feature = "native") && !substitutes && !it.is_empty())?;
        Some(Specialiser {
            pinned: Pinned::new(syntax),
            is_loose: true,
            residual: Residual::default(),
            native: None,
            compiled: (0, 0),
            repeated: 0,
            patience,
            credit: ALLOWANCE,
            rest: 0,
            native_steps: 0,
            other_steps: 0,
        })
    }

    /// To be called when the machine has been given another state.
    pub fn note_load(&mut self) {
        self.is_loose = true;
    }

    /// Counts steps that were taken by other means.
    pub fn note_steps(&mut self, steps: u64) {
        (self.rest, self.other_steps) = (self.rest.saturating_sub(steps), self.other_steps + steps);
    }

    /// How many of the steps so far took about as long as one that was not specialised.
    pub fn speed(&self) -> u64 {
        let Specialiser { native_steps, other_steps, .. } = self;
        ((native_steps + other_steps) / (native_steps / SPEED + other_steps + 1)).max(1)
    }

    /// Takes up to `fuel` steps, and says how many.
    pub fn run(&mut self, bench: &mut Workbench<'_>, fuel: u64) -> (u64, Request) {
        if self.credit <= 0 || self.residual.size > LARGEST_RESIDUAL {
            self.rest = if self.credit <= 0 { REST } else { u64::MAX };
            self.credit += (REST / IDLE_STEPS_PER_CREDIT) as i64;
        }
        // Pinning takes time linear in the state, as loading it did. A few steps are not worth it.
        if self.rest > 0 || fuel < LONGEST_TRACE {
            return (0, Request::Steps(if self.rest > 0 { self.rest } else { fuel }));
        }
        if std::mem::take(&mut self.is_loose) {
            self.pinned.pin(&bench.plan.symbols, bench.machine);
            return (0, Request::Collect);
        }
        self.compile(bench);
        let (approach, entered) = self.enter(bench);
        let Some((mut version, mut parameters)) = entered else {
            return (approach, Request::Steps(1));
        };
        self.residual.context(version).take_from(bench.machine);
        let (steps, request) = self.follow(bench, &mut version, &mut parameters, fuel - approach);
        self.residual.context(version).restore(bench.machine, &parameters);
        (approach + steps, request)
    }

    /// Interprets steps until a version fits the state, or makes one if none does soon.
    fn enter(&mut self, bench: &mut Workbench<'_>) -> (u64, Option<(VersionId, Vec<Word>)>) {
        for steps in 0..LONGEST_TRACE {
            if let Some(found) = self.residual.find(bench.machine) {
                return (steps, Some(found));
            }
            if bench.run().steps(1).0 == 0 {
                return (steps, None);
            }
        }
        let (Workbench { plan, machine, .. }, pinned) = (bench, &self.pinned);
        let is_token = |&id: &_| {
            matches!(plan.purpose(id), Purpose::Token { .. }) && plan[id].parameters <= REGISTERS
        };
        let is_node = |word| pinned.is_node(&plan.symbols, &machine.heap, word);
        let version = machine.entry.filter(is_token).map(|procedure| {
            let (context, parameters) = Context::general(procedure, &machine.registers, |word| {
                is_node(word).then_some(word)
            });
            (self.residual.version(context, is_node), parameters)
        });
        (LONGEST_TRACE, version)
    }

    /// Goes from version to version, in native code where there is some.
    fn follow(
        &mut self,
        bench: &mut Workbench<'_>,
        version: &mut VersionId,
        parameters: &mut Vec<Word>,
        fuel: u64,
    ) -> (u64, Request) {
        let (mut taken, mut recorded) = (0, 0);
        while taken < SLICE && recorded < RECORDED_SLICE {
            if let Some(native) = &self.native {
                let slice = (fuel - taken).min(SLICE + LONGEST_TRACE);
                let exit = native.resume(bench.plan, bench.machine, version.0, parameters, slice);
                *version = VersionId(exit.entry);
                parameters.clear();
                parameters.extend_from_slice(&exit.registers[..self.residual[*version].parameters]);
                let before = self.native_steps / STEPS_PER_CREDIT;
                (taken, self.native_steps) = (taken + exit.steps, self.native_steps + exit.steps);
                self.credit += (self.native_steps / STEPS_PER_CREDIT - before) as i64;
                if native.may_lack_room(bench.machine) {
                    return (taken, Request::Collect);
                } else if exit.steps > 0 && (taken >= SLICE || exit.is_spent) {
                    break;
                }
            }
            if fuel - taken < LONGEST_TRACE {
                return (taken, Request::Steps(fuel - taken));
            }
            let root = self.residual[*version].root;
            let trace = Trace::new(bench, &mut self.pinned, &mut self.residual, root, parameters);
            let trace = match record(trace, *version) {
                Ok(trace) => trace,
                Err(steps) => {
                    self.credit -= (LONGEST_TRACE + steps) as i64;
                    return (taken, Request::Steps(1 + steps));
                }
            };
            (*version, *parameters) = (trace.next, trace.parameters);
            (taken, recorded) = (taken + trace.steps, recorded + trace.steps);
            self.credit -= trace.steps as i64;
            self.repeated += if trace.was_known { trace.steps } else { 0 };
            if bench.machine.heap.is_due() || self.is_compilation_due() {
                break;
            }
        }
        (taken, Request::Nothing)
    }

    fn is_compilation_due(&self) -> bool {
        self.repeated > self.patience + self.patience * self.residual.hot_size as u64 / OVERHEAD
    }

    fn compile(&mut self, bench: &Workbench<'_>) {
        if !self.is_compilation_due() {
            return;
        }
        let (repeated, hot) = (
            std::mem::take(&mut self.repeated),
            (self.residual.revision, bench.interpreter.hot_blocks()),
        );
        if std::mem::replace(&mut self.compiled, hot) != hot {
            self.native = Native::specialised(bench.plan, bench.interpreter, &self.residual);
            match self.native {
                Some(_) => self.credit += repeated as i64,
                None => self.rest = u64::MAX,
            }
        }
    }
}
