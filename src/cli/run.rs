//! `ordlog run`: a program with the process's own input and output.

use std::io::{self, BufRead, IsTerminal, Read};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::arguments::RunFlags;
use super::context::Context;
use super::output;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Host, Verdict};
use crate::lf::Role;
use crate::report::view::View;
use crate::report::{Report, Status, outcome};

const EXAMPLES: &str = "\
Examples:
  ordlog run lox hello.lox
  ordlog run rules.lf program.ext < input.txt

There is no limit on steps or time unless one is given.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Decides the trace that is followed where there are several
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    #[command(flatten)]
    run: RunFlags,
}

/// Standard input, standard output and the clock.
struct Process {
    /// With `--json`, the output is kept for the report.
    kept: Option<String>,
    started: Instant,
    /// Whether the reader of the output has gone away.
    is_closed: bool,
    failure: Option<Diagnostic>,
}

impl Host for Process {
    fn write(&mut self, text: &str) -> bool {
        match self.kept.as_mut().map_or_else(
            || output::print(text),
            |kept| {
                kept.push_str(text);
                Ok(true)
            },
        ) {
            Ok(is_read) => self.is_closed = !is_read,
            Err(error) => self.failure = Some(error),
        }
        !self.is_closed && self.failure.is_none()
    }

    fn reply(&mut self, request: &str) -> String {
        let mut line = Vec::new();
        match request {
            "clock" => return format!("{:.6}", self.started.elapsed().as_secs_f64()),
            "line" => {
                if let Err(error) = io::stdin().lock().read_until(b'\n', &mut line) {
                    self.failure =
                        Some(Diagnostic::new(format!("cannot read standard input: {error}")));
                }
            }
            _ => {}
        }
        String::from_utf8_lossy(&line).into_owned()
    }
}

/// All of standard input, for the commands that search. A terminal gives none, so that they do not
/// wait for it.
pub fn whole_input() -> &'static str {
    static INPUT: LazyLock<String> = LazyLock::new(|| {
        let mut bytes = Vec::new();
        if !io::stdin().is_terminal() {
            // An input that cannot be read any further ends there.
            let _ = io::stdin().read_to_end(&mut bytes);
        }
        String::from_utf8_lossy(&bytes).into_owned()
    });
    &INPUT
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    context.limits.max_steps = u64::MAX;
    context.limits.timeout = Duration::from_secs(u32::MAX.into());
    let mut report = match execute(arguments, context) {
        Err(Halt::Limit(limit)) => Report::cut_short(limit, &context.limits, context.error_style),
        other => other?,
    };
    if report.status != Status::Yes && !context.json {
        output::eprint(&std::mem::take(&mut report.text));
    }
    Ok(report)
}

fn execute(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let (mut session, budget) = context.load_for_run(&arguments.run)?;
    session.input = None;
    let query = arguments.run.query_text(&session)?;
    let mut run = session.pose_run(&query, &budget)?;
    run.expect_plain()?;
    context.rest();
    let kept = context.json.then(String::new);
    let mut process = Process { kept, started: Instant::now(), is_closed: false, failure: None };
    let outcome = run.execute(&mut process, arguments.seed, &budget)?;
    if let Some(error) = process.failure {
        return Err(error.into());
    }
    let mut report = if process.is_closed {
        Report::new(outcome.verdict.into())
    } else if outcome.verdict == Verdict::Yes {
        let view = View::new(&run, context.style, &budget.limits);
        outcome::result(
            &view,
            &outcome,
            run.problem.predicate(Role::Output).is_none(),
            context.json,
        )
    } else {
        outcome::report(
            &View::new(&run, context.error_style, &budget.limits),
            &outcome,
            &budget.limits,
            false,
        )
    };
    if let Some(output) = process.kept {
        report.set("output", output);
    }
    // The process is about to end, and freeing a large program would only delay that.
    std::mem::forget((session, run, outcome));
    Ok(report)
}
