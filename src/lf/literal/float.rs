//! IEEE 754 doubles as terms: two are equal when their bits are.
//!
//! Invariant: there is one NaN, so no result depends on which one a processor makes.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;

const NAN_BITS: u64 = 0x7ff8 << 48;

/// The decimal exponents of the numbers that are spelt without one.
const POSITIONAL: Range<i32> = -6..21;

#[derive(Clone, Copy, Debug)]
pub struct Float(f64);

impl Float {
    #[inline]
    pub fn new(value: f64) -> Float {
        Float(if value.is_nan() { f64::from_bits(NAN_BITS) } else { value })
    }

    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }

    /// The float that a word of a `.lf` file spells. It has digits on both sides of its point.
    pub fn from_literal(word: &str) -> Option<Float> {
        word.contains('.').then(|| Float::read(word)).flatten()
    }

    /// A literal, or the same with no fraction.
    pub fn read(text: &str) -> Option<Float> {
        let are_digits = |it: &str| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit());
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (digits, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
        let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        Some(Float::new(match text {
            "+inf.0" => f64::INFINITY,
            "-inf.0" => f64::NEG_INFINITY,
            "+nan.0" => f64::NAN,
            _ if [whole, fraction, exponent].into_iter().all(are_digits) => text.parse().ok()?,
            _ => return None,
        }))
    }
}

/// The shortest literal that reads back.
impl fmt::Display for Float {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scientific = format!("{:e}", self.0);
        let fraction = |digits: &str| if digits.contains('.') { "" } else { ".0" };
        match scientific.split_once('e') {
            None if self.0.is_nan() => f.write_str("+nan.0"),
            None => write!(f, "{:+}.0", self.0),
            Some((_, exponent)) if exponent.parse().is_ok_and(|it| POSITIONAL.contains(&it)) => {
                let digits = self.0.to_string();
                write!(f, "{digits}{}", fraction(&digits))
            }
            Some((digits, exponent)) => write!(f, "{digits}{}e{exponent}", fraction(digits)),
        }
    }
}

impl PartialEq for Float {
    fn eq(&self, other: &Float) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Float {}

impl Hash for Float {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.to_bits());
    }
}

impl Ord for Float {
    fn cmp(&self, other: &Float) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Float {
    fn partial_cmp(&self, other: &Float) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::Float;

    #[test]
    fn every_float_reads_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let special = [0.0, -0.0, f64::INFINITY, f64::NEG_INFINITY, -f64::NAN, 5e-324, 1e21, 1e20];
        for value in (0..5000).map(|_| f64::from_bits(rng.u64(..))).chain(special).map(Float::new) {
            assert_eq!(Float::from_literal(&value.to_string()), Some(value), "{value}");
        }
    }

    #[test]
    fn only_large_and_small_numbers_have_an_exponent() {
        let spelt = [1.0, 0.1, -0.0, 1e21, 1.5e-7, 1e-6].map(|it| Float::new(it).to_string());
        assert_eq!(spelt, ["1.0", "0.1", "-0.0", "1.0e21", "1.5e-7", "0.000001"]);
    }
}
