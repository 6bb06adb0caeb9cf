//! A small checker for canonical terms, independent of the elaborator.
