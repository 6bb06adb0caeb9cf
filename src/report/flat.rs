//! Prints many atoms whose arguments are literals or constants, as the facts of a saturation are.
//!
//! Such an atom is its predicate and its arguments with spaces between, and the parts recur. So each
//! part is printed once. The printer itself shows, on the first atom, that a predicate is written so.

use rustc_hash::FxHashMap;

use crate::lf::print::Printer;
use crate::lf::{ConstId, Term};

pub struct FlatPrinter<'a> {
    printer: &'a Printer<'a>,
    /// `None` for what has to be printed in its place.
    predicates: FxHashMap<ConstId, Option<String>>,
    words: FxHashMap<Term, Option<String>>,
}

impl<'a> FlatPrinter<'a> {
    pub fn new(printer: &'a Printer<'a>) -> FlatPrinter<'a> {
        FlatPrinter { printer, predicates: FxHashMap::default(), words: FxHashMap::default() }
    }

    /// The text of an atom. `otherwise` gives that of any atom.
    pub fn atom(&mut self, atom: &Term, otherwise: impl Fn(&Term) -> String) -> String {
        let Some((predicate, spine)) =
            atom.as_constant().filter(|(_, it)| it.len() + 1 == atom.size())
        else {
            return otherwise(atom);
        };
        let mut text = String::with_capacity(24);
        match self.predicates.get(&predicate) {
            Some(Some(name)) => text.push_str(name),
            Some(None) => return otherwise(atom),
            None => {
                let whole = otherwise(atom);
                if self.add_words(spine, &mut text).is_some() {
                    let name = whole.strip_suffix(&text).filter(|name| is_word(name));
                    self.predicates.insert(predicate, name.map(str::to_owned));
                }
                return whole;
            }
        }
        self.add_words(spine, &mut text).map_or_else(|| otherwise(atom), |()| text)
    }

    fn add_words(&mut self, spine: &[Term], text: &mut String) -> Option<()> {
        for argument in spine {
            if !self.words.contains_key(argument) {
                let word = Some(self.printer.term(argument)).filter(|word| is_word(word));
                self.words.insert(argument.clone(), word);
            }
            text.push(' ');
            text.push_str(self.words[argument].as_ref()?);
        }
        Some(())
    }
}

/// Whether the text needs no parentheses wherever it stands.
fn is_word(text: &str) -> bool {
    text.starts_with(char::is_alphanumeric) && !text.contains([' ', '('])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::{Program, Question};

    #[test]
    fn every_atom_is_printed_as_the_printer_would() {
        let text = "%use int. t : type. a : t. s : t -> t. p : int -> t -> prop pers.
            to : int -> int -> prop pers. %infix none 9 to. 7up : t. w : t -> type. wa : w a. h : w X -> prop lin.";
        let signature = crate::load::from_text(text).signature;
        let atoms = "p -1 a * p 1 a * p 2 7up * p 3 (s a) * p -4 a * 1 to 2 * 2 to 2 * h wa * h wa";
        let Question::Reach { start, .. } = crate::load::query(&signature, atoms).question else {
            panic!()
        };
        let printer = Printer::new(&signature);
        let mut flat = FlatPrinter::new(&printer);
        for atom in Program::new(&signature).plain_atoms(&start).unwrap() {
            assert_eq!(flat.atom(&atom, |atom| printer.term(atom)), printer.term(&atom));
        }
    }
}
