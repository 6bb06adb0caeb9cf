//! Transition compression: fuses each rule with the steps that are known to follow it, and drops
//! the frames and rules that nothing leads to any more.
//!
//! Invariant: a compressed machine has the same endings and the same infinite traces as its source.
//! It only skips states from which one step was certain.

mod known;
mod queries;

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

pub use self::known::{known_step, matches};
use super::{Machine, Options};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Declaration, Head, Signature, Term};
use crate::limits::checkpoint;
use crate::rules::{Premise, Program, Rule, reachable};

/// A rule is left alone if more steps than this are known to follow it: they may never end.
const LONGEST_FUSION: usize = 64;

/// Nor is it fused into a conclusion with more nodes than this.
const LARGEST_CONCLUSION: usize = 2_000;

pub fn compress(machine: Machine, _: &Signature, _: &Options) -> Result<Machine, Halt> {
    let (program, mut compressed) = (machine.program(), machine.clone());
    for id in &mut compressed.rules {
        checkpoint()?;
        let mut flat = program.rules.iter().filter(|rule| rule.declaration == *id);
        if let (Some(rule), None) = (flat.next(), flat.next())
            && let Some(fused) = fuse(&program, rule)
        {
            *id = compressed.signature.declare(fused);
        }
    }
    if compressed.rules == machine.rules {
        return Ok(machine);
    }
    drop_unused(&mut compressed, &program);
    // Declared again, so that a printed machine has its rules in their old order.
    for id in &mut compressed.rules {
        *id = compressed.signature.declare(compressed.signature[*id].clone());
    }
    compressed.plain = machine.plain.clone().or_else(|| Some(Arc::new(machine)));
    Ok(compressed)
}

/// The rule with the known steps taken in its conclusion, if there are any.
fn fuse(program: &Program, rule: &Rule) -> Option<Declaration> {
    let (mut conclusion, mut steps) = (rule.conclusion.clone(), 0);
    while let Some((_, next)) = known_step(program, &conclusion) {
        (conclusion, steps) = (next, steps + 1);
        if steps > LONGEST_FUSION
            || conclusion.iter().map(Term::size).sum::<usize>() > LARGEST_CONCLUSION
        {
            return None;
        }
    }
    // A rule that consumes nothing could be left with no effect, and then it would not fire.
    if steps == 0 || rule.defect.is_some() || rule.consumes_nothing() {
        return None;
    }
    let original = &program.signature[rule.declaration];
    let premises = rule.ordered.iter().chain(rule.unordered.iter().map(Premise::term)).cloned();
    let conclusion = conclusion.iter().map(|atom| program.unhide(atom)).collect();
    let fused = rule.variables.rewriting_rule(
        original.name.clone(),
        premises.collect(),
        &rule.fresh,
        conclusion,
    );
    Some(Declaration { span: original.span.clone(), origins: original.origins.clone(), ..fused })
}

/// Drops the frames, and the predicates of judgments that joined the machine, which rules made
/// `before` and make no longer. The rules that wait for them go too.
fn drop_unused(machine: &mut Machine, before: &Program) {
    let joined = machine.entries.iter().skip(1).filter(|entry| entry.span.is_none());
    let mut droppable: IndexSet<ConstId> = joined.map(|entry| entry.eval).collect();
    droppable.extend(&machine.frames);
    let made_before = made_by(before.rules.iter().map(|rule| &**rule));
    droppable.retain(|id| made_before.contains(id));
    let program = machine.program();
    let needs = |rule: &Arc<Rule>| {
        constants(rule.ordered.iter()).into_iter().filter(|id| droppable.contains(id))
    };
    let mut made = FxHashSet::default();
    let may_fire =
        reachable(&program.rules, &mut made, needs, |rule| constants(rule.conclusion.iter()));
    let live = program.rules.iter().zip(may_fire).filter(|it| it.1);
    let live: FxHashSet<ConstId> = live.map(|(rule, _)| rule.declaration).collect();
    machine.rules.retain(|id| live.contains(id));
    machine.frames.retain(|id| made.contains(id) || !droppable.contains(id));
}

impl Rule {
    pub(super) fn consumes_nothing(&self) -> bool {
        self.consumed().next().is_none()
    }
}

fn made_by<'r>(rules: impl Iterator<Item = &'r Rule>) -> IndexSet<ConstId> {
    constants(rules.flat_map(|rule| &rule.conclusion))
}

/// The constants that occur in some terms.
pub fn constants<'t>(terms: impl Iterator<Item = &'t Term>) -> IndexSet<ConstId> {
    let mut found = IndexSet::new();
    for term in terms {
        term.walk(|term, _| {
            if let Some((Head::Const(id), _)) = term.as_app() {
                found.insert(id);
            }
            true
        });
    }
    found
}
