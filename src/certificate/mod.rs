//! Evidence for a verdict, and its checker.
