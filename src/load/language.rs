//! The directives of concrete syntax: a grammar, and the kinds of program that it reads.

use std::sync::Arc;

use super::statements::{constant, family};
use super::{Loaded, Loader, QueryText, elaborate_together};
use crate::diagnostic::{Diagnostic, Halt};
use crate::grammar::{Draft, Parser};
use crate::lf::concrete::Mixfix;
use crate::lf::{ConstId, Name, Signature, Term, VarId};
use crate::limits::Budget;
use crate::rules::{Question, Variables};
use crate::source::Span;
use crate::syntax::{Dialect, grammar as written};

/// Extensions that always mean a specification.
const RESERVED: &[&str] = &["lf", "elf", "quy", "thm", "cfg", "sls"];

#[derive(Clone, Debug, Default)]
pub struct Language {
    /// Of the grammar as it was last finished.
    pub parser: Option<Arc<Parser>>,
    draft: Option<Arc<Draft>>,
    /// The directives that reading a program depends on, as they were written.
    directives: im::Vector<Span>,
    formats: im::Vector<Arc<Format>>,
    /// `%message`: what to say when a static check fails for want of this judgment.
    pub(super) messages: im::HashMap<ConstId, Arc<str>>,
}

/// A `%program`.
#[derive(Debug)]
pub struct Format {
    pub extension: String,
    pub nonterminal: usize,
    /// The goals that a program must meet.
    pub(super) checks: Vec<Term>,
    /// The unknowns of the checks, and the program.
    pub(super) variables: Variables,
    pub(super) program: VarId,
    /// Those that a query may mention.
    pub(super) named: Vec<VarId>,
    /// The query that runs a program.
    pub start: QueryText,
}

impl Language {
    /// The latest `%program` that claims the extension of a file.
    pub fn format(&self, path: &std::path::Path) -> Option<&Arc<Format>> {
        let extension = path.extension()?.to_string_lossy();
        self.formats.iter().rev().find(|format| format.extension == extension.to_lowercase())
    }

    pub fn extensions(&self) -> impl Iterator<Item = &str> {
        self.formats.iter().map(|format| format.extension.as_str())
    }

    /// Mends the error for a program that was read as rules, since a bundled semantics that would
    /// have claimed it was not named before it.
    pub(super) fn mistaken_for_rules(&self, path: &std::path::Path, halt: Halt) -> Halt {
        let claim = format!("%program \".{}\"", path.extension().unwrap_or_default().display());
        let claims =
            |name: &&str| super::library::find(name).is_some_and(|text| text.contains(&claim));
        match (super::library::names().find(claims), &halt) {
            (Some(name), Halt::Error(error))
                if error.span.is_some() && self.format(path).is_none() =>
            {
                let path = path.display();
                let message = format!("`{path}` is a program of `{name}`, which is not loaded yet");
                Diagnostic::new(message)
                    .help(format!("name the rules first: `{name} {path}`"))
                    .into()
            }
            _ => halt,
        }
    }

    /// The judgments that the checks and the messages name.
    pub fn judgments(&self) -> Vec<ConstId> {
        let mut found: Vec<ConstId> = self.messages.keys().copied().collect();
        for check in self.formats.iter().flat_map(|format| &format.checks) {
            check.walk(|part, _| {
                found.extend(part.predicate());
                true
            });
        }
        found
    }

    /// A printed file, with the directives that let it run the same programs. They are left out if
    /// they would mean something else there, where each name is its latest declaration in `signature`.
    pub fn appended_to(&self, file: String, signature: &Signature) -> String {
        let Some(parser) = self.parser.as_ref().filter(|_| !self.formats.is_empty()) else {
            return file;
        };
        let actions = parser.grammar.productions.iter().filter_map(|it| it.action.as_ref());
        let mut is_hidden = false;
        for term in actions.chain(self.formats.iter().flat_map(|format| &format.checks)) {
            term.walk(|part, _| {
                is_hidden |= part
                    .predicate()
                    .is_some_and(|id| signature.lookup(&signature[id].name) != Some(id));
                true
            });
        }
        let directives: String =
            self.directives.iter().map(|it| format!("{}\n", it.text())).collect();
        let whole = format!("{file}\n{directives}");
        if !is_hidden && super::reload(&whole).is_some() { whole } else { file }
    }

    fn draft(&mut self) -> &mut Draft {
        let finished = self.parser.as_ref().map(|parser| (*parser.grammar).clone());
        let begin = || Arc::new(Draft::new(finished.unwrap_or_default()));
        Arc::make_mut(self.draft.get_or_insert_with(begin))
    }
}

impl Loaded {
    /// Checks the productions that were waiting, and makes the parser.
    pub(super) fn finish_grammar(&mut self, budget: &Budget) -> Result<(), Halt> {
        let Some(draft) = self.language.draft.take() else { return Ok(()) };
        let grammar = Arc::unwrap_or_clone(draft).finish(&self.signature, budget)?;
        let parser = Arc::new(Parser::new(Arc::new(grammar))?);
        self.signature.set_concrete(parser.clone());
        self.language.parser = Some(parser);
        Ok(())
    }
}

impl Loader<'_> {
    pub(super) fn grammar_directive(
        &mut self,
        directive: written::Directive,
        span: &Span,
    ) -> Result<(), Halt> {
        let Loaded { language, signature, .. } = &mut self.loaded;
        if !matches!(directive, written::Directive::Notation(_)) {
            language.directives.push_back(span.clone());
        }
        match directive {
            written::Directive::Token(token) => language.draft().token(&token, signature)?,
            written::Directive::Comment(comment) => language.draft().comment(comment),
            written::Directive::Syntax(syntax) => language.draft().syntax(syntax, signature)?,
            written::Directive::Notation(notation) => set_notation(signature, &notation)?,
            written::Directive::Message { name, text } => {
                language.messages.insert(family(signature, &name)?, text.into());
            }
            written::Directive::Program(program) => {
                self.loaded.finish_grammar(self.budget)?;
                let format = self.format(program)?;
                self.loaded.language.formats.push_back(Arc::new(format));
            }
        }
        Ok(())
    }

    fn format(&self, written: written::Program) -> Result<Format, Halt> {
        let written::Program { extension, variable, nonterminal: name, checks, start } = written;
        if RESERVED.contains(&extension.as_str()) || extension.contains(['.', '/']) {
            let message = format!("no program can have the extension `.{extension}`");
            return Err(Diagnostic::new(message).help("choose one word of its own").into());
        }
        let Loaded { language, signature, entries, .. } = &self.loaded;
        let grammar = language.parser.as_ref().map(|parser| &parser.grammar);
        let found = grammar
            .and_then(|it| it.nonterminal(name.text()).map(|at| (at, it.nonterminals[at].ty)));
        let (nonterminal, ty) = found.ok_or_else(|| {
            Diagnostic::new(format!("`{}` is no nonterminal", name.text()))
                .at(name.clone())
                .help("`%program` comes after the `%syntax` that it names")
        })?;
        let text = |span: &Span, prefers_trace| QueryText {
            span: span.clone(),
            dialect: Dialect::Lf,
            prefers_trace,
        };
        let (checks, start) =
            (Vec::from_iter(checks.iter().map(|it| text(it, false))), text(&start, true));
        let (mut variables, mut named, questions) = match checks.is_empty() {
            true => Default::default(),
            false => elaborate_together(&checks, signature, entries, self.budget)?,
        };
        let goals = questions.into_iter().zip(&checks).map(|(question, text)| match question {
            Question::Prove(goal) => Ok(goal),
            Question::Reach { .. } => {
                Err(Diagnostic::new("a static check is a judgment, and not a run")
                    .at(text.span.clone()))
            }
        });
        let (checks, ty) = (goals.collect::<Result<_, _>>()?, Term::constant(ty, []));
        let known = named.iter().copied().find(|&it| &*variables[it].name == variable.text());
        let program =
            known.unwrap_or_else(|| variables.add(Name::from(variable.text()), ty.clone()));
        named.extend(known.is_none().then_some(program));
        if variables[program].ty != ty {
            let message = format!(
                "the checks take `{}` for something else than a `{}`",
                variable.text(),
                name.text()
            );
            return Err(Diagnostic::new(message).at(variable).into());
        }
        let format = Format { extension, nonterminal, checks, variables, program, named, start };
        // With no entry yet, the start may speak of a machine that is still to be asked for.
        if !entries.is_empty() {
            format.query(&format.start, signature, entries, self.budget)?;
        }
        Ok(format)
    }
}

/// The number of arguments tells a judgment from a machine's proposition of the same name.
fn set_notation(signature: &mut Signature, notation: &written::Notation) -> Result<(), Diagnostic> {
    let written::Notation { name, parameters, parts } = notation;
    let latest = constant(signature, name)?;
    let takes = |id: ConstId| signature[id].arity() - signature[id].implicit;
    let id = signature
        .lookup_all(name.text())
        .find(|&id| takes(id) == parameters.len())
        .ok_or_else(|| {
            let message = format!(
                "`{}` takes {} arguments, not {}",
                name.text(),
                takes(latest),
                parameters.len()
            );
            Diagnostic::new(message).at(name.clone())
        })?;
    let parts = parts.iter().map(|part| match part {
        written::Symbol::Keyword(text) => Ok(Mixfix::Text(text.as_str().into())),
        written::Symbol::Named(word) => {
            match parameters.iter().position(|it| it.text() == word.text()) {
                Some(position) => Ok(Mixfix::Argument(signature[id].implicit + position)),
                None => Err(Diagnostic::new(format!("`{}` is no argument", word.text()))
                    .at(word.clone())
                    .help("text stands in quotation marks, with its spaces")),
            }
        }
    });
    let parts = parts.collect::<Result<_, _>>()?;
    signature.set_notation(id, parts);
    Ok(())
}
