//! Prints many atoms whose arguments recur, as those of the facts of a saturation do.
//!
//! Most atoms are a predicate and its arguments with spaces between, so each part is printed once.
//! Invariant: the text is that of [`Printer::term`].

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::notation::{Level, Surroundings};
use super::writer::Writer;
use super::{Printer, spell_number};
use crate::lf::{Class, ConstId, Name, Occurs, Term};

/// Beyond this many, finding the text of an argument takes as long as printing it.
const MOST_ARGUMENTS: usize = 1 << 15;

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
            let is_full = arguments.len() == MOST_ARGUMENTS;
            if is_full && let Some(number) = argument.as_int().and_then(BigInt::to_i64) {
                text.push_str(&spell_number(printer.signature, &number.to_string()));
            } else if let Some(known) = arguments.get(argument) {
                text.push_str(known);
            } else if argument.has(Occurs::BINDER) || argument.size() == usize::from(u16::MAX) {
                // The name of a binder, and the sharing in a huge term, depend on what is around them.
                return None;
            } else {
                let mut writer = Writer::new(printer, [argument]);
                writer.term_at(argument, Surroundings::above(Level::Application, false));
                let written = writer.finish();
                text.push_str(&written);
                arguments.extend((!is_full).then(|| (argument.clone(), written)));
            }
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
    fn arguments_beyond_those_that_are_remembered_are_printed_alike() {
        let signature = crate::load::from_text("%use int. p : int -> prop pers.").signature;
        let (printer, p) = (Printer::new(&signature), signature.lookup("p").unwrap());
        let mut by_parts = AtomPrinter::new(&printer);
        for number in (-2..MOST_ARGUMENTS as i128 + 2).rev().chain([1 << 70]) {
            assert_eq!(by_parts.applied(p, [Term::int(number)].iter()), format!("p {number}"));
        }
    }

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
