//! What a proof under `{x:A}` does with a term that may hold the parameter `x`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::convert::compose;
use super::heap::Heap;
use super::template::Split;
use super::word::{Symbols, Word};
use crate::lf::{Head, Name, Term, VarId};
use crate::limits::deeper;

/// It stands for the parameter until that is bound.
const MARK: Head = Head::Param(0);

/// The fields that are parts of the term. Those of a cell or a parameter are not.
fn parts<'a>(heap: &'a Heap, symbols: &Symbols, word: Word) -> &'a [Word] {
    if symbols.has_identity(word) { &[] } else { heap.fields(symbols, word) }
}

pub fn occurs(heap: &Heap, symbols: &Symbols, parameter: Word, term: Word) -> bool {
    let (mut pending, mut seen) = (vec![term], FxHashSet::default());
    while let Some(word) = pending.pop() {
        let parts = parts(heap, symbols, word);
        if word == parameter {
            return true;
        } else if !parts.is_empty() && seen.insert(word) {
            pending.extend(parts);
        }
    }
    false
}

/// The closure `[name] body`, whose variable stands for the parameter. `None` if it is too large.
pub fn abstraction(
    heap: &mut Heap,
    symbols: &mut Symbols,
    name: &Name,
    parameter: Word,
    body: Word,
) -> Option<Word> {
    let mut paths =
        Paths { heap, symbols, parameter, holes: Vec::new(), found: FxHashMap::default() };
    let opened = paths.through(body).unwrap_or_else(|| paths.hole(body));
    let holes = paths.holes;
    let (skeleton, split) = Split::of(&Term::lam(name.clone(), opened.bind(&[MARK])))?;
    let tag = symbols.template(skeleton, split.binders, split.holes.len());
    let field = |hole: &Term| hole.as_variable().map_or(Word::count(0), |it| holes[it.index()]);
    Some(heap.allocate(tag, split.holes.iter().map(field)))
}

/// Turns the paths to the parameter into a term, with a variable for each word that hangs off them.
struct Paths<'a> {
    heap: &'a Heap,
    symbols: &'a Symbols,
    parameter: Word,
    holes: Vec<Word>,
    found: FxHashMap<Word, Option<Term>>,
}

impl Paths<'_> {
    fn hole(&mut self, word: Word) -> Term {
        self.holes.push(word);
        Term::app(Head::Var(VarId(self.holes.len() as u32 - 1)), [])
    }

    /// `None` if no path leads through the word.
    fn through(&mut self, word: Word) -> Option<Term> {
        if word == self.parameter {
            return Some(Term::app(MARK, []));
        } else if let Some(found) = self.found.get(&word) {
            return found.clone();
        }
        let words = parts(self.heap, self.symbols, word);
        let paths: Vec<Option<Term>> =
            words.iter().map(|&part| deeper(|| self.through(part))).collect();
        let symbols = self.symbols;
        let term = paths.iter().any(Option::is_some).then(|| {
            let fields = paths.into_iter().zip(words);
            compose(
                symbols,
                word.tag(),
                fields.map(|(path, &part)| path.unwrap_or_else(|| self.hole(part))),
            )
        });
        self.found.insert(word, term.clone());
        term
    }
}
