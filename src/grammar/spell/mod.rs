//! The other direction: the text of a term, by the productions whose actions match it.
//!
//! Brackets and spaces are put in by rule of thumb. Invariant: text that is not cut short has been
//! read back to the same term, if need be with all the brackets and spaces that there can be.

mod productions;
mod tokens;

pub use self::productions::Index;
use super::Parser;
use crate::lf::concrete::{Concrete, Hole, Manner, Piece, QUOTATION_MARKS};
use crate::lf::grammar::{Constructors, Form, Grammar, Item, Precedence, Production, Symbol};
use crate::lf::{Associativity, ConstId, Head, Name, Occurs, Shape, Term};
use crate::limits::{deeper, must_stop};
use crate::source::{Source, Span};

/// Sharing may hide a tree too large to write, which the plain printer knows how to name.
const MOST_PIECES: usize = 8 << 20;

/// The operators that would take an operand away from a phrase, on each of its sides.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    left: Option<Precedence>,
    right: Option<Precedence>,
}

/// A production that makes a term, with the value of each item.
struct Match<'a> {
    production: &'a Production,
    values: Vec<Option<Term>>,
}

struct Speller<'a> {
    parser: &'a Parser,
    grammar: &'a Grammar,
    root: usize,
    manner: Manner<'a>,
    /// Whether to put in every bracket and space.
    is_cautious: bool,
    pieces: Vec<Piece>,
    holes: Vec<(Term, Option<ConstId>)>,
    tokens_left: usize,
    /// Whether the next token needs no space before it.
    is_joined: bool,
    /// The open binders, outermost first: those of abstractions, and those of de Bruijn indices.
    names: [Vec<Name>; 2],
}

pub fn spell(parser: &Parser, term: &Term, ty: ConstId, manner: Manner<'_>) -> Option<Vec<Piece>> {
    let (grammar, root) = (&*parser.grammar, parser.grammar.root(ty)?);
    [false, true].into_iter().find_map(|is_cautious| {
        let (pieces, holes, names) = Default::default();
        let (tokens_left, is_joined) = (manner.most_tokens.unwrap_or(MOST_PIECES), true);
        let mut speller = Speller {
            parser,
            grammar,
            root,
            manner,
            is_cautious,
            pieces,
            holes,
            tokens_left,
            is_joined,
            names,
        };
        speller.phrase(term, root, Neighbours::default());
        let has_text =
            speller.pieces.iter().any(|it| matches!(it, Piece::Keyword(_) | Piece::Token(_)));
        (has_text && (manner.most_tokens.is_some() || speller.reads_back(term)))
            .then_some(speller.pieces)
    })
}

impl<'a> Speller<'a> {
    fn reads_back(&self, term: &Term) -> bool {
        let (mut text, mut holes) = (String::new(), Vec::new());
        for piece in &self.pieces {
            match piece {
                Piece::Keyword(word) | Piece::Token(word) => text += word,
                Piece::Space => text.push(' '),
                Piece::Hole(_) => {
                    holes.push(Hole {
                        range: text.len()..text.len() + 1,
                        ty: self.holes[holes.len()].1,
                    });
                    text.push('$');
                }
                Piece::Cut => return false,
                Piece::Enter(name) if !self.holes.is_empty() && (self.manner.is_taken)(name) => {
                    return false;
                }
                Piece::Enter(_) | Piece::Leave => {}
            }
        }
        if text.matches('$').count() > holes.len() || text.contains(QUOTATION_MARKS) {
            return false;
        }
        let source = Source::new("quotation", text);
        let read = self.parser.read_quotation(
            self.root,
            &Span::new(&source, 0..source.text().len()),
            &holes,
        );
        let filled = |head, spine, _| match head {
            Head::Var(hole) => self.holes[hole.index()].0.clone(),
            head => Term::new(Shape::App { head, spine }),
        };
        read.is_ok_and(|read| read.rebuild(|part, _| part.has(Occurs::VAR), filled) == *term)
    }

    fn is_full(&self) -> bool {
        matches!(self.pieces.last(), Some(Piece::Cut))
    }

    fn write(&mut self, piece: Piece) {
        if self.is_full() {
            return;
        }
        let closes =
            matches!(&piece, Piece::Keyword(word) if [")", "]", ",", ";", "."].contains(&&**word));
        if !self.pieces.is_empty() && (self.is_cautious || !self.is_joined && !closes) {
            self.pieces.push(Piece::Space);
        }
        self.is_joined =
            matches!(&piece, Piece::Keyword(word) if ["(", "[", "."].contains(&&**word));
        let has_room =
            self.tokens_left > 0 && !(self.tokens_left.is_multiple_of(1024) && must_stop());
        self.pieces.push(if has_room { piece } else { Piece::Cut });
        self.tokens_left = self.tokens_left.saturating_sub(1);
    }

    fn keywords(&mut self, terminals: &[usize]) {
        for &terminal in terminals {
            self.write(Piece::Keyword(self.grammar.terminals[terminal].name.clone()));
        }
    }

    fn hole(&mut self, term: &Term, symbol: Symbol) {
        let shows_type = term.predicate().is_some() || term.as_literal().is_some();
        self.holes.push((term.clone(), self.grammar.type_of(symbol).filter(|_| shows_type)));
        self.write(Piece::Hole(term.clone()));
    }

    fn phrase(&mut self, term: &Term, nonterminal: usize, neighbours: Neighbours) {
        if self.is_full() {
            return;
        }
        if let Some(name) = self.variable(term, nonterminal) {
            return self.write(Piece::Token(name));
        }
        let brackets = self.brackets(nonterminal);
        let bare = self.best(term, nonterminal);
        let is_safe =
            |found: &Match| brackets.is_none() || self.is_safe(found.production, neighbours);
        let inner =
            || brackets.and_then(|(brackets, inner)| Some((brackets, self.best(term, inner)?)));
        match bare.filter(is_safe) {
            Some(found) => deeper(|| self.items(&found, neighbours)),
            None => match inner() {
                Some((brackets, found)) => {
                    for item in &brackets.items {
                        match item.symbol {
                            Symbol::Terminal(keyword) => self.keywords(&[keyword]),
                            Symbol::Nonterminal(_) => {
                                deeper(|| self.items(&found, Neighbours::default()))
                            }
                        }
                    }
                }
                None => self.hole(term, Symbol::Nonterminal(nonterminal)),
            },
        }
    }

    /// Whether the neighbours leave the phrase its outermost operands.
    fn is_safe(&self, production: &Production, Neighbours { left, right }: Neighbours) -> bool {
        let is_open = |item: Option<&Item>| {
            item.is_some_and(|it| matches!(it.symbol, Symbol::Nonterminal(_)))
        };
        let (first, last) = (is_open(production.items.first()), is_open(production.items.last()));
        let holds = |other: Option<Precedence>, towards| match production.precedence.zip(other) {
            Some((own, other)) if own.level == other.level => {
                own.groups == towards && other.groups == towards
            }
            Some((own, other)) => own.level > other.level,
            None => true,
        };
        let is_operand = left.is_some() || right.is_some();
        if self.is_cautious && is_operand && production.items.len() > 1 {
            return !first && !last;
        }
        (!first || holds(left, Associativity::Right))
            && (!last || holds(right, Associativity::Left))
    }

    fn items(&mut self, Match { production, values }: &Match<'a>, outer: Neighbours) {
        let names = self.binder_names(production, values);
        let is_absent = |at: usize| {
            let empty = production.items[at].constructors.map(|it| it.empty);
            empty.is_some() && values[at].as_ref().and_then(Term::predicate) == empty
        };
        let last = (0..values.len()).rfind(|&at| !is_absent(at));
        for (at, (item, value)) in production.items.iter().zip(values).enumerate() {
            let own = production.precedence;
            let neighbours = Neighbours {
                left: if at == 0 { outer.left } else { own.filter(|_| Some(at) == last) },
                right: if Some(at) == last {
                    outer.right
                } else {
                    own.filter(|_| at == 0 || self.could_end(production, at))
                },
            };
            match (value, &names[at], item.symbol) {
                (_, Some(name), _) => self.write(Piece::Token(name.clone())),
                (Some(value), ..) => {
                    for binder in &item.binders {
                        let name = names[binder.item].clone().unwrap_or_default();
                        self.mark(binder.ty.map(|_| Piece::Enter(name.clone())));
                        self.names[usize::from(binder.ty.is_none())].push(name);
                    }
                    self.item(item, value.under_lambdas().1, neighbours);
                    for binder in &item.binders {
                        self.mark(binder.ty.map(|_| Piece::Leave));
                        self.names[usize::from(binder.ty.is_none())].pop();
                    }
                }
                (None, _, Symbol::Terminal(keyword)) if !item.form.may_be_absent() => {
                    self.keyword_of(production, at, keyword)
                }
                _ => {}
            }
        }
    }

    fn mark(&mut self, piece: Option<Piece>) {
        if !self.is_full() {
            self.pieces.extend(piece);
        }
    }

    /// A bracket after a phrase hugs it, as in a call, and so does a sign before its operand.
    fn keyword_of(&mut self, production: &Production, at: usize, keyword: usize) {
        let word = &*self.grammar.terminals[keyword].name;
        let follows_value = at > 0 && !self.grammar.is_keyword(production.items[at - 1].symbol);
        self.is_joined |= follows_value && ["(", "["].contains(&word);
        self.keywords(&[keyword]);
        let is_sign = !word.ends_with(|c: char| c.is_ascii_alphanumeric() || c == '{');
        let is_prefix = at == 0
            && production.items.len() == 2
            && !self.grammar.is_keyword(production.items[1].symbol);
        self.is_joined |= is_sign && is_prefix;
    }

    /// Whether a phrase could end with this item, as an `if` can before its `else`.
    fn could_end(&self, production: &Production, at: usize) -> bool {
        let symbols = |items: &'_ [Item]| Vec::from_iter(items.iter().map(|item| item.symbol));
        let is_prefix = |other: &Production| {
            other.items.len() == at + 1
                && symbols(&other.items) == symbols(&production.items[..=at])
        };
        production.precedence.is_some()
            && (production.items[at + 1..].iter().all(|item| item.form.may_be_absent())
                || self.grammar.productions.iter().any(is_prefix))
    }

    fn item(&mut self, item: &Item, value: &Term, neighbours: Neighbours) {
        match (&item.form, item.constructors) {
            (Form::List { separator, .. }, Some(list)) => {
                let cells = std::iter::successors(Some(value), |it| tail(it, list));
                let elements = cells.filter_map(|cell| cell.as_constant()?.1.iter().nth_back(1));
                for (position, element) in elements.enumerate() {
                    if self.is_full() {
                        return;
                    }
                    self.keywords(separator.filter(|_| position > 0).as_slice());
                    self.symbol(item.symbol, element, Neighbours { left: None, ..neighbours });
                }
            }
            (Form::Optional { before, after }, Some(_)) => {
                if let Some(inside) = value.as_constant().and_then(|(_, spine)| spine.last()) {
                    self.keywords(before);
                    self.symbol(
                        item.symbol,
                        inside,
                        if after.is_empty() { neighbours } else { Neighbours::default() },
                    );
                    self.keywords(after);
                }
            }
            _ => self.symbol(item.symbol, value, neighbours),
        }
    }

    fn symbol(&mut self, symbol: Symbol, value: &Term, neighbours: Neighbours) {
        match symbol {
            Symbol::Nonterminal(at) => self.phrase(value, at, neighbours),
            Symbol::Terminal(token) => match self.token(token, value) {
                Some(text) => self.write(Piece::Token(text.into())),
                None => self.hole(value, symbol),
            },
        }
    }
}

/// The last argument of a term that is made by `more`.
fn tail(term: &Term, Constructors { more, .. }: Constructors) -> Option<&Term> {
    term.as_constant().filter(|(head, _)| *head == more)?.1.last()
}

fn unary(term: &Term, constructors: Constructors) -> Option<usize> {
    let (number, end) =
        std::iter::successors(Some(term), |it| tail(it, constructors)).enumerate().last()?;
    (end.predicate() == Some(constructors.empty)).then_some(number)
}
