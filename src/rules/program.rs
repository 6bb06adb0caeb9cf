//! The flat rewriting rules that the engines run.
//!
//! A nested rule becomes an atom of a hidden predicate, whose arguments are the variables that it
//! captures, and top-level rules that consume this atom. So a state holds atoms alone, and each is
//! a constant applied to ground terms. [`Program::unhide`] gives the nested rule back.

use std::sync::Arc;

use super::Variables;
use super::nested::Hidden;
use crate::lf::{ConstId, Modality, Signature, Term, VarId};
use crate::limits::must_stop;

#[derive(Clone, Debug)]
pub struct Rule {
    /// The declared rule that this is, or that this is nested in. For a rule nested in a query,
    /// its hidden predicate.
    pub declaration: ConstId,
    /// Those of the whole declaration, so some may not occur here.
    pub variables: Variables,
    /// Atoms that must be adjacent in the state. If there are none, an ordered conclusion may be
    /// put at any position.
    pub ordered: Vec<Term>,
    /// The other premises, met after the ordered ones. They are as written, except that a side
    /// condition goes behind the atoms when its inputs are not yet known at its place.
    pub unordered: Vec<Premise>,
    /// Variables that stand for new names in the conclusion.
    pub fresh: Vec<VarId>,
    /// Atoms of any modality. The ordered ones take the place of the ordered premises.
    pub conclusion: Vec<Term>,
    /// Set if the conclusion cannot be built. Firing such a rule is an error.
    pub defect: Option<Defect>,
}

impl Rule {
    /// The atoms among the premises.
    pub fn premise_atoms(&self) -> impl Iterator<Item = &Term> {
        let unordered = self.unordered.iter().filter(|it| !it.is_condition());
        self.ordered.iter().chain(unordered.map(Premise::term))
    }

    /// The atoms that a step uses up.
    pub fn consumed(&self) -> impl Iterator<Item = &Term> {
        let linear = self.unordered.iter().filter(|it| matches!(it, Premise::Consume(_)));
        self.ordered.iter().chain(linear.map(Premise::term))
    }

    pub fn conditions(&self) -> impl Iterator<Item = &Term> {
        self.unordered.iter().filter(|it| it.is_condition()).map(Premise::term)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Premise {
    /// A linear or affine atom, which the rule consumes.
    Consume(Term),
    /// A persistent atom.
    Read(Term),
    /// A side condition: a goal for proof search. Each solution is a way to fire.
    Condition(Term),
}

impl Premise {
    pub fn term(&self) -> &Term {
        let (Premise::Consume(term) | Premise::Read(term) | Premise::Condition(term)) = self;
        term
    }

    pub fn is_condition(&self) -> bool {
        matches!(self, Premise::Condition(_))
    }
}

#[derive(Clone, Debug)]
pub enum Defect {
    /// The conclusion uses a variable that no premise binds.
    Unbound(VarId),
    /// This is no proposition that a state can hold, or that a premise can match.
    Misplaced(Term),
}

#[derive(Clone, Debug)]
pub struct Program {
    /// The user's signature, with the hidden predicates added.
    pub signature: Signature,
    pub rules: Vec<Arc<Rule>>,
    pub(super) hidden: Hidden,
}

impl Program {
    /// A program with no rules.
    pub fn empty(signature: &Signature) -> Program {
        Program { signature: signature.clone(), rules: Vec::new(), hidden: Hidden::default() }
    }

    /// The program of some of a signature's rewriting rules.
    pub fn of(signature: &Signature, rules: impl IntoIterator<Item = ConstId>) -> Program {
        let mut program = Program::empty(signature);
        rules.into_iter().take_while(|_| !must_stop()).for_each(|rule| program.add_rule(rule));
        program
    }

    /// The program of all the rewriting rules in a signature.
    #[cfg(test)]
    pub fn new(signature: &Signature) -> Program {
        Program::of(signature, signature.rules())
    }

    /// The modality of an atom of a rule or state.
    pub fn modality(&self, atom: &Term) -> Modality {
        self.signature.modality(atom).unwrap_or(Modality::Ordered)
    }

    /// Whether a predicate stands for a nested rule.
    pub fn is_hidden(&self, predicate: ConstId) -> bool {
        self.hidden.nested.contains_key(&predicate)
    }

    /// An atom as the user would write it: a hidden one is its nested rule.
    pub fn unhide(&self, atom: &Term) -> Term {
        let nested = atom.as_constant().and_then(|(id, spine)| {
            let nested = self.hidden.nested.get(&id)?;
            Some(nested.function(nested.variables.as_ref()?).apply(spine))
        });
        nested.unwrap_or_else(|| atom.clone())
    }
}
