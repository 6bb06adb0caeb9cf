//! The functions of a module: one that takes steps, in which each token's procedure is a block, and
//! one for each judgment or instance that is not inlined.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature, condcodes::IntCC};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module};
use indexmap::IndexMap;

use super::Needs;
use super::emit::{Emitter, Exits, Scope};
use super::runtime::{Context, REGISTERS};
use crate::rewrite::compiled::interpret::Interpreter;
use crate::rewrite::compiled::plan::{Plan, ProcedureId};
use crate::rewrite::compiled::word::Tag;

/// The first result of a judgment's function. The top of the heap and its own results follow.
pub const FAILS: i64 = 0;
pub const HOLDS: i64 = 1;
pub const GIVES_UP: i64 = 2;

/// What the functions of one module share.
pub struct Unit<'a> {
    pub module: &'a mut JITModule,
    pub plan: &'a Plan,
    pub profile: &'a Interpreter,
    pub needs: Needs,
    /// Instructions of the plan that have been translated.
    pub size: usize,
    /// Those that are declared, in the order in which they get defined.
    functions: IndexMap<ProcedureId, FuncId>,
}

/// Defines every function, and returns the one that takes steps.
pub fn define_all(
    module: &mut JITModule,
    plan: &Plan,
    profile: &Interpreter,
    steps: impl FnOnce(&mut Emitter<'_, '_>),
) -> Option<(FuncId, Needs)> {
    let mut signature = module.make_signature();
    signature.params.push(AbiParam::new(I64));
    let main = module.declare_anonymous_function(&signature).ok()?;
    let functions = IndexMap::new();
    let mut unit = Unit { module, plan, profile, needs: Needs::default(), size: 0, functions };
    unit.define(main, signature, |emitter, _| steps(emitter))?;
    let mut defined = 0;
    while let Some((&procedure, &function)) = unit.functions.get_index(defined) {
        let signature = unit.signature(procedure);
        unit.define(function, signature, |emitter, given| emitter.judgment(procedure, given))?;
        defined += 1;
    }
    Some((main, unit.needs))
}

impl<'a> Unit<'a> {
    /// It takes the context, the top of the heap and the procedure's parameters.
    fn signature(&self, id: ProcedureId) -> Signature {
        let mut signature = Signature::new(CallConv::Tail);
        signature.params = vec![AbiParam::new(I64); 2 + self.plan[id].parameters];
        signature.returns = vec![AbiParam::new(I64); 2 + self.plan[id].results];
        signature
    }

    pub fn function(&mut self, id: ProcedureId) -> Option<FuncId> {
        if !self.functions.contains_key(&id) {
            let function = self.module.declare_anonymous_function(&self.signature(id)).ok()?;
            self.functions.insert(id, function);
        }
        self.functions.get(&id).copied()
    }

    fn define(
        &mut self,
        function: FuncId,
        signature: Signature,
        body: impl FnOnce(&mut Emitter<'_, 'a>, &[ir::Value]),
    ) -> Option<()> {
        let (mut context, mut scratch) =
            (self.module.make_context(), FunctionBuilderContext::new());
        context.func.signature = signature;
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        let start = builder.create_block();
        builder.append_block_params_for_function_params(start);
        builder.switch_to_block(start);
        let given = builder.block_params(start).to_vec();
        let target = self.module.target_config();
        let mut emitter = Emitter::new(builder, self, given[0]);
        body(&mut emitter, &given[1..]);
        emitter.builder.seal_all_blocks();
        emitter.builder.finalize(target);
        let defined = self.module.define_function(function, &mut context);
        debug_assert!(defined.is_ok(), "{defined:?}");
        defined.ok()
    }
}

fn register(position: usize) -> usize {
    offset_of!(Context, registers) + 8 * position
}

impl Emitter<'_, '_> {
    /// The variables that are kept in the context between runs.
    fn kept(&self) -> [(Variable, usize); 4] {
        [
            (self.top, offset_of!(Context, top)),
            (self.fuel, offset_of!(Context, fuel)),
            (self.stacks[0], offset_of!(Context, stacks)),
            (self.stacks[1], offset_of!(Context, stacks) + 8),
        ]
    }

    /// Goes to the block that the context's entry names, with the registers for its parameters.
    /// Gives the block that returns to Rust.
    pub fn begin(&mut self, entries: Vec<(usize, ir::Block)>) -> ir::Block {
        for (variable, offset) in self.kept() {
            let value = self.load(self.context, offset);
            self.builder.def_var(variable, value);
        }
        let starts = entries.iter().map(|&(entry, _)| (Tag(entry as u32), self.cold_block(0), 1));
        let starts = Vec::from_iter(starts);
        let (entry, leave) =
            (self.load(self.context, offset_of!(Context, entry)), self.cold_block(0));
        self.switch(entry, starts.clone(), leave);
        for ((_, start, _), (_, block)) in starts.into_iter().zip(entries) {
            self.builder.switch_to_block(start);
            let positions = 0..self.builder.block_params(block).len();
            let arguments =
                Vec::from_iter(positions.map(|at| self.load(self.context, register(at))));
            self.jump(block, &arguments);
        }
        leave
    }

    /// Fills the block that [`Emitter::begin`] gave.
    pub fn finish(&mut self, leave: ir::Block) {
        self.builder.switch_to_block(leave);
        for (variable, offset) in self.kept() {
            let value = self.builder.use_var(variable);
            self.store(value, self.context, offset);
        }
        self.builder.ins().return_(&[]);
    }

    /// The function that takes the plan's own steps.
    pub fn tokens(&mut self) {
        for (id, (purpose, procedure)) in self.unit.plan.procedures.iter().enumerate() {
            if purpose.takes_steps()
                && procedure.parameters <= REGISTERS
                && self.heat(ProcedureId(id)) > 0
            {
                let block = self.block_of(procedure.parameters);
                self.entries.insert(ProcedureId(id), block);
            }
        }
        let entries = Vec::from_iter(self.entries.iter().map(|(id, &block)| (id.0, block)));
        let leave = self.begin(entries.clone());
        entries.into_iter().for_each(|(id, _)| self.token(ProcedureId(id), leave));
        for (id, block) in std::mem::take(&mut self.cold_entries) {
            let parameters = self.enter(block);
            self.suspend(id.0, &parameters, leave);
        }
        self.finish(leave);
    }

    fn token(&mut self, id: ProcedureId, leave: ir::Block) {
        let parameters = self.enter(self.entries[&id]);
        let bail = self.cold_block(0);
        let fuel = self.builder.use_var(self.fuel);
        self.guard(fuel, bail);
        self.procedure(id, &mut Scope { slots: parameters.clone(), bail, exits: None });
        self.builder.switch_to_block(bail);
        self.suspend(id.0, &parameters, leave);
    }

    /// Returns to Rust with the step of this entry still to be taken.
    pub fn suspend(&mut self, entry: usize, parameters: &[ir::Value], leave: ir::Block) {
        let entry = self.number(entry as i64);
        self.store(entry, self.context, offset_of!(Context, entry));
        for (position, &parameter) in parameters.iter().enumerate() {
            self.store(parameter, self.context, register(position));
        }
        self.jump(leave, &[]);
    }

    fn judgment(&mut self, id: ProcedureId, given: &[ir::Value]) {
        self.builder.def_var(self.top, given[0]);
        let count = self.unit.plan[id].results;
        let (yes, no, bail) = (self.block_of(count), self.block_of(0), self.cold_block(0));
        let here = self.builder.ins().get_stack_pointer(I64);
        let limit = self.load(self.context, offset_of!(Context, stack_limit));
        let has_room = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, here, limit);
        self.guard(has_room, bail);
        self.spend_work(bail);
        self.inline(id, &given[1..], Exits { yes, no }, bail);
        for (block, status) in [(yes, HOLDS), (no, FAILS), (bail, GIVES_UP)] {
            let mut results = self.enter(block);
            let status = self.number(status);
            results.resize(count, status);
            results.splice(0..0, [status, self.builder.use_var(self.top)]);
            self.builder.ins().return_(&results);
        }
    }
}
