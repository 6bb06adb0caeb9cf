//! Fuses the steps whose successor is already known.

use super::{Machine, Options};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Signature;

pub fn compress(
    _machine: Machine,
    _source: &Signature,
    _options: &Options,
) -> Result<Machine, Halt> {
    Err(Diagnostic::new("this pass is not available").into())
}
