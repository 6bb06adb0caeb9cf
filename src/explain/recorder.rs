//! The tree of calls that a run makes, read off its states.
//!
//! Invariant: a call that is made above `n` frames is answered by the next `retn` above `n` frames.
//! That one result answers a tail call and its caller together.

use super::derivation::{self, Derivation};
use crate::derive::Machine;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Term;
use crate::limits::Budget;
use crate::rewrite::State;

/// How the recorded run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It returned, or was stopped on its way.
    Stops,
    /// No rule applies to its last state.
    Stuck,
    /// Its last `period` steps are one turn of a loop.
    Loops { period: u64 },
}

pub struct Call {
    pub atom: Term,
    pub result: Option<Term>,
    /// Positions of the calls that it made, which are all later than its own.
    pub callees: Vec<usize>,
    frames: usize,
    step: u64,
}

/// Watches a run of a machine that was derived with the default options.
pub struct Recorder<'a> {
    machine: &'a Machine,
    calls: Vec<Call>,
    /// The calls that have no result yet, outermost first.
    open: Vec<usize>,
    states: u64,
    is_foreign: bool,
}

impl<'a> Recorder<'a> {
    pub fn new(machine: &'a Machine) -> Recorder<'a> {
        Recorder { machine, calls: Vec::new(), open: Vec::new(), states: 0, is_foreign: false }
    }

    /// Takes each state of the run in turn, from the first, in constant time.
    pub fn observe(&mut self, state: &State) {
        let (step, frames) = (self.states, state.ordered.len().saturating_sub(1));
        self.states += 1;
        let begins_well = if step == 0 { frames == 0 } else { !self.open.is_empty() };
        let is_plain = begins_well && state.size() == state.ordered.len() && !self.is_foreign;
        match state.ordered.front().filter(|_| is_plain) {
            Some(atom) if self.machine.entries.of_call(atom).is_some() => {
                let position = self.calls.len();
                if let Some(&caller) = self.open.last() {
                    self.calls[caller].callees.push(position);
                }
                self.open.push(position);
                let (atom, callees) = (atom.clone(), Vec::new());
                self.calls.push(Call { atom, result: None, callees, frames, step });
            }
            Some(atom) if step > 0 => {
                while let Some(call) = self.open.pop_if(|call| self.calls[*call].frames >= frames) {
                    self.calls[call].result = Some(atom.clone());
                }
            }
            _ => self.is_foreign = true,
        }
    }

    /// It is an error if the run did not start from one `eval` atom, or used a rule written by hand.
    pub fn finish(self, ending: Ending, budget: &Budget) -> Result<Derivation, Halt> {
        if self.is_foreign || self.calls.is_empty() {
            return Err(no_derivation().into());
        }
        let circle = match ending {
            Ending::Loops { period } => self.circle(period),
            _ => Vec::new(),
        };
        derivation::build(self.machine, &self.calls, ending == Ending::Stuck, &circle, budget)
    }

    /// An open call, and one within it that repeats it: the same call, or the same a turn later.
    fn circle(&self, period: u64) -> Vec<usize> {
        let mut seen = rustc_hash::FxHashMap::default();
        let mut open = self.open.iter().copied();
        let repeat =
            open.find_map(|call| Some(vec![seen.insert(&self.calls[call].atom, call)?, call]));
        let a_turn_apart = || {
            self.open.iter().rev().find_map(|&call| {
                let earlier = self.calls[call].step.checked_sub(period)?;
                let found = self.open.binary_search_by_key(&earlier, |&it| self.calls[it].step);
                Some(vec![self.open[found.ok()?], call])
            })
        };
        // A turn may begin inside a call that it finishes. Its last open call is then the repeat.
        repeat.or_else(a_turn_apart).unwrap_or_else(|| Vec::from_iter(self.open.last().copied()))
    }
}

pub fn no_derivation() -> Diagnostic {
    Diagnostic::new("this run stands for no big-step derivation").help(
        "a derivation needs a run from one `eval` atom, by rules that were derived from a judgment \
         with no effects",
    )
}
