//! The picture of an explored graph: its nearest states, its endings and its cycles.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::builder::Builder;
use super::{Kind, MOST_STATES, Picture, Remark};
use crate::explore::{EndingKind, Graph, PathEnd, StateId, Trace, Verdict};
use crate::report::exploration::{self, state_after};
use crate::report::style::{counted, grouped};
use crate::report::view::View;
use crate::report::{Status, looping};

/// How many stuck states are explained, and how many loops are drawn for one turn.
const MOST_EXPLAINED: usize = 200;
const MOST_UNROLLED: usize = 8;
const LONGEST_UNROLLED: u64 = 200;

impl Picture {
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
        let mut firsts = BTreeSet::new();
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
            let leaves = graph.edges(id).any(|edge| edge.target.0 as usize >= count);
            let is_plain = self.picture.states[id.0 as usize].remarks.is_empty();
            if leaves || is_plain && !graph.is_expanded(id) {
                self.remark(id.0 as usize, Remark::cut());
            }
        }
    }
}
