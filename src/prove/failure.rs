//! Why a goal has no proof: the chain of clauses down to the failure that matters.
//!
//! From a goal that is known to fail, it follows the clause that proves the most premises, into the
//! premise that stops it. It ends at a goal that no clause matches, at a built-in goal, or at one
//! that holds with other outputs than were expected.
//!
//! Invariant: each goal in the chain has no proof. A limit only makes the chain shorter.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::resolver::{Candidate, Frame, Resolver, Scope};
use super::{Prover, Search, Tracer};
use crate::diagnostic::Halt;
use crate::lf::print::Printer;
use crate::lf::{Connective, ConstId, Head, Mode, Name, Occurs, Shape, Signature, Sort, Term};
use crate::limits::{Budget, Limits};
use crate::rules::Variables;

/// How long the search for the reason may take.
const TIME_ALLOWED: Duration = Duration::from_secs(5);
/// With its outputs left open a goal may search for ever, so it gets this many steps.
const STEPS_WITH_OPEN_OUTPUTS: u64 = 1 << 20;
/// How many of the enclosing rules a sentence names.
const RULES_NAMED: usize = 6;

/// The reason why some goals have no proof.
pub struct Failure {
    /// The goal that was asked, or the first part of it that fails.
    pub root: Unmet,
    /// The attempts at `root`, then those at the goal that stops the first of these, and so on.
    /// None is empty, and all attempts in one prove equally many premises.
    pub levels: Vec<Vec<ClauseAttempt>>,
    /// The unknowns and parameters in the terms. Only their names are meaningful.
    pub variables: Variables,
}

/// A goal that has no proof.
#[derive(Clone)]
pub struct Unmet {
    pub needed: Term,
    /// What holds instead: the goal with other outputs, or an instance of what a `not` denies.
    pub found: Option<Term>,
    /// Whether it is a judgment, and no clause's conclusion matches it.
    pub has_no_clause: bool,
}

/// A clause whose conclusion matches a goal.
#[derive(Clone)]
pub struct ClauseAttempt {
    /// `None` for a hypothesis.
    pub clause: Option<ConstId>,
    /// Its first premises, which hold.
    pub proved: Vec<Term>,
    /// The premise after those.
    pub unmet: Unmet,
}

impl Failure {
    /// The goals of the chain, outermost first.
    pub fn unmet(&self) -> impl DoubleEndedIterator<Item = &Unmet> {
        std::iter::once(&self.root).chain(self.levels.iter().map(|attempts| &attempts[0].unmet))
    }

    /// The deepest failure and the rules that lead to it, for an error message.
    pub fn sentence(&self, signature: &Signature) -> String {
        let printer = Printer::new(signature).brief().folded().variables(&self.variables);
        let Unmet { needed, found, .. } = self.unmet().next_back().unwrap_or(&self.root);
        let needed = printer.term(needed);
        let outcome = match found {
            Some(found) => format!("but found `{}`", printer.term(found)),
            None => "which has no proof".to_owned(),
        };
        let clauses = self.levels.iter().rev().filter_map(|attempts| attempts[0].clause);
        let rules: indexmap::IndexSet<String> =
            clauses.map(|id| format!("`{}`", signature[id].name)).collect();
        let rules: Vec<String> = rules.into_iter().take(RULES_NAMED).collect();
        match &rules[..] {
            [] => format!("it needs `{needed}`, {outcome}"),
            [rule] => format!("rule {rule} needs `{needed}`, {outcome}"),
            [rule, outer @ ..] => {
                format!("rule {rule} needs `{needed}`, {outcome} (within {})", outer.join(", "))
            }
        }
    }
}

impl Prover {
    /// Why a search that found no proof did not.
    pub fn failure(&self, search: Search<'_>, budget: &Budget) -> Failure {
        let limits = Limits { timeout: budget.elapsed() + TIME_ALLOWED, ..budget.limits.clone() };
        self.whole_failure(search, &budget.with_limits(limits))
    }

    /// The same, for as long as the budget allows.
    pub fn whole_failure(&self, search: Search<'_>, budget: &Budget) -> Failure {
        let mut descent = Descent {
            resolver: Resolver::new(self),
            tracer: search.tracer,
            budget: budget.with_limits(budget.limits.clone()),
            stems: FxHashMap::default(),
            names: FxHashMap::default(),
            uses: FxHashMap::default(),
            variables: Variables::default(),
        };
        let frame = descent.resolver.frame(search.variables.len(), search.known);
        descent.note_names(search.variables, frame, 0);
        let mut scope = Scope::default();
        for (position, assumption) in (0..).zip(search.assumptions) {
            scope = descent.resolver.assume(Head::Param(u32::MAX - position), assumption, scope);
        }
        let goal = descent.resolver.build(&Term::fuse(search.goals.iter().cloned()), frame);
        let whole = Unmet { needed: descent.record(&goal), found: None, has_no_clause: false };
        let (root, mut next) = descent.examine(&goal, scope).unwrap_or((whole, None));
        let mut levels = Vec::new();
        while let Some((attempts, deeper)) = next.and_then(|goal| descent.level(&goal).ok()) {
            levels.extend(Some(attempts).filter(|attempts| !attempts.is_empty()));
            next = deeper;
        }
        Failure { root, levels, variables: descent.variables }
    }
}

/// A judgment that fails, although some clause matches it.
struct Subgoal {
    atom: Term,
    scope: Scope,
}

struct Descent<'a> {
    resolver: Resolver<'a>,
    tracer: Option<&'a dyn Tracer>,
    budget: Budget,
    /// What the rules call each unknown and parameter.
    stems: FxHashMap<Head, Name>,
    /// The variable that shows each of them. Backtracking reuses heads, hence the stem in the key.
    names: FxHashMap<(Head, Name), Head>,
    /// How many variables have each stem.
    uses: FxHashMap<Name, usize>,
    variables: Variables,
}

impl<'a> Descent<'a> {
    fn holds(&mut self, goal: &Term, scope: Scope) -> Result<bool, Halt> {
        let mark = self.resolver.mark();
        let holds = self.resolver.prove_once(goal, scope, self.tracer, &self.budget);
        if !matches!(holds, Ok(true)) {
            self.resolver.undo(mark);
        }
        holds
    }

    /// The best attempts at a goal, and the goal to go on with. The resolver is left as that needs.
    fn level(&mut self, goal: &Subgoal) -> Result<(Vec<ClauseAttempt>, Option<Subgoal>), Halt> {
        self.budget.check()?;
        let (clauses, mark) = (self.matching(goal), self.resolver.mark());
        if let [only] = &clauses[..] {
            let (attempt, next) = self.attempt(only, goal)?.unzip();
            return Ok((Vec::from_iter(attempt), next.flatten()));
        }
        let mut tried = Vec::new();
        for clause in &clauses {
            tried
                .extend(self.attempt(clause, goal)?.map(|(it, next)| (it, next.is_some(), clause)));
            self.resolver.undo(mark);
        }
        // A clause that stops earlier than another was stopped by what tells the two apart.
        let furthest = tried.iter().map(|(attempt, ..)| attempt.proved.len()).max();
        tried.retain(|(attempt, ..)| Some(attempt.proved.len()) == furthest);
        if tried.iter().any(|(_, goes_deeper, _)| *goes_deeper) {
            tried.retain(|(_, goes_deeper, _)| *goes_deeper);
        }
        let next = match tried.first() {
            Some((_, true, clause)) => self.attempt(clause, goal)?.and_then(|(_, next)| next),
            _ => None,
        };
        Ok((tried.into_iter().map(|(attempt, ..)| attempt).collect(), next))
    }

    /// The clauses whose conclusions match a goal.
    fn matching(&mut self, goal: &Subgoal) -> Vec<Candidate<'a>> {
        let Some((family, spine)) = goal.atom.as_constant() else { return Vec::new() };
        let (mut rest, mut found) =
            (self.resolver.candidates(family, spine, goal.scope), Vec::new());
        let mark = self.resolver.mark();
        while let Some(clause) = self.resolver.next_candidate(&mut rest) {
            if self.resolver.match_head(&clause, spine).is_some() {
                found.push(clause);
            }
            self.resolver.undo(mark);
        }
        found
    }

    /// How far a clause gets.
    fn attempt(
        &mut self,
        clause: &Candidate<'a>,
        goal: &Subgoal,
    ) -> Result<Option<(ClauseAttempt, Option<Subgoal>)>, Halt> {
        let spine = goal.atom.as_constant().map_or(&[][..], |(_, spine)| spine);
        let first_unknown = self.resolver.unifier.fresh(None).0;
        let Some(frame) = self.resolver.match_head(clause, spine) else { return Ok(None) };
        self.note_names(&clause.clause.variables, frame, first_unknown);
        let (premises, start) = (&clause.clause.premises, self.resolver.mark());
        let Some(last) = premises.len().checked_sub(1) else { return Ok(None) };
        // The clause fails, so the last premise need not be tried. That keeps a long list linear.
        let mut passed = 0;
        while passed < last && self.premises_hold(&premises[passed..=passed], frame, goal.scope)? {
            passed += 1;
        }
        // A premise may hold after another proof of an earlier one.
        if 0 < passed && passed < last {
            self.resolver.undo(start);
            while passed < last && self.premises_hold(&premises[..=passed], frame, goal.scope)? {
                self.resolver.undo(start);
                passed += 1;
            }
            self.premises_hold(&premises[..passed], frame, goal.scope)?;
        }
        let mut proved = Vec::new();
        for premise in &premises[..passed] {
            let premise = self.resolver.build(premise, frame);
            proved.push(self.record(&premise));
        }
        let premise = self.resolver.build_premise(&premises[passed], frame);
        let (unmet, next) = self.examine(&premise, goal.scope)?;
        Ok(Some((ClauseAttempt { clause: clause.declaration(), proved, unmet }, next)))
    }

    fn premises_hold(&mut self, goals: &[Term], frame: Frame, scope: Scope) -> Result<bool, Halt> {
        let goals: Vec<Term> =
            goals.iter().map(|goal| self.resolver.build_premise(goal, frame)).collect();
        self.holds(&Term::fuse(goals), scope)
    }

    /// What can be said of a goal that fails, and the judgment within it to look into.
    fn examine(&mut self, goal: &Term, mut scope: Scope) -> Result<(Unmet, Option<Subgoal>), Halt> {
        let mut atom = goal.clone();
        loop {
            atom = match (atom.shape(), atom.as_connective()) {
                (Shape::Pi { name, domain, .. }, _) => {
                    let (parameter, body, inner) = self.resolver.enter(&atom, domain, scope);
                    self.stems.insert(parameter, name.clone());
                    scope = inner;
                    body
                }
                (_, Some((Connective::Fuse, [first, second]))) => {
                    if self.holds(first, scope)? { second } else { first }.clone()
                }
                _ => break,
            };
        }
        let mut unmet = Unmet { needed: self.record(&atom), found: None, has_no_clause: false };
        if let Some((Connective::Not, [denied])) = atom.as_connective() {
            unmet.found = self.instance(denied, scope).unwrap_or_default();
        }
        let Some((family, spine)) = atom.as_constant() else { return Ok((unmet, None)) };
        let mut subgoal = Subgoal { atom: atom.clone(), scope };
        if let Some(general) = self.with_open_outputs(family, spine) {
            match self.instance(&general, scope) {
                Ok(Some(found)) => return Ok((Unmet { found: Some(found), ..unmet }, None)),
                // It fails whatever is expected of it, so what is expected is not to blame.
                Ok(None) => subgoal.atom = general,
                Err(_) => {}
            }
        }
        if self.resolver.prover.signature()[family].is_predefined() {
            return Ok((unmet, None));
        }
        unmet.has_no_clause = self.matching(&subgoal).is_empty();
        let next = (!unmet.has_no_clause).then_some(subgoal);
        Ok((unmet, next))
    }

    /// The judgment with new unknowns for its outputs, if it expects something of them.
    fn with_open_outputs(&mut self, family: ConstId, spine: &[Term]) -> Option<Term> {
        let modes = self.resolver.prover.signature()[family].modes.as_ref()?;
        let (mut seen, mut expects, mut general) = (Vec::new(), false, Vec::new());
        for (argument, &mode) in spine.iter().zip(modes) {
            let head =
                (mode == Mode::Output).then(|| self.resolver.unifier.resolve(argument).as_head());
            general.push(match head {
                None => argument.clone(),
                Some(Some(head @ Head::Meta(_))) if !seen.contains(&head) => {
                    seen.push(head);
                    argument.clone()
                }
                Some(_) => {
                    expects = true;
                    self.resolver.unknown()
                }
            });
        }
        expects.then(|| Term::constant(family, general))
    }

    /// What the first proof of a goal makes of it. The resolver is left as it was.
    fn instance(&mut self, goal: &Term, scope: Scope) -> Result<Option<Term>, Halt> {
        let limits = Limits { max_steps: STEPS_WITH_OPEN_OUTPUTS, ..self.budget.limits.clone() };
        let (budget, mark) = (self.budget.with_limits(limits), self.resolver.mark());
        let holds = self.resolver.prove_once(goal, scope, self.tracer, &budget);
        let instance = holds.map(|holds| holds.then(|| self.record(goal)));
        self.resolver.undo(mark);
        instance
    }

    /// Notes the names of those variables whose values are unknowns from `first_unknown` on.
    fn note_names(&mut self, variables: &Variables, frame: Frame, first_unknown: u32) {
        for (id, variable) in variables.iter() {
            let value = self.resolver.build(&variables.term(id), frame);
            if let Some(head @ Head::Meta(unknown)) = value.as_head()
                && unknown.0 >= first_unknown
            {
                self.stems.insert(head, variable.name.clone());
            }
        }
    }

    /// A term as it now stands, in a form that outlives the resolver.
    fn record(&mut self, term: &Term) -> Term {
        self.resolver.unifier.resolve(term).rename(Occurs::META | Occurs::PARAM, |head| {
            let stem = self.stems.get(&head).cloned().unwrap_or_else(|| "X".into());
            *self.names.entry((head, stem.clone())).or_insert_with(|| {
                let uses = self.uses.entry(stem.clone()).or_default();
                let name = if *uses == 0 { stem } else { format!("{stem}_{uses}").into() };
                *uses += 1;
                Head::Var(self.variables.add(name, Term::sort(Sort::Type)))
            })
        })
    }
}
