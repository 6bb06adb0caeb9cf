//! Forward rewriting of states: the reference engine, which is the definition, and the compiled one.

mod bag;
pub mod canonical;
pub mod compiled;
mod firings;
pub mod garbage;
mod goal;
mod independence;
pub mod matching;
mod order;
mod premises;
mod reference;
mod state;
mod step;
#[cfg(test)]
mod tests;
mod walk;

pub use firings::{FiringReader, Firings};
pub use goal::Answer;
pub use independence::Independence;
pub use premises::Effort;
pub use reference::{Reference, Steps};
pub use state::{Listed, State};
pub use step::{Products, Step};
pub use walk::{Site, Walk};
