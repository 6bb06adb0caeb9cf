//! The `.sls` dialect. Its terms are read as written, and then lowered to the trees of `.lf`.

mod lower;
mod rename;
mod statements;
mod terms;

use crate::lf::{Connective, Modality};

/// Stands for the braces of `{B}` until they are lowered. No mark is written for this modality.
const BRACES: Connective = Connective::Mark(Modality::Ordered);
