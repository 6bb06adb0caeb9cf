//! Decides whether linear equations have a rational solution within bounds that come and go
//! (Dutertre and de Moura).
//!
//! Invariants:
//! - Arithmetic is exact. A number that outgrows its cell makes the method give up.
//! - A variable that is not basic has an integer value within its bounds, and its column stands for
//!   the distance from that value. So the last cell of a row is the value of its basic variable,
//!   times the row's denominator.

use std::cmp::Ordering;

use num_integer::Integer;

use super::clauses::Literal;
use crate::explore::net::portfolio::{Meter, Pause};

/// After so many pivots in one check, Bland's rule takes over, which is slow and cannot cycle.
const FREE_PIVOTS: usize = 2000;

/// A bound, with the literal that asserts it.
type Bound = (i64, Option<Literal>);

#[derive(Clone, Copy)]
enum Position {
    Row(usize),
    /// With the variable's value.
    Column(usize, i64),
}

struct Row {
    variable: usize,
    denominator: i64,
    cells: Vec<i32>,
}

pub struct Simplex {
    rows: Vec<Row>,
    /// The variable of each column.
    columns: Vec<usize>,
    positions: Vec<Position>,
    /// The lower and the upper bound of each variable.
    bounds: Vec<[Bound; 2]>,
    /// The bounds that each assertion replaced.
    trail: Vec<(usize, [Bound; 2])>,
    /// Since the last check ended.
    pivots: usize,
}

fn narrow(number: i64) -> Result<i32, Pause> {
    i32::try_from(number).ok().filter(|&it| it != i32::MIN).ok_or(Pause::GivesUp)
}

impl Simplex {
    /// Each row has a coefficient for each of the first `free` variables and then a constant, and
    /// defines one more variable. No variable is negative.
    pub fn new(free: usize, rows: impl Iterator<Item = Vec<i64>>) -> Result<Simplex, Pause> {
        let rows = (free..).zip(rows).map(|(variable, cells)| {
            let cells = cells.into_iter().map(narrow).collect::<Result<_, _>>()?;
            Ok(Row { variable, denominator: 1, cells })
        });
        let rows: Vec<Row> = rows.collect::<Result<_, Pause>>()?;
        let columns = (0..free).map(|column| Position::Column(column, 0));
        let positions: Vec<_> = columns.chain((0..rows.len()).map(Position::Row)).collect();
        let bounds = vec![[(0, None), (i64::MAX, None)]; positions.len()];
        let columns = (0..free).collect();
        Ok(Simplex { rows, columns, positions, bounds, trail: Vec::new(), pivots: 0 })
    }

    /// The numerator and the denominator of a variable's value.
    pub fn value(&self, variable: usize) -> (i64, i64) {
        match self.positions[variable] {
            Position::Column(_, value) => (value, 1),
            Position::Row(row) => {
                (self.rows[row].cells[self.columns.len()].into(), self.rows[row].denominator)
            }
        }
    }

    pub fn compare(&self, variable: usize, number: i64) -> Ordering {
        let (numerator, denominator) = self.value(variable);
        numerator.cmp(&number.saturating_mul(denominator))
    }

    /// How many assertions are in force.
    pub fn asserted(&self) -> usize {
        self.trail.len()
    }

    pub fn retract_to(&mut self, asserted: usize) {
        while self.trail.len() > asserted {
            let Some((variable, bounds)) = self.trail.pop() else { break };
            self.bounds[variable] = bounds;
        }
    }

    /// Bounds a variable from below or above. If that leaves it no value, gives the literals to
    /// blame, and asserts nothing.
    pub fn assert(
        &mut self,
        variable: usize,
        is_upper: bool,
        number: i64,
        reason: Literal,
    ) -> Result<Option<Vec<Literal>>, Pause> {
        let [lower, upper] = self.bounds[variable];
        let (tighter, opposite) = match is_upper {
            true if number < upper.0 => ([lower, (number, Some(reason))], lower),
            false if number > lower.0 => ([(number, Some(reason)), upper], upper),
            _ => ([lower, upper], lower),
        };
        if tighter[0].0 > tighter[1].0 {
            return Ok(Some(opposite.1.into_iter().chain([reason]).collect()));
        }
        self.trail.push((variable, [lower, upper]));
        self.bounds[variable] = tighter;
        if let Position::Column(column, value) = self.positions[variable]
            && let change = value.clamp(tighter[0].0, tighter[1].0) - value
            && change != 0
        {
            self.positions[variable] = Position::Column(column, value + change);
            let (change, last) = (i64::from(narrow(change)?), self.columns.len());
            for Row { cells, .. } in &mut self.rows {
                cells[last] = narrow(i64::from(cells[last]) + i64::from(cells[column]) * change)?;
            }
        }
        Ok(None)
    }

    /// Brings all values within their bounds, or gives literals that cannot all hold.
    pub fn check(&mut self, meter: &mut Meter) -> Result<Option<Vec<Literal>>, Pause> {
        let conflict = loop {
            let broken = self.rows.iter().enumerate().filter_map(|(at, row)| {
                let [lower, upper] = self.bounds[row.variable];
                let is_high = self.compare(row.variable, upper.0).is_gt();
                (is_high || self.compare(row.variable, lower.0).is_lt()).then_some((
                    row.variable,
                    at,
                    is_high,
                ))
            });
            let Some((variable, row, is_high)) = broken.min() else { break None };
            let cells = &self.rows[row].cells;
            // The bound that each variable of the row would have to move towards.
            let bounds =
                self.columns.iter().zip(cells).filter(|it| *it.1 != 0).map(|(&other, &cell)| {
                    (other, cell, self.bounds[other][usize::from((cell > 0) != is_high)])
                });
            let slack = bounds.clone().filter(|it| self.compare(it.0, it.2.0).is_ne());
            let is_free = self.pivots < FREE_PIVOTS;
            let entering =
                slack.min_by_key(|&(other, cell, _)| (i32::from(is_free) * cell.abs(), other));
            let (target, reason) = self.bounds[variable][usize::from(is_high)];
            let Some((entering, ..)) = entering else {
                break Some(bounds.filter_map(|it| it.2.1).chain(reason).collect());
            };
            let work = self.pivot(row, entering, target)?;
            self.pivots += 1;
            meter.spend(work + 4 * self.rows.len() + self.columns.len())?;
        };
        self.pivots = 0;
        Ok(conflict)
    }

    /// Makes `entering` the basic variable of a row, whose old one takes a value. Gives the work.
    fn pivot(&mut self, at: usize, entering: usize, target: i64) -> Result<usize, Pause> {
        let Position::Column(column, value) = self.positions[entering] else { return Ok(0) };
        let (last, row) = (self.columns.len(), &mut self.rows[at]);
        let shift = i64::from(narrow(target)?) * row.denominator;
        row.cells[last] = narrow(i64::from(row.cells[last]) - shift)?;
        let pivot = std::mem::replace(&mut row.cells[column], narrow(-row.denominator)?);
        row.cells.iter_mut().for_each(|cell| *cell *= -pivot.signum());
        let (leaving, denominator) = (row.variable, i64::from(pivot.abs()));
        let solved = row.cells.iter().enumerate().filter(|it| *it.1 != 0);
        let solved: Vec<(usize, i64)> = solved.map(|(at, &cell)| (at, cell.into())).collect();
        row.cells[last] =
            narrow(i64::from(row.cells[last]) + denominator * i64::from(narrow(value)?))?;
        (row.variable, row.denominator) = (entering, denominator);
        let mut work = 0;
        for row in
            self.rows.iter_mut().filter(|it| it.variable != entering && it.cells[column] != 0)
        {
            let factor = i64::from(std::mem::take(&mut row.cells[column]));
            let common = if denominator == 1 { 1 } else { factor.gcd(&denominator) };
            work += row.combine(denominator / common, factor / common, &solved)?;
        }
        self.columns[column] = leaving;
        self.positions[leaving] = Position::Column(column, target);
        self.positions[entering] = Position::Row(at);
        Ok(work)
    }
}

impl Row {
    /// Multiplies the row by `scale`, adds a multiple of some cells, and cancels. Gives the work.
    fn combine(&mut self, scale: i64, factor: i64, added: &[(usize, i64)]) -> Result<usize, Pause> {
        if scale > 1 {
            self.denominator = narrow(self.denominator * scale)?.into();
            for cell in &mut self.cells {
                *cell = narrow(i64::from(*cell) * scale)?;
            }
        }
        for &(column, cell) in added {
            self.cells[column] = narrow(i64::from(self.cells[column]) + factor * cell)?;
        }
        if self.denominator == 1 {
            return Ok(added.len());
        }
        let mut common = self.denominator as i32;
        for &cell in self.cells.iter().filter(|&&cell| cell != 0) {
            common = common.gcd(&cell);
            if common == 1 {
                return Ok(added.len() + self.cells.len() / 2);
            }
        }
        self.denominator /= i64::from(common);
        self.cells.iter_mut().for_each(|cell| *cell /= common);
        Ok(added.len() + 2 * self.cells.len())
    }
}
