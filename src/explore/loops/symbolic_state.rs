//! Rewriting of states with symbols, each of which stands for many real states.
//!
//! Invariant: a step is taken only if, in every one of those states, it applies and every step that
//! applies has the same effect.

use rustc_hash::FxHashSet;

use super::conditions::{ConditionSolver, PartialMatch};
use super::symbols::{Truth, mentions};
use crate::lf::{Head, Occurs, Term};
use crate::limits::{Limit, deeper};
use crate::rewrite::{Products, Site, Step, Walk};
use crate::rules::{Goal, Premise, Variables};

#[derive(Clone, Debug, Default)]
pub struct SymbolicState {
    /// The ordered atoms, and the unordered ones that the loop never touches.
    pub walk: Walk,
    /// The unordered atoms that the loop uses or makes in this turn.
    pub live: Vec<Term>,
    /// Unordered atoms that earlier turns left behind, any number of each.
    pub leftovers: Vec<Term>,
    pub next_name: u32,
}

/// How many unordered premises of a goal are tried. The others are taken to hold.
const MAX_GOAL_PREMISES: usize = 6;

/// A way to meet some premises, and the atoms that it consumes.
type Consumption = (PartialMatch, Vec<Term>);

impl SymbolicState {
    /// Takes the one step that applies. False if there is none, or may be another.
    pub fn step(&mut self, solver: &mut ConditionSolver<'_>) -> Result<bool, Limit> {
        let reference = &solver.context.problem.reference;
        let floating = reference.floating().iter().map(|&rule| Site { position: 0, rule });
        let mut steps = Vec::new();
        for site in self.walk.sites().iter().copied().chain(floating) {
            let Some(found) = self.steps_at(solver, site)? else { return Ok(false) };
            steps.extend(found.into_iter().filter(|(step, _)| !self.is_idle(step)));
        }
        let Some((step, _)) = steps.iter().find(|(_, truth)| *truth == Truth::Yes) else {
            return Ok(false);
        };
        let is_new = |fact| {
            mentions(fact, |head| matches!(head, Head::Fresh(name) if name >= self.next_name))
        };
        let may_be_idle = step.only_learns() && !step.products.persistent.iter().any(is_new);
        let may_go_anywhere = step.rule.ordered.is_empty() && !step.products.ordered.is_empty();
        if may_be_idle || may_go_anywhere || !steps.iter().all(|(other, _)| other.same_effect(step))
        {
            return Ok(false);
        }
        self.walk.splice(reference, step.position, step.rule.ordered.len(), &step.products.ordered);
        for atom in &step.consumed {
            if let Some(position) = self.live.iter().position(|live| live == atom) {
                self.live.remove(position);
            }
        }
        self.live.extend(step.products.linear.iter().chain(&step.products.persistent).cloned());
        self.next_name = self.next_name.saturating_add(step.rule.fresh.len() as u32);
        Ok(true)
    }

    fn is_idle(&self, step: &Step) -> bool {
        let is_there = |fact| self.live.contains(fact) || self.walk.state().count(fact) > 0;
        step.only_learns() && step.products.persistent.iter().all(is_there)
    }

    /// The steps that may apply at a site. `None` if the effect of one is not known.
    pub fn steps_at(
        &self,
        solver: &mut ConditionSolver<'_>,
        site: Site,
    ) -> Result<Option<Vec<(Step, Truth)>>, Limit> {
        let program = solver.context.problem.program();
        let (Site { position, rule: rule_index }, rule) = (site, &program.rules[site.rule]);
        let way = (position..).zip(&rule.ordered).try_fold(
            PartialMatch::new(&rule.variables),
            |way, (at, premise)| {
                way.matching(&mut solver.symbols, premise, &self.walk.state().ordered[at])
            },
        );
        let mut uses = Vec::new();
        if let Some(way) = way {
            self.meet(solver, &rule.unordered, &rule.variables, (way, Vec::new()), &mut uses)?;
        }
        let build = |(PartialMatch { mut values, truth, .. }, mut consumed): Consumption| {
            let products = Products::build(program, rule, &mut values, self.next_name).ok()?;
            consumed.sort_by(Term::compare);
            Some((
                Step { rule: rule.clone(), rule_index, position, values, consumed, products },
                truth,
            ))
        };
        Ok(uses.into_iter().map(build).collect())
    }

    fn meet(
        &self,
        solver: &mut ConditionSolver<'_>,
        premises: &[Premise],
        variables: &Variables,
        (way, consumed): Consumption,
        uses: &mut Vec<Consumption>,
    ) -> Result<(), Limit> {
        solver.context.budget.tick()?;
        let Some((premise, rest)) = premises.split_first() else {
            uses.push((way, consumed));
            return Ok(());
        };
        if !solver.symbols.spend(1) {
            return Err(Limit::Steps);
        }
        if let Premise::Condition(goal) = premise {
            return solver.solve(goal, variables, way)?.into_iter().try_for_each(|way| {
                deeper(|| self.meet(solver, rest, variables, (way, consumed.clone()), uses))
            });
        }
        let pattern = premise.term().substitute(&way.values);
        for (atom, truth) in self.available(&pattern, &consumed) {
            let shown = show(solver, &pattern, &atom);
            let way = way.clone().and(truth);
            if let Some(way) =
                way.and_then(|way| way.matching(&mut solver.symbols, &pattern, &shown))
            {
                let mut consumed = consumed.clone();
                consumed.extend(matches!(premise, Premise::Consume(_)).then_some(atom));
                deeper(|| self.meet(solver, rest, variables, (way, consumed), uses))?;
            }
        }
        Ok(())
    }

    /// The unordered atoms that a pattern might match. Only the live ones count as surely there.
    fn available(&self, pattern: &Term, consumed: &[Term]) -> Vec<(Term, Truth)> {
        let is_related =
            |atom: &&Term| pattern.predicate().is_none_or(|id| Some(id) == atom.predicate());
        let copies =
            |atoms: &[Term], atom: &Term| atoms.iter().filter(|&other| other == atom).count();
        let mut atoms: Vec<(Term, Truth)> = Vec::new();
        for atom in self.live.iter().filter(is_related) {
            let is_left = copies(consumed, atom) < copies(&self.live, atom);
            if is_left {
                atoms.push((atom.clone(), Truth::Yes));
            }
        }
        let rest = self.walk.state();
        let untouched = rest.candidates(std::slice::from_ref(pattern)).1.into_iter();
        let untouched = untouched
            .filter(|atom| copies(consumed, atom) < rest.count(atom) + copies(&self.live, atom));
        let others = untouched.chain(self.leftovers.iter().filter(is_related).cloned());
        atoms.extend(others.map(|atom| (atom, Truth::Maybe)));
        // Equal atoms are one choice, wherever they lie.
        let mut seen = FxHashSet::default();
        atoms.retain(|(atom, _)| seen.insert(atom.clone()));
        atoms
    }

    /// False only if no state that this stands for matches the goal.
    pub fn may_reach(&self, solver: &mut ConditionSolver<'_>, goal: &Goal) -> Result<bool, Limit> {
        let ordered = &self.walk.state().ordered;
        let mut way = PartialMatch::new(&goal.variables);
        let fits = !self.walk.misses_goal()
            && goal.fits(ordered.len(), |_, pattern, position| {
                let atom = show(solver, pattern, &ordered[position]);
                way.clone().matching(&mut solver.symbols, pattern, &atom).is_some()
            });
        if !fits {
            return Ok(false);
        }
        // With no stretch in the goal the places are fixed, so its atoms can share their values.
        if !goal.has_stretch() {
            for (pattern, atom) in goal.ordered_atoms().zip(ordered) {
                let atom = show(solver, pattern, atom);
                let Some(next) = way.matching(&mut solver.symbols, pattern, &atom) else {
                    return Ok(false);
                };
                way = next;
            }
        }
        let (mut uses, doubtful) = (Vec::new(), way.and(Truth::Maybe));
        if let Some(way) = doubtful {
            let premises = &goal.unordered[..goal.unordered.len().min(MAX_GOAL_PREMISES)];
            self.meet(solver, premises, &goal.variables, (way, Vec::new()), &mut uses)?;
        }
        Ok(!uses.is_empty())
    }
}

/// The atom in the form that a pattern for a nested rule expects.
fn show(solver: &ConditionSolver<'_>, pattern: &Term, atom: &Term) -> Term {
    match pattern.as_constant() {
        Some(_) => atom.clone(),
        None => solver.context.problem.program().unhide(atom),
    }
}

/// Puts `replace(head)` for the symbols and names in some atoms.
pub fn rename_all(atoms: &[Term], mut replace: impl FnMut(Head) -> Head) -> Vec<Term> {
    atoms.iter().map(|atom| atom.rename(Occurs::META | Occurs::FRESH, &mut replace)).collect()
}
