//! The `.lf` dialect: Twelf's syntax, with ordered logic added.

pub(super) mod effects;
mod grammar;
mod metatheory;
mod modes;
pub(super) mod quotation;
mod statements;
mod terms;
pub(super) mod words;

pub use statements::directives;
pub use words::unquoted;
