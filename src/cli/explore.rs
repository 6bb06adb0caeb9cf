//! `ordlog explore`: every state and every trace.

use super::arguments::RunFlags;
use super::context::Context;
use super::pictures::PictureFlags;
use crate::diagnostic::Halt;
use crate::report::picture::Picture;
use crate::report::view::View;
use crate::report::{Report, exploration};

const EXAMPLES: &str = "\
Examples:
  ordlog explore cbv -q 'eval omega' --html omega.html
  ordlog explore rules.lf -q 'a * a * b ~>* b * a * a' --traces 3
  ordlog explore simple threads.simple --reduce";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// List this many traces step by step, shortest first
    #[arg(long, value_name = "N")]
    traces: Option<usize>,
    /// Leave out the interleavings of steps that commute, and keep every ending
    #[arg(long)]
    reduce: bool,
    #[command(flatten)]
    pictures: PictureFlags,
    #[command(flatten)]
    run: RunFlags,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let (session, budget) = context.load_for_run(&arguments.run)?;
    arguments.pictures.check(&session)?;
    let run = session.pose_run(&arguments.run.query_text(&session)?, &budget)?;
    let graph = if arguments.reduce { run.reduce(&budget)? } else { run.explore(&budget)? };

    context.settle(&graph.outcome);
    let style = context.style;
    let view = || View::new(&run, style, &budget.limits);
    let mut report = exploration::report(&view(), &graph, &budget.limits, context.json);
    if let Some(count) = arguments.traces {
        exploration::add_traces(&mut report, &view(), &graph, count, context.json);
    }
    if arguments.pictures.are_wanted() {
        context.announce(&report, &budget)?;
    }
    arguments.pictures.write(&session, || Picture::of_graph(&view(), &graph))?;
    // The process is about to end, and freeing millions of states would only delay that.
    std::mem::forget(graph);
    Ok(report)
}
