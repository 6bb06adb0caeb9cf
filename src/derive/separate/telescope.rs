//! The arguments that a constant takes, as typed variables.

use crate::lf::{ConstId, Name, Shape, Signature, Term, VarId};
use crate::rules::{Argument, Clause, Variables};

/// Adds a variable for each argument of a constant, and returns them with the type that is left.
pub fn open(signature: &Signature, id: ConstId, variables: &mut Variables) -> (Vec<VarId>, Term) {
    let (mut opened, mut values, mut rest) = (Vec::new(), Vec::new(), &signature[id].classifier);
    for argument in Clause::arguments_of(rest) {
        let Shape::Pi { name, domain, body } = rest.shape() else { break };
        let name = match argument {
            Argument::Variable(_) => name.clone(),
            Argument::Premise(_) => name_for(signature, domain),
        };
        let variable = variables.add(name, domain.instantiate(&values));
        opened.push(variable);
        values.push(variables.term(variable));
        rest = body;
    }
    (opened, rest.instantiate(&values))
}

/// The variables of [`open`] by themselves: argument `n` is [`VarId`] `n`.
pub fn parameters(signature: &Signature, id: ConstId) -> Variables {
    let mut variables = Variables::default();
    open(signature, id, &mut variables);
    variables
}

/// The family that a type ends in.
pub fn family(ty: &Term) -> Option<ConstId> {
    ty.target().as_constant().map(|(id, _)| id)
}

/// The type of the argument that follows `earlier`.
pub fn argument_type(signature: &Signature, id: ConstId, earlier: &[Term]) -> Term {
    let rest = signature[id].classifier.apply(earlier);
    match rest.shape() {
        Shape::Pi { domain, .. } => domain.clone(),
        _ => rest,
    }
}

fn name_for(signature: &Signature, ty: &Term) -> Name {
    let declared = family(ty).map(|family| &signature[family]);
    let initial = || {
        let letter = declared?.name.chars().next().filter(char::is_ascii_alphabetic)?;
        Some(letter.to_ascii_uppercase().to_string().into())
    };
    let chosen = declared.and_then(|family| family.variable_name.as_deref());
    let chosen = chosen.map(|name| Name::from(name.as_str()));
    chosen.or_else(initial).unwrap_or_else(|| "X".into())
}
