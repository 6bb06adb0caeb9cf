//! What a report says about a program: what it wrote, and where in its text it stands.

use super::style::{Style, Tone, hang, printable};
use super::view::View;
use super::{Report, diagnostics};
use crate::explain::Why;
use crate::explore::{Graph, Outcome, StateId};
use crate::rewrite::State;
use crate::source::Span;

/// How many lines of output the text shows.
const LINES_SHOWN: usize = 20;

/// Why the last state of a run is stuck, and where in the program.
pub fn why_at_end(view: &View, outcome: &Outcome, state: &State) -> Why {
    view.why_in(state, view.placed().and_then(|placed| placed.last_state(outcome)).as_ref())
}

/// Why an ending of a graph is stuck, and where in the program.
pub fn why_at_ending(view: &View, graph: &Graph, ending: StateId) -> Why {
    let state = graph.state(ending);
    let copy = view.placed().and_then(|placed| {
        placed.state_after(&graph.trace(&graph.shortest_path(ending), &view.budget).ok()?, &state)
    });
    view.why_in(&state, copy.as_ref())
}

/// An explanation, under the line of the program that it is about.
pub fn why_text(why: &Why, style: Style) -> String {
    let line = why.at.iter().map(|at| place_text(&at.span, style));
    line.chain(why.lines().iter().map(|(label, text)| style.sentence(label, text))).collect()
}

/// The line of a place, with carets under it.
fn place_text(place: &Span, style: Style) -> String {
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
