//! The form of a plan: procedures that are decision trees, with straight-line code at each node.
//!
//! Invariants: along a path from a procedure's root each slot is written once, and its parameters
//! are the first slots. Nothing but allocation has an effect before a [`Step`], so a step can be
//! abandoned at any point and begun again.

use crate::lf::{ConstId, Intrinsic, Signature, Term};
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
    Token {
        predicate: ConstId,
        known: Vec<Option<Tag>>,
    },
    /// Proves a judgment that has at most one answer. It takes the inputs, and then the list of
    /// hypotheses if the plan has one, and returns the other arguments.
    Judgment(Moded),
    /// The same by the hypotheses of one more list alone.
    Assumed(Moded),
    /// Returns the normal form of a redex whose functions have these templates.
    Instance {
        redex: RedexId,
        templates: Vec<Tag>,
    },
    /// Proves the plan's goal, and returns the values of its variables.
    Query,

    /// Finds the answers of another procedure, or a token's steps, by backtracking. It also takes
    /// the frame to return to and the choice to fall back on.
    Search(ProcedureId),
    /// Takes an answer, a frame and a choice, and goes to the frame's [`Purpose::Resume`].
    Return {
        results: usize,
    },
    /// The same for a choice alone.
    Retry,
    Resume {
        frame: usize,
        event: Event,
    },

    /// Makes the next atom active in a run of joins.
    Agenda,
    /// Tries all the rules for an active atom at once. It takes the atom's place.
    Alone(ConstId),
    /// One turn of a loop over the partners of an active atom.
    Join {
        predicate: ConstId,
        occurrence: usize,
        stage: usize,
    },

    /// A way out: the token in focus is gone.
    Vacant,
    /// A way out: a search has an answer. The parameters are those of [`Purpose::Return`].
    Answer {
        results: usize,
    },
    /// A way out: a search has no more.
    Exhausted,
}

impl Purpose {
    /// Whether the procedure ends in steps, rather than returning to a caller.
    pub fn takes_steps(&self) -> bool {
        !matches!(
            self,
            Purpose::Judgment(_) | Purpose::Assumed(_) | Purpose::Instance { .. } | Purpose::Query
        )
    }

    /// Whether the procedure has no body, so that whoever follows the plan stops at it.
    pub fn is_exit(&self) -> bool {
        matches!(self, Purpose::Vacant | Purpose::Answer { .. } | Purpose::Exhausted)
    }

    /// For a judgment that is `%deterministic`, whether the procedure may obey that.
    pub fn commitment(&self, signature: &Signature) -> Option<bool> {
        let (Purpose::Judgment(moded) | Purpose::Assumed(moded)) = self else { return None };
        signature[moded.family].deterministic.then_some(moded.commits)
    }
}

/// A judgment with the arguments that a caller gives it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Moded {
    pub family: ConstId,
    pub inputs: Vec<bool>,
    /// The caller puts no demand on the outputs, so `%deterministic` may be obeyed.
    pub commits: bool,
}

impl Moded {
    pub fn given(&self) -> usize {
        self.inputs.iter().filter(|&&is_input| is_input).count()
    }
}

/// What a frame is resumed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    Returned {
        results: usize,
    },
    /// The call has returned, and has had or may have other answers.
    ReturnedOneOfMany {
        results: usize,
    },
    Retried,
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
    pub lookup: Lookup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lookup {
    /// The one atom with this key. Several are a doubt.
    Only,
    /// The key is the whole atom, and one copy of it is as good as another.
    Any,
    /// Given a place and then a key, the next atom that has been active and may have that key.
    Next,
    /// The atom in a place, whatever its predicate.
    At,
    /// The oldest atom that has not been active, whatever its predicate.
    Waiting,
}

#[derive(Clone, Debug)]
pub struct Block {
    /// Each operation with the slot that it fills.
    pub code: Vec<(usize, Operation)>,
    pub end: End,
    /// At a leaf, the rule or clause that it stands for.
    pub source: Option<ConstId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
    /// The header of a new cell with that name.
    Serial(usize),
    /// What a cell holds. Unlike a field, it differs from step to step.
    Load(Operand),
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
    /// Its results are an atom's place and the atom.
    Find(IndexId),
    /// A parameter occurs in a term.
    Occurs,
    /// Its result binds a parameter in a term, under one of [`super::Plan::binders`]. It always holds.
    Abstract(usize),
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
#[derive(Clone, Debug, PartialEq)]
pub struct Step<T = Operand> {
    /// For the left stack and the right one.
    pub edits: [Edit<T>; 2],
    pub changes: Vec<Change<T>>,
    /// How many fresh names it uses.
    pub names: usize,
    pub next: ProcedureId,
    pub arguments: Vec<T>,
}

impl<T: Copy> Step<T> {
    /// A step that does nothing but go on.
    pub fn jump(next: ProcedureId, arguments: Vec<T>) -> Step<T> {
        let edits = [(); 2].map(|()| Edit { pop: 0, push: Vec::new() });
        Step { edits, changes: Vec::new(), names: 0, next, arguments }
    }

    pub fn map<U>(&self, mut value: impl FnMut(T) -> U) -> Step<U> {
        let edit = |edit: &Edit<T>| Edit {
            pop: edit.pop,
            push: edit.push.iter().map(|&it| value(it)).collect(),
        };
        Step {
            edits: self.edits.each_ref().map(edit),
            changes: self.changes.iter().map(|change| change.map(&mut value)).collect(),
            names: self.names,
            next: self.next,
            arguments: self.arguments.iter().map(|&it| value(it)).collect(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Edit<T = Operand> {
    pub pop: usize,
    pub push: Vec<T>,
}

/// An effect on anything but the ordered atoms.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    Store {
        cell: T,
        value: T,
    },
    Tell {
        message: Message,
        word: T,
    },
}

/// What a search or a run of joins tells the machine, and about what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    /// A choice, whose call has given an answer that may not be its only one.
    Flag,
    /// The place of the oldest waiting atom.
    Activate,
    /// The place of each atom among a rule's premises, in their order.
    Used,
    /// Anything. An atom of the conclusion is there already.
    Kept,
    /// A rule that only adds facts. It has fired if one of them was new.
    Learned,
    /// A rule that has fired, and had no rival.
    Forced,
    /// Any other rule that has fired.
    Chosen,
}

impl Message {
    /// By discriminant.
    pub const ALL: [Message; 7] = {
        use Message::{Activate, Chosen, Flag, Forced, Kept, Learned, Used};
        [Flag, Activate, Used, Kept, Learned, Forced, Chosen]
    };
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
            Change::Store { cell, value: content } => {
                Change::Store { cell: value(cell), value: value(content) }
            }
            Change::Tell { message, word } => Change::Tell { message, word: value(word) },
        }
    }
}
