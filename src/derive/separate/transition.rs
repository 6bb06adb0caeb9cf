//! A machine's rules read as transitions of a stack machine.
//!
//! A state is one *focus* beside a stack of frames. A focus that steps by itself is a *starter*
//! (`eval`); one that steps with the top frame is a *returner* (`retn`). Unordered atoms and side
//! conditions are carried along unread.

use indexmap::IndexSet;

use crate::derive::Machine;
use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Modality, Signature, Term, VarId};
use crate::rules::{Program, Rule, Variables};

/// A constant applied to arguments.
#[derive(Clone, Debug)]
pub struct Atom {
    pub head: ConstId,
    pub arguments: Vec<Term>,
}

impl Atom {
    pub fn of(term: &Term) -> Option<Atom> {
        term.as_constant().map(|(head, spine)| Atom { head, arguments: spine.to_vec() })
    }

    pub fn term(&self) -> Term {
        Term::constant(self.head, self.arguments.iter().cloned())
    }

    fn substitute(&self, values: &[Option<Term>]) -> Atom {
        let arguments = self.arguments.iter().map(|term| term.substitute(values)).collect();
        Atom { head: self.head, arguments }
    }
}

/// `focus * popped * premises >-> next * pushed * facts`
#[derive(Clone, Debug)]
pub struct Transition {
    pub rule: ConstId,
    pub variables: Variables,
    pub focus: Atom,
    pub popped: Option<Atom>,
    /// Unordered atoms and side conditions.
    pub premises: Vec<Term>,
    pub fresh: Vec<VarId>,
    pub next: Atom,
    /// The new top frame comes first.
    pub pushed: Vec<Atom>,
    /// The unordered atoms of the conclusion.
    pub facts: Vec<Term>,
}

impl Transition {
    pub fn substitute(&self, values: &[Option<Term>]) -> Transition {
        let all = |terms: &[Term]| terms.iter().map(|term| term.substitute(values)).collect();
        Transition {
            focus: self.focus.substitute(values),
            popped: self.popped.as_ref().map(|frame| frame.substitute(values)),
            premises: all(&self.premises),
            next: self.next.substitute(values),
            pushed: self.pushed.iter().map(|frame| frame.substitute(values)).collect(),
            facts: all(&self.facts),
            ..self.clone()
        }
    }
}

pub struct StackMachine {
    pub signature: Signature,
    pub transitions: Vec<Transition>,
    pub starters: IndexSet<ConstId>,
    pub returners: IndexSet<ConstId>,
    /// The predicate that holds a frame.
    pub cont: Option<ConstId>,
    /// Whether frames stand to the left of the focus.
    pub is_mirrored: bool,
}

/// The error for a rule or clause that cannot be separated, under the name that its author knows.
pub fn inseparable(signature: &Signature, mut rule: ConstId, reason: &str) -> Diagnostic {
    while let Some(origin) = signature[rule].origins.first().filter(|origin| origin.clause < rule) {
        rule = origin.clause;
    }
    let message = format!("rule `{}` cannot be compiled: {reason}", signature[rule].name);
    Diagnostic::new(message).at(signature[rule].span.clone())
}

impl StackMachine {
    /// `ends` has the starter and the returner of each judgment that the machine was derived from.
    pub fn read(
        machine: &Machine,
        ends: &[(ConstId, ConstId)],
    ) -> Result<StackMachine, Diagnostic> {
        let program = machine.program();
        let signature = &machine.signature;
        let derived = machine.entries.iter().find_map(|entry| entry.cont);
        let holds_frame = |atom: &&Term| match atom.as_constant() {
            Some((_, [frame])) => {
                frame.as_constant().is_some_and(|(id, _)| machine.frames.contains(&id))
            }
            _ => false,
        };
        let used = program.rules.iter().flat_map(|rule| &rule.ordered).find(holds_frame);
        let cont = used.and_then(|atom| Some(atom.as_constant()?.0));
        let cont = cont.or(derived).or(signature.lookup("cont"));
        let stands_first = |atoms: &[Term]| match atoms {
            [first, _, ..] => first.as_constant().map(|(id, _)| id) == cont,
            _ => false,
        };
        let mut result = StackMachine {
            signature: signature.clone(),
            transitions: Vec::new(),
            starters: ends.iter().map(|&(starter, _)| starter).collect(),
            returners: ends.iter().map(|&(_, returner)| returner).collect(),
            cont,
            is_mirrored: program.rules.iter().any(|rule| stands_first(&rule.ordered)),
        };
        for rule in &program.rules {
            let transition = result.transition(rule, &program).map_err(|reason| {
                inseparable(signature, rule.declaration, reason).help(
                    "each rule must rewrite `eval …` or `retn … * cont (frame …)` to one `eval` or \
                     `retn` and some frames, as a machine derived from big-step rules does",
                )
            })?;
            result.transitions.push(transition);
        }
        result.classify_foci()?;
        Ok(result)
    }

    fn transition(&self, rule: &Rule, program: &Program) -> Result<Transition, &'static str> {
        if rule.defect.is_some() {
            return Err("its conclusion cannot be built");
        }
        if rule.conclusion.iter().any(|atom| program.unhide(atom) != *atom) {
            return Err("it leaves a nested rule");
        }
        let is_ordered = |atom: &Term| program.modality(atom) == Modality::Ordered;
        let (ordered, facts): (Vec<Term>, _) =
            rule.conclusion.iter().cloned().partition(is_ordered);
        let (focus, mut popped) = self.split(&rule.ordered)?;
        let (next, pushed) = self.split(&ordered)?;
        if popped.len() > 1 {
            return Err("it looks below the top frame");
        }
        Ok(Transition {
            rule: rule.declaration,
            variables: rule.variables.clone(),
            focus,
            popped: popped.pop(),
            premises: rule.unordered.iter().map(|premise| premise.term().clone()).collect(),
            fresh: rule.fresh.clone(),
            next,
            pushed,
            facts,
        })
    }

    /// The focus and the frames of some ordered atoms, or what is wrong with them.
    pub fn split(&self, ordered: &[Term]) -> Result<(Atom, Vec<Atom>), &'static str> {
        const NO_STACK: &str = "its ordered atoms are not one focus beside a stack of frames";
        let ordered = self.oriented(ordered.to_vec());
        let (focus, rest) = ordered.split_first().ok_or(NO_STACK)?;
        let focus = Atom::of(focus).filter(|atom| Some(atom.head) != self.cont).ok_or(NO_STACK)?;
        let frames = rest.iter().map(|atom| match atom.as_constant() {
            Some((id, [frame])) if Some(id) == self.cont => {
                Atom::of(frame).ok_or("it handles a frame without knowing which one it is")
            }
            _ => Err(NO_STACK),
        });
        Ok((focus, frames.collect::<Result<_, _>>()?))
    }

    /// Turns atoms with the focus first into the machine's order, and back.
    pub fn oriented(&self, mut atoms: Vec<Term>) -> Vec<Term> {
        if self.is_mirrored {
            atoms.reverse();
        }
        atoms
    }

    fn classify_foci(&mut self) -> Result<(), Diagnostic> {
        let alone = self.transitions.iter().filter(|transition| transition.popped.is_none());
        self.starters.extend(alone.map(|transition| transition.focus.head));
        for transition in &self.transitions {
            let head = transition.focus.head;
            if transition.popped.is_some() {
                self.returners.insert(head);
            }
            if !self.starters.contains(&transition.next.head) {
                self.returners.insert(transition.next.head);
            }
            if self.starters.contains(&head) && self.returners.contains(&head) {
                let name = &self.signature[head].name;
                let reason = format!("`{name}` both starts a computation and returns a result");
                return Err(inseparable(&self.signature, transition.rule, &reason));
            }
        }
        Ok(())
    }
}
