//! Walks a term and writes it, with the fewest brackets that parse back.
//!
//! It keeps its own stack of tasks, so the depth of a term costs no native stack.

mod concrete;
mod forms;

use rustc_hash::FxHashMap;

use super::layout::{Breaks, Layout};
use super::names::Scope;
use super::notation::{Level, Surroundings};
use super::{Printer, sharing};
use crate::lf::{Class, Connective, ConstId, Head, Literal, Name, Term};
use crate::limits::sampled_checkpoint;

/// Sharing under binders cannot be named, so a term that is still longer is cut short with `…`.
const MAX_BYTES: usize = 48 << 20;

/// An elided term has room for so many bytes of literals, for each node that it has room for.
const BYTES_PER_NODE: usize = 8;

/// A term to write, with its place and the number of nodes that there is room for.
pub struct Item {
    pub term: Term,
    pub place: Surroundings,
    pub room: usize,
    /// Whether to spell it out: its type has just been stated, or its name is being defined.
    pub is_plain: bool,
}

pub enum Task {
    Term(Item),
    Text(&'static str),
    Name(Name),
    Begin(Breaks),
    Space,
    End,
    /// `End` and a closing bracket in one, since a deep term leaves one pending for each level.
    Close,
    Enter(Name),
    EnterUnnamed,
    Leave,
    /// The end of the object whose sharing was looked at.
    Unshare,
}

pub struct Writer<'a> {
    printer: &'a Printer<'a>,
    pub layout: Layout,
    pub scope: Scope,
    /// The types to state where these implicit variables first occur, each with the number of
    /// implicit variables that it stands under.
    pub unstated: FxHashMap<Name, (Term, usize)>,
    /// Inside a large object, the names of its repeated subterms, by address.
    shared: Option<FxHashMap<usize, Name>>,
    /// The nodes of the terms that turned out to have no quotation.
    unquoted: usize,
    pending: Vec<Task>,
    /// The tasks of the form being taken apart, first to last.
    planned: Vec<Task>,
}

impl<'a> Writer<'a> {
    /// `terms` are those to be written. Their unknowns are named first, so that no binder hides one.
    pub fn new<'t>(
        printer: &'a Printer<'a>,
        terms: impl IntoIterator<Item = &'t Term>,
    ) -> Writer<'a> {
        printer.introduce(terms);
        let mut scope = Scope::default();
        printer.context.iter().for_each(|name| scope.enter(name.clone()));
        Writer {
            printer,
            layout: Layout::new(printer.width),
            scope,
            unstated: FxHashMap::default(),
            shared: None,
            unquoted: 0,
            pending: Vec::new(),
            planned: Vec::new(),
        }
    }

    pub fn term(&mut self, term: &Term) {
        self.term_at(term, Surroundings::ALONE);
    }

    pub fn term_at(&mut self, term: &Term, place: Surroundings) {
        self.subterm(term, place, self.printer.max_nodes);
        self.pending.append(&mut self.planned);
        while let Some(task) = self.pending.pop() {
            self.perform(task);
        }
    }

    pub fn product(&mut self, atoms: &[Term]) {
        match atoms {
            [] => return self.layout.text(self.printer.spelling(Connective::One)),
            [atom] => return self.term(atom),
            _ => {}
        }
        let fuse = self.printer.spelling(Connective::Fuse);
        self.layout.begin(Breaks::Aligned);
        for (position, atom) in atoms.iter().enumerate() {
            if position > 0 {
                self.layout.space();
                self.layout.text(fuse);
                self.layout.text(" ");
            }
            self.term_at(atom, Surroundings::above(Level::Fuse, false));
        }
        self.layout.end();
    }

    pub fn finish(self) -> String {
        self.layout.finish()
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Term(item) if self.is_cut(&item) => self.layout.text("…"),
            Task::Term(item) if let Some(short) = self.abridged(&item.term) => {
                self.layout.text(&short)
            }
            Task::Term(item) => {
                self.plan_shared(item);
                self.pending.extend(self.planned.drain(..).rev());
            }
            Task::Text(text) => self.layout.text(text),
            Task::Name(name) => self.layout.text(&name),
            Task::Begin(breaks) => self.layout.begin(breaks),
            Task::Space => self.layout.space(),
            Task::End => self.layout.end(),
            Task::Close => {
                self.layout.end();
                self.layout.text(")");
            }
            Task::Enter(name) => self.scope.enter(name),
            Task::EnterUnnamed => self.scope.enter_unnamed(),
            Task::Leave => self.scope.leave(),
            Task::Unshare => self.shared = None,
        }
    }

    /// Plans a term. One with very much sharing becomes `([x1] ([x2] M) N2) N1`.
    fn plan_shared(&mut self, item: Item) {
        if let Some(shared) = &self.shared {
            return match shared.get(&item.term.address()).filter(|_| !item.is_plain) {
                Some(name) => self.planned.push(Task::Name(name.clone())),
                None => self.plan_term(item),
            };
        }
        let is_object =
            |id: ConstId| matches!(self.printer.signature[id].class(), Class::Object(_));
        let is_large = item.room == usize::MAX && item.term.size() == usize::from(u16::MAX);
        if !is_large || !item.term.as_constant().is_some_and(|(id, _)| is_object(id)) {
            return self.plan_term(item);
        }
        let parts = sharing::repeated(&item.term, |part| self.printer.folds.contains_key(part));
        let name = |position| self.printer.free_name(Head::Param(u32::MAX - position as u32));
        let names: Vec<Name> = (0..parts.len()).map(name).collect();
        self.shared = Some(parts.iter().map(Term::address).zip(names.iter().cloned()).collect());
        let (open, close) = self.by_dialect(("([", "]"), ("(\\", "."));
        let is_admitted = parts.is_empty() || !item.place.is_argument();
        self.group(Breaks::Fill, item.place, is_admitted, |writer, _| {
            for name in names {
                writer.plan([Task::Text(open), Task::Name(name), Task::Text(close), Task::Space]);
            }
            let place = if parts.is_empty() { item.place } else { Surroundings::ALONE };
            writer.subterm(&item.term, place, item.room);
            for term in parts.into_iter().rev() {
                let place = Surroundings::above(Level::Application, false);
                let part = Item { term, place, room: item.room, is_plain: true };
                writer.plan([Task::Text(")"), Task::Space, Task::Term(part)]);
            }
        });
        self.plan([Task::Unshare]);
    }

    /// A short form of a literal for which an elided term has no room left.
    fn abridged(&self, term: &Term) -> Option<String> {
        let literal = term.as_literal().filter(|it| it.bytes() > Literal::SHORT_BYTES)?;
        let room = self.printer.max_nodes.saturating_mul(BYTES_PER_NODE);
        (literal.bytes() > room.saturating_sub(self.layout.bytes()) as u64)
            .then(|| literal.abridged())
    }

    fn is_cut(&self, item: &Item) -> bool {
        let has_no_room = item.room < 2 && !self.printer.folds.contains_key(&item.term);
        item.term.size() > 1
            && (has_no_room || self.layout.bytes() > MAX_BYTES || sampled_checkpoint().is_err())
    }

    fn plan(&mut self, tasks: impl IntoIterator<Item = Task>) {
        self.planned.extend(tasks);
    }

    fn subterm(&mut self, term: &Term, place: Surroundings, room: usize) {
        self.planned.push(Task::Term(Item { term: term.clone(), place, room, is_plain: false }));
    }

    /// Plans a group, in brackets unless it `is_admitted` at its place. `inside` is told whether
    /// the group's last part has nothing after it.
    fn group(
        &mut self,
        breaks: Breaks,
        place: Surroundings,
        is_admitted: bool,
        inside: impl FnOnce(&mut Self, bool),
    ) {
        if !is_admitted {
            self.planned.push(Task::Text("("));
        }
        self.planned.push(Task::Begin(breaks));
        inside(self, place.is_last || !is_admitted);
        self.planned.push(if is_admitted { Task::End } else { Task::Close });
    }
}

/// The room for each of a node's parts, such that the small ones are whole and the others share
/// what is left.
fn share<'t>(room: usize, parts: impl IntoIterator<Item = &'t Term>) -> usize {
    if room == usize::MAX {
        return room;
    }
    let mut sizes: Vec<usize> = parts.into_iter().map(Term::size).collect();
    sizes.sort_unstable();
    let mut left = room.saturating_sub(1);
    for (served, &size) in sizes.iter().enumerate() {
        let fair = left / (sizes.len() - served);
        if size > fair || size == usize::from(u16::MAX) {
            return fair;
        }
        left -= size;
    }
    room
}
