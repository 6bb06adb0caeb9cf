//! `ordlog repl`: queries, declarations and a stepper at a prompt, or through a pipe.
//!
//! Invariant: an entry that fails or is interrupted changes nothing, and the next one is read.

mod command;
mod completion;
mod input;
mod inspect;
mod lines;
mod paths;
mod save;
mod stepper;
mod workspace;

use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::Value;

use self::command::{Command, Verb};
use self::input::Input;
use self::save::Saved;
use self::stepper::{Stepper, Stop};
use self::workspace::Workspace;
use super::arguments::{LimitFlags, MachineFlags};
use super::context::Context;
use super::{internal_error, output, test};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::report::{Report, Status, diagnostics};

const EXAMPLES: &str = "\
Examples:
  ordlog repl cbv
  echo 'eval (app id id) ~>* retn V' | ordlog repl cbv

At the prompt, :help lists the commands.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Files to load, in order (.lf, .elf, .cfg, .sls), or names of bundled semantics
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

struct Repl<'a> {
    context: &'a mut Context,
    arguments: &'a Arguments,
    workspace: Workspace,
    stepper: Option<Stepper>,
    /// The last proof search, and how many of its solutions were shown.
    search: Option<inspect::Search>,
    saved: Saved,
    /// With `--json`, the report on each entry.
    results: Vec<Value>,
}

/// The verdict is `error` if the files still do not load when the input ends, and otherwise `ok`.
pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let mut input = Input::open(context);
    let workspace = Workspace::new(&arguments.files, &arguments.machine);
    let (stepper, search, saved, results) = Default::default();
    let mut repl = Repl { context, arguments, workspace, stepper, search, saved, results };
    let loaded = repl.attempt(|repl, budget| repl.workspace.reload(repl.context, budget));
    if input.is_terminal() || loaded.is_err() {
        repl.show(":reload", loaded)?;
    }
    if input.is_terminal() {
        output::print("Type a query or a declaration. :help lists the commands; Ctrl-D leaves.\n")?;
    }
    while let Some(entry) = input.entry(&repl.prompt(), &repl.workspace)? {
        let dialect = repl.workspace.session.loaded.dialect;
        let command = match Command::read(&entry, dialect, repl.stepper.is_some()) {
            Ok(Some(Command { verb: Verb::Quit, .. })) => break,
            Ok(None) if input.is_terminal() && repl.stepper.is_some() => Ok(Command::STEP),
            Ok(None) => continue,
            Ok(Some(command)) => Ok(command),
            Err(error) => Err(error),
        };
        let result = repl.attempt(|repl, budget| repl.perform(command?, budget));
        if !repl.show(&entry, result)? {
            break;
        }
    }
    let mut report =
        Report::new(if repl.workspace.is_loaded() { Status::Ok } else { Status::Error });
    report.set("results", repl.results);
    Ok(report)
}

impl Repl<'_> {
    fn prompt(&self) -> String {
        self.stepper.as_ref().map_or("ordlog> ".into(), |it| format!("step {}> ", it.steps()))
    }

    /// Does one piece of work, with a budget and an interrupt of its own.
    fn attempt(
        &mut self,
        work: impl FnOnce(&mut Self, &Budget) -> Result<Report, Halt>,
    ) -> Result<Report, Halt> {
        self.context.limits.interrupt.store(false, Relaxed);
        let budget = self.context.budget(&self.arguments.limits);
        let result = panic::catch_unwind(AssertUnwindSafe(|| work(self, &budget)));
        self.context.rest();
        self.context.limits.interrupt.store(false, Relaxed);
        result.unwrap_or_else(|_| Err(internal_error().into()))
    }

    /// Shows a result, and says whether anyone still reads the output.
    fn show(&mut self, entry: &str, result: Result<Report, Halt>) -> Result<bool, Diagnostic> {
        let Context { json, style, error_style, limits, .. } = &*self.context;
        let (mut report, error) = match result {
            Ok(report) => (report, None),
            Err(Halt::Limit(limit)) => (Report::cut_short(limit, limits, *style), None),
            Err(Halt::Error(error)) => (Report::new(Status::Error), Some(error)),
        };
        if *json {
            report.set("input", entry);
            report.set("verdict", report.status.name());
            report.set("errors", Vec::from_iter(error.iter().map(diagnostics::json)));
            self.results.push(report.into_fields().into());
            return Ok(true);
        }
        error.iter().for_each(|error| output::eprint(&diagnostics::error(error, *error_style)));
        output::print(&report.text)
    }

    fn perform(
        &mut self,
        Command { verb, text }: Command,
        budget: &Budget,
    ) -> Result<Report, Halt> {
        let (style, workspace) = (self.context.style, &mut self.workspace);
        let changed = match verb {
            Verb::Declare => workspace.declare(text, self.context, budget),
            Verb::Load => workspace.load(text, self.context, budget),
            Verb::Reload => workspace.reload(self.context, budget),
            Verb::Undo => workspace.undo(),
            Verb::Save => return Ok(self.saved.save(workspace, text)?),
            Verb::Test => return self.test(text),
            Verb::Judgment => workspace.choose_judgment(text, budget),
            Verb::Help | Verb::Quit => return Ok(Report::file(command::help(style))),
            Verb::Query => return self.query(text, budget),
            Verb::More => return self.more(budget),
            Verb::Derivation => return self.derivation(text, budget),
            Verb::Trace => return self.trace(text, budget),
            Verb::Explore => return self.explore(text, budget),
            Verb::Machine => return budget.enforce(|| self.machine()),
            Verb::Show => return budget.enforce(|| self.declarations(text)),
            Verb::Type => return budget.enforce(|| self.type_of(text, budget)),
            _ => return self.steer(Command { verb, text }, budget),
        }?;
        // A run or a search under way belongs to the old rules.
        if verb != Verb::Declare {
            (self.stepper, self.search) = (None, None);
        }
        Ok(changed)
    }

    fn test(&mut self, selector: &str) -> Result<Report, Halt> {
        let session = &self.workspace.session;
        let machine =
            MachineFlags { judgment: session.judgment.clone(), ..self.arguments.machine.clone() };
        let only = Vec::from_iter((!selector.is_empty()).then(|| selector.to_owned()));
        let limits = self.arguments.limits.clone();
        test::Arguments::new(self.workspace.files(), machine, limits, only)
            .test(session, self.context)
    }

    fn steer(&mut self, command: Command, budget: &Budget) -> Result<Report, Halt> {
        if command.verb == Verb::Run {
            let session = &self.workspace.session;
            let run = session.pose_run(&inspect::query_or_start(session, command.text)?, budget)?;
            run.expect_plain()?;
            self.stepper = Some(Stepper::new(run));
        }
        let Some(stepper) = &mut self.stepper else {
            let help = "`:run QUERY` starts one, as in `:run eval (app id id)`";
            return Err(Diagnostic::new("no run is under way").help(help).into());
        };
        let passed = match command.verb {
            Verb::Step => stepper.advance(Stop::After(command.number()?), budget)?,
            Verb::Until => stepper.advance(stepper.stop_at(command.text)?, budget)?,
            Verb::Continue => stepper.advance(Stop::Never, budget)?,
            Verb::Choose => stepper.choose(command.number()?, budget)?,
            Verb::Back => stepper.back(command.number()?, budget)?,
            Verb::Verdict => return stepper.verdict(self.context, budget),
            Verb::Leave => {
                self.stepper = None;
                return Ok(Report::new(Status::Ok));
            }
            _ => Default::default(),
        };
        stepper.report(&passed, self.context, budget)
    }
}
