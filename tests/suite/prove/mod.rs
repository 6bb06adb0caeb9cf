//! `ordlog test`: queries, expectations and properties.

mod bugs;
mod claims;
mod directives;
mod failures;
mod properties;
