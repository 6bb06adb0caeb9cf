//! A graph of states as plain data, which the page and the DOT file both draw.
//!
//! Invariant: state 0 is the start, and every state is reached from it.

mod builder;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use serde::Serialize;

use self::builder::Builder;
use super::exploration::{self, state_after};
use super::style::{counted, grouped};
use super::view::{Moment, View};
use super::{Status, looping, outcome, trace};
use crate::explore::{
    EndingKind, Graph, Loop, LoopKind, Outcome, PathEnd, StateId, Trace, Verdict,
};
use crate::rewrite::State;

/// A picture holds the states nearest to the start, up to this many.
pub const MOST_STATES: usize = 10_000;
/// How many stuck states are explained, and how many loops are drawn for one turn.
const MOST_EXPLAINED: usize = 200;
const MOST_UNROLLED: usize = 8;
const LONGEST_UNROLLED: u64 = 200;
/// The columns of a term in the side panel of the page.
const PANEL_WIDTH: usize = 52;

#[derive(Default, Serialize)]
pub struct Picture {
    pub query: String,
    pub status: &'static str,
    pub verdict: String,
    pub summary: String,
    pub notes: Vec<String>,
    pub atoms: Vec<Atom>,
    pub states: Vec<Node>,
    pub steps: Vec<Step>,
    pub rules: Vec<Rule>,
}

#[derive(Serialize)]
pub struct Atom {
    pub text: String,
    /// For a frame, the premise that it waits for.
    pub note: String,
}

#[derive(Serialize)]
pub struct Node {
    pub ordered: Vec<usize>,
    pub unordered: Vec<usize>,
    /// The atoms left out before and after `ordered`, and from `unordered`.
    pub omitted: [usize; 3],
    /// The first decides how the state is drawn.
    pub remarks: Vec<Remark>,
    /// The state read back as one term.
    pub program: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Returns,
    Stuck,
    Loop,
    Cut,
}

#[derive(Serialize)]
pub struct Remark {
    pub kind: Kind,
    pub title: String,
    /// What stands beside the state in the graph.
    pub caption: String,
    pub lines: Vec<(&'static str, String)>,
}

#[derive(Serialize)]
pub struct Step {
    pub from: usize,
    pub to: usize,
    pub rule: usize,
    /// It lies on a cycle, or in the turn of a loop.
    pub loops: bool,
}

#[derive(Serialize)]
pub struct Rule {
    pub name: String,
    /// Empty for a rule that the user wrote, which is its own origin.
    pub text: String,
    pub origins: Vec<Origin>,
}

/// The text of a source rule, in three parts.
#[derive(Serialize)]
pub struct Origin {
    pub name: String,
    pub place: String,
    pub before: String,
    /// The premise whose result the derived rule takes, if there is one.
    pub premise: String,
    pub after: String,
}

impl Remark {
    fn new(kind: Kind, title: &str, caption: &str) -> Remark {
        Remark { kind, title: title.to_owned(), caption: caption.to_owned(), lines: Vec::new() }
    }

    fn ending(view: &View, state: &State, kind: EndingKind, is_explained: bool) -> Remark {
        let returns = outcome::has_returned(view, state);
        match kind {
            EndingKind::Goal if returns => Remark::new(Kind::Returns, "Returns", "returns"),
            EndingKind::Goal => Remark::new(Kind::Returns, "Reaches the goal", "reaches the goal"),
            EndingKind::Shape => {
                let title = "Ends in the goal's shape, with other arguments";
                Remark::new(
                    Kind::Returns,
                    title,
                    if returns { "returns something else" } else { "ends short of the goal" },
                )
            }
            EndingKind::Stuck if is_explained => {
                let why = view.why(state);
                let caption = format!("goes wrong: {}", why.summary);
                Remark { lines: why.lines(), ..Remark::new(Kind::Stuck, "Goes wrong", &caption) }
            }
            EndingKind::Stuck => Remark::new(Kind::Stuck, "Goes wrong", "goes wrong"),
        }
    }

    fn cut() -> Remark {
        Remark::new(Kind::Cut, "Not all that follows this state is shown", "")
    }
}

impl Picture {
    /// The trace that shows a verdict.
    pub fn of_run(view: &View, outcome: &Outcome) -> Picture {
        let mut builder = Builder::new(view);
        let moments = trace::moments(view, outcome, MOST_STATES as u64);
        let (lead, turn) = moments.split_at(moments.len().min(outcome.trace.steps as usize));
        let start = builder.state(&view.run.problem.start, 0);
        let mut last = builder.chain(start, lead, false);
        let is_whole = moments.len() as u64 == trace::length(outcome);
        let state = lead.last().map_or(&view.run.problem.start, |moment| &moment.state);
        let ending = |kind| Remark::ending(view, state, kind, true);
        match (outcome.verdict, outcome.loops.first()) {
            (Verdict::Diverges, Some(proof)) if is_whole => builder.turn(last, turn, proof),
            (Verdict::Yes, _) if is_whole => builder.remark(last, ending(EndingKind::Goal)),
            (Verdict::No, _) if is_whole => builder.remark(last, ending(EndingKind::Shape)),
            (Verdict::Stuck, _) if is_whole => builder.remark(last, ending(EndingKind::Stuck)),
            _ => {
                last = builder.chain(last, turn, true);
                builder.remark(last, Remark::cut());
            }
        }
        let (verdict, rest) = outcome::headline(view, outcome);
        let mut picture =
            builder.finish(outcome.verdict.into(), verdict, rest.trim_start_matches([':', ' ']));
        if !is_whole {
            let (shown, all) = (grouped(moments.len()), counted(trace::length(outcome), "step"));
            picture.notes.push(format!("This page shows the first {shown} of {all}."));
        }
        picture
    }

    /// The states of a graph that are nearest to the start.
    pub fn of_graph(view: &View, graph: &Graph) -> Picture {
        let mut builder = Builder::new(view);
        let count = graph.state_count().min(MOST_STATES);
        builder.graph(graph, count);
        builder.endings(graph, count);
        builder.cycles(graph, count);
        for (position, (id, proof)) in graph.loops.iter().enumerate() {
            let is_unrolled = position < MOST_UNROLLED && proof.period <= LONGEST_UNROLLED;
            let turn =
                view.turn(&Trace::default(), proof, if is_unrolled { proof.period } else { 0 });
            if (id.0 as usize) < count {
                builder.turn(id.0 as usize, &turn, proof);
            }
        }
        builder.frontier(graph, count);
        let status: Status = graph.outcome.verdict.into();
        let mut picture =
            builder.finish(status, exploration::verdict(graph), &exploration::figures(graph));
        if let more @ 1.. = graph.state_count() - count {
            let (shown, more) = (grouped(count), counted(more, "state"));
            picture.notes.push(format!(
                "This page shows the {shown} states nearest the start, and leaves out {more}."
            ));
        }
        if graph.limit.is_some() {
            picture
                .notes
                .push("A limit cut the search short, so there may be more states.".to_owned());
        }
        picture
    }
}

impl Builder<'_> {
    fn graph(&mut self, graph: &Graph, count: usize) {
        // Ids are in breadth-first order, so a state's parent is known before the state is drawn.
        let mut focus = vec![None; count];
        for from in 0..count {
            let state = graph.state(StateId(from as u32));
            self.state(&state, focus[from].unwrap_or(0));
            for edge in graph.edges(StateId(from as u32)) {
                let to = edge.target.0 as usize;
                if to < count {
                    self.step(from, to, edge.rule, false);
                    if Builder::is_long(&state) && focus[to].is_none() {
                        let next = graph.state(edge.target).ordered;
                        focus[to] = Some(
                            next.iter().zip(&state.ordered).take_while(|(a, b)| a == b).count(),
                        );
                    }
                }
            }
        }
    }

    fn endings(&mut self, graph: &Graph, count: usize) {
        let mut stuck = 0;
        for ending in graph.endings.iter().filter(|ending| (ending.state.0 as usize) < count) {
            stuck += usize::from(ending.kind == EndingKind::Stuck);
            let state = graph.state(ending.state);
            let remark = Remark::ending(self.view, &state, ending.kind, stuck <= MOST_EXPLAINED);
            self.remark(ending.state.0 as usize, remark);
        }
        // The goal may also lie on the way.
        let view = self.view;
        for id in (0..count as u32).map(StateId).filter(|&id| !graph.edges(id).is_empty()) {
            if graph.outcome.verdict == Verdict::Yes
                && let Ok(Some(_)) = graph.problem.answer(&graph.state(id), &view.budget)
            {
                self.remark(
                    id.0 as usize,
                    Remark::new(Kind::Returns, "Reaches the goal", "reaches the goal"),
                );
            }
        }
    }

    /// Marks the steps that lie on a cycle, and explains each knot of cycles at its first state.
    fn cycles(&mut self, graph: &Graph, count: usize) {
        let steps = self.picture.steps.iter().map(|step| (step.from as u32, step.to as u32));
        let mut knot_of = vec![0; count];
        for knot in kosaraju_scc(&DiGraph::<(), ()>::from_edges(steps)) {
            let first = knot.iter().map(|state| state.index()).min().unwrap_or(0);
            knot.iter().for_each(|state| knot_of[state.index()] = first);
        }
        let mut firsts = std::collections::BTreeSet::new();
        for step in self.picture.steps.iter_mut().filter(|it| knot_of[it.from] == knot_of[it.to]) {
            step.loops = true;
            firsts.insert(knot_of[step.from]);
        }
        let known = graph.infinite_path.as_ref().and_then(|path| match path.end {
            PathEnd::Cycles(entry) => {
                Some((state_after(path, entry).0 as usize, &path.edges[entry..]))
            }
            _ => None,
        });
        for first in firsts {
            let mut remark = Remark::new(Kind::Loop, "Can go on for ever", "this state comes back");
            let mut at = first;
            if let Some((entry, turn)) =
                known.filter(|&(entry, _)| knot_of.get(entry) == Some(&first))
            {
                let rules = turn.iter().map(|edge| &**self.view.rule_name(edge.rule));
                remark.caption = format!("comes back after {}", counted(turn.len(), "step"));
                remark.lines.push(("by", looping::rule_names(rules, turn.len() as u64)));
                at = entry;
            }
            remark
                .lines
                .push(("why", "steps that lead back to a state can be taken again".to_owned()));
            self.remark(at, remark);
        }
    }

    fn frontier(&mut self, graph: &Graph, count: usize) {
        for id in (0..count as u32).map(StateId) {
            let leaves = graph.edges(id).iter().any(|edge| edge.target.0 as usize >= count);
            let is_plain = self.picture.states[id.0 as usize].remarks.is_empty();
            if leaves || is_plain && !graph.is_expanded(id) {
                self.remark(id.0 as usize, Remark::cut());
            }
        }
    }

    /// Draws one turn of a loop from the state at which it begins, and its proof.
    fn turn(&mut self, entry: usize, turn: &[Moment], proof: &Loop) {
        let lines = looping::lines(self.view, turn, proof, PANEL_WIDTH);
        let reason = format!("diverges: {}", looping::reason(proof));
        let remark = |caption: &str| Remark {
            lines: lines.clone(),
            ..Remark::new(Kind::Loop, "Diverges", caption)
        };
        match turn.split_last() {
            Some((closing, others)) if proof.kind == LoopKind::Cycle => {
                let last = self.chain(entry, others, true);
                self.step(last, entry, closing.rule, true);
                self.remark(entry, remark(&reason));
            }
            Some(_) => {
                let last = self.chain(entry, turn, true);
                self.remark(entry, remark("a turn of the loop begins"));
                self.remark(last, remark(&reason));
            }
            None => self.remark(entry, remark(&reason)),
        }
    }
}
