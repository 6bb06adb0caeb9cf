//! The state equation, refined by traps and siphons (Esparza and Melzer; Thierry-Mieg).
//!
//! A reachable marking is the initial one plus the effect of each transition times its number of
//! firings. If no such marking is dead, there is no deadlock. A solution that no run can have is
//! ruled out by a clause that every run meets. The others guide a search for the run, and a search
//! backwards from the marking either finds one too or may show that there is none.

mod clauses;
mod lattice;
mod simplex;
mod solver;

use std::cell::OnceCell;

use fastrand::Rng;
use indexmap::IndexSet;
use num_integer::Integer;
use rustc_hash::FxHashSet;

pub(super) use self::lattice::Lattice;
use self::simplex::Simplex;
use self::solver::Solver;
use super::backward;
use super::petri::{Arcs, Game, Marking, Net, Transition, places, weight};
use super::portfolio::{Argument, Finding, Meter, Method, Pause};
use super::reduce::least_tokens;
use super::walk::realise;
use crate::rules::reachable;

/// How often the firings of a solution are tried in a random order.
const ATTEMPTS: usize = 8;
/// The work that may go into searching backwards from a solution.
const BACKWARD_WORK: u64 = 1 << 22;
/// The work of looking for a trap or a siphon, for each arc.
const REFINEMENT_WORK: usize = 16;

pub struct StateEquation<'n> {
    net: &'n Net,
    /// Made in the first turn, if there is room.
    system: Option<System<'n>>,
    random: Rng,
    /// Whether every clause holds of every run, so that a refutation is a proof.
    is_sound: bool,
}

impl<'n> StateEquation<'n> {
    pub fn new(net: &'n Net) -> StateEquation<'n> {
        StateEquation { net, system: None, random: Rng::with_seed(0), is_sound: true }
    }
}

impl Method for StateEquation<'_> {
    fn advance(&mut self, meter: &mut Meter) -> Result<Finding, Pause> {
        let net = self.net;
        let system = match &mut self.system {
            Some(system) => system,
            None => self.system.insert(System::of_deadlock(net, meter)?),
        };
        while system.solver.solve(meter)? {
            let mut work = REFINEMENT_WORK * net.size();
            if !system.refine() {
                let firings = (0..net.transitions.len()).map(|id| system.solver.simplex.value(id));
                let firings: Vec<_> =
                    firings.map(|(above, below)| Integer::div_ceil(&above, &below)).collect();
                let fraction = system.fraction();
                for _ in 0..if fraction.is_some() { 1 } else { ATTEMPTS } {
                    let mut game = Game::new(net);
                    if let Some(run) = realise(&mut game, firings.clone(), &mut self.random) {
                        return Ok(Finding::Deadlock(run));
                    }
                    work += game.work;
                }
                if let Some(fraction) = fraction {
                    system.branch(fraction);
                } else {
                    let (target, mut meter) =
                        (system.marking(), Meter::new(meter.budget, BACKWARD_WORK));
                    match backward::run_to(net, target.clone(), |it| system.admits(it), &mut meter)
                    {
                        Ok(Some(run)) => return Ok(Finding::Deadlock(run)),
                        Ok(None) => {}
                        Err(_) => self.is_sound = false,
                    }
                    system.exclude(&target);
                    work += meter.spent as usize;
                }
            }
            meter.spend(work)?;
        }
        self.is_sound.then_some(Finding::NoDeadlock(Argument::StateEquation)).ok_or(Pause::GivesUp)
    }
}

/// Whether it is proved that no reachable marking has all these tokens.
pub fn cannot_cover(net: &Net, wanted: &Arcs, meter: &mut Meter) -> Result<bool, Pause> {
    let mut system = System::new(net, meter)?;
    for &(place, tokens) in wanted {
        let enough = system.solver.at_least(system.variable(place), tokens);
        system.solver.require(vec![enough]);
    }
    while system.solver.solve(meter)? {
        if !system.refine() {
            let Some(fraction) = system.fraction() else { return Ok(false) };
            system.branch(fraction);
        }
        meter.spend(REFINEMENT_WORK * net.size())?;
    }
    Ok(true)
}

/// Its variables are the firings of each transition, and then the final tokens on each place.
struct System<'n> {
    net: &'n Net,
    solver: Solver,
    /// The traps that were found to be marked at the start, and so for ever.
    traps: Vec<Vec<usize>>,
    lattice: OnceCell<Option<Lattice>>,
}

/// A run is read from its first marking, or backwards from its last.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Backward,
}

impl Direction {
    fn needs(self, transition: &Transition) -> impl Iterator<Item = usize> {
        places(if self == Direction::Forward { &transition.takes } else { &transition.gives })
    }

    fn makes(self, transition: &Transition) -> impl Iterator<Item = usize> {
        places(if self == Direction::Forward { &transition.gives } else { &transition.takes })
    }
}

impl<'n> System<'n> {
    fn new(net: &'n Net, meter: &Meter) -> Result<System<'n>, Pause> {
        let count = net.transitions.len();
        meter.hold(net.places().saturating_mul(count).saturating_mul(size_of::<i32>()))?;
        let rows = (0..net.places()).map(|place| {
            let mut row = vec![0; count + 1];
            for id in net.takers[place].iter().map(|it| it.0).chain(net.givers[place].clone()) {
                row[id] = weight(&net.transitions[id].effect, place);
            }
            row[count] = net.initial[place];
            row
        });
        let mut system = System {
            net,
            traps: Vec::new(),
            lattice: OnceCell::new(),
            solver: Solver::new(Simplex::new(count, rows)?),
        };
        for place in (0..net.places()).filter(|&place| least_tokens(net, place) > 0) {
            let bound = system.solver.at_least(system.variable(place), least_tokens(net, place));
            system.solver.require(vec![bound]);
        }
        Ok(system)
    }

    fn of_deadlock(net: &'n Net, meter: &Meter) -> Result<System<'n>, Pause> {
        let mut system = System::new(net, meter)?;
        for Transition { takes, .. } in &net.transitions {
            let lacks =
                takes.iter().map(|arc| !system.solver.at_least(system.variable(arc.0), arc.1));
            let lacks = lacks.collect();
            system.solver.require(lacks);
        }
        Ok(system)
    }

    fn variable(&self, place: usize) -> usize {
        self.net.transitions.len() + place
    }

    fn is_positive(&self, variable: usize) -> bool {
        self.solver.simplex.value(variable).0 > 0
    }

    /// A variable whose value is no integer, with the next integer. Places come first.
    fn fraction(&self) -> Option<(usize, i64)> {
        (0..self.variable(self.net.places())).rev().find_map(|variable| {
            let (above, below) = self.solver.simplex.value(variable);
            (above % below != 0).then(|| (variable, above / below + 1))
        })
    }

    /// That of a solution whose tokens are integers.
    fn marking(&self) -> Marking {
        let values =
            (0..self.net.places()).map(|place| self.solver.simplex.value(self.variable(place)));
        values.map(|(above, below)| above / below).collect()
    }

    /// False only if a marking cannot be reached.
    fn admits(&self, marking: &Marking) -> bool {
        self.traps.iter().all(|trap| trap.iter().any(|&place| marking[place] > 0))
    }

    /// Rules out every solution that ends in this marking.
    fn exclude(&mut self, marking: &Marking) {
        let mut differs = Vec::new();
        for (place, &tokens) in marking.iter().enumerate() {
            differs.push(self.solver.at_least(self.variable(place), tokens + 1));
            differs
                .extend((tokens > 0).then(|| !self.solver.at_least(self.variable(place), tokens)));
        }
        self.solver.require(differs);
    }

    /// Rules out a solution with a fraction. If only firings have one, its marking may go at once.
    fn branch(&mut self, (variable, ceiling): (usize, i64)) {
        if variable < self.variable(0)
            && let Some(lattice) = self.lattice.get_or_init(|| Lattice::new(self.net))
            && let marking = self.marking()
            && lattice.separates(&self.net.initial, &marking)
        {
            return self.exclude(&marking);
        }
        let higher = self.solver.at_least(variable, ceiling);
        self.solver.require(vec![higher, !higher]);
    }

    /// Rules out the solution if its transitions cannot fire in any order, even with unlimited
    /// tokens on each place that is marked. Tells whether it did. Traps of the whole net come first,
    /// since their clauses are the strongest.
    fn refine(&mut self) -> bool {
        let all: Vec<usize> = (0..self.net.transitions.len()).collect();
        let fired: Vec<usize> = all.iter().copied().filter(|&id| self.is_positive(id)).collect();
        self.refine_among(&all, Direction::Backward)
            || self.refine_among(&fired, Direction::Backward)
            || self.refine_among(&fired, Direction::Forward)
            || self.refine_last_step()
    }

    /// A run ends with what its last transition gives. Unlike a trap, this minds the weights.
    fn refine_last_step(&mut self) -> bool {
        let lacking = |(id, transition): (usize, &Transition)| {
            let needs =
                transition.gives.iter().map(|&(place, weight)| (self.variable(place), weight));
            needs.chain([(id, 1)]).find(|it| self.solver.simplex.compare(it.0, it.1).is_lt())
        };
        let bounds: Option<Vec<_>> = self.net.transitions.iter().enumerate().map(lacking).collect();
        let fired = (0..self.net.transitions.len()).find(|&id| self.is_positive(id));
        let (Some(bounds), Some(fired)) = (bounds, fired) else { return false };
        let mut clause: Vec<_> = bounds.iter().map(|it| self.solver.at_least(it.0, it.1)).collect();
        clause.push(!self.solver.at_least(fired, 1));
        self.solver.require(clause);
        true
    }

    /// Looks for places that are empty where the reading begins, that some transitions cannot come
    /// to mark, and that the solution needs: forwards a siphon, and backwards a trap.
    fn refine_among(&mut self, among: &[usize], direction: Direction) -> bool {
        let (net, is_forward) = (self.net, direction == Direction::Forward);
        let is_marked = |&place: &usize| match direction {
            Direction::Forward => net.initial[place] > 0,
            Direction::Backward => self.is_positive(self.variable(place)),
        };
        let mut markable: FxHashSet<usize> = (0..net.places()).filter(is_marked).collect();
        let needs = |&id: &usize| direction.needs(&net.transitions[id]);
        let makes = |&id: &usize| direction.makes(&net.transitions[id]);
        let may_fire = reachable(among, &mut markable, needs, makes);
        let blocked = among.iter().zip(may_fire).filter(|it| !it.1).map(|it| *it.0);
        let blocked: IndexSet<usize> = blocked.collect();
        let lacking = |id: &usize| needs(id).find(|place| !markable.contains(place));
        let at_start = (0..net.places()).find(|it| net.initial[*it] > 0 && !markable.contains(it));
        let witness = blocked.iter().find(|&&id| at_start.is_none() && self.is_positive(id));
        let Some(seed) = at_start.or_else(|| lacking(witness?)) else { return false };

        let (mut set, mut entrances, mut done) = (IndexSet::from([seed]), IndexSet::new(), 0);
        while let Some(&place) = set.get_index(done) {
            let takers = net.takers[place].iter().map(|taker| taker.0).collect();
            for id in if is_forward { net.givers[place].clone() } else { takers } {
                if !blocked.contains(&id) {
                    entrances.insert(id);
                } else if !needs(&id).any(|needed| set.contains(&needed)) {
                    set.extend(lacking(&id));
                }
            }
            done += 1;
        }
        entrances.retain(|id| !needs(id).any(|needed| set.contains(&needed)));
        if at_start.is_some() && entrances.is_empty() {
            self.traps.push(set.iter().copied().collect());
        }
        let marked = set.iter().filter(|_| !is_forward).map(|&place| self.variable(place));
        let escapes: Vec<usize> = marked.chain(entrances).collect();
        let mut clause: Vec<_> =
            escapes.into_iter().map(|it| self.solver.at_least(it, 1)).collect();
        clause.extend(witness.map(|&id| !self.solver.at_least(id, 1)));
        self.solver.require(clause);
        true
    }
}
