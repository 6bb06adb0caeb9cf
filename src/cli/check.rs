//! `ordlog check`: types and modes, and what kind of system each judgment is.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use super::output;
use crate::derive::classify::{Classification, classify};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::load::{self, Disk, Survey, Surveyor};
use crate::report::style::{Style, Tone, counted, hang, listed, wrap};
use crate::report::{Report, Status, diagnostics};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ordlog check cbv\n  ordlog check syntax.lf rules.lf -j ev")]
pub struct Arguments {
    /// Make every warning an error
    #[arg(long, visible_alias = "deny-warnings")]
    strict: bool,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let budget = context.budget(&arguments.limits);
    let session = match context.load(&arguments.input.files, &arguments.machine, &budget) {
        Err(Halt::Error(first)) => {
            return Ok(refusal(&all_errors(first, &arguments.input.files, &budget), context));
        }
        other => other?,
    };
    let (loaded, style) = (&session.loaded, context.style);
    if session.judgment.is_some() || !loaded.entries.is_empty() {
        budget.enforce(|| session.machine())?;
    }
    let slips = match budget.enforce(|| Ok(load::slips(loaded)?)) {
        // The files are sound, and classifying them will meet the limit too.
        Err(_) if !arguments.strict => Vec::new(),
        slips => slips?,
    };
    if arguments.strict && !(slips.is_empty() && context.warnings.is_empty()) {
        let errors = [std::mem::take(&mut context.warnings), slips].concat();
        return Ok(refusal(&errors, context));
    }
    context.warn(slips, &budget);

    let mut report = Report::new(Status::Ok);
    let declarations =
        loaded.signature.iter().filter(|(_, it)| it.span.is_some() && !it.is_predefined()).count();
    let files = counted(loaded.sources.len(), "file");
    report.headline("ok", &format!(": {} in {files}", counted(declarations, "declaration")), style);
    report.set("declarations", declarations);

    // The report on many judgments outweighs their rules, so it is under the limits too.
    let (mut text, mut judgments) = (String::new(), Vec::new());
    let classified = budget.enforce(|| {
        for judgment in classify(&loaded.signature, &loaded.entries, &budget)? {
            budget.check()?;
            if context.json {
                judgments.push(serde_json::to_value(judgment).unwrap_or_default());
            } else {
                text += &describe(&judgment, style);
            }
        }
        Ok(())
    });
    match classified {
        Ok(()) => {
            report.text += &text;
            report.set("judgments", judgments);
        }
        Err(Halt::Error(error)) => return Err(error.into()),
        Err(Halt::Limit(limit)) => {
            report.notes(&["the judgments were not classified".to_owned()], style);
            report.limit(limit, &budget.limits, style);
        }
    }

    let skipped: BTreeSet<&str> = loaded.skipped.iter().map(|keyword| keyword.text()).collect();
    if !skipped.is_empty() {
        let (count, kinds) = (counted(loaded.skipped.len(), "directive"), listed(&skipped, "and"));
        report.text += &format!("metatheory was not checked: {count} ({kinds})\n");
    }
    report.set("unchecked", Vec::from_iter(skipped));
    Ok(report)
}

/// Loads the files again, past their errors, for as long as the limits allow.
fn all_errors(first: Diagnostic, files: &[PathBuf], budget: &Budget) -> Vec<Diagnostic> {
    let (mut survey, mut surveyor) = (Survey::default(), Surveyor::default());
    let _ = files.iter().try_for_each(|file| survey.add_file(file, &mut surveyor, &Disk, budget));
    // A pipe cannot be read twice, so what is found now may be beside the point.
    let mut found = surveyor.errors().cloned();
    let is_the_same = found.next().is_some_and(|again| again.message == first.message);
    std::iter::once(first).chain(found.filter(|_| is_the_same)).collect()
}

fn refusal(errors: &[Diagnostic], context: &mut Context) -> Report {
    let mut report = Report::new(Status::Error);
    report.set("errors", Vec::from_iter(errors.iter().map(diagnostics::json)));
    context.rest();
    if !context.json {
        let drawn = errors.iter().map(|error| diagnostics::error(error, context.error_style));
        output::eprint(&Vec::from_iter(drawn).join("\n"));
    }
    report
}

/// What a judgment is, and then each thing that it is not, with the reason.
fn describe(classification: &Classification, style: Style) -> String {
    let (holding, failing): (Vec<_>, Vec<_>) =
        classification.properties.iter().partition(|it| it.holds);
    let holding: Vec<&str> = holding.iter().map(|property| property.name).collect();
    let name = style.paint(Tone::Strong, &classification.judgment);
    let mut text = format!("{name}: {}", holding.join(", ")).trim_end().to_owned() + "\n";
    for property in failing {
        let article = if property.name.ends_with("system") { "an " } else { "" };
        let line = format!(
            "not {article}{}: {}",
            property.name,
            property.reason.as_deref().unwrap_or_default()
        );
        text += &format!("  {}\n", hang(&wrap(&line, style.width_after(2)), 2));
    }
    text
}
