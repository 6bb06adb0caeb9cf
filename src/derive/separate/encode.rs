//! Compiles ground states, and keeps the notes by which their code is read back as source.
//!
//! It makes the same code as the `compile` judgment. The notes are a debugger's line table: the
//! virtual machine never sees them.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::binding_times::{Item, PointId, Site};
use super::scheme::{Coder, Scheme};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Modality, Term, print};
use crate::limits::{Budget, deeper};

/// A position in [`Notes::places`].
pub type PlaceId = usize;

/// A point with its slots, above the frames that are still to come in the same code.
pub struct CodePosition {
    pub point: PointId,
    pub slots: Vec<Term>,
    pub below: Option<PlaceId>,
}

#[derive(Default)]
pub struct Notes {
    pub places: Vec<CodePosition>,
    /// Where the machine stands when this code is about to run.
    pub current: FxHashMap<Term, PlaceId>,
    /// The frames that this code stands for when a call is to return to it.
    pub pending: FxHashMap<Term, Option<PlaceId>>,
    /// The program of each block, by its code.
    pub programs: IndexMap<Term, Term>,
    blocks: FxHashMap<(ConstId, Term), Term>,
}

pub struct Encoder<'a> {
    pub scheme: &'a Scheme,
    pub notes: &'a mut Notes,
    pub budget: &'a Budget,
}

impl Encoder<'_> {
    pub fn state(&mut self, atoms: &[Term]) -> Result<Vec<Term>, Halt> {
        let Scheme { times, words, .. } = self.scheme;
        let is_ordered =
            |atom: &Term| times.machine.signature.modality(atom) == Some(Modality::Ordered);
        let (ordered, unordered): (Vec<Term>, Vec<Term>) =
            atoms.iter().cloned().partition(is_ordered);
        let split = times
            .machine
            .split(&ordered)
            .ok()
            .filter(|(focus, _)| words.foci.contains_key(&focus.head));
        let Some((items, focus, frames)) =
            split.and_then(|(focus, frames)| Some((times.items(&focus, &frames)?, focus, frames)))
        else {
            let error = Diagnostic::new("this start state cannot be compiled");
            return Err(error
                .help("start from one `eval`, alone or with the machine's frames")
                .into());
        };
        let code = self.sequence(&items, words.ret(), None)?;
        let mut stack = vec![words.focus(focus.head, code, self.registers(&focus)?)];
        stack.extend(self.saved(&frames)?);
        let mut state = times.machine.oriented(stack);
        for atom in &unordered {
            state.push(self.data(atom)?);
        }
        Ok(state)
    }

    fn sequence(
        &mut self,
        items: &[Item],
        mut code: Term,
        mut below: Option<PlaceId>,
    ) -> Result<Term, Halt> {
        let mut awaits_call = true;
        for item in items.iter().rev() {
            let (point, slots) = match item {
                Item::Point(point, slots) => (*point, slots.as_slice()),
                Item::Run(starter, program) => self.root(*starter, program)?,
            };
            let place = self.notes.places.len();
            self.notes.places.push(CodePosition { point, slots: slots.to_vec(), below });
            code = deeper(|| self.place(place, code))?;
            awaits_call = matches!(self.scheme.times.site(point), Site::Frame(_));
            if awaits_call {
                below = Some(place);
            }
        }
        if awaits_call {
            self.notes.pending.insert(code.clone(), below);
        }
        Ok(code)
    }

    fn place(&mut self, place: PlaceId, rest: Term) -> Result<Term, Halt> {
        self.budget.tick()?;
        let CodePosition { point, ref slots, below } = self.notes.places[place];
        let slots = slots.clone();
        let rest = self.sequence(&self.scheme.unfold(point, &slots), rest, below)?;
        let code = self.instruction(point, &slots, rest)?;
        if !self.scheme.opcodes.contains_key(&point) {
            return Ok(code);
        }
        // Code that was made before is shared, so that comparing what is put before it stays cheap.
        Ok(self.notes.current.entry(code).insert_entry(place).key().clone())
    }

    fn root<'t>(
        &self,
        starter: ConstId,
        program: &'t Term,
    ) -> Result<(PointId, &'t [Term]), Diagnostic> {
        self.scheme.times.root(starter, program).ok_or_else(|| {
            let program = match program.as_constant() {
                Some((id, _)) if id.index() >= self.scheme.times.machine.signature.len() => {
                    "code".to_owned()
                }
                _ => print::show(&self.scheme.times.machine.signature, program),
            };
            Diagnostic::new(format!("`{program}` is no program that the compiler knows"))
        })
    }
}

impl<'a> Coder<'a> for Encoder<'a> {
    type Error = Halt;

    fn scheme(&self) -> &'a Scheme {
        self.scheme
    }

    fn code(&mut self, starter: ConstId, program: &Term) -> Result<Term, Halt> {
        let key = (starter, program.clone());
        if let Some(code) = self.notes.blocks.get(&key) {
            return Ok(code.clone());
        }
        let code =
            self.sequence(&[Item::Run(starter, program.clone())], self.scheme.words.ret(), None)?;
        self.notes.blocks.insert(key, code.clone());
        self.notes.programs.insert(code.clone(), program.clone());
        Ok(code)
    }
}
