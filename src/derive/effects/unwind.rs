//! Lets each exit pass the frames that do not handle it.
//!
//! ```text
//! returning V * cont (seq1 Env Rest) >-> returning V
//! ```
//!
//! A frame gets such a rule only for the exits that its call may end by. One rule for all frames
//! would say the same, but would hide the size of a frame from the compiled engine.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::derive::Machine;
use crate::derive::step::{Changes, Continuation, Step};
use crate::derive::symbolic::{arguments, clause};
use crate::lf::{
    Connective, ConstId, Declaration, Mode, Role, Shape, Signature, Sort, Term, VarId,
};
use crate::limits::deeper;
use crate::rules::Variables;

/// `machine` has only the rules that were written by hand so far.
pub fn unwind(machine: &mut Machine, steps: &mut [Step]) {
    let exits = machine.signature.roles().filter(|(_, role)| *role == Role::Exit);
    for exit in Vec::from_iter(exits.map(|(exit, _)| exit)) {
        let raising = raising(machine, steps, exit);
        let mut pass = Unwind { signature: &mut machine.signature, exit, raising };
        steps.iter_mut().for_each(|step| pass.step(step));
    }
}

/// The `eval` predicates of the calls that may end by an exit.
fn raising(machine: &Machine, steps: &[Step], exit: ConstId) -> FxHashSet<ConstId> {
    let mut is_written = false;
    for &rule in &machine.rules {
        machine.signature[rule].classifier.walk(|part, _| {
            is_written |= part.predicate() == Some(exit);
            part.as_constant().is_none()
        });
    }
    if is_written {
        return machine.entries.iter().map(|entry| entry.eval).collect();
    }
    let mut callers: FxHashMap<ConstId, Vec<ConstId>> = FxHashMap::default();
    let mut pending: Vec<&Step> = steps.iter().collect();
    while let Some(step) = pending.pop() {
        if !step.then.as_ref().is_some_and(|then| always_catches(then, exit)) {
            for callee in step.yields.iter().filter_map(Term::predicate) {
                callers.entry(callee).or_default().extend(step.goal.predicate());
            }
        }
        pending.extend(step.then.iter().flat_map(|then| &then.steps));
    }
    let (mut raising, mut pending) = (FxHashSet::default(), vec![exit]);
    while let Some(callee) = pending.pop() {
        pending
            .extend(callers.remove(&callee).into_iter().flatten().filter(|&it| raising.insert(it)));
    }
    raising
}

fn handlers(then: &Continuation, exit: ConstId) -> impl Iterator<Item = &Step> {
    then.steps.iter().filter(move |next| next.awaited[0].predicate() == Some(exit))
}

fn always_catches(then: &Continuation, exit: ConstId) -> bool {
    handlers(then, exit).any(Step::is_total)
}

struct Unwind<'a> {
    /// Guards are declared in it.
    signature: &'a mut Signature,
    exit: ConstId,
    raising: FxHashSet<ConstId>,
}

impl Unwind<'_> {
    fn step(&mut self, step: &mut Step) {
        let Some(then) = &mut step.then else { return };
        then.steps.iter_mut().for_each(|next| deeper(|| self.step(next)));
        let may_raise = |call: &Term| call.predicate().is_some_and(|it| self.raising.contains(&it));
        if !step.yields.iter().any(may_raise) || always_catches(then, self.exit) {
            return;
        }
        let (mut variables, mut carried) = (step.variables.clone(), Vec::new());
        let mut kind = self.signature[self.exit].classifier.clone();
        while let Shape::Pi { domain, body, .. } = kind.shape() {
            let (variable, rest) = variables.open(&"V".into(), domain, body);
            carried.push(variable);
            kind = rest;
        }
        let atom = Term::constant(self.exit, variables.terms(&carried));
        let known = [&then.captured[..], &carried].concat();
        let passing = Step {
            captured: variables.terms(&then.captured),
            awaited: vec![atom.clone()],
            conditions: self.guard(then, &variables, &known).into_iter().collect(),
            yields: vec![atom],
            changes: Changes::default(),
            then: None,
            goal: step.goal.clone(),
            origins: then.steps[0].origins.clone(),
            variables,
        };
        then.steps.push(passing);
    }

    /// The condition that no handler applies, if there is a handler.
    fn guard(
        &mut self,
        then: &Continuation,
        variables: &Variables,
        known: &[VarId],
    ) -> Option<Term> {
        let source = &self.signature[handlers(then, self.exit).next()?.origins[0].clause];
        let name = self.signature.unused_name(&format!("{}-catches", source.name));
        let judgment = self.signature.declare(Declaration {
            modes: Some(vec![Mode::Input; known.len()].into()),
            ..Declaration::new(name.clone(), variables.quantify(known, &Term::sort(Sort::Type)))
        });
        for handler in handlers(then, self.exit) {
            let patterns = handler.captured.iter().chain(arguments(&handler.awaited[0]));
            let head = Term::constant(judgment, patterns.cloned());
            let body = clause(head, &Vec::from_iter(handler.tests(self.signature).cloned()));
            let name = self.signature.unused_name(&format!("{name}/if"));
            self.signature.declare(Declaration {
                span: self.signature[handler.origins[0].clause].span.clone(),
                origins: handler.origins.clone(),
                ..handler.variables.close(name, &body)
            });
        }
        Some(Term::connective(Connective::Not, [Term::constant(judgment, variables.terms(known))]))
    }
}
