//! From a tree of productions to its term: runs the actions, and resolves bound names.

use rustc_hash::FxHashMap;

use super::parse::{Node, NodeId, Tree};
use super::{Parser, Places};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::grammar::{
    Constructors, Form, Grammar, Item, Production, Reading, Symbol, Variable,
};
use crate::lf::{ConstId, Head, Term, VarId};
use crate::limits::try_deeper;
use crate::source::Span;

/// A unary number takes memory in step with its value.
const LARGEST_UNARY: usize = 1_000_000;
/// Converting a numeral takes time in the square of its length.
const MOST_DIGITS: usize = 1_000_000;

struct Builder<'a> {
    grammar: &'a Grammar,
    tree: &'a Tree,
    text: &'a Span,
    places: Option<&'a Places>,
    /// The value of each spelling of each token, so that equal ones are shared.
    literals: FxHashMap<(usize, &'a str), Term>,
    /// For each name and type, the depths of its binders.
    scope: FxHashMap<(&'a str, Option<ConstId>), Vec<u32>>,
    /// The binders that are open: those of abstractions, and those of de Bruijn indices.
    depths: [u32; 2],
    /// Unary numbers from zero up, by their successor.
    numerals: FxHashMap<ConstId, Vec<Term>>,
}

pub fn term(
    parser: &Parser,
    tree: &Tree,
    text: &Span,
    places: Option<&Places>,
) -> Result<Term, Halt> {
    let (grammar, (literals, scope, depths, numerals)) = (&*parser.grammar, Default::default());
    Builder { grammar, tree, text, places, literals, scope, depths, numerals }.phrase(tree.root)
}

impl<'a> Builder<'a> {
    fn range(&self, token: Option<NodeId>) -> std::ops::Range<usize> {
        match token.map(|node| self.tree.nodes[node as usize]) {
            Some(Node::Token { start, end } | Node::Hole { start, end, .. }) => {
                start as usize..end as usize
            }
            _ => unreachable!("only a token that is there is spelled"),
        }
    }

    fn spelling(&self, token: Option<NodeId>) -> &'a str {
        &self.text.source.text()[self.range(token)]
    }

    fn refusal(&self, token: Option<NodeId>, complaint: &str) -> Halt {
        let place = Span::new(&self.text.source, self.range(token));
        let message = format!("`{}` {complaint}", crate::syntax::abridged(place.text()));
        Diagnostic::new(message).at(place).into()
    }

    fn hole(&self, node: Option<NodeId>) -> Option<Term> {
        let Node::Hole { number, .. } = self.tree.nodes[node? as usize] else { return None };
        Some(Term::app(Head::Var(VarId(number)), []))
    }

    fn phrase(&mut self, node: NodeId) -> Result<Term, Halt> {
        if let Some(hole) = self.hole(Some(node)) {
            return Ok(hole);
        }
        let Node::Phrase { production: index, first, anchor } = self.tree.nodes[node as usize]
        else {
            unreachable!("a nonterminal is read to a phrase")
        };
        let production = &self.grammar.productions[index as usize];
        let nodes = &self.tree.items[first as usize..][..production.items.len()];
        if let Some(variable) = self.variable(production, nodes, anchor) {
            return Ok(variable);
        }
        let action = match self.places {
            Some(places) => &places.actions[index as usize],
            None => &production.action,
        };
        let action = action.as_ref().ok_or_else(|| self.refusal(nodes[0], "is not bound"))?;
        let mut values = Vec::with_capacity(nodes.len() + 1);
        for (item, &node) in production.items.iter().zip(nodes) {
            let has_value = self.grammar.type_of(item.symbol).is_some();
            values.push(has_value.then(|| self.scoped(item, node, nodes, anchor)).transpose()?);
        }
        values.push(self.places.map(|places| places.at(anchor)));
        Ok(action.substitute(&values))
    }

    /// The term for a name that is bound.
    fn variable(
        &mut self,
        production: &Production,
        nodes: &[Option<NodeId>],
        anchor: u32,
    ) -> Option<Term> {
        let variable = production.variable?;
        let ty = self.grammar.nonterminals[production.nonterminal].ty;
        let ty = (variable == Variable::Bound).then_some(ty);
        let depth = *self.scope.get(&(self.spelling(nodes[0]), ty))?.last()?;
        let index = self.depths[usize::from(ty.is_none())] - 1 - depth;
        Some(match variable {
            Variable::Bound => Term::app(Head::Bound(index), []),
            Variable::Index(constructors) => self.unary(constructors, index as usize, anchor),
        })
    }

    /// The value of an item, under its binders. `siblings` are the nodes of its production.
    fn scoped(
        &mut self,
        item: &Item,
        node: Option<NodeId>,
        siblings: &[Option<NodeId>],
        anchor: u32,
    ) -> Result<Term, Halt> {
        for binder in &item.binders {
            if self.hole(siblings[binder.item]).is_some() {
                return Err(self.refusal(siblings[binder.item], "stands where a name is bound"));
            }
            let name = self.spelling(siblings[binder.item]);
            let depth = &mut self.depths[usize::from(binder.ty.is_none())];
            self.scope.entry((name, binder.ty)).or_default().push(*depth);
            *depth += 1;
        }
        let mut value = self.item(item, node, anchor)?;
        for binder in item.binders.iter().rev() {
            let name = self.spelling(siblings[binder.item]);
            self.depths[usize::from(binder.ty.is_none())] -= 1;
            self.scope.entry((name, binder.ty)).or_default().pop();
            if binder.ty.is_some() {
                value = Term::lam(name.into(), value);
            }
        }
        Ok(value)
    }

    fn item(&mut self, item: &Item, node: Option<NodeId>, anchor: u32) -> Result<Term, Halt> {
        let Some(Constructors { empty, more }) = item.constructors else {
            return self.symbol(item.symbol, node.unwrap_or_default());
        };
        let mut value = self.node(empty, anchor, Vec::new());
        if let (Form::Optional { .. }, Some(node)) = (&item.form, node) {
            let inside = self.symbol(item.symbol, node)?;
            return Ok(self.node(more, anchor, vec![inside]));
        }
        let (mut elements, mut list) = (Vec::new(), node);
        while let Some(Node::List { last, start, before }) =
            list.map(|it| self.tree.nodes[it as usize])
        {
            elements.push((last, start));
            list = before;
        }
        // From left to right, so that the first fault is the one reported.
        let values = elements.iter().rev().map(|&(node, _)| self.symbol(item.symbol, node));
        let values: Vec<Term> = values.collect::<Result<_, _>>()?;
        for (element, (_, start)) in values.into_iter().rev().zip(elements) {
            value = self.node(more, start, vec![element, value]);
        }
        Ok(value)
    }

    fn node(&self, constructor: ConstId, offset: u32, spine: Vec<Term>) -> Term {
        let places = self.places.filter(|places| places.is_placed(constructor));
        Term::constant(constructor, places.map(|places| places.at(offset)).into_iter().chain(spine))
    }

    fn symbol(&mut self, symbol: Symbol, node: NodeId) -> Result<Term, Halt> {
        let Symbol::Terminal(terminal) = symbol else { return try_deeper(|| self.phrase(node)) };
        if let Some(hole) = self.hole(Some(node)) {
            return Ok(hole);
        }
        let key = (terminal, self.spelling(Some(node)));
        if let Some(known) = self.literals.get(&key) {
            return Ok(known.clone());
        }
        let value = self.grammar.terminals[terminal].token.as_ref().and_then(|token| token.value);
        let (_, reading) = value.expect("only a token with a value is asked for it");
        let offset = self.range(Some(node)).start as u32;
        let value = self.literal(reading, key.1, offset);
        let value = value.map_err(|complaint| self.refusal(Some(node), complaint))?;
        Ok(self.literals.entry(key).or_insert(value).clone())
    }

    fn literal(&mut self, reading: Reading, text: &str, offset: u32) -> Result<Term, &'static str> {
        Ok(match reading {
            Reading::Int if text.len() > MOST_DIGITS => return Err("has over a million digits"),
            Reading::Int => Term::int(integer(text).ok_or("is no integer")?),
            Reading::Float => Term::float(text.replace('_', "").parse().or(Err("is no number"))?),
            Reading::Verbatim => Term::string(text),
            Reading::Quoted => Term::string(crate::syntax::unquoted(text)),
            Reading::Escaped => {
                let text = unescaped(crate::syntax::unquoted(text));
                Term::string(text.ok_or("has an unknown escape")?)
            }
            Reading::Unary(constructors) => {
                let number = text.parse().ok().filter(|&number| number <= LARGEST_UNARY);
                self.unary(constructors, number.ok_or("is no number up to a million")?, offset)
            }
        })
    }

    fn unary(
        &mut self,
        Constructors { empty, more }: Constructors,
        number: usize,
        at: u32,
    ) -> Term {
        let mut known = self.numerals.remove(&more).unwrap_or_default();
        while known.len() <= number {
            known.push(match known.last() {
                Some(last) => self.node(more, at, vec![last.clone()]),
                None => self.node(empty, at, Vec::new()),
            });
        }
        self.numerals.entry(more).or_insert(known)[number].clone()
    }
}

/// Decimal, or after `0x`, `0o` or `0b` in another base. Underscores may part the digits.
fn integer(text: &str) -> Option<num_bigint::BigInt> {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let bases = [("0x", 16), ("0X", 16), ("0o", 8), ("0b", 2), ("", 10)];
    let (digits, base) =
        bases.into_iter().find_map(|(mark, base)| Some((magnitude.strip_prefix(mark)?, base)))?;
    let value = num_bigint::BigInt::parse_bytes(digits.as_bytes(), base)?;
    Some(if magnitude.len() < text.len() { -value } else { value })
}

/// Replaces the escapes of C that stand for one character each.
fn unescaped(text: &str) -> Option<String> {
    let (mut result, mut letters) = (String::with_capacity(text.len()), text.chars());
    while let Some(letter) = letters.next() {
        result.push(match (letter == '\\').then(|| letters.next()) {
            None => letter,
            Some(escape) => match escape? {
                'n' => '\n',
                't' => '\t',
                'r' => '\r',
                'f' => '\u{C}',
                '0' => '\0',
                other if other.is_ascii_punctuation() => other,
                _ => return None,
            },
        });
    }
    Some(result)
}
