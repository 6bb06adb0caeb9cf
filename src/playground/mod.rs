//! The engine as the playground calls it: a request in JSON, and a report in JSON.
//!
//! Invariant: a reply depends on its request alone. `playground/src/protocol.ts` has the same types.

#[cfg(all(feature = "playground", target_family = "wasm"))]
mod exports;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::{Host, Via};
use crate::lf::Role;
use crate::limits::{Budget, Limits};
use crate::load::{self, DirectiveKind, Memory, QueryText, Survey, Surveyor, library};
use crate::report::picture::{MOST_STATES, Picture};
use crate::report::proof::{self, Wanted};
use crate::report::style::Style;
use crate::report::view::View;
use crate::report::{Report, Status, derivation, diagnostics, listing, machine, outcome, page};
use crate::session::{Run, Session, Task};
use crate::source::Span;

/// WebAssembly has 4 GiB of addresses, and a browser may grant less.
const MEMORY_MIB: u64 = 1024;
/// Checking follows the typing, so it must not run for long.
const CHECK_TIME: Duration = Duration::from_secs(5);
/// A derivation or a picture of a longer run takes long to make, and nobody reads it.
const LONGEST_DRAWN: u64 = 100_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Action {
    /// The bundled semantics.
    #[default]
    Library,
    /// Errors, warnings, and what the rules offer to run.
    Check,
    Verdict,
    Machine,
    Derivation,
    Graph,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Request {
    action: Action,
    /// Every file that there is, by its path.
    files: BTreeMap<PathBuf, String>,
    /// The files and bundled semantics to load, in order.
    load: Vec<PathBuf>,
    /// In the concrete syntax of the rules. If they have none, it is the query.
    program: Option<String>,
    query: Option<String>,
    /// What the program reads.
    input: String,
    judgment: Option<String>,
    environments: bool,
    compress: bool,
    /// As for `--via`.
    via: Option<String>,
    max_steps: Option<u64>,
    /// The columns that text should fit in.
    width: Option<usize>,
}

/// One request, as far as it has got.
struct Work<'a> {
    request: &'a Request,
    session: Session,
    budget: Budget,
    style: Style,
    /// Those after the first, which is the result.
    further_errors: Vec<Diagnostic>,
}

/// Answers a request. What a program writes goes to `write` as it runs.
pub fn respond(request: &str, write: &mut dyn FnMut(&str)) -> String {
    let request: Request = match serde_json::from_str(request) {
        Ok(request) => request,
        Err(error) => {
            let error = Diagnostic::new(format!("the request is malformed: {error}"));
            return Report::new(Status::Error).into_json(&[error], &[]);
        }
    };
    let mut work = Work::new(&request);
    let (mut report, mut errors) = match work.perform(write) {
        Ok(report) => (report, Vec::new()),
        Err(Halt::Limit(limit)) => {
            (Report::cut_short(limit, &work.budget.limits, work.style), Vec::new())
        }
        Err(Halt::Error(error)) => (Report::new(Status::Error), vec![error]),
    };
    errors.append(&mut work.further_errors);
    report.text.extend(errors.iter().map(|error| diagnostics::error(error, work.style)));
    report.set("report", report.text.clone());
    let loaded = &work.session.loaded;
    report.set("errors", errors.iter().map(located).collect::<Value>());
    report.set("warnings", loaded.warnings.iter().map(located).collect::<Value>());
    if !loaded.sources.is_empty() {
        let queries = loaded
            .directives
            .iter()
            .filter(|it| !matches!(it.kind, DirectiveKind::Property { .. }));
        let queries: Value = queries.map(|directive| directive.name()).collect();
        report.set("offers", json!({ "extension": work.extension(), "queries": queries }));
    }
    report.into_json(&[], &[])
}

/// A diagnostic with the end of its place too, so that an editor can underline it.
fn located(diagnostic: &Diagnostic) -> Value {
    let mut value = diagnostics::json(diagnostic);
    if let Some(span) = &diagnostic.span {
        let end = Span::new(&span.source, span.end..span.end);
        value["end"] = json!({ "line": end.line(), "column": end.column() });
    }
    value
}

impl<'a> Work<'a> {
    fn new(request: &'a Request) -> Work<'a> {
        let mut limits = Limits { max_memory_mib: MEMORY_MIB, ..Limits::default() };
        limits.max_steps = request.max_steps.unwrap_or(limits.max_steps);
        match request.action {
            Action::Check => limits.timeout = CHECK_TIME,
            Action::Derivation => limits.max_steps = limits.max_steps.min(LONGEST_DRAWN),
            Action::Graph => {
                limits.max_steps = limits.max_steps.min(LONGEST_DRAWN);
                limits.max_states = MOST_STATES as u64;
            }
            _ => {}
        }
        let mut session = Session { judgment: request.judgment.clone(), ..Session::default() };
        // A derivation is read off the plain machine.
        if request.action != Action::Derivation {
            session.options.environments = request.environments;
            session.options.compress = request.compress;
            session.options.separate = request.via.as_deref() == Some("compiler");
        }
        if request.via.as_deref() == Some("reference") {
            session.via = Via::Reference;
        }
        let width = request.width.unwrap_or(Style::default().width).max(20);
        Work {
            request,
            session,
            budget: Budget::new(limits),
            style: Style { width, ..Style::default() },
            further_errors: Vec::new(),
        }
    }

    fn perform(&mut self, write: &mut dyn FnMut(&str)) -> Result<Report, Halt> {
        let files = self.request.files.iter();
        let files =
            files.fold(Memory::default(), |all, (path, text)| all.with(path, text.as_str()));
        let (mut paths, budget) = (self.request.load.iter(), &self.budget);
        let loading =
            paths.clone().try_for_each(|it| self.session.loaded.add_file(it, &files, budget));
        if loading.is_err() {
            // If a limit cuts this short, the errors found so far are still errors.
            let (mut survey, mut surveyor) = (Survey::default(), Surveyor::default());
            let _ = paths.try_for_each(|it| survey.add_file(it, &mut surveyor, &files, budget));
            self.further_errors.extend(surveyor.errors().skip(1).cloned());
        }
        loading?;
        match self.request.action {
            Action::Library => Ok(bundled()),
            Action::Check => self.check(),
            Action::Verdict => self.verdict(write),
            Action::Machine => self.budget.enforce(|| self.machine()),
            Action::Derivation => self.derivation(),
            Action::Graph => self.graph(),
        }
    }

    fn extension(&self) -> Option<String> {
        self.session.loaded.language.extensions().last().map(|extension| extension.to_string())
    }

    /// Loads the program, if there is one, and gives what is asked.
    fn query(&mut self) -> Result<QueryText, Halt> {
        let Request { program, query, .. } = self.request;
        let query = match (program, self.extension()) {
            (Some(program), Some(extension)) => {
                let name = format!("program.{extension}");
                self.session.loaded.add_text(&name, program, &Memory::default(), &self.budget)?;
                query.as_ref()
            }
            _ => query.as_ref().or(program.as_ref()),
        };
        Ok(self.session.query_or_start(query.map(String::as_str))?)
    }

    fn pose(&mut self) -> Result<(QueryText, Task), Halt> {
        let query = self.query()?;
        let mut task = self.session.pose(&query, &self.budget)?;
        if let Task::Run(run) = &mut task {
            let input = run.problem.reads().then_some(self.request.input.as_str());
            run.problem.start = run.problem.with_text(&run.problem.start, Role::Input, input);
        }
        Ok((query, task))
    }

    fn view<'r>(&self, run: &'r Run) -> View<'r> {
        View::new(run, self.style, &self.budget.limits)
    }

    fn check(&mut self) -> Result<Report, Halt> {
        let slips = self.budget.enforce(|| Ok(load::slips(&self.session.loaded)?))?;
        self.session.loaded.warnings.extend(slips);
        let Request { program, query, .. } = self.request;
        if program.iter().chain(query).any(|text| !text.trim().is_empty()) {
            self.pose()?;
        } else if !self.session.loaded.entries.is_empty() {
            self.budget.enforce(|| self.session.machine())?;
        }
        Ok(Report::new(Status::Ok))
    }

    /// A program is run as by `ordlog run`, and a query is answered as by `ordlog query`.
    fn verdict(&mut self, write: &mut dyn FnMut(&str)) -> Result<Report, Halt> {
        let mut run = match self.pose()?.1 {
            Task::Run(run) => run,
            Task::Proof(goal) => {
                let wanted = Wanted { solutions: 1, derivation: false, fields: true };
                return proof::search(&goal, wanted, self.style, &self.budget);
            }
        };
        let (budget, lines) = (&self.budget, self.request.input.split_inclusive('\n'));
        let outcome = match self.session.loaded.program {
            Some(_) => run.execute(&mut Console { write, lines, budget }, 0, budget)?,
            None => run.answer(budget)?,
        };
        let mut report = outcome::report(&self.view(&run), &outcome, &budget.limits, true);
        // The result of a program that writes is its output, and not the state that it leaves.
        let writes =
            self.session.loaded.program.is_some() && run.problem.predicate(Role::Output).is_some();
        if writes && report.status == Status::Yes {
            report.text.truncate(report.text.find('\n').map_or(0, |end| end + 1));
        }
        Ok(report)
    }

    /// `text` is the machine as a file, and the report is its table of transitions if it has one.
    fn machine(&self) -> Result<Report, Halt> {
        let derived = self.session.machine()?.unprimed();
        let mut report =
            listing::report(&derived, listing::file(&derived, self.session.options.stage));
        if let Ok(table) = machine::table(&derived, self.style) {
            report.text = table;
        }
        Ok(report)
    }

    fn derivation(&mut self) -> Result<Report, Halt> {
        let (query, task) = self.pose()?;
        let mut report = match task {
            Task::Proof(goal) => {
                let wanted = Wanted { solutions: 1, derivation: true, fields: true };
                proof::search(&goal, wanted, self.style, &self.budget)?
            }
            Task::Run(mut run) => {
                let outcome = run.answer(&self.budget)?;
                let view = self.view(&run);
                let mut report = outcome::report(&view, &outcome, &self.budget.limits, false);
                let lines = derivation::of_run(&view, &outcome, &view.budget)?;
                derivation::add(&mut report, &lines, self.style);
                report
            }
        };
        report.set("page", page::derivation::html(query.span.text(), &report));
        report.unset("derivation");
        Ok(report)
    }

    /// The graph of states, or the one trace of a run that meets no choice.
    fn graph(&mut self) -> Result<Report, Halt> {
        let mut run = match self.pose()? {
            (_, Task::Run(run)) => *run,
            (query, Task::Proof(_)) => self.session.pose_run(&query, &self.budget)?,
        };
        let outcome = run.answer(&self.budget)?;
        let picture = match outcome.states {
            0 => Picture::of_run(&self.view(&run), &outcome),
            _ => {
                let graph = run.explore(&self.budget)?;
                Picture::of_graph(&self.view(&run), &graph)
            }
        };
        let mut report = Report::new(outcome.verdict.into());
        report.set("page", page::html(&picture));
        Ok(report)
    }
}

fn bundled() -> Report {
    let entry = |name| json!({ "name": name, "text": library::find(name) });
    let mut report = Report::new(Status::Ok);
    report.set("library", library::names().map(entry).collect::<Value>());
    report
}

/// The page's panes for input and output.
struct Console<'a> {
    write: &'a mut dyn FnMut(&str),
    lines: std::str::SplitInclusive<'a, char>,
    budget: &'a Budget,
}

impl Host for Console<'_> {
    fn write(&mut self, text: &str) -> bool {
        (self.write)(text);
        true
    }

    fn reply(&mut self, request: &str) -> String {
        match request {
            "clock" => format!("{:.6}", self.budget.elapsed().as_secs_f64()),
            "line" => self.lines.next().unwrap_or_default().to_owned(),
            _ => String::new(),
        }
    }
}
