//! A graph of states as plain data, which the page and the DOT file both draw.
//!
//! Invariant: state 0 is the start, and every state is reached from it.

mod builder;
mod graph;

use serde::Serialize;

use self::builder::Builder;
use super::schedule::Schedule;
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
    pub has_goal: bool,
    pub atoms: Vec<Atom>,
    pub states: Vec<Node>,
    pub steps: Vec<DrawnStep>,
    pub rules: Vec<Rule>,
    /// For a run with threads: the trace that shows the verdict or, in a graph, that goes wrong.
    pub schedule: Option<Schedule>,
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
    /// It ends in the goal's shape, with other arguments.
    Misses,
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
    /// The source rules that cannot go on, each with the premise that failed.
    pub failed: Vec<Origin>,
}

#[derive(Serialize)]
pub struct DrawnStep {
    pub from: usize,
    pub to: usize,
    /// With none, it stands for a stretch that is left out.
    pub rule: Option<usize>,
    /// The rule applications that it stands for.
    pub length: u64,
    /// It lies on a cycle, or in the turn of a loop.
    pub loops: bool,
    /// Missing where states are shown in another form than the machine's, or time ran out.
    pub consumed: Option<Consumed>,
}

/// What a step took. Comparing its two states would miss an atom that it put back.
#[derive(Serialize)]
pub struct Consumed {
    pub position: usize,
    pub ordered: usize,
    pub unordered: Vec<usize>,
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
    /// The premise to mark, if there is one.
    pub premise: String,
    pub after: String,
}

impl Remark {
    fn new(kind: Kind, title: &str, caption: &str) -> Remark {
        let (title, caption) = (title.to_owned(), caption.to_owned());
        Remark { kind, title, caption, lines: Vec::new(), failed: Vec::new() }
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
        let last = builder.chain(start, lead, false);
        let left_out = outcome.trace.steps - lead.len() as u64;
        match (left_out, &outcome.state) {
            (0, _) => {
                let state = lead.last().map_or(&view.run.problem.start, |moment| &moment.state);
                builder.verdict(last, state, turn, outcome);
            }
            (_, Some(state)) => {
                let end = builder.skip(last, state, left_out);
                builder.verdict(end, state, turn, outcome);
            }
            (_, None) => builder.remark(last, Remark::cut()),
        }
        let (verdict, rest) = outcome::headline(view, outcome);
        let mut picture =
            builder.finish(outcome.verdict.into(), verdict, rest.trim_start_matches([':', ' ']));
        picture.schedule = Schedule::new(view, &outcome.trace, outcome.verdict == Verdict::Stuck);
        if left_out > 0 {
            let (shown, all) = (grouped(lead.len()), counted(outcome.trace.steps, "step"));
            let end = if outcome.state.is_some() { ", and where they lead" } else { "" };
            picture.notes.push(format!("This picture shows the first {shown} of {all}{end}."));
        }
        picture
    }
}

impl Builder<'_> {
    /// Marks the last state of a run.
    fn verdict(&mut self, at: usize, state: &State, turn: &[Moment], outcome: &Outcome) {
        let remark = match (outcome.verdict, outcome.loops.first()) {
            (Verdict::Diverges, Some(proof)) => return self.turn(at, (at, 0), turn, proof),
            (Verdict::Yes, _) => self.ending(state, EndingKind::Goal, true),
            (Verdict::No, _) => self.ending(state, EndingKind::Shape, true),
            (Verdict::Stuck, _) => self.ending(state, EndingKind::Stuck, true),
            _ => Remark::cut(),
        };
        self.remark(at, remark);
    }

    fn ending(&self, state: &State, kind: EndingKind, is_explained: bool) -> Remark {
        let returns = outcome::has_returned(self.view, state);
        match kind {
            EndingKind::Goal if returns => Remark::new(Kind::Returns, "Returns", "returns"),
            EndingKind::Goal => Remark::new(Kind::Returns, "Reaches the goal", "reaches the goal"),
            EndingKind::Shape => Remark::new(
                Kind::Misses,
                "Ends in the goal's shape, with other arguments",
                if returns { "returns something else" } else { "ends short of the goal" },
            ),
            EndingKind::Stuck if is_explained => {
                let why = self.view.why(state);
                let caption = format!("goes wrong: {}", why.summary);
                let (lines, failed) = (why.lines(), self.failed(&why));
                Remark { lines, failed, ..Remark::new(Kind::Stuck, "Goes wrong", &caption) }
            }
            EndingKind::Stuck => Remark::new(Kind::Stuck, "Goes wrong", "goes wrong"),
        }
    }

    /// Draws one turn of a loop that begins at `entry`, and its proof. The first `drawn` steps are
    /// in the picture already, and lead to `at`. Of a turn that is not whole, no more is drawn.
    fn turn(&mut self, entry: usize, (at, drawn): (usize, usize), turn: &[Moment], proof: &Loop) {
        let lines = looping::lines(self.view, turn, proof, PANEL_WIDTH);
        let reason = format!("diverges: {}", looping::reason(proof));
        let remark = |caption: &str| Remark {
            lines: lines.clone(),
            ..Remark::new(Kind::Loop, "Diverges", caption)
        };
        if turn.len() as u64 != proof.period {
            self.remark(entry, remark(&reason));
        } else if proof.kind == LoopKind::Cycle {
            if let Some((closing, others)) = turn[drawn..].split_last() {
                let last = self.chain(at, others, true);
                self.moment(last, entry, closing, true);
            }
            self.remark(entry, remark(&reason));
        } else {
            let last = self.chain(at, &turn[drawn..], true);
            self.remark(entry, remark("a turn of the loop begins"));
            self.remark(last, remark(&reason));
        }
    }
}
