//! Verdicts: runs a query to its end, searches where rules overlap, and proves that loops go on.
//!
//! A [`Rewriter`] is a prepared program. It poses a [`Problem`], which a [`Driver`] answers with an
//! [`Outcome`], or explores into a [`Graph`]. Invariant: a verdict other than `Unknown` is proved.

mod closed;
mod confluence;
mod context;
mod driver;
mod endings;
mod endless;
mod every;
mod follow;
mod goals;
mod graph;
mod judged;
mod loops;
mod net;
mod outcome;
mod problem;
mod reduce;
mod search;
mod solutions;
mod streams;
mod stretch;
#[cfg(test)]
pub(crate) mod tests;
mod threads;
mod trace;
mod tracer;

pub use closed::{Case, ClosedSet, Closure, Description, Interval, Linear, Region, Stack, Symbol};
pub use driver::{Driver, Options, Via};
pub use endless::EndlessGoal;
pub use every::Survey;
pub use graph::{Edge, Ending, EndingKind, Graph, Path, PathEnd, StateId, TraceCount};
pub use judged::only_answer;
pub use loops::{Loop, LoopKind};
pub use net::{Argument, Shortcut};
pub use outcome::{Outcome, Verdict};
pub use problem::{Problem, Rewriter};
pub use reduce::Turn;
pub use solutions::Known;
pub use stretch::Host;
pub use threads::Blocked;
pub use trace::{Choice, Pick, Replay, Trace};
