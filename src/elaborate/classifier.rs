//! The first phase, on kinds, types and propositions: what each is, and whether it may stand there.

use super::approximate::{Approx, Form};
use super::names::Place;
use super::quote;
use super::resolve::Resolver;
use super::resolved::{Kind, NodeId};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Class, Connective, Modality, Sort};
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

fn misplaced(expr: &Expr, what: &str, help: &str) -> Halt {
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

    fn classifier(&mut self, expr: &'a Expr, role: Role) -> Result<Classifier, Halt> {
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

    fn formula(&mut self, kind: Kind<'a>, expr: &'a Expr, level: Level) -> Classifier {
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

    /// A mark changes only a nested rule. Elsewhere it must repeat what is declared.
    fn marked(
        &mut self,
        expr: &'a Expr,
        modality: Modality,
        inner: &'a Expr,
        role: Role,
    ) -> Result<Classifier, Halt> {
        let found = match role {
            Role::Type => self.classifier(inner, role)?,
            _ => self.proposition(inner, part_of(role))?,
        };
        let what = match found.level {
            Level::Rule => {
                let kind = Kind::Connective(Connective::Mark(modality), vec![found.node]);
                return Ok(self.formula(kind, expr, Level::Product));
            }
            Level::Atom(declared) if declared == modality => return Ok(found),
            Level::Type | Level::Condition if modality == Modality::Persistent => return Ok(found),
            Level::Atom(Modality::Ordered) => "marks an atom that is declared ordered",
            Level::Atom(Modality::Linear) => "marks an atom that is declared linear",
            Level::Atom(Modality::Affine) => "marks an atom that is declared affine",
            Level::Atom(Modality::Persistent) => "marks an atom that is declared persistent",
            _ => "marks something that is neither an atom nor a rule",
        };
        Err(misplaced(expr, what, "leave the mark out: its declaration fixes how an atom behaves"))
    }

    fn connective(
        &mut self,
        expr: &'a Expr,
        connective: Connective,
        operands: &'a [Expr],
        role: Role,
    ) -> Result<Classifier, Halt> {
        use Role::{Conclusion, Premise};
        let (roles, level) = match (connective, operands) {
            (Connective::Equal | Connective::Differ, [left, right]) => {
                let ty = self.tree.types.unknown();
                let kind =
                    Kind::Comparison(connective, self.term(left, ty)?, self.term(right, ty)?);
                return Ok(self.formula(kind, expr, Level::Condition));
            }
            (Connective::Not, [goal]) => {
                let kind = Kind::Connective(connective, vec![self.goal(goal)?.node]);
                return Ok(self.formula(kind, expr, Level::Condition));
            }
            (Connective::Left, _) if matches!(role, Role::Type | Premise) => {
                (&[Conclusion, Role::Goal][..], Level::Condition)
            }
            (Connective::Left | Connective::Right, _) => (&[Premise, Conclusion][..], Level::Rule),
            (Connective::Around, _) => (&[Premise, Premise, Conclusion][..], Level::Rule),
            (Connective::With, _) => (&[Conclusion, Conclusion][..], Level::Rule),
            _ => (&[part_of(role); 2][..], Level::Product),
        };
        let mut nodes = Vec::with_capacity(operands.len());
        for (operand, &role) in operands.iter().zip(roles) {
            nodes.push(self.proposition(operand, role)?.node);
        }
        Ok(self.formula(Kind::Connective(connective, nodes), expr, level))
    }

    /// A type family or a predicate, with its arguments.
    fn atom(&mut self, expr: &'a Expr, role: Role) -> Result<Classifier, Halt> {
        let (head, arguments) = expr.spine();
        let place = match role {
            Role::Declaration | Role::Type => Place::Term,
            Role::Premise => Place::Premise(arguments.len()),
            Role::Conclusion | Role::Goal => Place::State,
        };
        let (node, class) = self.application(expr, place)?;
        let top = self.tree_head(node);
        if let (Kind::Free(_), ExprKind::Name(name)) = (&self.tree[top].kind, &head.kind) {
            let error = self.undeclared(name, head);
            let message = format!("{error}, and a variable cannot be a type or a proposition");
            return Err(Diagnostic { message, ..error }.into());
        }
        let is_state = place != Place::Term;
        let expected = match self.tree.types.target(class).1 {
            sort @ (Form::Type | Form::Prop) => sort,
            _ if is_state => Form::Prop,
            _ => Form::Type,
        };
        let sort = self.tree.types.add(expected);
        self.agree(expr, class, sort)?;
        let erasure = self.erasure(node);
        let level = match (expected, &self.tree[top].kind) {
            (Form::Type, _) => Level::Type,
            (_, &Kind::Constant(id))
                if let Class::Predicate(modality) = self.signature[id].class()
                    && self.signature[id].definition.is_none() =>
            {
                Level::Atom(modality)
            }
            _ => Level::Product,
        };
        Ok(Classifier { node, level, erasure })
    }

    /// What is left of a type family without its arguments, lambdas and ascriptions.
    fn tree_head(&self, mut node: NodeId) -> NodeId {
        while let Kind::App(inner, _) | Kind::Lam(_, inner) | Kind::Ascribe(inner, _) =
            self.tree[node].kind
        {
            node = inner;
        }
        node
    }

    /// The approximate type that a type or type family stands for.
    fn erasure(&mut self, node: NodeId) -> Approx {
        let form = match &self.tree[self.tree_head(node)].kind {
            &Kind::Constant(id) => match &self.signature[id].definition {
                Some(definition) => return self.tree.types.erase(definition),
                None => Form::Family(id),
            },
            &Kind::TypeHole(ty) => return ty,
            &Kind::Arrow(domain, range) => {
                deeper(|| Form::Arrow(self.erasure(domain), self.erasure(range)))
            }
            Kind::Pi(binding, body) => {
                let (domain, body) = (binding.ty, *body);
                Form::Arrow(domain, deeper(|| self.erasure(body)))
            }
            _ => Form::Condition,
        };
        self.tree.types.add(form)
    }
}

/// The role of the parts of a product.
fn part_of(role: Role) -> Role {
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
