//! A constructor that a judgment seems to have forgotten.
//!
//! The judgment must look like a recursion over the whole type: it has an output, calls itself,
//! takes the same input apart in every rule, and has rules for most of the constructors.

use rustc_hash::FxHashSet;

use super::{Kinds, Slip, for_each_constant, is_foreign};
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, ConstId, Mode, Shape, Term};
use crate::limits::must_stop;
use crate::load::{DirectiveKind, Expected, Loaded};
use crate::syntax::scan;

/// There are rules for at least this many constructors for each that has none.
const COVERED_PER_MISSING: usize = 2;

pub(super) fn slips(kinds: &Kinds, loaded: &Loaded) -> Vec<Slip> {
    let signature = kinds.signature;
    let judgments = kinds.written().filter(|&(id, it)| kinds.is_judgment(id) && !is_foreign(it));
    let (mut found, mut excused) = (Vec::new(), None);
    for (judgment, _) in judgments.take_while(|_| !must_stop()) {
        for constructor in forgotten(kinds, judgment).unwrap_or_default() {
            let (name, declaration) = (&signature[judgment].name, &signature[constructor]);
            if !excused.get_or_insert_with(|| meant_to_have_no_rule(loaded)).contains(&constructor)
            {
                let message = format!("no rule of `{name}` mentions `{}`", declaration.name);
                let help = "add a rule for it; if it is meant to have none, say so in a test, \
                            with `%expect stuck` or `%expect no`";
                found.push((
                    constructor,
                    Diagnostic::new(message).at(declaration.span.clone()).help(help),
                ));
            }
        }
    }
    found
}

fn forgotten(kinds: &Kinds, judgment: ConstId) -> Option<Vec<ConstId>> {
    let (signature, declaration) = (kinds.signature, &kinds.signature[judgment]);
    let is_input = |position: usize| match &declaration.modes {
        Some(modes) => modes[position] == Mode::Input && modes.contains(&Mode::Output),
        None => position + 1 < declaration.arity(),
    };
    let rules = || signature.clauses(judgment).map(|id| &signature[id].classifier);
    let roots_at = |position: usize| -> Option<FxHashSet<ConstId>> {
        rules().map(|rule| rule.target().as_app()?.1.get(position)?.predicate()).collect()
    };
    let mut inputs = (declaration.implicit..declaration.arity()).filter(|&it| is_input(it));
    let roots = inputs.find_map(roots_at).filter(|_| rules().any(|rule| calls(rule, judgment)))?;
    let family =
        signature[*roots.iter().next()?].clause_of().filter(|&it| signature[it].arity() == 0)?;
    let mut mentioned = FxHashSet::default();
    rules().for_each(|rule| for_each_constant(rule, |constant| _ = mentioned.insert(constant)));
    let is_missing = |id: &ConstId| !mentioned.contains(id) && !signature[*id].is_predefined();
    let missing = Vec::from_iter(signature.clauses(family).filter(is_missing).take(roots.len()));
    (COVERED_PER_MISSING * missing.len() <= roots.len()).then_some(missing)
}

fn calls(mut rule: &Term, judgment: ConstId) -> bool {
    while let Shape::Pi { domain, body, .. } = rule.shape() {
        if domain.target().predicate() == Some(judgment) {
            return true;
        }
        rule = body;
    }
    false
}

/// The constructors that a test expects to fail on, and those that rewriting rules deal with.
fn meant_to_have_no_rule(loaded: &Loaded) -> FxHashSet<ConstId> {
    let (signature, mut found) = (&loaded.signature, FxHashSet::default());
    for directive in loaded.directives.iter().chain(loaded.withheld.values().flatten()) {
        if let DirectiveKind::Expect { verdict: Expected::No | Expected::Stuck, query }
        | DirectiveKind::Query { solutions: Some(0), query, .. } = &directive.kind
        {
            let words = scan(&query.span, query.dialect, |word| signature.lookup(word).is_some());
            found.extend(words.filter_map(|word| signature.lookup(word.text)));
        }
    }
    for (_, rule) in signature.iter().filter(|(_, it)| it.class() == Class::Rule) {
        for_each_constant(&rule.classifier, |constant| _ = found.insert(constant));
    }
    found
}
