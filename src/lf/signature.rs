//! Signatures: declarations in order, and the names in scope.
//!
//! A signature is persistent, so a clone is cheap, and a pass extends a clone of its input.

use std::sync::Arc;

use super::term::{ConstId, Modality, Name, Shape, Sort, Term};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    /// The kind, type or ordered rule. It is closed: implicit arguments are its leading `{x}`.
    pub classifier: Term,
    /// How many leading arguments are left out in source text. Spines always hold them.
    pub implicit: usize,
    /// The body of a definition. Uses are unfolded, so no term mentions a defined constant.
    pub definition: Option<Term>,
    pub fixity: Option<Fixity>,
    /// For a judgment with a `%mode`: one entry for each argument, the implicit ones too.
    pub modes: Option<Vec<Mode>>,
    /// `%deterministic`: proof search commits to the first proof.
    pub deterministic: bool,
    /// `%clause`: proof search uses this constant although it is defined.
    pub is_defined_clause: bool,
    /// `%name`: what to call variables of this type.
    pub variable_name: Option<Name>,
    pub builtin: Option<Builtin>,
    pub span: Option<Span>,
    /// For a clause, where each premise stands, in the order in which they are proved.
    pub premise_spans: Vec<Span>,
    /// For a derived clause, rule or frame, the places in the user's rules that it stands for.
    pub origins: Vec<Origin>,
}

/// A point in one of the user's clauses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub clause: ConstId,
    /// The premise whose result is awaited, counted from 0; `None` for the clause's beginning.
    pub premise: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Infix(Associativity, u32),
    Prefix(u32),
    Postfix(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Associativity {
    Left,
    Right,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// `+`
    Input,
    /// `-`
    Output,
    /// `*`
    Unrestricted,
}

/// The types and judgments of `%use int.` and `%use string.`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Int,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Less,
    LessOrEqual,
    String,
    Concatenate,
}

/// What a declaration declares, as its classifier shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A type or a judgment.
    Family,
    /// A predicate of the state.
    Predicate(Modality),
    /// A constructor or a clause of this family.
    Object(ConstId),
    /// A rewriting rule.
    Rule,
}

impl Declaration {
    pub fn new(name: impl Into<Name>, classifier: Term) -> Declaration {
        Declaration {
            name: name.into(),
            classifier,
            implicit: 0,
            definition: None,
            fixity: None,
            modes: None,
            deterministic: false,
            is_defined_clause: false,
            variable_name: None,
            builtin: None,
            span: None,
            premise_spans: Vec::new(),
            origins: Vec::new(),
        }
    }

    pub fn class(&self) -> Class {
        let target = self.classifier.target();
        match (target.shape(), target.as_constant()) {
            (Shape::Sort(Sort::Type), _) => Class::Family,
            (Shape::Sort(Sort::Prop(modality)), _) => Class::Predicate(*modality),
            (_, Some((family, _))) => Class::Object(family),
            (_, None) => Class::Rule,
        }
    }

    /// The number of arguments, the implicit ones too.
    pub fn arity(&self) -> usize {
        let (mut count, mut rest) = (0, &self.classifier);
        while let Shape::Pi { body, .. } = rest.shape() {
            (count, rest) = (count + 1, body);
        }
        count
    }
}

type Map<K, V> =
    im::GenericHashMap<K, V, rustc_hash::FxBuildHasher, im::shared_ptr::DefaultSharedPtr>;

#[derive(Clone, Debug, Default)]
pub struct Signature {
    declarations: im::Vector<Arc<Declaration>>,
    /// The latest declaration of each name.
    names: Map<Name, ConstId>,
    /// For each declaration, the one that it shadows.
    shadowed: im::Vector<Option<ConstId>>,
    objects: Map<ConstId, im::Vector<ConstId>>,
}

impl Signature {
    pub fn declare(&mut self, declaration: Declaration) -> ConstId {
        let id = ConstId(self.declarations.len() as u32);
        self.shadowed.push_back(self.names.insert(declaration.name.clone(), id));
        if let Class::Object(family) = declaration.class() {
            self.objects.entry(family).or_default().push_back(id);
        }
        self.declarations.push_back(Arc::new(declaration));
        id
    }

    /// For directives that annotate a declaration. Its name and class must stay as they are.
    pub fn annotate(&mut self, id: ConstId) -> &mut Declaration {
        Arc::make_mut(&mut self.declarations[id.index()])
    }

    /// The declaration that a name refers to now.
    pub fn lookup(&self, name: &str) -> Option<ConstId> {
        self.names.get(name).copied()
    }

    /// Every declaration of a name, newest first.
    pub fn lookup_all(&self, name: &str) -> impl Iterator<Item = ConstId> + use<'_> {
        std::iter::successors(self.lookup(name), |id| self.shadowed[id.index()])
    }

    /// `stem`, or `stem` with the fewest primes that make it undeclared.
    pub fn unused_name(&self, stem: &str) -> Name {
        let mut name = stem.to_owned();
        while self.lookup(&name).is_some() {
            name.push('\'');
        }
        name.into()
    }

    /// The constructors or clauses of a family, in the order in which proof search tries them.
    pub fn clauses(&self, family: ConstId) -> impl Iterator<Item = ConstId> + use<'_> {
        let objects = self.objects.get(&family).into_iter().flatten().copied();
        objects.filter(|&id| self[id].definition.is_none() || self[id].is_defined_clause)
    }

    /// The modality of an atom of the state; `None` for any other term.
    pub fn modality(&self, atom: &Term) -> Option<Modality> {
        match self[atom.as_constant()?.0].class() {
            Class::Predicate(modality) => Some(modality),
            _ => None,
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (ConstId, &Declaration)> {
        self.declarations
            .iter()
            .enumerate()
            .map(|(index, declaration)| (ConstId(index as u32), &**declaration))
    }

    pub fn len(&self) -> usize {
        self.declarations.len()
    }
}

impl std::ops::Index<ConstId> for Signature {
    type Output = Declaration;

    fn index(&self, id: ConstId) -> &Declaration {
        &self.declarations[id.index()]
    }
}
