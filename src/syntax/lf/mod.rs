//! The `.lf` dialect: Twelf's syntax, with ordered logic added.

pub(super) mod effects;
mod grammar;
mod metatheory;
mod modes;
mod quotation;
mod statements;
mod terms;
mod words;

pub use words::unquoted;
