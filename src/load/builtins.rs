//! `%use int.`, `%use float.` and `%use string.`

use crate::lf::{Scalar, Signature};

/// Declares the built-in library of this name, and tells whether there is one.
pub(super) fn declare(library: &str, signature: &mut Signature) -> bool {
    let scalar = Scalar::ALL.into_iter().find(|scalar| scalar.name() == library);
    scalar.map(|scalar| signature.use_scalar(scalar)).is_some()
}
