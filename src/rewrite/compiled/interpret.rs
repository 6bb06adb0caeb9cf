//! Follows a plan directly. It takes every step that native code does not, and counts the blocks
//! that it passes, which tells the native compiler what is worth compiling.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::binders;
use super::heap::{CONTENT, cell_header};
use super::literals::on_words;
use super::machine::Machine;
use super::plan::{
    BlockId, Body, End, Operand, Operation, Plan, ProcedureId, Purpose, RedexId, Step, Test,
};
use super::store::{Found, View};
use super::word::{Tag, Word};
use crate::lf::{ConstId, Intrinsic};
use crate::limits::{Budget, Limit, deeper};

/// Nothing is collected during a step, so the side conditions of one have these bounds.
const MOST_CALLS: u64 = 1 << 26;
const MOST_DEPTH: usize = 1 << 21;
const MOST_WORDS: usize = 1 << 25;

/// The calls after which a token's step is left to backtracking, which collects and gets hot on
/// its own: the first time, and once that has happened.
const PATIENT_CALLS: u64 = 1 << 16;
const IMPATIENT_CALLS: u64 = 1 << 8;

/// Why a step was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The procedure is a way out of the plan.
    Exit,
    /// No row applies.
    Blocked,
    /// A side condition is long, or may have several answers.
    NeedsSearch,
    Doubt,
    /// The engine cannot run these rules after all.
    Unfit,
    Limit(Limit),
}

type Templates = SmallVec<[Tag; 2]>;

#[derive(Default)]
pub struct Interpreter {
    /// How often each block was entered.
    visits: Vec<u32>,
    /// The instances of each redex that were met.
    pub instances: Vec<FxHashMap<Templates, ProcedureId>>,
    /// The rules and clauses that were used, if they are wanted.
    pub fired: Option<FxHashSet<ConstId>>,
    /// The procedures whose side conditions have run out of calls.
    overran: FxHashSet<ProcedureId>,
    /// The slots of all procedures that are under way. It only grows.
    slots: Vec<Word>,
}

impl Interpreter {
    /// How often a block was entered. What has run only once, as a program's outer `let`s do, counts as never.
    pub fn heat(&self, block: BlockId) -> u32 {
        self.visits.get(block.0).map_or(0, |visits| visits.saturating_sub(1))
    }

    pub fn hot_blocks(&self) -> usize {
        (0..self.visits.len()).filter(|&block| self.heat(BlockId(block)) > 0).count()
    }
}

/// One run of the interpreter.
pub struct Run<'a> {
    interpreter: &'a mut Interpreter,
    plan: &'a mut Plan,
    machine: &'a mut Machine,
    budget: &'a Budget,
    calls_left: u64,
    heap_at_start: usize,
    depth: usize,
}

/// What stops the walk through one procedure, and needs the plan to be changed or left.
enum Pause {
    /// Fill this slot with the normal form of a redex, whose operands are in place, and go on.
    Reduce(RedexId, usize, Position),
    /// The arguments are in place. The results go to the given slot, and the blocks follow.
    Call(ProcedureId, usize, [BlockId; 2]),
    Compute(Test, SmallVec<[Word; 4]>, usize, [BlockId; 2]),
    TailCall(ProcedureId),
    Done(bool),
}

/// A block, and an instruction in it.
type Position = (BlockId, usize);

impl<'a> Run<'a> {
    pub fn new(
        interpreter: &'a mut Interpreter,
        plan: &'a mut Plan,
        machine: &'a mut Machine,
        budget: &'a Budget,
    ) -> Run<'a> {
        Run { interpreter, plan, machine, budget, calls_left: 0, heap_at_start: 0, depth: 0 }
    }

    /// Takes up to `fuel` steps, and fewer if a collection falls due.
    pub fn steps(&mut self, fuel: u64) -> (u64, Option<Refusal>) {
        for taken in 0..fuel {
            let Some(entry) = self.machine.entry else { return (taken, Some(Refusal::Doubt)) };
            let registers = &self.machine.registers;
            reserve(&mut self.interpreter.slots, registers.len());
            self.interpreter.slots[..registers.len()].copy_from_slice(registers);
            let most_calls = match self.plan.purpose(entry) {
                Purpose::Token { .. } if self.interpreter.overran.contains(&entry) => {
                    IMPATIENT_CALLS
                }
                Purpose::Token { .. } => PATIENT_CALLS,
                _ => MOST_CALLS,
            };
            self.calls_left = most_calls.min(self.budget.limits.max_steps.saturating_add(1));
            self.heap_at_start = self.machine.heap.top;
            match self.call(entry, 0) {
                Ok(true) if self.machine.heap.is_due() => {
                    return (taken + 1, None);
                }
                Ok(true) => {}
                Ok(false) => return (taken, Some(Refusal::Blocked)),
                Err(Refusal::NeedsSearch) if self.calls_left == 0 => {
                    self.interpreter.overran.insert(entry);
                    return (taken, Some(Refusal::NeedsSearch));
                }
                Err(refusal) => return (taken, Some(refusal)),
            }
        }
        (fuel, None)
    }

    /// The body of a procedure, which is built if it has none.
    pub fn body(&mut self, id: ProcedureId) -> Result<Body, Refusal> {
        self.enter(id, 0)
    }

    /// The results of a test that is part of no step, if it holds.
    pub fn test(
        &mut self,
        test: Test,
        arguments: &[Word],
    ) -> Result<Option<SmallVec<[Word; 2]>>, Refusal> {
        let (results, slots) = (self.plan.results(test), &mut self.interpreter.slots);
        reserve(slots, arguments.len().max(results));
        let holds = if let Test::Call(callee) = test {
            slots[..arguments.len()].copy_from_slice(arguments);
            self.calls_left = PATIENT_CALLS.min(self.budget.limits.max_steps.saturating_add(1));
            self.heap_at_start = self.machine.heap.top;
            self.call(callee, 0)?
        } else if let Some(holds) = decide(self.plan, self.machine, test, arguments, slots) {
            holds
        } else {
            self.decide_slowly(test, arguments, 0)?
        };
        Ok(holds.then(|| SmallVec::from_slice(&self.interpreter.slots[..results])))
    }

    #[inline]
    fn enter(&mut self, id: ProcedureId, base: usize) -> Result<Body, Refusal> {
        let body = match self.plan[id].body {
            Some(body) => body,
            None => self.build(id)?,
        };
        reserve(&mut self.interpreter.slots, base + body.slots);
        self.budget.tick().map_err(Refusal::Limit)?;
        Ok(body)
    }

    #[cold]
    fn build(&mut self, id: ProcedureId) -> Result<Body, Refusal> {
        if self.plan.purpose(id).is_exit() {
            return Err(Refusal::Exit);
        }
        let body = self.plan.build(id);
        self.interpreter.visits.resize(self.plan.blocks.len(), 0);
        self.machine.catch_up(self.plan).ok_or(Refusal::Unfit)?;
        self.budget.check().map_err(Refusal::Limit)?;
        Ok(body)
    }

    fn count_call(&mut self) -> Result<(), Refusal> {
        if self.calls_left == 0
            || self.depth > MOST_DEPTH
            || self.machine.heap.top - self.heap_at_start > MOST_WORDS
            || self.machine.heap.literals.young_weight()
                > self.machine.heap.literals.room + MOST_WORDS
        {
            return Err(Refusal::NeedsSearch);
        }
        self.calls_left -= 1;
        Ok(())
    }

    /// Runs a procedure on the arguments in the slots from `base` on, and leaves its results there.
    fn call(&mut self, id: ProcedureId, base: usize) -> Result<bool, Refusal> {
        let mut body = self.enter(id, base)?;
        let mut position = (body.root, 0);
        loop {
            let above = base + body.slots;
            position = match self.walk(position, base, above)? {
                Pause::Done(holds) => return Ok(holds),
                Pause::TailCall(callee) => {
                    self.count_call()?;
                    body = self.enter(callee, base)?;
                    (body.root, 0)
                }
                Pause::Call(callee, results, [yes, no]) => {
                    self.count_call()?;
                    let holds = self.nested(callee, above, base + results).map_err(|refusal| {
                        if refusal == Refusal::Doubt { Refusal::NeedsSearch } else { refusal }
                    })?;
                    (if holds { yes } else { no }, 0)
                }
                Pause::Reduce(redex, slot, next) => {
                    let instance = self.instance(redex, above);
                    if !self.nested(instance, above, base + slot)? {
                        return Err(Refusal::Doubt);
                    }
                    next
                }
                Pause::Compute(test, inputs, slot, [yes, no]) => {
                    (if self.decide_slowly(test, &inputs, base + slot)? { yes } else { no }, 0)
                }
            };
        }
    }

    fn nested(&mut self, callee: ProcedureId, base: usize, to: usize) -> Result<bool, Refusal> {
        self.depth += 1;
        let holds = if self.depth % 8 == 1 && self.depth > 1 {
            deeper(|| self.call(callee, base))
        } else {
            self.call(callee, base)
        };
        self.depth -= 1;
        if holds? {
            self.interpreter.slots.copy_within(base..base + self.plan[callee].results, to);
        }
        holds
    }

    fn instance(&mut self, redex: RedexId, operands: usize) -> ProcedureId {
        let Interpreter { instances, slots, .. } = self.interpreter;
        let templates: Templates =
            self.plan[redex].functions.iter().map(|at| slots[operands + at].tag()).collect();
        if instances.len() <= redex.0 {
            instances.resize_with(redex.0 + 1, FxHashMap::default);
        }
        *instances[redex.0].entry(templates).or_insert_with_key(|templates| {
            self.plan.procedure(Purpose::Instance { redex, templates: templates.to_vec() })
        })
    }

    /// A test that [`decide`] left open.
    fn decide_slowly(&mut self, test: Test, inputs: &[Word], to: usize) -> Result<bool, Refusal> {
        match (test, inputs) {
            (Test::Builtin(intrinsic), _) => self.compute(intrinsic, inputs, to),
            (Test::Abstract(name), &[parameter, body]) => {
                let Plan { symbols, binders: names, .. } = self.plan;
                let heap = &mut self.machine.heap;
                let body = binders::Body::of(heap, symbols, name, parameter, body);
                let closure = body.and_then(|it| it.abstraction(heap, symbols, &names[name]));
                self.interpreter.slots[to] = closure.ok_or(Refusal::Doubt)?;
                Ok(true)
            }
            _ => Err(Refusal::Doubt),
        }
    }

    /// A built-in judgment that is no primitive, or whose inputs or results do not fit a word.
    fn compute(
        &mut self,
        intrinsic: Intrinsic,
        inputs: &[Word],
        to: usize,
    ) -> Result<bool, Refusal> {
        let literals = &mut self.machine.heap.literals;
        let Some(inputs) = literals.terms(inputs) else { return Ok(false) };
        let outputs = intrinsic.compute_within(&inputs, self.budget).map_err(Refusal::Limit)?;
        if let Some(outputs) = &outputs {
            literals.give(outputs, (intrinsic.cost)(&inputs), &mut self.interpreter.slots[to..]);
        }
        Ok(outputs.is_some())
    }

    /// Goes down one procedure's tree. Arguments for another procedure are put from `above` on.
    #[inline]
    fn walk(&mut self, position: Position, base: usize, above: usize) -> Result<Pause, Refusal> {
        let (plan, machine) = (&*self.plan, &mut *self.machine);
        let Interpreter { visits, fired, slots, .. } = self.interpreter;
        let (mut id, mut skipped) = position;
        loop {
            let block = &plan[id];
            if skipped == 0 {
                visits[id.0] = visits[id.0].saturating_add(1);
            }
            for (at, (slot, operation)) in block.code.iter().enumerate().skip(skipped) {
                let frame = &slots[base..];
                slots[base + slot] = match operation {
                    Operation::Field(of, field) => machine.heap.field(read(frame, *of), *field),
                    Operation::Peek(side, depth) => {
                        let stack = &machine.stacks[*side as usize];
                        stack.words[stack.height - 1 - depth]
                    }
                    Operation::Constant(constant) => machine.constants[*constant],
                    Operation::Node(tag, fields) => {
                        machine.heap.allocate(*tag, fields.iter().map(|&it| read(frame, it)))
                    }
                    Operation::Fresh(name) => Word::new(Tag::FRESH, machine.next_name + name),
                    Operation::Serial(name) => cell_header(machine.next_name + name),
                    Operation::Load(cell) => machine.heap.field(read(frame, *cell), CONTENT),
                    Operation::Reduce(redex, operands) => {
                        pass(slots, base, operands, above);
                        return Ok(Pause::Reduce(*redex, *slot, (id, at + 1)));
                    }
                };
            }
            if let (Some(fired), Some(source)) = (fired.as_mut(), block.source) {
                fired.insert(source);
            }
            let frame = &mut slots[base..];
            id = match &block.end {
                End::Switch { on, cases, otherwise } => {
                    let tag = read(frame, *on).tag();
                    cases
                        .binary_search_by_key(&tag, |case| case.0)
                        .map_or(*otherwise, |at| cases[at].1)
                }
                End::Branch { test: Test::Call(callee), arguments, results, yes, no } => {
                    pass(slots, base, arguments, above);
                    return Ok(Pause::Call(*callee, *results, [*yes, *no]));
                }
                End::Branch { test, arguments, results, yes, no } => {
                    let words: SmallVec<[Word; 4]> =
                        arguments.iter().map(|&argument| read(frame, argument)).collect();
                    match decide(plan, machine, *test, &words, &mut frame[*results..]) {
                        Some(true) => *yes,
                        Some(false) => *no,
                        None => return Ok(Pause::Compute(*test, words, *results, [*yes, *no])),
                    }
                }
                End::Step(step) => {
                    take(plan, machine, step, frame);
                    return Ok(Pause::Done(true));
                }
                End::Return(words) | End::TailCall(_, words) => {
                    pass(slots, base, words, above);
                    slots.copy_within(above..above + words.len(), base);
                    let End::TailCall(callee, _) = block.end else { return Ok(Pause::Done(true)) };
                    return Ok(Pause::TailCall(callee));
                }
                End::Fail => return Ok(Pause::Done(false)),
                End::Doubt => return Err(Refusal::Doubt),
            };
            skipped = 0;
        }
    }
}

#[inline]
fn read(frame: &[Word], operand: Operand) -> Word {
    match operand {
        Operand::Slot(slot) => frame[slot],
        Operand::Word(word) => word,
    }
}

#[inline]
fn reserve(slots: &mut Vec<Word>, length: usize) {
    if slots.len() < length {
        slots.resize(length, Word::default());
    }
}

#[inline]
fn pass(slots: &mut Vec<Word>, base: usize, operands: &[Operand], to: usize) {
    reserve(slots, to + operands.len());
    for (at, &operand) in operands.iter().enumerate() {
        slots[to + at] = read(&slots[base..], operand);
    }
}

/// Whether a test holds. `None` if several atoms are found, or arithmetic does not fit a word.
#[inline]
fn decide(
    plan: &Plan,
    machine: &mut Machine,
    test: Test,
    arguments: &[Word],
    results: &mut [Word],
) -> Option<bool> {
    let view = View { symbols: &plan.symbols, heap: &machine.heap };
    match (test, arguments) {
        (Test::Identical, [left, right]) => Some(left == right),
        (Test::Equal, [left, right]) => Some(view.heap.equal(view.symbols, *left, *right, &mut 0)),
        (Test::Occurs, &[parameter, term]) => {
            Some(binders::occurs(view.heap, view.symbols, parameter, term))
        }
        (Test::Find(index), key) => match machine.store.find(view, index, key, &mut 0) {
            Found::At(place) => {
                results[..2].copy_from_slice(&[Word::count(place), machine.store.places[place]]);
                Some(true)
            }
            Found::Nothing => Some(false),
            Found::Several => None,
        },
        (Test::Builtin(intrinsic), inputs) => on_words(intrinsic.primitive?, inputs, results),
        _ => None,
    }
}

#[inline]
pub fn take(plan: &Plan, machine: &mut Machine, step: &Step, frame: &[Word]) {
    for (stack, edit) in machine.stacks.iter_mut().zip(&step.edits) {
        stack.height -= edit.pop;
        edit.push.iter().for_each(|&word| stack.push(read(frame, word)));
    }
    for change in &step.changes {
        machine.change(&plan.symbols, change.map(|word| read(frame, word)), &mut 0);
    }
    machine.next_name += step.names;
    machine.entry = Some(step.next);
    machine.registers.clear();
    machine.registers.extend(step.arguments.iter().map(|&argument| read(frame, argument)));
}
