//! The clauses of one family, compiled for matching and indexed by the roots of their arguments.
//!
//! Invariant: an index leaves out only clauses whose heads cannot unify with the goal, and keeps
//! the order of the others.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::lf::{Builtin, ConstId, Head, Occurs, Shape, Signature, Term, VarId};
use crate::limits::deeper;
use crate::rules::Clause;

/// A hash of the root of an argument. Two terms with different keys do not unify.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(u32);

pub type Keys = SmallVec<[Key; 8]>;

impl Key {
    /// The key of a variable or a function, which agrees with every other.
    const ANY: Key = Key(0);

    pub fn of(term: &Term) -> Key {
        let hash = match term.shape() {
            Shape::App { head: Head::Const(id), .. } => id.0,
            Shape::App { head: Head::Var(_) | Head::Meta(_), .. } => return Key::ANY,
            Shape::App { head, .. } => FxBuildHasher.hash_one(head) as u32,
            Shape::Int(_) | Shape::Str(_) => FxBuildHasher.hash_one(term) as u32,
            Shape::Sort(_) | Shape::Pi { .. } | Shape::Lam { .. } => return Key::ANY,
        };
        Key(hash.wrapping_add(1).max(1))
    }
}

/// A part of a clause's head, sorted by how little work it takes to match.
pub(super) enum Pattern {
    /// A variable, and its η-expansion.
    Variable(VarId, Term),
    /// A term with none of the clause's variables.
    Fixed(Term),
    /// A constant or parameter with its arguments, and the term that they make.
    Rigid(Head, Box<[Pattern]>, Term),
    /// Anything else. It is built and unified once the simpler parts have bound what they can.
    HigherOrder(Term),
}

impl Pattern {
    fn of(term: &Term) -> Pattern {
        if !term.has(Occurs::VAR) {
            return Pattern::Fixed(term.clone());
        }
        match (term.as_variable(), term.as_app()) {
            (Some(variable), _) => Pattern::Variable(variable, term.clone()),
            (_, None | Some((Head::Var(_) | Head::Meta(_), _))) => {
                Pattern::HigherOrder(term.clone())
            }
            (_, Some((head, spine))) => {
                let arguments = deeper(|| spine.iter().map(Pattern::of).collect());
                Pattern::Rigid(head, arguments, term.clone())
            }
        }
    }
}

/// A declared clause or a hypothesis, ready to be tried.
pub struct Compiled {
    /// The constant or parameter that stands for it in a proof.
    pub name: Head,
    pub clause: Clause,
    pub(super) patterns: Box<[Pattern]>,
    keys: Keys,
}

impl Compiled {
    pub(super) fn new(name: Head, classifier: &Term) -> Compiled {
        let clause = Clause::read(classifier);
        let arguments = clause.head.as_app().map_or(&[][..], |(_, spine)| spine);
        let patterns = arguments.iter().map(Pattern::of).collect();
        let keys = arguments.iter().map(Key::of).collect();
        Compiled { name, clause, patterns, keys }
    }

    /// The constant, unless this is a hypothesis.
    pub fn declaration(&self) -> Option<ConstId> {
        match self.name {
            Head::Const(id) => Some(id),
            _ => None,
        }
    }

    pub(super) fn shares_a_root(&self, goal: &[Key]) -> bool {
        self.keys.iter().zip(goal).any(|(&own, &other)| own == other && own != Key::ANY)
    }

    pub(super) fn may_match(&self, goal: &[Key]) -> bool {
        let agree = |(&own, &other)| own == other || own == Key::ANY || other == Key::ANY;
        self.keys.iter().zip(goal).all(agree)
    }
}

/// The clauses that can match each key at one argument.
struct Index {
    argument: usize,
    by_key: FxHashMap<Key, Vec<u32>>,
    /// Those that match any key.
    open: Vec<u32>,
}

/// Up to this many clauses, scanning their keys is as fast as a table.
const FEW_CLAUSES: usize = 8;

impl Index {
    /// `None` if so many clauses are open there that a table would not pay.
    fn new(argument: usize, clauses: &[Compiled]) -> Option<Index> {
        let open = clauses.iter().filter(|clause| clause.keys[argument] == Key::ANY).count();
        if open > FEW_CLAUSES {
            return None;
        }
        let mut index = Index { argument, by_key: FxHashMap::default(), open: Vec::new() };
        for (position, clause) in (0..).zip(clauses) {
            match clause.keys[argument] {
                Key::ANY => {
                    index.open.push(position);
                    index.by_key.values_mut().for_each(|bucket| bucket.push(position));
                }
                key => index.by_key.entry(key).or_insert_with(|| index.open.clone()).push(position),
            }
        }
        Some(index)
    }
}

/// All that search needs to know about one family.
pub struct Procedure {
    pub clauses: Vec<Compiled>,
    pub builtin: Option<Builtin>,
    pub deterministic: bool,
    all: Vec<u32>,
    indexes: Vec<Index>,
}

impl Procedure {
    pub(super) fn new(signature: &Signature, family: ConstId) -> Procedure {
        let declaration = &signature[family];
        let compile = |id| Compiled::new(Head::Const(id), &signature[id].classifier);
        let clauses: Vec<Compiled> = signature.clauses(family).map(compile).collect();
        let indexed = if clauses.len() > FEW_CLAUSES { declaration.arity() } else { 0 };
        Procedure {
            builtin: declaration.builtin,
            deterministic: declaration.deterministic,
            all: (0..clauses.len() as u32).collect(),
            indexes: (0..indexed).filter_map(|argument| Index::new(argument, &clauses)).collect(),
            clauses,
        }
    }

    /// The positions of the clauses that the best index leaves for a goal.
    pub(super) fn shortlist(&self, goal: &[Key]) -> &[u32] {
        let usable = self.indexes.iter().filter(|index| goal[index.argument] != Key::ANY);
        let buckets =
            usable.map(|index| index.by_key.get(&goal[index.argument]).unwrap_or(&index.open));
        buckets.min_by_key(|bucket| bucket.len()).unwrap_or(&self.all)
    }
}
