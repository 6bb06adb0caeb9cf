//! A state in the form that compiled code works on: a token in registers, a stack on each side of
//! it, and a store of unordered atoms.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::agenda::Agenda;
use super::convert::{Decoder, Encoder};
use super::heap::{CONTENT, Heap};
use super::plan::{Change, Message, Plan, Policy, ProcedureId, Purpose};
use super::store::{Store, View};
use super::word::{Symbol, Symbols, Tag, Word};
use crate::lf::{ConstId, Head, Modality, Term};
use crate::rewrite::bag::RelationBuilder;
use crate::rewrite::{State, order};
use crate::rules::key_name;

/// A fingerprint looks at this many words of each stack, and this many nodes of each term.
const FINGERPRINT_WORDS: usize = 12;
const FINGERPRINT_NODES: usize = 12;

pub struct Stack {
    /// Only those below `height` are meaningful.
    pub words: Vec<Word>,
    pub height: usize,
}

impl Default for Stack {
    fn default() -> Stack {
        Stack { words: vec![Tag::EDGE.header()], height: 1 }
    }
}

impl Stack {
    #[inline]
    pub fn push(&mut self, word: Word) {
        match self.words.get_mut(self.height) {
            Some(place) => *place = word,
            None => self.words.push(word),
        }
        self.height += 1;
    }

    /// Makes sure that `room` more words can be written.
    pub fn make_room(&mut self, room: usize) {
        if self.words.len() < self.height + room {
            self.words.resize(self.height + room, Word::default());
        }
    }

    /// The tag of the top atom.
    pub fn top(&self) -> Tag {
        Tag(self.words[self.height - 1].tag().0 & !1)
    }

    /// Takes off the top atom, and gives its arguments and its header.
    pub fn pop(&mut self, symbols: &Symbols) -> &[Word] {
        let end = self.height;
        self.height -= symbols.arity(self.top()) + 1;
        &self.words[self.height..end]
    }

    /// The atoms, from the top down.
    pub fn atoms<'a>(&'a self, symbols: &'a Symbols) -> impl Iterator<Item = (Tag, &'a [Word])> {
        let mut rest = &self.words[1..self.height];
        std::iter::from_fn(move || {
            let (header, below) = rest.split_last()?;
            let tag = Tag(header.tag().0 & !1);
            let (below, words) = below.split_at(below.len() - symbols.arity(tag));
            rest = below;
            Some((tag, words))
        })
    }
}

#[derive(Default)]
pub struct Machine {
    /// The token's procedure. `None` when no state is loaded.
    pub entry: Option<ProcedureId>,
    /// That procedure's parameters.
    pub registers: Vec<Word>,
    /// The token's registers while a search has them, and then what the search has found.
    pub held: Vec<Word>,
    /// The cells that stay in the state of an isolated thread, whether or not it can reach them.
    pub kept: Vec<Word>,
    /// By [`super::plan::Side`].
    pub stacks: [Stack; 2],
    pub store: Store,
    pub next_name: usize,
    pub heap: Heap,
    /// By position in [`Plan::constants`].
    pub constants: Vec<Word>,
}

impl Machine {
    /// Puts the focus on the first token from `position` on, and gives the position just after the
    /// token before that one. `None` if the plan does not foresee the state.
    pub fn load(&mut self, plan: &mut Plan, state: &State, position: usize) -> Option<usize> {
        let layout = plan.layout.clone();
        self.entry = None;
        let atoms = || state.in_order().chain(state.unordered());
        let tokens = || atoms().enumerate().filter(|(_, atom)| layout.is_token(atom));
        if !layout.policy.allows_several() && tokens().take(2).count() != 1
            || !atoms().all(|atom| layout.admits(atom))
        {
            return None;
        }
        let focus =
            tokens().take_while(|(at, _)| *at < position).last().map_or(0, |(at, _)| at + 1);
        let token = tokens().find(|(at, _)| *at >= position);
        self.store.clear();
        self.store.agenda = (layout.policy == Policy::Joins).then(Agenda::default);
        self.next_name = state.next_name as usize;
        let (mut encoder, symbols) = (self.load_cells(plan, state)?, &mut plan.symbols);
        let left = token.map_or(state.ordered.len(), |(at, _)| at.min(state.ordered.len()));
        let right = state.ordered.len().saturating_sub(left + 1);
        let sides: [&mut dyn Iterator<Item = &Term>; 2] =
            [&mut state.in_order().take(left), &mut state.in_order().rev().take(right)];
        for (stack, atoms) in self.stacks.iter_mut().zip(sides) {
            stack.height = 1;
            for atom in atoms {
                let (tag, terms) = layout.spread(atom, symbols)?;
                for term in &terms {
                    stack.push(encoder.encode(term, symbols, &mut self.heap)?);
                }
                stack.push(tag.header());
            }
        }
        let stored = state.unordered().filter(|it| !layout.is_token(it) && !layout.is_cell(it));
        let stored =
            if layout.policy == Policy::Joins { order::sorted(stored) } else { stored.collect() };
        for atom in stored {
            let atom = encoder.encode(atom, symbols, &mut self.heap)?;
            self.store.add(View { symbols, heap: &self.heap }, atom);
        }
        match token {
            Some((_, token)) => self.load_token(plan, &mut encoder, token)?,
            None => {
                let purpose =
                    if layout.policy == Policy::Joins { Purpose::Agenda } else { Purpose::Vacant };
                (self.entry, self.registers) = (Some(plan.procedure(purpose)), Vec::new());
            }
        }
        Some(focus)
    }

    /// Gives an encoder that knows the cells. `None` unless each has a name of its own.
    fn load_cells(&mut self, plan: &mut Plan, state: &State) -> Option<Encoder> {
        let (mut encoder, mut contents) = (Encoder::default(), Vec::new());
        for atom in state.unordered().filter(|atom| plan.layout.is_cell(atom)) {
            let ((predicate, spine), name) = (atom.as_constant()?, key_name(atom)?);
            let cell = self.heap.allocate_cell(plan.symbols.cell(predicate), name);
            encoder.cells.insert(name, cell).is_none().then(|| contents.push((cell, &spine[1])))?;
        }
        let is_kept = plan.layout.policy == Policy::Isolated;
        self.kept = contents.iter().map(|(cell, _)| *cell).filter(|_| is_kept).collect();
        for (cell, content) in contents {
            let content = encoder.encode(content, &mut plan.symbols, &mut self.heap)?;
            self.heap.words[cell.address() + CONTENT] = content;
        }
        Some(encoder)
    }

    /// Makes an atom the token in focus, in the place of any that is.
    pub fn load_token(
        &mut self,
        plan: &mut Plan,
        encoder: &mut Encoder,
        token: &Term,
    ) -> Option<()> {
        let (predicate, spine) = token.as_constant()?;
        let words = spine.iter().map(|it| encoder.encode(it, &mut plan.symbols, &mut self.heap));
        self.registers = words.collect::<Option<_>>()?;
        self.entry =
            Some(plan.procedure(Purpose::Token { predicate, known: vec![None; spine.len()] }));
        Some(())
    }

    /// Gives the plan's new constants their words, and its new indexes their tables.
    pub fn catch_up(&mut self, plan: &mut Plan) -> Option<()> {
        let mut encoder = Encoder::default();
        for constant in &plan.constants[self.constants.len()..] {
            self.constants.push(encoder.encode(constant, &mut plan.symbols, &mut self.heap)?);
        }
        self.store.index(View { symbols: &plan.symbols, heap: &self.heap }, plan.indexes.iter());
        Some(())
    }

    #[inline]
    pub fn change(&mut self, symbols: &Symbols, change: Change<Word>, work: &mut i64) {
        let view = View { symbols, heap: &self.heap };
        match change {
            Change::Remove { place } => self.store.remove(place.as_count()),
            Change::Replace { place, atom } => self.store.replace(view, place.as_count(), atom),
            Change::Add { atom } => self.store.add(view, atom),
            Change::AddOnce { index, atom } => self.store.add_once(view, index, atom, work),
            Change::Store { cell, value } => self.heap.write(cell, value),
            Change::Tell { message: Message::Flag, word } => {
                self.heap.words[word.address()] = Word::count(1)
            }
            Change::Tell { message, word } => self.store.hear(view, message, word.as_count()),
        }
    }

    /// The token's predicate and arguments, with those that were passed as fields built.
    pub fn token(&mut self, plan: &Plan) -> Option<(ConstId, SmallVec<[Word; 4]>)> {
        let Purpose::Token { predicate, known } = plan.purpose(self.entry?) else { return None };
        let mut registers = self.registers.iter().copied();
        let mut arguments = SmallVec::new();
        for known in known {
            arguments.push(match *known {
                None => registers.next()?,
                Some(tag) => {
                    self.heap.allocate(tag, registers.by_ref().take(plan.symbols.arity(tag)))
                }
            });
        }
        Some((*predicate, arguments))
    }

    pub fn state(&mut self, plan: &Plan) -> State {
        let token = self.token(plan);
        let mut decoder = Decoder::new(&plan.symbols, &self.heap);
        let [left, right] = self.stacks.each_ref().map(|stack| stack.atoms(&plan.symbols));
        let mut atoms: Vec<Term> = left.map(|(tag, it)| decoder.decode_parts(tag, it)).collect();
        atoms.reverse();
        atoms.extend(
            token.map(|(id, words)| {
                Term::constant(id, words.into_iter().map(|it| decoder.decode(it)))
            }),
        );
        atoms.extend(right.map(|(tag, words)| decoder.decode_parts(tag, words)));
        let mut relations = FxHashMap::<Tag, Option<RelationBuilder<Word>>>::default();
        for atom in self.store.atoms() {
            let (tag, fields) = (atom.tag(), self.heap.fields(&plan.symbols, atom));
            match relations.entry(tag).or_insert_with(|| relation_for(plan, tag)) {
                Some(relation) => relation.add(fields, |word| decoder.decode(word)),
                None => atoms.push(decoder.decode_parts(tag, fields)),
            }
        }
        self.kept.iter().for_each(|&cell| _ = decoder.decode(cell));
        atoms.extend(decoder.cell_atoms());
        drop(decoder);
        let mut state = State::new(&plan.program, atoms, self.next_name as u32);
        relations.into_values().flatten().for_each(|it| state.add_relation(it.relation));
        state
    }

    pub fn fingerprint(&mut self, plan: &Plan) -> u64 {
        let top = self.heap.top;
        let Some((predicate, arguments)) = self.token(plan) else { return 0 };
        let mut hasher = FxHasher::default();
        [predicate.index(), self.store.count()].into_iter().for_each(|it| hasher.write_usize(it));
        let mut hash =
            |word, nodes| _ = self.heap.hash(&plan.symbols, word, nodes, false, &mut hasher);
        arguments.into_iter().for_each(|word| hash(word, 4 * FINGERPRINT_NODES));
        for stack in &self.stacks {
            hash(Word::count(stack.height), 1);
            let near = stack.words[..stack.height].iter().rev().take(FINGERPRINT_WORDS);
            near.for_each(|&word| hash(word, FINGERPRINT_NODES));
        }
        // A sum, since the order of unordered atoms is no part of the state.
        let few = self.store.atoms().take(FINGERPRINT_WORDS);
        if self.store.places.len() <= 4 * FINGERPRINT_WORDS
            && self.store.count() <= FINGERPRINT_WORDS
        {
            hasher.write_u64(few.fold(0, |sum: u64, atom| {
                let mut hasher = FxHasher::default();
                self.heap.hash(&plan.symbols, atom, FINGERPRINT_NODES, false, &mut hasher);
                sum.wrapping_add(hasher.finish())
            }));
        }
        self.heap.top = top;
        hasher.finish()
    }

    /// How many words a collection of the whole heap must look at, whatever is alive.
    pub fn roots(&self) -> usize {
        let [left, right] = &self.stacks;
        left.height + right.height + self.store.places.len() + self.constants.len()
    }

    pub fn collect(&mut self, symbols: &Symbols, whole: bool) {
        let [left, right] = self.stacks.each_mut().map(|stack| &mut stack.words[..stack.height]);
        let roots = &mut [
            left,
            right,
            &mut self.registers,
            &mut self.held,
            &mut self.kept,
            self.store.roots(whole),
            &mut self.constants,
        ];
        self.heap.collect(symbols, roots, whole);
    }
}

/// An empty relation for the atoms with this tag, if they are facts with arguments.
fn relation_for(plan: &Plan, tag: Tag) -> Option<RelationBuilder<Word>> {
    let Symbol::Head(Head::Const(predicate)) = plan.symbols[tag] else { return None };
    let arity = plan.symbols.arity(tag);
    let is_fact = plan.program.modality(&Term::constant(predicate, [])) == Modality::Persistent;
    (is_fact && arity > 0).then(|| RelationBuilder::new(predicate, arity))
}
