//! The `%mode` checker.
