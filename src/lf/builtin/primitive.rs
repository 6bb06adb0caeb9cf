//! The operations that a processor has an instruction or two for.
//!
//! Invariant: a primitive is only a fast path. Where it gives a result, the entry's meaning gives
//! the same one, and an entry needs none.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Arithmetic(Arithmetic),
    Bitwise(Bitwise),
    Division(Division),
    Float(FloatOperation),
}

/// The operations on integers that analyses and loop proofs reason about. Division rounds down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Less,
    LessOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bitwise {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Division {
    /// Rounded towards zero.
    Quotient,
    /// With the sign of the dividend.
    Remainder,
    /// The quotient rounded down, and what that leaves.
    Both,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOperation {
    Add,
    Sub,
    Mul,
    Div,
    Negate,
    Less,
    LessOrEqual,
    Equal,
}

/// The result of a primitive on machine numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Small<T> {
    Holds(bool),
    One(T),
    Two(T, T),
}

impl Primitive {
    /// `None` leaves it to the meaning.
    #[inline]
    pub fn on_integers(self, left: i64, right: i64) -> Option<Small<i64>> {
        let divisor = || (right > 0).then_some(right);
        Some(Small::One(match self {
            Primitive::Arithmetic(operation) => match operation {
                Arithmetic::Less => return Some(Small::Holds(left < right)),
                Arithmetic::LessOrEqual => return Some(Small::Holds(left <= right)),
                Arithmetic::Add => left.checked_add(right)?,
                Arithmetic::Sub => left.checked_sub(right)?,
                Arithmetic::Mul => left.checked_mul(right)?,
                Arithmetic::Div => left.div_euclid(divisor()?),
                Arithmetic::Mod => left.rem_euclid(divisor()?),
            },
            Primitive::Bitwise(Bitwise::And) => left & right,
            Primitive::Bitwise(Bitwise::Or) => left | right,
            Primitive::Bitwise(Bitwise::Xor) => left ^ right,
            Primitive::Division(Division::Quotient) => left / divisor()?,
            Primitive::Division(Division::Remainder) => left % divisor()?,
            Primitive::Division(Division::Both) => {
                return Some(Small::Two(left.div_euclid(divisor()?), left.rem_euclid(right)));
            }
            Primitive::Float(_) => return None,
        }))
    }
}

impl FloatOperation {
    /// An operation with one input ignores `right`.
    #[inline]
    pub fn on_floats(self, left: f64, right: f64) -> Small<f64> {
        match self {
            FloatOperation::Add => Small::One(left + right),
            FloatOperation::Sub => Small::One(left - right),
            FloatOperation::Mul => Small::One(left * right),
            FloatOperation::Div => Small::One(left / right),
            FloatOperation::Negate => Small::One(-left),
            FloatOperation::Less => Small::Holds(left < right),
            FloatOperation::LessOrEqual => Small::Holds(left <= right),
            FloatOperation::Equal => Small::Holds(left == right),
        }
    }
}
