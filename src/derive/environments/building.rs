//! Terms that rules build, as code and values.
//!
//! Substitution `E V` becomes the code of `E` in an environment that also binds `V`. A term whose
//! parts are all code in one environment is code in that environment. In any other term each part
//! becomes a variable of a new environment.

use indexmap::IndexSet;

use super::draft::{Draft, Held, Outcome};
use super::layout::{Forms, ValueSite};
use super::matching::Partial;
use super::sorts::Argument;
use super::vocabulary::{Slot, Word};
use crate::lf::{ConstId, Head, Occurs, Term, VarId};
use crate::limits::try_deeper;

/// The parts that some code reaches through its environment, innermost first, with their sorts.
type Captured = IndexSet<(Term, ConstId)>;

/// Where the code for the parts of a term finds its variables.
enum Scope {
    /// In the environment that they all have.
    Shared,
    New(Captured),
}

impl Draft<'_, '_> {
    /// An atom, or a value with this constructor.
    pub fn build_constant(&mut self, id: ConstId, spine: &[Term]) -> Outcome<Term> {
        let counterpart = self.pass.vocabulary.counterpart(id);
        let mut made = vec![None; counterpart.arity];
        self.build_arguments(id, spine, |_| true, &mut made)?;
        Ok(Term::constant(counterpart.constant, made.into_iter().flatten()))
    }

    pub fn build_arguments(
        &mut self,
        id: ConstId,
        spine: &[Term],
        is_wanted: impl Fn(usize) -> bool,
        made: &mut Partial,
    ) -> Outcome<()> {
        let source = self.pass.source;
        let counterpart = self.pass.vocabulary.counterpart(id);
        let mut environments: Vec<(usize, Term)> = Vec::new();
        for position in (0..spine.len()).filter(|&position| is_wanted(position)) {
            let (term, argument) = (&spine[position], &source.sorts.arguments(id)[position]);
            match counterpart.slots[position] {
                Slot::Data(at) => made[at] = Some(self.data(term)?),
                Slot::Value(at) => {
                    made[at] =
                        Some(self.value(term, argument.sort, ValueSite::Argument(id, position))?);
                }
                Slot::Code { code: code_at, environment: environment_at, .. } => {
                    let (code, environment) = self.code_argument(id, position, term)?;
                    let others = environments.iter().filter(|(_, other)| *other != environment);
                    self.pass.grown.apart.extend(others.map(|&(other, _)| (id, other, position)));
                    environments.push((position, environment.clone()));
                    (made[code_at], made[environment_at]) = (Some(code), Some(environment));
                }
            }
        }
        Ok(())
    }

    fn code_argument(
        &mut self,
        id: ConstId,
        position: usize,
        term: &Term,
    ) -> Outcome<(Term, Term)> {
        let source = self.pass.source;
        let argument = &source.sorts.arguments(id)[position];
        if self.pass.layout.is_focus(source, id, position) {
            return self.code(term, argument);
        }
        match self.hold(term, argument)? {
            Held::Code { code, environment } => Ok((code, environment)),
            Held::Value(_, forms) if forms.built.is_empty() => self.code(term, argument),
            held => {
                // The argument will hold values from the next round on, and this one is thrown away.
                let (value, forms) = self.pack(held, argument.sort)?;
                self.pass.grown.flow(ValueSite::Argument(id, position), &forms);
                Ok((value.clone(), value))
            }
        }
    }

    /// The constructor of a term with its arguments.
    pub fn view<'t>(&self, term: &'t Term, sort: ConstId) -> Option<(ConstId, &'t [Term])> {
        let sorts = &self.pass.source.sorts;
        match term.as_variable().map(|variable| &self.metas[variable.index()].held) {
            Some(Some(Held::Data(_))) => Some((sorts.wrapper(sort)?, std::slice::from_ref(term))),
            _ if term.under_lambdas().0 > 0 => None,
            _ => sorts.view(term, sort),
        }
    }

    /// A term of plain type. The literals that built-in judgments take are unwrapped.
    pub fn data(&mut self, term: &Term) -> Outcome<Term> {
        let mut values = vec![None; self.metas.len()];
        for variable in term.variables() {
            values[variable.index()] = Some(match self.held(variable)? {
                Held::Data(data) => data,
                held => self.unwrap(variable, held)?,
            });
        }
        Ok(term.substitute(&values))
    }

    fn unwrap(&mut self, variable: VarId, held: Held) -> Outcome<Term> {
        let sort = self.metas[variable.index()].argument.sort;
        let Some(wrapper) = self.pass.source.sorts.wrapper(sort) else {
            return Err(self.refusal("it passes a program where plain data is expected"));
        };
        let (value, _) = self.pack(held, sort)?;
        let literal = self.generic("N", &[Argument::data(wrapper)]);
        self.force(value, sort, wrapper, &literal)?;
        self.data(&literal[0])
    }

    /// A term of a sort that changes, in whichever way is nearest.
    pub fn hold(&mut self, term: &Term, argument: &Argument) -> Outcome<Held> {
        match (self.view(term, argument.sort), term.as_variable()) {
            (Some((constructor, spine)), _)
                if self.pass.source.is_value(constructor, argument.sort) =>
            {
                let value = try_deeper(|| self.build_constant(constructor, spine))?;
                Ok(Held::Value(value, Forms::built(constructor)))
            }
            (_, Some(variable)) => self.held(variable),
            _ => self
                .code(term, argument)
                .map(|(code, environment)| Held::Code { code, environment }),
        }
    }

    /// What is held, as a value.
    pub fn pack(&mut self, held: Held, sort: ConstId) -> Outcome<(Term, Forms)> {
        match held {
            Held::Value(value, forms) => Ok((value, forms)),
            Held::Code { code, environment } => {
                Ok((self.term(Word::Thunk(sort), [code, environment]), Forms::thunk()))
            }
            Held::Data(_) => Err(self.refusal("it makes a fresh name of function type")),
        }
    }

    /// A value that is put in `place`.
    fn value(&mut self, term: &Term, sort: ConstId, place: ValueSite) -> Outcome<Term> {
        let held = self.hold(term, &Argument::of(sort))?;
        let (value, forms) = self.pack(held, sort)?;
        self.pass.grown.flow(place, &forms);
        Ok(value)
    }

    /// Extends an environment by terms and their sorts, outermost first.
    fn extend<'t>(
        &mut self,
        environment: Term,
        mut terms: impl Iterator<Item = (&'t Term, ConstId)>,
    ) -> Outcome<Term> {
        terms.try_fold(environment, |environment, (term, sort)| {
            let value = try_deeper(|| self.value(term, sort, ValueSite::Variable(sort)))?;
            Ok(self.term(Word::Bind(sort), [value, environment]))
        })
    }

    /// The code of a variable, and its environment once the first arguments are bound.
    fn applied(&mut self, variable: VarId, arguments: &[Term]) -> Outcome<(Term, Term)> {
        let Held::Code { code, environment } = self.held(variable)? else {
            return Err(self.refusal("it makes a fresh name of function type"));
        };
        let sorts = self.metas[variable.index()].argument.binds.clone();
        Ok((code, self.extend(environment, arguments.iter().zip(sorts))?))
    }

    /// A term as code and an environment.
    fn code(&mut self, term: &Term, argument: &Argument) -> Outcome<(Term, Term)> {
        if let Some((variable, arguments)) = self.shared_environment(term) {
            let code = self.emit(term, argument, 0, &mut Scope::Shared)?;
            return Ok((code, self.applied(variable, arguments)?.1));
        }
        let mut scope = Scope::New(Captured::new());
        let code = self.emit(term, argument, 0, &mut scope)?;
        let mut environment = self.term(Word::Empty, []);
        if let Scope::New(captured) = &scope {
            let outermost_first = captured.iter().rev().map(|(part, sort)| (part, *sort));
            environment = self.extend(environment, outermost_first)?;
        }
        Ok((code, environment))
    }

    /// A part of `term` and its first arguments, if every part is code in that same environment
    /// and is then applied to just the binders over it.
    fn shared_environment<'t>(&self, term: &'t Term) -> Option<(VarId, &'t [Term])> {
        let mut parts: Vec<Option<(VarId, &Term, &[Term])>> = Vec::new();
        term.walk(|part, depth| {
            let Some((Head::Var(variable), spine)) = part.as_app() else {
                return part.has(Occurs::VAR);
            };
            match (&self.metas[variable.index()].held, closed_prefix(spine)) {
                (Some(Held::Data(_)), _) => {}
                (Some(Held::Code { environment, .. }), Some(prefix))
                    if spine.len() - prefix.len() == depth as usize =>
                {
                    parts.push(Some((variable, environment, prefix)))
                }
                _ => parts.push(None),
            }
            false
        });
        let (variable, environment, prefix) = (*parts.first()?)?;
        let agrees = |part: &Option<(VarId, &Term, &[Term])>| {
            part.is_some_and(|(_, other, arguments)| other == environment && arguments == prefix)
        };
        parts.iter().all(agrees).then_some((variable, prefix))
    }

    /// The code for a term that stands under `depth` binders.
    fn emit(
        &mut self,
        term: &Term,
        argument: &Argument,
        depth: u32,
        scope: &mut Scope,
    ) -> Outcome<Term> {
        if argument.is_data {
            return self.data(term);
        }
        let (sort, (binders, body)) = (argument.sort, term.under_lambdas());
        let depth = depth + binders;
        if let Some((constructor, spine)) = self.view(body, sort) {
            let parts = spine.iter().zip(self.pass.source.sorts.arguments(constructor));
            let parts = parts
                .map(|(part, argument)| try_deeper(|| self.emit(part, argument, depth, scope)));
            let parts = parts.collect::<Outcome<Vec<Term>>>()?;
            return Ok(self.term(Word::Code(constructor), parts));
        }
        let index = match (body.as_app(), scope) {
            (Some((Head::Bound(index), _)), _) => index,
            (Some((Head::Var(variable), _)), Scope::Shared) => {
                return Ok(self.applied(variable, &[])?.0);
            }
            (Some((Head::Var(variable), spine)), Scope::New(captured)) => {
                if body.loose() > 0 {
                    return self.closed_body(variable, spine, sort);
                }
                if !spine.is_empty() {
                    self.applied(variable, &[])?;
                }
                depth + captured.insert_full((body.clone(), sort)).0 as u32
            }
            _ => return Err(self.refusal("it builds a term that has no first-order form")),
        };
        let index = self.pass.vocabulary.index(index);
        Ok(self.term(Word::Variable(sort), [index]))
    }

    /// Code for a body that goes under new binders, and so cannot take its environment along.
    fn closed_body(&mut self, variable: VarId, spine: &[Term], sort: ConstId) -> Outcome<Term> {
        let Some(prefix) = closed_prefix(spine) else {
            return Err(self.refusal("it substitutes a term with a bound variable in it"));
        };
        let (code, environment) = self.applied(variable, prefix)?;
        let binders = self.pass.vocabulary.index((spine.len() - prefix.len()) as u32);
        let closed = self.variable("Closed", Word::CodeType(sort));
        self.require(Word::Close(sort), [binders, code, environment, closed.clone()]);
        Ok(closed)
    }
}

/// The leading arguments with no bound variable, if the others are the innermost binders in order.
fn closed_prefix(spine: &[Term]) -> Option<&[Term]> {
    let (prefix, rest) = spine.split_at(spine.iter().take_while(|term| term.loose() == 0).count());
    let is_binder = |(term, index): (&Term, u32)| term.as_head() == Some(Head::Bound(index));
    rest.iter().rev().zip(0..).all(is_binder).then_some(prefix)
}
