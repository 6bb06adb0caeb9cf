//! How far a text that arrives line by line has got, as the lexer sees it.
//!
//! Only a block comment spans lines, so each line is read once, or twice if it is in a comment.

use std::ops::Range;

use super::lexer::{Kind, Lexer};
use super::{Dialect, REACHES};
use crate::source::{Source, Span};

/// After one of these and a name, a full stop begins the body of a binder.
const BINDERS: &[&str] = &["λ", "\\", "All", "Pi", "Exists"];

/// The shape of the tokens so far.
#[derive(Default)]
pub struct Outline {
    /// From the first token to the last.
    tokens: Option<Range<usize>>,
    count: usize,
    is_statement: bool,
    open_brackets: isize,
    /// How many more tokens may come before a full stop that belongs to a binder.
    binder_reach: Option<u8>,
    ending: Ending,
    /// The bytes before this are accounted for.
    read: usize,
    /// The length of the text at the last reading, if it ended inside a comment.
    in_comment: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Ending {
    #[default]
    Term,
    FullStop,
    /// An operator or a binder, which needs more.
    Unfinished,
}

impl Outline {
    pub fn of(text: &str, dialect: Dialect) -> Outline {
        let mut outline = Outline::default();
        outline.read(text, dialect);
        outline
    }

    /// Reads on in a text that is the last one with more lines.
    pub fn read(&mut self, text: &str, dialect: Dialect) {
        if let Some(seen) = &mut self.in_comment {
            let added = &text[std::mem::replace(seen, text.len())..];
            if !added.contains("}%") && !added.contains("|#") {
                return;
            }
        }
        let offset = std::mem::replace(&mut self.read, text.len());
        let source = Source::new("", &text[offset..]);
        let whole = Span::new(&source, 0..text.len() - offset);
        let mut lexer = Lexer::new(&whole, dialect);
        self.in_comment = None;
        for distance in 0.. {
            let token = lexer.peek_at(distance);
            match token.kind {
                Kind::End => break,
                Kind::UnclosedComment => {
                    (self.read, self.in_comment) = (offset + token.start, Some(text.len()))
                }
                kind => self.add(kind, lexer.text(token), offset + token.start),
            }
        }
    }

    fn add(&mut self, kind: Kind, text: &str, start: usize) {
        let first = self.tokens.as_ref().map_or(start, |tokens| tokens.start);
        self.tokens = Some(first..start + text.len());
        self.count += 1;
        self.is_statement |= match self.count {
            1 => kind == Kind::Keyword,
            2 => self.open_brackets == 0 && [":", "="].contains(&text),
            _ => false,
        };
        match kind {
            Kind::Symbol('(' | '[' | '{') => self.open_brackets += 1,
            Kind::Symbol(')' | ']' | '}') => self.open_brackets -= 1,
            _ => {}
        }
        self.ending = match text {
            "." if self.binder_reach == Some(0) => Ending::Unfinished,
            "." => Ending::FullStop,
            _ if ["*", "•"].contains(&text) || REACHES.contains(&text) => Ending::Unfinished,
            _ => Ending::Term,
        };
        self.binder_reach = match text {
            _ if BINDERS.contains(&text) => Some(1),
            _ if text.starts_with('λ') => Some(0),
            _ => self.binder_reach.and_then(|reach| reach.checked_sub(1)),
        };
    }

    /// The text without the comments around it. `None` if there is nothing else.
    pub fn tokens(&self) -> Option<Range<usize>> {
        self.tokens.clone()
    }

    /// Whether it begins as a directive does, or as `name :` or `name =`.
    pub fn is_statement(&self) -> bool {
        self.is_statement
    }

    pub fn is_in_comment(&self) -> bool {
        self.in_comment.is_some()
    }

    /// A statement ends at its full stop, and a query as soon as it can.
    pub fn is_complete(&self) -> bool {
        let is_whole = match self.ending {
            Ending::FullStop => true,
            Ending::Term => self.count > 0 && !self.is_statement && self.open_brackets <= 0,
            Ending::Unfinished => false,
        };
        is_whole && !self.is_in_comment()
    }
}
