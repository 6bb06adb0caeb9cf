//! Concrete syntax as the rest of the program sees it: quotations to read, and terms to spell.

use std::fmt::Debug;
use std::ops::Range;

use super::grammar::Grammar;
use super::{ConstId, Name, Term};
use crate::diagnostic::Halt;
use crate::source::Span;

/// The marks that are printed round a quotation. Backticks are read as well.
pub const QUOTATION_MARKS: [char; 2] = ['‹', '›'];

/// Whether some text may hold a quotation.
pub fn may_quote(text: &str) -> bool {
    text.contains(['`', QUOTATION_MARKS[0]])
}

/// A grammar with its parser. That is made later in the pipeline, so a signature holds it as this.
pub trait Concrete: Send + Sync + Debug {
    fn grammar(&self) -> &Grammar;

    /// The term of a quotation, in which the variable `n` stands for hole `n`.
    fn read_quotation(&self, nonterminal: usize, text: &Span, holes: &[Hole])
    -> Result<Term, Halt>;

    /// The text of a term of this type, unless no production makes its root.
    fn spell(&self, term: &Term, ty: ConstId, manner: Manner<'_>) -> Option<Vec<Piece>>;
}

/// `$X` or `$(M)`: a term inside a quotation.
#[derive(Clone, Debug)]
pub struct Hole {
    pub range: Range<usize>,
    /// Its type, if its head shows that.
    pub ty: Option<ConstId>,
}

#[derive(Clone, Copy)]
pub struct Manner<'a> {
    /// After so many tokens the text is cut short. With no limit, it is sure to read back.
    pub most_tokens: Option<usize>,
    /// Whether a binder of this name would hide something that a hole may mention.
    pub is_taken: &'a dyn Fn(&str) -> bool,
}

#[derive(Clone, Debug)]
pub enum Piece {
    Keyword(Name),
    /// A name, a number or a string.
    Token(Name),
    /// A part that has no concrete syntax. It stands under the binders that were entered.
    Hole(Term),
    /// All the rest is left out.
    Cut,
    Space,
    Enter(Name),
    Leave,
}

/// A part of a `%notation`.
#[derive(Clone, Debug)]
pub enum Mixfix {
    Text(Name),
    /// By its position in the spine, where the implicit arguments count.
    Argument(usize),
}
