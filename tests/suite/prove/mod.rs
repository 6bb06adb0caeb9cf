//! `ordlog test`: queries, expectations and properties.

mod bugs;
mod directives;
mod failures;
mod properties;
