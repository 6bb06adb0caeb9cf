//! The explanation of a stuck state, as data and as text.

use serde::Serialize;

/// Why a state, or a side condition, gets no further. Terms are printed, and long ones cut short.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Why {
    /// One sentence.
    pub summary: String,
    /// The rules that were being tried, and where each of them failed.
    pub attempts: Vec<Attempt>,
    /// The premises that were waiting for the result, innermost first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub enclosing: Vec<Enclosing>,
    /// How many more are waiting.
    #[serde(skip_serializing_if = "is_zero")]
    pub enclosing_omitted: usize,
}

/// A rule that was tried.
#[derive(Clone, Debug, Serialize)]
pub struct Attempt {
    pub rule: String,
    /// `file:line`
    pub place: Option<String>,
    /// The premise that failed, counted from 1. With none, the rule's conclusion did not match.
    pub premise: Option<usize>,
    pub needed: String,
    /// What there was in its place. With none, `needed` has no proof, or is not in the state.
    pub found: Option<String>,
    /// Why a side condition has no proof.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub because: Option<Box<Why>>,
}

/// A premise that is being proved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Enclosing {
    pub rule: String,
    pub place: Option<String>,
    /// Counted from 1.
    pub premise: usize,
    /// 0 for the innermost. Rules that share a frame have the same depth.
    pub depth: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Why {
    /// The explanation as labelled lines, such as `("why", "no rule of ev applies to junk")`.
    /// A line with an empty label continues the one before it.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        vec![("why", self.summary.clone())]
    }
}
