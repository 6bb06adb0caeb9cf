//! The rules for a variable in focus.
//!
//! Substitution would have put a term there, and evaluated it. For a thunk the machine does the
//! same. A value is returned at once if it is proved to evaluate to itself, which is what turns
//! call by value into the CEK machine. Any other value is made code again.

use std::collections::BTreeSet;

use super::draft::{Held, Outcome, generic};
use super::layout::{Forms, ValueSite};
use super::pass::Pass;
use super::vocabulary::{Slot, Word};
use crate::derive::compress::known_step;
use crate::lf::{ConstId, Declaration, Term};

/// How many steps a value may take to evaluate to itself, apart from the values in it.
const LONGEST_PROOF: usize = 64;

/// What a variable is bound to.
#[derive(Clone, Copy)]
enum Binding {
    Thunk,
    Built(ConstId),
    /// Any of its forms.
    Value,
}

/// A predicate and the position of its focus.
#[derive(Clone, Copy)]
struct Focus {
    predicate: ConstId,
    position: usize,
    sort: ConstId,
}

impl Pass<'_> {
    pub fn lookup_rules(
        &mut self,
        predicate: ConstId,
        position: usize,
    ) -> Outcome<Vec<Declaration>> {
        let sort = self.source.sorts.arguments(predicate)[position].sort;
        let (focus, forms) =
            (Focus { predicate, position, sort }, self.layout.forms(ValueSite::Variable(sort)));
        if !self.layout.is_focus(self.source, predicate, position) || forms.is_empty() {
            return Ok(Vec::new());
        }
        let (answer, finished) = self.self_evaluating(focus);
        let cases: Vec<(Binding, Option<&Term>)> =
            if !forms.thunk && forms.built.is_subset(&finished) {
                vec![(Binding::Value, answer.as_ref())]
            } else {
                let built = forms.built.iter().map(|id| {
                    (Binding::Built(*id), answer.as_ref().filter(|_| finished.contains(id)))
                });
                forms.thunk.then_some((Binding::Thunk, None)).into_iter().chain(built).collect()
            };
        cases
            .into_iter()
            .map(|(binding, answer)| self.lookup_rule(focus, binding, answer))
            .collect()
    }

    /// `eval (var N) R * lookup N R binding >-> answer`. With no answer, the binding is evaluated.
    fn lookup_rule(
        &mut self,
        focus: Focus,
        binding: Binding,
        answer: Option<&Term>,
    ) -> Outcome<Declaration> {
        let (source, Focus { predicate, position, sort }) = (self.source, focus);
        let (counterpart, forms) =
            (self.vocabulary.counterpart(predicate), self.layout.forms(ValueSite::Variable(sort)));
        let Slot::Code { code: code_at, environment, .. } = counterpart.slots[position] else {
            unreachable!("a focus holds code")
        };
        let mut draft = self.blank(predicate);
        let mut spine = draft.generic("X", source.sorts.arguments(predicate));
        let mut made = vec![None; counterpart.arity];
        draft.match_arguments(predicate, &spine, |other| other != position, &mut made)?;
        let ((index, code), environment) =
            (draft.any_variable(sort), draft.environment_at(&mut made, environment));
        made[code_at] = Some(code);
        let (bound, case) = match binding {
            Binding::Built(constructor) => {
                let parts = draft.generic("Y", source.sorts.arguments(constructor));
                spine[position] = Term::constant(constructor, parts.clone());
                (
                    draft.match_constant(constructor, &parts)?,
                    format!("-{}", source.signature()[constructor].name),
                )
            }
            Binding::Thunk | Binding::Value => {
                let held = match binding {
                    Binding::Value => {
                        Held::Value(draft.variable("V", Word::ValueType(sort)), forms)
                    }
                    _ => Held::Code {
                        code: draft.variable("E", Word::CodeType(sort)),
                        environment: draft.variable("R", Word::Environment),
                    },
                };
                draft.metas[position].held = Some(held.clone());
                (draft.pack(held, sort)?.0, String::new())
            }
        };
        draft.premises.push(Term::constant(counterpart.constant, made.into_iter().flatten()));
        draft.require(Word::Lookup(sort), [index, environment, bound]);
        let next = answer.map_or_else(
            || Term::constant(predicate, spine.clone()),
            |answer| answer_to(answer, &spine),
        );
        let conclusion = vec![draft.build_atom(&next)?];
        let owner =
            source.signature()[predicate].origins.first().map_or(predicate, |origin| origin.clause);
        let name = source
            .signature()
            .unused_name(&format!("{}/var{case}", source.signature()[owner].name));
        Ok(draft.into_rule(name, &[], conclusion))
    }

    /// An atom over the predicate's arguments, and the constructors whose values are certain to
    /// be rewritten to it. The proof is by induction on values, so the greatest such set will do.
    fn self_evaluating(&self, focus: Focus) -> (Option<Term>, BTreeSet<ConstId>) {
        let mut finished: BTreeSet<ConstId> =
            self.layout.built(self.source, focus.sort).into_iter().collect();
        let Some(answer) = finished.iter().find_map(|&id| self.evaluate(focus, id, None)) else {
            return (None, BTreeSet::new());
        };
        while let Some(&failed) = finished.iter().find(|&&id| {
            self.evaluate(focus, id, Some((&answer, &finished))).as_ref() != Some(&answer)
        }) {
            finished.remove(&failed);
        }
        (Some(answer), finished)
    }

    /// Runs the source rules on any value with this constructor until one other atom holds it, and
    /// gives that atom with the focus variable for the value. `hypothesis` speaks for its parts.
    fn evaluate(
        &self,
        focus: Focus,
        constructor: ConstId,
        hypothesis: Option<(&Term, &BTreeSet<ConstId>)>,
    ) -> Option<Term> {
        let sorts = &self.source.sorts;
        let mut spine = generic(0, sorts.arguments(focus.predicate));
        let (arity, parts) = (spine.len(), generic(spine.len(), sorts.arguments(constructor)));
        let value = Term::constant(constructor, parts.clone());
        let hole = std::mem::replace(&mut spine[focus.position], value.clone());
        let by_hypothesis = |atom: &Term| {
            let ((answer, finished), (predicate, spine)) = (hypothesis?, atom.as_constant()?);
            let part = parts
                .iter()
                .position(|part| predicate == focus.predicate && *part == spine[focus.position])?;
            let Forms { thunk, built } = self.layout.forms(ValueSite::Argument(constructor, part));
            (!thunk && built.is_subset(finished)).then(|| answer_to(answer, spine))
        };
        let mut state = vec![Term::constant(focus.predicate, spine)];
        for _ in 0..LONGEST_PROOF {
            state = known_step(&self.source.program, &state)?.1;
            state = state.into_iter().map(|atom| by_hypothesis(&atom).unwrap_or(atom)).collect();
            if let [atom] = &state[..]
                && let Some((predicate, spine)) = atom.as_constant()
                && predicate != focus.predicate
                && spine.contains(&value)
            {
                let spine = spine.iter().map(|term| if *term == value { &hole } else { term });
                let answer = Term::constant(predicate, spine.cloned());
                return answer
                    .variables()
                    .iter()
                    .all(|used| used.index() < arity)
                    .then_some(answer);
            }
        }
        None
    }
}

/// The answer to the focus predicate with these arguments.
fn answer_to(answer: &Term, spine: &[Term]) -> Term {
    answer.substitute(&spine.iter().cloned().map(Some).collect::<Vec<_>>())
}
