//! Every built-in judgment. A new one is one more entry here: its name, its meaning and its C.
//!
//! Inputs come first and outputs last. Strings are indexed by character, from 0.

use std::sync::LazyLock;

use num_bigint::BigInt as Int;
use num_integer::Integer;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};

use super::entry::{Entry, entry, input_bytes};
use super::{Arithmetic, Bitwise, Division, FloatOperation, Primitive};
use crate::lf::{Float, Literal, Term, Text, big};

/// Up to this length a string may be shared so much that it costs nothing to make. Past it, it must
/// fit in memory written out, as it may be printed.
const LONGEST_FREE_STRING: u64 = 1 << 26;

/// A double has no nonzero digit further behind the point.
const MOST_DECIMALS: usize = 1074;

pub(super) static TABLE: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    [arithmetic(), integers(), strings(), floats(), conversions()].into_iter().flatten().collect()
});

fn arithmetic() -> Vec<Entry> {
    use Arithmetic::*;
    let basic = |entry: Entry, operation, text, latex| {
        entry.inline(Primitive::Arithmetic(operation)).written(text, latex).original()
    };
    let div = |a: &Int, b: &Int| nonzero(b).map(|b| big::divide_floor(a, b).0);
    let modulo = |a: &Int, b: &Int| nonzero(b).map(|b| big::divide_floor(a, b).1);
    vec![
        basic(entry("int/add", |a: &Int, b: &Int| a + b, "x = a + b;"), Add, "+", "+"),
        basic(entry("int/sub", |a: &Int, b: &Int| a - b, "x = a - b;"), Sub, "-", "-"),
        basic(entry("int/mul", big::multiply, "x = multiply(a, b);"), Mul, "*", r"\times"),
        basic(
            entry("int/div", div, "REQUIRE(b); x = (a - modulo(a, b)) / b;"),
            Div,
            "div",
            r"\div",
        ),
        basic(entry("int/mod", modulo, "REQUIRE(b); x = modulo(a, b);"), Mod, "mod", r"\bmod"),
        basic(entry("int/lt", |a: &Int, b: &Int| a < b, "REQUIRE(a < b);"), Less, "<", "<"),
        basic(
            entry("int/le", |a: &Int, b: &Int| a <= b, "REQUIRE(a <= b);"),
            LessOrEqual,
            "<=",
            r"\leq",
        ),
    ]
}

fn integers() -> Vec<Entry> {
    let (bitwise, division) = (Primitive::Bitwise, Primitive::Division);
    vec![
        entry(
            "int/quot",
            |a: &Int, b: &Int| nonzero(b).map(|b| big::divide(a, b).0),
            "REQUIRE(b); x = a / b;",
        )
        .inline(division(Division::Quotient)),
        entry(
            "int/rem",
            |a: &Int, b: &Int| nonzero(b).map(|b| big::divide(a, b).1),
            "REQUIRE(b); x = a % b;",
        )
        .inline(division(Division::Remainder)),
        entry(
            "int/divmod",
            |a: &Int, b: &Int| nonzero(b).map(|b| big::divide_floor(a, b)),
            "REQUIRE(b); y = modulo(a, b); x = (a - y) / b;",
        )
        .inline(division(Division::Both)),
        entry("int/neg", |a: &Int| -a, "x = -a;"),
        entry("int/abs", |a: &Int| a.abs(), "x = a < 0 ? -a : a;"),
        entry("int/min", |a: &Int, b: &Int| a.min(b).clone(), "x = a < b ? a : b;"),
        entry("int/max", |a: &Int, b: &Int| a.max(b).clone(), "x = a < b ? b : a;"),
        entry("int/pow", power, "REQUIRE(b >= 0); x = power(a, b);").costing(|inputs| {
            let bits = inputs[0].as_int().map(Int::bits).filter(|&bits| bits > 1).unwrap_or(0);
            bits.saturating_mul(amount(&inputs[1])) / 8
        }),
        entry("int/and", |a: &Int, b: &Int| a & b, "x = a & b;").inline(bitwise(Bitwise::And)),
        entry("int/or", |a: &Int, b: &Int| a | b, "x = a | b;").inline(bitwise(Bitwise::Or)),
        entry("int/xor", |a: &Int, b: &Int| a ^ b, "x = a ^ b;").inline(bitwise(Bitwise::Xor)),
        entry("int/not", |a: &Int| !a, "x = ~a;"),
        entry(
            "int/shl",
            |a: &Int, b: &Int| Some(a << count(b)?),
            "REQUIRE(b >= 0); x = a ? multiply(a, power(2, b)) : 0;",
        )
        .costing(|inputs| input_bytes(inputs) + amount(&inputs[1]) / 8),
        entry(
            "int/shr",
            |a: &Int, b: &Int| Some(a >> count(b)?.min(a.bits())),
            "REQUIRE(b >= 0); x = a >> (b < 63 ? b : 63);",
        ),
        entry("int/wrap", wrap_signed, "REQUIRE(a > 0); x = wrap(a, b, 1);").costing(wrapping_cost),
        entry("int/wrapu", wrap_unsigned, "REQUIRE(a > 0); x = wrap(a, b, 0);")
            .costing(wrapping_cost),
        entry("int/hash", |a: &Int| Int::from(mix(low_bits(a))), "x = mix((uint64_t)a);"),
    ]
}

fn strings() -> Vec<Entry> {
    let slice = |a: &Text, from: &Int, to: &Int| a.slice(from.to_usize()?..to.to_usize()?);
    let find = |a: &Text, part: &Text, from: &Int| a.find(part, from.to_usize()?).map(Int::from);
    let uncons = |a: &Text| a.slice(0..1).zip(a.slice(1..a.character_count()));
    let only = |a: &Text| a.characters().next().filter(|_| a.character_count() == 1);
    let is_blank = |character: char| character.is_ascii_whitespace();
    vec![
        entry("string/cat", |a: &Text, b: &Text| a.append(b), "x = concatenate(a, b);")
            .written("++", r"\mathbin{{+}{+}}")
            .costing(|it| Some(input_bytes(it)).filter(|&it| it > LONGEST_FREE_STRING).unwrap_or(0))
            .original(),
        entry("string/length", |a: &Text| Int::from(a.character_count()), "x = length(a);")
            .costing(|_| 0),
        entry("string/lt", |a: &Text, b: &Text| a < b, "REQUIRE(compare(a, b) < 0);")
            .written("<", "<"),
        entry("string/le", |a: &Text, b: &Text| a <= b, "REQUIRE(compare(a, b) <= 0);")
            .written("<=", r"\leq"),
        entry(
            "string/slice",
            slice,
            "REQUIRE(0 <= b && b <= c && c <= length(a)); x = slice(a, b, c);",
        )
        .costing(|_| 0),
        entry(
            "string/at",
            move |a: &Text, at: &Int| slice(a, at, &(at + 1)),
            "REQUIRE(0 <= b && b < length(a)); x = slice(a, b, b + 1);",
        )
        .costing(|_| 0),
        entry(
            "string/uncons",
            uncons,
            "REQUIRE(length(a)); x = slice(a, 0, 1); y = slice(a, 1, length(a));",
        )
        .costing(|_| 0),
        entry("string/find", find, "REQUIRE(c >= 0); x = search(a, b, c); REQUIRE(x >= 0);"),
        entry(
            "string/code",
            move |a: &Text| only(a).map(|it| Int::from(u32::from(it))),
            "REQUIRE(length(a) == 1); x = character(a, 0);",
        ),
        entry(
            "string/of-code",
            |a: &Int| Some(Text::from(char::from_u32(a.to_u32()?)?.to_string())),
            "REQUIRE(0 <= a && a < 0x110000 && a >> 11 != 27); x = of_code(a);",
        ),
        entry(
            "string/upper",
            |a: &Text| Text::from(a.to_string().to_ascii_uppercase()),
            "x = shift_letters(a, 'a', 'A');",
        ),
        entry(
            "string/lower",
            |a: &Text| Text::from(a.to_string().to_ascii_lowercase()),
            "x = shift_letters(a, 'A', 'a');",
        ),
        entry(
            "string/trim",
            move |a: &Text| Text::from(a.to_string().trim_matches(is_blank)),
            "x = trim(a);",
        ),
        entry(
            "string/hash",
            |a: &Text| Int::from(mix(a.stable_hash())),
            "x = mix(hash_string(a));",
        )
        .costing(|_| 0),
    ]
}

fn floats() -> Vec<Entry> {
    use FloatOperation::*;
    let basic = |entry: Entry, operation, text, latex| {
        entry.inline(Primitive::Float(operation)).written(text, latex)
    };
    // Unlike those of Rust and C, these say which zero is the result, and keep a NaN.
    let min = |a: &f64, b: &f64| {
        if a < b || a == b && a.is_sign_negative() || a.is_nan() { *a } else { *b }
    };
    vec![
        basic(entry("float/add", |a: &f64, b: &f64| a + b, "x = a + b;"), Add, "+", "+"),
        basic(entry("float/sub", |a: &f64, b: &f64| a - b, "x = a - b;"), Sub, "-", "-"),
        basic(entry("float/mul", |a: &f64, b: &f64| a * b, "x = a * b;"), Mul, "*", r"\times"),
        basic(entry("float/div", |a: &f64, b: &f64| a / b, "x = a / b;"), Div, "/", "/"),
        basic(entry("float/lt", |a: &f64, b: &f64| a < b, "REQUIRE(a < b);"), Less, "<", "<"),
        basic(
            entry("float/le", |a: &f64, b: &f64| a <= b, "REQUIRE(a <= b);"),
            LessOrEqual,
            "<=",
            r"\leq",
        ),
        basic(entry("float/eq", |a: &f64, b: &f64| a == b, "REQUIRE(a == b);"), Equal, "=", "="),
        entry("float/neg", |a: &f64| -a, "x = -a;").inline(Primitive::Float(Negate)),
        entry("float/finite", |a: &f64| a.is_finite(), "REQUIRE(isfinite(a));"),
        entry("float/min", min, "x = a < b || (a == b && signbit(a)) || isnan(a) ? a : b;"),
        entry(
            "float/max",
            move |a: &f64, b: &f64| -min(&-a, &-b),
            "x = a > b || (a == b && !signbit(a)) || isnan(a) ? a : b;",
        ),
        entry("float/rem", |a: &f64, b: &f64| a % b, "x = fmod(a, b);"),
        entry("float/pow", |a: &f64, b: &f64| a.powf(*b), "x = pow(a, b);"),
        entry("float/atan2", |a: &f64, b: &f64| a.atan2(*b), "x = atan2(a, b);"),
        entry("float/abs", |a: &f64| f64::abs(*a), "x = fabs(a);"),
        entry("float/sqrt", |a: &f64| a.sqrt(), "x = sqrt(a);"),
        entry("float/floor", |a: &f64| a.floor(), "x = floor(a);"),
        entry("float/ceil", |a: &f64| a.ceil(), "x = ceil(a);"),
        entry("float/trunc", |a: &f64| a.trunc(), "x = trunc(a);"),
        entry("float/round", |a: &f64| a.round(), "x = round(a);"),
        entry("float/exp", |a: &f64| a.exp(), "x = exp(a);"),
        entry("float/log", |a: &f64| a.ln(), "x = log(a);"),
        entry("float/sin", |a: &f64| a.sin(), "x = sin(a);"),
        entry("float/cos", |a: &f64| a.cos(), "x = cos(a);"),
    ]
}

fn conversions() -> Vec<Entry> {
    let fixed = |a: &f64, decimals: &Int| {
        let decimals = decimals.to_usize().filter(|&decimals| decimals <= MOST_DECIMALS)?;
        Some(Text::from(format!("{a:.decimals$}")))
    };
    let to_float = |a: &Int| a.to_f64().unwrap_or(f64::NAN);
    vec![
        entry("int/show", |a: &Int| Text::from(big::to_decimal(a)), "x = show_int(a);"),
        entry("int/read", read_integer, "REQUIRE(read_int(a, &x));"),
        entry("float/of-int", to_float, "x = (double)a;"),
        entry(
            "float/to-int",
            |a: &f64| Int::from_f64(*a),
            "REQUIRE(isfinite(a)); x = whole_part(a);",
        ),
        entry("float/hash", |a: &f64| Int::from(mix(a.to_bits())), "x = mix(bits_of(a));"),
        entry(
            "float/show",
            |a: &f64| Text::from(Float::new(*a).to_string()),
            "x = of_ascii(spell(a, 1));",
        ),
        entry("float/decimal", |a: &f64| Text::from(a.to_string()), "x = of_ascii(spell(a, 0));"),
        entry("float/fixed", fixed, "REQUIRE(0 <= b && b <= 1074); x = show_fixed(a, (int)b);"),
        entry(
            "float/read",
            |a: &Text| Float::read(&a.to_string()).map(Float::get),
            "REQUIRE(read_float(a, &x));",
        ),
    ]
}

fn nonzero(divisor: &Int) -> Option<&Int> {
    (!divisor.is_zero()).then_some(divisor)
}

/// A number of bits or factors. Its cost has ruled out one that saturates, wherever that matters.
fn count(number: &Int) -> Option<u64> {
    (!number.is_negative()).then(|| number.to_u64().unwrap_or(u64::MAX))
}

fn amount(input: &Term) -> u64 {
    input.as_int().and_then(count).unwrap_or(0)
}

fn power(base: &Int, exponent: &Int) -> Option<Int> {
    let factors = count(exponent)?;
    // The powers of 0, 1 and -1 repeat, so any exponent will do for them.
    let repeats = base.bits() <= 1 && factors > 2;
    Some(big::power(base, if repeats { 2 - u64::from(exponent.is_odd()) } else { factors }))
}

fn wrapping_cost(inputs: &[Term]) -> u64 {
    input_bytes(inputs) + amount(&inputs[0]) / 8
}

fn wrap_unsigned(width: &Int, value: &Int) -> Option<Int> {
    let width = count(width).filter(|&width| width > 0)?;
    Some(value & ((Int::one() << width) - 1))
}

fn wrap_signed(width: &Int, value: &Int) -> Option<Int> {
    let half = Int::one() << count(width)?.checked_sub(1)?;
    Some(wrap_unsigned(width, &(value + &half))? - half)
}

fn read_integer(text: &Text) -> Option<Int> {
    let text = text.to_string();
    match text.strip_prefix('-') {
        Some(digits) => Some(-big::from_digits(digits)?),
        None => big::from_digits(&text),
    }
}

/// The last 64 bits in two's complement, with the higher ones folded in if there are any.
fn low_bits(value: &Int) -> u64 {
    let folded = || value.iter_u64_digits().fold(0, |sum: u64, digit| sum.rotate_left(5) ^ digit);
    value.to_i64().map_or_else(folded, i64::cast_unsigned)
}

/// What `int/hash`, `string/hash` and `float/hash` compute.
pub fn hash(literal: &Literal) -> u64 {
    mix(match literal {
        Literal::Int(value) => low_bits(value),
        Literal::Text(text) => text.stable_hash(),
        Literal::Float(value) => value.get().to_bits(),
    })
}

/// Spreads bits over a natural number below 2^60, with the finaliser of SplitMix64. The layout of
/// maps rests on it, so it is the same in every release.
fn mix(bits: u64) -> u64 {
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ bits >> 31) >> 4
}
