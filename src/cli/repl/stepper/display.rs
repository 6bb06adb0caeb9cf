//! What the stepper shows: the steps just taken, and what can happen next.

use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::{Passed, Snapshot, Stepper};
use crate::cli::context::Context;
use crate::diagnostic::Halt;
use crate::explore::{Outcome, Trace, Verdict};
use crate::limits::Budget;
use crate::report::style::{Tone, counted, hang};
use crate::report::view::View;
use crate::report::{Report, Status, outcome};
use crate::rewrite::Steps;

/// A choice among more steps than this shows only the first.
const CHOICES_SHOWN: usize = 30;

impl Stepper {
    pub fn report(
        &mut self,
        passed: &Passed,
        context: &Context,
        budget: &Budget,
    ) -> Result<Report, Halt> {
        let options = self.options(budget)?;
        let view = View::new(&self.run, context.style, &budget.limits);
        let mut report = match self.ending(&options, budget)? {
            Some(ending) => outcome::report(&view, &ending, &budget.limits, context.json),
            None => Report::new(Status::Ok),
        };
        let omitted = match passed.omitted {
            0 => String::new(),
            count => format!("  … {}\n", counted(count, "step")),
        };
        let places = passed.recent.iter().chain([&self.here]);
        let steps = self.table(&view, places.map(|place| (place.steps.to_string(), place)));
        report.text = omitted + &steps + &report.text;
        if options.only().is_none() && !(options.list.is_empty() && options.complete) {
            self.add_choices(&mut report, &view, &options, context.json);
        }
        report.notes(passed.note.as_slice(), context.style);
        report.set("steps", self.here.steps);
        if context.json {
            report.set("state", view.state_json(self.here.walk.state()));
        }
        Ok(report)
    }

    /// How this one trace has come out, if it has reached the goal or its end.
    fn ending(&self, options: &Steps, budget: &Budget) -> Result<Option<Outcome>, Halt> {
        let (problem, state) = (&self.run.problem, self.here.walk.state());
        let answer = problem.answer(state, budget)?;
        let verdict = match &answer {
            Some(_) => Verdict::Yes,
            None if !options.list.is_empty() || !options.complete => return Ok(None),
            None if problem.goal.is_none() => Verdict::Yes,
            None if problem.has_shape(state, budget)? => Verdict::No,
            None => Verdict::Stuck,
        };
        Ok(Some(Outcome {
            shortcut: None,
            survey: Default::default(),
            verdict,
            answer: answer.unwrap_or_default(),
            trace: Trace { steps: self.here.steps, ..Trace::default() },
            state: Some(state.clone()),
            loops: Vec::new(),
            states: 0,
        }))
    }

    fn add_choices(&self, report: &mut Report, view: &View, options: &Steps, with_fields: bool) {
        let shown = options.list.iter().take(view.style.room(CHOICES_SHOWN));
        let places: Vec<Snapshot> = shown.map(|step| self.after(step)).collect();
        let count = counted(options.list.len(), "step");
        let heading = if options.complete { count } else { format!("at least {count}") };
        report.text += &format!("a choice of {heading}; type its number to take one\n");
        report.text += &self.table(view, (1..).map(|number| format!("[{number}]")).zip(&places));
        if let more @ 1.. = options.list.len() - places.len() {
            report.text += &format!("  … and {more} more\n");
        }
        let json = |place| json!({ "rule": rule(view, place), "state": view.state_json(place.walk.state()) });
        if with_fields {
            report.set("choices", places.iter().map(json).collect::<Vec<Value>>());
        }
    }

    /// A row for each place: its label, the rule that led to it, and its state.
    fn table<'p>(&self, view: &View, rows: impl Iterator<Item = (String, &'p Snapshot)>) -> String {
        let (style, rules) = (view.style, self.run.problem.program().rules.iter());
        // The widest name of all, so that the rows of successive commands line up.
        let names = rules.map(|rule| view.rule_name(rule.declaration).width()).max().unwrap_or(0);
        let row = |(label, place): (String, &Snapshot)| {
            let (label, name) = (format!("{label:>5}"), rule(view, place));
            let (margin, padding) = (label.len() + names + 4, " ".repeat(names - name.width()));
            let focus = place.arrival.map_or(0, |(_, position)| position);
            let state = view.state_text(place.walk.state(), focus, style.width_after(margin));
            let (label, name) = (style.paint(Tone::Faint, label), style.paint(Tone::Rule, name));
            format!("{label}  {name}{padding}  {}\n", hang(&state, margin))
        };
        rows.map(row).collect()
    }

    /// The verdict of the query with the present state for its start.
    pub fn verdict(&self, context: &Context, budget: &Budget) -> Result<Report, Halt> {
        let mut run = self.run.clone();
        run.problem.start = self.here.walk.state().clone();
        let outcome = run.answer(budget)?;
        let view = View::new(&run, context.style, &budget.limits);
        Ok(outcome::report(&view, &outcome, &budget.limits, context.json))
    }
}

fn rule<'v>(view: &View<'v>, place: &Snapshot) -> &'v str {
    place.arrival.map_or("", |(rule, _)| view.rule_name(rule))
}
