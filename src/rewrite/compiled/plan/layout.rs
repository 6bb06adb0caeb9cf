//! Finds the token: the one atom of a state at which every step happens.
//!
//! Some predicates are chosen as active, such as `eval` and `retn`, or a Turing machine's head.
//! Invariant: every rule that can ever fire consumes an active atom. So in a state with just one,
//! no step applies anywhere else.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::lf::{ConstId, Modality, Term};
use crate::rewrite::compiled::word::{Symbols, Tag};
use crate::rules::active::{Active, Constraint};
use crate::rules::{Goal, GoalItem, Program, Rule};

pub struct Layout {
    /// The rules that can fire in states made of `admitted` predicates.
    pub rules: Vec<Arc<Rule>>,
    /// Tokens are ordered, unless no rule has an ordered atom.
    pub token_is_ordered: bool,
    /// A predicate that the goal needs somewhere away from the token. A run stops short of it.
    pub watched: Option<ConstId>,
    admitted: FxHashSet<ConstId>,
    active: Active,
    /// Predicates such as `cont`, whose last argument always has a constructor in the rules.
    fused: FxHashSet<ConstId>,
}

impl Layout {
    pub fn new(program: &Program, goal: Option<&Goal>, example: &[&Term]) -> Option<Layout> {
        let present: FxHashSet<ConstId> = example.iter().filter_map(|it| it.predicate()).collect();
        let mut admitted = present.clone();
        let rules = program.reachable_rules(&mut admitted);
        let atoms = || rules.iter().flat_map(|rule| rule.premise_atoms().chain(&rule.conclusion));
        let is_ordered = |atom: &Term| program.modality(atom) == Modality::Ordered;
        let token_is_ordered = atoms().any(is_ordered);
        let active = choose_active(program, &rules, example, token_is_ordered)?;

        let mut fused: FxHashSet<ConstId> =
            atoms().filter(|atom| is_ordered(atom)).filter_map(Term::predicate).collect();
        for (id, spine) in atoms().filter_map(Term::as_constant) {
            if active.includes(id) || spine.last().and_then(Term::as_constant).is_none() {
                fused.remove(&id);
            }
        }
        let items = goal.into_iter().flat_map(|goal| &goal.ordered);
        let sought: Vec<ConstId> = items
            .filter_map(
                |item| if let GoalItem::Atom(atom) = item { atom.predicate() } else { None },
            )
            .collect();
        let watched = sought.iter().copied().find(|id| !present.contains(id));
        let watched = watched.filter(|_| !sought.iter().any(|&id| active.includes(id)));
        admitted.retain(|&id| Some(id) != watched);
        Some(Layout { rules, token_is_ordered, watched, admitted, active, fused })
    }

    pub fn admits(&self, atom: &Term) -> bool {
        atom.predicate().is_some_and(|id| self.admitted.contains(&id))
    }

    pub fn is_token(&self, atom: &Term) -> bool {
        self.active.holds(atom)
    }

    /// The tag and the words of an atom on a stack. `None` if it should be fused and cannot be.
    pub fn spread(&self, atom: &Term, symbols: &mut Symbols) -> Option<(Tag, Vec<Term>)> {
        let (head, spine) = atom.as_app()?;
        let id = atom.predicate()?;
        if !self.fused.contains(&id) {
            return Some((symbols.head(head, spine.len()), spine.to_vec()));
        }
        let (last, leading) = spine.split_last()?;
        let (constructor, fields) = last.as_constant()?;
        let words = [leading, fields].concat();
        Some((symbols.fused(id, constructor, leading.len(), words.len()), words))
    }
}

fn choose_active(
    program: &Program,
    rules: &[Arc<Rule>],
    example: &[&Term],
    ordered: bool,
) -> Option<Active> {
    let candidates = |atoms: &mut dyn Iterator<Item = &Term>| -> Vec<ConstId> {
        let eligible = atoms.filter(|atom| match program.modality(atom) {
            Modality::Persistent => false,
            modality => (modality == Modality::Ordered) == ordered,
        });
        eligible.filter_map(Term::predicate).collect()
    };
    let conclusions: Vec<Vec<ConstId>> =
        rules.iter().map(|rule| candidates(&mut rule.conclusion.iter())).collect();
    let alone: FxHashSet<ConstId> =
        conclusions.iter().filter(|it| it.len() == 1).map(|it| it[0]).collect();
    // Best is a choice under which no rule forks or joins. Failing that, a run stops at a fork.
    [true, false].into_iter().find_map(|strict| {
        let needing = |mut predicates: Vec<ConstId>, forbids_two: bool| {
            predicates.sort_by_key(|id| (!alone.contains(id), *id));
            Constraint { predicates, needs_one: true, forbids_two }
        };
        let mut constraints = vec![needing(candidates(&mut example.iter().copied()), true)];
        let premises = rules.iter().map(|rule| candidates(&mut rule.premise_atoms()));
        constraints.extend(premises.map(|predicates| needing(predicates, strict)));
        constraints.extend(conclusions.iter().map(|predicates| Constraint {
            predicates: predicates.clone(),
            needs_one: false,
            forbids_two: strict,
        }));
        constraints.sort_by_key(|it| it.predicates.len());
        Active::satisfying(&constraints)
    })
}
