//! The command line: one file for each command. All I/O is here.
//!
//! Invariant: the exit code is that of the verdict, and with `--json` standard output holds one
//! object, whatever goes wrong.

mod arguments;
mod check;
mod compile;
mod context;
mod coverage;
mod derive;
mod destination;
mod explore;
mod latex;
mod library;
#[cfg(feature = "lsp")]
mod lsp;
mod output;
mod pictures;
mod progress;
mod query;
mod repl;
mod run;
mod test;
mod trace;
mod verify;
mod watchdog;

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;

use clap::{CommandFactory, Parser};

use self::arguments::{Cli, Colour, Command};
use self::context::Context;
use crate::diagnostic::{Diagnostic, Halt};
use crate::report::style::Style;
use crate::report::{Report, Status, diagnostics};

/// What a shell reports for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let (command, json, colour, full) = match Cli::try_parse() {
        Ok(Cli { command, json, color, full }) => (Ok(command), json, color, full),
        Err(error) if error.use_stderr() && std::env::args_os().any(|word| word == "--json") => {
            (Err(usage_error(&error)), true, Colour::Never, false)
        }
        Err(error) => error.exit(),
    };
    let style = Style { full, ..output::style(&io::stdout(), colour) };
    let mut context = Context::new(json, style, output::style(&io::stderr(), colour));
    stop_on_interrupt(&context);
    let result = command.map_err(Halt::from).and_then(|command| {
        let attempt = panic::catch_unwind(AssertUnwindSafe(|| run(command, &mut context)));
        attempt.unwrap_or_else(|_| Err(internal_error().into()))
    });
    *watchdog::standby() = None;
    context.rest();
    ExitCode::from(finish(result, &context).exit_code())
}

fn run(command: Command, context: &mut Context) -> Result<Report, Halt> {
    // The others have no one deadline, or print as they go.
    context.is_watched = matches!(
        command,
        Command::Check(_)
            | Command::Derive(_)
            | Command::Query(_)
            | Command::Trace(_)
            | Command::Explore(_)
            | Command::Compile(_)
            | Command::Latex(_)
            | Command::Verify(_)
    );
    match command {
        Command::Check(arguments) => check::run(&arguments, context),
        Command::Derive(arguments) => derive::run(&arguments, context),
        Command::Query(arguments) => query::run(&arguments, context),
        Command::Run(arguments) => run::run(&arguments, context),
        Command::Trace(arguments) => trace::run(&arguments, context),
        Command::Explore(arguments) => explore::run(&arguments, context),
        Command::Compile(arguments) => compile::run(&arguments, context),
        Command::Latex(arguments) => latex::run(&arguments, context),
        Command::Test(arguments) => test::run(&arguments, context),
        Command::Coverage(arguments) => coverage::run(&arguments, context),
        Command::Verify(arguments) => verify::run(&arguments, context),
        Command::Repl(arguments) => repl::run(&arguments, context),
        #[cfg(feature = "lsp")]
        Command::Lsp(arguments) => lsp::run(&arguments),
        Command::Library(arguments) => library::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ordlog", &mut script);
            Ok(Report::file(String::from_utf8_lossy(&script).into_owned()))
        }
    }
}

/// The first Ctrl-C asks the work to stop and report. If it is not heeded, a second ends the process.
fn stop_on_interrupt(context: &Context) {
    let interrupt = context.limits.interrupt.clone();
    // This fails if the signal is ignored, as it is in a background job, and then it stays so.
    let _ = ctrlc::try_set_handler(move || {
        if interrupt.swap(true, Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    });
}

fn usage_error(error: &clap::Error) -> Diagnostic {
    let text = error.render().to_string();
    let first = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let message = first.split_whitespace().collect::<Vec<_>>().join(" ");
    Diagnostic::new(message).help("`ordlog --help` lists the commands and their flags")
}

fn internal_error() -> Diagnostic {
    Diagnostic::new("ordlog failed; the fault is in ordlog, not in your files")
        .help("please report it, with the files and the command")
}

/// Prints the result of a command.
fn finish(result: Result<Report, Halt>, context: &Context) -> Status {
    let announced = if result.is_ok() { context.announced } else { 0 };
    let (mut report, error) = match result {
        Ok(report) => (report, None),
        Err(Halt::Limit(limit)) => (Report::cut_short(limit, &context.limits, context.style), None),
        Err(Halt::Error(error)) => (Report::new(Status::Error), Some(error)),
    };
    let status = report.status;
    let text = match (context.json, error) {
        (true, error) => report.into_json(error.as_slice(), &context.warnings) + "\n",
        (false, None) => report.text.split_off(announced),
        (false, Some(error)) => return fail(&error, context),
    };
    output::print(&text).map_or_else(|error| fail(&error, context), |_| status)
}

fn fail(error: &Diagnostic, context: &Context) -> Status {
    output::eprint(&diagnostics::error(error, context.error_style));
    Status::Error
}
