//! The LR(1) tables of a grammar.
//!
//! `lrtable` finds the states, by Pager's method. Conflicts are settled here, since precedence
//! belongs to productions and not, as in Yacc, to tokens: so application by juxtaposition can have
//! one. Invariant: a conflict that no precedence settles is an error, so every text has one reading.

use std::cmp::Ordering;
use std::fmt::Write;

use cfgrammar::yacc::{YaccGrammar, YaccKind, YaccOriginalActionKind};
use lrtable::{Minimiser, StIdx, StateGraph};
use rustc_hash::FxHashMap;

use super::rules::{Rule, Rules};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Associativity;
use crate::lf::grammar::{Grammar, Symbol};
use crate::limits::checkpoint;

/// Finding the states cannot be interrupted, so its input is bounded.
const MOST_RULES: usize = 5000;

pub type StateId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Refuse,
    /// Refuse an operator that does not group with the one before it.
    Unchain,
    Shift(StateId),
    Reduce(u32),
    Accept,
}

pub struct Automaton {
    pub rules: Rules,
    /// The terminal that stands for the end of the text. It is the last.
    pub end: usize,
    /// By nonterminal, the state in which reading it begins.
    pub starts: Vec<StateId>,
    pub states: Vec<State>,
    /// By nonterminal, the terminals that can begin it.
    pub firsts: Vec<Vec<usize>>,
}

#[derive(Default)]
pub struct State {
    /// By terminal.
    pub actions: Vec<Action>,
    /// By nonterminal.
    pub gotos: Vec<Option<StateId>>,
    /// The nonterminals that the phrases under way go on with.
    pub awaited: Vec<usize>,
}

/// The grammar as `lrtable` knows it. Reading nonterminal `n` begins with a marker `m{n}`.
struct Yacc {
    grammar: YaccGrammar<u32>,
    graph: StateGraph<u32>,
    symbols: FxHashMap<cfgrammar::Symbol<u32>, Symbol>,
    /// By production of `grammar`. Those that begin with a marker have none.
    rules: Vec<Option<usize>>,
}

/// A rule with a position in it, and the terminals that may follow it.
struct Item {
    /// `None` stands for the whole text.
    rule: Option<usize>,
    rest: Vec<Symbol>,
    followers: Vec<usize>,
    is_begun: bool,
}

/// Two ways to go on at a terminal: to end a rule, and to end or continue another.
struct Conflict {
    terminal: usize,
    ending: Option<usize>,
    other: Option<usize>,
    other_ends: bool,
}

impl Automaton {
    pub fn new(grammar: &Grammar) -> Result<Automaton, Halt> {
        let (rules, end) = (Rules::new(grammar)?, grammar.terminals.len());
        if let Some(rule) = rules.rules.get(MOST_RULES) {
            let message = format!("the grammar has more than {MOST_RULES} rules");
            let span = grammar.productions[rule.production].span.clone();
            return Err(Diagnostic::new(message).at(span).into());
        }
        let yacc = Yacc::new(grammar, &rules)?;
        let starts = (0..grammar.nonterminals.len()).filter_map(|at| yacc.start(at)).collect();
        let firsts = yacc.firsts(rules.nonterminals());
        let states = yacc.graph.iter_stidxs().map(|_| State::default()).collect();
        let mut automaton = Automaton { rules, end, starts, states, firsts };
        automaton.fill(grammar, &yacc)?;
        Ok(automaton)
    }

    /// Visits the states breadth first, so that a conflict is shown by its shortest example.
    fn fill(&mut self, grammar: &Grammar, yacc: &Yacc) -> Result<(), Halt> {
        let mut reached: indexmap::IndexMap<StateId, Option<(usize, Symbol)>> =
            self.starts.iter().map(|&start| (start, None)).collect();
        let mut position = 0;
        while let Some((&id, _)) = reached.get_index(position) {
            checkpoint()?;
            let edges = yacc.edges(id);
            self.states[id as usize] =
                self.state(grammar, &yacc.items(id), &edges).map_err(|conflict| {
                    let path = std::iter::successors(reached[position], |&(at, _)| reached[at]);
                    self.report(grammar, &conflict, path.map(|(_, symbol)| symbol).collect())
                })?;
            for (symbol, target) in edges {
                reached.entry(target).or_insert(Some((position, symbol)));
            }
            position += 1;
        }
        Ok(())
    }

    fn state(
        &self,
        grammar: &Grammar,
        items: &[Item],
        edges: &[(Symbol, StateId)],
    ) -> Result<State, Conflict> {
        let mut actions = vec![Action::Refuse; self.end + 1];
        let mut gotos = vec![None; self.rules.nonterminals()];
        for &(symbol, target) in edges {
            match symbol {
                Symbol::Terminal(at) => actions[at] = Action::Shift(target),
                Symbol::Nonterminal(at) => gotos[at] = Some(target),
            }
        }
        let mut ended: Vec<Option<&Item>> = vec![None; self.end + 1];
        for item in items.iter().filter(|item| item.rest.is_empty()) {
            for &terminal in &item.followers {
                if let Some(other) = ended[terminal].replace(item) {
                    let (ending, other) = (item.rule, other.rule);
                    return Err(Conflict { terminal, ending, other, other_ends: true });
                }
                let reduce = item.rule.map_or(Action::Accept, |rule| Action::Reduce(rule as u32));
                actions[terminal] = match actions[terminal] {
                    Action::Refuse => reduce,
                    shift => self.settle(grammar, items, item.rule, terminal, [shift, reduce])?,
                };
            }
        }
        let awaited = items.iter().filter(|item| item.is_begun).filter_map(|item| {
            let Symbol::Nonterminal(at) = item.rest.first()? else { return None };
            Some(*at)
        });
        Ok(State { actions, gotos, awaited: awaited.collect() })
    }

    /// Chooses between ending a rule and continuing those under way. All of them must agree.
    fn settle(
        &self,
        grammar: &Grammar,
        items: &[Item],
        ending: Option<usize>,
        terminal: usize,
        [shift, reduce]: [Action; 2],
    ) -> Result<Action, Conflict> {
        let precedence = |rule: Option<usize>| {
            grammar.productions[self.rules.rules[rule?].production].precedence
        };
        let continues = |item: &&Item| match item.rest.first() {
            Some(&Symbol::Terminal(at)) => at == terminal,
            Some(&Symbol::Nonterminal(at)) => self.firsts[at].contains(&terminal),
            None => false,
        };
        let conflict = |other| Conflict { terminal, ending, other, other_ends: false };
        let mut choice = None;
        for item in items.iter().filter(continues).filter(|item| item.is_begun) {
            let (own, other) =
                precedence(ending).zip(precedence(item.rule)).ok_or_else(|| conflict(item.rule))?;
            let action = match (own.level.cmp(&other.level), own.groups, other.groups) {
                (Ordering::Less, ..) => shift,
                (Ordering::Greater, ..) => reduce,
                (_, Associativity::Right, Associativity::Right) => shift,
                (_, Associativity::Left, Associativity::Left) => reduce,
                _ => Action::Unchain,
            };
            if choice.replace(action).is_some_and(|earlier| earlier != action) {
                return Err(conflict(item.rule));
            }
        }
        choice.ok_or_else(|| conflict(items.iter().find(continues).and_then(|item| item.rule)))
    }

    /// `path` leads back from the state of the conflict to a start.
    fn report(&self, grammar: &Grammar, conflict: &Conflict, path: Vec<Symbol>) -> Diagnostic {
        let spell = |symbols: &mut dyn Iterator<Item = &Symbol>| {
            Vec::from_iter(symbols.map(|&symbol| self.rules.spelling(grammar, symbol))).join(" ")
        };
        let rule = |at: Option<usize>| at.map(|at| &self.rules.rules[at]);
        let production = |rule: &Rule| &grammar.productions[rule.production];
        let describe = |at| {
            rule(at).map_or("the whole text".to_owned(), |rule| {
                let left = self.rules.spelling(grammar, Symbol::Nonterminal(rule.left));
                let phrase = format!("{left} ::= {}", spell(&mut rule.right.iter()));
                format!("`{}` ({})", phrase.trim_end(), production(rule).span)
            })
        };
        let after = match path.is_empty() {
            true => "at the start".to_owned(),
            false => format!("after `{}`", spell(&mut path.iter().rev())),
        };
        let next = match conflict.terminal {
            terminal if terminal == self.end => "the end of the text".to_owned(),
            terminal => format!("`{}`", self.rules.spelling(grammar, Symbol::Terminal(terminal))),
        };
        let message = format!(
            "the grammar is ambiguous, or needs to look further ahead: {after}, {next} could end \
             {} or {} {}",
            describe(conflict.ending),
            if conflict.other_ends { "end" } else { "continue" },
            describe(conflict.other),
        );
        let help = match conflict.other_ends {
            true => "let one alternative read what the two have in common",
            false => "give both a precedence, as in `%left 5`; a higher one binds tighter",
        };
        let both = [conflict.ending, conflict.other].into_iter().filter_map(rule).map(production);
        let blamed = both.min_by_key(|production| production.precedence.is_some());
        Diagnostic::new(message).at(blamed.map(|production| production.span.clone())).help(help)
    }
}

impl Yacc {
    fn new(source: &Grammar, rules: &Rules) -> Result<Yacc, Diagnostic> {
        let name = |symbol: Symbol| match symbol {
            Symbol::Terminal(at) => format!("'t{at}'"),
            Symbol::Nonterminal(at) => format!("n{at}"),
        };
        let mut text = "%start whole\n%%\n".to_owned();
        for at in 0..source.nonterminals.len() {
            let _ = writeln!(text, "whole: 'm{at}' n{at};");
        }
        for rule in &rules.rules {
            let right = Vec::from_iter(rule.right.iter().copied().map(name)).join(" ");
            let _ = writeln!(text, "n{}: {right};", rule.left);
        }
        let failed = || Diagnostic::new("no parser can be made for this grammar");
        let kind = YaccKind::Original(YaccOriginalActionKind::NoAction);
        let grammar = YaccGrammar::new(kind, &text).map_err(|_| failed())?;
        let (graph, _) = lrtable::from_yacc(&grammar, Minimiser::Pager).map_err(|_| failed())?;

        let mut symbols = FxHashMap::default();
        let end = cfgrammar::Symbol::Token(grammar.eof_token_idx());
        symbols.insert(end, Symbol::Terminal(source.terminals.len()));
        for at in 0..source.terminals.len() {
            let token = grammar.token_idx(&format!("t{at}"));
            symbols.extend(token.map(|it| (cfgrammar::Symbol::Token(it), Symbol::Terminal(at))));
        }
        let mut by_production = vec![None; usize::from(grammar.prods_len())];
        for left in 0..rules.nonterminals() {
            let theirs = grammar.rule_idx(&format!("n{left}")).ok_or_else(failed)?;
            symbols.insert(cfgrammar::Symbol::Rule(theirs), Symbol::Nonterminal(left));
            let ours = (0..rules.rules.len()).filter(|&at| rules.rules[at].left == left);
            for (&production, rule) in grammar.rule_to_prods(theirs).iter().zip(ours) {
                by_production[usize::from(production)] = Some(rule);
            }
        }
        Ok(Yacc { grammar, graph, symbols, rules: by_production })
    }

    fn start(&self, nonterminal: usize) -> Option<StateId> {
        let marker = cfgrammar::Symbol::Token(self.grammar.token_idx(&format!("m{nonterminal}"))?);
        Some(self.graph.edge(self.graph.start_state(), marker)?.0)
    }

    fn terminals(&self, tokens: impl Iterator<Item = usize>) -> Vec<usize> {
        let ours = tokens.filter_map(|token| {
            match self.symbols.get(&cfgrammar::Symbol::Token(cfgrammar::TIdx(token as u32)))? {
                Symbol::Terminal(at) => Some(*at),
                Symbol::Nonterminal(_) => None,
            }
        });
        ours.collect()
    }

    fn firsts(&self, nonterminals: usize) -> Vec<Vec<usize>> {
        let (theirs, mut ours) = (self.grammar.firsts(), vec![Vec::new(); nonterminals]);
        for pair in &self.symbols {
            if let (cfgrammar::Symbol::Rule(rule), Symbol::Nonterminal(at)) = pair {
                ours[*at] = self.terminals(theirs.firsts(*rule).iter_set_bits(..));
            }
        }
        ours
    }

    fn edges(&self, state: StateId) -> Vec<(Symbol, StateId)> {
        let edges = self.graph.edges(StIdx(state)).iter();
        let mut edges = Vec::from_iter(edges.map(|(symbol, to)| (self.symbols[symbol], to.0)));
        edges.sort_unstable();
        edges
    }

    fn items(&self, state: StateId) -> Vec<Item> {
        let mut items = Vec::new();
        for (&(production, dot), followers) in &self.graph.closed_state(StIdx(state)).items {
            let rest = &self.grammar.prod(production)[usize::from(dot)..];
            items.push(Item {
                rule: self.rules[usize::from(production)],
                rest: rest.iter().map(|symbol| self.symbols[symbol]).collect(),
                followers: match rest {
                    [] => self.terminals(followers.iter_set_bits(..)),
                    _ => Vec::new(),
                },
                is_begun: usize::from(dot) > 0,
            });
        }
        items.sort_by_key(|item| (item.rule, item.rest.len()));
        items
    }
}
