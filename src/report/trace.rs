//! The steps of one run, each with its rule.

use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::Report;
use super::style::{Tone, counted, hang};
use super::view::{JSON_BYTES, Moment, View};
use crate::explore::{Outcome, Verdict};
use crate::rewrite::State;

/// The first steps of the trace that shows a verdict. For a loop, one turn follows.
pub fn moments(view: &View, outcome: &Outcome, most: u64) -> Vec<Moment> {
    let mut moments = view.moments(&outcome.trace, most);
    if let (Verdict::Diverges, Some(proof)) = (outcome.verdict, outcome.loops.first())
        && moments.len() as u64 == outcome.trace.steps
    {
        moments.extend(view.turn(&outcome.trace, proof, most - outcome.trace.steps));
    }
    moments
}

/// How many steps [`moments`] gives if nothing holds it back.
pub fn length(outcome: &Outcome) -> u64 {
    let turn = outcome.loops.first().filter(|_| outcome.verdict == Verdict::Diverges);
    outcome.trace.steps + turn.map_or(0, |proof| proof.period)
}

/// A table of steps. `show` gives a state in a width, with the place where it changed.
pub fn table(
    view: &View,
    moments: &[Moment],
    show: impl Fn(&State, usize, usize) -> String,
) -> String {
    let style = view.style;
    let digits = moments.len().to_string().len() + 2;
    let names = moments.iter().map(|moment| view.rule_name(moment.rule).width()).max().unwrap_or(0);
    let margin = digits + names + 4;
    let row = |number: usize, rule: &str, state: &State, focus: usize| {
        let padding = " ".repeat(names - rule.width());
        format!(
            "{}  {}{padding}  {}\n",
            style.paint(Tone::Faint, format!("{number:digits$}")),
            style.paint(Tone::Rule, rule),
            hang(&show(state, focus, style.width_after(margin)), margin),
        )
    };
    let steps = (1..).zip(moments);
    let steps =
        steps.map(|(number, it)| row(number, view.rule_name(it.rule), &it.state, it.position));
    std::iter::once(row(0, "", &view.run.problem.start, 0)).chain(steps).collect()
}

/// The steps as JSON, as far as they fit.
pub fn json(view: &View, moments: &[Moment]) -> Vec<Value> {
    let mut bytes = 0;
    let entries = moments.iter().map_while(|moment| {
        let state = (bytes <= JSON_BYTES).then(|| view.state_json(&moment.state))?;
        bytes += state.bytes();
        Some(json!({ "rule": &**view.rule_name(moment.rule), "state": state }))
    });
    entries.collect()
}

/// Puts the text of a table before the verdict.
pub fn prepend(report: &mut Report, table: String, shown: usize, outcome: &Outcome) {
    let rest = match length(outcome) - shown as u64 {
        0 => String::new(),
        more => format!("… and {}; --show N prints more\n", counted(more, "step")),
    };
    report.text = format!("{table}{rest}\n{}", report.text);
}
