//! Forward rewriting of states: the reference engine, which is the definition, and the compiled one.

mod bag;
pub mod canonical;
pub mod compiled;
mod goal;
pub mod matching;
mod order;
mod premises;
mod reference;
mod state;
mod step;
#[cfg(test)]
mod tests;
mod walk;

pub use goal::Answer;
pub use premises::Effort;
pub use reference::{Reference, Steps};
pub use state::State;
pub use step::{Products, Step};
pub use walk::{Site, Walk};
