//! Proves a loop of a given period, in two parts.
//!
//! 1. *It goes on.* The atoms that a turn touches are generalised until a turn on symbols leads
//!    from the pattern to an instance of the pattern, with some atoms left behind.
//! 2. *Nothing else happens.* The turn is run again in the real surroundings, with what any number
//!    of earlier turns leave behind, and at each step no other rule may apply nor the goal match.

use rustc_hash::FxHashMap;

use super::Loop;
use super::conditions::ConditionSolver;
use super::generalise::Generaliser;
use super::symbolic_state::{SymbolicState, rename_all};
use super::symbols::{OLD_NAME, OLD_TERM, SymbolKind, Symbols};
use super::turn::Turn;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::{Head, Modality, Term};
use crate::limits::Limit;
use crate::rewrite::Walk;

/// How often the pattern may be made more general.
const MAX_WIDENINGS: usize = 8;
/// The comparisons of symbols that a proof may take, and those added for each step of its turn.
/// They keep a failed attempt to a small multiple of what the turn itself costs.
const FUEL_PER_PROOF: u64 = 100_000;
const FUEL_PER_STEP: u64 = 4_000;

/// `before ⇝+ left * after * right`, with `leftovers` left among the unordered atoms.
pub struct Invariant {
    /// The ordered atoms come first, here and in `after`.
    pub before: Vec<Term>,
    pub after: Vec<Term>,
    pub left: Vec<Term>,
    pub right: Vec<Term>,
    pub leftovers: Vec<Term>,
    /// What `after` has for each symbol of `before`.
    pub values: FxHashMap<Head, Term>,
}

/// How far a proof got.
pub enum ProofAttempt {
    Proved(Box<Loop>),
    /// The turn repeats, but the goal or another rule may come in.
    Disturbed,
    Nothing,
}

impl ProofAttempt {
    pub fn proved(self) -> Option<Loop> {
        if let ProofAttempt::Proved(found) = self { Some(*found) } else { None }
    }
}

/// Tries to prove a loop of this period that begins at `start`.
pub fn prove(context: Context<'_>, start: &Walk, period: u64) -> Result<ProofAttempt, Halt> {
    let mut walk = start.clone();
    let first = Turn::take(context, &mut walk, period)?.filter(|_| period > 0);
    let Some(first) = first else { return Ok(ProofAttempt::Nothing) };
    if context.problem.are_alike(walk.state(), start.state()) {
        return Ok(ProofAttempt::Proved(Box::new(Loop::cycle(start.state(), period))));
    }
    let Some(second) = Turn::take(context, &mut walk, period)? else {
        return Ok(ProofAttempt::Nothing);
    };
    match PeriodProof::new(context, start, period, first, second).run() {
        Err(Limit::Steps) => Ok(ProofAttempt::Nothing),
        finding => Ok(finding?),
    }
}

pub struct PeriodProof<'a> {
    pub solver: ConditionSolver<'a>,
    start: &'a Walk,
    pub period: u64,
    first: Turn,
    /// It only suggests where the pattern is to be found after a turn.
    second: Turn,
    /// Takes a step of a state that holds the loop's atoms alone.
    pub step: StepFunction,
}

pub type StepFunction = fn(&mut SymbolicState, &mut ConditionSolver<'_>) -> Result<bool, Limit>;

impl<'a> PeriodProof<'a> {
    pub fn new(
        context: Context<'a>,
        start: &'a Walk,
        period: u64,
        first: Turn,
        second: Turn,
    ) -> PeriodProof<'a> {
        let fuel = period.saturating_mul(FUEL_PER_STEP).saturating_add(FUEL_PER_PROOF);
        let solver = ConditionSolver::new(context, Symbols::new(start.state().next_name, fuel));
        PeriodProof { solver, start, period, first, second, step: SymbolicState::step }
    }

    fn run(&mut self) -> Result<ProofAttempt, Limit> {
        let Some(invariant) = self.find_invariant()? else { return Ok(ProofAttempt::Nothing) };
        if !self.is_undisturbed(&invariant)? {
            return Ok(ProofAttempt::Disturbed);
        }
        Ok(ProofAttempt::Proved(Box::new(Loop::of(
            self.start.state(),
            self.period,
            invariant,
            &self.solver,
        ))))
    }

    pub fn find_invariant(&mut self) -> Result<Option<Invariant>, Limit> {
        let (width, mut before) = (self.first.window.len(), self.first.atoms.clone());
        let offset = self.second.window.start.checked_sub(self.first.window.start);
        let is_alike = self.second.window.len() == width && self.second.atoms.len() == before.len();
        let Some(offset) = offset.filter(|_| is_alike) else { return Ok(None) };
        let mut places = None;
        for _ in 0..MAX_WIDENINGS {
            let Some(symbolic) = self.turn_alone(&before)? else { return Ok(None) };
            places = places.or_else(|| locate(&self.second.atoms[width..], &symbolic.live));
            let split =
                places.as_ref().and_then(|places| split(symbolic, offset..offset + width, places));
            let Some(mut invariant) = split else { return Ok(None) };
            let mut generaliser =
                Generaliser::new(&mut self.solver.symbols, self.solver.context.problem.fixed_names);
            let pairs = before.iter().zip(&invariant.after);
            let common: Option<Vec<Term>> = pairs.map(|(a, b)| generaliser.atom(a, b)).collect();
            let Some(common) = common else { return Ok(None) };
            if !generaliser.has_widened {
                let Generaliser { values, names, .. } = generaliser;
                (invariant.before, invariant.values) = (before, values);
                let moved = names.into_iter().filter(|(old, new)| old != new);
                self.solver.symbols.moving = moved.map(|(old, _)| old).collect();
                return Ok(Some(invariant));
            }
            before = common;
        }
        Ok(None)
    }

    /// The state of these atoms, with nothing around them.
    pub fn alone(&self, atoms: &[Term]) -> SymbolicState {
        let (ordered, live) = atoms.split_at(self.first.window.len());
        let next_name = self.start.state().next_name;
        let mut symbolic =
            SymbolicState { live: live.to_vec(), next_name, ..SymbolicState::default() };
        symbolic.walk.splice(self.solver.context.reference(), 0, 0, ordered);
        symbolic
    }

    fn turn_alone(&mut self, atoms: &[Term]) -> Result<Option<SymbolicState>, Limit> {
        let mut symbolic = self.alone(atoms);
        for _ in 0..self.period {
            if !(self.step)(&mut symbolic, &mut self.solver)? {
                return Ok(None);
            }
        }
        Ok(Some(symbolic))
    }

    /// A rule or goal spans a bounded number of atoms, so it cannot tell more earlier turns than
    /// that from fewer.
    fn is_undisturbed(&mut self, invariant: &Invariant) -> Result<bool, Limit> {
        let context = self.solver.context;
        let (reference, goal) = (context.reference(), context.problem.outline());
        let span = reference.width().max(goal.map_or(0, |goal| goal.ordered_atoms().count()));
        let grows = !invariant.left.is_empty() || !invariant.right.is_empty();
        let [left, right, leftovers] =
            [&invariant.left, &invariant.right, &invariant.leftovers].map(|atoms| self.aged(atoms));
        let mut symbolic = SymbolicState { leftovers, ..self.surrounded(&invariant.before) };
        let mut window = self.first.window.clone();
        for _ in 0..=if grows { span } else { 0 } {
            let mut turn = symbolic.clone();
            for _ in 0..self.period {
                let may_reach =
                    goal.map(|goal| turn.may_reach(&mut self.solver, goal)).transpose()?;
                if may_reach == Some(true) || !turn.step(&mut self.solver)? {
                    return Ok(false);
                }
            }
            symbolic.walk.splice(reference, window.end, 0, &right);
            symbolic.walk.splice(reference, window.start, 0, &left);
            window = window.start + left.len()..window.end + left.len();
        }
        Ok(true)
    }

    /// The start, with the pattern in the place of the atoms that it generalises.
    fn surrounded(&mut self, pattern: &[Term]) -> SymbolicState {
        let (reference, symbols) = (self.solver.context.reference(), &mut self.solver.symbols);
        let mut names = FxHashMap::default();
        let pattern = rename_all(pattern, |head| match head {
            Head::Fresh(name) if symbols.moving.contains(&name) => {
                *names.entry(name).or_insert_with(|| symbols.add(SymbolKind::Name))
            }
            head => head,
        });
        let (window, state) = (&self.first.window, self.start.state());
        let mut consumed = self.first.atoms[window.len()..].to_vec();
        consumed.retain(|atom| reference.program().modality(atom) != Modality::Persistent);
        let mut walk = self.start.without(&consumed);
        walk.splice(reference, window.start, window.len(), &pattern[..window.len()]);
        let live = pattern[window.len()..].to_vec();
        SymbolicState { walk, live, leftovers: Vec::new(), next_name: state.next_name }
    }

    /// The atoms as any earlier turn may have left them.
    fn aged(&self, atoms: &[Term]) -> Vec<Term> {
        let symbols = &self.solver.symbols;
        rename_all(atoms, |head| match head {
            Head::Fresh(name)
                if name < symbols.first_new_name && !symbols.moving.contains(&name) =>
            {
                head
            }
            Head::Fresh(_) => OLD_NAME,
            _ => OLD_TERM,
        })
    }
}

/// A distinct position in `atoms` for each of the wanted ones.
fn locate(wanted: &[Term], atoms: &[Term]) -> Option<Vec<usize>> {
    let mut places = Vec::new();
    for atom in wanted {
        places.push(
            (0..atoms.len()).find(|place| atoms[*place] == *atom && !places.contains(place))?,
        );
    }
    Some(places)
}

/// Parts the end of a turn into the pattern's next instance and what is left behind.
fn split(
    symbolic: SymbolicState,
    window: std::ops::Range<usize>,
    places: &[usize],
) -> Option<Invariant> {
    let ordered: Vec<Term> = symbolic.walk.state().ordered.iter().cloned().collect();
    let mut after = ordered.get(window.clone())?.to_vec();
    for &place in places {
        after.push(symbolic.live.get(place)?.clone());
    }
    let leftovers =
        symbolic.live.into_iter().enumerate().filter(|(place, _)| !places.contains(place));
    Some(Invariant {
        before: Vec::new(),
        after,
        left: ordered[..window.start].to_vec(),
        right: ordered[window.end..].to_vec(),
        leftovers: leftovers.map(|(_, atom)| atom).collect(),
        values: FxHashMap::default(),
    })
}
