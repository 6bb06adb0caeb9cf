//! Goals that cannot run backwards: `!=`, `not`, arithmetic, traces, and judgments on an unknown
//! function's result. They wait until the derivation has fixed what it will of their inputs.
//! Then the rest is filled, and ordinary search decides them.

use super::builder::{Builder, Task, Work};
use super::complete::typed_arguments;
use crate::diagnostic::Halt;
use crate::lf::{Arithmetic, Connective, Head, Occurs, Shape, Term};
use crate::limits::Limit;
use crate::prove::decide::inputs;
use crate::prove::resolver::Scope;

impl Builder<'_> {
    pub(super) fn must_wait(&self, goal: &Term) -> bool {
        let (unifier, signature) = (&self.resolver.unifier, self.generator.signature());
        match goal.as_app() {
            _ if !goal.has(Occurs::META) => false,
            Some((Head::Connective(Connective::Equal), _)) => false,
            Some((Head::Const(family), spine)) if self.is_judgment(goal) => {
                spine.iter().enumerate().any(|(position, argument)| {
                    matches!(argument.as_app(), Some((Head::Meta(_), [_, ..])))
                        && self.is_stuck(&unifier.expose(argument))
                        && signature[family].is_subject(position)
                })
            }
            _ => {
                let is_open = |input: &Term| unifier.resolve(input).has(Occurs::META);
                inputs(signature, goal).into_iter().any(is_open) && self.inverse(goal).is_none()
            }
        }
    }

    /// Whether the term is an unknown function applied to more than variables.
    fn is_stuck(&self, term: &Term) -> bool {
        matches!(term.as_app(), Some((Head::Meta(_), _))) && !self.is_pattern(term)
    }

    /// For a sum or difference whose result and one operand are known, the other and its value.
    fn inverse(&self, goal: &Term) -> Option<(Term, Term)> {
        let (family, [left, right, result]) = goal.as_constant()? else { return None };
        let operation = self.generator.signature()[family].intrinsic()?.arithmetic()?;
        let [left, right, result] =
            [left, right, result].map(|it| self.resolver.unifier.expose(it));
        let (result, seeks_left) = (result.as_int()?, left.has(Occurs::META));
        let (unknown, known) = if seeks_left { (left, right) } else { (right, left) };
        let value = match (operation == Arithmetic::Add, operation == Arithmetic::Sub) {
            (true, _) => result - known.as_int()?,
            (_, true) if seeks_left => result + known.as_int()?,
            (_, true) => known.as_int()? - result,
            (false, false) => return None,
        };
        Some((unknown, Term::int(value)))
    }

    /// Decides a goal by ordinary search.
    pub(super) fn check(&mut self, goal: &Term, scope: Scope) -> Result<bool, Limit> {
        if let Some((unknown, value)) = self.inverse(goal) {
            return Ok(self.resolver.unify(&unknown, &value));
        }
        let proved = self.resolver.prove_once(goal, scope, self.generator.tracer(), self.budget);
        self.unless_halted(proved)
    }

    /// An error or a limit on one derivation gives that one up. Other limits end the work.
    pub(super) fn unless_halted<T: Default>(
        &mut self,
        result: Result<T, Halt>,
    ) -> Result<T, Limit> {
        match result {
            Ok(value) => Ok(value),
            Err(Halt::Limit(limit)) if !matches!(limit, Limit::Steps | Limit::States) => Err(limit),
            Err(halt) => {
                self.obstacle = Some(halt);
                Ok(T::default())
            }
        }
    }

    /// Takes up a goal that need wait no longer, or else the first that is no judgment. Judgments
    /// wait for the case's variables, whose functions can be filled in full generality.
    pub(super) fn wake(&mut self) -> bool {
        let find = |wanted: &dyn Fn(&Term) -> bool| {
            let is_wanted = |task: &Task| matches!(&task.work, Work::Prove(goal) if wanted(goal));
            self.branch.waiting.iter().position(is_wanted)
        };
        if let Some(ready) = find(&|goal| !self.must_wait(goal)) {
            self.agenda.push(self.branch.waiting.remove(ready));
            return true;
        }
        let first = find(&|goal| !self.is_judgment(goal));
        first.is_some_and(|position| self.fill_and_check(position))
    }

    /// Takes up the first goal that still waits.
    pub(super) fn force(&mut self) -> bool {
        !self.branch.waiting.is_empty() && self.fill_and_check(0)
    }

    fn fill_and_check(&mut self, position: usize) -> bool {
        let task = Task { allowance: 1, ..self.branch.waiting.remove(position) };
        let Work::Prove(goal) = &task.work else { return false };
        self.agenda.push(task.with(Work::Check(goal.clone())));
        let signature = self.generator.signature();
        let mut pending = vec![(goal.clone(), task.scope)];
        while let Some((goal, scope)) = pending.pop() {
            let mut fill = |term: &Term, ty: Term| {
                self.agenda
                    .push(Task { scope, ..task.with(Work::Fill { term: term.clone(), ty }) });
            };
            match (goal.shape(), goal.as_connective(), goal.as_constant()) {
                (Shape::Pi { domain, body, .. }, _, _) => {
                    let (parameter, inner) = self.bind(domain, scope, (None, 0));
                    pending.push((domain.clone(), scope));
                    pending.push((body.instantiate(&[parameter]), inner));
                }
                (_, Some((Connective::Equal | Connective::Differ, [ty, sides @ ..])), _) => {
                    sides.iter().rev().for_each(|side| fill(side, ty.clone()));
                }
                (_, Some((Connective::Left, [start, _])), _) => {
                    pending.push((start.clone(), scope))
                }
                (_, Some((_, parts)), _) => {
                    pending.extend(parts.iter().map(|it| (it.clone(), scope)))
                }
                (_, _, Some((family, spine))) => {
                    let needed = inputs(signature, &goal);
                    let typed = typed_arguments(&signature[family].classifier, spine);
                    let typed = typed.into_iter().rev().filter(|(term, _)| needed.contains(term));
                    typed.for_each(|(term, ty)| fill(term, ty));
                }
                _ => {}
            }
        }
        true
    }
}
