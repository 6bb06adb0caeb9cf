//! From big-step rules to machines. Each pass takes well-typed rules to well-typed rules.

mod calls;
pub mod compress;
mod entry;
pub mod environments;
pub mod separate;
pub mod sls;

use std::sync::Arc;

pub use calls::choose;
pub use entry::{Entry, Request, declare, declare_cont, frame_type};

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Signature};
use crate::rules::{Program, Translation};

/// How far the derivation goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Big-step rules, with those that begin alike merged.
    Factored,
    /// Ordered rules that leave a nested rule for each result they await.
    Nested,
    /// Flat ordered rules over frames: a substructural operational semantics.
    #[default]
    Ssos,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub stage: Stage,
    pub environments: bool,
    pub compress: bool,
    pub destinations: bool,
    pub parallel: bool,
    /// Split the machine into a compiler and a virtual machine.
    pub separate: bool,
}

#[derive(Clone)]
pub struct Machine {
    /// An extension of the source signature, in which queries are read and answers printed.
    /// A derived rule may take the name of the clause that it comes from.
    pub signature: Signature,
    /// Every judgment of the machine, those that joined by mutual recursion too.
    pub entries: Vec<Entry>,
    /// The rewriting rules to run, those written by hand too.
    pub rules: Vec<ConstId>,
    pub frames: Vec<ConstId>,
    /// Groups of source rules that can apply to the same state. Empty if the machine is deterministic.
    pub overlaps: Vec<Vec<ConstId>>,
    /// Set if the rules run on states in another form than the user's.
    pub translation: Option<Arc<dyn Translation>>,
}

impl Machine {
    /// The flat rules that the engines run.
    pub fn program(&self) -> Program {
        let mut program = Program::empty(&self.signature);
        self.rules.iter().for_each(|&rule| program.add_rule(rule));
        program
    }

    /// The declarations of a self-contained file for the machine, in order: all but the judgments,
    /// clauses and rules that it replaces and does not need.
    pub fn listing(&self) -> Vec<ConstId> {
        self.signature.iter().map(|(id, _)| id).collect()
    }
}

/// Derives the machine of the entries. With none, it is the rules that were written by hand.
pub fn machine(source: &Signature, entries: &[Entry], options: &Options) -> Result<Machine, Halt> {
    let mut machine = operationalize(source, entries, options)?;
    if options.environments {
        machine = environments::introduce(machine, source, options)?;
    }
    if options.compress {
        machine = compress::compress(machine, source, options)?;
    }
    if options.separate {
        machine = separate::separate(machine, source, options)?;
    }
    Ok(machine)
}

fn operationalize(source: &Signature, entries: &[Entry], _: &Options) -> Result<Machine, Halt> {
    if !entries.is_empty() {
        return Err(Diagnostic::new("machines cannot be derived").into());
    }
    let is_rule = |id: &ConstId| source[*id].class() == crate::lf::Class::Rule;
    Ok(Machine {
        signature: source.clone(),
        entries: Vec::new(),
        rules: source.iter().map(|(id, _)| id).filter(is_rule).collect(),
        frames: Vec::new(),
        overlaps: Vec::new(),
        translation: None,
    })
}
