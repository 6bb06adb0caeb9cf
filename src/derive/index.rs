//! Finds the rules that may match the same terms, without comparing every rule with every other.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::lf::{Head, Shape, Term};
use crate::limits::sampled_checkpoint;

/// A class this small is cheaper to compare in pairs than to split further.
const SMALL: usize = 8;

/// A rule, with the patterns that were not looked at yet, the next one last. `None` matches anything.
type Item<'a> = (usize, Vec<Option<&'a Term>>);

#[derive(PartialEq, Eq, Hash)]
enum Root<'a> {
    Head(Head, usize),
    Lambda,
    Whole(&'a Term),
}

/// Rules sorted into classes by their patterns, in space that is linear in their number.
pub struct Rivals {
    /// Each in order.
    classes: Vec<Vec<usize>>,
    class_of: Vec<Option<usize>>,
    /// The earlier rivals of each rule outside its class: one of the two has a variable where
    /// classes part.
    outside: Vec<Vec<usize>>,
}

impl Rivals {
    /// The earlier rules whose patterns may unify with this one's.
    pub fn before(&self, rule: usize) -> impl Iterator<Item = usize> {
        let class = self.class_of[rule].iter().flat_map(|&class| &self.classes[class]);
        class
            .take_while(move |&&other| other < rule)
            .chain(&self.outside[rule])
            .copied()
            .take_while(|_| sampled_checkpoint().is_ok())
    }

    /// Joins each rule to the earlier rivals that it `meets`. That is not asked of two that are
    /// joined already, so rules that all meet take linear time.
    pub fn join(&self, mut meets: impl FnMut(usize, usize) -> bool) -> UnionFind<usize> {
        let mut joined = UnionFind::new(self.outside.len());
        let mut joins = |earlier, later| {
            joined.find_mut(earlier) == joined.find_mut(later)
                || sampled_checkpoint().is_ok()
                    && meets(earlier, later)
                    && joined.union(earlier, later)
        };
        for class in &self.classes {
            // So many rules at the front of the class are known to be joined.
            let mut front = 1;
            for (position, &rule) in class.iter().enumerate().skip(1) {
                if sampled_checkpoint().is_err() {
                    break;
                }
                let is_joined = class[..front].iter().any(|&earlier| joins(earlier, rule));
                class[front..position].iter().for_each(|&earlier| _ = joins(earlier, rule));
                front += usize::from(is_joined && front == position);
            }
        }
        for (rule, outside) in self.outside.iter().enumerate() {
            outside.iter().for_each(|&earlier| _ = joins(earlier, rule));
        }
        joined
    }
}

/// Indexes one list of patterns for each rule. All lists have one length.
pub fn rivals<'a>(patterns: impl IntoIterator<Item = Vec<Option<&'a Term>>>) -> Rivals {
    let reversed = patterns.into_iter().map(|patterns| patterns.into_iter().rev().collect());
    let items: Vec<Item<'a>> = reversed.enumerate().collect();
    let (class_of, outside) = (vec![None; items.len()], vec![Vec::new(); items.len()]);
    let (mut rivals, mut classes) =
        (Rivals { classes: Vec::new(), class_of, outside }, vec![items]);
    while let Some(mut class) = classes.pop() {
        let all: Vec<usize> = class.iter().map(|(rule, _)| *rule).collect();
        if class.len() <= SMALL || class[0].1.is_empty() {
            all.iter().for_each(|&rule| rivals.class_of[rule] = Some(rivals.classes.len()));
            rivals.classes.push(all);
            continue;
        }
        let next = |item: &Item<'a>| item.1.last().copied().flatten().and_then(root);
        let flexible = class.iter().filter(|item| next(item).is_none()).count();
        if flexible > SMALL {
            class.iter_mut().for_each(|(_, patterns)| patterns.truncate(patterns.len() - 1));
            classes.push(class);
            continue;
        }
        let (mut by_root, mut loose) = (FxHashMap::<_, Vec<Item<'a>>>::default(), Vec::new());
        for mut item in class {
            let Some(root) = next(&item) else {
                loose.push(item.0);
                for &other in all.iter().filter(|other| !loose.contains(other)) {
                    rivals.outside[other.max(item.0)].push(other.min(item.0));
                }
                continue;
            };
            let children = item.1.pop().flatten().into_iter().flat_map(|it| it.shape().children());
            let children: Vec<&Term> = children.map(|(child, _)| child).collect();
            item.1.extend(children.into_iter().rev().map(Some));
            by_root.entry(root).or_default().push(item);
        }
        classes.extend(by_root.into_values());
    }
    rivals
}

fn root(pattern: &Term) -> Option<Root<'_>> {
    match pattern.shape() {
        Shape::App { head: Head::Var(_), .. } | Shape::Pi { .. } => None,
        Shape::App { head, spine } => Some(Root::Head(*head, spine.len())),
        Shape::Lam { .. } => Some(Root::Lambda),
        Shape::Sort(_) | Shape::Literal(_) => Some(Root::Whole(pattern)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::derive::symbolic::clash;
    use crate::lf::{ConstId, VarId};

    fn pattern(rng: &mut fastrand::Rng, depth: u32) -> Term {
        match rng.u32(..if depth == 0 { 9 } else { 20 }) {
            0 => Term::app(Head::Var(VarId(0)), []),
            leaf @ 1..9 => Term::int(leaf),
            node => Term::constant(
                ConstId(node % 2),
                [pattern(rng, depth - 1), pattern(rng, depth - 1)],
            ),
        }
    }

    #[test]
    fn no_pair_that_may_unify_is_missed() {
        let rng = &mut fastrand::Rng::with_seed(7);
        for count in [0, 5, 40, 100, 200] {
            let patterns: Vec<Term> = (0..count).map(|_| pattern(rng, 2)).collect();
            let index = rivals(patterns.iter().map(|pattern| vec![Some(pattern)]));
            let joined = index.join(|first, second| !clash(&patterns[first], &patterns[second]));
            for (rule, pattern) in patterns.iter().enumerate() {
                let may_unify = |other: &usize| !clash(&patterns[*other], pattern);
                let mut found: Vec<usize> = index.before(rule).filter(may_unify).collect();
                found.sort_unstable();
                assert_eq!(found, Vec::from_iter((0..rule).filter(may_unify)));
                assert!(found.iter().all(|&other| joined.equiv(other, rule)));
            }
        }
    }
}
