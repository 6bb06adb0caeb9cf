//! A file in a language that the loaded semantics defines: read, checked, and put into queries.

use std::sync::Arc;

use super::language::Format;
use super::{Loaded, Loader, QueryText, elaborate_together};
use crate::derive::Entry;
use crate::diagnostic::{Diagnostic, Halt};
use crate::grammar::{Parser, Places, Purpose};
use crate::lf::print::show;
use crate::lf::{ConstId, Signature, Term, VarId};
use crate::limits::Budget;
use crate::prove::{Prover, Search};
use crate::rules::Query;
use crate::source::Span;

/// A program that has passed its static checks.
#[derive(Debug)]
pub struct ProgramFile {
    pub text: Span,
    pub format: Arc<Format>,
    pub parser: Arc<Parser>,
    /// By variable of the format: the program's term, and what the checks made of it.
    pub values: Vec<Option<Term>>,
}

impl Loader<'_> {
    pub(super) fn program(&mut self, text: Span, format: Arc<Format>) -> Result<(), Halt> {
        let Loaded { program, language, signature, .. } = &self.loaded;
        if let Some(first) =
            program.as_ref().filter(|it| it.text.source.name() != text.source.name())
        {
            let (first, second) = (first.text.source.name(), text.source.name());
            let message = format!("`{first}` and `{second}` are both programs");
            return Err(Diagnostic::new(message).help("name one program at a time").into());
        }
        let Some(parser) = language.parser.clone() else { return Ok(()) };
        let mut program = ProgramFile { text, format, parser, values: Vec::new() };
        match program.checked(signature, None, self.budget)? {
            Some(values) => program.values = values,
            None => return Err(program.refusal(&self.loaded, self.budget)?.into()),
        }
        self.loaded.program = Some(Arc::new(program));
        Ok(())
    }
}

impl ProgramFile {
    /// Values for the variables of the format, of which only the program's is known.
    fn read(&self, places: Option<&Places>) -> Result<Vec<Option<Term>>, Halt> {
        let mut values = vec![None; self.format.variables.len()];
        let term = self.parser.read(self.format.nonterminal, &self.text, places)?;
        values[self.format.program.index()] = Some(term);
        Ok(values)
    }

    fn checks(&self, places: Option<&Places>) -> Vec<Term> {
        let copy = |goal: &Term| places.map_or_else(|| goal.clone(), |places| places.copy(goal));
        self.format.checks.iter().map(copy).collect()
    }

    /// What the first proof of the checks makes of the variables, if there is one.
    fn checked(
        &self,
        signature: &Signature,
        places: Option<&Places>,
        budget: &Budget,
    ) -> Result<Option<Vec<Option<Term>>>, Halt> {
        let (known, goals) = (self.read(places)?, self.checks(places));
        let search = Search { known: &known, ..Search::new(&goals, &self.format.variables) };
        let solution = Prover::new(signature).first(search, budget)?;
        let closed = |value: Term| value.is_ground().then_some(value);
        Ok(solution.map(|solution| solution.values.into_iter().map(closed).collect()))
    }

    /// The error for a program whose checks have no proof, at the innermost node that fails them.
    fn refusal(&self, loaded: &Loaded, budget: &Budget) -> Result<Diagnostic, Halt> {
        let places = Places::new(
            &self.parser.grammar,
            &loaded.signature,
            Purpose::Check,
            Default::default(),
        );
        let (known, goals) = (self.read(Some(&places))?, self.checks(Some(&places)));
        let search = Search { known: &known, ..Search::new(&goals, &self.format.variables) };
        let mut failure = Prover::new(&places.signature).whole_failure(search, budget);
        // A chain that was cut short would blame the wrong line.
        budget.check()?;
        let inner_first = || failure.unmet().rev().map(|unmet| &unmet.needed);
        let offset = inner_first().find_map(|goal| places.subject(goal));
        let message = |goal: &Term| {
            let denied = goal.as_connective().and_then(|(_, operands)| operands.first());
            loaded.language.messages.get(&denied.unwrap_or(goal).predicate()?)
        };
        let message = inner_first().find_map(message);
        let last =
            failure.levels.last_mut().map_or(&mut failure.root, |attempts| &mut attempts[0].unmet);
        last.needed = places.erased(&last.needed);
        last.found = last.found.as_ref().map(|found| places.erased(found));
        let mut signature = loaded.signature.clone();
        signature.set_quoting(true);
        let reason = failure.sentence(&signature);
        let error = match message {
            Some(message) => Diagnostic::new(&**message).help(reason),
            None => Diagnostic::new(format!("the static checks refuse this: {reason}")),
        };
        Ok(error.at(self.token_at(offset.unwrap_or(self.text.start))))
    }

    /// The clauses in the proof of the checks.
    pub fn clauses_used(
        &self,
        signature: &Signature,
        budget: &Budget,
    ) -> Result<Vec<ConstId>, Halt> {
        let search = Search {
            known: &self.values,
            ..Search::new(&self.format.checks, &self.format.variables)
        };
        Prover::new(signature).clauses_in_proof(search, budget)
    }

    /// The token that begins at an offset.
    pub fn token_at(&self, offset: usize) -> Span {
        self.parser.token_at(self.format.nonterminal, &self.text, offset)
    }

    /// Gives `places` the placed copy of the program, and of what the checks made of it.
    pub fn place(&self, places: &mut Places, budget: &Budget) -> Result<(), Halt> {
        let is_rebuilt = self.format.named.len() > 1;
        let placed = match is_rebuilt {
            true => self.checked(&places.signature, Some(places), budget)?.unwrap_or_default(),
            false => self.read(Some(places))?,
        };
        for (original, placed) in self.values.iter().zip(placed) {
            if let (Some(original), Some(placed)) = (original, placed) {
                places.give(original.clone(), placed);
            }
        }
        Ok(())
    }

    /// Reads a query, in which the variables of the `%program` stand for their values.
    pub fn query(
        &self,
        text: &QueryText,
        signature: &Signature,
        entries: &[Entry],
        budget: &Budget,
    ) -> Result<Query, Halt> {
        let (mut query, shared) = self.format.query(text, signature, entries, budget)?;
        let mut values = vec![None; query.variables.len()];
        for (own, theirs) in shared {
            values[own.index()] = self.values[theirs.index()].clone();
        }
        query.named.retain(|variable| values[variable.index()].is_none());
        query.question = query.question.substitute(&values);
        Ok(query)
    }
}

impl Format {
    /// A query, and each of its unknowns that is a variable of the format, with that variable.
    pub(super) fn query(
        &self,
        text: &QueryText,
        signature: &Signature,
        entries: &[Entry],
        budget: &Budget,
    ) -> Result<(Query, Vec<(VarId, VarId)>), Halt> {
        let (variables, named, mut questions) =
            elaborate_together(std::slice::from_ref(text), signature, entries, budget)?;
        let mut shared = Vec::new();
        for &own in &named {
            let (name, ty) = (&variables[own].name, &variables[own].ty);
            let Some(&theirs) = self.named.iter().find(|&&it| self.variables[it].name == *name)
            else {
                continue;
            };
            let wanted = &self.variables[theirs].ty;
            if ty != wanted {
                let (ty, wanted) = (show(signature, ty), show(signature, wanted));
                let message = format!("`{name}` is a `{wanted}`, but stands here for a `{ty}`");
                return Err(Diagnostic::new(message).at(text.span.clone()).into());
            }
            shared.push((own, theirs));
        }
        Ok((Query { variables, named, question: questions.swap_remove(0) }, shared))
    }
}
