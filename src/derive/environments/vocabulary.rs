//! The constants of an environment machine, each declared when it is first needed.
//!
//! Invariant: no new constant takes the name of an old one, so queries read as they did.

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;

use super::layout::Layout;
use super::sorts::{Argument, is_hidden};
use super::source::Source;
use crate::lf::{Class, ConstId, Declaration, Mode, Signature, Sort, Term};

/// A constant that the pass adds. Each carries the source sort or constructor that it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    Index,
    Top,
    Pop,
    Environment,
    Empty,
    Bind(ConstId),
    CodeType(ConstId),
    Code(ConstId),
    Variable(ConstId),
    ValueType(ConstId),
    Thunk(ConstId),
    /// `lookup +Index +Environment -Value`
    Lookup(ConstId),
    /// `force +Value -Value` exposes the outermost constructor.
    Force(ConstId),
    /// `quote +Value -Code` gives closed code, which is equal exactly for equal terms.
    Quote(ConstId),
    /// `close +Binders +Code +Environment -Code` substitutes for the variables beyond the binders.
    Close(ConstId),
    /// `variable +Code`
    IsVariable(ConstId),
    /// `below +Index +Binders`
    Below,
    /// `beyond +Index +Binders -Index` subtracts.
    Beyond,
}

/// Where one argument of a source constant is found among those of its counterpart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Data(usize),
    Value(usize),
    Code { code: usize, environment: usize, binders: u32 },
}

/// What stands for a predicate, a judgment, or a constructor in a value.
#[derive(Debug)]
pub struct Counterpart {
    pub constant: ConstId,
    pub slots: Vec<Slot>,
    pub arity: usize,
    /// For a judgment, the mode of each source argument.
    pub modes: Option<Vec<Mode>>,
}

/// A judgment whose clauses are still to be made.
pub enum Undefined {
    Word(Word),
    Judgment(ConstId),
}

pub struct Vocabulary<'a> {
    pub source: &'a Source,
    pub layout: &'a Layout,
    pub signature: Signature,
    pub words: IndexMap<Word, ConstId>,
    pub counterparts: IndexMap<ConstId, Arc<Counterpart>>,
    pub undefined: VecDeque<Undefined>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(source: &'a Source, layout: &'a Layout) -> Vocabulary<'a> {
        Vocabulary {
            source,
            layout,
            signature: source.signature().clone(),
            words: IndexMap::new(),
            counterparts: IndexMap::new(),
            undefined: VecDeque::new(),
        }
    }

    pub fn term(&mut self, word: Word, spine: impl IntoIterator<Item = Term>) -> Term {
        Term::constant(self.word(word), spine)
    }

    pub fn index(&mut self, value: u32) -> Term {
        let top = self.term(Word::Top, []);
        self.popped(top, value)
    }

    pub fn popped(&mut self, index: Term, times: u32) -> Term {
        (0..times).fold(index, |index, _| self.term(Word::Pop, [index]))
    }

    pub fn word(&mut self, word: Word) -> ConstId {
        if let Some(&id) = self.words.get(&word) {
            return id;
        }
        let id = match word {
            Word::Code(constructor) => {
                let arguments = self.source.sorts.arguments(constructor).iter();
                let domains = arguments.map(|argument| self.code_type(argument)).collect();
                let sort = self.source.sorts.sort_of(constructor).expect("a constructor");
                let range = self.term(Word::CodeType(sort), []);
                self.declare(&self.name(word), domains, range, None)
            }
            _ => self.declare_fixed(word),
        };
        self.words.insert(word, id);
        id
    }

    fn declare_fixed(&mut self, word: Word) -> ConstId {
        use Word::*;
        // The arguments, the type that is made, and for a judgment the number of inputs.
        let (domains, range, inputs): (&[Word], _, Option<usize>) = match word {
            Index | Environment | CodeType(_) | ValueType(_) | Code(_) => (&[], None, None),
            Top => (&[], Some(Index), None),
            Pop => (&[Index], Some(Index), None),
            Empty => (&[], Some(Environment), None),
            Bind(sort) => (&[ValueType(sort), Environment], Some(Environment), None),
            Variable(sort) => (&[Index], Some(CodeType(sort)), None),
            Thunk(sort) => (&[CodeType(sort), Environment], Some(ValueType(sort)), None),
            Lookup(sort) => (&[Index, Environment, ValueType(sort)], None, Some(2)),
            Force(sort) => (&[ValueType(sort), ValueType(sort)], None, Some(1)),
            Quote(sort) => (&[ValueType(sort), CodeType(sort)], None, Some(1)),
            Close(sort) => (&[Index, CodeType(sort), Environment, CodeType(sort)], None, Some(3)),
            IsVariable(sort) => (&[CodeType(sort)], None, Some(1)),
            Below => (&[Index, Index], None, Some(2)),
            Beyond => (&[Index, Index, Index], None, Some(2)),
        };
        let modes = inputs.map(|inputs| {
            self.undefined.push_back(Undefined::Word(word));
            (0..domains.len())
                .map(|at| if at < inputs { Mode::Input } else { Mode::Output })
                .collect()
        });
        let domains = domains.iter().map(|&domain| self.term(domain, [])).collect();
        let range = range.map_or(Term::sort(Sort::Type), |range| self.term(range, []));
        self.declare(&self.name(word), domains, range, modes)
    }

    fn name(&self, word: Word) -> String {
        let name = |id: ConstId| &self.signature[id].name;
        let is_main = |sort| self.source.sorts.bound.first() == Some(&sort);
        let per_sort = |stem: &str, sort| match is_main(sort) {
            true => stem.to_owned(),
            false => format!("{stem}-{}", name(sort)),
        };
        match word {
            Word::Index => "index".into(),
            Word::Top => "top".into(),
            Word::Pop => "pop".into(),
            Word::Environment => "env".into(),
            Word::Empty => "empty".into(),
            Word::Below => "below".into(),
            Word::Beyond => "beyond".into(),
            Word::Bind(sort) => per_sort("bind", sort),
            Word::Variable(sort) => per_sort("var", sort),
            Word::Thunk(sort) => per_sort("thunk", sort),
            Word::Lookup(sort) => per_sort("lookup", sort),
            Word::Force(sort) => per_sort("force", sort),
            Word::Quote(sort) => per_sort("quote", sort),
            Word::Close(sort) => per_sort("close", sort),
            Word::IsVariable(sort) => per_sort("variable", sort),
            Word::Code(id) if self.source.sorts.is_wrapper(id) => format!("{}-code", name(id)),
            Word::ValueType(sort) if self.source.sorts.is_syntax(sort) => {
                format!("{}-val", name(sort))
            }
            Word::CodeType(id) | Word::Code(id) | Word::ValueType(id) => format!("{}'", name(id)),
        }
    }

    pub fn declare(
        &mut self,
        name: &str,
        domains: Vec<Term>,
        range: Term,
        modes: Option<Vec<Mode>>,
    ) -> ConstId {
        let classifier = domains.into_iter().rev().fold(range, |rest, ty| Term::arrow(ty, &rest));
        let name = self.signature.unused_name(name);
        self.signature.declare(Declaration {
            modes: modes.map(Into::into),
            ..Declaration::new(name, classifier)
        })
    }

    /// The type that an argument has in code.
    pub fn code_type(&mut self, argument: &Argument) -> Term {
        match argument.is_data {
            true => Term::constant(argument.sort, []),
            false => self.term(Word::CodeType(argument.sort), []),
        }
    }

    /// The counterpart of a constructor or a predicate, or of a judgment that has been called.
    pub fn counterpart(&mut self, id: ConstId) -> Arc<Counterpart> {
        self.counterpart_with(id, None)
    }

    /// The counterpart of a constant. If it is a judgment, it has the modes of its first call.
    pub fn counterpart_with(&mut self, id: ConstId, modes: Option<Vec<Mode>>) -> Arc<Counterpart> {
        if let Some(known) = self.counterparts.get(&id) {
            return known.clone();
        }
        let (slots, domains, sources) = self.slots(id, modes.as_deref());
        let (source, arity) = (self.source, domains.len());
        let original = &source.signature()[id];
        let (name, range) = match source.sorts.sort_of(id) {
            Some(sort) if source.sorts.is_syntax(sort) => {
                (format!("{}-val", original.name), self.term(Word::ValueType(sort), []))
            }
            Some(sort) => (format!("{}'", original.name), self.term(Word::ValueType(sort), [])),
            None if is_hidden(original) => {
                (format!("await{}", self.hidden_number(id)), original.classifier.target().clone())
            }
            None => (format!("{}'", original.name), original.classifier.target().clone()),
        };
        let new_modes = modes.as_ref().map(|modes| sources.iter().map(|&at| modes[at]).collect());
        let constant = self.declare(&name, domains, range, new_modes);
        let declaration = self.signature.annotate(constant);
        declaration.deterministic = original.deterministic;
        if matches!(original.class(), Class::Object(_)) {
            declaration.origins = original.origins.clone();
        }
        self.undefined.extend(modes.is_some().then_some(Undefined::Judgment(id)));
        let counterpart = Arc::new(Counterpart { constant, slots, arity, modes });
        self.counterparts.insert(id, counterpart.clone());
        counterpart
    }

    fn hidden_number(&self, id: ConstId) -> usize {
        let earlier = self.source.predicates().filter(|&other| other <= id);
        earlier.filter(|&other| is_hidden(&self.signature[other])).count()
    }

    /// Lays out a counterpart's arguments. An environment follows the last code that it serves.
    /// Gives the slots, then the type of each new argument and the source argument that it is for.
    fn slots(&mut self, id: ConstId, modes: Option<&[Mode]>) -> (Vec<Slot>, Vec<Term>, Vec<usize>) {
        let arguments = self.source.sorts.arguments(id);
        let mut leaders: Vec<Option<usize>> = Vec::new();
        for position in 0..arguments.len() {
            let shares = |other: &usize| {
                leaders[*other] == Some(*other)
                    && !self.layout.apart.contains(&(id, *other, position))
                    && modes.is_none_or(|modes| modes[*other] == modes[position])
            };
            let leader = (0..position).find(shares).unwrap_or(position);
            leaders.push(self.layout.is_code(self.source, id, position).then_some(leader));
        }
        let (mut starts, mut domains, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        let mut environments = vec![0; arguments.len()];
        for (position, argument) in arguments.iter().enumerate() {
            starts.push(domains.len());
            domains.push(match argument.is_data || leaders[position].is_some() {
                true => self.code_type(argument),
                false => self.term(Word::ValueType(argument.sort), []),
            });
            if let Some(leader) = leaders[position]
                && !leaders[position + 1..].contains(&Some(leader))
            {
                environments[leader] = domains.len();
                domains.push(self.term(Word::Environment, []));
            }
            sources.resize(domains.len(), position);
        }
        let slot = |(position, argument): (usize, &Argument)| match leaders[position] {
            Some(leader) => Slot::Code {
                code: starts[position],
                environment: environments[leader],
                binders: argument.binders(),
            },
            None if argument.is_data => Slot::Data(starts[position]),
            None => Slot::Value(starts[position]),
        };
        (arguments.iter().enumerate().map(slot).collect(), domains, sources)
    }
}
