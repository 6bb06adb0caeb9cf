//! `%solve` and `%define`: constants that proof search defines while a file loads.

use super::Loader;
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate::{self, Questions};
use crate::lf::{Connective, Term, print};
use crate::prove::{Search, Solution};
use crate::rules::Question;
use crate::source::Span;
use crate::syntax::{Declared, Expr};

impl Loader<'_> {
    pub(super) fn solve(
        &mut self,
        name: Span,
        goal: Expr,
        defines: Vec<Declared>,
    ) -> Result<(), Halt> {
        let place = goal.span.clone();
        let signature = &self.loaded.signature;
        let questions = elaborate::questions_to_solve(signature, &goal, &defines, self.budget)?;
        let (goals, positions) = conjuncts(&questions);
        let search = Search { wants_proofs: true, ..Search::new(&goals, &questions.variables) };
        self.prover.advance(&self.loaded.signature);
        let first = self.prover.first(search, self.budget)?;
        let Some(Solution { values, proofs, constraints }) = first else {
            let reason = self.prover.failure(search, self.budget).sentence(&self.loaded.signature);
            let error = Diagnostic::new(format!("`%solve` found no proof of this goal: {reason}"));
            let error = error.at(place);
            return Err(error.help("to state that there is none, write `%query 0 * GOAL.`").into());
        };
        let defines_nothing = name.text() == "_" && defines.is_empty();
        if let Some(equation) = constraints.first().filter(|_| !defines_nothing) {
            let equation = print::show(&self.loaded.signature, equation);
            let message = format!("the solution holds only if `{equation}`, so it defines nothing");
            let help = "give the goal more of its arguments; a `%query` shows such an answer";
            return Err(Diagnostic::new(message).at(place).help(help).into());
        }
        let values: Vec<_> = values.into_iter().map(Some).collect();
        for (defined, &position) in defines.iter().zip(&positions[1..]) {
            if let Some((_, [ty, value, _])) = goals[position].substitute(&values).as_connective() {
                self.define(&defined.name, &defined.span, value, ty)?;
            }
        }
        self.define(
            name.text(),
            &name,
            &proofs[positions[0]],
            &goals[positions[0]].substitute(&values),
        )
    }

    fn define(&mut self, name: &str, span: &Span, value: &Term, ty: &Term) -> Result<(), Halt> {
        if name == "_" {
            return Ok(());
        }
        let mut declaration = elaborate::close(&self.loaded.signature, name.into(), value, ty)?;
        declaration.span = Some(span.clone());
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
