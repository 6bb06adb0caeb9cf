//! Rules and clauses as instructions for a machine that backtracks.
//!
//! Each use of a clause has a frame of slots, the first of which hold its inputs. A slot is written
//! by one instruction, and read only by later ones, so going back to a choice has nothing to undo.

use std::sync::atomic::AtomicBool;

use rustc_hash::FxHashMap;

use super::Value;
use crate::lf::{Primitive, VarId};

pub type Slot = usize;
pub type ProcedureId = usize;
pub type StageId = usize;

/// A frame begins with its caller's frame and the address of the call.
pub const FIRST_INPUT: Slot = 2;

#[derive(Clone, Copy)]
pub enum Operand {
    Slot(Slot),
    Constant(Value),
}

pub enum Op {
    /// Fails unless `from` is a node with this header. Its fields go to the slots from `to` on.
    Unpack {
        from: Operand,
        header: Value,
        to: Slot,
    },
    Build {
        header: Value,
        fields: Box<[Operand]>,
        to: Slot,
    },
    /// Fails unless the two are equal, or else unless they differ.
    Compare {
        left: Operand,
        right: Operand,
        wants_equal: bool,
    },
    Compute {
        primitive: Primitive,
        left: Operand,
        right: Operand,
        to: Slot,
    },
    /// Its outputs go to the slots from `to` on.
    Call {
        procedure: ProcedureId,
        inputs: Box<[Operand]>,
        to: Slot,
    },
    Return {
        outputs: Box<[Operand]>,
    },
    /// Begins a `not`: a failure goes on at `after`. It notes the number of choices in `mark`.
    Suppose {
        mark: Slot,
        after: usize,
    },
    /// The goal under the `not` is proved: drops the choices since, and fails.
    Refute {
        mark: Slot,
    },
    Fail,
    /// What comes next has no code.
    Decline,
}

pub struct Clause {
    pub address: usize,
    pub slots: usize,
    /// Inputs with the root that each must have: a header, or a value that is no node.
    pub guards: Vec<(Slot, Value)>,
}

/// The clauses of a judgment, for one set of known arguments.
#[derive(Default)]
pub struct Procedure {
    pub clauses: Vec<Clause>,
    /// Where there are many: an input that they all guard, and the first clause for each root.
    pub index: Option<(Slot, FxHashMap<Value, usize>)>,
    /// With an index, the next clause that wants the same root.
    pub successors: Vec<usize>,
}

/// The part of a rule from one atom among its premises up to the next. Its inputs are the atom and
/// the values of `known`.
pub struct Stage {
    pub rule: usize,
    /// How many premises come before the atom.
    pub met: usize,
    pub known: Vec<VarId>,
    pub procedure: ProcedureId,
    /// Whether its side conditions have nothing to find out, so that one proof is enough.
    pub is_test: bool,
    pub next: Next,
    /// Set once it has run out of steps, which it would probably do again.
    pub is_spent: AtomicBool,
}

/// What the outputs of a stage are.
#[derive(Clone, Copy)]
pub enum Next {
    /// The known values of this stage. If they decide an unordered atom that it needs, that follows.
    Stage(StageId),
    /// The atoms of the conclusion, of which so many at the front are ordered.
    Conclusion { ordered: usize },
}

#[derive(Default)]
pub struct Code {
    pub(super) ops: Vec<Op>,
    pub(super) procedures: Vec<Procedure>,
    pub stages: Vec<Stage>,
    /// By rule, the stage of its first premise, if that is an atom.
    pub starts: Vec<Option<StageId>>,
}
