//! What a trace knows of its words, and the code that it needs to find out the rest.
//!
//! Each word is a constant, a slot, or an object that has not been allocated. The trace is recorded
//! on a real state, so each slot also has the word that it holds this time.
//!
//! Invariant: a constant never moves or dies. Stores wait for the end of the trace, so a load is as
//! pure as reading a field.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Workbench;
use super::pinned::{Fields, Pinned};
use super::residual::{Answer, NodeEnd, NodeId, Question, Residual, Segment};
use crate::lf::Intrinsic;
use crate::limits::deeper;
use crate::rewrite::compiled::heap::{CONTENT, cell_header};
use crate::rewrite::compiled::interpret::Refusal;
use crate::rewrite::compiled::literals::on_words;
use crate::rewrite::compiled::plan::{Operand, Operation, Test};
use crate::rewrite::compiled::word::{Symbols, Tag, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Constant(Word),
    Slot(usize),
    Virtual(usize),
    /// The header of the cell that takes the fresh name this far past the first.
    Serial(usize),
}

pub type Values = SmallVec<[Value; 4]>;

struct Slot {
    word: Word,
    /// What the questions so far have shown.
    tag: Option<Tag>,
    is_constant: bool,
}

struct Virtual {
    tag: Tag,
    fields: Values,
    /// The slot that holds it, once it has had to be allocated.
    slot: Option<usize>,
}

pub struct Trace<'a, 'b> {
    pub bench: &'a mut Workbench<'b>,
    pub pinned: &'a mut Pinned,
    pub residual: &'a mut Residual,
    pub segments: Vec<Segment>,
    /// Since the last question.
    pub code: Vec<Operation>,
    /// Where the version's tree has the trace so far, if it has.
    pub known: Option<NodeId>,
    /// How often the trace has left a fork by another arm than its first.
    pub detours: usize,
    /// How often a slot was found to hold a program node.
    pub promotions: usize,
    /// Each cell that is to be written, with its new contents, in order.
    pub stores: Vec<(usize, Value)>,
    slots: Vec<Slot>,
    virtuals: Vec<Virtual>,
    computed: FxHashMap<Operation, usize>,
    /// For a test that held, the slot of its first result.
    decided: FxHashMap<Question, Option<usize>>,
}

impl<'a, 'b> Trace<'a, 'b> {
    pub fn new(
        bench: &'a mut Workbench<'b>,
        pinned: &'a mut Pinned,
        residual: &'a mut Residual,
        known: Option<NodeId>,
        parameters: &[Word],
    ) -> Self {
        let (segments, code, stores, slots, virtuals, computed, decided) = Default::default();
        let (detours, promotions) = (0, 0);
        let mut trace = Trace {
            bench,
            pinned,
            residual,
            segments,
            code,
            known,
            detours,
            promotions,
            stores,
            slots,
            virtuals,
            computed,
            decided,
        };
        parameters.iter().for_each(|&word| _ = trace.fill(word));
        trace
    }

    pub fn symbols(&self) -> &Symbols {
        &self.bench.plan.symbols
    }

    /// About how many instructions the trace has, or may come to need.
    pub fn size(&self) -> usize {
        self.slots.len() + self.segments.len() + self.virtuals.len()
    }

    fn fill(&mut self, word: Word) -> usize {
        self.slots.push(Slot { word, tag: None, is_constant: false });
        self.slots.len() - 1
    }

    /// The word that an operand holds this time.
    pub fn word(&self, operand: Operand) -> Word {
        match operand {
            Operand::Slot(slot) => self.slots[slot].word,
            Operand::Word(word) => word,
        }
    }

    /// The words that the slots hold this time.
    pub fn words(&self) -> Vec<Word> {
        self.slots.iter().map(|slot| slot.word).collect()
    }

    fn is_cell(&self, tag: Tag) -> bool {
        tag != Tag::FRESH && self.symbols().has_identity(Word::new(tag, 0))
    }

    pub fn is_node(&self, word: Word) -> bool {
        self.pinned.is_node(self.symbols(), &self.bench.machine.heap, word)
    }

    /// The value in the light of what has been learnt and allocated since it was made.
    pub fn resolve(&self, value: Value) -> Value {
        match value {
            Value::Slot(slot) if self.slots[slot].is_constant => {
                Value::Constant(self.slots[slot].word)
            }
            Value::Virtual(at) => match &self.virtuals[at] {
                &Virtual { tag, slot: Some(slot), .. } if self.is_cell(tag) => Value::Slot(slot),
                _ => value,
            },
            _ => value,
        }
    }

    /// The word as a constant, if it can be one for good.
    pub fn constant(&mut self, word: Word) -> Option<Value> {
        let heap = &mut self.bench.machine.heap;
        if word.tag() == Tag::LITERAL {
            heap.literals.keep(word);
        }
        let is_fixed =
            word.address() < heap.floor || heap.fields(&self.bench.plan.symbols, word).is_empty();
        is_fixed.then_some(Value::Constant(word))
    }

    /// Adds an operation, unless its result is in a slot already.
    pub fn compute(&mut self, operation: Operation, word: Word) -> usize {
        if let Some(&slot) = self.computed.get(&operation) {
            return slot;
        }
        let slot = self.fill(word);
        self.computed.insert(operation.clone(), slot);
        self.code.push(operation);
        slot
    }

    fn ask(&mut self, question: Question, answer: Answer, is_wide: bool) {
        let is_same = |fork: &NodeId| matches!(&self.residual[*fork].end, NodeEnd::Fork { question: known, .. } if *known == question);
        let arm = self.known.filter(is_same).map(|fork| self.residual.arm(fork, answer));
        self.detours += usize::from(matches!(arm, Some(None | Some((1.., _)))));
        self.known = arm.flatten().map(|(_, node)| node);
        self.segments.push(Segment {
            code: std::mem::take(&mut self.code),
            question,
            answer,
            is_wide,
        });
    }

    /// The value as an operand. An object is allocated now if it has not been.
    pub fn operand(&mut self, value: Value) -> Operand {
        Operand::Slot(match self.resolve(value) {
            Value::Constant(word) => return Operand::Word(word),
            Value::Slot(slot) => slot,
            Value::Serial(name) => self
                .compute(Operation::Serial(name), cell_header(self.bench.machine.next_name + name)),
            Value::Virtual(at) if let Some(slot) = self.virtuals[at].slot => slot,
            Value::Virtual(at) => {
                let (tag, fields) = (self.virtuals[at].tag, self.virtuals[at].fields.clone());
                let fields = deeper(|| self.operands(&fields));
                let words: Fields = fields.iter().map(|&field| self.word(field)).collect();
                let word = self.bench.machine.heap.allocate(tag, words.into_iter());
                let slot = self.fill(word);
                self.code.push(Operation::Node(tag, fields));
                (self.virtuals[at].slot, self.slots[slot].tag) = (Some(slot), Some(tag));
                slot
            }
        })
    }

    pub fn operands(&mut self, values: &[Value]) -> Vec<Operand> {
        values.iter().map(|&value| self.operand(value)).collect()
    }

    fn constants(&self, values: &[Value]) -> Option<Fields> {
        let word = |&value| {
            if let Value::Constant(word) = self.resolve(value) { Some(word) } else { None }
        };
        values.iter().map(word).collect()
    }

    pub fn node(&mut self, tag: Tag, fields: Values) -> Value {
        if self.pinned.is_syntax(self.symbols(), tag)
            && let Some(words) = self.constants(&fields)
            && let Some(node) = self.pinned.derive(&mut self.bench.machine.heap, tag, words)
        {
            return Value::Constant(node);
        }
        self.virtuals.push(Virtual { tag, fields, slot: None });
        Value::Virtual(self.virtuals.len() - 1)
    }

    pub fn field(&mut self, of: Value, position: usize) -> Value {
        match self.resolve(of) {
            Value::Constant(word) => Value::Constant(self.bench.machine.heap.field(word, position)),
            Value::Virtual(at) => self.virtuals[at].fields[position],
            of => {
                let of = self.operand(of);
                let word = self.bench.machine.heap.field(self.word(of), position);
                Value::Slot(self.compute(Operation::Field(of, position), word))
            }
        }
    }

    fn known_tag(&self, value: Value) -> Option<Tag> {
        match self.resolve(value) {
            Value::Constant(word) => Some(word.tag()),
            Value::Virtual(at) => Some(self.virtuals[at].tag),
            Value::Slot(slot) => self.slots[slot].tag,
            Value::Serial(_) => None,
        }
    }

    /// The low half of the word. A program node is promoted: it is a constant from here on.
    pub fn tag(&mut self, value: Value) -> Tag {
        if let Some(tag) = self.known_tag(value) {
            return tag;
        }
        let slot = match self.operand(value) {
            Operand::Slot(slot) => slot,
            Operand::Word(word) => return word.tag(),
        };
        let (word, symbols) = (self.slots[slot].word, self.symbols());
        let (tag, is_node) = (word.tag(), self.is_node(word));
        let is_nullary = !word.is_immediate()
            && !tag.is_numbered()
            && !symbols.has_identity(word)
            && symbols.arity(tag) == 0;
        let answer = match self.pinned.is_syntax(symbols, tag) {
            true if is_node => Answer::Is(word),
            true => Answer::Unpinned(tag),
            false => Answer::Tagged(tag),
        };
        self.ask(Question::Kind(slot), answer, false);
        self.promotions += usize::from(is_node);
        self.slots[slot] = Slot { word, tag: Some(tag), is_constant: is_node || is_nullary };
        tag
    }

    /// Leaves a test to the residual code. Gives its results if it holds this time.
    pub fn test(&mut self, test: Test, arguments: &[Value]) -> Result<Option<Values>, Refusal> {
        let operands = self.operands(arguments);
        let words: Fields = operands.iter().map(|&operand| self.word(operand)).collect();
        let (question, count) = (Question::Test(test, operands), self.bench.plan.results(test));
        if !self.decided.contains_key(&question) {
            let results = self.bench.run().test(test, &words)?;
            let is_wide = matches!(test, Test::Builtin(intrinsic)
                if intrinsic.primitive.is_some_and(|it| on_words(it, &words, &mut [Word::default(); 2]).is_none()));
            self.ask(question.clone(), Answer::Holds(results.is_some()), is_wide);
            self.decided.insert(question.clone(), results.is_some().then_some(self.slots.len()));
            results.into_iter().flatten().for_each(|word| _ = self.fill(word));
        }
        Ok(self.decided[&question].map(|first| (first..first + count).map(Value::Slot).collect()))
    }

    pub fn builtin(
        &mut self,
        intrinsic: Intrinsic,
        inputs: &[Value],
    ) -> Result<Option<Values>, Refusal> {
        // A name that has been through memory, on its way to be hashed.
        if let ([input], None) = (inputs, intrinsic.primitive)
            && let Value::Slot(slot) = self.resolve(*input)
            && self.slots[slot].tag.is_none()
        {
            let word = self.slots[slot].word;
            let is_constant = self.pinned.is_literal(word);
            self.ask(
                Question::Kind(slot),
                if is_constant { Answer::Is(word) } else { Answer::Other },
                false,
            );
            self.slots[slot].is_constant = is_constant;
        }
        let Some(words) = self.constants(inputs) else {
            return self.test(Test::Builtin(intrinsic), inputs);
        };
        let results = self.bench.run().test(Test::Builtin(intrinsic), &words)?;
        Ok(results
            .and_then(|results| results.into_iter().map(|word| self.constant(word)).collect()))
    }

    pub fn identical(&mut self, left: Value, right: Value) -> Result<bool, Refusal> {
        let (left, right) = (self.resolve(left), self.resolve(right));
        let tags = self.known_tag(left).zip(self.known_tag(right));
        match (left, right) {
            _ if left == right => return Ok(true),
            _ if tags.is_some_and(|(left, right)| left != right) => return Ok(false),
            (Value::Constant(_), Value::Constant(_)) => return Ok(false),
            // Nothing can hold a cell that has not been allocated.
            (Value::Virtual(at), _) | (_, Value::Virtual(at))
                if self.is_cell(self.virtuals[at].tag) =>
            {
                return Ok(false);
            }
            _ => {}
        }
        let holds = self.test(Test::Identical, &[left, right])?.is_some();
        if let (Value::Slot(slot), Value::Constant(_)) | (Value::Constant(_), Value::Slot(slot)) =
            (left, right)
        {
            self.slots[slot].is_constant |= holds;
        }
        Ok(holds)
    }

    pub fn equal(&mut self, left: Value, right: Value) -> Result<bool, Refusal> {
        let (left, right) = (self.resolve(left), self.resolve(right));
        let is_atomic = |tag: Tag| {
            Word::new(tag, 0).is_immediate() || self.symbols().arity(tag) == 0 || self.is_cell(tag)
        };
        if left == right
            || [left, right].iter().any(|&it| self.known_tag(it).is_some_and(is_atomic))
        {
            return self.identical(left, right);
        }
        if let Some(words) = self.constants(&[left, right]) {
            return Ok(self.bench.run().test(Test::Equal, &words)?.is_some());
        }
        // A box around one word need not be allocated in order to be compared.
        let is_box =
            |value| matches!(value, Value::Virtual(at) if self.virtuals[at].fields.len() == 1);
        if is_box(left) || is_box(right) {
            let (tag, other) = (self.tag(left), self.tag(right));
            if tag == other {
                let (left, right) = (self.field(left, 0), self.field(right, 0));
                return deeper(|| self.equal(left, right));
            }
        }
        let class = |value| {
            let tag = self.known_tag(value).filter(|&tag| !Word::new(tag, 0).is_immediate())?;
            Some(self.symbols().class(tag))
        };
        if class(left).zip(class(right)).is_some_and(|(left, right)| left != right) {
            return Ok(false);
        }
        Ok(self.test(Test::Equal, &[left, right])?.is_some())
    }

    pub fn load(&mut self, cell: Value) -> Result<Value, Refusal> {
        if let Value::Virtual(at) = self.resolve(cell) {
            return Ok(self.virtuals[at].fields[CONTENT]);
        }
        for (written, contents) in self.stores.clone().into_iter().rev() {
            if self.identical(Value::Slot(written), cell)? {
                return Ok(contents);
            }
        }
        let cell = self.operand(cell);
        let word = self.bench.machine.heap.field(self.word(cell), CONTENT);
        Ok(Value::Slot(self.compute(Operation::Load(cell), word)))
    }

    pub fn store(&mut self, cell: Value, contents: Value) {
        match self.resolve(cell) {
            // A cycle can be closed only by a store to a cell that has been allocated.
            Value::Virtual(at) if !self.reaches(contents, at) => {
                self.virtuals[at].fields[CONTENT] = contents
            }
            cell => {
                let Operand::Slot(slot) = self.operand(cell) else {
                    unreachable!("a cell is never pinned")
                };
                self.stores.retain(|&(written, _)| written != slot);
                self.stores.push((slot, contents));
            }
        }
    }

    /// Whether allocating a value would allocate a certain object.
    fn reaches(&self, value: Value, target: usize) -> bool {
        let (mut pending, mut is_seen) = (vec![value], vec![false; self.virtuals.len()]);
        while let Some(value) = pending.pop() {
            if let Value::Virtual(at) = value
                && self.virtuals[at].slot.is_none()
                && !std::mem::replace(&mut is_seen[at], true)
            {
                pending.extend_from_slice(&self.virtuals[at].fields);
            }
        }
        is_seen[target]
    }
}
