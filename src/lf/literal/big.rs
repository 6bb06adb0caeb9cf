//! Arithmetic on integers so large that one operation outlasts a limit.
//!
//! Each operation is split until its parts take milliseconds, and asks the scope of the
//! [limits](crate::limits) between them. If it is told to stop it gives zero, which the scope drops.

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;
use num_traits::{One, Zero};

use crate::limits::{Limit, checkpoint};

/// Numbers of up to so many bits are left to the library. Tests split far smaller ones.
const WHOLE_BITS: u64 = if cfg!(test) { 1 << 9 } else { 1 << 20 };
/// The same for reading digits, which takes the library quadratic time.
const WHOLE_DIGITS: usize = if cfg!(test) { 20 } else { 4000 };
/// The bits of a divisor that are kept beyond the length of the quotient.
const GUARD_BITS: u64 = 64;

pub fn multiply(a: &BigInt, b: &BigInt) -> BigInt {
    let magnitude = product(a.magnitude(), b.magnitude()).unwrap_or_default();
    BigInt::from_biguint(a.sign() * b.sign(), magnitude)
}

pub fn power(base: &BigInt, exponent: u64) -> BigInt {
    let sign = if exponent.is_even() { Sign::Plus } else { base.sign() };
    BigInt::from_biguint(sign, raise(base.magnitude(), exponent).unwrap_or_default())
}

/// The quotient, rounded towards zero, and the remainder. `b` is not zero.
pub fn divide(a: &BigInt, b: &BigInt) -> (BigInt, BigInt) {
    let (quotient, remainder) = quotient(a.magnitude(), b.magnitude()).unwrap_or_default();
    (BigInt::from_biguint(a.sign() * b.sign(), quotient), BigInt::from_biguint(a.sign(), remainder))
}

/// [`divide`], rounded down.
pub fn divide_floor(a: &BigInt, b: &BigInt) -> (BigInt, BigInt) {
    match divide(a, b) {
        (quotient, rest) if !rest.is_zero() && a.sign() != b.sign() => (quotient - 1, rest + b),
        exact => exact,
    }
}

/// The number that some ASCII digits spell, if there are any and nothing else.
pub fn from_digits(digits: &str) -> Option<BigInt> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| read(digits.as_bytes()).unwrap_or_default().into())
}

pub fn to_decimal(value: &BigInt) -> String {
    let mut text = String::from(if value.sign() == Sign::Minus { "-" } else { "" });
    write(value.magnitude(), 0, &mut text).map_or_else(|_| "0".to_owned(), |()| text)
}

/// At most one less than the number of decimal digits.
pub fn digit_estimate(value: &BigUint) -> u64 {
    (value.bits() as f64 * std::f64::consts::LOG10_2) as u64
}

/// The bits from `at` on, and those below.
fn split(value: &BigUint, at: u64) -> (BigUint, BigUint) {
    let high = value >> at;
    let low = value - (&high << at);
    (high, low)
}

/// Karatsuba's method.
fn product(a: &BigUint, b: &BigUint) -> Result<BigUint, Limit> {
    let (short, long) = if a.bits() < b.bits() { (a, b) } else { (b, a) };
    if long.bits() <= WHOLE_BITS || short.bits() <= GUARD_BITS {
        return Ok(a * b);
    }
    checkpoint()?;
    // Powers of two are common, and their zeros need no work.
    if let (Some(i), Some(j)) = (a.trailing_zeros(), b.trailing_zeros())
        && i.max(j) > GUARD_BITS
    {
        return Ok(product(&(a >> i), &(b >> j))? << (i + j));
    }
    let half = long.bits() / 2;
    let (high, low) = split(long, half);
    if short.bits() <= half {
        return Ok((product(&high, short)? << half) + product(&low, short)?);
    }
    let (other_high, other_low) = split(short, half);
    let (top, bottom) = (product(&high, &other_high)?, product(&low, &other_low)?);
    let middle = product(&(high + low), &(other_high + other_low))? - &top - &bottom;
    Ok((((top << half) + middle) << half) + bottom)
}

fn raise(base: &BigUint, exponent: u64) -> Result<BigUint, Limit> {
    (0..u64::BITS - exponent.leading_zeros()).rev().try_fold(BigUint::one(), |value, bit| {
        let square = product(&value, &value)?;
        if exponent >> bit & 1 == 1 { product(&square, base) } else { Ok(square) }
    })
}

/// A long quotient is found in two halves, and a short one from the leading bits alone.
fn quotient(a: &BigUint, b: &BigUint) -> Result<(BigUint, BigUint), Limit> {
    let length = a.bits().saturating_sub(b.bits());
    if a.bits() <= WHOLE_BITS || length.min(b.bits()) <= GUARD_BITS {
        return Ok(a.div_rem(b));
    }
    checkpoint()?;
    if let Some(dropped @ 1..) = b.bits().checked_sub(length + GUARD_BITS) {
        // The estimate is right, or one too large.
        let (estimate, _) = quotient(&(a >> dropped), &(b >> dropped))?;
        let taken = product(&estimate, b)?;
        return Ok(if taken > *a {
            (estimate - 1u8, a + b - taken)
        } else {
            (estimate, a - taken)
        });
    }
    let half = length / 2;
    let (high, low) = split(a, half);
    let (upper, carried) = quotient(&high, b)?;
    let (lower, remainder) = quotient(&((carried << half) + low), b)?;
    Ok(((upper << half) + lower, remainder))
}

/// 10 to a power, of which the factors 2 are a shift.
fn power_of_ten(digits: u64) -> Result<BigUint, Limit> {
    Ok(raise(&5u8.into(), digits)? << digits)
}

fn read(digits: &[u8]) -> Result<BigUint, Limit> {
    if digits.len() <= WHOLE_DIGITS {
        return Ok(BigUint::parse_bytes(digits, 10).unwrap_or_default());
    }
    checkpoint()?;
    let (high, low) = digits.split_at(digits.len() / 2);
    let shift = low.len() as u64;
    Ok((product(&read(high)?, &raise(&5u8.into(), shift)?)? << shift) + read(low)?)
}

/// Appends the digits, with zeros before them up to `width`.
fn write(value: &BigUint, width: u64, text: &mut String) -> Result<(), Limit> {
    if value.bits() <= WHOLE_BITS {
        let digits = value.to_string();
        text.extend((digits.len() as u64..width).map(|_| '0'));
        text.push_str(&digits);
        return Ok(());
    }
    let half = digit_estimate(value) / 2;
    let (high, low) = quotient(value, &power_of_ten(half)?)?;
    write(&high, width.saturating_sub(half), text)?;
    write(&low, half, text)
}

#[cfg(test)]
mod tests {
    use num_traits::Pow;

    use super::*;
    use crate::diagnostic::Halt;
    use crate::limits::interrupted_after;

    #[test]
    fn split_operations_agree_with_whole_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut number = || {
            // Long stretches of ones and zeros make the carries and the corrections.
            let (length, byte) =
                (random.usize(..600), [None, Some(0), Some(255)][random.usize(..3)]);
            let bytes =
                (0..length).map(|_| byte.filter(|_| random.u8(..) > 3).unwrap_or(random.u8(..)));
            BigInt::from_signed_bytes_le(&Vec::from_iter(bytes))
        };
        for case in 0..400u64 {
            let (a, b) = (number(), number());
            assert_eq!(multiply(&a, &b), &a * &b);
            assert_eq!(power(&a, case % 6), Pow::pow(&a, case % 6));
            assert_eq!(to_decimal(&a), a.to_string());
            assert_eq!(from_digits(&a.magnitude().to_string()), Some(a.magnitude().clone().into()));
            for dividend in [&a * &b - 1, a].iter().filter(|_| !b.is_zero()) {
                assert_eq!(divide(dividend, &b), dividend.div_rem(&b));
                assert_eq!(divide_floor(dividend, &b), dividend.div_mod_floor(&b));
            }
        }
    }

    #[test]
    fn a_vast_power_stops() {
        let stopped = interrupted_after(100, || Ok(power(&3.into(), 1 << 40)));
        assert!(matches!(stopped, Err(Halt::Limit(Limit::Interrupt))));
    }
}
