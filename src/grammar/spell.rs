//! The other direction: the text of a term, by the productions whose actions match it.
//!
//! Brackets and spaces are put in by rule of thumb. Invariant: text that is not cut short has been
//! read back to the same term, if need be with all the brackets and spaces that there can be.

use rustc_hash::FxHashMap;

use super::Parser;
use crate::lf::concrete::{Concrete, Hole, Manner, Piece, QUOTATION_MARKS};
use crate::lf::grammar::{
    Constructors, Form, Grammar, Item, Precedence, Production, Reading, Symbol, Variable,
};
use crate::lf::{Associativity, ConstId, Head, Literal, Name, Occurs, Shape, Term};
use crate::limits::{deeper, must_stop};
use crate::source::{Source, Span};

/// Sharing may hide a tree too large to write, which the plain printer knows how to name.
const MOST_PIECES: usize = 8 << 20;

/// The productions, arranged for finding those that make a term.
pub struct Index {
    /// By the head of their actions, the most specific first.
    by_head: FxHashMap<Option<ConstId>, Vec<usize>>,
    /// By nonterminal, those whose phrases are its phrases as they stand, itself among them.
    within: Vec<Vec<usize>>,
}

impl Index {
    pub fn new(grammar: &Grammar) -> Index {
        let mut by_head = FxHashMap::<_, Vec<usize>>::default();
        for (at, production) in grammar.productions.iter().enumerate() {
            if let Some(action) =
                production.action.as_ref().filter(|_| production.passes_on().is_none())
            {
                by_head.entry(action.predicate()).or_default().push(at);
            }
        }
        let fixed_nodes = |at: &usize| {
            let action = grammar.productions[*at].action.iter();
            std::cmp::Reverse(action.map(|it| it.size() - it.variables().len()).sum::<usize>())
        };
        by_head.values_mut().for_each(|productions| productions.sort_by_key(fixed_nodes));
        let within = (0..grammar.nonterminals.len()).map(|outer| {
            let (mut found, mut position) = (vec![outer], 0);
            while let Some(&at) = found.get(position) {
                let units = grammar
                    .productions
                    .iter()
                    .filter(|it| it.nonterminal == at && it.items.len() == 1);
                let inner =
                    Vec::from_iter(units.filter_map(passed).filter(|inner| !found.contains(inner)));
                found.extend(inner);
                position += 1;
            }
            found
        });
        Index { by_head, within: within.collect() }
    }
}

/// The nonterminal whose phrase a production passes on.
fn passed(production: &Production) -> Option<usize> {
    match production.items[production.passes_on()?].symbol {
        Symbol::Nonterminal(at) => Some(at),
        Symbol::Terminal(_) => None,
    }
}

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

    /// A production that puts keywords round a phrase and passes it on, and that phrase's nonterminal.
    fn brackets(&self, nonterminal: usize) -> Option<(&'a Production, usize)> {
        let within = &self.parser.index.within[nonterminal];
        let encloses = |it: &&Production| {
            let is_keyword =
                |item: &Item| item.form == Form::Once && self.grammar.is_keyword(item.symbol);
            matches!(&it.items[..], [open, _, close] if is_keyword(open) && is_keyword(close))
        };
        let candidates =
            self.grammar.productions.iter().filter(|it| within.contains(&it.nonterminal));
        candidates.filter(encloses).find_map(|it| Some((it, passed(it)?)))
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

    /// The name of a term that is a variable bound in this quotation.
    fn variable(&self, term: &Term, nonterminal: usize) -> Option<Name> {
        if self.names.iter().all(Vec::is_empty) {
            return None;
        }
        let ty = self.grammar.nonterminals[nonterminal].ty;
        let productions = self
            .grammar
            .productions
            .iter()
            .filter(|it| self.grammar.nonterminals[it.nonterminal].ty == ty);
        productions.filter_map(|it| it.variable).find_map(|variable| {
            let (names, index) = match (variable, term.as_app()?) {
                (Variable::Bound, (Head::Bound(index), [])) => (&self.names[0], index as usize),
                (Variable::Bound, _) => return None,
                (Variable::Index(constructors), _) => (&self.names[1], unary(term, constructors)?),
            };
            names.iter().nth_back(index).cloned()
        })
    }

    /// The productions of a nonterminal that make a term, the most specific first.
    fn matches(&self, term: &Term, nonterminal: usize) -> impl Iterator<Item = Match<'a>> {
        let Index { by_head, within } = &self.parser.index;
        let headed = term.predicate().and_then(|head| by_head.get(&Some(head)));
        let productions = headed.into_iter().chain(by_head.get(&None)).flatten();
        let productions = productions.map(|&at| &self.grammar.productions[at]);
        productions.filter(move |it| within[nonterminal].contains(&it.nonterminal)).filter_map(
            move |production| {
                let mut values = vec![None; production.items.len()];
                matched(production.action.as_ref()?, term, &mut values)?;
                let mut items = production.items.iter().zip(&values).enumerate();
                items
                    .all(|(at, (item, value))| self.can_write(production, at, item, value.as_ref()))
                    .then_some(Match { production, values })
            },
        )
    }

    /// The first match that leaves the fewest of its items as holes.
    fn best(&self, term: &Term, nonterminal: usize) -> Option<Match<'a>> {
        let mut found: Vec<Match> = self.matches(term, nonterminal).collect();
        if found.len() < 2 {
            return found.pop();
        }
        let is_hole =
            |(item, value): &(&Item, &Option<Term>)| match (item.symbol, &item.form, value) {
                (Symbol::Nonterminal(at), Form::Once, Some(value))
                    if value.predicate().is_some() =>
                {
                    let inner = self.brackets(at).map_or(at, |(_, inner)| inner);
                    [at, inner].into_iter().all(|at| self.matches(value, at).next().is_none())
                }
                _ => false,
            };
        found
            .into_iter()
            .min_by_key(|it| it.production.items.iter().zip(&it.values).filter(is_hole).count())
    }

    fn can_write(
        &self,
        production: &Production,
        at: usize,
        item: &Item,
        value: Option<&Term>,
    ) -> bool {
        let names_binder =
            || production.items.iter().flat_map(|it| &it.binders).any(|it| it.item == at);
        let Some(value) = value else {
            return self.grammar.is_keyword(item.symbol) || names_binder();
        };
        let (lambdas, value) = value.under_lambdas();
        let abstractions = item.binders.iter().filter(|it| it.ty.is_some()).count();
        lambdas as usize == abstractions
            && match (&item.form, item.constructors, item.symbol) {
                (Form::List { may_be_empty, .. }, Some(list), _) => {
                    let end = std::iter::successors(Some(value), |it| tail(it, list)).last();
                    end.and_then(Term::predicate) == Some(list.empty)
                        && (*may_be_empty || tail(value, list).is_some())
                }
                (_, Some(Constructors { empty, more }), _) => {
                    value.predicate().is_some_and(|it| it == empty || it == more)
                }
                // A hole that stood alone would be taken for the whole phrase.
                (_, None, Symbol::Terminal(token)) => {
                    production.items.len() > 1 || self.token(token, value).is_some()
                }
                (_, None, Symbol::Nonterminal(_)) => {
                    production.items.len() > 1 || value.predicate().is_some()
                }
            }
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

    /// By item, the name that it binds.
    fn binder_names(&self, production: &Production, values: &[Option<Term>]) -> Vec<Option<Name>> {
        let mut names = vec![None; values.len()];
        for (item, value) in production.items.iter().zip(values) {
            let mut body = value.as_ref();
            for binder in &item.binders {
                let mut hint = None;
                if let Some(Shape::Lam { name, body: inner }) =
                    body.filter(|_| binder.ty.is_some()).map(Term::shape)
                {
                    (hint, body) = (Some(name), Some(inner));
                }
                if let (None, Symbol::Terminal(token)) =
                    (&names[binder.item], production.items[binder.item].symbol)
                {
                    names[binder.item] = Some(self.new_name(hint, token, value.as_ref(), &names));
                }
            }
        }
        names
    }

    /// The hint if it is a token and captures nothing in `scope`, and otherwise a name not in use.
    fn new_name(
        &self,
        hint: Option<&Name>,
        token: usize,
        scope: Option<&Term>,
        siblings: &[Option<Name>],
    ) -> Name {
        let is_token = |name: &Name| {
            self.parser.is_token(self.root, token, name) && !siblings.contains(&Some(name.clone()))
        };
        let hidden = |name: &Name| self.names[0].iter().rev().position(|it| it == name);
        let captures = |name: &Name| {
            hidden(name).zip(scope).is_some_and(|(index, it)| it.mentions_bound(index as u32))
        };
        if let Some(hint) = hint.filter(|hint| is_token(hint) && !captures(hint)) {
            return hint.clone();
        }
        let depth = self.names[0].len() + self.names[1].len();
        let letters =
            "xyzuvwabcdefghijklmnopqrst".chars().flat_map(|it| [it, it.to_ascii_uppercase()]);
        let numbered = (depth..depth + 4).map(|number| format!("x{number}"));
        let is_new = |name: &Name| {
            !self.names.iter().flatten().any(|it| it == name) && !(self.manner.is_taken)(name)
        };
        let (lower, upper): (Vec<char>, Vec<char>) = letters.partition(char::is_ascii_lowercase);
        let all = lower
            .into_iter()
            .map(String::from)
            .chain(numbered)
            .chain(upper.into_iter().map(String::from));
        all.map(Name::from).find(|name| is_new(name) && is_token(name)).unwrap_or("x".into())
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

    /// The text of a token with this value, if there is one.
    fn token(&self, token: usize, value: &Term) -> Option<String> {
        let (_, reading) = self.grammar.terminals[token].token.as_ref()?.value?;
        let quoted = |text: &dyn Fn(char) -> String| {
            ['"', '\''].map(|mark| format!("{mark}{}{mark}", text(mark))).into()
        };
        let spellings: Vec<String> = match (reading, value.as_literal()) {
            (Reading::Unary(constructors), _) => vec![unary(value, constructors)?.to_string()],
            (Reading::Int, Some(Literal::Int(number))) => vec![number.to_string()],
            (Reading::Float, Some(Literal::Float(number))) => {
                vec![number.get().to_string(), format!("{:?}", number.get())]
            }
            (Reading::Verbatim, Some(Literal::Text(text))) => vec![text.to_string()],
            (Reading::Quoted, Some(Literal::Text(text))) => quoted(&|_| text.to_string()),
            (Reading::Escaped, Some(Literal::Text(text))) => {
                quoted(&|mark| escaped(&text.to_string(), mark))
            }
            _ => return None,
        };
        spellings.into_iter().find(|text| self.parser.is_token(self.root, token, text))
    }
}

fn escaped(text: &str, mark: char) -> String {
    let text = text.replace('\\', "\\\\").replace(mark, &format!("\\{mark}"));
    text.replace('\n', "\\n").replace('\t', "\\t").replace('\r', "\\r")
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

/// Matches an action, in which each variable stands alone and under none of its binders.
fn matched(pattern: &Term, term: &Term, values: &mut [Option<Term>]) -> Option<()> {
    if let Some(variable) = pattern.as_variable() {
        return (values[variable.index()].get_or_insert_with(|| term.clone()) == term)
            .then_some(());
    }
    let (Some((head, patterns)), true) = (pattern.as_constant(), pattern.has(Occurs::VAR)) else {
        return (!pattern.has(Occurs::VAR) && pattern == term).then_some(());
    };
    let (_, terms) =
        term.as_constant().filter(|(own, terms)| *own == head && terms.len() == patterns.len())?;
    patterns
        .iter()
        .zip(terms)
        .try_for_each(|(pattern, term)| deeper(|| matched(pattern, term, values)))
}
