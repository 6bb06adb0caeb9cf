//! The form of a plan: procedures that are decision trees, with straight-line code at each node.
//!
//! Invariants: along a path from a procedure's root each slot is written once, and its parameters
//! are the first slots. Nothing but allocation has an effect before a [`Step`], so a step can be
//! abandoned at any point and begun again.

use crate::lf::{ConstId, Intrinsic, Term};
use crate::rewrite::compiled::word::{Tag, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ProcedureId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IndexId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RedexId(pub usize);

/// What a procedure is for. No two procedures have the same purpose.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// Takes the step of a token of this predicate. The parameters are the token's arguments, but
    /// one whose constructor is `known` is passed as its fields, and is built only if it is needed.
    Token { predicate: ConstId, known: Vec<Option<Tag>> },
    /// Proves a judgment. It takes the arguments that are `inputs`, and returns the others.
    /// `commits` says that the caller puts no demand on those, so `%deterministic` may be obeyed.
    Judgment { family: ConstId, inputs: Vec<bool>, commits: bool },
    /// Returns the normal form of a redex whose functions have these templates.
    Instance { redex: RedexId, templates: Vec<Tag> },
}

#[derive(Clone, Copy, Debug)]
pub struct Procedure {
    pub parameters: usize,
    pub results: usize,
    /// `None` until [`super::Plan::build`] is asked for it.
    pub body: Option<Body>,
}

#[derive(Clone, Copy, Debug)]
pub struct Body {
    pub root: BlockId,
    pub slots: usize,
}

/// A term of a rule that applies variables, such as `E V` or `[x] app (E x) V`.
#[derive(Clone, Debug)]
pub struct Redex {
    /// Over `Var(n)` for each operand.
    pub skeleton: Term,
    pub operands: usize,
    /// The operands that are applied.
    pub functions: Vec<usize>,
}

/// Finds the unordered atoms of a predicate by the arguments at some positions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub predicate: Tag,
    pub positions: Vec<usize>,
    /// The key is the whole atom, and one copy of it is as good as another.
    pub takes_any: bool,
}

#[derive(Clone, Debug)]
pub struct Block {
    /// Each operation with the slot that it fills.
    pub code: Vec<(usize, Operation)>,
    pub end: End,
    /// At a leaf, the rule or clause that it stands for.
    pub source: Option<ConstId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Slot(usize),
    /// A word that does not point into the heap.
    Word(Word),
}

/// The ordered atoms on one side of the token are a stack, whose top is next to the token.
/// An atom is its arguments, first to last, and then its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

#[derive(Clone, Debug)]
pub enum Operation {
    Field(Operand, usize),
    /// The word this far below the top.
    Peek(Side, usize),
    /// One of [`super::Plan::constants`].
    Constant(usize),
    /// A new object, which has at least one field.
    Node(Tag, Vec<Operand>),
    Reduce(RedexId, Vec<Operand>),
    /// The unused name this far past the first.
    Fresh(usize),
}

/// Something that holds or fails, and may have results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Equal,
    /// The two words are the same.
    Identical,
    /// Its arguments are the inputs, and its results the outputs.
    Builtin(Intrinsic),
    Call(ProcedureId),
    /// Its results are the place of the one atom with this key, and the atom. Several are a doubt.
    Find(IndexId),
}

#[derive(Clone, Debug)]
pub enum End {
    /// On the low half of a word. The cases are sorted.
    Switch {
        on: Operand,
        cases: Vec<(Tag, BlockId)>,
        otherwise: BlockId,
    },
    /// If the test holds, its results are in the slots from `results` on.
    Branch {
        test: Test,
        arguments: Vec<Operand>,
        results: usize,
        yes: BlockId,
        no: BlockId,
    },
    Step(Box<Step>),
    Return(Vec<Operand>),
    TailCall(ProcedureId, Vec<Operand>),
    /// No rule or clause applies.
    Fail,
    /// The goal may match, several rules or clauses apply, or one applies that has no plan.
    Doubt,
}

impl End {
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            End::Switch { cases, otherwise, .. } => {
                cases.iter().map(|case| case.1).chain([*otherwise]).collect()
            }
            End::Branch { yes, no, .. } => vec![*yes, *no],
            _ => Vec::new(),
        }
    }
}

/// The effect of one rule.
#[derive(Clone, Debug)]
pub struct Step<T = Operand> {
    /// For the left stack and the right one.
    pub edits: [Edit<T>; 2],
    pub changes: Vec<Change<T>>,
    /// How many fresh names it uses.
    pub names: usize,
    pub next: ProcedureId,
    pub arguments: Vec<T>,
}

#[derive(Clone, Debug)]
pub struct Edit<T = Operand> {
    pub pop: usize,
    pub push: Vec<T>,
}

/// An effect on the unordered atoms.
#[derive(Clone, Copy, Debug)]
pub enum Change<T = Operand> {
    Remove {
        place: T,
    },
    Replace {
        place: T,
        atom: T,
    },
    Add {
        atom: T,
    },
    /// For a persistent atom, with an index on all of its arguments.
    AddOnce {
        index: IndexId,
        atom: T,
    },
}

impl<T: Copy> Change<T> {
    #[inline]
    pub fn map<U>(self, mut value: impl FnMut(T) -> U) -> Change<U> {
        match self {
            Change::Remove { place } => Change::Remove { place: value(place) },
            Change::Replace { place, atom } => {
                Change::Replace { place: value(place), atom: value(atom) }
            }
            Change::Add { atom } => Change::Add { atom: value(atom) },
            Change::AddOnce { index, atom } => Change::AddOnce { index, atom: value(atom) },
        }
    }
}
