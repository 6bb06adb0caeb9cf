//! The second phase: builds canonical terms, and makes their indices agree by unification.
//!
//! Invariant: approximate types agree already, so no unknown stands for a type, every function
//! has a `{x:A}` for its type, and substitution ends even while constraints are postponed.
//! Each step leaves the context as it found it, after an error too.

use rustc_hash::FxHashMap;

use super::approximate::{Approx, Form};
use super::context::{Context, Function};
use super::inspect::Probe;
use super::names::Convention;
use super::quote;
use super::resolved::{Binding, Kind, NodeId, Resolved};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::unify::Unifier;
use crate::lf::{Connective, Head, Modality, Name, Shape, Signature, Sort, Spine, Term, VarId};
use crate::limits::{Budget, deeper};
use crate::source::Span;

pub struct Elaborator<'a> {
    pub signature: &'a Signature,
    pub budget: &'a Budget,
    pub tree: &'a Resolved<'a>,
    convention: Convention,
    pub unifier: Unifier,
    pub context: Context<'a>,
    /// The head and type of each free variable that was met. It is rigid in a declaration, which
    /// must hold for all its values, and a unification variable in a query.
    pub free: Vec<Option<(Head, Term)>>,
    /// For a unification variable that stands for an implicit argument, that argument's name.
    pub hints: FxHashMap<Head, Name>,
    /// The place of each equation between types, by its label.
    pub equations: Vec<&'a Span>,
    /// Whether an application gets its expected type before its arguments are checked. An error
    /// then lies at the step of a derivation that does not fit, and not at the root.
    pub is_top_down: bool,
    pub probe: Option<Probe>,
}

impl<'a> Elaborator<'a> {
    pub fn new(
        signature: &'a Signature,
        tree: &'a Resolved<'a>,
        convention: Convention,
        budget: &'a Budget,
    ) -> Self {
        let (unifier, hints, equations) = Default::default();
        let context = Context::new(signature, &tree.types);
        let free = vec![None; tree.free.len()];
        Elaborator {
            signature,
            budget,
            tree,
            convention,
            unifier,
            context,
            free,
            hints,
            equations,
            is_top_down: false,
            probe: None,
        }
    }

    /// Γ ⊢ node ⇐ ty
    pub fn check(&mut self, node: NodeId, ty: &Term) -> Result<Term, Halt> {
        let tree = self.tree;
        deeper(|| match (&tree[node].kind, ty.shape()) {
            (Kind::Lam(binding, body), Shape::Pi { domain, body: range, .. }) => {
                if let Some(annotation) = binding.annotation {
                    let written = self.classifier(annotation)?;
                    self.equate(&written, domain, binding.span)?;
                }
                self.observe(binding, domain);
                let body = self.under(binding.name, domain, |this| this.check(*body, range))?;
                Ok(Term::lam(binding.name.clone(), body))
            }
            (Kind::Hole(_), _) => Ok(self.context.hole(&mut self.unifier, ty)),
            (_, Shape::Sort(_)) => self.classifier(node),
            (kind, _) => {
                let (term, found) = match kind {
                    Kind::App(head, arguments) if self.is_top_down => {
                        self.application(*head, arguments, Some((ty, tree[node].span)))?
                    }
                    _ => self.infer(node)?,
                };
                self.equate(&found, ty, tree[node].span)?;
                Ok(term)
            }
        })
    }

    /// A kind, type or proposition.
    pub fn classifier(&mut self, node: NodeId) -> Result<Term, Halt> {
        Ok(self.infer(node)?.0)
    }

    /// Γ ⊢ node ⇒ ty. What it gives as the class of a kind means nothing.
    pub fn infer(&mut self, node: NodeId) -> Result<(Term, Term), Halt> {
        self.budget.tick()?;
        let (tree, span) = (self.tree, self.tree[node].span);
        deeper(|| match &tree[node].kind {
            Kind::Constant(_) | Kind::Bound(_) | Kind::Free(_) => self.application(node, &[], None),
            Kind::App(head, arguments) => match (&tree[*head].kind, &arguments[..]) {
                (Kind::Lam(binding, body), [argument]) => self.redex(binding, *body, *argument),
                _ => self.application(*head, arguments, None),
            },
            Kind::Hole(ty) => {
                let ty = self.refine(*ty, span)?;
                Ok((self.context.hole(&mut self.unifier, &ty), ty))
            }
            Kind::TypeHole(ty) => Ok((self.refine(*ty, span)?, Term::sort(Sort::Type))),
            Kind::Collection(collection, nodes) => self.collection(collection, nodes),
            Kind::Literal(value, ty) => Ok((value.clone(), Term::constant(*ty, []))),
            Kind::Sort(sort) => Ok((Term::sort(*sort), Term::sort(*sort))),
            Kind::Lam(binding, body) => {
                let (name, domain, (body, range)) = self.abstraction(binding, *body)?;
                Ok((Term::lam(name.clone(), body), Term::pi(name, domain, range)))
            }
            Kind::Pi(binding, body) => {
                let (name, domain, (body, class)) = self.abstraction(binding, *body)?;
                Ok((Term::quantifier(name, domain, body), class))
            }
            Kind::Exists(binding, body) => {
                let (name, domain, (body, _)) = self.abstraction(binding, *body)?;
                Ok(proposition(Term::connective(
                    Connective::Exists,
                    [domain, Term::lam(name, body)],
                )))
            }
            Kind::Arrow(domain, range) => {
                let domain = self.classifier(*domain)?;
                self.context.enter(None);
                let inferred = self.infer(*range);
                self.context.leave();
                let (range, class) = inferred?;
                Ok((Term::pi("x".into(), domain, range), class))
            }
            Kind::Guarded(premise, rule) => {
                Ok(proposition(guard(&self.classifier(*premise)?, &self.classifier(*rule)?)))
            }
            Kind::Ascribe(term, ty) => {
                let ty = self.classifier(*ty)?;
                Ok((self.check(*term, &ty)?, ty))
            }
            Kind::Comparison(connective, left, right) => {
                let (left, ty) = self.infer(*left)?;
                let right = self.check(*right, &ty)?;
                Ok((Term::connective(*connective, [ty, left, right]), Term::sort(Sort::Type)))
            }
            Kind::Connective(connective, operands) => {
                let operands = operands.iter().map(|operand| self.classifier(*operand));
                let term = Term::connective(*connective, operands.collect::<Result<Spine, _>>()?);
                Ok(match connective {
                    Connective::Not => (term, Term::sort(Sort::Type)),
                    _ => proposition(term),
                })
            }
        })
    }

    fn abstraction(
        &mut self,
        binding: &Binding,
        body: NodeId,
    ) -> Result<(Name, Term, (Term, Term)), Halt> {
        let domain = match binding.annotation {
            Some(annotation) => self.classifier(annotation)?,
            None => self.refine(binding.ty, binding.span)?,
        };
        self.observe(binding, &domain);
        let body = self.under(binding.name, &domain, |this| this.infer(body))?;
        Ok((binding.name.clone(), domain, body))
    }

    fn under<T>(&mut self, name: &Name, ty: &Term, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.context.enter(Some((name, ty)));
        let result = inside(self);
        self.context.leave();
        result
    }

    /// If a type is `expected` at a place, the result gets it as soon as the arguments that it
    /// depends on are known.
    fn application(
        &mut self,
        head: NodeId,
        arguments: &[NodeId],
        mut expected: Option<(&Term, &'a Span)>,
    ) -> Result<(Term, Term), Halt> {
        let (function, ty, implicit) = self.function(head)?;
        let (mut spine, mut rest) = (Spine::new(), &ty);
        for argument in std::iter::repeat_n(None, implicit).chain(arguments.iter().map(Some)) {
            if let Some((due, span)) = expected
                && let Some(result) = constant_range(rest, implicit + arguments.len() - spine.len())
            {
                self.equate(&result.instantiate(&spine), due, span)?;
                expected = None;
            }
            let Shape::Pi { name, domain, body } = rest.shape() else {
                let span = self.tree[head].span;
                let message = format!("{} is given too many arguments", quote(span));
                return Err(Diagnostic::new(message).at(span.clone()).into());
            };
            let domain = domain.instantiate(&spine);
            spine.push(match argument {
                Some(&argument) => self.check(argument, &domain)?,
                None => self.implicit_argument(name, &domain),
            });
            rest = body;
        }
        let ty = rest.instantiate(&spine);
        Ok((function.apply(&spine, &ty), ty))
    }

    /// `([x] body) argument`, with the argument put for `x` as the body is built. Substituting
    /// afterwards would copy what a nest of such redexes shares.
    fn redex(
        &mut self,
        binding: &Binding,
        body: NodeId,
        argument: NodeId,
    ) -> Result<(Term, Term), Halt> {
        let (value, ty) = match binding.annotation {
            Some(annotation) => {
                let ty = self.classifier(annotation)?;
                (self.check(argument, &ty)?, ty)
            }
            None => self.infer(argument)?,
        };
        self.observe(binding, &ty);
        self.context.define(value, ty);
        let result = self.infer(body);
        self.context.undefine();
        result
    }

    fn implicit_argument(&mut self, name: &Name, ty: &Term) -> Term {
        let hole = self.context.hole(&mut self.unifier, ty);
        self.hints.extend(hole.under_lambdas().1.as_app().map(|(head, _)| (head, name.clone())));
        hole
    }

    /// The function, its type, and how many of its arguments are implicit.
    fn function(&mut self, node: NodeId) -> Result<(Function, Term, usize), Halt> {
        let (function, ty) = match self.tree[node].kind {
            Kind::Constant(id) => {
                let declaration = &self.signature[id];
                let function = match &declaration.definition {
                    Some(definition) => Function::Canonical(definition.clone()),
                    None => Function::Head(Head::Const(id)),
                };
                return Ok((function, declaration.classifier.clone(), declaration.implicit));
            }
            Kind::Bound(position) => self.context.variable(position),
            Kind::Free(position) => {
                self.free_variable(position).map(|(head, ty)| (Function::Head(head), ty))?
            }
            _ => self.infer(node).map(|(term, ty)| (Function::Canonical(term), ty))?,
        };
        Ok((function, ty, 0))
    }

    fn free_variable(&mut self, position: usize) -> Result<(Head, Term), Halt> {
        if let Some(known) = &self.free[position] {
            return Ok(known.clone());
        }
        // It is bound outside everything, so its type sees no binder.
        let empty = Context::new(self.signature, &self.tree.types);
        let (free, context) =
            (&self.tree.free[position], std::mem::replace(&mut self.context, empty));
        let ty = self.refine(free.ty, free.span);
        self.context = context;
        let ty = ty?;
        let head = match self.convention {
            Convention::Declaration => Head::Var(VarId(position as u32)),
            Convention::Query => Head::Meta(self.unifier.fresh(Some(ty.clone()))),
        };
        Ok(self.free[position].insert((head, ty)).clone())
    }

    /// The most general type with this approximation. `span` holds what has the type.
    fn refine(&mut self, ty: Approx, span: &Span) -> Result<Term, Halt> {
        self.budget.tick()?;
        match self.tree.types.form(ty) {
            Form::Arrow(domain, range) => deeper(|| {
                let (name, domain) = (Name::from("x"), self.refine(domain, span)?);
                let range = self.under(&name, &domain, |this| this.refine(range, span))?;
                Ok(Term::pi(name, domain, range))
            }),
            Form::Family(family) => {
                let kind = &self.signature[family].classifier;
                let (indices, _) = self.context.holes(&mut self.unifier, kind);
                Ok(Term::constant(family, indices))
            }
            _ => Err(Diagnostic::new(format!("nothing here fixes the type of {}", quote(span)))
                .at(span.clone())
                .help("state it, as in `[x:exp] …`, `{x:exp} …` or `(X : exp)`")
                .into()),
        }
    }
}

/// The type of a function's result after `count` arguments, if it depends on none of them.
fn constant_range(mut ty: &Term, count: usize) -> Option<Term> {
    for _ in 0..count {
        let Shape::Pi { body, .. } = ty.shape() else { return None };
        ty = body;
    }
    let is_constant = (0..count as u32).all(|index| !ty.mentions_bound(index));
    // The binders are not used, so any terms will do for them.
    is_constant.then(|| ty.instantiate(&vec![ty.clone(); count]))
}

fn proposition(term: Term) -> (Term, Term) {
    (term, Term::sort(Sort::Prop(Modality::Ordered)))
}

/// The rule with one more premise, which is met after its own.
fn guard(premise: &Term, rule: &Term) -> Term {
    let extended = |others: &Term| Term::fuse([others.clone(), premise.clone()]);
    deeper(|| match (rule.shape(), rule.as_connective()) {
        (Shape::Pi { name, domain, body }, _) => {
            Term::pi(name.clone(), domain.clone(), guard(&premise.shift(1), body))
        }
        (_, Some((Connective::With, choices))) => {
            Term::connective(Connective::With, choices.iter().map(|choice| guard(premise, choice)))
        }
        (_, Some((arrow @ (Connective::Left | Connective::Right), [premises, result]))) => {
            Term::connective(arrow, [extended(premises), result.clone()])
        }
        (_, Some((Connective::Around, [left, right, result]))) => {
            Term::connective(Connective::Around, [left.clone(), extended(right), result.clone()])
        }
        _ => Term::connective(Connective::Left, [premise.clone(), rule.clone()]),
    })
}
