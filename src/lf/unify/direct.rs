//! First-order unification, as a fast path in front of the general one.
