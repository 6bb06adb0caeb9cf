//! Finds, decodes and reads files: those that are named, listed in a `.cfg`, included or bundled.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::MAX_FILE_BYTES;
use super::{Files, Loader, builtins, library};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::deeper;
use crate::source::{Source, Span};
use crate::syntax::{self, Dialect};

/// What tells one source from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Identity {
    File(PathBuf),
    /// `int`, `string` or a bundled semantics.
    Library(String),
}

impl super::Loaded {
    /// The [`super::Files::identity`] of each file that was read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.seen.iter().filter_map(|identity| match identity {
            Identity::File(path) => Some(path.as_path()),
            _ => None,
        })
    }
}

impl Loader<'_> {
    /// A file that the user named, unless it was loaded already. One that is not on disk may be a
    /// bundled semantics.
    pub(super) fn named_file(&mut self, path: &Path) -> Result<(), Halt> {
        let spelling = path.to_string_lossy();
        let name = spelling.strip_prefix("logic/").unwrap_or(&spelling);
        let name = name.strip_suffix(".lf").unwrap_or(name);
        match (self.files.read(path), library::find(name)) {
            (Err(error), Some(text)) if names_no_file(&error) => {
                if self.has_library(name) {
                    Ok(())
                } else {
                    self.bundled(name, text)
                }
            }
            (Err(error), _) if error.kind() == io::ErrorKind::NotFound => {
                let help = match syntax::nearest(name, library::names()) {
                    Some(near) => format!("check the path; or did you mean the bundled `{near}`?"),
                    None => "check the path; `ordlog library` lists the bundled semantics".into(),
                };
                Err(unreadable(path, &error).help(help).into())
            }
            _ if self.loaded.seen.contains(&Identity::File(self.files.identity(path))) => Ok(()),
            (bytes, _) => self.file(path, bytes, None),
        }
    }

    /// Whether a bundled semantics that is named was loaded already. If so, its tests now count.
    fn has_library(&mut self, name: &str) -> bool {
        let directives = &mut self.loaded.directives;
        for test in self.loaded.withheld.remove(name).unwrap_or_default() {
            let position = directives.iter().take_while(|it| it.moment <= test.moment).count();
            directives.insert(position, test);
        }
        self.loaded.seen.contains(&Identity::Library(name.to_owned()))
    }

    /// A file that another one names at `place`, relative to itself. It is loaded only once.
    pub(super) fn include(&mut self, relative: &str, place: &Span) -> Result<(), Halt> {
        let folder = self.open.last().and_then(|(path, _)| path.parent()).unwrap_or(Path::new(""));
        let path = folder.join(relative);
        let identity = self.files.identity(&path);
        // As in Twelf, lists may name one another.
        let first = self.open.iter().position(|(_, open)| *open == identity);
        if let Some(first) = first.filter(|_| !is_list(&path)) {
            let circle = self.open[first..].iter().map(|(open, _)| open).chain([&path]);
            let circle: Vec<_> = circle.map(|path| path.display().to_string()).collect();
            let message = format!("`{}` includes itself: {}", circle[0], circle.join(" → "));
            let help = "move what the files share into one of its own, and include that";
            return Err(Diagnostic::new(message).at(place.clone()).help(help).into());
        }
        if self.loaded.seen.contains(&Identity::File(identity)) {
            return Ok(());
        }
        deeper(|| self.file(&path, self.files.read(&path), Some(place)))
    }

    /// `%use`. The tests of a bundled semantics are its own, so they are left out.
    pub(super) fn use_library(&mut self, name: &Span) -> Result<(), Halt> {
        let identity = Identity::Library(name.text().to_owned());
        if self.loaded.seen.insert(identity).is_some()
            || builtins::declare(name.text(), &mut self.loaded.signature)
            || self.use_effects(name.text())?
        {
            return Ok(());
        }
        let text = library::find(name.text()).ok_or_else(|| unknown_library(name))?;
        let earlier = self.loaded.directives.len();
        self.bundled(name.text(), text)?;
        self.loaded
            .withheld
            .insert(name.text().to_owned(), self.loaded.directives.split_off(earlier));
        Ok(())
    }

    /// Reads decoded text in the format that the extension of `path` stands for.
    pub(super) fn text(&mut self, path: &Path, text: String) -> Result<(), Halt> {
        self.source(path, Source::new(path.to_string_lossy(), text))
    }

    /// Reads the text of an editor's buffer: all of it, or on from a checkpoint at `offset`.
    pub(super) fn edited(
        &mut self,
        source: &Arc<Source>,
        offset: Option<usize>,
    ) -> Result<(), Halt> {
        let path = Path::new(source.name());
        let identity = self.files.identity(path);
        self.is_edited = true;
        let Some(offset) = offset else {
            self.loaded.seen.insert(Identity::File(identity));
            return self.source(path, source.clone());
        };
        self.open.push((path.to_owned(), identity));
        self.statements(&Span::new(source, offset..source.text().len()), Dialect::of(path))
    }

    fn source(&mut self, path: &Path, source: Arc<Source>) -> Result<(), Halt> {
        if source.text().len() > MAX_FILE_BYTES {
            return Err(too_large(path).into());
        }
        let whole = Span::new(&source, 0..source.text().len());
        self.loaded.sources.push_back(source);
        if let Some(format) = self.loaded.language.format(path) {
            return self.program(whole, format.clone());
        }
        self.open.push((path.to_owned(), self.files.identity(path)));
        match is_list(path) {
            true => self.list(&whole)?,
            false => self.statements(&whole, Dialect::of(path))?,
        }
        self.open.pop();
        Ok(())
    }

    pub(super) fn bundled(&mut self, name: &str, text: &str) -> Result<(), Halt> {
        self.loaded.seen.insert(Identity::Library(name.to_owned()));
        self.text(Path::new(&format!("logic/{name}.lf")), text.to_owned())
    }

    fn file(
        &mut self,
        path: &Path,
        bytes: io::Result<Vec<u8>>,
        place: Option<&Span>,
    ) -> Result<(), Halt> {
        let text = decoded(path, bytes).map_err(|error| error.at(place.cloned()))?;
        if text.trim().is_empty() && self.loaded.language.format(path).is_none() {
            let warning = Diagnostic::new(format!("`{}` is empty", path.display()));
            self.loaded.warnings.push_back(warning.at(place.cloned()));
        }
        self.loaded.seen.insert(Identity::File(self.files.identity(path)));
        // A copy of a bundled semantics is that semantics, which another file may `%use`.
        let stem = path.file_stem().and_then(|stem| stem.to_str()).unwrap_or_default();
        if library::find(stem) == Some(&text) {
            if self.has_library(stem) {
                return Ok(());
            }
            self.loaded.seen.insert(Identity::Library(stem.to_owned()));
        }
        self.text(path, text)
    }

    fn list(&mut self, whole: &Span) -> Result<(), Halt> {
        for entry in listed(whole, self.files) {
            match (self.include(entry.text(), &entry), self.findings()) {
                (Err(Halt::Error(error)), Some(findings)) => findings.add_missing_file(error),
                (result, _) => result?,
            }
        }
        Ok(())
    }

    fn statements(&mut self, whole: &Span, dialect: Dialect) -> Result<(), Halt> {
        self.loaded.resume_translations(dialect);
        self.read_statements(whole, dialect)?;
        self.loaded.dialect = dialect;
        Ok(())
    }
}

fn is_list(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cfg"))
}

/// The paths of Twelf's `.cfg`: the first word of each line, where `%` begins a comment. A line is
/// taken whole if it names a file, so that a path may have spaces.
pub fn listed(whole: &Span, files: &dyn Files) -> Vec<Span> {
    let folder = Path::new(whole.source.name()).parent().unwrap_or(Path::new(""));
    let (mut start, mut paths) = (0, Vec::new());
    for line in whole.text().split_inclusive('\n') {
        let entry = line.split('%').next().unwrap_or(line);
        let (all, at) = (entry.trim(), start + entry.len() - entry.trim_start().len());
        if let Some(word) = all.split_whitespace().next() {
            let path =
                if word != all && files.read(&folder.join(all)).is_ok() { all } else { word };
            paths.push(Span::new(&whole.source, at..at + path.len()));
        }
        start += line.len();
    }
    paths
}

fn decoded(path: &Path, bytes: io::Result<Vec<u8>>) -> Result<String, Diagnostic> {
    let bytes = bytes.map_err(|error| unreadable(path, &error))?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(too_large(path));
    }
    syntax::decode(bytes).map_err(|format| {
        Diagnostic::new(format!("`{}` is {format}, not a specification", path.display()))
            .help("save the rules as plain text, in a file that ends in `.lf`")
    })
}

fn names_no_file(error: &io::Error) -> bool {
    use io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
    matches!(error.kind(), NotFound | IsADirectory | NotADirectory)
}

fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let path = path.display();
    match error.kind() {
        io::ErrorKind::NotFound => Diagnostic::new(format!("there is no file `{path}`"))
            .help("a path inside a file is relative to that file's folder"),
        io::ErrorKind::IsADirectory => Diagnostic::new(format!("`{path}` is a folder, not a file"))
            .help("name the files in it, in the order to load them, or a `.cfg` that lists them"),
        _ => Diagnostic::new(format!("`{path}` cannot be read: {error}")),
    }
}

fn too_large(path: &Path) -> Diagnostic {
    let (path, limit) = (path.display(), MAX_FILE_BYTES >> 20);
    Diagnostic::new(format!("`{path}` is larger than {limit} MiB, the limit for one file"))
        .help("split it into several files")
}

fn unknown_library(name: &Span) -> Diagnostic {
    let text = name.text();
    let error = if ["equality/", "inequality/", "word32"]
        .iter()
        .any(|twelf| text.starts_with(twelf))
    {
        Diagnostic::new(format!(
            "`{text}` is one of Twelf's constraint domains, which ordlog lacks"
        ))
        .help("`%use int.` and `%use string.` give literals, and judgments that compute on them")
    } else {
        let help = match syntax::nearest(text, library::usable()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => {
                "`ordlog library` lists them; for a file of your own, use `%include`".to_owned()
            }
        };
        Diagnostic::new(format!("no bundled semantics is called `{text}`")).help(help)
    };
    error.at(name.clone())
}
