//! What each word of a statement stands for.
//!
//! Words are resolved from tokens, against the signature as it was at their statement. So a
//! statement that does not load, or a directive of any kind, is served like any other.

use std::path::Path;
use std::sync::Arc;

use lsp_types::Position;

use super::analysis::Analysis;
use super::text;
use crate::lf::{Class, ConstId, Signature};
use crate::load::{Directive, Disk, Files, Passage, Survey};
use crate::source::{Source, Span};
use crate::syntax::{Mention, Piece, scan};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbol<'a> {
    Constant(ConstId),
    /// A free variable of its statement.
    Variable(&'a str),
    /// A variable whose binder has its name at this offset.
    Bound(usize),
}

#[derive(Clone, Copy)]
pub struct Occurrence<'a> {
    pub mention: Mention<'a>,
    pub symbol: Option<Symbol<'a>>,
    /// Whether the symbol is declared or bound here.
    pub declares: bool,
}

/// One file, as part of what some document loads.
pub struct View<'a> {
    pub analysis: &'a Analysis,
    pub source: &'a Arc<Source>,
    /// The file's statements, in order.
    pub passages: Vec<&'a Passage>,
}

/// The word at a cursor.
pub struct Found<'a> {
    pub passage: &'a Passage,
    pub mention: Mention<'a>,
    pub symbol: Symbol<'a>,
}

impl<'a> View<'a> {
    pub fn new(analysis: &'a Analysis, file: &Path, source: &'a Arc<Source>) -> View<'a> {
        let mut names = analysis.survey.loaded.sources.iter().map(|it| it.name());
        let name =
            names.find(|name| *name == source.name() || Disk.identity(Path::new(name)) == file);
        let passages = analysis.survey.findings.passages.iter();
        let passages = passages.filter(|it| Some(it.span.source.name()) == name).collect();
        View { analysis, source, passages }
    }

    pub fn signature(&self) -> &'a Signature {
        &self.analysis.survey.loaded.signature
    }

    /// The file's `%query`, `%expect` and `%property` directives.
    pub fn tests(&self) -> impl Iterator<Item = &'a Directive> + use<'a> {
        let name = self.passages.first().map(|&passage| passage.span.source.name());
        self.analysis
            .survey
            .loaded
            .directives
            .iter()
            .filter(move |it| Some(it.span.source.name()) == name)
    }

    /// The last statement that begins at the offset or before it.
    pub fn passage_before(&self, offset: usize) -> Option<&'a Passage> {
        let count = self.passages.partition_point(|passage| passage.span.start <= offset);
        Some(self.passages[count.checked_sub(1)?])
    }

    /// A cursor just after a word is on it too.
    pub fn symbol_at(&self, position: Position) -> Option<Found<'a>> {
        let offset = text::offset(self.source, position);
        let passage = self.passage_before(offset)?;
        let mut words = occurrences(self.signature(), passage).into_iter().rev();
        let found = words.find(|it| {
            it.symbol.is_some() && (it.mention.start..=it.mention.range().end).contains(&offset)
        })?;
        Some(Found { passage, mention: found.mention, symbol: found.symbol? })
    }
}

/// Every token of a statement, with its meaning.
pub fn occurrences<'a>(signature: &Signature, passage: &'a Passage) -> Vec<Occurrence<'a>> {
    let is_declared =
        |word: &str| signature.lookup_all(word).any(|id| id.index() < passage.declared.end);
    let mentions = Vec::from_iter(scan(&passage.span, passage.dialect, is_declared));
    let keyword = mentions.first().filter(|it| it.piece == Piece::Keyword).map_or("", |it| it.text);
    let is_test = ["%query", "%expect", "%property"].contains(&keyword);
    // A machine's predicate may have the name of its judgment.
    let is_about_states = mentions.iter().any(|it| {
        ["~>", ">->", "->>", "⇝", "↣", "⊸", "-o"].iter().any(|arrow| it.text.starts_with(arrow))
    });
    let find = |name: &str, ids: std::ops::Range<usize>, wants_predicate: bool| {
        let all = || signature.lookup_all(name).filter(|id| ids.contains(&id.index()));
        let is_predicate = |id: ConstId| matches!(signature[id].class(), Class::Predicate(_));
        all().find(|&id| is_predicate(id) == wants_predicate).or_else(|| all().next())
    };
    let resolve = |(at, mention): (usize, &Mention<'a>)| {
        let (symbol, declares) = match mention.piece {
            Piece::Binder => (Some(Symbol::Bound(mention.start)), true),
            Piece::Bound(binder) => (Some(Symbol::Bound(binder)), false),
            Piece::Word if is_name(keyword, at, mentions.len()) => {
                let is_named = (at == 0 || mentions[at - 1].piece == Piece::Keyword)
                    && mentions
                        .get(at + 1)
                        .is_some_and(|next| [":", "=", "."].contains(&next.text));
                let is_new = is_named || keyword == "%operationalize" && at > 1;
                let own = find(mention.text, passage.declared.clone(), false);
                let visible = if keyword == "#mode" { usize::MAX } else { passage.declared.start };
                let earlier =
                    find(mention.text, 0..visible, is_about_states && keyword != "%operationalize");
                match (own, earlier) {
                    (Some(id), _) if is_new || earlier.is_none() => {
                        (Some(Symbol::Constant(id)), true)
                    }
                    _ if at == 0 => (None, true),
                    (_, Some(id)) => (Some(Symbol::Constant(id)), false),
                    _ if mention.is_capital() && mention.text != "_"
                        || is_test && is_letter(mention.text) =>
                    {
                        (Some(Symbol::Variable(mention.text)), false)
                    }
                    _ => (None, false),
                }
            }
            _ => (None, false),
        };
        Occurrence { mention: *mention, symbol, declares }
    };
    mentions.iter().enumerate().map(resolve).collect()
}

/// False for the words that a directive has a meaning of its own for, such as `left` and `stuck`.
fn is_name(keyword: &str, position: usize, tokens: usize) -> bool {
    match keyword {
        "%use" | "%include" => false,
        "%infix" | "%prefix" | "%postfix" => position + 2 >= tokens,
        "%name" | "#mode" => position == 1,
        "%expect" | "%property" | "%role" => position > 1,
        "%query" => position > 2,
        _ => true,
    }
}

/// In a query, a letter with digits or primes is an unknown.
fn is_letter(word: &str) -> bool {
    let mut letters = word.trim_end_matches(|c: char| c.is_numeric() || c == '\'').chars();
    letters.next().is_some_and(char::is_alphabetic) && letters.next().is_none()
}

/// The statement that declares a constant, and the name there if it is written. A built-in has none.
pub fn declaration(survey: &Survey, id: ConstId) -> Option<(&Passage, Option<Span>)> {
    let passage = survey.findings.passages.iter().find(|it| it.declared.contains(&id.index()))?;
    let mut words = occurrences(&survey.loaded.signature, passage).into_iter();
    let name = words.find(|it| it.symbol == Some(Symbol::Constant(id)));
    Some((passage, name.map(|it| Span::new(&passage.span.source, it.mention.range()))))
}

/// The places of a symbol in one statement.
pub fn places_in(signature: &Signature, passage: &Passage, symbol: Symbol) -> Vec<Span> {
    let same = occurrences(signature, passage).into_iter().filter(|it| it.symbol == Some(symbol));
    same.map(|it| Span::new(&passage.span.source, it.mention.range())).collect()
}
