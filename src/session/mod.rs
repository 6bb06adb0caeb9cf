//! The stages strung together, for the command line and for the public API.

mod coverage;
mod directives;
mod effects;
mod endless;
mod expectation;
mod memo;
mod program;
mod search;
mod task;

pub use self::coverage::Coverage;
pub use self::directives::DirectiveCursor;
pub use self::expectation::{Expectation, Tally};
pub use self::program::Placed;
pub use self::task::{Proof, Run, Task};
use crate::derive::{self, Entry, Machine, Options, Request};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::Via;
use crate::lf::{Class, ConstId, Signature};
use crate::load::{Loaded, QueryText};
use crate::prove::Prover;
use crate::syntax::nearest;

/// Loaded files, and the choices that decide which machine they give. A clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct Session {
    pub loaded: Loaded,
    /// `-j`
    pub judgment: Option<String>,
    pub options: Options,
    pub via: Via,
    /// If set, the tasks of this session note in it the rules that they fire.
    pub coverage: Option<Coverage>,
    /// Gives all the input of a program. It is called only if the rules can read.
    pub input: Option<fn() -> &'static str>,
    pub memo: memo::Memo,
    /// Used while its signature is the loaded one, so that directives share their compiled clauses.
    pub prover: Prover,
}

impl Session {
    /// A query in the syntax of the files.
    pub fn query_text(&self, text: &str) -> QueryText {
        let prefers_trace = self.judgment.is_some();
        QueryText { prefers_trace, ..QueryText::new(text, self.loaded.dialect) }
    }

    /// The machine of the files: of `-j`, of their directives, or of the judgment that stands out.
    pub fn machine(&self) -> Result<Machine, Halt> {
        self.derive(true)
    }

    /// The machine that some queries speak of. Queries about the files' own predicates choose no
    /// judgment.
    pub fn machine_for<'q>(
        &self,
        queries: impl IntoIterator<Item = &'q QueryText>,
    ) -> Result<Machine, Halt> {
        let says_eval = |query: &QueryText| {
            let separates = |c: char| c.is_whitespace() || "()[]{}:.,".contains(c);
            query.span.text().split(separates).any(|word| ["eval", "retn", "cont"].contains(&word))
        };
        self.derive(!self.loaded.signature.has_predicate() || queries.into_iter().any(says_eval))
    }

    /// The signature and the entries that [`Session::machine`] derives from.
    pub fn source(&self) -> Result<(Signature, Vec<Entry>), Halt> {
        let (signature, entries) = self.requested(true)?;
        if !self.options.refocus {
            return Ok((signature, entries));
        }
        derive::refocus::refocus(&signature, &entries).map(|it| (it.signature, it.entries))
    }

    fn derive(&self, may_choose: bool) -> Result<Machine, Halt> {
        self.remembering(may_choose, || {
            let (signature, entries) = self.requested(may_choose)?;
            derive::machine(&signature, &entries, &self.options)
        })
    }

    fn requested(&self, may_choose: bool) -> Result<(Signature, Vec<Entry>), Diagnostic> {
        let (mut signature, mut entries) =
            (self.loaded.signature.clone(), self.loaded.entries.clone());
        if let Some(judgment) = self.judgment_to_add(may_choose)? {
            let is_replaced = |entry: &Entry| {
                entry.judgment == judgment || &*signature[entry.eval].name == "eval"
            };
            entries.retain(|entry| !is_replaced(entry));
            let request =
                Request { judgment, eval: "eval".into(), retn: "retn".into(), span: None };
            entries.insert(0, derive::declare(&mut signature, &request)?);
        }
        Ok((signature, entries))
    }

    fn judgment_to_add(&self, may_choose: bool) -> Result<Option<ConstId>, Diagnostic> {
        let Loaded { signature, entries, .. } = &self.loaded;
        if let Some(name) = &self.judgment {
            let judgment = find_judgment(signature, name)?;
            let is_requested = |entry: &Entry| {
                let names = [entry.eval, entry.retn].map(|id| &*signature[id].name);
                entry.judgment == judgment && names == ["eval", "retn"]
            };
            return Ok((!entries.iter().any(is_requested)).then_some(judgment));
        }
        if !may_choose || !entries.is_empty() || signature.predicate("eval").is_some() {
            return Ok(None);
        }
        match derive::choose(signature) {
            Err(_) if signature.has_predicate() => Ok(None),
            chosen => chosen.map(Some),
        }
    }
}

fn find_judgment(signature: &Signature, name: &str) -> Result<ConstId, Diagnostic> {
    let found = signature.lookup_all(name).find(|&id| signature[id].class() == Class::Family);
    found.ok_or_else(|| {
        let judgments = signature
            .iter()
            .filter(|(_, it)| it.class() == Class::Family && it.arity() > 0 && !it.is_predefined())
            .map(|(_, declaration)| &*declaration.name);
        let help = match nearest(name, judgments) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "`ordlog check` lists the judgments of the files".to_owned(),
        };
        Diagnostic::new(format!("`{name}` is not a declared judgment")).help(help)
    })
}
