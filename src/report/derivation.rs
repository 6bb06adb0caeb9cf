//! Big-step derivations as trees, each judgment above its premises.

use std::rc::Rc;

use super::Report;
use super::style::{Style, Tone, counted};
use super::view::View;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explain::{Derivation, Ending, Line, Recorder, Status};
use crate::explore::{Outcome, Verdict};
use crate::lf::print::Printer;
use crate::lf::{Head, Name, Shape, Signature, Term};
use crate::limits::Budget;

const LINES_SHOWN: usize = 500;
/// A proof with much sharing is far larger as a tree.
const MOST_LINES: usize = 100_000;
/// Deeper judgments are not indented further.
const DEEPEST_INDENT: usize = 24;

/// The derivation that a run stands for.
pub fn of_run(view: &View, outcome: &Outcome, budget: &Budget) -> Result<Vec<Line>, Halt> {
    Ok(recorded(view, outcome, budget)?.lines)
}

/// The same, with its proof term.
pub fn recorded(view: &View, outcome: &Outcome, budget: &Budget) -> Result<Derivation, Halt> {
    let run = view.run;
    if run.machine.entries.is_empty() {
        return Err(Diagnostic::new("these rules are written by hand, so a run has no derivation")
            .help("`ordlog trace` shows its steps")
            .into());
    }
    let ending = match (outcome.verdict, outcome.loops.first()) {
        (Verdict::Stuck, _) => Ending::Stuck,
        (Verdict::Diverges, Some(proof)) => Ending::Loops { period: proof.period },
        _ => Ending::Stops,
    };
    let (mut replay, mut recorder) =
        (run.problem.replay(&outcome.trace, budget), Recorder::new(&run.machine));
    if let Ending::Loops { period } = ending {
        replay.lengthen(period);
    }
    recorder.observe(replay.state());
    while replay.next().transpose()?.is_some() {
        budget.tick()?;
        recorder.observe(replay.state());
    }
    recorder.finish(ending, budget)
}

/// The derivation that a proof term of `goal` spells out.
pub fn of_proof(signature: &Signature, printer: &Printer, proof: &Term, goal: &Term) -> Vec<Line> {
    let printer = Rc::new(printer.clone().folded().brief());
    let mut lines = Vec::new();
    let mut pending = vec![(proof.clone(), goal.clone(), 0, printer)];
    while let Some((proof, goal, depth, outer)) = pending.pop()
        && lines.len() < MOST_LINES
    {
        let (goal, printer) = name_parameters(&goal, &outer);
        let (judgment, proof) = (outer.term(&goal), proof.under_lambdas().1);
        let rule = match (proof.as_constant(), proof.as_connective()) {
            (Some((id, _)), _) => Some(printer.name(id).to_string()),
            (None, None) if proof.loose() > 0 => Some("assumption".to_owned()),
            _ => None,
        };
        lines.push(Line { depth, judgment, rules: Vec::from_iter(rule), status: Status::Proved });
        let Some((id, spine)) = proof.as_constant() else { continue };
        // The premise next to the head is proved first, and is the last argument.
        let mut rest = &signature[id].classifier;
        for (position, argument) in spine.iter().enumerate() {
            let Shape::Pi { domain, body, .. } = rest.shape() else { break };
            if !rest.is_quantifier() {
                let premise = domain.instantiate(&spine[..position]);
                pending.push((argument.clone(), premise, depth + 1, printer.clone()));
            }
            rest = body;
        }
    }
    lines
}

/// The goal with a name for each parameter that nothing in scope has, and a printer for what stands
/// under them.
fn name_parameters<'p>(goal: &Term, outer: &Rc<Printer<'p>>) -> (Term, Rc<Printer<'p>>) {
    let (mut binders, mut rest, mut inner) = (Vec::new(), goal, outer.clone());
    while let Shape::Pi { name, domain, body } = rest.shape() {
        let hint = if rest.is_quantifier() { name.clone() } else { "_".into() };
        inner = Rc::new(Rc::unwrap_or_clone(inner).under([hint]));
        binders.push((rest, Name::from(inner.term(&Term::app(Head::Bound(0), []))), domain));
        rest = body;
    }
    let bind =
        |body, (old, name, domain): (&Term, Name, &Term)| old.rebound(name, domain.clone(), body);
    (binders.into_iter().rfold(rest.clone(), bind), inner)
}

/// Adds a derivation to a report.
pub fn add(report: &mut Report, lines: &[Line], style: Style) {
    report
        .fields
        .entry("derivation")
        .or_insert_with(|| serde_json::to_value(lines).unwrap_or_default());
    report.text += "\n";
    // A long derivation keeps its end, where a run went wrong or began to loop.
    let half = style.room(LINES_SHOWN) / 2;
    let (is_last, mut bars) = (last_premises(lines), Vec::new());
    for (position, line) in lines.iter().enumerate() {
        bars.resize(line.depth, false);
        bars.push(!is_last[position]);
        if position < half || lines.len() - position <= half {
            report.text += &draw(line, &bars, style);
        } else if position == half {
            let omitted = counted(lines.len() - 2 * half, "judgment");
            report.text += &format!("… {omitted} left out, which --full shows\n");
        }
    }
}

/// For each line, whether it is the last premise of its rule.
fn last_premises(lines: &[Line]) -> Vec<bool> {
    let (mut is_last, mut has_later) = (vec![true; lines.len()], Vec::new());
    for (position, line) in lines.iter().enumerate().rev() {
        has_later.resize(line.depth + 1, false);
        is_last[position] = !std::mem::replace(&mut has_later[line.depth], true);
    }
    is_last
}

/// `bars` says, for each depth down to the line's own, whether a premise is still to come there.
fn draw(line: &Line, bars: &[bool], style: Style) -> String {
    let mut branches = String::new();
    if line.depth > DEEPEST_INDENT {
        branches = format!("{:>1$} ", format!("depth {}", line.depth), 3 * DEEPEST_INDENT - 1);
    } else if let [_, above @ .., own] = bars {
        branches.extend(above.iter().map(|&goes_on| if goes_on { "│  " } else { "   " }));
        branches += if *own { "├─ " } else { "└─ " };
    }
    let rules = match line.rules.is_empty() {
        true => String::new(),
        false => {
            format!("  {}", style.paint(Tone::Rule, format!("by {}", line.rules.join(" or "))))
        }
    };
    let mark = match line.status {
        Status::Proved | Status::Open => String::new(),
        Status::Failed => style.paint(Tone::Bad, "  ✗ fails here"),
        Status::NeedsItself => style.paint(Tone::Endless, "  ↻ needs itself"),
    };
    format!("{}{}{rules}{mark}\n", style.paint(Tone::Faint, branches), line.judgment)
}
