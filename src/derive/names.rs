//! Names for derived rules and frames, taken from the clauses that they stand for.
//!
//! The clause `ev/app` gives the rules `ev/app`, `ev/app1` and `ev/app2`, and the frames `app1`
//! and `app2`. Invariant: a derived name shadows nothing but a clause of the machine.

use rustc_hash::FxHashSet;

use super::Entries;
use super::step::Step;
use crate::lf::{ConstId, Name, Role, Signature};

const SEPARATORS: [char; 3] = ['/', '_', '-'];

pub struct Names {
    entries: Entries,
    /// How many declarations came before the derived ones.
    sources: usize,
    /// The source clauses whose names derived rules have taken over.
    inherited: FxHashSet<ConstId>,
}

impl Names {
    pub fn new(signature: &Signature, entries: &Entries) -> Names {
        Names {
            entries: entries.clone(),
            sources: signature.len(),
            inherited: FxHashSet::default(),
        }
    }

    /// The name for a step that comes after `calls` results.
    pub fn rule(&mut self, signature: &Signature, step: &Step, calls: usize) -> Name {
        let (prefix, stem) = parts(signature, step);
        let name = format!("{prefix}{stem}");
        if let Some(exit) = step.awaited[0].predicate().map(|id| &signature[id])
            && exit.role == Some(Role::Exit)
        {
            return signature.unused_name(&format!("{}-{}", numbered(&name, calls), exit.name));
        }
        if calls > 0 {
            return signature.unused_name(&numbered(&name, calls));
        }
        let is_one_clause = step.origins.len() == 1;
        let inherited = is_one_clause.then(|| self.inherit(signature, &name)).flatten();
        inherited.unwrap_or_else(|| signature.unused_name(&name))
    }

    /// Takes the name over, if it is that of a source clause and no derived rule has done so yet.
    fn inherit(&mut self, signature: &Signature, name: &str) -> Option<Name> {
        let id = signature.lookup(name).filter(|id| id.index() < self.sources)?;
        let is_clause = self.entries.of_judgment(signature[id].clause_of()?).is_some();
        (is_clause && self.inherited.insert(id)).then(|| signature[id].name.clone())
    }
}

/// The name for the continuation of a step that comes after `calls` results.
pub fn continuation(signature: &Signature, step: &Step, calls: usize) -> String {
    numbered(&parts(signature, step).1, calls + 1)
}

pub fn numbered(name: &str, number: usize) -> String {
    let separator = if name.ends_with(char::is_alphabetic) { "" } else { "_" };
    format!("{name}{separator}{number}")
}

/// `ev/app` is `ev/` and `app`.
pub fn split(name: &str) -> (&str, &str) {
    let cut = SEPARATORS.iter().find_map(|&separator| name.find(separator)).map_or(0, |at| at + 1);
    let is_name = name[cut..].starts_with(|first: char| first != '_' && !first.is_uppercase());
    name.split_at(if is_name { cut } else { 0 })
}

/// A step of several clauses is named for the construct that they are about.
fn parts(signature: &Signature, step: &Step) -> (String, String) {
    let first = step.origins[0].clause;
    let (prefix, stem) = split(&signature[first].name);
    if step.origins.iter().all(|origin| origin.clause == first) {
        return (prefix.to_owned(), stem.to_owned());
    }
    let stems = step.origins.iter().map(|origin| split(&signature[origin.clause].name).1);
    let shared = stems.fold(stem, common_prefix).trim_end_matches(SEPARATORS);
    let shared = Some(shared).filter(|shared| shared.len() > 1);
    (prefix.to_owned(), construct(signature, step).or(shared).unwrap_or(stem).to_owned())
}

/// The constructor of the one input that a step looks at, if its name is a word.
fn construct<'a>(signature: &'a Signature, step: &Step) -> Option<&'a str> {
    let (eval, inputs) = step.goal.as_constant()?;
    let mut rigid = inputs[signature[eval].implicit..].iter().filter_map(|it| it.as_constant());
    let (constructor, _) = rigid.next().filter(|_| rigid.next().is_none())?;
    let word = signature[constructor].name.trim_end_matches(|it: char| !it.is_alphanumeric());
    word.starts_with(char::is_lowercase).then_some(word)
}

fn common_prefix<'a>(first: &'a str, second: &str) -> &'a str {
    let shared = first.chars().zip(second.chars()).take_while(|(left, right)| left == right);
    &first[..shared.map(|(it, _)| it.len_utf8()).sum()]
}
