//! Reads ordered propositions as flat rules, states and goals.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Defect, Goal, GoalItem, Premise, Program, Rule, Variables};
use crate::lf::{
    Connective, ConstId, Declaration, Head, Modality, Mode, Name, Shape, Signature, Sort, Term,
    VarId,
};
use crate::limits::deeper;

/// What the rules made from one declaration share.
struct Flatten<'a> {
    program: &'a mut Program,
    declaration: Option<ConstId>,
    variables: Variables,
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

impl Flatten<'_> {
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
                    .for_each(|choice| deeper(|| self.rule(declaration, choice, item)));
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
        let mut bound = IndexSet::new();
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
        let variables = self.variables.clone();
        let defect = misplaced.or(defect);
        let rule =
            Rule { declaration, variables, ordered, unordered, fresh, conclusion: atoms, defect };
        self.program.rules.push(Arc::new(rule));
    }

    fn conclusion(&mut self, proposition: &Term, mut bound: IndexSet<VarId>) -> Conclusion {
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
                atoms.push(deeper(|| self.hide(&part, &bound)));
            } else {
                defect = Some(Defect::Misplaced(part));
            }
        }
        Conclusion { fresh: product.existentials, atoms, defect }
    }

    /// The atom for a nested rule. Variables that are not yet `bound` are local to it.
    fn hide(&mut self, nested: &Term, bound: &IndexSet<VarId>) -> Term {
        let (captured, local): (Vec<VarId>, Vec<VarId>) =
            nested.variables().into_iter().partition(|variable| bound.contains(variable));
        let (modality, rule) = match nested.as_connective() {
            Some((Connective::Mark(modality), [rule])) => (modality, rule),
            _ => (Modality::Ordered, nested),
        };
        let local: Vec<VarId> =
            local.into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        let closed = self.variables.quantify(&local, rule);
        let closed = match modality {
            Modality::Ordered => closed,
            modality => Term::connective(Connective::Mark(modality), [closed]),
        };
        let heads: Vec<Head> = captured.iter().map(|&variable| Head::Var(variable)).collect();
        let name = |variable: &VarId| -> Name { self.variables[*variable].name.clone() };
        let function = captured
            .iter()
            .rev()
            .fold(closed.bind(&heads), |body, variable| Term::lam(name(variable), body));
        let arguments: Vec<Term> =
            captured.iter().map(|&variable| self.variables.term(variable)).collect();
        if let Some(&predicate) = self.program.hidden.get(&function) {
            return Term::constant(predicate, arguments);
        }
        let kind = self.variables.quantify(&captured, &Term::sort(Sort::Prop(modality)));
        // No identifier holds a space, so this name shadows none.
        let predicate = self.program.signature.declare(Declaration::new("nested rule", kind));
        self.program.hidden.insert(function.clone(), predicate);
        self.program.nested.insert(predicate, function);
        let atom = Term::constant(predicate, arguments);
        self.rule(self.declaration.unwrap_or(predicate), rule, Some(&atom));
        atom
    }
}

/// Moves behind the atoms the first side condition whose inputs are not known at its place, and
/// all the conditions after it.
fn schedule(signature: &Signature, ordered: &[Term], mut premises: Vec<Premise>) -> Vec<Premise> {
    let mut known: IndexSet<VarId> = ordered.iter().flat_map(Term::variables).collect();
    let waits = premises.iter().position(|premise| {
        let waits = premise.is_condition() && !is_ready(signature, premise.term(), &known);
        known.extend(premise.term().variables());
        waits
    });
    if let Some(position) = waits {
        premises[position..].sort_by_key(Premise::is_condition);
    }
    premises
}

fn is_ready(signature: &Signature, condition: &Term, known: &IndexSet<VarId>) -> bool {
    let is_known = |term: &Term| term.variables().is_subset(known);
    if let Some((Connective::Equal, [_, left, right])) = condition.as_connective() {
        return is_known(left) || is_known(right);
    }
    match condition.as_constant().map(|(id, spine)| (&signature[id].modes, spine)) {
        Some((Some(modes), spine)) => {
            modes.iter().zip(spine).all(|(&mode, term)| mode == Mode::Output || is_known(term))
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
        Flatten { program: self, declaration: Some(id), variables: Variables::default() }.rule(
            id,
            &proposition,
            None,
        );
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
        let mut flatten =
            Flatten { program: self, declaration: None, variables: variables.clone() };
        let Conclusion { fresh, atoms, defect } = flatten.conclusion(proposition, IndexSet::new());
        let mut values = vec![None; flatten.variables.len()];
        for (name, &variable) in (first_name..).zip(&fresh) {
            values[variable.index()] =
                Some(Term::eta_expand(Head::Fresh(name), &[], &flatten.variables[variable].ty));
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
