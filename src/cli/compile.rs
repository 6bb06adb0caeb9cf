//! `ordlog compile`: a compiler and a virtual machine, or the code of one program.

use clap::ValueEnum;

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use crate::derive::separate::Separated;
use crate::diagnostic::{Diagnostic, Halt};
use crate::emit;
use crate::explore::{Problem, Rewriter};
use crate::limits::Budget;
use crate::load::{QueryText, reload};
use crate::report::{Report, listing};
use crate::rules::Question;
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  ordlog compile miniml                                 the compiler and the virtual machine
  ordlog compile miniml -q 'eval (fib 20) none nil'     the code of one program
  ordlog compile miniml -q 'eval (fib 20) none nil' --emit c > fib.c";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// A start state, whose program is compiled. A program file needs none
    #[arg(short, long, value_name = "START", allow_hyphen_values = true, display_order = 0)]
    query: Option<String>,
    /// What to make of the program [default: code]
    #[arg(long)]
    emit: Option<Target>,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    /// A listing of its instructions
    Code,
    /// One self-contained C file that runs it
    C,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let budget = context.budget(&arguments.limits);
    let session = context.load(&arguments.input.files, &arguments.machine, &budget)?;
    budget.enforce(|| print(&session, arguments, &budget))
}

fn print(session: &Session, arguments: &Arguments, budget: &Budget) -> Result<Report, Halt> {
    let separated = Separated::new(session.machine()?, &session.source()?.0, &session.options)?;
    let text = match (&arguments.query, &session.loaded.program, arguments.emit) {
        (None, None, None) => separated.file(reload),
        (query, ..) => {
            let query =
                QueryText { prefers_trace: true, ..session.query_or_start(query.as_deref())? };
            let Problem { start, goal, .. } = compile(session, &separated, &query, budget)?;
            match arguments.emit {
                None | Some(Target::Code) => separated.code(&start.atoms()),
                Some(Target::C) => emit::c_program(&separated, &start, goal.as_ref(), budget)?,
            }
        }
    };
    let mut report = listing::report(&separated.machine, text);
    report.set("frames", separated.frame_count());
    report.set("instructions", separated.instruction_names());
    report.set("binding_times", separated.binding_times());
    Ok(report)
}

/// A query, with its start as a state of the virtual machine.
fn compile(
    session: &Session,
    separated: &Separated,
    text: &QueryText,
    budget: &Budget,
) -> Result<Problem, Halt> {
    let machine = &separated.machine;
    let query = session.elaborate(text, &machine.signature, &machine.entries, budget)?;
    let Question::Reach { start, goal, .. } = &query.question else {
        let error = Diagnostic::new("this query asks for a proof, which has no program to compile");
        return Err(error
            .at(text.span.clone())
            .help("give a start state, such as `eval e`")
            .into());
    };
    let rewriter = Rewriter::new(machine.program(), machine.translation.clone());
    rewriter.pose(start, goal.as_ref(), &query.variables, budget)
}
