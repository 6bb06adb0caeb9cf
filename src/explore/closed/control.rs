//! Control points: a hash that tells where in its program a state is, whatever its data.
//!
//! The subterms of the start count as program text. It only guides guesses, so collisions do no harm.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashSet, FxHasher};

use super::region::Region;
use super::setting::Setting;
use crate::lf::{Head, Occurs, Term};
use crate::rewrite::State;

/// How many subterms of the start are looked at.
const MAX_SUBTERMS: usize = 1 << 16;

pub type ControlPoint = u64;

pub struct ProgramText(FxHashSet<Term>);

impl ProgramText {
    pub fn of(start: &State) -> ProgramText {
        let mut subterms = FxHashSet::default();
        for atom in start.in_order().chain(start.unordered()).take(MAX_SUBTERMS) {
            for (argument, _) in atom.shape().children() {
                argument.walk(|term, _| {
                    let is_number = term.as_int().is_some() || term.as_float().is_some();
                    !is_number && subterms.len() < MAX_SUBTERMS && subterms.insert(term.clone())
                });
            }
        }
        ProgramText(subterms)
    }

    /// The point of the first `height` ordered atoms, and of the unordered ones that no name owns.
    pub fn point(
        &self,
        region: &Region,
        height: usize,
        depth: u32,
        setting: &Setting,
    ) -> ControlPoint {
        let point = |atom| self.point_of_atom(atom, depth);
        let free = region.unordered.iter().filter(|atom| setting.owner(atom).is_none());
        let unordered = free.map(point).fold(0, u64::wrapping_add);
        let ordered = region.ordered.iter().take(height).map(point);
        ordered.fold(unordered, |hash, atom| FxBuildHasher.hash_one((hash, atom)))
    }

    /// Data counts by its constructors down to `depth`, and numbers, strings and names not at all.
    pub fn point_of_atom(&self, atom: &Term, depth: u32) -> ControlPoint {
        let mut hasher = FxHasher::default();
        self.hash(atom, depth, &mut hasher);
        hasher.finish()
    }

    fn hash(&self, term: &Term, depth: u32, hasher: &mut FxHasher) {
        match term.as_app() {
            _ if !term.has(Occurs::META | Occurs::FRESH) && self.0.contains(term) => {
                term.hash(hasher)
            }
            Some((Head::Const(id), spine)) => {
                id.hash(hasher);
                let Some(depth) = depth.checked_sub(1) else { return };
                spine.iter().for_each(|argument| self.hash(argument, depth, hasher));
            }
            _ => hasher.write_u8(1),
        }
    }
}
