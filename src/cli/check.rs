//! `ordlog check`: types and modes, and what kind of system each judgment is.

use std::collections::BTreeSet;

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use crate::diagnostic::Halt;
use crate::report::style::{counted, listed};
use crate::report::{Report, Status};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ordlog check cbv\n  ordlog check syntax.lf rules.lf -j ev")]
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
    let session = context.load(&arguments.input.files, &arguments.machine, &budget)?;
    let (loaded, style) = (&session.loaded, context.style);
    if session.judgment.is_some() || !loaded.entries.is_empty() {
        session.machine()?;
    }

    let mut report = Report::new(Status::Ok);
    let declarations = loaded.signature.iter().filter(|(_, it)| it.span.is_some()).count();
    let files = counted(loaded.sources.len(), "file");
    report.headline("ok", &format!(": {} in {files}", counted(declarations, "declaration")), style);
    report.set("declarations", declarations);

    let skipped: BTreeSet<&str> = loaded.skipped.iter().map(|keyword| keyword.text()).collect();
    if !skipped.is_empty() {
        let (count, kinds) = (counted(loaded.skipped.len(), "directive"), listed(&skipped, "and"));
        report.text += &format!("metatheory was not checked: {count} ({kinds})\n");
    }
    report.set("unchecked", Vec::from_iter(skipped));
    Ok(report)
}
