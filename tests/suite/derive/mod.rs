//! Deriving machines.
