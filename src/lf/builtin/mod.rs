//! The built-in types and judgments. [`table`] defines every judgment, and all engines ask it.
//!
//! Invariant: a built-in judgment is a partial function from literals to literals. An input that is
//! no literal, such as a constant declared at type `int`, makes it fail.

mod entry;
mod primitive;
mod table;

use std::hash::{Hash, Hasher};

pub use self::entry::{Entry, Outputs};
pub use self::primitive::{Arithmetic, Bitwise, Division, FloatOperation, Primitive, Small};
pub(super) use self::table::hash;
use super::{ConstId, Declaration, Mode, Scalar, Signature, Sort, Term};
use crate::diagnostic::Halt;
use crate::limits::{Budget, Limit};

/// An operation that costs less than this is done without a look at the limits.
const NEGLIGIBLE_COST: u64 = 1 << 12;

/// An operation that costs more is done only under a budget.
const MOST_UNBUDGETED_COST: u64 = 1 << 21;

/// No budget allows an operation that costs more.
const MOST_COST: u64 = 1 << 36;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Type(Scalar),
    Judgment(Intrinsic),
}

/// A built-in judgment: an entry of the table.
#[derive(Clone, Copy)]
pub struct Intrinsic(&'static Entry);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Computed {
    Fails,
    Yields(Outputs),
    /// It would take too long or too much memory to find out with no budget.
    TooLarge,
}

impl Intrinsic {
    pub fn all() -> impl Iterator<Item = Intrinsic> {
        table::TABLE.iter().map(Intrinsic)
    }

    pub fn entry(self) -> &'static Entry {
        self.0
    }

    /// The inputs and the outputs among a goal's arguments.
    pub fn split(self, spine: &[Term]) -> (&[Term], &[Term]) {
        spine.split_at(self.inputs.len().min(spine.len()))
    }

    /// Its meaning for those who reason about integers.
    pub fn arithmetic(self) -> Option<Arithmetic> {
        if let Primitive::Arithmetic(it) = self.primitive? { Some(it) } else { None }
    }

    /// The same as [`Intrinsic::compute`], for an operation of any size that the budget allows.
    pub fn compute_within(
        self,
        inputs: &[Term],
        budget: &Budget,
    ) -> Result<Option<Outputs>, Limit> {
        match (self.cost)(inputs) {
            ..NEGLIGIBLE_COST => return Ok((self.meaning)(inputs)),
            MOST_COST.. => return Err(Limit::Memory),
            // A few dozen products can fill any memory, long before the next routine check.
            cost => budget.check().and_then(|()| budget.afford(4 * cost))?,
        }
        budget.enforce(|| Ok((self.meaning)(inputs))).map_err(|halt| match halt {
            Halt::Limit(limit) => limit,
            Halt::Error(_) => unreachable!("a meaning gives no error"),
        })
    }
}

impl Entry {
    pub fn compute(&self, inputs: &[Term]) -> Computed {
        if (self.cost)(inputs) > MOST_UNBUDGETED_COST {
            return Computed::TooLarge;
        }
        (self.meaning)(inputs).map_or(Computed::Fails, Computed::Yields)
    }
}

impl std::ops::Deref for Intrinsic {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        self.0
    }
}

impl PartialEq for Intrinsic {
    fn eq(&self, other: &Intrinsic) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Intrinsic {}

impl Hash for Intrinsic {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl std::fmt::Debug for Intrinsic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl Declaration {
    pub fn intrinsic(&self) -> Option<Intrinsic> {
        if let Builtin::Judgment(intrinsic) = self.builtin? { Some(intrinsic) } else { None }
    }

    pub fn scalar(&self) -> Option<Scalar> {
        if let Builtin::Type(scalar) = self.builtin? { Some(scalar) } else { None }
    }
}

impl Signature {
    /// A built-in type, if it is in use. Another declaration may have taken its name.
    pub fn scalar(&self, scalar: Scalar) -> Option<ConstId> {
        self.lookup_all(scalar.name()).find(|&id| self[id].scalar() == Some(scalar))
    }

    /// Declares a built-in type, and each judgment for which it is the last type to come into use.
    /// A name that the file has declared keeps its meaning, so a new built-in breaks no file.
    pub fn use_scalar(&mut self, scalar: Scalar) {
        if self.scalar(scalar).is_some() {
            return;
        }
        let (sort, builtin) = (Term::sort(Sort::Type), Some(Builtin::Type(scalar)));
        self.declare(Declaration { builtin, ..Declaration::new(scalar.name(), sort.clone()) });
        for intrinsic in Intrinsic::all() {
            let types = || intrinsic.inputs.iter().chain(&intrinsic.outputs);
            let kind = types().rev().try_fold(sort.clone(), |kind, &ty| {
                Some(Term::arrow(Term::constant(self.scalar(ty)?, []), &kind))
            });
            if let Some(kind) = kind
                && types().any(|&ty| ty == scalar)
                && (intrinsic.is_original || self.lookup(intrinsic.name).is_none())
            {
                let inputs = intrinsic.inputs.iter().map(|_| Mode::Input);
                let modes = inputs.chain(intrinsic.outputs.iter().map(|_| Mode::Output));
                let (builtin, modes) = (Some(Builtin::Judgment(intrinsic)), Some(modes.collect()));
                self.declare(Declaration {
                    builtin,
                    modes,
                    ..Declaration::new(intrinsic.name, kind)
                });
            }
        }
    }
}
