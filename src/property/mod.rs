//! Generating, checking and shrinking the cases of a `%property`.
