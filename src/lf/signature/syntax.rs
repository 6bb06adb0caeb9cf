//! The concrete syntax that goes with a signature.

use std::sync::Arc;

use super::{Map, Signature};
use crate::lf::ConstId;
use crate::lf::concrete::{Concrete, Mixfix};

#[derive(Clone, Debug, Default)]
pub struct Syntax {
    /// Each version of the grammar, since a `%query` is read with the one at its place.
    pub(super) grammars: im::Vector<Arc<dyn Concrete>>,
    notations: Map<ConstId, Arc<[Mixfix]>>,
    is_quoting: bool,
}

impl Signature {
    pub fn concrete(&self) -> Option<&dyn Concrete> {
        self.syntax.grammars.last().map(|grammar| &**grammar)
    }

    pub fn set_concrete(&mut self, concrete: Arc<dyn Concrete>) {
        self.syntax.grammars.push_back(concrete);
    }

    pub fn notation(&self, id: ConstId) -> Option<&[Mixfix]> {
        self.syntax.notations.get(&id).map(|notation| &**notation)
    }

    pub fn set_notation(&mut self, id: ConstId, notation: Vec<Mixfix>) {
        self.syntax.notations.insert(id, notation.into());
    }

    /// Whether terms are printed as quotations. They are when the question was put that way.
    pub fn is_quoting(&self) -> bool {
        self.syntax.is_quoting
    }

    pub fn set_quoting(&mut self, is_quoting: bool) {
        self.syntax.is_quoting = is_quoting;
    }
}
