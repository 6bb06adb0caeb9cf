//! Effects: premises that stand for atoms of the state.
//!
//! An operation, such as `cell/get L V`, is a call until factoring is done, so clauses that begin
//! alike perform it once. `undo` then refuses what could still have to be taken back, `inline`
//! puts the atoms for each such call, and `unwind` lets exits pass the frames. The clauses of an
//! `atomic` judgment are not cut into steps at all.
//!
//! Invariant: no side condition of a derived rule has an effect.

pub mod atomic;
pub mod inline;
pub mod undo;
mod unwind;

use super::calls::{Calls, callees};
use super::entry::Returns;
use super::step::Step;
use super::symbolic::clause;
use super::{Entries, Entry, Machine, Options, Stage};
use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Operation, Role, Signature, Term};
use crate::rules::{Clause, Premise, Program};

/// The entry of an operation. `None` for `raise` and `catch`, which are no calls.
pub fn entry(signature: &mut Signature, judgment: ConstId, returns: &mut Returns) -> Option<Entry> {
    match signature[judgment].operation()? {
        (Operation::Raise | Operation::Catch, _) => None,
        (Operation::Ask, request) => Some(Entry {
            judgment,
            eval: request,
            retn: signature.with_role(Role::Reply)?,
            cont: None,
            inputs: vec![0],
            results: vec![1],
            mode_is_guessed: false,
            span: None,
        }),
        // What is taken is matched before the call, so all is known by then.
        (Operation::Take, _) => Entry::join_with_inputs_only(signature, judgment, returns).ok(),
        _ => Entry::join(signature, judgment, returns).ok(),
    }
}

/// Puts the atoms of effects into steps whose tail calls are known. Returns the predicates through
/// which spawned threads return.
pub fn perform(machine: &mut Machine, steps: &mut [Step]) -> Vec<ConstId> {
    let mut spawned = Vec::new();
    if machine.signature.has_roles() {
        unwind::unwind(machine, steps);
        let Machine { signature, entries, replaced, .. } = machine;
        steps.iter_mut().for_each(|step| inline::inline(step, signature, entries, &mut spawned));
        let inlined = entries.iter().filter(|entry| is_inlined(signature, entry));
        replaced.extend(inlined.flat_map(|entry| [entry.eval, entry.retn]));
    }
    spawned
}

/// Whether the calls of an entry are replaced by what they do.
pub fn is_inlined(signature: &Signature, entry: &Entry) -> bool {
    signature[entry.judgment].operation().is_some_and(|(operation, _)| operation != Operation::Ask)
}

/// Checks that each premise with an effect is a call that the machine can make.
pub fn check(signature: &Signature, entries: &Entries, calls: &Calls) -> Result<(), Diagnostic> {
    if !signature.has_roles() {
        return Ok(());
    }
    for entry in entries.iter() {
        for id in signature.clauses(entry.judgment) {
            let Clause { head, premises, .. } = Clause::read(&signature[id].classifier);
            for (at, premise) in premises.iter().enumerate() {
                let is_performed =
                    entries.of_premise(premise).is_some() || signature.operation(premise).is_some();
                let asked = callees(&clause(head.clone(), std::slice::from_ref(premise)));
                let stray = asked.into_iter().find(|&it| !is_performed && calls.has_effect(it));
                let is_alone = |at: usize, operation| {
                    let neighbour = premises.get(at).and_then(|it| signature.operation(it));
                    !is_performed && neighbour.is_some_and(|it| it.0 == operation)
                };
                let needed = is_alone(at + 1, Operation::Catch)
                    || is_alone(at.wrapping_sub(1), Operation::Spawn);
                if let Some(judgment) = stray.or(premise.predicate().filter(|_| needed)) {
                    let span = signature[id].premise_spans.get(at).or(signature[id].span.as_ref());
                    return Err(cannot_call(signature, judgment, premise).at(span.cloned()));
                }
            }
            if signature[entry.judgment].role == Some(Role::Atomic) {
                atomic::check(signature, id, calls)?;
            }
        }
    }
    Ok(())
}

fn cannot_call(signature: &Signature, judgment: ConstId, premise: &Term) -> Diagnostic {
    let name = &signature[judgment].name;
    if premise.predicate() != Some(judgment) {
        let message = format!("`{name}` has an effect, so it cannot stand under `not` or a binder");
        return Diagnostic::new(message)
            .help("make it a premise of its own, and branch on its result");
    }
    Diagnostic::new(format!("`{name}` must join the machine for its effects, and cannot"))
        .help(format!("give `{name}` a `%mode` of `+` and `-` alone, and no `%deterministic`"))
}

/// Checks that the rules which were written by hand ask for no effect in a side condition.
pub fn check_written(machine: &Machine, calls: &Calls) -> Result<(), Diagnostic> {
    let Program { signature, rules, .. } = &machine.program();
    for rule in rules {
        let goals = rule.unordered.iter().filter(|it| it.is_condition()).map(Premise::term);
        let mut asked = goals.flat_map(|goal| callees(&Term::arrow(goal.clone(), &Term::fuse([]))));
        if let Some(judgment) = asked.find(|&judgment| calls.has_effect(judgment)) {
            let name = &signature[judgment].name;
            let message = format!("`{name}` has an effect, so it cannot be a side condition");
            return Err(Diagnostic::new(message).at(signature[rule.declaration].span.clone()).help(
                "a rewriting rule can match the effect's atoms itself, or call a judgment through \
                 the predicates of a `%operationalize`",
            ));
        }
    }
    Ok(())
}

/// Factored rules are big-step rules again, which have no way to branch on an exit or a new thread.
pub fn check_options(
    machine: &Machine,
    options: &Options,
    calls: &Calls,
) -> Result<(), Diagnostic> {
    let mut judgments = machine.entries.iter().map(|entry| entry.judgment);
    match judgments.find(|&it| options.stage == Stage::Factored && calls.has_effect(it)) {
        Some(effectful) => {
            let name = &machine.signature[effectful].name;
            let message =
                format!("`--stage factored` needs pure rules, and `{name}` has an effect");
            Err(Diagnostic::new(message).help("use `--stage nested`"))
        }
        None => Ok(()),
    }
}
