//! The declarations of `%use int.` and `%use string.`

use crate::lf::Mode::{Input, Output};
use crate::lf::{Builtin, Declaration, Mode, Signature, Sort, Term};

/// A judgment whose arguments all have the library's type.
type Judgment = (&'static str, Builtin, &'static [Mode]);

const FUNCTION: &[Mode] = &[Input, Input, Output];
const TEST: &[Mode] = &[Input, Input];

const INT: &[Judgment] = &[
    ("int/add", Builtin::Add, FUNCTION),
    ("int/sub", Builtin::Sub, FUNCTION),
    ("int/mul", Builtin::Mul, FUNCTION),
    ("int/div", Builtin::Div, FUNCTION),
    ("int/mod", Builtin::Mod, FUNCTION),
    ("int/lt", Builtin::Less, TEST),
    ("int/le", Builtin::LessOrEqual, TEST),
];

const STRING: &[Judgment] = &[("string/cat", Builtin::Concatenate, FUNCTION)];

/// Declares the built-in library of this name, and tells whether there is one.
pub(super) fn declare(library: &str, signature: &mut Signature) -> bool {
    let (builtin, judgments) = match library {
        "int" => (Builtin::Int, INT),
        "string" => (Builtin::String, STRING),
        _ => return false,
    };
    let sort = Term::sort(Sort::Type);
    let ty = Declaration { builtin: Some(builtin), ..Declaration::new(library, sort.clone()) };
    let ty = Term::constant(signature.declare(ty), []);
    for &(name, builtin, modes) in judgments {
        let kind = modes.iter().fold(sort.clone(), |kind, _| Term::arrow(ty.clone(), &kind));
        let (builtin, modes) = (Some(builtin), Some(modes.into()));
        signature.declare(Declaration { builtin, modes, ..Declaration::new(name, kind) });
    }
    true
}
