//! The compiled engine. It runs the stretches of a trace on which exactly one step applies.

use super::State;
use crate::limits::{Budget, Limit};
use crate::rules::{Goal, Program};

/// Why [`Engine::run`] came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It took all the steps that were asked for.
    Fuel,
    /// The state may match the goal, or it cannot be shown that exactly one step applies.
    Doubt,
    Limit(Limit),
}

pub struct Engine {
    state: State,
}

impl Engine {
    /// Compiles a program. A run never steps out of a state that matches `goal`. `None` if the
    /// rules have no form that this engine runs. `example` is a state like those it will be given.
    pub fn new(_program: &Program, _goal: Option<&Goal>, _example: &State) -> Option<Engine> {
        None
    }

    /// Makes `state` the current one, in time linear in its size. False if this engine cannot run it.
    pub fn load(&mut self, state: &State) -> bool {
        self.state = state.clone();
        true
    }

    /// Takes up to `fuel` steps, and says how many. Each was the only one that applied.
    pub fn run(&mut self, _fuel: u64, _budget: &Budget) -> (u64, Stop) {
        (0, Stop::Doubt)
    }

    /// The current state, in time linear in [`Engine::size`]. The run can go on afterwards.
    pub fn state(&mut self) -> State {
        self.state.clone()
    }

    /// About how many atoms and term nodes the current state holds.
    pub fn size(&mut self) -> usize {
        0
    }

    /// A hash of a bounded part of the state, in about a microsecond. Once a run is in a cycle, its
    /// fingerprints repeat with it. Different states may share one.
    pub fn fingerprint(&mut self) -> u64 {
        0
    }
}
