//! `:save`: the session as a file that loads to the same rules.
//!
//! Invariant: it replaces no file with contents, but one that it wrote in this session.

use std::path::{Path, PathBuf};

use super::paths;
use super::workspace::{Addition, Workspace};
use crate::cli::output;
use crate::diagnostic::Diagnostic;
use crate::report::Report;
use crate::report::style::counted;
use crate::syntax::Dialect;

/// The files that were saved in this session, each with what was written to it.
#[derive(Default)]
pub struct Saved(Vec<(PathBuf, String)>);

impl Saved {
    pub fn save(&mut self, workspace: &Workspace, typed: &str) -> Result<Report, Diagnostic> {
        let (path, loaded) = (paths::resolve(typed), &workspace.session.loaded);
        output::check_destination(&path, loaded)?;
        let has_contents = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        let is_own = |(saved, text): &(PathBuf, String)| {
            output::collide(saved, &path)
                && std::fs::read(&path).is_ok_and(|it| it == text.as_bytes())
        };
        if has_contents && !self.0.iter().any(is_own) {
            return Err(Diagnostic::new(format!("`{typed}` exists, and would be lost"))
                .help("choose another name, or remove it first"));
        }
        let is_sls = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sls"));
        let dialect = if is_sls { Dialect::Sls } else { Dialect::Lf };
        let (mut text, mut count) = (String::new(), 0);
        for addition in workspace.additions() {
            text += &match addition {
                Addition::File(file) if is_sls => format!("; after {}", file.display()),
                Addition::File(file) => inclusion(file, &path)?,
                Addition::Typed(entry, own) if *own == dialect => {
                    count += 1;
                    entry.clone()
                }
                Addition::Typed(..) => {
                    let (own, extension) = if is_sls { ("LF", ".lf") } else { ("SLS", ".sls") };
                    return Err(Diagnostic::new(format!("an entry was typed in {own}"))
                        .help(format!("name a file that ends in `{extension}`")));
                }
            };
            text.push('\n');
        }
        output::write_file(&path, &text, loaded)?;
        self.0.push((path, text));
        Ok(Report::file(format!("saved {} in {typed}\n", counted(count, "typed addition"))))
    }
}

/// The directive by which `saved` loads `file`. One that is not on disk is a bundled semantics.
fn inclusion(file: &Path, saved: &Path) -> Result<String, Diagnostic> {
    if !file.is_file() {
        return Ok(format!("%use {}.", file.file_stem().unwrap_or_default().display()));
    }
    let way = paths::relative(&Path::new(".").join(saved).with_file_name(""), file).ok();
    match way.as_deref().and_then(Path::to_str).filter(|way| !way.contains(['"', '\n'])) {
        Some(way) => Ok(format!("%include \"{way}\".")),
        None => Err(Diagnostic::new(format!("`%include` cannot name `{}`", file.display()))),
    }
}
