//! A graph of states as plain data, which the page and the DOT file both draw.
//!
//! Invariant: state 0 is the start, and every state is reached from it.

mod builder;
mod graph;

use serde::Serialize;

use self::builder::Builder;
use super::style::{counted, grouped};
use super::view::{Moment, View};
use super::{looping, outcome, trace};
use crate::explore::{EndingKind, Loop, LoopKind, Outcome, Verdict};
use crate::rewrite::State;

/// A picture holds the states nearest to the start, up to this many.
pub const MOST_STATES: usize = 10_000;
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
}

impl Builder<'_> {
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
