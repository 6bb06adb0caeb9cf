//! `ordlog derive`: the machine of the rules.

use clap::ValueEnum;

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use crate::derive::Stage;
use crate::diagnostic::Halt;
use crate::report::style::Style;
use crate::report::{Report, latex, listing, machine};
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  ordlog derive cbv
  ordlog derive cbv --environments --format machine
  ordlog derive rules.lf -j ev --format latex > machine.tex";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// How far to take the derivation
    #[arg(long, default_value = "ssos")]
    stage: StageName,
    /// How to show the machine
    #[arg(long, default_value = "lf")]
    format: Format,
    /// Pass destinations, so that the machine's atoms need no order
    #[arg(long)]
    destinations: bool,
    /// Evaluate premises that do not depend on each other side by side
    #[arg(long)]
    parallel: bool,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum StageName {
    /// Big-step rules, with those that begin alike merged
    Factored,
    /// Ordered rules that leave a nested rule for each result they await
    Nested,
    /// Flat ordered rules over frames
    Ssos,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A self-contained file that loads and runs
    Lf,
    /// A table of transitions, as in a textbook
    Machine,
    /// A LaTeX document with the source rules and the machine
    Latex,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let budget = context.budget(&arguments.limits);
    let mut session = context.load(&arguments.input.files, &arguments.machine, &budget)?;
    session.options.stage = match arguments.stage {
        StageName::Factored => Stage::Factored,
        StageName::Nested => Stage::Nested,
        StageName::Ssos => Stage::Ssos,
    };
    session.options.destinations = arguments.destinations;
    session.options.parallel = arguments.parallel;
    let style = if context.json { Style::default() } else { context.style };
    budget.enforce(|| print(&session, arguments.format, style))
}

fn print(session: &Session, format: Format, style: Style) -> Result<Report, Halt> {
    let machine = match (session.machine()?, format) {
        // The document also shows the source rules, whose names must stay apart from the machine's.
        (machine, Format::Latex) => machine,
        (machine, _) => machine.unprimed(),
    };
    let text = match format {
        Format::Lf if machine.translation.is_some() => {
            listing::file(&machine, session.options.stage)
        }
        Format::Lf => {
            let (language, mut whole) = (&session.loaded.language, machine.clone());
            let needed = language.judgments();
            whole.replaced.retain(|judgment| !needed.contains(judgment));
            language.appended_to(listing::file(&whole, session.options.stage), &whole.signature)
        }
        Format::Machine => machine::table(&machine, style)?,
        Format::Latex => latex::machine(&session.loaded, &machine).document(),
    };
    Ok(listing::report(&machine, text))
}
