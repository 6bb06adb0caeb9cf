//! Pass separation: splits a machine into a compiler, which looks only at the program, and a
//! virtual machine, which runs instructions (Hannan; Diehl).
//!
//! The stages, in order: [`transition`] reads the rules as a stack machine, [`binding_times`] finds
//! the program in them, [`forms`] finds where code is kept, [`draft`] writes each instruction's
//! rules, [`optimise`] merges and drops instructions, and [`instructions`] and [`judgment`] declare
//! the result. [`encode`] and [`decode`] carry states to the virtual machine and back.

mod binding_times;
mod compiler;
mod decode;
mod draft;
mod encode;
mod flow;
mod forms;
mod instructions;
mod judgment;
mod listing;
mod optimise;
mod scheme;
mod telescope;
mod transition;
mod vocabulary;

use std::sync::Arc;

use self::binding_times::{BindingTimes, Reach};
use self::compiler::Compiler;
use self::forms::Forms;
use self::judgment::Judgments;
use self::scheme::Scheme;
use self::transition::StackMachine;
use self::vocabulary::Vocabulary;
use super::{Machine, Options};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Signature;

/// A compiler and its virtual machine.
pub struct Separated {
    /// The virtual machine. Its translation compiles states and reads them back.
    pub machine: Machine,
    compiler: Arc<Compiler>,
    judgments: Judgments,
}

/// The virtual machine of a machine.
pub fn separate(
    machine: Machine,
    _source: &Signature,
    _options: &Options,
) -> Result<Machine, Halt> {
    Ok(Separated::new(machine)?.machine)
}

impl Separated {
    pub fn new(machine: Machine) -> Result<Separated, Halt> {
        let ends: Vec<_> = machine.entries.iter().map(|entry| (entry.eval, entry.retn)).collect();
        // A judgment that cannot be compiled for its operand can still take it as data.
        let (times, forms) = analyse(&machine, &ends, Reach::Wide)
            .or_else(|_| analyse(&machine, &ends, Reach::Narrow))?;
        let mut signature = machine.signature.clone();
        let words = Vocabulary::declare(&mut signature, &times)?;
        let templates = times.point_ids().map(|point| forms.template(&times, point)).collect();
        let opcodes = vec![None; times.points.len()];
        let mut scheme = Scheme { times, forms, words, templates, opcodes };
        let rules = instructions::declare_all(&mut signature, &mut scheme)?;
        let judgments = Judgments::declare(&mut signature, &scheme);
        let compiler = Arc::new(Compiler::new(scheme, machine.translation.clone()));
        let translation = Some(compiler.clone() as _);
        let machine = Machine { signature, rules, translation, ..machine };
        Ok(Separated { machine, compiler, judgments })
    }
}

fn analyse(
    machine: &Machine,
    ends: &[(crate::lf::ConstId, crate::lf::ConstId)],
    reach: Reach,
) -> Result<(BindingTimes, Forms), Diagnostic> {
    let times = BindingTimes::analyse(StackMachine::read(machine, ends)?, reach)?;
    let forms = Forms::analyse(&times)?;
    Ok((times, forms))
}
