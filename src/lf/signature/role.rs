//! What a predicate or a judgment has to do with effects.
//!
//! The role of a predicate is a promise about its atoms, on which the engines may rely. The role
//! of a judgment matters only to `derive`, which leaves no such judgment in a rule.

use super::{ConstId, Declaration, Signature, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Linear `cell L V`, where `L` was made by `exists`. There is one atom for each `L`, for ever.
    Cell,
    /// The one linear atom that holds all that was written.
    Output,
    /// The linear atom, if any, that holds all input that is not yet read.
    Input,
    /// An ordered atom that asks the outside world for a string.
    Request,
    /// The ordered atom that takes the place of a request.
    Reply,
    /// An ordered atom that consumes frames until one handles it.
    Exit,
    /// The ordered atom at the bottom of a spawned thread's stack.
    Thread,
    /// `%atomic`: each clause of the judgment is one step, and a call waits until one applies.
    Atomic,
    /// `%machine`: the judgment joins every machine that calls it.
    Joins,
    /// A judgment with no clauses, which stands for something done to atoms of this predicate.
    Operation(Operation, ConstId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    New,
    Get,
    Set,
    Take,
    Put,
    Raise,
    /// The premise before this one ended by the exit.
    Catch,
    /// The premise after this one runs in a new thread. The predicate tells that one has ended.
    Spawn,
    Ask,
}

impl Operation {
    /// What follows the `/` in the name of its judgment.
    pub fn word(self) -> &'static str {
        match self {
            Operation::New => "new",
            Operation::Get => "get",
            Operation::Set => "set",
            Operation::Take => "take",
            Operation::Put => "put",
            Operation::Raise => "raise",
            Operation::Catch => "catch",
            Operation::Spawn => "spawn",
            Operation::Ask => "ask",
        }
    }
}

impl Role {
    /// The roles of predicates, with the words that `%role` has for them.
    pub const WORDS: [(&'static str, Role); 7] = [
        ("cell", Role::Cell),
        ("output", Role::Output),
        ("input", Role::Input),
        ("request", Role::Request),
        ("reply", Role::Reply),
        ("exit", Role::Exit),
        ("thread", Role::Thread),
    ];

    pub fn word(self) -> Option<&'static str> {
        Role::WORDS.iter().find(|(_, role)| *role == self).map(|&(word, _)| word)
    }
}

impl Declaration {
    /// What a judgment does, and to which predicate, if it is an effect's operation.
    pub fn operation(&self) -> Option<(Operation, ConstId)> {
        match self.role? {
            Role::Operation(operation, predicate) => Some((operation, predicate)),
            _ => None,
        }
    }
}

impl Signature {
    pub fn assign(&mut self, id: ConstId, role: Role) {
        if self.annotate(id).role.replace(role).is_none() {
            self.with_roles.push_back(id);
        }
    }

    /// The declarations that have a role.
    pub fn roles(&self) -> impl Iterator<Item = (ConstId, Role)> + Clone {
        let ids = Vec::from_iter(self.with_roles.iter().copied());
        ids.into_iter().filter_map(|id| Some((id, self[id].role?)))
    }

    pub fn has_roles(&self) -> bool {
        !self.with_roles.is_empty()
    }

    /// The latest declaration with a role.
    pub fn with_role(&self, role: Role) -> Option<ConstId> {
        self.roles().filter(|&(_, other)| other == role).map(|(id, _)| id).max()
    }

    /// The operation that a premise asks for.
    pub fn operation(&self, premise: &Term) -> Option<(Operation, ConstId)> {
        self[premise.predicate()?].operation()
    }
}
