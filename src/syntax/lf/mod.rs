//! The `.lf` dialect: Twelf's syntax, with ordered logic added.

mod metatheory;
mod modes;
mod statements;
mod terms;
mod words;
