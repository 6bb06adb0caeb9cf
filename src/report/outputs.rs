//! What the traces of a program may write, each output with a schedule that leads to it.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Report;
use super::exploration::{Way, end_name};
use super::style::{counted, grouped};
use super::view::View;
use crate::explore::{Ending, Graph, PathEnd};

/// How many outputs get a schedule in text, and in JSON.
const OUTPUTS_SHOWN: usize = 10;
const OUTPUTS_SCHEDULED: usize = 100;
const LETTERS_SHOWN: usize = 200;

/// Adds the distinct outputs of the traces that end, if the rules can write.
pub fn add(report: &mut Report, view: &View, graph: &Graph, with_fields: bool) {
    if graph.state_count() == 0 || graph.problem.output(&graph.problem.start).is_none() {
        return;
    }
    let (style, mut outputs) = (view.style, BTreeMap::<String, Ending>::new());
    for &ending in &graph.endings {
        let output = graph.problem.output(&graph.state(ending.state)).unwrap_or_default();
        outputs.entry(output).or_insert(ending);
    }
    report.set("outputs", Vec::from_iter(outputs.keys().cloned()));
    let way = |ending: &Ending| Way::new(view, graph, &graph.shortest_path(ending.state).edges);
    if with_fields {
        let schedules = outputs.iter().take(OUTPUTS_SCHEDULED).map(|(output, ending)| {
            let way = way(ending);
            let end = end_name(PathEnd::Ends(ending.kind));
            json!({ "output": output, "end": end, "steps": way.steps, "rules": way.rules(), "turns": way.turns() })
        });
        return report.set("schedules", schedules.collect::<Value>());
    } else if outputs.is_empty() || outputs.len() == 1 && outputs.contains_key("") {
        return;
    }
    let shown = outputs.len().min(style.room(OUTPUTS_SHOWN));
    report.text += &format!("\n{}\n", counted(outputs.len(), "output"));
    for (output, ending) in outputs.iter().take(shown) {
        report.text += &style.labelled("text", &excerpt(output, style.room(LETTERS_SHOWN)));
        report.text += &style.sentence("after", &way(ending).text());
    }
    if shown < outputs.len() {
        report.text +=
            &format!("  … and {} more, which --full shows\n", grouped(outputs.len() - shown));
    }
}

/// The text in quotes, on one line.
fn excerpt(text: &str, letters: usize) -> String {
    match text.char_indices().nth(letters) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
