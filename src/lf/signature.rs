//! Signatures: declarations in order, and the names in scope.
//!
//! A signature is persistent, so a clone is cheap, and a pass extends a clone of its input.

mod history;
mod role;
mod syntax;

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;
use thin_vec::ThinVec;

pub use self::history::{Moment, Replay};
pub use self::role::{Operation, Role};
use super::Builtin;
use super::collection::Collection;
use super::term::{ConstId, Modality, Name, Shape, Sort, Term};
use crate::source::Span;

/// A file may hold millions of these, so what most of them lack takes one word.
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
    pub modes: Option<ThinVec<Mode>>,
    /// `%deterministic`: proof search commits to the first proof. See [`Signature::commit`].
    pub deterministic: bool,
    /// `%clause`: proof search uses this constant although it is defined.
    pub is_defined_clause: bool,
    /// `%name`: what to call variables of this type.
    pub variable_name: Option<Arc<String>>,
    /// `%weight`: how much likelier a property's random cases are to use it.
    pub weight: f32,
    pub builtin: Option<Builtin>,
    /// The `%map`, `%set` or `%seq` that declared it.
    pub collection: Option<Arc<Collection>>,
    /// Its part in an effect. Once it is declared, see [`Signature::assign`].
    pub role: Option<Role>,
    pub span: Option<Span>,
    /// For a clause, where each premise stands, in the order in which they are proved.
    pub premise_spans: ThinVec<Span>,
    /// For a derived clause, rule or frame, the places in the user's rules that it stands for.
    pub origins: ThinVec<Origin>,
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
            weight: 1.0,
            builtin: None,
            collection: None,
            role: None,
            span: None,
            premise_spans: ThinVec::new(),
            origins: ThinVec::new(),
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

    /// Whether proof search may use it: a definition is no clause, unless it is a `%clause`.
    pub fn is_in_force(&self) -> bool {
        self.definition.is_none() || self.is_defined_clause
    }

    /// The family among whose [`Signature::clauses`] it is, if any.
    pub fn clause_of(&self) -> Option<ConstId> {
        match self.class() {
            Class::Object(family) if self.is_in_force() => Some(family),
            _ => None,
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

type Map<K, V> = im::GenericHashMap<K, V, FxBuildHasher, im::shared_ptr::DefaultSharedPtr>;

#[derive(Clone, Debug, Default)]
pub struct Signature {
    declarations: im::Vector<Arc<Declaration>>,
    /// The latest declaration for each hash of a name. Names as keys would triple its size.
    latest: Map<u32, ConstId>,
    links: im::Vector<Links>,
    rules: im::Vector<ConstId>,
    commitments: im::Vector<ConstId>,
    with_roles: im::Vector<ConstId>,
    /// Each declaration that was annotated, as it was before.
    revisions: im::Vector<(ConstId, Arc<Declaration>)>,
    syntax: syntax::Syntax,
    has_predicate: bool,
    has_comma: bool,
}

/// The lists that one declaration is on. At the end of a list, a link leads to the declaration itself.
#[derive(Clone, Copy, Debug)]
struct Links {
    /// The declaration before this whose name has the same hash.
    earlier: ConstId,
    /// A family's first object, or the object of the same family after this one.
    next: ConstId,
    /// A family's last object.
    last: ConstId,
}

fn hash(name: &str) -> u32 {
    FxBuildHasher.hash_one(name) as u32
}

impl Signature {
    pub fn declare(&mut self, declaration: Declaration) -> ConstId {
        self.push(Arc::new(declaration))
    }

    fn push(&mut self, declaration: Arc<Declaration>) -> ConstId {
        let id = ConstId(self.declarations.len() as u32);
        let earlier = self.latest.insert(hash(&declaration.name), id).unwrap_or(id);
        self.links.push_back(Links { earlier, next: id, last: id });
        match declaration.class() {
            Class::Object(family) => {
                let last = std::mem::replace(&mut self.links[family.index()].last, id);
                self.links[last.index()].next = id;
            }
            Class::Rule => self.rules.push_back(id),
            Class::Predicate(_) => self.has_predicate = true,
            Class::Family => {}
        }
        self.with_roles.extend(declaration.role.map(|_| id));
        self.has_comma |= declaration.name.contains(',');
        self.declarations.push_back(declaration);
        id
    }

    /// `%deterministic`
    pub fn commit(&mut self, family: ConstId) {
        self.annotate(family).deterministic = true;
        self.commitments.push_back(family);
    }

    /// The families that were committed here, and not yet in a signature that this one extends.
    pub fn committed_since(&self, earlier: &Signature) -> impl Iterator<Item = ConstId> {
        (earlier.commitments.len()..self.commitments.len()).map(|at| self.commitments[at])
    }

    /// For directives that annotate a declaration. Its name and class must stay as they are.
    pub fn annotate(&mut self, id: ConstId) -> &mut Declaration {
        self.revisions.push_back((id, self.declarations[id.index()].clone()));
        Arc::make_mut(&mut self.declarations[id.index()])
    }

    /// The declaration that a name refers to now.
    pub fn lookup(&self, name: &str) -> Option<ConstId> {
        self.lookup_all(name).next()
    }

    /// Every declaration of a name, newest first.
    pub fn lookup_all(&self, name: &str) -> impl Iterator<Item = ConstId> {
        let (mut latest, mut last) = (self.latest.get(&hash(name)).copied(), None::<ConstId>);
        let alike = std::iter::from_fn(move || {
            let earlier =
                || last.map(|id| self.links[id.index()].earlier).filter(|&id| Some(id) != last);
            last = latest.take().or_else(earlier);
            last
        });
        alike.filter(move |&id| &*self[id].name == name)
    }

    /// The newest predicate of the state with this name.
    pub fn predicate(&self, name: &str) -> Option<ConstId> {
        self.lookup_all(name).find(|&id| matches!(self[id].class(), Class::Predicate(_)))
    }

    /// Whether any predicate of the state is declared.
    pub fn has_predicate(&self) -> bool {
        self.has_predicate
    }

    /// Whether some name holds a comma, which is then a letter like any other, as in Twelf.
    pub fn has_comma(&self) -> bool {
        self.has_comma
    }

    /// The rewriting rules, in order.
    pub fn rules(&self) -> impl Iterator<Item = ConstId> {
        self.rules.iter().copied()
    }

    /// Whether the two hold the very same declarations. It is quick for a signature and its clone.
    pub fn is(&self, other: &Signature) -> bool {
        let mut pairs = self.declarations.iter().zip(&other.declarations);
        self.declarations.ptr_eq(&other.declarations)
            || self.len() == other.len() && pairs.all(|(ours, theirs)| Arc::ptr_eq(ours, theirs))
    }

    /// An undeclared name from `stem`, `stem'`, `stem''`, `stem'''`, `stem'4`, `stem'5` and so on.
    /// Thousands of Twelf clauses may all be called `-`, so the numbers are searched by halving.
    pub fn unused_name(&self, stem: &str) -> Name {
        let variant = |number: usize| match number {
            0..4 => stem.to_owned() + &"'".repeat(number),
            _ => format!("{stem}'{number}"),
        };
        let is_unused = |name: &String| self.lookup(name).is_none();
        if let Some(name) = (0..4).map(variant).find(is_unused) {
            return name.into();
        }
        let (mut used, mut unused) = (3, 4);
        while !is_unused(&variant(unused)) {
            (used, unused) = (unused, 2 * unused);
        }
        while used + 1 < unused {
            let middle = used.midpoint(unused);
            *(if is_unused(&variant(middle)) { &mut unused } else { &mut used }) = middle;
        }
        variant(unused).into()
    }

    /// The constructors or clauses of a family, in the order in which proof search tries them.
    /// Any other constant has none, and nor has one that only an extension declares.
    pub fn clauses(&self, family: ConstId) -> impl Iterator<Item = ConstId> + use<'_> {
        let next = |id: &ConstId| Some(self.links.get(id.index())?.next).filter(|next| next != id);
        let has_objects = |_: &ConstId| !matches!(self[family].class(), Class::Object(_));
        let objects = std::iter::successors(next(&family).filter(has_objects), next);
        objects.filter(|&id| self[id].is_in_force())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unused_names_have_primes_and_then_numbers() {
        let mut signature = Signature::default();
        let names = Vec::from_iter((0..1000).map(|_| {
            let name = signature.unused_name("r");
            signature.declare(Declaration::new(name.clone(), Term::sort(Sort::Type)));
            name.to_string()
        }));
        assert_eq!(names[..4], ["r", "r'", "r''", "r'''"]);
        assert_eq!(names[4..], Vec::from_iter((4..1000).map(|number| format!("r'{number}"))));
    }

    #[test]
    fn names_with_one_hash_stay_apart() {
        let mut seen = rustc_hash::FxHashMap::default();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut names = std::iter::repeat_with(|| format!("c{}", rng.u64(..)));
        let (first, second) =
            names.find_map(|name| Some((seen.insert(hash(&name), name.clone())?, name))).unwrap();
        let mut signature = Signature::default();
        let mut declare =
            |name: &str| signature.declare(Declaration::new(name, Term::sort(Sort::Type)));
        let ids = [&first, &second, &first].map(|name| declare(name));
        assert_eq!(Vec::from_iter(signature.lookup_all(&first)), [ids[2], ids[0]]);
        assert_eq!(Vec::from_iter(signature.lookup_all(&second)), [ids[1]]);
    }
}
