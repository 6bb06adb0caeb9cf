//! A constant's type read as a clause: variables, a head and premises.

use super::Variables;
use crate::lf::{Shape, Term, VarId};

#[derive(Clone, Debug)]
pub struct Clause {
    pub variables: Variables,
    pub head: Term,
    /// Goals, in the order in which they are proved: the one next to the head comes first. A goal
    /// is a judgment, a `{x:A} G` or `A -> G`, or an `==`, `!=`, `not` or `>->`.
    pub premises: Vec<Term>,
    /// What each argument of the constant is, for building proof terms.
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    Variable(VarId),
    /// The proof of the premise at this position.
    Premise(usize),
}

impl Clause {
    /// Reads a type with no free index. As in Twelf, `{x:A}` is a premise if `x` is not used.
    pub fn read(classifier: &Term) -> Clause {
        let (mut variables, mut premises, mut arguments) =
            (Variables::default(), Vec::new(), Vec::new());
        let (mut rest, mut values) = (classifier, Vec::new());
        while let Shape::Pi { name, domain, body } = rest.shape() {
            let domain = domain.instantiate(&values);
            if body.mentions_bound(0) {
                let variable = variables.add(name.clone(), domain);
                arguments.push(Argument::Variable(variable));
                values.push(variables.term(variable));
            } else {
                arguments.push(Argument::Premise(premises.len()));
                // The binder is not used, so any term will do for it.
                values.push(domain.clone());
                premises.push(domain);
            }
            rest = body;
        }
        premises.reverse();
        for argument in &mut arguments {
            if let Argument::Premise(position) = argument {
                *position = premises.len() - 1 - *position;
            }
        }
        Clause { variables, head: rest.instantiate(&values), premises, arguments }
    }
}
