//! Prints many atoms whose arguments recur, as those of the facts of a saturation do.
//!
//! Most atoms are a predicate and its arguments with spaces between, so each part is printed once.
//! Invariant: the text is that of [`Printer::term`].

use rustc_hash::FxHashMap;

use super::Printer;
use super::notation::{Level, Surroundings};
use super::writer::Writer;
use crate::lf::{Class, ConstId, Name, Occurs, Term};

/// The arguments are forgotten when there are this many, since then most do not recur.
const MOST_ARGUMENTS: usize = 1 << 16;

pub struct AtomPrinter<'a> {
    printer: &'a Printer<'a>,
    /// That of the last atom, with its name and its implicit arguments if it stands before the others.
    predicate: Option<(ConstId, Option<(Name, usize)>)>,
    arguments: FxHashMap<Term, String>,
    text: String,
}

impl<'a> AtomPrinter<'a> {
    pub fn new(printer: &'a Printer<'a>) -> AtomPrinter<'a> {
        AtomPrinter { printer, predicate: None, arguments: Default::default(), text: String::new() }
    }

    pub fn atom(&mut self, atom: &Term) -> &str {
        let parts = atom.as_constant();
        if parts.and_then(|(id, spine)| self.write_by_parts(id, spine.iter())).is_none() {
            self.text = self.printer.term(atom);
        }
        &self.text
    }

    /// The atom with this predicate and these arguments.
    pub fn applied<'t>(
        &mut self,
        id: ConstId,
        spine: impl Iterator<Item = &'t Term> + Clone,
    ) -> &str {
        if self.write_by_parts(id, spine.clone()).is_none() {
            self.text = self.printer.term(&Term::constant(id, spine.cloned()));
        }
        &self.text
    }

    fn write_by_parts<'t>(
        &mut self,
        id: ConstId,
        spine: impl Iterator<Item = &'t Term> + Clone,
    ) -> Option<()> {
        let AtomPrinter { printer, predicate, arguments, text } = self;
        predicate.take_if(|(last, _)| *last != id);
        let (name, implicit) =
            predicate.get_or_insert_with(|| (id, printer.prefix(id))).1.as_ref()?;
        text.clear();
        text.push_str(name);
        printer.introduce(spine.clone().take(*implicit));
        for argument in spine.skip(*implicit) {
            text.push(' ');
            if let Some(known) = arguments.get(argument) {
                text.push_str(known);
                continue;
            } else if argument.has(Occurs::BINDER) || argument.size() == usize::from(u16::MAX) {
                // The name of a binder, and the sharing in a huge term, depend on what is around them.
                return None;
            } else if arguments.len() == MOST_ARGUMENTS {
                arguments.clear();
            }
            let mut writer = Writer::new(printer, [argument]);
            writer.term_at(argument, Surroundings::above(Level::Application, false));
            text.push_str(arguments.entry(argument.clone()).or_insert(writer.finish()));
        }
        Some(())
    }
}

impl Printer<'_> {
    /// The name and the implicit arguments of a predicate whose atoms are written whole, in prefix form.
    fn prefix(&self, id: ConstId) -> Option<(Name, usize)> {
        let declaration = &self.signature[id];
        let is_whole = self.width.is_none() && self.max_nodes == usize::MAX;
        let is_prefix = !self.is_for_people
            && declaration.fixity.is_none()
            && !matches!(declaration.class(), Class::Object(_));
        (is_whole && is_prefix).then(|| (self.name(id), declaration.implicit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::{Program, Question};

    #[test]
    fn every_atom_is_printed_as_the_printer_would() {
        let text = r#"%use int. %use string. t : type. a : t. s : t -> t. 7up : t.
            + : t -> t -> t. %infix left 5 +. lam : (t -> t) -> t. say : string -> t.
            p : int -> t -> prop pers. f : (t -> t) -> t -> prop lin. go : prop lin.
            to : int -> int -> prop pers. %infix none 9 to. w : t -> type. wa : w a. h : w X -> prop lin."#;
        let signature = crate::load::from_text(text).signature;
        let atoms = r#"exists [n] exists [m] p -1 a * p 1 a * p 2 7up * p 3 (s a) * p -4 (s a) * p 1 (a + s a)
            * p 1 (lam [x] x) * p 1 (lam [y] y) * f ([x] x) a * p 5 (say "a b") * p 6 m * p 7 (s n) * p 8 m
            * 1 to 2 * 2 to 2 * h wa * h wa * go"#;
        let query = crate::load::query(&signature, atoms);
        let Question::Reach { start, .. } = &query.question else { panic!() };
        let (atoms, _) = Program::new(&signature).atoms_over(start, &query.variables, 0).unwrap();
        let whole = Printer::new(&signature);
        for printer in [whole.clone(), whole.clone().elided(2), whole.folded().width(8)] {
            let other = printer.clone();
            let mut by_parts = AtomPrinter::new(&other);
            for atom in &atoms {
                assert_eq!(by_parts.atom(atom), printer.term(atom));
            }
        }
    }
}
