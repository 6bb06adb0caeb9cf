//! Stands for `native` in a build without Cranelift. No code is made, so the interpreter runs.

use super::interpret::Interpreter;
use super::machine::Machine;
use super::plan::Plan;

pub enum Native {}

impl Native {
    pub fn compile(_: &Plan, _: &Interpreter) -> Option<Native> {
        None
    }

    pub fn run(&self, _: &Plan, _: &mut Machine, _: u64) -> u64 {
        match *self {}
    }

    pub fn may_lack_room(&self, _: &Machine) -> bool {
        match *self {}
    }
}
