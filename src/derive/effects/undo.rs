//! Refuses rules that would have to undo an effect.
//!
//! Two steps that apply to one state are a choice, and a machine never goes back on one. That is
//! what the author meant unless a rule can still fail after an effect, as if to try the other then.

use crate::derive::calls::Calls;
use crate::derive::index::rivals;
use crate::derive::overlap::{Analysis, Situation};
use crate::derive::step::Step;
use crate::derive::symbolic::clash;
use crate::derive::{Entries, Machine};
use crate::diagnostic::Diagnostic;
use crate::lf::{Origin, Signature, Term};
use crate::limits::deeper;

/// Checks factored steps, whose operations are still calls.
pub fn check(
    machine: &Machine,
    steps: &[Step],
    calls: &Calls,
    analysis: &Analysis,
) -> Result<(), Diagnostic> {
    let Machine { signature, entries, .. } = machine;
    let undo = Undo { signature, entries, calls, analysis };
    let mut judgments =
        steps.chunk_by(|first, second| first.goal.predicate() == second.goal.predicate());
    judgments.try_for_each(
        |steps| if undo.has_effect(&steps[0].goal) { undo.check(steps) } else { Ok(()) },
    )
}

struct Undo<'a> {
    signature: &'a Signature,
    entries: &'a Entries,
    calls: &'a Calls,
    analysis: &'a Analysis,
}

impl Undo<'_> {
    /// A spawn is the one call that is no atom.
    fn has_effect(&self, call: &Term) -> bool {
        self.entries.of_call(call).is_none_or(|entry| self.calls.has_effect(entry.judgment))
    }

    fn check(&self, steps: &[Step]) -> Result<(), Diagnostic> {
        let risks = Vec::from_iter(steps.iter().map(|step| self.risk(step)));
        let rivals = rivals(steps.iter().map(|step| step.patterns().map(Some).collect()));
        for (second, step) in steps.iter().enumerate() {
            for first in rivals.before(second) {
                let risky = risks[first].map(|it| (it, step));
                if let Some((effect, other)) = risky.or(risks[second].map(|it| (it, &steps[first])))
                    && self.meet(&steps[first], step)
                {
                    return Err(self.refusal(effect, other));
                }
            }
            step.then.iter().try_for_each(|then| deeper(|| self.check(&then.steps)))?;
        }
        Ok(())
    }

    /// A premise with an effect, after which the rest of its clause may fail.
    fn risk<'s>(&self, step: &'s Step) -> Option<&'s Origin> {
        let then = step.then.as_ref()?;
        match step.yields.iter().any(|call| self.has_effect(call)) {
            true => may_fail(step).then(|| &then.steps[0].origins[0]),
            false => then.steps.iter().find_map(|next| deeper(|| self.risk(next))),
        }
    }

    /// Steps that wait for resources are a choice that the state makes.
    fn meet(&self, first: &Step, second: &Step) -> bool {
        let pairs = || first.patterns().zip(second.patterns());
        let waits = |step: &Step| step.tests(self.signature).count() < step.conditions.len();
        if waits(first) || waits(second) || pairs().any(|(left, right)| clash(left, right)) {
            return false;
        }
        let mut situation = Situation::new(self.analysis);
        let [one, other] = [first, second]
            .map(|step| situation.enter(&step.variables, step.patterns(), &step.conditions));
        pairs().all(|(left, right)| situation.unify(&one.of(left), &other.of(right)))
            && !situation.is_impossible()
    }

    fn refusal(&self, effect: &Origin, other: &Step) -> Diagnostic {
        let rule = &self.signature[effect.clause];
        let (name, other) = (&rule.name, &self.signature[other.origins[0].clause].name);
        let span = effect.premise.and_then(|at| rule.premise_spans.get(at)).or(rule.span.as_ref());
        Diagnostic::new(format!(
            "`{name}` may fail after this effect, which would have to be undone to try `{other}`"
        ))
        .at(span.cloned())
        .help(
            "let the two rules share the premise and branch on its result, or tell them apart \
             before it, by a test or by `otherwise`",
        )
    }
}

/// Whether some result of the step's call leads to no end of a clause.
fn may_fail(step: &Step) -> bool {
    let succeeds = |next: &Step| next.is_total() && !deeper(|| may_fail(next));
    step.then.as_ref().is_some_and(|then| !then.steps.iter().any(succeeds))
}
