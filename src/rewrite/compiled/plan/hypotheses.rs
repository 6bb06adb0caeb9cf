//! Premises `{x:A} G` and `A -> G`.
//!
//! A parameter is an object that equals only itself. A hypothesis about a parameter, such as
//! `of x A`, lives in that object's fields, and is one more row of its judgment. So it is found with
//! no search, and rules out the other clauses as a constructor would. Any other hypothesis goes in
//! a list, newest first, which judgments then pass along.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::Test;
use super::draft::Draft;
use super::values::{Value, ValueId};
use crate::lf::{ConstId, Head, Occurs, Shape, Signature, Term, VarId, Variables};
use crate::rewrite::compiled::word::{Internal, Symbols, Tag, Word};
use crate::rules::{Clause, arrows as arrows_of};

/// `{x…} A… -> body`, with a variable for each `x`.
pub struct Opened {
    pub variables: Vec<VarId>,
    /// Outermost first.
    pub assumed: Vec<Term>,
    pub body: Term,
}

impl Opened {
    pub fn new(term: &Term, variables: &mut Variables) -> Opened {
        let mut opened = Opened { variables: Vec::new(), assumed: Vec::new(), body: term.clone() };
        while let Shape::Pi { name, domain, body } = opened.body.clone().shape() {
            if body.mentions_bound(0) {
                let variable;
                (variable, opened.body) = variables.open(name, domain, body);
                opened.variables.push(variable);
            } else {
                opened.assumed.push(domain.clone());
                opened.body = body.instantiate(std::slice::from_ref(domain));
            }
        }
        opened
    }
}

/// The hypotheses that proofs of some goals may come to make.
#[derive(Default)]
pub struct Hypotheses {
    /// Each over variables of its own, one for each that it captures.
    templates: IndexMap<Term, Variables>,
    /// For a judgment with hypotheses, the argument that is a new parameter in all, if one is.
    subjects: FxHashMap<ConstId, Option<usize>>,
    /// The templates that each kind of parameter carries, oldest first.
    kinds: IndexSet<Vec<usize>>,
}

/// Where a hypothesis is kept: in an object with this tag, from this field on.
pub struct Carrier<'a> {
    pub template: &'a Term,
    pub captured: &'a Variables,
    pub tag: Tag,
    pub first_field: usize,
}

fn family(hypothesis: &Term) -> Option<ConstId> {
    hypothesis.target().predicate()
}

fn argument(hypothesis: &Term, position: usize) -> Option<VarId> {
    hypothesis.target().as_app()?.1.get(position)?.as_variable()
}

fn template(hypothesis: &Term) -> Term {
    let captured = hypothesis.variables();
    hypothesis.rename(Occurs::VAR, |head| match head {
        Head::Var(it) => Head::Var(captured.get_index_of(&it).map_or(it, |at| VarId(at as u32))),
        head => head,
    })
}

impl Hypotheses {
    pub fn new(signature: &Signature, mut goals: Vec<(Term, Variables)>) -> Hypotheses {
        let (mut all, mut premises, mut seen) =
            (Hypotheses::default(), Vec::new(), FxHashSet::default());
        while let Some((goal, mut variables)) = goals.pop() {
            let opened = Opened::new(&goal, &mut variables);
            for hypothesis in &opened.assumed {
                let mut captured = Variables::default();
                for variable in hypothesis.variables() {
                    captured.add(variables[variable].name.clone(), variables[variable].ty.clone());
                }
                all.templates.entry(template(hypothesis)).or_insert(captured);
                let mut inner = variables.clone();
                let conditions = Opened::new(hypothesis, &mut inner).assumed;
                goals.extend(conditions.into_iter().map(|goal| (goal, inner.clone())));
            }
            match opened.body.as_app() {
                Some((Head::Const(family), _)) if seen.insert(family) => {
                    let classifiers = signature.clauses(family).map(|id| &signature[id].classifier);
                    for clause in classifiers.filter(|it| it.as_app().is_none()).map(Clause::read) {
                        let Clause { premises, variables, .. } = clause;
                        goals.extend(premises.into_iter().map(|goal| (goal, variables.clone())));
                    }
                }
                Some((Head::Connective(_), parts)) => {
                    goals.extend(parts.iter().map(|part| (part.clone(), variables.clone())));
                }
                _ => {}
            }
            all.note_subjects(&opened);
            premises.extend((!opened.variables.is_empty()).then_some(opened));
        }
        for opened in &premises {
            let kinds: Vec<_> = opened.variables.iter().map(|&it| all.kind(opened, it)).collect();
            all.kinds.extend(kinds);
        }
        all
    }

    fn note_subjects(&mut self, opened: &Opened) {
        let subject = |hypothesis: &Term| {
            let arity = hypothesis.target().as_app()?.1.len();
            (0..arity).find_map(|at| {
                Some((at, argument(hypothesis, at).filter(|it| opened.variables.contains(it))?))
            })
        };
        let carriers: Vec<VarId> =
            opened.assumed.iter().filter_map(subject).map(|it| it.1).collect();
        for hypothesis in &opened.assumed {
            // An object can point only to those that were made before it.
            let position = subject(hypothesis).filter(|(_, own)| {
                hypothesis.variables().iter().all(|it| it.0 <= own.0 || !carriers.contains(it))
            });
            let position = position.map(|(position, _)| position);
            if let Some(known) =
                family(hypothesis).map(|it| self.subjects.entry(it).or_insert(position))
            {
                *known = known.filter(|_| *known == position);
            }
        }
    }

    /// The argument whose value carries the judgment's hypotheses, if they are kept so.
    pub fn subject(&self, family: ConstId) -> Option<usize> {
        *self.subjects.get(&family)?
    }

    pub fn is_listed(&self, family: ConstId) -> bool {
        self.subjects.get(&family) == Some(&None)
    }

    pub fn has_list(&self) -> bool {
        self.subjects.values().any(Option::is_none)
    }

    fn carrier(&self, hypothesis: &Term) -> Option<VarId> {
        argument(hypothesis, self.subject(family(hypothesis)?)?)
    }

    fn kind(&self, opened: &Opened, parameter: VarId) -> Vec<usize> {
        let carried = opened.assumed.iter().filter(|it| self.carrier(it) == Some(parameter));
        carried.filter_map(|it| self.templates.get_index_of(&template(it))).collect()
    }

    fn parameter_tag(&self, kind: usize, symbols: &mut Symbols) -> Tag {
        let fields: usize = self.kinds[kind].iter().map(|&it| self.templates[it].len()).sum();
        symbols.internal(Internal::Parameter(kind), 1 + fields)
    }

    fn link_tag(&self, template: usize, symbols: &mut Symbols) -> Tag {
        symbols.internal(Internal::Hypothesis(template), 1 + self.templates[template].len())
    }

    /// All the places of a judgment's hypotheses. Within one object the newest comes first.
    pub fn carriers(&self, of: ConstId, symbols: &mut Symbols) -> Vec<Carrier<'_>> {
        let carrier = |index: usize, tag: Tag, first_field: usize| {
            let (template, captured) = self.templates.get_index(index)?;
            (family(template) == Some(of)).then_some(Carrier {
                template,
                captured,
                tag,
                first_field,
            })
        };
        if self.is_listed(of) {
            let all = 0..self.templates.len();
            return all.filter_map(|it| carrier(it, self.link_tag(it, symbols), 1)).collect();
        }
        let mut carriers = Vec::new();
        for (kind, templates) in self.kinds.iter().enumerate() {
            let (tag, mut field) = (self.parameter_tag(kind, symbols), 1);
            for &index in templates {
                carriers.extend(carrier(index, tag, field));
                field += self.templates[index].len();
            }
        }
        carriers.reverse();
        carriers
    }
}

impl Draft<'_> {
    /// Requires that a goal `{x…} A… -> G` holds.
    pub(super) fn hypothetical(&mut self, goal: &Term) -> Option<()> {
        let hypotheses = self.plan.hypotheses.clone()?;
        let opened = Opened::new(goal, &mut self.variables);
        let mut kinds: Vec<_> =
            opened.variables.iter().map(|&it| (hypotheses.kind(&opened, it), it)).collect();
        kinds.sort_by_key(|(kind, _)| !kind.is_empty());
        for (kind, parameter) in kinds {
            // A parameter for a function is no single word.
            self.variables[parameter].ty.as_app()?;
            let tag = hypotheses
                .parameter_tag(hypotheses.kinds.get_index_of(&kind)?, &mut self.plan.symbols);
            // It tells the parameters of one row apart, and stands in for this one in its own fields.
            let ordinal = self.values.add(Value::Word(Word::count(2 * parameter.index())));
            self.bound.insert(parameter, ordinal);
            let mut fields = vec![ordinal];
            for hypothesis in
                opened.assumed.iter().filter(|it| hypotheses.carrier(it) == Some(parameter))
            {
                fields.extend(self.captured(hypothesis)?);
            }
            self.bound.insert(parameter, self.values.add(Value::Node(tag, fields)));
            self.parameters.push(parameter);
        }
        let outer = self.assumed;
        for hypothesis in opened.assumed.iter().filter(|it| hypotheses.carrier(it).is_none()) {
            let index = hypotheses.templates.get_index_of(&template(hypothesis))?;
            let fields = [vec![self.assumed], self.captured(hypothesis)?].concat();
            let tag = hypotheses.link_tag(index, &mut self.plan.symbols);
            self.assumed = self.values.add(Value::Node(tag, fields));
        }
        let sought: Vec<VarId> =
            opened.body.variables().into_iter().filter(|it| !self.bound.contains_key(it)).collect();
        self.condition(&opened.body);
        self.assumed = outer;
        // What the proof found must make sense where the parameters are out of scope.
        for (variable, &parameter) in
            sought.iter().flat_map(|it| opened.variables.iter().map(move |to| (it, to)))
        {
            if let Some(&value) = self.bound.get(variable).filter(|_| !self.is_doubtful)
                && self.may_mention(*variable, parameter)
                && !self.is_abstracted(value, self.bound[&parameter])
            {
                self.test(Test::Occurs, vec![self.bound[&parameter], value], false);
            }
        }
        Some(())
    }

    /// Whether a value was made by binding a parameter, which it therefore does not hold.
    fn is_abstracted(&self, mut value: ValueId, parameter: ValueId) -> bool {
        while let Value::Result(test, _) = self.values[value]
            && let Value::Test(Test::Abstract(_), operands) = &self.values[test]
        {
            if operands[0] == parameter {
                return true;
            }
            value = operands[1];
        }
        false
    }

    fn captured(&self, hypothesis: &Term) -> Option<Vec<ValueId>> {
        hypothesis.variables().iter().map(|variable| self.bound.get(variable).copied()).collect()
    }

    fn may_mention(&self, variable: VarId, parameter: VarId) -> bool {
        let [outer, inner] = [variable, parameter].map(|it| family(&self.variables[it].ty));
        let (Some(outer), Some(inner)) = (outer, inner) else { return true };
        // A variable for a function brings in terms of its arguments' types.
        let mut arrows = Vec::new();
        for rule in &self.plan.layout.rules {
            arrows.extend(rule.fresh.iter().flat_map(|&it| arrows_of(&rule.variables[it].ty)));
        }
        arrows.extend(arrows_of(&self.variables[variable].ty));
        self.plan.program.signature.families_within(outer, &arrows).contains(&inner)
    }

    /// Matches `F x…`, where `F` has no value yet and the `x` are distinct parameters.
    pub(super) fn abstracts(&mut self, pattern: &Term, mut value: ValueId) -> Option<()> {
        let (Head::Var(function), spine) = pattern.as_app()? else { return None };
        let parameter = |it: &Term| it.as_variable().filter(|it| self.parameters.contains(it));
        let parameters: IndexSet<VarId> = spine.iter().map(parameter).collect::<Option<_>>()?;
        if self.bound.contains_key(&function) || parameters.len() < spine.len() {
            return None;
        }
        for parameter in parameters.iter().rev() {
            let name = self.plan.binders.insert_full(self.variables[*parameter].name.clone()).0;
            let test = self.test(Test::Abstract(name), vec![self.bound[parameter], value], true);
            value = self.values.add(Value::Result(test, 0));
        }
        self.bound.insert(function, value);
        Some(())
    }
}
