//! The Edinburgh Logical Framework, with ordered propositions added.

pub mod kernel;
pub mod print;
mod signature;
mod substitute;
mod term;
pub mod unify;

pub use signature::{
    Associativity, Builtin, Class, Declaration, Fixity, Mode, Moment, Origin, Replay, Signature,
};
pub use substitute::VarSet;
pub use term::{
    Connective, ConstId, Head, MetaId, Modality, Name, Occurs, Pool, Shape, Sort, Spine, Term,
    VarId,
};
