//! Higher-order pattern unification.
