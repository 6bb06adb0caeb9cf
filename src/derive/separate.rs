//! Splits a machine into a compiler and a virtual machine.

use super::{Machine, Options};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Signature;

pub fn separate(
    _machine: Machine,
    _source: &Signature,
    _options: &Options,
) -> Result<Machine, Halt> {
    Err(Diagnostic::new("this pass is not available").into())
}
