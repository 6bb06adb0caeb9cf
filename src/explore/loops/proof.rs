//! Proves a loop of a given period, in two parts.
//!
//! 1. *It goes on.* The atoms that a turn touches are generalised until a turn on symbols leads
//!    from the pattern to an instance of the pattern, with some atoms left behind.
//! 2. *Nothing else happens.* The turn is run again in the real surroundings, with what any number
//!    of earlier turns leave behind, and at each step no other rule may apply nor the goal match.

use rustc_hash::FxHashMap;

use super::Loop;
use super::conditions::Solver;
use super::generalise::Generaliser;
use super::symbols::{Kind, OLD_NAME, OLD_TERM, Symbols};
use super::turn::Turn;
use super::world::{World, rename_all};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::{Head, Modality, Term};
use crate::limits::Limit;
use crate::rewrite::Walk;

/// How often the pattern may be made more general.
const WIDENINGS: usize = 8;

/// `before ⇝+ left * after * right`, with `litter` left among the unordered atoms.
pub struct Invariant {
    /// The ordered atoms come first, here and in `after`.
    pub before: Vec<Term>,
    pub after: Vec<Term>,
    pub left: Vec<Term>,
    pub right: Vec<Term>,
    pub litter: Vec<Term>,
    /// What `after` has for each symbol of `before`.
    pub values: FxHashMap<Head, Term>,
}

/// How far a proof got.
pub enum Finding {
    Proved(Box<Loop>),
    /// The turn repeats, but the goal or another rule may come in.
    Disturbed,
    Nothing,
}

impl Finding {
    pub fn proved(self) -> Option<Loop> {
        if let Finding::Proved(found) = self { Some(*found) } else { None }
    }
}

/// Tries to prove a loop of this period that begins at `start`.
pub fn prove(context: Context<'_>, start: &Walk, period: u64) -> Result<Finding, Halt> {
    let mut walk = start.clone();
    let first = Turn::take(context, &mut walk, period)?.filter(|_| period > 0);
    let Some(first) = first else { return Ok(Finding::Nothing) };
    if context.problem.are_alike(walk.state(), start.state()) {
        return Ok(Finding::Proved(Box::new(Loop::cycle(start.state(), period))));
    }
    let Some(second) = Turn::take(context, &mut walk, period)? else { return Ok(Finding::Nothing) };
    match Proof::new(context, start, period, first, second).run() {
        Err(Limit::Steps) => Ok(Finding::Nothing),
        finding => Ok(finding?),
    }
}

pub struct Proof<'a> {
    pub solver: Solver<'a>,
    start: &'a Walk,
    pub period: u64,
    first: Turn,
    /// It only suggests where the pattern is to be found after a turn.
    second: Turn,
    /// Takes a step of a world that holds the loop's atoms alone.
    pub step: Stepper,
}

pub type Stepper = fn(&mut World, &mut Solver<'_>) -> Result<bool, Limit>;

impl<'a> Proof<'a> {
    pub fn new(
        context: Context<'a>,
        start: &'a Walk,
        period: u64,
        first: Turn,
        second: Turn,
    ) -> Proof<'a> {
        let fuel = period.saturating_mul(4_000).saturating_add(100_000);
        let solver = Solver::new(context, Symbols::new(start.state().next_name, fuel));
        Proof { solver, start, period, first, second, step: World::step }
    }

    fn run(&mut self) -> Result<Finding, Limit> {
        let Some(invariant) = self.find_invariant()? else { return Ok(Finding::Nothing) };
        if !self.is_undisturbed(&invariant)? {
            return Ok(Finding::Disturbed);
        }
        Ok(Finding::Proved(Box::new(Loop::of(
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
        for _ in 0..WIDENINGS {
            let Some(world) = self.turn_alone(&before)? else { return Ok(None) };
            places = places.or_else(|| locate(&self.second.atoms[width..], &world.live));
            let split =
                places.as_ref().and_then(|places| split(world, offset..offset + width, places));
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

    /// The world of these atoms, with nothing around them.
    pub fn alone(&self, atoms: &[Term]) -> World {
        let (ordered, live) = atoms.split_at(self.first.window.len());
        let next_name = self.start.state().next_name;
        let mut world = World { live: live.to_vec(), next_name, ..World::default() };
        world.walk.splice(self.solver.context.reference(), 0, 0, ordered);
        world
    }

    fn turn_alone(&mut self, atoms: &[Term]) -> Result<Option<World>, Limit> {
        let mut world = self.alone(atoms);
        for _ in 0..self.period {
            if !(self.step)(&mut world, &mut self.solver)? {
                return Ok(None);
            }
        }
        Ok(Some(world))
    }

    /// A rule or goal spans a bounded number of atoms, so it cannot tell more earlier turns than
    /// that from fewer.
    fn is_undisturbed(&mut self, invariant: &Invariant) -> Result<bool, Limit> {
        let context = self.solver.context;
        let (reference, goal) = (context.reference(), context.problem.outline());
        let span = reference.width().max(goal.map_or(0, |goal| goal.ordered_atoms().count()));
        let grows = !invariant.left.is_empty() || !invariant.right.is_empty();
        let [left, right, litter] =
            [&invariant.left, &invariant.right, &invariant.litter].map(|atoms| self.aged(atoms));
        let mut world = World { litter, ..self.surrounded(&invariant.before) };
        let mut window = self.first.window.clone();
        for _ in 0..=if grows { span } else { 0 } {
            let mut turn = world.clone();
            for _ in 0..self.period {
                let may_reach =
                    goal.map(|goal| turn.may_reach(&mut self.solver, goal)).transpose()?;
                if may_reach == Some(true) || !turn.step(&mut self.solver)? {
                    return Ok(false);
                }
            }
            world.walk.splice(reference, window.end, 0, &right);
            world.walk.splice(reference, window.start, 0, &left);
            window = window.start + left.len()..window.end + left.len();
        }
        Ok(true)
    }

    /// The start, with the pattern in the place of the atoms that it generalises.
    fn surrounded(&mut self, pattern: &[Term]) -> World {
        let (reference, symbols) = (self.solver.context.reference(), &mut self.solver.symbols);
        let mut names = FxHashMap::default();
        let pattern = rename_all(pattern, |head| match head {
            Head::Fresh(name) if symbols.moving.contains(&name) => {
                *names.entry(name).or_insert_with(|| symbols.add(Kind::Name))
            }
            head => head,
        });
        let (window, state) = (&self.first.window, self.start.state());
        let mut consumed = self.first.atoms[window.len()..].to_vec();
        consumed.retain(|atom| reference.program().modality(atom) != Modality::Persistent);
        let mut walk = self.start.without(&consumed);
        walk.splice(reference, window.start, window.len(), &pattern[..window.len()]);
        let live = pattern[window.len()..].to_vec();
        World { walk, live, litter: Vec::new(), next_name: state.next_name }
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
fn split(world: World, window: std::ops::Range<usize>, places: &[usize]) -> Option<Invariant> {
    let ordered: Vec<Term> = world.walk.state().ordered.iter().cloned().collect();
    let mut after = ordered.get(window.clone())?.to_vec();
    for &place in places {
        after.push(world.live.get(place)?.clone());
    }
    let litter = world.live.into_iter().enumerate().filter(|(place, _)| !places.contains(place));
    Some(Invariant {
        before: Vec::new(),
        after,
        left: ordered[..window.start].to_vec(),
        right: ordered[window.end..].to_vec(),
        litter: litter.map(|(_, atom)| atom).collect(),
        values: FxHashMap::default(),
    })
}
