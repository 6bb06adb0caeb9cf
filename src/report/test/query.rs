//! `%query` and `%expect`.

use std::ops::ControlFlow;

use super::{Plan, indented};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::load::{Expected, QueryText};
use crate::report::proof::{self, Wanted};
use crate::report::style::counted;
use crate::report::view::View;
use crate::report::{Report, Status, outcome};
use crate::session::{Proof, Session, Task};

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
fn compare(found: Report, allowed: &[Status], plan: &Plan) -> Report {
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
        report.fields.extend(found.fields);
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
    let expected = match expected {
        Expected::Yes => Status::Yes,
        Expected::No => Status::No,
        Expected::Stuck => Status::Stuck,
        Expected::Diverges => Status::Diverges,
        Expected::Unknown => Status::Unknown,
    };
    Ok(compare(answer(session.pose(query, budget)?, plan, budget)?, &[expected], plan))
}

/// `%query SOLUTIONS TRIES QUERY.` As in Twelf, the search stops after `TRIES` solutions, and must
/// find the lesser of the two numbers. A trace has one solution if it reaches its goal.
pub(super) fn count(
    session: &Session,
    query: &QueryText,
    solutions: Option<u64>,
    tries: Option<u64>,
    plan: &Plan,
    budget: &Budget,
) -> Result<Report, Halt> {
    let task = session.pose(query, budget)?;
    let expected = solutions.into_iter().chain(tries).min();
    let allowed: &[Status] = match (&task, expected) {
        _ if tries == Some(0) => return Ok(Report::new(Status::Yes)),
        (Task::Proof(proof), _) => return count_proofs(proof, expected, tries, plan, budget),
        (Task::Run(_), Some(0)) => &[Status::No, Status::Stuck, Status::Diverges],
        (Task::Run(_), Some(2..)) if solutions.is_some() => {
            let error = Diagnostic::new("a trace query has one solution or none");
            return Err(error.help("expect 1, and state each answer in a query of its own").into());
        }
        (Task::Run(_), _) => &[Status::Yes],
    };
    Ok(compare(answer(task, plan, budget)?, allowed, plan))
}

fn count_proofs(
    proof: &Proof,
    expected: Option<u64>,
    tries: Option<u64>,
    plan: &Plan,
    budget: &Budget,
) -> Result<Report, Halt> {
    // One solution too many settles the matter, and the search for more might not end.
    let enough = tries.into_iter().chain(expected.map(|it| it.saturating_add(1))).min();
    let mut found = 0;
    proof.solve(false, budget, &mut |_| {
        found += 1;
        if Some(found) == enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    let Some(expected) = expected.filter(|&expected| expected != found) else {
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
    report.fields.extend(shown.fields);
    Ok(report)
}
