//! Names that are declared again: a second rule of one name, and a constructor or a type that leaves
//! the rules about the first one behind.

use rustc_hash::FxHashMap;

use super::{Kinds, Slip, for_each_constant, is_foreign};
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, ConstId, Declaration};
use crate::source::{Dialect, Span};

pub(super) fn slips(kinds: &Kinds) -> Vec<Slip> {
    let signature = kinds.signature;
    let mut first_rules: Option<FxHashMap<ConstId, ConstId>> = None;
    let mut found = Vec::new();
    for (id, later) in kinds.written().filter(|(_, it)| should_be_new(it)) {
        let Some(old) = signature.lookup_all(&later.name).find(|&other| other < id) else {
            continue;
        };
        let earlier = &signature[old];
        let Some(place) = earlier.span.as_ref().filter(|_| !earlier.is_predefined()) else {
            continue;
        };
        let (name, is_alike) = (&later.name, earlier.class() == later.class());
        let slip = if kinds.is_rule(later) && kinds.is_rule(earlier) {
            let is_current = |family: ConstId| {
                signature.lookup_all(&signature[family].name).next() == Some(family)
            };
            if !is_alike && (is_foreign(later) || !earlier.clause_of().is_none_or(is_current)) {
                continue;
            }
            Diagnostic::new(format!("another rule is called `{name}`, at {place}"))
                .help("both are in force; rename one, or remove the one that this replaces")
        } else if is_alike && is_syntax(kinds, later) {
            let rules = first_rules.get_or_insert_with(|| first_rule_of_each(kinds));
            let Some(&rule) = rules.get(&old).filter(|&&rule| rule < id) else { continue };
            let rule = &signature[rule].name;
            Diagnostic::new(format!(
                "`{name}` is declared again, so `{rule}` is about the one at {place}"
            ))
            .help(
                "earlier rules do not apply to the new one; remove this declaration, or rename it",
            )
        } else {
            continue;
        };
        found.push((id, slip.at(later.span.clone())));
    }
    found
}

/// Twelf's authors begin a name with `-` to say that it does not matter. In SLS a name recurs only
/// in the copy that a translation makes.
fn should_be_new(declaration: &Declaration) -> bool {
    let is_sls = |span: &Span| Dialect::of(span.source.name()) == Dialect::Sls;
    !declaration.name.starts_with('-') && !declaration.span.as_ref().is_some_and(is_sls)
}

/// A development in Twelf often begins afresh by declaring its types again.
fn is_syntax(kinds: &Kinds, declaration: &Declaration) -> bool {
    kinds.is_constructor(declaration)
        || declaration.class() == Class::Family
            && declaration.definition.is_none()
            && !is_foreign(declaration)
}

/// The first rule that mentions each constant.
fn first_rule_of_each(kinds: &Kinds) -> FxHashMap<ConstId, ConstId> {
    let mut first = FxHashMap::default();
    for (id, rule) in kinds.written().filter(|(_, it)| kinds.is_rule(it)) {
        for_each_constant(&rule.classifier, |constant| _ = first.entry(constant).or_insert(id));
    }
    first
}
