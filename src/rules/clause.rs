//! A constant's type read as a clause: variables, a head and premises.

use super::Variables;
use crate::lf::{Head, Shape, Term, VarId};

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
    /// Reads a type with no free index. `{x:A}` is a premise unless it [is a quantifier](Term::is_quantifier).
    pub fn read(classifier: &Term) -> Clause {
        let arguments = Clause::arguments_of(classifier);
        let (mut variables, mut premises) = (Variables::default(), Vec::new());
        let (mut rest, mut values) = (classifier, Vec::new());
        while let Shape::Pi { name, domain, body } = rest.shape() {
            let domain = domain.instantiate(&values);
            if let Argument::Variable(_) = arguments[values.len()] {
                let variable = variables.add(name.clone(), domain);
                values.push(variables.term(variable));
            } else {
                // The binder is not used, so any term will do for it.
                values.push(domain.clone());
                premises.push(domain);
            }
            rest = body;
        }
        premises.reverse();
        Clause { variables, head: rest.instantiate(&values), premises, arguments }
    }

    /// The `arguments` that [`Clause::read`] would find.
    pub fn arguments_of(classifier: &Term) -> Vec<Argument> {
        let (mut is_used, mut rest) = (Vec::new(), classifier);
        while let Shape::Pi { domain, body, .. } = rest.shape() {
            Clause::mark_uses(domain, &mut is_used);
            is_used.push(rest.is_marked_quantifier());
            rest = body;
        }
        Clause::mark_uses(rest, &mut is_used);
        let (mut variables, mut premises) = (0, is_used.iter().filter(|used| !**used).count());
        let argument = |is_used| {
            if is_used {
                variables += 1;
                Argument::Variable(VarId(variables - 1))
            } else {
                premises -= 1;
                Argument::Premise(premises)
            }
        };
        is_used.into_iter().map(argument).collect()
    }

    /// Marks the binders that the term mentions. It stands under all of them, outermost first.
    pub fn mark_uses(term: &Term, is_used: &mut [bool]) {
        term.walk(|part, depth| {
            if let Some((Head::Bound(index), _)) = part.as_app()
                && let Some(outward) = index.checked_sub(depth)
                && let Some(used) = is_used.iter_mut().nth_back(outward as usize)
            {
                *used = true;
            }
            part.loose() > depth
        });
    }
}
