//! Native code for the parts of a plan that the interpreter has visited, made with Cranelift.
//!
//! Invariant: native code takes a step whole or not at all. At anything rare (a block never visited,
//! an integer past 63 bits, a full nursery, a deep recursion) it returns with the state as it was
//! before that step. All `unsafe` of the crate is here and in [`runtime`].

mod builtins;
mod emit;
mod function;
mod operations;
mod runtime;
mod versions;

use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};

use super::interpret::Interpreter;
use super::machine::Machine;
use super::plan::{Plan, ProcedureId};
use super::specialise::residual::Residual;
use super::word::Word;
use emit::Emitter;
use runtime::Context;
pub use runtime::REGISTERS;

/// Calls and comparisons in one slice: some milliseconds' worth.
const WORK: i64 = 1 << 22;

/// The machine stack for side conditions that recurse, and the part of it that they leave free for
/// one frame and the functions of [`runtime`].
const STACK_BYTES: usize = 4 << 20;
const STACK_MARGIN: usize = 1 << 20;

/// Specialised code starts with room on each stack for this many of its largest traces.
const TRACES_OF_ROOM: usize = 256;

/// Where a run of native code stopped.
pub struct Exit {
    pub entry: usize,
    pub registers: [Word; REGISTERS],
    pub steps: u64,
    /// It had used up its work, or its room on a stack, and may well go on if it is run again.
    pub is_spent: bool,
    is_blocked: bool,
}

pub struct Native {
    /// Owns the code. It is `None` only while being dropped.
    module: Option<JITModule>,
    code: unsafe extern "C" fn(*mut Context),
    needs: Needs,
}

/// What the code assumes about the room that it is given.
#[derive(Default)]
struct Needs {
    /// The most by which one step makes each stack higher.
    growth: [usize; 2],
    /// The most words that it allocates at once.
    allocation: usize,
    constants: usize,
}

impl Native {
    /// `None` on a platform that Cranelift lacks, or that forbids making code.
    pub fn compile(plan: &Plan, profile: &Interpreter) -> Option<Native> {
        Native::new(plan, profile, |emitter| emitter.tokens())
    }

    /// The same for the hot part of a residual program, to be run by [`Native::resume`].
    pub fn specialised(plan: &Plan, profile: &Interpreter, residual: &Residual) -> Option<Native> {
        Native::new(plan, profile, |emitter| emitter.versions(residual))
    }

    fn new(
        plan: &Plan,
        profile: &Interpreter,
        steps: impl FnOnce(&mut Emitter<'_, '_>),
    ) -> Option<Native> {
        let mut flags = settings::builder();
        let verifies = if cfg!(test) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", verifies),
            ("enable_multi_ret_implicit_sret", "true"),
            ("unwind_info", "false"),
            ("is_pic", "false"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        if isa.pointer_bits() != 64 {
            return None;
        }
        let builder = JITBuilder::with_isa(isa, cranelift_module::default_libcall_names());
        let mut module = JITModule::new(builder);
        let (main, needs) = function::define_all(&mut module, plan, profile, steps)?;
        module.finalize_definitions().ok()?;
        // SAFETY: `main` was defined with the platform's C convention and one pointer parameter.
        let code = unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(*mut Context)>(
                module.get_finalized_function(main),
            )
        };
        Some(Native { module: Some(module), code, needs })
    }

    /// Takes up to `fuel` steps, and says how many and whether it found that there is no next one.
    /// `plan` must be the one that was compiled.
    pub fn run(&self, plan: &Plan, machine: &mut Machine, fuel: u64) -> (u64, bool) {
        let Some(entry) = machine.entry.filter(|_| machine.registers.len() <= REGISTERS) else {
            return (0, false);
        };
        for (stack, growth) in machine.stacks.iter_mut().zip(self.needs.growth) {
            stack.make_room(growth * fuel as usize);
        }
        let mut registers = std::mem::take(&mut machine.registers);
        let exit = self.call(plan, machine, entry.0, &registers, fuel);
        let entry = ProcedureId(exit.entry);
        registers.clear();
        registers.extend_from_slice(&exit.registers[..plan[entry].parameters]);
        (machine.entry, machine.registers) = (Some(entry), registers);
        (exit.steps, exit.is_blocked)
    }

    /// Runs specialised code from a version with these parameters. The version's context must have
    /// been taken off the machine's stacks.
    pub fn resume(
        &self,
        plan: &Plan,
        machine: &mut Machine,
        version: usize,
        parameters: &[Word],
        fuel: u64,
    ) -> Exit {
        for (stack, growth) in machine.stacks.iter_mut().zip(self.needs.growth) {
            stack.make_room(growth * TRACES_OF_ROOM);
        }
        let exit = self.call(plan, machine, version, parameters, fuel);
        let mut stacks = machine.stacks.iter().zip(self.needs.growth);
        let is_high = stacks.any(|(stack, growth)| stack.height + growth > stack.words.len());
        Exit { is_spent: exit.is_spent || is_high, ..exit }
    }

    fn call(
        &self,
        plan: &Plan,
        machine: &mut Machine,
        entry: usize,
        parameters: &[Word],
        fuel: u64,
    ) -> Exit {
        let mut registers = [Word::default(); REGISTERS];
        registers[..parameters.len()].copy_from_slice(parameters);
        if machine.constants.len() < self.needs.constants {
            return Exit { entry, registers, steps: 0, is_spent: false, is_blocked: false };
        }
        let bottoms = machine.stacks.each_mut().map(|stack| stack.words.as_mut_ptr());
        let mut context = Context {
            heap: machine.heap.words.as_mut_ptr(),
            top: machine.heap.top,
            limit: machine.heap.limit.min(machine.heap.words.len()),
            stacks: [0, 1].map(|side| bottoms[side].wrapping_add(machine.stacks[side].height)),
            stack_ends: [0, 1]
                .map(|side| bottoms[side].wrapping_add(machine.stacks[side].words.len())),
            floor: machine.heap.floor,
            constants: machine.constants.as_ptr(),
            next_name: machine.next_name,
            fuel,
            work: WORK,
            stack_limit: 0,
            entry,
            is_blocked: 0,
            registers,
            scratch: registers,
            machine,
            symbols: &plan.symbols,
        };
        stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
            let marker = 0u8;
            let here = (&raw const marker).addr();
            context.stack_limit = here.saturating_sub(STACK_BYTES - STACK_MARGIN);
            // SAFETY: the code follows the plan, as the interpreter does with bounds checked.
            // - It reads a field only of a word whose tag it has tested, so the object is there.
            // - It reads a stack only down to a header that it has tested, and the edge is the last.
            // - It writes the heap only below `limit`, and each stack only within `growth * fuel`
            //   or, if it is specialised, below an end that it tests.
            // - It reads only the constants that `needs` counts.
            // - The functions of `runtime` move none of this memory.
            unsafe { (self.code)(&raw mut context) }
        });
        for ((stack, bottom), top) in machine.stacks.iter_mut().zip(bottoms).zip(context.stacks) {
            stack.height = (top.addr() - bottom.addr()) / size_of::<Word>();
        }
        (machine.heap.top, machine.next_name) = (context.top, context.next_name);
        let Context { entry, registers, work, .. } = context;
        Exit {
            entry,
            registers,
            steps: fuel - context.fuel,
            is_spent: work < 0,
            is_blocked: context.is_blocked != 0,
        }
    }

    /// Whether the last run may have stopped for want of room on the heap.
    pub fn may_lack_room(&self, machine: &Machine) -> bool {
        machine.heap.top + self.needs.allocation > machine.heap.limit
    }
}

impl Drop for Native {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: the code runs only within `run`, which borrows `self`, and its address is
            // kept nowhere else.
            unsafe { module.free_memory() }
        }
    }
}
