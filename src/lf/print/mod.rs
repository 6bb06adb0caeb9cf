//! Terms, propositions and signatures as text.
//!
//! Invariant: unless it is elided or folded, printed text parses back to the term that it came from, up to
//! the implicit arguments that reconstruction fills in.

mod atoms;
mod collection;
mod declaration;
mod directives;
mod file;
mod layout;
mod names;
mod notation;
mod sharing;
#[cfg(test)]
mod tests;
mod writer;

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::atoms::AtomPrinter;
pub use self::file::Reload;
use self::names::FreeNames;
pub use self::names::{Scope, numbered_constant, numbering_stem, spell_number};
use self::writer::Writer;
use super::{ConstId, Head, Name, Signature, Term, Variables};
pub use crate::source::Dialect;

/// How many nodes of a term a message has room for.
const BRIEF_NODES: usize = 80;

/// A definition smaller than this is as easy to read as its name.
const SMALLEST_FOLDED: usize = 6;

/// Prints terms over one signature. An open term's unknowns keep their names from call to call.
#[derive(Clone)]
pub struct Printer<'a> {
    signature: &'a Signature,
    dialect: Dialect,
    width: Option<usize>,
    max_nodes: usize,
    /// Whether to state the type wherever that may be needed to reconstruct an implicit argument.
    ascribed: bool,
    /// Whether to use the notations of `%notation`, which do not parse back.
    is_for_people: bool,
    context: Vec<Name>,
    free: RefCell<FreeNames>,
    /// The definition that stands for a closed term.
    folds: Arc<FxHashMap<Term, ConstId>>,
    /// Set while a file is printed, where every constant has a name that is in scope.
    renamed: Option<FxHashMap<ConstId, Name>>,
}

impl<'a> Printer<'a> {
    /// Prints whole terms on one line, in the `.lf` syntax.
    pub fn new(signature: &'a Signature) -> Printer<'a> {
        Printer {
            signature,
            dialect: Dialect::Lf,
            width: None,
            max_nodes: usize::MAX,
            ascribed: false,
            is_for_people: false,
            context: Vec::new(),
            free: RefCell::default(),
            folds: Arc::default(),
            renamed: None,
        }
    }

    pub fn dialect(self, dialect: Dialect) -> Printer<'a> {
        Printer { dialect, ..self }
    }

    /// Wraps lines to this many columns.
    pub fn width(self, columns: impl Into<Option<usize>>) -> Printer<'a> {
        Printer { width: columns.into(), ..self }
    }

    /// The same printer with another width.
    pub fn at_width(&self, columns: usize) -> Printer<'a> {
        self.clone().width(columns)
    }

    /// Shows about this many nodes of each term, and `…` for the rest.
    pub fn elided(self, max_nodes: usize) -> Printer<'a> {
        Printer { max_nodes, ..self }
    }

    /// Elides terms so that they fit in a message.
    pub fn brief(self) -> Printer<'a> {
        self.elided(BRIEF_NODES)
    }

    /// Shows a closed term by the name of its definition, where it has one, and uses notations.
    pub fn folded(mut self) -> Printer<'a> {
        self.is_for_people = true;
        for (id, declaration) in self.signature.iter() {
            if declaration.definition.is_some()
                && self.signature.lookup(&declaration.name) == Some(id)
            {
                self.fold(id);
            }
        }
        self
    }

    fn fold(&mut self, id: ConstId) {
        let declaration = &self.signature[id];
        if let Some(body) = &declaration.definition
            && declaration.implicit == 0
            && body.as_constant().is_some()
            && body.size() >= SMALLEST_FOLDED
        {
            Arc::make_mut(&mut self.folds).entry(body.clone()).or_insert(id);
        }
    }

    /// Names the variables of a clause, rule or query.
    pub fn variables(self, variables: &Variables) -> Printer<'a> {
        variables.iter().fold(self, |printer, (id, variable)| {
            printer.naming(Head::Var(id), variable.name.clone())
        })
    }

    /// An object, type, kind or proposition.
    pub fn term(&self, term: &Term) -> String {
        let mut writer = Writer::new(self, [term]);
        writer.term(term);
        writer.finish()
    }

    /// The atoms of a state, side by side. Each is elided by itself.
    pub fn product(&self, atoms: &[Term]) -> String {
        let mut writer = Writer::new(self, atoms);
        writer.product(atoms);
        writer.finish()
    }
}

/// A term on one short line, for a message.
pub fn show(signature: &Signature, term: &Term) -> String {
    Printer::new(signature).brief().term(term)
}
