//! Merges rows into one decision tree, which makes each test at most once on any path.
//!
//! A row wins only when all the others have failed. So where rules exclude each other the tree
//! pays nothing for knowing that a step is the only one, and where they may not, it finds out.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Plan;
use super::code::{Block, BlockId, Body, Edit, End, Operand, Operation, Step, Test};
use super::values::{Guard, Outcome, Row, Value, ValueId, Values};
use crate::lf::Arithmetic;
use crate::limits::deeper;
use crate::rewrite::compiled::word::Tag;

/// Rows with unrelated guards make an exponential tree. Past these bounds its leaves are doubts.
const MOST_WORK: usize = 4_000_000;
const MOST_BLOCKS: usize = 100_000;

/// A row that has not failed yet, with the guards that it has still to pass.
#[derive(Clone)]
struct Candidate<'a> {
    guards: Vec<Guard>,
    row: &'a Row,
}

struct Tree<'a> {
    plan: &'a mut Plan,
    values: &'a Values,
    /// The first row that applies wins, whatever the later ones would do.
    takes_first: bool,
    parameters: usize,
    /// What the slots after the parameters hold on the current path. A test stands for its results.
    filled: Vec<ValueId>,
    slots: FxHashMap<ValueId, usize>,
    most_slots: usize,
    work: usize,
    first_block: usize,
}

pub fn build(
    plan: &mut Plan,
    values: &Values,
    rows: &[Row],
    parameters: usize,
    takes_first: bool,
) -> Body {
    let first_block = plan.blocks.len();
    let mut tree = Tree {
        plan,
        values,
        takes_first,
        parameters,
        filled: Vec::new(),
        slots: FxHashMap::default(),
        most_slots: parameters,
        work: 0,
        first_block,
    };
    let root =
        tree.block(rows.iter().map(|row| Candidate { guards: row.guards.clone(), row }).collect());
    Body { root, slots: tree.most_slots }
}

type Code = Vec<(usize, Operation)>;

impl Tree<'_> {
    fn block(&mut self, mut candidates: Vec<Candidate<'_>>) -> BlockId {
        if self.takes_first
            && let Some(first) = candidates.iter().position(|it| it.guards.is_empty())
        {
            candidates.truncate(first + 1);
        }
        let (mark, mut code) = (self.filled.len(), Code::new());
        let end = deeper(|| self.end(&candidates, &mut code));
        self.forget(mark);
        let is_leaf = matches!(end, End::Step(_) | End::Return(_) | End::TailCall(..));
        let source = candidates.first().and_then(|it| it.row.source).filter(|_| is_leaf);
        self.plan.blocks.push(Block { code, end, source });
        BlockId(self.plan.blocks.len() - 1)
    }

    fn end(&mut self, candidates: &[Candidate<'_>], code: &mut Code) -> End {
        let passed: Vec<&Outcome> =
            candidates.iter().filter(|it| it.guards.is_empty()).map(|it| &it.row.outcome).collect();
        if self.work > MOST_WORK
            || self.plan.blocks.len() - self.first_block > MOST_BLOCKS
            || !self.takes_first && matches!(passed[..], [Outcome::Doubt] | [_, _, ..])
        {
            return End::Doubt;
        }
        if let Some(call) = self.tail_call(candidates, code) {
            return call;
        }
        match (self.next_guard(candidates), passed.first()) {
            (Some(Guard::Is(value, _)), _) => self.switch(value, candidates, code),
            (Some(Guard::Holds(test, _)), _) => self.branch(test, candidates, code),
            (None, Some(Outcome::Step(step))) => End::Step(Box::new(self.step(step, code))),
            (None, Some(Outcome::Return(results))) => End::Return(self.operands(results, code)),
            (None, Some(Outcome::Doubt)) => End::Doubt,
            (None, None) => End::Fail,
        }
    }

    fn tail_call(&mut self, candidates: &[Candidate<'_>], code: &mut Code) -> Option<End> {
        let [Candidate { guards, row: Row { outcome: Outcome::Return(results), .. } }] = candidates
        else {
            return None;
        };
        let (values, &[Guard::Holds(test, true)]) = (self.values, &guards[..]) else { return None };
        let Value::Test(Test::Call(callee), arguments) = &values[test] else { return None };
        let passes_results_on = results.len() == self.plan[*callee].results
            && results.iter().enumerate().all(|(at, &it)| values[it] == Value::Result(test, at));
        passes_results_on.then(|| End::TailCall(*callee, self.operands(arguments, code)))
    }

    /// Of the guards that the first undecided row could make now, the one that most rows care about.
    fn next_guard(&mut self, candidates: &[Candidate<'_>]) -> Option<Guard> {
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
    fn filter<'c>(
        &mut self,
        candidates: &[Candidate<'c>],
        verdict: impl Fn(Guard) -> Option<bool>,
    ) -> Vec<Candidate<'c>> {
        self.work += candidates.len();
        let alive =
            candidates.iter().filter(|it| it.guards.iter().all(|&it| verdict(it) != Some(false)));
        let open = |it: &Candidate<'c>| Candidate {
            guards: it.guards.iter().copied().filter(|&guard| verdict(guard).is_none()).collect(),
            row: it.row,
        };
        alive.map(open).collect()
    }

    fn switch(&mut self, value: ValueId, candidates: &[Candidate<'_>], code: &mut Code) -> End {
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

    fn branch(&mut self, id: ValueId, candidates: &[Candidate<'_>], code: &mut Code) -> End {
        let values = self.values;
        let Value::Test(test, arguments) = &values[id] else { return End::Doubt };
        let arguments = self.operands(arguments, code);
        let (mark, results) = (self.filled.len(), self.parameters + self.filled.len());
        let mut case = |held: bool| {
            let left = self.filter(candidates, |guard| match guard {
                Guard::Holds(other, holds) if other == id => Some(holds == held),
                Guard::Holds(other, holds) if held && excludes(values, id, other) => Some(!holds),
                _ => None,
            });
            for _ in 0..if held { self.plan.results(*test) } else { 0 } {
                self.fill(id);
            }
            let block = self.block(left);
            self.forget(mark);
            block
        };
        End::Branch { test: *test, arguments, results, yes: case(true), no: case(false) }
    }

    fn step(&mut self, step: &Step<ValueId>, code: &mut Code) -> Step {
        let edits = step.edits.each_ref();
        Step {
            edits: edits.map(|edit| Edit { pop: edit.pop, push: self.operands(&edit.push, code) }),
            changes: step.changes.iter().map(|it| it.map(|it| self.operand(it, code))).collect(),
            names: step.names,
            next: step.next,
            arguments: self.operands(&step.arguments, code),
        }
    }

    fn operands(&mut self, values: &[ValueId], code: &mut Code) -> Vec<Operand> {
        values.iter().map(|&value| deeper(|| self.operand(value, code))).collect()
    }

    /// Adds the code that computes a value, unless this path has it already.
    fn operand(&mut self, id: ValueId, code: &mut Code) -> Operand {
        if let Some(&slot) = self.slots.get(&id) {
            return Operand::Slot(slot);
        }
        let values = self.values;
        let operation = match &values[id] {
            Value::Parameter(position) => return Operand::Slot(*position),
            Value::Word(word) => return Operand::Word(*word),
            Value::Result(test, position) => return Operand::Slot(self.slots[test] + position),
            Value::Constant(position) => Operation::Constant(*position),
            Value::Field(of, position) => {
                Operation::Field(deeper(|| self.operand(*of, code)), *position)
            }
            Value::Peek(side, depth) => Operation::Peek(*side, *depth),
            Value::Node(tag, fields) => Operation::Node(*tag, self.operands(fields, code)),
            Value::Reduce(redex, parts) => Operation::Reduce(*redex, self.operands(parts, code)),
            Value::Fresh(position) => Operation::Fresh(*position),
            Value::Test(..) => unreachable!("a test is a guard, never an operand"),
        };
        let slot = self.fill(id);
        code.push((slot, operation));
        Operand::Slot(slot)
    }

    fn fill(&mut self, id: ValueId) -> usize {
        let slot = self.parameters + self.filled.len();
        self.filled.push(id);
        self.slots.entry(id).or_insert(slot);
        self.most_slots = self.most_slots.max(slot + 1);
        slot
    }

    fn forget(&mut self, mark: usize) {
        for id in self.filled.drain(mark..) {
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
