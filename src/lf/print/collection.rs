//! When a map, set or sequence is written as a literal.

use super::Printer;
use crate::lf::collection::LITERAL_SUFFIX;
use crate::lf::{ConstId, Name, Term};

impl Printer<'_> {
    /// The first word and the arguments of the literal that reads back as this application of `id`.
    pub fn collection_literal(&self, id: ConstId, term: &Term) -> Option<(Name, Vec<Term>)> {
        let collection = self.signature.collection(id).filter(|it| it.makes(id))?;
        let word = format!("{}{LITERAL_SUFFIX}", self.signature[collection.ty()].name);
        self.signature.collection_of_literal(&word).filter(|it| it.ty() == collection.ty())?;
        Some((word.into(), collection.contents(self.signature, term)?))
    }
}
