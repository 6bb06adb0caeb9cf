//! Flat rules written out as declarations, for the passes that rewrite rules written by hand.

use crate::lf::{Declaration, Name, Term};
use crate::rules::{Premise, Rule};

/// The declaration of a flat rule.
pub fn declaration(name: Name, rule: &Rule) -> Declaration {
    let unordered = rule.unordered.iter().map(Premise::term);
    let premises = rule.ordered.iter().chain(unordered).cloned().collect();
    let atoms = Term::fuse(rule.conclusion.clone());
    let conclusion = rule.variables.existentially(&rule.fresh, atoms);
    rule.variables.close(name, &super::symbolic::rewrite(premises, vec![conclusion]))
}
