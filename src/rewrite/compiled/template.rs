//! Abstractions as flat closures.
//!
//! An abstraction is split into a skeleton, the paths from its root to its bound variables, and the
//! largest closed subterms, which hang off those paths. The skeleton becomes a tag and the subterms
//! its fields. The split is unique, so closures are equal exactly when their tags and fields are,
//! and substituting into one builds the skeleton alone.

use crate::lf::{Head, Name, Shape, Term, VarId};
use crate::limits::deeper;

/// A skeleton shares nothing, so that of a term with much sharing could be exponentially large.
pub const MOST_NODES: usize = 1 << 18;

#[derive(Default)]
pub struct Split {
    /// The term for each hole `Var(n)` of the skeleton.
    pub holes: Vec<Term>,
    /// The holes that stand at the head of an application. Only a rule's terms have them.
    pub functions: Vec<usize>,
    pub binders: Vec<Name>,
    nodes: usize,
}

impl Split {
    /// The skeleton of a closed abstraction, or of a rule's variable with its arguments.
    pub fn of(term: &Term) -> Option<(Term, Split)> {
        let mut split = Split::default();
        let skeleton = split.open(term)?;
        // Words with no fields are compared by their tags alone, which binder names would mislead.
        if split.holes.is_empty() {
            split.holes.push(Term::int(0));
        }
        Some((skeleton, split))
    }

    fn open(&mut self, term: &Term) -> Option<Term> {
        self.nodes += 1;
        match term.shape() {
            _ if self.nodes > MOST_NODES => None,
            Shape::Lam { name, body } => {
                self.binders.push(name.clone());
                Some(Term::lam(name.clone(), self.part(body)?))
            }
            Shape::App { head, spine } => {
                let mut head = *head;
                if let Head::Var(_) = head {
                    self.functions.push(self.holes.len());
                    head = self.hole(Term::app(head, []));
                }
                let spine: Option<Vec<Term>> = spine.iter().map(|part| self.part(part)).collect();
                Some(Term::app(head, spine?))
            }
            _ => None,
        }
    }

    fn part(&mut self, term: &Term) -> Option<Term> {
        if term.loose() == 0 {
            return Some(Term::app(self.hole(term.clone()), []));
        }
        deeper(|| self.open(term))
    }

    fn hole(&mut self, term: Term) -> Head {
        self.holes.push(term);
        Head::Var(VarId(self.holes.len() as u32 - 1))
    }
}
