//! `ordlog trace`: the steps of the run that shows the verdict.

use super::arguments::RunFlags;
use super::context::Context;
use super::pictures::PictureFlags;
use crate::diagnostic::Halt;
use crate::report::picture::Picture;
use crate::report::view::View;
use crate::report::{Report, outcome, trace};

const EXAMPLES: &str = "\
Examples:
  ordlog trace cbv -q 'eval (app id id)'
  ordlog trace cbv -q 'eval omega' --html omega.html";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// How many steps to print; the verdict is that of the whole run
    #[arg(long, value_name = "N", default_value = "10000")]
    show: u64,
    /// Show each state as one program, with each frame around what it waits for
    #[arg(long)]
    unravel: bool,
    #[command(flatten)]
    pictures: PictureFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let (session, budget) = context.load_for_run(&arguments.run)?;
    arguments.pictures.check(&session)?;
    let mut run = session.pose_run(&arguments.run.query_text(&session)?, &budget)?;
    let outcome = run.answer(&budget)?;

    context.settle(&outcome);
    let view = View::new(&run, context.style, &budget.limits);
    let mut report = outcome::report(&view, &outcome, &budget.limits, context.json);
    let moments = trace::moments(&view, &outcome, arguments.show);
    if context.json {
        let steps = trace::json(&view, &moments);
        report.set("start", view.state_json(&run.problem.start));
        report.set("trace_complete", steps.len() as u64 == trace::length(&outcome));
        report.set("trace", steps);
    } else {
        let table = trace::table(&view, &moments, |state, focus, width| {
            let program = arguments.unravel.then(|| view.program(state, width)).flatten();
            program.unwrap_or_else(|| view.state_text(state, focus, width))
        });
        trace::prepend(&mut report, table, moments.len(), &outcome);
    }
    if arguments.pictures.are_wanted() {
        context.announce(&report, &budget)?;
    }
    arguments.pictures.write(&session, || {
        Picture::of_run(&View::new(&run, context.style, &budget.limits), &outcome)
    })?;
    Ok(report)
}
