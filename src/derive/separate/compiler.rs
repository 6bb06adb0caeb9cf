//! The compiler as a [`Translation`], after that of the machine which was separated.

use std::sync::{Arc, PoisonError, RwLock};

use super::binding_times::{PointId, Site};
use super::decode::{Decoder, Unread};
use super::encode::{Encoder, Notes};
use super::scheme::Scheme;
use super::telescope;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Term};
use crate::limits::Budget;
use crate::rules::{Goal, GoalItem, Translation, Variables};

pub struct Compiler {
    pub scheme: Scheme,
    /// They only grow, and each entry stays true, so a panic cannot spoil them.
    notes: RwLock<Notes>,
    earlier: Option<Arc<dyn Translation>>,
}

impl Compiler {
    pub fn new(scheme: Scheme, notes: Notes, earlier: Option<Arc<dyn Translation>>) -> Compiler {
        Compiler { scheme, notes: RwLock::new(notes), earlier }
    }

    /// Each block that was compiled so far, with its program.
    pub fn blocks(&self) -> Vec<[Term; 2]> {
        let notes = self.notes.read().unwrap_or_else(PoisonError::into_inner);
        notes.programs.iter().map(|(code, program)| [code.clone(), program.clone()]).collect()
    }

    /// The returner that a goal asks for, if it asks for an ending: the returner stands alone, or
    /// else on a frame that does not take it, whose point is given too.
    fn awaited(&self, goal: &Goal) -> Option<(ConstId, Option<PointId>)> {
        let times = &self.scheme.times;
        let earlier = self.earlier.as_ref().map(|earlier| earlier.outline(goal));
        let atoms = earlier.as_ref().unwrap_or(goal).ordered.iter().map(|item| match item {
            GoalItem::Atom(atom) => Some(atom.clone()),
            GoalItem::Any => None,
        });
        let (focus, frames) = times.machine.split(&atoms.collect::<Option<Vec<_>>>()?).ok()?;
        let top = match frames.first() {
            Some(frame) => Some(times.point(Site::Frame(frame.head))?),
            None => None,
        };
        let is_taken =
            top.iter().flat_map(|&it| times.transitions(it)).any(|it| it.focus.head == focus.head);
        (times.machine.returners.contains(&focus.head) && !is_taken).then_some((focus.head, top))
    }

    /// A pattern for the code of every state whose top frame has this point.
    fn code_of_frame(&self, point: PointId, variables: &mut Variables) -> Term {
        let Scheme { times, forms, words, opcodes, .. } = &self.scheme;
        let rest = variables.add("K".into(), words.code_type());
        let rest = variables.term(rest);
        let Some(opcode) = opcodes.get(&point).filter(|_| forms.built(times, point) == point)
        else {
            return rest;
        };
        // Patterns are matched with their types erased, so any type will do for an operand.
        let operands = Vec::from_iter(
            opcode.operands.iter().map(|_| variables.add("X".into(), words.code_type())),
        );
        words.then(Term::constant(opcode.constant, variables.terms(&operands)), rest)
    }

    /// Whether an atom is a focus or a part of the stack.
    pub fn is_own(&self, atom: &Term) -> bool {
        atom.as_constant()
            .is_some_and(|(id, _)| id.index() >= self.scheme.times.machine.signature.len())
    }

    fn read_back(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Unread> {
        let notes = self.notes.read().unwrap_or_else(PoisonError::into_inner);
        let mut decoder = Decoder::new(&self.scheme, &notes, budget);
        let machine = &self.scheme.times.machine;
        let (ordered, unordered): (Vec<Term>, Vec<Term>) =
            atoms.iter().cloned().partition(|atom| self.is_own(atom));
        let ordered = machine.oriented(ordered);
        let (focus, stack) = ordered.split_first().ok_or(Unread::Foreign)?;
        let mut state = machine.oriented(decoder.stack(focus, stack)?);
        for atom in &unordered {
            state.push(decoder.data(atom)?);
        }
        Ok(state)
    }
}

impl Translation for Compiler {
    fn encode(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Halt> {
        let earlier = self.earlier.as_ref().map(|it| it.encode(atoms, budget)).transpose()?;
        let mut notes = self.notes.write().unwrap_or_else(PoisonError::into_inner);
        Encoder { scheme: &self.scheme, notes: &mut notes, budget }
            .state(earlier.as_deref().unwrap_or(atoms))
    }

    fn decode(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Halt> {
        match (self.read_back(atoms, budget), &self.earlier) {
            (Ok(atoms), Some(earlier)) => earlier.decode(&atoms, budget),
            (Ok(atoms), None) => Ok(atoms),
            (Err(Unread::Limit(limit)), _) => Err(limit.into()),
            // Such as a part of a state, or one with symbols in it: it is shown as it is.
            (Err(Unread::Foreign), _) => Ok(atoms.to_vec()),
        }
    }

    fn outline(&self, goal: &Goal) -> Goal {
        let Scheme { times, words, .. } = &self.scheme;
        let mut variables = Variables::default();
        let Some((returner, top)) = self.awaited(goal) else {
            return Goal { variables, ordered: vec![GoalItem::Any], unordered: Vec::new() };
        };
        let (results, _) = telescope::open(&times.machine.signature, returner, &mut variables);
        let code = top.map_or(words.ret(), |point| self.code_of_frame(point, &mut variables));
        let focus = GoalItem::Atom(words.focus(returner, code, variables.terms(&results)));
        let ordered = [focus].into_iter().chain(top.map(|_| GoalItem::Any)).collect();
        Goal { variables, ordered: times.machine.oriented(ordered), unordered: Vec::new() }
    }

    fn admits(&self, goal: &Goal) -> Result<(), Diagnostic> {
        self.earlier.iter().try_for_each(|earlier| earlier.admits(goal))?;
        self.awaited(goal).map(drop).ok_or_else(|| {
            Diagnostic::new("compiled code skips states, so its goal must be a final result")
                .help("ask for `retn V` alone, or leave out `--via compiler`")
        })
    }
}
