//! Matching and side conditions on terms with symbols.
//!
//! Invariant: an answer is exact. For all values that the case allows, the solutions that are given
//! are just the real ones. So `not` and `%deterministic` mean here what they mean to proof search.

use super::case::{Case, Doubt, Split, Symbol, symbol_of};
use super::setting::Setting;
use crate::diagnostic::Halt;
use crate::explore::loops::{has_plain_outputs, outputs};
use crate::lf::{Connective, ConstId, Head, Occurs, Term};
use crate::limits::deeper;
use crate::rewrite::Effort;
use crate::rewrite::matching::{distinct_bound_variables, invert, may_match};
use crate::rules::{Clause, Variables};

/// A proof on symbols is given up at this depth, or with this many solutions.
const MAX_PROOF_DEPTH: usize = 200;
const MAX_SOLUTIONS: usize = 32;
/// The fuel for a goal, beside that for its clauses.
const FUEL_PER_GOAL: u64 = 2;

/// The values of the variables of a rule or clause.
pub type Values = Vec<Option<Term>>;

pub struct Solver<'a> {
    pub setting: &'a Setting<'a>,
    /// It gains symbols for results, and facts that hold of them by definition.
    pub case: &'a mut Case,
    /// Whether some side condition was found to go on for ever. It has no solution.
    pub hangs: bool,
    depth: usize,
    /// Whether a goal in hand expects something of its outputs. Proof search hands that down, so
    /// that a `%deterministic` premise may commit to another solution than its first.
    expects: bool,
}

impl<'a> Solver<'a> {
    pub fn new(setting: &'a Setting<'a>, case: &'a mut Case) -> Solver<'a> {
        Solver { setting, case, hangs: false, depth: 0, expects: false }
    }

    /// Whether all pairs match. A pair that surely does not settles it, whatever doubt others raise.
    pub fn all_match<'t>(
        &self,
        pairs: impl IntoIterator<Item = (&'t Term, &'t Term)>,
        values: &mut [Option<Term>],
    ) -> Result<bool, Doubt> {
        let mut result = Ok(true);
        for (pattern, term) in pairs {
            match self.matches(pattern, term, values) {
                Ok(false) => return Ok(false),
                Err(Doubt::Limit(limit)) => return Err(limit.into()),
                found => result = result.and(found),
            }
        }
        result
    }

    /// Whether `pattern` becomes `term`, which has no variable, under an extension of `values`.
    pub fn matches(
        &self,
        pattern: &Term,
        term: &Term,
        values: &mut [Option<Term>],
    ) -> Result<bool, Doubt> {
        if pattern == term || !pattern.has(Occurs::VAR | Occurs::META) && !term.has(Occurs::META) {
            return Ok(pattern == term);
        }
        if let Some((Head::Var(variable), spine)) = pattern.as_app() {
            if let Some(value) = &values[variable.index()] {
                let known = value.apply(spine);
                return deeper(|| self.matches(&known, term, values));
            }
            let indices = distinct_bound_variables(spine).ok_or(Doubt::GiveUp)?;
            let Some(body) = invert(term, &indices) else { return Ok(false) };
            let value = indices.iter().fold(body, |body, _| Term::lam("x".into(), body));
            values[variable.index()] = Some(value);
            return Ok(true);
        }
        if self.case.kind(term).is_some() {
            return self.stands_for(term, &pattern.substitute(values));
        } else if self.case.kind(pattern).is_some() {
            return self.stands_for(pattern, term);
        } else if !pattern.shape().same_root(term.shape()) {
            return Ok(false);
        }
        self.setting.spend(u64::from(pattern.size() > 16))?;
        let pairs = pattern.shape().children().zip(term.shape().children());
        deeper(|| self.all_match(pairs.map(|((a, _), (b, _))| (a, b)), values))
    }

    /// Whether a symbol stands for an instance of another term.
    fn stands_for(&self, symbol: &Term, other: &Term) -> Result<bool, Doubt> {
        let case = &*self.case;
        if let (Some(left), Some(right)) = (case.linear(symbol), case.linear(other)) {
            self.setting.spend_on(&case.facts, 2)?;
            return case.is_zero(left.minus(&right));
        }
        let is_term = |it: &Term| matches!(case.kind(it), Some(Symbol::Term(_)));
        if let (true, Some(constructor)) = (is_term(symbol), other.predicate())
            && let Some(among) = case.roots(symbol).or_else(|| self.setting.siblings(constructor))
        {
            let symbol = symbol_of(symbol).ok_or(Doubt::GiveUp)?;
            let is_possible = among.contains(&constructor);
            return if is_possible {
                Err(Split::Root { symbol, constructor, among }.into())
            } else {
                Ok(false)
            };
        }
        if !is_term(symbol) && other.predicate().is_some() {
            return Ok(false);
        } else if other.has(Occurs::VAR) {
            return Err(Doubt::GiveUp);
        }
        let are_apart =
            case.interval(symbol).zip(case.interval(other)).is_some_and(|(a, b)| !a.meets(b));
        if are_apart || other.loose() > 0 {
            return Ok(false);
        }
        let mut sides = [symbol.clone(), other.clone()];
        sides.sort_by_key(symbol_of);
        let goal = Term::connective(Connective::Equal, sides);
        match case.results.get(&goal) {
            Some(known) => Ok(known.is_some()),
            None => Err(Split::Outcome { goal, outputs: Vec::new() }.into()),
        }
    }

    pub fn solve_all(
        &mut self,
        goals: &[Term],
        variables: &Variables,
        values: Values,
    ) -> Result<Vec<Values>, Doubt> {
        goals.iter().try_fold(vec![values], |earlier, goal| {
            let mut later = Vec::new();
            for values in earlier {
                later.extend(self.solve(goal, variables, values)?);
            }
            if later.len() > MAX_SOLUTIONS { Err(Doubt::GiveUp) } else { Ok(later) }
        })
    }

    /// The solutions of a goal, in the order of proof search. Each gives values to its [`outputs`].
    pub fn solve(
        &mut self,
        goal: &Term,
        variables: &Variables,
        mut values: Values,
    ) -> Result<Vec<Values>, Doubt> {
        self.setting.spend(FUEL_PER_GOAL)?;
        let goal = goal.substitute(&values);
        if !goal.has(Occurs::META) {
            return self.search(&goal, variables, values);
        }
        let is_known = |term: &Term| !term.has(Occurs::VAR);
        let holds = match (goal.as_connective(), goal.as_constant()) {
            (Some((Connective::Fuse, parts)), _) => {
                return deeper(|| self.solve_all(parts, variables, values));
            }
            (Some((Connective::Equal, [_, pattern, term] | [_, term, pattern])), _)
                if is_known(term) =>
            {
                self.matches(pattern, term, &mut values)?
            }
            (Some((Connective::Differ, [_, left, right])), _)
                if is_known(left) && is_known(right) =>
            {
                !self.matches(left, right, &mut [])?
            }
            (Some((Connective::Not, [denied])), _) => {
                self.depth += 1;
                let proofs = deeper(|| self.solve(denied, variables, values.clone()));
                self.depth -= 1;
                proofs?.is_empty()
            }
            (_, Some((family, spine))) => match self.setting.signature()[family].intrinsic() {
                Some(intrinsic) => {
                    let (inputs, wanted) = intrinsic.split(spine);
                    let outputs = self.compute(family, intrinsic, inputs)?;
                    outputs.map_or(Ok(false), |it| {
                        self.all_match(wanted.iter().zip(&it), &mut values)
                    })?
                }
                None => return self.call(family, spine, &values),
            },
            _ => return Err(Doubt::GiveUp),
        };
        Ok(Vec::from_iter(holds.then_some(values)))
    }

    /// A goal with no symbol goes to the real prover.
    fn search(
        &mut self,
        goal: &Term,
        variables: &Variables,
        values: Values,
    ) -> Result<Vec<Values>, Doubt> {
        let Setting { problem, budget, .. } = self.setting;
        if self.setting.known_to_be_endless(goal).is_some() {
            return self.hang(goal, variables, values);
        }
        let goals = std::slice::from_ref(goal);
        let solutions = match problem.reference.solve(goals, variables, &[], Effort::FIRST, budget)
        {
            Ok((solutions, true)) => solutions,
            Ok((_, false)) => return self.hang(goal, variables, values),
            Err(Halt::Error(_)) => return Err(Doubt::GiveUp),
            Err(Halt::Limit(limit)) => return Err(limit.into()),
        };
        let unknowns = outputs(goal);
        let extend = |mut solution: Values| {
            let mut values = values.clone();
            for unknown in &unknowns {
                values[unknown.index()] =
                    Some(solution[unknown.index()].take().ok_or(Doubt::GiveUp)?);
            }
            Ok(values)
        };
        solutions.into_iter().map(extend).collect()
    }

    /// A goal that the prover cuts short. Inside a clause or a `not`, to hang is not to fail.
    fn hang(
        &mut self,
        goal: &Term,
        variables: &Variables,
        values: Values,
    ) -> Result<Vec<Values>, Doubt> {
        let (solutions, hung_before) = match goal.as_connective() {
            _ if self.depth > 0 => return Err(Doubt::GiveUp),
            Some((Connective::Fuse, parts)) => {
                return deeper(|| self.solve_all(parts, variables, values));
            }
            Some((Connective::Not, [denied])) => {
                let hung_before = std::mem::take(&mut self.hangs);
                (deeper(|| self.solve(denied, variables, values))?, hung_before)
            }
            _ => {
                let known = self.setting.known_to_be_endless(goal);
                let is_endless =
                    known.map_or_else(|| self.setting.is_endless(goal, variables), Ok)?;
                (Vec::new(), std::mem::replace(&mut self.hangs, is_endless))
            }
        };
        let hangs = self.hangs && solutions.is_empty();
        self.hangs |= hung_before;
        if hangs { Ok(Vec::new()) } else { Err(Doubt::GiveUp) }
    }

    /// The arguments that are known are taken as inputs, and the others as outputs.
    fn call(
        &mut self,
        family: ConstId,
        spine: &[Term],
        values: &Values,
    ) -> Result<Vec<Values>, Doubt> {
        if self.depth >= MAX_PROOF_DEPTH {
            return Err(Doubt::GiveUp);
        }
        let (commits, mut solutions) = (self.setting.signature()[family].deterministic, Vec::new());
        for clause in self.setting.clauses(family).iter() {
            let heads = clause.head.as_app().map_or(&[][..], |(_, heads)| heads);
            let (outputs, inputs): (Vec<_>, Vec<_>) = match heads.iter().zip(spine) {
                pairs
                    if pairs
                        .clone()
                        .any(|(head, it)| !it.has(Occurs::VAR) && !may_match(head, it)) =>
                {
                    continue;
                }
                pairs => pairs.partition(|(_, given)| given.has(Occurs::VAR)),
            };
            let outer = self.expects;
            self.expects |= !has_plain_outputs(spine);
            let proofs = self.apply(clause, inputs);
            self.expects = outer;
            for proof in proofs? {
                let results: Vec<Term> =
                    outputs.iter().map(|(head, _)| head.substitute(&proof)).collect();
                if results.iter().any(|result| result.has(Occurs::VAR)) {
                    return Err(Doubt::GiveUp);
                }
                let mut values = values.clone();
                if self.all_match(outputs.iter().map(|(_, it)| *it).zip(&results), &mut values)? {
                    solutions.push(values);
                }
            }
            if commits && !solutions.is_empty() && !self.expects {
                solutions.truncate(1);
                break;
            }
        }
        if commits && solutions.len() > 1 { Err(Doubt::GiveUp) } else { Ok(solutions) }
    }

    fn apply(
        &mut self,
        clause: &Clause,
        inputs: Vec<(&Term, &Term)>,
    ) -> Result<Vec<Values>, Doubt> {
        self.setting.spend(1)?;
        let mut values = vec![None; clause.variables.len()];
        if !self.all_match(inputs, &mut values)? {
            return Ok(Vec::new());
        }
        self.depth += 1;
        let proofs = deeper(|| self.solve_all(&clause.premises, &clause.variables, values));
        self.depth -= 1;
        proofs
    }
}
