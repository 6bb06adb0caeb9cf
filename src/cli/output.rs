//! The two standard streams.
//!
//! Invariant: a closed pipe is no error.

use std::io::{self, IsTerminal, Write};

use terminal_size::Width;

use super::arguments::Colour;
pub use super::destination::{check_destination, collide, write_file};
use crate::diagnostic::Diagnostic;
use crate::report::style::Style;

/// The style that suits a stream.
pub fn style(stream: &impl IsTerminal, colour: Colour) -> Style {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let is_screen = stream.is_terminal();
    let colour = match colour {
        Colour::Always => true,
        Colour::Never => false,
        Colour::Auto => {
            is_screen
                && variable("NO_COLOR").is_none()
                && variable("TERM").as_deref() != Some("dumb")
        }
    };
    let screen = || is_screen.then(terminal_size::terminal_size).flatten();
    let columns = variable("COLUMNS").and_then(|columns| columns.parse().ok());
    let columns = columns.or_else(|| screen().map(|(Width(columns), _)| columns.into()));
    Style { colour, width: columns.unwrap_or(Style::default().width).max(20), full: false }
}

/// Writes to standard output, and says whether anyone still reads it.
pub fn print(text: &str) -> Result<bool, Diagnostic> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Diagnostic::new(format!("cannot write to standard output: {error}"))),
    }
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn eprint(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
