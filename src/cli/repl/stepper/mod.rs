//! A run that is taken step by step, forward and back, on the reference engine.
//!
//! Invariant: there is a checkpoint at the start, after each choice and at regular intervals, so
//! the steps from the last one are forced. Going back takes them again, and memory stays small.

mod display;

use std::collections::VecDeque;

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Origin};
use crate::limits::Budget;
use crate::report::style::listed;
use crate::rewrite::{Effort, Step, Steps, Walk};
use crate::session::Run;
use crate::syntax::nearest;

const CHECKPOINT_STEPS: u64 = 256;
/// A command that does not say how far to go pauses after this many steps, since a run may not end.
const PAUSE_STEPS: u64 = 100_000;
/// Only the last steps of a command are shown.
const STEPS_SHOWN: usize = 20;

/// A state of the run.
#[derive(Clone)]
struct Snapshot {
    walk: Walk,
    steps: u64,
    /// The rule that led here, and where it changed the ordered context.
    arrival: Option<(ConstId, usize)>,
}

pub struct Stepper {
    run: Run,
    here: Snapshot,
    checkpoints: Vec<Snapshot>,
}

/// Where to stop, besides at the goal, at the end and at a choice.
pub enum Stop {
    After(u64),
    /// When one of these machine rules has fired.
    Rules(Vec<ConstId>),
    Never,
}

/// What a command passed on its way.
#[derive(Default)]
pub struct Passed {
    /// The last places before the present one.
    recent: VecDeque<Snapshot>,
    omitted: u64,
    /// Why it stopped early, if the state does not show that.
    note: Option<String>,
}

impl Stepper {
    pub fn new(run: Run) -> Stepper {
        let walk = Walk::new(&run.problem.reference, run.problem.start.clone());
        let here = Snapshot { walk, steps: 0, arrival: None };
        Stepper { run, checkpoints: vec![here.clone()], here }
    }

    pub fn steps(&self) -> u64 {
        self.here.steps
    }

    /// The steps that apply here, with one for each effect.
    fn options(&mut self, budget: &Budget) -> Result<Steps, Halt> {
        let mut steps = self.here.walk.steps(&self.run.problem.reference, Effort::FIRST, budget)?;
        if steps.only().is_some() {
            steps.list.truncate(1);
        }
        Ok(steps)
    }

    fn after(&self, step: &Step) -> Snapshot {
        let mut walk = self.here.walk.clone();
        walk.take(&self.run.problem.reference, step);
        let arrival = Some((step.rule.declaration, step.position));
        Snapshot { walk, steps: self.here.steps + 1, arrival }
    }

    /// A big-step rule stands for the machine rules that come from it alone: one that it shares
    /// with others fires before it is known which of them applies. If it shares them all, its last
    /// ones are taken.
    pub fn stop_at(&self, name: &str) -> Result<Stop, Diagnostic> {
        let program = self.run.problem.program();
        let signature = &program.signature;
        let rules = || program.rules.iter().map(|rule| rule.declaration);
        let origins = |rule: ConstId| signature[rule].origins.iter();
        let is_named = |id: ConstId| &*signature[id].name == name;
        let is_its = |origin: &Origin| is_named(origin.clause);
        let is_own = |&rule: &ConstId| {
            is_named(rule) || origins(rule).any(is_its) && origins(rule).all(is_its)
        };
        let mut stops: Vec<ConstId> = rules().filter(is_own).collect();
        if stops.is_empty() {
            let last =
                rules().flat_map(origins).filter(|it| is_its(it)).max_by_key(|it| it.premise);
            stops.extend(rules().filter(|&rule| origins(rule).any(|it| Some(it) == last)));
        }
        if !stops.is_empty() {
            return Ok(Stop::Rules(stops));
        }
        let ids = rules().flat_map(|rule| origins(rule).map(|it| it.clause).chain([rule]));
        let names = ids.map(|id| &*signature[id].name);
        let help = match nearest(name, names) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`:machine` lists its rules".into(),
        };
        Err(Diagnostic::new(format!("the machine has no rule `{name}`")).help(help))
    }

    /// Takes forced steps. If it is interrupted, it stays where it has got to.
    pub fn advance(&mut self, stop: Stop, budget: &Budget) -> Result<Passed, Halt> {
        let most = if let Stop::After(count) = stop { count } else { PAUSE_STEPS };
        let (most, mut passed) = (most.min(budget.limits.max_steps), Passed::default());
        for taken in 0..most {
            budget.check()?;
            let options = self.options(budget)?;
            let Some(step) = options.only() else { return Ok(passed) };
            let next = self.after(step);
            let previous = std::mem::replace(&mut self.here, next);
            if taken > 0 {
                passed.add(previous);
            }
            if self.here.steps.is_multiple_of(CHECKPOINT_STEPS) {
                self.checkpoints.push(self.here.clone());
            }
            if matches!(&stop, Stop::Rules(rules) if rules.contains(&step.rule.declaration)) {
                passed.note = self.sharing(step.rule.declaration);
                return Ok(passed);
            }
            if self.run.problem.answer(self.here.walk.state(), budget)?.is_some() {
                return Ok(passed);
            }
        }
        if !matches!(stop, Stop::After(count) if count == most) {
            passed.note =
                Some("paused; :continue goes on, and :verdict says whether it ends".into());
        }
        Ok(passed)
    }

    /// Says so if a machine rule comes from several big-step rules.
    fn sharing(&self, rule: ConstId) -> Option<String> {
        let signature = &self.run.problem.program().signature;
        let names = signature[rule].origins.iter().map(|origin| &signature[origin.clause].name);
        let names: indexmap::IndexSet<_> = names.collect();
        (names.len() > 1).then(|| format!("{} share this step", listed(names, "and")))
    }

    /// Takes the step with this number, counted from 1.
    pub fn choose(&mut self, number: u64, budget: &Budget) -> Result<Passed, Halt> {
        let options = self.options(budget)?.list;
        let Some(step) = number.checked_sub(1).and_then(|index| options.get(index as usize)) else {
            return Err(Diagnostic::new(match options.len() {
                0 => "no step applies here".into(),
                1 => "there is no choice here: `:step` takes the one step".into(),
                count => format!("choose a step from 1 to {count}"),
            })
            .into());
        };
        self.here = self.after(step);
        self.checkpoints.push(self.here.clone());
        Ok(Passed::default())
    }

    pub fn back(&mut self, count: u64, budget: &Budget) -> Result<Passed, Halt> {
        let target = self.here.steps.saturating_sub(count);
        let kept = self.checkpoints.partition_point(|checkpoint| checkpoint.steps <= target);
        self.checkpoints.truncate(kept);
        self.here = self.checkpoints[kept - 1].clone();
        while self.here.steps < target
            && let Some(step) = self.options(budget)?.only()
        {
            self.here = self.after(step);
        }
        Ok(Passed::default())
    }
}

impl Passed {
    fn add(&mut self, place: Snapshot) {
        self.recent.push_back(place);
        if self.recent.len() >= STEPS_SHOWN {
            self.recent.pop_front();
            self.omitted += 1;
        }
    }
}
