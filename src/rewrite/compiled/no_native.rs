//! Stands for `native` in a build without Cranelift. No code is made, so the interpreter runs.

use super::interpret::Interpreter;
use super::machine::Machine;
use super::plan::Plan;
use super::specialise::residual::Residual;
use super::word::Word;

pub const REGISTERS: usize = 0;

pub struct Exit {
    pub entry: usize,
    pub registers: [Word; REGISTERS],
    pub steps: u64,
    pub is_spent: bool,
}

pub enum Native {}

impl Native {
    pub fn compile(_: &Plan, _: &Interpreter) -> Option<Native> {
        None
    }

    pub fn run(&self, _: &Plan, _: &mut Machine, _: u64) -> (u64, bool) {
        match *self {}
    }

    pub fn specialised(_: &Plan, _: &Interpreter, _: &Residual) -> Option<Native> {
        None
    }

    pub fn resume(&self, _: &Plan, _: &mut Machine, _: usize, _: &[Word], _: u64) -> Exit {
        match *self {}
    }

    pub fn may_lack_room(&self, _: &Machine) -> bool {
        match *self {}
    }
}
