//! Source text and places in it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The concrete syntax of a file or query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// Twelf's syntax, with ordered logic added.
    #[default]
    Lf,
    /// The syntax of the SLS prototype.
    Sls,
}

impl Dialect {
    /// That of a file: SLS if its name ends in `.sls`.
    pub fn of(path: impl AsRef<std::path::Path>) -> Dialect {
        match path.as_ref().extension() {
            Some(extension) if extension.eq_ignore_ascii_case("sls") => Dialect::Sls,
            _ => Dialect::Lf,
        }
    }
}

/// The decoded text of one file or query. Lines end in `\n`.
pub struct Source {
    name: String,
    text: String,
    /// Found when a place is first shown, which for most files is never.
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Source> {
        Arc::new(Source { name: name.into(), text: text.into(), line_starts: OnceLock::new() })
    }

    fn line_starts(&self) -> &[usize] {
        let breaks = self.text.match_indices('\n').map(|(offset, _)| offset + 1);
        self.line_starts.get_or_init(|| std::iter::once(0).chain(breaks).collect())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line that holds a byte offset, counted from 1.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    /// The bytes of a line, counted from 1, without its line break.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let end = self.line_starts().get(line).map_or(self.text.len(), |next| next - 1);
        self.line_starts()[line - 1]..end
    }
}

/// A stretch of a source. It carries the source, so an error can be drawn anywhere.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(source: &Arc<Source>, range: Range<usize>) -> Span {
        Span { source: source.clone(), start: range.start, end: range.end }
    }

    pub fn line(&self) -> usize {
        self.source.line_of(self.start)
    }

    /// Counted in characters, from 1.
    pub fn column(&self) -> usize {
        let line_start = self.source.line_range(self.line()).start;
        self.source.text[line_start..self.start].chars().count() + 1
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.start..self.end]
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}:{}", self.column())
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
