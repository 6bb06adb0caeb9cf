//! Surface trees: what the author wrote, with operators resolved and names not yet looked up.
//!
//! Both dialects give the same trees. A tree may be very deep, so recursion on one goes through
//! [`deeper`].

use crate::lf::{Connective, ConstId, Literal, Name, Sort};
use crate::limits::deeper;
use crate::source::Span;

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A bound variable, a constant or a free variable.
    Name(Name),
    /// A constant that the loader supplied, which no name can shadow.
    Constant(ConstId),
    /// `_`
    Hole,
    /// Only where its type is in use, and no declaration or binder has this spelling.
    Literal(Literal),
    Quotation(Box<Quotation>),
    /// `type`, `prop ord` and so on.
    Sort(Sort),
    /// The head is never an application, and there is at least one argument.
    App {
        head: Box<Expr>,
        arguments: Vec<Expr>,
    },
    /// `[x:A] M`
    Lam(Box<Binder>, Box<Expr>),
    /// `{x:A} B`
    Pi(Box<Binder>, Box<Expr>),
    /// `exists [x:A] B`
    Exists(Box<Binder>, Box<Expr>),
    /// `domain -> range`, or `range <- domain` if it is `backward`.
    Arrow {
        domain: Box<Expr>,
        range: Box<Expr>,
        backward: bool,
    },
    /// `term : ty`
    Ascribe {
        term: Box<Expr>,
        ty: Box<Expr>,
    },
    /// A connective with the operands that are written: `==` and `!=` have two, with no type.
    /// It is never `Exists`, which is above, or `Any`, which is a hole.
    Connective(Connective, Vec<Expr>),
}

/// `‹text›`: a term in the concrete syntax that a grammar declares.
#[derive(Clone, Debug)]
pub struct Quotation {
    pub text: Span,
    /// The terms inside it, each with its place in the source.
    pub holes: Vec<(std::ops::Range<usize>, Expr)>,
    /// The tree that it stands for, once its type is known.
    pub meaning: std::sync::OnceLock<Expr>,
}

#[derive(Clone, Debug)]
pub struct Binder {
    /// `_` if the variable has no name.
    pub name: Name,
    pub ty: Option<Expr>,
    pub span: Span,
}

/// `name : classifier.`, `name : classifier = definition.` or `name = definition.`
#[derive(Clone, Debug)]
pub struct Declared {
    /// `_` for an anonymous definition.
    pub name: Name,
    pub classifier: Option<Expr>,
    pub definition: Option<Expr>,
    pub span: Span,
}

/// A query, or one goal of a property.
#[derive(Clone, Debug)]
pub enum Question {
    /// A goal for proof search.
    Prove(Expr),
    /// A claim about traces. With no goal, every ending is accepted.
    Reach { start: Expr, goal: Option<Expr>, traces: Traces },
}

/// What a query claims of the traces from its start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Traces {
    /// `START ~>* GOAL`: one of them reaches the goal.
    #[default]
    Some,
    /// `START ~>! GOAL`: each ends, in a state that matches the goal.
    Every,
    /// `ends (START)`: each is finite.
    Finite,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    /// The head and arguments of an application; any other tree is a head with none.
    pub fn spine(&self) -> (&Expr, &[Expr]) {
        match &self.kind {
            ExprKind::App { head, arguments } => (head, arguments),
            _ => (self, &[]),
        }
    }

    /// The tree as the one operand of a connective that takes up no text of its own.
    pub(super) fn under(self, connective: Connective) -> Expr {
        let span = self.span.clone();
        Expr::new(ExprKind::Connective(connective, vec![self]), span)
    }

    pub fn into_kind(mut self) -> ExprKind {
        std::mem::replace(&mut self.kind, ExprKind::Hole)
    }
}

impl Clone for Expr {
    fn clone(&self) -> Expr {
        deeper(|| Expr::new(self.kind.clone(), self.span.clone()))
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        if !matches!(self.kind, ExprKind::Name(_) | ExprKind::Hole) {
            deeper(|| self.kind = ExprKind::Hole);
        }
    }
}
