//! The lenses over tests and judgments, and the work that each stands for.

use std::path::Path;
use std::time::Duration;

use lsp_types::{CodeLens, Command, Position, Uri};
use serde_json::{Value, json};

use super::runs::{Finished, Runs};
use super::symbols::{Symbol, View, occurrences};
use super::text;
use super::transport::Refusal;
use crate::derive::Stage;
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Mode};
use crate::limits::{Budget, Limits};
use crate::load::{Directive, Passage};
use crate::report::style::Style;
use crate::report::test::{Plan, Tests};
use crate::report::{Report, Status, diagnostics, listing};
use crate::session::Session;
use crate::source::Span;

pub const RUN: &str = "ordlog.run";
pub const MACHINE: &str = "ordlog.machine";
pub const STOP: &str = "ordlog.stop";

/// A query that took no longer is run a second time, for its answer.
const WORTH_REPEATING: Duration = Duration::from_secs(1);

/// Every command takes the document and the start of a statement.
pub fn lenses(view: &View, uri: &Uri, runs: &Runs) -> Vec<CodeLens> {
    let tests = view.tests().map(|test| (&test.span, RUN, "run"));
    let machines = view.passages.iter().filter(|it| machine_of(view, it).is_some());
    let all = tests.chain(machines.map(|passage| (&passage.span, MACHINE, "show the machine")));
    let lens = |(span, command, title): (&Span, &str, &str)| {
        let (command, title) = match runs.state(uri, span.text()) {
            Some(None) => (STOP, "running… stop".to_owned()),
            Some(Some(verdict)) if command == RUN => (RUN, format!("{verdict} · run again")),
            _ => (command, title.to_owned()),
        };
        let range = text::range(span);
        let command =
            Command::new(title, command.to_owned(), Some(vec![json!(uri), json!(range.start)]));
        CodeLens { range, command: Some(command), data: None }
    };
    let mut lenses = Vec::from_iter(all.map(lens));
    lenses.sort_by_key(|lens| lens.range.start);
    lenses
}

/// Whether a statement has a machine to show: that of the file's directives, or else that of the
/// judgment whose mode it gives.
fn machine_of(view: &View, passage: &Passage) -> Option<Option<ConstId>> {
    let (text, signature) = (passage.span.text(), view.signature());
    let has_directives = !view.analysis.survey.loaded.entries.is_empty();
    if text.starts_with("%operationalize")
        || text.starts_with("#operationalize") && text.contains('(')
    {
        return has_directives.then_some(None);
    }
    if has_directives || !text.starts_with("%mode") {
        return None;
    }
    let has_an_output =
        |id: &ConstId| signature[*id].modes.as_ref().is_some_and(|it| it.contains(&Mode::Output));
    let mut constants =
        occurrences(signature, passage).into_iter().filter_map(|it| match it.symbol {
            Some(Symbol::Constant(id)) => Some(id),
            _ => None,
        });
    constants.find(has_an_output).map(Some)
}

/// The work of a command. It holds all that it needs, so the document may change under it.
pub type Job = Box<dyn FnOnce(&Budget) -> Finished + Send>;

/// The statement at a position.
pub fn statement<'a>(view: &View<'a>, position: Position) -> Result<&'a Passage, Refusal> {
    let offset = text::offset(view.source, position);
    let passage = view.passage_before(offset).filter(|it| offset < it.span.end);
    passage.ok_or_else(|| Refusal::failed("there is no statement here"))
}

pub fn job(view: &View, command: &str, passage: &Passage) -> Result<Job, Refusal> {
    let (mut session, file) = (view.analysis.session(), view.source.name().to_owned());
    if let Some(error) = view.analysis.survey.findings.errors.front() {
        let place = error.span.as_ref().map(|span| format!(" at {span}")).unwrap_or_default();
        return Err(Refusal::failed(format!("mend the error{place} first: {error}")));
    }
    if command == MACHINE {
        let judgment =
            machine_of(view, passage).ok_or_else(|| Refusal::failed("there is no machine here"))?;
        session.judgment = judgment.map(|id| view.signature()[id].name.to_string());
        return Ok(Box::new(move |budget| machine(&session, &file, budget)));
    }
    let test = view.tests().find(|test| test.span.start == passage.span.start).cloned();
    let test = test.ok_or_else(|| Refusal::failed("there is no test here"))?;
    Ok(Box::new(move |budget| run(&session, &test, file, budget)))
}

fn run(session: &Session, test: &Directive, file: String, budget: &Budget) -> Finished {
    let plan = Plan { inputs: vec![file], ..Plan::new(&budget.limits) };
    let mut tests = Tests::new(session, &plan);
    let mut text = tests.run(test, budget);
    // A test that passes says nothing more, and one runs a query to see its answer.
    if text.lines().count() == 1 && budget.elapsed() < WORTH_REPEATING {
        let limits = Limits { timeout: 3 * WORTH_REPEATING, ..budget.limits.clone() };
        text.extend(tests.answer(test, &budget.with_limits(limits)));
    }
    let report = tests.finish(1);
    let found = report.get("tests").and_then(|tests| tests[0].get("found")).and_then(Value::as_str);
    let word = match report.status {
        Status::Yes => "✓ pass",
        Status::No => "✗ fail",
        other => other.name(),
    };
    let title = found
        .filter(|&found| found != word)
        .map_or(word.to_owned(), |found| format!("{word}: {found}"));
    Finished { status: report.status, title, text, file: None }
}

fn machine(session: &Session, file: &str, budget: &Budget) -> Finished {
    let printed = budget.enforce(|| Ok(listing::file(&session.machine()?.unprimed(), Stage::Ssos)));
    let stem = Path::new(file).file_stem().unwrap_or_default().display();
    let (status, text, file) = match printed {
        Ok(text) => (Status::Ok, text, Some(format!("{stem}-machine.lf"))),
        Err(Halt::Error(error)) => {
            (Status::Error, diagnostics::error(&error, Style::default()), None)
        }
        Err(Halt::Limit(limit)) => {
            (Status::Unknown, Report::cut_short(limit, &budget.limits, Style::default()).text, None)
        }
    };
    Finished { status, title: status.name().to_owned(), text, file }
}
