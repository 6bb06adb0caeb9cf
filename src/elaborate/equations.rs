//! The second phase's equations between types, and the errors for those that fail or stay open.

use super::exact::Elaborator;
use super::quote;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Term;
use crate::lf::print::Printer;
use crate::lf::unify::Mismatch;
use crate::source::Span;

impl<'a> Elaborator<'a> {
    /// Requires that what stands at `span` has the type that its place expects.
    pub fn equate(&mut self, found: &Term, expected: &Term, span: &'a Span) -> Result<(), Halt> {
        if found == expected {
            return Ok(());
        }
        let mark = self.unifier.mark();
        self.equations.push(span);
        let label = self.equations.len() - 1;
        let Err(mismatch) = self.unifier.unify_labelled(found, expected, label) else {
            return Ok(());
        };
        self.unifier.undo(mark);
        let printer = self.printer().under(self.context.names());
        let [found, expected] = [found, expected].map(|ty| printer.term(&self.unifier.resolve(ty)));
        let message =
            format!("{} has type `{found}`, but `{expected}` is expected here", quote(span));
        let help = match mismatch {
            Mismatch::Clash => None,
            Mismatch::Occurs => Some("to make these equal, an index would have to contain itself"),
            Mismatch::Scope => Some(
                "an index would depend on a variable that is bound further in; \
                 give that variable as an argument, as in `E x`",
            ),
        };
        let error = Diagnostic::new(message).at(span.clone());
        Err(Diagnostic { help: help.map(Into::into), ..error }.into())
    }

    pub fn printer(&self) -> Printer<'a> {
        let met = self.tree.free.keys().zip(&self.free);
        met.fold(Printer::new(self.signature).brief(), |printer, (name, known)| match known {
            Some((head, _)) => printer.naming(*head, (*name).clone()),
            None => printer,
        })
    }

    /// Fails if an equation is still postponed.
    pub fn expect_no_constraints(&self) -> Result<(), Diagnostic> {
        let Some(constraint) = self.unifier.constraints().next() else { return Ok(()) };
        let (span, sides) =
            (self.equations[constraint.label], [&constraint.left, &constraint.right]);
        let depth = sides.iter().map(|side| side.loose()).max().unwrap_or(0);
        let printer = self.printer().under((1..=depth).map(|level| format!("x{level}").into()));
        let [left, right] = sides.map(|side| printer.term(&self.unifier.resolve(side)));
        let message = format!(
            "the type of {} is ambiguous: `{left}` must equal `{right}`, and there is no one way",
            quote(span)
        );
        let help = "state the types of the variables here, as in `(D : {x} of x T -> of (E x) S)`";
        Err(Diagnostic::new(message).at(span.clone()).help(help))
    }
}
