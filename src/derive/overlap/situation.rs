//! What is known when some rules apply together, and whether that can be.
//!
//! Invariant: all that a situation concludes follows from its facts. So "impossible" is a proof,
//! while "possible" may only mean that no proof was found.

use std::cell::Cell;
use std::collections::BTreeSet;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::Analysis;
use super::entail::entails;
use crate::derive::symbolic::{Unknowns, arguments, binds, clash, variables_of};
use crate::lf::unify::Unifier;
use crate::lf::{
    Arithmetic, Class, Computed, Connective, ConstId, Head, Intrinsic, Occurs, Role, Term,
};
use crate::limits::must_stop;
use crate::rules::{Rule, Variables};

type Arguments<'t> = (&'t [Term], &'t [Term]);

/// How many lemmas may be open at once, and how many term nodes the cases of one question may hold.
const MAX_LEMMAS: usize = 3;
const MAX_EFFORT: usize = 1500;
/// About how many pairs of facts are looked at together. The effort allows no more.
const MAX_PAIRS: usize = 1000;
/// Each clause of an inverted fact may need a lemma of its own.
const MAX_INVERSION_EFFORT: usize = 8 * MAX_EFFORT;

#[derive(Clone)]
pub struct Situation<'a> {
    analysis: &'a Analysis,
    unifier: Unifier,
    /// Goals that hold, over unknowns. A variable that is local to a negation stays a variable.
    facts: Vec<Term>,
}

impl<'a> Situation<'a> {
    pub fn new(analysis: &'a Analysis) -> Situation<'a> {
        Situation { analysis, unifier: Unifier::default(), facts: Vec::new() }
    }

    pub fn unifier(&self) -> &Unifier {
        &self.unifier
    }

    /// Adds a rule whose `patterns` are matched and whose `goals` hold.
    pub fn enter<'t>(
        &mut self,
        variables: &Variables,
        patterns: impl IntoIterator<Item = &'t Term>,
        goals: impl IntoIterator<Item = &'t Term>,
    ) -> Unknowns {
        let unknowns = Unknowns::new(&mut self.unifier, variables);
        let goals: Vec<&Term> = goals.into_iter().collect();
        let binding = goals.iter().copied().filter(|goal| binds(goal));
        let bound = variables_of(patterns.into_iter().chain(binding));
        self.facts
            .extend(goals.iter().map(|goal| unknowns.of_some(goal, |it| bound.contains(&it))));
        unknowns
    }

    /// Adds a rewriting rule that applies. A state has one atom for each cell, and one for its
    /// input and its output, so these count as facts of a function.
    pub fn enter_rule(&mut self, rule: &Rule) -> Unknowns {
        let signature = &self.analysis.signature;
        let is_unique = |atom: &&Term| {
            let role = atom.predicate().and_then(|predicate| signature[predicate].role);
            matches!(role, Some(Role::Cell | Role::Input | Role::Output))
        };
        let facts = rule.conditions().chain(rule.premise_atoms().filter(is_unique));
        self.enter(&rule.variables, rule.premise_atoms(), facts)
    }

    /// Adds an equation. False if it cannot hold.
    pub fn unify(&mut self, left: &Term, right: &Term) -> bool {
        self.unifier.unify(left, right).is_ok()
    }

    pub fn are_equal(&self, left: &Term, right: &Term) -> bool {
        self.unifier.resolve(left) == self.unifier.resolve(right)
    }

    pub fn is_impossible(&mut self) -> bool {
        !self.saturate() || self.is_refuted_by_cases(&mut Vec::new(), &Cell::new(MAX_EFFORT))
    }

    /// [`Situation::is_impossible`], with more effort. A lemma forgets the other facts, and they may
    /// be what rules out each clause of a fact about a construct: `step (pair A B) E` fails
    /// beside `value A` and `value B`.
    pub fn is_impossible_by_inversion(&mut self) -> bool {
        if self.is_impossible() {
            return true;
        }
        let effort = Cell::new(MAX_INVERSION_EFFORT);
        let is_about_construct = |fact: &&Term| {
            let mut inputs = self.analysis.inputs(judgment_of(fact));
            inputs.any(|at| arguments(fact)[at].as_constant().is_some())
                && self.facts.iter().any(|other| other != *fact && share_unknown(other, fact))
        };
        self.defined_facts().filter(is_about_construct).any(|fact| {
            self.clone().every_case_fails(std::slice::from_ref(fact), &mut Vec::new(), &effort)
        })
    }

    /// The facts whose judgments have clauses.
    fn defined_facts(&self) -> impl Iterator<Item = &Term> {
        self.facts.iter().filter(|fact| {
            fact.as_constant().map(|(id, _)| &self.analysis.signature[id]).is_some_and(|judgment| {
                judgment.class() == Class::Family && judgment.builtin.is_none()
            })
        })
    }

    /// Adds the equations that the facts force. False if they contradict each other.
    pub fn saturate(&mut self) -> bool {
        loop {
            // Each is resolved as late as possible, so that one round follows a chain of facts.
            let (mut facts, mut questions) = (self.facts.clone(), FxHashMap::default());
            for fact in &mut facts {
                *fact = self.unifier.resolve(fact);
                if must_stop() || !self.draw_from(fact) || !self.agrees(fact, &mut questions) {
                    return false;
                }
            }
            self.facts = facts;
            if self.facts.iter().all(|fact| self.unifier.resolve(fact) == *fact) {
                break;
            }
        }
        let is_denied = |fact: &Term| match fact.as_connective() {
            Some((Connective::Not, [goal])) => entails(self.analysis, &self.facts, goal),
            _ => false,
        };
        !self.facts.iter().any(is_denied) && !self.has_strict_cycle()
    }

    fn draw_from(&mut self, fact: &Term) -> bool {
        let is_literal = |term: &Term| term.as_literal().is_some();
        match (fact.as_connective(), self.builtin(fact)) {
            (Some((Connective::Equal, [_, left, right])), _) => self.unify(left, right),
            (Some((Connective::Differ, [_, left, right])), _) => left != right,
            (_, Some((intrinsic, (inputs, outputs)))) if inputs.iter().all(is_literal) => {
                match intrinsic.compute(inputs) {
                    Computed::Fails => false,
                    Computed::TooLarge => true,
                    Computed::Yields(values) => {
                        outputs.iter().zip(&values).all(|(it, value)| self.unify(it, value))
                    }
                }
            }
            _ => true,
        }
    }

    /// A functional judgment has the same outputs for the same inputs. `questions` has the first
    /// fact for each judgment with its inputs.
    fn agrees(&mut self, fact: &Term, questions: &mut FxHashMap<Term, Term>) -> bool {
        let Some((judgment, spine)) = fact.as_constant() else { return true };
        let inputs = self.analysis.inputs(judgment).map(|position| spine[position].clone());
        let first =
            questions.entry(Term::constant(judgment, inputs)).or_insert_with(|| fact.clone());
        first == fact || self.analysis.ambiguity(judgment).is_some() || self.unify(first, fact)
    }

    /// A built-in judgment, with its inputs and outputs.
    fn builtin<'t>(&self, fact: &'t Term) -> Option<(Intrinsic, Arguments<'t>)> {
        let (judgment, spine) = fact.as_constant()?;
        let intrinsic = self.analysis.signature[judgment].intrinsic()?;
        Some((intrinsic, intrinsic.split(spine)))
    }

    /// Whether the comparisons make some integer less than itself.
    fn has_strict_cycle(&self) -> bool {
        let mut edges: Vec<(&Term, &Term, bool)> = Vec::new();
        for fact in &self.facts {
            if let Some((intrinsic, ([low, high], _))) = self.builtin(fact)
                && let Some(order @ (Arithmetic::Less | Arithmetic::LessOrEqual)) =
                    intrinsic.arithmetic()
            {
                edges.push((low, high, order == Arithmetic::Less));
            }
        }
        let ends: IndexSet<&Term> = edges.iter().flat_map(|&(low, high, _)| [low, high]).collect();
        let mut numbers: Vec<&Term> =
            ends.iter().copied().filter(|it| it.as_int().is_some()).collect();
        numbers.sort_by_key(|&it| it.as_int());
        edges.extend(numbers.windows(2).map(|pair| (pair[0], pair[1], true)));
        let node = |end: &Term| ends.get_index_of(end).unwrap_or(0) as u32;
        let graph = DiGraph::<(), ()>::from_edges(edges.iter().map(|it| (node(it.0), node(it.1))));
        let mut components = vec![0; ends.len()];
        for (number, component) in kosaraju_scc(&graph).iter().enumerate() {
            component.iter().for_each(|member| components[member.index()] = number);
        }
        let component = |end| components[node(end) as usize];
        edges.iter().any(|&(low, high, is_strict)| is_strict && component(low) == component(high))
    }

    /// Whether one fact, or two that share an unknown, can have no derivations.
    fn is_refuted_by_cases(&self, lemmas: &mut Vec<Term>, effort: &Cell<usize>) -> bool {
        let facts: Vec<&Term> = self.defined_facts().collect();
        let mut suspects: Vec<Vec<Term>> = facts.iter().map(|&fact| vec![fact.clone()]).collect();
        let mut holders: FxHashMap<Head, Vec<usize>> = FxHashMap::default();
        for (position, &second) in facts.iter().enumerate() {
            if suspects.len() > facts.len() + MAX_PAIRS {
                break;
            }
            let mut partners = BTreeSet::new();
            second.for_each_head(Occurs::META, |unknown| {
                let earlier = holders.entry(unknown).or_default();
                if earlier.last() != Some(&position) {
                    partners.extend(earlier.iter().copied());
                    earlier.push(position);
                }
            });
            suspects
                .extend(partners.iter().map(|&first| vec![facts[first].clone(), second.clone()]));
        }
        let is_lemma = |facts: &Vec<Term>| {
            let orders = [Term::fuse(facts.clone()), Term::fuse(facts.iter().rev().cloned())];
            lemmas.iter().any(|lemma| orders.iter().any(|facts| is_instance(facts, lemma)))
        };
        suspects.iter().any(is_lemma)
            || lemmas.len() < MAX_LEMMAS
                && suspects.iter().any(|it| self.refute(it, lemmas, effort))
    }

    /// Proves by induction on derivations that no instance of `facts` holds. The cases know only
    /// of premises, which have smaller derivations, so they may use the lemma itself.
    fn refute(&self, facts: &[Term], lemmas: &mut Vec<Term>, effort: &Cell<usize>) -> bool {
        if effort.get() == 0 || must_stop() {
            return false;
        }
        let mut general = Situation::new(self.analysis);
        let lemma = generalize(&Term::fuse(facts.to_vec()), &mut general.unifier);
        let facts = match lemma.as_connective() {
            Some((Connective::Fuse, facts)) => facts.to_vec(),
            _ => vec![lemma.clone()],
        };
        lemmas.push(lemma);
        let refuted = general.every_case_fails(&facts, lemmas, effort);
        lemmas.pop();
        refuted
    }

    fn every_case_fails(
        mut self,
        facts: &[Term],
        lemmas: &mut Vec<Term>,
        effort: &Cell<usize>,
    ) -> bool {
        let Some((fact, rest)) = facts.split_first() else {
            return !self.saturate() || self.is_refuted_by_cases(lemmas, effort);
        };
        let fact = self.unifier.resolve(fact);
        let clauses = self.analysis.clauses(judgment_of(&fact));
        clauses.iter().filter(|(_, clause)| !clash(&clause.head, &fact)).all(|(_, clause)| {
            effort.set(effort.get().saturating_sub(clause.head.size() + fact.size()));
            if effort.get() == 0 {
                return false;
            }
            let mut case = self.clone();
            let unknowns = case.enter(&clause.variables, [&clause.head], &clause.premises);
            !case.unify(&unknowns.of(&clause.head), &fact)
                || case.every_case_fails(rest, lemmas, effort)
        })
    }
}

fn judgment_of(fact: &Term) -> ConstId {
    fact.as_constant().expect("only atomic facts are taken apart").0
}

fn share_unknown(first: &Term, second: &Term) -> bool {
    let (mut unknowns, mut shared) = (Vec::new(), false);
    first.for_each_head(Occurs::META, |head| unknowns.push(head));
    second.for_each_head(Occurs::META, |head| shared |= unknowns.contains(&head));
    shared
}

/// The term with new unknowns of `unifier` for its own.
fn generalize(term: &Term, unifier: &mut Unifier) -> Term {
    let mut renamed = FxHashMap::default();
    let mut rename = |head| *renamed.entry(head).or_insert_with(|| Head::Meta(unifier.fresh(None)));
    term.rename(Occurs::META, &mut rename)
}

/// The term with constants for its unknowns.
pub fn freeze(term: &Term) -> Term {
    term.rename(Occurs::META, |head| match head {
        Head::Meta(meta) => Head::Fresh(meta.0),
        head => head,
    })
}

fn is_instance(special: &Term, general: &Term) -> bool {
    let mut unifier = Unifier::default();
    let general = generalize(general, &mut unifier);
    unifier.unify(&general, &freeze(special)).is_ok() && unifier.constraints().next().is_none()
}
