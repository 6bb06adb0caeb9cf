//! Reports that speak of more than one trace: `~>!`, `ends`, and several solutions.

use serde_json::Value;

use super::Report;
use super::outcome::{answer_json, answer_text, bindings, headline, of_trace};
use super::style::counted;
use super::view::View;
use crate::explore::{Known, Outcome, Verdict};
use crate::limits::{Limit, Limits};
use crate::rewrite::Answer;
use crate::rules::Traces;

/// The answers of `~>!` that the text shows.
const ANSWERS: usize = 10;

/// The verdict on every trace, with the one trace that refutes the claim.
pub(super) fn report(view: &View, outcome: &Outcome, limits: &Limits, with_fields: bool) -> Report {
    let (style, is_finite) = (view.style, view.run.problem.traces == Traces::Finite);
    let mut shown = Outcome { states: 0, ..outcome.clone() };
    if is_finite && outcome.verdict == Verdict::No {
        shown.verdict = Verdict::Diverges;
    }
    let (trace_verdict, rest) = headline(view, &shown);
    let (verdict, rest) = match outcome.verdict {
        Verdict::Yes if view.run.problem.goal.is_none() => ("yes", ": every trace ends".to_owned()),
        Verdict::Yes => ("yes", ": every trace ends in the goal".to_owned()),
        Verdict::No if is_finite => ("no", format!(": some trace diverges{rest}")),
        Verdict::No => ("no", format!(": some trace{}", rest.trim_start_matches(':'))),
        Verdict::Stuck | Verdict::Diverges if outcome.states > 0 => {
            (trace_verdict, format!("{rest}, on some trace"))
        }
        Verdict::Stuck | Verdict::Diverges => (trace_verdict, rest),
        Verdict::Unknown(_) if outcome.survey.is_refuted => (
            "unknown",
            ": the claim is false, but a trace that goes wrong is not ruled out".to_owned(),
        ),
        Verdict::Unknown(_) => ("unknown", ": no trace so far refutes the claim".to_owned()),
    };
    let inner = of_trace(view, &shown, limits, with_fields);
    let mut report = Report { text: String::new(), status: outcome.verdict.into(), ..inner };
    report.headline(verdict, &rest, style);
    if outcome.verdict == Verdict::Yes {
        add_answers(&mut report, view, &outcome.survey.answers, style.room(ANSWERS), with_fields);
        report.notes(&view.run.notes, style);
    } else {
        report.text += inner.text.split_once('\n').unwrap_or_default().1;
    }
    report.set("refuted", outcome.survey.is_refuted);
    report
}

/// The report of `--solutions` on a trace query that holds.
pub fn solutions(
    view: &View,
    outcome: &Outcome,
    limit: Option<Limit>,
    limits: &Limits,
    with_fields: bool,
) -> Report {
    let (answers, style) = (&outcome.survey.answers, view.style);
    let mut report = Report { text: String::new(), ..of_trace(view, outcome, limits, with_fields) };
    report.headline("yes", &format!(": {}", counted(answers.len(), "solution")), style);
    add_answers(&mut report, view, answers, usize::MAX, with_fields);
    limit.into_iter().for_each(|limit| report.limit(limit, limits, style));
    report.notes(&view.run.notes, style);
    report
}

/// Those that differ in the named unknowns.
fn add_answers(
    report: &mut Report,
    view: &View,
    answers: &[Answer],
    most: usize,
    with_fields: bool,
) {
    let mut known = Known::new(&view.run.query.named);
    let distinct: Vec<_> =
        answers.iter().filter(|it| known.insert(it)).map(|it| bindings(view, it)).collect();
    for (number, answer) in distinct.iter().take(most).enumerate() {
        if distinct.len() > 1 {
            report.text += &format!("solution {}\n", number + 1);
        }
        report.text += &answer_text(answer, &view.exact, view.style);
    }
    if distinct.len() > most {
        let more = counted(distinct.len() - most, "more answer");
        report.text += &view.style.sentence("note", &format!("--full or --json shows {more}"));
    }
    if with_fields {
        report.set(
            "answers",
            distinct.iter().map(|it| Value::from(answer_json(it, &view.exact))).collect::<Value>(),
        );
    }
}
