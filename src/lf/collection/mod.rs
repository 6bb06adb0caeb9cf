//! Maps, sets and sequences. Each is ordinary constructors and clauses, copied from
//! `logic/collections`, so no engine knows of them. This module reads and writes their literals.
//!
//! Invariant: a literal is built in exactly the form that the clauses give to the same contents.

mod keys;

use std::ops::Range;
use std::sync::Arc;

use self::keys::Key;
pub use self::keys::constructors_before;
use super::{ConstId, Declaration, Signature, Term};

/// The suffix of the word that begins a literal, as in `env/of "x" 1`.
pub const LITERAL_SUFFIX: &str = "/of";

/// What one `%map`, `%set` or `%seq` declared.
#[derive(Debug)]
pub struct Collection {
    /// Its declarations, of which the first is its type.
    pub members: Range<u32>,
    /// The types that the directive gives, which are those of one entry of a literal.
    pub types: Vec<Term>,
    pub empty: ConstId,
    pub node: ConstId,
    /// `None` for a sequence.
    pub trie: Option<Trie>,
    /// The judgment that holds of what the operations can make.
    pub built: ConstId,
    /// The judgments that may have several answers. The others are functions.
    pub choices: Vec<ConstId>,
}

#[derive(Debug)]
pub struct Trie {
    pub leaf: ConstId,
    pub nil: ConstId,
    pub cons: ConstId,
    /// For a set, the value of every key.
    pub present: Option<ConstId>,
    pub get: ConstId,
    pub has: ConstId,
    /// The judgment that lists the entries.
    pub entry: ConstId,
}

/// Why some terms are no literal, with the position of the term at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyFault {
    Unknown(usize),
    Repeated(usize),
}

struct Entry<'t> {
    key: Key,
    hash: u64,
    terms: &'t [Term],
}

impl Signature {
    /// The collection that declared this constant.
    pub fn collection(&self, id: ConstId) -> Option<&Arc<Collection>> {
        self[id].collection.as_ref().filter(|it| it.members.contains(&id.0))
    }

    /// The collection whose literals begin with this word. A declaration takes the word from it.
    pub fn collection_of_literal(&self, word: &str) -> Option<&Arc<Collection>> {
        let name = word.strip_suffix(LITERAL_SUFFIX).filter(|_| self.lookup(word).is_none())?;
        self.lookup_all(name).find_map(|id| self.collection(id).filter(|it| it.ty() == id))
    }

    /// Whether each map, set and sequence in a ground term is one that the operations can make.
    pub fn has_canonical_collections(&self, term: &Term) -> bool {
        let mut holds = true;
        term.walk(|term, _| {
            let collection =
                term.predicate().and_then(|id| self.collection(id).filter(|it| it.makes(id)));
            let Some(collection) = collection else { return holds };
            let contents = collection.contents(self, term);
            holds &=
                contents.is_some_and(|it| it.iter().all(|it| self.has_canonical_collections(it)));
            false
        });
        holds
    }
}

impl Declaration {
    /// It is built in, or a collection declared it: no user wrote it, and reports do not go into it.
    pub fn is_predefined(&self) -> bool {
        self.builtin.is_some() || self.collection.is_some()
    }
}

impl Collection {
    pub fn ty(&self) -> ConstId {
        ConstId(self.members.start)
    }

    pub fn keyword(&self) -> &'static str {
        match &self.trie {
            None => "%seq",
            Some(Trie { present: None, .. }) => "%map",
            Some(_) => "%set",
        }
    }

    /// Whether this is a judgment that computes its outputs from its inputs.
    pub fn is_function(&self, id: ConstId) -> bool {
        id != self.built && !self.choices.contains(&id)
    }

    /// Whether this is a constructor of those that have contents.
    pub fn makes(&self, id: ConstId) -> bool {
        id == self.node || self.trie.as_ref().is_some_and(|trie| id == trie.leaf)
    }

    /// The term for a literal's arguments, which are whole entries.
    pub fn literal(&self, signature: &Signature, arguments: &[Term]) -> Result<Term, KeyFault> {
        let Some(trie) = &self.trie else { return Ok(self.braun(arguments, 0, 1)) };
        Ok(self.subtrie(trie, self.sorted(signature, arguments)?, 0))
    }

    /// The arguments of the literal that is this term, if one is. Keys ascend.
    pub fn contents(&self, signature: &Signature, term: &Term) -> Option<Vec<Term>> {
        let arguments = match &self.trie {
            None => self.elements(term)?,
            Some(trie) => {
                let unsorted = self.entries(trie, term)?;
                let sorted = self.sorted(signature, &unsorted).ok()?;
                sorted.iter().flat_map(|entry| entry.terms).cloned().collect()
            }
        };
        (self.literal(signature, &arguments).ok()? == *term).then_some(arguments)
    }

    /// The tree of every `stride`th element from `first` on.
    fn braun(&self, elements: &[Term], first: usize, stride: usize) -> Term {
        let Some(element) = elements.get(first) else { return Term::constant(self.empty, []) };
        let length = Term::int((elements.len() - first).div_ceil(stride));
        let [odd, even] = [1, 2].map(|it| self.braun(elements, first + it * stride, 2 * stride));
        Term::constant(self.node, [length, element.clone(), odd, even])
    }

    /// Level by level: the first children of a level come before all its second children.
    fn elements(&self, term: &Term) -> Option<Vec<Term>> {
        let (mut elements, mut level) = (Vec::new(), vec![term]);
        while !level.is_empty() {
            let mut children = [Vec::new(), Vec::new()];
            for term in level {
                match term.as_constant()? {
                    (id, [_, element, odd, even]) if id == self.node => {
                        elements.push(element.clone());
                        children[0].push(odd);
                        children[1].push(even);
                    }
                    (id, _) => (id == self.empty).then_some(())?,
                }
            }
            if elements.len() > MOST_ENTRIES {
                return None;
            }
            level = children.concat();
        }
        Some(elements)
    }

    fn entries(&self, trie: &Trie, term: &Term) -> Option<Vec<Term>> {
        let (mut arguments, mut pending) = (Vec::new(), vec![term]);
        while let Some(term) = pending.pop() {
            match term.as_constant()? {
                (id, children) if id == self.node => pending.extend(children),
                (id, [.., key, value, rest]) if id == trie.leaf || id == trie.cons => {
                    arguments.extend([key, value].into_iter().take(self.types.len()).cloned());
                    pending.push(rest);
                }
                (id, _) => (id == self.empty || id == trie.nil).then_some(())?,
            }
            if arguments.len() > MOST_ENTRIES {
                return None;
            }
        }
        Some(arguments)
    }

    fn sorted<'t>(
        &self,
        signature: &Signature,
        arguments: &'t [Term],
    ) -> Result<Vec<Entry<'t>>, KeyFault> {
        let (mut entries, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for (number, terms) in arguments.chunks(self.types.len()).enumerate() {
            let position = number * self.types.len();
            let key = Key::of(signature, self, &terms[0]).ok_or(KeyFault::Unknown(position))?;
            if !seen.insert(&terms[0]) {
                return Err(KeyFault::Repeated(position));
            }
            entries.push(Entry { hash: key.hash(), key, terms });
        }
        entries.sort_by(|left, right| left.key.cmp(&right.key));
        Ok(entries)
    }

    /// The entries are in key order, and agree in the `used` lowest bits of their hashes.
    fn subtrie(&self, trie: &Trie, entries: Vec<Entry<'_>>, used: u32) -> Term {
        let Some((first, others)) = entries.split_first() else {
            return Term::constant(self.empty, []);
        };
        if others.iter().any(|entry| entry.hash != first.hash) {
            let mut children: [Vec<Entry<'_>>; 4] = Default::default();
            entries.into_iter().for_each(|it| children[(it.hash >> used) as usize % 4].push(it));
            return Term::constant(self.node, children.map(|it| self.subtrie(trie, it, used + 2)));
        }
        let fields = |entry: &Entry<'_>, rest: Term| {
            let present = trie.present.map(|present| Term::constant(present, []));
            Vec::from_iter(entry.terms.iter().cloned().chain(present).chain([rest]))
        };
        let nil = Term::constant(trie.nil, []);
        let rest = others.iter().rfold(nil, |rest, it| Term::constant(trie.cons, fields(it, rest)));
        Term::constant(
            trie.leaf,
            [Term::int(first.hash >> used)].into_iter().chain(fields(first, rest)),
        )
    }
}

/// Sharing lets a small term hold any number of entries. Past this many it has no literal.
const MOST_ENTRIES: usize = 1 << 22;
