//! A machine as a self-contained `.lf` file, with its figures.

use serde_json::{Value, json};

use super::style::{counted, listed};
use super::{Report, Status};
use crate::derive::{Entry, Machine, Stage};
use crate::lf::print::Printer;
use crate::lf::{ConstId, Signature};
use crate::load::reload;

/// Printed files do not depend on the screen.
const FILE_WIDTH: usize = 100;

/// The report of `derive` or `compile`, whose printed file is `text`.
pub fn report(machine: &Machine, text: String) -> Report {
    let signature = &machine.signature;
    let mut report = Report::new(Status::Ok);
    report.set("rules", machine.rules.len());
    report.set("frames", machine.frames.len());
    report.set("deterministic", machine.overlaps().is_empty());
    let names =
        |group: &Vec<ConstId>| json!(Vec::from_iter(group.iter().map(|&id| &*signature[id].name)));
    report.set("overlaps", machine.overlaps().iter().map(names).collect::<Value>());
    report.set("notes", machine.assumptions());
    report.set("text", text.as_str());
    Report { text, ..report }
}

/// The machine as a file that loads and runs.
pub fn file(machine: &Machine, stage: Stage) -> String {
    let signature = &machine.signature;
    let mut text = String::new();
    for line in summary(machine, stage).into_iter().chain(machine.assumptions()) {
        text += &format!("% {line}.\n");
    }
    text += "\n";
    text += &Printer::new(signature).width(FILE_WIDTH).file(&machine.listing(), |_| None, reload);
    if stage == Stage::Factored {
        text += &operationalize(signature, &machine.entries);
    }
    text
}

fn summary(machine: &Machine, stage: Stage) -> Vec<String> {
    let name = |id: ConstId| &machine.signature[id].name;
    let judgments = machine.entries.iter().map(|entry| &machine.signature[entry.judgment]);
    let judgments =
        listed(judgments.filter(|it| it.operation().is_none()).map(|it| &it.name), "and");
    let rules = counted(machine.rules.len(), "rule");
    let title = match stage {
        _ if machine.entries.is_empty() => format!("A machine of {rules}"),
        Stage::Factored => format!("The rules of {judgments}, with those that begin alike merged"),
        Stage::Nested => format!("The machine of {judgments}, in {rules} that nest"),
        Stage::Ssos => {
            format!(
                "The machine of {judgments}: {rules} and {}",
                counted(machine.frames.len(), "frame")
            )
        }
    };
    let overlaps = machine.overlaps().iter().map(|group| match &group[..] {
        [rule] => format!("Not deterministic: {} can apply in several ways", name(*rule)),
        _ => format!(
            "Not deterministic: {} overlap",
            listed(group.iter().map(|&id| name(id)), "and")
        ),
    });
    std::iter::once(title).chain(overlaps).collect()
}

/// The directives that make the same machine of the factored rules.
fn operationalize(signature: &Signature, entries: &[Entry]) -> String {
    let requested =
        entries.iter().enumerate().filter(|(at, entry)| *at == 0 || entry.span.is_some());
    let directives = requested.map(|(_, entry)| {
        let [judgment, eval, retn] =
            [entry.judgment, entry.eval, entry.retn].map(|id| &signature[id].name);
        format!("\n%operationalize {judgment} ~> {eval} {retn}.")
    });
    directives.collect::<String>() + "\n"
}
