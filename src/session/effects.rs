//! Goals with effects. Proof search cannot perform one, so the machine answers in its place.

use super::Session;
use crate::derive::symbolic::arguments;
use crate::derive::{Calls, Machine};
use crate::diagnostic::Halt;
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
        let run = machine.entries.of_judgment(judgment).map(|entry| Question::Reach {
            traces: Traces::Some,
            start: entry.eval_atom(spine),
            goal: Some(entry.retn_atom(spine)),
        });
        Ok(run.map(|question| (machine, question)))
    }
}
