//! Why each thread of a state cannot step: it waits for something, or it went wrong.
//!
//! A thread is a stretch of the ordered context that ends in an atom with the role `thread`. What is
//! left after the last of these is the main thread.

use std::ops::Range;

use super::Explainer;
use super::why::{Attempt, Thread, Why};
use crate::derive::Machine;
use crate::derive::symbolic::{arguments, clash};
use crate::lf::{Head, Role, Signature, Term};
use crate::rewrite::State;
use crate::rules::{Premise, Program};

/// How many threads are explained.
const MAX_THREADS: usize = 100;

/// The name that an atom gives to the thread that it ends.
pub fn thread_ended_by(signature: &Signature, atom: &Term) -> Option<Term> {
    let (predicate, spine) = atom.as_constant()?;
    spine.last().filter(|_| signature[predicate].role == Some(Role::Thread)).cloned()
}

/// What a spawned thread is called, by its place in the order of spawning, from 0.
pub fn thread_name(position: Option<usize>) -> String {
    position.map_or("main".to_owned(), |position| (position + 1).to_string())
}

/// The atoms of each thread, and the term that names it.
fn threads(signature: &Signature, state: &State) -> Vec<(Range<usize>, Option<Term>)> {
    let (mut found, mut start) = (Vec::new(), 0);
    for (position, atom) in state.in_order().enumerate() {
        if let Some(name) = thread_ended_by(signature, atom) {
            found.push((start..position + 1, Some(name)));
            start = position + 1;
        }
    }
    found.extend((start < state.ordered.len()).then_some((start..state.ordered.len(), None)));
    found
}

/// The names of the threads that were spawned, the ended ones too, oldest first.
fn spawned(signature: &Signature, state: &State) -> Vec<Head> {
    let domain = |id| signature[id].classifier.shape().children().next().map(|(it, _)| it.clone());
    let Some(ty) = signature.with_role(Role::Thread).and_then(domain) else { return Vec::new() };
    let atoms = state.in_order().chain(state.unordered());
    let named = atoms.filter(|atom| atom.predicate().and_then(domain).as_ref() == Some(&ty));
    let names = named.filter_map(|atom| match arguments(atom).first()?.as_head()? {
        Head::Fresh(name) => Some(name),
        _ => None,
    });
    std::collections::BTreeSet::from_iter(names).into_iter().map(Head::Fresh).collect()
}

impl Explainer<'_> {
    /// `None` if there is just one thread, and it does not wait. A thread that went wrong is the
    /// reason, if there is one, since the others may be waiting for it.
    pub(super) fn in_threads(
        &self,
        machine: &Machine,
        program: &Program,
        state: &State,
    ) -> Option<Why> {
        self.signature.roles().next()?;
        let spawned = spawned(self.signature, state);
        let printer = (spawned.iter().zip(1..))
            .fold(self.printer.clone(), |printer, (&head, number)| {
                printer.naming(head, format!("t{number}"))
            });
        let explainer = Explainer { printer, prover: self.prover.clone(), ..*self };

        let (atoms, mut all) =
            (Vec::from_iter(state.in_order().cloned()), threads(self.signature, state));
        let is_alone = matches!(&all[..], [(_, None)]);
        let is_result =
            |atom: &Term| machine.entries.iter().any(|it| Some(it.retn) == atom.predicate());
        all.retain(|(range, name)| {
            name.is_some() || range.len() > 1 || !is_result(&atoms[range.start])
        });
        let order = |name: &Option<Term>| {
            spawned.iter().position(|&it| Some(it) == name.as_ref().and_then(Term::as_head))
        };
        all.sort_by_key(|(_, name)| order(name));

        let (mut threads, mut wrong, mut attempts) = (Vec::new(), None, Vec::new());
        for (range, name) in all.iter().take(MAX_THREADS) {
            let (thread, position) = (thread_name(order(name)), range.start);
            let blank = Thread { thread, position, ..Thread::default() };
            threads.push(match explainer.waits(machine, program, state, position) {
                Some(tried) => {
                    let waits_for = awaited(&tried);
                    attempts.extend(tried);
                    let summary = match &waits_for[..] {
                        [] => "waits for a rule to apply".to_owned(),
                        wanted => format!("waits for {}", wanted.join(", or ")),
                    };
                    Thread { summary, waits: true, waits_for, ..blank }
                }
                None if is_alone => return None,
                None => {
                    let own = &atoms[range.clone()];
                    let why = explainer.in_clauses(machine, own).unwrap_or_else(|| {
                        let atoms = own.iter().chain(state.unordered()).cloned();
                        explainer.nearest(program, &State::new(program, atoms, state.next_name))
                    });
                    let summary = format!("went wrong: {}", why.summary);
                    wrong.get_or_insert(Why { position, ..why });
                    Thread { summary, ..blank }
                }
            });
        }
        if all.len() == 1 && wrong.is_some() {
            return wrong;
        }
        let summary = match all.len() {
            1 => "deadlock: the only thread that is left waits".to_owned(),
            count => format!("deadlock: each of the {count} threads that are left waits"),
        };
        let deadlock =
            Why { summary, attempts, position: threads.first()?.position, ..Why::default() };
        Some(Why { threads, ..wrong.unwrap_or(deadlock) })
    }

    /// If the thread at this position waits, where each rule that could take its atoms stops. It
    /// waits if a rule lacks only an atom that another thread could add, or if its call is atomic.
    fn waits(
        &self,
        machine: &Machine,
        program: &Program,
        state: &State,
        position: usize,
    ) -> Option<Vec<Attempt>> {
        let call = machine.entries.of_call(&state.ordered[position]);
        let is_atomic =
            call.is_some_and(|entry| self.signature[entry.judgment].role == Some(Role::Atomic));
        let is_resource = |premise: &Premise| {
            !premise.is_condition()
                && premise.term().predicate().is_some_and(|id| self.signature[id].role.is_none())
        };
        let rules = program.rules.iter().filter(|rule| {
            let mut facing = rule.ordered.iter().zip(position..);
            !rule.ordered.is_empty()
                && (is_atomic || rule.unordered.iter().any(is_resource))
                && facing.all(|(premise, at)| {
                    state.ordered.get(at).is_some_and(|atom| !clash(premise, atom))
                })
        });
        let tried = Vec::from_iter(
            rules.filter_map(|rule| self.try_rule(program, rule, position as isize, state)),
        );
        (is_atomic || tried.iter().any(lacks_atom)).then_some(tried)
    }
}

fn lacks_atom(attempt: &Attempt) -> bool {
    attempt.is_atom && attempt.found.is_none()
}

/// The atoms that are missing, or else the conditions that do not hold.
fn awaited(tried: &[Attempt]) -> Vec<String> {
    let has_atom = tried.iter().any(lacks_atom);
    let wanted = tried.iter().filter(|it| if has_atom { lacks_atom(it) } else { !it.is_atom });
    indexmap::IndexSet::<String>::from_iter(wanted.map(|it| it.needed.clone()))
        .into_iter()
        .collect()
}
