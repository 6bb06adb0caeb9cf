//! Tokens, read a batch at a time by the pest grammars.
//!
//! Every text is a sequence of tokens, so a fault is reported only when the parser reaches it.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use pest::Parser;

use super::Dialect;
use super::decode::UNDECODED;
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// Converting a numeral takes time in the square of its length.
const MAX_WORD_BYTES: usize = 1_000_000;
/// The characters of a text that a message quotes.
const LONGEST_QUOTE: usize = 60;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/blank.pest"]
#[grammar = "syntax/lf/tokens.pest"]
#[grammar = "syntax/sls/tokens.pest"]
struct Grammar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    /// `%word` or `#word`
    Keyword,
    /// With its quotation marks.
    Quoted,
    /// A character that stands alone.
    Symbol(char),
    Stray,
    UnclosedComment,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

impl Token {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    source: &'a Arc<Source>,
    dialect: Dialect,
    unread: Range<usize>,
    ahead: VecDeque<Token>,
    /// Where the last token that was taken ends.
    pub taken: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(span: &'a Span, dialect: Dialect) -> Lexer<'a> {
        let Span { source, start, end } = span;
        Lexer { source, dialect, unread: *start..*end, ahead: VecDeque::new(), taken: *start }
    }

    pub fn text(&self, token: Token) -> &'a str {
        &self.source.text()[token.range()]
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.source, range)
    }

    pub fn peek(&mut self) -> Token {
        self.peek_at(0)
    }

    pub fn peek_at(&mut self, distance: usize) -> Token {
        while self.ahead.len() <= distance && !self.unread.is_empty() {
            self.read_batch();
        }
        let end = self.ahead.back().map_or(self.taken, |last| last.end);
        self.ahead.get(distance).copied().unwrap_or(Token { kind: Kind::End, start: end, end })
    }

    /// Takes the next token, unless it is one that no statement can hold.
    pub fn take(&mut self) -> Result<Token, Diagnostic> {
        let token = self.peek();
        if let Some(fault) = self.fault(token) {
            return Err(fault);
        }
        self.ahead.pop_front();
        self.taken = token.end;
        Ok(token)
    }

    /// Takes the next token if it is this word or symbol.
    pub fn take_if(&mut self, spelling: &str) -> bool {
        let token = self.peek();
        self.text(token) == spelling && self.take().is_ok()
    }

    /// Takes a token of this kind. `wanted` says what it stands for.
    pub fn expect(&mut self, kind: Kind, wanted: &str) -> Result<Span, Diagnostic> {
        let token = self.peek();
        if token.kind != kind {
            return Err(self.unexpected(wanted));
        }
        self.take()?;
        Ok(self.span(token.range()))
    }

    pub fn word(&mut self, wanted: &str) -> Result<Span, Diagnostic> {
        self.expect(Kind::Word, wanted)
    }

    pub fn symbol(&mut self, symbol: char) -> Result<(), Diagnostic> {
        if self.peek().kind == Kind::Symbol(symbol) {
            return self.take().map(drop);
        }
        let error = self.unexpected(&format!("`{symbol}`"));
        Err(match (symbol, &error.help) {
            ('.', None) => error.help("a full stop ends every declaration and directive"),
            _ => error,
        })
    }

    /// Takes the words up to the next token that is none.
    pub fn words(&mut self) -> Result<Vec<Span>, Diagnostic> {
        let mut words = Vec::new();
        while self.peek().kind == Kind::Word {
            words.push(self.word("a name")?);
        }
        Ok(words)
    }

    /// Takes the tokens before the next full stop or directive, or the colon of a declaration.
    pub fn skip_statement(&mut self) -> Result<(), Diagnostic> {
        let mut depth = 0usize;
        loop {
            match self.peek().kind {
                Kind::Symbol('.') | Kind::Keyword | Kind::End => return Ok(()),
                Kind::Symbol(':') if depth == 0 => return Ok(()),
                Kind::Symbol('(' | '[' | '{') => depth += 1,
                Kind::Symbol(')' | ']' | '}') => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.take()?;
        }
    }

    /// The text from an offset to the end of what is being read.
    pub fn rest_from(&self, offset: usize) -> Span {
        self.span(offset..self.unread.end)
    }

    /// Takes the text up to an offset, whatever tokens it seemed to hold.
    pub fn skip_to(&mut self, offset: usize) {
        self.ahead.clear();
        (self.unread.start, self.taken) = (offset, offset);
    }

    /// Cuts the next word up: each of `parts` becomes a token of this kind, with words between.
    pub fn split_word(&mut self, parts: &[Range<usize>], kind: Kind) {
        let Some(word) = self.ahead.pop_front() else { return };
        let mut end = word.end;
        let mut push = |kind, start| {
            if start < end {
                self.ahead.push_front(Token { kind, start, end });
            }
            end = start;
        };
        for part in parts.iter().rev() {
            push(Kind::Word, word.start + part.end);
            push(kind, word.start + part.start);
        }
        push(Kind::Word, word.start);
    }

    /// Whether only white space precedes the token on its line.
    pub fn begins_line(&self, token: Token) -> bool {
        let before = self.source.text()[..token.start].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with('\n')
    }

    /// The error for a declaration that begins at `first` with what was meant as a name, such as
    /// `:=`, but is several tokens.
    pub fn broken_name(&self, first: Token) -> Option<Diagnostic> {
        let mut pieces = self.source.text()[first.start..].split_whitespace();
        let (name, next) = (pieces.next()?, pieces.next()?);
        let at = if first.kind == Kind::Word { first.end - first.start } else { 0 };
        let reserved = name.get(at..)?.chars().next().filter(char::is_ascii_punctuation)?;
        (next == ":" && first.kind != Kind::Keyword).then(|| {
            let message =
                format!("`{}` cannot be a name, since it holds `{reserved}`", abridged(name));
            let help = match self.dialect {
                Dialect::Lf => "choose a name with none of `: . ( ) [ ] { } % \"`",
                Dialect::Sls => "choose a name with none of `: . ( ) [ ] { } \\ ! @ $ ; # \"`",
            };
            Diagnostic::new(message).at(self.span(first.start..first.start + name.len())).help(help)
        })
    }

    /// The error for a next token that is not the `wanted` one.
    pub fn unexpected(&mut self, wanted: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "the end of the text".to_owned(),
            _ => format!("`{}`", abridged(self.text(token))),
        };
        let message = format!("expected {wanted}, but found {found}");
        self.fault(token).unwrap_or_else(|| Diagnostic::new(message).at(self.span(token.range())))
    }

    fn fault(&self, token: Token) -> Option<Diagnostic> {
        let text = self.text(token);
        if let Some(at) =
            (!text.is_ascii()).then(|| text.find(UNDECODED)).flatten().map(|at| token.start + at)
        {
            let error = Diagnostic::new("this character is not UTF-8, and its encoding is unknown");
            let error = error.help("save the file as UTF-8; only comments may use a code page");
            return Some(error.at(self.span(at..at + UNDECODED.len_utf8())));
        }
        let error = match (token.kind, text) {
            (Kind::UnclosedComment, _) => Diagnostic::new("this comment is never closed")
                .help(if text == "%{" { "end it with `}%`" } else { "end it with `|#`" }),
            (Kind::Stray, "\"" | "“") => Diagnostic::new("this string is never closed")
                .help("end it with `\"` on the same line"),
            (Kind::Stray, "%") => Diagnostic::new("this `%` begins no comment and no directive")
                .help("for a comment, put a space after it"),
            (Kind::Stray, _) => {
                Diagnostic::new(format!("`{}` is a control character", text.escape_unicode()))
                    .help("delete it")
            }
            (Kind::Word, _) if text.len() > MAX_WORD_BYTES => {
                Diagnostic::new(format!("this name or number has more than {MAX_WORD_BYTES} bytes"))
            }
            _ => return None,
        };
        Some(error.at(self.span(token.range())))
    }

    /// The tokens that `rule` finds in the unread text, as the grammar's rules and their places.
    fn parse(&self, rule: Rule) -> impl Iterator<Item = (Rule, Range<usize>)> + use<'a> {
        let offset = self.unread.start;
        let pairs = Grammar::parse(rule, &self.source.text()[self.unread.clone()]);
        pairs.into_iter().flatten().map(move |pair| {
            (pair.as_rule(), offset + pair.as_span().start()..offset + pair.as_span().end())
        })
    }

    fn read_batch(&mut self) {
        let batch = if self.dialect == Dialect::Lf { Rule::lf_batch } else { Rule::sls_batch };
        let mut is_last = true;
        for (rule, Range { start, end }) in self.parse(batch) {
            (self.unread.start, is_last) = (end, false);
            let kind = match rule {
                Rule::lf_word | Rule::sls_word => Kind::Word,
                Rule::lf_keyword | Rule::sls_keyword => Kind::Keyword,
                Rule::lf_string | Rule::sls_string => Kind::Quoted,
                Rule::punctuation | Rule::sls_sigil => {
                    Kind::Symbol(self.source.text().as_bytes()[start].into())
                }
                Rule::stray => Kind::Stray,
                Rule::comment_open if self.skip_block_comment() => continue,
                Rule::comment_open | Rule::unclosed_comment => Kind::UnclosedComment,
                _ => {
                    is_last = rule == Rule::end_of_file;
                    continue;
                }
            };
            is_last = kind == Kind::UnclosedComment;
            self.ahead.push_back(Token { kind, start, end });
        }
        if is_last {
            self.unread.start = self.unread.end;
        }
    }

    /// Reads on from just after a `%{`, and tells whether its `}%` was found.
    fn skip_block_comment(&mut self) -> bool {
        let mut depth = 1usize;
        while let Some((delimiter, place)) = self.parse(Rule::comment_part).last() {
            self.unread.start = place.end;
            depth = if delimiter == Rule::comment_open { depth + 1 } else { depth - 1 };
            if depth == 0 {
                return true;
            }
        }
        false
    }
}

/// The beginning of a text that may be too long to quote.
pub fn abridged(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}
