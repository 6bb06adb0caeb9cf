//! The literals that cases are made of.
//!
//! Those that the rules mention come early, with their neighbours, since rules change behaviour
//! there.

use fastrand::Rng;
use indexmap::IndexSet;

use crate::lf::{Literal, Scalar, Signature, Term};

pub struct Literals {
    integers: IndexSet<Term>,
    strings: IndexSet<Term>,
    floats: IndexSet<Term>,
}

impl Literals {
    pub fn new(signature: &Signature) -> Literals {
        let mut integers: IndexSet<Term> = [0, 1, -1, 2].into_iter().map(Term::int).collect();
        let mut strings: IndexSet<Term> = ["a", "b", ""].into_iter().map(Term::string).collect();
        let floats = [0.0, 1.0, -1.0, 0.1, -0.0, f64::INFINITY, f64::NAN, 1e300];
        let mut floats: IndexSet<Term> = floats.into_iter().map(Term::float).collect();
        for (_, declaration) in signature.iter().filter(|(_, it)| !it.is_predefined()) {
            declaration.classifier.walk(|term, _| {
                match term.as_literal() {
                    Some(Literal::Int(value)) => {
                        integers.extend([0, 1, -1].map(|by| Term::int(value + by)))
                    }
                    Some(Literal::Text(_)) => _ = strings.insert(term.clone()),
                    Some(Literal::Float(_)) => _ = floats.insert(term.clone()),
                    None => {}
                }
                true
            });
        }
        Literals { integers, strings, floats }
    }

    fn known(&self, ty: Scalar) -> &IndexSet<Term> {
        match ty {
            Scalar::Int => &self.integers,
            Scalar::String => &self.strings,
            Scalar::Float => &self.floats,
        }
    }

    /// The literal at a position in an endless list, simplest first. Every integer is in it.
    pub fn nth(&self, ty: Scalar, position: usize) -> Term {
        self.known(ty).get_index(position).cloned().unwrap_or_else(|| {
            let beyond = (position - self.known(ty).len()) as i64;
            let integer = if beyond % 2 == 0 { -2 - beyond / 2 } else { 3 + beyond / 2 };
            match ty {
                Scalar::Int => Term::int(integer),
                Scalar::String => Term::string(format!("c{beyond}")),
                Scalar::Float => Term::float(integer as f64 * 0.75),
            }
        })
    }

    /// Mostly a simple literal, so that equal ones meet often.
    pub fn any(&self, ty: Scalar, rng: &mut Rng) -> Term {
        let known = self.known(ty).len();
        match rng.u8(..16) {
            0 if ty == Scalar::Int => Term::int(rng.i64(..) >> rng.u32(..60)),
            0 if ty == Scalar::Float => Term::float(f64::from_bits(rng.u64(..))),
            0..4 => self.nth(ty, rng.usize(..known + 16)),
            4..10 => self.nth(ty, rng.usize(..known)),
            _ => self.nth(ty, rng.usize(..3)),
        }
    }
}
