//! The user's states as states of the environment machine.
//!
//! Invariant: an encoded state has in each place only the forms that the layout allows for there,
//! since the rules rely on it.

use std::sync::{Arc, PoisonError, RwLock};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::decoding::{Decoder, Hints, Meaning};
use super::layout::{Layout, ValueSite};
use super::sorts::Argument;
use super::source::Source;
use super::vocabulary::{Counterpart, Slot, Word};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::print::show;
use crate::lf::{ConstId, Head, Shape, Signature, Term};
use crate::limits::{Budget, deeper};
use crate::rules::{Goal, GoalItem, Translation, Variables};

/// How the constants of an environment machine stand for the user's.
pub struct Encoding {
    pub meanings: FxHashMap<ConstId, Meaning>,
    pub(super) source: Source,
    pub(super) layout: Layout,
    pub(super) signature: Signature,
    pub(super) words: IndexMap<Word, ConstId>,
    pub(super) counterparts: IndexMap<ConstId, Arc<Counterpart>>,
    /// Those of the last state that was encoded. They change how an answer prints, not what it is.
    pub(super) hints: RwLock<Hints>,
}

impl Encoding {
    /// The machine's predicate or frame for one of the user's.
    pub fn counterpart(&self, id: ConstId) -> ConstId {
        self.counterparts.get(&id).map_or(id, |counterpart| counterpart.constant)
    }

    fn term(&self, word: Word, spine: impl IntoIterator<Item = Term>) -> Term {
        Term::constant(self.words[&word], spine)
    }

    /// An atom of this predicate, with a new unknown for each argument.
    fn any_atom(&self, predicate: ConstId, variables: &mut Variables) -> Term {
        let counterpart = self.counterpart(predicate);
        let arguments = Variables::of_binders(&self.signature[counterpart].classifier);
        let unknowns = arguments.iter().map(|(_, argument)| {
            let unknown = variables.add(argument.name.clone(), argument.ty.clone());
            variables.term(unknown)
        });
        Term::constant(counterpart, unknowns.collect::<Vec<_>>())
    }
}

impl Translation for Encoding {
    fn encode(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Halt> {
        let mut encoder = Encoder {
            encoding: self,
            budget,
            codes: FxHashMap::default(),
            hints: Hints::default(),
        };
        let encode = |atom: &Term| match atom.as_constant().filter(|_| self.source.translates(atom))
        {
            Some((predicate, spine)) => encoder.constant(predicate, spine),
            None => Ok(atom.clone()),
        };
        let encoded = atoms.iter().map(encode).collect();
        *self.hints.write().unwrap_or_else(PoisonError::into_inner) = encoder.hints;
        encoded
    }

    fn decode(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Halt> {
        let hints = self.hints.read().unwrap_or_else(PoisonError::into_inner);
        let mut decoder = Decoder::new(&self.meanings, &hints, budget);
        atoms.iter().map(|atom| Ok(self.source.program.unhide(&decoder.value(atom)?))).collect()
    }

    fn outline(&self, goal: &Goal) -> Goal {
        let mut variables = Variables::default();
        let outline = |item: &GoalItem| match item {
            GoalItem::Atom(atom) if let Some((predicate, _)) = atom.as_constant() => {
                GoalItem::Atom(self.any_atom(predicate, &mut variables))
            }
            _ => GoalItem::Any,
        };
        let ordered = goal.ordered.iter().map(outline).collect();
        Goal { variables, ordered, unordered: Vec::new() }
    }
}

struct Encoder<'a> {
    encoding: &'a Encoding,
    budget: &'a Budget,
    /// The code of large terms, by address.
    codes: FxHashMap<usize, Term>,
    hints: Hints,
}

impl Encoder<'_> {
    fn constant(&mut self, id: ConstId, spine: &[Term]) -> Result<Term, Halt> {
        let encoding = self.encoding;
        let counterpart = &encoding.counterparts[&id];
        let mut made = vec![encoding.term(Word::Empty, []); counterpart.arity];
        for (position, argument) in encoding.source.sorts.arguments(id).iter().enumerate() {
            let term = &spine[position];
            match counterpart.slots[position] {
                Slot::Data(at) => made[at] = term.clone(),
                Slot::Code { code, .. } => made[code] = self.code(term, argument)?,
                Slot::Value(at) => made[at] = deeper(|| self.value(term, argument, id, position))?,
            }
        }
        Ok(Term::constant(counterpart.constant, made))
    }

    fn value(
        &mut self,
        term: &Term,
        argument: &Argument,
        id: ConstId,
        position: usize,
    ) -> Result<Term, Halt> {
        self.budget.tick()?;
        let Encoding { source, layout, .. } = self.encoding;
        let forms = layout.forms(ValueSite::Argument(id, position));
        if forms.thunk {
            let spine = [self.code(term, argument)?, self.encoding.term(Word::Empty, [])];
            return Ok(self.encoding.term(Word::Thunk(argument.sort), spine));
        }
        match source.sorts.view(term, argument.sort) {
            Some((constructor, spine))
                if forms.built.contains(&constructor) || !source.holds_code(argument) =>
            {
                self.constant(constructor, spine)
            }
            _ => Err(self.misfit(term)),
        }
    }

    fn code(&mut self, term: &Term, argument: &Argument) -> Result<Term, Halt> {
        if argument.is_data {
            return Ok(term.clone());
        }
        if let Some(known) = self.codes.get(&term.address()) {
            return Ok(known.clone());
        }
        self.budget.tick()?;
        let (encoding, (_, body)) = (self.encoding, term.under_lambdas());
        let code = match (encoding.source.sorts.view(body, argument.sort), body.as_app()) {
            (Some((constructor, spine)), _) => {
                let parts = spine.iter().zip(encoding.source.sorts.arguments(constructor));
                let parts = parts.map(|(part, argument)| deeper(|| self.code(part, argument)));
                encoding.term(Word::Code(constructor), parts.collect::<Result<Vec<_>, _>>()?)
            }
            (None, Some((Head::Bound(index), _))) => {
                let index = (0..index)
                    .fold(encoding.term(Word::Top, []), |rest, _| encoding.term(Word::Pop, [rest]));
                encoding.term(Word::Variable(argument.sort), [index])
            }
            _ => return Err(self.misfit(term)),
        };
        let (mut names, mut rest) = (Vec::new(), term);
        while let Shape::Lam { name, body } = rest.shape() {
            names.push(name.clone());
            rest = body;
        }
        if !names.is_empty() {
            self.hints.entry(code.clone()).or_insert(names);
        }
        if term.is_worth_remembering() {
            self.codes.insert(term.address(), code.clone());
        }
        Ok(code)
    }

    fn misfit(&self, term: &Term) -> Halt {
        let term = show(self.encoding.source.signature(), term);
        Diagnostic::new(format!("the environment machine cannot start with `{term}` in this place"))
            .help("no rule puts such a term there; leave out `--environments`")
            .into()
    }
}
