//! Finds a program that is packed with the state of the run, as in `eval (config C S)`.
//!
//! The starter's rules move to a new starter that takes the parts one by one, and one rule is added
//! that unpacks the input.

use super::telescope;
use super::transition::{Atom, StackMachine, Transition};
use super::vocabulary::{declare, ordered};
use crate::lf::{ConstId, Term, VarId};
use crate::rules::Variables;

/// `flat … X1 … Xn …` stands for `starter … (constructor X1 … Xn) …`.
pub struct Unpacked {
    starter: ConstId,
    flat: ConstId,
    constructor: ConstId,
    /// Where the parts are among the arguments of `flat`.
    parts: std::ops::Range<usize>,
}

impl StackMachine {
    /// Unpacks each input of which a part does more to select a rule than any whole input.
    pub fn unpack(&mut self) {
        for starter in self.starters.clone() {
            let inputs = telescope::parameters(&self.signature, starter);
            let whole = |at: usize| self.selectivity(starter, |inputs| inputs.get(at));
            let best = (0..inputs.len()).map(whole).max().unwrap_or(0);
            let packed = inputs.iter().find_map(|(VarId(at), input)| {
                let (at, constructor) = (at as usize, self.sole_constructor(&input.ty)?);
                let part = |part| self.selectivity(starter, |it| it[at].as_constant()?.1.get(part));
                (0..self.signature[constructor].arity())
                    .any(|it| part(it) > best)
                    .then_some((at, constructor))
            });
            if let Some((at, constructor)) = packed.filter(|_| is_simply_typed(&inputs)) {
                self.unpack_input(starter, at, constructor);
            }
        }
    }

    fn sole_constructor(&self, ty: &Term) -> Option<ConstId> {
        let mut constructors = self.signature.clauses(ty.as_constant()?.0);
        let first = constructors.next().filter(|_| constructors.next().is_none());
        first.filter(|&id| is_simply_typed(&telescope::parameters(&self.signature, id)))
    }

    fn unpack_input(&mut self, starter: ConstId, at: usize, constructor: ConstId) {
        let mut variables = Variables::default();
        let (mut inputs, _) = telescope::open(&self.signature, starter, &mut variables);
        let (parts, _) = telescope::open(&self.signature, constructor, &mut variables);
        let span = at..at + parts.len();
        inputs.splice(at..=at, parts);
        let name = format!("{}/{}", self.signature[starter].name, self.signature[constructor].name);
        let flat = declare(&mut self.signature, &name, variables.quantify(&inputs, &ordered()));
        let unpacked = Unpacked { starter, flat, constructor, parts: span };
        for transition in &mut self.transitions {
            for side in [|it: &Transition| it.focus.clone(), |it: &Transition| it.next.clone()] {
                let atom = side(transition);
                if let Some(whole) = atom
                    .arguments
                    .get(at)
                    .and_then(Term::as_variable)
                    .filter(|_| atom.head == starter)
                {
                    *transition = transition.case(&self.signature, whole, constructor);
                }
            }
            unpacked.flatten(&mut transition.focus);
            unpacked.flatten(&mut transition.next);
        }
        let next = Atom { head: flat, arguments: variables.terms(&inputs) };
        let (focus, rule) = (unpacked.pack(next.clone()), starter);
        let (premises, fresh, pushed, facts) = Default::default();
        self.transitions.push(Transition {
            rule,
            variables,
            focus,
            popped: None,
            premises,
            fresh,
            next,
            pushed,
            facts,
        });
        self.starters.shift_insert(self.starters.get_index_of(&starter).unwrap_or(0), flat);
        self.unpacked.push(unpacked);
    }

    /// A focus as the machine had it before it was unpacked.
    pub fn repack(&self, focus: Atom) -> Atom {
        self.unpacked.iter().fold(focus, |focus, unpacked| unpacked.pack(focus))
    }
}

impl Unpacked {
    fn flatten(&self, atom: &mut Atom) {
        let at = self.parts.start;
        if let Some(packed) =
            atom.arguments.get(at).and_then(Atom::of).filter(|_| atom.head == self.starter)
        {
            atom.head = self.flat;
            atom.arguments.splice(at..=at, packed.arguments);
        }
    }

    fn pack(&self, mut atom: Atom) -> Atom {
        if atom.head == self.flat {
            let packed = Term::constant(
                self.constructor,
                atom.arguments[self.parts.clone()].iter().cloned(),
            );
            atom.head = self.starter;
            atom.arguments.splice(self.parts.clone(), [packed]);
        }
        atom
    }
}

fn is_simply_typed(variables: &Variables) -> bool {
    variables.iter().all(|(_, variable)| variable.ty.is_ground())
}
