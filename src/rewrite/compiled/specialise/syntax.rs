//! Tells a machine's program from its data, by sorts: a coarse binding-time analysis.
//!
//! The answer is only advice. Specialised code tests every word that it takes for a program node.

use rustc_hash::FxHashSet;

use crate::lf::{Class, ConstId, Role, Shape, Signature, Term};
use crate::rewrite::compiled::plan::Plan;

/// The constructors of program nodes. The *syntax* of a machine is a sort that a token holds, that
/// has alternatives, and that has a constructor which no rule builds; and all sorts within that,
/// but for those of results and of the contents of cells.
pub fn constructors(plan: &Plan) -> FxHashSet<ConstId> {
    let (signature, layout) = (&plan.program.signature, &plan.layout);
    let (mut tokens, mut starts_work, mut holders) =
        <(FxHashSet<_>, FxHashSet<_>, FxHashSet<_>)>::default();
    for rule in &layout.rules {
        for (atom, id) in rule.premise_atoms().filter_map(|it| Some((it, it.predicate()?))) {
            tokens.extend(layout.is_token(atom).then_some(id));
            starts_work.extend((layout.is_token(atom) && rule.ordered.len() < 2).then_some(id));
            holders.extend((signature[id].role == Some(Role::Cell)).then_some(id));
        }
    }
    holders.extend(tokens.difference(&starts_work));
    let data: FxHashSet<ConstId> =
        holders.iter().flat_map(|&id| argument_sorts(signature, id)).collect();
    let built = built(plan);
    let is_root = |&sort: &ConstId| {
        let nodes = Vec::from_iter(signature.clauses(sort).filter(|&id| signature[id].arity() > 0));
        nodes.len() > 1 && nodes.iter().any(|id| !built.contains(id))
    };
    let held = starts_work.iter().flat_map(|&id| argument_sorts(signature, id));
    let mut pending = Vec::from_iter(held.filter(is_root));
    let mut syntax = FxHashSet::default();
    while let Some(sort) = pending.pop() {
        for constructor in signature.clauses(sort).filter(|_| !data.contains(&sort)) {
            if syntax.insert(constructor) {
                pending.extend(argument_sorts(signature, constructor));
            }
        }
    }
    syntax
}

fn argument_sorts(signature: &Signature, id: ConstId) -> impl Iterator<Item = ConstId> {
    let binders =
        std::iter::successors(Some(&signature[id].classifier), |rest| match rest.shape() {
            Shape::Pi { body, .. } => Some(body),
            _ => None,
        });
    binders.filter_map(|binder| match binder.shape() {
        Shape::Pi { domain, .. } => domain.target().predicate(),
        _ => None,
    })
}

/// The constants in the conclusions of the rules, and in the outputs of the judgments that they use.
fn built(plan: &Plan) -> FxHashSet<ConstId> {
    let signature = &plan.program.signature;
    let (mut built, mut judgments) = (FxHashSet::default(), FxHashSet::default());
    let mut pending =
        Vec::from_iter(plan.layout.rules.iter().flat_map(|it| it.conditions()).cloned());
    plan.layout
        .rules
        .iter()
        .flat_map(|it| &it.conclusion)
        .for_each(|it| add_constants(it, &mut built));
    while let Some(goal) = pending.pop() {
        let mut mentioned = FxHashSet::default();
        add_constants(&goal, &mut mentioned);
        mentioned
            .retain(|&id| signature[id].class() == Class::Family && signature[id].modes.is_some());
        for judgment in mentioned.into_iter().filter(|&id| judgments.insert(id)) {
            for classifier in signature.clauses(judgment).map(|id| &signature[id].classifier) {
                let spine = classifier.target().as_app().into_iter().flat_map(|(_, spine)| spine);
                let outputs = spine.enumerate().filter(|&(at, _)| signature[judgment].yields(at));
                outputs.for_each(|(_, output)| add_constants(output, &mut built));
                pending.push(classifier.clone());
            }
        }
    }
    built
}

fn add_constants(term: &Term, found: &mut FxHashSet<ConstId>) {
    term.walk(|part, _| {
        found.extend(part.predicate());
        true
    });
}
