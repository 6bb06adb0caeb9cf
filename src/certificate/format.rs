//! The file format. Once released, a version's meaning never changes, and it stays readable.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::closed::WrittenSet;
use super::fingerprint::hexadecimal;
use super::schedule::Schedule;
use crate::explore::{LoopKind, Verdict};
use crate::limits::Limit;

const FORMAT: &str = "ordlog-certificate";
/// Version 2 adds `schedule` and `set`, and counts the ways of a rule in the order of their atoms.
/// A file that needs none of that is written as version 1.
pub const VERSIONS: [u64; 2] = [1, 2];

/// What a file holds between its header and its checksum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    /// The least that it may be written as.
    #[serde(skip)]
    pub version: u64,
    /// The fingerprint of the declarations.
    pub rules: String,
    /// `-j`
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judgment: Option<String>,
    pub query: String,
    pub verdict: Claim,
    /// A term, as text, for each unknown.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub answer: Map<String, Value>,
    /// From the start to the state that shows the verdict, or to the beginning of the loop.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Move>,
    /// In the place of `steps` and of the loop's, for a long trace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schedule: Option<Schedule>,
    #[serde(default, rename = "loop", skip_serializing_if = "Option::is_none")]
    pub repetition: Option<Repetition>,
    /// Definitions in Twelf's syntax. The last is the big-step derivation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub derivation: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Claim {
    Yes,
    No,
    Stuck,
    Diverges,
}

impl Claim {
    pub fn of(verdict: Verdict) -> Result<Claim, Limit> {
        match verdict {
            Verdict::Yes => Ok(Claim::Yes),
            Verdict::No => Ok(Claim::No),
            Verdict::Stuck => Ok(Claim::Stuck),
            Verdict::Diverges => Ok(Claim::Diverges),
            Verdict::Unknown(limit) => Err(limit),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Claim::Yes => "yes",
            Claim::No => "no",
            Claim::Stuck => "stuck",
            Claim::Diverges => "diverges",
        }
    }
}

/// One step, told from the others that apply.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields)]
pub enum Move {
    /// The first way in which the rule of this name applies.
    First(String),
    Chosen {
        rule: String,
        /// Counted from 0 among the ways of this rule.
        way: usize,
        /// How often the effort spent on side conditions was raised to find it.
        effort: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Repetition {
    pub kind: Kind,
    /// One turn.
    pub steps: Vec<Move>,
    /// The periods of the loops that other choices lead to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_periods: Vec<u64>,
    /// The evidence of the kind `closed`, which has no steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub set: Option<WrittenSet>,
}

impl Repetition {
    pub fn closed(set: WrittenSet) -> Repetition {
        Repetition {
            kind: Kind::Closed,
            steps: Vec::new(),
            other_periods: Vec::new(),
            set: Some(set),
        }
    }

    /// The set, if that is all its evidence.
    pub fn only_set(&self) -> Option<&WrittenSet> {
        let is_bare =
            self.kind == Kind::Closed && self.steps.is_empty() && self.other_periods.is_empty();
        self.set.as_ref().filter(|_| is_bare)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Cycle,
    Growing,
    Instance,
    Closed,
}

impl From<LoopKind> for Kind {
    fn from(kind: LoopKind) -> Kind {
        match kind {
            LoopKind::Cycle => Kind::Cycle,
            LoopKind::Growing => Kind::Growing,
            LoopKind::Instance => Kind::Instance,
            LoopKind::Closed => Kind::Closed,
        }
    }
}

impl Certificate {
    /// The steps of the trace, and those of one turn of its loop.
    pub fn lengths(&self) -> (u64, u64) {
        let listed = || {
            (
                self.steps.len() as u64,
                self.repetition.as_ref().map_or(0, |it| it.steps.len() as u64),
            )
        };
        self.schedule.as_ref().map_or_else(listed, |it| (it.steps, it.period))
    }

    /// The text of the file, with its header and its checksum.
    pub fn write(&self) -> String {
        let mut file = Map::new();
        file.insert("format".into(), FORMAT.into());
        let is_recent =
            self.schedule.is_some() || self.repetition.as_ref().is_some_and(|it| it.set.is_some());
        file.insert("version".into(), self.version.max(VERSIONS[usize::from(is_recent)]).into());
        if let Ok(Value::Object(fields)) = serde_json::to_value(self) {
            file.extend(fields);
        }
        file.insert("checksum".into(), checksum(&file).into());
        format!("{:#}\n", Value::Object(file))
    }

    /// Reads the text of a file, or says what is wrong with it.
    pub fn read(text: &str) -> Result<Certificate, String> {
        let mut file: Map<String, Value> =
            serde_json::from_str(text).map_err(|error| format!("it is no JSON object: {error}"))?;
        if file.get("format").and_then(Value::as_str) != Some(FORMAT) {
            return Err("it is not an ordlog certificate".into());
        }
        let stated = file.get("version").unwrap_or(&Value::Null);
        let Some(version) = VERSIONS.into_iter().find(|known| stated == known) else {
            return Err(format!("its version is {stated}, and this ordlog reads versions 1 and 2"));
        };
        if file.shift_remove("checksum") != Some(checksum(&file).into()) {
            return Err("it was altered: its checksum does not match".into());
        }
        file.retain(|key, _| key != "format" && key != "version");
        let read = serde_json::from_value(file.into());
        read.map(|it| Certificate { version, ..it })
            .map_err(|error| format!("it is malformed: {error}"))
    }
}

/// Of the compact text with its keys sorted, so that a tool may reformat the file.
fn checksum(file: &Map<String, Value>) -> String {
    let mut sorted = Value::Object(file.clone());
    sorted.sort_all_objects();
    hexadecimal(Sha256::new_with_prefix(sorted.to_string()))
}
