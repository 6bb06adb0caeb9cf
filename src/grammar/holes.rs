//! Decides what a hole in a quotation stands for.
//!
//! It is the widest nonterminal of its type that the next token can follow, or else a token. So in
//! `{ $B }` it is all the statements of the block, and in `$A + $B` each is an operand.

use std::cmp::Reverse;

use super::Parser;
use super::automaton::{Action, Automaton, StateId};
use super::scanner::Lexeme;
use crate::lf::concrete::Hole;
use crate::lf::grammar::Symbol;

/// A symbol, and a terminal that begins it, on which the phrases before it are ended.
#[derive(Clone, Copy)]
pub struct Filling {
    pub symbol: Symbol,
    pub first: usize,
}

impl Automaton {
    /// The state after a hole, if no phrase must end before it.
    pub fn landing(&self, state: StateId, Filling { symbol, first }: Filling) -> Option<StateId> {
        let state = &self.states[state as usize];
        match (symbol, state.actions[first]) {
            (_, Action::Reduce(rule)) if !self.rules.rules[rule as usize].right.is_empty() => None,
            (Symbol::Nonterminal(at), _) => state.gotos[at],
            (Symbol::Terminal(_), Action::Shift(target)) => Some(target),
            (Symbol::Terminal(_), _) => None,
        }
    }

    /// The stack after a hole, if that can stand here.
    fn after(&self, stack: &[StateId], filling: Filling) -> Option<Vec<StateId>> {
        let (mut stack, most) = (stack.to_vec(), stack.len() + self.states.len());
        while stack.len() <= most {
            let top = *stack.last()?;
            if let Some(target) = self.landing(top, filling) {
                stack.push(target);
                return Some(stack);
            }
            let Action::Reduce(rule) = self.states[top as usize].actions[filling.first] else {
                break;
            };
            let rule = &self.rules.rules[rule as usize];
            stack.truncate(stack.len() - rule.right.len());
            stack.push(self.goto(*stack.last()?, rule.left));
        }
        None
    }

    /// How many nonterminals can begin this one.
    fn width(&self, nonterminal: usize) -> usize {
        self.states[self.starts[nonterminal] as usize].gotos.iter().flatten().count()
    }
}

/// What a hole could be, best first.
fn fillings(parser: &Parser, hole: &Hole) -> Vec<Filling> {
    let Parser { grammar, automaton, .. } = parser;
    let mut nonterminals: Vec<usize> = (0..grammar.nonterminals.len()).collect();
    nonterminals.sort_by_key(|&at| Reverse(automaton.width(at)));
    let phrases = nonterminals.into_iter().flat_map(|at| {
        automaton.firsts[at]
            .iter()
            .map(move |&first| Filling { symbol: Symbol::Nonterminal(at), first })
    });
    let tokens = (0..automaton.end).map(|first| Filling { symbol: Symbol::Terminal(first), first });
    let fits = |it: &Filling| {
        grammar.type_of(it.symbol).is_some_and(|ty| hole.ty.is_none_or(|own| own == ty))
    };
    phrases.chain(tokens).filter(fits).collect()
}

/// What the hole `own` stands for, on this stack and before `next`.
pub fn fill(
    parser: &Parser,
    stack: &[StateId],
    holes: &[Hole],
    own: usize,
    next: Lexeme,
) -> Option<Filling> {
    let automaton = &parser.automaton;
    let goes_on = |stack: &[StateId]| match next.hole {
        Some(hole) => fillings(parser, &holes[hole])
            .into_iter()
            .any(|it| automaton.after(stack, it).is_some()),
        None => automaton.phrases_ended(stack, next.terminal).is_some(),
    };
    let fillings = fillings(parser, &holes[own]);
    let mut possible =
        fillings.into_iter().filter_map(|it| Some((it, automaton.after(stack, it)?))).peekable();
    // If nothing lets the next token follow, that token is the fault.
    let first = possible.peek().map(|(filling, _)| *filling);
    possible.find(|(_, stack)| goes_on(stack)).map(|(filling, _)| filling).or(first)
}
