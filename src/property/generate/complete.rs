//! From a finished derivation to a ground case: fills each unknown that no rule constrained with a
//! term of its type.
//!
//! Search keeps no types, so they are found on the way down from the variable that holds the
//! unknown.

use smallvec::SmallVec;

use super::Case;
use super::builder::{Builder, Strategy, Task, Work};
use crate::lf::unify::Unifier;
use crate::lf::{Head, Occurs, Shape, Spine, Term};
use crate::limits::Limit;
use crate::prove::decide::generalize;
use crate::prove::resolver::{Candidate, Frame, Scope};
use crate::rules::Argument;

impl Builder<'_> {
    /// Puts the case's variables on the agenda, subjects first. False if that was done already.
    pub(super) fn fill_variables(&mut self, strategy: &mut impl Strategy) -> bool {
        if std::mem::replace(&mut self.branch.is_filled, true) {
            return false;
        }
        let generator = self.generator;
        for &variable in generator.subjects.iter().chain(&generator.derived).rev() {
            let term = self.resolver.build(&generator.variables.term(variable), self.frame);
            if self.checks_types || is_open(&self.resolver.unifier, &term) {
                let ty = self.resolver.build(&generator.variables[variable].ty, self.frame);
                let is_free = matches!(term.under_lambdas().1.as_app(), Some((Head::Meta(_), _)));
                let is_whole = is_free && generator.subjects.contains(&variable);
                let allowance = if is_whole { self.allowance } else { strategy.leftover() };
                let work = Work::Fill { term, ty };
                self.agenda.push(Task { work, scope: Scope::default(), place: None, allowance });
            }
        }
        true
    }

    pub(super) fn fill(
        &mut self,
        term: &Term,
        ty: &Term,
        task: &Task,
        strategy: &mut impl Strategy,
    ) -> bool {
        let term = self.resolver.unifier.expose(term);
        if !term.has(Occurs::META) && !self.checks_types {
            return true;
        }
        if let Shape::Pi { domain, body, .. } = ty.shape() {
            let (parameter, scope) =
                self.bind(domain, task.scope, (task.place, ty.domains().count()));
            let parameter = [parameter];
            let work =
                Work::Fill { term: term.apply(&parameter), ty: body.instantiate(&parameter) };
            self.agenda.push(Task { work, scope, ..*task });
            return true;
        }
        match term.as_app() {
            Some((Head::Meta(_), _)) => {
                // Where no most general function fits, a constant one does.
                let term = if self.is_pattern(&term) { term } else { generalize(&term) };
                let collection =
                    ty.predicate().and_then(|id| self.generator.signature().collection(id));
                if let Some(collection) = collection.filter(|it| Some(it.ty()) == ty.predicate()) {
                    self.fill_collection(collection, term, task);
                    return true;
                }
                self.choose(task.with(Work::Fill { term, ty: ty.clone() }), ty, strategy)
            }
            Some((head, spine)) => self.fill_arguments(head, spine, ty, task),
            None => true,
        }
    }

    /// Whether the arguments of an unknown are parameters or bound variables.
    pub(super) fn is_pattern(&self, flexible: &Term) -> bool {
        let is_variable = |argument: &Term| {
            let head = self.resolver.unifier.expose(argument).as_head();
            matches!(head, Some(Head::Param(_) | Head::Bound(_)))
        };
        flexible.as_app().is_none_or(|(_, spine)| spine.iter().all(is_variable))
    }

    fn fill_arguments(&mut self, head: Head, spine: &[Term], ty: &Term, task: &Task) -> bool {
        let classifier = match head {
            Head::Const(id) => Some(&self.generator.signature()[id].classifier),
            _ => self.resolver.assumptions(task.scope).find(|it| it.0 == head).map(|it| it.1),
        };
        let Some(classifier) = classifier.cloned() else { return true };
        let checks_types = self.checks_types;
        let typed = typed_arguments(&classifier, spine).into_iter().rev();
        for (term, ty) in
            typed.filter(|(term, _)| checks_types || is_open(&self.resolver.unifier, term))
        {
            self.agenda.push(task.with(Work::Fill { term: term.clone(), ty }));
        }
        !checks_types || self.resolver.unify(&classifier.apply(spine), ty)
    }

    /// Solves an unknown by a constructor with new unknowns as its arguments, and gives the work of
    /// filling those. The ones that types depend on come last, since the others often solve them.
    pub(super) fn construct(
        &mut self,
        unknown: &Term,
        constructor: &Candidate,
        frame: Frame,
    ) -> Option<SmallVec<[Work; 4]>> {
        let clause = &constructor.clause;
        let (mut spine, mut plain, mut indices) = (Spine::new(), SmallVec::new(), Vec::new());
        for argument in &clause.arguments {
            match *argument {
                Argument::Variable(variable) => {
                    let term = self.resolver.build(&clause.variables.term(variable), frame);
                    let ty = self.resolver.build(&clause.variables[variable].ty, frame);
                    spine.push(term.clone());
                    indices.push(Work::Fill { term, ty });
                }
                Argument::Premise(position) => {
                    let ty = self.resolver.build(&clause.premises[position], frame);
                    let head = Head::Meta(self.resolver.unifier.fresh(None));
                    let term = Term::eta_expand(head, &[], &ty);
                    spine.push(term.clone());
                    plain.push(Work::Fill { term, ty });
                }
            }
        }
        plain.extend(indices);
        self.resolver.unify(unknown, &Term::app(constructor.name, spine)).then_some(plain)
    }

    /// The case that the derivation has come to, unless ordinary search would reject it.
    pub(super) fn case(&mut self) -> Result<Option<Case>, Limit> {
        let generator = self.generator;
        let mut values = vec![None; generator.variables.len()];
        for &variable in generator.subjects.iter().chain(&generator.derived) {
            let value = self.resolver.value(&generator.variables.term(variable), self.frame);
            if value.has(Occurs::META)
                || generator.has_collections
                    && !generator.signature().has_canonical_collections(&value)
            {
                return Ok(None);
            }
            values[variable.index()] = Some(value);
        }
        let values = if generator.commits || !self.resolver.is_settled() {
            let confirmed = generator.confirm(values, self.budget);
            self.unless_halted(confirmed)?
        } else {
            Some(values)
        };
        let size = self.branch.size;
        Ok(values.map(|values| Case {
            values,
            size,
            nestings: self.nestings.clone(),
            uses: self.uses(),
        }))
    }
}

/// Whether the term may hold an unsolved unknown. It looks at a few nodes only.
fn is_open(unifier: &Unifier, term: &Term) -> bool {
    fn look(unifier: &Unifier, term: &Term, fuel: &mut u32) -> bool {
        let term = unifier.follow(term);
        *fuel = fuel.saturating_sub(1);
        term.has(Occurs::META)
            && (*fuel == 0
                || matches!(term.as_app(), Some((Head::Meta(_), _)))
                || term.shape().children().any(|(child, _)| look(unifier, child, fuel)))
    }
    look(unifier, term, &mut 64)
}

/// The arguments of a constant or parameter, each with its type.
pub(super) fn typed_arguments<'t>(
    classifier: &Term,
    spine: &'t [Term],
) -> SmallVec<[(&'t Term, Term); 4]> {
    let (mut typed, mut rest) = (SmallVec::new(), classifier);
    for (position, argument) in spine.iter().enumerate() {
        let Shape::Pi { domain, body, .. } = rest.shape() else { break };
        typed.push((argument, domain.instantiate(&spine[..position])));
        rest = body;
    }
    typed
}
