//! The rows of a judgment's procedure: its hypotheses, newest first, and then its clauses.

use super::Plan;
use super::code::{Moded, Purpose, Test};
use super::draft::{Draft, split_arguments};
use super::hypotheses::{Carrier, Opened};
use super::values::{Guard, NO_HYPOTHESES, Outcome, Row, Value, ValueId, Values};
use crate::lf::{ConstId, Term};
use crate::rules::Clause;

impl Plan {
    pub(super) fn judgment_rows(&mut self, values: &mut Values, mode: &Moded) -> Vec<Row> {
        let (program, hypotheses) =
            (self.program.clone(), self.hypotheses.clone().unwrap_or_default());
        let mut rows = Vec::new();
        if hypotheses.is_listed(mode.family) {
            let draft = self.judgment(values, mode);
            let list = draft.assumed;
            rows.extend(draft.further(mode, list, |_| list));
        } else if let Some(subject) = hypotheses.subject(mode.family) {
            if !mode.inputs[subject] {
                return vec![Row::doubt(Vec::new())];
            }
            let position = mode.inputs[..subject].iter().filter(|&&is_input| is_input).count();
            let parameter = values.add(Value::Parameter(position));
            for carrier in hypotheses.carriers(mode.family, &mut self.symbols) {
                rows.extend(self.judgment(values, mode).hypothesis(
                    mode,
                    &carrier,
                    parameter,
                    Some(subject),
                ));
            }
        }
        for id in program.signature.clauses(mode.family) {
            rows.extend(self.clause(values, mode, id));
        }
        rows
    }

    /// The rows for the hypotheses of a list, which is the last parameter.
    pub(super) fn assumed_rows(&mut self, values: &mut Values, mode: &Moded) -> Vec<Row> {
        let hypotheses = self.hypotheses.clone().unwrap_or_default();
        let list = values.add(Value::Parameter(mode.given() + 1));
        let mut rows = Vec::new();
        for carrier in hypotheses.carriers(mode.family, &mut self.symbols) {
            rows.extend(self.judgment(values, mode).hypothesis(mode, &carrier, list, None));
        }
        rows.extend(
            self.judgment(values, mode)
                .further(mode, list, |values| values.add(Value::Field(list, 0))),
        );
        rows
    }

    /// The one row of a goal that was asked directly. It returns the values of the goal's variables.
    pub(super) fn query_rows(&mut self, values: &mut Values) -> Vec<Row> {
        let Some((goal, variables)) = self.query.clone() else { return Vec::new() };
        let sought: Vec<Term> =
            variables.iter().map(|(variable, _)| variables.term(variable)).collect();
        let mut draft = Draft::new(self, values);
        draft.variables = variables;
        draft.condition(&goal);
        draft.finish(|draft| draft.build_all(&sought).map(Outcome::Return)).into_iter().collect()
    }

    fn judgment<'a>(&'a mut self, values: &'a mut Values, mode: &Moded) -> Draft<'a> {
        let has_list = self.has_list();
        let mut draft = Draft::new(self, values);
        draft.commits = mode.commits;
        if has_list {
            draft.assumed = draft.values.add(Value::Parameter(mode.given()));
        }
        draft
    }

    fn clause(&mut self, values: &mut Values, mode: &Moded, id: ConstId) -> Option<Row> {
        let clause = Clause::read(&self.program.signature[id].classifier);
        let mut draft = self.judgment(values, mode);
        (draft.variables, draft.source) = (clause.variables, Some(id));
        draft.resolve(mode, &clause.head, &clause.premises)
    }
}

impl Draft<'_> {
    fn resolve<'t>(
        mut self,
        mode: &Moded,
        head: &Term,
        premises: impl IntoIterator<Item = &'t Term>,
    ) -> Option<Row> {
        let (given, sought) = split_arguments(head.as_app()?.1, &mode.inputs);
        for (position, pattern) in given.into_iter().enumerate() {
            let parameter = self.values.add(Value::Parameter(position));
            self.matches(pattern, parameter);
        }
        premises.into_iter().for_each(|premise| self.condition(premise));
        self.finish(|draft| draft.build_all(sought).map(Outcome::Return))
    }

    /// The row of a hypothesis that `object` may carry. It is the argument at `subject`, if any.
    fn hypothesis(
        mut self,
        mode: &Moded,
        carrier: &Carrier<'_>,
        object: ValueId,
        subject: Option<usize>,
    ) -> Option<Row> {
        self.require(Guard::Is(object, carrier.tag));
        self.variables = carrier.captured.clone();
        for (variable, _) in carrier.captured.iter() {
            let field = Value::Field(object, carrier.first_field + variable.index());
            self.bound.insert(variable, self.values.add(field));
        }
        let clause = Opened::new(carrier.template, &mut self.variables);
        let own = subject.and_then(|subject| clause.body.as_app()?.1[subject].as_variable());
        self.bound.extend(own.map(|own| (own, object)));
        self.resolve(mode, &clause.body, clause.assumed.iter().rev())
    }

    /// The row that tries the hypotheses of `rest`, unless `list` is empty.
    fn further(
        mut self,
        mode: &Moded,
        list: ValueId,
        rest: impl FnOnce(&mut Values) -> ValueId,
    ) -> Option<Row> {
        let empty = self.values.add(NO_HYPOTHESES);
        self.test(Test::Identical, vec![list, empty], false);
        let mut arguments: Vec<ValueId> =
            (0..=mode.given()).map(|at| self.values.add(Value::Parameter(at))).collect();
        arguments.push(rest(self.values));
        let callee = self.plan.procedure(Purpose::Assumed(mode.clone()));
        let call = self.test(Test::Call(callee), arguments, true);
        let results =
            (0..self.plan[callee].results).map(|at| self.values.add(Value::Result(call, at)));
        let outcome = Outcome::Return(results.collect());
        self.finish(|_| Some(outcome))
    }
}
