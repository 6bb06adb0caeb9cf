//! Goals with effects. Proof search cannot perform one, so the machine answers in its place.

use super::Session;
use crate::derive::symbolic::arguments;
use crate::derive::{Calls, Machine};
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::rules::{Question, Traces};

impl Session {
    /// The machine and the run that stand for a question, if it is a judgment that has effects and
    /// whose inputs are closed.
    pub(super) fn as_run(&self, question: &Question) -> Result<Option<(Machine, Question)>, Halt> {
        let signature = &self.loaded.signature;
        let Question::Prove(goal) = question else { return Ok(None) };
        let Some(judgment) =
            goal.predicate().filter(|it| signature.has_roles() && it.index() < signature.len())
        else {
            return Ok(None);
        };
        let (declaration, spine) = (&signature[judgment], arguments(goal));
        if declaration.operation().is_some()
            || !declaration.inputs().all(|position| spine[position].is_ground())
            || !Calls::new(signature).has_effect(judgment)
        {
            return Ok(None);
        }
        let requested = || {
            let judgment = Some(declaration.name.to_string());
            Session { judgment, ..self.clone() }.machine()
        };
        let machine = match self.machine() {
            Ok(machine) if machine.entries.of_judgment(judgment).is_some() => machine,
            _ => requested()?,
        };
        Ok(machine.run_of(goal).map(|question| (machine, question)))
    }
}

impl Machine {
    /// Puts a run for each claim that is a judgment of the machine with effects.
    pub fn perform(&self, claims: &mut [Question]) {
        if !self.signature.has_roles() {
            return;
        }
        let calls = Calls::new(&self.signature);
        for claim in claims {
            if let Question::Prove(goal) = claim
                && goal.predicate().is_some_and(|judgment| calls.has_effect(judgment))
                && let Some(run) = self.run_of(goal)
            {
                *claim = run;
            }
        }
    }

    /// An operation is done within a step, so no run begins with one.
    fn run_of(&self, goal: &Term) -> Option<Question> {
        let entry =
            self.entries.of_premise(goal).filter(|_| self.signature.operation(goal).is_none())?;
        let (start, goal) =
            (entry.eval_atom(arguments(goal)), Some(entry.retn_atom(arguments(goal))));
        Some(Question::Reach { traces: Traces::Some, start, goal })
    }
}
