//! Brings into the machine the side conditions that evaluate a part of the program.
//!
//! A while language's expressions are often such. Left outside, they would be operands that the
//! virtual machine interprets; inside, they are compiled like the commands.

use indexmap::IndexSet;

use crate::derive::entry::Returns;
use crate::derive::{self, Entry, Machine, Options};
use crate::lf::{ConstId, Mode, Signature, Term, VarId};
use crate::rules::Clause;

/// The machine with those judgments joined, if there are any. It must stay deterministic: a side
/// condition that fails lets another rule apply, where a call that fails goes wrong.
pub fn with_evaluators(machine: &Machine, source: &Signature) -> Option<Machine> {
    let requested = machine.entries.iter().filter(|entry| entry.eval.index() < source.len());
    let (mut signature, mut entries) = (source.clone(), Vec::from_iter(requested.cloned()));
    let mut judgments: IndexSet<ConstId> = machine.entries.iter().map(|it| it.judgment).collect();
    let (mut joined, mut searched) = (None, 0);
    let mut refused = IndexSet::new();
    while let Some(&caller) =
        judgments.get_index(searched).filter(|_| machine.overlaps().is_empty())
    {
        searched += 1;
        for judgment in source.clauses(caller).flat_map(|clause| given_parts(source, clause)) {
            if judgments.contains(&judgment)
                || refused.contains(&judgment)
                || !is_evaluator(source, judgment)
            {
                continue;
            }
            let mut wider = signature.clone();
            let mut returns = Returns::of(&wider, &entries);
            entries.push(Entry::join(&mut wider, judgment, &mut returns).ok()?);
            match derive::machine(&wider, &entries, &Options::default()) {
                Ok(derived) if derived.overlaps().is_empty() => {
                    judgments.extend(derived.entries.iter().map(|entry| entry.judgment));
                    (signature, joined) = (wider, Some(derived));
                }
                _ => {
                    entries.pop();
                    refused.insert(judgment);
                }
            }
        }
    }
    joined
}

fn inputs<'t>(signature: &Signature, goal: &'t Term) -> Vec<&'t Term> {
    let Some((judgment, spine)) = goal.as_constant() else { return Vec::new() };
    let modes = signature[judgment].modes.iter().flatten();
    spine
        .iter()
        .zip(modes)
        .filter(|(_, mode)| **mode == Mode::Input)
        .map(|(input, _)| input)
        .collect()
}

/// The judgment of each premise of a clause that is given a part of one of the clause's inputs.
fn given_parts(signature: &Signature, clause: ConstId) -> Vec<ConstId> {
    let Clause { head, premises, .. } = Clause::read(&signature[clause].classifier);
    let compound = inputs(signature, &head).into_iter().filter_map(Term::as_constant);
    let parts: Vec<VarId> = compound
        .flat_map(|(id, parts)| &parts[signature[id].implicit..])
        .filter_map(Term::as_variable)
        .collect();
    let is_part = |input: &Term| input.as_variable().is_some_and(|it| parts.contains(&it));
    let given =
        premises.iter().filter(|premise| inputs(signature, premise).into_iter().any(is_part));
    given.filter_map(|premise| Some(premise.as_constant()?.0)).collect()
}

/// Whether a judgment walks a tree. One that walks a list or a number, as looking up does, is an
/// operation of the machine.
pub fn is_evaluator(signature: &Signature, judgment: ConstId) -> bool {
    let declaration = &signature[judgment];
    let is_moded = declaration.modes.as_ref().is_some_and(|it| !it.contains(&Mode::Unrestricted));
    let forks = |clause| {
        let mut callees = given_parts(signature, clause);
        callees.retain(|&callee| signature[callee].builtin.is_none());
        callees.len() > IndexSet::<&ConstId>::from_iter(&callees).len()
    };
    is_moded && !declaration.deterministic && signature.clauses(judgment).any(forks)
}
