//! Why a call gave no result.

use std::fmt;

use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Limit;
use crate::report::diagnostics;
use crate::report::style::Style;
use crate::source::Span;

/// A fault in the rules or the query, or a limit that was met while they were read.
///
/// It displays as the command line shows it, with the source line and a caret.
#[derive(Clone, Debug)]
pub struct Error {
    diagnostic: Diagnostic,
    limit: Option<Limit>,
}

impl Error {
    pub(super) fn new(halt: Halt) -> Error {
        match halt {
            Halt::Error(diagnostic) => Error { diagnostic, limit: None },
            Halt::Limit(limit) => {
                Error { diagnostic: Diagnostic::new("a limit was met"), limit: Some(limit) }
            }
        }
    }

    /// What is wrong, in one sentence.
    pub fn message(&self) -> &str {
        &self.diagnostic.message
    }

    /// The file, line and column of the fault. Both count from 1, and the column in characters.
    pub fn place(&self) -> Option<(&str, usize, usize)> {
        self.diagnostic
            .span
            .as_ref()
            .map(|span: &Span| (span.source.name(), span.line(), span.column()))
    }

    /// The limit that was met, if that is the cause.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = diagnostics::error(&self.diagnostic, Style::default());
        f.write_str(text.trim_start_matches("error: ").trim_end())
    }
}

impl std::error::Error for Error {}
