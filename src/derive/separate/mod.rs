//! Pass separation: splits a machine into a compiler, which looks only at the program, and a
//! virtual machine, which runs instructions (Hannan; Diehl).
//!
//! The stages, in order: [`transition`] reads the rules as a stack machine, [`binding_times`] finds
//! the program in them, [`forms`] finds where code is kept, [`draft`] writes each instruction's
//! rules, [`optimise`] merges and drops instructions, and [`instructions`] and [`judgment`] declare
//! the result. [`encode`] and [`decode`] carry states to the virtual machine and back.

mod binders;
mod binding_times;
mod compiler;
mod decode;
mod draft;
mod encode;
mod flow;
mod forms;
mod instructions;
mod joining;
mod judgment;
mod listing;
mod optimise;
mod roles;
mod scheme;
mod telescope;
mod transition;
mod unpacking;
mod vocabulary;

use std::sync::Arc;

use self::binding_times::{BindingTimes, Reach};
use self::compiler::Compiler;
use self::forms::Forms;
use self::judgment::Judgments;
pub use self::roles::Role;
use self::scheme::Scheme;
use self::transition::StackMachine;
use self::vocabulary::Vocabulary;
use super::effects::is_inlined;
use super::environments::{self, Encoding};
use super::{Machine, Options, compress};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Signature};
use crate::limits::checkpoint;

/// A compiler and its virtual machine.
pub struct Separated {
    /// The virtual machine. Its translation compiles states and reads them back.
    pub machine: Machine,
    /// Set if binders were turned into environments first.
    pub encoding: Option<Arc<Encoding>>,
    compiler: Arc<Compiler>,
    judgments: Judgments,
}

/// The virtual machine of a machine.
pub fn separate(machine: Machine, source: &Signature, options: &Options) -> Result<Machine, Halt> {
    Ok(Separated::new(machine, source, options)?.machine)
}

impl Separated {
    /// Starts again from the plain machine, since binders must go before anything is compressed.
    pub fn new(machine: Machine, source: &Signature, options: &Options) -> Result<Separated, Halt> {
        let plain = machine.plain.clone().unwrap_or_else(|| Arc::new(machine));
        let joined = joining::with_evaluators(&plain, source);
        let separated =
            joined.and_then(|joined| Separated::of_plain(Arc::new(joined), source, options).ok());
        separated.map_or_else(|| Separated::of_plain(plain, source, options), Ok)
    }

    fn of_plain(
        plain: Arc<Machine>,
        source: &Signature,
        options: &Options,
    ) -> Result<Separated, Halt> {
        let (mut machine, encoding) = environments::encoded(Machine::clone(&plain))?;
        if options.compress {
            machine = compress::compress(machine, source, options)?;
        }
        let actual = |id| encoding.as_ref().map_or(id, |encoding| encoding.counterpart(id));
        let called = machine.entries.iter().filter(|it| !is_inlined(&machine.signature, it));
        let ends = Vec::from_iter(called.map(|it| (actual(it.eval), actual(it.retn))));
        // A judgment that cannot be compiled for its operand can still take it as data.
        let (times, forms) = analyse(&machine, &ends, Reach::Wide)
            .or_else(|_| analyse(&machine, &ends, Reach::Narrow))?;
        checkpoint()?;
        let mut signature = times.machine.signature.clone();
        let words = Vocabulary::declare(&mut signature, &times)?;
        let templates = times.point_ids().map(|point| forms.template(&times, point)).collect();
        let (opcodes, readers) = Default::default();
        let mut scheme = Scheme { times, forms, words, templates, opcodes, readers };
        let rules = instructions::declare_all(&mut signature, &mut scheme)?;
        checkpoint()?;
        let notes = instructions::declare_reading_clauses(&mut signature, &scheme);
        let judgments = Judgments::declare(&mut signature, &scheme);
        let compiler = Arc::new(Compiler::new(scheme, notes, machine.translation.clone()));
        let (translation, plain) = (Some(compiler.clone() as _), Some(plain));
        let machine = Machine { signature, rules, translation, plain, ..machine };
        Ok(Separated { machine, encoding, compiler, judgments })
    }
}

fn analyse(
    machine: &Machine,
    ends: &[(ConstId, ConstId)],
    reach: Reach,
) -> Result<(BindingTimes, Forms), Diagnostic> {
    let times = BindingTimes::analyse(StackMachine::read(machine, ends)?, reach)?;
    let forms = Forms::analyse(&times)?;
    Ok((times, forms))
}
