//! Runs retold in the user's own rules.
