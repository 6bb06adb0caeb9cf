//! `%solve` and `%define`: constants that proof search defines while a file loads.

use super::Loader;
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate::{self, Questions};
use crate::lf::{Connective, Term};
use crate::prove::{Search, Solution};
use crate::rules::Question;
use crate::source::Span;
use crate::syntax::{self, Expr, ExprKind};

impl Loader<'_> {
    pub(super) fn solve(
        &mut self,
        name: Span,
        goal: Expr,
        defines: Vec<(Span, Expr)>,
    ) -> Result<(), Halt> {
        let place = goal.span.clone();
        // As `M == M`, a `%define` shares the goal's unknowns, and has its type reconstructed.
        let equations = defines.iter().map(|(_, term)| {
            let sides = vec![term.clone(), term.clone()];
            Expr::new(ExprKind::Connective(Connective::Equal, sides), term.span.clone())
        });
        let asked: Vec<_> =
            [goal].into_iter().chain(equations).map(syntax::Question::Prove).collect();
        let questions = elaborate::questions(&self.loaded.signature, &asked, self.budget)?;
        let (goals, positions) = conjuncts(&questions);
        let search = Search { wants_proofs: true, ..Search::new(&goals, &questions.variables) };
        self.prover.advance(&self.loaded.signature);
        let first = self.prover.first(search, self.budget)?;
        let Some(Solution { values, proofs }) = first else {
            let error = Diagnostic::new("`%solve` found no proof of this goal").at(place);
            return Err(error.help("to state that there is none, write `%query 0 * GOAL.`").into());
        };
        let values: Vec<_> = values.into_iter().map(Some).collect();
        for ((defined, _), &position) in defines.iter().zip(&positions[1..]) {
            if let Some((_, [ty, value, _])) = goals[position].substitute(&values).as_connective() {
                self.define(defined, value, ty)?;
            }
        }
        self.define(&name, &proofs[positions[0]], &goals[positions[0]].substitute(&values))
    }

    fn define(&mut self, name: &Span, value: &Term, ty: &Term) -> Result<(), Halt> {
        if name.text() == "_" {
            return Ok(());
        }
        let mut declaration =
            elaborate::close(&self.loaded.signature, name.text().into(), value, ty)?;
        declaration.span = Some(name.clone());
        Ok(self.add(declaration)?)
    }
}

/// The goals to prove, with the equations that reconstruction put before each, and the position
/// among them of each goal that was written.
fn conjuncts(questions: &Questions) -> (Vec<Term>, Vec<usize>) {
    let (mut goals, mut positions) = (Vec::new(), Vec::new());
    for question in &questions.questions {
        let Question::Prove(goal) = question else { continue };
        let mut rest = goal;
        while let Some((Connective::Fuse, [equation, others])) = rest.as_connective() {
            goals.push(equation.clone());
            rest = others;
        }
        positions.push(goals.len());
        goals.push(rest.clone());
    }
    (goals, positions)
}
