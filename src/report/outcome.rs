//! The verdict on a run, with its answer, the reason it went wrong, or its loop.

use serde_json::{Map, Value};

use super::style::{Style, counted, hang};
use super::texts::Texts;
use super::view::View;
use super::{Report, Status, blocked, closure, every, looping, program, unknown};
use crate::explore::{Argument, Loop, Outcome, Shortcut, Verdict};
use crate::lf::print::Printer;
use crate::lf::{Name, Term};
use crate::limits::Limits;
use crate::rewrite::State;
use crate::rules::Traces;

/// How much of an answer the text shows.
const ANSWER_NODES: usize = 2000;

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Status {
        match verdict {
            Verdict::Yes => Status::Yes,
            Verdict::No => Status::No,
            Verdict::Stuck => Status::Stuck,
            Verdict::Diverges => Status::Diverges,
            Verdict::Unknown(_) => Status::Unknown,
        }
    }
}

/// The report of `query`. Its JSON fields are filled in only if `with_fields`, since they hold
/// whole terms.
pub fn report(view: &View, outcome: &Outcome, limits: &Limits, with_fields: bool) -> Report {
    match view.run.problem.traces {
        Traces::Some => of_trace(view, outcome, limits, with_fields),
        Traces::Every | Traces::Finite => every::report(view, outcome, limits, with_fields),
    }
}

/// What the one trace of an outcome shows.
pub(super) fn of_trace(
    view: &View,
    outcome: &Outcome,
    limits: &Limits,
    with_fields: bool,
) -> Report {
    let (style, mut report) = (view.style, Report::new(outcome.verdict.into()));
    let (verdict, rest) = headline(view, outcome);
    report.headline(verdict, &rest, style);
    let bindings = bindings(view, &outcome.answer);
    report.text += &answer_text(&bindings, &view.exact, style);
    if outcome.verdict == Verdict::Yes && with_fields {
        report.set("answer", answer_json(&bindings, &view.exact));
    }
    report.set("steps", outcome.trace.steps);
    let stuck = outcome.state.as_ref().filter(|_| outcome.verdict == Verdict::Stuck);
    let why = stuck.map(|state| program::why_at_end(view, outcome, state));
    program::add_output(&mut report, view, outcome);
    if let Some(state) = &outcome.state {
        let is_told =
            outcome.verdict == Verdict::Diverges || !bindings.is_empty() && state.size() == 1;
        if !is_told && why.as_ref().is_none_or(|why| why.at.is_none()) {
            let text = match outcome.verdict {
                Verdict::Unknown(_) => unknown::state_text(view, state),
                _ => view.state_text(state, 0, style.labelled_width()),
            };
            report.text += &style.labelled("state", &text);
        }
        if with_fields {
            report.set_state(state_json(view, state, outcome.verdict));
        }
        if let Some(why) = why {
            report.text += &program::why_text(&why, style);
            report.set("why", serde_json::to_value(why).unwrap_or_default());
        }
    }
    if let (Verdict::Diverges, Some(proof)) = (outcome.verdict, outcome.loops.first()) {
        report.text += &looping::text(view, &outcome.trace, proof);
        if with_fields {
            report.set("loop", looping::json(view, &outcome.trace, proof));
        }
    }
    let is_closed = outcome.loops.iter().any(|it| it.closure.is_some());
    if outcome.states > 0 && outcome.verdict != Verdict::Yes && !is_closed {
        report.text += &style.sentence("search", &search_summary(outcome));
    }
    if let Some(shortcut) = outcome.shortcut {
        report.set("method", describe(shortcut).0);
    }
    if let Verdict::Unknown(limit) = outcome.verdict {
        report.limit(limit, limits, style);
        unknown::add(&mut report, view, outcome, limit, limits);
    } else if outcome.verdict == Verdict::Diverges {
        blocked::add(&mut report, view, outcome);
    }
    report.notes(&view.run.notes, style);
    report
}

/// The report of a `run` that reached its goal. The text is the bare answer, if that `is_shown`.
pub fn result(view: &View, outcome: &Outcome, is_shown: bool, with_fields: bool) -> Report {
    let (mut report, bindings) = (Report::new(Status::Yes), bindings(view, &outcome.answer));
    report.set("steps", outcome.trace.steps);
    if with_fields {
        report.set("answer", answer_json(&bindings, &view.exact));
    } else if is_shown {
        report.text = match (&bindings[..], &outcome.state) {
            ([], Some(state)) => view.state_text(state, 0, view.style.width) + "\n",
            ([(_, value)], _) => view.exact.term(value) + "\n",
            _ => answer_text(&bindings, &view.exact, view.style),
        };
    }
    report
}

/// The verdict in words, and the rest of its line.
pub fn headline(view: &View, outcome: &Outcome) -> (&'static str, String) {
    let after = format!(" after {}", counted(outcome.trace.steps, "step"));
    let returns = outcome.state.as_ref().is_some_and(|state| has_returned(view, state));
    match (outcome.verdict, outcome.loops.first()) {
        (Verdict::Yes, _) if returns => ("returns", after),
        (Verdict::Yes, _) if view.run.problem.goal.is_none() => ("ends", after),
        (Verdict::Yes, _) => ("reaches the goal", after),
        (Verdict::No, _) if returns => ("no", format!(": returns something else{after}")),
        (Verdict::No, _) => ("no", format!(": ends in another state{after}")),
        (Verdict::Stuck, _) => ("goes wrong", after),
        (Verdict::Diverges, Some(Loop { closure: Some(proof), .. })) => {
            let from = if outcome.trace.steps > 0 { format!(",{after}") } else { String::new() };
            ("diverges", closure::headline(proof) + &from)
        }
        (Verdict::Diverges, Some(proof)) => {
            let entered =
                if outcome.trace.steps > 0 { format!(", entered{after}") } else { String::new() };
            ("diverges", format!(" in a loop of {}{entered}", counted(proof.period, "step")))
        }
        (Verdict::Diverges, None) => ("diverges", String::new()),
        (Verdict::Unknown(_), _) => ("unknown", after),
    }
}

/// Whether the ordered context is one atom that answers a judgment.
pub fn has_returned(view: &View, state: &State) -> bool {
    let ordered = &view.decode(state).ordered;
    let Some(atom) = ordered.front().filter(|_| ordered.len() == 1) else { return false };
    atom.as_constant().is_some_and(|(id, _)| {
        &*view.signature()[id].name == "retn"
            || view.run.machine.entries.iter().any(|entry| entry.retn == id)
    })
}

fn search_summary(outcome: &Outcome) -> String {
    let states = counted(outcome.states, "state");
    if let Some(shortcut) = outcome.shortcut {
        let caveat =
            if shortcut == Shortcut::Ending { "" } else { "; this proof has no certificate" };
        return format!(
            "no state that the rules can make matches the goal, {}{caveat}",
            describe(shortcut).1
        );
    }
    match outcome.verdict {
        Verdict::Unknown(_) => format!("{states} seen, and none matches the goal"),
        _ => format!("every choice was tried, over {states}, and no trace reaches the goal"),
    }
}

/// The name of a shortcut, and what it adds to the goal being out of reach.
fn describe(shortcut: Shortcut) -> (&'static str, &'static str) {
    match shortcut {
        Shortcut::Ending => ("one-ending", "so one ending decides"),
        Shortcut::NoEnding(Argument::StateEquation) => {
            ("state-equation", "and the state equation shows that some rule always applies")
        }
        Shortcut::NoEnding(Argument::StubbornSets) => {
            ("stubborn-sets", "and a search with stubborn sets shows that some rule always applies")
        }
        Shortcut::NoEnding(Argument::DecisionDiagram) => (
            "decision-diagram",
            "and a decision diagram of all states shows that some rule always applies",
        ),
    }
}

/// The last state of a run that was cut short may fill all memory, so it is elided.
fn state_json(view: &View, state: &State, verdict: Verdict) -> Texts {
    if !matches!(verdict, Verdict::Unknown(_)) {
        return view.state_json(state);
    }
    let excerpt = view.excerpt(state, 0, 1000);
    let printer = view.exact.clone().elided(ANSWER_NODES);
    let mut atoms = view.atoms_json(&[excerpt.ordered, excerpt.unordered].concat(), &printer);
    if let more @ 1.. = excerpt.omitted.iter().sum::<usize>() {
        atoms.push(&format!("… {}", counted(more, "more atom")));
    }
    atoms
}

pub(super) fn bindings(view: &View, answer: &[Option<Term>]) -> Vec<(Name, Term)> {
    let query = &view.run.query;
    let value = |variable: crate::lf::VarId| answer.get(variable.index())?.clone();
    let bound =
        query.named.iter().filter_map(|&it| Some((query.variables[it].name.clone(), value(it)?)));
    bound.collect()
}

/// `  X = term` for each unknown.
pub fn answer_text(bindings: &[(Name, Term)], printer: &Printer, style: Style) -> String {
    let mut text = String::new();
    let mut printer = printer.clone().elided(style.room(ANSWER_NODES));
    let mut is_elided = false;
    for (name, value) in bindings {
        let margin = name.chars().count() + 5;
        printer = printer.width(style.width_after(margin));
        let shown = printer.term(value);
        is_elided |= value.size() > style.room(ANSWER_NODES) || shown.contains('…') && !style.full;
        text += &format!("  {name} = {}\n", hang(&shown, margin));
    }
    if is_elided {
        text += &style.sentence("note", "the answer is large; --full or --json shows all of it");
    }
    text
}

pub fn answer_json(bindings: &[(Name, Term)], printer: &Printer) -> Map<String, Value> {
    bindings.iter().map(|(name, value)| (name.to_string(), printer.term(value).into())).collect()
}
