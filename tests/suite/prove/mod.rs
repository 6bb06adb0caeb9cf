//! Proof search and properties.
