//! Which judgments call which: mutual recursion, and the judgment to run when none is named.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, ConstId, Shape, Signature, Term};
use crate::rules::{Argument, Clause};

/// The sets of several judgments that are mutually recursive.
pub struct Calls {
    /// Each in order.
    groups: Vec<Vec<ConstId>>,
    group_of: FxHashMap<ConstId, usize>,
}

impl Calls {
    pub fn new(signature: &Signature) -> Calls {
        let (mut graph, mut nodes) = (DiGraph::<ConstId, ()>::new(), FxHashMap::default());
        for (caller, callee) in calls(signature) {
            let [caller, callee] =
                [caller, callee].map(|id| *nodes.entry(id).or_insert_with(|| graph.add_node(id)));
            graph.add_edge(caller, callee, ());
        }
        let (mut groups, mut group_of) = (Vec::new(), FxHashMap::default());
        for component in kosaraju_scc(&graph).into_iter().filter(|it| it.len() > 1) {
            let mut group: Vec<ConstId> = component.into_iter().map(|node| graph[node]).collect();
            group.sort();
            group_of.extend(group.iter().map(|&judgment| (judgment, groups.len())));
            groups.push(group);
        }
        Calls { groups, group_of }
    }

    /// The judgments that `judgment` calls and that call it, through any others, itself included.
    pub fn mutually_recursive(&self, judgment: ConstId) -> Vec<ConstId> {
        self.group_of.get(&judgment).map_or(vec![judgment], |&group| self.groups[group].clone())
    }
}

/// The judgment of each clause, with each other one that its premises ask for.
fn calls(signature: &Signature) -> impl Iterator<Item = (ConstId, ConstId)> {
    let clauses = signature.iter().filter_map(|(_, it)| Some((it.clause_of()?, it)));
    let calls = clauses.flat_map(|(caller, clause)| {
        callees(&clause.classifier).into_iter().map(move |callee| (caller, callee))
    });
    calls.filter(|(caller, callee)| caller != callee)
}

/// The judgments that have a mode and are defined by rules.
pub fn moded(signature: &Signature) -> impl Iterator<Item = ConstId> {
    signature.iter().filter(|(_, it)| it.modes.is_some() && it.builtin.is_none()).map(|(id, _)| id)
}

/// The judgments that the premises of a clause ask for, under `not` and hypotheses too.
pub fn callees(clause: &Term) -> Vec<ConstId> {
    let (mut found, mut goals, mut rest) = (Vec::new(), Vec::new(), clause);
    for argument in Clause::arguments_of(clause) {
        let Shape::Pi { domain, body, .. } = rest.shape() else { break };
        goals.extend(matches!(argument, Argument::Premise(_)).then_some(domain));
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
    let called: FxHashSet<ConstId> = calls(signature).map(|(_, callee)| callee).collect();
    let is_in_scope = |&id: &ConstId| signature.lookup(&signature[id].name) == Some(id);
    let ids = signature.iter().map(|(id, _)| id);
    let judgments: Vec<ConstId> = ids.filter(is_judgment).filter(is_in_scope).collect();
    let moded: Vec<ConstId> =
        judgments.iter().copied().filter(|&id| signature[id].modes.is_some()).collect();
    let roots: Vec<ConstId> = moded.iter().copied().filter(|id| !called.contains(id)).collect();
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
