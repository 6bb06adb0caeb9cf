//! From surface terms to well-typed canonical terms.
