//! Finds the rules that may match the same terms, without comparing every rule with every other.

use rustc_hash::FxHashMap;

use crate::lf::{Head, Shape, Term};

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

/// For each list of patterns, the earlier lists that it may unify with, in order. All have one length.
pub fn rivals<'a>(patterns: impl IntoIterator<Item = Vec<Option<&'a Term>>>) -> Vec<Vec<usize>> {
    let reversed = patterns.into_iter().map(|patterns| patterns.into_iter().rev().collect());
    let items: Vec<Item<'a>> = reversed.enumerate().collect();
    let (mut rivals, mut classes) = (vec![Vec::new(); items.len()], vec![items]);
    let mut pair = |first: usize, second: usize| rivals[first.max(second)].push(first.min(second));
    while let Some(mut class) = classes.pop() {
        if class.len() <= SMALL || class[0].1.is_empty() {
            for (position, (second, _)) in class.iter().enumerate() {
                class[..position].iter().for_each(|(first, _)| pair(*first, *second));
            }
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
        let all: Vec<usize> = class.iter().map(|(rule, _)| *rule).collect();
        for mut item in class {
            let Some(root) = next(&item) else {
                loose.push(item.0);
                all.iter().filter(|it| !loose.contains(it)).for_each(|&it| pair(it, item.0));
                continue;
            };
            let children = item.1.pop().flatten().into_iter().flat_map(|it| it.shape().children());
            let children: Vec<&Term> = children.map(|(child, _)| child).collect();
            item.1.extend(children.into_iter().rev().map(Some));
            by_root.entry(root).or_default().push(item);
        }
        classes.extend(by_root.into_values());
    }
    rivals.iter_mut().for_each(|earlier| earlier.sort_unstable());
    rivals
}

fn root(pattern: &Term) -> Option<Root<'_>> {
    match pattern.shape() {
        Shape::App { head: Head::Var(_), .. } | Shape::Pi { .. } => None,
        Shape::App { head, spine } => Some(Root::Head(*head, spine.len())),
        Shape::Lam { .. } => Some(Root::Lambda),
        Shape::Sort(_) | Shape::Int(_) | Shape::Str(_) => Some(Root::Whole(pattern)),
    }
}
