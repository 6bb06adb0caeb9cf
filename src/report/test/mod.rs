//! What `test` found.
