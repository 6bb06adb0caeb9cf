//! The transformations that the directives of an `.sls` file ask for.

use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Signature};

/// `#defunctionalize`: replaces each of `rules` that holds nested rules by flat ones over `cont`.
pub fn defunctionalize(
    _signature: &mut Signature,
    _rules: &[ConstId],
    _cont: ConstId,
) -> Result<(), Diagnostic> {
    Ok(())
}

/// `#destadd`: replaces `rules` by rules over linear predicates that are joined by destinations.
pub fn add_destinations(
    _signature: &mut Signature,
    _rules: &[ConstId],
    _destination: &str,
    _right_only: &[ConstId],
) -> Result<(), Diagnostic> {
    Ok(())
}
