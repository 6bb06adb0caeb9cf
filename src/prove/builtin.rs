//! What the built-in judgments compute. Every engine takes its arithmetic from here.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

use crate::lf::{Builtin, Shape, Term};

/// The result of a built-in judgment on its two inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Computed<T = Term> {
    Fails,
    Holds,
    Yields(T),
}

/// Division rounds down, and the remainder has the divisor's sign. An input that is no literal,
/// such as a constant declared at type `int`, makes the judgment fail.
pub fn compute(builtin: Builtin, left: &Term, right: &Term) -> Computed {
    let test = |holds: bool| if holds { Computed::Holds } else { Computed::Fails };
    let int = |value: BigInt| Computed::Yields(Term::int(value));
    match (builtin, left.shape(), right.shape()) {
        (Builtin::Add, Shape::Int(a), Shape::Int(b)) => int(a + b),
        (Builtin::Sub, Shape::Int(a), Shape::Int(b)) => int(a - b),
        (Builtin::Mul, Shape::Int(a), Shape::Int(b)) => int(a * b),
        (Builtin::Div, Shape::Int(a), Shape::Int(b)) if !b.is_zero() => int(a.div_floor(b)),
        (Builtin::Mod, Shape::Int(a), Shape::Int(b)) if !b.is_zero() => int(a.mod_floor(b)),
        (Builtin::Less, Shape::Int(a), Shape::Int(b)) => test(a < b),
        (Builtin::LessOrEqual, Shape::Int(a), Shape::Int(b)) => test(a <= b),
        (Builtin::Concatenate, Shape::Str(a), Shape::Str(b)) => {
            Computed::Yields(Term::string(format!("{a}{b}")))
        }
        _ => Computed::Fails,
    }
}

/// [`compute`] on machine integers. `None` leaves it to that.
#[inline]
pub fn compute_small(builtin: Builtin, left: i64, right: i64) -> Option<Computed<i64>> {
    let test = |holds: bool| Some(if holds { Computed::Holds } else { Computed::Fails });
    Some(Computed::Yields(match builtin {
        Builtin::Less => return test(left < right),
        Builtin::LessOrEqual => return test(left <= right),
        Builtin::Add => left.checked_add(right)?,
        Builtin::Sub => left.checked_sub(right)?,
        Builtin::Mul => left.checked_mul(right)?,
        Builtin::Div if right > 0 => left.div_euclid(right),
        Builtin::Mod if right > 0 => left.rem_euclid(right),
        _ => return None,
    }))
}
