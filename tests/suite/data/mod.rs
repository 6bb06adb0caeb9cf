//! Built-in judgments, maps, sets and sequences.

mod builtins;
mod collections;
