//! The textbook views.
