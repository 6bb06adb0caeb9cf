//! Makes cases by running the user's own judgment backwards.
//!
//! A [`Builder`] grows derivations of the generator's goal, and a strategy chooses among the rules
//! that fit: [`Enumerator`] takes all of them in order of size, and [`Random`] some by chance.
//! Invariant: every case is ground and well typed, and satisfies the goal.

mod builder;
mod collections;
mod complete;
mod enumerate;
mod literals;
mod outline;
mod random;
mod waiting;

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use self::literals::Literals;
use self::outline::Outlines;
use super::dependencies::clauses_under;
use crate::diagnostic::Halt;
use crate::explore::Rewriter;
use crate::lf::print::show;
use crate::lf::{Class, ConstId, Occurs, Signature, Term, VarId};
use crate::limits::Budget;
use crate::platform::threads;
use crate::prove::{Prover, Search, Tracer};
use crate::rules::Variables;

pub use self::builder::{Binder, Builder, Nesting, PremiseSite, Produced};
pub use self::enumerate::{Enumerator, Share};
pub use self::random::Random;

/// Values for the variables of a property, by their number.
pub type Values = Vec<Option<Term>>;

/// One instance of the generator's goal.
#[derive(Clone, Debug)]
pub struct Case {
    /// Only the generator's variables have a value.
    pub values: Values,
    /// The rules in its derivation, and the constructors that no rule asked for.
    pub size: u32,
    /// Each use of a declared rule or constructor.
    pub nestings: Vec<Nesting>,
    /// For each use of a variable or hypothesis, where it was bound and where it is used.
    pub uses: Vec<(Binder, PremiseSite)>,
}

impl Case {
    pub fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one(&self.values)
    }

    /// The rules and constructors that made it, each once.
    pub fn rules(&self) -> Vec<ConstId> {
        let mut rules: Vec<ConstId> = self.nestings.iter().map(|nesting| nesting.rule).collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }
}

/// Values that a case must have. They may hold holes: variables numbered after the property's own.
#[derive(Clone, Default)]
pub struct Template {
    pub values: Values,
    pub holes: usize,
}

/// The first goal of a property, and what is known about it before any case is made.
pub struct Generator {
    /// One for each thread. Search counts references to the terms of the clauses that it uses, and
    /// threads that shared them would fight over the counts.
    provers: Vec<Prover>,
    pub rewriter: Option<Rewriter>,
    pub variables: Variables,
    pub goal: Term,
    /// The variables that make a case what it is: those in the goal's inputs.
    pub subjects: Vec<VarId>,
    /// The goal's other variables, such as the type that a typing judgment finds.
    pub derived: Vec<VarId>,
    /// Exchanging parts of a map, set or sequence can make a term that is none.
    has_collections: bool,
    outlines: Outlines,
    literals: Literals,
    /// Some judgment is `%deterministic`, so a derivation may be one that search never finds.
    commits: bool,
    /// Some part of a case has a dependent type, so exchanging parts can make it ill typed.
    is_dependent: bool,
}

impl Generator {
    pub fn new(
        signature: &Signature,
        rewriter: Option<Rewriter>,
        variables: Variables,
        goal: Term,
    ) -> Generator {
        let provers =
            (0..=threads::current_num_threads()).map(|_| Prover::new(signature)).collect();
        let subjects = subjects(signature, &goal);
        let mut derived = variables.with_dependencies(goal.variables());
        derived.retain(|variable| !subjects.contains(variable));
        let family = |id: ConstId| match signature[id].class() {
            Class::Object(family) => Some(&signature[family]),
            _ => None,
        };
        let rules = clauses_under(signature, [&goal]);
        let commits = rules.iter().filter_map(|&id| family(id)).any(|it| it.deterministic);
        let constructors = clauses_under(signature, subjects.iter().map(|&it| &variables[it].ty));
        let is_dependent =
            constructors.iter().filter_map(|&id| family(id)).any(|it| it.arity() > 0);
        Generator {
            has_collections: signature.iter().any(|(_, it)| it.collection.is_some()),
            outlines: Outlines::new(signature),
            literals: Literals::new(signature),
            provers,
            rewriter,
            variables,
            goal,
            subjects,
            derived,
            commits,
            is_dependent,
        }
    }

    pub fn signature(&self) -> &Signature {
        self.provers[0].signature()
    }

    /// The prover of the calling thread.
    pub fn prover(&self) -> &Prover {
        &self.provers[threads::current_thread_index().map_or(0, |it| it + 1) % self.provers.len()]
    }

    pub fn tracer(&self) -> Option<&dyn Tracer> {
        self.rewriter.as_ref().map(|rewriter| rewriter as &dyn Tracer)
    }

    /// The goal as a case makes it, for a message.
    pub fn describe(&self, values: &Values) -> String {
        format!("`{}`", show(self.signature(), &self.goal.substitute(values)))
    }

    /// The values of the subjects alone.
    pub fn subjects_of(&self, values: &Values) -> Values {
        let mut kept = values.clone();
        self.derived.iter().for_each(|variable| kept[variable.index()] = None);
        kept
    }

    /// The case as ordinary proof search sees it, if that proves the goal too.
    fn confirm(&self, values: Values, budget: &Budget) -> Result<Option<Values>, Halt> {
        let prove = |known: &Values| {
            let search = Search::new(std::slice::from_ref(&self.goal), &self.variables);
            self.prover().first(Search { known, tracer: self.tracer(), ..search }, budget)
        };
        let mut confirmed = self.subjects_of(&values);
        let Some(solution) = prove(&confirmed)? else { return Ok(None) };
        for variable in &self.derived {
            let value = &solution.values[variable.index()];
            if value.has(Occurs::META) {
                return Ok(prove(&values)?.map(|_| values));
            }
            confirmed[variable.index()] = Some(value.clone());
        }
        Ok(Some(confirmed))
    }
}

fn subjects(signature: &Signature, goal: &Term) -> Vec<VarId> {
    let mut found = indexmap::IndexSet::default();
    match goal.target().as_constant() {
        Some((family, spine)) => (signature[family].implicit..spine.len())
            .filter(|&position| signature[family].is_subject(position))
            .for_each(|position| found.extend(spine[position].variables())),
        None if let Some((_, [_, left, right])) = goal.as_connective() => {
            found.extend(left.variables().into_iter().chain(right.variables()));
        }
        None => {}
    }
    if found.is_empty() { goal.variables() } else { found }.into_iter().collect()
}
