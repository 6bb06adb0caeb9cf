//! Anti-unification of two regions: their common atoms, with a symbol wherever they differ.
//!
//! It only guesses. Whether the result covers the two is for [`Region::covers`] to say.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::case::{Case, Doubt, Symbol, symbol_term};
use super::linear::Linear;
use super::region::Region;
use super::setting::Setting;
use crate::lf::{ConstId, Head, Occurs, Role, Shape, Term};
use crate::limits::deeper;

/// Below this depth, two terms become one symbol.
const MAX_PATTERN_DEPTH: usize = 300;
/// Regions with more unordered atoms, with more integers that vary, or with longer ones are given up.
const MAX_UNORDERED_ATOMS: usize = 512;
const MAX_SLOTS: usize = 48;
const MAX_BITS: u64 = 2048;
/// A term that is found at most this far inside its successor is taken for an accumulator.
const MAX_GROWTH_PER_TURN: usize = 32;

/// A hash of the path to a subterm, which names it alike in all regions of one shape.
pub type PathHash = u64;

/// An integer that is not the same constant on both sides.
pub struct Slot {
    pub symbol: u32,
    pub place: PathHash,
    pub sides: [Linear; 2],
}

pub struct Alignment<'a> {
    pub sides: [&'a Region; 2],
    /// Nothing is known yet of the symbols of its slots.
    pub common: Region,
    pub slots: Vec<Slot>,
    /// Whether a term of the first side that is no number or string became less specific.
    pub loses_shape: bool,
    setting: &'a Setting<'a>,
    style: Style,
    done: FxHashMap<(Term, Term), Option<Term>>,
    /// The pairs of names. The position of each is the name that stands for it.
    names: IndexSet<[u32; 2], FxBuildHasher>,
    paired: [FxHashSet<u32>; 2],
}

#[derive(Clone, Copy)]
pub struct Style {
    /// If not, names become symbols.
    pub keeps_names: bool,
    /// Whether an accumulator becomes one symbol, rather than the part that the sides share.
    pub forgets_accumulators: bool,
}

fn within(place: PathHash, step: usize) -> PathHash {
    FxBuildHasher.hash_one((place, step))
}

impl<'a> Alignment<'a> {
    /// Atoms about a name that the others do not lead to are left out.
    pub fn new(
        sides: [&'a Region; 2],
        style: Style,
        setting: &'a Setting<'a>,
    ) -> Result<Alignment<'a>, Doubt> {
        let (common, slots, done, names, paired) = Default::default();
        let mut alignment = Alignment {
            sides,
            common,
            slots,
            loses_shape: false,
            setting,
            style,
            done,
            names,
            paired,
        };
        let [first, second] = sides;
        alignment.common.below = first.below;
        alignment.common.ordered = alignment.atoms([&first.ordered, &second.ordered], 0)?;
        setting.spend((first.unordered.len() + second.unordered.len()) as u64 / 2)?;
        let mut owned = sides.map(|side| {
            let mut owned = FxHashMap::<Option<u32>, Vec<Term>>::default();
            side.unordered
                .iter()
                .for_each(|it| owned.entry(setting.owner(it)).or_default().push(it.clone()));
            owned
        });
        let (mut owners, mut count) = (Some([None, None]), 0);
        while let Some(pair) = owners {
            let mut atoms = [0, 1].map(|side| owned[side].remove(&pair[side]).unwrap_or_default());
            atoms.iter_mut().for_each(|atoms| atoms.sort_by_key(outline));
            let common = alignment.atoms([&atoms[0], &atoms[1]], count as PathHash + 1)?;
            alignment.common.unordered.extend(common);
            if alignment.common.unordered.len() > MAX_UNORDERED_ATOMS {
                return Err(Doubt::GiveUp);
            }
            owners = alignment.names.get_index(count).map(|names| names.map(Some));
            count += 1;
        }
        let left_out =
            owned.iter().flat_map(|it| it.values()).flatten().filter_map(Term::predicate);
        // An engine that collects no garbage has more cells in the same state.
        let is_cell = |&it: &ConstId| setting.signature()[it].role == Some(Role::Cell);
        let left_out = left_out.chain(setting.read().filter(is_cell));
        let others = left_out.chain(sides.iter().flat_map(|side| side.others.iter().copied()));
        alignment.common.others = BTreeSet::from_iter(others).into_iter().collect();
        alignment.common.next_name = alignment.names.len() as u32;
        Ok(alignment)
    }

    fn atoms(
        &mut self,
        [first, second]: [&[Term]; 2],
        place: PathHash,
    ) -> Result<Vec<Term>, Doubt> {
        if !first.iter().map(Term::predicate).eq(second.iter().map(Term::predicate)) {
            return Err(Doubt::GiveUp);
        }
        let pairs = first.iter().zip(second).enumerate();
        pairs
            .map(|(at, (a, b))| self.children(a, b, within(place, at), 0)?.ok_or(Doubt::GiveUp))
            .collect()
    }

    /// `None` if the terms differ where no symbol can stand.
    fn term(
        &mut self,
        a: &Term,
        b: &Term,
        place: PathHash,
        depth: usize,
    ) -> Result<Option<Term>, Doubt> {
        if !a.has(Occurs::META | Occurs::FRESH) && a == b {
            return Ok(Some(a.clone()));
        }
        self.setting.spend(1)?;
        let pair = (a.clone(), b.clone());
        if let Some(done) = self.done.get(&pair) {
            return Ok(done.clone());
        }
        let goes_on = match (a.as_app(), b.as_app()) {
            _ if depth >= MAX_PATTERN_DEPTH
                || self.style.forgets_accumulators && accumulates(a, b) =>
            {
                false
            }
            (Some((Head::Meta(_), _)), _) => false,
            (Some((Head::Fresh(old), _)), Some((Head::Fresh(new), _))) => self.pair([old, new]),
            _ => a.shape().same_root(b.shape()),
        };
        let common = if goes_on { deeper(|| self.children(a, b, place, depth))? } else { None };
        let common = if common.is_some() { common } else { self.symbol(a, b, place)? };
        self.done.insert(pair, common.clone());
        Ok(common)
    }

    fn children(
        &mut self,
        a: &Term,
        b: &Term,
        place: PathHash,
        depth: usize,
    ) -> Result<Option<Term>, Doubt> {
        let mut children = Vec::new();
        for (position, ((a, _), (b, _))) in
            a.shape().children().zip(b.shape().children()).enumerate()
        {
            let Some(child) = self.term(a, b, within(place, position), depth + 1)? else {
                return Ok(None);
            };
            children.push(child);
        }
        Ok(match (a.shape(), b.as_app()) {
            (Shape::Lam { name, .. }, _) => {
                children.pop().map(|body| Term::lam(name.clone(), body))
            }
            (Shape::App { head: Head::Fresh(old), .. }, Some((Head::Fresh(new), _))) => self
                .names
                .get_index_of(&[*old, new])
                .map(|name| Term::app(Head::Fresh(name as u32), children)),
            (Shape::App { head, .. }, _) => Some(Term::app(*head, children)),
            _ => None,
        })
    }

    fn pair(&mut self, names: [u32; 2]) -> bool {
        let is_new = (0..2).all(|side| !self.paired[side].contains(&names[side]));
        if is_new && self.style.keeps_names {
            (0..2).for_each(|side| _ = self.paired[side].insert(names[side]));
            self.names.insert(names);
        }
        self.names.contains(&names)
    }

    fn symbol(&mut self, a: &Term, b: &Term, place: PathHash) -> Result<Option<Term>, Doubt> {
        if a.loose() > 0 || b.loose() > 0 || matches!(a.shape(), Shape::Lam { .. }) {
            return Ok(None);
        }
        let [first, second]: [&Case; 2] = self.sides.map(|side| &side.case);
        if let (Some(old), Some(new)) = (first.linear(a), second.linear(b)) {
            if self.slots.len() >= MAX_SLOTS
                || old.constant.bits().max(new.constant.bits()) > MAX_BITS
            {
                return Err(Doubt::GiveUp);
            }
            let symbol = self.common.case.declare(Symbol::Integer);
            self.slots.push(Slot { symbol, place, sides: [old, new] });
            return Ok(Some(symbol_term(symbol)));
        }
        let symbol = match (first.interval(a), second.interval(b)) {
            (Some(old), Some(new)) => Symbol::Float(old.widened(new)),
            _ if first.is_text(a) && second.is_text(b) => Symbol::Text,
            _ => {
                self.loses_shape |= !matches!(first.kind(a), Some(Symbol::Term(_)));
                let roots = first.roots(a).zip(second.roots(b));
                Symbol::Term(roots.map(|(old, new)| {
                    BTreeSet::from_iter(old.iter().chain(&*new).copied()).into_iter().collect()
                }))
            }
        };
        Ok(Some(self.common.case.add(symbol)))
    }
}

/// What unordered atoms are paired by: the predicate, and the constructors of the arguments.
fn outline(atom: &Term) -> Vec<Option<ConstId>> {
    let arguments = atom.shape().children().map(|(argument, _)| argument);
    [atom].into_iter().chain(arguments).map(Term::predicate).collect()
}

fn accumulates(old: &Term, new: &Term) -> bool {
    fn largest<'t>(term: &&'t Term) -> Option<&'t Term> {
        term.shape().children().map(|(child, _)| child).max_by_key(|child| child.size())
    }
    let inside = std::iter::successors(Some(new), largest).skip(1).take(MAX_GROWTH_PER_TURN);
    old.size() > 4 && inside.take_while(|it| it.size() >= old.size()).any(|it| it == old)
}
