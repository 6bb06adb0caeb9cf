//! Reads text in a language that a specification defines.
//!
//! `declare` turns directives into a [`Grammar`]. A [`Parser`] is that grammar's LR(1) automaton
//! (`rules`, `automaton`) with its scanners. It reads text to a tree (`parse`), and the tree to a
//! term (`build`), in time and memory that grow in step with the text. `spell` goes the other way.
//! `places` finds out where in the text a run or a proof has got to.

mod automaton;
mod build;
mod declare;
mod holes;
mod parse;
mod places;
mod rules;
mod scanner;
mod spell;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::{Arc, OnceLock};

use self::automaton::Automaton;
pub use self::declare::Draft;
pub use self::places::{Places, Purpose};
use self::scanner::Scanner;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::concrete::{Concrete, Hole, Manner, Piece};
use crate::lf::grammar::Grammar;
use crate::lf::{ConstId, Term};
use crate::source::Span;

/// A grammar that is known to be unambiguous, ready to read any of its nonterminals.
pub struct Parser {
    pub grammar: Arc<Grammar>,
    automaton: Automaton,
    index: spell::Index,
    /// By nonterminal, since only the keywords that a phrase can hold are reserved in it.
    scanners: Vec<OnceLock<Result<Scanner, Diagnostic>>>,
}

impl Parser {
    pub fn new(grammar: Arc<Grammar>) -> Result<Parser, Halt> {
        let automaton = Automaton::new(&grammar)?;
        let scanners = grammar.nonterminals.iter().map(|_| OnceLock::new()).collect();
        Ok(Parser { index: spell::Index::new(&grammar), grammar, automaton, scanners })
    }

    /// The closed term that `text` stands for. With `places`, its nodes carry their places.
    pub fn read(
        &self,
        nonterminal: usize,
        text: &Span,
        places: Option<&Places>,
    ) -> Result<Term, Halt> {
        let tree = parse::parse(self, nonterminal, text, &[])?;
        build::term(self, &tree, text, places)
    }

    /// The token that begins at an offset of a text that was read as this nonterminal.
    pub fn token_at(&self, nonterminal: usize, text: &Span, offset: usize) -> Span {
        let rest = Span::new(&text.source, offset.min(text.end)..text.end);
        let first = self.scanner(nonterminal).ok().and_then(|it| it.tokens(&rest, &[]).take().ok());
        Span::new(&text.source, first.map_or(rest.start..rest.start, |token| token.range()))
    }

    /// Whether some text is one such token and no more.
    fn is_token(&self, nonterminal: usize, terminal: usize, text: &str) -> bool {
        self.scanner(nonterminal).is_ok_and(|scanner| scanner.whole(text) == Some(terminal))
    }

    fn scanner(&self, nonterminal: usize) -> Result<&Scanner, Diagnostic> {
        let make = || Scanner::new(&self.grammar, nonterminal);
        self.scanners[nonterminal].get_or_init(make).as_ref().map_err(Diagnostic::clone)
    }
}

impl Concrete for Parser {
    fn grammar(&self) -> &Grammar {
        &self.grammar
    }

    fn read_quotation(
        &self,
        nonterminal: usize,
        text: &Span,
        holes: &[Hole],
    ) -> Result<Term, Halt> {
        build::term(self, &parse::parse(self, nonterminal, text, holes)?, text, None)
    }

    fn spell(&self, term: &Term, ty: ConstId, manner: Manner<'_>) -> Option<Vec<Piece>> {
        spell::spell(self, term, ty, manner)
    }
}

impl fmt::Debug for Parser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parser").finish_non_exhaustive()
    }
}
