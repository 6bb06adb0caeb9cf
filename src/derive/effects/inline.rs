//! Puts for each call of an operation what it does, in the step that makes the call.
//!
//! ```text
//! A >-> eval_get L * (retn V >-> B)        A * cell L V >-> B * cell L V
//! ```
//!
//! The step after the operation is merged in too, if it asks for nothing and so cannot fail.
//! Otherwise the operation returns to a frame. Invariant: a step touches at most one cell that it
//! did not make, so each read and each write is a step of its own to other threads.

use crate::derive::step::{Changes, Step};
use crate::derive::symbolic::{arguments, rewrite};
use crate::derive::{Entries, Entry, Machine};
use crate::lf::{Connective, ConstId, Declaration, Operation, Role, Signature, Term};
use crate::limits::deeper;
use crate::rules::Variables;

/// Inlines the operations of a tree of steps. `spawned` gets the `retn` of each new thread's call.
pub fn inline(
    step: &mut Step,
    signature: &Signature,
    entries: &Entries,
    spawned: &mut Vec<ConstId>,
) {
    for next in step.then.iter_mut().flat_map(|then| &mut then.steps) {
        deeper(|| inline(next, signature, entries, spawned));
    }
    let [yielded] = &step.yields.clone()[..] else { return };
    let (call, thread) = match yielded.as_connective() {
        Some((Connective::Fuse, [call, thread])) => (call, Some(thread)),
        _ => (yielded, None),
    };
    let Some(entry) = entries.of_call(call).filter(|it| super::is_inlined(signature, it)) else {
        return;
    };
    let Some((operation, predicate)) = signature[entry.judgment].operation() else { return };
    let next = take_total(step, entry);
    let result = match &next {
        Some(next) => {
            step.variables = next.variables.clone();
            next.awaited[0].clone()
        }
        None if operation == Operation::Take => Term::constant(entry.retn, []),
        None => {
            let name = if operation == Operation::Get { "V" } else { "L" };
            entry.open(signature, call, name, &mut step.variables).1
        }
    };
    let (inputs, outputs) = (arguments(call), arguments(&result));
    let atom =
        |first: &Term, second: &Term| Term::constant(predicate, [first.clone(), second.clone()]);
    let changes = &mut step.changes;
    match operation {
        Operation::New => {
            changes.fresh.extend(outputs[0].as_variable());
            changes.added.push(atom(&outputs[0], &inputs[0]));
        }
        Operation::Get => {
            step.conditions.push(atom(&inputs[0], &outputs[0]));
            changes.added.push(atom(&inputs[0], &outputs[0]));
        }
        Operation::Set => {
            let old = old_contents(signature, predicate, &mut step.variables);
            step.conditions.push(atom(&inputs[0], &old));
            changes.added.push(atom(&inputs[0], &inputs[1]));
        }
        Operation::Put => changes.added.push(Term::constant(predicate, inputs.to_vec())),
        Operation::Spawn => {
            let [child, end] = arguments(thread.expect("a spawn has its thread")) else { return };
            let mut renaming = vec![None; step.variables.len()];
            let named = arguments(end)[0].as_variable().expect("a thread's name is a variable");
            renaming[named.index()] = Some(outputs[0].clone());
            spawned.extend(entries.of_call(child).map(|entry| entry.retn));
            changes.fresh.extend(outputs[0].as_variable());
            changes.spawned.extend([child, end].map(|atom| atom.substitute(&renaming)));
        }
        // What is taken stands among the step's conditions already.
        Operation::Take | Operation::Raise | Operation::Catch | Operation::Ask => {}
    }
    step.yields = vec![result];
    if let Some(Step { yields, then, changes: Changes { fresh, spawned, added }, .. }) = next {
        (step.yields, step.then) = (yields, then);
        changes.fresh.extend(fresh);
        changes.spawned.extend(spawned);
        changes.added.extend(added);
    }
}

/// Takes away the step that follows an operation, if it goes on from every result.
fn take_total(step: &mut Step, operation: &Entry) -> Option<Step> {
    let next = step.then.as_ref()?.only_step()?;
    let is_total = next.is_total() && next.awaited[0].predicate() == Some(operation.retn);
    step.then.take_if(|_| is_total)?.steps.pop()
}

/// A new variable for what a cell holds.
pub(super) fn old_contents(
    signature: &Signature,
    cell: ConstId,
    variables: &mut Variables,
) -> Term {
    let arguments = Variables::of_binders(&signature[cell].classifier);
    let (_, contents) = arguments.iter().next_back().expect("a cell has contents");
    let old = variables.add("Old".into(), contents.ty.clone());
    variables.term(old)
}

/// Adds the rules by which a thread that returns through one of these predicates ends.
pub fn end_threads(machine: &mut Machine, mut results: Vec<ConstId>) {
    let signature = &machine.signature.clone();
    let spawn = signature.roles().find_map(|(id, role)| match role {
        Role::Operation(Operation::Spawn, done) => Some((id, done)),
        _ => None,
    });
    let (Some((spawn, done)), Some(end)) = (spawn, signature.with_role(Role::Thread)) else {
        return;
    };
    results.sort_unstable();
    results.dedup();
    let named = Variables::of_binders(&signature[end].classifier);
    for retn in results {
        let mut variables = Variables::of_binders(&signature[retn].classifier);
        let result =
            Term::constant(retn, Vec::from_iter(variables.iter().map(|it| variables.term(it.0))));
        let thread =
            Vec::from_iter(named.iter().map(|it| variables.add("T".into(), it.1.ty.clone())));
        let thread = variables.term(thread[0]);
        let [end, done] = [end, done].map(|predicate| Term::constant(predicate, [thread.clone()]));
        let rule = rewrite(vec![result, end], vec![done]);
        let rule = variables.close(machine.signature.unused_name("thread/finish"), &rule);
        let rule = Declaration { span: signature[spawn].span.clone(), ..rule };
        machine.rules.push(machine.signature.declare(rule));
    }
}
