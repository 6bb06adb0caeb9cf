//! The two standard streams, and output files.
//!
//! Invariants: a closed pipe is no error; a file is written whole or not at all, and never over
//! an input.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use terminal_size::Width;

use super::arguments::Colour;
use crate::diagnostic::Diagnostic;
use crate::load::Loaded;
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

/// Refuses a path that [`write_file`] would refuse, so that a long run is not wasted.
pub fn check_destination(path: &Path, loaded: &Loaded) -> Result<(), Diagnostic> {
    let refusal = |why: &str| Diagnostic::new(format!("cannot write {}: {why}", path.display()));
    if path.is_dir() {
        return Err(refusal("it is a folder").help("name a file"));
    }
    if !folder_of(path).is_dir() {
        return Err(refusal("its folder does not exist").help("make the folder first"));
    }
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    let is_target = |name: &str| Path::new(name).canonicalize().is_ok_and(|input| input == target);
    match loaded.sources.iter().any(|source| is_target(source.name())) {
        true => Err(refusal("it is one of the input files").help("choose another name")),
        false => Ok(()),
    }
}

/// Replaces a file in one step. What is no regular file, such as a pipe, is written in place.
pub fn write_file(path: &Path, contents: &str, loaded: &Loaded) -> Result<(), Diagnostic> {
    check_destination(path, loaded)?;
    replace(path, contents.as_bytes())
        .map_err(|error| Diagnostic::new(format!("cannot write {}: {error}", path.display())))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return std::fs::write(path, contents);
    }
    // A link is followed, so that it still names the file afterwards.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut draft = tempfile::Builder::new().prefix(".ordlog").make_in(folder_of(&path), create)?;
    draft.write_all(contents)?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.persist(&path).map(drop).map_err(|failure| failure.error)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
