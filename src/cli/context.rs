//! What every command works with: the reader's screen, the limits and the files.

use std::path::PathBuf;

use super::arguments::{Engine, LimitFlags, MachineFlags, RunFlags};
use super::output;
use super::progress::Spinner;
use super::watchdog::{self, Standby};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Outcome, Verdict, Via};
use crate::limits::{Budget, Limits};
use crate::load::Disk;
use crate::report::style::{Style, counted};
use crate::report::{Report, diagnostics};
use crate::session::Session;

/// More warnings than this are counted in text, and listed only in JSON.
const WARNINGS_SHOWN: usize = 10;

pub struct Context {
    /// The report will be printed as JSON, so nothing else may go to standard output.
    pub json: bool,
    /// Of standard output.
    pub style: Style,
    /// Of standard error.
    pub error_style: Style,
    /// The limits in force. Ctrl-C sets their `interrupt`.
    pub limits: Limits,
    /// Those met so far, for the JSON report. In text they have been shown already.
    pub warnings: Vec<Diagnostic>,
    /// How many bytes of the text of the report were printed ahead.
    pub announced: usize,
    /// Whether the [`watchdog`] starts with the clock.
    pub is_watched: bool,
    spinner: Option<Spinner>,
}

impl Context {
    pub fn new(json: bool, style: Style, error_style: Style) -> Context {
        let limits = Limits::default();
        Context {
            json,
            style,
            error_style,
            limits,
            warnings: Vec::new(),
            announced: 0,
            is_watched: false,
            spinner: None,
        }
    }

    /// Starts the clock, and shows progress until [`Context::rest`] or the end of the command.
    pub fn budget(&mut self, flags: &LimitFlags) -> Budget {
        self.limits = flags.over(self.limits.clone());
        let budget = Budget::new(self.limits.clone());
        if self.is_watched {
            let (json, style) = (self.json, self.style);
            watchdog::start(&budget, Standby { json, style, warnings: Vec::new(), report: None });
        }
        self.spinner = Some(Spinner::start(&budget));
        budget
    }

    /// Keeps a verdict for the case that its report does not fit in the limits.
    pub fn settle(&self, outcome: &Outcome) {
        let mut report = Report::new(outcome.verdict.into());
        let after = format!(" after {}", counted(outcome.trace.steps, "step"));
        report.headline(report.status.name(), &after, self.style);
        report.set("steps", outcome.trace.steps);
        report.limit =
            if let Verdict::Unknown(limit) = outcome.verdict { Some(limit) } else { None };
        self.keep(report);
    }

    /// Prints the text of a report so far, before the work on its evidence. It may only grow.
    pub fn announce(&mut self, report: &Report, budget: &Budget) -> Result<(), Halt> {
        let from = std::mem::replace(&mut self.announced, report.text.len());
        let text = if self.json { "" } else { &report.text[from..] };
        let mut kept = report.clone();
        kept.text.clear();
        self.keep(kept);
        self.rest();
        let printing = watchdog::standby();
        output::print(text)?;
        drop(printing);
        self.spinner = Some(Spinner::start(budget));
        Ok(())
    }

    fn keep(&self, report: Report) {
        if let Some(standby) = &mut *watchdog::standby() {
            (standby.report, standby.warnings) = (Some(report), self.warnings.clone());
        }
    }

    /// Clears the progress line. Call it before printing.
    pub fn rest(&mut self) {
        self.spinner = None;
    }

    /// Starts the clock and loads the files of a command that runs a query.
    pub fn load_for_run(&mut self, flags: &RunFlags) -> Result<(Session, Budget), Halt> {
        let budget = self.budget(&flags.limits);
        let mut session = self.load(&flags.input.files, &flags.machine, &budget)?;
        session.options.separate = flags.via == Engine::Compiler;
        session.via = if flags.via == Engine::Reference { Via::Reference } else { Via::Compiled };
        session.input = Some(super::run::whole_input);
        Ok((session, budget))
    }

    /// Loads files, and shows their warnings.
    pub fn load(
        &mut self,
        files: &[PathBuf],
        flags: &MachineFlags,
        budget: &Budget,
    ) -> Result<Session, Halt> {
        let (judgment, options) = (flags.judgment.clone(), flags.options());
        let mut session = Session { judgment, options, ..Session::default() };
        for file in files {
            session.loaded.add_file(file, &Disk, budget)?;
        }
        self.warn(session.loaded.warnings.iter().cloned().collect(), budget);
        Ok(session)
    }

    /// Shows warnings, or keeps them for the JSON report.
    pub fn warn(&mut self, warnings: Vec<Diagnostic>, budget: &Budget) {
        if !self.json && !warnings.is_empty() {
            self.rest();
            for warning in warnings.iter().take(WARNINGS_SHOWN) {
                output::eprint(&diagnostics::warning(warning, self.error_style));
            }
            if let Some(more @ 1..) = warnings.len().checked_sub(WARNINGS_SHOWN) {
                output::eprint(&format!("and {more} more, which --json lists\n"));
            }
            self.spinner = Some(Spinner::start(budget));
        }
        self.warnings.extend(warnings);
    }
}
