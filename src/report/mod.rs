//! What a command found, as text for people and JSON for programs. Nothing here does I/O.

mod blocked;
mod closure;
pub mod derivation;
pub mod diagnostics;
pub mod dot;
pub mod every;
pub mod exploration;
pub mod latex;
pub mod listing;
mod looping;
pub mod machine;
pub mod outcome;
mod outputs;
pub mod page;
pub mod picture;
pub mod program;
pub mod proof;
mod schedule;
pub mod style;
pub mod test;
mod texts;
pub mod trace;
mod unknown;
pub mod unravel;
pub mod view;

use serde::Serialize;
use serde_json::{Map, Value};

use self::style::{Style, Tone, counted};
use self::texts::Texts;
use crate::diagnostic::Diagnostic;
use crate::limits::{Limit, Limits};

/// The `verdict` of a report, which fixes the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok,
    Yes,
    No,
    Error,
    Stuck,
    Diverges,
    Unknown,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Status::Ok => "ok",
            Status::Yes => "yes",
            Status::No => "no",
            Status::Error => "error",
            Status::Stuck => "stuck",
            Status::Diverges => "diverges",
            Status::Unknown => "unknown",
        }
    }

    pub fn exit_code(self) -> u8 {
        match self {
            Status::Ok | Status::Yes => 0,
            Status::No => 1,
            Status::Error => 2,
            Status::Stuck => 3,
            Status::Diverges => 4,
            Status::Unknown => 5,
        }
    }

    pub fn tone(self) -> Tone {
        match self {
            Status::Ok | Status::Yes => Tone::Good,
            Status::No | Status::Unknown => Tone::Doubtful,
            Status::Error | Status::Stuck => Tone::Bad,
            Status::Diverges => Tone::Endless,
        }
    }
}

const STATE: &str = "state";

/// The result of one command, in both forms.
#[derive(Clone, Debug)]
pub struct Report {
    pub status: Status,
    /// The keys of the JSON object, but for `verdict`, `errors` and `warnings`.
    fields: Map<String, Value>,
    /// The value of the key [`STATE`], for which `fields` only keeps the place.
    state: Option<Texts>,
    /// Whole lines.
    pub text: String,
    /// The limit that was met.
    pub limit: Option<Limit>,
}

impl Report {
    pub fn new(status: Status) -> Report {
        Report { status, fields: Map::new(), state: None, text: String::new(), limit: None }
    }

    /// The report of a command that only has something to say.
    pub fn saying(text: String) -> Report {
        Report { text, ..Report::new(Status::Ok) }
    }

    /// The report of a command that prints a file. In JSON the file is `text`.
    pub fn file(text: String) -> Report {
        let fields = Map::from_iter([("text".to_owned(), text.as_str().into())]);
        Report { fields, ..Report::saying(text) }
    }

    /// The report of work that a limit cut short before it found anything.
    pub fn cut_short(limit: Limit, limits: &Limits, style: Style) -> Report {
        let mut report = Report::new(Status::Unknown);
        report.headline("unknown", "", style);
        report.limit(limit, limits, style);
        report
    }

    /// The JSON object, on one line.
    pub fn into_json(self, errors: &[Diagnostic], warnings: &[Diagnostic]) -> String {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Field<'a> {
            Value(&'a Value),
            Texts(&'a Texts),
        }
        let mut object = Map::from_iter([("verdict".to_owned(), self.status.name().into())]);
        object.extend(self.fields);
        for (key, list) in [("errors", errors), ("warnings", warnings)] {
            object.entry(key).or_insert_with(|| list.iter().map(diagnostics::json).collect());
        }
        let fields = object.iter().map(|(key, value)| {
            let state = self.state.as_ref().filter(|_| key == STATE && value.is_null());
            (key, state.map_or(Field::Value(value), Field::Texts))
        });
        let bytes = self.state.as_ref().map_or(0, |it| 2 * (it.bytes() + it.len()));
        let mut json = serde_json::Serializer::new(Vec::with_capacity(bytes));
        serde::Serializer::collect_map(&mut json, fields).expect("the keys are strings");
        String::from_utf8(json.into_inner()).expect("JSON is UTF-8")
    }

    /// The keys of the JSON object, but for `verdict`, `errors` and `warnings`.
    pub fn into_fields(mut self) -> Map<String, Value> {
        if let Some((state, place @ Value::Null)) = self.state.zip(self.fields.get_mut(STATE)) {
            *place = state.into();
        }
        self.fields
    }

    /// The value of a key other than `state`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.fields.get(key)
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.to_owned(), value.into());
    }

    pub fn unset(&mut self, key: &str) {
        self.fields.remove(key);
    }

    /// Adds the keys of another report.
    pub fn absorb(&mut self, other: Report) {
        self.fields.extend(other.into_fields());
    }

    /// The atoms of the last state of a run.
    pub fn state(&self) -> impl Iterator<Item = &str> {
        self.state.iter().flat_map(Texts::iter)
    }

    fn set_state(&mut self, atoms: Texts) {
        self.set(STATE, Value::Null);
        self.state = Some(atoms);
    }

    /// Adds a line that opens with the verdict in words, in its colour.
    pub fn headline(&mut self, verdict: &str, rest: &str, style: Style) {
        self.text += &format!("{}{rest}\n", style.paint(self.status.tone(), verdict));
    }

    /// Adds remarks that the reader should not miss.
    pub fn notes(&mut self, notes: &[String], style: Style) {
        for note in notes {
            self.text += &style.sentence("note", note);
            let listed = self.fields.entry("notes").or_insert_with(|| Value::Array(Vec::new()));
            if let Value::Array(listed) = listed
                && !listed.iter().any(|other| other == note)
            {
                listed.push(note.as_str().into());
            }
        }
    }

    /// Says which limit was met, and how to raise it.
    pub fn limit(&mut self, limit: Limit, limits: &Limits, style: Style) {
        self.limit = Some(limit);
        let (name, amount) = match limit {
            Limit::Steps => ("max-steps", counted(limits.max_steps, "step")),
            Limit::States => ("max-states", counted(limits.max_states, "state")),
            Limit::Memory => ("max-memory", format!("{} MiB", limits.max_memory_mib)),
            Limit::Time => ("timeout", format!("{} s", limits.timeout.as_secs_f64())),
            Limit::Interrupt => {
                self.set("limit", "interrupt");
                return self.text += &style.sentence("limit", "interrupted");
            }
        };
        self.set("limit", name);
        self.text +=
            &style.sentence("limit", &format!("stopped at {amount}; --{name} allows more"));
    }
}
