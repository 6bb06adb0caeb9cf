//! `ordlog query`: the verdict on a run, or the result of proof search.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::arguments::RunFlags;
use super::context::Context;
use super::{output, verify};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::Verdict;
use crate::limits::Budget;
use crate::report::proof::{self, Wanted};
use crate::report::view::View;
use crate::report::{Report, derivation, every, outcome, page};
use crate::rules::Traces;
use crate::session::{Run, Task};

const EXAMPLES: &str = "\
Examples:
  ordlog query cbv -q 'eval (app id id) ~>* retn V'     run the derived machine
  ordlog query cbv -q 'eval omega' --derivation         show the judgment that needs itself
  ordlog query cbv -q 'ev (app id id) V'                search for a proof";

/// The derivation of a longer run takes seconds to build, and nobody reads it whole.
const LONGEST_DERIVED: usize = 100_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Print the big-step derivation, as far as there is one
    #[arg(long)]
    derivation: bool,
    /// Write that derivation as a page too
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the evidence for the verdict, which `ordlog verify` checks
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// How many proofs, or distinct answers of traces, to look for
    #[arg(long, value_name = "N", default_value = "1")]
    solutions: NonZeroUsize,
    #[command(flatten)]
    run: RunFlags,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let (session, budget) = context.load_for_run(&arguments.run)?;
    let options = &session.options;
    let derivation = arguments.derivation || arguments.html.is_some();
    if derivation && (options.environments || options.compress || options.separate) {
        return Err(Diagnostic::new("a derivation is read off the plain machine")
            .help("leave out --environments, --compress and --via compiler")
            .into());
    }
    let both = arguments.html.as_ref().zip(arguments.certificate.as_ref());
    if both.is_some_and(|(page, certificate)| output::collide(page, certificate)) {
        let error = Diagnostic::new("--html and --certificate name the same file");
        return Err(error.help("give each its own").into());
    }
    for path in arguments.certificate.iter().chain(&arguments.html) {
        output::check_destination(path, &session.loaded)?;
    }
    let (query, style, fields) = (arguments.run.query_text(&session)?, context.style, context.json);
    let mut report = match session.pose(&query, &budget)? {
        Task::Run(run) => answer(*run, (derivation, arguments.solutions.get()), context, &budget)?,
        Task::Proof(goal) => {
            let solutions = arguments.solutions.get();
            proof::search(&goal, Wanted { solutions, derivation, fields }, style, &budget)?
        }
    };
    if let Some(path) = &arguments.html {
        output::write_file(
            path,
            &page::derivation::html(query.span.text(), &report),
            &session.loaded,
        )?;
    }
    if let Some(path) = &arguments.certificate {
        report.set("certificate", serde_json::Value::Null);
        context.announce(&report, &budget)?;
        verify::attach(&mut report, path, (&session, query.span.text()), &budget, style)?;
    }
    Ok(report)
}

fn answer(
    mut run: Run,
    (with_derivation, solutions): (bool, usize),
    context: &mut Context,
    budget: &Budget,
) -> Result<Report, Halt> {
    let (style, fields) = (context.style, context.json);
    let mut outcome = run.answer(budget)?;
    let lists =
        solutions > 1 && outcome.verdict == Verdict::Yes && run.problem.traces == Traces::Some;
    let limit = if lists { run.add_solutions(&mut outcome, solutions, budget)? } else { None };
    context.settle(&outcome);
    let view = View::new(&run, style, &budget.limits);
    let mut report = match lists {
        true => every::solutions(&view, &outcome, limit, &budget.limits, fields),
        false => outcome::report(&view, &outcome, &budget.limits, fields),
    };
    if with_derivation && outcome.trace.steps > style.room(LONGEST_DERIVED) as u64 {
        report.notes(&["the run is long, so only --full builds its derivation".to_owned()], style);
    } else if with_derivation {
        context.announce(&report, budget)?;
        let is_cut = matches!(outcome.verdict, Verdict::Unknown(_));
        match derivation::of_run(&view, &outcome, if is_cut { &view.budget } else { budget }) {
            Ok(lines) => derivation::add(&mut report, &lines, style),
            Err(Halt::Limit(_)) => {
                report.notes(&["the derivation is too large for the limits".to_owned()], style)
            }
            Err(error) => return Err(error),
        }
    }
    // The process is about to end, which frees a large state much sooner than dropping it does.
    std::mem::forget(outcome);
    Ok(report)
}
