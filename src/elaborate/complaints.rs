//! The wording of the first phase's errors.

use super::approximate::{Approx, Form};
use super::quote;
use super::resolve::Resolver;
use crate::diagnostic::Diagnostic;
use crate::syntax::{Expr, ExprKind};

fn arguments(count: usize) -> String {
    match count {
        0 => "no arguments".into(),
        1 => "1 argument".into(),
        count => format!("{count} arguments"),
    }
}

impl Resolver<'_> {
    pub fn show(&self, ty: Approx) -> String {
        self.tree.types.show(self.signature, ty)
    }

    /// A noun phrase for something that has this type or kind.
    pub fn describe(&self, ty: Approx) -> String {
        match self.tree.types.target(ty) {
            (0, Form::Type) => "a type".into(),
            (0, Form::Prop) => "a proposition".into(),
            (0, Form::Unknown { .. }) => "a term".into(),
            (_, Form::Type | Form::Prop) => format!("a family of kind `{}`", self.show(ty)),
            _ => format!("a term of type `{}`", self.show(ty)),
        }
    }

    pub fn disagreement(&self, expr: &Expr, found: Approx, expected: Approx) -> Diagnostic {
        let (text, types) = (quote(&expr.span), &self.tree.types);
        let ((lacks, result), (wanted, due)) = (types.target(found), types.target(expected));
        let is_open = |form| matches!(form, Form::Unknown { .. });
        let is_sort = |form| matches!(form, Form::Type | Form::Prop);
        let message = if is_open(result) && !is_sort(due) || is_open(due) && !is_sort(result) {
            let (found, expected) = (self.show(found), self.show(expected));
            format!("{text} has type `{found}`, which cannot be the expected `{expected}`")
        } else {
            let (found, expected) = (self.describe(found), self.describe(expected));
            format!("{text} is {found}, but {expected} is expected here")
        };
        let (head, given) = expr.spine();
        let help = if lacks > wanted && (result == due || is_sort(result) && is_sort(due)) {
            let takes = arguments(given.len() + lacks - wanted);
            Some(format!("give {} {takes}; it has {}", quote(&head.span), given.len()))
        } else {
            self.earlier_use(head)
        };
        Diagnostic { help, ..Diagnostic::new(message).at(expr.span.clone()) }
    }

    /// Where a free variable first stood, if that was elsewhere.
    fn earlier_use(&self, expr: &Expr) -> Option<String> {
        let ExprKind::Name(name) = &expr.kind else { return None };
        let first = self.tree.free.get(name)?.span;
        (first.start != expr.span.start).then(|| {
            let (line, column) = (first.line(), first.column());
            format!(
                "a variable has one type; `{name}` is first used at line {line}, column {column}"
            )
        })
    }

    pub fn too_many_arguments(&self, expr: &Expr, takes: usize) -> Diagnostic {
        let (head, given) = expr.spine();
        let (name, count, extra) = (quote(&head.span), given.len(), &given[takes].span);
        let help = if extra.line() > head.span.line() && extra.column() == 1 {
            "if a new declaration begins here, end the one before it with a full stop".into()
        } else {
            let usual = "an argument with spaces in it needs parentheses";
            self.earlier_use(head).unwrap_or(usual.into())
        };
        let message = format!("{name} takes {}, but is given {count}", arguments(takes));
        Diagnostic::new(message).at(extra.clone()).help(help)
    }
}
