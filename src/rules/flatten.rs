//! Reads ordered propositions as flat rules, states and goals.

use std::sync::Arc;

use super::nested::{Nested, Survey};
use super::{Defect, Goal, GoalItem, Premise, Program, Rule, Variables};
use crate::lf::{
    Connective, ConstId, Declaration, Head, Modality, Shape, Signature, Sort, Term, VarId, VarSet,
};
use crate::limits::{deeper, deeper_or};

/// What the rules made from one declaration share.
struct Flatten<'a> {
    program: &'a mut Program,
    declaration: Option<ConstId>,
    variables: Variables,
    rules: Vec<Rule>,
    /// The hidden predicates that are new.
    predicates: Vec<ConstId>,
    survey: Survey,
}

/// The parts of `A * B * …`, with its `exists` opened.
#[derive(Default)]
struct Product {
    existentials: Vec<VarId>,
    parts: Vec<Term>,
}

impl Product {
    fn read(proposition: &Term, variables: &mut Variables) -> Product {
        let (mut product, mut pending) = (Product::default(), vec![proposition.clone()]);
        while let Some(term) = pending.pop() {
            match term.as_connective() {
                Some((Connective::Fuse | Connective::One, parts)) => {
                    pending.extend(parts.iter().rev().cloned())
                }
                Some((Connective::Exists, [ty, binder]))
                    if let Shape::Lam { name, body } = binder.shape() =>
                {
                    let (variable, body) = variables.open(name, ty, body);
                    product.existentials.push(variable);
                    pending.push(body);
                }
                _ => product.parts.push(term),
            }
        }
        product
    }

    /// Removes each equation that fixes an existential, and puts the value for it.
    fn solve_equations(&mut self) {
        while let Some((position, variable, value)) =
            self.parts.iter().enumerate().find_map(|(position, part)| {
                let (Connective::Equal, [_, left, right]) = part.as_connective()? else {
                    return None;
                };
                [(left, right), (right, left)].into_iter().find_map(|(side, value)| {
                    let variable = side
                        .as_variable()
                        .filter(|variable| self.existentials.contains(variable))?;
                    (!value.variables().contains(&variable))
                        .then(|| (position, variable, value.clone()))
                })
            })
        {
            self.parts.remove(position);
            self.existentials.retain(|&other| other != variable);
            let mut values = vec![None; variable.index()];
            values.push(Some(value));
            self.parts.iter_mut().for_each(|part| *part = part.substitute(&values));
        }
    }
}

/// The atoms that a conclusion or a start state adds.
struct Conclusion {
    fresh: Vec<VarId>,
    atoms: Vec<Term>,
    defect: Option<Defect>,
}

impl<'a> Flatten<'a> {
    fn new(program: &'a mut Program, declaration: Option<ConstId>, variables: Variables) -> Self {
        let (rules, predicates, survey) = Default::default();
        Flatten { program, declaration, variables, rules, predicates, survey }
    }

    /// Adds the rules of `proposition`. If it is nested, `item` is the atom that stands for it.
    fn rule(&mut self, declaration: ConstId, proposition: &Term, item: Option<&Term>) {
        let (mut body, mut values) = (proposition, Vec::new());
        while let Shape::Pi { name, domain, body: inner } = body.shape() {
            let variable = self.variables.add(name.clone(), domain.instantiate(&values));
            values.push(self.variables.term(variable));
            body = inner;
        }
        let proposition = body.instantiate(&values);
        let one = Term::fuse([]);
        let (left, right, conclusion) = match proposition.as_connective() {
            Some((Connective::With, choices)) => {
                return choices
                    .iter()
                    .for_each(|choice| deeper_or((), || self.rule(declaration, choice, item)));
            }
            Some((Connective::Left, [left, conclusion])) => (left, &one, conclusion),
            Some((Connective::Right, [right, conclusion])) => (&one, right, conclusion),
            Some((Connective::Around, [left, right, conclusion])) => (left, right, conclusion),
            _ => (&one, &one, &proposition),
        };
        let mut premises = Product::read(left, &mut self.variables).parts;
        let left_count = premises.len();
        premises.extend(item.cloned());
        premises.extend(Product::read(right, &mut self.variables).parts);

        let (mut ordered, mut unordered, mut misplaced) = (Vec::new(), Vec::new(), None);
        let mut bound = VarSet::default();
        for (position, premise) in premises.into_iter().enumerate() {
            if !matches!(premise.as_connective(), Some((Connective::Not | Connective::Differ, _))) {
                bound.extend(premise.variables());
            }
            // The item binds what the other premises may need, so it is met first.
            let place = if item.is_some() && position == left_count { 0 } else { unordered.len() };
            match self.program.signature.modality(&premise) {
                Some(Modality::Ordered) => ordered.push(premise),
                Some(Modality::Persistent) => unordered.insert(place, Premise::Read(premise)),
                Some(_) => unordered.insert(place, Premise::Consume(premise)),
                None if is_goal(&premise) => unordered.push(Premise::Condition(premise)),
                None => misplaced = Some(Defect::Misplaced(premise)),
            }
        }
        let unordered = schedule(&self.program.signature, &ordered, unordered);
        let Conclusion { fresh, atoms, defect } = self.conclusion(conclusion, bound);
        let variables = Variables::default();
        let defect = misplaced.or(defect);
        let rule =
            Rule { declaration, variables, ordered, unordered, fresh, conclusion: atoms, defect };
        self.rules.push(rule);
    }

    fn conclusion(&mut self, proposition: &Term, mut bound: VarSet) -> Conclusion {
        let mut product = Product::read(proposition, &mut self.variables);
        product.solve_equations();
        bound.extend(&product.existentials);
        let (mut atoms, mut defect) = (Vec::new(), None);
        for part in product.parts {
            if self.program.signature.modality(&part).is_some() {
                let unbound =
                    part.variables().into_iter().find(|variable| !bound.contains(variable));
                defect = defect.or(unbound.map(Defect::Unbound));
                atoms.push(part);
            } else if is_nested_rule(&part) {
                atoms.extend(deeper_or(None, || Some(self.hide(&part, &bound))));
            } else {
                defect = Some(Defect::Misplaced(part));
            }
        }
        Conclusion { fresh: product.existentials, atoms, defect }
    }

    /// The atom for a nested rule. Variables that are not yet `bound` are local to it.
    fn hide(&mut self, nested: &Term, bound: &VarSet) -> Term {
        let captured = self.survey.captured(nested, bound);
        let (modality, rule) = match nested.as_connective() {
            Some((Connective::Mark(modality), [rule])) => (modality, rule),
            _ => (Modality::Ordered, nested),
        };
        let arguments = self.variables.terms(&captured);
        let kind = self.variables.quantify(&captured, &Term::sort(Sort::Prop(modality)));
        let (next, skeleton) =
            (ConstId(self.program.signature.len() as u32), self.survey.skeleton(rule));
        let (variables, function) = Default::default();
        let nested = Nested { rule: rule.clone(), modality, captured, variables, function };
        let predicate = self.program.hidden.intern(nested, skeleton, next, &self.variables);
        let atom = Term::constant(predicate, arguments);
        if predicate == next {
            // No identifier holds a space, so this name shadows none.
            self.program.signature.declare(Declaration::new("nested rule", kind));
            self.predicates.push(predicate);
            self.rule(self.declaration.unwrap_or(predicate), rule, Some(&atom));
        }
        atom
    }

    /// Adds the rules to the program. They share one list of variables, which is complete only now.
    fn finish(self) -> Variables {
        let Flatten { program, variables, rules, predicates, .. } = self;
        let complete = |rule| Arc::new(Rule { variables: variables.clone(), ..rule });
        program.rules.extend(rules.into_iter().map(complete));
        for predicate in predicates {
            program
                .hidden
                .nested
                .entry(predicate)
                .and_modify(|it| it.variables = Some(variables.clone()));
        }
        variables
    }
}

/// Moves behind the atoms the first side condition whose inputs are not known at its place, and
/// all the conditions after it.
fn schedule(signature: &Signature, ordered: &[Term], mut premises: Vec<Premise>) -> Vec<Premise> {
    let mut known: VarSet = ordered.iter().flat_map(Term::variables).collect();
    let waits = (0..premises.len()).position(|at| {
        let (premise, later) = (&premises[at], &premises[at + 1..]);
        let waits = premise.is_condition() && !is_ready(signature, premise.term(), &known, later);
        known.extend(premise.term().variables());
        waits
    });
    if let Some(position) = waits {
        premises[position..].sort_by_key(Premise::is_condition);
    }
    premises
}

fn is_ready(signature: &Signature, condition: &Term, known: &VarSet, later: &[Premise]) -> bool {
    let is_known = |term: &Term| term.variables().is_subset(known);
    // A `not` need not wait for an output that no later premise gives a value.
    if let Some((Connective::Not, [denied])) = condition.as_connective() {
        let open: VarSet = denied.variables().difference(known).copied().collect();
        return is_ready(signature, denied, known, later)
            && (open.is_empty()
                || later.iter().all(|it| it.term().variables().is_disjoint(&open)));
    }
    if let Some((Connective::Equal, [_, left, right])) = condition.as_connective() {
        return is_known(left) || is_known(right);
    }
    match condition.as_constant() {
        Some((id, spine)) => {
            spine.iter().enumerate().all(|(at, term)| signature[id].yields(at) || is_known(term))
        }
        _ => is_known(condition),
    }
}

fn is_goal(premise: &Term) -> bool {
    use Connective::{Differ, Equal, Left, Not};
    matches!(premise.target().as_connective(), None | Some((Equal | Differ | Not | Left, _)))
}

fn is_nested_rule(part: &Term) -> bool {
    use Connective::{Around, Left, Mark, Right, With};
    matches!(part.target().as_connective(), Some((Left | Right | Around | With | Mark(_), _)))
}

impl Program {
    /// Adds the flat rules of a declared rule.
    pub fn add_rule(&mut self, id: ConstId) {
        let proposition = self.signature[id].classifier.clone();
        let mut flatten = Flatten::new(self, Some(id), Variables::default());
        deeper(|| flatten.rule(id, &proposition, None));
        flatten.finish();
    }

    /// [`Program::atoms_over`] for a ground proposition.
    pub fn atoms(
        &mut self,
        proposition: &Term,
        first_name: u32,
    ) -> Result<(Vec<Term>, u32), Defect> {
        self.atoms_over(proposition, &Variables::default(), first_name)
    }

    /// The atoms of a start state, with `Fresh(first_name)` onward for its `exists`, and the
    /// next unused name. Its nested rules, which alone may use `variables`, are added to the program.
    pub fn atoms_over(
        &mut self,
        proposition: &Term,
        variables: &Variables,
        first_name: u32,
    ) -> Result<(Vec<Term>, u32), Defect> {
        let mut flatten = Flatten::new(self, None, variables.clone());
        let Conclusion { fresh, atoms, defect } =
            flatten.conclusion(proposition, VarSet::default());
        let variables = flatten.finish();
        let mut values = vec![None; variables.len()];
        for (name, &variable) in (first_name..).zip(&fresh) {
            values[variable.index()] =
                Some(Term::eta_expand(Head::Fresh(name), &[], &variables[variable].ty));
        }
        let atoms = atoms.iter().map(|atom| atom.substitute(&values)).collect();
        defect.map_or(Ok((atoms, first_name + fresh.len() as u32)), Err)
    }

    /// The atoms of a ground proposition, if it is made of atoms alone.
    pub fn plain_atoms(&self, proposition: &Term) -> Option<Vec<Term>> {
        let Product { existentials, parts } = Product::read(proposition, &mut Variables::default());
        let is_atom = |part: &Term| part.is_ground() && self.signature.modality(part).is_some();
        (existentials.is_empty() && parts.iter().all(is_atom)).then_some(parts)
    }

    /// Reads a proposition over the given unknowns as a goal. Its `exists` add unknowns.
    pub fn goal(&self, proposition: &Term, mut variables: Variables) -> Goal {
        let (mut ordered, mut unordered) = (Vec::new(), Vec::new());
        for part in Product::read(proposition, &mut variables).parts {
            match (self.signature.modality(&part), part.as_connective()) {
                (Some(Modality::Ordered), _) => ordered.push(GoalItem::Atom(part)),
                (Some(Modality::Persistent), _) => unordered.push(Premise::Read(part)),
                (Some(_), _) => unordered.push(Premise::Consume(part)),
                (None, Some((Connective::Any, _))) => ordered.push(GoalItem::Any),
                (None, Some((Connective::Mark(Modality::Persistent), _))) => {
                    unordered.push(Premise::Read(part))
                }
                (None, Some((Connective::Mark(_), _))) => unordered.push(Premise::Consume(part)),
                (None, _) if is_nested_rule(&part) => ordered.push(GoalItem::Atom(part)),
                (None, _) => unordered.push(Premise::Condition(part)),
            }
        }
        unordered.sort_by_key(Premise::is_condition);
        Goal { variables, ordered, unordered }
    }
}
