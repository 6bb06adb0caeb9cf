//! Proof terms, put together from the steps that a search took.

use super::resolver::{Candidate, Frame, Resolver};
use crate::lf::{Head, Name, Term};
use crate::rules::Argument;

/// One node of a proof. The steps that prove its parts follow it, in the order of proving.
pub(super) enum Inference<'a> {
    Apply(Candidate<'a>, Frame),
    /// A function of this parameter.
    Abstract(Name, Head),
    /// `A * B`, whose proof is that of `B`.
    Second,
    /// A proof with no parts. A built-in goal or a connective stands as its own.
    Evidence(Term),
}

/// The proofs that a complete log holds, first to last.
pub(super) fn assemble(log: &[Inference<'_>], resolver: &mut Resolver<'_>) -> Vec<Term> {
    // Read backwards, the proofs of a step's parts are on top of the stack, the first uppermost.
    let mut proofs: Vec<Term> = Vec::new();
    for step in log.iter().rev() {
        let top = proofs.len();
        let (parts, proof) = match step {
            Inference::Evidence(term) => (0, resolver.unifier.resolve(term)),
            Inference::Second => (2, proofs[top - 2].clone()),
            Inference::Abstract(name, parameter) => {
                (1, Term::lam(name.clone(), proofs[top - 1].bind(&[*parameter])))
            }
            Inference::Apply(candidate, frame) => {
                let clause = &candidate.clause;
                let spine = clause.arguments.iter().map(|argument| match *argument {
                    Argument::Variable(variable) => {
                        resolver.value(&clause.variables.term(variable), *frame)
                    }
                    Argument::Premise(position) => proofs[top - 1 - position].clone(),
                });
                (clause.premises.len(), Term::app(candidate.name, spine))
            }
        };
        proofs.truncate(top - parts);
        proofs.push(proof);
    }
    proofs.reverse();
    proofs
}
