//! What the directives for effects declare, and where a clause may use their operations.
//!
//! Invariant: a predicate with a role has the kind that the role needs.

use super::Loader;
use super::statements::{constant, family};
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::Mode::{Input, Output};
use crate::lf::{
    Class, ConstId, Declaration, Modality, Mode, Operation, Role, Scalar, Shape, Signature, Sort,
    Term,
};
use crate::rules::Clause;
use crate::source::Span;
use crate::syntax::{Declared, Effect, Expr};

/// A library of effects, with the operations that no directive declares and their predicates.
struct Library {
    name: &'static str,
    text: &'static str,
    operations: &'static [(&'static str, Operation, &'static str)],
}

const LIBRARIES: [Library; 2] = [
    Library {
        name: "io",
        text: include_str!("../../logic/effects/io.lf"),
        operations: &[("io/ask", Operation::Ask, "io/request")],
    },
    Library {
        name: "threads",
        text: include_str!("../../logic/effects/threads.lf"),
        operations: &[
            ("thread/spawn", Operation::Spawn, "thread/done"),
            ("thread/is-done", Operation::Take, "thread/done"),
        ],
    },
];

/// The names of the libraries of effects.
pub(super) fn libraries() -> impl Iterator<Item = &'static str> {
    LIBRARIES.iter().map(|library| library.name)
}

impl Loader<'_> {
    /// Loads the library of effects of this name, and tells whether there is one.
    pub(super) fn use_effects(&mut self, name: &str) -> Result<bool, Halt> {
        let Some(library) = LIBRARIES.iter().find(|it| it.name == name) else { return Ok(false) };
        self.bundled(&format!("effects/{name}"), library.text)?;
        let signature = &mut self.loaded.signature;
        for &(judgment, operation, predicate) in library.operations {
            let [judgment, predicate] = [judgment, predicate]
                .map(|name| signature.lookup(name).expect("the library declares it"));
            signature.assign(judgment, Role::Operation(operation, predicate));
        }
        Ok(true)
    }

    pub(super) fn effect(&mut self, effect: Effect) -> Result<(), Halt> {
        match effect {
            Effect::Store { name, types } => {
                let types = self.types(&name, Some(types))?;
                let [location, value] = &types[..] else {
                    let message = "a store has two types: of its locations, and of their contents";
                    let help = "write `%store cell : location -> value.`";
                    return Err(Diagnostic::new(message).help(help).into());
                };
                let mut store = Declarer::new(&mut self.loaded.signature, &name);
                let cell = store.predicate(&types, Modality::Linear);
                store.operation(Operation::New, cell, [(value, Input), (location, Output)]);
                store.operation(Operation::Get, cell, [(location, Input), (value, Output)]);
                store.operation(Operation::Set, cell, [(location, Input), (value, Input)]);
                assign(&mut self.loaded.signature, cell, Role::Cell)?;
            }
            Effect::Exit { name, types } => {
                let types = self.types(&name, types)?;
                let mut exit = Declarer::new(&mut self.loaded.signature, &name);
                let atom = exit.predicate(&types, Modality::Ordered);
                exit.operation(Operation::Raise, atom, types.iter().map(|ty| (ty, Input)));
                exit.operation(Operation::Catch, atom, types.iter().map(|ty| (ty, Output)));
                assign(&mut self.loaded.signature, atom, Role::Exit)?;
            }
            Effect::Resource { name, types } => {
                let types = self.types(&name, types)?;
                let mut resource = Declarer::new(&mut self.loaded.signature, &name);
                let atom = resource.predicate(&types, Modality::Linear);
                resource.operation(Operation::Take, atom, types.iter().map(|ty| (ty, Output)));
                resource.operation(Operation::Put, atom, types.iter().map(|ty| (ty, Input)));
            }
            Effect::Role { role, names } => {
                let signature = &mut self.loaded.signature;
                for name in names {
                    let find = if role.word().is_some() { constant } else { family };
                    let id = find(signature, &name)?;
                    assign(signature, id, role).map_err(|error| error.at(name))?;
                }
            }
        }
        Ok(())
    }

    /// The types between the arrows of `A -> B -> …`.
    fn types(&self, name: &Span, types: Option<Expr>) -> Result<Vec<Term>, Halt> {
        let Some(span) = types.as_ref().map(|expr| expr.span.clone()) else {
            return Ok(Vec::new());
        };
        let (name, classifier) = (name.text().into(), types);
        let declared = Declared { name, classifier, definition: None, span: span.clone() };
        let declaration = elaborate::declaration(&self.loaded.signature, &declared, self.budget)?;
        let types = parts(&declaration.classifier);
        if !matches!(declaration.class(), Class::Object(_)) || types.iter().any(|it| it.loose() > 0)
        {
            let message = "an effect takes closed types, with arrows between them";
            let help = "wrap what depends on an index in a constructor of a plain type";
            return Err(Diagnostic::new(message).at(span).help(help).into());
        }
        Ok(types.into_iter().cloned().collect())
    }
}

/// The domains of a kind or type, and then what it ends in.
fn parts(mut classifier: &Term) -> Vec<&Term> {
    let mut parts = Vec::new();
    while let Shape::Pi { domain, body, .. } = classifier.shape() {
        parts.push(domain);
        classifier = body;
    }
    parts.push(classifier);
    parts
}

/// Declares the predicate and the operations of one directive.
struct Declarer<'a> {
    signature: &'a mut Signature,
    name: &'a Span,
}

impl<'a> Declarer<'a> {
    fn new(signature: &'a mut Signature, name: &'a Span) -> Declarer<'a> {
        Declarer { signature, name }
    }

    fn declaration(&self, name: String, types: &[Term], sort: Sort) -> Declaration {
        let kind = types.iter().rfold(Term::sort(sort), |kind, ty| Term::arrow(ty.clone(), &kind));
        Declaration { span: Some(self.name.clone()), ..Declaration::new(name, kind) }
    }

    fn predicate(&mut self, types: &[Term], modality: Modality) -> ConstId {
        let declaration = self.declaration(self.name.text().into(), types, Sort::Prop(modality));
        self.signature.declare(declaration)
    }

    fn operation<'t>(
        &mut self,
        operation: Operation,
        predicate: ConstId,
        arguments: impl IntoIterator<Item = (&'t Term, Mode)>,
    ) {
        let (types, modes): (Vec<Term>, Vec<Mode>) =
            arguments.into_iter().map(|(ty, mode)| (ty.clone(), mode)).unzip();
        let name = format!("{}/{}", self.name.text(), operation.word());
        let declaration = Declaration {
            modes: Some(modes.into()),
            role: Some(Role::Operation(operation, predicate)),
            ..self.declaration(name, &types, Sort::Type)
        };
        self.signature.declare(declaration);
    }
}

fn assign(signature: &mut Signature, id: ConstId, role: Role) -> Result<(), Diagnostic> {
    let declaration = &signature[id];
    let (name, class, parts) =
        (&declaration.name, declaration.class(), parts(&declaration.classifier));
    let [linear, ordered] =
        [Modality::Linear, Modality::Ordered].map(|it| class == Class::Predicate(it));
    let builtin = |ty: &Term| ty.predicate().and_then(|id| signature[id].scalar());
    let is_text = parts.len() == 2 && builtin(parts[0]) == Some(Scalar::String);
    let (fits, needed) = match role {
        Role::Cell => {
            let is_location = parts[0].predicate().is_some() && builtin(parts[0]).is_none();
            let needed = "a linear predicate of a location, of a type such as `loc : type.`, and \
                          its contents";
            (linear && parts.len() == 3 && is_location, needed)
        }
        Role::Output | Role::Input => (linear && is_text, "a linear predicate of one string"),
        Role::Request | Role::Reply => (ordered && is_text, "an ordered predicate of one string"),
        Role::Exit => (ordered, "an ordered predicate"),
        Role::Thread => (ordered && parts.len() == 2, "an ordered predicate of one argument"),
        Role::Atomic | Role::Joins | Role::Operation(..) => {
            let is_defined = declaration.builtin.is_none() && declaration.definition.is_none();
            (is_defined && declaration.modes.is_some(), "a judgment of your own, with a `%mode`")
        }
    };
    if !fits {
        return Err(Diagnostic::new(format!("`{name}` must be {needed}")));
    }
    if declaration.role.is_some_and(|earlier| earlier != role) {
        return Err(Diagnostic::new(format!("`{name}` has another role already")));
    }
    signature.assign(id, role);
    Ok(())
}

/// Checks that the operations which speak of a neighbouring premise have one.
pub(super) fn check_clause(signature: &Signature, clause: &Declaration) -> Result<(), Diagnostic> {
    let Some(judgment) = clause.clause_of().filter(|_| signature.has_roles()) else {
        return Ok(());
    };
    if signature[judgment].operation().is_some() {
        let name = &signature[judgment].name;
        let message = format!("`{name}` is an effect's operation, so it can have no clauses");
        return Err(Diagnostic::new(message).at(clause.span.clone()));
    }
    let Clause { head, premises, .. } = Clause::read(&clause.classifier);
    let operation = |at: usize| Some(signature.operation(premises.get(at)?)?.0);
    let is_call = |at: usize| {
        let callee = premises.get(at).and_then(Term::predicate).map(|id| &signature[id]);
        callee.is_some_and(|it| it.builtin.is_none() && it.operation().is_none())
    };
    let names_a_new_thread = |at: usize| {
        let modes = signature[judgment].modes.iter().flatten();
        let given = head.as_app().into_iter().flat_map(|it| it.1).zip(modes);
        let mut before = given.filter(|it| *it.1 == Input).map(|it| it.0).chain(&premises[..at]);
        let thread = premises[at].as_app().and_then(|(_, spine)| spine[0].as_variable());
        thread.is_some_and(|it| !before.any(|term| term.variables().contains(&it)))
    };
    for (at, premise) in premises.iter().enumerate() {
        let fault = match operation(at) {
            Some(Operation::Raise) if at + 1 < premises.len() => {
                "leaves the rule, so it must be the last premise"
            }
            Some(Operation::Catch) if !is_call(at.wrapping_sub(1)) => {
                "must follow the premise whose exit it catches"
            }
            Some(Operation::Catch) if operation(at.wrapping_sub(2)) == Some(Operation::Spawn) => {
                "cannot catch the exit of another thread"
            }
            Some(Operation::Spawn) if !is_call(at + 1) => {
                "must be followed by the premise that the new thread proves"
            }
            Some(Operation::Spawn) if !names_a_new_thread(at) => "needs a new variable",
            _ => continue,
        };
        let name = premise.predicate().map_or("", |id| &signature[id].name);
        let span = clause.premise_spans.get(at).or(clause.span.as_ref());
        return Err(Diagnostic::new(format!("`{name}` {fault}")).at(span.cloned()));
    }
    Ok(())
}
