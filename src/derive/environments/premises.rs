//! Whole rules and clauses: their premises in order, then what they conclude.

use super::draft::{Draft, Held, Outcome};
use super::pass::Pass;
use super::sorts::Argument;
use super::vocabulary::Word;
use crate::derive::compress::constants;
use crate::lf::{
    Connective, ConstId, Declaration, Head, Modality, Mode, Occurs, Origin, Sort, Term, VarId,
};
use crate::rules::{Clause, Premise, Rule, Variables};

impl Pass<'_> {
    pub fn translate_rule(&mut self, rule: &Rule) -> Outcome<Declaration> {
        let original = &self.source.signature()[rule.declaration];
        let mut draft = Draft::new(self, rule.declaration, &rule.variables);
        if rule.defect.is_some() {
            return Err(draft.refusal("its conclusion cannot be built from its premises"));
        }
        let ordered = rule.ordered.iter().map(|atom| draft.match_atom(atom));
        let ordered = ordered.collect::<Outcome<Vec<Term>>>()?;
        draft.premises.splice(0..0, ordered);
        draft.settle()?;
        for premise in &rule.unordered {
            match premise {
                Premise::Condition(goal) => draft.condition(goal)?,
                Premise::Consume(atom) | Premise::Read(atom) => {
                    let before_its_parts = draft.premises.len();
                    let pattern = draft.match_atom(atom)?;
                    draft.premises.insert(before_its_parts, pattern);
                    draft.settle()?;
                }
            }
        }
        let fresh: Vec<VarId> =
            rule.fresh.iter().filter_map(|&name| draft.fresh_name(name)).collect();
        let conclusion = rule.conclusion.iter().map(|atom| draft.build_atom(atom));
        let conclusion = conclusion.collect::<Outcome<Vec<Term>>>()?;
        if draft
            .premises
            .iter()
            .any(|goal| goal.variables().iter().any(|used| fresh.contains(used)))
        {
            return Err(draft.refusal("it substitutes a fresh name under a binder"));
        }
        if draft.may_not_saturate(rule, &conclusion) {
            return Err(draft.refusal(
                "it derives persistent facts by substitution, and equal facts would look new",
            ));
        }
        let translated = draft.into_rule(original.name.clone(), &fresh, conclusion);
        Ok(descended(translated, rule.declaration, original))
    }

    pub fn translate_clause(&mut self, judgment: ConstId, id: ConstId) -> Outcome<Declaration> {
        let original = &self.source.signature()[id];
        let clause = Clause::read(&original.classifier);
        let counterpart = self.vocabulary.counterpart(judgment);
        let is_input =
            |at: usize| counterpart.modes.as_ref().is_some_and(|modes| modes[at] == Mode::Input);
        let spine = clause.head.as_constant().map_or(&[][..], |(_, spine)| spine);
        let mut made = vec![None; counterpart.arity];
        let mut draft = Draft::new(self, id, &clause.variables);
        draft.match_arguments(judgment, spine, is_input, &mut made)?;
        draft.settle()?;
        clause.premises.iter().try_for_each(|goal| draft.condition(goal))?;
        draft.build_arguments(judgment, spine, |at| !is_input(at), &mut made)?;
        let head = Term::constant(counterpart.constant, made.into_iter().flatten());
        Ok(descended(draft.into_clause(original.name.clone(), head), id, original))
    }
}

/// A translated rule that remembers where it came from.
fn descended(translated: Declaration, id: ConstId, original: &Declaration) -> Declaration {
    let mut origins = original.origins.clone();
    if origins.is_empty() {
        origins.push(Origin { clause: id, premise: None });
    }
    Declaration { span: original.span.clone(), origins, ..translated }
}

impl Draft<'_, '_> {
    /// A rule that only adds facts stops once they are known. Endlessly many closures can stand
    /// for one term, so it must make no environment, nor call a judgment that might.
    fn may_not_saturate(&self, rule: &Rule, conclusion: &[Term]) -> bool {
        let Pass { source, vocabulary, .. } = &*self.pass;
        let is_fact = |atom: &Term| source.program.modality(atom) == Modality::Persistent;
        let calls = |premise: &Premise| matches!(premise, Premise::Condition(goal) if source.translates(goal));
        let made = constants(conclusion.iter());
        let binds =
            |(word, id): (&Word, &ConstId)| matches!(word, Word::Bind(_)) && made.contains(id);
        rule.consumes_nothing()
            && rule.fresh.is_empty()
            && rule.conclusion.iter().all(is_fact)
            && rule.conclusion.iter().any(|atom| source.translates(atom))
            && (vocabulary.words.iter().any(binds) || rule.unordered.iter().any(calls))
    }

    fn match_atom(&mut self, atom: &Term) -> Outcome<Term> {
        match atom.as_constant().filter(|_| self.pass.source.translates(atom)) {
            Some((predicate, spine)) => self.match_constant(predicate, spine),
            None => self.plain(atom),
        }
    }

    pub fn build_atom(&mut self, atom: &Term) -> Outcome<Term> {
        match atom.as_constant().filter(|_| self.pass.source.translates(atom)) {
            Some((predicate, spine)) => self.build_constant(predicate, spine),
            None => self.data(atom),
        }
    }

    /// A premise over plain data, which binds those of its variables that are not yet known.
    fn plain(&mut self, premise: &Term) -> Outcome<Term> {
        // The sort matters only for a pattern that is a variable alone, which no premise is.
        self.match_data(premise, ConstId(0))
    }

    fn fresh_name(&mut self, variable: VarId) -> Option<VarId> {
        let meta = &self.metas[variable.index()];
        let sort = self.pass.source.sorts.wrapper(meta.argument.sort).unwrap_or(meta.argument.sort);
        let name = self.typed_variable(&meta.name.clone(), Term::constant(sort, []));
        self.metas[variable.index()].held = Some(Held::Data(name.clone()));
        name.as_variable()
    }

    fn condition(&mut self, goal: &Term) -> Outcome<()> {
        let sorts = &self.pass.source.sorts;
        match goal.as_app() {
            Some((Head::Connective(Connective::Not), [denied])) => self.negation(denied),
            Some((Head::Connective(Connective::Equal), [ty, left, right]))
                if !sorts.argument(ty).is_data =>
            {
                self.equation(&sorts.argument(ty), left, right)
            }
            Some((Head::Connective(Connective::Differ), [ty, left, right]))
                if !sorts.argument(ty).is_data =>
            {
                let argument = sorts.argument(ty);
                let sides = [self.normal(left, &argument)?, self.normal(right, &argument)?];
                let ty = self.term(Word::CodeType(argument.sort), []);
                self.premises
                    .push(Term::connective(Connective::Differ, [ty].into_iter().chain(sides)));
                Ok(())
            }
            Some((Head::Const(judgment), spine)) if sorts.is_translated(judgment) => {
                self.call(judgment, spine)
            }
            None if self.speaks_of_programs(goal) => {
                Err(self.refusal("one of its premises goes under a binder, or makes an assumption"))
            }
            _ => self.plain(goal).map(|goal| self.premises.push(goal)),
        }
    }

    fn speaks_of_programs(&self, goal: &Term) -> bool {
        let sorts = &self.pass.source.sorts;
        constants(std::iter::once(goal))
            .into_iter()
            .any(|id| sorts.changes(id) || sorts.is_translated(id))
    }

    fn call(&mut self, judgment: ConstId, spine: &[Term]) -> Outcome<()> {
        let declaration = &self.pass.source.signature()[judgment];
        let mode =
            |(at, term): (usize, &Term)| match declaration.modes.as_ref().map(|modes| modes[at]) {
                Some(mode @ (Mode::Input | Mode::Output)) => mode,
                _ if self.is_known(term) => Mode::Input,
                _ => Mode::Output,
            };
        let modes = spine.iter().enumerate().map(mode).collect();
        let counterpart = self.pass.vocabulary.counterpart_with(judgment, Some(modes));
        let is_input =
            |at: usize| counterpart.modes.as_ref().is_some_and(|modes| modes[at] == Mode::Input);
        let mut made = vec![None; counterpart.arity];
        self.build_arguments(judgment, spine, is_input, &mut made)?;
        let before_its_outputs = self.premises.len();
        self.match_arguments(judgment, spine, |at| !is_input(at), &mut made)?;
        let goal = Term::constant(counterpart.constant, made.into_iter().flatten());
        self.premises.insert(before_its_outputs, goal);
        self.settle()
    }

    fn equation(&mut self, argument: &Argument, left: &Term, right: &Term) -> Outcome<()> {
        let (known, pattern) = if self.is_known(left) { (left, right) } else { (right, left) };
        let held = self.hold(known, argument)?;
        match self.view(pattern, argument.sort) {
            Some((constructor, spine)) => {
                let (value, _) = self.pack(held, argument.sort)?;
                self.force(value, argument.sort, constructor, spine)?;
            }
            None => self.bind(pattern, argument, held),
        }
        self.settle()
    }

    pub fn normal(&mut self, term: &Term, argument: &Argument) -> Outcome<Term> {
        let (held, normal) =
            (self.hold(term, argument)?, self.variable("N", Word::CodeType(argument.sort)));
        self.normalize(held, argument, &normal)?;
        Ok(normal)
    }

    /// `not G`. Where `G` becomes several goals, they become the clause of a judgment of their own.
    fn negation(&mut self, denied: &Term) -> Outcome<()> {
        let held: Vec<Option<Held>> = self.metas.iter().map(|meta| meta.held.clone()).collect();
        let (first_goal, first_local) = (self.premises.len(), self.variables.len());
        self.condition(denied)?;
        let mut goals = self.premises.split_off(first_goal);
        self.metas.iter_mut().zip(held).for_each(|(meta, held)| meta.held = held);
        let goal = match goals.len() {
            1 => goals.remove(0),
            _ => self.conjunction(goals, first_local),
        };
        self.premises.push(Term::connective(Connective::Not, [goal]));
        Ok(())
    }

    /// One goal that holds when all of `goals` do, for some values of the local variables.
    fn conjunction(&mut self, goals: Vec<Term>, first_local: usize) -> Term {
        let mut inputs = indexmap::IndexSet::new();
        for goal in &goals {
            goal.for_each_head(Occurs::VAR, |head| match head {
                Head::Var(variable) if variable.index() < first_local => {
                    _ = inputs.insert(variable)
                }
                _ => {}
            });
        }
        let domains = inputs.iter().map(|&input| self.variables[input].ty.clone()).collect();
        let modes = Some(vec![Mode::Input; inputs.len()]);
        let judgment =
            self.pass.vocabulary.declare("holds", domains, Term::sort(Sort::Type), modes);
        let head = Term::constant(judgment, inputs.iter().map(|&input| self.variables.term(input)));
        let mut clause = Draft::new(self.pass, judgment, &Variables::default());
        (clause.variables, clause.premises) = (self.variables.clone(), goals);
        clause.define(head.clone(), "if");
        head
    }
}
