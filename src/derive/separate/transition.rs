//! A machine's rules read as transitions of a stack machine.
//!
//! A state is one *focus* beside a stack of frames. A focus that steps by itself is a *starter*
//! (`eval`); one that steps with the top frame is a *returner* (`retn`). Unordered atoms and side
//! conditions are carried along unread.

use indexmap::IndexSet;

use super::telescope;
use super::unpacking::Unpacked;
use crate::derive::{Machine, compress, symbolic};
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, ConstId, Modality, Signature, Term, VarId};
use crate::limits::deeper;
use crate::rules::{Clause, Program, Rule, Variables};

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
    /// The transition for when a variable is this constructor, applied to new variables.
    pub fn case(&self, signature: &Signature, variable: VarId, constructor: ConstId) -> Transition {
        let mut variables = self.variables.clone();
        let (parts, _) = telescope::open(signature, constructor, &mut variables);
        let mut values = vec![None; variable.index()];
        values.push(Some(Term::constant(constructor, variables.terms(&parts))));
        let values = &values[..];
        let all = |terms: &[Term]| terms.iter().map(|term| term.substitute(values)).collect();
        Transition {
            focus: self.focus.substitute(values),
            popped: self.popped.as_ref().map(|frame| frame.substitute(values)),
            premises: all(&self.premises),
            next: self.next.substitute(values),
            pushed: self.pushed.iter().map(|frame| frame.substitute(values)).collect(),
            facts: all(&self.facts),
            variables,
            ..self.clone()
        }
    }

    /// The transition without the side conditions that its patterns make true, such as
    /// `value (lam E)`. `None` if they make one false.
    pub fn settled(mut self, signature: &Signature) -> Option<Transition> {
        let truths: Vec<_> = self.premises.iter().map(|goal| self.truth(signature, goal)).collect();
        let mut open = truths.iter().map(Option::is_none);
        self.premises.retain(|_| open.next().unwrap_or(true));
        (!truths.contains(&Some(false))).then_some(self)
    }

    fn truth(&self, signature: &Signature, goal: &Term) -> Option<bool> {
        if let Some((Connective::Not, [denied])) = goal.as_connective() {
            return deeper(|| self.truth(signature, denied)).map(|holds| !holds);
        }
        let has_clauses = |id: &ConstId| {
            signature[*id].class() == Class::Family && signature[*id].builtin.is_none()
        };
        let judgment = goal.as_constant().map(|(id, _)| id).filter(has_clauses)?;
        let clauses = signature.clauses(judgment).map(|id| Clause::read(&signature[id].classifier));
        let Some(first) = clauses.into_iter().find(|it| !symbolic::clash(&it.head, goal)) else {
            return Some(false);
        };
        let binds_nothing = goal.variables().is_subset(&self.focus.term().variables());
        let is_fact = first.premises.is_empty()
            && compress::matches(&first.head, goal, &mut vec![None; first.variables.len()]);
        (binds_nothing && is_fact).then_some(true)
    }
}

pub struct StackMachine {
    pub signature: Signature,
    pub transitions: Vec<Transition>,
    pub starters: IndexSet<ConstId>,
    pub returners: IndexSet<ConstId>,
    /// The predicate that holds a frame. Any other atom on the stack is a frame by itself.
    pub cont: Option<ConstId>,
    /// Whether frames stand to the left of the focus.
    pub is_mirrored: bool,
    pub unpacked: Vec<Unpacked>,
    /// The clauses from here on are not the user's: an earlier pass made them.
    pub first_derived: usize,
}

/// The error for a rule or clause that cannot be separated, under the name that its author knows.
pub fn inseparable(signature: &Signature, mut rule: ConstId, reason: &str) -> Diagnostic {
    while let Some(origin) = signature[rule].origins.first().filter(|origin| origin.clause < rule) {
        rule = origin.clause;
    }
    let message = format!("rule `{}` cannot be compiled: {reason}", signature[rule].name);
    Diagnostic::new(message).at(signature[rule].span.clone())
}

fn misshapen(signature: &Signature, rule: ConstId, reason: &str) -> Diagnostic {
    inseparable(signature, rule, reason).help(
        "each rule must rewrite one `eval`, or one `retn` and a frame, to one `eval` or `retn` and \
         some frames, as a machine derived from big-step rules does",
    )
}

impl StackMachine {
    /// `ends` has the starter and the returner of each judgment that the machine was derived from.
    pub fn read(
        machine: &Machine,
        ends: &[(ConstId, ConstId)],
    ) -> Result<StackMachine, Diagnostic> {
        let program = machine.program();
        let signature = &machine.signature;
        let is_ordered = |atom: &&Term| program.modality(atom) == Modality::Ordered;
        let sides = program.rules.iter().flat_map(|rule| [&rule.ordered, &rule.conclusion]);
        let sides: Vec<Vec<Atom>> = sides
            .map(|side| side.iter().filter(is_ordered).filter_map(Atom::of).collect())
            .collect();
        let mut foci: IndexSet<ConstId> =
            ends.iter().flat_map(|&ends| <[ConstId; 2]>::from(ends)).collect();
        foci.extend(sides.iter().filter(|side| side.len() == 1).map(|side| side[0].head));
        let ends_in_focus = |side: &Vec<Atom>| matches!(&side[..], [first, .., last] if foci.contains(&last.head) && !foci.contains(&first.head));
        let is_mirrored = sides.iter().any(ends_in_focus);
        let stacked = sides.iter().flat_map(|side| {
            side.iter().skip(usize::from(!is_mirrored)).take(side.len().saturating_sub(1))
        });
        let names_its_frame =
            |atom: &Atom| matches!(&atom.arguments[..], [frame] if frame.as_constant().is_some());
        let holds_frames =
            |id: &ConstId| stacked.clone().filter(|atom| atom.head == *id).all(names_its_frame);
        let mut result = StackMachine {
            signature: signature.clone(),
            transitions: Vec::new(),
            starters: ends.iter().map(|&(starter, _)| starter).collect(),
            returners: ends.iter().map(|&(_, returner)| returner).collect(),
            cont: stacked.clone().map(|atom| atom.head).find(holds_frames),
            is_mirrored,
            unpacked: Vec::new(),
            first_derived: machine.plain.as_ref().map_or(signature, |plain| &plain.signature).len(),
        };
        for rule in &program.rules {
            let transition = result.transition(rule, &program);
            let transition =
                transition.map_err(|reason| misshapen(signature, rule.declaration, reason))?;
            result.transitions.push(transition);
        }
        result.classify_foci()?;
        result.unpack();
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
            Some((id, [frame])) if Some(id) == self.cont => Atom::of(frame).ok_or(NO_STACK),
            _ => Atom::of(atom).ok_or(NO_STACK),
        });
        Ok((focus, frames.collect::<Result<_, _>>()?))
    }

    /// A frame as an atom of the state.
    pub fn frame_atom(&self, frame: Atom) -> Term {
        match self.cont.filter(|_| self.signature.modality(&frame.term()).is_none()) {
            Some(cont) => Term::constant(cont, [frame.term()]),
            None => frame.term(),
        }
    }

    /// How many different constructors a starter's rules ask for in some part of its inputs.
    pub fn selectivity(&self, starter: ConstId, part: impl Fn(&[Term]) -> Option<&Term>) -> usize {
        let own = self.transitions.iter().filter(|rule| rule.focus.head == starter);
        let roots = own.filter_map(|rule| Some(part(&rule.focus.arguments)?.as_constant()?.0));
        roots.collect::<IndexSet<_>>().len()
    }

    /// Turns atoms with the focus first into the machine's order, and back.
    pub fn oriented<T>(&self, mut atoms: Vec<T>) -> Vec<T> {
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
        let is_focus =
            |atom: &Atom| self.starters.contains(&atom.head) || self.returners.contains(&atom.head);
        for transition in &self.transitions {
            if transition.pushed.iter().chain(&transition.popped).any(is_focus) {
                return Err(misshapen(
                    &self.signature,
                    transition.rule,
                    "it has two computations side by side",
                ));
            }
        }
        Ok(())
    }
}
