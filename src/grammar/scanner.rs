//! Cuts text into the tokens of a grammar, with one lazily built DFA for all of them.
//!
//! The longest match wins. Of those that are equally long a comment comes first, then a keyword,
//! then the token that was declared first. White space that nothing matches is skipped.

use std::ops::Range;
use std::sync::Arc;

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::pool::{Pool, PoolGuard};
use regex_automata::{Anchored, Input, MatchKind};

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::concrete::Hole;
use crate::lf::grammar::{Comment, Grammar, Symbol};
use crate::limits::sampled_checkpoint;
use crate::source::Span;

/// The most memory that the automaton of the patterns may take.
const MOST_BYTES: usize = 16 << 20;

type NewCache = Box<dyn Fn() -> Cache + Send + Sync>;

pub struct Scanner {
    dfa: Arc<DFA>,
    /// The states of the DFA that have been needed so far.
    caches: Pool<Cache, NewCache>,
    /// By pattern.
    meanings: Vec<Meaning>,
    end: usize,
}

enum Meaning {
    Comment(Comment),
    Terminal(usize),
}

/// One past the grammar's last terminal stands for the end of the text.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub terminal: usize,
    /// Set if it is this hole of a quotation, and no terminal.
    pub hole: Option<usize>,
    pub start: u32,
    pub end: u32,
}

impl Lexeme {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub struct Tokens<'a> {
    scanner: &'a Scanner,
    cache: PoolGuard<'a, Cache, NewCache>,
    holes: &'a [Hole],
    text: &'a Span,
    offset: usize,
}

fn dfa(patterns: &[String]) -> Result<DFA, String> {
    let config = DFA::config().match_kind(MatchKind::All).skip_cache_capacity_check(true);
    let size = regex_automata::nfa::thompson::Config::new().nfa_size_limit(Some(MOST_BYTES));
    DFA::builder().configure(config).thompson(size).build_many(patterns).map_err(|error| {
        let first: &dyn std::error::Error = &error;
        let cause = std::iter::successors(Some(first), |error| error.source()).last();
        let text = cause.unwrap_or(first).to_string();
        text.lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned()
    })
}

/// Refuses a regular expression that is malformed, or that matches no characters.
pub fn check_pattern(pattern: &Span) -> Result<(), Diagnostic> {
    let refusal = |message: String| Diagnostic::new(message).at(pattern.clone());
    let dfa = dfa(&[pattern.text().to_owned()])
        .map_err(|why| refusal(format!("this regular expression cannot be used: {why}")))?;
    match dfa.get_nfa().has_empty() {
        true => Err(refusal("this token could be empty".into()).help("write `+` in place of `*`")),
        false => Ok(()),
    }
}

fn literal(text: &str) -> String {
    text.chars().map(|letter| format!("\\x{{{:x}}}", u32::from(letter))).collect()
}

impl Scanner {
    /// The scanner for the terminals that a nonterminal can hold. Its comments are those of the
    /// files that declare some part of it, so that two languages can be loaded together.
    pub fn new(grammar: &Grammar, nonterminal: usize) -> Result<Scanner, Diagnostic> {
        let mut symbols = indexmap::IndexSet::from([Symbol::Nonterminal(nonterminal)]);
        let (mut places, mut terminals, mut position) = (Vec::new(), Vec::new(), 0);
        while let Some(&symbol) = symbols.get_index(position) {
            match symbol {
                Symbol::Terminal(at) => {
                    terminals.push(at);
                    places.extend(grammar.terminals[at].token.as_ref().map(|token| &token.span));
                }
                Symbol::Nonterminal(at) => {
                    for production in grammar.productions.iter().filter(|it| it.nonterminal == at) {
                        places.push(&production.span);
                        symbols.extend(production.items.iter().flat_map(|item| item.symbols()));
                    }
                }
            }
            position += 1;
        }
        terminals.sort_by_key(|&at| (grammar.terminals[at].token.is_some(), at));
        let applies = |comment: &&Comment| {
            places.iter().any(|place| Arc::ptr_eq(&place.source, &comment.span.source))
        };
        let comments = grammar.comments.iter().filter(applies);
        let comments = comments.map(|it| (literal(&it.opener), Meaning::Comment(it.clone())));
        let terminals = terminals.into_iter().map(|at| {
            let terminal = &grammar.terminals[at];
            let pattern = terminal.token.as_ref().map(|token| token.pattern.clone());
            (pattern.unwrap_or_else(|| literal(&terminal.name)), Meaning::Terminal(at))
        });
        let (patterns, meanings): (Vec<_>, _) = comments.chain(terminals).unzip();
        let dfa = dfa(&patterns).map_err(|why| {
            Diagnostic::new(format!("the tokens of this nonterminal cannot be used: {why}"))
                .at(grammar.nonterminals[nonterminal].span.clone())
        })?;
        let dfa = Arc::new(dfa);
        let owner = dfa.clone();
        let caches = Pool::new(Box::new(move || owner.create_cache()) as NewCache);
        Ok(Scanner { dfa, caches, meanings, end: grammar.terminals.len() })
    }

    pub fn tokens<'a>(&'a self, text: &'a Span, holes: &'a [Hole]) -> Tokens<'a> {
        Tokens { scanner: self, cache: self.caches.get(), holes, text, offset: text.start }
    }

    /// The terminal that the whole of a text is.
    pub fn whole(&self, text: &str) -> Option<usize> {
        let (pattern, length) = longest(&self.dfa, &mut self.caches.get(), text).0?;
        match self.meanings[pattern] {
            Meaning::Terminal(terminal) if length == text.len() => Some(terminal),
            _ => None,
        }
    }
}

/// The pattern and the length of the longest match, and how many bytes could begin one.
fn longest(dfa: &DFA, cache: &mut Cache, rest: &str) -> (Option<(usize, usize)>, usize) {
    let mut state = dfa.start_state_forward(cache, &Input::new(rest).anchored(Anchored::Yes)).ok();
    let (mut found, mut length) = (None, 0);
    // A state shows the matches that ended one byte before it.
    while let Some(before) = state {
        state = match rest.as_bytes().get(length) {
            Some(&byte) => dfa.next_state(cache, before, byte).ok(),
            None => dfa.next_eoi_state(cache, before).ok(),
        };
        let Some(now) = state.filter(|state| !state.is_dead()) else { break };
        if now.is_match() {
            let patterns =
                (0..dfa.match_len(cache, now)).map(|at| dfa.match_pattern(cache, now, at));
            found = patterns.min().map(|pattern| (pattern.as_usize(), length));
        }
        if length == rest.len() {
            break;
        }
        length += 1;
    }
    (found, length)
}

impl<'a> Tokens<'a> {
    fn rest(&self) -> &'a str {
        &self.text.source.text()[self.offset..self.text.end]
    }

    fn error(&self, message: String, length: usize) -> Diagnostic {
        Diagnostic::new(message).at(Span::new(&self.text.source, self.offset..self.offset + length))
    }

    /// The next token. The end of the text is placed just after the last one.
    pub fn take(&mut self) -> Result<Lexeme, Halt> {
        let (scanner, last) = (self.scanner, self.offset as u32);
        while let Some(first) = self.rest().chars().next() {
            sampled_checkpoint()?;
            if let Ok(hole) = self.holes.binary_search_by_key(&self.offset, |hole| hole.range.start)
            {
                let start = std::mem::replace(&mut self.offset, self.holes[hole].range.end) as u32;
                return Ok(Lexeme {
                    terminal: scanner.end,
                    hole: Some(hole),
                    start,
                    end: self.offset as u32,
                });
            }
            let rest = self.rest();
            let (found, scanned) = longest(&scanner.dfa, &mut self.cache, rest);
            match found.map(|(pattern, length)| (&scanner.meanings[pattern], length)) {
                Some((&Meaning::Terminal(terminal), length)) => {
                    let start = self.offset as u32;
                    self.offset += length;
                    return Ok(Lexeme { terminal, hole: None, start, end: self.offset as u32 });
                }
                Some((Meaning::Comment(comment), _)) => self.offset += self.length_of(comment)?,
                None if first.is_whitespace() => self.offset += first.len_utf8(),
                None => {
                    let shown = if first.is_control() {
                        first.escape_debug().collect()
                    } else {
                        first.to_string()
                    };
                    let message = match scanned > first.len_utf8() {
                        true => format!("what begins with this `{shown}` is never completed"),
                        false => format!("no token begins with `{shown}`"),
                    };
                    return Err(self.error(message, first.len_utf8()).into());
                }
            }
        }
        Ok(Lexeme { terminal: scanner.end, hole: None, start: last, end: last })
    }

    /// The length of the comment that begins here.
    fn length_of(
        &self,
        Comment { opener, closer, nests, .. }: &Comment,
    ) -> Result<usize, Diagnostic> {
        let rest = self.rest();
        let Some(closer) = closer else {
            let line = rest[opener.len()..].find('\n');
            return Ok(line.map_or(rest.len(), |length| opener.len() + length));
        };
        let (mut length, mut depth) = (opener.len(), 1usize);
        while depth > 0 {
            let ahead = &rest.as_bytes()[length..];
            if ahead.starts_with(closer.as_bytes()) {
                (length, depth) = (length + closer.len(), depth - 1);
            } else if *nests && ahead.starts_with(opener.as_bytes()) {
                (length, depth) = (length + opener.len(), depth + 1);
            } else if ahead.is_empty() {
                let error = self.error("this comment is never closed".into(), opener.len());
                return Err(error.help(format!("end it with `{closer}`")));
            } else {
                length += 1;
            }
        }
        Ok(length)
    }
}
