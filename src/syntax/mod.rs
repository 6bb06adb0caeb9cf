//! From bytes to surface trees with spans.

mod tree;

pub use tree::{Binder, Declared, Dialect, Expr, ExprKind, Question};
