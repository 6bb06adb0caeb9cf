//! Finds the tokens: the atoms of a state at which steps happen.
//!
//! Some predicates are chosen as active, such as `eval` and `retn`, or a Turing machine's head.
//! Invariant: every rule of a layout consumes an active atom, unless the layout is for joins.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lf::{ConstId, Modality, Role, Term};
use crate::rewrite::compiled::word::{Symbols, Tag};
use crate::rules::active::{Active, Constraint};
use crate::rules::{Goal, GoalItem, Premise, Program, Rule, key_name};

/// Which steps a plan takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Policy {
    /// A step that is the only one, in a state with one token.
    Forced,
    /// The same, with no cell, hypothesis or choice, which emitted C lacks.
    Portable,
    /// The first step of the token in focus, in the order of the reference engine.
    First,
    /// The state is one thread among others that are not shown, with the cells that it may use.
    /// A step is taken if it is the only one whatever the others do.
    Isolated,
    /// Any step of a rule with no ordered premise.
    Joins,
}

impl Policy {
    /// Whether a state may have any number of tokens.
    pub fn allows_several(self) -> bool {
        matches!(self, Policy::First | Policy::Joins)
    }
}

pub struct Layout {
    pub policy: Policy,
    /// The rules that can fire in states made of `admitted` predicates, and that the policy covers.
    pub rules: Vec<Arc<Rule>>,
    /// For each predicate, those of them that have it among their premises.
    pub users: FxHashMap<ConstId, Vec<Arc<Rule>>>,
    /// For each token that follows another in some rule, the predicates on each side of it there,
    /// nearest first. Those on the left end with the rule's first token. Only [`Policy::First`] has any.
    pub joins: FxHashMap<ConstId, Vec<[Vec<ConstId>; 2]>>,
    /// No other rule can fire.
    pub is_complete: bool,
    /// A thread's other atoms lie to the left of its token. Otherwise they lie to the right.
    pub is_mirrored: bool,
    /// The predicates whose atoms are kept on the heap.
    cells: FxHashSet<ConstId>,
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
    pub fn new(
        program: &Program,
        goal: Option<&Goal>,
        example: &[&Term],
        policy: Policy,
    ) -> Option<Layout> {
        let present: FxHashSet<ConstId> = example.iter().filter_map(|it| it.predicate()).collect();
        let mut admitted = present.clone();
        // A host may put it in the place of a request.
        admitted
            .extend(program.signature.with_role(Role::Reply).filter(|_| policy == Policy::Forced));
        let mut rules = program.reachable_rules(&mut admitted);
        let reachable = rules.len();
        match policy {
            Policy::Forced | Policy::Portable => {}
            Policy::First | Policy::Isolated => rules.retain(|rule| !rule.ordered.is_empty()),
            Policy::Joins => rules.retain(|rule| rule.ordered.is_empty()),
        }
        let is_complete = rules.len() == reachable;
        let atoms = || rules.iter().flat_map(|rule| rule.premise_atoms().chain(&rule.conclusion));
        let is_ordered = |atom: &Term| program.modality(atom) == Modality::Ordered;
        let token_is_ordered = atoms().any(is_ordered);
        let active = match policy {
            Policy::Joins if !rules.iter().all(|rule| can_join(program, rule)) => return None,
            Policy::Joins => Active::default(),
            Policy::First | Policy::Isolated => {
                choose_active(program, &rules, example, true, false)?
            }
            Policy::Forced | Policy::Portable => {
                choose_active(program, &rules, example, token_is_ordered, true)?
            }
        };
        let [leads, trails] = [<[Term]>::first, <[Term]>::last].map(|end| {
            rules.iter().all(|rule| end(&rule.ordered).is_some_and(|it| active.holds(it)))
        });
        // Otherwise the atoms between two tokens would belong to both.
        if policy == Policy::Isolated && !leads && !trails {
            return None;
        }
        let mut cells = match policy {
            Policy::Portable | Policy::Joins => FxHashSet::default(),
            _ => program.cells(goal),
        };
        cells.retain(|&id| {
            !active.includes(id)
                && example.iter().all(|it| it.predicate() != Some(id) || key_name(it).is_some())
        });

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
        let mut users: FxHashMap<ConstId, Vec<Arc<Rule>>> = FxHashMap::default();
        for rule in &rules {
            let predicates: FxHashSet<ConstId> =
                rule.premise_atoms().filter_map(Term::predicate).collect();
            predicates.into_iter().for_each(|id| users.entry(id).or_default().push(rule.clone()));
        }
        let is_mirrored = !leads;
        Some(Layout {
            policy,
            joins: if policy == Policy::First {
                joins(&rules, &active)
            } else {
                FxHashMap::default()
            },
            rules,
            users,
            is_complete,
            is_mirrored,
            cells,
            token_is_ordered,
            watched,
            admitted,
            active,
            fused,
        })
    }

    pub fn is_cell(&self, atom: &Term) -> bool {
        atom.predicate().is_some_and(|id| self.cells.contains(&id))
    }

    pub fn is_active(&self, predicate: ConstId) -> bool {
        self.active.includes(predicate)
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

fn joins(rules: &[Arc<Rule>], active: &Active) -> FxHashMap<ConstId, Vec<[Vec<ConstId>; 2]>> {
    let mut joins = FxHashMap::<_, Vec<_>>::default();
    for rule in rules {
        let from_first = rule.ordered.iter().skip_while(|it| !active.holds(it));
        let predicates: Vec<ConstId> = from_first.filter_map(Term::predicate).collect();
        for at in (1..predicates.len()).filter(|&at| active.includes(predicates[at])) {
            let left = predicates[..at].iter().rev().copied().collect();
            joins.entry(predicates[at]).or_default().push([left, predicates[at + 1..].to_vec()]);
        }
    }
    joins
}

/// A join begins with any of a rule's atoms, so what a judgment is asked must not depend on that.
fn can_join(program: &Program, rule: &Rule) -> bool {
    let commits = |premise: &Premise| {
        premise.term().predicate().is_some_and(|id| program.signature[id].deterministic)
    };
    let mut after_commitment = rule.unordered.iter().skip_while(|it| !commits(it));
    rule.premise_atoms().next().is_some() && after_commitment.all(Premise::is_condition)
}

/// `is_single` says that the example has to have exactly one token.
fn choose_active(
    program: &Program,
    rules: &[Arc<Rule>],
    example: &[&Term],
    ordered: bool,
    is_single: bool,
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
    // A run stops at a request, which is a step of its host.
    let is_request = |id: &ConstId| program.signature[*id].role == Some(Role::Request);
    let requests: FxHashSet<ConstId> =
        conclusions.iter().flatten().copied().filter(is_request).collect();
    // Best is a choice under which no rule forks or joins. Failing that, the first that fits.
    [true, false].into_iter().find_map(|strict| {
        let needing = |mut predicates: Vec<ConstId>, forbids_two: bool| {
            predicates.sort_by_key(|id| (!alone.contains(id), *id));
            Constraint { predicates, needs_one: true, forbids_two }
        };
        let mut constraints: Vec<_> = requests.iter().map(|&id| needing(vec![id], false)).collect();
        constraints
            .extend(is_single.then(|| needing(candidates(&mut example.iter().copied()), true)));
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
