//! A list of many short texts in one buffer. As JSON values they would take five times the memory.

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::platform::Growing;

#[derive(Clone, Debug, Default)]
pub struct Texts {
    buffer: String,
    ends: Vec<usize>,
}

impl Texts {
    pub fn with_capacity(bytes: usize) -> Texts {
        Texts { buffer: String::with_capacity(bytes), ends: Vec::new() }
    }

    pub fn push(&mut self, text: &str) {
        self.buffer.push_str(text);
        self.ends.make_room(1);
        self.ends.push(self.buffer.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.buffer.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.buffer[start..end])
    }
}

impl Serialize for Texts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl From<Texts> for Value {
    fn from(texts: Texts) -> Value {
        texts.iter().collect()
    }
}
