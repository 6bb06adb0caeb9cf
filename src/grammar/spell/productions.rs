//! Finds the productions whose actions make a term.

use rustc_hash::FxHashMap;

use super::{Match, Speller, tail};
use crate::lf::grammar::{Constructors, Form, Grammar, Item, Production, Symbol};
use crate::lf::{ConstId, Occurs, Term};
use crate::limits::deeper;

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

impl<'a> Speller<'a> {
    /// A production that puts keywords round a phrase and passes it on, and that phrase's nonterminal.
    pub(super) fn brackets(&self, nonterminal: usize) -> Option<(&'a Production, usize)> {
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
    pub(super) fn best(&self, term: &Term, nonterminal: usize) -> Option<Match<'a>> {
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
