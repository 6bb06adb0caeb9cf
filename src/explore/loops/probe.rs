//! Watches a stretch of reference steps for a period, and tries to prove a loop with it.
//!
//! It only makes guesses: whatever it returns comes from [`prove`] or from two equal states.

use rustc_hash::FxHashMap;

use super::proof::{ProofAttempt, prove};
use super::turn::Turn;
use super::{Loop, LoopKind};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::Term;
use crate::rewrite::canonical::split;
use crate::rewrite::{Step, Walk};

/// A loop, and the number of steps from some state to its beginning.
pub type Sighting = (u64, Loop);

/// Comparing states up to renaming at every step pays only up to this many atoms.
const MAX_ATOMS_RENAMED: usize = 64;
/// The periods tried at one look.
const MAX_PERIODS_TRIED: usize = 4;
/// With changing names, a proof may work from some steps of a turn and not from others.
const MAX_STARTS_TRIED: u64 = 12;
/// Early looks catch a loop whose numbers grow too fast to be run for long.
const EARLY_LOOKS: [usize; 3] = [8, 16, 32];
/// An instance is watched for this many turns, in case its symbols come back to earlier values.
const TURNS_WATCHED: u64 = 16;
/// If a turn divides, that may take much longer, so it is watched for this many steps.
const STEPS_WATCHED_IF_DIVIDING: u64 = 1 << 16;
/// Atoms that have doubled, and grown by this many words more, are taken never to shrink again.
const GROWTH_ALLOWED: u64 = 64;

#[derive(Clone, Debug)]
pub struct Probe {
    rules: Vec<usize>,
    length: usize,
    /// The state at the latest power of two, and that number of steps.
    anchor: Option<(Walk, usize)>,
}

impl Probe {
    pub fn new(length: u64) -> Probe {
        Probe { rules: Vec::new(), length: length as usize, anchor: None }
    }

    pub fn is_over(&self) -> bool {
        self.rules.len() > self.length
    }

    /// Looks at a state, from which `step` is the only way on.
    pub fn observe(
        &mut self,
        context: Context<'_>,
        walk: &Walk,
        step: &Step,
    ) -> Result<Option<Sighting>, Halt> {
        let (state, seen) = (walk.state(), self.rules.len());
        if let Some((anchor, at)) = &self.anchor
            && self.rules[*at] == step.rule_index
            && anchor.sites() == walk.sites()
            && if state.size() <= MAX_ATOMS_RENAMED {
                context.problem.are_alike(state, anchor.state())
            } else {
                state == anchor.state()
            }
        {
            let period = (seen - at) as u64;
            return shortest(context, walk, period).map(|found| Some((0, found)));
        }
        if seen == 0 || seen.is_power_of_two() {
            self.anchor = Some((walk.clone(), seen));
        }
        let looks = seen == self.length || EARLY_LOOKS.contains(&seen);
        let sighting = if looks { self.guess(context, walk)? } else { None };
        self.rules.push(step.rule_index);
        Ok(sighting)
    }

    fn guess(&self, context: Context<'_>, walk: &Walk) -> Result<Option<Sighting>, Halt> {
        for period in periods(&self.rules).take(MAX_PERIODS_TRIED) {
            if let Some((offset, found)) = prove_nearby(context, walk, period)? {
                let (further, found) = simplest(context, found)?;
                return Ok(Some((offset + further, found)));
            }
        }
        Ok(None)
    }
}

/// The cycle through a state that recurs after `period` steps. In a large state, a return with
/// other names may have gone unseen.
fn shortest(context: Context<'_>, walk: &Walk, period: u64) -> Result<Loop, Halt> {
    let state = walk.state();
    if state.size() > MAX_ATOMS_RENAMED && state.next_name > 0 {
        for divisor in (1..period).filter(|&divisor| period.is_multiple_of(divisor)) {
            let mut later = walk.clone();
            if Turn::take(context, &mut later, divisor)?.is_some()
                && context.problem.are_alike(later.state(), state)
            {
                return Ok(Loop::cycle(state, divisor));
            }
        }
    }
    Ok(Loop::cycle(state, period))
}

/// The periods, ascending, with which the latter half of the rules and at least two turns repeat.
pub fn periods(rules: &[usize]) -> impl Iterator<Item = u64> + use<> {
    let (length, back) = (rules.len(), |offset: usize| rules[rules.len() - 1 - offset]);
    // Gusfield's Z-algorithm, from the end: `common[shift]` rules agree with those `shift` earlier.
    let (mut common, mut start, mut end) = (vec![0; length / 2 + 1], 0, 0);
    for shift in 1..common.len() {
        let mut count = if shift < end { common[shift - start].min(end - shift) } else { 0 };
        while shift + count < length && back(count) == back(shift + count) {
            count += 1;
        }
        common[shift] = count;
        if shift + count > end {
            (start, end) = (shift, shift + count);
        }
    }
    let repeats =
        move |&shift: &usize| common[shift] >= shift && common[shift] + shift >= length / 2;
    (1..=length / 2).filter(repeats).map(|shift| shift as u64)
}

/// A loop of this period that begins at `walk` or a few steps later.
pub fn prove_nearby(
    context: Context<'_>,
    walk: &Walk,
    period: u64,
) -> Result<Option<Sighting>, Halt> {
    let phases = if walk.state().next_name > 0 { MAX_STARTS_TRIED.min(period) } else { 1 };
    let mut walk = walk.clone();
    for offset in 0..phases {
        match prove(context, &walk, period)? {
            ProofAttempt::Proved(found) => return Ok(Some((offset, *found))),
            ProofAttempt::Disturbed => {}
            ProofAttempt::Nothing => break,
        }
        if offset + 1 < phases && Turn::take(context, &mut walk, 1)?.is_none() {
            break;
        }
    }
    Ok(None)
}

/// The symbols of an instance may come back to earlier values, and then a simpler kind fits.
fn simplest(context: Context<'_>, found: Loop) -> Result<Sighting, Halt> {
    if found.kind != LoopKind::Instance {
        return Ok((0, found));
    }
    let steps = if found.may_repeat { STEPS_WATCHED_IF_DIVIDING } else { 0 };
    let turns = (steps / found.period).max(TURNS_WATCHED);
    let mut walk = context.walk(found.state.clone());
    let (mut seen, mut first_weight) = (FxHashMap::default(), None);
    for turn in 0..turns {
        let start = walk.clone();
        let Some(Turn { atoms, .. }) = Turn::take(context, &mut walk, found.period)? else { break };
        let weight = weight(&atoms);
        if weight > *first_weight.get_or_insert(weight) * 2 + GROWTH_ALLOWED {
            break;
        }
        let skeletons: Vec<Term> =
            atoms.iter().map(|atom| split(atom, context.problem.fixed_names).0).collect();
        if let Some(earlier) = seen.insert(skeletons, turn) {
            let simpler = prove(context, &start, (turn - earlier) * found.period)?.proved();
            return Ok(match simpler.filter(|simpler| simpler.kind < found.kind) {
                Some(simpler) => (turn * found.period, simpler),
                None => (0, found),
            });
        }
    }
    Ok((0, found))
}

/// About the memory that some atoms take, in words.
fn weight(atoms: &[Term]) -> u64 {
    let mut words = 0;
    for atom in atoms {
        atom.walk(|term, _| {
            words += 1 + term.as_literal().map_or(0, |literal| literal.bytes() / 8);
            true
        });
    }
    words
}
