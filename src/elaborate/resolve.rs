//! The first phase, on terms: resolves names and infers approximate types.
//!
//! It reads in source order, so of two uses that disagree the later one is the error.

use rustc_hash::FxHashMap;

use super::approximate::{Approx, Form};
use super::classifier::Role;
use super::names::{self, Convention, NameSite};
use super::quote;
use super::resolved::{Binding, Free, Kind, NodeId, Resolved};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Literal, Name, Signature, Term};
use crate::limits::{Budget, deeper};
use crate::syntax::{Binder, Expr, ExprKind};

pub struct Resolver<'a> {
    pub signature: &'a Signature,
    pub budget: &'a Budget,
    pub tree: Resolved<'a>,
    convention: Convention,
    /// The types of the named binders in scope, outermost first.
    bound: Vec<Approx>,
    /// For each name, its positions in `bound`.
    scope: FxHashMap<&'a str, Vec<usize>>,
}

impl<'a> Resolver<'a> {
    pub fn new(signature: &'a Signature, convention: Convention, budget: &'a Budget) -> Self {
        let (tree, bound, scope) = Default::default();
        Resolver { signature, budget, tree, convention, bound, scope }
    }

    /// A term of the expected type, or a type family of the expected kind.
    pub fn term(&mut self, expr: &'a Expr, expected: Approx) -> Result<NodeId, Halt> {
        self.budget.tick()?;
        deeper(|| match (&expr.kind, self.tree.types.form(expected)) {
            (ExprKind::Lam(binder, body), _) => self.lambda(expr, binder, body, expected),
            (ExprKind::Quotation(quotation), form) => {
                let ty = if let Form::Family(ty) = form { Some(ty) } else { None };
                self.term(super::quotation::meaning(self.signature, quotation, ty)?, expected)
            }
            (_, Form::Prop) => self.classifier_of(expr, Role::Conclusion, expected),
            (_, Form::Type) => self.classifier_of(expr, Role::Type, expected),
            (ExprKind::Hole, _) => self.hole(expr, expected),
            _ if is_classifier(expr) => self.classifier_of(expr, Role::Declaration, expected),
            _ => {
                let (node, found) = self.application(expr, NameSite::Term)?;
                self.agree(expr, found, expected)?;
                Ok(node)
            }
        })
    }

    fn hole(&mut self, expr: &'a Expr, expected: Approx) -> Result<NodeId, Halt> {
        let ty = self.tree.types.unknown();
        self.agree(expr, ty, expected)?;
        Ok(self.tree.add(Kind::Hole(ty), &expr.span))
    }

    fn lambda(
        &mut self,
        expr: &'a Expr,
        binder: &'a Binder,
        body: &'a Expr,
        expected: Approx,
    ) -> Result<NodeId, Halt> {
        let Some((domain, range)) = self.tree.types.as_function(expected) else {
            let (text, expected) = (quote(&expr.span), self.describe(expected));
            let message = format!("{text} is a function, but {expected} is expected here");
            return Err(Diagnostic::new(message).at(expr.span.clone()).into());
        };
        let binding = self.binding(binder)?;
        if !self.tree.types.unify(binding.ty, domain) {
            let (name, written, due) = (&binder.name, self.show(binding.ty), self.show(domain));
            let message = format!("`{name}` is given type `{written}`, but here it has `{due}`");
            return Err(Diagnostic::new(message).at(binder.span.clone()).into());
        }
        let body = self.under(&binding, |this| this.term(body, range))?;
        Ok(self.tree.add(Kind::Lam(binding, body), &expr.span))
    }

    pub fn binding(&mut self, binder: &'a Binder) -> Result<Binding<'a>, Halt> {
        let (annotation, ty) = match &binder.ty {
            Some(written) => self.ty(written).map(|ty| (Some(ty.node), ty.erasure))?,
            None => (None, self.tree.types.unknown()),
        };
        Ok(Binding { name: &binder.name, span: &binder.span, annotation, ty })
    }

    pub fn under<T>(&mut self, binding: &Binding<'a>, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.entry(binding.name).or_default().push(self.bound.len());
        self.bound.push(binding.ty);
        let result = inside(self);
        self.bound.pop();
        self.scope.entry(binding.name).or_default().pop();
        result
    }

    /// A head with its arguments, if it has any, and the type of the whole.
    pub fn application(
        &mut self,
        expr: &'a Expr,
        place: NameSite,
    ) -> Result<(NodeId, Approx), Halt> {
        let (head, arguments) = expr.spine();
        if let ExprKind::Name(name) = &head.kind
            && let Some(collection) = self.signature.collection_of_literal(name)
            && self.scope.get(&**name).is_none_or(Vec::is_empty)
        {
            return self.collection(collection, expr);
        }
        let (function, mut ty) = self.head(head, place)?;
        let mut nodes = Vec::with_capacity(arguments.len());
        for argument in arguments {
            let Some((domain, range)) = self.tree.types.as_function(ty) else {
                return Err(self.too_many_arguments(expr, nodes.len()).into());
            };
            nodes.push(self.term(argument, domain)?);
            ty = range;
        }
        if nodes.is_empty() {
            return Ok((function, ty));
        }
        Ok((self.tree.add(Kind::App(function, nodes), &expr.span), ty))
    }

    fn head(&mut self, expr: &'a Expr, place: NameSite) -> Result<(NodeId, Approx), Halt> {
        let (kind, ty) = match &expr.kind {
            ExprKind::Name(name) => self.name(name, expr, place)?,
            ExprKind::Constant(id) => {
                (Kind::Constant(*id), self.tree.types.of_constant(self.signature, *id))
            }
            ExprKind::Literal(literal) => self.literal(literal, expr)?,
            ExprKind::Ascribe { term, ty } => {
                let ty = self.type_or_kind(ty)?;
                (Kind::Ascribe(self.term(term, ty.erasure)?, ty.node), ty.erasure)
            }
            _ => {
                let ty = self.tree.types.unknown_class();
                return Ok((self.term(expr, ty)?, ty));
            }
        };
        Ok((self.tree.add(kind, &expr.span), ty))
    }

    fn name(
        &mut self,
        name: &'a Name,
        expr: &'a Expr,
        place: NameSite,
    ) -> Result<(Kind<'a>, Approx), Diagnostic> {
        if let Some(&level) = self.scope.get(&**name).and_then(|levels| levels.last()) {
            return Ok((Kind::Bound(level), self.bound[level]));
        }
        if let Some(id) = names::constant(self.signature, name, place) {
            return Ok((Kind::Constant(id), self.tree.types.of_constant(self.signature, id)));
        }
        if !self.convention.is_variable(name) {
            return Err(self.undeclared(name, expr));
        }
        let entry = self.tree.free.entry(name);
        let position = entry.index();
        let free =
            entry.or_insert_with(|| Free { ty: self.tree.types.unknown(), span: &expr.span });
        Ok((Kind::Free(position), free.ty))
    }

    pub fn undeclared(&self, name: &str, expr: &Expr) -> Diagnostic {
        let bound = self.scope.iter().filter(|(_, levels)| !levels.is_empty());
        let free = self.tree.free.keys().map(|name| &***name);
        names::undeclared(
            self.signature,
            bound.map(|(name, _)| *name).chain(free),
            name,
            &expr.span,
        )
    }

    fn literal(
        &mut self,
        literal: &Literal,
        expr: &Expr,
    ) -> Result<(Kind<'a>, Approx), Diagnostic> {
        let value = Term::literal(literal.clone());
        match self.signature.scalar(literal.scalar()) {
            Some(id) => Ok((Kind::Literal(value, id), self.tree.types.add(Form::Family(id)))),
            None => Err(self.undeclared(expr.span.text(), expr)),
        }
    }

    /// Requires that what `expr` was found to have is what its place expects.
    pub fn agree(&mut self, expr: &Expr, found: Approx, expected: Approx) -> Result<(), Halt> {
        if self.tree.types.unify(found, expected) {
            return Ok(());
        }
        Err(self.disagreement(expr, found, expected).into())
    }
}

fn is_classifier(expr: &Expr) -> bool {
    use ExprKind::{Arrow, Connective, Exists, Pi, Sort};
    matches!(expr.kind, Sort(_) | Pi(..) | Exists(..) | Arrow { .. } | Connective(..))
}
