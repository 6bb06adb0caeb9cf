//! Guesses what is true of the integers of two aligned regions.
//!
//! Equations and parities come from their lattice. Bounds are sought for a list of templates: each
//! integer, the sum and difference of two (Miné's octagons), and the tests that the rules have made.
//! A bound that keeps falling is widened to a threshold, and then dropped.

use indexmap::IndexMap;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::align::{Alignment, PathHash};
use super::case::{Doubt, Symbol};
use super::lattice::Lattice;
use super::linear::Linear;
use super::region::Region;
use super::setting::Setting;

/// With more integers than this, pairs of them are not bounded.
const MAX_SLOTS_RELATED: usize = 7;
/// Every template has these thresholds, and a test adds its own constant to each.
const THRESHOLDS: [i32; 3] = [1, 0, -1];

/// A region that grows to cover those that arrive at it.
#[derive(Default)]
pub struct Summary {
    pub region: Region,
    pub widenings: u32,
    /// For each parameter in turn: the first integer that depends on it, and its form.
    axes: Vec<(u32, PathHash, Linear)>,
    /// How often the bound of each template has fallen.
    falls: FxHashMap<Vec<(PathHash, BigInt)>, u32>,
}

/// A form over places whose sign has mattered.
#[derive(Clone, PartialEq)]
pub struct Hint {
    terms: Vec<(PathHash, BigInt)>,
    constant: BigInt,
    /// It is what another hint amounts to one turn earlier.
    pub is_derived: bool,
}

#[derive(Clone, Copy)]
pub struct Widening<'a> {
    pub hints: &'a [Hint],
    pub relates_pairs: bool,
    /// How often a bound may fall before it is widened.
    pub delay: u32,
}

/// Forms over the positions of slots, each with its thresholds.
type Templates = IndexMap<Linear, Vec<BigInt>, FxBuildHasher>;

impl Summary {
    /// The summary that follows this one, which is the first side of the alignment.
    pub fn widened(
        &self,
        alignment: &Alignment,
        widening: Widening,
        setting: &Setting,
    ) -> Result<Summary, Doubt> {
        let Alignment { slots, sides, .. } = alignment;
        let forms =
            [0, 1].map(|side| Vec::from_iter(slots.iter().map(|it| it.sides[side].clone())));
        setting.spend((slots.len() * slots.len()) as u64)?;
        let (lattice, mut region) =
            (Lattice::hull([&forms[0], &forms[1]]), alignment.common.clone());
        let parameters: Vec<u32> =
            lattice.pivots().map(|_| region.case.declare(Symbol::Integer)).collect();
        let coordinates: Vec<Linear> =
            (0..slots.len()).map(|it| lattice.coordinate(it, &parameters)).collect();
        for (slot, form) in slots.iter().zip(&coordinates) {
            region.case.symbols[slot.symbol as usize] = Symbol::Sum(form.clone());
        }
        for atom in region.ordered.iter_mut().chain(&mut region.unordered) {
            *atom = region.case.resolve(atom, None);
        }
        let mut falls = self.falls.clone();
        for (template, thresholds) in templates(alignment, widening) {
            let over = |forms: &[Linear]| {
                template.evaluate(|it| forms.get(it as usize).cloned()).unwrap_or_default()
            };
            let form = over(&coordinates);
            if form.as_constant().is_some() {
                continue;
            }
            let bound = |side: usize| -> Result<Option<BigInt>, Doubt> {
                setting.spend_on(&sides[side].case.facts, 1)?;
                Ok(sides[side].case.facts.lower_bound(&over(&forms[side])))
            };
            let Some(old) = bound(0)? else { continue };
            let Some(new) = bound(1)? else { continue };
            let mut least = Some(new.clone().min(old.clone()));
            if new < old {
                let places =
                    template.terms().iter().map(|(at, it)| (slots[*at as usize].place, it.clone()));
                let count = falls.entry(places.collect()).or_default();
                *count += 1;
                if *count > widening.delay {
                    least = thresholds.into_iter().filter(|it| *it <= new).max();
                }
            }
            let (facts, fact) = (&mut region.case.facts, least.map(|least| form.shifted(-least)));
            if let Some(fact) = fact.filter(|fact| !facts.entails(fact)) {
                facts.assume(&fact);
            }
        }
        let axis =
            |(&parameter, at): (&u32, usize)| (parameter, slots[at].place, coordinates[at].clone());
        let axes = parameters.iter().zip(lattice.pivots()).map(axis).collect();
        Ok(Summary { region, widenings: self.widenings + 1, axes, falls })
    }

    /// A form over the region's parameters, restated over places.
    pub fn hint(&self, form: &Linear, is_derived: bool) -> Option<Hint> {
        // The parameters are traded for places one by one. Place `n` is symbol `u32::MAX - n` here.
        let mut form = form.clone();
        for (position, (parameter, _, coordinate)) in self.axes.iter().enumerate().rev() {
            let zero = Linear::symbol(u32::MAX - position as u32).minus(coordinate);
            form = form
                .times(&coordinate.coefficient(*parameter))
                .plus_times(&form.coefficient(*parameter), &zero);
        }
        let form = form.tightened();
        let place = |(symbol, it): &(u32, BigInt)| {
            Some((self.axes.get((u32::MAX - symbol) as usize)?.1, it.clone()))
        };
        let terms: Vec<_> = form.terms().iter().map(place).collect::<Option<_>>()?;
        (!terms.is_empty()).then_some(Hint { terms, constant: form.constant, is_derived })
    }
}

impl Hint {
    /// The form over the positions of an alignment's slots, if it has all the places.
    fn over_slots(&self, alignment: &Alignment) -> Option<Linear> {
        self.terms.iter().try_fold(
            Linear::constant(self.constant.clone()),
            |sum, (place, factor)| {
                let position = alignment.slots.iter().position(|slot| slot.place == *place)?;
                Some(sum.plus_times(factor, &Linear::symbol(position as u32)))
            },
        )
    }

    /// Its value on the second side of an alignment.
    pub fn on_arrival(&self, alignment: &Alignment) -> Option<Linear> {
        self.over_slots(alignment)?
            .evaluate(|it| Some(alignment.slots[it as usize].sides[1].clone()))
    }
}

fn templates(alignment: &Alignment, widening: Widening) -> Templates {
    let slots = (0..alignment.slots.len() as u32).map(Linear::symbol);
    let mut forms: Vec<Linear> = slots.clone().collect();
    forms.extend(widening.hints.iter().filter_map(|hint| hint.over_slots(alignment)));
    if widening.relates_pairs && alignment.slots.len() <= MAX_SLOTS_RELATED {
        for (position, first) in slots.clone().enumerate() {
            let later = slots.clone().skip(position + 1);
            forms.extend(later.flat_map(|second| [first.minus(&second), first.plus(&second)]));
        }
    }
    let mut templates = Templates::default();
    for form in forms.into_iter().flat_map(|form| [form.negated(), form]) {
        let thresholds = templates.entry(form.shifted(-&form.constant)).or_default();
        thresholds.extend(THRESHOLDS.into_iter().flat_map(|it| [it.into(), it - &form.constant]));
    }
    templates
}
