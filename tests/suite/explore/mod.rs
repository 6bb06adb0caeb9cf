//! Verdicts and exploration.
