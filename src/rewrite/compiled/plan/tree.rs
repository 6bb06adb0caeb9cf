//! Merges rows into one decision tree, which makes each test at most once on any path.
//!
//! As a rule, a row wins only when all the others have failed. So where rules exclude each other the tree
//! pays nothing for knowing that a step is the only one, and where they may not, it finds out.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Plan;
use super::backtrack::Backtracking;
use super::code::{Block, BlockId, Body, End, Operand, Operation, ProcedureId, Test};
use super::sharing::Sharing;
use super::values::{Guard, Outcome, Row, Value, ValueId, Values};
use crate::lf::Arithmetic;
use crate::limits::deeper;
use crate::rewrite::compiled::word::Tag;

/// Rows with unrelated guards make an exponential tree. Past these bounds its leaves are doubts.
const MOST_WORK: usize = 4_000_000;
const MOST_BLOCKS: usize = 100_000;

/// A row that has not failed yet, with the guards that it has still to pass.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Candidate {
    pub guards: Vec<Guard>,
    pub row: usize,
}

impl Candidate {
    pub fn all(rows: &[Row]) -> Vec<Candidate> {
        rows.iter()
            .enumerate()
            .map(|(row, it)| Candidate { guards: it.guards.clone(), row })
            .collect()
    }
}

/// What becomes of several rows that apply.
#[derive(Clone)]
pub enum Resolution {
    Doubt,
    /// The same, unless they return equal results.
    Agree,
    First,
    Backtrack(Backtracking),
}

pub struct Tree<'a> {
    pub plan: &'a mut Plan,
    pub values: &'a Values,
    pub rows: &'a [Row],
    resolution: Resolution,
    parameters: usize,
    /// What the slots after the parameters hold on the current path. A test stands for its results.
    filled: Vec<Option<ValueId>>,
    pub slots: FxHashMap<ValueId, usize>,
    /// When the rows are resumed, the slot of their frame and its field for each value.
    pub frame: Option<(usize, FxHashMap<ValueId, usize>)>,
    most_slots: usize,
    work: usize,
    first_block: usize,
    sharing: Option<Sharing>,
}

pub type Code = Vec<(usize, Operation)>;

impl<'a> Tree<'a> {
    pub fn new(
        plan: &'a mut Plan,
        values: &'a Values,
        rows: &'a [Row],
        parameters: usize,
        resolution: Resolution,
    ) -> Tree<'a> {
        let (first_block, most_slots, work) = (plan.blocks.len(), parameters, 0);
        let (filled, slots, frame) = Default::default();
        let shares = plan.shares_blocks && !matches!(resolution, Resolution::Backtrack(_));
        Tree {
            plan,
            values,
            rows,
            resolution,
            parameters,
            filled,
            slots,
            frame,
            most_slots,
            work,
            first_block,
            sharing: shares.then(Sharing::default),
        }
    }

    pub fn body(self, root: BlockId) -> Body {
        Body { root, slots: self.most_slots }
    }

    /// The blocks so far.
    pub fn size(&self) -> usize {
        self.plan.blocks.len() - self.first_block
    }

    pub fn block(&mut self, mut candidates: Vec<Candidate>) -> BlockId {
        if let Resolution::First = self.resolution
            && let Some(first) = candidates.iter().position(|it| it.guards.is_empty())
        {
            candidates.truncate(first + 1);
        }
        let Some(sharing) = &mut self.sharing else { return self.new_block(&candidates) };
        if let Some(block) = sharing.find(&candidates, &self.slots) {
            return block;
        }
        let (mark, first_own) = (sharing.mark(), self.next_slot());
        let block = self.new_block(&candidates);
        if let Some(sharing) = &mut self.sharing {
            sharing.keep(candidates, block, mark, first_own);
        }
        block
    }

    fn new_block(&mut self, candidates: &[Candidate]) -> BlockId {
        let (mark, mut code) = (self.mark(), Code::new());
        let end = deeper(|| self.end(candidates, &mut code));
        self.forget(mark);
        let is_leaf = matches!(end, End::Step(_) | End::Return(_) | End::TailCall(..));
        let source = candidates.first().and_then(|it| self.rows[it.row].source).filter(|_| is_leaf);
        self.plan.blocks.push(Block { code, end, source });
        BlockId(self.plan.blocks.len() - 1)
    }

    fn end(&mut self, candidates: &[Candidate], code: &mut Code) -> End {
        let rows = self.rows;
        let passed: Vec<&Outcome> = candidates
            .iter()
            .filter(|it| it.guards.is_empty())
            .map(|it| &rows[it.row].outcome)
            .collect();
        match self.resolution.clone() {
            _ if self.work > MOST_WORK || self.size() > MOST_BLOCKS => return End::Doubt,
            Resolution::Doubt if matches!(passed[..], [Outcome::Doubt] | [_, _, ..]) => {
                return End::Doubt;
            }
            Resolution::Agree if passed.iter().any(|it| matches!(it, Outcome::Doubt)) => {
                return End::Doubt;
            }
            Resolution::Agree
                if let [Outcome::Return(first), Outcome::Return(second), ..] = passed[..] =>
            {
                return self.agree([first, second], candidates, code);
            }
            Resolution::Backtrack(how) => return self.backtrack(&how, candidates, code),
            Resolution::Doubt | Resolution::Agree | Resolution::First => {}
        }
        if let Some((callee, arguments)) = self.tail_callee(candidates) {
            return End::TailCall(callee, self.operands(arguments, code));
        }
        match passed.first() {
            _ if passed.len() < candidates.len() => self.decide(candidates, candidates, code),
            Some(Outcome::Step(step)) => {
                End::Step(Box::new(step.map(|it| deeper(|| self.operand(it, code)))))
            }
            Some(Outcome::Return(results)) => End::Return(self.operands(results, code)),
            Some(Outcome::Doubt) => End::Doubt,
            None => End::Fail,
        }
    }

    /// Goes on without the second row that has passed, if it returns what the first does.
    fn agree(
        &mut self,
        results: [&[ValueId]; 2],
        candidates: &[Candidate],
        code: &mut Code,
    ) -> End {
        let mut passed = candidates.iter().filter(|it| it.guards.is_empty());
        let second = passed.nth(1).map(|it| it.row);
        let rest: Vec<_> = candidates.iter().filter(|it| Some(it.row) != second).cloned().collect();
        let pairs = results[0].iter().zip(results[1]).filter(|(left, right)| left != right);
        let pairs: Vec<_> =
            pairs.map(|(&left, &right)| self.operands(&[left, right], code)).collect();
        let Some((first, later)) = pairs.split_first() else { return self.end(&rest, code) };
        let (results, agreed) = (self.next_slot(), self.block(rest));
        let compare = |plan: &mut Plan, pair: &[Operand], yes| {
            let no = plan.add_block(Vec::new(), End::Doubt);
            End::Branch { test: Test::Equal, arguments: pair.to_vec(), results, yes, no }
        };
        let yes = later.iter().fold(agreed, |yes, pair| {
            let end = compare(self.plan, pair, yes);
            self.plan.add_block(Vec::new(), end)
        });
        compare(self.plan, first, yes)
    }

    /// Splits the candidates by the next guard of those that are `leading`.
    pub fn decide(
        &mut self,
        leading: &[Candidate],
        candidates: &[Candidate],
        code: &mut Code,
    ) -> End {
        match self.next_guard(leading) {
            Some(Guard::Is(value, _)) => self.switch(value, candidates, code),
            Some(Guard::Holds(test, _)) => self.branch(test, candidates, code),
            None => End::Doubt,
        }
    }

    /// The call whose answers are all that the one candidate has left to give.
    pub fn tail_callee(&self, candidates: &[Candidate]) -> Option<(ProcedureId, &'a [ValueId])> {
        let ([Candidate { guards, row }], values) = (candidates, self.values) else { return None };
        let (Outcome::Return(results), &[guard @ Guard::Holds(test, true)]) =
            (&self.rows[*row].outcome, &guards[..])
        else {
            return None;
        };
        values.call(guard).filter(|&(callee, _)| {
            results.len() == self.plan[callee].results
                && results.iter().enumerate().all(|(at, &it)| values[it] == Value::Result(test, at))
        })
    }

    /// Of the guards that the first undecided row could make now, the one that most rows care about.
    fn next_guard(&mut self, candidates: &[Candidate]) -> Option<Guard> {
        let guards = &candidates.iter().find(|it| !it.guards.is_empty())?.guards;
        let mut interest: FxHashMap<ValueId, usize> = FxHashMap::default();
        for guard in candidates.iter().flat_map(|it| &it.guards) {
            self.work += 1;
            if let Guard::Is(value, _) = guard {
                *interest.entry(*value).or_default() += 1;
            }
        }
        let ready =
            guards.iter().enumerate().take(16).rev().filter_map(|(at, guard)| match *guard {
                Guard::Is(value, _) if at == 0 || self.is_readable(value, &guards[..at]) => {
                    Some((interest[&value], *guard))
                }
                _ => None,
            });
        Some(ready.max_by_key(|(interest, _)| *interest).map_or(guards[0], |(_, guard)| guard))
    }

    /// Whether the value can be read before these guards are passed.
    fn is_readable(&self, mut value: ValueId, unpassed: &[Guard]) -> bool {
        let mut tested = unpassed.iter().filter_map(|guard| match guard {
            Guard::Is(value, _) => Some(*value),
            Guard::Holds(..) => None,
        });
        while let Value::Field(of, _) = self.values[value] {
            if tested.clone().any(|other| other == of) {
                return false;
            }
            value = of;
        }
        match self.values[value] {
            Value::Parameter(_) => true,
            Value::Peek(side, depth) => !tested.any(|other| {
                matches!(self.values[other], Value::Peek(on, above) if on == side && above < depth)
            }),
            _ => false,
        }
    }

    /// The candidates that are left when `verdict` is known for some guards.
    pub fn filter(
        &mut self,
        candidates: &[Candidate],
        verdict: impl Fn(Guard) -> Option<bool>,
    ) -> Vec<Candidate> {
        self.work += candidates.len();
        let alive =
            candidates.iter().filter(|it| it.guards.iter().all(|&it| verdict(it) != Some(false)));
        let open = |it: &Candidate| Candidate {
            guards: it.guards.iter().copied().filter(|&guard| verdict(guard).is_none()).collect(),
            row: it.row,
        };
        alive.map(open).collect()
    }

    fn switch(&mut self, value: ValueId, candidates: &[Candidate], code: &mut Code) -> End {
        let on = self.operand(value, code);
        let wanted = move |guard: Guard| match guard {
            Guard::Is(tested, tag) if tested == value => Some(tag),
            _ => None,
        };
        let mut tags: IndexSet<Tag> =
            candidates.iter().flat_map(|it| &it.guards).filter_map(|&it| wanted(it)).collect();
        tags.sort();
        let mut case = |found: Option<Tag>| {
            let left = self.filter(candidates, |guard| wanted(guard).map(|tag| Some(tag) == found));
            self.block(left)
        };
        let cases = tags.into_iter().map(|tag| (tag, case(Some(tag)))).collect();
        End::Switch { on, cases, otherwise: case(None) }
    }

    fn branch(&mut self, id: ValueId, candidates: &[Candidate], code: &mut Code) -> End {
        let values = self.values;
        let Value::Test(test, arguments) = &values[id] else { return End::Doubt };
        let arguments = self.operands(arguments, code);
        let (mark, results) = (self.mark(), self.next_slot());
        let mut case = |held: bool| {
            let left = self.filter(candidates, |guard| match guard {
                Guard::Holds(other, holds) if other == id => Some(holds == held),
                Guard::Holds(other, holds) if held && excludes(values, id, other) => Some(!holds),
                _ => None,
            });
            for _ in 0..if held { self.plan.results(*test) } else { 0 } {
                self.fill(Some(id));
            }
            let block = self.block(left);
            self.forget(mark);
            block
        };
        End::Branch { test: *test, arguments, results, yes: case(true), no: case(false) }
    }

    pub fn operands(&mut self, values: &[ValueId], code: &mut Code) -> Vec<Operand> {
        values.iter().map(|&value| deeper(|| self.operand(value, code))).collect()
    }

    /// Adds the code that computes a value, unless this path has it already.
    pub fn operand(&mut self, id: ValueId, code: &mut Code) -> Operand {
        if self.slots.contains_key(&id) {
            return Operand::Slot(self.read(id));
        }
        let values = self.values;
        let saved = self.frame.as_ref().and_then(|(slot, fields)| Some((*slot, *fields.get(&id)?)));
        let operation = match &values[id] {
            _ if let Some((frame, field)) = saved => Operation::Field(Operand::Slot(frame), field),
            Value::Parameter(position) => return Operand::Slot(*position),
            Value::Word(word) => return Operand::Word(*word),
            Value::Result(test, position) => return Operand::Slot(self.read(*test) + position),
            Value::Constant(position) => Operation::Constant(*position),
            Value::Field(of, position) => {
                Operation::Field(deeper(|| self.operand(*of, code)), *position)
            }
            Value::Peek(side, depth) => Operation::Peek(*side, *depth),
            Value::Node(tag, fields) => Operation::Node(*tag, self.operands(fields, code)),
            Value::Reduce(redex, parts) => Operation::Reduce(*redex, self.operands(parts, code)),
            Value::Fresh(position) => Operation::Fresh(*position),
            Value::Serial(position) => Operation::Serial(*position),
            Value::Load(cell) => Operation::Load(deeper(|| self.operand(*cell, code))),
            Value::Test(..) => unreachable!("a test is a guard, never an operand"),
        };
        let slot = self.fill(Some(id));
        code.push((slot, operation));
        Operand::Slot(slot)
    }

    /// The slot of a value that this path has.
    fn read(&mut self, id: ValueId) -> usize {
        let slot = self.slots[&id];
        self.sharing.iter_mut().for_each(|sharing| sharing.note(id, slot));
        slot
    }

    /// Adds an operation that stands for none of the rows' values.
    pub fn compute(&mut self, operation: Operation, code: &mut Code) -> Operand {
        code.push((self.next_slot(), operation));
        Operand::Slot(self.fill(None))
    }

    pub fn next_slot(&self) -> usize {
        self.parameters + self.filled.len()
    }

    fn fill(&mut self, id: Option<ValueId>) -> usize {
        let slot = self.next_slot();
        self.filled.push(id);
        if let Some(id) = id {
            self.slots.entry(id).or_insert(slot);
        }
        self.most_slots = self.most_slots.max(slot + 1);
        slot
    }

    pub fn mark(&self) -> usize {
        self.filled.len()
    }

    pub fn forget(&mut self, mark: usize) {
        for id in self.filled.drain(mark..).flatten() {
            self.slots.remove(&id);
        }
    }
}

/// Whether one test must fail, given that a different one held.
fn excludes(values: &Values, held: ValueId, other: ValueId) -> bool {
    use Arithmetic::{Less, LessOrEqual};
    let (Value::Test(held, given), Value::Test(other, asked)) = (&values[held], &values[other])
    else {
        return false;
    };
    let is_word = |value: ValueId| matches!(values[value], Value::Word(_));
    match (*held, *other, &given[..], &asked[..]) {
        (Test::Identical, Test::Identical, &[a, b], &[c, d]) => a == c && is_word(b) && is_word(d),
        (Test::Builtin(held), Test::Builtin(other), &[a, b], &[c, d]) if a == d && b == c => {
            let orders = (held.arithmetic(), other.arithmetic());
            matches!(
                orders,
                (Some(Less), Some(Less | LessOrEqual)) | (Some(LessOrEqual), Some(Less))
            )
        }
        _ => false,
    }
}
