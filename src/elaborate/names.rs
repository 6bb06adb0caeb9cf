//! What a name refers to: a bound variable, else a constant, else a free variable.

use crate::diagnostic::Diagnostic;
use crate::lf::print::numbered_constant;
use crate::lf::{Class, ConstId, Signature};
use crate::source::Span;
use crate::syntax::nearest;

/// The names that a machine's predicates take unless they are given others.
const MACHINE_NAMES: [&str; 3] = ["eval", "retn", "cont"];

/// Where a name stands. A predicate of the state and another constant may share a name, since a
/// machine's predicates are declared after the judgments that they come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameSite {
    /// In a term or a type.
    Term,
    /// At the head of an atom of a state.
    State,
    /// At the head of a rule's premise, with this many arguments.
    Premise(usize),
}

/// Which undeclared names are variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Convention {
    /// Those that begin with a capital or `_`.
    Declaration,
    /// Those, and single letters with digits or primes after them.
    Query,
}

impl Convention {
    pub fn is_variable(self, name: &str) -> bool {
        let mut letters = name.chars();
        let Some(first) = letters.next() else { return false };
        let is_suffix = |letter: char| letter.is_numeric() || matches!(letter, '\'' | '′');
        first.is_uppercase()
            || first == '_'
            || self == Convention::Query && first.is_alphabetic() && letters.all(is_suffix)
    }
}

pub fn constant(signature: &Signature, name: &str, place: NameSite) -> Option<ConstId> {
    let Some(newest) = signature.lookup(name) else {
        return numbered_constant(signature, name, '#');
    };
    let is_predicate = |id: &ConstId| matches!(signature[*id].class(), Class::Predicate(_));
    let other = signature.lookup_all(name).find(|id| !is_predicate(id));
    let predicate = match place {
        NameSite::Term => None,
        _ if MACHINE_NAMES.contains(&name) => signature.lookup_all(name).find(is_predicate),
        _ => Some(newest).filter(is_predicate),
    };
    if let (NameSite::Premise(count), Some(predicate), Some(other)) = (place, predicate, other) {
        let fits = |id: ConstId| signature[id].arity() - signature[id].implicit == count;
        if !fits(predicate) && fits(other) && signature[other].class() == Class::Family {
            return Some(other);
        }
    }
    predicate.or(other).or(Some(newest))
}

/// The error for a name that means nothing, with the nearest of those in scope.
pub fn undeclared<'a>(
    signature: &'a Signature,
    bound: impl Iterator<Item = &'a str>,
    name: &str,
    span: &Span,
) -> Diagnostic {
    let declared = signature.iter().rev().map(|(_, declaration)| &*declaration.name);
    let help = match (library_of(name), nearest(name, bound.chain(declared))) {
        (Some(library), _) if signature.lookup(library).is_none() => {
            format!("`%use {library}.` at the top of the file provides it")
        }
        (_, Some(near)) => format!("did you mean `{near}`?"),
        _ if ["->", "<-", "*", "=="].iter().any(|operator| name.contains(operator)) => {
            "an operator needs a space on each side".into()
        }
        _ => "declare it before this use; a variable's name begins with a capital".into(),
    };
    Diagnostic::new(format!("`{name}` is not declared")).at(span.clone()).help(help)
}

/// The built-in library that would give the name a meaning.
fn library_of(name: &str) -> Option<&'static str> {
    ["int", "string"].into_iter().find(|library| name.split('/').next() == Some(library))
}
