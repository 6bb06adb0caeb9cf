//! The rules in force at the prompt, and where they came from, so that they can be read again.

use std::path::PathBuf;

use super::paths;
use crate::cli::arguments::MachineFlags;
use crate::cli::context::Context;
use crate::cli::output;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Class, ConstId, Signature};
use crate::limits::Budget;
use crate::load::{Disk, Loaded};
use crate::report::style::{counted, listed};
use crate::report::{Report, diagnostics};
use crate::session::Session;
use crate::syntax::Dialect;

/// More new names than this are counted, not listed.
const NAMES_SHOWN: usize = 8;
const WARNINGS_SHOWN: usize = 10;

#[derive(Clone)]
pub enum Addition {
    File(PathBuf),
    Typed(String, Dialect),
}

impl Addition {
    fn add_to(&self, loaded: &mut Loaded, budget: &Budget) -> Result<(), Halt> {
        match self {
            Addition::File(path) => loaded.add_file(path, &Disk, budget),
            Addition::Typed(text, Dialect::Sls) => {
                loaded.add_text("input.sls", text, &Disk, budget)
            }
            Addition::Typed(text, _) => loaded.add_text("input", text, &Disk, budget),
        }
    }
}

/// A clone is cheap.
#[derive(Clone, Default)]
pub struct Workspace {
    pub session: Session,
    /// Each with what was loaded before it. The first come from the command line.
    additions: im::Vector<(Addition, Loaded)>,
    from_command_line: usize,
    /// The files of the command line have loaded, at the start or since.
    is_loaded: bool,
}

impl Workspace {
    /// Nothing is read until [`Workspace::reload`].
    pub fn new(files: &[PathBuf], flags: &MachineFlags) -> Workspace {
        let (judgment, options) = (flags.judgment.clone(), flags.options());
        Workspace {
            session: Session { judgment, options, ..Session::default() },
            additions: files
                .iter()
                .map(|it| (Addition::File(it.clone()), Loaded::default()))
                .collect(),
            from_command_line: files.len(),
            is_loaded: false,
        }
    }

    pub fn is_loaded(&self) -> bool {
        self.is_loaded
    }

    pub fn additions(&self) -> impl Iterator<Item = &Addition> {
        self.additions.iter().map(|(addition, _)| addition)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        let file = |addition: &Addition| match addition {
            Addition::File(path) => Some(path.clone()),
            Addition::Typed(..) => None,
        };
        self.additions().filter_map(file).collect()
    }

    /// The machine's signature if there is a machine, and otherwise that of the files.
    pub fn widest_signature(&self) -> Signature {
        let machine = self.session.machine();
        machine.map_or_else(|_| self.session.loaded.signature.clone(), |it| it.signature)
    }

    /// If a file has an error, the old rules stay. What was typed is dropped if it no longer fits.
    pub fn reload(&mut self, context: &mut Context, budget: &Budget) -> Result<Report, Halt> {
        let (mut loaded, mut kept, mut dropped) =
            (Loaded::default(), im::Vector::new(), Vec::new());
        for addition in self.additions() {
            let before = loaded.clone();
            match (addition.add_to(&mut loaded, budget), addition) {
                (Err(Halt::Error(error)), Addition::Typed(..)) => {
                    dropped.push(error.help("this was typed at the prompt, and is now left out"))
                }
                (result, _) => kept.push_back(result.map(|()| (addition.clone(), before))?),
            }
        }
        warn(loaded.warnings.iter().chain(&dropped), context);
        let declared = loaded.signature.iter().filter(|(_, it)| it.span.is_some()).count();
        (self.session.loaded, self.additions, self.is_loaded) = (loaded, kept, true);
        Ok(Report::file(format!("loaded {}\n", counted(declared, "declaration"))))
    }

    pub fn load(
        &mut self,
        path: &str,
        context: &mut Context,
        budget: &Budget,
    ) -> Result<Report, Halt> {
        self.add(Addition::File(paths::resolve(path)), context, budget)
    }

    pub fn declare(
        &mut self,
        text: &str,
        context: &mut Context,
        budget: &Budget,
    ) -> Result<Report, Halt> {
        let Loaded { directives, signature, dialect, .. } = &self.session.loaded;
        let (directives, known) = (directives.len(), signature.len());
        let mut report = self.add(Addition::Typed(text.to_owned(), *dialect), context, budget)?;
        let signature = &self.session.loaded.signature;
        for (_, rule) in signature.iter().skip(known).filter(|&(id, _)| is_a_copy(signature, id)) {
            let note = format!(
                "this adds a second rule `{}`, and the first still applies; to replace a typed \
                 rule, :undo back to before it",
                rule.name
            );
            report.notes(&[note], context.style);
        }
        if self.session.loaded.directives.len() > directives {
            let note = ":test runs this directive; to ask now, type the query alone";
            report.notes(&[note.to_owned()], context.style);
        }
        Ok(report)
    }

    fn add(
        &mut self,
        addition: Addition,
        context: &mut Context,
        budget: &Budget,
    ) -> Result<Report, Halt> {
        let loaded = &mut self.session.loaded;
        let (declarations, warnings) = (loaded.signature.len(), loaded.warnings.len());
        let before = loaded.clone();
        addition.add_to(loaded, budget)?;
        self.additions.push_back((addition, before));
        warn(loaded.warnings.iter().skip(warnings), context);
        let added = loaded.signature.iter().skip(declarations);
        let names: Vec<&str> = added.map(|(_, declaration)| &*declaration.name).collect();
        Ok(Report::file(match names.len() {
            0 => "ok\n".into(),
            1..=NAMES_SHOWN => format!("declared {}\n", listed(names, "and")),
            count => format!("loaded {}\n", counted(count, "declaration")),
        }))
    }

    /// Takes back the last entry that added something.
    pub fn undo(&mut self) -> Result<Report, Halt> {
        let can_undo = self.additions.len() > self.from_command_line;
        let Some((addition, before)) = can_undo.then(|| self.additions.pop_back()).flatten() else {
            return Err(Diagnostic::new("nothing was added at the prompt").into());
        };
        self.session.loaded = before;
        Ok(Report::file(match addition {
            Addition::File(path) => format!("took back :load {}\n", path.display()),
            Addition::Typed(text, _) => format!("took back {text}\n"),
        }))
    }

    /// With no name, the files' own choice holds again.
    pub fn choose_judgment(&mut self, name: &str, budget: &Budget) -> Result<Report, Halt> {
        let judgment = (!name.is_empty()).then(|| name.to_owned());
        let session = Session { judgment, ..self.session.clone() };
        if session.judgment.is_some() {
            budget.enforce(|| session.machine())?;
        }
        self.session = session;
        Ok(Report::saying("ok\n".into()))
    }
}

/// Whether a rule has the name of an earlier one. A rule called `-` must also say the same.
fn is_a_copy(signature: &Signature, id: ConstId) -> bool {
    let rule = &signature[id];
    let is_clause = rule.clause_of().is_some_and(|family| signature[family].arity() > 0);
    let is_alike = |other: ConstId| {
        signature[other].class() == rule.class()
            && (&*rule.name != "-" || signature[other].classifier == rule.classifier)
    };
    (is_clause || rule.class() == Class::Rule)
        && signature.lookup_all(&rule.name).any(|other| other < id && is_alike(other))
}

fn warn<'a>(warnings: impl Iterator<Item = &'a Diagnostic>, context: &mut Context) {
    context.rest();
    let known = context.warnings.len();
    context.warnings.extend(warnings.cloned());
    let new = &context.warnings[known..];
    for warning in new.iter().take(WARNINGS_SHOWN).filter(|_| !context.json) {
        output::eprint(&diagnostics::warning(warning, context.error_style));
    }
    if new.len() > WARNINGS_SHOWN && !context.json {
        output::eprint(&format!("and {} more\n", new.len() - WARNINGS_SHOWN));
    }
}
