//! Terms: the one representation of kinds, types, objects and ordered propositions.
//!
//! Invariants:
//! - A term is canonical: β-normal and η-long, in spine form, with definitions unfolded. So `==`
//!   is equality up to renaming, β and η.
//! - Bound variables are de Bruijn indices. Binder names are hints, which `==` and `Hash` ignore.
//! - Subterms are shared. Each node caches its hash and what occurs in it, so a traversal skips
//!   the parts that it cannot change.
//! - A term may be millions of nodes deep: comparing and dropping do not recurse.

mod pool;

use std::hash::{Hash, Hasher};
use std::ops::BitOr;
use std::sync::Arc;

use rustc_hash::{FxHashSet, FxHasher};
use smallvec::SmallVec;

pub use self::pool::Pool;
use super::Literal;

/// A term of no more nodes is cheaper to visit again than to remember.
const SMALL_TERM: u16 = 64;
/// Size bounds depth, so a term of fewer nodes may be dropped by plain recursion.
const SHALLOW_TERM: u16 = 128;

/// A name as the author wrote it.
pub type Name = Arc<str>;

/// A declaration's position in a signature. It stays valid in every extension of that signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConstId(pub u32);

/// A variable of one clause, rule or query: its position in their list of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(pub u32);

/// A unification variable of one elaboration or proof search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MetaId(pub u32);

impl ConstId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How an atom of the state behaves.
// As wide as the other payloads of `Head`, which then has no padding for valgrind to see compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(u32)]
pub enum Modality {
    Ordered,
    Linear,
    Affine,
    Persistent,
}

/// What a kind ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// `type`, and the deductive `prop` of SLS.
    Type,
    Prop(Modality),
}

/// The connectives, each with the spine that it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    /// `[A, B]` is `A >-> B`. Nested, it finds `A` to its left. As a goal, it asks for a trace.
    Left,
    /// `[A, B]` is `A ->> B`. Nested, it finds `A` to its right.
    Right,
    /// `[A, B, C]` finds `A` to its left and `B` to its right in one step, and yields `C`.
    Around,
    /// `[A, B]` is `A * B`.
    Fuse,
    /// `[]` is `one`.
    One,
    /// `[A, B]` is `A & B`.
    With,
    /// `[T, [x] A]` is `exists [x:T] A`.
    Exists,
    /// `[A]` is `! A`, `$ A` or `@ A`, where `A` is a nested rule. Atoms carry no mark.
    Mark(Modality),
    /// `[T, M, N]` is `M == N` at type `T`.
    Equal,
    /// `[T, M, N]` is `M != N` at type `T`.
    Differ,
    /// `[G]` is `not G`.
    Not,
    /// `[]` is `_` in a goal: any stretch of the ordered part.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Const(ConstId),
    /// A de Bruijn index.
    Bound(u32),
    Var(VarId),
    Meta(MetaId),
    /// A bound variable that was given a name while its binder is open. It never reaches a state.
    Param(u32),
    /// A name made by `exists`. It behaves as a constant.
    Fresh(u32),
    Connective(Connective),
}

pub type Spine = SmallVec<[Term; 3]>;

pub enum Shape {
    Sort(Sort),
    /// `{x:A} B`. It is the arrow `A -> B` unless it [is a quantifier](Term::is_quantifier).
    Pi {
        name: Name,
        domain: Term,
        body: Term,
    },
    Lam {
        name: Name,
        body: Term,
    },
    App {
        head: Head,
        spine: Spine,
    },
    Literal(Literal),
}

/// A set of kinds of head.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurs(u8);

impl Occurs {
    const NONE: Occurs = Occurs(0);
    pub const VAR: Occurs = Occurs(1);
    pub const META: Occurs = Occurs(2);
    pub const PARAM: Occurs = Occurs(4);
    pub const FRESH: Occurs = Occurs(8);
    /// No head: a `[x]` or a `{x:A}`.
    pub const BINDER: Occurs = Occurs(16);

    fn of(head: Head) -> Occurs {
        match head {
            Head::Var(_) => Occurs::VAR,
            Head::Meta(_) => Occurs::META,
            Head::Param(_) => Occurs::PARAM,
            Head::Fresh(_) => Occurs::FRESH,
            Head::Const(_) | Head::Bound(_) | Head::Connective(_) => Occurs::NONE,
        }
    }

    pub fn includes(self, head: Head) -> bool {
        self.0 & Occurs::of(head).0 != 0
    }
}

impl BitOr for Occurs {
    type Output = Occurs;

    fn bitor(self, other: Occurs) -> Occurs {
        Occurs(self.0 | other.0)
    }
}

#[derive(Clone)]
pub struct Term(Arc<Node>);

struct Node {
    shape: Shape,
    hash: u64,
    /// One more than the largest de Bruijn index that is free here.
    loose: u32,
    /// Nodes when written out as a tree. Saturates.
    size: u16,
    occurs: Occurs,
    /// See [`Term::quantifier`].
    quantifies: bool,
}

impl Term {
    #[inline]
    pub fn new(shape: Shape) -> Term {
        Term::marked(shape, false)
    }

    fn marked(shape: Shape, quantifies: bool) -> Term {
        let mut hasher = FxHasher::default();
        let (mut loose, mut size, mut occurs) = (0, 1u16, Occurs::NONE);
        std::mem::discriminant(&shape).hash(&mut hasher);
        match &shape {
            Shape::Sort(sort) => sort.hash(&mut hasher),
            Shape::Literal(literal) => literal.hash(&mut hasher),
            Shape::App { head, .. } => {
                head.hash(&mut hasher);
                occurs = Occurs::of(*head);
                if let Head::Bound(index) = head {
                    loose = index + 1;
                }
            }
            Shape::Pi { .. } | Shape::Lam { .. } => occurs = Occurs::BINDER,
        }
        for (child, binders) in shape.children() {
            hasher.write_u64(child.0.hash);
            loose = loose.max(child.0.loose.saturating_sub(binders));
            size = size.saturating_add(child.0.size);
            occurs = occurs | child.0.occurs;
        }
        Term(Arc::new(Node { shape, hash: hasher.finish(), loose, size, occurs, quantifies }))
    }

    pub fn app(head: Head, spine: impl IntoIterator<Item = Term>) -> Term {
        Term::new(Shape::App { head, spine: spine.into_iter().collect() })
    }

    pub fn constant(id: ConstId, spine: impl IntoIterator<Item = Term>) -> Term {
        Term::app(Head::Const(id), spine)
    }

    pub fn connective(connective: Connective, spine: impl IntoIterator<Item = Term>) -> Term {
        Term::app(Head::Connective(connective), spine)
    }

    pub fn lam(name: Name, body: Term) -> Term {
        Term::new(Shape::Lam { name, body })
    }

    pub fn pi(name: Name, domain: Term, body: Term) -> Term {
        Term::new(Shape::Pi { name, domain, body })
    }

    /// `{x:A} B` as a goal's parameter or a clause's variable. It stays one when substitution
    /// removes `x` from `B`, although as a type it then equals `A -> B`.
    pub fn quantifier(name: Name, domain: Term, body: Term) -> Term {
        Term::marked(Shape::Pi { name, domain, body }, true)
    }

    /// Whether [`Term::quantifier`] made this.
    pub fn is_marked_quantifier(&self) -> bool {
        self.0.quantifies
    }

    /// Whether this is a `{x:A} B` in which `x` is a variable or a parameter. In any other, `A` is
    /// a premise or an assumption.
    pub fn is_quantifier(&self) -> bool {
        matches!(self.shape(), Shape::Pi { body, .. } if self.0.quantifies || body.mentions_bound(0))
    }

    /// A `{x:A} B` like this one, with other parts.
    pub fn rebound(&self, name: Name, domain: Term, body: Term) -> Term {
        Term::marked(Shape::Pi { name, domain, body }, self.0.quantifies)
    }

    /// `domain -> range`
    pub fn arrow(domain: Term, range: &Term) -> Term {
        Term::pi("x".into(), domain, range.shift(1))
    }

    pub fn sort(sort: Sort) -> Term {
        Term::new(Shape::Sort(sort))
    }

    /// `A * B * …`, or `one`.
    pub fn fuse(parts: impl IntoIterator<Item = Term, IntoIter: DoubleEndedIterator>) -> Term {
        let fused = parts
            .into_iter()
            .rev()
            .reduce(|rest, part| Term::connective(Connective::Fuse, [part, rest]));
        fused.unwrap_or_else(|| Term::connective(Connective::One, []))
    }

    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    pub fn as_app(&self) -> Option<(Head, &[Term])> {
        match self.shape() {
            Shape::App { head, spine } => Some((*head, spine)),
            _ => None,
        }
    }

    pub fn as_constant(&self) -> Option<(ConstId, &[Term])> {
        match self.as_app()? {
            (Head::Const(id), spine) => Some((id, spine)),
            _ => None,
        }
    }

    /// The constant at the head of an atom.
    pub fn predicate(&self) -> Option<ConstId> {
        Some(self.as_constant()?.0)
    }

    pub fn as_connective(&self) -> Option<(Connective, &[Term])> {
        match self.as_app()? {
            (Head::Connective(connective), spine) => Some((connective, spine)),
            _ => None,
        }
    }

    /// What is left under all the leading `{x:A}`: a sort, an atom or an ordered rule.
    pub fn target(&self) -> &Term {
        let mut term = self;
        while let Shape::Pi { body, .. } = term.shape() {
            term = body;
        }
        term
    }

    /// The `A` of each leading `{x:A}` or `A ->`. Each stands under the binders before it.
    pub fn domains(&self) -> impl Iterator<Item = &Term> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let Shape::Pi { domain, body, .. } = rest.shape() else { return None };
            rest = body;
            Some(domain)
        })
    }

    /// The number of leading lambdas, and their body.
    pub fn under_lambdas(&self) -> (u32, &Term) {
        let (mut count, mut term) = (0, self);
        while let Shape::Lam { body, .. } = term.shape() {
            (count, term) = (count + 1, body);
        }
        (count, term)
    }

    /// Whether a head of one of these kinds occurs. Constant time.
    pub fn has(&self, kinds: Occurs) -> bool {
        self.0.occurs.0 & kinds.0 != 0
    }

    /// How many enclosing binders the term reaches out to. Constant time.
    pub fn loose(&self) -> u32 {
        self.0.loose
    }

    /// No variable, unification variable or free index occurs.
    pub fn is_ground(&self) -> bool {
        self.loose() == 0 && !self.has(Occurs::VAR | Occurs::META)
    }

    /// The number of nodes when written out as a tree, up to 65,535. Constant time.
    pub fn size(&self) -> usize {
        self.0.size.into()
    }

    /// Tells this node from every other one that is alive, for traversals that keep sharing.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    /// Whether a traversal could meet this node twice, and would gain by remembering it.
    pub fn is_worth_remembering(&self) -> bool {
        self.0.size > SMALL_TERM && Arc::strong_count(&self.0) > 1
    }
}

impl Shape {
    /// The immediate subterms, each with the number of binders that stand over it here.
    pub fn children(&self) -> impl Iterator<Item = (&Term, u32)> {
        let (plain, bound): (&[Term], Option<&Term>) = match self {
            Shape::Pi { domain, body, .. } => (std::slice::from_ref(domain), Some(body)),
            Shape::Lam { body, .. } => (&[], Some(body)),
            Shape::App { spine, .. } => (spine, None),
            Shape::Sort(_) | Shape::Literal(_) => (&[], None),
        };
        plain.iter().map(|child| (child, 0)).chain(bound.map(|child| (child, 1)))
    }

    /// Equal but for the subterms.
    pub fn same_root(&self, other: &Shape) -> bool {
        match (self, other) {
            (Shape::Sort(a), Shape::Sort(b)) => a == b,
            (Shape::Literal(a), Shape::Literal(b)) => a == b,
            (Shape::Pi { .. }, Shape::Pi { .. }) | (Shape::Lam { .. }, Shape::Lam { .. }) => true,
            (Shape::App { head: a, spine: left }, Shape::App { head: b, spine: right }) => {
                a == b && left.len() == right.len()
            }
            _ => false,
        }
    }

    fn give_children(&mut self, to: &mut Vec<Term>) {
        match std::mem::replace(self, Shape::Sort(Sort::Type)) {
            Shape::Pi { domain, body, .. } => to.extend([domain, body]),
            Shape::Lam { body, .. } => to.push(body),
            Shape::App { spine, .. } => to.extend(spine),
            Shape::Sort(_) | Shape::Literal(_) => {}
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.size < SHALLOW_TERM {
            return;
        }
        let mut pending = Vec::new();
        self.shape.give_children(&mut pending);
        while let Some(term) = pending.pop() {
            if let Some(mut node) = Arc::into_inner(term.0) {
                node.shape.give_children(&mut pending);
            }
        }
    }
}

impl PartialEq for Term {
    #[inline]
    fn eq(&self, other: &Term) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.hash == other.0.hash && same_structure(self, other)
    }
}

fn same_structure(left: &Term, right: &Term) -> bool {
    let mut pending: SmallVec<[(&Term, &Term); 16]> = SmallVec::from_slice(&[(left, right)]);
    // Without this, two copies of a term with much sharing would be compared as trees.
    let mut compared = FxHashSet::default();
    while let Some((left, right)) = pending.pop() {
        if Arc::ptr_eq(&left.0, &right.0)
            || (left.is_worth_remembering() || right.is_worth_remembering())
                && !compared.insert((left.address(), right.address()))
        {
            continue;
        }
        if left.0.hash != right.0.hash || !left.shape().same_root(right.shape()) {
            return false;
        }
        let pairs = left.shape().children().zip(right.shape().children());
        pending.extend(pairs.map(|((left, _), (right, _))| (left, right)));
    }
    true
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl std::fmt::Debug for Term {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.shape() {
            Shape::Sort(sort) => write!(f, "{sort:?}"),
            Shape::Pi { name, domain, body } => write!(f, "{{{name}:{domain:?}}} {body:?}"),
            Shape::Lam { name, body } => write!(f, "[{name}] {body:?}"),
            Shape::App { head, spine } if spine.is_empty() => write!(f, "{head:?}"),
            Shape::App { head, spine } => write!(f, "{head:?}{spine:?}"),
            Shape::Literal(literal) => write!(f, "{literal}"),
        }
    }
}
