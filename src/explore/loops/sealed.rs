//! Loops that nothing around them can disturb, as when one of several threads diverges.
//!
//! If no rule can match across the edge of a loop's atoms, whatever stands there, then every state
//! that holds those atoms always has a step. If the goal has no room for them either, such a state
//! is *doomed*: none of its traces ends or reaches the goal, however the other threads interleave.
//!
//! A loop that itself spawns threads dooms a state too, if nothing else can ever use the atoms of
//! any of its steps. A trace that ends would have to take such a step, and could take it first; so
//! it would have to take them all. This rules out only a goal that is met at endings alone.

use super::conditions::{ConditionSolver, PartialMatch};
use super::generalise::Generaliser;
use super::probe::periods;
use super::proof::{Invariant, PeriodProof};
use super::symbolic_state::SymbolicState;
use super::symbols::Symbols;
use super::turn::Turn;
use super::{Loop, LoopKind};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::{Outcome, Trace, Verdict};
use crate::lf::{Modality, Occurs, Term};
use crate::limits::Limit;
use crate::rewrite::matching::may_match;
use crate::rewrite::{State, Step, Walk};
use crate::rules::{Goal, Premise, Variables};

/// The comparisons that it may take to recognise a loop's atoms in a state.
const MATCHING_FUEL: u64 = 100_000;

/// The most steps of a turn after which the loop is recognised.
const MAX_STEPS_RECOGNISED: u64 = 32;
/// The periods tried on one thread. Each costs a bisection.
const MAX_PERIODS_TRIED: usize = 2;

/// Which thread a trace follows where several can step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Thread {
    Leftmost,
    Rightmost,
}

impl Thread {
    pub const BOTH: [Thread; 2] = [Thread::Leftmost, Thread::Rightmost];

    /// The thread's step, with its position among those that apply and their number.
    fn step(self, context: Context<'_>, walk: &Walk) -> Result<Option<(Step, usize, usize)>, Halt> {
        let mut steps = context.steps(walk)?.list;
        let count = steps.len();
        let index = if self == Thread::Leftmost { 0 } else { count.saturating_sub(1) };
        Ok((count > 0).then(|| (steps.swap_remove(index), index, count)))
    }
}

/// The ordered atoms that doom a state.
#[derive(Clone, Debug)]
pub struct Seal {
    /// The loop's atoms at its beginning, and after each of its first steps.
    pub patterns: Vec<Vec<Term>>,
    symbols: Symbols,
}

impl Seal {
    pub fn dooms(&self, context: Context<'_>, state: &State) -> bool {
        let atoms: Vec<&Term> = state.ordered.iter().collect();
        let mut places = self
            .patterns
            .iter()
            .flat_map(|it| atoms.windows(it.len()).map(move |window| (it, window)));
        places.any(|(pattern, window)| {
            let pairs = || pattern.iter().zip(window);
            pairs().all(|(pattern, atom)| may_match(atom, pattern)) && {
                let mut symbols = self.symbols.clone();
                let mut generaliser = Generaliser::new(&mut symbols, context.problem.fixed_names);
                pairs().all(|(pattern, atom)| generaliser.atom(pattern, atom).is_some())
                    && !generaliser.has_widened
            }
        })
    }

    /// The loop of this period that a thread begins at `start`, if it is proved to doom a state.
    pub fn prove(
        context: Context<'_>,
        start: &Walk,
        period: u64,
        thread: Thread,
    ) -> Result<Option<(Seal, Loop)>, Halt> {
        if !may_have_seals(context) {
            return Ok(None);
        }
        let mut walk = start.clone();
        let next = |walk: &Walk| Ok(thread.step(context, walk)?.map(|(step, ..)| step));
        let first = Turn::follow(context, &mut walk, period, next)?;
        // An unordered atom could be taken by another thread.
        let is_ordered =
            |turn: &Turn| !turn.window.is_empty() && turn.atoms.len() == turn.window.len();
        let Some(first) = first.filter(is_ordered) else { return Ok(None) };
        let Some(second) = Turn::follow(context, &mut walk, period, next)? else { return Ok(None) };
        let mut proof = PeriodProof::new(context, start, period, first, second);
        let invariant = match sealed_invariant(&mut proof, thread) {
            Ok(Some(invariant)) => invariant,
            Ok(None) | Err(Limit::Steps) => return Ok(None),
            Err(limit) => return Err(limit.into()),
        };
        let patterns = phases(&mut proof, &invariant.before);
        proof.solver.symbols.fuel = MATCHING_FUEL;
        let mut found = Loop::of(start.state(), period, invariant, &proof.solver);
        // A fact that is the same in every turn is added only once.
        let is_fact =
            |atom: &Term| context.problem.program().modality(atom) == Modality::Persistent;
        found.right.retain(|atom| !is_fact(atom) || atom.has(Occurs::VAR | Occurs::FRESH));
        if found.kind == LoopKind::Growing && found.left.is_empty() && found.right.is_empty() {
            found.kind = LoopKind::Cycle;
        }
        Ok(Some((Seal { patterns, symbols: proof.solver.symbols }, found)))
    }

    /// Follows a thread while it lists about `allowance` steps, and seals the loop that it is in
    /// by then. The outcome's trace leads to that loop, and holds the choices of one turn too.
    pub fn scout(
        context: Context<'_>,
        start: &Walk,
        thread: Thread,
        allowance: usize,
    ) -> Result<Option<(Seal, Outcome)>, Halt> {
        let (mut walk, mut listed) = (start.clone(), 0);
        let (mut walks, mut rules, mut indices) = (Vec::new(), Vec::new(), Vec::new());
        while listed < allowance && may_have_seals(context) {
            let Some((step, index, count)) = thread.step(context, &walk)? else { return Ok(None) };
            walks.push(walk.clone());
            rules.push(step.rule_index);
            indices.push(index);
            walk.take(context.reference(), &step);
            listed += count;
        }
        for period in periods(&rules).take(MAX_PERIODS_TRIED) {
            let (mut low, mut high) = (0, walks.len() - period as usize);
            let Some(mut best) = Seal::prove(context, &walks[high], period, thread)? else {
                continue;
            };
            while low < high {
                let middle = (low + high) / 2;
                match Seal::prove(context, &walks[middle], period, thread)? {
                    Some(earlier) => (best, high) = (earlier, middle),
                    None => low = middle + 1,
                }
            }
            let mut trace = Trace::empty(context.effort);
            indices[..high + period as usize].iter().for_each(|&index| trace.choose(index));
            trace.steps = high as u64;
            let outcome = Outcome::new(Verdict::Diverges, trace, Some(best.1.state.clone()));
            return Ok(Some((best.0, Outcome { loops: vec![best.1], ..outcome })));
        }
        Ok(None)
    }
}

/// A rule that puts atoms anywhere could split a loop, and a stretch in the goal could cover one.
fn may_have_seals(context: Context<'_>) -> bool {
    let (reference, program) = (context.reference(), context.problem.program());
    let is_ordered = |atom| program.modality(atom) == Modality::Ordered;
    reference.width() > 0
        && !reference
            .floating()
            .iter()
            .any(|&rule| program.rules[rule].conclusion.iter().any(is_ordered))
        && context.problem.outline().is_none_or(|goal| !goal.has_stretch())
}

/// The invariant of a loop that dooms a state, by the first argument that works.
fn sealed_invariant(
    proof: &mut PeriodProof<'_>,
    thread: Thread,
) -> Result<Option<Invariant>, Limit> {
    let context = proof.solver.context;
    proof.step = |symbolic, solver| {
        Ok(!is_exposed(solver, symbolic, solver.context.problem.outline())
            && symbolic.step(solver)?)
    };
    let invariant = proof.find_invariant()?;
    let goal = context.problem.outline();
    if invariant.is_some()
        || goal.is_some_and(|goal| !goal.is_final_for(&context.problem.program().rules))
    {
        return Ok(invariant);
    }
    proof.step = match thread {
        Thread::Leftmost => |symbolic, solver| step_unrivalled(symbolic, solver, Thread::Leftmost),
        Thread::Rightmost => {
            |symbolic, solver| step_unrivalled(symbolic, solver, Thread::Rightmost)
        }
    };
    proof.find_invariant()
}

/// The atoms of a sealed loop after each step, so that it is recognised in mid-turn too. A sum or
/// a new name is not independent of the other symbols, as those of a pattern must be.
fn phases(proof: &mut PeriodProof<'_>, pattern: &[Term]) -> Vec<Vec<Term>> {
    let (mut symbolic, mut phases) = (proof.alone(pattern), vec![pattern.to_vec()]);
    let first_name = symbolic.next_name;
    while (phases.len() as u64) < proof.period.min(MAX_STEPS_RECOGNISED)
        && !proof.solver.has_results()
        && (proof.step)(&mut symbolic, &mut proof.solver) == Ok(true)
        && symbolic.next_name == first_name
    {
        phases.push(symbolic.walk.state().atoms());
    }
    phases
}

/// Takes the thread's step, if nothing else can ever use its atoms.
fn step_unrivalled(
    symbolic: &mut SymbolicState,
    solver: &mut ConditionSolver<'_>,
    thread: Thread,
) -> Result<bool, Limit> {
    let (reference, mut sites) = (solver.context.reference(), symbolic.walk.sites().to_vec());
    if thread == Thread::Rightmost {
        sites.reverse();
    }
    for site in sites {
        if symbolic.steps_at(solver, site)?.is_some_and(|steps| steps.is_empty()) {
            continue;
        }
        let width = reference.program().rules[site.rule].ordered.len();
        let atoms: Vec<Term> = (0..width)
            .map(|at| symbolic.walk.state().ordered[site.position + at].clone())
            .collect();
        let mut part = SymbolicState { next_name: symbolic.next_name, ..SymbolicState::default() };
        part.walk.splice(reference, 0, 0, &atoms);
        if is_exposed(solver, &part, None) || !part.step(solver)? {
            return Ok(false);
        }
        symbolic.walk.splice(reference, site.position, width, &part.walk.state().atoms());
        symbolic.live.append(&mut part.live);
        symbolic.next_name = part.next_name;
        return Ok(true);
    }
    Ok(false)
}

/// Whether, in some surroundings, a rule other than the loop's or the goal may use these atoms.
fn is_exposed(
    solver: &mut ConditionSolver<'_>,
    symbolic: &SymbolicState,
    goal: Option<&Goal>,
) -> bool {
    let (problem, atoms) = (solver.context.problem, &symbolic.walk.state().ordered);
    let (rules, length) = (&problem.program().rules, atoms.len() as isize);
    // Whether `patterns` may match where they overlap the atoms, if the first is at `offset`.
    let mut may_lie = |patterns: &[Term], variables: &Variables, offset: isize| {
        let mut overlap = (offset..).zip(patterns).filter(|(at, _)| (0..length).contains(at));
        let extend = |way: PartialMatch, (at, pattern): (isize, &Term)| match pattern.as_constant()
        {
            Some(_) => way.matching(&mut solver.symbols, pattern, &atoms[at as usize]),
            None => Some(way),
        };
        overlap.try_fold(PartialMatch::new(variables), extend).is_some()
    };
    let needs_others = |rule: usize| !rules[rule].unordered.iter().all(Premise::is_condition);
    length == 0
        || symbolic.walk.sites().iter().any(|site| needs_others(site.rule))
        || rules.iter().any(|rule| {
            let width = rule.ordered.len() as isize;
            let mut across = (1 - width..0).chain((length - width + 1).max(0)..length);
            across.any(|offset| may_lie(&rule.ordered, &rule.variables, offset))
        })
        || goal.is_some_and(|goal| {
            let patterns: Vec<Term> = goal.ordered_atoms().cloned().collect();
            (length - patterns.len() as isize..=0)
                .any(|offset| may_lie(&patterns, &goal.variables, offset))
        })
}
