//! `ordlog test`: queries, expectations and properties.

mod bugs;
mod directives;
mod properties;
