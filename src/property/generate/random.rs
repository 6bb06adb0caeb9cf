//! Cases by chance, of about a given size.
//!
//! Each case has tastes of its own, which favour some rules and all but leave out others, so that
//! a few rules often meet many times. On top of that, rules and nestings that cases have seldom
//! had are favoured, and so are the variables that a case has bound and not used. Invariant: every attempt ends, since it has a fixed amount of fuel.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::builder::{Branch, Builder, Move, Parts, Piece, Produced, Strategy, Task, Work};
use super::{Case, Generator, Nesting, Template};
use crate::lf::{ConstId, Scalar};
use crate::limits::Limit;
use crate::property::coverage::Coverage;

/// How far below zero an allowance may go by rules that the goal does not direct.
const OVERDRAFT: i32 = 3;

pub struct Random<'a> {
    generator: &'a Generator,
    coverage: &'a Coverage,
    pub rng: Rng,
    /// For each rule, its `%weight` times a factor for how seldom cases have had it.
    favour: Vec<f32>,
    /// Decides which rules this case favours.
    tastes: u64,
    /// The chance, in 256, that a rule's premises are proved in another order.
    disorder: u8,
    /// How strongly this case favours a variable that it has bound and not yet used.
    thrift: f32,
}

impl<'a> Random<'a> {
    pub fn new(generator: &'a Generator, coverage: &'a Coverage, seed: u64) -> Random<'a> {
        let favour = generator
            .signature()
            .iter()
            .map(|(rule, it)| it.weight * coverage.rarity(rule))
            .collect();
        Random {
            generator,
            coverage,
            favour,
            rng: Rng::with_seed(seed),
            tastes: 0,
            disorder: 0,
            thrift: 1.0,
        }
    }

    /// One attempt at an instance of the template, with about `allowance` rules for each hole.
    pub fn case(
        &mut self,
        builder: &mut Builder,
        template: &Template,
        allowance: i32,
    ) -> Result<Option<Case>, Limit> {
        self.tastes = self.rng.u64(..);
        self.disorder = [0, 0, 64, 192][self.rng.usize(..4)];
        self.thrift = [1.0, 8.0, 64.0][self.rng.usize(..3)];
        let given: usize = template.values.iter().flatten().map(|value| value.size()).sum();
        let mut fuel = 100 + 16 * allowance.unsigned_abs() as u64 + 8 * given as u64;
        builder.start(template, allowance);
        Ok(match builder.advance(self, &mut fuel)? {
            Produced::Case(case) => Some(case),
            Produced::Paused | Produced::Exhausted => None,
        })
    }

    /// How likely a move is to be tried first. Zero rules it out.
    ///
    /// Once the allowance is spent, the rules that end a derivation come first, and then those that
    /// the goal directs. The others would only make the goal harder, as a projection does.
    fn weight(&self, next: &Move, task: &Task, branch: &Branch) -> f32 {
        let Piece::Rule { rule, branches, is_directed } = &next.with else { return 1.0 };
        let left = task.allowance - branches;
        let fit = match (left, branches) {
            (..2, 0) => 1.0,
            (2..4, 0) => 0.3,
            (_, 0) => 0.03,
            (0.., 1) => 0.7,
            (0.., _) => 1.5,
            _ if *is_directed => 1e-2,
            _ if left >= -OVERDRAFT => 1e-5,
            _ => return 0.0,
        };
        let Some(rule) = rule.declaration() else {
            let is_used = branch.uses.iter().any(|(name, _)| *name == rule.name);
            return 2.0 * fit * if is_used { 1.0 } else { self.thrift };
        };
        let taste =
            [0.05, 1.0, 1.0, 4.0][(FxBuildHasher.hash_one((self.tastes, rule)) % 4) as usize];
        let is_untried = left >= 0 && !self.coverage.has(Nesting { place: task.place, rule });
        fit * taste * self.favour[rule.index()] * if is_untried { 3.0 } else { 1.0 }
    }
}

impl Strategy for Random<'_> {
    fn arrange(&mut self, moves: &mut Vec<Move>, task: &Task, branch: &Branch) {
        if moves.len() < 2 {
            return;
        }
        let mut weights: SmallVec<[f32; 32]> = SmallVec::new();
        moves.retain(|next| {
            let weight = self.weight(next, task, branch);
            if weight > 0.0 {
                weights.push(weight);
            }
            weight > 0.0
        });
        let weights = &mut weights[..];
        // Draws without replacement, from the back.
        for last in (1..moves.len()).rev() {
            let mut point = self.rng.f32() * weights[..=last].iter().sum::<f32>();
            let passes = |weight: &f32| {
                point -= weight;
                point < 0.0
            };
            let drawn = weights[..last].iter().position(passes).unwrap_or(last);
            moves.swap(drawn, last);
            weights.swap(drawn, last);
        }
    }

    fn literals(&mut self, moves: &mut Vec<Move>, ty: Scalar, _: &Branch) {
        let literal = |_| Piece::Literal(self.generator.literals.any(ty, &mut self.rng));
        moves.extend((0..3).map(literal).map(|with| Move { with, cost: 1 }));
    }

    fn divide(&mut self, parts: &mut Parts, family: ConstId) {
        let Some(allowance) = parts.first().map(|part| part.allowance - 1) else { return };
        let recurs = |part: &Task| match &part.work {
            Work::Premise(goal, _) | Work::Fill { ty: goal, .. } => {
                self.generator.outlines.recurs(family, goal)
            }
            _ => false,
        };

        let mut stake =
            |part: &Task| (self.rng.f32() + 0.05) * if recurs(part) { 1.0 } else { 0.3 };
        let stakes: SmallVec<[f32; 4]> = parts.iter().map(&mut stake).collect();
        let total: f32 = stakes.iter().sum();
        for (part, stake) in parts.iter_mut().zip(stakes) {
            let share = (allowance.max(0) as f32 * stake / total).round() as i32;
            part.allowance = match recurs(part) {
                true if allowance < 0 => allowance,
                true => share,
                false => share.max(self.rng.i32(0..3)),
            };
        }
        if self.rng.u8(..) < self.disorder {
            self.rng.shuffle(parts);
        }
    }

    fn incentive(&mut self) -> i32 {
        if self.thrift > 1.0 && self.rng.u8(..4) == 0 { self.rng.i32(1..4) } else { 0 }
    }

    fn leftover(&mut self) -> i32 {
        [0, 0, 0, 1, 1, 2, 2, 4][self.rng.usize(..8)]
    }
}
