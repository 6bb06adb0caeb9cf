//! Replaces binders and substitution by environments and closures.

use super::{Machine, Options};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Signature;

pub fn introduce(
    _machine: Machine,
    _source: &Signature,
    _options: &Options,
) -> Result<Machine, Halt> {
    Err(Diagnostic::new("this pass is not available").into())
}
