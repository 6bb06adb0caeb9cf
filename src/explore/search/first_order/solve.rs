//! Runs a stage of a rule depth first, and gathers its solutions.
//!
//! Frames and local nodes lie on one stack, which only backtracking shortens. It takes at least as
//! many steps as the prover would, so what ends within the prover's effort here would end there.

use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::code::{Code, FIRST_INPUT, Op, Operand, Procedure, StageId};
use super::{Fresh, Terms, Value};
use crate::explore::context::Context;
use crate::lf::Small;
use crate::limits::{Limit, deeper};

/// The most words on the stack, and the most nodes that one stage may compare and copy.
const MOST_WORDS: usize = 1 << 22;
/// The address of the call, in the frame of a stage.
const NO_CALLER: Value = Value(u64::MAX);
/// The stack grows by so many words more than it needs.
const SPARE_WORDS: usize = 256;
/// The levels of a term that are copied between two looks at the native stack.
const LEVELS_PER_CHECK: usize = 32;

/// Why the prover must do it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declined {
    Unfit,
    TooLong,
    Limit(Limit),
}

/// An instruction, with the frame that it works on.
#[derive(Clone, Copy)]
struct ProgramCounter {
    address: usize,
    frame: usize,
}

enum Choice<'a> {
    Clause {
        procedure: &'a Procedure,
        position: usize,
        frame: usize,
    },
    /// The goal under a `not` has no proof.
    Unrefuted {
        after: ProgramCounter,
        top: usize,
    },
}

pub struct Solver<'a> {
    context: Context<'a>,
    code: &'a Code,
    terms: &'a Terms,
    /// Only the words below `top` are meaningful.
    stack: Vec<Value>,
    top: usize,
    choices: Vec<Choice<'a>>,
    steps_left: u64,
    nodes_left: usize,
    /// The outputs of all solutions so far, end to end, and the nodes that they need.
    pub outputs: Vec<Value>,
    pub fresh: Fresh,
}

impl<'a> Solver<'a> {
    pub fn new(context: Context<'a>, code: &'a Code, terms: &'a Terms) -> Solver<'a> {
        let (stack, top, choices, steps_left, nodes_left, outputs, fresh) = Default::default();
        Solver { context, code, terms, stack, top, choices, steps_left, nodes_left, outputs, fresh }
    }

    /// Adds the outputs of each solution, and says how many solutions there are.
    pub fn run(&mut self, id: StageId, atom: Value, known: &[Value]) -> Result<usize, Declined> {
        let stage = &self.code.stages[id];
        if stage.is_spent.load(Relaxed) {
            return Err(Declined::TooLong);
        }
        let lengths = (self.outputs.len(), self.fresh.0.len());
        self.top = 0;
        self.claim(FIRST_INPUT + 1 + known.len())?;
        (self.stack[1], self.stack[FIRST_INPUT]) = (NO_CALLER, atom);
        self.stack[FIRST_INPUT + 1..self.top].copy_from_slice(known);
        self.choices.clear();
        self.steps_left = self.context.effort.steps(self.context.budget);
        self.nodes_left = MOST_WORDS;
        self.search(&self.code.procedures[stage.procedure], stage.is_test).inspect_err(|&why| {
            stage.is_spent.fetch_or(why == Declined::TooLong, Relaxed);
            self.outputs.truncate(lengths.0);
            self.fresh.0.truncate(lengths.1);
        })
    }

    fn search(&mut self, procedure: &'a Procedure, is_test: bool) -> Result<usize, Declined> {
        let (mut solutions, mut next) = (0, self.call(procedure, 0)?);
        loop {
            if let Some(place) = next
                && self.proceed(place)?
            {
                solutions += 1;
                if solutions >= self.context.effort.solutions() {
                    return Err(Declined::TooLong);
                } else if is_test {
                    return Ok(solutions);
                }
            }
            next = Some(match self.choices.pop() {
                None => return Ok(solutions),
                Some(Choice::Clause { procedure, position, frame }) => {
                    self.enter(procedure, position, frame)?
                }
                Some(Choice::Unrefuted { after, top }) => {
                    self.top = top;
                    after
                }
            });
        }
    }

    /// Goes on to a solution, or says that it has failed.
    fn proceed(
        &mut self,
        ProgramCounter { mut address, mut frame }: ProgramCounter,
    ) -> Result<bool, Declined> {
        let code = self.code;
        loop {
            match &code.ops[address] {
                &Op::Unpack { from, header, to } => {
                    let node = self.read(frame, from);
                    if self.terms.node(node, &self.stack).is_none_or(|node| node[0] != header) {
                        return Ok(false);
                    }
                    for field in 0..header.arity() {
                        self.stack[frame + to + field] = self.field(node, field);
                    }
                }
                Op::Build { header, fields, to } => {
                    let node = self.push(1, frame, fields)?;
                    (self.stack[node], self.stack[frame + to]) = (*header, Value::local(node));
                }
                &Op::Compare { left, right, wants_equal } => {
                    if self.equal(self.read(frame, left), self.read(frame, right))? != wants_equal {
                        return Ok(false);
                    }
                }
                &Op::Compute { primitive, left, right, to } => {
                    let int = |it| self.read(frame, it).as_int().ok_or(Declined::Unfit);
                    let value = |result| Value::int(result).ok_or(Declined::Unfit);
                    match primitive.on_integers(int(left)?, int(right)?).ok_or(Declined::Unfit)? {
                        Small::Holds(false) => return Ok(false),
                        Small::Holds(true) => {}
                        Small::One(result) => self.stack[frame + to] = value(result)?,
                        Small::Two(first, second) => {
                            self.stack[frame + to] = value(first)?;
                            self.stack[frame + to + 1] = value(second)?;
                        }
                    }
                }
                Op::Call { procedure, inputs, .. } => {
                    let callee = self.push(FIRST_INPUT, frame, inputs)?;
                    self.stack[callee] = Value(frame as u64);
                    self.stack[callee + 1] = Value(address as u64);
                    let Some(place) = self.call(&code.procedures[*procedure], callee)? else {
                        return Ok(false);
                    };
                    ProgramCounter { address, frame } = place;
                    continue;
                }
                Op::Return { outputs } => {
                    let (caller, call) = (self.stack[frame].0 as usize, self.stack[frame + 1].0);
                    let Some(Op::Call { to, .. }) = code.ops.get(call as usize) else {
                        return self.gather(frame, outputs).map(|()| true);
                    };
                    for (slot, &output) in (caller + to..).zip(outputs) {
                        self.stack[slot] = self.read(frame, output);
                    }
                    (address, frame) = (call as usize, caller);
                }
                &Op::Suppose { mark, after } => {
                    self.stack[frame + mark] = Value(self.choices.len() as u64);
                    let after = ProgramCounter { address: after, frame };
                    self.choices.push(Choice::Unrefuted { after, top: self.top });
                }
                Op::Refute { mark } => {
                    self.choices.truncate(self.stack[frame + mark].0 as usize);
                    return Ok(false);
                }
                Op::Fail => return Ok(false),
                Op::Decline => return Err(Declined::Unfit),
            }
            address += 1;
        }
    }

    #[inline]
    fn read(&self, frame: usize, operand: Operand) -> Value {
        match operand {
            Operand::Slot(slot) => self.stack[frame + slot],
            Operand::Constant(value) => value,
        }
    }

    #[inline]
    fn field(&self, node: Value, position: usize) -> Value {
        self.terms.node(node, &self.stack).map_or(node, |node| node[1 + position])
    }

    #[inline]
    fn root(&self, value: Value) -> Value {
        self.terms.node(value, &self.stack).map_or(value, |node| node[0])
    }

    /// The position of `count` more words.
    #[inline]
    fn claim(&mut self, count: usize) -> Result<usize, Declined> {
        self.top += count;
        if self.top > self.stack.len() {
            if self.top > MOST_WORDS {
                return Err(Declined::TooLong);
            }
            self.stack.resize(self.top + SPARE_WORDS, Value::default());
        }
        Ok(self.top - count)
    }

    /// The position of `gap` words that are followed by the values of the operands.
    #[inline]
    fn push(&mut self, gap: usize, frame: usize, operands: &[Operand]) -> Result<usize, Declined> {
        let start = self.claim(gap + operands.len())?;
        for (position, &operand) in (start + gap..).zip(operands) {
            self.stack[position] = self.read(frame, operand);
        }
        Ok(start)
    }

    /// Begins the first clause that may match the inputs in a new frame.
    #[inline]
    fn call(
        &mut self,
        procedure: &'a Procedure,
        frame: usize,
    ) -> Result<Option<ProgramCounter>, Declined> {
        let first = procedure.index.as_ref().map_or(0, |(slot, firsts)| {
            firsts.get(&self.root(self.stack[frame + slot])).copied().unwrap_or(usize::MAX)
        });
        let first = self.candidate(procedure, first, frame);
        first.map(|position| self.enter(procedure, position, frame)).transpose()
    }

    /// The first clause from this one on whose guards hold.
    #[inline]
    fn candidate(&self, procedure: &Procedure, mut position: usize, frame: usize) -> Option<usize> {
        let holds = |&(slot, root): &(usize, Value)| self.root(self.stack[frame + slot]) == root;
        while !procedure.clauses.get(position)?.guards.iter().all(holds) {
            position = procedure.after(position);
        }
        Some(position)
    }

    #[inline]
    fn enter(
        &mut self,
        procedure: &'a Procedure,
        position: usize,
        frame: usize,
    ) -> Result<ProgramCounter, Declined> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or(Declined::TooLong)?;
        self.context.budget.tick().map_err(Declined::Limit)?;
        if let Some(position) = self.candidate(procedure, procedure.after(position), frame) {
            self.choices.push(Choice::Clause { procedure, position, frame });
        }
        let clause = &procedure.clauses[position];
        self.top = frame;
        self.claim(clause.slots)?;
        Ok(ProgramCounter { address: clause.address, frame })
    }

    fn count_node(&mut self) -> Result<(), Declined> {
        self.nodes_left = self.nodes_left.checked_sub(1).ok_or(Declined::TooLong)?;
        Ok(())
    }

    #[inline]
    fn equal(&mut self, left: Value, right: Value) -> Result<bool, Declined> {
        if left == right || !left.is_local() && !right.is_local() {
            return Ok(left == right);
        }
        self.equal_nodes(left, right)
    }

    fn equal_nodes(&mut self, left: Value, right: Value) -> Result<bool, Declined> {
        self.count_node()?;
        let header = |value| self.terms.node(value, &self.stack).map(|node| node[0]);
        let Some(header) = header(left).filter(|&own| header(right) == Some(own)) else {
            return Ok(false);
        };
        for field in 0..header.arity() {
            if !deeper(|| self.equal(self.field(left, field), self.field(right, field)))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn gather(&mut self, frame: usize, outputs: &[Operand]) -> Result<(), Declined> {
        for &output in outputs {
            let value = self.keep(self.read(frame, output), 0)?;
            self.outputs.push(value);
        }
        Ok(())
    }

    /// A value that outlives the stack: its nodes are found in the table, or copied to `fresh`.
    fn keep(&mut self, value: Value, depth: usize) -> Result<Value, Declined> {
        if !value.is_local() {
            return Ok(value);
        } else if depth == LEVELS_PER_CHECK {
            return deeper(|| self.keep(value, 0));
        }
        self.count_node()?;
        let mut node: SmallVec<[Value; 8]> = smallvec::smallvec![self.root(value)];
        for field in 0..node[0].arity() {
            node.push(self.keep(self.field(value, field), depth + 1)?);
        }
        let may_be_known = !node[1..].iter().any(|field| field.is_local());
        Ok(may_be_known.then(|| self.terms.find(&node)).flatten().unwrap_or_else(|| {
            self.fresh.0.extend_from_slice(&node);
            Value::local(self.fresh.0.len() - node.len())
        }))
    }
}

impl Procedure {
    #[inline]
    fn after(&self, position: usize) -> usize {
        self.successors.get(position).copied().unwrap_or(position + 1)
    }
}
