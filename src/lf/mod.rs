//! The Edinburgh Logical Framework, with ordered propositions added.

pub mod kernel;
pub mod print;
mod signature;
mod substitute;
mod term;
pub mod unify;

pub use signature::{Associativity, Builtin, Class, Declaration, Fixity, Mode, Origin, Signature};
pub use term::{
    Connective, ConstId, Head, MetaId, Modality, Name, Occurs, Shape, Sort, Spine, Term, VarId,
};
