//! The tokens of a text with the scopes of their binders, found without parsing it.
//!
//! It serves what must cope with text that does not parse: going on after an error, and an editor.
//! Invariant: on a statement that parses, a name is bound here exactly if the parser binds it.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Dialect;
use super::lexer::{Kind, Lexer, Token};
use super::lf::{quotation, words};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece {
    /// `%word` or `#word`
    Keyword,
    /// A string, or a stretch of a quotation up to its next hole.
    Quoted,
    Symbol,
    /// The full stop that ends a statement.
    FullStop,
    /// The name that a binder introduces.
    Binder,
    /// A bound variable, with the offset of its binder's name.
    Bound(usize),
    /// Any other word.
    Word,
}

#[derive(Clone, Copy, Debug)]
pub struct Mention<'a> {
    pub piece: Piece,
    pub text: &'a str,
    pub start: usize,
    /// The number of brackets that are open round it.
    pub depth: usize,
}

impl Mention<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// Whether it would be a variable if nothing declared it.
    pub fn is_capital(&self) -> bool {
        self.piece == Piece::Word && words::is_variable(self.text)
    }
}

/// An open bracket, or a binder such as `λx:A.` up to its full stop.
struct Group<'a> {
    closer: char,
    /// How many variables were in scope when it opened.
    outer: usize,
    awaits_name: bool,
    /// What comes into scope when it closes.
    binds: Option<(&'a str, usize)>,
    /// If it is a hole in a quotation, the mark that ends that.
    quotation: Option<char>,
}

struct Scanner<'a, Declared> {
    lexer: Lexer<'a>,
    dialect: Dialect,
    is_declared: Declared,
    /// How many of the lexer's tokens were read.
    read: usize,
    /// The rest of a word that was cut up.
    parts: VecDeque<Token>,
    /// The mark that ends the quotation whose hole comes next, or is being left.
    quotation: Option<char>,
    groups: Vec<Group<'a>>,
    in_scope: Vec<&'a str>,
    binders: FxHashMap<&'a str, Vec<usize>>,
}

/// The tokens of a text, read as they are asked for. A declared word is never cut up.
pub fn scan<'a>(
    text: &'a Span,
    dialect: Dialect,
    is_declared: impl Fn(&str) -> bool,
) -> impl Iterator<Item = Mention<'a>> {
    let (lexer, (parts, groups, in_scope, binders)) =
        (Lexer::new(text, dialect), Default::default());
    let mut scanner = Scanner {
        lexer,
        dialect,
        is_declared,
        read: 0,
        parts,
        quotation: None,
        groups,
        in_scope,
        binders,
    };
    std::iter::from_fn(move || scanner.next())
}

impl<'a, Declared: Fn(&str) -> bool> Scanner<'a, Declared> {
    fn peek(&mut self, distance: usize) -> Token {
        match self.parts.get(distance) {
            Some(&part) => part,
            None => self.lexer.peek_at(self.read + distance - self.parts.len()),
        }
    }

    fn next(&mut self) -> Option<Mention<'a>> {
        let token = self.token();
        let (text, outside) = (self.lexer.text(token), self.groups.len());
        let piece = match token.kind {
            Kind::End => return None,
            Kind::Word => self.word(text, token.start),
            Kind::Quoted => Piece::Quoted,
            Kind::Keyword => {
                self.leave(0);
                Piece::Keyword
            }
            Kind::Symbol(symbol) => self.symbol(symbol, token.end),
            Kind::Stray | Kind::UnclosedComment => Piece::Symbol,
        };
        Some(Mention { piece, text, start: token.start, depth: outside.min(self.groups.len()) })
    }

    fn token(&mut self) -> Token {
        if let Some(part) = self.parts.pop_front() {
            return self.cut_up(part);
        }
        if let Some(closer) = self.quotation.take() {
            return self.quoted(closer, self.lexer.taken, self.lexer.taken);
        }
        let token = self.peek(0);
        self.read += 1;
        let text = self.lexer.text(token);
        let is_free = |_: &char| {
            self.dialect == Dialect::Lf
                && self.binder_of(text).is_none()
                && !(self.is_declared)(text)
        };
        match quotation::closer(text).filter(is_free) {
            Some(closer) => self.quoted(closer, token.start, token.start + closer.len_utf8()),
            None => self.cut_up(token),
        }
    }

    /// The text of a quotation up to its end or its next `$`, which are looked for from `inside` on.
    /// One that is never closed ends with its line.
    fn quoted(&mut self, closer: char, start: usize, inside: usize) -> Token {
        let end = self.lexer.rest_from(inside).end;
        let rest = self.lexer.text(Token { kind: Kind::Quoted, start: inside, end });
        let begins_hole = |at: usize| {
            rest[at + 1..].starts_with(|it: char| it.is_alphabetic() || "_(".contains(it))
        };
        let mark =
            rest.match_indices([closer, '$']).find(|&(at, mark)| mark != "$" || begins_hole(at));
        let length = mark
            .map_or_else(|| rest.find('\n').unwrap_or(rest.len()), |(at, mark)| at + mark.len());
        let (after, mut end) = (&rest[length..], inside + length);
        let text = Token { kind: Kind::Quoted, start, end };
        if mark.is_some_and(|(_, mark)| mark == "$") {
            let name = after
                .find(|it: char| !it.is_alphanumeric() && !"_'".contains(it))
                .unwrap_or(after.len());
            let kind = if name == 0 { Kind::Symbol('(') } else { Kind::Word };
            self.parts.push_back(Token { kind, start: end, end: end + name.max(1) });
            (end, self.quotation) = (end + name.max(1), Some(closer));
        }
        self.lexer.skip_to(end);
        self.read = 0;
        text
    }

    fn binder_of(&self, name: &str) -> Option<usize> {
        self.binders.get(name)?.last().copied()
    }

    /// The first part of a word such as `a,b` or `exp→exp`. The others come next.
    fn cut_up(&mut self, word: Token) -> Token {
        let text = self.lexer.text(word);
        let may_have_parts = !text.is_ascii() || text.contains([',', '~']);
        if word.kind != Kind::Word
            || self.dialect != Dialect::Lf
            || !may_have_parts
            || self.groups.last().is_some_and(|group| group.awaits_name)
            || self.binder_of(text).is_some()
            || (self.is_declared)(text)
        {
            return word;
        }
        let has_commas =
            text.contains(',') && self.groups.last().is_some_and(|it| it.closer == ')');
        let (kind, separators): (Kind, Vec<Range<usize>>) = match has_commas {
            true => {
                (Kind::Symbol(','), text.match_indices(',').map(|(at, _)| at..at + 1).collect())
            }
            false if words::is_variable(text) => return word,
            false => (Kind::Word, words::embedded_operators(text)),
        };
        let mut end = word.end;
        let mut add = |kind, start: usize| {
            if start < end {
                self.parts.push_front(Token { kind, start, end });
                end = start;
            }
        };
        for separator in separators.into_iter().rev() {
            add(Kind::Word, word.start + separator.end);
            add(kind, word.start + separator.start);
        }
        add(Kind::Word, word.start);
        let first = self.parts.pop_front().unwrap_or(word);
        // What stands between commas may hold operators.
        if has_commas { self.cut_up(first) } else { first }
    }

    fn word(&mut self, text: &'a str, start: usize) -> Piece {
        if let Some(group) = self.groups.last_mut().filter(|group| group.awaits_name) {
            (group.awaits_name, group.binds) = (false, Some((text, start)));
            return Piece::Binder;
        }
        if let Some(binder) = self.binder_of(text) {
            return Piece::Bound(binder);
        }
        let binders: &[&str] = match self.dialect {
            Dialect::Lf => &["λ", "∃"],
            Dialect::Sls => &["All", "Pi", "Exists"],
        };
        if binders.contains(&text) && !(self.is_declared)(text) {
            self.open_binder();
        } else if self.groups.is_empty() && (text == "=" || super::REACHES.contains(&text)) {
            self.leave(0);
        }
        Piece::Word
    }

    fn symbol(&mut self, symbol: char, end: usize) -> Piece {
        match symbol {
            '(' => self.open(')', false),
            '[' | '{' => {
                let closer = if symbol == '[' { ']' } else { '}' };
                let binds = self.dialect == Dialect::Lf && self.has_name_before(closer);
                self.open(closer, binds);
            }
            '\\' => self.open_binder(),
            ',' => self.leave(self.groups.last().map_or(0, |group| group.outer)),
            _ => match self.groups.pop_if(|group| group.closer == symbol) {
                Some(group) => {
                    self.leave(group.outer);
                    if group.quotation.is_some() {
                        self.lexer.skip_to(end);
                        (self.read, self.quotation) = (0, group.quotation);
                    }
                    if let Some((name, start)) = group.binds {
                        self.in_scope.push(name);
                        self.binders.entry(name).or_default().push(start);
                    }
                }
                None if symbol == '.' => {
                    self.groups.clear();
                    self.leave(0);
                    return Piece::FullStop;
                }
                None => {}
            },
        }
        Piece::Symbol
    }

    fn has_name_before(&mut self, closer: char) -> bool {
        self.peek(0).kind == Kind::Word
            && [Kind::Symbol(closer), Kind::Symbol(':')].contains(&self.peek(1).kind)
    }

    fn open_binder(&mut self) {
        if self.has_name_before('.') {
            self.open('.', true);
        }
    }

    fn open(&mut self, closer: char, awaits_name: bool) {
        let (outer, quotation) = (self.in_scope.len(), self.quotation.take());
        self.groups.push(Group { closer, outer, awaits_name, binds: None, quotation });
    }

    /// Ends the scope of all but the outermost variables.
    fn leave(&mut self, outer: usize) {
        for name in self.in_scope.drain(outer.min(self.in_scope.len())..) {
            self.binders.get_mut(name).and_then(Vec::pop);
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::source::Source;

    /// Each bound variable is followed by the offset of its binder, and a full stop by `!`.
    #[rstest]
    #[case::to_the_bracket("([x] x) x.", Dialect::Lf, "( [ x ] x@2 ) x .!")]
    #[case::not_in_its_type("{x:t x} [x] x", Dialect::Lf, "{ x : t x } [ x ] x@9")]
    #[case::not_in_the_definition("c : {x} p x = x", Dialect::Lf, "c : { x } p x@5 = x")]
    #[case::lambda("λy. f(y,a→b).", Dialect::Lf, "λ y . f ( y@2 , a → b ) .!")]
    #[case::quotation(
        "[x] f `a.$x % $(g x);` x.",
        Dialect::Lf,
        "[ x ] f `a.$ x@1  % $ ( g x@1 ) ;` x@1 .!"
    )]
    #[case::sls("All x. {p \\y. x y}.", Dialect::Sls, "All x . { p \\ y . x@4 y@11 } .!")]
    fn binders_have_their_scopes(
        #[case] text: &str,
        #[case] dialect: Dialect,
        #[case] shown: &str,
    ) {
        let span = Span::new(&Source::new("", text), 0..text.len());
        let show = |mention: Mention| match mention.piece {
            Piece::Bound(binder) => format!("{}@{binder}", mention.text),
            Piece::FullStop => ".!".to_owned(),
            _ => mention.text.to_owned(),
        };
        assert_eq!(Vec::from_iter(scan(&span, dialect, |_| false).map(show)).join(" "), shown);
    }
}
