//! Finds steps that no other step, now or later, can disable or compete with.
//!
//! Take a stretch of the ordered part that no rule can match in part, and whose rules look only for
//! atoms that nothing else can take or add. Whatever happens elsewhere, the same steps apply in it,
//! and they commute with what happened. They are a persistent set (Godefroid): every trace that ends
//! takes one of them, and could have taken it first. So they alone lead to every ending.

use rustc_hash::{FxHashMap, FxHashSet};

use super::garbage::{key_of, names_in_reach};
use super::matching::may_match;
use super::{Effort, Reference, Site, State, Step, Walk};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Modality, Term};
use crate::limits::Budget;
use crate::rules::Program;

/// A stretch is not widened beyond this many atoms.
const WIDEST: usize = 8;

pub struct Independence {
    reference: Reference,
    /// By predicate, the rules with several ordered premises and the position of one that has it.
    places: FxHashMap<ConstId, Vec<(usize, usize)>>,
    pub keyed: FxHashSet<ConstId>,
}

impl Independence {
    /// `None` if a rule can put an ordered atom anywhere, and so come between any two.
    pub fn new(reference: &Reference) -> Option<Independence> {
        let program = reference.program();
        let mut places: FxHashMap<ConstId, Vec<(usize, usize)>> = FxHashMap::default();
        for (index, rule) in program.rules.iter().enumerate() {
            let is_ordered = |atom: &Term| program.modality(atom) == Modality::Ordered;
            if rule.ordered.is_empty() && rule.conclusion.iter().any(is_ordered) {
                return None;
            }
            for (at, atom) in rule.ordered.iter().enumerate().filter(|_| rule.ordered.len() > 1) {
                places.entry(atom.predicate()?).or_default().push((index, at));
            }
        }
        let keyed = program.keyed_predicates();
        Some(Independence { reference: reference.clone(), places, keyed })
    }

    fn program(&self) -> &Program {
        self.reference.program()
    }

    /// Whether some rule may match an end of the stretch and go on beyond it: left, and right.
    pub fn overhang(&self, atoms: &[&Term]) -> [bool; 2] {
        let rules = |atom: Option<&&Term>| {
            let places = atom.and_then(|atom| self.places.get(&atom.predicate()?));
            places
                .into_iter()
                .flatten()
                .map(|&(rule, at)| (&self.program().rules[rule].ordered, at))
        };
        let fits = |(premise, atom): (&Term, &&Term)| may_match(premise, atom);
        let left = rules(atoms.first())
            .any(|(premises, at)| at > 0 && premises[at..].iter().zip(atoms).all(fits));
        let right = rules(atoms.last()).any(|(premises, at)| {
            at + 1 < premises.len()
                && premises[..=at].iter().rev().zip(atoms.iter().rev()).all(fits)
        });
        [left, right]
    }

    /// Whether a pattern is a persistent fact that the state has, and so will always have.
    pub fn is_settled(&self, pattern: &Term, state: &State) -> bool {
        pattern.is_ground()
            && self.program().modality(pattern) == Modality::Persistent
            && state.count(pattern) > 0
    }

    /// The leftmost persistent set of steps, if one can be shown.
    pub fn persistent_set(&self, walk: &Walk, budget: &Budget) -> Result<Option<Vec<Step>>, Halt> {
        for sites in walk.sites().chunk_by(|a, b| a.position == b.position) {
            let Some(stretch) = self.closed_stretch(walk.state(), sites[0]) else { continue };
            let first = walk.sites().partition_point(|site| site.position < stretch.start);
            let end = walk.sites().partition_point(|site| site.position < stretch.end);
            let (state, inside) = (walk.state(), &walk.sites()[first..end]);
            let (steps, lookups) = self.reference.inspect(state, inside, Effort::FULL, budget)?;
            if steps.complete
                && !steps.list.is_empty()
                && self.are_private(&lookups, state, stretch)
            {
                return Ok(Some(steps.list));
            }
        }
        Ok(None)
    }

    /// The shortest stretch around a site over whose ends no rule hangs.
    fn closed_stretch(&self, state: &State, site: Site) -> Option<std::ops::Range<usize>> {
        let mut stretch =
            site.position..site.position + self.program().rules[site.rule].ordered.len();
        while stretch.len() <= WIDEST {
            let atoms: Vec<&Term> = stretch.clone().map(|at| &state.ordered[at]).collect();
            match self.overhang(&atoms) {
                [true, _] if stretch.start > 0 => stretch.start -= 1,
                [_, true] if stretch.end < state.ordered.len() => stretch.end += 1,
                _ => return Some(stretch),
            }
        }
        None
    }

    /// Whether no step outside the stretch can change which atoms match these patterns.
    fn are_private(
        &self,
        lookups: &[Term],
        state: &State,
        stretch: std::ops::Range<usize>,
    ) -> bool {
        let open = lookups.iter().filter(|pattern| !self.is_settled(pattern, state));
        let keys: Option<Vec<u32>> = open.map(|pattern| key_of(pattern, &self.keyed)).collect();
        keys.is_some_and(|keys| {
            keys.is_empty() || {
                let outside = state.in_order().enumerate().filter(|(at, _)| !stretch.contains(at));
                let atoms = outside.map(|(_, atom)| atom).chain(state.unordered());
                let foreign = names_in_reach(atoms, &self.keyed, 0);
                keys.iter().all(|key| !foreign.contains(key))
            }
        })
    }
}
