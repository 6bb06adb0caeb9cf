//! Why a state is stuck under rules written by hand: the rules that come nearest to applying.

use super::Explainer;
use super::prefix::{Goals, equation};
use super::why::{Attempt, Why};
use crate::derive::symbolic::clash;
use crate::lf::{ConstId, Term};
use crate::rewrite::State;
use crate::rules::{Premise, Program, Rule, Variables};

/// How many ordered atoms from each end, and how many candidates for an unordered premise, count.
const MAX_ATOMS_TRIED: usize = 64;
const MAX_ATTEMPTS: usize = 4;

/// A rule laid against the state, with its first ordered premise at `start`, which may be outside.
struct Placement<'a> {
    rule: &'a Rule,
    start: isize,
    /// Whether all predicates fit, how well the premises do, and how well the last ordered one
    /// does: in a machine that is the frame, which decides what should happen next.
    score: (bool, usize, usize),
}

impl Explainer<'_> {
    pub(super) fn nearest(&self, program: &Program, state: &State) -> Why {
        let rules = program.rules.iter().map(|rule| &**rule);
        let mut placements: Vec<Placement<'_>> = rules.filter_map(|it| place(it, state)).collect();
        let best = placements.iter().map(|placement| placement.score).max();
        placements.retain(|placement| Some(placement.score) == best);
        placements.sort_by_key(|placement| placement.start);
        let attempts =
            placements.iter().filter_map(|it| self.try_rule(program, it.rule, it.start, state));
        let attempts: Vec<Attempt> = attempts.take(MAX_ATTEMPTS).collect();

        let premises = program
            .rules
            .iter()
            .flat_map(|rule| rule.ordered.iter().chain(rule.unordered.iter().map(Premise::term)));
        let is_wanted = |atom: &&Term| premises.clone().any(|premise| !clash(premise, atom));
        let first = state.ordered.front().filter(|atom| !is_wanted(atom));
        let summary = match first {
            Some(atom) => format!("no rule applies to {}", self.atom(program, atom)),
            None if state.size() == 0 => "the state is empty, and no rule applies".to_owned(),
            None => "no rule applies".to_owned(),
        };
        Why { summary, attempts, ..Why::default() }
    }

    fn atom(&self, program: &Program, atom: &Term) -> String {
        self.show(&program.unhide(atom), &Variables::default())
    }

    /// The first premise that fails, once the ordered ones that can match have done so.
    pub(super) fn try_rule(
        &self,
        program: &Program,
        rule: &Rule,
        start: isize,
        state: &State,
    ) -> Option<Attempt> {
        let blank = self.attempt(self.source(rule.declaration), None);
        let mut goals: Vec<Term> = Vec::new();
        let mut extend = |goal: Term| {
            goals.push(goal);
            let all = Goals { goals: &goals, variables: &rule.variables, assumptions: &[] };
            let prefix = self.prefix(all, false);
            let failure = self.failure(blank.clone(), all, &prefix);
            goals.truncate(prefix.length);
            failure.map_or(Ok(()), |failure| Err((Box::new(failure), prefix.values)))
        };
        let missing = |premise: &Term, values: &[Option<Term>], found: Option<String>| {
            let needed = self.show(&program.unhide(&premise.substitute(values)), &rule.variables);
            Some(Attempt { needed, found, is_atom: true, ..blank.clone() })
        };
        let nothing = Term::fuse([]);
        let mut ordered: Vec<(&Term, Option<&Term>)> = facing(rule, start, state).collect();
        ordered.sort_by_key(|(premise, atom)| atom.is_none_or(|atom| clash(premise, atom)));
        for (premise, atom) in ordered {
            if let Err((_, values)) = extend(equation(premise, atom.unwrap_or(&nothing))) {
                let found = atom.map_or("nothing there".to_owned(), |it| self.atom(program, it));
                return missing(premise, &values, Some(found));
            }
        }
        let mut used: Vec<&Term> = Vec::new();
        for premise in &rule.unordered {
            if let Premise::Condition(goal) = premise {
                let Err((failure, _)) = extend(goal.clone()) else { continue };
                return Some(self.explained(*failure, 0));
            }
            let is_free =
                |atom: &&Term| used.iter().filter(|it| *it == atom).count() < state.count(atom);
            let (_, values) = extend(equation(premise.term(), &nothing)).err()?;
            let wanted = premise.term().substitute(&values);
            let atoms = state.unordered().filter(|atom| !clash(&wanted, atom)).filter(is_free);
            let met =
                atoms.take(MAX_ATOMS_TRIED).find(|it| extend(equation(premise.term(), it)).is_ok());
            match (met, premise) {
                (Some(atom), Premise::Consume(_)) => used.push(atom),
                (Some(_), _) => {}
                (None, _) => return missing(premise.term(), &values, None),
            }
        }
        None
    }

    /// The rule as its author knows it.
    fn source(&self, rule: ConstId) -> ConstId {
        self.signature[rule].origins.first().map_or(rule, |origin| origin.clause)
    }
}

/// Each ordered premise, with the atom that stands in its place.
fn facing<'a>(
    rule: &'a Rule,
    start: isize,
    state: &'a State,
) -> impl Iterator<Item = (&'a Term, Option<&'a Term>)> {
    let atoms = (start..).map(|at| usize::try_from(at).ok().and_then(|at| state.ordered.get(at)));
    rule.ordered.iter().zip(atoms)
}

/// The leftmost of the best places for a rule, if some premise of it may match.
fn place<'a>(rule: &'a Rule, state: &State) -> Option<Placement<'a>> {
    let atoms = rule.unordered.iter().filter(|it| !matches!(it, Premise::Condition(_)));
    let best = |premise: &Premise| state.unordered().map(|atom| score(premise.term(), atom)).max();
    let unordered: Vec<usize> = atoms.filter_map(best).collect();
    let (length, reach) = (state.ordered.len() as isize, MAX_ATOMS_TRIED as isize);
    let starts = (1 - rule.ordered.len().max(1) as isize)..length.max(1);
    let placement = |start: isize| {
        let fit = |(premise, atom): (&Term, Option<&Term>)| atom.map_or(0, |it| score(premise, it));
        let ordered: Vec<usize> = facing(rule, start, state).map(fit).collect();
        let mut scores = ordered.iter().chain(&unordered);
        let last = ordered.last().copied().unwrap_or(0);
        let score = (!ordered.contains(&0), scores.clone().sum(), last);
        scores.any(|&score| score > 1).then_some(Placement { rule, start, score })
    };
    let starts = starts.filter(|&start| start < reach || start >= length - reach);
    starts.rev().filter_map(placement).max_by_key(|placement| placement.score)
}

/// 1 for the right predicate, 2 for a match, and more if the premise names the atom's construct.
fn score(premise: &Term, atom: &Term) -> usize {
    if !premise.shape().same_root(atom.shape()) {
        return 0;
    }
    let mut pairs = premise.shape().children().zip(atom.shape().children());
    let is_specific = pairs.any(|((it, _), (other, _))| {
        it.as_constant().is_some() && it.shape().same_root(other.shape())
    });
    1 + usize::from(!clash(premise, atom)) + 2 * usize::from(is_specific)
}
