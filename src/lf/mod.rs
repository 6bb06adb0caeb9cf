//! The Edinburgh Logical Framework, with ordered propositions added.

mod builtin;
pub mod collection;
pub mod concrete;
pub mod grammar;
mod heads;
pub mod kernel;
mod literal;
mod modes;
pub mod print;
mod signature;
mod substitute;
mod term;
pub mod unify;
mod variables;

pub use builtin::{
    Arithmetic, Bitwise, Builtin, Computed, Division, Entry, FloatOperation, Intrinsic, Outputs,
    Primitive, Small,
};
pub use heads::Heads;
pub use literal::{Float, Literal, Scalar, Text, big};
pub use signature::{
    Associativity, Class, Declaration, Fixity, Mode, Moment, Operation, Origin, Replay, Role,
    Signature,
};
pub use substitute::VarSet;
pub use term::{
    Connective, ConstId, Head, MetaId, Modality, Name, Occurs, Pool, Shape, Sort, Spine, Term,
    VarId,
};
pub use variables::Variables;
