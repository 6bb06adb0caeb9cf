//! The result of proof search.

use std::ops::ControlFlow;

use serde_json::Value;

use super::outcome::{answer_json, answer_text};
use super::style::{Style, Tone, counted};
use super::view::View;
use super::{Report, Status, closure, derivation, unknown};
use crate::diagnostic::Halt;
use crate::explain;
use crate::explore::EndlessGoal;
use crate::lf::print::Printer;
use crate::lf::{Connective, Head, Name, Term};
use crate::limits::Budget;
use crate::prove::Solution;
use crate::session::{Proof, Run};

/// What to ask of proof search.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub solutions: usize,
    pub derivation: bool,
    /// The JSON fields, which hold whole terms.
    pub fields: bool,
}

/// Searches, and reports what was found before the search ended or met a limit.
pub fn search(
    proof: &Proof,
    wanted: Wanted,
    style: Style,
    budget: &Budget,
) -> Result<Report, Halt> {
    search_after(0, proof, wanted, style, budget)
}

/// As [`search`], passing over the first solutions.
pub fn search_after(
    skipped: usize,
    proof: &Proof,
    wanted: Wanted,
    style: Style,
    budget: &Budget,
) -> Result<Report, Halt> {
    let (mut solutions, mut found) = (Vec::new(), 0);
    let ended = proof.solve_or_diverge(wanted.derivation, budget, &mut |solution| {
        found += 1;
        solutions.extend((found > skipped).then_some(solution));
        if solutions.len() < wanted.solutions {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    let limit = match ended {
        Err(Halt::Limit(limit)) if solutions.is_empty() => {
            let mut report = Report::cut_short(limit, &budget.limits, style);
            unknown::add_to_search(
                &mut report,
                &proof.signature,
                &proof.first_clauses(budget),
                style,
            );
            return Ok(report);
        }
        Err(Halt::Limit(limit)) => Some(limit),
        Ok(Some(endless)) => return Ok(diverged(proof, &endless, wanted, style, budget)),
        other => other.map(|_| None)?,
    };
    let mut report = match solutions.is_empty() {
        true => refuted(proof, found > 0, wanted, style, budget),
        false => proved(proof, &solutions, wanted, style),
    };
    if let Some(limit) = limit {
        report.limit(limit, &budget.limits, style);
    }
    Ok(report)
}

fn diverged(
    proof: &Proof,
    endless: &EndlessGoal,
    wanted: Wanted,
    style: Style,
    budget: &Budget,
) -> Report {
    let mut report = Report::new(Status::Diverges);
    report.headline("diverges", ": the search for a proof never ends", style);
    let context = closure::Context { text: &proof.text, query: &proof.query, style };
    let lines = context.lines(endless, &budget.limits, style.labelled_width());
    report.text.extend(lines.iter().map(|(label, text)| style.sentence(label, text)));
    if wanted.fields {
        report.set("loop", context.json(endless, &budget.limits));
    }
    if wanted.derivation {
        let run = Run::of_endless(endless, &proof.text, &proof.query);
        let view = View::new(&run, style, &budget.limits);
        if let Ok(lines) = derivation::of_run(&view, &endless.outcome, &view.budget) {
            derivation::add(&mut report, &lines, style);
        }
    }
    report
}

fn refuted(
    proof: &Proof,
    had_solutions: bool,
    wanted: Wanted,
    style: Style,
    budget: &Budget,
) -> Report {
    let mut report = Report::new(Status::No);
    let reason = match proof.goal.as_connective() {
        _ if had_solutions => ": there is no further proof",
        Some((Connective::Equal, _)) => ": the terms differ",
        Some((Connective::Differ, _)) => ": the terms are equal",
        _ => ": there is no proof",
    };
    report.headline("no", reason, style);
    if had_solutions {
        return report;
    }
    let failure = proof.failure(budget);
    let why = explain::why_not(&proof.signature, &failure, budget);
    // The headline says all that there is to say of an equation.
    if !matches!(proof.goal.as_connective(), Some((Connective::Equal | Connective::Differ, _))) {
        report.text.extend(why.lines().iter().map(|(label, text)| style.sentence(label, text)));
    }
    report.set("why", serde_json::to_value(why).unwrap_or_default());
    if wanted.derivation {
        let lines = explain::partial_derivation(&proof.signature, &failure);
        derivation::add(&mut report, &lines, style);
    }
    report
}

fn proved(proof: &Proof, solutions: &[Solution], wanted: Wanted, style: Style) -> Report {
    let mut report = Report::new(Status::Yes);
    let count = format!(": {}", counted(solutions.len(), "solution"));
    report.headline("yes", if wanted.solutions > 1 { &count } else { "" }, style);
    let (mut answers, mut constraints) = (Vec::new(), Vec::new());
    for (number, solution) in (1..).zip(solutions) {
        let (bindings, printer) = bindings(proof, solution);
        if solutions.len() > 1 {
            report.text += &format!("{}\n", style.paint(Tone::Faint, format!("solution {number}")));
        }
        report.text += &answer_text(&bindings, &printer, style);
        let equations = Vec::from_iter(solution.constraints.iter().map(|it| printer.term(it)));
        report.text.extend(equations.iter().map(|equation| style.labelled("if", equation)));
        constraints.push(equations);
        if wanted.fields {
            answers.push(Value::Object(answer_json(&bindings, &printer)));
        }
        if let Some(term) = solution.proofs.first() {
            let values: Vec<_> = solution.values.iter().cloned().map(Some).collect();
            let goal = proof.goal.substitute(&values);
            let lines = derivation::of_proof(&proof.signature, &printer, term, &goal);
            derivation::add(&mut report, &lines, style);
        }
    }
    if let Some(first) = answers.first() {
        report.set("answer", first.clone());
    }
    if let Some(first) = constraints.first().filter(|first| !first.is_empty()) {
        report.set("constraints", first.clone());
    }
    if wanted.solutions > 1 {
        report.set("answers", answers);
        if constraints.iter().any(|equations| !equations.is_empty()) {
            report.set("constraints_of_answers", constraints);
        }
    }
    report
}

/// The values of the unknowns, and a printer that calls what is still open by the unknown's name.
fn bindings<'p>(proof: &'p Proof, solution: &Solution) -> (Vec<(Name, Term)>, Printer<'p>) {
    let mut printer = Printer::new(&proof.signature).dialect(proof.text.dialect);
    let (mut bindings, mut open) = (Vec::new(), Vec::new());
    for &variable in &proof.query.named {
        let (name, value) =
            (&proof.query.variables[variable].name, &solution.values[variable.index()]);
        let head = match value.as_head() {
            Some(head @ Head::Meta(_)) if !open.contains(&head) => head,
            _ => Head::Var(variable),
        };
        open.push(head);
        printer = printer.naming(head, name.clone());
        bindings.push((name.clone(), value.clone()));
    }
    // Copies of the printer must agree on the names of the other unknowns.
    printer.introduce(bindings.iter().map(|(_, value)| value));
    printer.introduce(solution.constraints.iter().chain(&solution.proofs));
    (bindings, printer)
}
