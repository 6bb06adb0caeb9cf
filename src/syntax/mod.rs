//! From bytes to surface trees with spans.
//!
//! What a word means depends on the declarations before it, so a file is read one statement at a
//! time, against the signature so far. Reading takes time in step with the text, and no native
//! stack in step with its nesting.

mod decode;
pub mod grammar;
mod lexer;
mod lf;
mod operator;
mod outline;
mod scan;
mod sls;
mod stack;
mod statement;
#[cfg(test)]
mod tests;
mod tree;

pub use decode::{decode, normalize};
pub use lexer::abridged;
pub use lf::effects::Effect;
pub use lf::{directives, unquoted};
pub use outline::Outline;
pub use scan::{Mention, Piece, scan};
pub use statement::{Moded, Operationalize, SlsDirective, Statement, Translation};
pub use tree::{Binder, Declared, Expr, ExprKind, Question, Quotation, Traces};

use crate::diagnostic::Diagnostic;
use crate::lf::{Modality, Signature};
pub use crate::source::Dialect;
use crate::source::Span;
use lexer::{Kind, Lexer};

/// The spellings of `~>*` and `~>!`, those of typeset papers too.
const REACHES: &[&str] = &["~>*", "⇝*", "⇝∗", "↝*", "↝∗", "~>!", "⇝!", "↝!"];

/// The start of a query, and its goal if it has an arrow.
type Sides = (Expr, Option<(Traces, Expr)>);

/// Reads the statements of a file, or a query.
#[derive(Clone)]
pub struct Reader<'a> {
    lexer: Lexer<'a>,
    dialect: Dialect,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a Span, dialect: Dialect) -> Reader<'a> {
        Reader { lexer: Lexer::new(text, dialect), dialect }
    }

    /// The next statement with its place.
    pub fn statement(
        &mut self,
        signature: &Signature,
    ) -> Result<Option<(Statement, Span)>, Diagnostic> {
        let first = self.lexer.peek();
        let statement = match (first.kind, self.dialect) {
            (Kind::End, _) => return Ok(None),
            (_, Dialect::Lf) => self.lf_statement(signature),
            (_, Dialect::Sls) => self.sls_statement(signature),
        };
        let statement =
            statement.map_err(|error| self.lexer.broken_name(first).unwrap_or(error))?;
        self.lexer.symbol('.')?;
        Ok(Some((statement, self.since(first.start))))
    }

    /// Reads the whole text as `START ~>* GOAL`, or as one term. It may end in a full stop.
    pub fn query(mut self, signature: &Signature) -> Result<Sides, Diagnostic> {
        let sides = self.sides(signature)?;
        self.lexer.take_if(".");
        self.lexer.expect(Kind::End, "the end of the query")?;
        Ok(sides)
    }

    /// The sides of a query, which may have one pair of brackets round both.
    fn sides(&mut self, signature: &Signature) -> Result<Sides, Diagnostic> {
        let mut bracketed = self.clone();
        self.bare_sides(signature).or_else(|error| {
            let retry = bracketed.lexer.take_if("(").then(|| bracketed.bare_sides(signature));
            match retry {
                Some(Ok(sides @ (_, Some(_)))) if bracketed.lexer.take_if(")") => {
                    *self = bracketed;
                    Ok(sides)
                }
                _ => Err(error),
            }
        })
    }

    fn bare_sides(&mut self, signature: &Signature) -> Result<Sides, Diagnostic> {
        let side = |reader: &mut Reader<'_>| match reader.dialect {
            Dialect::Lf => reader.lf_term(signature),
            Dialect::Sls => reader.sls_query_side(signature),
        };
        let start = side(self)?;
        let Some(arrow) = REACHES.iter().find(|spelling| self.lexer.take_if(spelling)) else {
            return Ok((start, None));
        };
        let traces = if arrow.ends_with('!') { Traces::Every } else { Traces::Some };
        Ok((start, Some((traces, side(self)?))))
    }

    /// `judgment ~> eval retn`
    fn operationalize(&mut self) -> Result<Operationalize, Diagnostic> {
        let judgment = self.lexer.word("the name of a judgment")?;
        if !["~>", "⇝", "↝"].iter().any(|arrow| self.lexer.take_if(arrow)) {
            let help = format!("write `{} ~> eval retn`", judgment.text());
            return Err(self.lexer.unexpected("`~>`").help(help));
        }
        let eval = self.lexer.word("a name for the proposition that takes the inputs")?;
        let retn = self.lexer.word("a name for the proposition that takes the outputs")?;
        Ok(Operationalize { judgment, eval, retn })
    }

    /// The text from `start` to the end of the last token that was taken.
    fn since(&self, start: usize) -> Span {
        self.lexer.span(start..self.lexer.taken)
    }

    /// The error for a term that ends, or is cut off, while `bracket` is open.
    fn unclosed(&mut self, bracket: Span, closer: char) -> Diagnostic {
        let next = self.lexer.peek();
        let (text, opener) = (self.lexer.text(next), bracket.text().chars().next().unwrap_or('('));
        match next.kind {
            Kind::Symbol('.') | Kind::Keyword | Kind::End if closer != '.' => {
                let line = self.lexer.span(next.range()).line();
                let help = format!("add the `{closer}`; the term ends on line {line}");
                Diagnostic::new(format!("this `{opener}` is never closed")).at(bracket).help(help)
            }
            _ if REACHES.contains(&text) => self.lexer.unexpected(&format!("`{closer}`")).help(
                format!("`{text}` stands only between the sides of a query; a premise uses `>->`"),
            ),
            _ => self.lexer.unexpected(&format!("`{closer}`")),
        }
    }
}

/// The error for a declaration that runs on into the one that `name` begins.
fn missing_full_stop(name: Span) -> Diagnostic {
    Diagnostic::new(format!("a full stop is missing before the declaration of `{}`", name.text()))
        .at(name)
        .help("end the previous declaration with `.`")
}

/// The second word of `prop ord` and its kin.
fn modality(word: &str) -> Option<Modality> {
    match word {
        "ord" => Some(Modality::Ordered),
        "lin" => Some(Modality::Linear),
        "aff" => Some(Modality::Affine),
        "pers" => Some(Modality::Persistent),
        _ => None,
    }
}

/// The candidate that a misspelt name most likely stands for.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // Comparing takes time in the square of the length, and nobody types more than this.
    if name.len() > 200 {
        return None;
    }
    let most_edits = name.chars().count().div_ceil(3).min(3);
    let similar =
        candidates.filter(|candidate| candidate.len().abs_diff(name.len()) <= 4 * most_edits);
    let scored = similar.map(|candidate| (strsim::osa_distance(name, candidate), candidate));
    let nearest = scored.filter(|&(edits, _)| edits <= most_edits).min_by_key(|&(edits, _)| edits);
    nearest.map(|(_, candidate)| candidate)
}
