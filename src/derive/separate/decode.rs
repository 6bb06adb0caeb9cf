//! Reads a state of the virtual machine back as a state of the machine.
//!
//! Code that the compiler made is found in its notes, and an instruction that a rule made is
//! pinned, so it shows its point. Values are read back exactly. Where optimisation has given two
//! stacks the same code, they behave alike, and either is the answer.

use rustc_hash::FxHashMap;

use super::binding_times::{PointId, Site};
use super::encode::{Notes, PlaceId};
use super::forms::Form;
use super::scheme::Scheme;
use super::transition::Atom;
use crate::lf::{ConstId, Term};
use crate::limits::{Budget, Limit, deeper};

/// A point with its slots.
type Standing = (PointId, Vec<Term>);

pub struct Decoder<'a> {
    scheme: &'a Scheme,
    notes: &'a Notes,
    budget: &'a Budget,
    /// By address. The state keeps the terms alive.
    data: FxHashMap<usize, Term>,
}

/// Why a state has no reading.
pub enum Unread {
    Limit(Limit),
    /// No run from a compiled state leads here.
    Foreign,
}

type Read<T> = Result<T, Unread>;

impl<'a> Decoder<'a> {
    pub fn new(scheme: &'a Scheme, notes: &'a Notes, budget: &'a Budget) -> Decoder<'a> {
        Decoder { scheme, notes, budget, data: FxHashMap::default() }
    }

    /// The machine's atoms for a focus and the stack below it.
    pub fn stack(&mut self, focus: &Term, stack: &[Term]) -> Read<Vec<Term>> {
        let Scheme { times, words, .. } = self.scheme;
        let (focus, mut frames) = self.focus(focus)?;
        let (mut atoms, mut stack) = (vec![focus], stack.iter());
        loop {
            for (point, slots) in frames {
                let frame = times.site(point).constant();
                let saved = words
                    .saved
                    .contains_key(&frame)
                    .then(|| stack.next().and_then(Term::as_constant));
                let (_, saved) = saved.unwrap_or(Some((frame, &[]))).ok_or(Unread::Foreign)?;
                atoms.push(times.machine.frame_atom(self.atom(frame, slots, saved)?));
            }
            frames = match stack.next().map(Term::as_constant) {
                None => return Ok(atoms),
                Some(Some((id, [code]))) if id == words.back => self.pending(code)?,
                Some(_) => return Err(Unread::Foreign),
            };
        }
    }

    /// The machine's focus, and the frames that the rest of the code stands for.
    fn focus(&mut self, focus: &Term) -> Read<(Term, Vec<Standing>)> {
        let Scheme { times, words, .. } = self.scheme;
        let (id, arguments) = focus.as_constant().ok_or(Unread::Foreign)?;
        let (code, mut registers) = arguments.split_first().ok_or(Unread::Foreign)?;
        let (mut id, mut standing) = (id, self.current(code)?);
        if let Some((starter, _)) = words.calls.iter().find(|(_, call)| **call == id) {
            standing.extend(self.pending(&registers[0])?);
            (id, registers) = (words.foci[starter], &registers[1..]);
        }
        let focus = match standing.first().map(|(point, _)| times.site(*point)) {
            Some(Site::Syntax { starter, constructor }) => {
                let program = Term::constant(constructor, standing.remove(0).1);
                self.atom(starter, vec![program], registers)?
            }
            Some(Site::Call(starter)) => self.atom(starter, standing.remove(0).1, registers)?,
            Some(Site::Frame(_)) | None => {
                let returner = times.machine.returners.iter().find(|&it| words.foci[it] == id);
                self.atom(*returner.ok_or(Unread::Foreign)?, Vec::new(), registers)?
            }
        };
        Ok((times.machine.repack(focus).term(), standing))
    }

    /// A focus or a frame from its static arguments and its dynamic ones.
    fn atom(&mut self, id: ConstId, mut arguments: Vec<Term>, dynamic: &[Term]) -> Read<Atom> {
        let positions = self.scheme.times.dynamic_positions(id);
        if positions.len() != dynamic.len() {
            return Err(Unread::Foreign);
        }
        for (at, value) in positions.into_iter().zip(dynamic) {
            arguments.insert(at, self.argument(id, at, value)?);
        }
        Ok(Atom { head: id, arguments })
    }

    fn current(&mut self, code: &Term) -> Read<Vec<Standing>> {
        self.standing(code, false)
    }

    fn pending(&mut self, code: &Term) -> Read<Vec<Standing>> {
        self.standing(code, true)
    }

    /// The points that some code stands for. If it `is_pending`, they are all frames.
    fn standing(&mut self, code: &Term, mut is_pending: bool) -> Read<Vec<Standing>> {
        let (mut standing, mut code) = (Vec::new(), code);
        while let Some((instruction, rest)) = self.scheme.words.first(code) {
            self.budget.tick().map_err(Unread::Limit)?;
            let as_frames = self.notes.pending.get(code).copied().filter(|_| is_pending);
            if let Some(place) =
                as_frames.or_else(|| self.notes.current.get(code).map(|&it| Some(it)))
            {
                standing.extend(self.noted(place));
                break;
            }
            standing.push(self.pinned(instruction)?);
            (code, is_pending) = (rest, true);
        }
        Ok(standing)
    }

    fn noted(&self, place: Option<PlaceId>) -> Vec<Standing> {
        let place_at = |place: Option<PlaceId>| place.map(|place| &self.notes.places[place]);
        let chain = std::iter::successors(place_at(place), |place| place_at(place.below));
        chain.map(|place| (place.point, place.slots.clone())).collect()
    }

    fn pinned(&mut self, instruction: &Term) -> Read<Standing> {
        let (id, operands) = instruction.as_constant().ok_or(Unread::Foreign)?;
        let (point, opcode) =
            self.scheme.pinned().find(|(_, it)| it.constant == id).ok_or(Unread::Foreign)?;
        let mut slots = Vec::new();
        for (&(slot, form), operand) in opcode.operands.iter().zip(operands) {
            if slot == slots.len() {
                slots.push(match form {
                    Form::Data => self.data(operand)?,
                    Form::Code(_) => self.program(operand)?,
                });
            }
        }
        Ok((point, slots))
    }

    fn program(&mut self, code: &Term) -> Read<Term> {
        if let Some(program) = self.notes.programs.get(code) {
            return Ok(program.clone());
        }
        let (instruction, _) = self.scheme.words.first(code).ok_or(Unread::Foreign)?;
        let (point, slots) = deeper(|| self.pinned(instruction))?;
        Ok(Term::constant(self.scheme.times.site(point).constant(), slots))
    }

    fn argument(&mut self, id: ConstId, at: usize, value: &Term) -> Read<Term> {
        self.budget.tick().map_err(Unread::Limit)?;
        if let Some(known) = self.data.get(&value.address()) {
            return Ok(known.clone());
        }
        let read = match (self.scheme.forms.argument(id, at), self.scheme.words.unblock(value)) {
            (Form::Code(_), Some(code)) => self.program(code)?,
            _ => deeper(|| self.data(value))?,
        };
        if value.is_worth_remembering() && self.scheme.words.unblock(value).is_none() {
            self.data.insert(value.address(), read.clone());
        }
        Ok(read)
    }

    /// Data or an unordered atom, with the program for each block.
    pub fn data(&mut self, term: &Term) -> Read<Term> {
        let Some((id, arguments)) =
            term.as_constant().filter(|(id, _)| self.scheme.may_hold_code(*id))
        else {
            return Ok(term.clone());
        };
        let read = arguments.iter().enumerate().map(|(at, value)| self.argument(id, at, value));
        Ok(Term::constant(id, read.collect::<Read<Vec<_>>>()?))
    }
}
