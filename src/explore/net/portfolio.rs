//! Lets several methods take turns at one question: can a net reach a dead marking?
//!
//! None suits all nets, so each gets the same share of work until one has the answer. Work is
//! counted, never timed, so the answer and its trace are the same on any number of cores.

use super::diagram::{Saturation, orders};
use super::equation::StateEquation;
use super::petri::Net;
use super::reduce::Reduced;
use super::stubborn::StubbornSearch;
use super::walk::RandomWalks;
use crate::limits::{Budget, Limit};
use crate::platform::threads::*;

/// The work that each method gets in the first round. A unit takes a few nanoseconds.
const FIRST_SHARE: u64 = 1 << 14;
/// The work between two looks at the budget.
const WORK_PER_CHECK: u64 = 1 << 18;

/// Each method may use one of so many parts of the memory. The search needs room too.
const MEMORY_SHARES: u64 = 8;

/// How it was shown that a system of linear rules has no ending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    /// No solution of the state equation that respects traps and siphons is dead.
    StateEquation,
    /// A search that fires only stubborn sets came to no dead marking.
    StubbornSets,
    /// A decision diagram of all reachable markings holds no dead one.
    DecisionDiagram,
}

#[derive(Debug)]
pub enum Finding {
    /// The transitions that lead to a dead marking.
    Deadlock(Vec<usize>),
    NoDeadlock(Argument),
}

/// Why a method has no finding.
#[derive(Debug)]
pub enum Pause {
    /// Its share is spent, and it can go on with another.
    Spent,
    /// It cannot decide this net in the room that it has.
    GivesUp,
    /// The budget allows no more.
    Limit,
}

pub trait Method: Send {
    /// Goes on from where it last paused.
    fn advance(&mut self, meter: &mut Meter) -> Result<Finding, Pause>;
}

/// The work and the memory that one method may use in one round.
pub struct Meter<'a> {
    pub budget: &'a Budget,
    share: u64,
    pub spent: u64,
    next_check: u64,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget, share: u64) -> Meter<'a> {
        Meter { budget, share, spent: 0, next_check: 0 }
    }

    pub fn count(&mut self, work: usize) {
        self.spent += work as u64;
    }

    /// Counts work, at a point from which the method can go on later.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Pause> {
        self.count(work);
        if self.spent >= self.next_check {
            self.budget.check().map_err(|_| Pause::Limit)?;
            if self.spent >= self.share {
                return Err(Pause::Spent);
            }
            self.next_check = self.share.min(self.spent + WORK_PER_CHECK);
        }
        Ok(())
    }

    /// Whether the method may keep so many bytes.
    pub fn hold(&self, bytes: usize) -> Result<(), Pause> {
        if (bytes as u64 >> 20) * MEMORY_SHARES > self.budget.limits.max_memory_mib {
            Err(Pause::GivesUp)
        } else {
            Ok(())
        }
    }
}

pub struct Portfolio<'n> {
    original: &'n Net,
    /// Those that have not given up, each with the reduction of the net that it works on.
    methods: Vec<(Box<dyn Method + 'n>, Option<&'n Reduced>)>,
    share: u64,
    /// Of all rounds so far.
    pub work: u64,
}

pub fn methods(net: &Net) -> Vec<Box<dyn Method + '_>> {
    let mut methods: Vec<Box<dyn Method>> = vec![
        Box::new(StateEquation::new(net)),
        Box::new(RandomWalks::new(net)),
        Box::new(StubbornSearch::new(net)),
    ];
    for order in orders(net) {
        methods.push(Box::new(Saturation::new(net, &order)));
    }
    methods
}

impl<'n> Portfolio<'n> {
    pub fn new(original: &'n Net, reduced: &'n Reduced) -> Portfolio<'n> {
        let mut methods: Vec<_> =
            methods(&reduced.net).into_iter().map(|it| (it, Some(reduced))).collect();
        // Agglomeration multiplies transitions, which can make the state equation harder.
        if reduced.net.places() < original.places() {
            methods.push((Box::new(StateEquation::new(original)), None));
        }
        Portfolio { original, methods, share: FIRST_SHARE, work: 0 }
    }

    /// Gives each method a share. They grow, since some methods repeat work after a pause.
    pub fn round(&mut self, budget: &Budget) -> Result<Option<Finding>, Limit> {
        let results = self.methods.par_iter_mut().with_max_len(1).map(|(method, reduced)| {
            Ok(match (method.advance(&mut Meter::new(budget, self.share))?, reduced) {
                (Finding::Deadlock(run), Some(reduced)) => {
                    Finding::Deadlock(reduced.expand(self.original, &run))
                }
                (finding, _) => finding,
            })
        });
        let results: Vec<Result<Finding, Pause>> = results.collect();
        self.work += self.share * self.methods.len().max(1) as u64;
        self.share += self.share / 4;
        let mut goes_on = results.iter().map(|it| !matches!(it, Err(Pause::GivesUp)));
        self.methods.retain(|_| goes_on.next() == Some(true));
        let length =
            |finding: &Finding| if let Finding::Deadlock(run) = finding { run.len() } else { 0 };
        match results.into_iter().flatten().min_by_key(length) {
            None => budget.check().map(|()| None),
            found => Ok(found),
        }
    }
}
