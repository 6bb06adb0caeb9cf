//! Which judgments call which: mutual recursion, and the judgment to run when none is named.

use indexmap::IndexSet;
use petgraph::prelude::DiGraphMap;
use petgraph::visit::{Dfs, Reversed, Walker};

use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, ConstId, Shape, Signature, Term};

/// An edge leads from a judgment to each one that a premise of its clauses asks for.
pub struct Calls(DiGraphMap<ConstId, ()>);

impl Calls {
    pub fn new(signature: &Signature) -> Calls {
        let mut graph = DiGraphMap::new();
        for (id, declaration) in signature.iter() {
            if declaration.class() != Class::Family {
                continue;
            }
            graph.add_node(id);
            for clause in signature.clauses(id) {
                for callee in callees(&signature[clause].classifier) {
                    graph.add_edge(id, callee, ());
                }
            }
        }
        Calls(graph)
    }

    /// The judgments that `judgment` calls and that call it, through any others, itself included.
    pub fn mutually_recursive(&self, judgment: ConstId) -> Vec<ConstId> {
        let callers = Reversed(&self.0);
        let callers: IndexSet<ConstId> = Dfs::new(callers, judgment).iter(callers).collect();
        let callees = Dfs::new(&self.0, judgment).iter(&self.0);
        let mut both: Vec<ConstId> = callees.filter(|callee| callers.contains(callee)).collect();
        both.sort();
        both
    }

    /// The judgments that have a mode and are defined by rules.
    pub fn moded(&self, signature: &Signature) -> impl Iterator<Item = ConstId> {
        self.0
            .nodes()
            .filter(|&id| signature[id].modes.is_some() && signature[id].builtin.is_none())
    }

    fn is_called_by_another(&self, judgment: ConstId) -> bool {
        self.0.neighbors_directed(judgment, petgraph::Incoming).any(|caller| caller != judgment)
    }
}

/// The judgments that the premises of a clause ask for, under `not` and hypotheses too.
pub fn callees(clause: &Term) -> Vec<ConstId> {
    let (mut found, mut goals, mut rest) = (Vec::new(), Vec::new(), clause);
    while let Shape::Pi { domain, body, .. } = rest.shape() {
        goals.extend((!body.mentions_bound(0)).then_some(domain));
        rest = body;
    }
    while let Some(goal) = goals.pop() {
        match goal.target().as_connective() {
            Some((Connective::Not | Connective::Fuse, parts)) => goals.extend(parts),
            _ => found.extend(goal.target().as_constant().map(|(family, _)| family)),
        }
    }
    found
}

/// The judgment to derive a machine from when none is named: the one called `eval`, or else the
/// only one with a mode that no other calls.
pub fn choose(signature: &Signature) -> Result<ConstId, Diagnostic> {
    let is_judgment = |&id: &ConstId| {
        let declaration = &signature[id];
        declaration.class() == Class::Family
            && declaration.builtin.is_none()
            && declaration.definition.is_none()
            && (declaration.arity() > 0 || declaration.modes.is_some())
    };
    if let Some(named) = signature.lookup_all("eval").find(is_judgment) {
        return Ok(named);
    }
    let calls = Calls::new(signature);
    let is_in_scope = |&id: &ConstId| signature.lookup(&signature[id].name) == Some(id);
    let ids = signature.iter().map(|(id, _)| id);
    let judgments: Vec<ConstId> = ids.filter(is_judgment).filter(is_in_scope).collect();
    let moded: Vec<ConstId> =
        judgments.iter().copied().filter(|&id| signature[id].modes.is_some()).collect();
    let roots: Vec<ConstId> =
        moded.iter().copied().filter(|&id| !calls.is_called_by_another(id)).collect();
    if let [only] = roots[..] {
        return Ok(only);
    }
    let Some(candidates) = [roots, moded, judgments].into_iter().find(|ids| !ids.is_empty()) else {
        return Err(Diagnostic::new("there is no judgment to derive a machine from")
            .help("declare one, such as `ev : exp -> exp -> type.` with `%mode ev +E -V.`"));
    };
    let names: Vec<String> =
        candidates.iter().map(|&id| format!("`{}`", signature[id].name)).collect();
    let first = &signature[candidates[0]].name;
    let message = format!("cannot tell which judgment to run; candidates: {}", names.join(", "));
    Err(Diagnostic::new(message).help(format!(
        "name one with `-j {first}`, or add `%operationalize {first} ~> eval retn.`"
    )))
}
