//! `ordlog latex`: rules, a derivation or a trace, typeset for a paper.

use std::ops::ControlFlow;

use clap::ValueEnum;

use super::arguments::RunFlags;
use super::context::Context;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::Verdict;
use crate::lf::{Class, ConstId, Signature};
use crate::limits::Budget;
use crate::report::latex::{self, Latex};
use crate::report::style::{Style, counted};
use crate::report::view::View;
use crate::report::{Report, Status, derivation, trace};
use crate::session::{Session, Task};
use crate::syntax::nearest;

const EXAMPLES: &str = "\
Examples:
  ordlog latex pcf > rules.tex                      the syntax and all the rules
  ordlog latex pcf --only of --part body            the typing rules, for \\input
  ordlog latex cbv -q 'ev (app id id) V'            a derivation
  ordlog latex cbv -q 'eval (app id id)' --trace    the steps of a run";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Set only this type, judgment or rule; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "query")]
    only: Vec<String>,
    /// Set the steps of the query's run, and not its derivation
    #[arg(long, conflicts_with = "only")]
    trace: bool,
    /// How many steps of a trace to set
    #[arg(long, value_name = "N", default_value = "200", requires = "trace")]
    show: u64,
    /// What to print
    #[arg(long, default_value = "document")]
    part: Part,
    #[command(flatten)]
    run: RunFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// A whole document
    Document,
    /// What every body relies on, for the preamble of a paper
    Definitions,
    /// The typeset part with its macros, for `\input`
    Body,
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let (session, budget) = context.load_for_run(&arguments.run)?;
    let loaded = &session.loaded;
    let set = if arguments.trace {
        steps(arguments, &session, &budget)?
    } else if !arguments.only.is_empty() {
        let chosen = arguments.only.iter().map(|name| declared(&loaded.signature, name));
        let chosen = chosen.collect::<Result<Vec<_>, _>>()?;
        budget.enforce(|| Ok(latex::declarations(loaded, &chosen)))?
    } else if arguments.run.query.is_some() || loaded.program.is_some() {
        proof(arguments, &session, &budget)?
    } else {
        budget.enforce(|| Ok(latex::semantics(loaded)))?
    };
    Ok(Report::file(match arguments.part {
        Part::Document => set.document(),
        Part::Definitions => latex::DEFINITIONS.to_owned(),
        Part::Body => set.body(),
    }))
}

fn declared(signature: &Signature, name: &str) -> Result<ConstId, Diagnostic> {
    let has_rules = |id: &ConstId| !matches!(signature[*id].class(), Class::Predicate(_));
    signature.lookup_all(name).find(has_rules).ok_or_else(|| {
        let names = signature.iter().filter(|(id, _)| has_rules(id)).map(|(_, it)| &*it.name);
        let help = nearest(name, names).map(|near| format!("did you mean `{near}`?"));
        Diagnostic { help, ..Diagnostic::new(format!("`{name}` is no type, judgment or rule")) }
    })
}

fn steps(arguments: &Arguments, session: &Session, budget: &Budget) -> Result<Latex, Halt> {
    let mut run = session.pose_run(&arguments.run.query_text(session)?, budget)?;
    let outcome = run.answer(budget)?;
    let view = View::new(&run, Style::default(), &budget.limits);
    let moments = trace::moments(&view, &outcome, arguments.show);
    let rest = match (trace::length(&outcome) - moments.len() as u64, outcome.verdict) {
        (0, Verdict::Diverges) => "and so on for ever".to_owned(),
        (0, Verdict::Unknown(_)) => "a limit stopped the run here".to_owned(),
        (0, _) => String::new(),
        (more, _) => format!("and {}", counted(more, "more step")),
    };
    view.budget.enforce(|| Ok(latex::trace(&session.loaded, &view, &moments, &rest)))
}

fn proof(arguments: &Arguments, session: &Session, budget: &Budget) -> Result<Latex, Halt> {
    // A derivation is read off the plain machine.
    let session = Session { options: Default::default(), ..session.clone() };
    let lacking = |status: Status| {
        Diagnostic::new(format!("the verdict is `{}`, so there is no derivation", status.name()))
            .help(
                "`query --derivation` shows how far one gets, and --trace sets the steps of a run",
            )
    };
    let (signature, found) = match session.pose(&arguments.run.query_text(&session)?, budget)? {
        Task::Proof(proof) => {
            let mut found = None;
            proof.solve(true, budget, &mut |solution| {
                let values: Vec<_> = solution.values.iter().cloned().map(Some).collect();
                found =
                    solution.proofs.first().map(|it| (proof.goal.substitute(&values), it.clone()));
                ControlFlow::Break(())
            })?;
            (proof.signature.clone(), found.ok_or_else(|| lacking(Status::No))?)
        }
        Task::Run(mut run) => {
            let outcome = run.answer(budget)?;
            if let Verdict::Unknown(limit) = outcome.verdict {
                return Err(limit.into());
            }
            let view = View::new(&run, Style::default(), &budget.limits);
            let found = derivation::recorded(&view, &outcome, budget)?.proof;
            (run.machine.signature.clone(), found.ok_or_else(|| lacking(outcome.verdict.into()))?)
        }
    };
    budget.enforce(|| Ok(latex::derivation(&session.loaded, &signature, &found.0, &found.1)))
}
