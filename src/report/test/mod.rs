//! Runs the files' `%query`, `%expect` and `%property` directives, and reports each with its place.

mod cases;
mod property;
mod query;

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::style::{Style, Tone, counted, listed, printable};
use super::{Report, Status, diagnostics};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::{Budget, Limits};
use crate::load::{Directive, DirectiveKind};
use crate::property::{Effort, Share};
use crate::session::{DirectiveCursor, Session};
use crate::source::Span;

/// How much of a directive's text its line shows.
const TITLE_CHARACTERS: usize = 72;

const PROPERTY_TIME: Duration = Duration::from_secs(2);
/// A case that needs more than this is set aside, so that one long run does not use up the time.
const CASE_STEPS: u64 = 2000;
const CASE_STATES: u64 = 500;

/// How to run the directives.
pub struct Plan {
    /// For each case of a property.
    pub case_limits: Limits,
    pub effort: Effort,
    /// The files and the flags that choose the machine, as words of a command.
    pub inputs: Vec<String>,
    /// The flags other than `--seed` that a run needs in order to be repeated.
    pub repeat: Vec<String>,
    pub style: Style,
}

impl Plan {
    /// As with no flags, and with a new seed.
    pub fn new(limits: &Limits) -> Plan {
        let (seed, samples) = (fastrand::u64(..1_000_000), Default::default());
        Plan {
            case_limits: Limits {
                max_steps: CASE_STEPS,
                max_states: CASE_STATES,
                ..limits.clone()
            },
            effort: Effort { seed, shard: Share::WHOLE, time: PROPERTY_TIME, cases: None, samples },
            inputs: Vec::new(),
            repeat: Vec::new(),
            style: Style::default(),
        }
    }
}

/// The results so far.
pub struct Tests<'a> {
    plan: &'a Plan,
    cursor: DirectiveCursor<'a>,
    statuses: Vec<Status>,
    results: Vec<Map<String, Value>>,
    errors: Vec<Diagnostic>,
    /// The directives of metatheory, which nothing checks.
    unchecked: Vec<Span>,
}

impl<'a> Tests<'a> {
    pub fn new(session: &'a Session, plan: &'a Plan) -> Tests<'a> {
        let (statuses, results, errors) = Default::default();
        Tests {
            plan,
            cursor: DirectiveCursor::new(session),
            statuses,
            results,
            errors,
            unchecked: session.loaded.skipped.iter().cloned().collect(),
        }
    }

    /// Runs the next directive, and gives its lines of text.
    pub fn run(&mut self, directive: &Directive, budget: &Budget) -> String {
        let (limits, style, session) = (&budget.limits, self.plan.style, self.cursor.at(directive));
        let (kind, result) = match &directive.kind {
            DirectiveKind::Query { solutions, tries, query } => {
                ("query", query::count(&session, query, *solutions, *tries, self.plan, budget))
            }
            DirectiveKind::Expect { verdict, query } => {
                ("expect", query::expect(&session, query, *verdict, self.plan, budget))
            }
            DirectiveKind::Property { name, goals } => {
                ("property", property::test(&session, name, goals, self.plan, budget))
            }
        };
        let report = match result {
            Ok(report) => report,
            Err(Halt::Limit(limit)) => {
                let mut report = Report::new(Status::Unknown);
                report.limit(limit, limits, style);
                report
            }
            Err(Halt::Error(error)) => self.error(error, directive),
        };
        let text = heading(directive, report.status, style) + &report.text;
        let place = [
            ("kind", kind.into()),
            ("name", directive.name().into()),
            ("file", directive.span.source.name().into()),
            ("line", directive.span.line().into()),
            ("column", directive.span.column().into()),
            ("verdict", Value::from(report.status.name())),
        ];
        let place = place.into_iter().map(|(key, value)| (key.to_owned(), value));
        self.statuses.push(report.status);
        self.results.push(place.chain(report.into_fields()).collect());
        text
    }

    /// What `ordlog query` says of the directive that ran last, if it is one query.
    pub fn answer(&mut self, directive: &Directive, budget: &Budget) -> Option<String> {
        let (DirectiveKind::Query { query, .. } | DirectiveKind::Expect { query, .. }) =
            &directive.kind
        else {
            return None;
        };
        let task = self.cursor.at(directive).pose(query, budget).ok()?;
        Some(indented(&query::answer(task, self.plan, budget).ok()?.text))
    }

    fn error(&mut self, mut error: Diagnostic, directive: &Directive) -> Report {
        error.span.get_or_insert_with(|| directive.span.clone());
        let text = indented(&diagnostics::error(&error, self.plan.style));
        self.errors.push(error);
        Report { text, ..Report::new(Status::Error) }
    }

    /// The verdict on the `planned` directives. Its text is the last line; theirs were given out.
    pub fn finish(self, planned: usize) -> Report {
        let count = |status| self.statuses.iter().filter(|&&other| other == status).count();
        let skipped = planned - self.statuses.len();
        let worst =
            [Status::Error, Status::No, Status::Unknown].into_iter().find(|&it| count(it) > 0);
        let mut report =
            Report::new(worst.unwrap_or(if skipped > 0 { Status::Unknown } else { Status::Yes }));
        let tallies = [
            (count(Status::Yes), "passed"),
            (count(Status::No), "failed"),
            (count(Status::Unknown), "left open"),
            (count(Status::Error), "could not run"),
            (skipped, "not run"),
        ];
        let told = tallies.iter().filter(|(count, _)| *count > 0);
        let mut told: Vec<String> = told.map(|(count, what)| format!("{count} {what}")).collect();
        if told.is_empty() {
            told.push("the files have no %query, %expect or %property".to_owned());
        } else if report.status == Status::Yes {
            told = vec![format!("{} passed", counted(self.statuses.len(), "test"))];
        }
        let kinds: BTreeSet<&str> = self.unchecked.iter().map(Span::text).collect();
        if !kinds.is_empty() {
            let count = counted(self.unchecked.len(), "directive");
            report.text +=
                &format!("metatheory was not checked: {count} ({})\n", listed(&kinds, "and"));
        }
        report.set("unchecked", Vec::from_iter(kinds));
        let place = |it: &Span| json!({"directive": it.text(), "file": it.source.name(), "line": it.line()});
        report.set("skipped", self.unchecked.iter().map(place).collect::<Value>());
        report.headline(report.status.name(), &format!(": {}", told.join(", ")), self.plan.style);
        report.set("passed", count(Status::Yes));
        report.set("failed", count(Status::No));
        let cases = self.results.iter().filter_map(|result| result.get("cases")?.as_u64());
        report.set("cases", cases.sum::<u64>());
        report.set("seed", self.plan.effort.seed);
        if let Some(first) = self.results.iter().find_map(|result| result.get("counterexample")) {
            report.set("counterexample", first.clone());
        }
        report.set("tests", self.results);
        report.set("errors", self.errors.iter().map(diagnostics::json).collect::<Value>());
        report
    }
}

fn heading(directive: &Directive, status: Status, style: Style) -> String {
    let (word, tone) = match status {
        Status::Yes => ("pass", Tone::Good),
        Status::No => ("FAIL", Tone::Bad),
        status => (status.name(), status.tone()),
    };
    let title = match &directive.kind {
        DirectiveKind::Property { name, .. } => format!("%property {name}"),
        _ => directive.span.text().split_whitespace().collect::<Vec<_>>().join(" "),
    };
    let title = match title.char_indices().nth(TITLE_CHARACTERS) {
        Some((end, _)) => format!("{}…", &title[..end]),
        None => title.trim_end_matches('.').to_owned(),
    };
    let place = style.paint(Tone::Faint, printable(&directive.span.to_string()));
    format!("{}  {place}  {}\n", style.paint(tone, word), printable(&title))
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}
