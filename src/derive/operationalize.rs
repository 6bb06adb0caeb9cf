//! Operationalization (Simmons and Zerny): a clause read as a sequence of steps.
//!
//! The premises that are calls of the machine cut a clause into segments. Each segment awaits an
//! atom, proves the side conditions that follow, and yields the next call or the result:
//!
//! ```text
//! ev I O <- c1 <- ev I1 O1 <- c2      eval I * c1 >-> eval I1 * (retn O1 * c2 >-> retn O)
//! ```
//!
//! A `raise` yields the atom of its exit, and a `catch` awaits one. A `spawn` and the premise after
//! it are one call, which yields the atoms of the new thread too.
//!
//! Invariant: every variable of a yielded atom, but a new thread's name, is bound by what came
//! before it.

use std::sync::Arc;

use super::calls::callees;
use super::symbolic::{arguments, binds, variables_of};
use super::{Entries, Entry};
use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Mode, Operation, Origin, Role, Signature, Term, VarId, VarSet};
use crate::limits::must_stop;
use crate::rules::{Clause, Variables, modes};

/// A premise that is proved by search, within one step.
#[derive(Clone, Debug)]
pub struct Condition {
    pub goal: Term,
    /// Its position in the source clause. A guard that factoring added has none.
    pub premise: Option<usize>,
}

/// A clause from one of its segments on.
#[derive(Clone)]
pub struct Track<'a> {
    signature: &'a Signature,
    entries: &'a Entries,
    entry: &'a Entry,
    pub origin: Origin,
    /// The source clause, or an instance of it.
    pub clause: Arc<Clause>,
    /// What the variables that are known before this segment must be.
    pub captured: Vec<Term>,
    pub awaited: Term,
    pub conditions: Vec<Condition>,
    pub yields: Term,
    /// The premise that `yields` asks for. With none, it is the result.
    pub call: Option<usize>,
}

impl<'a> Track<'a> {
    /// The track of one of the entry's clauses, from its beginning.
    pub fn new(
        signature: &'a Signature,
        entries: &'a Entries,
        entry: &'a Entry,
        id: ConstId,
    ) -> Self {
        let clause = Arc::new(Clause::read(&signature[id].classifier));
        let awaited = entry.eval_atom(arguments(&clause.head));
        let origin = Origin { clause: id, premise: None };
        let (captured, conditions, yields) = (Vec::new(), Vec::new(), awaited.clone());
        Track {
            signature,
            entries,
            entry,
            origin,
            clause,
            captured,
            awaited,
            conditions,
            yields,
            call: None,
        }
        .read_segment(0)
    }

    /// The rest of the clause after this segment's call, if it makes one.
    pub fn resume(&self, captured: Vec<Term>, postponed: Vec<Condition>) -> Option<Track<'a>> {
        let position = self.call?;
        let premise = &self.clause.premises[position];
        let returned = self.callee(premise)?.retn_atom(arguments(premise));
        let (awaited, next) = match (self.operation(position), self.operation(position + 1)) {
            (Some((Operation::Spawn, _)), _) => (returned, position + 2),
            (_, Some((Operation::Catch, caught))) => (caught, position + 2),
            _ => (returned, position + 1),
        };
        let origin = Origin { premise: Some(position), ..self.origin };
        let rest = Track { origin, captured, awaited, conditions: postponed, ..self.clone() };
        Some(rest.read_segment(next))
    }

    fn read_segment(mut self, first: usize) -> Track<'a> {
        for (position, premise) in self.clause.premises.iter().enumerate().skip(first) {
            let operation = self.operation(position);
            if let Some((Operation::Raise, yields)) = operation {
                return Track { yields, call: None, ..self };
            }
            if let Some(callee) = self.callee(premise) {
                let mut yields = callee.eval_atom(arguments(premise));
                match operation {
                    Some((Operation::Take, goal)) => {
                        self.conditions.push(Condition { goal, premise: Some(position) })
                    }
                    Some((Operation::Spawn, _)) => {
                        yields = Term::fuse([yields].into_iter().chain(self.thread(position)))
                    }
                    _ => {}
                }
                return Track { yields, call: Some(position), ..self };
            }
            self.conditions.push(Condition { goal: premise.clone(), premise: Some(position) });
        }
        Track { yields: self.entry.retn_atom(arguments(&self.clause.head)), call: None, ..self }
    }

    /// The operation that a premise asks for, with the atom of its predicate and arguments.
    fn operation(&self, position: usize) -> Option<(Operation, Term)> {
        let premise = self.clause.premises.get(position)?;
        let (operation, predicate) = self.signature.operation(premise)?;
        Some((operation, Term::constant(predicate, arguments(premise).to_vec())))
    }

    /// The atoms of the thread that a premise spawns.
    fn thread(&self, position: usize) -> Option<Term> {
        let [spawn, premise, ..] = &self.clause.premises[position..] else { return None };
        let end =
            Term::constant(self.signature.with_role(Role::Thread)?, arguments(spawn).to_vec());
        Some(Term::fuse([self.callee(premise)?.eval_atom(arguments(premise)), end]))
    }

    /// Whether this segment awaits an exit.
    pub fn catches(&self) -> bool {
        self.awaited.predicate().is_some_and(|it| self.signature[it].role == Some(Role::Exit))
    }

    /// Whether this segment needs a resource.
    pub fn takes(&self) -> bool {
        self.goals().any(|goal| self.signature.modality(goal).is_some())
    }

    /// A judgment with several entries calls itself through the one that was called.
    fn callee(&self, premise: &Term) -> Option<&'a Entry> {
        if self.entry.answers(premise) {
            Some(self.entry)
        } else {
            self.entries.of_premise(premise)
        }
    }

    pub fn variables(&self) -> &Variables {
        &self.clause.variables
    }

    /// The atom that the clause began with.
    pub fn goal(&self) -> Term {
        self.entry.eval_atom(arguments(&self.clause.head))
    }

    /// What a state must match for this segment to apply.
    pub fn patterns(&self) -> impl Iterator<Item = &Term> {
        self.captured.iter().chain([&self.awaited])
    }

    pub fn goals(&self) -> impl Iterator<Item = &Term> {
        self.conditions.iter().map(|condition| &condition.goal)
    }

    /// The variables that have values at the end of this segment.
    pub fn known(&self) -> Vec<VarId> {
        let binding = self.patterns().chain(self.goals().filter(|goal| binds(goal)));
        self.variables().in_dependency_order(variables_of(binding))
    }

    /// The instance of the track over other variables.
    pub fn map(&self, variables: Variables, convert: impl Fn(&Term) -> Term) -> Track<'a> {
        let all = |terms: &[Term]| terms.iter().map(&convert).collect();
        let clause = Clause {
            variables,
            head: convert(&self.clause.head),
            premises: all(&self.clause.premises),
            arguments: Vec::new(),
        };
        let condition = |old: &Condition| Condition { goal: convert(&old.goal), ..*old };
        Track {
            clause: Arc::new(clause),
            captured: all(&self.captured),
            awaited: convert(&self.awaited),
            conditions: self.conditions.iter().map(condition).collect(),
            yields: convert(&self.yields),
            ..self.clone()
        }
    }
}

/// Checks that the clauses of the machine's judgments respect the modes that the machine uses.
/// Loading has not: a mode may be a guess, and SLS only warns.
pub fn check_modes(source: &Signature, entries: &Entries) -> Result<(), Diagnostic> {
    let mut signature = source.clone();
    for entry in entries.iter().filter(|entry| entry.mode_is_guessed) {
        let mode = |at| if entry.inputs.contains(&at) { Mode::Input } else { Mode::Output };
        let modes = (0..source[entry.judgment].arity()).map(mode).collect();
        signature.annotate(entry.judgment).modes = Some(modes);
    }
    for entry in entries.iter() {
        let clauses = signature.clauses(entry.judgment);
        let checked = clauses.take_while(|_| !must_stop()).try_for_each(|id| {
            if callees(&signature[id].classifier).iter().all(|&id| signature[id].modes.is_some()) {
                modes::check(&signature, id)?;
            }
            check_yields(&signature, Track::new(&signature, entries, entry, id))
        });
        checked.map_err(|error| match &source[entry.judgment].name {
            name if entry.mode_is_guessed => error.help(format!(
                "`{name}` has no `%mode`, so its last argument was tried as the output; declare one"
            )),
            _ => error,
        })?;
    }
    Ok(())
}

/// A side condition with no mode is trusted to bind its variables.
fn check_yields(signature: &Signature, track: Track<'_>) -> Result<(), Diagnostic> {
    let mut next = Some(track);
    while let Some(track) = next.filter(|_| !must_stop()) {
        let known = track.known();
        let mut is_known: VarSet = known.iter().copied().collect();
        if let Some((Operation::Spawn, thread)) = track.call.and_then(|at| track.operation(at)) {
            is_known.extend(thread.variables());
        }
        if let Some(&unknown) = track.yields.variables().difference(&is_known).next() {
            let declaration = &signature[track.origin.clause];
            let (rule, name) = (&declaration.name, &track.variables()[unknown].name);
            let message = match track.call {
                Some(at) => {
                    format!("premise {} of `{rule}` needs `{name}` before it is known", at + 1)
                }
                None => format!("`{rule}` returns `{name}`, which no input or premise determines"),
            };
            let span = track.call.and_then(|at| declaration.premise_spans.get(at).cloned());
            let help = format!("bind `{name}` in an input of the conclusion or an earlier premise");
            return Err(Diagnostic::new(message).at(span.or(declaration.span.clone())).help(help));
        }
        next = track.resume(track.variables().terms(&known), Vec::new());
    }
    Ok(())
}
