//! The graph of states in figures, its endings by kind, and its traces.

use serde_json::{Value, json};

use super::looping::{self, rule_names};
use super::style::{Tone, counted, grouped};
use super::view::View;
use super::{Report, outcome, outputs, program, trace};
use crate::explore::{
    Edge, Ending, EndingKind, Graph, Loop, Path, PathEnd, StateId, TraceCount, Turn, Verdict,
};
use crate::limits::{Budget, Limits};

/// How many endings of each kind are shown in text, and listed in JSON.
const ENDINGS_SHOWN: usize = 5;
const ENDINGS_LISTED: usize = 100;
const STEPS_LISTED: usize = 10_000;
const TURNS_SHOWN: usize = 12;

/// The report of `explore`.
pub fn report(view: &View, graph: &Graph, limits: &Limits, with_fields: bool) -> Report {
    let style = view.style;
    let mut report = outcome::report(view, &graph.outcome, limits, with_fields);
    report.text.clear();
    report.headline(verdict(graph), &format!(": {}", figures(graph)), style);

    let (stuck, returning): (Vec<Ending>, Vec<Ending>) =
        graph.endings.iter().partition(|ending| ending.kind == EndingKind::Stuck);
    report.text += &endings_text(view, graph, &returning, ("returns", Tone::Good));
    report.text += &endings_text(view, graph, &stuck, ("goes wrong", Tone::Bad));
    if let Some(path) = &graph.infinite_path {
        report.text += &format!("\n{}\n", style.paint(Tone::Endless, "diverges"));
        report.text += &infinite_text(view, graph, path);
    }
    outputs::add(&mut report, view, graph, with_fields);
    if graph.limit.is_some() || !view.run.notes.is_empty() {
        report.text += "\n";
    }
    if let Some(limit) = graph.limit {
        report.limit(limit, limits, style);
    }
    report.notes(&view.run.notes, style);

    report.set("states", graph.state_count());
    report.set("transitions", graph.transition_count());
    report.set("complete", graph.is_complete());
    report.set("reduced", graph.is_reduced());
    let diverges = graph.infinite_path.is_some();
    report.set(
        "outcomes",
        json!({ "returns": returning.len(), "stuck": stuck.len(), "diverges": diverges }),
    );
    report.set(
        "traces",
        match &graph.trace_count {
            TraceCount::Exactly(count) | TraceCount::AtLeast(count) => count.to_string(),
            TraceCount::Infinite => "infinite".to_owned(),
        },
    );
    if with_fields {
        let listed =
            [&returning, &stuck].into_iter().flat_map(|kind| kind.iter().take(ENDINGS_LISTED));
        report.set(
            "endings",
            listed.map(|ending| ending_json(view, graph, ending)).collect::<Value>(),
        );
    }
    report
}

/// The verdict in words, as one about all traces.
pub fn verdict(graph: &Graph) -> &'static str {
    match graph.outcome.verdict {
        Verdict::Yes if graph.problem.goal.is_none() => "some trace ends",
        Verdict::Yes => "some trace reaches the goal",
        Verdict::No | Verdict::Stuck => "no trace reaches the goal",
        Verdict::Diverges => "every trace diverges",
        Verdict::Unknown(_) => "unknown",
    }
}

pub fn figures(graph: &Graph) -> String {
    let traces = match &graph.trace_count {
        TraceCount::Exactly(count) => format!(", {}", trace_count(&count.to_string(), "about ")),
        TraceCount::AtLeast(count) => format!(", at least {}", trace_count(&count.to_string(), "")),
        TraceCount::Infinite if graph.outcome.verdict == Verdict::Diverges => String::new(),
        TraceCount::Infinite => ", some trace is infinite".to_owned(),
    };
    let extent = match graph.limit {
        Some(_) => " so far",
        None if graph.is_reduced() => " after reduction",
        None if graph.loops.is_empty() => "",
        None => " up to where a loop is proved",
    };
    let states = counted(graph.state_count(), "state");
    format!("{states} and {}{extent}{traces}", counted(graph.transition_count(), "transition"))
}

/// A count that is too long to read is rounded down, and follows `roughly`.
fn trace_count(digits: &str, roughly: &str) -> String {
    match digits.len() {
        ..=24 => counted(digits, "trace"),
        length => format!("{roughly}{}.{}e{} traces", &digits[..1], &digits[1..3], length - 1),
    }
}

fn endings_text(
    view: &View,
    graph: &Graph,
    endings: &[Ending],
    (title, tone): (&str, Tone),
) -> String {
    let style = view.style;
    if endings.is_empty() {
        return String::new();
    }
    let mut text =
        format!("\n{} in {}\n", style.paint(tone, title), counted(endings.len(), "state"));
    let shown = &endings[..endings.len().min(style.room(ENDINGS_SHOWN))];
    for ending in shown {
        let state = graph.state(ending.state);
        let is_stuck = ending.kind == EndingKind::Stuck;
        let why = is_stuck.then(|| program::why_at_ending(view, graph, ending.state));
        if why.as_ref().is_none_or(|why| why.at.is_none()) {
            text += &style.labelled("state", &view.state_text(&state, 0, style.labelled_width()));
        }
        text += &style.sentence(
            "after",
            &Way::new(view, graph, &graph.shortest_path(ending.state).edges).text(),
        );
        text.extend(why.map(|why| program::why_text(&why, style)));
    }
    if shown.len() < endings.len() {
        text +=
            &format!("  … and {} more, which --full shows\n", grouped(endings.len() - shown.len()));
    }
    text
}

/// Edges from the start, which in a reduced graph are the turns of threads.
pub struct Way<'a> {
    rules: Vec<&'a str>,
    turns: Option<Vec<Turn>>,
    pub steps: u64,
}

impl<'a> Way<'a> {
    pub fn new(view: &'a View, graph: &Graph, edges: &[Edge]) -> Way<'a> {
        let turns = graph.schedule(edges, &view.budget).ok().flatten();
        let steps = turns
            .as_ref()
            .map_or(edges.len() as u64, |turns| turns.iter().map(|it| it.steps).sum());
        Way { rules: edges.iter().map(|edge| &**view.rule_name(edge.rule)).collect(), turns, steps }
    }

    /// What is left of it after a way with which it begins.
    fn after(mut self, earlier: &Way) -> Way<'a> {
        let mut skipped = earlier.steps;
        for turn in self.turns.iter_mut().flatten() {
            let gone = turn.steps.min(skipped);
            (turn.steps, skipped) = (turn.steps - gone, skipped - gone);
        }
        self.turns.iter_mut().for_each(|turns| turns.retain(|turn| turn.steps > 0));
        self.rules.drain(..earlier.rules.len());
        Way { steps: self.steps.saturating_sub(earlier.steps), ..self }
    }

    pub fn text(&self) -> String {
        let (steps, parts) = (
            counted(self.steps, "step"),
            match &self.turns {
                None => rule_names(self.rules.iter().copied(), self.steps),
                Some(turns) => {
                    let shown = turns
                        .iter()
                        .take(TURNS_SHOWN)
                        .map(|it| format!("thread {} for {}", it.thread, grouped(it.steps)));
                    Vec::from_iter(shown.chain((turns.len() > TURNS_SHOWN).then(|| "…".to_owned())))
                        .join(", ")
                }
            },
        );
        if self.steps == 0 { steps } else { format!("{steps}: {parts}") }
    }

    /// The rule with which each edge begins.
    pub fn rules(&self) -> &[&'a str] {
        &self.rules[..self.rules.len().min(STEPS_LISTED)]
    }

    pub fn turns(&self) -> Value {
        let turn = |turn: &Turn| json!({ "thread": turn.thread, "steps": turn.steps });
        self.turns
            .as_ref()
            .map_or(Value::Null, |turns| turns.iter().take(STEPS_LISTED).map(turn).collect())
    }
}

/// The state that the first `steps` edges of a path lead to.
pub fn state_after(path: &Path, steps: usize) -> StateId {
    steps.checked_sub(1).map_or(StateId(0), |last| path.edges[last].target)
}

fn infinite_text(view: &View, graph: &Graph, path: &Path) -> String {
    let style = view.style;
    match path.end {
        PathEnd::Cycles(entry) => {
            let lead = Way::new(view, graph, &path.edges[..entry]);
            let turn = Way::new(view, graph, &path.edges).after(&lead);
            let state = graph.state(state_after(path, entry));
            style.labelled("state", &view.state_text(&state, 0, style.labelled_width()))
                + &style.sentence("after", &lead.text())
                + &style.sentence("again", &format!("after {}", turn.text()))
        }
        PathEnd::Loops(index) => {
            let proof: &Loop = &graph.loops[index].1;
            style.sentence("after", &Way::new(view, graph, &path.edges).text())
                + &looping::text(view, &Default::default(), proof)
        }
        PathEnd::Ends(_) | PathEnd::Open => String::new(),
    }
}

fn ending_json(view: &View, graph: &Graph, ending: &Ending) -> Value {
    let way = Way::new(view, graph, &graph.shortest_path(ending.state).edges);
    json!({
        "end": end_name(PathEnd::Ends(ending.kind)),
        "state": view.state_json(&graph.state(ending.state)),
        "steps": way.steps,
        "rules": way.rules(),
    })
}

pub fn end_name(end: PathEnd) -> &'static str {
    match end {
        PathEnd::Ends(EndingKind::Goal | EndingKind::Shape) => "returns",
        PathEnd::Ends(EndingKind::Stuck) => "stuck",
        PathEnd::Cycles(_) | PathEnd::Loops(_) => "diverges",
        PathEnd::Open => "unknown",
    }
}

/// Adds the `count` shortest traces, step by step.
pub fn add_traces(
    report: &mut Report,
    view: &View,
    graph: &Graph,
    count: usize,
    with_fields: bool,
) {
    let (style, budget): (_, &Budget) = (view.style, &view.budget);
    let (mut listed, mut found) = (Vec::new(), 0);
    for path in graph.paths(budget).take(count) {
        let Ok(steps) = graph.trace(&path, budget) else { break };
        let moments = view.moments(&steps, STEPS_LISTED as u64);
        found += 1;
        if with_fields {
            let (end, steps) = (end_name(path.end), steps.steps);
            listed
                .push(json!({ "end": end, "steps": steps, "trace": trace::json(view, &moments) }));
            continue;
        }
        let after = counted(steps.steps, "step");
        let (tone, end) = match path.end {
            PathEnd::Ends(EndingKind::Stuck) => (Tone::Bad, format!("goes wrong after {after}")),
            PathEnd::Ends(_) => (Tone::Good, format!("returns after {after}")),
            PathEnd::Cycles(entry) => {
                let entry = Way::new(view, graph, &path.edges[..entry]).steps;
                (Tone::Endless, format!("comes back to step {entry} after {after}"))
            }
            PathEnd::Loops(_) => (Tone::Endless, format!("enters a loop after {after}")),
            PathEnd::Open => (Tone::Doubtful, format!("was not followed beyond {after}")),
        };
        report.text += &format!("\ntrace {found} {}\n", style.paint(tone, end));
        report.text +=
            &trace::table(view, &moments, |state, at, width| view.state_text(state, at, width));
    }
    if found < count && budget.check().is_err() {
        report.notes(&[format!("there was time to list only {}", counted(found, "trace"))], style);
    }
    report.set("paths", listed);
}
