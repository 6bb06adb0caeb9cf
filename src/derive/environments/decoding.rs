//! States of the environment machine, read back in the user's syntax.
//!
//! Reading back performs the substitutions that environments have put off. It looks only at the
//! bindings that are used, and at each of them once.

use rustc_hash::FxHashMap;

use super::vocabulary::{Slot, Vocabulary, Word};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Head, Name, Term};
use crate::limits::{Budget, deeper};

/// What a constant of an environment machine stands for.
#[derive(Clone, Debug)]
pub enum Meaning {
    /// A constructor in code. Each argument is plain data, or code under so many binders.
    Code {
        source: ConstId,
        binders: Vec<Option<u32>>,
    },
    /// Code for the variable with the index that is its argument.
    Variable,
    /// Code and its environment.
    Thunk,
    Empty,
    /// A value, and the rest of the environment.
    Bind,
    Top,
    Pop,
    /// A constructor in a value, a frame or a predicate, with a slot for each source argument.
    Value {
        source: ConstId,
        arguments: Vec<Slot>,
    },
    /// Its one argument, which is a literal or a fresh name.
    Wrapper,
}

impl Vocabulary<'_> {
    pub fn meanings(&self) -> FxHashMap<ConstId, Meaning> {
        let sorts = &self.source.sorts;
        let words = self.words.iter().filter_map(|(&word, &id)| {
            let meaning = match word {
                Word::Code(source) if sorts.is_wrapper(source) => Meaning::Wrapper,
                Word::Code(source) => {
                    let arguments = sorts.arguments(source).iter();
                    let binders =
                        arguments.map(|argument| (!argument.is_data).then(|| argument.binders()));
                    Meaning::Code { source, binders: binders.collect() }
                }
                Word::Variable(_) => Meaning::Variable,
                Word::Thunk(_) => Meaning::Thunk,
                Word::Empty => Meaning::Empty,
                Word::Bind(_) => Meaning::Bind,
                Word::Top => Meaning::Top,
                Word::Pop => Meaning::Pop,
                _ => return None,
            };
            Some((id, meaning))
        });
        let counterparts =
            self.counterparts.iter().filter(|(_, counterpart)| counterpart.modes.is_none());
        let values = counterparts.map(|(&source, counterpart)| match sorts.is_wrapper(source) {
            true => (counterpart.constant, Meaning::Wrapper),
            false => (
                counterpart.constant,
                Meaning::Value { source, arguments: counterpart.slots.clone() },
            ),
        });
        words.chain(values).collect()
    }
}

/// The names that a query gave to the binders over each piece of code, outermost first.
pub type Hints = FxHashMap<Term, Vec<Name>>;

/// Remembers terms by their addresses, so it must not outlive the state that it reads.
pub struct Decoder<'a> {
    meanings: &'a FxHashMap<ConstId, Meaning>,
    hints: &'a Hints,
    budget: &'a Budget,
    values: FxHashMap<usize, Term>,
    /// By code, environment and the number of binders between them.
    codes: FxHashMap<(usize, usize, u32), Term>,
}

impl<'a> Decoder<'a> {
    pub fn new(
        meanings: &'a FxHashMap<ConstId, Meaning>,
        hints: &'a Hints,
        budget: &'a Budget,
    ) -> Decoder<'a> {
        Decoder {
            meanings,
            hints,
            budget,
            values: FxHashMap::default(),
            codes: FxHashMap::default(),
        }
    }

    fn view<'t>(&self, term: &'t Term) -> Option<(&'a Meaning, &'t [Term])> {
        let (id, spine) = term.as_constant()?;
        Some((self.meanings.get(&id)?, spine))
    }

    /// The term or atom that a value or an atom stands for.
    pub fn value(&mut self, value: &Term) -> Result<Term, Halt> {
        if let Some(known) = self.values.get(&value.address()) {
            return Ok(known.clone());
        }
        self.budget.tick()?;
        let term = match self.view(value) {
            Some((Meaning::Thunk, [code, environment])) => self.code(code, environment, 0)?,
            Some((Meaning::Wrapper, [plain])) => plain.clone(),
            Some((Meaning::Value { source, arguments }, spine)) => {
                let parts = arguments.iter().map(|&slot| match slot {
                    Slot::Data(at) => Ok(spine[at].clone()),
                    Slot::Value(at) => deeper(|| self.value(&spine[at])),
                    Slot::Code { code, environment, binders } => {
                        self.body(&spine[code], &spine[environment], 0, binders)
                    }
                });
                Term::constant(*source, parts.collect::<Result<Vec<_>, _>>()?)
            }
            _ => value.clone(),
        };
        self.values.insert(value.address(), term.clone());
        Ok(term)
    }

    /// Code that stands under `depth` binders, with the binders of its own put back.
    fn body(
        &mut self,
        code: &Term,
        environment: &Term,
        depth: u32,
        binders: u32,
    ) -> Result<Term, Halt> {
        let body = self.code(code, environment, depth + binders)?;
        let name = |position: usize| self.hints.get(code)?.get(position).cloned();
        let names =
            (0..binders as usize).rev().map(|position| name(position).unwrap_or("x".into()));
        Ok(names.fold(body, |body, name| Term::lam(name, body)))
    }

    fn code(&mut self, code: &Term, environment: &Term, depth: u32) -> Result<Term, Halt> {
        let key = (code.address(), environment.address(), depth);
        if let Some(known) = self.codes.get(&key) {
            return Ok(known.clone());
        }
        self.budget.tick()?;
        let term = match self.view(code) {
            Some((Meaning::Code { source, binders }, spine)) => {
                let parts = spine.iter().zip(binders).map(|(part, binders)| match *binders {
                    Some(binders) => deeper(|| self.body(part, environment, depth, binders)),
                    None => Ok(part.clone()),
                });
                Term::constant(*source, parts.collect::<Result<Vec<_>, _>>()?)
            }
            Some((Meaning::Variable, [index])) => {
                deeper(|| self.variable(index, environment, depth))?
            }
            Some((Meaning::Wrapper, [plain])) => plain.clone(),
            _ => code.clone(),
        };
        if code.is_worth_remembering() {
            self.codes.insert(key, term.clone());
        }
        Ok(term)
    }

    fn variable(
        &mut self,
        mut index: &Term,
        mut environment: &Term,
        depth: u32,
    ) -> Result<Term, Halt> {
        let mut number = 0;
        while let Some((Meaning::Pop, [rest])) = self.view(index) {
            (number, index) = (number + 1, rest);
        }
        let Some(mut to_skip) = u32::checked_sub(number, depth) else {
            return Ok(Term::app(Head::Bound(number), []));
        };
        while let Some((Meaning::Bind, [value, rest])) = self.view(environment) {
            if to_skip == 0 {
                return self.value(value);
            }
            (to_skip, environment) = (to_skip - 1, rest);
        }
        Err(Diagnostic::new("a variable of this state is not bound by its environment").into())
    }
}
