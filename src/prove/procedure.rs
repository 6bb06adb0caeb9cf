//! The clauses of one family, compiled for matching and indexed by the roots of their arguments.
//!
//! Invariant: an index leaves out only clauses whose heads cannot unify with the goal, and keeps
//! the order of the others.

use std::hash::BuildHasher;
use std::sync::OnceLock;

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
            Shape::Literal(_) => FxBuildHasher.hash_one(term) as u32,
            Shape::Sort(_) | Shape::Pi { .. } | Shape::Lam { .. } => return Key::ANY,
        };
        Key(hash.wrapping_add(1).max(1))
    }

    /// The keys of a clause's head. At the root of an argument, a bound name is one of its variables.
    fn of_head(clause: &Term) -> impl Iterator<Item = Key> {
        let arguments = clause.target().as_app().map_or(&[][..], |(_, spine)| spine);
        arguments.iter().map(|argument| match argument.as_app() {
            Some((Head::Bound(_), _)) => Key::ANY,
            _ => Key::of(argument),
        })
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
        let keys = Key::of_head(classifier).collect();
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
        may_match(&self.keys, goal)
    }
}

fn may_match(clause: &[Key], goal: &[Key]) -> bool {
    let agree = |(&own, &other)| own == other || own == Key::ANY || other == Key::ANY;
    clause.iter().zip(goal).all(agree)
}

/// Positions among the clauses of a family, in order.
type Bucket = SmallVec<[u32; 4]>;

/// The clauses that can match each key at one argument.
struct Index {
    argument: usize,
    by_key: FxHashMap<Key, Bucket>,
    /// Those that match any key.
    open: Bucket,
}

/// Up to this many clauses, scanning their keys is as fast as a table.
const FEW_CLAUSES: usize = 8;

impl Index {
    /// Adds the next clause. False if so many are open by now that the table does not pay.
    fn add(&mut self, position: u32, keys: &[Key]) -> bool {
        match keys[self.argument] {
            Key::ANY => {
                self.open.push(position);
                self.by_key.values_mut().for_each(|bucket| bucket.push(position));
            }
            key => self.by_key.entry(key).or_insert_with(|| self.open.clone()).push(position),
        }
        self.open.len() <= FEW_CLAUSES
    }
}

/// All that search needs to know about one family.
pub struct Procedure {
    pub builtin: Option<Builtin>,
    pub deterministic: bool,
    /// Each is compiled when it is first tried, since a goal may need few of a great many.
    clauses: Vec<(ConstId, OnceLock<Box<Compiled>>)>,
    arity: usize,
    /// Those of each clause, end to end.
    keys: Vec<Key>,
    all: Vec<u32>,
    indexes: Vec<Index>,
}

impl Procedure {
    pub(super) fn new(signature: &Signature, family: ConstId) -> Procedure {
        let declaration = &signature[family];
        let mut procedure = Procedure {
            builtin: declaration.builtin,
            deterministic: declaration.deterministic,
            clauses: Vec::new(),
            arity: declaration.arity(),
            keys: Vec::new(),
            all: Vec::new(),
            indexes: Vec::new(),
        };
        signature.clauses(family).for_each(|clause| procedure.add(signature, clause));
        procedure
    }

    /// Adds a clause after all the others.
    pub(super) fn add(&mut self, signature: &Signature, clause: ConstId) {
        let position = self.clauses.len();
        self.clauses.push((clause, OnceLock::new()));
        self.all.push(position as u32);
        self.keys.extend(Key::of_head(&signature[clause].classifier));
        let mut first = position;
        if position == FEW_CLAUSES {
            let empty =
                |argument| Index { argument, by_key: FxHashMap::default(), open: Bucket::new() };
            (self.indexes, first) = ((0..self.arity).map(empty).collect(), 0);
        }
        for position in first..=position {
            let keys = &self.keys[position * self.arity..];
            self.indexes.retain_mut(|index| index.add(position as u32, keys));
        }
    }

    /// The positions of the clauses that the best index leaves for a goal.
    pub(super) fn shortlist(&self, goal: &[Key]) -> &[u32] {
        let usable = self.indexes.iter().filter(|index| goal[index.argument] != Key::ANY);
        let buckets =
            usable.map(|index| index.by_key.get(&goal[index.argument]).unwrap_or(&index.open));
        buckets.min_by_key(|bucket| bucket.len()).map_or(&self.all, |bucket| bucket)
    }

    /// The clause at a position, if its head may match the goal.
    #[inline]
    pub(super) fn candidate(
        &self,
        signature: &Signature,
        position: usize,
        goal: &[Key],
    ) -> Option<&Compiled> {
        may_match(&self.keys[position * self.arity..], goal).then(|| {
            let (id, compiled) = &self.clauses[position];
            let compile = || Box::new(Compiled::new(Head::Const(*id), &signature[*id].classifier));
            &**compiled.get_or_init(compile)
        })
    }
}
