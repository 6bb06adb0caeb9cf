//! Random runs, which find most deadlocks and rule none out.
//!
//! A deadlock is often a corner that a uniform run never visits, so each run has a bias.

use fastrand::Rng;

use super::petri::{Game, Net, Tokens};
use super::portfolio::{Finding, Meter, Method, Pause};

/// Most runs are this long. Half as many are twice as long, and so on.
const SHORTEST_RUN: usize = 1 << 9;
const MOST_DOUBLINGS: u32 = 10;
/// A biased run compares at most so many of the enabled transitions.
const CANDIDATES: usize = 8;

#[derive(Clone, Copy)]
enum Bias {
    None,
    /// To the transitions that leave the fewest enabled.
    FewestSuccessors,
    /// By priorities that are drawn for each run.
    Priorities,
    /// To the transition that was enabled last, so that one process runs alone.
    Newest,
    /// To the same transition again, which drains a place.
    Repeat,
    /// To the transitions that move tokens to some places, which are drawn for each run.
    Downhill,
}

const BIASES: [Bias; 6] = [
    Bias::None,
    Bias::FewestSuccessors,
    Bias::Priorities,
    Bias::Newest,
    Bias::Repeat,
    Bias::Downhill,
];

pub struct RandomWalks<'n> {
    net: &'n Net,
    random: Rng,
    runs: usize,
}

impl<'n> RandomWalks<'n> {
    pub fn new(net: &'n Net) -> RandomWalks<'n> {
        RandomWalks { net, random: Rng::with_seed(0), runs: 0 }
    }

    /// A run of at most `length` steps, and whether it ends in a dead marking.
    fn run(&mut self, game: &mut Game, bias: Bias, length: usize) -> Option<Vec<usize>> {
        let random = &mut self.random;
        let heights: Vec<Tokens> = (0..self.net.places()).map(|_| random.i64(0..1000)).collect();
        let costs = self.net.transitions.iter().map(|transition| match bias {
            Bias::Downhill => transition.effect.iter().map(|arc| heights[arc.0] * arc.1).sum(),
            _ => random.i64(0..1000),
        });
        let costs: Vec<Tokens> = costs.collect();
        // One step in so many ignores the bias, or the run would soon go round one cycle.
        let noise = 1 << random.u32(2..8);
        let mut fired: Vec<usize> = Vec::new();
        while !game.enabled.is_empty() && fired.len() < length {
            let bias = if random.u32(..noise) == 0 { Bias::None } else { bias };
            let any =
                |game: &Game, random: &mut Rng| game.enabled[random.usize(..game.enabled.len())];
            let tries = game.enabled.len().min(CANDIDATES);
            let chosen = match bias {
                Bias::None => None,
                Bias::Newest => game.enabled.last().copied(),
                Bias::Repeat => fired.last().copied().filter(|&last| game.enables(last)),
                Bias::Priorities | Bias::Downhill => {
                    game.work += 4 * tries;
                    (0..2 * tries).map(|_| any(game, random)).min_by_key(|&it| costs[it])
                }
                Bias::FewestSuccessors => {
                    let trials = (0..tries).map(|_| {
                        let candidate = any(game, random);
                        game.fire(candidate);
                        let successors = game.enabled.len();
                        game.unfire(candidate);
                        (candidate, successors)
                    });
                    trials.min_by_key(|trial| trial.1).map(|trial| trial.0)
                }
            };
            let chosen = chosen.unwrap_or_else(|| any(game, random));
            game.fire(chosen);
            game.work += 4;
            fired.push(chosen);
        }
        game.enabled.is_empty().then_some(fired)
    }
}

impl Method for RandomWalks<'_> {
    fn advance(&mut self, meter: &mut Meter) -> Result<Finding, Pause> {
        loop {
            let (series, bias) = (self.runs / BIASES.len() + 1, BIASES[self.runs % BIASES.len()]);
            let length = SHORTEST_RUN << series.trailing_zeros().min(MOST_DOUBLINGS);
            self.runs += 1;
            let mut game = Game::new(self.net);
            if let Some(fired) = self.run(&mut game, bias, length) {
                return Ok(Finding::Deadlock(fired));
            }
            meter.spend(2 * game.work)?;
        }
    }
}

/// Looks for a run to a dead marking that fires each transition at most so many times.
pub fn realise(game: &mut Game, mut counts: Vec<Tokens>, random: &mut Rng) -> Option<Vec<usize>> {
    let (mut fired, is_in_proportion) = (Vec::new(), random.bool());
    while !game.enabled.is_empty() && fired.len() < SHORTEST_RUN << MOST_DOUBLINGS {
        let chance = |&id: &usize| if is_in_proportion { counts[id] } else { counts[id].min(1) };
        let total: Tokens = game.enabled.iter().map(chance).sum();
        let mut lot = (total > 0).then(|| random.i64(0..total))?;
        let &chosen = game.enabled.iter().find(|id| {
            lot -= chance(id);
            lot < 0
        })?;
        game.work += game.enabled.len();
        game.fire(chosen);
        counts[chosen] -= 1;
        fired.push(chosen);
    }
    game.enabled.is_empty().then_some(fired)
}
