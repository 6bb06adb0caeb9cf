//! Translates a residual program: each hot version is a block, and each hot trace a path from it.
//!
//! Within a trace a float stays in a floating-point register until it is needed as a word.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use cranelift_frontend::Switch;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::emit::{Emitter, Exits, Scope};
use super::runtime::Context;
use crate::lf::{FloatOperation, Primitive};
use crate::limits::deeper;
use crate::rewrite::compiled::plan::{Operand, Operation, Test};
use crate::rewrite::compiled::specialise::residual::{
    Answer, Jump, NodeEnd, NodeId, Question, Residual, VersionId,
};

/// The hottest words of a fork are tested one by one, and the others found by halving.
const LONGEST_CHAIN: usize = 3;

struct Versions<'v, 'e, 'a> {
    emitter: &'v mut Emitter<'e, 'a>,
    residual: &'v Residual,
    /// The block of each version that is hot, or that a hot trace leads to.
    blocks: IndexMap<VersionId, ir::Block>,
}

/// What is known on the way down a tree.
#[derive(Clone)]
struct Path {
    scope: Scope,
    floats: FxHashMap<usize, Value>,
    /// The slots that are only among the floats.
    unboxed: FxHashSet<usize>,
}

impl Emitter<'_, '_> {
    /// The function that takes steps.
    pub fn versions(&mut self, residual: &Residual) {
        let hot_root = |id: VersionId| residual[id].root.filter(|&root| residual[root].is_hot());
        let hot = (0..residual.versions.len()).map(VersionId).filter(|&id| hot_root(id).is_some());
        let blocks: IndexMap<_, _> =
            hot.map(|id| (id, self.block_of(residual[id].parameters))).collect();
        let leave = self.begin(blocks.iter().map(|(id, &block)| (id.0, block)).collect());
        let (mut versions, mut done) = (Versions { emitter: self, residual, blocks }, 0);
        while let Some((&id, &block)) = versions.blocks.get_index(done) {
            let emitter = &mut *versions.emitter;
            let parameters = emitter.enter(block);
            if let Some(root) = hot_root(id) {
                let (bail, fuel) = (emitter.cold_block(0), emitter.builder.use_var(emitter.fuel));
                let needed = emitter.number(residual[id].longest as i64);
                emitter.compare(IntCC::UnsignedGreaterThanOrEqual, fuel, needed, bail);
                let (scope, (floats, unboxed)) =
                    (Scope { slots: parameters.clone(), bail, exits: None }, Default::default());
                versions.node(root, Path { scope, floats, unboxed });
                versions.emitter.builder.switch_to_block(bail);
            }
            versions.emitter.suspend(id.0, &parameters, leave);
            done += 1;
        }
        self.finish(leave);
    }
}

impl Versions<'_, '_, '_> {
    fn node(&mut self, id: NodeId, mut path: Path) {
        let node = &self.residual[id];
        for operation in &node.code {
            if let Operation::Node(_, fields) = operation {
                self.box_all(fields, &mut path);
            }
        }
        let code = Vec::from_iter((path.scope.slots.len()..).zip(node.code.iter().cloned()));
        self.emitter.code(&code, &mut path.scope);
        let (question, is_wide, arms) = match &node.end {
            NodeEnd::Jump(jump) => return self.jump(jump, &mut path),
            NodeEnd::Fork { question, is_wide, arms } => (question, *is_wide, arms),
        };
        let mut arms =
            Vec::from_iter(arms.iter().copied().filter(|arm| self.residual[arm.1].is_hot()));
        arms.sort_by_key(|arm| std::cmp::Reverse(self.residual[arm.1].heat));
        let targets = match question {
            Question::Kind(slot) => self.kind(*slot, &arms, &mut path),
            Question::Test(test, arguments) => {
                self.test(*test, arguments, is_wide, &arms, &mut path)
            }
        };
        let paths = std::iter::repeat_n(path, arms.len());
        for (((_, next), (block, float)), mut path) in arms.into_iter().zip(targets).zip(paths) {
            path.scope.slots.extend(self.emitter.enter(block));
            if let Some(float) = float {
                path.floats.insert(path.scope.slots.len(), float);
                path.unboxed.insert(path.scope.slots.len());
                path.scope.slots.push(float);
            }
            deeper(|| self.node(next, path));
        }
    }

    /// Gives words to those of the operands that are floats and have none yet.
    fn box_all(&mut self, operands: &[Operand], path: &mut Path) {
        for operand in operands {
            if let Operand::Slot(slot) = operand
                && path.unboxed.remove(slot)
            {
                path.scope.slots[*slot] =
                    self.emitter.box_float(path.floats[slot], path.scope.bail);
            }
        }
    }

    fn float(&mut self, operand: Operand, path: &mut Path) -> Value {
        match operand {
            Operand::Word(word) if let Some(float) = word.as_float() => {
                self.emitter.builder.ins().f64const(float)
            }
            Operand::Slot(slot) if let Some(&float) = path.floats.get(&slot) => float,
            _ => {
                let word = self.emitter.operand(operand, &path.scope);
                let float = self.emitter.unbox_float(word, path.scope.bail);
                path.floats.extend(if let Operand::Slot(slot) = operand {
                    Some((slot, float))
                } else {
                    None
                });
                float
            }
        }
    }

    /// Branches on what a slot holds, to a block for each arm.
    fn kind(&mut self, slot: usize, arms: &[(Answer, NodeId)], path: &mut Path) -> Vec<Target> {
        self.box_all(&[Operand::Slot(slot)], path);
        let (emitter, word) = (&mut *self.emitter, path.scope.slots[slot]);
        let blocks = Vec::from_iter(arms.iter().map(|_| emitter.builder.create_block()));
        let (mut words, mut tags, mut unpinned, mut otherwise) =
            (Vec::new(), Vec::new(), Vec::new(), path.scope.bail);
        for (&(answer, node), &block) in arms.iter().zip(&blocks) {
            let heat = self.residual[node].heat;
            match answer {
                Answer::Is(constant) => words.push((constant.0, block)),
                Answer::Tagged(tag) => tags.push((tag, block, heat)),
                Answer::Unpinned(tag) => {
                    tags.push((
                        tag,
                        unpinned.push_mut((emitter.builder.create_block(), block)).0,
                        heat,
                    ));
                }
                Answer::Other | Answer::Holds(_) => otherwise = block,
            }
        }
        let (chained, searched) = words.split_at(words.len().min(LONGEST_CHAIN));
        for &(constant, block) in chained {
            let constant = emitter.number(constant as i64);
            emitter.compare(IntCC::NotEqual, word, constant, block);
        }
        if !searched.is_empty() {
            let (mut switch, rest) = (Switch::new(), emitter.builder.create_block());
            searched.iter().for_each(|&(constant, block)| switch.set_entry(constant.into(), block));
            switch.emit(&mut emitter.builder, word, rest);
            emitter.builder.switch_to_block(rest);
        }
        emitter.switch(word, tags, otherwise);
        for (check, block) in unpinned {
            emitter.builder.switch_to_block(check);
            let address = emitter.builder.ins().ushr_imm_u(word, 32);
            let floor = emitter.load(emitter.context, offset_of!(Context, floor));
            emitter.compare(IntCC::UnsignedGreaterThanOrEqual, address, floor, path.scope.bail);
            emitter.jump(block, &[]);
        }
        blocks.into_iter().map(|block| (block, None)).collect()
    }

    /// Branches on a test, to a block for each arm.
    fn test(
        &mut self,
        test: Test,
        arguments: &[Operand],
        is_wide: bool,
        arms: &[(Answer, NodeId)],
        path: &mut Path,
    ) -> Vec<Target> {
        let operation = on_floats(test).filter(|_| !is_wide);
        let results = if operation.is_some() { 0 } else { self.emitter.unit.plan.results(test) };
        let is_hot = |holds| arms.iter().any(|arm| arm.0 == Answer::Holds(holds));
        let bail = path.scope.bail;
        let yes = if is_hot(true) {
            self.emitter.block_of(results)
        } else {
            self.emitter.cold_block(results)
        };
        let no = if is_hot(false) { self.emitter.block_of(0) } else { bail };
        let mut float = None;
        if let Some(operation) = operation {
            let operands =
                [arguments[0], arguments[arguments.len() - 1]].map(|it| self.float(it, path));
            float = self.emitter.on_floats(operation, operands, no);
            self.emitter.jump(yes, &[]);
        } else {
            self.box_all(arguments, path);
            let (emitter, exits) = (&mut *self.emitter, Exits { yes, no });
            let arguments = emitter.operands(arguments, &path.scope);
            match test {
                Test::Builtin(intrinsic) if is_wide => {
                    let wide = emitter.builder.create_block();
                    emitter.test(test, &arguments, exits, wide);
                    emitter.builder.switch_to_block(wide);
                    let results = emitter.meaning(intrinsic, &arguments, no, bail);
                    emitter.jump(yes, &results);
                }
                _ => emitter.test(test, &arguments, exits, bail),
            }
        }
        if !is_hot(true) {
            self.emitter.builder.switch_to_block(yes);
            self.emitter.jump(bail, &[]);
        }
        arms.iter()
            .map(|arm| if arm.0 == Answer::Holds(true) { (yes, float) } else { (no, None) })
            .collect()
    }

    fn jump(&mut self, Jump { effect, steps, next }: &Jump, path: &mut Path) {
        let mut operands = effect.arguments.clone();
        operands.extend(effect.edits.iter().flat_map(|edit| &edit.push));
        effect.changes.iter().for_each(|change| _ = change.map(|operand| operands.push(operand)));
        self.box_all(&operands, path);
        let emitter = &mut *self.emitter;
        for (side, edit) in effect.edits.iter().enumerate().filter(|(_, it)| it.push.len() > it.pop)
        {
            let stack = emitter.builder.use_var(emitter.stacks[side]);
            let top =
                emitter.builder.ins().iadd_imm_s(stack, 8 * (edit.push.len() - edit.pop) as i64);
            let end = emitter.load(emitter.context, offset_of!(Context, stack_ends) + 8 * side);
            emitter.compare(IntCC::UnsignedLessThanOrEqual, top, end, path.scope.bail);
        }
        let arguments = emitter.effect(effect, *steps, &path.scope);
        let block =
            *self.blocks.entry(*next).or_insert_with(|| emitter.cold_block(arguments.len()));
        emitter.jump(block, &arguments);
    }
}

/// The block of an arm, whose parameters fill the next slots, or else the float that does.
type Target = (ir::Block, Option<Value>);

fn on_floats(test: Test) -> Option<FloatOperation> {
    let Test::Builtin(intrinsic) = test else { return None };
    if let Primitive::Float(operation) = intrinsic.primitive? { Some(operation) } else { None }
}
