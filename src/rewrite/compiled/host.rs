//! What can be done to a state between slices of a run, without taking it back.

use super::Engine;
use super::convert::{Encoder, leaf};
use super::machine::Machine;
use super::plan::Purpose;
use super::store::View;
use crate::lf::{ConstId, Head, Role, Term};

impl Engine {
    /// The words of the ordered atoms.
    pub fn depth(&self) -> usize {
        self.machine.stacks.iter().map(|stack| stack.height).sum()
    }

    /// At least the words that the state takes, in constant time.
    pub fn words(&self) -> usize {
        self.machine.heap.top + self.machine.roots()
    }

    /// Of an isolated thread's cells, lets only those with lower names outlive their last use.
    pub fn keep_cells(&mut self, below: u32) {
        let Machine { kept, heap, .. } = &mut self.machine;
        kept.retain(|&cell| heap.name(cell) < below);
    }

    /// Whether the token in focus is a request to the host.
    pub fn is_at_request(&self) -> bool {
        let is_request = |id: ConstId| self.plan.program.signature[id].role == Some(Role::Request);
        self.is_at(|it| matches!(it, Purpose::Token { predicate, .. } if is_request(*predicate)))
    }

    /// What the token in focus asks for, after [`super::Stop::Request`].
    pub fn request(&self) -> Option<Term> {
        leaf(&self.machine.heap, *self.machine.registers.first()?)
    }

    /// Puts a token in the place of the one in focus. That counts as a step for the other tokens.
    pub fn reply(&mut self, token: &Term) -> bool {
        self.focus.steps += 1;
        self.plan.layout.is_token(token)
            && self.machine.load_token(&mut self.plan, &mut Encoder::default(), token).is_some()
    }

    /// Puts an unordered atom with one literal in the place of another of its predicate, and gives
    /// the literal of that one.
    pub fn exchange(&mut self, atom: &Term) -> Option<Term> {
        let Engine { plan, machine, .. } = self;
        let tag = plan.symbols.head(Head::Const(atom.predicate()?), 1);
        let place = machine.store.places.iter().position(|held| held.tag() == tag)?;
        let old = leaf(&machine.heap, machine.heap.field(machine.store.places[place], 0))?;
        let new = Encoder::default().encode(atom, &mut plan.symbols, &mut machine.heap)?;
        machine.store.replace(View { symbols: &plan.symbols, heap: &machine.heap }, place, new);
        Some(old)
    }
}
