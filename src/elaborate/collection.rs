//! The literals of maps, sets and sequences, such as `env/of "x" 1 "y" 2`, in both phases.

use super::approximate::{Approx, Form};
use super::exact::Elaborator;
use super::quote;
use super::resolve::Resolver;
use super::resolved::{Kind, NodeId};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Term;
use crate::lf::collection::{Collection, KeyFault};
use crate::syntax::Expr;

impl<'a> Resolver<'a> {
    pub(super) fn collection(
        &mut self,
        collection: &'a Collection,
        expr: &'a Expr,
    ) -> Result<(NodeId, Approx), Halt> {
        let arguments = expr.spine().1;
        if let [.., key] = arguments
            && !arguments.len().is_multiple_of(collection.types.len())
        {
            let error = Diagnostic::new(format!("the key {} has no value", quote(&key.span)));
            return Err(error
                .at(key.span.clone())
                .help("write each key and then its value")
                .into());
        }
        let mut nodes = Vec::with_capacity(arguments.len());
        let families = collection.types.iter().filter_map(Term::predicate);
        for (argument, family) in arguments.iter().zip(families.cycle()) {
            let expected = self.tree.types.add(Form::Family(family));
            nodes.push(self.term(argument, expected)?);
        }
        let ty = self.tree.types.add(Form::Family(collection.ty()));
        Ok((self.tree.add(Kind::Collection(collection, nodes), &expr.span), ty))
    }
}

impl Elaborator<'_> {
    /// The literal and its type.
    pub(super) fn collection(
        &mut self,
        collection: &Collection,
        nodes: &[NodeId],
    ) -> Result<(Term, Term), Halt> {
        let typed = nodes.iter().zip(collection.types.iter().cycle());
        let arguments: Vec<Term> =
            typed.map(|(&node, ty)| self.check(node, ty)).collect::<Result<_, _>>()?;
        let literal = collection.literal(self.signature, &arguments).map_err(|fault| {
            let (position, fault, help) = match fault {
                KeyFault::Repeated(at) => {
                    (at, "occurs twice in this literal", "remove one of the two")
                }
                KeyFault::Unknown(at) => (
                    at,
                    "holds a variable, or a constant of a built-in type",
                    "the keys of a literal must be written out: add this one in a premise",
                ),
            };
            let span = self.tree[nodes[position]].span;
            Diagnostic::new(format!("the key {} {fault}", quote(span))).at(span.clone()).help(help)
        })?;
        Ok((literal, Term::constant(collection.ty(), [])))
    }
}
