//! The facts of one predicate as rows of numbers, which is how a saturation leaves them.
//!
//! A row takes a tenth of the memory of a term, and is sorted and printed without becoming one.

use std::hash::Hash;
use std::sync::OnceLock;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::lf::{ConstId, Term};
use crate::platform::Growing;
use crate::rewrite::order;

/// Invariant: the rows are distinct, and their predicate is persistent and has arguments.
#[derive(Debug)]
pub struct Relation {
    pub predicate: ConstId,
    arity: usize,
    arguments: IndexSet<Term, FxBuildHasher>,
    /// Row after row, the position of each argument in `arguments`.
    cells: Vec<u32>,
    order: OnceLock<Vec<u32>>,
}

/// Makes a relation of rows whose arguments are known by handles, of which several may mean one term.
pub struct RelationBuilder<Handle> {
    pub relation: Relation,
    numbers: FxHashMap<Handle, u32>,
}

impl<Handle: Copy + Eq + Hash> RelationBuilder<Handle> {
    pub fn new(predicate: ConstId, arity: usize) -> Self {
        let (arguments, cells, order) = Default::default();
        let relation = Relation { predicate, arity, arguments, cells, order };
        RelationBuilder { relation, numbers: FxHashMap::default() }
    }

    /// Adds a row that is not there.
    pub fn add(&mut self, row: &[Handle], mut term: impl FnMut(Handle) -> Term) {
        let Relation { arguments, cells, .. } = &mut self.relation;
        cells.make_room(row.len());
        for &handle in row {
            let number = || arguments.insert_full(term(handle)).0 as u32;
            cells.push(*self.numbers.entry(handle).or_insert_with(number));
        }
    }
}

impl Relation {
    pub fn len(&self) -> usize {
        self.cells.len() / self.arity
    }

    fn row(&self, row: usize) -> &[u32] {
        &self.cells[row * self.arity..][..self.arity]
    }

    pub fn arguments(&self, row: usize) -> impl Iterator<Item = &Term> + Clone {
        self.row(row).iter().map(|&number| &self.arguments[number as usize])
    }

    pub fn atom(&self, row: usize) -> Term {
        Term::constant(self.predicate, self.arguments(row).cloned())
    }

    /// Whether some row has these arguments, in time linear in the rows.
    pub fn has(&self, spine: &[Term]) -> bool {
        let numbers = spine.iter().map(|it| Some(self.arguments.get_index_of(it)? as u32));
        let sought: Option<Vec<u32>> = numbers.collect();
        sought.is_some_and(|it| self.cells.chunks_exact(self.arity).any(|row| row.iter().eq(&it)))
    }

    /// The rows in the order of [`Term::compare`].
    pub fn sorted(&self) -> impl Iterator<Item = usize> {
        self.order.get_or_init(|| self.sort()).iter().map(|&row| row as usize)
    }

    /// A counting sort by each column in turn, from the last.
    fn sort(&self) -> Vec<u32> {
        let ascending = order::sorted(&self.arguments);
        let ascending: Vec<usize> =
            ascending.into_iter().filter_map(|it| self.arguments.get_index_of(it)).collect();
        let (mut rows, mut moved) = (Vec::from_iter(0..self.len() as u32), vec![0; self.len()]);
        for column in (0..self.arity).rev() {
            let (mut places, mut next) = (vec![0u32; self.arguments.len()], 0);
            self.cells.chunks_exact(self.arity).for_each(|row| places[row[column] as usize] += 1);
            for &number in &ascending {
                next += std::mem::replace(&mut places[number], next);
            }
            for &row in &rows {
                let place = &mut places[self.row(row as usize)[column] as usize];
                moved[*place as usize] = row;
                *place += 1;
            }
            std::mem::swap(&mut rows, &mut moved);
        }
        rows
    }
}
