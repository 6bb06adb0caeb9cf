//! The reference engine: the definition of a step, which every faster path is held to.
//!
//! ```text
//!   (S >-> S') is a rule     θ meets its side conditions
//!   ----------------------------------------------------
//!         Δ₁ * Sθ * Δ₂   ⇝   Δ₁ * S'θ * Δ₂
//! ```
//!
//! The ordered atoms of `Sθ` are adjacent; the others come from anywhere, and persistent ones stay.
//! A step that would only add persistent facts that are there already does not fire.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::matching::may_match;
use super::order::InOrder;
use super::premises::Meeting;
use super::{Effort, Products, Site, State, Step};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Term};
use crate::limits::Budget;
use crate::prove::Prover;
use crate::rules::{Premise, Program};

const TRIES_PER_STEP: u64 = 4;

/// A program, ready to run. Cheap to clone, and shared by threads.
#[derive(Clone)]
pub struct Reference(Arc<Prepared>);

/// A number for a way of a rule, from the unordered atoms that it uses.
pub type WayKey = Arc<dyn Fn(&[Term]) -> u64 + Send + Sync>;

#[derive(Clone)]
struct Prepared {
    program: Program,
    prover: Prover,
    /// Hypotheses for side conditions, when the run is itself a premise of a proof.
    assumptions: Vec<Term>,
    /// The rules with ordered premises, by the predicate of the first, with that of the second.
    anchored: FxHashMap<ConstId, Vec<(Option<ConstId>, usize)>>,
    /// The rules with no ordered premise.
    floating: Vec<usize>,
    width: usize,
    /// If set, it orders the ways in the place of [`Term::compare`].
    way_key: Option<WayKey>,
}

/// The steps from one state.
#[derive(Debug, Default)]
pub struct Steps {
    /// By position and then by rule; those of rules with no ordered premise come last.
    pub list: Vec<Step>,
    /// False if a side condition was cut short, so that there may be more.
    pub complete: bool,
    /// How many unordered atoms were tried for them.
    tried: u64,
}

impl Steps {
    fn none() -> Steps {
        Steps { list: Vec::new(), complete: true, tried: 0 }
    }

    /// The time that joining unordered atoms took, estimated in plain steps.
    pub fn join_work(&self) -> u64 {
        self.tried / TRIES_PER_STEP
    }

    /// Whether it is known that no step applies.
    pub fn are_none(&self) -> bool {
        self.complete && self.list.is_empty()
    }

    /// The step, if all that apply lead to one state in the same way.
    pub fn only(&self) -> Option<&Step> {
        let (first, others) = self.list.split_first()?;
        (self.complete && others.iter().all(|other| other.same_effect(first))).then_some(first)
    }
}

impl Reference {
    pub fn new(program: Program) -> Reference {
        let prover = Prover::new(&program.signature);
        Reference::prepare(program, prover, Vec::new())
    }

    /// The engine for a program that extends this one by nested rules, with hypotheses in scope.
    pub fn extended(&self, program: Program, assumptions: &[Term]) -> Reference {
        Reference::prepare(program, self.0.prover.clone(), assumptions.to_vec())
    }

    fn prepare(program: Program, prover: Prover, assumptions: Vec<Term>) -> Reference {
        let (mut anchored, mut floating) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (index, rule) in program.rules.iter().enumerate() {
            let second = rule.ordered.get(1).and_then(Term::predicate);
            match rule.ordered.first().and_then(Term::predicate) {
                Some(first) => anchored.entry(first).or_default().push((second, index)),
                None => floating.push(index),
            }
        }
        let width = program.rules.iter().map(|rule| rule.ordered.len()).max().unwrap_or(0);
        Reference(Arc::new(Prepared {
            program,
            prover,
            assumptions,
            anchored,
            floating,
            width,
            way_key: None,
        }))
    }

    /// The same engine, which lists the ways of a rule in another order.
    pub fn with_ways_by(&self, key: WayKey) -> Reference {
        Reference(Arc::new(Prepared { way_key: Some(key), ..Prepared::clone(&self.0) }))
    }

    pub fn program(&self) -> &Program {
        &self.0.program
    }

    pub fn prover(&self) -> &Prover {
        &self.0.prover
    }

    pub fn assumptions(&self) -> &[Term] {
        &self.0.assumptions
    }

    /// The most ordered premises that a rule has.
    pub fn width(&self) -> usize {
        self.0.width
    }

    /// The rules with no ordered premise.
    pub fn floating(&self) -> &[usize] {
        &self.0.floating
    }

    /// Whether the two are clones of one engine.
    pub fn is(&self, other: &Reference) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Every step that applies to `state`. The time is linear in the ordered part; a
    /// [`super::Walk`] avoids that along a trace.
    #[cfg(test)]
    pub fn steps(&self, state: &State, budget: &Budget) -> Result<Vec<Step>, Halt> {
        let sites = self.sites(state, 0..state.ordered.len());
        let steps = self.steps_at(state, &sites, Effort::FULL, budget)?;
        if steps.complete { Ok(steps.list) } else { Err(crate::limits::Limit::Steps.into()) }
    }

    /// The rules whose ordered premises may match from one of these positions.
    pub fn sites(&self, state: &State, positions: std::ops::Range<usize>) -> Vec<Site> {
        let end = state.ordered.len().min(positions.end + self.0.width.saturating_sub(1));
        let atoms: SmallVec<[&Term; 8]> = if positions.len() == state.ordered.len() {
            state.in_order().collect()
        } else {
            (positions.start..end).map(|at| &state.ordered[at]).collect()
        };
        let mut sites = Vec::new();
        for (offset, position) in positions.enumerate() {
            let atoms = &atoms[offset..];
            let rules = atoms[0].predicate().and_then(|first| self.0.anchored.get(&first));
            let next = atoms.get(1).and_then(|atom| atom.predicate());
            for &(_, rule) in rules
                .into_iter()
                .flatten()
                .filter(|(second, _)| second.is_none() || *second == next)
            {
                let premises = &self.0.program.rules[rule].ordered;
                let mut pairs = premises.iter().zip(atoms);
                if premises.len() <= atoms.len()
                    && pairs.all(|(premise, atom)| may_match(premise, atom))
                {
                    sites.push(Site { position, rule });
                }
            }
        }
        sites
    }

    /// The steps at the given sites, and those of the rules that need none.
    pub fn steps_at(
        &self,
        state: &State,
        sites: &[Site],
        effort: Effort,
        budget: &Budget,
    ) -> Result<Steps, Halt> {
        budget.tick()?;
        let mut steps = Steps::none();
        let floating = self.0.floating.iter().map(|&rule| Site { position: 0, rule });
        for site in sites.iter().copied().chain(floating) {
            self.fire(state, site, effort, budget, &mut steps)?;
        }
        Ok(steps)
    }

    /// The steps at the given sites alone, with the patterns of all unordered atoms that matter to them.
    pub fn inspect(
        &self,
        state: &State,
        sites: &[Site],
        effort: Effort,
        budget: &Budget,
    ) -> Result<(Steps, Vec<Term>), Halt> {
        let (mut steps, mut lookups) = (Steps::none(), Vec::new());
        for &site in sites {
            if let Some(mut meeting) = self.meeting(state, site, effort, budget) {
                meeting.lookups = Some(Vec::new());
                meeting.meet_all(&self.0.program.rules[site.rule].unordered)?;
                lookups.extend(meeting.lookups.take().unwrap_or_default());
                self.add_steps(meeting, site, &mut steps)?;
            }
        }
        Ok((steps, lookups))
    }

    /// The first way that is found of the first rule that applies, trying the sites in this order
    /// and then the rules that need none.
    pub fn first_step(
        &self,
        state: &State,
        sites: impl Iterator<Item = Site>,
        budget: &Budget,
    ) -> Result<Option<Step>, Halt> {
        budget.tick()?;
        for site in sites.chain(self.0.floating.iter().map(|&rule| Site { position: 0, rule })) {
            let rule = &self.0.program.rules[site.rule];
            let step = Effort::rising(budget, |effort| {
                let Some(mut meeting) = self.meeting(state, site, effort, budget) else {
                    return Ok((None, true));
                };
                // Only a step that takes nothing can be idle, and be passed over.
                meeting.wanted = if rule.consumed().next().is_some() { 1 } else { usize::MAX };
                meeting.meet_all(&rule.unordered)?;
                self.first_of(meeting, site)
            })?;
            if step.is_some() {
                return Ok(step);
            }
        }
        Ok(None)
    }

    /// The first step of a rule with no ordered premise that uses these atoms, one for each premise
    /// that is an atom, and whether the search for it was complete.
    pub(super) fn step_with(
        &self,
        state: &State,
        rule: usize,
        atoms: &[Term],
        effort: Effort,
        budget: &Budget,
    ) -> Result<(Option<Step>, bool), Halt> {
        let (site, rule) = (Site { position: 0, rule }, &self.0.program.rules[rule]);
        let mut meeting = Meeting::new(self, state, &rule.variables, effort, budget);
        if rule
            .premise_atoms()
            .zip(atoms)
            .all(|(premise, atom)| meeting.bindings.matches(premise, atom))
        {
            meeting.wanted = 1;
            meeting.meet_all(&rule.unordered)?;
        }
        self.first_of(meeting, site)
    }

    fn first_of(&self, meeting: Meeting<'_>, site: Site) -> Result<(Option<Step>, bool), Halt> {
        let mut steps = Steps::none();
        self.add_steps(meeting, site, &mut steps)?;
        Ok((steps.list.into_iter().next(), steps.complete))
    }

    fn fire(
        &self,
        state: &State,
        site: Site,
        effort: Effort,
        budget: &Budget,
        steps: &mut Steps,
    ) -> Result<(), Halt> {
        let Some(mut meeting) = self.meeting(state, site, effort, budget) else { return Ok(()) };
        meeting.meet_all(&self.0.program.rules[site.rule].unordered)?;
        self.add_steps(meeting, site, steps)
    }

    /// The search for a rule's other premises, if its ordered ones match.
    fn meeting<'a>(
        &'a self,
        state: &'a State,
        site: Site,
        effort: Effort,
        budget: &'a Budget,
    ) -> Option<Meeting<'a>> {
        let rule = &self.0.program.rules[site.rule];
        let mut meeting = Meeting::new(self, state, &rule.variables, effort, budget);
        let mut premises = (site.position..).zip(&rule.ordered);
        premises
            .all(|(at, premise)| meeting.bindings.matches(premise, &state.ordered[at]))
            .then_some(meeting)
    }

    fn add_steps(
        &self,
        mut meeting: Meeting<'_>,
        site: Site,
        steps: &mut Steps,
    ) -> Result<(), Halt> {
        let (Site { position, rule: rule_index }, state) = (site, meeting.state);
        let rule = &self.0.program.rules[rule_index];
        steps.complete &= meeting.complete;
        steps.tried += meeting.tried;
        // Which premise was matched first depends on how the state is stored, so sort that away.
        // Certificates count on this order, so it must not rest on hashes or on a release's built-ins.
        if meeting.ways.len() > 1 && !rule.unordered.iter().all(Premise::is_condition) {
            let atoms = rule.unordered.iter().filter(|premise| !premise.is_condition());
            let used = |values: &[_]| {
                atoms
                    .clone()
                    .map(|it| it.term().substitute(values))
                    .collect::<SmallVec<[Term; 4]>>()
            };
            match &self.0.way_key {
                Some(key) => meeting.ways.sort_by_cached_key(|(values, _)| key(&used(values))),
                None => meeting.ways.sort_by_cached_key(|(values, _)| InOrder(used(values))),
            }
        }
        let (is_alone, mut effects) = (meeting.ways.len() == 1, FxHashSet::default());
        for (mut values, mut consumed) in meeting.ways {
            let products = Products::build(self.program(), rule, &mut values, state.next_name)?;
            consumed.sort_by(Term::compare);
            let step =
                Step { rule: rule.clone(), rule_index, position, values, consumed, products };
            if step.is_idle(state)
                || !is_alone && !effects.insert((step.consumed.clone(), step.products.clone()))
            {
                continue;
            }
            if rule.ordered.is_empty() && !step.products.ordered.is_empty() {
                let places = 0..=state.ordered.len();
                steps.list.extend(places.map(|position| Step { position, ..step.clone() }));
            } else {
                steps.list.push(step);
            }
        }
        Ok(())
    }
}
