//! Guesses a closed set by abstract interpretation of the rules, from one state on.
//!
//! Paths of symbolic steps are followed until a control point comes back. The lowest point of that
//! turn becomes a loop head, at which paths end and their regions are merged and widened. Nothing
//! here is trusted: the result goes to [`ClosedSet::check`].

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::ClosedSet;
use super::align::{Alignment, Style};
use super::case::{Case, Doubt};
use super::control::{ControlPoint, ProgramText};
use super::linear::Linear;
use super::region::{Region, Stack, Successors, are_inert};
use super::setting::Setting;
use super::widen::{Hint, Summary, Widening};
use crate::lf::Term;

/// A guess is given up beyond these.
const MAX_REGIONS: usize = 192;
const MAX_WIDENINGS: u32 = 48;
const MAX_PATH_LENGTH: usize = 8192;
/// How many regions of different shapes or signs one control point may have, if they are kept apart.
const MAX_VARIANTS: usize = 6;
const MAX_HINTS: usize = 24;

/// How much a guess tells apart.
#[derive(Clone, Copy)]
pub struct Strategy {
    /// The ordered atoms that a region lists. The others go into stacks.
    pub height: usize,
    pub precision: Precision,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    Intervals,
    Octagons,
    /// Also, regions stay apart if they differ in shape, in signs, or in the path that led to them.
    Partitioned,
}

/// What failed guesses have shown.
#[derive(Default)]
pub struct Lessons {
    pub hints: Vec<Hint>,
    /// Whether the last one depended on what it had put into stacks.
    pub needs_height: bool,
}

pub struct Guess<'a> {
    setting: &'a Setting<'a>,
    text: &'a ProgramText,
    strategy: Strategy,
    lessons: &'a mut Lessons,
    heads: FxHashSet<ControlPoint>,
    summaries: Vec<Summary>,
    /// The summaries of each control point, stack and path.
    variants: FxHashMap<(ControlPoint, Option<usize>, u64), Vec<usize>>,
    stacks: Vec<Stack>,
    /// The position of the stack for each kind of frame, and the summary behind its frame.
    frames: FxHashMap<ControlPoint, (usize, Summary)>,
    /// The summaries whose paths must be followed again, and those whose paths depend on the stacks.
    pending: BTreeSet<usize>,
    unfolding: BTreeSet<usize>,
    span: usize,
}

struct Path {
    region: Region,
    length: usize,
    /// The points from here on have not yet been part of a turn.
    turn_start: usize,
    /// A hash of its rules.
    history: u64,
}

impl<'a> Guess<'a> {
    pub fn new(
        setting: &'a Setting<'a>,
        text: &'a ProgramText,
        strategy: Strategy,
        lessons: &'a mut Lessons,
    ) -> Guess<'a> {
        let (heads, summaries, variants, stacks, frames, pending, unfolding) = Default::default();
        lessons.needs_height = false;
        Guess {
            setting,
            text,
            strategy,
            lessons,
            heads,
            summaries,
            variants,
            stacks,
            frames,
            pending,
            unfolding,
            span: 0,
        }
    }

    pub fn run(mut self, start: Region) -> Result<ClosedSet, Doubt> {
        self.follow(start, None)?;
        // The newest first, so that an inner loop settles before the one around it goes on.
        while let Some(source) = self.pending.pop_last() {
            self.follow(self.summaries[source].region.clone(), Some(source))?;
        }
        let regions = self.summaries.into_iter().map(|summary| summary.region).collect();
        Ok(ClosedSet { regions, stacks: self.stacks, span: self.span })
    }

    fn is_partitioned(&self) -> bool {
        self.strategy.precision == Precision::Partitioned
    }

    /// How deep control points look into data.
    fn depth(&self) -> u32 {
        if self.is_partitioned() { 3 } else { 2 }
    }

    /// Follows every path from a region to a loop head.
    fn follow(&mut self, region: Region, source: Option<usize>) -> Result<(), Doubt> {
        let mut paths = vec![Path { region, length: 0, turn_start: 0, history: 0 }];
        // The control point and height of each state on the path in hand.
        let mut trail: Vec<(ControlPoint, usize)> = Vec::new();
        let mut arrivals = Vec::new();
        while let Some(Path { region, length, mut turn_start, history }) = paths.pop() {
            trail.truncate(length);
            let point = self.text.point(&region, self.strategy.height, self.depth(), self.setting);
            if let Some(first) = trail[turn_start..].iter().position(|(it, _)| *it == point) {
                let lowest = trail[turn_start + first..].iter().min_by_key(|(_, height)| height);
                self.heads.extend(lowest.map(|(point, _)| *point));
                turn_start = length;
            }
            if length > 0 && self.heads.contains(&point) {
                self.span = self.span.max(length);
                arrivals.push((region, point, history));
                continue;
            } else if length >= MAX_PATH_LENGTH {
                return Err(Doubt::GiveUp);
            }
            self.span = self.span.max(length + 1);
            self.setting.spend(length as u64 / 1024)?;
            trail.push((point, region.ordered.len()));
            let mut found = Successors::default();
            let result = region.successors(self.setting, &self.stacks, &mut found);
            self.learn(&found.tests, source, false);
            if found.has_unfolded {
                self.lessons.needs_height = true;
                self.unfolding.extend(source);
            }
            result?;
            paths.extend(found.regions.into_iter().map(|(rule, region)| {
                let history = FxBuildHasher.hash_one((history, rule));
                Path { region, length: length + 1, turn_start, history }
            }));
        }
        // Only now, since hints are stated over the source as it was when its paths began.
        let widenings = source.map(|it| self.summaries[it].widenings);
        arrivals.into_iter().try_for_each(|(region, point, history)| {
            let source = source.filter(|&it| Some(self.summaries[it].widenings) == widenings);
            self.arrive(region, point, history, source)
        })
    }

    fn learn(&mut self, forms: &[Linear], source: Option<usize>, is_derived: bool) {
        let (Some(source), hints) = (source, &mut self.lessons.hints) else { return };
        for hint in forms.iter().filter_map(|form| self.summaries[source].hint(form, is_derived)) {
            if hints.len() < MAX_HINTS && !hints.contains(&hint) {
                hints.push(hint);
            }
        }
    }

    /// Makes sure that some summary covers a region.
    fn arrive(
        &mut self,
        mut region: Region,
        point: ControlPoint,
        history: u64,
        source: Option<usize>,
    ) -> Result<(), Doubt> {
        for atom in
            region.ordered.split_off(self.strategy.height.min(region.ordered.len())).iter().rev()
        {
            region.below = Some(self.push(atom, &region.case, region.below)?);
        }
        let key = (point, region.below, if self.is_partitioned() { history } else { 0 });
        let variants = self.variants.get(&key).cloned().unwrap_or_default();
        for &variant in &variants {
            if self.summaries[variant].region.covers(&region, &self.stacks, self.setting)? {
                return Ok(());
            }
        }
        let style = Style { keeps_names: true, forgets_accumulators: !self.is_partitioned() };
        let is_crowded = variants.len() >= MAX_VARIANTS;
        for &variant in variants.iter().rev() {
            let alignment = match Alignment::new(
                [&self.summaries[variant].region, &region],
                style,
                self.setting,
            ) {
                Err(Doubt::GiveUp) if !is_crowded => continue,
                alignment => alignment?,
            };
            if self.is_partitioned()
                && !is_crowded
                && (alignment.loses_shape || changes_sign(&alignment))
            {
                continue;
            }
            let tests = self.lessons.hints.iter().filter(|hint| !hint.is_derived);
            let earlier: Vec<Linear> =
                tests.filter_map(|hint| hint.on_arrival(&alignment)).collect();
            let widened = self.widen(&self.summaries[variant], &alignment)?;
            self.learn(&earlier, source, true);
            self.summaries[variant] = widened;
            self.pending.insert(variant);
            return Ok(());
        }
        if self.summaries.len() >= MAX_REGIONS {
            return Err(Doubt::GiveUp);
        }
        let summary =
            self.widen(&Summary::default(), &Alignment::new([&region; 2], style, self.setting)?)?;
        self.variants.entry(key).or_default().push(self.summaries.len());
        self.pending.insert(self.summaries.len());
        self.summaries.push(summary);
        Ok(())
    }

    fn widen(&self, summary: &Summary, alignment: &Alignment) -> Result<Summary, Doubt> {
        if summary.widenings >= MAX_WIDENINGS {
            return Err(Doubt::GiveUp);
        }
        let relates_pairs = self.strategy.precision > Precision::Intervals;
        let widening = Widening {
            hints: &self.lessons.hints,
            relates_pairs,
            delay: 1 + u32::from(relates_pairs),
        };
        summary.widened(alignment, widening, self.setting)
    }

    /// The stack that has an atom on top of another stack.
    fn push(&mut self, atom: &Term, case: &Case, below: Option<usize>) -> Result<usize, Doubt> {
        self.setting.spend(2)?;
        let point = self.text.point_of_atom(atom, self.depth());
        let known = self.frames.get(&point);
        let position = known.map_or(self.stacks.len(), |(position, _)| *position);
        if !known.map_or(Ok(false), |(_, it)| it.region.covers_atom(atom, case, self.setting))? {
            let frame =
                Region { ordered: vec![atom.clone()], case: case.clone(), ..Region::default() };
            let (blank, old) = (Summary::default(), known.map(|(_, summary)| summary));
            let style = Style { keeps_names: false, forgets_accumulators: true };
            let alignment =
                Alignment::new([old.map_or(&frame, |it| &it.region), &frame], style, self.setting)?;
            let summary = self.widen(old.unwrap_or(&blank), &alignment)?;
            match self.stacks.get_mut(position) {
                Some(stack) => stack.frame = summary.region.clone(),
                None => self.stacks.push(Stack { frame: summary.region.clone(), next: Vec::new() }),
            }
            self.frames.insert(point, (position, summary));
            self.pending.extend(&self.unfolding);
            if !are_inert(&self.stacks[position..=position], self.setting)
                || position >= MAX_REGIONS
            {
                self.lessons.needs_height = true;
                return Err(Doubt::GiveUp);
            }
        }
        if !self.stacks[position].next.contains(&below) {
            self.stacks[position].next.push(below);
            self.pending.extend(&self.unfolding);
        }
        Ok(position)
    }
}

/// Whether some integer is surely positive on one side and surely negative on the other.
fn changes_sign(alignment: &Alignment) -> bool {
    let is_positive =
        |side: usize, form: &Linear| alignment.sides[side].case.facts.entails(&form.shifted(-1));
    alignment.slots.iter().any(|slot| {
        (0..2).any(|it| {
            is_positive(it, &slot.sides[it]) && is_positive(1 - it, &slot.sides[1 - it].negated())
        })
    })
}
