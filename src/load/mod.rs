//! From files to a signature and its directives.

mod builtins;
mod collections;
mod directive;
mod effects;
mod files;
mod habits;
mod language;
pub mod library;
mod otherwise;
mod program;
mod query;
mod selection;
mod slips;
mod sls;
mod solve;
mod sources;
mod statements;
mod survey;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use directive::{Directive, DirectiveKind, Expected};
pub use files::{Disk, Files, Memory};
pub use program::ProgramFile;
pub use query::{QueryText, elaborate_together};
pub use slips::{Kinds, slips};
pub use sources::listed;
pub use survey::{Passage, Survey, Surveyor};

use crate::derive::Entry;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Pool, Signature};
use crate::limits::Budget;
use crate::prove::Prover;
use crate::source::{Source, Span};
use crate::syntax::{self, Dialect};

/// All that some files declare. The default is empty, and a clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct Loaded {
    pub signature: Signature,
    /// The judgments that `%operationalize` named.
    pub entries: Vec<Entry>,
    pub directives: im::Vector<Directive>,
    pub warnings: im::Vector<Diagnostic>,
    /// The keyword of each metatheory directive that was read and not checked, such as `%total`.
    pub skipped: im::Vector<Span>,
    /// The judgments that `%theorem` declared.
    pub theorems: im::OrdSet<ConstId>,
    /// The files that were read, in order, the included and the bundled ones too.
    pub sources: im::Vector<Arc<Source>>,
    /// The dialect of the last file, in which queries are read.
    pub dialect: Dialect,
    pub language: language::Language,
    /// The file, if any, whose extension a `%program` claims.
    pub program: Option<Arc<ProgramFile>>,
    /// What need not be loaded again.
    seen: im::HashSet<sources::Identity>,
    /// The directives of each bundled semantics that was used and not named.
    withheld: im::HashMap<String, im::Vector<Directive>>,
    sls: sls::Pending,
}

impl Loaded {
    /// Adds a file, a `.cfg` list or a bundled semantics. After an error nothing has changed.
    pub fn add_file(
        &mut self,
        path: &Path,
        files: &dyn Files,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let added = self.extend(files, budget, |loader| loader.named_file(path));
        added.map_err(|halt| self.language.mistaken_for_rules(path, halt))
    }

    /// Adds text as if it were a file of this name: SLS if that ends in `.sls`, and otherwise LF.
    /// After an error nothing has changed.
    pub fn add_text(
        &mut self,
        name: &str,
        text: &str,
        files: &dyn Files,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let text = syntax::normalize(text.to_owned());
        self.extend(files, budget, |loader| loader.text(Path::new(name), text))
    }

    fn extend(
        &mut self,
        files: &dyn Files,
        budget: &Budget,
        load: impl FnOnce(&mut Loader<'_>) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let mut loader = Loader::new(self, files, budget);
        budget.enforce(|| load(&mut loader).and_then(|()| loader.finish()))?;
        *self = loader.loaded;
        Ok(())
    }
}

/// One call's work on a copy of what is loaded.
struct Loader<'a> {
    loaded: Loaded,
    files: &'a dyn Files,
    budget: &'a Budget,
    /// The files that are being read, outermost first, each with its [`Files::identity`].
    open: Vec<(PathBuf, PathBuf)>,
    pool: Pool,
    /// As of the last `%solve`.
    prover: Prover,
    /// With one, loading goes on past a faulty statement.
    surveyor: Option<Surveyor>,
    /// Whether the outermost file is being edited, so that the surveyor takes checkpoints in it.
    is_edited: bool,
}

impl<'a> Loader<'a> {
    fn new(loaded: &Loaded, files: &'a dyn Files, budget: &'a Budget) -> Loader<'a> {
        let (open, pool, prover, surveyor) = Default::default();
        Loader {
            loaded: loaded.clone(),
            files,
            budget,
            open,
            pool,
            prover,
            surveyor,
            is_edited: false,
        }
    }

    /// Does what waits for the end of the files, so that what is loaded can be used.
    fn finish(&mut self) -> Result<(), Halt> {
        self.loaded.finish_grammar(self.budget)?;
        Ok(self.loaded.suspend_translations()?)
    }
}

/// The signature of a printed file, if it loads: a [`Reload`](crate::lf::print::Reload).
pub fn reload(text: &str) -> Option<Signature> {
    let mut loaded = Loaded::default();
    loaded.add_text("printed.lf", text, &Memory::default(), &Budget::default()).ok()?;
    Some(loaded.signature)
}

/// Loads `.lf` text that must be free of errors.
#[cfg(test)]
pub fn from_text(text: &str) -> Loaded {
    try_from_text(text).unwrap_or_else(|error| panic!("{error:?}"))
}

/// Loads `.lf` text, or gives its first error.
#[cfg(test)]
pub fn try_from_text(text: &str) -> Result<Loaded, Diagnostic> {
    let mut loaded = Loaded::default();
    match loaded.add_text("test.lf", text, &Memory::default(), &Budget::default()) {
        Ok(()) => Ok(loaded),
        Err(Halt::Error(error)) => Err(error),
        Err(Halt::Limit(limit)) => panic!("loading met the limit {limit:?}"),
    }
}

/// Reads a query that must be free of errors.
#[cfg(test)]
pub fn query(signature: &Signature, text: &str) -> crate::rules::Query {
    let query = QueryText::new(text, Dialect::Lf).elaborate(signature, &[], &Budget::default());
    query.unwrap_or_else(|error| panic!("{error:?}"))
}
