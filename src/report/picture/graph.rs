//! The picture of an explored graph: its nearest states, its endings and its cycles.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::builder::Builder;
use super::{Kind, MOST_STATES, Picture, Remark};
use crate::explore::{EndingKind, Graph, Loop, PathEnd, StateId, Trace, Verdict};
use crate::lf::Role;
use crate::report::exploration::{self, state_after};
use crate::report::schedule::Schedule;
use crate::report::style::{counted, grouped};
use crate::report::view::{Moment, View};
use crate::report::{Status, looping};
use crate::rewrite::Walk;

/// How many stuck states are explained, and how many loops are drawn for one turn.
const MOST_EXPLAINED: usize = 200;
const MOST_UNROLLED: usize = 8;
const LONGEST_UNROLLED: u64 = 200;
/// Of the endings that lie beyond the states of the picture, this many of each kind are added.
const MOST_DISTANT: usize = 5;

impl Picture {
    /// The states of a graph that are nearest to the start.
    pub fn of_graph(view: &View, graph: &Graph) -> Picture {
        let mut builder = Builder::new(view);
        let count = graph.state_count().min(MOST_STATES);
        builder.graph(graph, count);
        builder.endings(graph, count);
        builder.cycles(graph, count);
        for (position, (id, proof)) in graph.loops.iter().enumerate() {
            builder.proved_loop(graph, count, (*id, proof), position < MOST_UNROLLED);
        }
        builder.frontier(graph, count);
        let distant = builder.distant_endings(graph, count);
        builder.consumption(graph, count);
        let status: Status = graph.outcome.verdict.into();
        let mut picture =
            builder.finish(status, exploration::verdict(graph), &exploration::figures(graph));
        if let more @ 1.. = graph.state_count() - count - distant {
            let (shown, more) = (grouped(count), counted(more, "state"));
            let endings = if distant > 0 { " and some endings beyond" } else { "" };
            picture.notes.push(format!(
                "This picture shows the {shown} states nearest the start{endings}, and leaves out {more}."
            ));
        }
        let stuck = graph.endings.iter().find(|ending| ending.kind == EndingKind::Stuck);
        picture.schedule = match stuck.filter(|_| graph.problem.predicate(Role::Thread).is_some()) {
            Some(ending) => (graph.trace(&graph.shortest_path(ending.state), &view.budget).ok())
                .and_then(|trace| Schedule::new(view, &trace, true)),
            None => Schedule::new(view, &graph.outcome.trace, false),
        };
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
            let remark = self.ending(&state, ending.kind, stuck <= MOST_EXPLAINED);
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

    /// Marks one turn of a loop along the steps that the search took, and draws the rest of it.
    fn proved_loop(
        &mut self,
        graph: &Graph,
        count: usize,
        (id, proof): (StateId, &Loop),
        may_unroll: bool,
    ) {
        let state = graph.state(id);
        let is_unrolled =
            may_unroll && proof.period <= LONGEST_UNROLLED && state.is_renaming_of(&proof.state);
        let length = if is_unrolled { proof.period } else { 0 };
        let mut turn = self.view.turn(&Trace::default(), proof, length);
        if id.index() >= count {
            if may_unroll {
                let entry = self.distant(graph, count, id);
                self.turn(entry, (entry, 0), &turn, proof);
            }
            return;
        }
        let (mut at, mut drawn) = (id, 0);
        while let Some(step) = turn.get(drawn).and_then(|it| self.step_of(graph, count, at, it)) {
            self.picture.steps[step].loops = true;
            (at, drawn) = (StateId(self.picture.steps[step].to as u32), drawn + 1);
        }
        // Going on from a state that has steps of its own would draw one of them twice.
        if !graph.edges(at).is_empty() {
            turn.truncate(drawn);
        }
        self.turn(id.index(), (at.index(), drawn), &turn, proof);
    }

    /// The step of the picture that a moment after this state is.
    fn step_of(
        &self,
        graph: &Graph,
        count: usize,
        from: StateId,
        moment: &Moment,
    ) -> Option<usize> {
        let mut edges = graph.edges(from).filter(|edge| edge.target.index() < count);
        let position = edges.position(|edge| {
            edge.rule == moment.rule && graph.state(edge.target).is_renaming_of(&moment.state)
        })?;
        Some(self.picture.steps.iter().position(|step| step.from == from.index())? + position)
    }

    fn frontier(&mut self, graph: &Graph, count: usize) {
        let mut goes_on = vec![false; self.picture.states.len()];
        self.picture.steps.iter().for_each(|step| goes_on[step.from] = true);
        for id in (0..count as u32).map(StateId) {
            let is_plain = self.picture.states[id.index()].remarks.is_empty();
            if graph.edges(id).any(|edge| edge.target.index() >= count) {
                self.remark(id.index(), Remark::cut());
            } else if is_plain && !goes_on[id.index()] && !graph.is_expanded(id) {
                let remark = match graph.shortest_path(id).end {
                    PathEnd::Loops(_) => {
                        Remark::new(Kind::Loop, "A proved loop goes on from here", "and so on")
                    }
                    _ => Remark::cut(),
                };
                self.remark(id.index(), remark);
            }
        }
    }

    /// Adds the nearest endings that lie beyond the first `count` states, and counts them.
    fn distant_endings(&mut self, graph: &Graph, count: usize) -> usize {
        let mut added = 0;
        for kind in [EndingKind::Goal, EndingKind::Shape, EndingKind::Stuck] {
            let beyond =
                graph.endings.iter().filter(|it| it.kind == kind && it.state.index() >= count);
            for ending in beyond.take(MOST_DISTANT) {
                let at = self.distant(graph, count, ending.state);
                self.remark(at, self.ending(&graph.state(ending.state), kind, true));
                added += 1;
            }
        }
        added
    }

    /// Adds a state beyond the first `count`, where a shortest path to it leaves them.
    fn distant(&mut self, graph: &Graph, count: usize, id: StateId) -> usize {
        let path = graph.shortest_path(id);
        let shown = path.edges.iter().take_while(|edge| edge.target.index() < count).count();
        let left_out = (path.edges.len() - shown) as u64;
        self.skip(state_after(&path, shown).index(), &graph.state(id), left_out)
    }

    /// Finds what each step took, which the graph does not keep, for as long as there is time.
    fn consumption(&mut self, graph: &Graph, count: usize) {
        let (reference, budget) = (&graph.problem.reference, &self.view.budget);
        let mut position = 0;
        for id in (0..count as u32).map(StateId).filter(|&id| !graph.edges(id).is_empty()) {
            let walk = Walk::new(reference, graph.state(id));
            let Ok(mut steps) = walk.steps(reference, graph.outcome.trace.effort, budget) else {
                return;
            };
            for edge in graph.edges(id).filter(|edge| edge.target.index() < count) {
                if budget.check().is_err() {
                    return;
                }
                let rivals = || {
                    (0..steps.list.len()).filter(|&it| steps.list[it].rule.declaration == edge.rule)
                };
                let found = rivals().next().filter(|_| rivals().nth(1).is_none()).or_else(|| {
                    let target = graph.state(edge.target);
                    let after = |index: usize| walk.state().after(&steps.list[index]);
                    let equal = rivals().find(|&it| after(it) == target);
                    equal.or_else(|| rivals().find(|&it| after(it).is_renaming_of(&target)))
                });
                if let Some(step) = found.map(|index| steps.list.remove(index)) {
                    self.consumes(position, step.position, step.rule.ordered.len(), &step.consumed);
                }
                position += 1;
            }
        }
    }
}
