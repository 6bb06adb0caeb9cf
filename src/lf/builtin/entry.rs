//! One entry of the table. Its type, mode and totality are read off the Rust type of its meaning,
//! so they cannot disagree with it.

use num_bigint::BigInt;
use smallvec::{SmallVec, smallvec};

use super::Primitive;
use crate::lf::{Literal, Scalar, Term, Text};

pub type Outputs = SmallVec<[Term; 2]>;

type OnInputs<T> = Box<dyn Fn(&[Term]) -> T + Send + Sync>;

pub struct Entry {
    pub name: &'static str,
    pub inputs: Vec<Scalar>,
    pub outputs: Vec<Scalar>,
    /// It holds of all literals.
    pub is_total: bool,
    /// C statements that set the outputs `x` and `y` from the inputs `a`, `b` and `c`.
    /// `REQUIRE(condition)` makes the judgment fail.
    pub c: &'static str,
    /// What a back end may do in place of calling the meaning.
    pub primitive: Option<Primitive>,
    /// The operator that it is written as, in plain text and in LaTeX.
    pub operator: Option<[&'static str; 2]>,
    /// The first release had it, so it is part of every certificate's fingerprint.
    pub is_original: bool,
    /// About how many bytes it reads and writes.
    pub cost: fn(&[Term]) -> u64,
    pub(super) meaning: OnInputs<Option<Outputs>>,
}

/// The Rust type of the literals of one scalar type.
pub(super) trait Value: Sized + 'static {
    const SCALAR: Scalar;
    fn with<R>(term: &Term, apply: impl FnOnce(&Self) -> R) -> Option<R>;
    fn term(self) -> Term;
}

impl Value for BigInt {
    const SCALAR: Scalar = Scalar::Int;

    fn with<R>(term: &Term, apply: impl FnOnce(&BigInt) -> R) -> Option<R> {
        term.as_int().map(apply)
    }

    fn term(self) -> Term {
        Term::int(self)
    }
}

impl Value for f64 {
    const SCALAR: Scalar = Scalar::Float;

    fn with<R>(term: &Term, apply: impl FnOnce(&f64) -> R) -> Option<R> {
        term.as_float().as_ref().map(apply)
    }

    fn term(self) -> Term {
        Term::float(self)
    }
}

impl Value for Text {
    const SCALAR: Scalar = Scalar::String;

    fn with<R>(term: &Term, apply: impl FnOnce(&Text) -> R) -> Option<R> {
        term.as_text().map(apply)
    }

    fn term(self) -> Term {
        Term::string(self)
    }
}

/// What a meaning may return: a value, a pair, either as an `Option`, or a truth value.
pub(super) trait Answer: 'static {
    const TYPES: &'static [Scalar];
    const IS_TOTAL: bool;
    fn outputs(self) -> Option<Outputs>;
}

impl<A: Value> Answer for A {
    const TYPES: &'static [Scalar] = &[A::SCALAR];
    const IS_TOTAL: bool = true;

    fn outputs(self) -> Option<Outputs> {
        Some(smallvec![self.term()])
    }
}

impl<A: Value, B: Value> Answer for (A, B) {
    const TYPES: &'static [Scalar] = &[A::SCALAR, B::SCALAR];
    const IS_TOTAL: bool = true;

    fn outputs(self) -> Option<Outputs> {
        Some(smallvec![self.0.term(), self.1.term()])
    }
}

impl<R: Answer> Answer for Option<R> {
    const TYPES: &'static [Scalar] = R::TYPES;
    const IS_TOTAL: bool = false;

    fn outputs(self) -> Option<Outputs> {
        self?.outputs()
    }
}

impl Answer for bool {
    const TYPES: &'static [Scalar] = &[];
    const IS_TOTAL: bool = false;

    fn outputs(self) -> Option<Outputs> {
        self.then(Outputs::new)
    }
}

/// A Rust function whose parameters have the types in the tuple `Inputs`.
pub(super) trait Meaning<Inputs, R>: Send + Sync + 'static {
    const TYPES: &'static [Scalar];
    fn apply(&self, inputs: &[Term]) -> Option<R>;
}

impl<A: Value, R, F: Fn(&A) -> R + Send + Sync + 'static> Meaning<(A,), R> for F {
    const TYPES: &'static [Scalar] = &[A::SCALAR];

    fn apply(&self, inputs: &[Term]) -> Option<R> {
        A::with(inputs.first()?, self)
    }
}

impl<A: Value, B: Value, R, F: Fn(&A, &B) -> R + Send + Sync + 'static> Meaning<(A, B), R> for F {
    const TYPES: &'static [Scalar] = &[A::SCALAR, B::SCALAR];

    fn apply(&self, inputs: &[Term]) -> Option<R> {
        let [a, b] = inputs else { return None };
        A::with(a, |a| B::with(b, |b| self(a, b)))?
    }
}

impl<A: Value, B: Value, C: Value, R, F> Meaning<(A, B, C), R> for F
where
    F: Fn(&A, &B, &C) -> R + Send + Sync + 'static,
{
    const TYPES: &'static [Scalar] = &[A::SCALAR, B::SCALAR, C::SCALAR];

    fn apply(&self, inputs: &[Term]) -> Option<R> {
        let [a, b, c] = inputs else { return None };
        A::with(a, |a| B::with(b, |b| C::with(c, |c| self(a, b, c))))??
    }
}

pub(super) fn input_bytes(inputs: &[Term]) -> u64 {
    inputs.iter().filter_map(Term::as_literal).map(Literal::bytes).sum()
}

pub(super) fn entry<Inputs, R: Answer, M: Meaning<Inputs, R>>(
    name: &'static str,
    meaning: M,
    c: &'static str,
) -> Entry {
    Entry {
        name,
        inputs: M::TYPES.to_vec(),
        outputs: R::TYPES.to_vec(),
        is_total: R::IS_TOTAL,
        c,
        primitive: None,
        operator: None,
        is_original: false,
        cost: input_bytes,
        meaning: Box::new(move |inputs| meaning.apply(inputs)?.outputs()),
    }
}

impl Entry {
    pub(super) fn inline(self, primitive: Primitive) -> Entry {
        Entry { primitive: Some(primitive), ..self }
    }

    pub(super) fn written(self, text: &'static str, latex: &'static str) -> Entry {
        Entry { operator: Some([text, latex]), ..self }
    }

    pub(super) fn costing(self, cost: fn(&[Term]) -> u64) -> Entry {
        Entry { cost, ..self }
    }

    pub(super) fn original(self) -> Entry {
        Entry { is_original: true, ..self }
    }
}
