//! What kind of system each judgment is.
