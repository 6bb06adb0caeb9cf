//! Merges instructions that do the same, and drops those that do nothing.
//!
//! Where code is kept in values, rules may compare it and answers show it as source. Invariant:
//! different programs then have different code. It holds if the code of each constructor keeps all
//! its arguments, and if code can be parsed without looking ahead, from one end or the other. An
//! optimisation that would break this is left out.

use indexmap::IndexSet;

use super::binding_times::{Item, PointId, Site};
use super::draft::{Draft, Effect};
use super::scheme::Scheme;
use crate::lf::{Head, Term, VarId};
use crate::limits::must_stop;

/// For each draft, the position of the one whose instruction it uses, if any. The drafts are in the
/// order of their points, so the position of any but a twin is its [`PointId`].
pub type Sharing = Vec<Option<usize>>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Symbol {
    Instruction(usize),
    Program,
}

/// The code of each constructor of each starter, with slot `n` standing as [`VarId`] `n`.
fn productions(scheme: &Scheme) -> impl Iterator<Item = (PointId, Vec<Item>)> {
    scheme.times.point_ids().filter_map(|point| {
        let Site::Syntax { .. } = scheme.times.site(point) else { return None };
        let slots = (0..scheme.times.slots(point).len() as u32)
            .map(|at| Term::app(Head::Var(VarId(at)), []));
        Some((point, scheme.pieces(point, &slots.collect::<Vec<_>>())))
    })
}

/// Gives each argument that would be lost to the first instruction of its constructor.
pub fn keep_arguments(scheme: &Scheme, drafts: &mut [Draft]) {
    for (point, pieces) in productions(scheme).filter(|_| scheme.forms.keeps_code()) {
        let mut kept = IndexSet::new();
        for piece in &pieces {
            match piece {
                Item::Run(_, program) => kept.extend(program.variables()),
                Item::Point(point, slots) => {
                    let operands = drafts[point.0].operands().into_iter();
                    kept.extend(operands.flat_map(|(slot, _)| slots[slot].variables()));
                }
            }
        }
        let draft = &mut drafts[point.0];
        let lost = |at: &usize| kept.insert(VarId(draft.candidates[*at].0 as u32));
        draft.kept.extend((0..draft.candidates.len()).filter(lost));
        draft.kept.sort_unstable();
    }
}

/// `types` has the type of each point's instruction.
pub fn share(scheme: &Scheme, drafts: &[Draft], types: &[Term]) -> Sharing {
    let grammar: Vec<_> = productions(scheme).filter(|_| scheme.forms.keeps_code()).collect();
    let mut sharing: Sharing = (0..drafts.len()).map(Some).collect();
    let attempt = |sharing: &mut Sharing, from: usize, to: Option<usize>| {
        let changed: Sharing =
            sharing.iter().map(|&it| if it == Some(from) { to } else { it }).collect();
        let is_safe = is_unambiguous(&grammar, &changed);
        if is_safe {
            *sharing = changed;
        }
        is_safe
    };
    let free: Vec<_> =
        (0..drafts.len()).filter(|&it| !scheme.forms.is_pinned(drafts[it].point)).collect();
    let behaviours: Vec<_> = drafts.iter().map(Draft::behaviour).zip(types).collect();
    let (idle, busy): (Vec<usize>, Vec<usize>) =
        free.iter().partition(|&&point| is_idle(scheme, &drafts[point]));
    for (points, may_drop) in [(busy, false), (idle, true)] {
        let mut distinct: Vec<usize> = Vec::new();
        for point in points.into_iter().take_while(|_| !must_stop()) {
            let alike = distinct.iter().filter(|&&it| behaviours[it] == behaviours[point]);
            let mut choices = may_drop.then_some(None).into_iter().chain(alike.copied().map(Some));
            if !choices.any(|choice| attempt(&mut sharing, point, choice)) {
                distinct.push(point);
            }
        }
    }
    sharing
}

fn is_idle(scheme: &Scheme, draft: &Draft) -> bool {
    // Rules written by hand may bring a frame another kind of result than it takes, and so stop.
    let machine = &scheme.times.machine;
    let meets_its_focus = !matches!(scheme.times.site(draft.point), Site::Frame(_))
        || machine.returners.len() == 1
        || machine.transitions.iter().all(|it| !machine.signature[it.rule].origins.is_empty());
    draft.effect() == Effect::Nothing && meets_its_focus
}

fn is_unambiguous(grammar: &[(PointId, Vec<Item>)], sharing: &Sharing) -> bool {
    let symbol = |item: &Item| match item {
        Item::Run(..) => Some(Symbol::Program),
        Item::Point(point, _) => sharing[point.0].map(Symbol::Instruction),
    };
    let forwards = grammar.iter().map(|(_, items)| items.iter().filter_map(symbol).collect());
    let backwards =
        grammar.iter().map(|(_, items)| items.iter().rev().filter_map(symbol).collect());
    is_predictive(forwards.collect()) || is_predictive(backwards.collect())
}

/// Each production begins with an instruction, and any two part at instructions.
fn is_predictive(mut productions: Vec<Vec<Symbol>>) -> bool {
    productions.sort_unstable();
    let part_at_instructions = |pair: &[Vec<Symbol>]| {
        let parting = pair[0].iter().zip(&pair[1]).find(|(left, right)| left != right);
        matches!(parting, Some((Symbol::Instruction(_), Symbol::Instruction(_))))
    };
    productions.iter().all(|symbols| matches!(symbols.first(), Some(Symbol::Instruction(_))))
        && productions.windows(2).all(part_at_instructions)
}
