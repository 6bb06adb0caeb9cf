//! Certificates and the REPL, through the binary.

mod certificates;
mod repl;

/// Numbers with a choice, a loop and a way to go wrong. The fixtures were made for these rules.
const RULES: &str = include_str!("fixtures/rules.lf");
