//! Unique decomposition, and what follows from knowing that some configurations are final.
//!
//! Decomposition is unique if no contraction applies to a final configuration, and if wherever
//! another rule applies beside a congruence, the hole is final. By induction, final configurations
//! then take no step, so while a hole has steps to take they are the only ones.

use super::Obstacle;
use super::relation::{Action, Relation, Rule, matched};
use crate::derive::overlap::{Analysis, Situation};
use crate::lf::{Connective, Term};
use crate::rules::Variables;

/// A relation that decomposes in one way only.
pub struct Decomposition<'a> {
    pub relation: &'a Relation,
    analysis: &'a Analysis,
}

/// What holds of some variables.
#[derive(Clone, Default)]
pub struct Knowledge {
    pub variables: Variables,
    /// Terms whose variables have values. Any other variable of a negation is local to it.
    pub patterns: Vec<Term>,
    pub facts: Vec<Term>,
    /// Configurations that are final.
    pub finals: Vec<Term>,
}

/// A rule whose pattern has been unified with a configuration.
pub struct Case {
    /// Without the rule's conditions.
    pub knowledge: Knowledge,
    pub values: Vec<Option<Term>>,
    pub rule: Rule,
}

impl Knowledge {
    pub fn case(&self, configuration: &Term, rule: &Rule) -> Result<Option<Case>, Obstacle> {
        let Some(instance) = rule.meet(&self.variables, configuration)? else { return Ok(None) };
        let all =
            |terms: &[Term]| Vec::from_iter(terms.iter().map(|it| it.substitute(&instance.values)));
        let mut knowledge = Knowledge {
            patterns: all(&self.patterns),
            facts: all(&self.facts),
            finals: all(&self.finals),
            variables: instance.variables,
        };
        knowledge.patterns.push(instance.rule.before.clone());
        Ok(Some(Case { knowledge, values: instance.values, rule: instance.rule }))
    }
}

impl Case {
    /// What is known if the rule's conditions hold too.
    pub fn applied(&self) -> Knowledge {
        let mut knowledge = self.knowledge.clone();
        knowledge.facts.extend(self.rule.conditions.iter().cloned());
        knowledge
    }
}

impl<'a> Decomposition<'a> {
    pub fn check(
        relation: &'a Relation,
        analysis: &'a Analysis,
    ) -> Result<Decomposition<'a>, Obstacle> {
        let decomposition = Decomposition { relation, analysis };
        for (position, first) in relation.rules.iter().enumerate() {
            for second in &relation.rules[position + 1..] {
                decomposition.compare(first, second)?;
            }
        }
        Ok(decomposition)
    }

    /// Endings come before steps.
    fn compare(&self, first: &Rule, second: &Rule) -> Result<(), Obstacle> {
        if let (Action::End(_), Action::End(_)) | (Action::Contract(_), Action::Contract(_)) =
            (&first.action, &second.action)
        {
            return Ok(());
        }
        let (variables, facts) = (first.variables.clone(), first.conditions.clone());
        let knowledge = Knowledge {
            variables,
            facts,
            patterns: vec![first.before.clone()],
            finals: Vec::new(),
        };
        let Some(case) = knowledge.case(&first.before, second)? else { return Ok(()) };
        let both = case.applied();
        let holes =
            [first.hole().map(|hole| hole.substitute(&case.values)), case.rule.hole().cloned()];
        if holes.iter().flatten().any(|hole| self.is_final(&both, hole))
            || self.is_impossible(&both)
        {
            return Ok(());
        }
        Err(match first.action {
            Action::End(_) => Obstacle::FinalSteps(first.source, second.source),
            _ => Obstacle::Ambiguous(first.source, second.source),
        })
    }

    pub fn is_impossible(&self, knowledge: &Knowledge) -> bool {
        self.refutes(knowledge, None)
    }

    /// Whether the facts rule out that `goal` fails, or with no goal, rule out everything.
    fn refutes(&self, knowledge: &Knowledge, goal: Option<&Term>) -> bool {
        let denial = goal.map(|goal| Term::connective(Connective::Not, [goal.clone()]));
        let mut situation = Situation::new(self.analysis);
        let Knowledge { variables, patterns, facts, .. } = knowledge;
        situation.enter(variables, patterns.iter().chain(goal), facts.iter().chain(&denial));
        situation.is_impossible()
    }

    /// Whether a goal holds for all values of its variables.
    pub fn entails(&self, knowledge: &Knowledge, goal: &Term) -> bool {
        self.by_cases(knowledge, goal, |knowledge, goal| self.refutes(knowledge, Some(goal)))
    }

    pub fn is_final(&self, knowledge: &Knowledge, configuration: &Term) -> bool {
        self.by_cases(knowledge, configuration, |knowledge, configuration| {
            let mut conditions =
                self.relation.endings.iter().filter_map(|it| conditions_at(it, configuration));
            conditions.any(|goals| goals.iter().all(|goal| self.refutes(knowledge, Some(goal))))
        })
    }

    /// Whether a test passes outright, or in each way that one of the final configurations can be so.
    fn by_cases(
        &self,
        knowledge: &Knowledge,
        term: &Term,
        test: impl Fn(&Knowledge, &Term) -> bool,
    ) -> bool {
        let passes = |known: &Term, ending: &Rule| match knowledge.case(known, ending) {
            Ok(case) => {
                case.is_none_or(|case| test(&case.applied(), &term.substitute(&case.values)))
            }
            Err(_) => false,
        };
        let endings =
            || self.relation.rules.iter().filter(|it| matches!(it.action, Action::End(_)));
        test(knowledge, term)
            || knowledge.finals.iter().any(|known| endings().all(|it| passes(known, it)))
    }
}

/// A rule's conditions, if its pattern fits all instances of a configuration and leaves none of
/// their variables open.
pub fn conditions_at(rule: &Rule, configuration: &Term) -> Option<Vec<Term>> {
    let values = matched(&rule.variables, &rule.before, configuration)?;
    let instance = |goal: &Term| {
        goal.variables()
            .iter()
            .all(|it| values[it.index()].is_some())
            .then(|| goal.substitute(&values))
    };
    rule.conditions.iter().map(instance).collect()
}
