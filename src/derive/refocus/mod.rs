//! Refocusing (Danvy and Nielsen): from a one-step relation and its closure to big-step rules.
//!
//! The closure seeks each redex from the root, and rebuilds the term around it. The refocused rules
//! take a hole all the way to a value before they look at its context again, so their machine keeps
//! the congruence rules as frames:
//!
//! ```text
//! step (add A B) (add A' B) <- step A A'
//! step (add A B) (add A B') <- value A <- step B B'     steps (add A B) (num K)
//! step (add (num M) (num N)) (num K) <- int/add M N K     <- steps A V <- steps B (num N)
//!                                                         <- V == num M <- int/add M N K
//! ```
//!
//! Invariant: both machines have the same endings, go wrong on the same starts, and diverge on the
//! same starts. That needs unique decomposition; without it the closure is run as it is written.

mod clauses;
mod decomposition;
mod relation;

use self::decomposition::Decomposition;
use self::relation::{Closure, Relation};
use super::entry::Returns;
use super::overlap::Analysis;
use super::{Entry, Machine, Stage, flat, names};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Connective, ConstId, Declaration, Signature};
use crate::limits::{Limit, checkpoint};
use crate::rules::{Premise, Rule};

/// What the later passes start from.
pub struct Refocused {
    pub signature: Signature,
    pub entries: Vec<Entry>,
    /// Why a closure was left as it is, in sentences for the report.
    notes: Vec<String>,
    /// How many of the declarations are the author's.
    written: usize,
}

/// What keeps a closure from being refocused.
enum Obstacle {
    /// Both rules may apply to one configuration, at different places in it.
    Ambiguous(ConstId, ConstId),
    /// The first rule may call a configuration final which the second takes further.
    FinalSteps(ConstId, ConstId),
    /// The patterns of this rule have no most general unifier that can be written as a clause.
    Pattern(ConstId),
    Limit(Limit),
}

impl From<Limit> for Obstacle {
    fn from(limit: Limit) -> Obstacle {
        Obstacle::Limit(limit)
    }
}

/// Gives each entry that is the closure of a one-step relation a judgment of big-step rules.
pub fn refocus(source: &Signature, entries: &[Entry]) -> Result<Refocused, Halt> {
    let mut refocused = Refocused {
        signature: source.clone(),
        entries: entries.to_vec(),
        notes: Vec::new(),
        written: source.len(),
    };
    let closures = entries.iter().enumerate();
    let closures =
        Vec::from_iter(closures.filter_map(|(at, it)| Some((at, Closure::of(source, it)?))));
    if closures.is_empty() {
        return Err(no_closure(source, entries.first()).into());
    }
    let analysis = Analysis::new(source);
    for (position, closure) in closures {
        let name = |id: ConstId| &source[id].name;
        let reason = match refocused.replace(position, closure, &analysis) {
            Ok(()) => continue,
            Err(Obstacle::Limit(limit)) => return Err(limit.into()),
            Err(Obstacle::Ambiguous(first, second)) => format!(
                "decomposition is not unique, since {} and {} may apply at different places in one term",
                name(first),
                name(second)
            ),
            Err(Obstacle::FinalSteps(ending, step)) => format!(
                "decomposition is not unique, since {} may take a step from what {} calls final",
                name(step),
                name(ending)
            ),
            Err(Obstacle::Pattern(rule)) => {
                format!("the patterns of {} are too intricate", name(rule))
            }
        };
        let judgment = name(entries[position].judgment);
        refocused.notes.push(format!("{judgment} is run step by step, not refocused: {reason}"));
    }
    Ok(refocused)
}

fn no_closure(source: &Signature, entry: Option<&Entry>) -> Diagnostic {
    let judgment = entry.map(|entry| &source[entry.judgment]);
    let subject =
        judgment.map_or("a machine written by hand".to_owned(), |it| format!("`{}`", it.name));
    Diagnostic::new(format!("{subject} does not repeat a one-step relation, so it cannot be refocused"))
        .at(judgment.and_then(|it| it.span.clone()))
        .help("name with `-j` a judgment such as `steps V V <- value V. steps E V <- step E E' <- steps E' V.`")
}

impl Refocused {
    fn replace(
        &mut self,
        position: usize,
        closure: Closure,
        analysis: &Analysis,
    ) -> Result<(), Obstacle> {
        let mut signature = self.signature.clone();
        let relation = Relation::read(&signature, closure, analysis)?;
        let decomposition = Decomposition::check(&relation, analysis)?;
        let (judgment, inner) = clauses::declare(&mut signature, &decomposition)?;
        let joined = inner.map(|inner| Entry::join(&mut signature, inner, &mut Returns::default()));
        let joined = joined.transpose().map_err(|_| Obstacle::Pattern(relation.closure.repeat))?;
        self.entries[position].judgment = judgment;
        self.entries.extend(joined);
        self.signature = signature;
        Ok(())
    }

    /// Turns the equations of refocused rules back into patterns, and names the rules for the
    /// closure. A clause could not match so early: it would go wrong before a later hole had its turn.
    pub fn finish(&self, machine: &mut Machine, stage: Stage) -> Result<(), Limit> {
        machine.notes.clone_from(&self.notes);
        if stage != Stage::Ssos {
            return Ok(());
        }
        let program = machine.program();
        for rule in &program.rules {
            checkpoint()?;
            let original = program.signature[rule.declaration].clone();
            let clause = original.origins.first().map(|origin| origin.clause);
            let clause = clause.filter(|clause| clause.index() >= self.written);
            let Some(judgment) = clause.and_then(|it| program.signature[it].clause_of()) else {
                continue;
            };
            let stem = names::split(&original.name).1.trim_end_matches('\'');
            let name = format!("{}/{stem}", program.signature[judgment].name);
            let flat = without_equations(Rule::clone(rule));
            let declaration = flat::declaration(machine.signature.unused_name(&name), &flat);
            let declaration =
                Declaration { span: original.span, origins: original.origins, ..declaration };
            if let Some(place) = machine.rules.iter().position(|&id| id == rule.declaration) {
                machine.rules[place] = machine.signature.declare(declaration);
            }
        }
        Ok(())
    }
}

/// Solves the equations that stand before all other side conditions.
fn without_equations(mut rule: Rule) -> Rule {
    while let Some(Premise::Condition(goal)) = rule.unordered.first()
        && let Some((Connective::Equal, [_, left, pattern])) = goal.as_connective()
        && let Some(variable) = left.as_variable()
        && !pattern.variables().contains(&variable)
        && rule.variables.iter().all(|(_, it)| !it.ty.variables().contains(&variable))
    {
        let mut values = vec![None; rule.variables.len()];
        values[variable.index()] = Some(pattern.clone());
        rule.unordered.remove(0);
        let premises = rule.unordered.iter_mut().map(|premise| match premise {
            Premise::Condition(term) | Premise::Consume(term) | Premise::Read(term) => term,
        });
        for term in rule.ordered.iter_mut().chain(&mut rule.conclusion).chain(premises) {
            *term = term.substitute(&values);
        }
    }
    rule
}
