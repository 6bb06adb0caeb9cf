//! The result of a query.

use std::fmt;

use crate::limits::Limit;
use crate::report::{Report, Status};

/// What can be said of a query. Every verdict but `Unknown` is proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Some trace reaches the goal, or there is a proof.
    Yes,
    /// A trace ends in the goal's shape with other arguments, or there is no proof.
    No,
    /// A trace ends in another shape: the program goes wrong.
    Stuck,
    /// No trace ends or reaches the goal.
    Diverges,
    /// This limit came first.
    Unknown(Limit),
}

impl Verdict {
    pub(super) fn of(status: Status, limit: Option<Limit>) -> Verdict {
        match status {
            Status::Ok | Status::Yes => Verdict::Yes,
            Status::No => Verdict::No,
            Status::Stuck => Verdict::Stuck,
            Status::Diverges => Verdict::Diverges,
            Status::Unknown | Status::Error => Verdict::Unknown(limit.unwrap_or(Limit::Steps)),
        }
    }
}

/// A verdict with what shows it. Terms are text that parses back.
///
/// It displays as `ordlog query` prints it, with the reason for going wrong or the loop.
#[derive(Clone, Debug)]
pub struct Outcome(Report);

impl Outcome {
    pub(super) fn new(report: Report) -> Outcome {
        Outcome(report)
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.0.status, self.0.limit)
    }

    /// The value of one of the query's unknowns, if the verdict is `Yes`.
    pub fn answer(&self, unknown: &str) -> Option<&str> {
        self.0.get("answer")?.get(unknown)?.as_str()
    }

    /// The rule applications on the trace that shows the verdict. Proof search has none.
    pub fn steps(&self) -> Option<u64> {
        self.0.get("steps")?.as_u64()
    }

    /// The atoms of that trace's last state, the ordered ones first.
    pub fn state(&self) -> impl Iterator<Item = &str> {
        self.0.state()
    }

    /// The object that `ordlog query --json` prints.
    pub fn to_json(&self) -> String {
        self.0.clone().into_json(&[], &[])
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.text.trim_end())
    }
}
