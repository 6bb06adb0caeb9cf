//! A grammar as plain context-free rules, with no lists and no options.
//!
//! A list becomes a left-recursive nonterminal, so its length costs no stack. An item that may be
//! absent doubles its production, so that the parser need not decide early whether it is there.

use indexmap::IndexMap;

use crate::diagnostic::Diagnostic;
use crate::lf::grammar::{Form, Grammar, Item, Production, Symbol};

/// Each such item doubles the rules of its production.
const MOST_ABSENT: usize = 8;

#[derive(Clone, Debug)]
pub struct Rule {
    /// A nonterminal of the grammar or, past those, a list.
    pub left: usize,
    pub right: Vec<Symbol>,
    /// The production that it comes from, whose precedence it has.
    pub production: usize,
    pub makes: Makes,
}

#[derive(Clone, Debug)]
pub enum Makes {
    /// A phrase. Each item's value stands at this position of the right side, if it is there.
    /// The phrase is placed at `anchor`, its first keyword.
    Phrase { positions: Vec<Option<usize>>, anchor: Option<usize> },
    /// The phrase that stands at this position.
    Same(usize),
    /// A list that ends with the last symbol. The first is the list before it, if there are two.
    List,
}

pub struct Rules {
    pub rules: Vec<Rule>,
    /// The element and the separator of each list, with the production that it belongs to most.
    lists: IndexMap<(Symbol, Option<usize>), usize>,
    /// The nonterminals of the grammar.
    declared: usize,
}

impl Rules {
    pub fn new(grammar: &Grammar) -> Result<Rules, Diagnostic> {
        let declared = grammar.nonterminals.len();
        let mut rules = Rules { rules: Vec::new(), lists: IndexMap::new(), declared };
        for (index, production) in grammar.productions.iter().enumerate() {
            rules.add(grammar, index, production)?;
        }
        for (offset, (&(element, separator), &production)) in rules.lists.iter().enumerate() {
            let left = declared + offset;
            let longer = [Symbol::Nonterminal(left)].into_iter();
            let longer = longer.chain(separator.map(Symbol::Terminal)).chain([element]).collect();
            let rule = |right| Rule { left, right, production, makes: Makes::List };
            rules.rules.extend([vec![element], longer].map(rule));
        }
        rules.expect_productive(grammar)?;
        Ok(rules)
    }

    /// The nonterminals of the grammar, and the lists.
    pub fn nonterminals(&self) -> usize {
        self.declared + self.lists.len()
    }

    /// What a list is made of; any other symbol itself.
    pub fn element(&self, symbol: Symbol) -> Symbol {
        match symbol {
            Symbol::Nonterminal(at) if at >= self.declared => {
                self.lists.get_index(at - self.declared).map_or(symbol, |(list, _)| list.0)
            }
            _ => symbol,
        }
    }

    /// A symbol as a grammar spells it.
    pub fn spelling(&self, grammar: &Grammar, symbol: Symbol) -> String {
        let element = self.element(symbol);
        let name = grammar.name_of(element);
        let name = if grammar.is_keyword(element) { format!("{name:?}") } else { name.to_string() };
        if element == symbol { name } else { name + "+" }
    }

    fn add(
        &mut self,
        grammar: &Grammar,
        index: usize,
        production: &Production,
    ) -> Result<(), Diagnostic> {
        if production.items.iter().filter(|item| item.form.may_be_absent()).count() > MOST_ABSENT {
            let message =
                format!("more than {MOST_ABSENT} items of this alternative may be absent");
            let help = "give some of them a nonterminal of their own";
            return Err(Diagnostic::new(message).at(production.span.clone()).help(help));
        }
        let mut variants: Vec<(Vec<Symbol>, Vec<Option<usize>>)> = vec![Default::default()];
        for (at, item) in production.items.iter().enumerate() {
            let (symbols, offset) = self.spelled(item, index, at + 1 == production.items.len());
            let mut absent = if item.form.may_be_absent() { variants.clone() } else { Vec::new() };
            absent.iter_mut().for_each(|(_, positions)| positions.push(None));
            for (right, positions) in &mut variants {
                positions.push(Some(right.len() + offset));
                right.extend(&symbols);
            }
            variants.append(&mut absent);
        }
        for (right, positions) in variants {
            let anchor = right.iter().position(|&symbol| grammar.is_keyword(symbol));
            let makes = match production.passes_on().and_then(|at| positions[at]) {
                Some(position) => Makes::Same(position),
                None => Makes::Phrase { positions, anchor },
            };
            self.rules.push(Rule { left: production.nonterminal, right, production: index, makes });
        }
        Ok(())
    }

    /// The symbols of an item that is there, and the position of its value among them.
    fn spelled(&mut self, item: &Item, production: usize, is_last: bool) -> (Vec<Symbol>, usize) {
        match &item.form {
            Form::Once => (vec![item.symbol], 0),
            Form::List { separator, .. } => {
                let entry = self.lists.entry((item.symbol, *separator));
                let list = Symbol::Nonterminal(self.declared + entry.index());
                let owner = entry.or_insert(production);
                // Only a list that ends its phrase can need a precedence to tell where it stops.
                if is_last {
                    *owner = production;
                }
                (vec![list], 0)
            }
            Form::Optional { before, after } => {
                let keywords = |all: &[usize]| all.iter().map(|&it| Symbol::Terminal(it)).collect();
                ([keywords(before), vec![item.symbol], keywords(after)].concat(), before.len())
            }
        }
    }

    /// Refuses a nonterminal that stands for no text at all.
    fn expect_productive(&self, grammar: &Grammar) -> Result<(), Diagnostic> {
        let mut ends = vec![false; self.nonterminals()];
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for rule in &self.rules {
                let is_finite = |symbol: &Symbol| match *symbol {
                    Symbol::Terminal(_) => true,
                    Symbol::Nonterminal(at) => ends[at],
                };
                if !ends[rule.left] && rule.right.iter().all(is_finite) {
                    (ends[rule.left], has_grown) = (true, true);
                }
            }
        }
        match grammar.nonterminals.iter().zip(ends).find(|(_, ends)| !ends) {
            Some((endless, _)) => {
                let message = format!("no text is a `{}`: none of its phrases ends", endless.name);
                let help = "add an alternative that does not lead back to it";
                Err(Diagnostic::new(message).at(endless.span.clone()).help(help))
            }
            None => Ok(()),
        }
    }
}
