//! One real turn of a would-be loop, and the atoms that it touches.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::Term;
use crate::rewrite::{Step, Walk};
use crate::rules::Premise;

pub struct Turn {
    /// The ordered atoms at its beginning that it replaces.
    pub window: Range<usize>,
    /// The atoms of the window, then the unordered ones that it uses and did not make itself.
    pub atoms: Vec<Term>,
}

impl Turn {
    /// Takes `period` steps. `None` if it meets a choice, an ending or the goal.
    pub fn take(context: Context<'_>, walk: &mut Walk, period: u64) -> Result<Option<Turn>, Halt> {
        Turn::follow(context, walk, period, |walk| context.forced_step(walk))
    }

    /// Takes `period` steps as `next` gives them.
    pub fn follow(
        context: Context<'_>,
        walk: &mut Walk,
        period: u64,
        next: impl Fn(&Walk) -> Result<Option<Step>, Halt>,
    ) -> Result<Option<Turn>, Halt> {
        let start = walk.state().ordered.clone();
        // The numbers of ordered atoms on each side that no step has touched.
        let mut margins: Option<(usize, usize)> = None;
        let mut footprint = Footprint::default();
        for _ in 0..period {
            let Some(step) = next(walk)? else { return Ok(None) };
            if !step.rule.ordered.is_empty() {
                let behind = walk.state().ordered.len() - step.position - step.rule.ordered.len();
                let (left, right) = margins.unwrap_or((step.position, behind));
                margins = Some((left.min(step.position), right.min(behind)));
            }
            footprint.record(&step);
            walk.take(context.reference(), &step);
        }
        let window =
            margins.map_or(0..0, |(left, right)| left..start.len().saturating_sub(right).max(left));
        let ordered = window.clone().filter_map(|position| start.get(position).cloned());
        Ok(Some(Turn { atoms: ordered.chain(footprint.needed).collect(), window }))
    }
}

/// The unordered atoms that some steps needed from before they began.
#[derive(Default)]
struct Footprint {
    needed: Vec<Term>,
    made: FxHashMap<Term, usize>,
    facts: FxHashSet<Term>,
}

impl Footprint {
    fn record(&mut self, step: &Step) {
        for premise in step.rule.unordered.iter().filter(|premise| !premise.is_condition()) {
            let atom = premise.term().substitute(&step.values);
            match (premise, self.made.get_mut(&atom)) {
                (Premise::Read(_), _) if !self.facts.insert(atom.clone()) => {}
                (_, Some(count @ 1..)) => *count -= 1,
                _ => self.needed.push(atom),
            }
        }
        for atom in &step.products.linear {
            *self.made.entry(atom.clone()).or_default() += 1;
        }
        self.facts.extend(step.products.persistent.iter().cloned());
    }
}
