//! From bytes to surface trees with spans.
