//! What the cases of a property were like, and what they left untested.

use serde_json::{Map, Value};

use super::Plan;
use crate::lf::print::Printer;
use crate::lf::{ConstId, Name, Signature, Term};
use crate::property::Summary;
use crate::report::Report;
use crate::report::outcome::answer_json;
use crate::report::style::{counted, grouped, listed};

/// How much of a sample the text shows.
const SAMPLE_NODES: usize = 200;

pub(super) fn add_counts(summary: &Summary, plan: &Plan, report: &mut Report) {
    let Summary { cases, exhaustive_size, largest_size, .. } = *summary;
    let seconds = summary.elapsed.as_secs_f64();
    let of_shard = if plan.effort.shard.count > 1 { " of this shard" } else { "" };
    let extent = match summary.is_complete {
        true => format!("that is every case{of_shard}"),
        false if exhaustive_size == 0 => format!("up to size {largest_size}"),
        false if largest_size <= exhaustive_size => {
            format!("all{of_shard} up to size {exhaustive_size}")
        }
        false => {
            format!("all{of_shard} up to size {exhaustive_size}, and some up to {largest_size}")
        }
    };
    let tested = format!("{} in {seconds:.2} s: {extent}", counted(cases, "distinct case"));
    report.text += &plan.style.sentence("tested", &tested);
    report.set("cases", cases);
    report.set("exhaustive_size", exhaustive_size);
    report.set("largest_size", largest_size);
    report.set("complete", summary.is_complete);
    report.set("seconds", seconds);
    add_untested(summary, plan, report);
    add_sizes(summary, plan, report);
}

fn add_untested(summary: &Summary, plan: &Plan, report: &mut Report) {
    let Summary { cases, diverged, limited, with_choice, .. } = *summary;
    let limits = &plan.case_limits;
    let (steps, states) = (counted(limits.max_steps, "step"), counted(limits.max_states, "state"));
    let aside = [
        (diverged, "diverged".to_owned()),
        (limited, format!("met the limit of {steps} or {states}")),
    ];
    let told = aside
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{} {what}", grouped(count)));
    let (checked, told) = (cases - diverged - limited, listed(told, "and"));
    let is_mostly_aside = 2 * checked < cases;
    if checked < cases {
        let upshot = match checked {
            0 => ". That is every case, so nothing was tested".to_owned(),
            _ if is_mostly_aside => {
                format!(". That is most cases: only {} checked to the end", grouped(checked))
            }
            _ => String::new(),
        };
        report.text += &plan.style.sentence("aside", &(told + &upshot));
    }
    if with_choice > 0 && summary.counterexample.is_none() {
        let cases = counted(with_choice, "case");
        report.text += &plan.style.labelled(
            "choice",
            &format!("in {cases}, ~>* tested one trace of several; ~>! tests them all"),
        );
    }
    report.set("diverged", diverged);
    report.set("limited", limited);
    report.set("checked", checked);
    report.set("mostly_aside", is_mostly_aside);
    report.set("with_choice", with_choice);
}

fn percent(count: u64, summary: &Summary) -> String {
    match 100 * count / summary.cases.max(1) {
        0 if count > 0 => "<1%".to_owned(),
        share => format!("{}%", share.min(100)),
    }
}

/// The text has the share of each range from one power of two to the next.
fn add_sizes(summary: &Summary, plan: &Plan, report: &mut Report) {
    let sizes = Vec::from_iter(summary.sizes.iter().map(|(&size, &count)| (size, count)));
    let ranges = sizes.chunk_by(|a, b| a.0.leading_zeros() == b.0.leading_zeros()).map(|range| {
        let (least, most, count) =
            (range[0].0, range[range.len() - 1].0, range.iter().map(|it| it.1).sum());
        let name = if least == most { least.to_string() } else { format!("{least}-{most}") };
        format!("{name}: {}", percent(count, summary))
    });
    if plan.effort.samples > 0 {
        report.text += &plan.style.sentence("sizes", &Vec::from_iter(ranges).join(", "));
    }
    report.set(
        "sizes",
        Map::from_iter(sizes.iter().map(|(size, count)| (size.to_string(), Value::from(*count)))),
    );
}

/// A search that a counterexample ended has had no time to reach every rule, so its text is silent.
pub(super) fn add_coverage(
    summary: &Summary,
    signature: &Signature,
    plan: &Plan,
    report: &mut Report,
) {
    let name = |rule: ConstId| signature[rule].name.to_string();
    for (word, counts, what) in [
        ("used", &summary.used, "no case was made with"),
        ("fired", &summary.fired, "no case fired"),
    ] {
        let (mut some, none): (Vec<_>, Vec<_>) =
            counts.iter().copied().partition(|(_, count)| *count > 0);
        let none: Vec<String> = none.into_iter().map(|(rule, _)| name(rule)).collect();
        some.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        if plan.effort.samples > 0 && !some.is_empty() {
            let shares = some
                .iter()
                .map(|&(rule, count)| format!("{} {}", name(rule), percent(count, summary)));
            report.text += &plan.style.sentence(word, &Vec::from_iter(shares).join(", "));
        }
        if !none.is_empty() && summary.counterexample.is_none() {
            report.text += &plan
                .style
                .sentence(&format!("un{word}"), &format!("{what} {}", listed(&none, "or")));
        }
        report.set(if word == "used" { "never_used" } else { "never_fired" }, none);
        report.set(
            word,
            Map::from_iter(some.into_iter().map(|(rule, count)| (name(rule), count.into()))),
        );
    }
}

pub(super) fn add_samples(
    samples: impl Iterator<Item = Vec<(Name, Term)>>,
    printer: &Printer,
    plan: &Plan,
    report: &mut Report,
) {
    let (brief, mut whole) = (printer.clone().elided(plan.style.room(SAMPLE_NODES)), Vec::new());
    for bindings in samples {
        let values = bindings.iter().map(|(name, value)| format!("{name} = {}", brief.term(value)));
        report.text += &plan.style.labelled("sample", &Vec::from_iter(values).join(";  "));
        whole.push(Value::from(answer_json(&bindings, printer)));
    }
    report.set("samples", whole);
}
