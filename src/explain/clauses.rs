//! Why a state of a derived machine is stuck, found by resuming the source clauses.
//!
//! At `eval`, the clauses of the judgment are tried from their beginnings. At `retn`, the clauses
//! that the frame stands for go on from the premise that they await. A side condition that fails is
//! explained in the same way as a stuck `eval`.

use indexmap::IndexSet;

use super::prefix::{Goals, ProvedPrefix, equation};
use super::why::{Attempt, Enclosing, Why};
use super::{Explainer, FIRST_PARAMETER};
use crate::derive::symbolic::{arguments, clash};
use crate::derive::{Entries, Machine, Wait};
use crate::lf::{Class, Connective, ConstId, Head, Role, Shape, Term, VarId};
use crate::rules::{Clause, Variables};

/// How many frames, rules that nearly match, and levels of side conditions are shown.
const MAX_FRAMES: usize = 6;
const MAX_NEAR_MISSES: usize = 4;
const MAX_CONDITION_DEPTH: usize = 4;

/// A judgment of which only the ground arguments count.
#[derive(Clone)]
pub struct GroundGoal {
    pub judgment: ConstId,
    pub spine: Vec<Option<Term>>,
    pub assumptions: Vec<Term>,
}

/// A rule that was tried, and the question that would explain its failure.
pub type Failure = (Attempt, Option<GroundGoal>);

impl Explainer<'_> {
    /// `None` if the state is not one of the machine's, or if its clauses do not explain it.
    pub(super) fn in_clauses(&self, machine: &Machine, atoms: &[Term]) -> Option<Why> {
        let (focus, stack) = atoms.split_first()?;
        let is_exit = self.signature[focus.predicate()?].role == Some(Role::Exit);
        if is_exit && stack.first().is_none_or(|atom| waits(machine, atom).is_none()) {
            let exit = self.show(focus, &Variables::default());
            return Some(Why {
                summary: format!("no rule catches the exit {exit}"),
                ..Why::default()
            });
        }
        let frames = stack.iter().map_while(|atom| waits(machine, atom));
        let (why, skipped) = match machine.entries.of_call(focus) {
            Some(entry) => {
                let mut spine = vec![None; self.signature[entry.judgment].arity()];
                entry
                    .inputs
                    .iter()
                    .zip(arguments(focus))
                    .for_each(|(&at, it)| spine[at] = Some(it.clone()));
                let question =
                    GroundGoal { judgment: entry.judgment, spine, assumptions: Vec::new() };
                (self.answer(question, 0, &machine.entries)?, 0)
            }
            None => (self.returned(machine, focus, stack.first()?)?, 1),
        };
        let depth = frames.clone().count() - skipped;
        let shown = frames.skip(skipped).take(MAX_FRAMES).enumerate();
        let mut enclosing = IndexSet::new();
        for (depth, (waits, frame)) in shown {
            for wait in waits.iter().filter(|wait| self.resumes(wait, frame)) {
                enclosing.extend(self.enclosing(wait, depth));
            }
        }
        let enclosing = Vec::from_iter(enclosing);
        Some(Why { enclosing, enclosing_omitted: depth.saturating_sub(MAX_FRAMES), ..why })
    }

    fn resumes(&self, wait: &Wait, frame: &[Term]) -> bool {
        !wait.captured.iter().zip(frame).any(|(pattern, value)| clash(pattern, value))
    }

    fn enclosing(&self, wait: &Wait, depth: usize) -> Option<Enclosing> {
        let (rule, position) = (wait.origin.clause, wait.origin.premise?);
        Some(Enclosing {
            rule: self.name(rule),
            place: self.place(rule, Some(position)),
            premise: position + 1,
            judgment: self.show(&wait.clause.premises[position], &wait.clause.variables),
            depth,
        })
    }

    /// Why no clause goes on from a result.
    fn returned(&self, machine: &Machine, result: &Term, frame: &Term) -> Option<Why> {
        let (waits, values) = waits(machine, frame)?;
        let (mut attempts, mut returned) = (Vec::new(), None);
        for wait in waits {
            let (Clause { variables, premises, .. }, awaited) =
                (&*wait.clause, wait.origin.premise?);
            let (judgment, spine) = premises[awaited].as_constant()?;
            let entry = machine.entries.iter().find(|entry| {
                entry.judgment == judgment
                    && result.as_constant().map(|it| it.0) == Some(entry.retn)
            })?;
            let pattern = entry.retn_atom(spine);
            let before = wait.captured.iter().zip(values).map(|(it, value)| equation(it, value));
            let before = before.chain(wait.postponed.iter().map(|&at| premises[at].clone()));
            let mut goals: Vec<Term> = before.collect();
            let resumed = goals.len();
            goals.push(equation(&pattern, result));
            goals.extend(conditions(&premises[awaited + 1..], &machine.entries).cloned());
            let goals = Goals { goals: &goals, variables, assumptions: &[] };
            let prefix = self.prefix(goals, false);
            let found = returned.insert((judgment, self.explicit(result, variables))).1.clone();
            // A clause whose own beginning does not fit was never among those being tried.
            let Some(passed) = prefix.length.checked_sub(resumed) else { continue };
            let blank = self.attempt(wait.origin.clause, Some(awaited + passed));
            let attempt = if passed == 0 {
                let needed = self.explicit(&pattern.substitute(&prefix.values), variables);
                Attempt { needed, found: Some(found), ..blank }
            } else {
                self.explained(self.failure(blank, goals, &prefix)?, 0)
            };
            attempts.extend(Some(attempt).filter(|it| !attempts.contains(it)));
        }
        let (judgment, found) = returned?;
        let summary = match found.as_str() {
            "" => format!("{} holds, and no rule can go on from there", self.name(judgment)),
            _ => {
                format!("{} returned {found}, and no rule can go on from that", self.name(judgment))
            }
        };
        Some(Why { summary, attempts, ..Why::default() })
    }

    /// The arguments of an atom that its author writes.
    fn explicit(&self, atom: &Term, variables: &Variables) -> String {
        let implicit = atom.as_constant().map_or(0, |(id, _)| self.signature[id].implicit);
        tuple(arguments(atom)[implicit..].iter().map(|it| self.show(it, variables)))
    }

    /// The sentence for a goal that no clause matches. Its arguments are over `variables`.
    pub(super) fn no_rule_applies(&self, goal: &GroundGoal, variables: &Variables) -> String {
        let judgment = &self.signature[goal.judgment];
        let known = goal.spine[judgment.implicit..].iter().flatten();
        match tuple(known.map(|it| self.show(it, variables))) {
            inputs if inputs.is_empty() => format!("no rule of {} applies", judgment.name),
            inputs => format!("no rule of {} applies to {inputs}", judgment.name),
        }
    }

    pub(super) fn attempt(&self, rule: ConstId, premise: Option<usize>) -> Attempt {
        let (place, premise) = (self.place(rule, premise), premise.map(|position| position + 1));
        Attempt { rule: self.name(rule), place, premise, ..Attempt::default() }
    }

    /// Why a question has no answer. The clauses are followed up to their first call of `entries`.
    /// A long chain of single failures is shown by its beginning and its end.
    fn answer(&self, mut question: GroundGoal, depth: usize, entries: &Entries) -> Option<Why> {
        let (mut failures, mut skipped) = (self.try_clauses(&question, entries)?, 0);
        while depth + 1 >= MAX_CONDITION_DEPTH
            && let [(_, Some(deeper))] = &failures[..]
            && let Some(next) = self.try_clauses(deeper, &Entries::default())
        {
            (question, failures, skipped) = (deeper.clone(), next, skipped + 1);
        }
        let further = match skipped {
            0 => String::new(),
            1 => "1 premise further in, ".to_owned(),
            _ => format!("{skipped} premises further in, "),
        };
        let summary = further + &self.no_rule_applies(&question, &Variables::default());
        let attempts = match failures.is_empty() {
            true => self.near_misses(&question, &Variables::default()),
            false => failures.into_iter().map(|failure| self.explained(failure, depth)).collect(),
        };
        Some(Why { summary, attempts, ..Why::default() })
    }

    pub(super) fn explained(&self, (attempt, question): Failure, depth: usize) -> Attempt {
        let question = question.filter(|_| depth + 1 < MAX_CONDITION_DEPTH);
        let because =
            question.and_then(|question| self.answer(question, depth + 1, &Entries::default()));
        Attempt { because: because.map(Box::new), ..attempt }
    }

    /// Where each clause that matches fails. `None` if one does not fail.
    fn try_clauses(&self, question: &GroundGoal, entries: &Entries) -> Option<Vec<Failure>> {
        let mut failures = Vec::new();
        for id in self.signature.clauses(question.judgment) {
            self.budget.check().ok()?;
            let Clause { variables, head, premises, .. } =
                Clause::read(&self.signature[id].classifier);
            if question.known(&head).any(|(pattern, value)| clash(pattern, value)) {
                continue;
            }
            let mut goals: Vec<Term> =
                question.known(&head).map(|(it, to)| equation(it, to)).collect();
            let matched = goals.len();
            goals.extend(conditions(&premises, entries).cloned());
            let goals =
                Goals { goals: &goals, variables: &variables, assumptions: &question.assumptions };
            let prefix = self.prefix(goals, false);
            if let Some(position) = prefix.length.checked_sub(matched) {
                failures.push(self.failure(self.attempt(id, Some(position)), goals, &prefix)?);
            }
        }
        Some(failures)
    }

    /// The clauses that are about the same construct, and match no further.
    pub(super) fn near_misses(&self, question: &GroundGoal, unknowns: &Variables) -> Vec<Attempt> {
        let implicit = self.signature[question.judgment].implicit;
        let skipped = question.spine[..implicit].iter().flatten().count();
        let near_miss = |id: ConstId| {
            let Clause { variables, head, .. } = Clause::read(&self.signature[id].classifier);
            let pairs: Vec<(&Term, &Term)> = question.known(&head).skip(skipped).collect();
            let is_near = pairs.iter().any(|(it, value)| it.shape().same_root(value.shape()));
            let needed = tuple(pairs.iter().map(|pair| self.show(pair.0, &variables)));
            let found = Some(tuple(pairs.iter().map(|pair| self.show(pair.1, unknowns))));
            is_near.then(|| Attempt { needed, found, ..self.attempt(id, None) })
        };
        let clauses = self.signature.clauses(question.judgment);
        clauses.filter_map(near_miss).take(MAX_NEAR_MISSES).collect()
    }

    /// The failure of the goal after a prefix. `None` if the prefix is all of the goals.
    pub(super) fn failure(
        &self,
        blank: Attempt,
        goals: Goals<'_>,
        prefix: &ProvedPrefix,
    ) -> Option<Failure> {
        let goal = goals.goals.get(prefix.length)?.substitute(&prefix.values);
        let attempt = Attempt { needed: self.show(&goal, goals.variables), ..blank };
        if prefix.is_cut {
            return Some((attempt, None));
        }
        if let Some((Connective::Not, [denied])) = goal.as_connective() {
            let found = self.instance(denied, goals);
            return Some((Attempt { found, ..attempt }, None));
        }
        let (atom, assumptions) = open(&goal, goals.assumptions);
        let is_judgment = |(id, _): &(ConstId, _)| self.signature[*id].class() == Class::Family;
        let Some((judgment, spine)) = atom.as_constant().filter(is_judgment) else {
            return Some((attempt, None));
        };
        let is_input = |at: usize| !self.signature[judgment].yields(at);
        let known = |(at, it): (usize, &Term)| (is_input(at) && it.is_ground()).then(|| it.clone());
        let spine = spine.iter().enumerate().map(known).collect();
        let question = GroundGoal { judgment, spine, assumptions };
        if !question.assumptions.iter().all(Term::is_ground) {
            return Some((attempt, None));
        }
        let found = self.other_answer(&question, &atom);
        let goes_deeper = found.is_none() && !self.signature[judgment].is_predefined();
        Some((Attempt { found, ..attempt }, goes_deeper.then_some(question)))
    }

    /// A solution to the question, if the goal failed only by expecting certain outputs.
    fn other_answer(&self, question: &GroundGoal, goal: &Term) -> Option<String> {
        let mut open = question.spine.iter().zip(arguments(goal)).filter(|(it, _)| it.is_none());
        let mut seen: Vec<VarId> = Vec::new();
        let expects = open.any(|(_, output)| {
            let variable = output.as_variable().filter(|variable| !seen.contains(variable));
            seen.extend(variable);
            variable.is_none()
        });
        let variables = Variables::of_binders(&self.signature[question.judgment].classifier);
        let general = variables.iter().map(|(id, _)| variables.term(id));
        let general = Term::constant(question.judgment, general).substitute(&question.spine);
        let goals = Goals { goals: &[], variables: &variables, assumptions: &question.assumptions };
        expects.then(|| self.instance(&general, goals)).flatten()
    }

    /// The first solution of a goal.
    fn instance(&self, goal: &Term, context: Goals<'_>) -> Option<String> {
        let prefix = self.prefix(Goals { goals: std::slice::from_ref(goal), ..context }, false);
        (prefix.length == 1).then(|| self.show(&goal.substitute(&prefix.values), context.variables))
    }
}

impl GroundGoal {
    /// The known arguments, each after the pattern that a clause's head has for it.
    fn known<'a>(&'a self, head: &'a Term) -> impl Iterator<Item = (&'a Term, &'a Term)> {
        arguments(head)
            .iter()
            .zip(&self.spine)
            .filter_map(|(it, value)| Some((it, value.as_ref()?)))
    }
}

fn tuple(terms: impl Iterator<Item = String>) -> String {
    let terms: Vec<String> = terms.collect();
    if terms.len() > 1 { format!("({})", terms.join(", ")) } else { terms.concat() }
}

/// The clauses that a `cont` atom stands for, and the arguments of its frame.
fn waits<'a>(machine: &'a Machine, atom: &'a Term) -> Option<(&'a [Wait], &'a [Term])> {
    let [frame] = arguments(atom) else { return None };
    let (frame, values) = frame.as_constant()?;
    Some((machine.waits.get(&frame).filter(|waits| !waits.is_empty())?, values))
}

/// The premises before the first call of the machine.
fn conditions<'a>(premises: &'a [Term], entries: &Entries) -> impl Iterator<Item = &'a Term> {
    premises.iter().take_while(|premise| entries.of_premise(premise).is_none())
}

/// The atom under a goal's parameters and hypotheses, and all hypotheses in scope there.
fn open(goal: &Term, outer: &[Term]) -> (Term, Vec<Term>) {
    let (mut goal, mut assumptions) = (goal.clone(), outer.to_vec());
    while let Shape::Pi { domain, body, .. } = goal.shape() {
        let name = Head::Fresh(FIRST_PARAMETER + assumptions.len() as u32);
        assumptions.push(domain.clone());
        goal = body.instantiate(&[Term::eta_expand(name, &[], domain)]);
    }
    (goal, assumptions)
}
