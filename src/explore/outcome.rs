//! What a query comes to.

use super::{Loop, Shortcut, Survey, Trace};
use crate::limits::Limit;
use crate::rewrite::{Answer, State};

/// As for `~>*`. Of a claim about every trace, it is `Yes`, or what the trace that refutes it shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Some trace reaches the goal.
    Yes,
    /// A limit came first.
    Unknown(Limit),
    /// No trace reaches the goal, and some trace ends in its shape.
    No,
    /// No trace reaches the goal or ends in its shape, and some trace ends.
    Stuck,
    /// No trace ends or reaches the goal.
    Diverges,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    /// For `Yes`, the values of the query's variables, in the user's form. Otherwise empty.
    pub answer: Answer,
    /// The trace that shows the verdict. For `Diverges` it leads to the beginning of `loops[0]`.
    pub trace: Trace,
    /// Where the trace ends. Missing only for `Unknown`, when the state is too large to build.
    pub state: Option<State>,
    /// For `Diverges`, the loop to report comes first. With the others, every trace either stays
    /// among finitely many states or comes to a state that one of these covers.
    pub loops: Vec<Loop>,
    /// How many states the search kept. It is 0 if the run met no choice.
    pub states: u64,
    /// How the verdict was shown, if the states were too many to list. `loops` then has an example.
    pub shortcut: Option<Shortcut>,
    pub survey: Survey,
}

impl Outcome {
    pub(super) fn new(verdict: Verdict, trace: Trace, state: Option<State>) -> Outcome {
        Outcome {
            verdict,
            answer: Vec::new(),
            trace,
            state,
            loops: Vec::new(),
            states: 0,
            shortcut: None,
            survey: Survey::default(),
        }
    }

    /// The outcome as seen from an earlier state, from which `prefix` leads to this one's start.
    pub(super) fn after(mut self, prefix: &Trace) -> Outcome {
        self.trace.prepend(prefix.clone());
        self
    }
}
