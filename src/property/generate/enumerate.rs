//! Every case in order of size, by iterative deepening.
//!
//! Invariant: the shares of one split make each derivation exactly once between them.

use super::builder::{Branch, Builder, Move, Piece, Produced, Strategy, Task, Work};
use super::{Generator, Template};
use crate::lf::{ConstId, Scalar};
use crate::limits::{Budget, Limit};

/// One of `count` equal parts of some work, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    pub index: u64,
    pub count: u64,
}

impl Share {
    pub const WHOLE: Share = Share { index: 0, count: 1 };

    /// One of `count` equal parts of this share.
    pub fn part(self, index: u64, count: u64) -> Share {
        Share { index: self.index + index * self.count, count: self.count * count }
    }
}

/// Tries every move that keeps the derivation within a size.
struct UpTo<'a> {
    generator: &'a Generator,
    size: u32,
    share: Share,
    /// How many branches have reached the depth of the split.
    dealt: u64,
    /// If set, the only rules with premises to use, in order of their numbers.
    only: Option<&'a [ConstId]>,
    /// A template forces most moves. They cost nothing, so that size measures what fills its holes.
    has_template: bool,
    /// Whether a move was too large.
    was_cut: bool,
}

impl UpTo<'_> {
    /// Derivations are dealt out to the shares after this many moves. Every share makes the moves
    /// before that, so they must be a small part of the work.
    fn split_depth(&self) -> u32 {
        1 + self.size / 3
    }
}

impl Strategy for UpTo<'_> {
    fn arrange(&mut self, moves: &mut Vec<Move>, task: &Task, branch: &Branch) {
        if branch.depth == self.split_depth() {
            self.dealt += 1;
            if self.dealt % self.share.count != self.share.index {
                return moves.clear();
            }
        }
        if let ([forced], true) = (&mut moves[..], self.has_template) {
            forced.cost = 0;
        }
        if let (Some(only), Work::Prove(_)) = (self.only, &task.work) {
            moves.retain(|next| match &next.with {
                Piece::Rule { rule, .. } if next.cost > 0 => {
                    rule.declaration().is_none_or(|id| only.binary_search(&id).is_ok())
                }
                _ => true,
            });
        }
        let offered = moves.len();
        moves.retain(|next| branch.size + next.cost <= self.size);
        self.was_cut |= moves.len() < offered;
        moves.reverse();
    }

    fn accepts(&self, branch: &Branch) -> bool {
        branch.size == self.size && (branch.depth > self.split_depth() || self.share.index == 0)
    }

    fn literals(&mut self, moves: &mut Vec<Move>, ty: Scalar, branch: &Branch) {
        // The last is too large, which shows that there are more.
        moves.extend((0..=self.size.saturating_sub(branch.size).max(1)).map(|position| Move {
            with: Piece::Literal(self.generator.literals.nth(ty, position as usize)),
            cost: position + 1,
        }));
    }
}

pub struct Enumerator<'a> {
    pub builder: Builder<'a>,
    strategy: UpTo<'a>,
    template: Template,
    is_started: bool,
}

impl<'a> Enumerator<'a> {
    pub fn new(generator: &'a Generator, budget: &'a Budget) -> Enumerator<'a> {
        let strategy = UpTo {
            generator,
            size: 1,
            share: Share::WHOLE,
            dealt: 0,
            only: None,
            has_template: false,
            was_cut: false,
        };
        let builder = Builder::new(generator, budget);
        Enumerator { builder, strategy, template: Template::default(), is_started: false }
    }

    /// Makes only a share of the cases, and none smaller than `size`.
    pub fn share(mut self, share: Share, size: u32) -> Self {
        (self.strategy.share, self.strategy.size) = (share, size);
        self
    }

    /// Makes only instances of the template.
    pub fn within(mut self, template: Template) -> Self {
        (self.strategy.has_template, self.template) = (true, template);
        self
    }

    /// Uses no rule with premises but these, which are sorted.
    pub fn only(mut self, rules: &'a [ConstId]) -> Self {
        self.strategy.only = Some(rules);
        self
    }

    /// The size of the cases that are being made. The smaller ones are done.
    pub fn size(&self) -> u32 {
        self.strategy.size
    }

    /// The next case. It is `Exhausted` if there is none of any size.
    pub fn advance(&mut self, fuel: &mut u64) -> Result<Produced, Limit> {
        let Enumerator { builder, strategy, template, is_started } = self;
        loop {
            if !std::mem::replace(is_started, true) {
                builder.start(template, 0);
                (strategy.dealt, strategy.was_cut) = (0, false);
            }
            match builder.advance(strategy, fuel)? {
                Produced::Exhausted if strategy.was_cut => {
                    strategy.size += 1;
                    *is_started = false;
                }
                produced => return Ok(produced),
            }
        }
    }
}
