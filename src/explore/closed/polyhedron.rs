//! Conjunctions of linear inequalities, and the bounds that follow from them.
//!
//! Invariant: a bound is given only when the form is shown to be a constant plus a sum of facts with
//! weights that are not negative (Farkas). The simplex method only proposes the weights.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::linear::Linear;

/// The simplex method stops after this many pivots, with the best weights that it has.
const MAX_PIVOTS: usize = 200;

/// Forms that are each at least 0.
#[derive(Clone, Debug, Default)]
pub struct Polyhedron {
    pub facts: Vec<Linear>,
}

impl Polyhedron {
    /// Adds a fact, in place of those that differ from it only by a greater constant.
    pub fn assume(&mut self, fact: &Linear) {
        let fact = fact.tightened();
        match self.facts.iter_mut().find(|known| known.terms() == fact.terms()) {
            Some(known) => known.constant = fact.constant.min(known.constant.clone()),
            None if fact.as_constant().is_some() => {}
            None => self.facts.push(fact),
        }
    }

    pub fn entails(&self, form: &Linear) -> bool {
        self.lower_bound(form).is_some_and(|bound| !bound.is_negative())
    }

    pub fn upper_bound(&self, form: &Linear) -> Option<BigInt> {
        Some(-self.lower_bound(&form.negated())?)
    }

    /// An integer that the form is not below at any integer point.
    pub fn lower_bound(&self, form: &Linear) -> Option<BigInt> {
        let content = form.content();
        let Some(primitive) = form.shifted(-&form.constant).div_floor(&content) else {
            return Some(form.constant.clone());
        };
        let (facts, symbols) = self.connected_to(&primitive);
        let weights = Tableau::new(&facts, &symbols, &primitive).solve()?;
        let scale = weights.iter().fold(BigInt::one(), |scale, it| scale.lcm(&it.denominator));
        let mut rest = primitive.times(&scale);
        for Weight { fact, numerator, denominator } in weights {
            let weight = Some(numerator * &scale / denominator).filter(|it| !it.is_negative())?;
            rest = rest.plus_times(&-weight, facts[fact]);
        }
        Some(Integer::div_ceil(rest.as_constant()?, &scale) * content + &form.constant)
    }

    /// The facts that bear on a form, directly or through others, and their symbols with its own.
    fn connected_to(&self, form: &Linear) -> (Vec<&Linear>, Vec<u32>) {
        let (mut symbols, mut facts) = (Vec::from_iter(form.symbols()), Vec::new());
        let (mut others, mut next) = (Vec::from_iter(&self.facts), 0);
        while let Some(&symbol) = symbols.get(next) {
            for fact in others.extract_if(.., |fact| fact.symbols().any(|it| it == symbol)) {
                let new: Vec<u32> = fact.symbols().filter(|it| !symbols.contains(it)).collect();
                symbols.extend(new);
                facts.push(fact);
            }
            next += 1;
        }
        (facts, symbols)
    }
}

struct Weight {
    fact: usize,
    numerator: BigInt,
    denominator: BigInt,
}

/// The two-phase simplex method with Bland's rule, in integers. The unknowns are the weights of the
/// facts, each symbol gives an equation, and the weighted sum of the facts' constants is minimised.
struct Tableau {
    /// One for each equation, with its right side last; then the cost; then that of phase one.
    rows: Vec<Vec<BigInt>>,
    /// The weight that each equation determines. With none, it still has its artificial unknown.
    basis: Vec<Option<usize>>,
    width: usize,
}

impl Tableau {
    fn new(facts: &[&Linear], symbols: &[u32], form: &Linear) -> Tableau {
        let equation = |&symbol: &u32| -> Vec<BigInt> {
            let sign = if form.coefficient(symbol).is_negative() { -1 } else { 1 };
            facts.iter().chain([&form]).map(|it| it.coefficient(symbol) * sign).collect()
        };
        let mut rows: Vec<Vec<BigInt>> = symbols.iter().map(equation).collect();
        let column_sum = |column: usize| -rows.iter().map(|row| &row[column]).sum::<BigInt>();
        let infeasibility = (0..=facts.len()).map(column_sum).collect();
        rows.push(facts.iter().map(|fact| fact.constant.clone()).chain([BigInt::ZERO]).collect());
        rows.push(infeasibility);
        Tableau { rows, basis: vec![None; symbols.len()], width: facts.len() }
    }

    fn solve(mut self) -> Option<Vec<Weight>> {
        self.minimise();
        self.rows.pop().filter(|infeasibility| infeasibility[self.width].is_zero())?;
        for row in 0..self.basis.len() {
            let column = (0..self.width).find(|&column| !self.rows[row][column].is_zero());
            if let (None, Some(column)) = (self.basis[row], column) {
                self.pivot(row, column);
            }
        }
        self.minimise();
        let weights = self.basis.iter().zip(&self.rows).filter_map(|(&fact, row)| {
            let (numerator, denominator) = (row[self.width].clone(), row[fact?].clone());
            Some(Weight { fact: fact?, numerator, denominator })
        });
        Some(weights.collect())
    }

    /// Lowers the cost in the last row.
    fn minimise(&mut self) {
        for _ in 0..MAX_PIVOTS {
            let (rows, width) = (&self.rows, self.width);
            let cost = &rows[rows.len() - 1];
            let Some(column) = (0..width).find(|&it| cost[it].is_negative()) else { return };
            let limiting = (0..self.basis.len()).filter(|&row| rows[row][column].is_positive());
            let ratio = |a: usize, b: usize| &rows[a][width] * &rows[b][column];
            let tightest = limiting.min_by(|&a, &b| {
                ratio(a, b).cmp(&ratio(b, a)).then(self.basis[a].cmp(&self.basis[b]))
            });
            let Some(row) = tightest else { return };
            self.pivot(row, column);
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let mut pivot = std::mem::take(&mut self.rows[row]);
        if pivot[column].is_negative() {
            pivot.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        for other in
            self.rows.iter_mut().filter(|it| it.get(column).is_some_and(|it| !it.is_zero()))
        {
            let factor = other[column].clone();
            for (entry, by) in other.iter_mut().zip(&pivot) {
                *entry = &*entry * &pivot[column] - &factor * by;
            }
            if !pivot[column].is_one() {
                let divisor = other.iter().fold(BigInt::ZERO, |divisor, it| divisor.gcd(it));
                other.iter_mut().filter(|it| !it.is_zero()).for_each(|entry| *entry /= &divisor);
            }
        }
        (self.rows[row], self.basis[row]) = (pivot, Some(column));
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn form([x, y, constant]: [i32; 3]) -> Linear {
        let sum = Linear::constant(constant).plus_times(&x.into(), &Linear::symbol(0));
        sum.plus_times(&y.into(), &Linear::symbol(1))
    }

    #[rstest]
    #[case::a_constant(&[], [0, 0, 7], Some(7))]
    #[case::nothing_is_known(&[[0, 1, 0]], [1, 0, 0], None)]
    #[case::the_other_side(&[[1, 0, 0]], [-1, 0, 0], None)]
    #[case::through_a_relation(&[[1, -1, 0], [0, 1, -1]], [4, -2, 0], Some(2))]
    #[case::the_best_of_two(&[[1, 0, 5], [1, 1, -2], [0, -1, 0]], [1, 0, 0], Some(2))]
    #[case::rounded_to_an_integer(&[[1, 1, -1], [1, -1, 0]], [2, 0, 1], Some(3))]
    fn a_lower_bound(#[case] facts: &[[i32; 3]], #[case] of: [i32; 3], #[case] bound: Option<i32>) {
        let polyhedron = Polyhedron { facts: facts.iter().copied().map(form).collect() };
        assert_eq!(polyhedron.lower_bound(&form(of)), bound.map(BigInt::from));
    }
}
