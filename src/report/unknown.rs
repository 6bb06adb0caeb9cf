//! What a run was doing when a limit stopped it, and what to try next.
//!
//! It is read off a short sample of further steps, so it is a hint and no verdict.

use std::time::Duration;

use indexmap::IndexMap;
use serde_json::json;

use super::Report;
use super::style::{Style, counted, listed};
use super::view::View;
use crate::explore::Outcome;
use crate::lf::{ConstId, Signature};
use crate::limits::{Limit, Limits};
use crate::rewrite::{Effort, State, Walk};

/// How many steps the sample lists, and for how long at most.
const STEPS_SAMPLED: usize = 2000;
const SAMPLING_TIME: Duration = Duration::from_millis(250);
/// A larger state is sampled by its first atoms, and a deeper stack is worth a remark.
const ATOMS_SAMPLED: usize = 1 << 12;
const DEEP: usize = 1000;
const RULES_NAMED: usize = 5;
const STATE_LINES: usize = 8;

#[derive(Default)]
struct Sample {
    /// How often each rule fired.
    rules: IndexMap<ConstId, usize>,
    has_choices: bool,
    /// A rule whose side condition was cut short.
    undecided: Option<ConstId>,
}

impl Sample {
    fn of(state: &State, view: &View, max_steps: u64) -> Sample {
        let (reference, mut sample) = (&view.run.problem.reference, Sample::default());
        let budget = view.budget.with_limits(Limits { max_steps, ..view.budget.limits.clone() });
        let deadline = budget.elapsed() + SAMPLING_TIME;
        let mut state = state.clone();
        state.ordered.truncate(state.ordered.len().min(ATOMS_SAMPLED));
        let (mut walk, mut listed) = (Walk::new(reference, state), 0);
        while listed < STEPS_SAMPLED
            && budget.elapsed() < deadline
            && let Ok(steps) = walk.steps(reference, Effort::FIRST, &budget)
        {
            if !steps.complete {
                let is_cut = |site: &&_| {
                    let steps = reference.steps_at(walk.state(), &[**site], Effort::FIRST, &budget);
                    steps.is_ok_and(|steps| !steps.complete)
                };
                let rule = walk.sites().iter().find(is_cut).map(|site| site.rule);
                let rule = rule.or(reference.floating().first().copied());
                sample.undecided = rule.map(|rule| reference.program().rules[rule].declaration);
                break;
            }
            let Some(index) = listed.checked_rem(steps.list.len()) else { break };
            sample.has_choices |= steps.only().is_none();
            *sample.rules.entry(steps.list[index].rule.declaration).or_default() += 1;
            walk.take(reference, &steps.list[index]);
            listed += steps.list.len() | 1;
        }
        sample.rules.sort_by(|_, first, _, second| second.cmp(first));
        sample
    }
}

/// A state in a few lines.
pub fn state_text(view: &View, state: &State) -> String {
    let (width, room) = (view.style.labelled_width(), view.style.room(STATE_LINES));
    let text = view.state_text(state, 0, width);
    let clip = |line: &str| match line.char_indices().nth(view.style.room(width)) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    };
    let rest = text.lines().nth(room).map(|_| "… which --full shows whole".to_owned());
    Vec::from_iter(text.lines().take(room).map(clip).chain(rest)).join("\n")
}

/// Adds `doing` and `try` to the report of a run.
pub fn add(report: &mut Report, view: &View, outcome: &Outcome, limit: Limit, limits: &Limits) {
    let state = outcome.state.as_ref();
    let sample = Sample::of(state.unwrap_or(&view.run.problem.start), view, limits.max_steps);
    let rules = names(view.signature(), sample.rules.keys());
    let mostly = match (rules.is_empty(), state) {
        (true, _) => String::new(),
        (false, Some(_)) => format!(", mostly by {}", listed(&rules, "and")),
        (false, None) => format!("; it began mostly by {}", listed(&rules, "and")),
    };
    let depth = state.map(|state| state.ordered.len());
    let (doing, advice) = match (sample.undecided, depth) {
        (Some(rule), _) => (
            format!("searching for a proof of a side condition of {}", view.rule_name(rule)),
            "ask that judgment with `query`, or run its machine with `trace -j`, to see where it goes",
        ),
        _ if outcome.states > 1 || sample.has_choices => (
            format!("trying the choices of the rules{mostly}"),
            "`run` follows one trace, and `explore --reduce` leaves out interleavings",
        ),
        (None, None) => (format!("building a state too large to show{mostly}"), RECURSION),
        (None, Some(depth @ DEEP..)) => {
            (format!("running with {}{mostly}", counted(depth, "ordered atom")), RECURSION)
        }
        (None, Some(_)) if limit == Limit::Memory => (
            format!("building ever larger terms{mostly}"),
            "`trace --show 100` shows which terms grow",
        ),
        (None, Some(_)) => (
            format!("taking steps with no choice{mostly}"),
            "no loop was proved, so it may yet end: raise the limit, or use `run`, which has none on time or steps",
        ),
    };
    finish(report, (&doing, &rules, advice), view.style);
}

const RECURSION: &str =
    "look for a recursion that misses its base case: `trace --show 100` shows how it begins";

/// The same for a proof search that has come to use these clauses, in this order.
pub fn add_to_search(report: &mut Report, signature: &Signature, used: &[ConstId], style: Style) {
    let rules = names(signature, used.iter().rev().filter(|&&id| !signature[id].is_predefined()));
    let with =
        if rules.is_empty() { String::new() } else { format!(", with {}", listed(&rules, "and")) };
    let advice = "clauses are tried in order, so one that loops hides the later ones: reorder them, \
                  or run the judgment's machine with `-j`, whose search is fair";
    finish(report, (&format!("searching depth first{with}"), &rules, advice), style);
}

fn names<'a>(signature: &Signature, rules: impl Iterator<Item = &'a ConstId>) -> Vec<String> {
    rules.take(RULES_NAMED).map(|&rule| signature[rule].name.to_string()).collect()
}

fn finish(report: &mut Report, (doing, rules, advice): (&str, &[String], &str), style: Style) {
    report.text += &(style.sentence("doing", doing) + &style.sentence("try", advice));
    report.set("doing", json!({ "summary": doing, "rules": rules }));
    report.set("try", advice);
}
