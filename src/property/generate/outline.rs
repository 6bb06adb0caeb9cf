//! What each rule does to the size of a derivation.

use petgraph::graph::{DiGraph, NodeIndex};

use crate::lf::{Class, ConstId, Signature, Term};
use crate::property::dependencies::parts_of;
use crate::prove::resolver::Candidate;

#[derive(Clone, Copy, Default)]
pub struct Outline {
    /// The premises that clauses prove.
    pub judgments: u32,
    /// Those of them that can use this rule again.
    pub branches: i32,
}

pub struct Outlines {
    /// For a family that clauses prove, a number. Two have the same if each can occur in a
    /// derivation of the other.
    components: Vec<Option<usize>>,
    declared: Vec<Outline>,
}

impl Outlines {
    pub fn new(signature: &Signature) -> Outlines {
        let mut outlines = Outlines { components: components(signature), declared: Vec::new() };
        let declared = signature.iter().map(|(_, declaration)| match declaration.class() {
            Class::Object(family) => outlines.measure(family, parts_of(&declaration.classifier)),
            _ => Outline::default(),
        });
        outlines.declared = declared.collect();
        outlines
    }

    pub fn of(&self, family: ConstId, rule: &Candidate) -> Outline {
        match rule.declaration() {
            Some(id) => self.declared[id.index()],
            None => self.measure(family, rule.clause.premises.iter()),
        }
    }

    /// Whether clauses prove the goal.
    pub fn is_judgment(&self, goal: &Term) -> bool {
        self.component(goal).is_some()
    }

    /// Whether a derivation of `premise` can hold another of `family`.
    pub fn recurs(&self, family: ConstId, premise: &Term) -> bool {
        self.component(premise).is_some_and(|it| Some(it) == self.components[family.index()])
    }

    fn component(&self, goal: &Term) -> Option<usize> {
        self.components[goal.target().as_constant()?.0.index()]
    }

    fn measure<'t>(&self, family: ConstId, premises: impl Iterator<Item = &'t Term>) -> Outline {
        premises.fold(Outline::default(), |outline, premise| Outline {
            judgments: outline.judgments + u32::from(self.is_judgment(premise)),
            branches: outline.branches + i32::from(self.recurs(family, premise)),
        })
    }
}

fn components(signature: &Signature) -> Vec<Option<usize>> {
    let mut graph = DiGraph::<ConstId, ()>::new();
    signature.iter().for_each(|(id, _)| _ = graph.add_node(id));
    for (_, declaration) in signature.iter() {
        let Class::Object(family) = declaration.class() else { continue };
        for (needed, _) in
            parts_of(&declaration.classifier).filter_map(|it| it.target().as_constant())
        {
            graph.add_edge(NodeIndex::new(family.index()), NodeIndex::new(needed.index()), ());
        }
    }
    let mut components = vec![None; signature.len()];
    for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        for member in members {
            components[member.index()] =
                signature[graph[member]].builtin.is_none().then_some(number);
        }
    }
    components
}
