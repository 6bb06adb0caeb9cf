//! The step of a rule whose premises have been matched around a token.

use super::code::{Change, Edit, Purpose, Step};
use super::draft::Draft;
use super::layout::{Layout, Policy};
use super::values::{Value, ValueId};
use crate::lf::{Modality, Term};
use crate::rewrite::compiled::word::{Tag, Word};
use crate::rules::Rule;

/// Past these, a token is passed as it is: its procedure is not specialised to its constructors.
const MOST_PROCEDURES: usize = 2048;
const MOST_PARAMETERS: usize = 8;

/// The parts of the state that a row has matched.
#[derive(Default)]
pub struct Taken {
    /// The words of each stack, from its top down.
    pub words: [Vec<ValueId>; 2],
    /// The predicates and places of unordered atoms.
    pub places: Vec<(Tag, ValueId)>,
    pub cells: Vec<ValueId>,
}

/// The focus goes to the leftmost token of the conclusion. `None` if the policy has no such step.
pub fn conclude(
    draft: &mut Draft<'_>,
    layout: &Layout,
    rule: &Rule,
    mut taken: Taken,
) -> Option<Step<ValueId>> {
    let tokens: Vec<&Term> = rule.conclusion.iter().filter(|atom| layout.is_token(atom)).collect();
    let is_foreseen = rule.conclusion.iter().all(|it| layout.admits(it));
    let is_planned = match layout.policy {
        Policy::First | Policy::Joins => is_foreseen,
        // The run stops when its token is gone, whatever is left.
        Policy::Forced | Policy::Isolated if tokens.is_empty() => true,
        Policy::Forced | Policy::Isolated | Policy::Portable => tokens.len() == 1 && is_foreseen,
    };
    if !is_planned {
        return None;
    }
    let program = draft.plan.program.clone();
    let (ordered, unordered): (Vec<&Term>, Vec<&Term>) =
        rule.conclusion.iter().partition(|atom| program.modality(atom) == Modality::Ordered);
    let (cells, unordered): (Vec<&Term>, Vec<&Term>) =
        unordered.into_iter().partition(|it| layout.is_cell(it));
    let mut changes = name_and_write(draft, rule, &cells)?;
    let focus = ordered.iter().position(|atom| layout.is_token(atom)).unwrap_or(ordered.len());
    let edits = [
        edit(draft, layout, &taken.words[0], ordered[..focus].iter().copied())?,
        edit(draft, layout, &taken.words[1], ordered.iter().skip(focus + 1).rev().copied())?,
    ];
    for term in unordered.into_iter().filter(|atom| !layout.is_token(atom)) {
        let (head, spine) = term.as_app()?;
        let predicate = draft.plan.symbols.head(head, spine.len());
        changes.push(match taken.places.iter().position(|(tag, _)| *tag == predicate) {
            Some(position) => {
                Change::Replace { place: taken.places.remove(position).1, atom: draft.build(term)? }
            }
            None => draft.addition(term)?,
        });
    }
    changes.extend(taken.places.into_iter().map(|(_, place)| Change::Remove { place }));
    let (purpose, arguments) = match tokens.first() {
        Some(token) => successor(draft, token)?,
        None => (Purpose::Vacant, Vec::new()),
    };
    let next = draft.plan.procedure(purpose);
    Some(Step { edits, changes, names: rule.fresh.len(), next, arguments })
}

/// Gives the rule's new names their values, and its `cells` their contents.
fn name_and_write(
    draft: &mut Draft<'_>,
    rule: &Rule,
    cells: &[&Term],
) -> Option<Vec<Change<ValueId>>> {
    let changed = cells.iter().filter(|&&atom| !rule.consumed().any(|old| old == atom));
    let mut unwritten: Vec<_> = changed.filter_map(|atom| atom.as_constant()).collect();
    let mut new_cells = Vec::new();
    for (position, &variable) in rule.fresh.iter().enumerate() {
        match Vec::from_iter(
            unwritten.iter().filter(|(_, it)| it[0].as_variable() == Some(variable)),
        )[..]
        {
            [] => draft.name(variable, position)?,
            [&cell] => new_cells.push((position, variable, cell)),
            _ => return None,
        }
    }
    for (position, variable, (predicate, spine)) in new_cells {
        // A content that needs this cell, or a later one, is written once all of them exist.
        let mut content = draft.values.add(Value::Word(Word::count(0)));
        if draft.is_ground(&spine[1]) {
            content = draft.build(&spine[1])?;
            unwritten.retain(|(_, other)| other[0] != spine[0]);
        }
        let fields = vec![draft.values.add(Value::Serial(position)), content];
        let cell = Value::Node(draft.plan.symbols.cell(predicate), fields);
        draft.bound.insert(variable, draft.values.add(cell));
    }
    let mut changes = Vec::new();
    for (_, spine) in unwritten {
        let (cell, value) = (draft.build(&spine[0])?, draft.build(&spine[1])?);
        changes.push(Change::Store { cell, value });
    }
    Some(changes)
}

/// Puts atoms, farthest first, for the words that were `taken`. What would not change is left alone.
fn edit<'t>(
    draft: &mut Draft<'_>,
    layout: &Layout,
    taken: &[ValueId],
    atoms: impl Iterator<Item = &'t Term>,
) -> Option<Edit<ValueId>> {
    let mut push = Vec::new();
    for atom in atoms {
        let (tag, words) = layout.spread(atom, &mut draft.plan.symbols)?;
        push.extend(draft.build_all(&words)?);
        push.push(draft.values.add(Value::Word(tag.header())));
    }
    let kept = taken.iter().rev().zip(&push).take_while(|(old, new)| old == new).count();
    Some(Edit { pop: taken.len() - kept, push: push.split_off(kept) })
}

/// The procedure for a new token, specialised to the constructors that its rules will look for.
fn successor(draft: &mut Draft<'_>, token: &Term) -> Option<(Purpose, Vec<ValueId>)> {
    let (id, spine) = token.as_constant()?;
    let (mut known, mut arguments) = (Vec::new(), Vec::new());
    for (position, value) in draft.build_all(spine)?.into_iter().enumerate() {
        let parts = draft.values.known(value).filter(|&(tag, fields)| {
            draft.plan.symbols.class(tag) != Tag::FRESH
                && draft.plan.inspected.contains(&(id, position))
                && draft.plan.procedures.len() < MOST_PROCEDURES
                && arguments.len() + fields.len() + spine.len() - position <= MOST_PARAMETERS
        });
        known.push(parts.map(|(tag, _)| tag));
        arguments.extend(parts.map_or(&[value][..], |(_, fields)| fields));
    }
    Some((Purpose::Token { predicate: id, known }, arguments))
}
