//! Intervals of integers, for loops whose tests hold of all values that a counter goes on to take.

use num_bigint::BigInt;
use num_traits::Signed;

use super::symbols::Truth;
use crate::lf::Arithmetic;

/// Both bounds are included. A missing one is infinite.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Range {
    pub low: Option<BigInt>,
    pub high: Option<BigInt>,
}

fn both(
    left: &Option<BigInt>,
    right: &Option<BigInt>,
    operation: impl Fn(&BigInt, &BigInt) -> BigInt,
) -> Option<BigInt> {
    Some(operation(left.as_ref()?, right.as_ref()?))
}

impl Range {
    pub fn exactly(value: &BigInt) -> Range {
        Range { low: Some(value.clone()), high: Some(value.clone()) }
    }

    /// Whether every member is less than every member of `other`.
    fn is_below(&self, other: &Range) -> bool {
        self.high.as_ref().zip(other.low.as_ref()).is_some_and(|(high, low)| high < low)
    }

    fn is_at_most(&self, other: &Range) -> bool {
        self.high.as_ref().zip(other.low.as_ref()).is_some_and(|(high, low)| high <= low)
    }

    pub fn overlaps(&self, other: &Range) -> bool {
        !self.is_below(other) && !other.is_below(self)
    }

    /// This range without each bound that `other` goes beyond.
    pub fn widened(&self, other: &Range) -> Range {
        let low = self.low.clone().filter(|low| other.low.as_ref().is_some_and(|it| it >= low));
        let high =
            self.high.clone().filter(|high| other.high.as_ref().is_some_and(|it| it <= high));
        Range { low, high }
    }

    fn is_natural(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    /// Whether it is below the other, or with `is_strict` false, at most that.
    pub fn test(&self, is_strict: bool, other: &Range) -> Truth {
        let (holds, fails) = match is_strict {
            true => (self.is_below(other), other.is_at_most(self)),
            false => (self.is_at_most(other), other.is_below(self)),
        };
        if holds || fails { Truth::of(holds) } else { Truth::Maybe }
    }

    /// A range that holds every result of an operation. `None` if the operation may fail.
    pub fn compute(&self, operation: Arithmetic, other: &Range) -> Option<Range> {
        let are_natural = self.is_natural() && other.is_natural();
        let zero = are_natural.then_some(BigInt::ZERO);
        let (low, high) = match operation {
            Arithmetic::Add => (
                both(&self.low, &other.low, |a, b| a + b),
                both(&self.high, &other.high, |a, b| a + b),
            ),
            Arithmetic::Sub => (
                both(&self.low, &other.high, |a, b| a - b),
                both(&self.high, &other.low, |a, b| a - b),
            ),
            Arithmetic::Mul if are_natural => (both(&self.low, &other.low, |a, b| a * b), None),
            Arithmetic::Mul => (None, None),
            Arithmetic::Less | Arithmetic::LessOrEqual => return None,
            Arithmetic::Div | Arithmetic::Mod if other.overlaps(&Range::exactly(&BigInt::ZERO)) => {
                return None;
            }
            Arithmetic::Mod if other.is_natural() => {
                (Some(BigInt::ZERO), other.high.as_ref().map(|high| high - 1))
            }
            Arithmetic::Div => (zero, None),
            Arithmetic::Mod => (None, None),
        };
        Some(Range { low, high })
    }
}
