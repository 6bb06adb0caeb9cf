//! A one-step relation and its closure, read as rules over configurations.
//!
//! A *configuration* is the closure's judgment applied to its inputs alone: a term, with whatever
//! store or environment goes with it.

use super::Obstacle;
use crate::derive::Entry;
use crate::derive::calls::callees;
use crate::derive::compress::matches;
use crate::derive::overlap::Analysis;
use crate::derive::symbolic::{Unknowns, arguments, clash, variables_of};
use crate::lf::unify::Unifier;
use crate::lf::{Class, ConstId, Head, Name, Occurs, Signature, Term, VarId, VarSet};
use crate::limits::checkpoint;
use crate::rules::{Clause, Variables};

/// How often a rule about any term, such as `steps V V <- value V`, is unfolded to find its cases.
const DEEPEST_UNFOLDING: usize = 4;

/// A judgment with the clause `steps C R <- step C C' <- steps C' R`, and others that end it.
pub struct Closure {
    pub entry: Entry,
    pub repeat: ConstId,
    pub variables: Variables,
    step: Term,
    pub before: Term,
    pub after: Term,
}

/// A clause of the closure or of the relation.
#[derive(Clone)]
pub struct Rule {
    pub source: ConstId,
    pub name: Name,
    pub variables: Variables,
    pub before: Term,
    pub conditions: Vec<Term>,
    pub action: Action,
}

#[derive(Clone)]
pub enum Action {
    /// The configuration is final, and this is the closure's conclusion.
    End(Term),
    /// A step to this configuration.
    Contract(Term),
    /// A congruence: whatever step takes `hole` to `filled` takes the configuration to `after`.
    /// The conditions do not depend on what it changes.
    Descend { hole: Term, filled: Term, after: Term },
}

pub struct Relation {
    pub closure: Closure,
    /// The clauses that end the closure, as they are written.
    pub endings: Vec<Rule>,
    /// Every ending and every step, split by constructor where it was not.
    pub rules: Vec<Rule>,
}

/// The most general case in which a rule's pattern fits a term.
pub struct Instance {
    /// Those of the term, and then the rule's.
    pub variables: Variables,
    /// For the variables of the term that it instantiates.
    pub values: Vec<Option<Term>>,
    pub rule: Rule,
}

impl Closure {
    pub fn of(signature: &Signature, entry: &Entry) -> Option<Closure> {
        let judgment = entry.judgment;
        let recurs = |id: &ConstId| callees(&signature[*id].classifier).contains(&judgment);
        let [repeat] = Vec::from_iter(signature.clauses(judgment).filter(recurs))[..] else {
            return None;
        };
        let Clause { variables, head, premises, .. } = Clause::read(&signature[repeat].classifier);
        let [step, rest] = &premises[..] else { return None };
        let (before, after) = (
            configuration(entry, &head),
            configuration(entry, Some(rest).filter(|it| entry.answers(it))?),
        );
        let (stepped, mut results) = (step.variables(), VarSet::default());
        let is_passed_on = entry.outputs().all(|at| {
            let result = arguments(&head)[at].as_variable();
            arguments(&head)[at] == arguments(rest)[at]
                && result.is_some_and(|it| !stepped.contains(&it) && results.insert(it))
        });
        let is_closure = is_passed_on
            && !entry.answers(step)
            && can_unfold(signature, step)
            && !signature[judgment].deterministic
            && variables_of([&before, &after]).is_subset(&stepped);
        is_closure.then(|| Closure {
            entry: entry.clone(),
            repeat,
            variables,
            step: step.clone(),
            before,
            after,
        })
    }

    /// The two configurations of an atom of the one-step relation.
    fn ends_of(&self, step: &Term) -> Option<(Term, Term)> {
        let values = matched(&self.variables, &self.step, step)?;
        Some((self.before.substitute(&values), self.after.substitute(&values)))
    }
}

fn configuration(entry: &Entry, atom: &Term) -> Term {
    Term::constant(entry.judgment, entry.inputs.iter().map(|&at| arguments(atom)[at].clone()))
}

/// Whether a goal holds exactly when one of its judgment's clauses applies.
fn can_unfold(signature: &Signature, goal: &Term) -> bool {
    goal.as_constant().is_some_and(|(id, _)| {
        let judgment = &signature[id];
        judgment.class() == Class::Family
            && !judgment.deterministic
            && signature.clauses(id).next().is_some()
    })
}

/// The values that make a pattern over these variables equal to a term.
pub fn matched(variables: &Variables, pattern: &Term, term: &Term) -> Option<Vec<Option<Term>>> {
    let mut values = vec![None; variables.len()];
    matches(pattern, term, &mut values).then_some(values)
}

impl Rule {
    /// A clause as it stands, with its conclusion for a pattern.
    fn of_clause(signature: &Signature, source: ConstId) -> Rule {
        let Clause { variables, head, premises, .. } = Clause::read(&signature[source].classifier);
        let (name, action) = (signature[source].name.clone(), Action::End(head.clone()));
        Rule { source, name, variables, before: head, conditions: premises, action }
    }

    pub fn hole(&self) -> Option<&Term> {
        if let Action::Descend { hole, .. } = &self.action { Some(hole) } else { None }
    }

    pub fn map(&self, variables: &Variables, convert: impl Fn(&Term) -> Term) -> Rule {
        let action = match &self.action {
            Action::End(conclusion) => Action::End(convert(conclusion)),
            Action::Contract(after) => Action::Contract(convert(after)),
            Action::Descend { hole, filled, after } => Action::Descend {
                hole: convert(hole),
                filled: convert(filled),
                after: convert(after),
            },
        };
        Rule {
            source: self.source,
            name: self.name.clone(),
            variables: variables.clone(),
            before: convert(&self.before),
            conditions: self.conditions.iter().map(convert).collect(),
            action,
        }
    }

    /// Unifies the rule's pattern with a term over `given`. Of two equal variables the term's stays.
    pub fn meet(&self, given: &Variables, term: &Term) -> Result<Option<Instance>, Obstacle> {
        if clash(term, &self.before) {
            return Ok(None);
        }
        checkpoint()?;
        let shift = |term: &Term| {
            term.rename(Occurs::VAR, |head| match head {
                Head::Var(variable) => Head::Var(VarId(variable.0 + given.len() as u32)),
                head => head,
            })
        };
        let (mut variables, mut unifier) = (given.clone(), Unifier::default());
        self.variables.iter().for_each(|(_, it)| _ = variables.add(it.name.clone(), shift(&it.ty)));
        let unknowns = Unknowns::new(&mut unifier, &variables);
        if unifier.unify(&unknowns.of(term), &unknowns.of(&shift(&self.before))).is_err() {
            return Ok(None);
        }
        let ids = Vec::from_iter(variables.iter().map(|(id, _)| id));
        let solutions = Vec::from_iter(
            ids.iter().map(|&id| unifier.resolve(&unknowns.of(&variables.term(id)))),
        );
        let name = |head| solutions.iter().position(|it| it.as_head() == Some(head));
        let mut is_exact = unifier.constraints().next().is_none();
        let value = |(&id, solution): (&VarId, &Term)| {
            let value = solution.rename(Occurs::META, |head| {
                is_exact &= name(head).is_some();
                name(head).map_or(head, |at| Head::Var(ids[at]))
            });
            (value.as_variable() != Some(id)).then_some(value)
        };
        let mut values = Vec::from_iter(ids.iter().zip(&solutions).map(value));
        if !is_exact {
            return Err(Obstacle::Pattern(self.source));
        }
        ids.iter().for_each(|&id| variables[id].ty = variables[id].ty.substitute(&values));
        let rule = self.map(&variables, |term| shift(term).substitute(&values));
        values.truncate(given.len());
        Ok(Some(Instance { variables, values, rule }))
    }
}

impl Relation {
    pub fn read(
        signature: &Signature,
        closure: Closure,
        analysis: &Analysis,
    ) -> Result<Relation, Obstacle> {
        let ending = |id| {
            let rule = Rule::of_clause(signature, id);
            Rule { before: configuration(&closure.entry, &rule.before), ..rule }
        };
        let endings = signature.clauses(closure.entry.judgment).filter(|&id| id != closure.repeat);
        let endings = Vec::from_iter(endings.map(ending));
        let mut steps = Vec::new();
        for id in closure.step.predicate().into_iter().flat_map(|step| signature.clauses(step)) {
            let rule = Rule::of_clause(signature, id);
            let (before, after) = closure.ends_of(&rule.before).ok_or(Obstacle::Pattern(id))?;
            steps.push(Rule { before, action: Action::Contract(after), ..rule });
        }
        let reader = Reader { signature, closure: &closure, analysis, steps: &steps };
        let steps = Vec::from_iter(
            steps.iter().map(|it| reader.congruence(it).unwrap_or_else(|| it.clone())),
        );
        let holes = Vec::from_iter(steps.iter().filter_map(Rule::hole));
        let mut rules = Vec::new();
        for rule in endings.iter().chain(&steps) {
            reader.unfold(rule.clone(), &holes, DEEPEST_UNFOLDING, &mut rules)?;
        }
        Ok(Relation { closure, endings, rules })
    }
}

struct Reader<'a> {
    signature: &'a Signature,
    closure: &'a Closure,
    analysis: &'a Analysis,
    /// Each as a contraction.
    steps: &'a [Rule],
}

impl Reader<'_> {
    /// The step as a congruence, if it is one. Any other use of the relation is a side condition.
    fn congruence(&self, rule: &Rule) -> Option<Rule> {
        let Action::Contract(after) = &rule.action else { return None };
        let mut conditions = rule.conditions.clone();
        let position =
            conditions.iter().position(|it| it.predicate() == self.closure.step.predicate())?;
        let (hole, filled) = self.closure.ends_of(&conditions.remove(position))?;
        let mut changes = Vec::new();
        let pairs = self.steps.iter().filter_map(|step| match &step.action {
            Action::Contract(after) => Some((&step.before, after)),
            _ => None,
        });
        self.compare(&hole, &filled, &Vec::from_iter(pairs), &mut changes)?;
        let (known, mut values) =
            (variables_of([&rule.before, &hole]), vec![None; rule.variables.len()]);
        let (needed, mut results) = (variables_of(&conditions), VarSet::default());
        for (old, new) in changes {
            let is_free = !known.contains(&new) && results.insert(new) && !needed.contains(&new);
            let is_first = values[old.index()].replace(rule.variables.term(new)).is_none();
            (is_free && is_first && !needed.contains(&old)).then_some(())?;
        }
        let is_function =
            |goal: &Term| goal.predicate().is_none_or(|id| self.analysis.ambiguity(id).is_none());
        let is_congruence = hole.substitute(&values) == filled
            && rule.before.substitute(&values) == *after
            && matched(&rule.variables, &rule.before, &hole).is_none()
            && conditions.iter().all(is_function);
        let action = Action::Descend { hole, filled, after: after.clone() };
        is_congruence.then(|| Rule { conditions, action, ..rule.clone() })
    }

    /// Lists the variables in which `hole` and `filled` differ, if together they fit every step.
    /// `steps` are the parts at the same place of each rule's two configurations.
    fn compare(
        &self,
        hole: &Term,
        filled: &Term,
        steps: &[(&Term, &Term)],
        changes: &mut Vec<(VarId, VarId)>,
    ) -> Option<()> {
        if hole == filled {
            return steps.iter().all(|(before, after)| before == after).then_some(());
        }
        if let (Some(old), Some(new)) = (hole.as_variable(), filled.as_variable()) {
            changes.push((old, new));
            return Some(());
        }
        let ((id, these), (other, those)) = (hole.as_constant()?, filled.as_constant()?);
        let is_tuple = match self.signature[id].class() {
            Class::Object(family) => self.signature.clauses(family).count() == 1,
            _ => true,
        };
        (id == other && is_tuple).then_some(())?;
        for (at, (hole, filled)) in these.iter().zip(those).enumerate() {
            // Where a rule does not take the tuple apart, it is compared whole.
            let parts = steps.iter().map(|&(before, after)| {
                match (before.as_constant(), after.as_constant()) {
                    (Some((_, before)), Some((_, after))) => (&before[at], &after[at]),
                    _ => (before, after),
                }
            });
            crate::limits::deeper(|| self.compare(hole, filled, &Vec::from_iter(parts), changes))?;
        }
        Some(())
    }

    /// Splits a rule that could apply to any of the `holes` by the clauses of its first condition.
    fn unfold(
        &self,
        rule: Rule,
        holes: &[&Term],
        depth: usize,
        rules: &mut Vec<Rule>,
    ) -> Result<(), Obstacle> {
        let is_general =
            holes.iter().any(|hole| matched(&rule.variables, &rule.before, hole).is_some());
        let goal = rule.conditions.first().filter(|goal| {
            is_general
                && depth > 0
                && can_unfold(self.signature, goal)
                && goal.predicate() != self.closure.step.predicate()
        });
        let Some((goal, judgment)) = goal.and_then(|goal| Some((goal, goal.predicate()?))) else {
            rules.push(rule);
            return Ok(());
        };
        for id in self.signature.clauses(judgment) {
            let Some(case) = Rule::of_clause(self.signature, id).meet(&rule.variables, goal)?
            else {
                continue;
            };
            let mut split = rule.map(&case.variables, |term| term.substitute(&case.values));
            split.conditions.splice(..1, case.rule.conditions);
            split.name = case.rule.name;
            self.unfold(split, holes, depth - 1, rules)?;
        }
        Ok(())
    }
}
