//! Where in a program's text a run or a proof has got to.
//!
//! Terms hold no places, so rules never mention them and no engine pays for them. When a place is
//! wanted, the work is done again with a copy of the rules in which each constructor of syntax, and
//! each ordered atom, takes a place as its first argument. A rule hands the place of the node that
//! it takes apart to all that it builds.
//!
//! Invariant: all places are equal as terms, so the copy takes the same steps as the original. A
//! place spells its offset in the names of binders, which every engine keeps and none compares.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lf::grammar::{Form, Grammar};
use crate::lf::{
    Class, Connective, ConstId, Declaration, Head, Modality, Mode, Name, Role, Shape, Signature,
    Sort, Term, VarId, VarSet,
};
use crate::limits::deeper;
use crate::rules::{Clause, Premise, Program, Rule, Variables};

/// The compiled engine makes a template for each name of a binder, so an offset is three digits.
const BASE: u32 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Static checks, which may blame any node, and any element of a list.
    Check,
    /// A run. A call with too few arguments is the call's fault, and not that of the list of
    /// parameters, so only the nodes of types with several productions have places.
    Run,
}

pub struct Places {
    /// The original, in which the placed constants take one more argument, and clauses pass it on.
    pub signature: Signature,
    /// By production. The variable after those of its items stands for its place.
    pub(super) actions: Vec<Option<Term>>,
    placed: FxHashSet<ConstId>,
    /// The predicates that hold results, which tell nothing about where a run is.
    results: FxHashSet<ConstId>,
    ty: Term,
    constructor: ConstId,
    digits: Vec<Term>,
    /// Parts of the program, each with its placed copy.
    given: Vec<(Term, Term)>,
}

impl Places {
    pub fn new(
        grammar: &Grammar,
        original: &Signature,
        purpose: Purpose,
        results: FxHashSet<ConstId>,
    ) -> Places {
        let mut signature = original.clone();
        let ty = signature.declare(Declaration::new("a place", Term::sort(Sort::Type)));
        let ty = Term::constant(ty, []);
        let digit = Term::arrow(ty.clone(), &ty);
        let classifier = (0..3).fold(ty.clone(), |range, _| Term::arrow(digit.clone(), &range));
        let constructor = signature.declare(Declaration::new("the place", classifier));
        let identity =
            |name: u32| Term::lam(name.to_string().into(), Term::app(Head::Bound(0), []));
        let digits = (0..BASE).map(identity).collect();
        let mut placed = syntax_constructors(grammar, purpose);
        // A host reads requests and makes replies, and knows nothing of places.
        let is_ordered = |it: &Declaration| {
            it.class() == Class::Predicate(Modality::Ordered)
                && !matches!(it.role, Some(Role::Request | Role::Reply))
        };
        placed.extend(original.iter().filter(|(_, it)| is_ordered(it)).map(|(id, _)| id));

        let (actions, given) = Default::default();
        let mut places =
            Places { signature, actions, placed, results, ty, constructor, digits, given };
        places.actions = Vec::from_iter(grammar.productions.iter().map(|production| {
            let place = Term::app(Head::Var(VarId(production.items.len() as u32)), []);
            Some(places.placing(production.action.as_ref()?, &mut |_| place.clone()))
        }));
        for (id, declaration) in original.iter() {
            if places.placed.contains(&id) {
                let revised = places.signature.annotate(id);
                revised.classifier = Term::arrow(places.ty.clone(), &declaration.classifier);
                revised.implicit += 1;
            } else if declaration.clause_of().is_some() && places.mentions(&declaration.classifier)
            {
                places.signature.annotate(id).classifier = places.clause(&declaration.classifier);
            }
        }
        places
    }

    pub fn is_placed(&self, constant: ConstId) -> bool {
        self.placed.contains(&constant)
    }

    pub(super) fn at(&self, offset: u32) -> Term {
        self.numbered(offset + 1)
    }

    /// The number 0 is no place.
    fn numbered(&self, number: u32) -> Term {
        let digits = [BASE * BASE, BASE, 1].map(|unit| (number / unit % BASE) as usize);
        Term::constant(self.constructor, digits.map(|digit| self.digits[digit].clone()))
    }

    /// The offset that a node or an atom carries.
    fn offset(&self, term: &Term) -> Option<usize> {
        let (_, spine) = term.as_constant().filter(|(id, _)| self.is_placed(*id))?;
        let (_, digits) = spine.first()?.as_constant()?;
        let number = digits.iter().try_fold(0, |number, digit| {
            let Shape::Lam { name, .. } = digit.shape() else { return None };
            Some(number * BASE as usize + name.parse::<usize>().ok()?)
        });
        number?.checked_sub(1)
    }

    /// The offset of the first argument of an atom that is a node of the program.
    pub fn subject(&self, atom: &Term) -> Option<usize> {
        atom.as_constant()?.1.iter().find_map(|argument| self.offset(argument))
    }

    /// Where a thread stands, given its ordered atoms from the innermost on.
    pub fn of_thread<'t>(&self, atoms: impl IntoIterator<Item = &'t Term>) -> Option<usize> {
        let mut atoms = atoms.into_iter().peekable();
        let result = atoms.next_if(|atom| self.is_result(atom));
        atoms.chain(result).find_map(|atom| self.subject(atom).or_else(|| self.offset(atom)))
    }

    pub fn is_result(&self, atom: &Term) -> bool {
        atom.predicate().is_some_and(|id| self.results.contains(&id))
    }

    /// Makes [`Places::copy`] put `placed` for this very node.
    pub fn give(&mut self, original: Term, placed: Term) {
        self.given.push((original, placed));
    }

    /// The copy of a term. Its nodes stand nowhere in the program, but for those that were given.
    pub fn copy(&self, term: &Term) -> Term {
        let nowhere = self.numbered(0);
        self.placing(term, &mut |_| nowhere.clone())
    }

    /// The term of the original rules.
    pub fn erased(&self, term: &Term) -> Term {
        term.rebuild(
            |_, _| true,
            |head, mut spine, _| {
                if matches!(head, Head::Const(id) if self.is_placed(id)) {
                    spine.remove(0);
                }
                Term::new(Shape::App { head, spine })
            },
        )
    }

    fn mentions(&self, term: &Term) -> bool {
        let mut found = false;
        term.walk(|part, _| {
            found |= part.predicate().is_some_and(|id| self.is_placed(id));
            !found
        });
        found
    }

    /// Gives each placed constant the argument that `place` chooses for its original term.
    fn placing(&self, term: &Term, place: &mut dyn FnMut(&Term) -> Term) -> Term {
        if let Some((_, placed)) = self.given.iter().find(|it| it.0.address() == term.address()) {
            return placed.clone();
        }
        deeper(|| match term.shape() {
            Shape::Pi { name, domain, body } => {
                Term::pi(name.clone(), self.placing(domain, place), self.placing(body, place))
            }
            Shape::Lam { name, body } => Term::lam(name.clone(), self.placing(body, place)),
            Shape::App { head, spine } => {
                let is_placed = matches!(head, Head::Const(id) if self.is_placed(*id));
                let first = is_placed.then(|| place(term));
                Term::app(
                    *head,
                    first.into_iter().chain(spine.iter().map(|it| self.placing(it, place))),
                )
            }
            _ => term.clone(),
        })
    }

    fn clause(&self, classifier: &Term) -> Term {
        let Clause { variables, head, premises, .. } = Clause::read(classifier);
        let mut placer = Placer::new(self, variables);
        let inputs = placer.arguments(&head, Mode::Input, |placer, it| placer.matched(it));
        let mut subjects = head.as_constant().into_iter().flat_map(|(_, spine)| spine);
        placer.current =
            subjects.find_map(|it| placer.matches.get(it)).cloned().unwrap_or(placer.current);
        let premises: Vec<Term> = premises.iter().map(|premise| placer.goal(premise)).collect();
        let head = placer.rest(&head, inputs, |placer, it| placer.built(it));
        let body = premises.into_iter().fold(head, |body, premise| Term::arrow(premise, &body));
        let all: Vec<VarId> = placer.variables.iter().map(|(id, _)| id).collect();
        placer.variables.quantify(&all, &body)
    }

    /// The copy of a program over the original signature.
    pub fn program(&self, original: &Program) -> Program {
        let mut program = original.clone();
        program.signature = self.signature.clone();
        program.rules = original.rules.iter().map(|rule| Arc::new(self.rule(rule))).collect();
        program
    }

    fn rule(&self, rule: &Rule) -> Rule {
        let mut placer = Placer::new(self, rule.variables.clone());
        let ordered = rule.ordered.iter().map(|atom| placer.matched(atom)).collect();
        let token = rule.ordered.first().filter(|atom| !self.is_result(atom));
        let subjects = token.and_then(Term::as_constant).into_iter().flat_map(|(_, spine)| spine);
        let current = subjects.chain(rule.ordered.last()).find_map(|it| placer.matches.get(it));
        placer.current = current.cloned().unwrap_or(placer.current);
        let unordered = rule.unordered.iter().map(|premise| match premise {
            Premise::Consume(atom) => Premise::Consume(placer.matched(atom)),
            Premise::Read(atom) => Premise::Read(placer.matched(atom)),
            Premise::Condition(goal) => Premise::Condition(placer.goal(goal)),
        });
        let unordered = unordered.collect();
        let conclusion = rule.conclusion.iter().map(|atom| placer.built(atom)).collect();
        Rule { variables: placer.variables, ordered, unordered, conclusion, ..rule.clone() }
    }
}

/// The constructors that productions stand for.
fn syntax_constructors(grammar: &Grammar, purpose: Purpose) -> FxHashSet<ConstId> {
    let mut by_type: FxHashMap<ConstId, FxHashSet<ConstId>> = FxHashMap::default();
    let mut lists = FxHashSet::default();
    for production in &grammar.productions {
        let ty = grammar.nonterminals[production.nonterminal].ty;
        by_type.entry(ty).or_default().extend(production.action.as_ref().and_then(Term::predicate));
        let items = production.items.iter().filter(|it| matches!(it.form, Form::List { .. }));
        lists.extend(items.filter_map(|item| Some(item.constructors?.more)));
    }
    match purpose {
        Purpose::Check => by_type.into_values().flatten().chain(lists).collect(),
        Purpose::Run => {
            let nodes = by_type.into_values().filter(|nodes| nodes.len() > 1).flatten();
            nodes.filter(|node| !lists.contains(node)).collect()
        }
    }
}

/// Adds places to one rule or clause, in the order in which it is run.
struct Placer<'a> {
    places: &'a Places,
    variables: Variables,
    /// The variable for the place of each pattern, so that a node that is built again keeps it.
    matches: FxHashMap<Term, Term>,
    /// The place for any other node that is built.
    current: Term,
    known: VarSet,
}

impl<'a> Placer<'a> {
    fn new(places: &'a Places, variables: Variables) -> Placer<'a> {
        let (matches, known) = Default::default();
        Placer { places, variables, matches, current: places.numbered(0), known }
    }

    fn matched(&mut self, pattern: &Term) -> Term {
        self.known.extend(pattern.variables());
        self.places.placing(pattern, &mut |node| {
            let variable = self.variables.add(Name::from("Place"), self.places.ty.clone());
            let place = self.variables.term(variable);
            self.matches.entry(node.clone()).or_insert(place.clone());
            place
        })
    }

    fn built(&self, term: &Term) -> Term {
        self.places
            .placing(term, &mut |node| self.matches.get(node).unwrap_or(&self.current).clone())
    }

    /// Converts the arguments of a judgment that have this mode.
    fn arguments(
        &mut self,
        atom: &Term,
        mode: Mode,
        convert: fn(&mut Self, &Term) -> Term,
    ) -> Vec<Option<Term>> {
        let Some((judgment, spine)) = atom.as_constant() else { return Vec::new() };
        let modes = self.places.signature[judgment].modes.as_deref();
        let is_chosen = |at: usize| modes.is_some_and(|modes| modes.get(at) == Some(&mode));
        spine.iter().enumerate().map(|(at, it)| is_chosen(at).then(|| convert(self, it))).collect()
    }

    /// The atom, with the arguments that are `done` and the others converted.
    fn rest(
        &mut self,
        atom: &Term,
        done: Vec<Option<Term>>,
        convert: fn(&mut Self, &Term) -> Term,
    ) -> Term {
        let Some((judgment, spine)) = atom.as_constant() else { return self.built(atom) };
        let spine =
            done.into_iter().zip(spine).map(|(done, it)| done.unwrap_or_else(|| convert(self, it)));
        Term::constant(judgment, spine)
    }

    /// Any place fits where it is not clear that a pattern is matched, since all are equal.
    fn goal(&mut self, goal: &Term) -> Term {
        if let Shape::Pi { name, domain, body } = goal.shape() {
            return Term::pi(name.clone(), self.built(domain), deeper(|| self.goal(body)));
        }
        if let Some((Connective::Equal, [ty, left, right])) = goal.as_connective() {
            let is_known = [left, right].map(|side| side.variables().is_subset(&self.known));
            let (left, right) = match is_known {
                [true, false] => (self.built(left), self.matched(right)),
                [false, true] => (self.matched(left), self.built(right)),
                _ => return self.built(goal),
            };
            return Term::connective(Connective::Equal, [ty.clone(), left, right]);
        }
        let is_output = self.arguments(goal, Mode::Output, |_, it| it.clone());
        let spine = goal.as_constant().map_or(&[][..], |(_, spine)| spine);
        let others = is_output
            .iter()
            .zip(spine)
            .map(|(output, it)| output.is_none().then(|| self.built(it)));
        let others = others.collect();
        self.rest(goal, others, |placer, it| placer.matched(it))
    }
}
