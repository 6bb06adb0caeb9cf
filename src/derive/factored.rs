//! Writes steps out as big-step rules again, with an auxiliary judgment wherever they branch.
//!
//! ```text
//! ev/ifz : ev (ifz E E0 E1) V <- ev E W <- ifz1 E0 E1 W V.
//! ```
//!
//! The machine's judgments are declared anew, since a signature cannot lose its old clauses.

use rustc_hash::FxHashMap;

use super::names::{self, Names};
use super::step::{Continuation, Step};
use super::symbolic::{arguments, clause};
use super::{Entries, Entry, Machine};
use crate::lf::{ConstId, Declaration, Mode, Shape, Signature, Sort, Term, VarId};
use crate::limits::deeper;
use crate::rules::Variables;

struct Factored<'a> {
    signature: &'a mut Signature,
    names: &'a mut Names,
    entries: &'a Entries,
}

/// Replaces the machine's judgments by those of the steps, which have kept their tail calls.
pub fn write(machine: &mut Machine, names: &mut Names, steps: &[Step]) {
    let mut renewed: FxHashMap<ConstId, ConstId> = FxHashMap::default();
    machine.entries.update(|entry| {
        entry.judgment = *renewed.entry(entry.judgment).or_insert_with_key(|&old| {
            let declaration = machine.signature[old].clone();
            machine.signature.declare(declaration)
        });
        machine.replaced.extend([entry.eval, entry.retn]);
    });
    let mut pass = Factored { signature: &mut machine.signature, names, entries: &machine.entries };
    let is_first_entry = |step: &&Step| {
        let entry = machine.entries.of_call(&step.goal);
        let first = entry.and_then(|it| machine.entries.of_judgment(it.judgment));
        entry.map(|it| it.eval) == first.map(|it| it.eval)
    };
    steps.iter().filter(is_first_entry).for_each(|step| pass.clause(step, None, 0));
}

impl<'a> Factored<'a> {
    fn entry(&self, call: &Term) -> &'a Entry {
        self.entries.of_call(call).expect("a call is an `eval` atom of the machine")
    }

    /// Declares the clause that begins with a step. `within` is its auxiliary judgment, and the
    /// judgment whose result that one awaits.
    fn clause(&mut self, first: &Step, within: Option<(ConstId, &Entry)>, calls: usize) {
        let (mut variables, mut premises) = (Variables::default(), Vec::new());
        let (mut step, mut made, mut branches) = (first, calls, None);
        let result = loop {
            variables.clone_from(&step.variables);
            premises.extend(step.conditions.iter().cloned());
            let (call, Some(then)) = (&step.yields[0], &step.then) else {
                break step.yields[0].clone();
            };
            let callee = self.entry(call);
            let Some(next) = then.only_step() else {
                let (judgment, result) =
                    self.branch(step, then, made, &mut variables, &mut premises);
                branches = Some((judgment, callee, then));
                break result;
            };
            premises.push(callee.judgment_atom(call, &next.awaited[0]));
            (step, made) = (next, made + 1);
        };
        let entry = self.entry(&first.goal);
        let head = match within {
            None => entry.judgment_atom(&first.goal, &result),
            Some((judgment, callee)) => {
                let spine = first.captured.iter().chain(outputs(callee, &first.awaited[0]));
                Term::constant(judgment, spine.chain(outputs(entry, &result)).cloned())
            }
        };
        let name = self.names.rule(self.signature, first, calls);
        let declaration = variables.close(name, &clause(head, &premises));
        self.signature.declare(Declaration { origins: first.origins.clone(), ..declaration });
        if let Some((judgment, callee, then)) = branches {
            for next in &then.steps {
                deeper(|| self.clause(next, Some((judgment, callee)), made + 1));
            }
        }
    }

    /// Ends a clause with a step's call and a new judgment that goes on from its result. Returns
    /// that judgment and the clause's `retn` atom.
    fn branch(
        &mut self,
        step: &Step,
        then: &Continuation,
        calls: usize,
        variables: &mut Variables,
        premises: &mut Vec<Term>,
    ) -> (ConstId, Term) {
        let call = &step.yields[0];
        let (callee, entry) = (self.entry(call), self.entry(&step.goal));
        let (received, awaited) = callee.open(self.signature, call, "W", variables);
        let (returned, result) = entry.open(self.signature, &step.goal, "V", variables);
        let all: Vec<VarId> = [&then.captured[..], &received, &returned].concat();
        let mode = |id| if returned.contains(id) { Mode::Output } else { Mode::Input };
        let name = self.signature.unused_name(&names::continuation(self.signature, step, calls));
        let judgment = self.signature.declare(Declaration {
            modes: (!entry.mode_is_guessed).then(|| all.iter().map(mode).collect()),
            ..Declaration::new(name, variables.quantify(&all, &Term::sort(Sort::Type)))
        });
        premises.push(callee.judgment_atom(call, &awaited));
        premises.push(Term::constant(judgment, variables.terms(&all)));
        (judgment, result)
    }
}

fn outputs<'a>(entry: &'a Entry, retn: &'a Term) -> impl Iterator<Item = &'a Term> {
    let results = entry.results.iter().zip(arguments(retn));
    results.filter(|(position, _)| !entry.inputs.contains(position)).map(|(_, result)| result)
}

impl Entry {
    /// New variables for the outputs of a call, and the `retn` atom that holds them.
    pub fn open(
        &self,
        signature: &Signature,
        call: &Term,
        name: &str,
        variables: &mut Variables,
    ) -> (Vec<VarId>, Term) {
        let (mut kind, mut spine) = (signature[self.judgment].classifier.clone(), Vec::new());
        let (mut inputs, mut outputs) = (arguments(call).iter(), Vec::new());
        while let Shape::Pi { domain, .. } = kind.shape() {
            let input = self.inputs.contains(&spine.len()).then(|| inputs.next()).flatten();
            let argument = input.cloned().unwrap_or_else(|| {
                outputs.push(variables.add(name.into(), domain.clone()));
                variables.term(outputs[outputs.len() - 1])
            });
            kind = kind.apply(std::slice::from_ref(&argument));
            spine.push(argument);
        }
        (outputs, self.retn_atom(&spine))
    }
}
