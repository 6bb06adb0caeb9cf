//! Steps that are known before the run: whatever the variables stand for, and whatever stands
//! around the atoms, one rule applies to them and no other rule can take any of them.
//!
//! Such a step commutes with every other, so taking it early changes no trace's ending.

use std::ops::Range;

use crate::lf::{Head, Modality, Shape, Term};
use crate::limits::deeper_or;
use crate::rules::{Program, Rule};

/// A rule that is certain to rewrite some of these atoms, by its position, and the atoms after it.
pub fn known_step(program: &Program, atoms: &[Term]) -> Option<(usize, Vec<Term>)> {
    let (mut ordered, unordered): (Vec<Term>, Vec<Term>) =
        atoms.iter().cloned().partition(|atom| program.modality(atom) == Modality::Ordered);
    let rules = || program.rules.iter().enumerate();
    let (index, window, values) = rules().find_map(|(index, rule)| {
        let (window, values) = find_match(rule, &ordered)?;
        let redex = &ordered[window.clone()];
        let is_contested =
            rules().any(|(other, rival)| competes(program, rival, redex, other == index));
        (!is_contested).then_some((index, window, values))
    })?;
    let conclusion = &program.rules[index].conclusion;
    ordered.splice(window, conclusion.iter().map(|atom| atom.substitute(&values)));
    ordered.extend(unordered);
    Some((index, ordered))
}

/// Where a rule applies for certain, with the values of its variables.
fn find_match(rule: &Rule, atoms: &[Term]) -> Option<(Range<usize>, Vec<Option<Term>>)> {
    let is_unconditional =
        rule.unordered.is_empty() && rule.fresh.is_empty() && rule.defect.is_none();
    if !is_unconditional || rule.ordered.is_empty() {
        return None;
    }
    atoms.windows(rule.ordered.len()).enumerate().find_map(|(start, window)| {
        let mut values = vec![None; rule.variables.len()];
        let fits = rule
            .ordered
            .iter()
            .zip(window)
            .all(|(pattern, atom)| matches(pattern, atom, &mut values));
        fits.then_some((start..start + window.len(), values))
    })
}

/// Whether `term` is an instance of `pattern`. The variables of `term` are left as they are.
pub fn matches(pattern: &Term, term: &Term, values: &mut [Option<Term>]) -> bool {
    if let Some(variable) = pattern.as_variable() {
        return term.loose() == 0
            && values[variable.index()].get_or_insert_with(|| term.clone()) == term;
    }
    let mut pairs = pattern.shape().children().zip(term.shape().children());
    !is_flexible(pattern)
        && pattern.shape().same_root(term.shape())
        && pairs
            .all(|((pattern, _), (term, _))| deeper_or(false, || matches(pattern, term, values)))
}

/// Whether `rival` could consume one of the atoms of `redex`, or put an atom between them.
/// The rule whose redex it is competes only where it is shifted.
fn competes(program: &Program, rival: &Rule, redex: &[Term], is_own: bool) -> bool {
    if rival.ordered.is_empty() {
        let inserts =
            rival.conclusion.iter().any(|atom| program.modality(atom) == Modality::Ordered);
        return inserts && redex.len() > 1;
    }
    let overlaps = |patterns: &[Term], atoms: &[Term]| {
        patterns.iter().zip(atoms).all(|(pattern, atom)| may_be_equal(pattern, atom))
    };
    (1..rival.ordered.len()).any(|skipped| overlaps(&rival.ordered[skipped..], redex))
        || (usize::from(is_own)..redex.len())
            .any(|skipped| overlaps(&rival.ordered, &redex[skipped..]))
}

/// False only if two constructors clash.
fn may_be_equal(left: &Term, right: &Term) -> bool {
    let mut pairs = left.shape().children().zip(right.shape().children());
    is_flexible(left)
        || is_flexible(right)
        || left.shape().same_root(right.shape())
            && pairs.all(|((left, _), (right, _))| deeper_or(false, || may_be_equal(left, right)))
}

fn is_flexible(term: &Term) -> bool {
    matches!(term.shape(), Shape::App { head: Head::Var(_), .. })
}
