//! Satisfiability of clauses over bounds on variables that linear equations relate.
//!
//! A variable is never strictly between two integers that an atom tells apart. The simplex keeps a
//! point that meets the bounds so far, and a decision is made only for a clause that it breaks.

use std::collections::BTreeMap;

use super::clauses::{Clauses, Literal};
use super::simplex::Simplex;
use crate::explore::net::portfolio::{Meter, Pause};

const CONFLICTS_PER_RESTART: usize = 128;

pub struct Solver {
    /// After [`Solver::solve`] has said yes, its values meet every clause.
    pub simplex: Simplex,
    clauses: Clauses,
    /// Those that were given, and not learnt.
    required: Vec<Vec<Literal>>,
    /// Each atom says that a variable is at least a number.
    meanings: Vec<(usize, i64)>,
    atoms: BTreeMap<(usize, i64), Literal>,
    conflicts: usize,
    /// An estimate of the memory that the clauses take.
    bytes: usize,
}

impl Solver {
    pub fn new(simplex: Simplex) -> Solver {
        let (clauses, required, meanings, atoms) = Default::default();
        Solver { simplex, clauses, required, meanings, atoms, conflicts: 0, bytes: 0 }
    }

    pub fn at_least(&mut self, variable: usize, number: i64) -> Literal {
        if let Some(&known) = self.atoms.get(&(variable, number)) {
            return known;
        }
        let atom = self.clauses.new_atom();
        let weaker = self.atoms.range((variable, i64::MIN)..(variable, number)).next_back();
        let stronger = self.atoms.range((variable, number)..(variable, i64::MAX)).next();
        let order = [weaker.map(|it| [!atom, *it.1]), stronger.map(|it| [!*it.1, atom])];
        order.iter().flatten().for_each(|clause| self.add(clause));
        self.meanings.push((variable, number));
        self.atoms.insert((variable, number), atom);
        atom
    }

    pub fn require(&mut self, clause: Vec<Literal>) {
        self.add(&clause);
        self.bytes += 4 * size_of_val(&clause[..]);
        self.required.push(clause);
    }

    fn add(&mut self, clause: &[Literal]) {
        self.restart();
        self.clauses.add(clause);
    }

    fn restart(&mut self) {
        self.clauses.backtrack(0);
        self.simplex.retract_to(self.clauses.trail.len());
    }

    /// Whether there is a solution.
    pub fn solve(&mut self, meter: &mut Meter) -> Result<bool, Pause> {
        while !self.clauses.is_refuted {
            meter.hold(self.bytes)?;
            if let Some(conflict) = self.conflict(meter)? {
                self.clauses.learn(&conflict);
                self.simplex.retract_to(self.clauses.trail.len().saturating_sub(1));
                self.bytes += 2 * size_of_val(&conflict[..]);
                self.conflicts += 1;
                if self.conflicts.is_multiple_of(CONFLICTS_PER_RESTART) {
                    self.restart();
                }
            } else if let Some(literal) = self.choose() {
                self.clauses.decide(literal);
            } else {
                return Ok(true);
            }
            meter.spend(2 * std::mem::take(&mut self.clauses.work) + 4 * self.required.len())?;
        }
        Ok(false)
    }

    fn conflict(&mut self, meter: &mut Meter) -> Result<Option<Vec<Literal>>, Pause> {
        if let Some(conflict) = self.clauses.propagate() {
            return Ok(Some(conflict));
        }
        while let Some(&literal) = self.clauses.trail.get(self.simplex.asserted()) {
            let ((variable, number), is_upper) =
                (self.meanings[literal.atom()], literal.is_negated());
            let conflict =
                self.simplex.assert(variable, is_upper, number - i64::from(is_upper), literal)?;
            if conflict.is_some() {
                return Ok(conflict);
            }
        }
        self.simplex.check(meter)
    }

    /// The most active open literal of the clauses that the point breaks.
    fn choose(&self) -> Option<Literal> {
        let holds = |literal: &Literal| {
            let (variable, number) = self.meanings[literal.atom()];
            match literal.is_negated() {
                true => self.simplex.compare(variable, number - 1).is_le(),
                false => self.simplex.compare(variable, number).is_ge(),
            }
        };
        let broken = self.required.iter().filter(|clause| !clause.iter().any(holds));
        let open = broken.flatten().copied().filter(|&it| self.clauses.value(it).is_none());
        open.max_by(|&a, &b| self.clauses.activity(a).total_cmp(&self.clauses.activity(b)))
    }
}
