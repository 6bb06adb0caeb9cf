//! `%property`: what was tested, or the counterexample with its explanation.

use std::time::Duration;

use super::cases::{add_counts, add_coverage, add_samples};
use super::query::answer;
use super::{Plan, indented};
use crate::derive::Machine;
use crate::diagnostic::Halt;
use crate::lf::print::Printer;
use crate::lf::{Name, Signature, Term, VarId};
use crate::limits::Budget;
use crate::load::{QueryText, elaborate_together};
use crate::property::{Counterexample, Property};
use crate::report::outcome::{answer_json, answer_text};
use crate::report::{Report, Status};
use crate::rules::{Query, Question, Traces};
use crate::session::Session;

/// How long reading a property, and explaining its counterexample, may each take.
const GRACE: Duration = Duration::from_secs(10);

/// A property as its author wrote it.
struct Stated<'a> {
    session: &'a Session,
    goals: &'a [QueryText],
    machine: Option<Machine>,
    signature: Signature,
    named: Vec<VarId>,
    property: Property,
}

pub(super) fn test(
    session: &Session,
    name: &Name,
    goals: &[QueryText],
    plan: &Plan,
    budget: &Budget,
) -> Result<Report, Halt> {
    let reading = budget.lasting(GRACE);
    let stated = reading.enforce(|| Stated::read(session, goals, &reading))?;
    let summary =
        stated.property.test(plan.effort, &budget.with_limits(plan.case_limits.clone()))?;
    session.coverage.iter().for_each(|coverage| {
        coverage.add(summary.fired.iter().filter(|(_, count)| *count > 0).map(|(rule, _)| *rule))
    });
    let mut report = Report::new(match (&summary.counterexample, summary.cut_short) {
        (Some(_), _) => Status::No,
        (None, Some(_)) => Status::Unknown,
        (None, None)
            if summary.cases > 0 && summary.diverged + summary.limited == summary.cases =>
        {
            Status::Unknown
        }
        (None, None) => Status::Yes,
    });
    report.set("name", &**name);
    if let Some(counterexample) = &summary.counterexample {
        stated.explain(counterexample, plan, budget, &mut report);
    }
    add_counts(&summary, plan, &mut report);
    add_coverage(&summary, &stated.signature, plan, &mut report);
    if plan.effort.samples > 0 {
        let printer = Printer::new(&stated.signature).dialect(goals[0].dialect);
        let samples = summary.samples.iter().map(|values| stated.bindings(values));
        add_samples(samples, &printer, plan, &mut report);
    }
    if let Some(limit) = summary.cut_short {
        report.limit(limit, &budget.limits, plan.style);
    }
    if summary.counterexample.is_some() {
        let seed = ["--seed".to_owned(), plan.effort.seed.to_string()];
        let command = command("test", plan.inputs.iter().chain(&seed).chain(&plan.repeat));
        report.text += &plan.style.labelled("repeat", &command);
        report.set("repeat", command);
    }
    Ok(report)
}

impl<'a> Stated<'a> {
    fn read(session: &'a Session, goals: &'a [QueryText], budget: &Budget) -> Result<Self, Halt> {
        let loaded = &session.loaded;
        let mut has_trace = false;
        for goal in goals {
            has_trace |= goal.needs_machine(&loaded.signature)?;
        }
        let machine = match has_trace {
            true => Some(session.machine_for(goals)?),
            // A premise of some clause may ask for a trace of the machine that the files declare.
            false if loaded.entries.is_empty() => None,
            false => session.machine_for(goals).ok(),
        };
        let (signature, entries) = match &machine {
            Some(machine) => (machine.signature.clone(), &machine.entries[..]),
            None => (loaded.signature.clone(), &loaded.entries[..]),
        };
        let (variables, named, mut questions) =
            elaborate_together(goals, &signature, entries, budget)?;
        if let (Some(machine), [_generator, claims @ ..]) = (&machine, &mut questions[..]) {
            machine.perform(claims);
        }
        let property = Property::new(&signature, machine.as_ref(), variables, questions)
            .map_err(|error| error.at(goals.first().map(|goal| goal.span.clone())))?;
        Ok(Stated { session, goals, machine, signature, named, property })
    }

    /// The named unknowns that have a value.
    fn bindings(&self, values: &[Option<Term>]) -> Vec<(Name, Term)> {
        let variables = self.property.variables();
        let binding = |it: &VarId| Some((variables[*it].name.clone(), values[it.index()].clone()?));
        self.named.iter().filter_map(binding).collect()
    }

    fn explain(&self, found: &Counterexample, plan: &Plan, budget: &Budget, report: &mut Report) {
        let (style, variables) = (plan.style, self.property.variables());
        let text = &self.goals[found.claim + 1];
        let printer = Printer::new(&self.signature).dialect(text.dialect).variables(variables);
        let bindings = self.bindings(&found.values);
        report.text +=
            &format!("  counterexample\n{}", indented(&answer_text(&bindings, &printer, style)));
        report.set("counterexample", answer_json(&bindings, &printer));
        report.set("shrinks", found.shrinks);

        let question = self.property.broken_claim(found);
        let claim = match &question {
            Question::Reach { start, traces: Traces::Finite, .. } => {
                format!("ends ({})", printer.term(start))
            }
            Question::Prove(term) | Question::Reach { start: term, goal: None, .. } => {
                printer.term(term)
            }
            Question::Reach { start, goal: Some(goal), traces } => {
                let arrow = if *traces == Traces::Every { "~>!" } else { "~>*" };
                format!("{} {arrow} {}", printer.term(start), printer.term(goal))
            }
        };
        report.text += &style.labelled("claim", &claim);
        report.set("claim", claim.as_str());
        let budget = &budget.lasting(GRACE);
        let query = Query { variables: variables.clone(), named: Vec::new(), question };
        let task = self.session.task(text, query, self.machine.clone(), budget);
        // On its own a claim may hold, if it fails only together with an earlier one.
        if let Ok(verdict) = task.and_then(|task| answer(task, plan, budget))
            && matches!(verdict.status, Status::No | Status::Stuck)
        {
            let (headline, details) = verdict.text.split_once('\n').unwrap_or_default();
            report.text += &(style.labelled("result", headline) + details);
            report.set("found", verdict.status.name());
            report.absorb(verdict);
            let query = ["-q".to_owned(), claim];
            report.text +=
                &style.labelled("run", &command("query", plan.inputs.iter().chain(&query)));
        }
    }
}

/// A command line for a POSIX shell.
fn command<'w>(name: &str, words: impl Iterator<Item = &'w String>) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./+=,@".contains(c);
    let quoted = words.map(|word| match !word.is_empty() && word.chars().all(is_plain) {
        true => format!(" {word}"),
        false => format!(" '{}'", word.replace('\'', r"'\''")),
    });
    format!("ordlog {name}{}", quoted.collect::<String>())
}
