//! Literals: the one kind of term that has a value and no parts.
//!
//! Invariant: a literal is displayed as it is spelt in a `.lf` file, and that text reads back as it.

pub mod big;
mod float;
mod text;

use std::fmt::{self, Write};

use num_bigint::BigInt;
use num_traits::Signed;

pub use self::float::Float;
pub use self::text::Text;
use super::{Shape, Term};

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Literal {
    Int(BigInt),
    Text(Text),
    Float(Float),
}

/// The type of a literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Int,
    String,
    Float,
}

impl Scalar {
    pub const ALL: [Scalar; 3] = [Scalar::Int, Scalar::String, Scalar::Float];

    /// The name of the type, and of the library that declares it.
    pub fn name(self) -> &'static str {
        match self {
            Scalar::Int => "int",
            Scalar::String => "string",
            Scalar::Float => "float",
        }
    }

    /// The simplest term of the type.
    pub fn simplest(self) -> Term {
        match self {
            Scalar::Int => Term::int(0),
            Scalar::String => Term::string(""),
            Scalar::Float => Term::float(0.0),
        }
    }
}

impl Literal {
    /// A literal of no more bytes is never abridged.
    pub const SHORT_BYTES: u64 = 200;

    /// The beginning of a long string, or the end of a long number, with its length.
    pub fn abridged(&self) -> String {
        const SHOWN: usize = 18;
        match self {
            Literal::Int(value) => {
                let sign = if value.is_negative() { "-" } else { "" };
                let last = value.magnitude() % 10u64.pow(SHOWN as u32);
                format!(
                    "{sign}…{last:0SHOWN$}⟨about {} digits⟩",
                    big::digit_estimate(value.magnitude()) + 1
                )
            }
            Literal::Text(text) if let Some(first) = text.slice(0..2 * SHOWN) => {
                format!("{}…⟨{} characters⟩", Literal::Text(first), text.character_count())
            }
            Literal::Text(_) | Literal::Float(_) => self.to_string(),
        }
    }

    pub fn scalar(&self) -> Scalar {
        match self {
            Literal::Int(_) => Scalar::Int,
            Literal::Text(_) => Scalar::String,
            Literal::Float(_) => Scalar::Float,
        }
    }

    /// The size of the value if none of it were shared.
    pub fn bytes(&self) -> u64 {
        match self {
            Literal::Int(value) => value.bits() / 8,
            Literal::Text(text) => text.len() as u64,
            Literal::Float(_) => size_of::<f64>() as u64,
        }
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Int(value) => f.write_str(&big::to_decimal(value)),
            Literal::Float(value) => write!(f, "{value}"),
            Literal::Text(text) => {
                f.write_char('"')?;
                text.characters().try_for_each(|character| match character {
                    '"' | '\\' => write!(f, "\\{character}"),
                    '\n' => f.write_str("\\n"),
                    '\t' => f.write_str("\\t"),
                    _ if character.is_control() => write!(f, "{}", character.escape_unicode()),
                    _ => f.write_char(character),
                })?;
                f.write_char('"')
            }
        }
    }
}

impl fmt::Debug for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Term {
    pub fn literal(literal: Literal) -> Term {
        Term::new(Shape::Literal(literal))
    }

    pub fn int(value: impl Into<BigInt>) -> Term {
        Term::literal(Literal::Int(value.into()))
    }

    pub fn float(value: f64) -> Term {
        Term::literal(Literal::Float(Float::new(value)))
    }

    pub fn string(text: impl Into<Text>) -> Term {
        Term::literal(Literal::Text(text.into()))
    }

    pub fn as_literal(&self) -> Option<&Literal> {
        if let Shape::Literal(literal) = self.shape() { Some(literal) } else { None }
    }

    pub fn as_int(&self) -> Option<&BigInt> {
        if let Literal::Int(value) = self.as_literal()? { Some(value) } else { None }
    }

    pub fn as_float(&self) -> Option<f64> {
        if let Literal::Float(value) = self.as_literal()? { Some(value.get()) } else { None }
    }

    pub fn as_text(&self) -> Option<&Text> {
        if let Literal::Text(text) = self.as_literal()? { Some(text) } else { None }
    }
}
