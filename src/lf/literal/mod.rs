//! Literals: the one kind of term that has a value and no parts.
//!
//! Invariant: a literal is displayed as it is spelt in a `.lf` file, and that text reads back as it.

mod float;
mod text;

use std::fmt::{self, Write};

use num_bigint::BigInt;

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
            Literal::Int(value) => write!(f, "{value}"),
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
