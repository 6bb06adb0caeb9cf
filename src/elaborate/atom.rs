//! The first phase, on atoms: a type family or a predicate with all its arguments.

use super::approximate::{Approx, Form};
use super::classifier::{Classifier, Level, Role};
use super::names::NameSite;
use super::resolve::Resolver;
use super::resolved::{Kind, NodeId};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Class;
use crate::limits::deeper;
use crate::syntax::{Expr, ExprKind};

impl<'a> Resolver<'a> {
    pub fn atom(&mut self, expr: &'a Expr, role: Role) -> Result<Classifier, Halt> {
        let (head, arguments) = expr.spine();
        let place = match role {
            Role::Declaration | Role::Type => NameSite::Term,
            Role::Premise => NameSite::Premise(arguments.len()),
            Role::Conclusion | Role::Goal => NameSite::State,
        };
        let (node, class) = self.application(expr, place)?;
        let top = self.tree_head(node);
        if let (Kind::Free(_), ExprKind::Name(name)) = (&self.tree[top].kind, &head.kind) {
            let error = self.undeclared(name, head);
            let message = format!("{error}, and a variable cannot be a type or a proposition");
            return Err(Diagnostic { message, ..error }.into());
        }
        let is_state = place != NameSite::Term;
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
