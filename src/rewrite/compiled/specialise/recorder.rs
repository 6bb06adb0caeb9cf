//! Records one trace: follows the plan from a version, on the real state, until it is time to end.
//!
//! Side conditions are unfolded, and atoms that are pushed and popped within the trace never reach
//! a stack. Invariant: the same answers give the same trace, so that the traces of a version form a tree.

use super::residual::{Context, Jump, NodeEnd, Point, VersionId};
use super::values::{Trace, Value, Values};
use crate::rewrite::compiled::interpret::{Refusal, take};
use crate::rewrite::compiled::native::REGISTERS;
use crate::rewrite::compiled::plan::{
    Change, Edit, End, Operand, Operation, ProcedureId, Purpose, Step, Test,
};
use crate::rewrite::compiled::word::{Tag, Word};

/// A trace ends at the next program node after this many steps, or at this size.
const LONG: u64 = 160;
const LARGE: usize = 400;

/// It ends anywhere after this many steps with no program node.
const LONGEST_GAP: u64 = 24;

/// No trace has more steps.
pub const LONGEST_TRACE: u64 = LONG + LONGEST_GAP;

/// Each load is compared with every cell that waits to be written.
const MOST_STORES: usize = 6;

/// Within one step, side conditions are called and not unfolded past these bounds.
const MOST_UNFOLDINGS: usize = 400;
const DEEPEST_UNFOLDING: usize = 64;
const MOST_DETOURS: usize = 3;

/// A point with this many versions gets no more, and a context holds at most this many words of a stack.
const MOST_VERSIONS: usize = 4;
const HIGHEST_CONTEXT: usize = 48;

/// A trace that was recorded and taken.
pub struct Recorded {
    pub steps: u64,
    pub next: VersionId,
    pub parameters: Vec<Word>,
    pub was_known: bool,
}

/// The top of one stack.
#[derive(Default)]
struct Top {
    /// The words that are not in memory, from below.
    words: Vec<Value>,
    /// How many words were taken from memory.
    popped: usize,
    /// The words below this were there when a program node was last promoted, as on entering a
    /// function. They go to memory when the trace ends, so that all callers share the next version.
    callers: usize,
}

struct Recorder<'a, 'b> {
    trace: Trace<'a, 'b>,
    tops: [Top; 2],
    changes: Vec<Change>,
    names: usize,
    steps: u64,
    /// The number of steps at the last program node.
    last_node: u64,
    /// The points that were passed and not returned from, with the height of the stacks at each.
    open: Vec<(Point, isize)>,
    /// The trace's size and detours when this step began, and its unfoldings since.
    at_step: (usize, usize),
    unfoldings: usize,
    /// The calls that are being unfolded, tail calls too, outermost first.
    active: Vec<Call>,
}

struct Call {
    callee: ProcedureId,
    arguments: Vec<Value>,
    /// Those of the trace before it.
    detours: usize,
}

/// Where a walk down a procedure's tree comes to.
enum Reached {
    Step(Box<Step>, Vec<Value>),
    /// With none, the judgment fails.
    Results(Option<Values>),
}

/// Records a trace from a version and takes it. If it meets a step that has no plan, it changes
/// nothing, and says how many steps came before that one.
pub fn record(trace: Trace<'_, '_>, version: VersionId) -> Result<Recorded, u64> {
    let context = trace.residual.context(version).clone();
    let values = |operands: &[Operand]| {
        Vec::from_iter(operands.iter().map(|operand| match *operand {
            Operand::Slot(slot) => Value::Slot(slot),
            Operand::Word(word) => Value::Constant(word),
        }))
    };
    let tops =
        context.stacks.each_ref().map(|words| Top { words: values(words), ..Top::default() });
    let (changes, names, steps, last_node, open, at_step, unfoldings, active) = Default::default();
    let mut recorder = Recorder {
        trace,
        tops,
        changes,
        names,
        steps,
        last_node,
        open,
        at_step,
        unfoldings,
        active,
    };
    let (mut procedure, mut registers) = (context.procedure, values(&context.registers));
    loop {
        (procedure, registers) = recorder.step(procedure, registers).ok_or(recorder.steps)?;
        if recorder.should_end(procedure, &registers) {
            return Ok(recorder.finish(version, procedure, &registers));
        }
    }
}

fn read(frame: &[Value], operand: Operand) -> Value {
    match operand {
        Operand::Slot(slot) => frame[slot],
        Operand::Word(word) => Value::Constant(word),
    }
}

fn read_all<T: FromIterator<Value>>(frame: &[Value], operands: &[Operand]) -> T {
    operands.iter().map(|&operand| read(frame, operand)).collect()
}

impl Recorder<'_, '_> {
    /// Takes one step, and gives the next token.
    fn step(
        &mut self,
        procedure: ProcedureId,
        registers: Vec<Value>,
    ) -> Option<(ProcedureId, Vec<Value>)> {
        let promotions = self.trace.promotions;
        (self.at_step, self.unfoldings) = ((self.trace.size(), self.trace.detours), 0);
        let Ok(Reached::Step(step, frame)) = self.walk(procedure, registers) else {
            return None;
        };
        let is_token = matches!(self.trace.bench.plan.purpose(step.next), Purpose::Token { .. });
        if !is_token || step.arguments.len() > REGISTERS {
            return None;
        }
        for (top, edit) in self.tops.iter_mut().zip(&step.edits) {
            let height = top.words.len().saturating_sub(edit.pop);
            top.popped += edit.pop.saturating_sub(top.words.len());
            top.callers =
                if self.trace.promotions > promotions { height } else { top.callers.min(height) };
            top.words.truncate(height);
            top.words.extend(edit.push.iter().map(|&word| read(&frame, word)));
        }
        for change in &step.changes {
            match change.map(|word| read(&frame, word)) {
                Change::Store { cell, value } => self.trace.store(cell, value),
                change => self.changes.push(change.map(|value| self.trace.operand(value))),
            }
        }
        (self.names, self.steps) = (self.names + step.names, self.steps + 1);
        Some((step.next, read_all(&frame, &step.arguments)))
    }

    fn walk(&mut self, procedure: ProcedureId, mut frame: Vec<Value>) -> Result<Reached, Refusal> {
        let mut id = self.trace.bench.run().body(procedure)?.root;
        loop {
            let block = self.trace.bench.plan[id].clone();
            for (_, operation) in block.code {
                let value = self.operation(operation, &frame)?;
                frame.push(value);
            }
            id = match block.end {
                End::Switch { on, cases, otherwise } => {
                    let tag = self.trace.tag(read(&frame, on));
                    cases.iter().find(|case| case.0 == tag).map_or(otherwise, |case| case.1)
                }
                End::Branch { test, arguments, yes, no, .. } => {
                    let results = self.test(test, read_all(&frame, &arguments))?;
                    frame.extend(results.iter().flatten());
                    if results.is_some() { yes } else { no }
                }
                End::TailCall(callee, arguments) => {
                    frame = read_all(&frame, &arguments);
                    if !self.unfolds(callee, &frame) {
                        return self.trace.test(Test::Call(callee), &frame).map(Reached::Results);
                    }
                    self.trace.bench.run().body(callee)?.root
                }
                End::Step(step) => return Ok(Reached::Step(step, frame)),
                End::Return(results) => {
                    return Ok(Reached::Results(Some(read_all(&frame, &results))));
                }
                End::Fail => return Ok(Reached::Results(None)),
                End::Doubt => return Err(Refusal::Doubt),
            };
        }
    }

    fn operation(&mut self, operation: Operation, frame: &[Value]) -> Result<Value, Refusal> {
        let trace = &mut self.trace;
        let (operation, word) = match operation {
            Operation::Field(of, position) => return Ok(trace.field(read(frame, of), position)),
            Operation::Node(tag, fields) => return Ok(trace.node(tag, read_all(frame, &fields))),
            Operation::Load(cell) => return trace.load(read(frame, cell)),
            Operation::Serial(name) => return Ok(Value::Serial(self.names + name)),
            Operation::Reduce(..) => return Err(Refusal::Doubt),
            Operation::Peek(side, depth) => {
                let Top { words, popped, .. } = &self.tops[side as usize];
                if let Some(&value) = words.iter().nth_back(depth) {
                    return Ok(value);
                }
                let (depth, stack) =
                    (depth - words.len() + popped, &trace.bench.machine.stacks[side as usize]);
                (Operation::Peek(side, depth), stack.words[stack.height - 1 - depth])
            }
            Operation::Constant(position) => {
                let word = trace.bench.machine.constants[position];
                if let Some(constant) = trace.constant(word) {
                    return Ok(constant);
                }
                (operation, word)
            }
            Operation::Fresh(name) => {
                let name = self.names + name;
                (
                    Operation::Fresh(name),
                    Word::new(Tag::FRESH, trace.bench.machine.next_name + name),
                )
            }
        };
        Ok(Value::Slot(trace.compute(operation, word)))
    }

    fn test(&mut self, test: Test, arguments: Vec<Value>) -> Result<Option<Values>, Refusal> {
        match (test, &arguments[..]) {
            (Test::Identical, &[left, right]) => {
                Ok(self.trace.identical(left, right)?.then(Values::new))
            }
            (Test::Equal, &[left, right]) => Ok(self.trace.equal(left, right)?.then(Values::new)),
            (Test::Builtin(intrinsic), inputs) => self.trace.builtin(intrinsic, inputs),
            (Test::Call(callee), _) if self.unfolds(callee, &arguments) => {
                let callers = self.active.len() - 1;
                let reached = self.walk(callee, arguments)?;
                self.active.truncate(callers);
                let Reached::Results(results) = reached else { return Err(Refusal::Doubt) };
                Ok(results)
            }
            _ => self.trace.test(test, &arguments),
        }
    }

    /// Whether to unfold a call. If so, it becomes active. A recursion is unfolded only while it
    /// follows something that is known, since one on data would have a path for each datum.
    fn unfolds(&mut self, callee: ProcedureId, arguments: &[Value]) -> bool {
        let trace = &self.trace;
        let arguments = Vec::from_iter(arguments.iter().map(|&it| trace.resolve(it)));
        let mut earlier = self.active.iter().filter(|call| call.callee == callee);
        let is_guided = earlier.clone().next().zip(earlier.next_back()).is_none_or(|(first, last)| {
            let is_known = |value: &Value| matches!(value, Value::Constant(_) | Value::Virtual(_));
            let descends = arguments.iter().zip(&last.arguments).any(|(new, old)| new != old && is_known(new) && is_known(old));
            // As in looking for a name in a list.
            let has_key = arguments.iter().any(|it| matches!(it, Value::Constant(word) if word.tag() == Tag::LITERAL || trace.is_node(*word)));
            trace.detours - first.detours < if descends { MOST_DETOURS } else { usize::from(has_key) }
        });
        self.unfoldings += 1;
        let unfolds = is_guided
            && self.unfoldings <= MOST_UNFOLDINGS
            && self.active.len() < DEEPEST_UNFOLDING
            && trace.size() - self.at_step.0 < LARGE
            && trace.detours - self.at_step.1 <= MOST_DETOURS;
        self.active.extend(unfolds.then_some(Call { callee, arguments, detours: trace.detours }));
        unfolds
    }

    fn node(&self, value: Value) -> Option<Word> {
        let Value::Constant(word) = self.trace.resolve(value) else { return None };
        self.trace.is_node(word).then_some(word)
    }

    fn point(&self, procedure: ProcedureId, registers: &[Value]) -> Point {
        let kept = self.tops.each_ref().map(|top| &top.words[top.callers..]);
        let nodes =
            kept.into_iter().flatten().chain(registers).filter_map(|&value| self.node(value));
        Point::new(procedure, kept.map(<[Value]>::len), nodes)
    }

    /// A trace ends where it has before. A new one ends at a program node if it can: where a
    /// version begins already, where it closes a loop, and soon after it has left the trunk of its
    /// tree, so that paths join again.
    fn should_end(&mut self, procedure: ProcedureId, registers: &[Value]) -> bool {
        let height =
            self.tops.iter().map(|top| top.words.len() as isize - top.popped as isize).sum();
        self.open.retain(|&(_, opened)| opened <= height);
        let is_at_node = registers.iter().any(|&value| self.node(value).is_some());
        let mut is_join = false;
        if is_at_node {
            let point = self.point(procedure, registers);
            is_join = self.open.iter().any(|open| open.0 == point)
                || self.trace.residual.versions_at(point) > 0;
            self.open.push((point, height));
            self.last_node = self.steps;
        }
        let Trace { known, residual, detours, stores, .. } = &self.trace;
        // A later step would not find the unordered atoms that an earlier one has added.
        if !self.changes.is_empty() || self.steps >= LONGEST_TRACE {
            return true;
        }
        if let Some(node) = *known {
            return matches!(&residual[node].end, NodeEnd::Jump(jump) if jump.steps <= self.steps);
        }
        let is_long =
            self.steps >= LONG || self.trace.size() >= LARGE || stores.len() >= MOST_STORES;
        is_at_node && (is_join || is_long || *detours > 0)
            || self.steps - self.last_node >= LONGEST_GAP
            || self.trace.size() >= 2 * LARGE
            || *detours >= MOST_DETOURS
    }

    /// Makes the jump to the next version, adds the trace to the tree, and has its effect.
    fn finish(
        mut self,
        version: VersionId,
        procedure: ProcedureId,
        registers: &[Value],
    ) -> Recorded {
        let point = self.point(procedure, registers);
        let (trace, tops) = (&mut self.trace, &self.tops);
        for (cell, contents) in std::mem::take(&mut trace.stores) {
            self.changes
                .push(Change::Store { cell: Operand::Slot(cell), value: trace.operand(contents) });
        }
        let stacks = tops.each_ref().map(|top| trace.operands(&top.words));
        let registers = trace.operands(registers);
        let mut spilled = tops.each_ref().map(|top| top.callers);
        let (mut context, mut arguments) =
            self.context(procedure, [0, 1].map(|it| &stacks[it][spilled[it]..]), &registers);
        let residual = &self.trace.residual;
        let is_allowed = residual.versions.contains_key(&context)
            || residual.versions_at(point) < MOST_VERSIONS
                && arguments.len() <= REGISTERS
                && context.stacks.iter().all(|top| top.len() <= HIGHEST_CONTEXT);
        if !is_allowed {
            spilled = stacks.each_ref().map(Vec::len);
            let node = |operand| {
                if let Operand::Word(word) = operand {
                    self.trace.is_node(word).then_some(word)
                } else {
                    None
                }
            };
            (context, arguments) = Context::general(procedure, &registers, node);
        }
        let Recorder { trace, tops, changes, names, steps, .. } = self;
        let edits = [0, 1]
            .map(|it| Edit { pop: tops[it].popped, push: stacks[it][..spilled[it]].to_vec() });
        let effect = Step { edits, changes, names, next: procedure, arguments };
        let words = trace.words();
        let Trace { bench, pinned, residual, segments, code, .. } = trace;
        take(bench.plan, bench.machine, &effect, &words);
        let next = residual.version(context, |word| {
            pinned.is_node(&bench.plan.symbols, &bench.machine.heap, word)
        });
        let was_known = residual.graft(version, segments, code, Jump { effect, steps, next });
        Recorded { steps, next, parameters: bench.machine.registers.clone(), was_known }
    }

    /// The context that keeps the constants of which a program has only so many, and its arguments.
    fn context(
        &self,
        procedure: ProcedureId,
        stacks: [&[Operand]; 2],
        registers: &[Operand],
    ) -> (Context, Vec<Operand>) {
        let mut arguments = Vec::new();
        let mut abstracted = |operand: Operand| match operand {
            Operand::Word(word)
                if word.tag() == Tag::LITERAL && self.trace.pinned.is_literal(word) =>
            {
                operand
            }
            Operand::Word(word) if !word.is_immediate() && !word.tag().is_numbered() => operand,
            Operand::Slot(_) if let Some(at) = arguments.iter().position(|&it| it == operand) => {
                Operand::Slot(at)
            }
            _ => {
                arguments.push(operand);
                Operand::Slot(arguments.len() - 1)
            }
        };
        let stacks = stacks.map(|words| {
            let (mut is_header, mut height) = (vec![false; words.len()], words.len());
            while let Some(&Operand::Word(header)) = words[..height].last() {
                is_header[height - 1] = true;
                height = (height - 1)
                    .saturating_sub(self.trace.symbols().arity(Tag(header.tag().0 & !1)));
            }
            let words = words.iter().zip(is_header);
            words
                .map(|(&word, is_header)| if is_header { word } else { abstracted(word) })
                .collect()
        });
        let registers = registers.iter().map(|&operand| abstracted(operand)).collect();
        (Context { procedure, stacks, registers }, arguments)
    }
}
