//! Declarations and directives, as they are written. A name in a directive is kept as its span.

use super::tree::{Binder, Declared, Expr};
use crate::lf::{Fixity, Modality, Mode};
use crate::source::Span;

/// What a file holds between two full stops.
#[derive(Debug)]
pub enum Statement {
    /// A declaration, a definition or an `%abbrev`.
    Declare(Declared),
    /// `%clause`
    Clause(Declared),
    /// `%infix`, `%prefix` or `%postfix`
    Fixity {
        name: Span,
        fixity: Fixity,
    },
    /// `%name`
    VariableName {
        family: Span,
        name: Span,
    },
    /// `%weight`
    Weight {
        factor: f32,
        rules: Vec<Span>,
    },
    Modes(Vec<Moded>),
    Deterministic {
        families: Vec<Span>,
    },
    /// `%solve name : goal.`, with the `%define name = term` lines before it.
    Solve {
        name: Span,
        goal: Expr,
        defines: Vec<Declared>,
    },
    /// `*` is `None`.
    Query {
        solutions: Option<u64>,
        tries: Option<u64>,
        query: Span,
    },
    Expect {
        verdict: Span,
        query: Span,
    },
    Property {
        name: Span,
        goals: Vec<Span>,
    },
    Operationalize(Operationalize),
    Effect(super::Effect),
    /// `%map`, `%set` or `%seq`
    Collection {
        keyword: Span,
        name: Span,
        types: Expr,
    },
    Use {
        name: Span,
    },
    Include {
        path: String,
    },
    /// `%theorem` declares a judgment, which clauses may go on to prove. Its binders have
    /// `modes`, and the first `implicit` of them are implicit arguments.
    Theorem {
        keyword: Span,
        judgment: Declared,
        implicit: usize,
        modes: Vec<Mode>,
    },
    /// Other metatheory.
    Skipped {
        keyword: Span,
    },
    Grammar(super::grammar::Directive),
    Sls(SlsDirective),
}

/// The mode of one judgment.
#[derive(Debug)]
pub enum Moded {
    /// `plus +M +N -P`
    Short { family: Span, modes: Vec<Mode> },
    /// `+{M:nat} -{N:nat} double M N`
    Full { binders: Vec<(Mode, Binder)>, atom: Expr },
}

/// `judgment ~> eval retn`
#[derive(Clone, Debug)]
pub struct Operationalize {
    pub judgment: Span,
    pub eval: Span,
    pub retn: Span,
}

#[derive(Debug)]
pub enum SlsDirective {
    /// `#mode`, for a predicate that is yet to be declared.
    Mode {
        predicate: Span,
        modes: Vec<Mode>,
    },
    /// The translation applies to what follows.
    Start(Translation),
    /// `#keyword stop.`
    Stop {
        keyword: Span,
    },
    Ignored {
        keyword: Span,
    },
}

#[derive(Clone, Debug)]
pub enum Translation {
    Operationalize(Vec<Operationalize>),
    Defunctionalize { cont: Span, frame: Span, modality: Modality },
    Destadd { dest: Span, right_only: Vec<Span> },
}

impl Translation {
    pub fn keyword(&self) -> &'static str {
        ["#operationalize", "#defunctionalize", "#destadd"][self.rank()]
    }

    /// Its place in the order in which translations build on one another.
    pub fn rank(&self) -> usize {
        match self {
            Translation::Operationalize(_) => 0,
            Translation::Defunctionalize { .. } => 1,
            Translation::Destadd { .. } => 2,
        }
    }
}
