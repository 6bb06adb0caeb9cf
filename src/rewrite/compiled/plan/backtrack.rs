//! Choice points: the rows of a procedure as steps of a machine that tries them in Twelf's order.
//!
//! Such a procedure takes two more parameters: the frame to return to, and the choice to fall back
//! on. Both lie on the heap, and a call is a step. So a proof of any depth or length needs no native
//! stack, and garbage is collected in the middle of it.
//!
//! Rows that begin with the same call share it for as long as it has only one answer. Its frame is
//! also the choice of the later rows. If the callee returns leaving choices of its own, the first
//! row goes on alone, the frame is flagged, and the later rows make the call again in their turn.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::Plan;
use super::code::{
    Block, BlockId, Body, Change, End, Event, Message, Operand, Operation, ProcedureId, Purpose,
    Step, Test,
};
use super::tree::{Candidate, Code, Resolution, Tree};
use super::values::{Guard, Outcome, Row, Value, ValueId, Values};
use crate::rewrite::compiled::word::{Internal, Tag, Word};

/// A tree of this many blocks no longer tests later rows ahead of their turn.
const MOST_LOOKAHEAD: usize = 2000;

/// Each frame lists the rows that are left, so more than this would take quadratic space.
const MOST_ROWS: usize = 512;

/// The fields with which a choice begins: its flag, and the choice before it.
const FLAG: usize = 0;
const EARLIER: usize = 1;
const UNFLAGGED: Operand = Operand::Word(Word(1));
const FLAGGED: Operand = Operand::Word(Word(3));

/// What a procedure shares with all that resume it.
pub struct Clauses {
    values: Values,
    rows: Vec<Row>,
    continuation: ValueId,
    /// Every caller takes only the first answer.
    is_once: bool,
}

/// A place at which a procedure waits for a call, or to be tried again.
pub struct Frame {
    clauses: Arc<Clauses>,
    candidates: Vec<Candidate>,
    call: Option<ValueId>,
    /// What its fields hold, after the first two if it is a choice.
    live: Vec<ValueId>,
    is_choice: bool,
    is_once: bool,
}

/// What a tree needs in order to backtrack.
#[derive(Clone)]
pub struct Backtracking {
    clauses: Arc<Clauses>,
    /// The slot of the choice to fall back on. With none, it is the one before the frame at hand.
    choice: Option<usize>,
}

impl Plan {
    /// The body of the procedure that searches for the answers of `direct`.
    pub(super) fn search_body(&mut self, direct: ProcedureId) -> Body {
        let mut values = Values::for_backtracking();
        let rows = match self.purpose(direct).commitment(&self.program.signature) {
            // Which proof comes first depends on a demand that the procedure does not see.
            Some(false) => vec![Row::doubt(Vec::new())],
            _ => self.rows(&mut values, direct),
        };
        let parameters = self[direct].parameters;
        let continuation = values.add(Value::Parameter(parameters));
        let clauses =
            Arc::new(Clauses { values, rows, continuation, is_once: self.is_once(direct) });
        let mut tree = Tree::backtracking(self, &clauses, parameters + 2, Some(parameters + 1));
        let root = tree.block(Candidate::all(&clauses.rows));
        tree.body(root)
    }

    fn is_once(&self, id: ProcedureId) -> bool {
        let purpose = self.purpose(id);
        let is_test = self[id].results == 0 && self.query.is_none() && !purpose.takes_steps();
        is_test || purpose.commitment(&self.program.signature).is_some()
    }

    /// The frame and the choice with which a search begins.
    pub fn root(&mut self) -> Word {
        Word::new(self.symbols.internal(Internal::Root, 0), 0)
    }

    /// A switch on the frame or choice in slot `on`. It gains a case with each new frame.
    pub(super) fn dispatch_body(&mut self, parameters: usize, on: usize, at_root: Purpose) -> Body {
        let case = (self.root().tag(), self.forward(parameters, at_root));
        let otherwise = self.add_block(Vec::new(), End::Doubt);
        let end = End::Switch { on: Operand::Slot(on), cases: vec![case], otherwise };
        Body { root: self.add_block(Vec::new(), end), slots: parameters }
    }

    fn add_case(&mut self, dispatch: Purpose, tag: Tag, next: Purpose) {
        let dispatch = self.procedure(dispatch);
        let (root, block) =
            (self.build(dispatch).root, self.forward(self[dispatch].parameters, next));
        if let End::Switch { cases, .. } = &mut self.blocks[root.0].end {
            cases.insert(cases.partition_point(|case| case.0 < tag), (tag, block));
        }
    }

    /// A block that passes its procedure's parameters on.
    fn forward(&mut self, parameters: usize, next: Purpose) -> BlockId {
        let end = self.jump(next, (0..parameters).map(Operand::Slot).collect());
        self.add_block(Vec::new(), end)
    }

    fn jump(&mut self, next: Purpose, arguments: Vec<Operand>) -> End {
        End::Step(Box::new(Step::jump(self.procedure(next), arguments)))
    }

    pub(super) fn add_block(&mut self, code: Code, end: End) -> BlockId {
        self.blocks.push(Block { code, end, source: None });
        BlockId(self.blocks.len() - 1)
    }

    /// The body of the procedure that goes on from a frame.
    pub(super) fn resume_body(&mut self, id: usize, event: Event) -> Body {
        let frame = self.frames[id].clone();
        let (parameters, at) = match event {
            Event::Retried => (1, 0),
            Event::Returned { results } | Event::ReturnedOneOfMany { results } => {
                (results + 2, results)
            }
        };
        let keeps_choices = !frame.is_choice || matches!(event, Event::ReturnedOneOfMany { .. });
        let mut tree =
            Tree::backtracking(self, &frame.clauses, parameters, keeps_choices.then_some(at + 1));
        let first = if frame.is_choice { EARLIER + 1 } else { 0 };
        tree.frame = Some((at, frame.live.iter().copied().zip(first..).collect()));
        let given = |tree: &mut Tree<'_>, candidates: &[Candidate], held: bool| {
            // The results of the call are the first parameters.
            tree.slots.extend(frame.call.filter(|_| held).map(|call| (call, 0)));
            let left = tree.filter(candidates, |guard| match guard {
                Guard::Holds(test, holds) if Some(test) == frame.call => Some(holds == held),
                _ => None,
            });
            tree.block(left)
        };
        let all = &frame.candidates[..];
        let root = match event {
            Event::Retried if frame.call.is_none() || frame.is_once => given(&mut tree, all, false),
            Event::Retried => tree.on_flag(
                at,
                |tree| given(tree, all, false),
                |tree| tree.block(all[1..].to_vec()),
            ),
            Event::ReturnedOneOfMany { .. } => given(&mut tree, &all[..1], true),
            Event::Returned { .. } if !frame.is_choice || frame.is_once => {
                given(&mut tree, all, true)
            }
            Event::Returned { results } => {
                let one_of_many = |tree: &mut Tree<'_>| {
                    let next =
                        Purpose::Resume { frame: id, event: Event::ReturnedOneOfMany { results } };
                    let mut step = Step::jump(
                        tree.plan.procedure(next),
                        (0..parameters).map(Operand::Slot).collect(),
                    );
                    step.changes
                        .push(Change::Tell { message: Message::Flag, word: Operand::Slot(at) });
                    tree.plan.add_block(Vec::new(), End::Step(Box::new(step)))
                };
                let (no, yes) = (
                    one_of_many(&mut tree),
                    tree.on_flag(at, |tree| given(tree, all, true), one_of_many),
                );
                let arguments = vec![Operand::Slot(at), Operand::Slot(at + 1)];
                let end =
                    End::Branch { test: Test::Identical, arguments, results: parameters, yes, no };
                tree.plan.add_block(Vec::new(), end)
            }
        };
        tree.body(root)
    }
}

impl<'a> Tree<'a> {
    fn backtracking(
        plan: &'a mut Plan,
        clauses: &'a Arc<Clauses>,
        parameters: usize,
        choice: Option<usize>,
    ) -> Tree<'a> {
        let resolution = Resolution::Backtrack(Backtracking { clauses: clauses.clone(), choice });
        Tree::new(plan, &clauses.values, &clauses.rows, parameters, resolution)
    }

    /// A block that tests the flag of the choice in slot `at`.
    fn on_flag(
        &mut self,
        at: usize,
        unflagged: impl FnOnce(&mut Self) -> BlockId,
        flagged: impl FnOnce(&mut Self) -> BlockId,
    ) -> BlockId {
        let (mark, mut code) = (self.mark(), Code::new());
        let flag = self.compute(Operation::Field(Operand::Slot(at), FLAG), &mut code);
        let (results, yes, no) = (self.next_slot(), unflagged(self), flagged(self));
        self.forget(mark);
        let end = End::Branch {
            test: Test::Identical,
            arguments: vec![flag, UNFLAGGED],
            results,
            yes,
            no,
        };
        self.plan.add_block(code, end)
    }

    /// The end of a block at which these candidates are left, in their order.
    pub(super) fn backtrack(
        &mut self,
        how: &Backtracking,
        candidates: &[Candidate],
        code: &mut Code,
    ) -> End {
        let Some((first, later)) = candidates.split_first() else {
            let choice = self.choice(how, code);
            return self.plan.jump(Purpose::Retry, vec![choice]);
        };
        let (values, outcome) = (self.values, &self.rows[first.row].outcome);
        let is_done = first.guards.is_empty();
        let is_final = is_done && (how.clauses.is_once || matches!(outcome, Outcome::Doubt));
        // A later row that fails a cheap test now needs no choice.
        let looked_at = if is_final || self.size() > MOST_LOOKAHEAD { 1 } else { candidates.len() };
        let is_cheap =
            |it: &Candidate| it.guards.first().is_some_and(|&guard| values.call(guard).is_none());
        if let Some(cheap) = candidates[..looked_at].iter().position(is_cheap) {
            return self.decide(&candidates[cheap..], candidates, code);
        } else if later.len() > MOST_ROWS && !is_final {
            return End::Doubt;
        } else if !is_done {
            return self.call(how, candidates, code);
        }
        let mut arguments = match outcome {
            Outcome::Doubt => return End::Doubt,
            Outcome::Return(results) => self.operands(results, code),
            Outcome::Step(step) => vec![self.effect(step, code)],
        };
        let next = Purpose::Return { results: arguments.len() };
        arguments.push(self.operand(how.clauses.continuation, code));
        arguments.push(match later.is_empty() || is_final {
            true => self.choice(how, code),
            false => self.suspend(how, later, None, false, code),
        });
        self.plan.jump(next, arguments)
    }

    fn choice(&mut self, how: &Backtracking, code: &mut Code) -> Operand {
        let frame = Operand::Slot(self.frame.as_ref().map_or(0, |frame| frame.0));
        how.choice
            .map_or_else(|| self.compute(Operation::Field(frame, EARLIER), code), Operand::Slot)
    }

    /// An object that holds what a step needs. Its tag names the step in [`Plan::effects`].
    fn effect(&mut self, step: &Step<ValueId>, code: &mut Code) -> Operand {
        let mut needed = IndexSet::new();
        let effect = step.map(|value| Operand::Slot(needed.insert_full(value).0));
        let tag =
            self.plan.symbols.internal(Internal::Effect(self.plan.effects.len()), needed.len());
        self.plan.effects.insert(tag, effect);
        match self.operands(&Vec::from_iter(needed), code) {
            fields if fields.is_empty() => Operand::Word(Word::new(tag, 0)),
            fields => self.compute(Operation::Node(tag, fields), code),
        }
    }

    /// Makes the call that is the first candidate's next guard.
    fn call(&mut self, how: &Backtracking, candidates: &[Candidate], code: &mut Code) -> End {
        let guard = candidates[0].guards[0];
        let (Guard::Holds(call, holds), Some((callee, inputs))) = (guard, self.values.call(guard))
        else {
            return End::Doubt;
        };
        let mut arguments = self.operands(&inputs[..self.plan[callee].parameters], code);
        let is_once = !holds || self.plan.is_once(callee);
        if self.tail_callee(candidates).is_some() && (!is_once || how.clauses.is_once) {
            arguments
                .extend([self.operand(how.clauses.continuation, code), self.choice(how, code)]);
        } else {
            let frame = self.suspend(how, candidates, Some(call), is_once, code);
            let is_choice = candidates.len() > 1 || is_once;
            arguments.extend([frame, if is_choice { frame } else { self.choice(how, code) }]);
        }
        self.plan.jump(Purpose::Search(callee), arguments)
    }

    /// A new frame, from which these candidates go on.
    fn suspend(
        &mut self,
        how: &Backtracking,
        candidates: &[Candidate],
        call: Option<ValueId>,
        is_once: bool,
        code: &mut Code,
    ) -> Operand {
        let is_choice = call.is_none() || candidates.len() > 1 || is_once;
        let mut needed = vec![how.clauses.continuation];
        for (position, candidate) in candidates.iter().enumerate() {
            let tested =
                candidate.guards.iter().map(|&(Guard::Is(it, _) | Guard::Holds(it, _))| it);
            // Only a later row may have to make the call again.
            needed.extend(tested.filter(|&it| Some(it) != call || position > 0 && !is_once));
            match &self.rows[candidate.row].outcome {
                Outcome::Return(results) => needed.extend(results),
                Outcome::Step(step) => _ = step.map(|value| needed.push(value)),
                Outcome::Doubt => {}
            }
        }
        let live = self.live(needed);
        let mut fields = Vec::new();
        if is_choice {
            fields
                .extend([if call.is_some() { UNFLAGGED } else { FLAGGED }, self.choice(how, code)]);
        }
        fields.extend(self.operands(&live, code));
        let frame = self.plan.frames.len();
        let tag = self.plan.symbols.internal(Internal::Frame(frame), fields.len());
        let (clauses, candidates) = (how.clauses.clone(), candidates.to_vec());
        self.plan.frames.push(Arc::new(Frame {
            clauses,
            candidates,
            call,
            live,
            is_choice,
            is_once,
        }));
        if is_choice {
            self.plan.add_case(
                Purpose::Retry,
                tag,
                Purpose::Resume { frame, event: Event::Retried },
            );
        }
        if let Some((callee, _)) = call.and_then(|call| self.values.call(Guard::Holds(call, true)))
        {
            let results = self.plan[callee].results;
            let resume = Purpose::Resume { frame, event: Event::Returned { results } };
            self.plan.add_case(Purpose::Return { results }, tag, resume);
        }
        self.compute(Operation::Node(tag, fields), code)
    }

    /// The values at hand from which those that are `needed` can be computed later.
    fn live(&self, mut needed: Vec<ValueId>) -> Vec<ValueId> {
        let (mut live, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(id) = needed.pop() {
            let is_saved = || self.frame.as_ref().is_some_and(|(_, saved)| saved.contains_key(&id));
            match &self.values[id] {
                _ if !seen.insert(id) => {}
                Value::Word(_) | Value::Constant(_) | Value::Peek(..) => {}
                Value::Fresh(_) | Value::Serial(_) => {}
                Value::Test(_, parts) => needed.extend(parts),
                Value::Parameter(_) => live.push(id),
                _ if self.slots.contains_key(&id) || is_saved() => live.push(id),
                Value::Result(test, _) => live.extend(self.slots.contains_key(test).then_some(id)),
                Value::Field(of, _) | Value::Load(of) => needed.push(*of),
                Value::Node(_, parts) | Value::Reduce(_, parts) => needed.extend(parts),
            }
        }
        live
    }
}
