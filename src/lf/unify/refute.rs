//! Shows that an equation `X M1 … Mn = N` outside the pattern fragment has no solution.
//!
//! A subterm is *rigid* if no unification variable stands over it, so that every instance keeps it.
//! Invariant: nothing is solved or pruned here, and an equation is refuted only if no terms solve it.

use super::{Mismatch, Unifier};
use crate::lf::{Head, MetaId, Occurs, Term};

impl Unifier {
    /// Why `meta spine = other` cannot hold, if that can be seen. `other` has a rigid head.
    pub(super) fn refute(&self, meta: MetaId, spine: &[Term], other: &Term) -> Option<Mismatch> {
        let spine: Vec<Term> = spine.iter().map(|argument| self.resolve(argument)).collect();
        let other = self.resolve(other);
        if matches!(other.as_app(), Some((Head::Meta(_), _))) {
            return None;
        }
        let local = self.scope(meta)..self.parameters;
        let is_out_of_reach = |head: Head, depth: u32| match head {
            Head::Bound(index) if index >= depth => {
                !spine.iter().any(|argument| argument.mentions_bound(index - depth))
            }
            Head::Param(parameter) if local.contains(&parameter) => {
                !spine.iter().any(|argument| argument.has(Occurs::PARAM | Occurs::META))
            }
            _ => false,
        };
        if has_rigid_head(&other, is_out_of_reach) {
            return Some(Mismatch::Scope);
        }
        is_circular(meta, &spine, &other).then_some(Mismatch::Occurs)
    }
}

/// Whether a rigid subterm has such a head, given the number of binders above it.
pub(super) fn has_rigid_head(term: &Term, is_wanted: impl Fn(Head, u32) -> bool) -> bool {
    let mut found = false;
    term.walk(|part, depth| match part.as_app() {
        Some((Head::Meta(_), _)) => false,
        application => {
            found |= application.is_some_and(|(head, _)| is_wanted(head, depth));
            !found
        }
    });
    found
}

/// Whether the value of `meta` would have to be deeper than itself.
///
/// That is so if the left side is a rigid subterm of the right. It is also so, whatever the inner
/// arguments are, if the outer ones are bare heads and none of these stands over the occurrence:
/// the value itself must then supply the heads that do (Abel and Pientka's strongly rigid occurrence).
fn is_circular(meta: MetaId, spine: &[Term], other: &Term) -> bool {
    let itself = Term::app(Head::Meta(meta), spine.iter().cloned());
    let mut found = false;
    other.walk(|part, depth| {
        let is_flexible = matches!(part.as_app(), Some((Head::Meta(_), _)));
        found |= is_flexible && *part == itself.shift(depth);
        !is_flexible && part.has(Occurs::META)
    });
    let is_rigid = |head: &Head| !matches!(head, Head::Meta(_));
    let heads = spine.iter().map(|argument| argument.as_head().filter(is_rigid));
    let Some(heads) = heads.collect::<Option<Vec<Head>>>() else { return found };
    other.walk(|part, depth| match part.as_app() {
        Some((Head::Meta(inner), _)) => {
            found |= inner == meta;
            false
        }
        Some((Head::Bound(index), _)) => {
            index.checked_sub(depth).is_none_or(|free| !heads.contains(&Head::Bound(free)))
        }
        Some((head, _)) => !heads.contains(&head) && part.has(Occurs::META),
        None => part.has(Occurs::META),
    });
    found
}
