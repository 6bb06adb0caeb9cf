//! Forward rewriting of states: the reference engine, which is the definition, and the compiled one.

pub mod compiled;
mod state;

pub use state::State;
