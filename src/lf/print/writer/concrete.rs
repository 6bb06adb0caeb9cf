//! Terms in the author's own syntax: quotations, and the notations of `%notation`.

use super::{Item, Task, Writer, share};
use crate::lf::concrete::{Manner, Mixfix, Piece};
use crate::lf::print::Dialect;
use crate::lf::print::layout::Breaks;
use crate::lf::print::notation::{Grouping, Level, Surroundings};
use crate::lf::{Class, ConstId, Head, Term};

/// The nodes of a term for which a quotation that is cut short shows one token.
const NODES_PER_TOKEN: usize = 4;
const FEWEST_TOKENS: usize = 6;
/// Each part of a term with no quotation is tried in turn, which this keeps from being quadratic.
const MOST_UNQUOTED: usize = 1 << 20;

impl Writer<'_> {
    /// Plans an application of a constant in concrete syntax, if it has one and that is wanted.
    pub(super) fn concrete(&mut self, id: ConstId, spine: &[Term], item: &Item) -> bool {
        let printer = self.printer;
        if printer.dialect != Dialect::Lf || printer.renamed.is_some() || printer.ascribed {
            return false;
        }
        match printer.signature.notation(id).filter(|_| printer.is_for_people) {
            Some(notation) => self.notation(notation, spine, item).is_some(),
            None => printer.signature.is_quoting() && self.quotation(id, item).is_some(),
        }
    }

    fn notation(&mut self, notation: &[Mixfix], spine: &[Term], item: &Item) -> Option<()> {
        let is_text = |part: Option<&Mixfix>| matches!(part, Some(Mixfix::Text(_)));
        let is_closed = is_text(notation.first()) && is_text(notation.last());
        let fits = |part: &Mixfix| !matches!(part, Mixfix::Argument(at) if *at >= spine.len());
        notation.iter().all(fits).then_some(())?;
        let is_admitted = is_closed || item.place.admits(Level::Equation, Grouping::Neither);
        let room = share(item.room, spine);
        self.group(Breaks::Fill, item.place, is_admitted, |writer, _| {
            for part in notation {
                match part {
                    Mixfix::Text(text) => {
                        for (position, word) in text.split(' ').enumerate() {
                            writer.plan((position > 0).then_some(Task::Space));
                            writer.plan([Task::Name(word.into())]);
                        }
                    }
                    Mixfix::Argument(at) => writer.subterm(
                        &spine[*at],
                        Surroundings::above(Level::Equation, false),
                        room,
                    ),
                }
            }
        });
        Some(())
    }

    fn quotation(&mut self, id: ConstId, item: &Item) -> Option<()> {
        let printer = self.printer;
        let Class::Object(ty) = printer.signature[id].class() else { return None };
        let most_tokens = match item.room {
            usize::MAX => None,
            room if item.term.size() <= room => Some(usize::from(u16::MAX)),
            room => Some((room / NODES_PER_TOKEN).max(FEWEST_TOKENS)),
        };
        // A term too large to count may have sharing, which only the plain form can name.
        if most_tokens.is_none() && self.shared.as_ref().is_some_and(|shared| !shared.is_empty()) {
            return None;
        }
        let is_taken = |name: &str| {
            printer.is_declared(name) || printer.is_free_name(name) || self.scope.has(name)
        };
        let concrete = printer.signature.concrete().filter(|_| self.unquoted < MOST_UNQUOTED)?;
        concrete.grammar().root(ty)?;
        let Some(pieces) =
            concrete.spell(&item.term, ty, Manner { most_tokens, is_taken: &is_taken })
        else {
            self.unquoted += item.term.size();
            return None;
        };
        let holes = pieces.iter().filter_map(|piece| match piece {
            Piece::Hole(term) => Some(term),
            _ => None,
        });
        let (room, mut entered) = (share(item.room, holes), 0);
        self.plan([Task::Text("‹"), Task::Begin(Breaks::Fill)]);
        for (position, piece) in pieces.iter().enumerate() {
            match piece {
                Piece::Keyword(text) | Piece::Token(text) => self.plan([Task::Name(text.clone())]),
                Piece::Hole(term) => self.hole(term, room, pieces.get(position + 1)),
                Piece::Cut => self.plan([Task::Text("…")]),
                Piece::Space => self.plan([Task::Space]),
                Piece::Enter(name) => self.plan([Task::Enter(name.clone())]),
                Piece::Leave => self.plan([Task::Leave]),
            }
            entered = entered + usize::from(matches!(piece, Piece::Enter(_)))
                - usize::from(matches!(piece, Piece::Leave));
        }
        self.plan((0..entered).map(|_| Task::Leave).chain([Task::End, Task::Text("›")]));
        Some(())
    }

    /// `$X` for an unknown with a plain name, and otherwise `$(M)`.
    fn hole(&mut self, term: &Term, room: usize, next: Option<&Piece>) {
        let is_letter = |c: char| c.is_alphanumeric() || c == '_' || c == '\'';
        let is_apart = !matches!(next, Some(Piece::Keyword(word) | Piece::Token(word)) if word.starts_with(is_letter));
        let name = term.as_variable().filter(|_| is_apart && term.size() == 1);
        let name = name.map(|it| self.printer.free_name(Head::Var(it)));
        match name
            .filter(|name| name.starts_with(char::is_alphabetic) && name.chars().all(is_letter))
        {
            Some(name) => self.plan([Task::Text("$"), Task::Name(name)]),
            None => {
                let inside =
                    Item { term: term.clone(), place: Surroundings::ALONE, room, is_plain: true };
                self.plan([Task::Text("$("), Task::Term(inside), Task::Text(")")]);
            }
        }
    }
}
