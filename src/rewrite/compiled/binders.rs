//! What a proof under `{x:A}` does with a term that may hold the parameter `x`.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::convert::compose;
use super::heap::Heap;
use super::template::{MOST_NODES, Split};
use super::word::{Symbols, Tag, Word};
use crate::lf::{Head, Name, Term, VarId};
use crate::limits::deeper;

/// It stands for the parameter until that is bound.
const MARK: Head = Head::Param(0);

/// A walk of fewer nodes is cheaper to repeat than to remember.
const SHORT_WALK: usize = 32;

/// In an [`Outline`], the parameter and a word that does not hold it. No term with fields has these tags.
const PARAMETER: Tag = Tag::FRESH;
const HOLE: Tag = Tag::EDGE;

/// The paths from a term's root to a parameter: the tags along them, in preorder.
type Outline = SmallVec<[Tag; 24]>;

/// A closure's tag, and the hole that each of its fields holds.
type Recipe = (Tag, Vec<Option<usize>>);

/// By the name of a binder and an outline, how to make the closure.
#[derive(Default)]
pub struct Closures(FxHashMap<(usize, Outline), Recipe>);

/// The fields that are parts of the term, if any may hold the parameter. Those of a cell or of a
/// parameter are no parts, and what was made before the parameter cannot point to it.
fn parts<'a>(heap: &'a Heap, symbols: &Symbols, parameter: Word, word: Word) -> &'a [Word] {
    match symbols.has_identity(word) || heap.is_known_older(word, parameter) {
        true => &[],
        false => heap.fields(symbols, word),
    }
}

pub fn occurs(heap: &Heap, symbols: &Symbols, parameter: Word, term: Word) -> bool {
    let mut pending = SmallVec::<[Word; 16]>::from_slice(&[term]);
    let (mut seen, mut visited) = (FxHashSet::default(), 0);
    while let Some(word) = pending.pop() {
        let parts = parts(heap, symbols, parameter, word);
        visited += 1;
        if word == parameter {
            return true;
        } else if !parts.is_empty() && (visited < SHORT_WALK || seen.insert(word)) {
            pending.extend_from_slice(parts);
        }
    }
    false
}

/// A term that is about to become the body of an abstraction.
pub struct Body {
    /// The binder's name in [`super::plan::Plan::binders`], and the paths to its parameter.
    key: (usize, Outline),
    /// The words that hang off those paths.
    holes: SmallVec<[Word; 8]>,
}

impl Body {
    /// `None` if the paths are too many.
    pub fn of(
        heap: &Heap,
        symbols: &Symbols,
        name: usize,
        parameter: Word,
        term: Word,
    ) -> Option<Body> {
        let body = Body { key: (name, Outline::new()), holes: SmallVec::new() };
        let mut walk =
            Walk { heap, symbols, parameter, body, closed: Default::default(), visited: 0 };
        walk.through(term)?;
        Some(walk.body)
    }

    /// The tag and the fields of the closure, if one like it was made before.
    pub fn closure<'a>(
        &'a self,
        symbols: &'a Symbols,
    ) -> Option<(Tag, impl ExactSizeIterator<Item = Word> + 'a)> {
        let (tag, fields) = symbols.closures.0.get(&self.key)?;
        Some((*tag, fields.iter().map(|hole| hole.map_or(Word::count(0), |at| self.holes[at]))))
    }

    /// The closure `[name] body`. `None` if it is too large.
    pub fn abstraction(self, heap: &mut Heap, symbols: &mut Symbols, name: &Name) -> Option<Word> {
        if self.closure(symbols).is_none() {
            let opened = open(symbols, &mut self.key.1.iter(), &mut 0)?;
            let (skeleton, split) = Split::of(&Term::lam(name.clone(), opened.bind(&[MARK])))?;
            let fields = split.holes.iter().map(|it| Some(it.as_variable()?.index())).collect();
            let tag = symbols.template(skeleton, split.binders, split.holes.len());
            symbols.weight += self.key.1.len();
            symbols.closures.0.insert(self.key.clone(), (tag, fields));
        }
        self.closure(symbols).map(|(tag, fields)| heap.allocate(tag, fields))
    }
}

/// The term of an outline, with a variable for each hole.
fn open(symbols: &Symbols, outline: &mut std::slice::Iter<Tag>, holes: &mut u32) -> Option<Term> {
    Some(match *outline.next()? {
        PARAMETER => Term::app(MARK, []),
        HOLE => Term::app(Head::Var(VarId(std::mem::replace(holes, *holes + 1))), []),
        tag => {
            let parts = (0..symbols.arity(tag)).map(|_| deeper(|| open(symbols, outline, holes)));
            compose(symbols, tag, parts.collect::<Option<Vec<Term>>>()?.into_iter())
        }
    })
}

struct Walk<'a> {
    heap: &'a Heap,
    symbols: &'a Symbols,
    parameter: Word,
    body: Body,
    /// Large terms that were found not to hold the parameter.
    closed: FxHashSet<Word>,
    visited: usize,
}

impl Walk<'_> {
    /// Adds the outline of a word, and says whether it holds the parameter.
    fn through(&mut self, word: Word) -> Option<bool> {
        let Body { key: (_, outline), holes } = &mut self.body;
        let (length, first_hole, visited) = (outline.len(), holes.len(), self.visited);
        let parts = parts(self.heap, self.symbols, self.parameter, word);
        self.visited += 1;
        if word == self.parameter {
            outline.push(PARAMETER);
            return (length < MOST_NODES).then_some(true);
        } else if !parts.is_empty() && !self.closed.contains(&word) {
            outline.push(word.tag());
            let mut through_all =
                || parts.iter().try_fold(false, |holds, &part| Some(self.through(part)? || holds));
            if deeper(&mut through_all)? {
                return Some(true);
            } else if self.visited - visited > SHORT_WALK {
                self.closed.insert(word);
            }
        }
        let Body { key: (_, outline), holes } = &mut self.body;
        outline.truncate(length);
        outline.push(HOLE);
        holes.truncate(first_hole);
        holes.push(word);
        Some(false)
    }
}
