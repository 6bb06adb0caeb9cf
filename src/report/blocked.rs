//! The threads that went wrong in a run that diverges.

use serde_json::Value;

use super::style::counted;
use super::view::View;
use super::{Report, program};
use crate::explore::{Blocked, Outcome};
use crate::rewrite::State;

/// How many threads the text explains, and how many the JSON does.
const THREADS_SHOWN: usize = 2;
const THREADS_LISTED: usize = 32;

/// Adds `blocked`, if there is such a thread.
pub fn add(report: &mut Report, view: &View, outcome: &Outcome) {
    let (problem, style) = (&view.run.problem, view.style);
    let Ok(Some(Blocked { trace, state, threads })) = problem.blocked(outcome, &view.budget) else {
        return;
    };
    let placed = view.placed();
    let copy = placed.and_then(|placed| match trace.steps == outcome.trace.steps {
        true => placed.last_state(outcome),
        false => placed.state_after(&trace, &state),
    });
    let mut whys = Vec::new();
    for (number, thread) in threads.iter().enumerate().take(THREADS_LISTED) {
        let atoms = state.in_order().take(thread.end).skip(thread.start).chain(state.unordered());
        let mut why = view.why(&State::new(problem.program(), atoms.cloned(), state.next_name));
        why.locate(|position| placed?.thread(copy.as_ref()?, thread.start + position));
        if number < style.room(THREADS_SHOWN) {
            report.text += "a thread goes wrong meanwhile\n";
            report.text += &program::why_text(&why, style);
        }
        whys.push(serde_json::to_value(why).unwrap_or_default());
    }
    if let more @ 1.. = threads.len().saturating_sub(style.room(THREADS_SHOWN)) {
        report.text += &format!("and so do {}\n", counted(more, "more thread"));
    }
    report.set("blocked", Value::Array(whys));
}
