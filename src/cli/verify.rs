//! `ordlog verify`, which checks a certificate, and `query --certificate`, which writes one.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use super::output;
use crate::certificate::{self, Rejection, Verified};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::report::style::{Style, counted, listed, printable};
use crate::report::{Report, Status};
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  ordlog query cbv -q 'eval omega' --certificate omega.json
  ordlog verify cbv --certificate omega.json";

/// How much of a query or an answer the text shows.
const LETTERS_SHOWN: usize = 400;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The file that `query --certificate` wrote
    #[arg(long, value_name = "FILE")]
    certificate: PathBuf,
    /// Also require that the certificate is about this query
    #[arg(short, long, allow_hyphen_values = true)]
    query: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let budget = context.budget(&arguments.limits);
    let mut session = context.load(&arguments.input.files, &arguments.machine, &budget)?;
    session.input = Some(super::run::whole_input);
    let path = &arguments.certificate;
    let bytes = std::fs::read(path).map_err(|error| {
        Diagnostic::new(format!("cannot read {}: {error}", path.display()))
            .help("`ordlog query --certificate FILE` writes a certificate")
    })?;
    let is_wanted = |verified: &Verified| {
        let same = |query: &String| query.split_whitespace().eq(verified.query.split_whitespace());
        arguments.query.as_ref().is_none_or(same)
    };
    let reason = match certificate::verify(&session, &String::from_utf8_lossy(&bytes), &budget) {
        Ok(verified) if is_wanted(&verified) => return Ok(accepted(&verified, context.style)),
        Ok(verified) => format!("it is about another query: {}", verified.query),
        Err(Rejection::Invalid(reason)) => reason,
        Err(Rejection::Limit(limit)) => return Err(limit.into()),
    };
    let mut report = Report::new(Status::No);
    report.headline("no", ": the certificate is not valid", context.style);
    report.text += &context.style.sentence("why", &shortened(&reason));
    report.set("reason", reason);
    Ok(report)
}

fn accepted(verified: &Verified, style: Style) -> Report {
    let mut report = Report::new(Status::Ok);
    report.headline("ok", &format!(": the verdict is {}", verified.verdict), style);
    report.text += &style.sentence("query", &shortened(&verified.query));
    for (name, value) in &verified.answer {
        report.text += &style.sentence("where", &shortened(&format!("{name} = {value}")));
    }
    let evidence = [
        Some(verified.steps.map_or("the proof search".into(), |steps| counted(steps, "step"))),
        verified.period.map(|period| match period {
            0 => "that no step leads out of its set of states".to_owned(),
            _ => format!("a loop of {}", counted(period, "step")),
        }),
        verified.tried_choices.then(|| "every other choice".into()),
        verified.has_derivation.then(|| "the big-step derivation".into()),
    ];
    let evidence = listed(evidence.into_iter().flatten(), "and");
    report.text += &style.sentence("by", &format!("checking {evidence}"));

    let answer = verified.answer.iter().map(|(name, text)| (name.clone(), text.as_str().into()));
    report.set("query", verified.query.as_str());
    report.set("certified", verified.verdict);
    report.set("answer", answer.collect::<Map<String, Value>>());
    report
}

/// Text from a certificate, fit for a terminal.
fn shortened(text: &str) -> String {
    match text.char_indices().nth(LETTERS_SHOWN) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// Writes the certificate for the query that `report` answers, and notes that in the report. If a
/// limit is in the way, the verdict stands and the note says so.
pub fn attach(
    report: &mut Report,
    path: &Path,
    (session, query): (&Session, &str),
    budget: &Budget,
    style: Style,
) -> Result<(), Halt> {
    // A divergence may have been proved after the time was up.
    let afresh = Budget::new(budget.limits.clone());
    let budget = if report.status == Status::Diverges { &afresh } else { budget };
    let issued =
        (report.status != Status::Unknown).then(|| certificate::issue(session, query, budget));
    report.set("certificate", Value::Null);
    let note = match issued {
        None => "no certificate was written, since there is no verdict".to_owned(),
        Some(Err(Halt::Limit(_))) => {
            "no certificate was written: it is too large for the limits".into()
        }
        Some(text) => {
            output::write_file(path, &text?, &session.loaded)?;
            report.set("certificate", path.display().to_string());
            format!("wrote the certificate to {}", path.display())
        }
    };
    report.notes(&[note], style);
    Ok(())
}
