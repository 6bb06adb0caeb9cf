//! A derivation as one HTML file, drawn as inference rules with each judgment under its premises.
//!
//! Invariant: every text of the user's passes through [`escaped`]. The page has no script.

use std::fmt::Write;

use serde::Deserialize;

use crate::explain::{Line, Status};
use crate::report::Report;

const TEMPLATE: &str = include_str!("derivation.html");
/// Browsers flatten elements that are nested some 500 deep, so only the last levels are drawn.
const MAX_DEPTH: usize = 100;
const MAX_JUDGMENTS: usize = 5000;

/// The page for a query, with the derivation and the words of its report.
pub fn html(query: &str, report: &Report) -> String {
    let lines = report.get("derivation").and_then(|it| Vec::<Line>::deserialize(it).ok());
    let (lines, text) = (&lines.unwrap_or_default(), uncoloured(&report.text));
    let (headline, details) = text.split_once('\n').unwrap_or((&text, ""));
    // The tree follows the words after an empty line.
    let details =
        details.lines().take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    let (shown, note) = excerpt(lines);
    let body = format!(
        "<header class=\"{}\"><h1>{}</h1><p id=\"verdict\">{}</p><pre>{}</pre><p>{note}</p></header>\n<main>{}</main>",
        report.status.name(),
        escaped(query),
        escaped(headline),
        escaped(&details),
        tree(&shown),
    );
    TEMPLATE.replacen("<!-- BODY -->", &body, 1)
}

/// The lines to draw: of a failure those nearest to it, and of a proof those nearest to its root.
fn excerpt(lines: &[Line]) -> (Vec<&Line>, &'static str) {
    let failure = lines.last().filter(|line| line.status == Status::Failed);
    let top = failure.map_or(0, |line| line.depth.saturating_sub(MAX_DEPTH));
    let root = lines.iter().rposition(|line| line.depth == top).unwrap_or(0);
    let near = lines[root..].iter().filter(|line| line.depth <= top + MAX_DEPTH);
    let shown: Vec<&Line> = near.take(MAX_JUDGMENTS).collect();
    let is_whole = shown.len() == lines.len();
    (shown, if is_whole { "" } else { "The derivation is large, so this is a part of it." })
}

fn tree(lines: &[&Line]) -> String {
    let (mut text, mut open) = (String::new(), Vec::<&Line>::new());
    for line in lines {
        while let Some(done) = open.pop_if(|outer| outer.depth >= line.depth) {
            conclude(done, &mut text);
        }
        text += "<div class=\"inference\"><div class=\"premises\">";
        open.push(line);
    }
    open.iter().rev().for_each(|line| conclude(line, &mut text));
    text
}

fn conclude(line: &Line, text: &mut String) {
    let (class, mark) = match line.status {
        Status::Proved if line.rules.is_empty() => ("proved", "✓"),
        Status::Proved => ("proved", ""),
        Status::Open => ("open", ""),
        Status::Failed => ("failed", "✗ fails here"),
        Status::NeedsItself => ("endless", "↻ needs itself"),
    };
    let (rules, judgment) = (escaped(&line.rules.join(" or ")), escaped(&line.judgment));
    let _ = write!(
        text,
        "</div><div class=\"bar {class}\"><span>{rules} {mark}</span></div>\
         <div class=\"judgment {class}\">{judgment}</div></div>"
    );
}

fn uncoloured(text: &str) -> String {
    let mut parts = text.split('\x1b');
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.split_once('m').map_or(part, |(_, rest)| rest))).collect()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
