//! Which judgments call which: mutual recursion, and the judgment to run when none is named.

use indexmap::IndexSet;
use petgraph::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, ConstId, Declaration, Operation, Role, Shape, Signature, Term};
use crate::rules::{Argument, Clause};

/// The sets of several judgments that are mutually recursive, and the judgments with effects.
pub struct Calls {
    /// Each in order.
    groups: Vec<Vec<ConstId>>,
    group_of: FxHashMap<ConstId, usize>,
    effectful: FxHashSet<ConstId>,
    /// The judgments that no side condition can stand for: those with effects, those that were
    /// asked to join, and their callers. Each has those among them that it calls.
    joining: FxHashMap<ConstId, Vec<ConstId>>,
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
        let with_callers = |mut pending: Vec<ConstId>| {
            let mut found = FxHashSet::default();
            while let Some(callee) = pending.pop() {
                if let (true, Some(&node)) = (found.insert(callee), nodes.get(&callee)) {
                    pending.extend(graph.neighbors_directed(node, Incoming).map(|it| graph[it]));
                }
            }
            found
        };
        let with_roles = signature.roles().filter(|(_, role)| role.word().is_none());
        let effects = with_roles.clone().filter(|&(_, role)| role != Role::Joins);
        let effectful = with_callers(effects.map(|(id, _)| id).collect());
        let seeds = with_roles.map(|(id, _)| id).chain(run_apart(signature, &effectful));
        let members = with_callers(seeds.collect());
        let callees = |&id: &ConstId| {
            let callees = nodes.get(&id).into_iter().flat_map(|&node| graph.neighbors(node));
            (id, callees.map(|it| graph[it]).filter(|it| members.contains(it)).collect())
        };
        Calls { groups, group_of, effectful, joining: members.iter().map(callees).collect() }
    }

    /// Whether a judgment is an operation or atomic, or calls one that is.
    pub fn has_effect(&self, judgment: ConstId) -> bool {
        self.effectful.contains(&judgment)
    }

    /// The judgments that make a machine together with these, in order.
    pub fn members(&self, requested: impl IntoIterator<Item = ConstId>) -> IndexSet<ConstId> {
        let mut members = IndexSet::new();
        requested.into_iter().for_each(|it| members.extend(self.mutually_recursive(it)));
        let (recursive, mut next) = (members.len(), 0);
        while let Some(&caller) = members.get_index(next) {
            for &callee in self.joining.get(&caller).into_iter().flatten() {
                if !members.contains(&callee) {
                    members.extend(self.mutually_recursive(callee));
                }
            }
            next += 1;
        }
        let mut joined = members.split_off(recursive);
        joined.sort_unstable();
        members.extend(joined);
        members
    }

    /// The judgments that `judgment` calls and that call it, through any others, itself included.
    pub fn mutually_recursive(&self, judgment: ConstId) -> Vec<ConstId> {
        self.group_of.get(&judgment).map_or(vec![judgment], |&group| self.groups[group].clone())
    }
}

/// The judgments that need steps of their own although they may be pure: those that a clause
/// spawns or catches an exit of, and those whose rules are all written by hand.
fn run_apart(signature: &Signature, effectful: &FxHashSet<ConstId>) -> Vec<ConstId> {
    let mut found = Vec::new();
    for id in effectful.iter().flat_map(|&judgment| signature.clauses(judgment)) {
        for pair in Clause::read(&signature[id].classifier).premises.windows(2) {
            found.extend(match [&pair[0], &pair[1]].map(|it| signature.operation(it)) {
                [Some((Operation::Spawn, _)), _] => pair[1].predicate(),
                [_, Some((Operation::Catch, _))] => pair[0].predicate(),
                _ => None,
            });
        }
    }
    let evals = signature.iter().filter(|(_, it)| matches!(it.class(), Class::Predicate(_)));
    let operationalized = evals.flat_map(|(_, it)| &it.origins).map(|origin| origin.clause);
    let is_by_hand = |&id: &ConstId| {
        signature[id].class() == Class::Family && signature.clauses(id).next().is_none()
    };
    found.extend(operationalized.filter(is_by_hand));
    found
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
    signature.iter().filter(|(_, it)| it.modes.is_some() && !it.is_predefined()).map(|(id, _)| id)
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

/// Whether a library of effects declares it.
pub fn is_of_an_effect(declaration: &Declaration) -> bool {
    const LIBRARIES: [&str; 2] = ["logic/effects/io.lf", "logic/effects/threads.lf"];
    declaration.span.as_ref().is_some_and(|span| LIBRARIES.contains(&span.source.name()))
}

/// The judgment to derive a machine from when none is named: the one called `eval`, or else the
/// only one with a mode that no other calls.
pub fn choose(signature: &Signature) -> Result<ConstId, Diagnostic> {
    let is_judgment = |&id: &ConstId| {
        let declaration = &signature[id];
        declaration.class() == Class::Family
            && !declaration.is_predefined()
            && declaration.definition.is_none()
            && declaration.operation().is_none()
            && !is_of_an_effect(declaration)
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
