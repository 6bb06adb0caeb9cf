//! The explanation of a stuck state, as data and as text.

use serde::Serialize;

use crate::source::Span;

/// How many of the premises that share a frame the text names. The data holds them all.
const MAX_PREMISES_PER_FRAME: usize = 8;

/// Why a state, or a side condition, gets no further. Terms are printed, and long ones cut short.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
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
    /// Each thread that is left, if one waits or there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub threads: Vec<Thread>,
    /// The position among the ordered atoms of the thread that this is about.
    #[serde(skip)]
    pub position: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Location>,
}

/// A thread that cannot step.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Thread {
    /// Its name.
    pub thread: String,
    pub summary: String,
    /// Otherwise it went wrong.
    pub waits: bool,
    /// Any one of these atoms, or conditions, would let it go on.
    pub waits_for: Vec<String>,
    #[serde(skip)]
    pub position: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Location>,
}

/// A place in a program.
#[derive(Clone, Debug, Serialize)]
pub struct Location {
    file: String,
    line: usize,
    column: usize,
    #[serde(skip)]
    pub span: Span,
}

impl From<Span> for Location {
    fn from(span: Span) -> Location {
        Location {
            file: span.source.name().to_owned(),
            line: span.line(),
            column: span.column(),
            span,
        }
    }
}

impl PartialEq for Location {
    fn eq(&self, other: &Location) -> bool {
        (&self.file, self.line, self.column) == (&other.file, other.line, other.column)
    }
}

impl Eq for Location {}

impl Thread {
    /// What holds it up, and where, without its name.
    pub fn sentence(&self) -> String {
        match &self.at {
            Some(Location { span, .. }) => {
                format!("at `{}` ({span}) {}", span.text(), self.summary)
            }
            None => self.summary.clone(),
        }
    }
}

/// A rule that was tried.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Attempt {
    pub rule: String,
    /// `file:line`
    pub place: Option<String>,
    /// The premise of a clause that failed, counted from 1. With none, its conclusion did not match.
    pub premise: Option<usize>,
    pub needed: String,
    /// What there was in its place. With none, `needed` has no proof, or is not in the state.
    pub found: Option<String>,
    /// `needed` is an atom of the state.
    #[serde(skip)]
    pub is_atom: bool,
    /// Why a side condition has no proof.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub because: Option<Box<Why>>,
}

/// A premise that is being proved.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Enclosing {
    pub rule: String,
    pub place: Option<String>,
    /// Counted from 1.
    pub premise: usize,
    /// The premise as it is written.
    pub judgment: String,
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
        let mut lines = vec![("why", self.summary.clone())];
        let mut tried = Vec::new();
        let is_deadlock =
            !self.threads.is_empty() && self.threads.iter().all(|thread| thread.waits);
        let attempts = self.attempts.iter().filter(|_| !is_deadlock);
        attempts.for_each(|attempt| attempt.write(self, "", &mut tried));
        lines.extend(labelled("tried", tried));
        let mut enclosing: Vec<String> = Vec::new();
        for sharing in self.enclosing.chunk_by(|first, second| first.depth == second.depth) {
            let verbs = std::iter::once("proving").chain(std::iter::repeat("     or"));
            for (verb, it) in verbs.zip(sharing).take(MAX_PREMISES_PER_FRAME) {
                let Enclosing { rule, place, premise, judgment, .. } = it;
                enclosing
                    .push(format!("{verb} premise {premise} of {}: {judgment}", cite(rule, place)));
            }
            if sharing.len() > MAX_PREMISES_PER_FRAME {
                enclosing.push(format!("     or {} more", sharing.len() - MAX_PREMISES_PER_FRAME));
            }
        }
        if self.enclosing_omitted > 0 {
            enclosing.push(format!("and {} more", self.enclosing_omitted));
        }
        lines.extend(labelled("while", enclosing));
        lines.extend(
            self.threads.iter().map(|it| ("thread", format!("{} {}", it.thread, it.sentence()))),
        );
        lines
    }

    /// Adds places in the program. `place` finds that of the thread at a position.
    pub fn locate(&mut self, place: impl Fn(usize) -> Option<Span>) {
        self.at = place(self.position).map(Location::from);
        self.threads.iter_mut().for_each(|it| it.at = place(it.position).map(Location::from));
    }

    /// Whether the summary has shown this term already.
    fn is_about(&self, term: &str) -> bool {
        self.summary.ends_with(&format!(" applies to {term}"))
            || self.summary.contains(&format!(" returned {term}, and "))
    }
}

impl Attempt {
    fn write(&self, within: &Why, indent: &str, lines: &mut Vec<String>) {
        let Attempt { rule, place, premise, needed, found, .. } = self;
        let premise = premise.map_or(String::new(), |number| format!("premise {number} of "));
        let outcome = match found {
            Some(found) if within.is_about(found) => String::new(),
            Some(found) => format!(", but found {found}"),
            None if self.is_atom => ", which is not in the state".to_owned(),
            None => ", which has no proof".to_owned(),
        };
        lines.push(format!("{indent}{premise}{} needs {needed}{outcome}", cite(rule, place)));
        if let Some(because) = &self.because {
            let indent = format!("{indent}  ");
            // Where rules were tried, they say all that the summary would.
            let is_implied = because.attempts.iter().any(|attempt| attempt.premise.is_some())
                && because.summary.starts_with("no rule");
            if !is_implied {
                lines.push(format!("{indent}{}", because.summary));
            }
            because.attempts.iter().for_each(|attempt| attempt.write(because, &indent, lines));
        }
    }
}

fn cite(rule: &str, place: &Option<String>) -> String {
    place.as_ref().map_or(rule.to_owned(), |place| format!("{rule} ({place})"))
}

fn labelled(
    label: &'static str,
    lines: Vec<String>,
) -> impl Iterator<Item = (&'static str, String)> {
    std::iter::once(label).chain(std::iter::repeat("")).zip(lines)
}
