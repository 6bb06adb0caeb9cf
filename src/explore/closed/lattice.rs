//! The least affine lattice that holds two others (Granger's congruence relations).
//!
//! One description covers constants, linear equations and parities: each integer of a state is a
//! linear form over parameters, which range over all integers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use super::linear::Linear;

/// `base + Σ kⱼ · generators[j]`, in Hermite normal form, so equal lattices have equal parameters.
pub struct Lattice {
    base: Vec<BigInt>,
    /// Each with its first coordinate that is not zero. These ascend.
    generators: Vec<(usize, Vec<BigInt>)>,
}

impl Lattice {
    /// Each side gives a form for each coordinate, over symbols of its own.
    pub fn hull([first, second]: [&[Linear]; 2]) -> Lattice {
        let mut base: Vec<BigInt> = first.iter().map(|form| form.constant.clone()).collect();
        let mut rows: Vec<Vec<BigInt>> =
            vec![second.iter().zip(&base).map(|(form, base)| &form.constant - base).collect()];
        for side in [first, second] {
            let symbols =
                std::collections::BTreeSet::from_iter(side.iter().flat_map(Linear::symbols));
            let column = |symbol| side.iter().map(|form| form.coefficient(symbol)).collect();
            rows.extend(symbols.into_iter().map(column));
        }
        let mut generators: Vec<(usize, Vec<BigInt>)> = Vec::new();
        for column in 0..base.len() {
            let Some(pivot) = eliminate(&mut rows, column) else { continue };
            for row in generators.iter_mut().map(|(_, row)| row).chain([&mut base]) {
                reduce(row, &pivot, column);
            }
            generators.push((column, pivot));
        }
        Lattice { base, generators }
    }

    /// For each parameter, the first coordinate that depends on it.
    pub fn pivots(&self) -> impl Iterator<Item = usize> {
        self.generators.iter().map(|(column, _)| *column)
    }

    /// A coordinate, with these symbols as the parameters.
    pub fn coordinate(&self, column: usize, parameters: &[u32]) -> Linear {
        let start = Linear::constant(self.base[column].clone());
        self.generators.iter().zip(parameters).fold(start, |sum, ((_, row), &parameter)| {
            sum.plus_times(&row[column], &Linear::symbol(parameter))
        })
    }
}

/// Euclid's algorithm on one column. It takes out the one row that is left with an entry there.
fn eliminate(rows: &mut Vec<Vec<BigInt>>, column: usize) -> Option<Vec<BigInt>> {
    let mut pivot = rows.swap_remove(rows.iter().position(|row| !row[column].is_zero())?);
    for row in rows {
        while !row[column].is_zero() {
            reduce(&mut pivot, row, column);
            std::mem::swap(&mut pivot, row);
        }
    }
    if pivot[column].is_negative() {
        pivot.iter_mut().for_each(|entry| *entry = -&*entry);
    }
    Some(pivot)
}

fn reduce(row: &mut [BigInt], by: &[BigInt], column: usize) {
    let quotient = row[column].div_floor(&by[column]);
    row.iter_mut().zip(by).for_each(|(entry, by)| *entry -= &quotient * by);
}
