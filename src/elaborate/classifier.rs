//! The first phase, on kinds, types and propositions: what each is, and whether it may stand there.

use super::approximate::{Approx, Form};
use super::quote;
use super::resolve::Resolver;
use super::resolved::{Kind, NodeId};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Connective, Modality, Sort};
use crate::limits::deeper;
use crate::syntax::{Binder, Expr, ExprKind};

/// The place in which a classifier stands. It decides how `>->`, `_` and shared names are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// After the colon of a declaration, where `>->` makes a rule.
    Declaration,
    /// A type, or a goal for proof search, where `>->` asks for a trace.
    Type,
    /// What a rule needs in order to fire.
    Premise,
    /// What a rule yields, or the start of a trace.
    Conclusion,
    /// A pattern for states.
    Goal,
}

/// What a classifier turns out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Kind,
    /// A type or a judgment.
    Type,
    /// `==`, `!=`, `not` or a trace, which hold or fail but have no constants.
    Condition,
    /// An atom of the state.
    Atom(Modality),
    /// `*`, `one` or `exists`.
    Product,
    Rule,
}

#[derive(Clone, Copy)]
pub struct Classifier {
    pub node: NodeId,
    pub level: Level,
    pub erasure: Approx,
}

pub fn misplaced(expr: &Expr, what: &str, help: &str) -> Halt {
    Diagnostic::new(format!("{} {what}", quote(&expr.span))).at(expr.span.clone()).help(help).into()
}

impl<'a> Resolver<'a> {
    /// The classifier of a declared constant.
    pub fn declared(&mut self, expr: &'a Expr) -> Result<Classifier, Halt> {
        let found = self.classifier(expr, Role::Declaration)?;
        match found.level {
            Level::Atom(_) => Err(misplaced(
                expr,
                "is an atom of the state, which no constant can prove",
                "write a rule that yields it: `PREMISES >-> ATOM`",
            )),
            Level::Condition => Err(misplaced(
                expr,
                "ends in a built-in condition, which no clause can prove",
                "the head of a clause is a declared judgment",
            )),
            _ => Ok(found),
        }
    }

    /// The type of a variable.
    pub fn ty(&mut self, expr: &'a Expr) -> Result<Classifier, Halt> {
        let found = self.goal(expr)?;
        if found.level == Level::Condition {
            return Err(misplaced(expr, "is a condition, not a type", "write `CONDITION -> …`"));
        }
        Ok(found)
    }

    pub fn type_or_kind(&mut self, expr: &'a Expr) -> Result<Classifier, Halt> {
        let found = self.classifier(expr, Role::Type)?;
        if found.level != Level::Kind {
            expect_goal(expr, found.level)?;
        }
        Ok(found)
    }

    /// A goal for proof search.
    pub fn goal(&mut self, expr: &'a Expr) -> Result<Classifier, Halt> {
        let found = self.classifier(expr, Role::Type)?;
        expect_goal(expr, found.level)?;
        Ok(found)
    }

    /// One side of a rule or of a trace, or a part of such a side.
    pub fn proposition(&mut self, expr: &'a Expr, role: Role) -> Result<Classifier, Halt> {
        let found = self.classifier(expr, role)?;
        let is_equation = matches!(expr.kind, ExprKind::Connective(Connective::Equal, _));
        match (found.level, role) {
            (Level::Kind, _) => Err(misplaced(expr, "is a kind", "a proposition is expected here")),
            (Level::Type | Level::Condition, Role::Conclusion) if !is_equation => Err(misplaced(
                expr,
                "is proved by search, so a state cannot hold it",
                "a state holds predicates that are declared `… -> prop ord`, `lin`, `aff` or `pers`",
            )),
            (Level::Rule, Role::Premise) => Err(misplaced(
                expr,
                "is a rule, so it cannot be a premise",
                "a nested rule stands in a conclusion",
            )),
            _ => Ok(found),
        }
    }

    /// A type or proposition that stands where a term could, as in the body of a definition.
    pub fn classifier_of(
        &mut self,
        expr: &'a Expr,
        role: Role,
        expected: Approx,
    ) -> Result<NodeId, Halt> {
        let found = self.classifier(expr, role)?;
        let class = self.tree.types.add(match found.level {
            Level::Kind => {
                return Err(misplaced(expr, "is a kind", "a kind stands only after a colon"));
            }
            Level::Type | Level::Condition => Form::Type,
            Level::Atom(_) | Level::Product | Level::Rule => Form::Prop,
        });
        self.agree(expr, class, expected)?;
        Ok(found.node)
    }

    pub fn classifier(&mut self, expr: &'a Expr, role: Role) -> Result<Classifier, Halt> {
        self.budget.tick()?;
        deeper(|| match &expr.kind {
            ExprKind::Sort(sort) => {
                let form = if *sort == Sort::Type { Form::Type } else { Form::Prop };
                Ok(self.classified(Kind::Sort(*sort), expr, Level::Kind, form))
            }
            ExprKind::Hole if role == Role::Goal => {
                Ok(self.formula(Kind::Connective(Connective::Any, vec![]), expr, Level::Product))
            }
            ExprKind::Hole if matches!(role, Role::Premise | Role::Conclusion) => Err(misplaced(
                expr,
                "stands for a stretch of the state only in a goal",
                "write the atoms out, or `one` for none",
            )),
            ExprKind::Hole => {
                let erasure = self.tree.types.unknown();
                let node = self.tree.add(Kind::TypeHole(erasure), &expr.span);
                Ok(Classifier { node, level: Level::Type, erasure })
            }
            ExprKind::Pi(binder, body) => self.quantified(expr, binder, body, role),
            ExprKind::Exists(binder, body) => {
                let binding = self.binding(binder)?;
                let body = self.under(&binding, |this| this.proposition(body, part_of(role)))?;
                Ok(self.formula(Kind::Exists(binding, body.node), expr, Level::Product))
            }
            ExprKind::Arrow { domain, range, backward } => {
                self.arrow(expr, [domain, range], *backward, role)
            }
            ExprKind::Connective(Connective::Mark(modality), operands)
                if let [inner] = &operands[..] =>
            {
                self.marked(expr, *modality, inner, role)
            }
            ExprKind::Connective(connective, operands) => {
                self.connective(expr, *connective, operands, role)
            }
            _ => self.atom(expr, role),
        })
    }

    fn classified(
        &mut self,
        kind: Kind<'a>,
        expr: &'a Expr,
        level: Level,
        form: Form,
    ) -> Classifier {
        let (node, erasure) = (self.tree.add(kind, &expr.span), self.tree.types.add(form));
        Classifier { node, level, erasure }
    }

    pub fn formula(&mut self, kind: Kind<'a>, expr: &'a Expr, level: Level) -> Classifier {
        self.classified(kind, expr, level, Form::Condition)
    }

    fn quantified(
        &mut self,
        expr: &'a Expr,
        binder: &'a Binder,
        body: &'a Expr,
        role: Role,
    ) -> Result<Classifier, Halt> {
        let binding = self.binding(binder)?;
        let role = if role == Role::Premise { Role::Type } else { role };
        let inner = self.under(&binding, |this| this.classifier(body, role))?;
        let level = match (inner.level, role) {
            (Level::Atom(_) | Level::Product, Role::Conclusion | Role::Goal) => {
                let help =
                    "`{x}` makes a variable local to a rule; `exists [x]` makes a fresh name";
                return Err(misplaced(body, "is no rule, so `{…}` cannot stand before it", help));
            }
            (level, _) => level,
        };
        let form = Form::Arrow(binding.ty, inner.erasure);
        Ok(self.classified(Kind::Pi(binding, inner.node), expr, level, form))
    }

    fn arrow(
        &mut self,
        expr: &'a Expr,
        [domain, range]: [&'a Expr; 2],
        backward: bool,
        role: Role,
    ) -> Result<Classifier, Halt> {
        let role = if role == Role::Premise { Role::Type } else { role };
        let (from, to) = if backward {
            let to = self.classifier(range, role)?;
            (self.classifier(domain, Role::Type)?, to)
        } else {
            (self.classifier(domain, Role::Type)?, self.classifier(range, role)?)
        };
        match (from.level, to.level) {
            (Level::Type | Level::Condition | Level::Atom(_), Level::Rule | Level::Product) => {
                return Ok(self.formula(Kind::Guarded(from.node, to.node), expr, Level::Rule));
            }
            (_, Level::Atom(_)) if role != Role::Type => {
                let help = "rewriting rules are written with `>->`";
                return Err(misplaced(range, "is an atom of the state, not a judgment", help));
            }
            (Level::Condition, Level::Kind) => {
                return Err(misplaced(domain, "is a condition", "a family is indexed by terms"));
            }
            // As in SLS, an atom of the state may be assumed, and then proved from the assumptions.
            (Level::Atom(_), level) if level != Level::Kind => {}
            (level, _) => expect_goal(domain, level)?,
        }
        let form = Form::Arrow(from.erasure, to.erasure);
        Ok(self.classified(Kind::Arrow(from.node, to.node), expr, to.level, form))
    }
}

/// The role of the parts of a product.
pub fn part_of(role: Role) -> Role {
    match role {
        Role::Declaration => Role::Conclusion,
        Role::Type => Role::Premise,
        role => role,
    }
}

fn expect_goal(expr: &Expr, level: Level) -> Result<(), Halt> {
    let (what, help) = match level {
        Level::Type | Level::Condition => return Ok(()),
        Level::Kind => ("is a kind, but a type is expected here", "LF has no variables for types"),
        Level::Atom(_) => (
            "is an atom of the state, which proof search cannot prove",
            "to ask for a trace, write `START >-> GOAL`; in a query, `START ~>* GOAL`",
        ),
        Level::Product | Level::Rule => (
            "is a proposition about states, but a type or a judgment is expected here",
            "give a clause its premises one by one: `HEAD <- FIRST <- SECOND`",
        ),
    };
    Err(misplaced(expr, what, help))
}
