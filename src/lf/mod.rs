//! The Edinburgh Logical Framework, with ordered propositions added.

pub mod kernel;
mod modes;
pub mod print;
mod signature;
mod substitute;
mod term;
pub mod unify;
mod variables;

pub use signature::{
    Associativity, Builtin, Class, Declaration, Fixity, Mode, Moment, Origin, Replay, Signature,
};
pub use substitute::VarSet;
pub use term::{
    Connective, ConstId, Head, MetaId, Modality, Name, Occurs, Pool, Shape, Sort, Spine, Term,
    VarId,
};
pub use variables::Variables;
