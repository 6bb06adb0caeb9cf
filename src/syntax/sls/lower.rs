//! From the propositions of SLS to those of `.lf`.
//!
//! Afterwards a rule has all its binders first and all its premises on one arrow, no braces are
//! left, and no atom carries a mark: each mark has been checked against the atom's declaration.

use rustc_hash::FxHashSet;

use super::BRACES;
use super::rename::{collect_names, rename_apart};
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, Modality, Name, Signature};
use crate::limits::deeper;
use crate::source::Span;
use crate::syntax::{Binder, Expr, ExprKind};

#[derive(Clone, Copy)]
pub(super) struct Lower<'a> {
    pub signature: &'a Signature,
}

/// What stands before the braces of a curried rule.
#[derive(Clone, Default)]
struct Prefix {
    binders: Vec<Binder>,
    /// Ordered premises, from the nested rule outward.
    left: Vec<Expr>,
    right: Vec<Expr>,
    unordered: Vec<Expr>,
}

impl Lower<'_> {
    /// A kind, a type, a deductive rule or a forward rule.
    pub fn classifier(self, expr: Expr) -> Result<Expr, Diagnostic> {
        if is_forward(&expr) {
            return self.forward(expr, Prefix::default());
        }
        let head = conclusion_of(&expr);
        if let Some(Class::Predicate(_)) = self.class(head) {
            let message = "an atom of the state cannot be the head of a rule";
            let help = format!("put the conclusion in braces: `{{{}}}`", head.span.text());
            return Err(Diagnostic::new(message).at(head.span.clone()).help(help));
        }
        self.deductive(expr)
    }

    /// A premise, a conclusion or a side of a query.
    pub fn proposition(self, expr: Expr) -> Result<Expr, Diagnostic> {
        self.marked(expr, None)
    }

    /// A proposition under a mark, which is kept only on a nested rule.
    fn marked(self, expr: Expr, mark: Option<Modality>) -> Result<Expr, Diagnostic> {
        if is_forward(&expr) {
            let rule = deeper(|| self.forward(expr, Prefix::default()))?;
            return Ok(mark
                .into_iter()
                .fold(rule, |rule, mark| rule.under(Connective::Mark(mark))));
        }
        self.check_mark(&expr, mark)?;
        let span = expr.span.clone();
        let kind = match expr.into_kind() {
            ExprKind::Connective(Connective::Mark(inner), operands) => {
                let [operand] = exactly(operands);
                return deeper(|| self.marked(operand, Some(inner)));
            }
            ExprKind::Connective(Connective::Fuse, parts) => {
                let parts = parts.into_iter().map(|part| deeper(|| self.marked(part, mark)));
                ExprKind::Connective(Connective::Fuse, parts.collect::<Result<_, _>>()?)
            }
            ExprKind::Exists(binder, body) => {
                ExprKind::Exists(binder, Box::new(deeper(|| self.marked(*body, mark))?))
            }
            other => return self.deductive(Expr::new(other, span)),
        };
        Ok(Expr::new(kind, span))
    }

    /// A classifier or goal that does not end in braces. Every implication in it is an arrow.
    fn deductive(self, expr: Expr) -> Result<Expr, Diagnostic> {
        let span = expr.span.clone();
        let (premise, rest, backward) = match expr.into_kind() {
            ExprKind::Pi(binder, body) => {
                let body = Box::new(deeper(|| self.deductive(*body))?);
                return Ok(Expr::new(ExprKind::Pi(binder, body), span));
            }
            ExprKind::Arrow { domain, range, backward } => {
                self.check_mark(&domain, Some(Modality::Persistent))?;
                (*domain, *range, backward)
            }
            ExprKind::Connective(Connective::Left | Connective::Right, operands) => {
                let [premise, rest] = exactly(operands);
                let backward = rest.span.start < premise.span.start;
                (premise, rest, backward)
            }
            other => return Ok(Expr::new(other, span)),
        };
        let goals = parts(deeper(|| self.proposition(premise))?);
        // The premise next to the head is proved first.
        let rest = deeper(|| self.deductive(rest))?;
        Ok(goals.into_iter().map(unmarked).fold(rest, |range, domain| {
            let (domain, range) = (Box::new(domain), Box::new(range));
            Expr::new(ExprKind::Arrow { domain, range, backward }, span.clone())
        }))
    }

    /// A rule that ends in braces or `&`, after the binders and premises of `prefix`.
    fn forward(self, mut rule: Expr, mut prefix: Prefix) -> Result<Expr, Diagnostic> {
        let whole = rule.span.clone();
        let mut taken = prefix.names();
        loop {
            let span = rule.span.clone();
            let (mut premise, rest, side) = match rule.into_kind() {
                ExprKind::Pi(mut binder, mut body) => {
                    if taken.contains(&binder.name) {
                        rename_apart(&mut binder.name, &mut body, &taken);
                    }
                    prefix.binders.push(*binder);
                    rule = *body;
                    continue;
                }
                ExprKind::Arrow { domain, range, .. } => {
                    let premise = domain.under(Connective::Mark(Modality::Persistent));
                    (premise, *range, Connective::Left)
                }
                ExprKind::Connective(side @ (Connective::Left | Connective::Right), operands) => {
                    let [premise, rest] = exactly(operands);
                    (premise, rest, side)
                }
                ExprKind::Connective(Connective::With, choices) => {
                    let lower = |choice| deeper(|| self.forward(choice, prefix.clone()));
                    let choices = choices.into_iter().map(lower).collect::<Result<_, _>>()?;
                    return Ok(Expr::new(ExprKind::Connective(Connective::With, choices), whole));
                }
                ExprKind::Connective(BRACES, operands) => {
                    let [inner] = exactly(operands);
                    return Ok(prefix.conclude(self.proposition(inner)?, &whole));
                }
                _ => {
                    let error = Diagnostic::new("each side of `&` must be a rule").at(span);
                    return Err(error.help("end it with a conclusion in braces"));
                }
            };
            collect_names(&mut premise, &mut taken);
            self.add_premise(self.proposition(premise)?, side, &mut prefix);
            rule = rest;
        }
    }

    fn add_premise(self, premise: Expr, side: Connective, prefix: &mut Prefix) {
        let is_ordered = |part: &Expr| match self.class(part) {
            Some(class) => class == Class::Predicate(Modality::Ordered),
            None => matches!(part.kind, ExprKind::Exists(..)),
        };
        let (ordered, unordered): (Vec<_>, Vec<_>) =
            parts(premise).into_iter().partition(is_ordered);
        match side {
            Connective::Left => prefix.left.extend(ordered.into_iter().rev()),
            _ => prefix.right.extend(ordered),
        }
        prefix.unordered.extend(unordered.into_iter().map(unmarked));
    }

    /// What the head of an atom was declared to be.
    fn class(self, atom: &Expr) -> Option<Class> {
        let ExprKind::Name(name) = &atom.spine().0.kind else { return None };
        let count = atom.spine().1.len();
        // `#operationalize` may give a proposition the name of its judgment.
        let mut namesakes =
            self.signature.lookup_all(name).map(|id| &self.signature[id]).peekable();
        let newest = *namesakes.peek()?;
        let fitting = namesakes.find(|named| named.arity() == named.implicit + count);
        Some(fitting.unwrap_or(newest).class())
    }

    fn check_mark(self, atom: &Expr, mark: Option<Modality>) -> Result<(), Diagnostic> {
        let (declared, described) = match self.class(atom) {
            Some(Class::Predicate(modality)) => (modality, adjective(modality)),
            Some(Class::Family) => (Modality::Persistent, "deductive"),
            _ => return Ok(()),
        };
        let Some(mark) = mark.filter(|&mark| mark != declared) else { return Ok(()) };
        let (name, used) = (atom.spine().0.span.text(), adjective(mark));
        Err(Diagnostic::new(format!("`{name}` is {described}, but is used here as {used}"))
            .at(atom.span.clone())
            .help("leave the mark off, and use `>->`: `->` means `!`, and `-o` means `$`"))
    }
}

impl Prefix {
    /// The names that a binder would capture if it moved to the front.
    fn names(&mut self) -> FxHashSet<Name> {
        let mut names = FxHashSet::default();
        for premise in self.left.iter_mut().chain(&mut self.right).chain(&mut self.unordered) {
            collect_names(premise, &mut names);
        }
        names
    }

    /// The rule with this conclusion. Unordered premises are tried in the order written.
    fn conclude(self, conclusion: Expr, span: &Span) -> Expr {
        let Prefix { binders, mut left, mut right, mut unordered } = self;
        left.reverse();
        unordered.sort_by_key(|premise| premise.span.start);
        if right.is_empty() { &mut left } else { &mut right }.extend(unordered);
        let (connective, premises) = match (left.is_empty(), right.is_empty()) {
            (_, true) => (Connective::Left, vec![left]),
            (true, false) => (Connective::Right, vec![right]),
            (false, false) => (Connective::Around, vec![left, right]),
        };
        let operands = premises.into_iter().map(|side| fuse(side, span)).chain([conclusion]);
        let rule = Expr::new(ExprKind::Connective(connective, operands.collect()), span.clone());
        binders.into_iter().rev().fold(rule, |body, binder| {
            Expr::new(ExprKind::Pi(Box::new(binder), Box::new(body)), span.clone())
        })
    }
}

fn conclusion_of(mut expr: &Expr) -> &Expr {
    loop {
        expr = match &expr.kind {
            ExprKind::Pi(_, rest) | ExprKind::Arrow { range: rest, .. } => rest,
            ExprKind::Connective(Connective::Left | Connective::Right, operands) => &operands[1],
            _ => return expr,
        };
    }
}

fn is_forward(expr: &Expr) -> bool {
    matches!(conclusion_of(expr).kind, ExprKind::Connective(BRACES | Connective::With, _))
}

fn exactly<const COUNT: usize>(operands: Vec<Expr>) -> [Expr; COUNT] {
    operands.try_into().expect("the parser gives each connective its operands")
}

/// The parts of `A * B * …`, from left to right.
fn parts(product: Expr) -> Vec<Expr> {
    let (mut parts, mut pending) = (Vec::new(), vec![product]);
    while let Some(mut next) = pending.pop() {
        match &mut next.kind {
            ExprKind::Connective(Connective::Fuse | Connective::One, operands) => {
                pending.extend(operands.drain(..).rev())
            }
            _ => parts.push(next),
        }
    }
    parts
}

fn fuse(parts: Vec<Expr>, rule: &Span) -> Expr {
    let fused = parts.into_iter().rev().reduce(|rest, part| {
        let range = part.span.start.min(rest.span.start)..part.span.end.max(rest.span.end);
        let span = Span::new(&rule.source, range);
        Expr::new(ExprKind::Connective(Connective::Fuse, vec![part, rest]), span)
    });
    fused.unwrap_or_else(|| Expr::new(ExprKind::Connective(Connective::One, vec![]), rule.clone()))
}

/// Among premises, `!(A >-> {B})` asks for a trace, as the rule without its mark does in `.lf`.
fn unmarked(mut premise: Expr) -> Expr {
    match &mut premise.kind {
        ExprKind::Connective(Connective::Mark(Modality::Persistent), rule) => rule.swap_remove(0),
        _ => premise,
    }
}

fn adjective(modality: Modality) -> &'static str {
    match modality {
        Modality::Ordered => "ordered",
        Modality::Linear => "linear",
        Modality::Affine => "affine",
        Modality::Persistent => "persistent",
    }
}
