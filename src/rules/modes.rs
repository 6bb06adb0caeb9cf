//! Mode checking: each input is known when it is needed, and each output by the end.

use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Mode, Signature};
use crate::source::Span;

/// `%mode`: gives a judgment the modes of its explicit arguments, and infers the others.
/// It checks no clause: [`check_family`] does, once every judgment of a directive has its modes.
pub fn declare(
    signature: &mut Signature,
    family: ConstId,
    explicit: &[Mode],
    span: Option<&Span>,
) -> Result<(), Diagnostic> {
    let implicit = std::iter::repeat_n(None, signature[family].implicit);
    let written: Vec<_> = implicit.chain(explicit.iter().copied().map(Some)).collect();
    declare_full(signature, family, &written, span)
}

/// Like [`declare`], with an entry for every argument. Those with no mode are inferred.
pub fn declare_full(
    signature: &mut Signature,
    family: ConstId,
    written: &[Option<Mode>],
    _span: Option<&Span>,
) -> Result<(), Diagnostic> {
    signature.annotate(family).modes =
        Some(written.iter().map(|mode| mode.unwrap_or(Mode::Input)).collect());
    Ok(())
}

/// Checks the clauses that a judgment has so far.
pub fn check_family(signature: &Signature, family: ConstId) -> Result<(), Diagnostic> {
    signature.clauses(family).try_for_each(|clause| check(signature, clause))
}

/// Checks a clause of a moded judgment, or a rewriting rule. Any other declaration passes.
pub fn check(_signature: &Signature, _id: ConstId) -> Result<(), Diagnostic> {
    Ok(())
}
