//! Flat rules written out as declarations, for the passes that rewrite rules written by hand.

use crate::lf::{Connective, Declaration, Head, Name, Term};
use crate::rules::{Premise, Rule};

/// The declaration of a flat rule.
pub fn declaration(name: Name, rule: &Rule) -> Declaration {
    let unordered = rule.unordered.iter().map(Premise::term);
    let premises = rule.ordered.iter().chain(unordered).cloned().collect();
    let atoms = Term::fuse(rule.conclusion.clone());
    let conclusion = rule.fresh.iter().rev().fold(atoms, |body, &fresh| {
        if !body.variables().contains(&fresh) {
            return body;
        }
        let variable = &rule.variables[fresh];
        let binder = Term::lam(variable.name.clone(), body.bind(&[Head::Var(fresh)]));
        Term::connective(Connective::Exists, [variable.ty.clone(), binder])
    });
    rule.variables.close(name, &super::symbolic::rewrite(premises, vec![conclusion]))
}
