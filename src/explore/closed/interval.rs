//! Intervals of floats.
//!
//! Rounding is monotone, so an operation that is monotone on the reals takes its extremes at the
//! corners on floats too. The two zeros count as one number here.

/// The floats from `low` to `high`, which may be infinite, and perhaps NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub has_nan: bool,
}

/// The lower bounds that widening tries in turn. Their negations serve as upper bounds.
const THRESHOLDS: [f64; 3] = [1.0, 0.0f64.next_up(), 0.0];

impl Interval {
    pub const ANY: Interval =
        Interval { low: f64::NEG_INFINITY, high: f64::INFINITY, has_nan: true };

    pub fn around(value: f64) -> Interval {
        if value.is_nan() {
            Interval::ANY
        } else {
            Interval { low: value, high: value, has_nan: false }
        }
    }

    pub fn includes(self, other: Interval) -> bool {
        self.low <= other.low && other.high <= self.high && (self.has_nan || !other.has_nan)
    }

    pub fn meets(self, other: Interval) -> bool {
        self.low <= other.high && other.low <= self.high || self.has_nan && other.has_nan
    }

    /// An interval that includes both. A bound that has to move goes on to the next threshold.
    pub fn widened(self, other: Interval) -> Interval {
        let lowered = |old: f64, new: f64| match old <= new {
            true => old,
            false => THRESHOLDS.into_iter().find(|&it| it <= new).unwrap_or(f64::NEG_INFINITY),
        };
        let (low, high) = (lowered(self.low, other.low), -lowered(-self.high, -other.high));
        Interval { low, high, has_nan: self.has_nan || other.has_nan }
    }

    pub fn negated(self) -> Interval {
        Interval { low: -self.high, high: -self.low, ..self }
    }

    pub fn plus(self, other: Interval) -> Interval {
        self.corners(other, |a, b| a + b)
    }

    pub fn times(self, other: Interval) -> Interval {
        let is_undefined = |a: Interval, b: Interval| a.has_zero() && !b.is_finite();
        let is_defined = !is_undefined(self, other) && !is_undefined(other, self);
        if is_defined { self.corners(other, |a, b| a * b) } else { Interval::ANY }
    }

    pub fn over(self, other: Interval) -> Interval {
        if other.has_zero() { Interval::ANY } else { self.corners(other, |a, b| a / b) }
    }

    fn has_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    fn corners(self, other: Interval, operation: impl Fn(f64, f64) -> f64) -> Interval {
        let rows = [self.low, self.high].map(|a| [other.low, other.high].map(|b| operation(a, b)));
        let corners = rows.as_flattened().iter().copied();
        if corners.clone().any(f64::is_nan) {
            return Interval::ANY;
        }
        Interval {
            low: corners.clone().fold(f64::INFINITY, f64::min),
            high: corners.fold(f64::NEG_INFINITY, f64::max),
            has_nan: self.has_nan || other.has_nan,
        }
    }

    /// Whether `self < other`, or `<=` if not strict, if that is the same for all members.
    pub fn is_below(self, other: Interval, is_strict: bool) -> Option<bool> {
        let below = |a: f64, b: f64| if is_strict { a < b } else { a <= b };
        if below(self.high, other.low) && !self.has_nan && !other.has_nan {
            return Some(true);
        }
        (!below(self.low, other.high)).then_some(false)
    }

    /// What is left of the two where the first is below the second.
    pub fn where_below(self, other: Interval, is_strict: bool) -> [Interval; 2] {
        let (most, least) = match is_strict {
            true => (other.high.next_down(), self.low.next_up()),
            false => (other.high, self.low),
        };
        [
            Interval { low: self.low, high: self.high.min(most), has_nan: false },
            Interval { low: other.low.max(least), high: other.high, has_nan: false },
        ]
    }
}
