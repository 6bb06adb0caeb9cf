//! What a procedure may compute, as a graph in which equal computations are one node.
//!
//! Rules that test the same thing therefore share the test, and a value is computed only on the
//! paths that need it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::code::{ProcedureId, RedexId, Side, Step, Test};
use crate::lf::ConstId;
use crate::rewrite::compiled::word::{Tag, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ValueId(pub usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Parameter(usize),
    Word(Word),
    Constant(usize),
    Field(ValueId, usize),
    Peek(Side, usize),
    Node(Tag, Vec<ValueId>),
    Reduce(RedexId, Vec<ValueId>),
    Fresh(usize),
    Serial(usize),
    Load(ValueId),
    Test(Test, Vec<ValueId>),
    /// A result of a test that held.
    Result(ValueId, usize),
}

/// The empty list of hypotheses.
pub const NO_HYPOTHESES: Value = Value::Word(Word(1));

#[derive(Default)]
pub struct Values {
    all: IndexSet<Value, FxBuildHasher>,
    /// Calls may have several answers, so two alike in one row are different values.
    pub backtracks: bool,
    /// Conjunctions of guards under which no row may win.
    pub hazards: IndexSet<Vec<Guard>, FxBuildHasher>,
}

impl Values {
    pub fn for_backtracking() -> Values {
        Values { backtracks: true, ..Values::default() }
    }

    /// The procedure that a guard calls, with its arguments.
    pub fn call(&self, guard: Guard) -> Option<(ProcedureId, &[ValueId])> {
        let Guard::Holds(test, _) = guard else { return None };
        let Value::Test(Test::Call(callee), arguments) = &self[test] else { return None };
        Some((*callee, arguments))
    }

    pub fn add(&mut self, value: Value) -> ValueId {
        let value = match value {
            Value::Node(tag, fields) if fields.is_empty() => Value::Word(Word::new(tag, 0)),
            Value::Field(of, position) if let Value::Node(_, fields) = &self[of] => {
                return fields[position];
            }
            value => value,
        };
        ValueId(self.all.insert_full(value).0)
    }

    /// The value's tag and fields, if they are known before the run.
    pub fn known(&self, id: ValueId) -> Option<(Tag, &[ValueId])> {
        match &self[id] {
            Value::Node(tag, fields) => Some((*tag, fields)),
            Value::Word(word) if !word.is_immediate() && word.tag() != Tag::FRESH => {
                Some((word.tag(), &[]))
            }
            _ => None,
        }
    }
}

impl std::ops::Index<ValueId> for Values {
    type Output = Value;

    fn index(&self, id: ValueId) -> &Value {
        &self.all[id.0]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    Is(ValueId, Tag),
    /// A [`Value::Test`], and whether it must hold or fail.
    Holds(ValueId, bool),
}

/// One rule or clause: it applies when all its guards pass. Each guard may rely on those before it.
pub struct Row {
    pub guards: Vec<Guard>,
    pub outcome: Outcome,
    pub source: Option<ConstId>,
}

impl Row {
    pub fn doubt(guards: Vec<Guard>) -> Row {
        Row { guards, outcome: Outcome::Doubt, source: None }
    }
}

pub enum Outcome {
    Step(Step<ValueId>),
    Return(Vec<ValueId>),
    Doubt,
}
