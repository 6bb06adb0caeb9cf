//! The files that `trace` and `explore` can draw.

use std::path::PathBuf;

use super::output;
use crate::diagnostic::Diagnostic;
use crate::report::picture::Picture;
use crate::report::{dot, page};
use crate::session::Session;

#[derive(clap::Args)]
pub struct PictureFlags {
    /// Write the graph of states as a page that works offline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the graph of states for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
}

impl PictureFlags {
    /// Refuses files that cannot be written, before the work is done.
    pub fn check(&self, session: &Session) -> Result<(), Diagnostic> {
        if self.html.as_ref().zip(self.dot.as_ref()).is_some_and(|(a, b)| output::collide(a, b)) {
            return Err(
                Diagnostic::new("--html and --dot name the same file").help("give each its own")
            );
        }
        let mut paths = self.html.iter().chain(&self.dot);
        paths.try_for_each(|path| output::check_destination(path, &session.loaded))
    }

    pub fn are_wanted(&self) -> bool {
        self.html.is_some() || self.dot.is_some()
    }

    pub fn write(
        &self,
        session: &Session,
        draw: impl FnOnce() -> Picture,
    ) -> Result<(), Diagnostic> {
        if !self.are_wanted() {
            return Ok(());
        }
        let picture = draw();
        if let Some(path) = &self.html {
            output::write_file(path, &page::html(&picture), &session.loaded)?;
        }
        if let Some(path) = &self.dot {
            // Where case does not count, only a file that exists shows that two names are one.
            self.check(session)?;
            output::write_file(path, &dot::graph(&picture), &session.loaded)?;
        }
        Ok(())
    }
}
