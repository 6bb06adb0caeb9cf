//! The compilation scheme: the code that stands for each point, and for data that holds programs.
//!
//! The compiler as a judgment, the compiler that runs here, and the rules that build code at run
//! time all follow this one scheme. Each is a [`Coder`].

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::binding_times::{BindingTimes, Item, PointId};
use super::forms::{Form, Forms, Position};
use super::telescope;
use super::transition::Atom;
use super::vocabulary::Vocabulary;
use crate::lf::{Class, ConstId, Head, Shape, Term};
use crate::limits::deeper;

/// The instruction of a point.
#[derive(Clone)]
pub struct Opcode {
    pub constant: ConstId,
    /// Each is a slot in one of its forms.
    pub operands: Vec<(usize, Form)>,
}

pub struct Scheme {
    pub times: BindingTimes,
    pub forms: Forms,
    pub words: Vocabulary,
    /// For each point, [`Forms::template`].
    pub templates: Vec<Vec<Item>>,
    /// For each point, its instruction, unless that was dropped.
    pub opcodes: IndexMap<PointId, Opcode>,
    /// For each of [`Forms::readers`], its copy that works on code.
    pub readers: FxHashMap<ConstId, ConstId>,
}

impl Scheme {
    /// What follows the instruction of a point with these slots.
    pub fn unfold(&self, point: PointId, slots: &[Term]) -> Vec<Item> {
        let slots: Vec<_> = slots.iter().cloned().map(Some).collect();
        self.templates[point.0].iter().map(|item| item.substitute(&slots)).collect()
    }

    /// The whole code of a point: instructions, and the programs whose code stands between them.
    pub fn pieces(&self, point: PointId, slots: &[Term]) -> Vec<Item> {
        let (mut pieces, mut pending) = (Vec::new(), vec![Item::Point(point, slots.to_vec())]);
        while let Some(item) = pending.pop() {
            if let Item::Point(point, slots) = &item {
                pending.extend(self.unfold(*point, slots).into_iter().rev());
            }
            pieces.push(item);
        }
        pieces
    }

    /// The points whose instructions are built or matched at run time.
    pub fn pinned(&self) -> impl Iterator<Item = (PointId, &Opcode)> {
        let opcodes = self.opcodes.iter().map(|(&point, opcode)| (point, opcode));
        opcodes.filter(|&(point, _)| self.forms.is_pinned(point))
    }

    /// Whether code can occur in the arguments of this constant.
    pub fn may_hold_code(&self, id: ConstId) -> bool {
        let signature = &self.times.machine.signature;
        id.index() < signature.len()
            && match signature[id].class() {
                Class::Object(family) => self.forms.holders.contains(&family),
                _ => true,
            }
    }
}

/// Turns terms of the machine into terms of the virtual machine.
pub trait Coder<'a> {
    type Error;

    fn scheme(&self) -> &'a Scheme;

    /// The code of a program, ending in `ret`.
    fn code(&mut self, starter: ConstId, program: &Term) -> Result<Term, Self::Error>;

    /// Data that is a variable.
    fn variable(&mut self, variable: &Term) -> Term {
        variable.clone()
    }

    /// Data, an atom or a goal, with a block of code for each program that it keeps.
    fn data(&mut self, term: &Term) -> Result<Term, Self::Error> {
        let scheme = self.scheme();
        Ok(match term.shape() {
            Shape::App { head: Head::Var(_), spine } if spine.is_empty() => self.variable(term),
            Shape::App { head: Head::Const(id), spine } if scheme.may_hold_code(*id) => {
                let arguments = (0..spine.len()).map(|at| deeper(|| self.argument(*id, spine, at)));
                Term::constant(
                    *scheme.readers.get(id).unwrap_or(id),
                    arguments.collect::<Result<Vec<_>, _>>()?,
                )
            }
            Shape::App { head: head @ Head::Connective(_), spine } => {
                let family = spine.first().filter(|_| spine.len() == 3).and_then(telescope::family);
                let form =
                    family.map_or(Form::Data, |it| scheme.forms.sole(Position::Compared(it)));
                let parts = spine.iter().enumerate().map(|(at, part)| match form {
                    Form::Code(starter) if at > 0 => {
                        Ok(scheme.words.block(&spine[0], self.code(starter, part)?))
                    }
                    _ => self.data(part),
                });
                Term::app(*head, parts.collect::<Result<Vec<_>, _>>()?)
            }
            Shape::Pi { name, domain, body } => {
                term.rebound(name.clone(), self.data(domain)?, self.data(body)?)
            }
            _ => term.clone(),
        })
    }

    fn argument(&mut self, id: ConstId, spine: &[Term], at: usize) -> Result<Term, Self::Error> {
        let scheme = self.scheme();
        match scheme.forms.argument(id, at) {
            Form::Data => self.data(&spine[at]),
            Form::Code(starter) => {
                let ty =
                    telescope::argument_type(&scheme.times.machine.signature, id, &spine[..at]);
                Ok(scheme.words.block(&ty, self.code(starter, &spine[at])?))
            }
        }
    }

    /// The arguments of a focus or a frame that belong to the run.
    fn registers(&mut self, atom: &Atom) -> Result<Vec<Term>, Self::Error> {
        let positions = self.scheme().times.dynamic_positions(atom.head).into_iter();
        positions.map(|at| self.argument(atom.head, &atom.arguments, at)).collect()
    }

    /// The atoms that save what these frames hold of the run.
    fn saved<'f>(
        &mut self,
        frames: impl IntoIterator<Item = &'f Atom>,
    ) -> Result<Vec<Term>, Self::Error> {
        let saved = &self.scheme().words.saved;
        let holding =
            frames.into_iter().filter_map(|frame| Some((*saved.get(&frame.head)?, frame)));
        holding.map(|(id, frame)| Ok(Term::constant(id, self.registers(frame)?))).collect()
    }

    fn operand(&mut self, slot: &Term, form: Form) -> Result<Term, Self::Error> {
        match form {
            Form::Data => self.data(slot),
            Form::Code(starter) => self.code(starter, slot),
        }
    }

    /// The instruction of a point, if it has one, before `rest`.
    fn instruction(
        &mut self,
        point: PointId,
        slots: &[Term],
        rest: Term,
    ) -> Result<Term, Self::Error> {
        let scheme = self.scheme();
        let Some(opcode) = scheme.opcodes.get(&point) else { return Ok(rest) };
        let operands = opcode.operands.iter().map(|&(slot, form)| self.operand(&slots[slot], form));
        let instruction = Term::constant(opcode.constant, operands.collect::<Result<Vec<_>, _>>()?);
        Ok(scheme.words.then(instruction, rest))
    }
}
