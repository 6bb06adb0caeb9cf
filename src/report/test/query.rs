//! `%query` and `%expect`.

use super::{Plan, indented};
use crate::diagnostic::Halt;
use crate::limits::Budget;
use crate::load::{Expected, QueryText};
use crate::report::proof::{self, Wanted};
use crate::report::style::counted;
use crate::report::view::View;
use crate::report::{Report, Status, outcome};
use crate::session::{Expectation, Proof, Session, Tally, Task};

/// What `ordlog query` reports.
pub(super) fn answer(task: Task, plan: &Plan, budget: &Budget) -> Result<Report, Halt> {
    match task {
        Task::Proof(goal) => {
            let wanted = Wanted { solutions: 1, derivation: false, fields: true };
            proof::search(&goal, wanted, plan.style, budget)
        }
        Task::Run(mut run) => {
            let outcome = run.answer(budget)?;
            let view = View::new(&run, plan.style, &budget.limits);
            Ok(outcome::report(&view, &outcome, &budget.limits, true))
        }
    }
}

/// The result of a directive that holds if the query's verdict is one of `allowed`.
fn compare(found: Report, allowed: &[Expected], plan: &Plan) -> Report {
    let allowed = Vec::from_iter(allowed.iter().map(|expected| match expected {
        Expected::Yes => Status::Yes,
        Expected::No => Status::No,
        Expected::Stuck => Status::Stuck,
        Expected::Diverges => Status::Diverges,
        Expected::Unknown => Status::Unknown,
    }));
    let mut report = Report::new(match found.status {
        status if allowed.contains(&status) => Status::Yes,
        Status::Unknown => Status::Unknown,
        _ => Status::No,
    });
    report.set("found", found.status.name());
    if report.status != Status::Yes {
        let expected: Vec<&str> = allowed.iter().map(|status| status.name()).collect();
        report.text =
            plan.style.labelled("wanted", &expected.join(" or ")) + &indented(&found.text);
        report.set("expected", expected);
        report.absorb(found);
    }
    report
}

pub(super) fn expect(
    session: &Session,
    query: &QueryText,
    expected: Expected,
    plan: &Plan,
    budget: &Budget,
) -> Result<Report, Halt> {
    Ok(compare(answer(session.pose(query, budget)?, plan, budget)?, &[expected], plan))
}

pub(super) fn count(
    session: &Session,
    query: &QueryText,
    solutions: Option<u64>,
    tries: Option<u64>,
    plan: &Plan,
    budget: &Budget,
) -> Result<Report, Halt> {
    let expectation = Expectation { solutions, tries };
    match session.pose(query, budget)? {
        _ if expectation.is_vacuous() => Ok(Report::new(Status::Yes)),
        Task::Proof(proof) => {
            tally_report(&proof, expectation.tally(&proof, budget)?, plan, budget)
        }
        run => {
            let allowed = expectation.verdicts()?;
            Ok(compare(answer(run, plan, budget)?, allowed, plan))
        }
    }
}

fn tally_report(proof: &Proof, tally: Tally, plan: &Plan, budget: &Budget) -> Result<Report, Halt> {
    let found = tally.found;
    let Some(expected) = tally.missed else {
        let mut report = Report::new(Status::Yes);
        report.set("solutions", found);
        return Ok(report);
    };
    let mut report = Report::new(Status::No);
    report.set("solutions", found);
    report.set("expected", expected);
    let at_least = if found > expected { "at least " } else { "" };
    report.text = plan.style.labelled("wanted", &counted(expected, "solution"))
        + &plan.style.labelled("found", &format!("{at_least}{}", counted(found, "solution")));
    // The first solutions, or the reason why there is none.
    let wanted = Wanted { solutions: found.clamp(1, 3) as usize, derivation: false, fields: true };
    let shown = proof::search(proof, wanted, plan.style, budget)?;
    report.text += &indented(shown.text.split_once('\n').unwrap_or_default().1);
    report.absorb(shown);
    Ok(report)
}
