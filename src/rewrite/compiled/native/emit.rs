//! Translates the control flow of a plan to Cranelift's: trees, calls and steps.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, JumpTableData, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, Switch, Variable};
use cranelift_module::Module;
use indexmap::IndexMap;

use super::function::{GIVES_UP, Unit};
use super::runtime::{Context, REGISTERS};
use crate::limits::deeper;
use crate::rewrite::compiled::plan::{BlockId, End, Operand, ProcedureId, Step};
use crate::rewrite::compiled::word::Tag;

/// Sizes count the plan's instructions. Past the first, the rest of the plan is left interpreted.
const LARGEST_UNIT: usize = 60_000;
const LARGEST_INLINED: usize = 80;
const DEEPEST_INLINING: usize = 3;

/// A switch with more cases than this uses a table, if its tags are this close.
const LONGEST_CHAIN: usize = 4;
const LONGEST_TABLE: u32 = 4096;

pub struct Emitter<'e, 'a> {
    pub builder: FunctionBuilder<'e>,
    pub unit: &'e mut Unit<'a>,
    pub context: Value,
    pub heap: Value,
    pub top: Variable,
    pub fuel: Variable,
    pub stacks: [Variable; 2],
    /// The block of each token's procedure, whose parameters are the procedure's.
    pub entries: IndexMap<ProcedureId, ir::Block>,
    /// The same for procedures that are not compiled. These blocks return to Rust.
    pub cold_entries: IndexMap<ProcedureId, ir::Block>,
    /// The procedures that are being inlined, each with the block that begins it again.
    inlined: Vec<(ProcedureId, ir::Block)>,
}

/// Where a judgment goes on. `yes` takes its results.
#[derive(Clone, Copy)]
pub struct Exits {
    pub yes: ir::Block,
    pub no: ir::Block,
}

/// One copy of a procedure.
#[derive(Clone)]
pub struct Scope {
    /// The slots that are filled on the current path.
    pub slots: Vec<Value>,
    /// Abandons the step.
    pub bail: ir::Block,
    /// `None` for a token's procedure.
    pub exits: Option<Exits>,
}

impl<'e, 'a> Emitter<'e, 'a> {
    pub fn new(mut builder: FunctionBuilder<'e>, unit: &'e mut Unit<'a>, context: Value) -> Self {
        let [top, fuel, left, right] = [(); 4].map(|()| builder.declare_var(I64));
        let offset = offset_of!(Context, heap) as i32;
        let heap = builder.ins().load(I64, MemFlagsData::trusted(), context, offset);
        let (entries, cold_entries, inlined) = Default::default();
        let stacks = [left, right];
        Emitter { builder, unit, context, heap, top, fuel, stacks, entries, cold_entries, inlined }
    }

    pub fn number(&mut self, number: i64) -> Value {
        self.builder.ins().iconst(I64, number)
    }

    pub fn load(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: usize) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    pub fn block_of(&mut self, parameters: usize) -> ir::Block {
        let block = self.builder.create_block();
        for _ in 0..parameters {
            self.builder.append_block_param(block, I64);
        }
        block
    }

    pub fn cold_block(&mut self, parameters: usize) -> ir::Block {
        let block = self.block_of(parameters);
        self.builder.set_cold_block(block);
        block
    }

    /// Goes on in a block, and returns its parameters.
    pub fn enter(&mut self, block: ir::Block) -> Vec<Value> {
        self.builder.switch_to_block(block);
        self.builder.block_params(block).to_vec()
    }

    pub fn jump(&mut self, block: ir::Block, arguments: &[Value]) {
        let arguments: Vec<BlockArg> = arguments.iter().map(|&value| value.into()).collect();
        self.builder.ins().jump(block, &arguments);
    }

    /// Goes on if the condition is not zero.
    pub fn guard(&mut self, condition: Value, otherwise: ir::Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    /// Goes on if the condition is zero.
    pub fn divert(&mut self, condition: Value, to: ir::Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, to, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    pub fn spend_work(&mut self, bail: ir::Block) {
        let work = self.load(self.context, offset_of!(Context, work));
        let work = self.builder.ins().iadd_imm_s(work, -1);
        self.store(work, self.context, offset_of!(Context, work));
        let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, work, 0);
        self.divert(is_spent, bail);
    }

    pub fn operands(&mut self, operands: &[Operand], scope: &Scope) -> Vec<Value> {
        operands.iter().map(|&operand| self.operand(operand, scope)).collect()
    }

    pub fn operand(&mut self, operand: Operand, scope: &Scope) -> Value {
        match operand {
            Operand::Slot(slot) => scope.slots[slot],
            Operand::Word(word) => self.number(word.0 as i64),
        }
    }

    pub fn heat(&self, id: ProcedureId) -> u32 {
        self.unit.plan[id].body.map_or(0, |body| self.unit.profile.heat(body.root))
    }

    /// Branches on the low half of a word. Each case comes with how often it was taken.
    pub fn switch(
        &mut self,
        on: Value,
        mut cases: Vec<(Tag, ir::Block, u32)>,
        otherwise: ir::Block,
    ) {
        let tag = self.builder.ins().ireduce(I32, on);
        cases.sort_by_key(|&(tag, _, heat)| (heat, tag));
        // A test is cheaper than a table for as long as it settles most of what is left.
        while let Some(&(case, block, heat)) = cases.last()
            && (cases.len() <= LONGEST_CHAIN
                || 3 * u64::from(heat) > cases.iter().map(|case| u64::from(case.2)).sum())
        {
            let matches = self.builder.ins().icmp_imm_u(IntCC::Equal, tag, i64::from(case.0));
            self.divert(matches, block);
            cases.pop();
        }
        cases.sort_by_key(|case| case.0);
        match (cases.first(), cases.last()) {
            (Some(&(Tag(first), ..)), Some(&(Tag(last), ..))) if last - first < LONGEST_TABLE => {
                let mut targets = vec![otherwise; (last - first + 1) as usize];
                cases.iter().for_each(|&(tag, block, _)| targets[(tag.0 - first) as usize] = block);
                let mut call = |block| self.builder.func.dfg.block_call(block, &[]);
                let targets: Vec<_> = targets.into_iter().map(&mut call).collect();
                let table = JumpTableData::new(call(otherwise), &targets);
                let table = self.builder.create_jump_table(table);
                let position = self.builder.ins().iadd_imm_s(tag, -i64::from(first));
                self.builder.ins().br_table(position, table);
            }
            _ => {
                let mut switch = Switch::new();
                cases.iter().for_each(|&(tag, block, _)| switch.set_entry(tag.0.into(), block));
                switch.emit(&mut self.builder, tag, otherwise);
            }
        }
    }

    pub fn procedure(&mut self, id: ProcedureId, scope: &mut Scope) {
        match self.unit.plan[id].body {
            Some(body) => self.tree(body.root, scope),
            None => self.jump(scope.bail, &[]),
        }
    }

    fn tree(&mut self, id: BlockId, scope: &mut Scope) {
        let block = &self.unit.plan[id];
        if self.unit.profile.heat(id) == 0 || self.unit.size > LARGEST_UNIT {
            return self.jump(scope.bail, &[]);
        }
        self.unit.size += 1 + block.code.len();
        let filled = scope.slots.len();
        self.code(&block.code, scope);
        deeper(|| self.end(&block.end, scope));
        scope.slots.truncate(filled);
    }

    fn end(&mut self, end: &End, scope: &mut Scope) {
        match (end, scope.exits) {
            (End::Switch { on, cases, otherwise }, _) => {
                let on = self.operand(*on, scope);
                self.cases(on, cases, *otherwise, scope);
            }
            (End::Branch { test, arguments, yes, no, .. }, _) => {
                let results = self.unit.plan.results(*test);
                let exits = Exits { yes: self.target(*yes, results), no: self.target(*no, 0) };
                let arguments = self.operands(arguments, scope);
                self.test(*test, &arguments, exits, scope.bail);
                for (target, block) in [(exits.yes, *yes), (exits.no, *no)] {
                    let filled = scope.slots.len();
                    scope.slots.extend(self.enter(target));
                    self.tree(block, scope);
                    scope.slots.truncate(filled);
                }
            }
            (End::Step(step), None) if step.arguments.len() <= REGISTERS => self.step(step, scope),
            (End::Return(results), Some(exits)) => {
                let results = self.operands(results, scope);
                self.jump(exits.yes, &results);
            }
            (End::TailCall(callee, arguments), Some(exits)) => {
                let arguments = self.operands(arguments, scope);
                match self.inlined.last() {
                    Some(&(own, head)) if own == *callee => {
                        self.spend_work(scope.bail);
                        self.jump(head, &arguments);
                    }
                    _ => self.call(*callee, &arguments, exits, scope.bail),
                }
            }
            (End::Fail, Some(exits)) => self.jump(exits.no, &[]),
            (End::Fail, None) => {
                let yes = self.number(1);
                self.store(yes, self.context, offset_of!(Context, is_blocked));
                self.jump(scope.bail, &[]);
            }
            _ => self.jump(scope.bail, &[]),
        }
    }

    fn target(&mut self, id: BlockId, parameters: usize) -> ir::Block {
        match self.unit.profile.heat(id) {
            0 => self.cold_block(parameters),
            _ => self.block_of(parameters),
        }
    }

    fn cases(
        &mut self,
        on: Value,
        cases: &[(Tag, BlockId)],
        otherwise: BlockId,
        scope: &mut Scope,
    ) {
        let (profile, mut hot) = (self.unit.profile, Vec::new());
        let mut target = |block: BlockId| match profile.heat(block) {
            0 => scope.bail,
            _ => hot.push_mut((self.builder.create_block(), block)).0,
        };
        let default = target(otherwise);
        let cases = cases.iter().map(|&(tag, block)| (tag, target(block), profile.heat(block)));
        let cases = cases.filter(|case| case.1 != default).collect();
        self.switch(on, cases, default);
        for (target, block) in hot {
            self.builder.switch_to_block(target);
            self.tree(block, scope);
        }
    }

    /// Has the effect of some steps, and gives the arguments for what comes next.
    pub fn effect(&mut self, step: &Step, steps: u64, scope: &Scope) -> Vec<Value> {
        for (side, edit) in step.edits.iter().enumerate() {
            let (stack, first) = (self.builder.use_var(self.stacks[side]), -(edit.pop as i64));
            for (position, word) in (first..).zip(self.operands(&edit.push, scope)) {
                self.builder.ins().store(MemFlagsData::trusted(), word, stack, 8 * position as i32);
            }
            let growth = first + edit.push.len() as i64;
            if growth != 0 {
                let stack = self.builder.ins().iadd_imm_s(stack, 8 * growth);
                self.builder.def_var(self.stacks[side], stack);
            }
            let most = &mut self.unit.needs.growth[side];
            *most = (*most).max(growth.max(0) as usize);
        }
        step.changes.iter().for_each(|&change| self.change(change, scope));
        if step.names > 0 {
            let name = self.load(self.context, offset_of!(Context, next_name));
            let name = self.builder.ins().iadd_imm_s(name, step.names as i64);
            self.store(name, self.context, offset_of!(Context, next_name));
        }
        let fuel = self.builder.use_var(self.fuel);
        let fuel = self.builder.ins().iadd_imm_s(fuel, -(steps as i64));
        self.builder.def_var(self.fuel, fuel);
        self.operands(&step.arguments, scope)
    }

    fn step(&mut self, step: &Step, scope: &Scope) {
        let arguments = self.effect(step, 1, scope);
        let known = self.entries.get(&step.next).or(self.cold_entries.get(&step.next)).copied();
        let next = known.unwrap_or_else(|| {
            let block = self.cold_block(arguments.len());
            *self.cold_entries.entry(step.next).or_insert(block)
        });
        self.jump(next, &arguments);
    }

    pub fn call(&mut self, id: ProcedureId, arguments: &[Value], exits: Exits, bail: ir::Block) {
        if self.inlined.len() < DEEPEST_INLINING
            && self.inlined.iter().all(|&(other, _)| other != id)
            && self.is_small(id)
        {
            return self.inline(id, arguments, exits, bail);
        }
        let Some(function) = self.unit.function(id) else { return self.jump(bail, &[]) };
        let function = self.unit.module.declare_func_in_func(function, self.builder.func);
        let arguments = [&[self.context, self.builder.use_var(self.top)], arguments].concat();
        let call = self.builder.ins().call(function, &arguments);
        let results = self.builder.inst_results(call).to_vec();
        self.builder.def_var(self.top, results[1]);
        let gave_up = self.builder.ins().icmp_imm_s(IntCC::Equal, results[0], GIVES_UP);
        self.divert(gave_up, bail);
        self.guard(results[0], exits.no);
        self.jump(exits.yes, &results[2..]);
    }

    pub fn inline(&mut self, id: ProcedureId, arguments: &[Value], exits: Exits, bail: ir::Block) {
        let head = self.block_of(arguments.len());
        self.jump(head, arguments);
        let slots = self.enter(head);
        self.inlined.push((id, head));
        self.procedure(id, &mut Scope { slots, bail, exits: Some(exits) });
        self.inlined.pop();
    }

    fn is_small(&self, id: ProcedureId) -> bool {
        let Unit { plan, profile, .. } = *self.unit;
        let (mut size, mut pending) = (0, Vec::from_iter(plan[id].body.map(|body| body.root)));
        while let Some(id) = pending.pop().filter(|_| size <= LARGEST_INLINED) {
            if profile.heat(id) > 0 {
                size += 1 + plan[id].code.len();
                pending.extend(plan[id].end.successors());
            }
        }
        size <= LARGEST_INLINED
    }
}
