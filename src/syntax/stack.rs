//! Builds a tree from operands, operators and brackets, on an explicit stack.
//!
//! The rules are Twelf's: operators of one precedence mix only if they group the same way, and
//! juxtaposition binds tightest. A binder is a prefix operator whose name is in scope while it waits.

use std::cmp::Ordering;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::operator::{Build, Level, Operator};
use super::tree::{Expr, ExprKind};
use crate::diagnostic::Diagnostic;
use crate::lf::{Associativity, Name};
use crate::source::Span;

/// The most brackets and binders that may be open at once.
pub const MAX_NESTING: usize = 100_000;

/// The most names and operators in one term.
pub const MAX_TERM_PARTS: usize = 2_000_000;

/// A tree, and the text that it takes up with its brackets.
pub(super) struct Operand {
    pub expr: Expr,
    pub extent: Range<usize>,
}

impl From<Expr> for Operand {
    fn from(expr: Expr) -> Operand {
        Operand { extent: expr.span.start..expr.span.end, expr }
    }
}

impl Operand {
    fn apply(self, argument: Operand) -> Operand {
        let span = Span::new(&self.expr.span.source, self.extent.start..argument.extent.end);
        let mut applied = self.expr;
        push_argument(&mut applied, argument.expr, span);
        applied.into()
    }
}

fn push_argument(function: &mut Expr, argument: Expr, span: Span) {
    if let ExprKind::App { arguments, .. } = &mut function.kind {
        arguments.push(argument);
        function.span = span;
    } else {
        let head = Box::new(std::mem::replace(function, Expr::new(ExprKind::Hole, span)));
        function.kind = ExprKind::App { head, arguments: vec![argument] };
    }
}

/// An operator that lacks its right operand. An infix one holds its left operand.
struct Waiting {
    operator: Operator,
    left: Option<(Operand, Associativity)>,
}

#[derive(Default)]
pub(super) struct Stack {
    waiting: Vec<Waiting>,
    /// The operand that was just read, if the last thing read was one.
    current: Option<Operand>,
    /// For each open bracket, how many operators waited and what was current when it opened.
    brackets: Vec<(usize, Option<Operand>)>,
    /// For each bound name, whether each of its binders has been used, outermost first.
    scope: FxHashMap<Name, Vec<bool>>,
    binders: usize,
    parts: usize,
}

impl Stack {
    pub fn binds(&self, name: &str) -> bool {
        self.binders > 0 && self.scope.get(name).is_some_and(|uses| !uses.is_empty())
    }

    /// Whether an operand was just read, so that the term could end here.
    pub fn is_complete(&self) -> bool {
        self.current.is_some()
    }

    pub fn operand(&mut self, operand: impl Into<Operand>) -> Result<(), Diagnostic> {
        let operand = operand.into();
        self.count(&operand.expr.span)?;
        if let ExprKind::Name(name) = &operand.expr.kind
            && let Some(used) = self.scope.get_mut(name).and_then(|uses| uses.last_mut())
        {
            *used = true;
        }
        self.current = Some(match self.current.take() {
            Some(function) => function.apply(operand),
            None => operand,
        });
        Ok(())
    }

    /// The arguments of `f(a, b)`, whose brackets take up `extent`. They go to a name that
    /// touches the opening bracket, even if that name is itself an argument.
    pub fn arguments(&mut self, arguments: Vec<Expr>, extent: Range<usize>) -> bool {
        let Some(current) = &mut self.current else { return false };
        let source = current.expr.span.source.clone();
        let apply = |function: &mut Expr, start: usize| {
            let span = Span::new(&source, start..extent.end);
            arguments.into_iter().for_each(|next| push_argument(function, next, span.clone()));
        };
        if let ExprKind::App { arguments, .. } = &mut current.expr.kind
            && let Some(last) = arguments.last_mut().filter(|last| last.span.end == extent.start)
        {
            apply(last, last.span.start);
            current.expr.span.end = extent.end;
        } else {
            apply(&mut current.expr, current.extent.start);
        }
        current.extent.end = extent.end;
        true
    }

    pub fn prefix(&mut self, operator: Operator) -> Result<(), Diagnostic> {
        self.count(&operator.span)?;
        if let Some(function) = self.current.take() {
            let span = operator.span.clone();
            let operator = Operator { level: Level::Application, build: Build::Apply, span };
            self.waiting.push(Waiting { operator, left: Some((function, Associativity::Left)) });
        }
        if let Build::Bind { binder, .. } = &operator.build {
            self.check_nesting(&operator.span)?;
            self.scope.entry(binder.name.clone()).or_default().push(false);
            self.binders += 1;
        }
        self.waiting.push(Waiting { operator, left: None });
        Ok(())
    }

    pub fn infix(&mut self, operator: Operator, groups: Associativity) -> Result<(), Diagnostic> {
        let left = self.left_operand(&operator, groups)?;
        self.waiting.push(Waiting { operator, left: Some((left, groups)) });
        Ok(())
    }

    pub fn postfix(&mut self, operator: Operator) -> Result<(), Diagnostic> {
        let operand = self.left_operand(&operator, Associativity::None)?;
        let span = Span::new(&operator.span.source, operand.extent.start..operator.span.end);
        self.current = Some(Expr::new(operator.applied(vec![operand.expr]), span).into());
        Ok(())
    }

    /// Ends the innermost binders of this level, with the applications that they are part of.
    pub fn end_binders(&mut self, level: Level) -> Result<(), Diagnostic> {
        while self.innermost().is_some_and(|waiting| {
            [level, Level::Application].contains(&waiting.operator.level) && self.is_complete()
        }) {
            self.reduce()?;
        }
        Ok(())
    }

    pub fn open(&mut self, bracket: &Span) -> Result<(), Diagnostic> {
        self.check_nesting(bracket)?;
        self.brackets.push((self.waiting.len(), self.current.take()));
        Ok(())
    }

    /// Ends the innermost bracket, or the whole term if none is open, and gives what it holds.
    pub fn close(&mut self) -> Result<Option<Expr>, Diagnostic> {
        while self.innermost().is_some() {
            self.reduce()?;
        }
        let outer = self.brackets.pop().and_then(|(_, current)| current);
        Ok(std::mem::replace(&mut self.current, outer).map(|operand| operand.expr))
    }

    fn innermost(&self) -> Option<&Waiting> {
        self.waiting[self.brackets.last().map_or(0, |&(floor, _)| floor)..].last()
    }

    /// Applies the waiting operators that bind tighter than `next`, and takes the result.
    fn left_operand(
        &mut self,
        next: &Operator,
        groups: Associativity,
    ) -> Result<Operand, Diagnostic> {
        self.count(&next.span)?;
        while let Some(earlier) = self.innermost().filter(|_| self.is_complete()) {
            let earlier_groups = earlier.left.as_ref().map(|&(_, groups)| groups);
            match (earlier.operator.level.cmp(&next.level), earlier_groups, groups) {
                (Ordering::Greater, ..)
                | (Ordering::Equal, Some(Associativity::Left), Associativity::Left) => {
                    self.reduce()?
                }
                (Ordering::Less, ..)
                | (Ordering::Equal, Some(Associativity::Right), Associativity::Right) => break,
                (Ordering::Equal, ..) => return Err(ambiguous(&earlier.operator.span, &next.span)),
            }
        }
        self.current.take().ok_or_else(|| lacks_operand(&next.span, "left"))
    }

    fn reduce(&mut self) -> Result<(), Diagnostic> {
        let Some(Waiting { operator, left }) = self.waiting.pop() else { return Ok(()) };
        let right = self.current.take().ok_or_else(|| lacks_operand(&operator.span, "right"))?;
        if let Build::Bind { binder, must_occur, .. } = &operator.build {
            self.binders -= 1;
            let used = self.scope.get_mut(&binder.name).and_then(Vec::pop);
            if *must_occur && used == Some(false) {
                let message = format!("`{}` does not occur in the body of its binder", binder.name);
                let help = "check its spelling, or remove the binder";
                return Err(Diagnostic::new(message).at(binder.span.clone()).help(help));
            }
        }
        let start = left.as_ref().map_or(operator.span.start, |(left, _)| left.extent.start);
        let span = Span::new(&operator.span.source, start..right.extent.end);
        self.current = Some(match (left, &operator.build) {
            (Some((function, _)), Build::Apply) => function.apply(right),
            (Some((left, _)), _) => Expr::new(operator.binary(left.expr, right.expr), span).into(),
            (None, _) => Expr::new(operator.unary(right.expr), span).into(),
        });
        Ok(())
    }

    fn count(&mut self, place: &Span) -> Result<(), Diagnostic> {
        self.parts += 1;
        if self.parts <= MAX_TERM_PARTS {
            return Ok(());
        }
        Err(too_large(format!("this term has more than {MAX_TERM_PARTS} parts"), place))
    }

    fn check_nesting(&self, place: &Span) -> Result<(), Diagnostic> {
        if self.brackets.len() + self.binders < MAX_NESTING {
            return Ok(());
        }
        Err(too_large(
            format!("brackets and binders are nested more than {MAX_NESTING} deep"),
            place,
        ))
    }
}

fn ambiguous(earlier: &Span, next: &Span) -> Diagnostic {
    let message = match (earlier.text(), next.text()) {
        (earlier, next) if earlier == next => format!("`{next}` does not associate"),
        (earlier, next) => {
            format!("`{earlier}` and `{next}` have the same precedence, and do not group together")
        }
    };
    Diagnostic::new(message).at(next.clone()).help("add brackets to say which comes first")
}

fn lacks_operand(operator: &Span, side: &str) -> Diagnostic {
    let message =
        format!("`{}` needs a term on its {side}", super::lexer::abridged(operator.text()));
    Diagnostic::new(message).at(operator.clone())
}

fn too_large(message: String, place: &Span) -> Diagnostic {
    Diagnostic::new(message).at(place.clone()).help("name some of its parts with definitions")
}
