//! Among threads, the reduced search goes on beside the junctions. It has every ending, and a cycle
//! if there is one, so it settles the claim when it is over.

use super::Search;
use crate::diagnostic::Halt;
use crate::explore::reduce::Reduction;
use crate::explore::{Verdict, Via};
use crate::limits::Limit;

/// It begins at this many junctions, so that a small search still shows a shortest trace.
const FEWEST_JUNCTIONS: usize = 64;

/// Its work for each unit of the junctions', while it leaves out most steps.
const FAVOUR: u64 = 32;

#[derive(Default)]
pub struct Beside {
    /// Made at its first turn, and dropped when it can show nothing more.
    reduction: Option<Option<Reduction>>,
    /// The endings that have been judged.
    judged: usize,
}

impl Search<'_> {
    /// Gives the reduced search as much time as `work` took, and says whether it settles the verdict.
    pub(super) fn reduce(&mut self, beside: &mut Beside, work: u64) -> Result<bool, Halt> {
        let (context, options) = (self.context, self.runner.options);
        if self.graph.node_count() < FEWEST_JUNCTIONS
            || options.via == Via::Reference
            || options.notes_rules
        {
            return Ok(false);
        }
        let (start, max_steps) = (&context.problem.start, context.budget.limits.max_steps);
        let make = || {
            Reduction::new(context, start, max_steps, options.via, self.runner.patience(context))
        };
        let Some(mut reduction) = beside.reduction.replace(None).unwrap_or_else(make) else {
            return Ok(false);
        };
        let deadline =
            reduction.threads.work + work * if reduction.is_paying_off() { FAVOUR } else { 1 };
        while reduction.has_frontier() && reduction.threads.work < deadline && !self.is_settled() {
            match reduction.advance(context) {
                Err(Halt::Limit(Limit::States)) => return Ok(false),
                advanced => advanced?,
            }
            // A search that has begun again has none.
            beside.judged = beside.judged.min(reduction.found.endings.len());
            while let Some(&ending) = reduction.found.endings.get(beside.judged) {
                let state = reduction.threads.state_at(
                    context.problem,
                    &reduction.found.space,
                    ending.state,
                );
                let verdict = self.judge_ending(&state)?;
                if self.first(verdict).is_none() {
                    self.shown.push(reduction.show(
                        context,
                        start,
                        verdict,
                        ending.state,
                        Vec::new(),
                    )?);
                }
                beside.judged += 1;
            }
        }
        if reduction.has_frontier() {
            beside.reduction = Some(Some(reduction));
            return Ok(self.is_settled());
        } else if reduction.found.limit.is_some() {
            return Ok(self.is_settled());
        }
        if let Some((entry, turn)) = reduction.found.space.first_cycle() {
            self.shown.push(reduction.show(context, start, Verdict::Diverges, entry, turn)?);
        }
        self.shown
            .iter_mut()
            .for_each(|outcome| outcome.states = reduction.found.space.len() as u64);
        (self.limit, self.was_cut) = (None, false);
        Ok(true)
    }
}
