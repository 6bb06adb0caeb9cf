//! The integers and strings that cases are made of.
//!
//! Those that the rules mention come early, with their neighbours, since rules change behaviour
//! there.

use fastrand::Rng;
use indexmap::IndexSet;

use crate::lf::{Builtin, Shape, Signature, Term};

pub struct Literals {
    integers: IndexSet<Term>,
    strings: IndexSet<Term>,
}

impl Literals {
    pub fn new(signature: &Signature) -> Literals {
        let mut integers: IndexSet<Term> = [0, 1, -1, 2].into_iter().map(Term::int).collect();
        let mut strings: IndexSet<Term> = ["a", "b", ""].into_iter().map(Term::string).collect();
        for (_, declaration) in signature.iter() {
            declaration.classifier.walk(|term, _| {
                match term.shape() {
                    Shape::Int(value) => {
                        integers.extend([0, 1, -1].map(|by| Term::int(value + by)))
                    }
                    Shape::Str(_) => _ = strings.insert(term.clone()),
                    _ => {}
                }
                true
            });
        }
        Literals { integers, strings }
    }

    /// The literal at a position in an endless list, simplest first. Every integer is in it.
    pub fn nth(&self, ty: Builtin, position: usize) -> Term {
        let known = if ty == Builtin::Int { &self.integers } else { &self.strings };
        known.get_index(position).cloned().unwrap_or_else(|| {
            let beyond = (position - known.len()) as i64;
            match ty {
                Builtin::Int if beyond % 2 == 0 => Term::int(-2 - beyond / 2),
                Builtin::Int => Term::int(3 + beyond / 2),
                _ => Term::string(format!("c{beyond}")),
            }
        })
    }

    /// Mostly a simple literal, so that equal ones meet often.
    pub fn any(&self, ty: Builtin, rng: &mut Rng) -> Term {
        let known = if ty == Builtin::Int { &self.integers } else { &self.strings };
        match rng.u8(..16) {
            0 if ty == Builtin::Int => Term::int(rng.i64(..) >> rng.u32(..60)),
            0..4 => self.nth(ty, rng.usize(..known.len() + 16)),
            4..10 => self.nth(ty, rng.usize(..known.len())),
            _ => self.nth(ty, rng.usize(..3)),
        }
    }
}
