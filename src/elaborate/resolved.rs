//! Trees whose names are resolved and whose approximate types agree: what the first phase hands on.

use std::ops::Index;

use indexmap::IndexMap;

use super::approximate::{Approx, Approximations};
use crate::lf::collection::Collection;
use crate::lf::{Connective, ConstId, Name, Sort, Term};
use crate::source::Span;

/// A node of one [`Resolved`].
#[derive(Clone, Copy, Debug)]
pub struct NodeId(u32);

pub struct Node<'a> {
    pub kind: Kind<'a>,
    pub span: &'a Span,
}

pub enum Kind<'a> {
    Constant(ConstId),
    /// A bound variable, by the number of named binders outside its own.
    Bound(usize),
    /// A position in [`Resolved::free`].
    Free(usize),
    /// `_` as an object of this type.
    Hole(Approx),
    /// `_` as this type.
    TypeHole(Approx),
    /// A literal, and the built-in type that it has.
    Literal(Term, ConstId),
    /// The literal of a map, set or sequence, with its keys and values.
    Collection(&'a Collection, Vec<NodeId>),
    Sort(Sort),
    App(NodeId, Vec<NodeId>),
    Lam(Binding<'a>, NodeId),
    Pi(Binding<'a>, NodeId),
    Exists(Binding<'a>, NodeId),
    /// `domain -> range`
    Arrow(NodeId, NodeId),
    /// `premise -> rule`, which adds a premise to a rewriting rule.
    Guarded(NodeId, NodeId),
    /// `term : ty`
    Ascribe(NodeId, NodeId),
    /// `==` or `!=`
    Comparison(Connective, NodeId, NodeId),
    Connective(Connective, Vec<NodeId>),
}

pub struct Binding<'a> {
    pub name: &'a Name,
    pub span: &'a Span,
    pub annotation: Option<NodeId>,
    pub ty: Approx,
}

/// A variable that no binder introduces: an implicit argument, or an unknown of a query.
pub struct Free<'a> {
    pub ty: Approx,
    /// Its first occurrence.
    pub span: &'a Span,
}

/// All the trees of one declaration or query.
#[derive(Default)]
pub struct Resolved<'a> {
    nodes: Vec<Node<'a>>,
    pub free: IndexMap<&'a Name, Free<'a>>,
    pub types: Approximations,
}

impl<'a> Resolved<'a> {
    pub fn add(&mut self, kind: Kind<'a>, span: &'a Span) -> NodeId {
        self.nodes.push(Node { kind, span });
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Where each domain of `{x:A} B -> … -> C` stands, outermost first, and where `C` does.
    pub fn domain_spans(&self, mut node: NodeId) -> (Vec<&'a Span>, &'a Span) {
        let mut spans = Vec::new();
        loop {
            let (span, range) = match &self[node].kind {
                Kind::Pi(binding, body) => (binding.span, body),
                Kind::Arrow(domain, range) => (self[*domain].span, range),
                _ => return (spans, self[node].span),
            };
            spans.push(span);
            node = *range;
        }
    }
}

impl<'a> Index<NodeId> for Resolved<'a> {
    type Output = Node<'a>;

    fn index(&self, node: NodeId) -> &Node<'a> {
        &self.nodes[node.0 as usize]
    }
}
