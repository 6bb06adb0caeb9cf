//! From terms to words and back. Both directions keep sharing, and neither recurses.

use rustc_hash::FxHashMap;

use super::heap::{CONTENT, Heap};
use super::template::Split;
use super::word::{Symbol, Symbols, Tag, Word};
use crate::lf::{Head, Occurs, Shape, Term};

/// Remembers the shared terms that it has seen, so it must not outlive a collection.
#[derive(Default)]
pub struct Encoder {
    /// By address. The term is kept so that no other takes its place.
    done: FxHashMap<usize, (Term, Word)>,
    /// The words of the names that have cells.
    pub cells: FxHashMap<u32, Word>,
    tasks: Vec<Task>,
    words: Vec<Word>,
}

enum Task {
    Visit(Term),
    /// Make an object of the last words, and remember it for this term.
    Build(Tag, Option<Term>),
}

impl Encoder {
    /// `None` if the term is no ground object, or an abstraction in it is too large.
    pub fn encode(&mut self, term: &Term, symbols: &mut Symbols, heap: &mut Heap) -> Option<Word> {
        self.tasks.clear();
        self.tasks.push(Task::Visit(term.clone()));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Visit(term) => self.visit(term, symbols, heap)?,
                Task::Build(tag, term) => {
                    let first = self.words.len() - symbols.arity(tag);
                    let word = heap.allocate(tag, self.words.drain(first..));
                    self.done.extend(term.map(|term| (term.address(), (term, word))));
                    self.words.push(word);
                }
            }
        }
        self.words.pop()
    }

    fn visit(&mut self, term: Term, symbols: &mut Symbols, heap: &mut Heap) -> Option<()> {
        let cell = match term.as_app().filter(|_| term.has(Occurs::FRESH)) {
            Some((Head::Fresh(name), [])) => self.cells.get(&name).copied(),
            _ => None,
        };
        let known = cell.or_else(|| symbols.immediate(&term));
        let known = known.or_else(|| Some(self.done.get(&term.address())?.1));
        if let Some(word) = known {
            self.words.push(word);
            return Some(());
        }
        let remembered = term.is_worth_remembering().then(|| term.clone());
        match term.shape() {
            Shape::Literal(literal) => self.words.push(heap.literals.word(&term, literal.bytes())),
            Shape::App { head: head @ (Head::Const(_) | Head::Fresh(_)), spine } => {
                self.tasks.push(Task::Build(symbols.head(*head, spine.len()), remembered));
                self.tasks.extend(spine.iter().rev().cloned().map(Task::Visit));
            }
            Shape::Lam { .. } if term.is_ground() => {
                let (skeleton, split) = Split::of(&term)?;
                let tag = symbols.template(skeleton, split.binders, split.holes.len());
                self.tasks.push(Task::Build(tag, remembered));
                self.tasks.extend(split.holes.into_iter().rev().map(Task::Visit));
            }
            _ => return None,
        }
        Some(())
    }
}

pub struct Decoder<'a> {
    symbols: &'a Symbols,
    heap: &'a Heap,
    /// By address. It is empty until an object is met.
    objects: Vec<Option<Term>>,
    /// The last word with no address that fell to each place. Sharing these only saves memory.
    recent: Vec<Option<(Word, Term)>>,
    tasks: Vec<(Word, bool)>,
    terms: Vec<Term>,
    /// The cells that were met, and whose atoms have not been given out.
    cells: Vec<Word>,
}

impl<'a> Decoder<'a> {
    pub fn new(symbols: &'a Symbols, heap: &'a Heap) -> Decoder<'a> {
        let recent = vec![None; heap.top.next_power_of_two().clamp(16, 1 << 14)];
        Decoder {
            symbols,
            heap,
            objects: Vec::new(),
            recent,
            tasks: Vec::new(),
            terms: Vec::new(),
            cells: Vec::new(),
        }
    }

    pub fn decode(&mut self, word: Word) -> Term {
        if self.heap.fields(self.symbols, word).is_empty() {
            return self.immediate(word);
        }
        self.objects.resize(self.heap.top, None);
        self.tasks.push((word, false));
        while let Some((word, has_fields)) = self.tasks.pop() {
            let fields = self.heap.fields(self.symbols, word);
            let term = if fields.is_empty() {
                self.immediate(word)
            } else if let Some(term) = &self.objects[word.address()] {
                term.clone()
            } else if self.symbols.has_identity(word) {
                self.cells.push(word);
                let name = Term::app(Head::Fresh(self.heap.name(word)), []);
                self.objects[word.address()].insert(name).clone()
            } else if has_fields {
                let first = self.terms.len() - fields.len();
                let term = compose(self.symbols, word.tag(), self.terms.drain(first..));
                self.objects[word.address()].insert(term).clone()
            } else {
                self.tasks.push((word, true));
                self.tasks.extend(fields.iter().rev().map(|&field| (field, false)));
                continue;
            };
            self.terms.push(term);
        }
        self.terms.swap_remove(0)
    }

    /// The atoms of all the cells that can be reached from what has been decoded.
    pub fn cell_atoms(&mut self) -> Vec<Term> {
        let mut atoms = Vec::new();
        while let Some(cell) = self.cells.pop() {
            if let Symbol::Cell(predicate) = self.symbols[cell.tag()] {
                let parts = [cell, self.heap.field(cell, CONTENT)].map(|word| self.decode(word));
                atoms.push(Term::constant(predicate, parts));
            }
        }
        atoms
    }

    fn immediate(&mut self, word: Word) -> Term {
        let number =
            if word.is_small() { word.as_count() } else { word.address() ^ word.tag().index() };
        let place = number & (self.recent.len() - 1);
        if let Some((_, term)) = self.recent[place].as_ref().filter(|recent| recent.0 == word) {
            return term.clone();
        }
        let constant = || compose(self.symbols, word.tag(), std::iter::empty());
        let term = leaf(self.heap, word).unwrap_or_else(constant);
        self.recent[place].insert((word, term)).1.clone()
    }

    /// The term with this tag and these fields, which need not lie on the heap.
    pub fn decode_parts(&mut self, tag: Tag, fields: &[Word]) -> Term {
        compose(self.symbols, tag, fields.iter().map(|&field| self.decode(field)))
    }
}

/// The term of a literal or a fresh name.
pub fn leaf(heap: &Heap, word: Word) -> Option<Term> {
    let name = || Term::app(Head::Fresh(word.address() as u32), []);
    heap.literals.term(word).or_else(|| (word.tag() == Tag::FRESH).then(name))
}

pub fn compose(symbols: &Symbols, tag: Tag, mut fields: impl Iterator<Item = Term>) -> Term {
    match &symbols[tag] {
        Symbol::Head(head) => Term::app(*head, fields),
        Symbol::Fused { predicate, constructor, leading } => {
            let mut spine: Vec<Term> = fields.by_ref().take(*leading).collect();
            spine.push(Term::constant(*constructor, fields));
            Term::constant(*predicate, spine)
        }
        Symbol::Template(skeleton) => skeleton.substitute(&fields.map(Some).collect::<Vec<_>>()),
        Symbol::Reserved | Symbol::Cell(_) => unreachable!("such words are leaves, or in no term"),
    }
}
