//! The changes of a marking that whole numbers of firings make, were negative numbers allowed.
//!
//! This settles arguments by parity, on which branching on the firings would never end.

use std::collections::BTreeMap;

use crate::explore::net::petri::{Arcs, Net, Tokens, sum};

/// A basis with larger numbers is not worth having, and products of smaller ones cannot overflow.
const LARGEST: Tokens = 1 << 24;

/// A basis in echelon form: each vector under its first place.
pub struct Lattice(BTreeMap<usize, Arcs>);

/// The vector, less the multiple of `basis` that leaves least at their common first place.
fn reduce(vector: &Arcs, basis: &Arcs) -> Option<Arcs> {
    let times = vector[0].1 / basis[0].1;
    let rest = sum(basis.iter().map(|&(place, by)| (place, -times * by)).chain(vector.clone()));
    rest.iter().all(|arc| arc.1.abs() <= LARGEST).then_some(rest)
}

impl Lattice {
    /// By Euclid's algorithm on the transitions' effects. `None` if the numbers grow too large.
    pub fn new(net: &Net) -> Option<Lattice> {
        let mut bases = BTreeMap::new();
        for transition in &net.transitions {
            let mut vector = transition.effect.clone();
            while let Some(&(first, _)) = vector.first() {
                let Some(basis) = bases.get_mut(&first) else {
                    bases.insert(first, vector);
                    break;
                };
                vector = reduce(&vector, basis)?;
                if vector.first().is_some_and(|arc| arc.0 == first) {
                    std::mem::swap(basis, &mut vector);
                }
            }
        }
        Some(Lattice(bases))
    }

    /// True only if no firings lead from one marking to the other.
    pub fn separates(&self, from: &[Tokens], to: &[Tokens]) -> bool {
        let mut change = sum(to.iter().zip(from).map(|(to, from)| to - from).enumerate());
        while let Some(&(first, by)) = change.first() {
            let Some(basis) = self.0.get(&first).filter(|it| by % it[0].1 == 0) else {
                return true;
            };
            let Some(rest) = reduce(&change, basis) else { return false };
            change = rest;
        }
        false
    }
}
