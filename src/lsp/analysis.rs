//! What one open document declares, kept up to date at the cost of what follows each edit.
//!
//! Invariant: a checkpoint is used only if the text before it, and every other file that was read,
//! is as it was.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::diagnostic::{Diagnostic, Halt, Limit};
use crate::lf::{Signature, Variables};
use crate::limits::{Budget, Limits};
use crate::load::{self, Directive, DirectiveKind, Disk, Files, Survey, Surveyor};
use crate::session::{DirectiveCursor, Session};
use crate::source::{Source, Span};
use crate::syntax::decode;

/// How long loading may go without a new checkpoint before the `%solve` that it is at is left out.
const LOADING_TIME: Duration = Duration::from_secs(5);

/// The same, before loading is given up. An included file has no checkpoints, and may be long.
const LONGEST_LOADING_TIME: Duration = Duration::from_secs(60);

/// How long the machine and the tests are checked for, once the errors of loading are shown.
const CHECKING_TIME: Duration = Duration::from_secs(3);

/// The files, with the text of each open document in place of its own. By [`Files::identity`].
#[derive(Clone, Default)]
pub struct Buffers(pub im::HashMap<PathBuf, Arc<Source>>);

impl Files for Buffers {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.0.get(&self.identity(path)) {
            Some(source) => Ok(source.text().into()),
            // A pipe or a device might never answer.
            None if path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) => {
                Err(io::Error::other("it is no regular file"))
            }
            None => Disk.read(path),
        }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }
}

/// A hash of each file that was read, or `None` if it could not be.
type Inputs = FxHashMap<PathBuf, Option<u64>>;

struct Recording<'a> {
    buffers: &'a Buffers,
    inputs: RefCell<&'a mut Inputs>,
}

fn hash(bytes: &io::Result<Vec<u8>>) -> Option<u64> {
    bytes.as_ref().ok().map(|bytes| FxBuildHasher.hash_one(bytes))
}

impl Files for Recording<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let bytes = self.buffers.read(path);
        self.inputs.borrow_mut().insert(path.to_owned(), hash(&bytes));
        bytes
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.buffers.identity(path)
    }
}

#[derive(Default)]
pub struct Analysis {
    pub survey: Survey,
    pub slips: Vec<Diagnostic>,
    /// The errors of the machine and of the tests that run on it. `None` until they are looked for.
    pub late_errors: Option<Vec<Diagnostic>>,
    /// The text that the checkpoints are of.
    source: Option<Arc<Source>>,
    is_complete: bool,
    /// The files that a `.cfg` lists before this one, and what they declare.
    earlier: Vec<PathBuf>,
    prelude: Option<Survey>,
    surveyor: Surveyor,
    inputs: Inputs,
}

pub fn budget(timeout: Duration, interrupt: &Arc<AtomicBool>) -> Budget {
    Budget::new(Limits { timeout, interrupt: interrupt.clone(), ..Limits::default() })
}

impl Analysis {
    /// Brings it up to date, and tells whether that was done before an interrupt.
    pub fn update(
        &mut self,
        source: &Arc<Source>,
        buffers: &Buffers,
        interrupt: &Arc<AtomicBool>,
    ) -> bool {
        let earlier = listed_before(Path::new(source.name()), buffers);
        let has_changed = |(path, old): (&PathBuf, &Option<u64>)| hash(&buffers.read(path)) != *old;
        if earlier != self.earlier || self.inputs.iter().any(has_changed) {
            *self = Analysis { earlier, survey: self.survey.clone(), ..Analysis::default() };
        }
        if let Some(old) = self.source.replace(source.clone()) {
            if Arc::ptr_eq(&old, source) && self.is_complete {
                return true;
            }
            let same =
                old.text().bytes().zip(source.text().bytes()).take_while(|(a, b)| a == b).count();
            // What follows a full stop may make it part of a number.
            self.surveyor.checkpoints.retain(|checkpoint| checkpoint.offset < same);
            // A search is tried again when it is edited, or when the file is saved.
            self.surveyor
                .slow
                .retain(|slow| source.text().contains(slow) || !old.text().contains(slow));
        }
        (self.is_complete, self.late_errors) = (false, None);
        let mut time = LOADING_TIME;
        loop {
            let checkpoints = self.surveyor.checkpoints.len();
            match self.load(source, buffers, &budget(time, interrupt)) {
                Ok(()) => break,
                Err(Limit::Time) if self.surveyor.checkpoints.len() > checkpoints => {}
                Err(Limit::Interrupt) => return false,
                Err(limit) => match self.surveyor.stopped_at.take() {
                    Some(span) if is_search(&span) => {
                        self.surveyor.slow.push(span.text().to_owned())
                    }
                    _ if limit == Limit::Time && time == LOADING_TIME => {
                        time = LONGEST_LOADING_TIME
                    }
                    place => {
                        let error =
                            Diagnostic::new("loading stopped here, for want of time or memory");
                        let error =
                            error.at(place).help("`ordlog check` takes the limits that you give");
                        (self.survey, self.slips) = Default::default();
                        self.survey.findings.errors.push_back(error);
                        break;
                    }
                },
            }
        }
        self.is_complete = true;
        true
    }

    fn load(
        &mut self,
        source: &Arc<Source>,
        buffers: &Buffers,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let files = Recording { buffers, inputs: RefCell::new(&mut self.inputs) };
        let mut survey = self.prelude.clone().unwrap_or_default();
        if self.prelude.is_none() {
            for path in &self.earlier {
                survey.add_file(path, &mut self.surveyor, &files, budget)?;
            }
            self.prelude = Some(survey.clone());
        }
        survey.add_source(source, &mut self.surveyor, &files, budget)?;
        // A rule that failed would show up as the slips of others.
        self.slips = match survey.findings.errors.is_empty() {
            true => match budget.enforce(|| Ok(load::slips(&survey.loaded)?)) {
                Err(Halt::Limit(Limit::Interrupt)) => return Err(Limit::Interrupt),
                slips => slips.unwrap_or_default(),
            },
            false => Vec::new(),
        };
        self.survey = survey;
        Ok(())
    }

    /// Has the next update run the searches that were left out.
    pub fn retry_searches(&mut self) {
        if !self.surveyor.slow.is_empty() {
            *self = Analysis { survey: self.survey.clone(), ..Analysis::default() };
        }
    }

    pub fn session(&self) -> Session {
        Session { loaded: self.survey.loaded.clone(), ..Session::default() }
    }

    /// The late errors, unless it is interrupted.
    pub fn check_further(&self, interrupt: &Arc<AtomicBool>) -> Option<Vec<Diagnostic>> {
        let (session, budget, mut errors) =
            (self.session(), budget(CHECKING_TIME, interrupt), Vec::new());
        let mut note = |result: Result<(), Halt>, place: Option<&Span>| match result {
            Ok(()) => Ok(true),
            Err(Halt::Error(mut error)) => {
                error.span = error.span.or(place.cloned());
                errors.push(error);
                Ok(false)
            }
            Err(Halt::Limit(limit)) => Err(limit),
        };
        let mut check = || -> Result<(), Limit> {
            let first = session.loaded.entries.first();
            let machine = first.map_or(Ok(()), |_| budget.enforce(|| session.machine()).map(drop));
            if note(machine, first.and_then(|entry| entry.span.as_ref()))? {
                let mut cursor = DirectiveCursor::new(&session);
                for directive in &session.loaded.directives {
                    budget.check()?;
                    note(
                        unknowns(&cursor.at(directive), directive, &budget).map(drop),
                        Some(&directive.span),
                    )?;
                }
            }
            Ok(())
        };
        (!self.survey.findings.errors.is_empty() || check() != Err(Limit::Interrupt))
            .then_some(errors)
    }

    /// Whether it read the file with this identity.
    pub fn has_read(&self, file: &Path) -> bool {
        self.survey.loaded.files().any(|read| read == file)
    }
}

/// Reads the queries of a test as running it would, and gives their unknowns with the signature that
/// declares their types.
pub fn unknowns(
    session: &Session,
    directive: &Directive,
    budget: &Budget,
) -> Result<(Variables, Signature), Halt> {
    let queries = match &directive.kind {
        DirectiveKind::Query { query, .. } | DirectiveKind::Expect { query, .. } => {
            std::slice::from_ref(query)
        }
        DirectiveKind::Property { goals, .. } => goals,
    };
    budget.enforce(|| {
        let (mut signature, mut entries) =
            (session.loaded.signature.clone(), session.loaded.entries.clone());
        if queries.iter().any(|query| query.needs_machine(&signature).unwrap_or(false)) {
            let machine = session.machine_for(queries)?;
            (signature, entries) = (machine.signature, machine.entries.to_vec());
        }
        Ok((load::elaborate_together(queries, &signature, &entries, budget)?.0, signature))
    })
}

fn is_search(statement: &Span) -> bool {
    ["%solve", "%define"].iter().any(|keyword| statement.text().starts_with(keyword))
}

/// The `.cfg` lists beside a file, Twelf's customary one first.
pub fn lists_beside(file: &Path) -> Vec<PathBuf> {
    let entries = file.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten();
    let paths = entries.flatten().map(|entry| entry.path());
    let mut lists =
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|it| it == "cfg")));
    lists.sort_by_key(|list| (!list.ends_with("sources.cfg"), list.clone()));
    lists
}

/// The files that the first list to name this one names before it.
fn listed_before(file: &Path, buffers: &Buffers) -> Vec<PathBuf> {
    let own = buffers.identity(file);
    let before = |list: PathBuf| {
        let source = Source::new(list.to_string_lossy(), decode(buffers.read(&list).ok()?).ok()?);
        let entries = load::listed(&Span::new(&source, 0..source.text().len()), buffers);
        let mut paths =
            Vec::from_iter(entries.iter().map(|entry| list.with_file_name(entry.text())));
        paths.truncate(paths.iter().position(|path| buffers.identity(path) == own)?);
        Some(paths)
    };
    lists_beside(file).into_iter().find_map(before).unwrap_or_default()
}
