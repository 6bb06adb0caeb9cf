//! Replaces binders and substitution by de Bruijn indices, environments and closures, after
//! Hannan and Miller.
//!
//! The pass works on flat rules, so it serves derived and hand-written ones alike, and it follows
//! side conditions into their judgments. How each argument is held is found by translating until
//! the [`layout`] is stable.
//!
//! Invariant: every state reads back as a state of the machine that substitutes. A step reads back
//! as one step of that machine, but for looking up a variable, which is no step or else the steps
//! by which a value evaluates to itself.

mod bridge;
mod building;
mod decoding;
mod draft;
mod encoding;
mod judgments;
mod layout;
mod lookup;
mod matching;
mod names;
mod pass;
mod premises;
mod sorts;
mod source;
mod vocabulary;

use std::sync::Arc;

pub use self::bridge::{Bridge, Crossing};
pub use self::decoding::Meaning;
pub use self::encoding::Encoding;
use self::layout::Layout;
use self::pass::Pass;
use self::source::Source;
pub use self::vocabulary::Slot;
use self::vocabulary::Vocabulary;
use super::{Machine, Options};
use crate::diagnostic::Halt;
use crate::lf::Signature;

pub fn introduce(machine: Machine, _: &Signature, _: &Options) -> Result<Machine, Halt> {
    Ok(encoded(machine)?.0)
}

/// The environment machine and its encoding. A machine with no binders stays as it is.
pub fn encoded(machine: Machine) -> Result<(Machine, Option<Arc<Encoding>>), Halt> {
    let source = Source::new(&machine)?;
    if source.sorts.bound.is_empty() {
        return Ok((machine, None));
    }
    let mut layout = stabilize(&source, opened(&source, &machine))?;
    layout.open_unfilled(&source);
    let layout = stabilize(&source, layout)?;
    let Pass { vocabulary, rules, .. } = Pass::run(&source, &layout)?;
    let meanings = vocabulary.meanings();
    let Vocabulary { signature, words, counterparts, .. } = vocabulary;
    let encoding = Encoding {
        meanings,
        source,
        layout,
        signature: signature.clone(),
        words,
        counterparts,
        hints: Default::default(),
    };
    let encoding = Arc::new(encoding);
    let translated = Machine {
        signature,
        rules,
        frames: machine.frames.iter().map(|&frame| encoding.counterpart(frame)).collect(),
        translation: Some(encoding.clone()),
        plain: Some(Arc::new(machine.clone())),
        ..machine
    };
    Ok((translated, Some(encoding)))
}

/// The layout in which queries may put any program where a run begins.
fn opened(source: &Source, machine: &Machine) -> Layout {
    let entries = machine.entries.iter().enumerate();
    let requested = entries.filter(|(position, entry)| *position == 0 || entry.span.is_some());
    let mut layout = Layout::default();
    for predicate in
        requested.map(|(_, entry)| entry.eval).filter(|&id| source.sorts.is_translated(id))
    {
        layout.open(source, predicate);
    }
    if machine.entries.is_empty() {
        source.focus.keys().for_each(|&predicate| layout.open(source, predicate));
    }
    layout
}

/// Environments are told apart only once the forms are known, since until then a rule may seem
/// to bring two where it has one.
fn stabilize(source: &Source, mut layout: Layout) -> Result<Layout, Halt> {
    loop {
        let grown = Pass::run(source, &layout)?.grown;
        if grown == layout {
            return Ok(layout);
        }
        layout = if grown.forms == layout.forms {
            grown
        } else {
            Layout { forms: grown.forms, ..layout }
        };
    }
}
