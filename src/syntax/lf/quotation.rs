//! Quotations, `‹1 + $X›`: finds where one ends, and reads its holes.
//!
//! The text itself is read later, when the type that it must have is known.

use std::sync::OnceLock;

use crate::diagnostic::Diagnostic;
use crate::lf::Signature;
use crate::lf::concrete::QUOTATION_MARKS;
use crate::limits::deeper;
use crate::syntax::{Expr, ExprKind, Quotation, Reader};

/// The mark that ends a quotation, if the word begins one.
pub(in crate::syntax) fn closer(word: &str) -> Option<char> {
    let first = word.chars().next()?;
    (first == '`').then_some('`').or((first == QUOTATION_MARKS[0]).then_some(QUOTATION_MARKS[1]))
}

impl Reader<'_> {
    /// Reads the quotation that the next token begins.
    pub(super) fn quotation(
        &mut self,
        closer: char,
        signature: &Signature,
    ) -> Result<Expr, Diagnostic> {
        let opener = self.lexer.peek().start;
        let start = opener + closer.len_utf8();
        let rest = self.lexer.rest_from(start);
        let (mut offset, mut holes) = (start, Vec::new());
        let end = loop {
            let ahead = &rest.text()[offset - start..];
            let Some(distance) = ahead.find([closer, '$']) else {
                let error = Diagnostic::new("this quotation is never closed");
                return Err(error
                    .at(self.lexer.span(opener..start))
                    .help(format!("end it with {closer}")));
            };
            let (mark, after) = (offset + distance, &ahead[distance..]);
            let Some(after) = after.strip_prefix('$') else { break mark };
            let is_letter = |c: char| c.is_alphanumeric() || c == '_' || c == '\'';
            let name = &after[..after.find(|c| !is_letter(c)).unwrap_or(after.len())];
            offset = mark + 1;
            let hole = if after.starts_with('(') {
                let inside = self.lexer.rest_from(mark + 2);
                let mut reader = Reader::new(&inside, self.dialect);
                let term = deeper(|| reader.lf_term(signature))?;
                reader.lexer.symbol(')')?;
                offset = reader.lexer.taken;
                term
            } else if name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
                offset += name.len();
                let kind = if name == "_" { ExprKind::Hole } else { ExprKind::Name(name.into()) };
                Expr::new(kind, self.lexer.span(mark + 1..offset))
            } else {
                continue;
            };
            holes.push((mark..offset, hole));
        };
        self.lexer.skip_to(end + closer.len_utf8());
        let quotation =
            Quotation { text: self.lexer.span(start..end), holes, meaning: OnceLock::new() };
        Ok(Expr::new(ExprKind::Quotation(quotation.into()), self.since(opener)))
    }
}
