//! Patterns over the user's terms, as patterns over code and values.
//!
//! A constructor is matched directly where the term cannot be a thunk or a variable, and through
//! `force` elsewhere. Equal terms may be held differently, so a repeated variable is compared
//! through `quote`.

use super::draft::{Draft, Held, Outcome};
use super::layout::{Forms, ValueSite};
use super::sorts::Argument;
use super::vocabulary::{Slot, Word};
use crate::lf::{Connective, ConstId, Term, VarId};
use crate::limits::try_deeper;

/// The arguments of a counterpart, as far as they are made.
pub type Partial = Vec<Option<Term>>;

impl Draft<'_, '_> {
    /// The pattern for an atom, or for a value with this constructor.
    pub fn match_constant(&mut self, id: ConstId, spine: &[Term]) -> Outcome<Term> {
        let counterpart = self.pass.vocabulary.counterpart(id);
        let mut made = vec![None; counterpart.arity];
        self.match_arguments(id, spine, |_| true, &mut made)?;
        Ok(Term::constant(counterpart.constant, made.into_iter().flatten()))
    }

    pub fn match_arguments(
        &mut self,
        id: ConstId,
        spine: &[Term],
        is_wanted: impl Fn(usize) -> bool,
        made: &mut Partial,
    ) -> Outcome<()> {
        let (source, layout) = (self.pass.source, self.pass.layout);
        let counterpart = self.pass.vocabulary.counterpart(id);
        for position in (0..spine.len()).filter(|&position| is_wanted(position)) {
            let (pattern, argument) = (&spine[position], &source.sorts.arguments(id)[position]);
            match counterpart.slots[position] {
                Slot::Data(at) => made[at] = Some(self.match_data(pattern, argument.sort)?),
                Slot::Value(at) => {
                    let forms = layout.forms(ValueSite::Argument(id, position));
                    made[at] =
                        Some(try_deeper(|| self.match_value(pattern, argument.sort, forms))?);
                }
                Slot::Code { code, environment, .. } => {
                    let environment = self.environment_at(made, environment);
                    made[code] = Some(match layout.is_focus(source, id, position) {
                        true => self.match_focus(pattern, argument, &environment)?,
                        false => self.match_code(pattern, argument, &environment)?,
                    });
                }
            }
        }
        Ok(())
    }

    /// The variable for the environment at this position, which several arguments may share.
    pub fn environment_at(&mut self, made: &mut Partial, position: usize) -> Term {
        made[position].get_or_insert_with(|| self.variable("R", Word::Environment)).clone()
    }

    pub fn match_data(&mut self, pattern: &Term, sort: ConstId) -> Outcome<Term> {
        for variable in pattern.variables() {
            let meta = &self.metas[variable.index()];
            if meta.held.is_none() {
                let sort = if pattern.as_variable().is_some() { sort } else { meta.argument.sort };
                let data = self.typed_variable(&meta.name.clone(), Term::constant(sort, []));
                self.metas[variable.index()].held = Some(Held::Data(data));
            }
        }
        self.data(pattern)
    }

    pub fn match_value(&mut self, pattern: &Term, sort: ConstId, forms: Forms) -> Outcome<Term> {
        let view = self.view(pattern, sort);
        if let Some((constructor, spine)) = view.filter(|_| !forms.thunk) {
            return self.match_constant(constructor, spine);
        }
        let value = self.variable(&self.name_for(pattern, "V"), Word::ValueType(sort));
        match view {
            Some((constructor, spine)) => self.force(value.clone(), sort, constructor, spine)?,
            None => self.bind(pattern, &Argument::of(sort), Held::Value(value.clone(), forms)),
        }
        Ok(value)
    }

    /// A variable in focus is left to the rules that look it up.
    fn match_focus(
        &mut self,
        pattern: &Term,
        argument: &Argument,
        environment: &Term,
    ) -> Outcome<Term> {
        if let Some((constructor, spine)) = self.view(pattern, argument.sort) {
            return self.match_exposed(constructor, spine, environment);
        }
        let code = self.match_code(pattern, argument, environment)?;
        if self.pass.has_variables(argument.sort) {
            let is_variable = self.term(Word::IsVariable(argument.sort), [code.clone()]);
            self.premises.push(Term::connective(Connective::Not, [is_variable]));
        }
        Ok(code)
    }

    /// The pattern for code that is known to be no variable.
    pub fn match_exposed(
        &mut self,
        constructor: ConstId,
        spine: &[Term],
        environment: &Term,
    ) -> Outcome<Term> {
        let arguments = spine.iter().zip(self.pass.source.sorts.arguments(constructor));
        let parts = arguments.map(|(pattern, argument)| match argument.is_data {
            true => self.match_data(pattern, argument.sort),
            false => try_deeper(|| self.match_code(pattern, argument, environment)),
        });
        let parts = parts.collect::<Outcome<Vec<Term>>>()?;
        Ok(self.term(Word::Code(constructor), parts))
    }

    fn match_code(
        &mut self,
        pattern: &Term,
        argument: &Argument,
        environment: &Term,
    ) -> Outcome<Term> {
        let sort = argument.sort;
        let view = self.view(pattern, sort).filter(|_| argument.binds.is_empty());
        if let Some((constructor, spine)) = view.filter(|_| !self.pass.has_variables(sort)) {
            return self.match_exposed(constructor, spine, environment);
        }
        let code = self.variable(&self.name_for(pattern, "E"), Word::CodeType(sort));
        let held = Held::Code { code: code.clone(), environment: environment.clone() };
        match view {
            Some((constructor, spine)) => {
                let (thunk, _) = self.pack(held, sort)?;
                self.force(thunk, sort, constructor, spine)?;
            }
            None => self.bind(pattern, argument, held),
        }
        Ok(code)
    }

    pub fn force(
        &mut self,
        value: Term,
        sort: ConstId,
        constructor: ConstId,
        spine: &[Term],
    ) -> Outcome<()> {
        self.pass.forced.insert(constructor);
        let before_its_parts = self.premises.len();
        let pattern = self.match_constant(constructor, spine)?;
        let goal = self.term(Word::Force(sort), [value, pattern]);
        self.premises.insert(before_its_parts, goal);
        Ok(())
    }

    /// Notes that `pattern`, which is not taken apart, stands for `held`.
    pub fn bind(&mut self, pattern: &Term, argument: &Argument, held: Held) {
        match self.unknown(pattern) {
            Some(variable) => self.metas[variable.index()].held = Some(held),
            None => self.deferred.push((pattern.clone(), argument.clone(), held)),
        }
    }

    fn unknown(&self, pattern: &Term) -> Option<VarId> {
        pattern.as_variable().filter(|variable| self.metas[variable.index()].held.is_none())
    }

    fn name_for(&self, pattern: &Term, otherwise: &str) -> String {
        let name = pattern.as_variable().map(|variable| &*self.metas[variable.index()].name);
        name.unwrap_or(otherwise).to_owned()
    }

    /// Compares the parts of patterns that were put off.
    pub fn settle(&mut self) -> Outcome<()> {
        for (pattern, argument, held) in std::mem::take(&mut self.deferred) {
            if !self.is_known(&pattern) {
                return Err(self.refusal("one of its patterns looks under a binder"));
            }
            let normal = self.variable("Same", Word::CodeType(argument.sort));
            self.normalize(held, &argument, &normal)?;
            let other = self.hold(&pattern, &argument)?;
            self.normalize(other, &argument, &normal)?;
        }
        Ok(())
    }

    /// Requires that `normal` is the closed code of a term.
    pub fn normalize(&mut self, held: Held, argument: &Argument, normal: &Term) -> Outcome<()> {
        if let Held::Code { code, environment } = held {
            let binders = self.pass.vocabulary.index(argument.binders());
            self.require(Word::Close(argument.sort), [binders, code, environment, normal.clone()]);
        } else {
            let (value, _) = self.pack(held, argument.sort)?;
            self.require(Word::Quote(argument.sort), [value, normal.clone()]);
        }
        Ok(())
    }
}
