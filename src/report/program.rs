//! What a report says about a program: what it wrote, and where in its text it stands.

use serde_json::{Value, json};

use super::style::{Style, Tone, hang, printable};
use super::view::View;
use super::{Report, diagnostics};
use crate::explore::Outcome;
use crate::limits::Limits;
use crate::source::Span;

/// How many lines of output the text shows.
const LINES_SHOWN: usize = 20;

/// Where the innermost thread stands at the end of the reported trace.
pub fn last_place(view: &View, outcome: &Outcome, limits: &Limits) -> Option<Span> {
    let placed = view.run.placed(limits)?;
    placed.thread(&placed.last_state(outcome)?, 0)
}

pub fn place_json(place: &Span) -> Value {
    json!({ "file": place.source.name(), "line": place.line(), "column": place.column() })
}

/// The line of a place, with carets under it.
pub fn place_text(place: &Span, style: Style) -> String {
    diagnostics::excerpt(place, Tone::Bad, style)
}

/// Adds what the reported trace wrote. A run with a host has written it already.
pub fn add_output(report: &mut Report, view: &View, outcome: &Outcome) {
    let written =
        outcome.state.as_ref().and_then(|state| view.run.problem.output(&view.decode(state)));
    let Some(output) = written.or_else(|| view.run.program.as_ref().map(|_| String::new())) else {
        return;
    };
    report.text += &output_text(&output, view.style);
    report.set("output", output);
}

/// The end of some output, under its label.
pub fn output_text(output: &str, style: Style) -> String {
    let (count, room) = (output.lines().count(), style.room(LINES_SHOWN));
    let omitted = (count > room).then(|| "…".to_owned());
    let lines =
        omitted.into_iter().chain(output.lines().skip(count.saturating_sub(room)).map(printable));
    match count {
        0 => String::new(),
        _ => style.labelled("output", &hang(&Vec::from_iter(lines).join("\n"), 0)),
    }
}
