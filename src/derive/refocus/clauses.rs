//! Writes the big-step clauses of a relation that decomposes in one way.
//!
//! A clause evaluates the holes of a term in the order that the congruences impose, and then
//! contracts it or finds it final. Where no such order shows, it takes one hole that is not final
//! to its end, and looks at the term again.

use super::Obstacle;
use super::decomposition::{Case, Decomposition, Knowledge, conditions_at};
use super::relation::{Action, Closure, Rule};
use crate::derive::symbolic::{arguments, clause, variables_of};
use crate::lf::{Connective, ConstId, Declaration, Mode, Signature, Sort, Term, VarId, VarSet};
use crate::limits::deeper;
use crate::rules::Variables;

/// A clause as far as it has been written.
#[derive(Clone)]
struct Path {
    knowledge: Knowledge,
    start: Term,
    premises: Vec<Term>,
    /// The configuration that the premises lead to.
    current: Term,
    /// The variables that were known before the last call. A pattern for one would make the clause
    /// fail before that call, which may diverge, so they are matched by equations after it.
    earlier: VarSet,
    /// The congruences that have had their turn.
    taken: Vec<ConstId>,
}

struct Writer<'a> {
    signature: &'a mut Signature,
    decomposition: &'a Decomposition<'a>,
    closure: &'a Closure,
    /// The arguments of the closure's judgment.
    binders: Variables,
    /// The parts of a configuration that a step may change.
    varying: Vec<usize>,
    /// The judgment that takes a configuration to its final one, with the positions of its inputs
    /// and of its outputs, which are the varying parts.
    evaluator: (ConstId, Vec<usize>, Vec<usize>),
    /// The judgment that holds of final configurations, once a clause has needed it.
    finality: Option<ConstId>,
}

/// Declares a judgment to stand for the closure's. If its results are not the final configuration
/// itself, it calls a second one whose results are.
pub fn declare(
    signature: &mut Signature,
    decomposition: &Decomposition<'_>,
) -> Result<(ConstId, Option<ConstId>), Obstacle> {
    let (relation, closure) = (decomposition.relation, &decomposition.relation.closure);
    let (entry, original) = (&closure.entry, signature[closure.entry.judgment].clone());
    let (before, after) = (arguments(&closure.before), arguments(&closure.after));
    let varying = Vec::from_iter((0..before.len()).filter(|&at| before[at] != after[at]));
    let binders = Variables::of_binders(&original.classifier);
    let is_index = |&at: &usize| {
        binders.iter().any(|(_, it)| it.ty.variables().contains(&VarId(entry.inputs[at] as u32)))
    };
    if varying.iter().any(is_index) {
        return Err(Obstacle::Pattern(closure.repeat));
    }
    let outputs = Vec::from_iter(entry.outputs());
    let is_direct = relation.endings.iter().all(|ending| {
        let Action::End(conclusion) = &ending.action else { return false };
        let results = outputs.iter().map(|&at| &arguments(conclusion)[at]);
        results.eq(varying.iter().map(|&at| &arguments(&ending.before)[at]))
    }) && outputs.len() == varying.len();
    let judgment = signature.declare(original);
    let evaluator = (judgment, entry.inputs.clone(), outputs);
    let mut writer =
        Writer { signature, decomposition, closure, binders, varying, evaluator, finality: None };
    let patterns = vec![closure.before.clone()];
    let start = Path {
        knowledge: Knowledge {
            variables: closure.variables.clone(),
            patterns,
            ..Knowledge::default()
        },
        start: closure.before.clone(),
        premises: Vec::new(),
        current: closure.before.clone(),
        earlier: VarSet::default(),
        taken: Vec::new(),
    };
    if !is_direct {
        let count = entry.inputs.len();
        let inner = writer.judgment("reduce", &writer.varying.clone());
        writer.evaluator =
            (inner, (0..count).collect(), (count..count + writer.varying.len()).collect());
        writer.project(judgment, &start)?;
    }
    writer.expand(&start)?;
    Ok((judgment, (!is_direct).then_some(writer.evaluator.0)))
}

impl Writer<'_> {
    /// Declares a judgment from a configuration to some of its parts.
    fn judgment(&mut self, name: &str, results: &[usize]) -> ConstId {
        let (entry, mut binders) = (&self.closure.entry, self.binders.clone());
        let mut taken = Vec::from_iter(entry.inputs.iter().map(|&at| VarId(at as u32)));
        for &at in results {
            let part = binders[taken[at]].clone();
            taken.push(binders.add(part.name, part.ty));
        }
        let original = &self.signature[entry.judgment];
        let mode = |at| if at < entry.inputs.len() { Mode::Input } else { Mode::Output };
        let kind = binders.quantify(&taken, &Term::sort(Sort::Type));
        let declaration = Declaration {
            implicit: entry.inputs.iter().filter(|&&at| at < original.implicit).count(),
            modes: Some((0..taken.len()).map(mode).collect()),
            span: original.span.clone(),
            ..Declaration::new(self.signature.unused_name(name), kind)
        };
        self.signature.declare(declaration)
    }

    /// The atom that says that one configuration ends in another.
    fn evaluation(&self, from: &Term, to: &Term) -> Term {
        let (judgment, inputs, outputs) = &self.evaluator;
        let results = outputs.iter().zip(self.varying.iter().map(|&at| &arguments(to)[at]));
        let mut spine = Vec::from_iter(inputs.iter().zip(arguments(from)).chain(results));
        spine.sort_by_key(|&(position, _)| position);
        Term::constant(*judgment, spine.into_iter().map(|(_, argument)| argument.clone()))
    }

    /// The current configuration, with a new variable for each part that may change.
    fn unknown_end(&self, path: &mut Path) -> Term {
        let (entry, mut parts) = (&self.closure.entry, arguments(&path.current).to_vec());
        let mut values = vec![None; self.binders.len()];
        entry.inputs.iter().zip(&parts).for_each(|(&at, part)| values[at] = Some(part.clone()));
        for &at in &self.varying {
            let ty = self.binders[VarId(entry.inputs[at] as u32)].ty.substitute(&values);
            let variable = path.knowledge.variables.add("V".into(), ty);
            parts[at] = path.knowledge.variables.term(variable);
        }
        Term::constant(entry.judgment, parts)
    }

    /// Adds the premise that `hole` ends in `filled`, which leaves the configuration `after`.
    fn call(&self, path: &mut Path, hole: &Term, filled: &Term, after: &Term) {
        path.earlier = variables_of(path.premises.iter().chain([&path.start, hole]));
        path.premises.push(self.evaluation(hole, filled));
        path.knowledge.patterns.push(filled.clone());
        path.knowledge.finals.push(filled.clone());
        path.current = after.clone();
    }

    /// The path, if a rule's pattern fits and its conditions hold.
    fn enter(&self, path: &Path, case: &Case) -> Result<Path, Obstacle> {
        let (variables, mut values) = (&case.knowledge.variables, case.values.clone());
        let mut equations = Vec::new();
        for &variable in &path.earlier {
            let Some(pattern) = values[variable.index()].take() else { continue };
            if path.knowledge.variables.iter().any(|(_, it)| it.ty.variables().contains(&variable))
            {
                return Err(Obstacle::Pattern(case.rule.source));
            }
            let sides = [variables[variable].ty.clone(), variables.term(variable), pattern];
            equations.push(Term::connective(Connective::Equal, sides));
        }
        let open = case
            .rule
            .conditions
            .iter()
            .filter(|it| !self.decomposition.entails(&case.knowledge, it));
        let premises = path.premises.iter().map(|premise| premise.substitute(&values));
        Ok(Path {
            knowledge: case.applied(),
            start: path.start.substitute(&values),
            premises: premises.chain(equations).chain(open.cloned()).collect(),
            current: case.rule.before.clone(),
            earlier: path.earlier.clone(),
            taken: path.taken.clone(),
        })
    }

    /// Writes the clauses that go on from a path.
    fn expand(&mut self, path: &Path) -> Result<(), Obstacle> {
        let (decomposition, mut cases) = (self.decomposition, Vec::new());
        for rule in &decomposition.relation.rules {
            let Some(case) = path.knowledge.case(&path.current, rule)? else { continue };
            let applied = case.applied();
            let is_idle =
                case.rule.hole().is_some_and(|hole| decomposition.is_final(&applied, hole));
            if !is_idle && !decomposition.is_impossible(&applied) {
                cases.push((rule, case));
            }
        }
        while !cases.is_empty() {
            let mut groups =
                (0..cases.len()).map(|at| Ok(self.followers(path, &cases, at)?.map(|it| (at, it))));
            let group: Result<_, Obstacle> = groups.find_map(Result::transpose).transpose();
            let Some((leader, group)) = group? else { break };
            let (mut next, rule) = (self.enter(path, &cases[leader].1)?, &cases[leader].1.rule);
            if let Action::Descend { hole, filled, after } = &rule.action {
                self.call(&mut next, hole, filled, after);
            }
            next.taken.push(rule.source);
            deeper(|| self.expand(&next))?;
            let mut is_member = group.into_iter();
            cases.retain(|_| is_member.next() != Some(true));
        }
        for (_, case) in cases {
            let path = self.enter(path, &case)?;
            self.finish(path, &case.rule);
        }
        Ok(())
    }

    /// Which cases can apply beside a congruence, if each of them applies only where it does. They
    /// all need its hole to be final, so the hole can be evaluated for them without a test.
    fn followers(
        &self,
        path: &Path,
        cases: &[(&Rule, Case)],
        leader: usize,
    ) -> Result<Option<Vec<bool>>, Obstacle> {
        let (congruence, first) = &cases[leader];
        if congruence.hole().is_none() || path.taken.contains(&congruence.source) {
            return Ok(None);
        }
        let (known, mut group, mut has_leaf) = (first.applied(), Vec::new(), false);
        for (rule, case) in cases {
            let both = known.case(&first.rule.before, rule)?;
            let is_member =
                both.is_some_and(|both| !self.decomposition.is_impossible(&both.applied()));
            let is_implied = |goals: Vec<Term>| {
                goals.iter().all(|it| self.decomposition.entails(&case.applied(), it))
            };
            if is_member && !conditions_at(congruence, &case.rule.before).is_some_and(is_implied) {
                return Ok(None);
            }
            has_leaf |= is_member && rule.hole().is_none();
            group.push(is_member);
        }
        Ok((has_leaf && group[leader]).then_some(group))
    }

    /// Ends a clause with the action of a rule that it has entered.
    fn finish(&mut self, mut path: Path, rule: &Rule) {
        match &rule.action {
            Action::End(_) => {}
            Action::Contract(after) => path.current = after.clone(),
            Action::Descend { hole, filled, after } => {
                path.premises.push(Term::connective(Connective::Not, [self.finality(hole)]));
                self.call(&mut path, hole, filled, after);
            }
        }
        let mut end = path.current.clone();
        if !matches!(rule.action, Action::End(_))
            && !self.decomposition.is_final(&path.knowledge, &end)
        {
            end = self.unknown_end(&mut path);
            path.premises.push(self.evaluation(&path.current, &end));
        }
        let head = self.evaluation(&path.start, &end);
        self.add(rule, &path.knowledge.variables, head, &path.premises);
    }

    /// The goal that a configuration is final.
    fn finality(&mut self, configuration: &Term) -> Term {
        let endings = &self.decomposition.relation.endings;
        if let [ending] = &endings[..]
            && let Some([goal]) = conditions_at(ending, configuration).as_deref()
        {
            return goal.clone();
        }
        let judgment = self.finality.unwrap_or_else(|| {
            let judgment = self.judgment("final", &[]);
            for ending in endings {
                let head = Term::constant(judgment, arguments(&ending.before).to_vec());
                self.add(ending, &ending.variables, head, &ending.conditions);
            }
            judgment
        });
        self.finality = Some(judgment);
        Term::constant(judgment, arguments(configuration).to_vec())
    }

    /// Gives `judgment` the closure's endings, each after a call that finds the final configuration.
    fn project(&mut self, judgment: ConstId, start: &Path) -> Result<(), Obstacle> {
        let mut path = start.clone();
        let end = self.unknown_end(&mut path);
        self.call(&mut path, &start.current, &end, &end);
        for ending in &self.decomposition.relation.endings {
            let Some(case) = path.knowledge.case(&end, ending)? else { continue };
            let Action::End(conclusion) = &case.rule.action else { continue };
            let (path, mut spine) = (self.enter(&path, &case)?, arguments(conclusion).to_vec());
            let inputs = self.closure.entry.inputs.iter().zip(arguments(&path.start));
            inputs.for_each(|(&at, input)| spine[at] = input.clone());
            self.add(
                ending,
                &path.knowledge.variables,
                Term::constant(judgment, spine),
                &path.premises,
            );
        }
        Ok(())
    }

    /// Declares a clause under the name and at the place of the rule that it ends with.
    fn add(&mut self, rule: &Rule, variables: &Variables, head: Term, premises: &[Term]) {
        let declaration = variables.close(rule.name.clone(), &clause(head, premises));
        let span = self.signature[rule.source].span.clone();
        self.signature.declare(Declaration { span, ..declaration });
    }
}
