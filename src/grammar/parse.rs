//! Runs the automaton over the tokens of a text, and says what was expected where it stops.
//!
//! The result is a tree of productions and not yet a term, since a name may be bound by a phrase
//! that ends only after it.

use super::Parser;
use super::automaton::{Action, Automaton, StateId};
use super::holes::{Filling, fill};
use super::rules::{Makes, Rule};
use super::scanner::Lexeme;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::concrete::Hole;
use crate::lf::grammar::Symbol;
use crate::limits::sampled_checkpoint;
use crate::source::Span;

/// The most tokens and phrases that may wait at once for the phrases round them to end.
const MOST_OPEN: usize = 100_000;
/// How many of the things that could have come next an error lists.
const MOST_EXPECTED: usize = 6;

pub type NodeId = u32;

#[derive(Clone, Copy)]
pub enum Node {
    /// A hole of a quotation.
    Hole {
        number: u32,
        start: u32,
        end: u32,
    },
    Token {
        start: u32,
        end: u32,
    },
    /// The nodes of its items are in [`Tree::items`], from `first` on.
    Phrase {
        production: u32,
        first: u32,
        anchor: u32,
    },
    /// A list, by its last element, where that begins, and the list before it.
    List {
        last: NodeId,
        start: u32,
        before: Option<NodeId>,
    },
}

#[derive(Default)]
pub struct Tree {
    pub nodes: Vec<Node>,
    /// `None` for an item that is absent, and for a keyword.
    pub items: Vec<Option<NodeId>>,
    pub root: NodeId,
}

/// A symbol on the stack, with the state that it led to.
#[derive(Clone, Copy)]
struct Open {
    state: StateId,
    node: Option<NodeId>,
    start: u32,
}

impl Tree {
    fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() as NodeId - 1
    }

    fn reduce(&mut self, rule: &Rule, parts: &[Open], start: u32) -> Option<NodeId> {
        Some(match &rule.makes {
            Makes::Same(position) => parts[*position].node?,
            Makes::Phrase { positions, anchor } => {
                let (production, first) = (rule.production as u32, self.items.len() as u32);
                self.items.extend(positions.iter().map(|position| parts[(*position)?].node));
                let anchor = anchor.map_or(start, |position| parts[position].start);
                self.add(Node::Phrase { production, first, anchor })
            }
            Makes::List => {
                let (last, earlier) = parts.split_last()?;
                let before = earlier.first().and_then(|list| list.node);
                self.add(Node::List { last: last.node?, start: last.start, before })
            }
        })
    }
}

pub fn parse(
    parser: &Parser,
    nonterminal: usize,
    text: &Span,
    holes: &[Hole],
) -> Result<Tree, Halt> {
    let (automaton, mut tree) = (&parser.automaton, Tree::default());
    let mut tokens = parser.scanner(nonterminal)?.tokens(text, holes);
    let mut next = tokens.take()?;
    let mut stack = vec![Open { state: automaton.starts[nonterminal], node: None, start: 0 }];
    // For a hole that is next: what it stands for, and the token after it.
    let mut filled: Option<(Filling, Lexeme)> = None;
    loop {
        sampled_checkpoint()?;
        if let (Some(hole), None) = (next.hole, filled) {
            let after = tokens.take()?;
            let filling = fill(parser, &states(&stack), holes, hole, after);
            filled = Some((filling.ok_or_else(|| unexpected(parser, &stack, text, next))?, after));
        }
        let top = stack[stack.len() - 1];
        let landing = filled.and_then(|(filling, _)| automaton.landing(top.state, filling));
        let terminal = filled.map_or(next.terminal, |(filling, _)| filling.first);
        match landing.map_or(automaton.states[top.state as usize].actions[terminal], Action::Shift)
        {
            _ if stack.len() > MOST_OPEN + 1 => return Err(too_deep(text, next).into()),
            Action::Shift(state) => {
                let Lexeme { hole, start, end, .. } = next;
                let node = match hole {
                    Some(number) => Some(Node::Hole { number: number as u32, start, end }),
                    None if parser.grammar.is_keyword(Symbol::Terminal(terminal)) => None,
                    None => Some(Node::Token { start, end }),
                };
                stack.push(Open { state, node: node.map(|node| tree.add(node)), start });
                next = filled.take().map_or_else(|| tokens.take(), |(_, after)| Ok(after))?;
            }
            Action::Reduce(rule) => {
                let rule = &automaton.rules.rules[rule as usize];
                let kept = stack.len() - rule.right.len();
                let start = stack.get(kept).map_or(next.start, |first| first.start);
                let node = tree.reduce(rule, &stack[kept..], start);
                stack.truncate(kept);
                let state = automaton.goto(stack[kept - 1].state, rule.left);
                stack.push(Open { state, node, start });
            }
            Action::Accept => return Ok(Tree { root: top.node.unwrap_or_default(), ..tree }),
            Action::Unchain => return Err(unchained(text, next).into()),
            Action::Refuse => return Err(unexpected(parser, &stack, text, next).into()),
        }
    }
}

fn states(stack: &[Open]) -> Vec<StateId> {
    stack.iter().map(|open| open.state).collect()
}

impl Automaton {
    pub fn goto(&self, state: StateId, nonterminal: usize) -> StateId {
        let target = self.states[state as usize].gotos[nonterminal];
        target.expect("a rule is begun only where its nonterminal can stand")
    }

    /// How many phrases end before the terminal is taken, if it can be.
    pub fn phrases_ended(&self, mut stack: &[StateId], terminal: usize) -> Option<usize> {
        let mut pushed: Vec<StateId> = Vec::new();
        for ended in 0..4 * MOST_OPEN {
            let top =
                |pushed: &[StateId], stack: &[StateId]| pushed.last().or(stack.last()).copied();
            let rule = match self.states[top(&pushed, stack)? as usize].actions[terminal] {
                Action::Shift(_) | Action::Accept => return Some(ended),
                Action::Reduce(rule) => &self.rules.rules[rule as usize],
                Action::Refuse | Action::Unchain => break,
            };
            stack = &stack[..stack.len() - rule.right.len().saturating_sub(pushed.len())];
            pushed.truncate(pushed.len().saturating_sub(rule.right.len()));
            pushed.push(self.goto(top(&pushed, stack)?, rule.left));
        }
        None
    }
}

fn too_deep(text: &Span, next: Lexeme) -> Diagnostic {
    Diagnostic::new("this is nested too deeply")
        .at(Span::new(&text.source, next.range()))
        .help(format!("at most {MOST_OPEN} tokens and phrases may wait for the end of a phrase"))
}

fn unchained(text: &Span, next: Lexeme) -> Diagnostic {
    let place = Span::new(&text.source, next.range());
    let message = format!(
        "`{}` does not group with the operator before it",
        crate::syntax::abridged(place.text())
    );
    Diagnostic::new(message).at(place).help("put brackets round one of them")
}

fn unexpected(parser: &Parser, stack: &[Open], text: &Span, next: Lexeme) -> Diagnostic {
    let place = Span::new(&text.source, next.range());
    let found = match next.terminal == parser.automaton.end && next.hole.is_none() {
        true => "the end of the text".to_owned(),
        false => format!("`{}`", crate::syntax::abridged(place.text()).replace('\n', "\\n")),
    };
    let mut wanted = expected(parser, stack);
    if wanted.len() > MOST_EXPECTED + 1 {
        let others = wanted.drain(MOST_EXPECTED..).count();
        wanted.push(format!("one of {others} others"));
    }
    let message = match &wanted[..] {
        [] => format!("{found} cannot stand here"),
        [only] => format!("expected {only}, but found {found}"),
        [first @ .., last] => format!("expected {} or {last}, but found {found}", first.join(", ")),
    };
    Diagnostic::new(message).at(place)
}

/// What could come next: whole phrases by the names of their nonterminals, and the other
/// terminals. Those that end the most phrases, such as a missing `;`, come first.
fn expected(parser: &Parser, stack: &[Open]) -> Vec<String> {
    let Parser { grammar, automaton, .. } = parser;
    let states = states(stack);
    let viable = |terminal| Some((automaton.phrases_ended(&states, terminal)?, terminal));
    let mut terminals: Vec<(usize, usize)> = (0..=automaton.end).filter_map(viable).collect();
    let mut awaited = automaton.states[stack[stack.len() - 1].state as usize].awaited.clone();
    awaited.sort_by_key(|&at| std::cmp::Reverse(automaton.firsts[at].len()));
    let mut wanted = Vec::new();
    for at in awaited {
        let firsts = &automaton.firsts[at];
        let is_first = |(_, terminal): &(usize, usize)| firsts.contains(terminal);
        if firsts.len() > 1 && terminals.iter().filter(|it| is_first(it)).count() == firsts.len() {
            let ended = terminals.iter().filter(|it| is_first(it)).map(|it| it.0).max();
            terminals.retain(|it| !is_first(it));
            let element = automaton.rules.element(Symbol::Nonterminal(at));
            wanted.push((ended.unwrap_or_default(), grammar.name_of(element).to_string()));
        }
    }
    wanted.extend(terminals.into_iter().map(|(ended, at)| {
        (
            ended,
            match grammar.terminals.get(at) {
                Some(terminal) if terminal.token.is_some() => terminal.name.to_string(),
                Some(keyword) => format!("`{}`", keyword.name.replace('\n', "\\n")),
                None => "the end of the text".to_owned(),
            },
        )
    }));
    wanted.sort_by_key(|(ended, _)| std::cmp::Reverse(*ended));
    wanted.into_iter().map(|(_, name)| name).collect()
}
