//! Loading that goes on past faulty statements, and can start again from the middle of a file.
//!
//! Invariants:
//! - The first error is the one at which plain loading stops.
//! - A later error is left out if it may follow from an earlier one: if its statement mentions a
//!   name whose declaration failed, or if it is a search in rules of which some are missing.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{Files, Loaded, Loader, habits};
use crate::diagnostic::{Diagnostic, Halt, Limit};
use crate::lf::{Class, ConstId, Moment, Name, Signature};
use crate::limits::{Budget, checkpoint};
use crate::source::{Source, Span};
use crate::syntax::{Dialect, Mention, Piece, Reader, Statement, scan};

/// Suggesting a name takes time in step with the signature, so loading stops at this many errors.
const MOST_ERRORS: usize = 200;

/// A checkpoint holds some kilobytes, and reading on from one takes this many statements at most.
const STATEMENTS_PER_CHECKPOINT: usize = 32;

/// What some files declare in spite of their errors. A clone is cheap.
#[derive(Clone, Default)]
pub struct Survey {
    pub loaded: Loaded,
    pub findings: Findings,
}

#[derive(Clone, Default)]
pub struct Findings {
    /// In the order of loading.
    pub errors: im::Vector<Diagnostic>,
    /// Every statement, each after those of the files that it includes.
    pub passages: im::Vector<Passage>,
    /// The names whose declarations, or whose fixities, failed.
    broken: im::HashSet<Name>,
    /// The judgments whose `%mode` failed.
    unmoded: im::HashSet<Name>,
    /// Whether a file could not be read, which might have declared any name.
    lacks_a_file: bool,
    /// The number of passages just after the last faulty one.
    after_fault: usize,
}

/// One statement, whether or not it loaded.
#[derive(Clone)]
pub struct Passage {
    pub span: Span,
    pub dialect: Dialect,
    /// The signature before it.
    pub moment: Moment,
    /// The positions in the signature of what it declared.
    pub declared: Range<usize>,
}

/// The survey as it was at an offset of one file. It holds for any text that begins the same way.
#[derive(Clone)]
pub struct Checkpoint {
    pub offset: usize,
    survey: Survey,
}

/// The part of a [`Loader`] that only a survey has.
#[derive(Default)]
pub struct Surveyor {
    findings: Findings,
    /// Those of the outermost file, in order.
    pub checkpoints: Vec<Checkpoint>,
    /// The text of each statement that is known to take too long, and is not run.
    pub slow: Vec<String>,
    /// The statement that was being run when a limit was met.
    pub stopped_at: Option<Span>,
}

impl Surveyor {
    /// Those found so far, also if a limit was met.
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.findings.errors.iter()
    }
}

impl Survey {
    /// As [`Loaded::add_file`]. After a limit nothing has changed.
    pub fn add_file(
        &mut self,
        path: &Path,
        surveyor: &mut Surveyor,
        files: &dyn Files,
        budget: &Budget,
    ) -> Result<(), Limit> {
        self.extend(surveyor, files, budget, |loader| loader.named_file(path))?;
        surveyor.checkpoints.clear();
        Ok(())
    }

    /// Adds a file that is being edited. It reads on from the last of the surveyor's checkpoints, if
    /// there is one, and adds to them.
    pub fn add_source(
        &mut self,
        source: &Arc<Source>,
        surveyor: &mut Surveyor,
        files: &dyn Files,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let offset = surveyor.checkpoints.last().map(|last| {
            self.clone_from(&last.survey);
            last.offset
        });
        self.extend(surveyor, files, budget, |loader| loader.edited(source, offset))
    }

    fn extend(
        &mut self,
        surveyor: &mut Surveyor,
        files: &dyn Files,
        budget: &Budget,
        load: impl FnOnce(&mut Loader<'_>) -> Result<(), Halt>,
    ) -> Result<(), Limit> {
        (surveyor.findings, surveyor.stopped_at) = (self.findings.clone(), None);
        let mut loader = Loader::new(&self.loaded, files, budget);
        loader.surveyor = Some(std::mem::take(surveyor));
        let result = budget.enforce(|| {
            let read = load(&mut loader);
            if let Some(findings) = loader.findings() {
                match read {
                    Err(Halt::Error(error)) => findings.add_missing_file(error),
                    other => other?,
                }
            }
            loader.finish()
        });
        *surveyor = loader.surveyor.unwrap_or_default();
        match result {
            Err(Halt::Limit(limit)) => return Err(limit),
            // A grammar or a translation is put together from the statements that loaded.
            Err(Halt::Error(error)) if surveyor.findings.errors.is_empty() => {
                surveyor.findings.errors.push_back(error)
            }
            _ => {}
        }
        *self = Survey { loaded: loader.loaded, findings: surveyor.findings.clone() };
        Ok(())
    }
}

impl Findings {
    pub(super) fn add_missing_file(&mut self, error: Diagnostic) {
        self.errors.push_back(error);
        self.lacks_a_file = true;
    }

    /// Whether loading stopped for the number of errors.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST_ERRORS
    }

    /// `env/get` depends on the `%map env` that would have declared it.
    fn is_broken(&self, word: &str, signature: &Signature) -> bool {
        let owner = word.split_once('/').filter(|_| signature.lookup(word).is_none());
        self.broken.contains(word) || owner.is_some_and(|(owner, _)| self.broken.contains(owner))
    }

    /// Whether the error of a statement may follow from an earlier one.
    fn explains(
        &self,
        error: &Diagnostic,
        failure: Failure,
        mentions: &[Mention],
        signature: &Signature,
    ) -> bool {
        let keyword = keyword_of(mentions);
        let mut used = words_of(mentions).skip(usize::from(keyword.is_none()));
        let blamed = error.span.as_ref().map_or(0..0, |place| place.start..place.end);
        let is_undeclared =
            |it: &Mention| it.piece != Piece::Symbol && signature.lookup(it.text).is_none();
        if self.lacks_a_file && mentions.iter().any(|it| it.range() == blamed && is_undeclared(it))
        {
            return true;
        }
        match (failure, keyword) {
            // It is the rest of a statement that a stray full stop has cut in two.
            (Failure::Syntax, None) => {
                let is_comment = mentions.first().is_some_and(|it| it.text.starts_with("%{"));
                self.after_fault == self.passages.len() && !is_declaration(mentions) && !is_comment
            }
            (Failure::Syntax, _) => false,
            // These rest on all the rules, or on all the grammar.
            (_, Some("%solve" | "%define" | "%program")) => true,
            (Failure::Meaning, _) => used.any(|word| self.is_broken(word, signature)),
            (Failure::Modes, _) => used.any(|word| self.unmoded.contains(word)),
        }
    }

    /// Records the error of a statement, and the names that it leaves broken.
    fn add(
        &mut self,
        error: Diagnostic,
        failure: Failure,
        mentions: &[Mention],
        signature: &Signature,
    ) {
        if self.errors.is_empty() || !self.explains(&error, failure, mentions, signature) {
            self.errors.push_back(error);
        }
        self.after_fault = self.passages.len() + 1;
        let keyword = keyword_of(mentions);
        if failure == Failure::Syntax || keyword == Some("%mode") {
            let lacks_a_mode = |word: &&str| {
                signature.lookup(word).map(|id| &signature[id]).is_some_and(|it| {
                    it.class() == Class::Family && it.arity() > 0 && it.modes.is_none()
                })
            };
            self.unmoded.extend(words_of(mentions).filter(lacks_a_mode).map(Name::from));
        }
        let is_new = |word: &&str| signature.lookup(word).is_none();
        let broken = match keyword {
            _ if failure == Failure::Modes => None,
            None if failure == Failure::Syntax && !is_declaration(mentions) => {
                words_of(mentions).next().filter(is_new)
            }
            None => words_of(mentions).next(),
            Some("%use" | "%include") => return self.lacks_a_file = true,
            Some("%infix" | "%prefix" | "%postfix") => words_of(mentions).last(),
            Some("%query" | "%expect" | "%property" | "%mode") => None,
            Some(_) => {
                let declares = |pair: &&[Mention]| pair[0].piece == Piece::Keyword;
                let names = mentions.windows(2).filter(declares).map(|pair| pair[1].text);
                return self.broken.extend(names.filter(is_new).map(Name::from));
            }
        };
        self.broken.extend(broken.map(Name::from));
    }
}

fn keyword_of<'a>(mentions: &[Mention<'a>]) -> Option<&'a str> {
    mentions.first().filter(|it| it.piece == Piece::Keyword).map(|it| it.text)
}

fn is_declaration(mentions: &[Mention]) -> bool {
    mentions.get(1).is_some_and(|it| [":", "="].contains(&it.text))
}

fn words_of<'a>(mentions: &'a [Mention<'a>]) -> impl Iterator<Item = &'a str> {
    mentions.iter().filter(|it| it.piece == Piece::Word).map(|it| it.text)
}

/// How far a faulty statement got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Failure {
    Syntax,
    Meaning,
    /// It was declared, and then broke its mode.
    Modes,
}

impl Loader<'_> {
    pub(super) fn findings(&mut self) -> Option<&mut Findings> {
        Some(&mut self.surveyor.as_mut()?.findings)
    }

    /// Runs the statements of a stretch of a file. Only a survey goes on after an error.
    pub(super) fn read_statements(&mut self, text: &Span, dialect: Dialect) -> Result<(), Halt> {
        let mut unread = text.clone();
        while let Some(offset) = self.read_to_an_error(&unread, dialect)? {
            unread.start = offset;
        }
        Ok(())
    }

    /// Gives the offset at which the statement after a faulty one begins.
    fn read_to_an_error(&mut self, text: &Span, dialect: Dialect) -> Result<Option<usize>, Halt> {
        let (mut reader, mut done, depth) =
            (Reader::new(text, dialect), text.start, self.open.len());
        while !self.findings().is_some_and(|findings| findings.is_full()) {
            self.budget.tick()?;
            let (moment, first) = (self.loaded.signature.moment(), self.loaded.signature.len());
            let passage = |span, last| Passage { span, dialect, moment, declared: first..last };
            let (error, failure, end) = match reader.statement(&self.loaded.signature) {
                Ok(None) => break,
                Err(error) => (error, Failure::Syntax, text.end),
                Ok(Some((statement, span))) => match self.attempt(statement, &span, dialect) {
                    Ok(()) => {
                        done = span.end;
                        self.note(passage(span, self.loaded.signature.len()));
                        continue;
                    }
                    Err(Halt::Error(error)) => {
                        let is_declared = self.loaded.signature.len() > first;
                        let failure = if is_declared { Failure::Modes } else { Failure::Meaning };
                        let place = error.span.clone().unwrap_or(span.clone());
                        (error.at(place), failure, span.end)
                    }
                    Err(limit) => return Err(limit),
                },
            };
            let (signature, rest) = (&self.loaded.signature, Span::new(&text.source, done..end));
            let fault = error.span.as_ref().filter(|_| failure == Failure::Syntax);
            let (mentions, next) =
                faulty(&rest, fault.map_or(end, |it| it.start), dialect, signature);
            let error = habits::explained(error, &rest, &mentions, dialect, signature);
            let Some(Surveyor { findings, .. }) = &mut self.surveyor else {
                return Err(error.into());
            };
            findings.add(error, failure, &mentions, signature);
            if let (Some(start), Some(last)) = (mentions.first(), mentions.last()) {
                let span = Span::new(&text.source, start.start..last.range().end);
                findings.passages.push_back(passage(span, signature.len()));
            }
            self.open.truncate(depth);
            return Ok((next < text.end).then_some(next));
        }
        Ok(None)
    }

    fn attempt(&mut self, statement: Statement, span: &Span, dialect: Dialect) -> Result<(), Halt> {
        if self.surveyor.as_ref().is_some_and(|it| it.slow.iter().any(|slow| slow == span.text())) {
            let error = Diagnostic::new("this takes too long to run while the file is edited");
            return Err(error.help("`ordlog check` runs it, with the limits that you give").into());
        }
        let result = self.statement(statement, span, dialect);
        if let Some(surveyor) = &mut self.surveyor
            && let Err(limit) = checkpoint()
        {
            surveyor.stopped_at.get_or_insert_with(|| span.clone());
            return Err(limit.into());
        }
        result
    }

    /// Records a statement that loaded.
    fn note(&mut self, passage: Passage) {
        let Some(Surveyor { findings, checkpoints, .. }) = &mut self.surveyor else { return };
        if !findings.broken.is_empty() {
            for position in passage.declared.clone() {
                findings.broken.remove(&self.loaded.signature[ConstId(position as u32)].name);
            }
        }
        let offset = passage.span.end;
        findings.passages.push_back(passage);
        let last = checkpoints.last().map_or(0, |last| last.survey.findings.passages.len());
        if self.is_edited
            && self.open.len() == 1
            && findings.passages.len() >= last + STATEMENTS_PER_CHECKPOINT
        {
            let survey = Survey { loaded: self.loaded.clone(), findings: findings.clone() };
            checkpoints.push(Checkpoint { offset, survey });
        }
    }
}

/// The tokens of the faulty statement at the start of `text`, and where the next one begins. It
/// ends at its full stop, or where something after the `fault` looks like the start of another.
fn faulty<'a>(
    text: &'a Span,
    fault: usize,
    dialect: Dialect,
    signature: &Signature,
) -> (Vec<Mention<'a>>, usize) {
    let mut mentions: Vec<Mention> = Vec::new();
    let mut tokens = scan(text, dialect, |word| signature.lookup(word).is_some()).peekable();
    while let Some(mention) = tokens.next() {
        if let Some(last) = mentions.last().filter(|_| mention.start >= fault) {
            let begins_line = text.source.text()[last.range().end..mention.start].contains('\n');
            let declares = mention.depth == 0 && tokens.peek().is_some_and(|next| next.text == ":");
            let is_apart = begins_line || mention.start == fault && mentions.len() > 2;
            if is_apart
                && (declares && mention.piece == Piece::Word || mention.piece == Piece::Keyword)
            {
                return (mentions, mention.start);
            }
        }
        mentions.push(mention);
        if mention.piece == Piece::FullStop && mention.start >= fault {
            let is_inside_a_name = tokens
                .peek()
                .is_some_and(|next| next.start == mention.start + 1 && next.piece == Piece::Word);
            if !is_inside_a_name {
                return (mentions, mention.start + 1);
            }
        }
    }
    (mentions, text.end)
}
