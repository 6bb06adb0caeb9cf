//! What flows into each argument, which decides how it is held.
//!
//! A term of a sort that changes is held either as code with an environment, or as a value: a
//! constructor applied to what it holds, or a thunk that packs code with its environment. An
//! argument that only code reaches holds it unpacked, and the arguments of one constant share an
//! environment unless some rule gives them different ones.
//!
//! Invariant: the facts here only grow, so translating again until they stop growing ends.

use std::collections::{BTreeMap, BTreeSet};

use super::source::Source;
use crate::lf::ConstId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ValueSite {
    /// An argument of a constructor, a predicate or a judgment.
    Argument(ConstId, usize),
    /// What an environment binds the variables of this sort to.
    Variable(ConstId),
}

/// The forms that the terms in some place may have.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Forms {
    pub thunk: bool,
    pub built: BTreeSet<ConstId>,
}

impl Forms {
    pub fn thunk() -> Forms {
        Forms { thunk: true, built: BTreeSet::new() }
    }

    pub fn built(constructor: ConstId) -> Forms {
        Forms { thunk: false, built: BTreeSet::from([constructor]) }
    }

    pub fn is_empty(&self) -> bool {
        !self.thunk && self.built.is_empty()
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Layout {
    pub forms: BTreeMap<ValueSite, Forms>,
    /// A constant, and two of its arguments, the earlier first, that need an environment each.
    pub apart: BTreeSet<(ConstId, usize, usize)>,
}

impl Layout {
    pub fn forms(&self, place: ValueSite) -> Forms {
        self.forms.get(&place).cloned().unwrap_or_default()
    }

    pub fn flow(&mut self, place: ValueSite, forms: &Forms) {
        if !forms.is_empty() {
            let known = self.forms.entry(place).or_default();
            known.thunk |= forms.thunk;
            known.built.extend(&forms.built);
        }
    }

    /// Whether the argument is a focus that code reaches. Values that reach it are made code.
    pub fn is_focus(&self, source: &Source, id: ConstId, position: usize) -> bool {
        source.focus.get(&id) == Some(&position)
            && self.forms(ValueSite::Argument(id, position)).thunk
    }

    pub fn is_code(&self, source: &Source, id: ConstId, position: usize) -> bool {
        !source.sorts.arguments(id)[position].binds.is_empty()
            || self.is_focus(source, id, position)
            || self.forms(ValueSite::Argument(id, position)) == Forms::thunk()
    }

    /// Whether code of this sort can be a variable. Besides those that binders bind, a variable
    /// stands for each value in code that a rule puts together.
    pub fn has_variables(&self, source: &Source, sort: ConstId) -> bool {
        source.sorts.bound.contains(&sort) || self.forms.contains_key(&ValueSite::Variable(sort))
    }

    /// Whether a value of this sort may be a thunk.
    pub fn has_thunks(&self, source: &Source, sort: ConstId) -> bool {
        self.forms.iter().filter(|(_, forms)| forms.thunk).any(|(&place, _)| match place {
            ValueSite::Variable(bound) => bound == sort,
            ValueSite::Argument(id, position) => {
                source.sorts.arguments(id)[position].sort == sort
                    && !self.is_code(source, id, position)
            }
        })
    }

    /// The constructors that values of this sort may have.
    pub fn built(&self, source: &Source, sort: ConstId) -> Vec<ConstId> {
        let is_built = |id: &ConstId| {
            !source.sorts.is_syntax(sort)
                || self.forms.values().any(|forms| forms.built.contains(id))
        };
        source.sorts.constructors(sort).iter().copied().filter(is_built).collect()
    }

    /// Lets a query put any program in the arguments of a predicate.
    pub fn open(&mut self, source: &Source, predicate: ConstId) {
        for (position, argument) in source.sorts.arguments(predicate).iter().enumerate() {
            if source.holds_code(argument) {
                self.flow(ValueSite::Argument(predicate, position), &Forms::thunk());
            }
        }
    }

    /// Lets a query put any program in the atoms and containers that no rule fills, and any name
    /// or number in any container. Opening the others would make every value a possible thunk.
    pub fn open_unfilled(&mut self, source: &Source) {
        let containers = source.sorts.changed().filter(|&sort| !source.sorts.is_syntax(sort));
        let constructors = containers.flat_map(|sort| source.sorts.constructors(sort)).copied();
        let is_in_container = |id| {
            let is_frame = !source.signature()[id].origins.is_empty();
            source.sorts.sort_of(id).is_some() && !is_frame
        };
        for id in source.predicates().chain(constructors) {
            for (position, argument) in source.sorts.arguments(id).iter().enumerate() {
                let place = ValueSite::Argument(id, position);
                let is_open = !self.forms.contains_key(&place)
                    || is_in_container(id) && source.sorts.is_flat(argument.sort);
                if source.holds_code(argument) && is_open {
                    self.flow(place, &Forms::thunk());
                }
            }
        }
    }
}
