//! `ordlog compile`: a compiler and a virtual machine, or the code of one program.

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use crate::diagnostic::{Diagnostic, Halt};
use crate::report::Report;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ordlog compile cbv")]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let budget = context.budget(&arguments.limits);
    let _session = context.load(&arguments.input.files, &arguments.machine, &budget)?;
    Err(Diagnostic::new("`compile` is not available").into())
}
