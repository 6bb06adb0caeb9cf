//! One pass over a machine's rules and side conditions, which spreads what is known of [`Forms`].
//!
//! A static variable asks its slot for each form in which it is used. Any other variable has one
//! value at run time, so all the places where it stands have the same form.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use petgraph::graphmap::DiGraphMap;

use super::binding_times::{BindingTimes, Item, PointId};
use super::forms::{Form, Forms, Position};
use super::telescope;
use super::transition::{Atom, Transition, inseparable};
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, ConstId, Head, Shape, Term, VarId};
use crate::limits::deeper_or;
use crate::rules::{Clause, Variables};

/// Who builds or matches the term that is being followed.
#[derive(Clone, Copy)]
enum Builder {
    /// The compiler, as it unfolds this point.
    Compiler(PointId),
    Instruction,
    /// A clause of this judgment.
    SideCondition(ConstId),
}

/// Where a variable stands, and the forms that it must have there.
#[derive(Default)]
struct Uses {
    positions: Vec<Position>,
    forms: BTreeSet<Form>,
}

pub struct Flow<'a> {
    times: &'a BindingTimes,
    forms: &'a mut Forms,
    rule: ConstId,
    builder: Builder,
    uses: IndexMap<VarId, Uses>,
    judgments: IndexSet<ConstId>,
    unfoldings: DiGraphMap<PointId, ()>,
    fault: Option<Diagnostic>,
}

impl Flow<'_> {
    /// Returns which points the compiler unfolds into which, and the first fault.
    pub fn follow(
        times: &BindingTimes,
        forms: &mut Forms,
    ) -> (DiGraphMap<PointId, ()>, Option<Diagnostic>) {
        let mut flow = Flow {
            times,
            forms,
            rule: ConstId(0),
            builder: Builder::Instruction,
            uses: IndexMap::new(),
            judgments: IndexSet::new(),
            unfoldings: DiGraphMap::new(),
            fault: None,
        };
        for point in flow.forms.points(times) {
            times.transitions(point).for_each(|transition| flow.transition(point, transition));
        }
        let mut followed = 0;
        while let Some(&judgment) = flow.judgments.get_index(followed) {
            times
                .machine
                .signature
                .clauses(judgment)
                .for_each(|clause| flow.clause(judgment, clause));
            followed += 1;
        }
        (flow.unfoldings, flow.fault)
    }

    fn transition(&mut self, point: PointId, transition: &Transition) {
        (self.rule, self.builder) = (transition.rule, Builder::Instruction);
        let statics = self.times.statics(transition);
        for (slot, pattern) in self.times.stands_at(transition).1.iter().enumerate() {
            if pattern.as_variable().is_none_or(|variable| statics[&variable] != slot) {
                self.forms.add(Position::Slot(point, slot), Form::Data);
                self.term(pattern, Position::Plain);
            }
        }
        let foci = [&transition.focus, &transition.next].into_iter();
        for atom in foci.chain(&transition.popped).chain(&transition.pushed) {
            self.dynamic_part(atom);
        }
        transition.premises.iter().chain(&transition.facts).for_each(|goal| self.goal(goal));
        let (at_run_time, laid_out) = self.forms.sequel(self.times, point, transition);
        at_run_time.iter().for_each(|item| self.item(item));
        self.builder = Builder::Compiler(point);
        laid_out.iter().for_each(|item| self.item(item));

        for (variable, &slot) in &statics {
            self.check_type(&transition.variables, *variable);
            for form in self.uses.shift_remove(variable).unwrap_or_default().forms {
                self.forms.add(Position::Slot(point, slot), form);
            }
        }
        let is_code = |uses: &Uses| uses.forms.iter().any(|&form| form != Form::Data);
        if transition.fresh.iter().filter_map(|name| self.uses.get(name)).any(is_code) {
            self.fail("it makes a fresh name that may be run as a program");
        }
        self.unify_uses(&transition.variables);
    }

    fn clause(&mut self, judgment: ConstId, id: ConstId) {
        (self.rule, self.builder) = (id, Builder::SideCondition(judgment));
        let clause = Clause::read(&self.times.machine.signature[id].classifier);
        clause.premises.iter().chain([&clause.head]).for_each(|goal| self.goal(goal));
        self.unify_uses(&clause.variables);
    }

    fn unify_uses(&mut self, variables: &Variables) {
        for (variable, uses) in std::mem::take(&mut self.uses) {
            self.check_type(variables, variable);
            for (&position, &form) in
                uses.positions.iter().flat_map(|at| uses.forms.iter().map(move |form| (at, form)))
            {
                self.forms.add(position, form);
            }
            if uses.forms.len() > 1 {
                let name = &variables[variable].name;
                self.fail(&format!(
                    "`{name}` is known only at run time, and is needed both as {}",
                    uses.forms
                        .iter()
                        .map(|&form| self.describe(form))
                        .collect::<Vec<_>>()
                        .join(" and as ")
                ));
            }
        }
    }

    fn describe(&self, form: Form) -> String {
        match form {
            Form::Data => "source syntax".to_owned(),
            Form::Code(starter) => {
                format!("code for `{}`", self.times.machine.signature[starter].name)
            }
        }
    }

    fn check_type(&mut self, variables: &Variables, variable: VarId) {
        let (name, ty) = (&variables[variable].name, &variables[variable].ty);
        let is_holder = telescope::family(ty).is_some_and(|it| self.forms.holders.contains(&it));
        if is_holder && matches!(ty.shape(), Shape::Pi { .. }) {
            self.fail(&format!("`{name}` binds a variable in a term that holds code"));
        }
    }

    fn dynamic_part(&mut self, atom: &Atom) {
        for at in self.times.dynamic_positions(atom.head) {
            self.term(&atom.arguments[at], Position::Argument(atom.head, at));
        }
    }

    fn item(&mut self, item: &Item) {
        match item {
            Item::Run(starter, program) => self.term_as(program, Form::Code(*starter)),
            Item::Point(point, slots) => self.point(*point, slots),
        }
    }

    fn point(&mut self, point: PointId, slots: &[Term]) {
        match self.builder {
            Builder::Compiler(from) => _ = self.unfoldings.add_edge(from, point, ()),
            Builder::Instruction => self.forms.pin(self.times, point),
            // Environments compare terms by such clauses. They get copies that work on code.
            Builder::SideCondition(judgment)
                if self.rule.index() >= self.times.machine.first_derived =>
            {
                self.forms.readers.insert(judgment);
                self.forms.pin(self.times, point);
            }
            Builder::SideCondition(_) => {
                let constructor = &self.times.machine.signature[self.times.site(point).constant()];
                self.fail(&format!(
                    "as a side condition it builds or takes apart the syntax `{}` while the \
                     program runs, when only code is left",
                    constructor.name
                ));
            }
        }
        let point = match self.builder {
            Builder::Compiler(_) => point,
            _ => self.forms.built(self.times, point),
        };
        for (slot, term) in slots.iter().enumerate() {
            self.term(term, Position::Slot(point, slot));
        }
    }

    fn goal(&mut self, goal: &Term) {
        let signature = &self.times.machine.signature;
        match goal.as_app() {
            Some((Head::Connective(Connective::Equal | Connective::Differ), [ty, sides @ ..])) => {
                let position = telescope::family(ty).map_or(Position::Plain, Position::Compared);
                sides.iter().for_each(|side| self.term(side, position));
            }
            Some((Head::Connective(Connective::Left), _)) => {
                self.fail("a premise asks for a trace")
            }
            Some((Head::Const(id), _)) => {
                if signature[id].class() == Class::Family {
                    self.judgments.insert(id);
                }
                if let Builder::SideCondition(caller) = self.builder
                    && self.forms.readers.contains(&id)
                {
                    self.forms.readers.insert(caller);
                }
                self.term_as(goal, Form::Data);
            }
            _ => goal.shape().children().for_each(|(part, _)| deeper_or((), || self.goal(part))),
        }
    }

    fn term(&mut self, term: &Term, position: Position) {
        if let Some(variable) = term.as_variable() {
            self.uses.entry(variable).or_default().positions.push(position);
        }
        let forms = self.forms.of(position);
        if forms.len() > 1 && !matches!(position, Position::Slot(..)) {
            self.fail("it keeps a program that two different judgments may run");
        }
        forms.into_iter().for_each(|form| deeper_or((), || self.term_as(term, form)));
    }

    fn term_as(&mut self, term: &Term, form: Form) {
        match (form, term.as_app()) {
            // A whole program in a clause, such as the body of a named function, is compiled once.
            (Form::Code(_), _)
                if let Builder::SideCondition(judgment) = self.builder
                    && term.is_ground() =>
            {
                self.forms.readers.insert(judgment);
            }
            (Form::Code(starter), _)
                if let Some((point, slots)) = self.times.root(starter, term) =>
            {
                self.point(point, slots)
            }
            (_, Some((Head::Var(variable), []))) => {
                self.uses.entry(variable).or_default().forms.insert(form);
            }
            (Form::Code(_), _) => self.fail("it runs a program that is made by substitution"),
            (Form::Data, Some((Head::Const(id), arguments))) => {
                for (at, argument) in arguments.iter().enumerate() {
                    self.term(argument, Position::Argument(id, at));
                }
            }
            (Form::Data, applied) => {
                if let Some((Head::Var(variable), _)) = applied {
                    self.uses.entry(variable).or_default().forms.insert(form);
                }
                term.shape().children().for_each(|(part, _)| self.term(part, Position::Plain));
            }
        }
    }

    fn fail(&mut self, reason: &str) {
        self.fault.get_or_insert_with(|| {
            inseparable(&self.times.machine.signature, self.rule, reason).help(
                "pass programs on whole, as in a closure with its environment; or use binders, \
                 which are turned into environments; or run the machine itself, with `query`",
            )
        });
    }
}
