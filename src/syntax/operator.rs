//! Operators: how tightly each binds, and the tree that it makes of its operands.

use super::tree::{Binder, Expr, ExprKind};
use crate::lf::{Connective, Modality};
use crate::source::Span;

/// Precedence, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Binder,
    Ascription,
    With,
    Arrow,
    /// The `\x.` of SLS.
    Lambda,
    Fuse,
    Mark,
    Equation,
    Declared(u32),
    Application,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantifier {
    Lam,
    Pi,
    Exists,
}

/// The tree that an operator makes of its operands.
pub(super) enum Build {
    Apply,
    /// The constant that the operator spells, applied.
    Constant,
    Ascribe,
    Arrow {
        backward: bool,
    },
    Connective(Connective),
    /// `premise >-> conclusion` or `->>`, perhaps written backward or with a mark on the premise.
    Implication {
        connective: Connective,
        backward: bool,
        mark: Option<Modality>,
    },
    Bind {
        quantifier: Quantifier,
        binder: Box<Binder>,
        must_occur: bool,
    },
}

pub(super) struct Operator {
    pub level: Level,
    pub build: Build,
    pub span: Span,
}

impl Operator {
    pub fn applied(self, operands: Vec<Expr>) -> ExprKind {
        if let Build::Connective(connective) = self.build {
            return ExprKind::Connective(connective, operands);
        }
        let head = Box::new(Expr::new(ExprKind::Name(self.span.text().into()), self.span));
        ExprKind::App { head, arguments: operands }
    }

    pub fn unary(self, operand: Expr) -> ExprKind {
        match self.build {
            Build::Bind { quantifier, binder, .. } => match quantifier {
                Quantifier::Lam => ExprKind::Lam(binder, Box::new(operand)),
                Quantifier::Pi => ExprKind::Pi(binder, Box::new(operand)),
                Quantifier::Exists => ExprKind::Exists(binder, Box::new(operand)),
            },
            _ => self.applied(vec![operand]),
        }
    }

    pub fn binary(self, left: Expr, right: Expr) -> ExprKind {
        let in_order = |backward, left, right| if backward { (right, left) } else { (left, right) };
        match self.build {
            Build::Ascribe => ExprKind::Ascribe { term: Box::new(left), ty: Box::new(right) },
            Build::Arrow { backward } => {
                let (domain, range) = in_order(backward, left, right);
                ExprKind::Arrow { domain: Box::new(domain), range: Box::new(range), backward }
            }
            Build::Implication { connective, backward, mark } => {
                let (premise, conclusion) = in_order(backward, left, right);
                let premise = match mark {
                    Some(modality) => premise.under(Connective::Mark(modality)),
                    None => premise,
                };
                ExprKind::Connective(connective, vec![premise, conclusion])
            }
            _ => self.applied(vec![left, right]),
        }
    }
}
