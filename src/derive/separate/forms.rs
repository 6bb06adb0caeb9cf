//! Where code flows: which arguments hold compiled code, and which points the compiler unfolds.
//!
//! An argument holds code if what is put there can come to be run. So the body in a closure is
//! code, while a literal is data, and one constructor may be both syntax and a value.
//!
//! A point is *open* if the compiler can lay out what follows it; otherwise its instruction decides
//! at run time. It is *pinned* if rules build or match its instruction, which must then stay a
//! faithful copy of it. A pinned point is never open. So that a rule which builds `seq C D` does
//! not close every sequence, it builds the point's twin where no rule could tell the two apart.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::binding_times::{BindingTimes, Item, PointId, Site, is_static};
use super::flow::Flow;
use super::telescope;
use super::transition::Transition;
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, ConstId, Head, Signature, Term, VarId};
use crate::rules::Variables;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Form {
    Data,
    /// Compiled for this starter.
    Code(ConstId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    /// An argument of a predicate, a judgment or a constructor of data. It has one form.
    Argument(ConstId, usize),
    /// The sides of an equation between members of this family.
    Compared(ConstId),
    /// A slot. It has as many forms as it has uses: the compiler can supply them all.
    Slot(PointId, usize),
    /// Somewhere that only data can stand.
    Plain,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Forms {
    /// The starters for which each position holds code.
    code: FxHashMap<Position, BTreeSet<ConstId>>,
    data_slots: FxHashSet<Position>,
    closed: BTreeSet<PointId>,
    pinned: BTreeSet<PointId>,
    /// The families whose members can have code in them.
    pub holders: BTreeSet<ConstId>,
    /// The judgments that take code apart or build it, themselves or through others.
    pub readers: BTreeSet<ConstId>,
}

impl Forms {
    pub fn analyse(times: &BindingTimes) -> Result<Forms, Diagnostic> {
        let mut forms = Forms::default();
        // What counts as data depends on what is code, so all else is found anew when that grows.
        loop {
            let code = forms.code;
            let closed = times.point_ids().filter(|&point| branches(times, point)).collect();
            forms = Forms { code: code.clone(), closed, ..Forms::default() };
            forms.holders = forms.find_holders(&times.machine.signature);
            let mut fault = forms.propagate(times);
            while forms.code == code && forms.keep_unused_slots(times) {
                fault = forms.propagate(times);
            }
            if forms.code == code {
                return fault.map_or(Ok(forms), Err);
            }
        }
    }

    /// Follows all rules until nothing is learnt, and returns the first fault that remains.
    fn propagate(&mut self, times: &BindingTimes) -> Option<Diagnostic> {
        loop {
            let before = self.clone();
            let (unfoldings, fault) = Flow::follow(times, self);
            self.close_cycles(&unfoldings);
            for point in self.points(times) {
                self.keep_types_of_operands(times, point);
            }
            if *self == before {
                return fault;
            }
        }
    }

    /// A point that leads back to itself, as `while` does, would unfold for ever.
    fn close_cycles(&mut self, unfoldings: &DiGraphMap<PointId, ()>) {
        for group in petgraph::algo::tarjan_scc(unfoldings) {
            if group.len() > 1 || unfoldings.contains_edge(group[0], group[0]) {
                self.closed.extend(group);
            }
        }
    }

    fn keep_types_of_operands(&mut self, times: &BindingTimes, point: PointId) {
        let parameters =
            telescope::parameters(&times.machine.signature, times.site(point).constant());
        let slots = || times.slots(point).iter().enumerate();
        let data =
            slots().filter(|(slot, _)| self.data_slots.contains(&Position::Slot(point, *slot)));
        let needed = parameters.with_dependencies(data.map(|(_, &at)| VarId(at as u32)));
        for (slot, _) in slots().filter(|&(_, &at)| needed.contains(&VarId(at as u32))) {
            self.add(Position::Slot(point, slot), Form::Data);
        }
    }

    /// Code that is read back must hold every slot, used or not. Says whether one was added.
    fn keep_unused_slots(&mut self, times: &BindingTimes) -> bool {
        let count = self.data_slots.len();
        for point in self.points(times) {
            let is_syntax = matches!(times.site(point), Site::Syntax { .. });
            if self.is_pinned(point) || is_syntax && self.keeps_code() {
                let slots = (0..times.slots(point).len()).map(|slot| Position::Slot(point, slot));
                let unused: Vec<_> = slots.filter(|&slot| self.of(slot).is_empty()).collect();
                self.data_slots.extend(unused);
            }
        }
        self.data_slots.len() > count
    }

    fn find_holders(&self, signature: &Signature) -> BTreeSet<ConstId> {
        let mut holders = BTreeSet::new();
        loop {
            let count = holders.len();
            for (id, declaration) in signature.iter().filter(|(_, it)| it.definition.is_none()) {
                if let Class::Object(family) = declaration.class()
                    && telescope::parameters(signature, id).iter().any(|(at, parameter)| {
                        self.argument(id, at.index()) != Form::Data
                            || telescope::family(&parameter.ty)
                                .is_some_and(|it| holders.contains(&it))
                    })
                    && signature[family].modes.is_none()
                {
                    holders.insert(family);
                }
            }
            if holders.len() == count {
                return holders;
            }
        }
    }

    pub fn of(&self, position: Position) -> Vec<Form> {
        let code =
            self.code.get(&position).into_iter().flatten().map(|&starter| Form::Code(starter));
        let is_data = match position {
            Position::Slot(..) => self.data_slots.contains(&position),
            _ => !self.code.contains_key(&position),
        };
        is_data.then_some(Form::Data).into_iter().chain(code).collect()
    }

    /// The one form of a position that is no slot.
    pub fn sole(&self, position: Position) -> Form {
        let starter = self.code.get(&position).and_then(BTreeSet::first);
        starter.map_or(Form::Data, |&starter| Form::Code(starter))
    }

    pub fn argument(&self, id: ConstId, at: usize) -> Form {
        self.sole(Position::Argument(id, at))
    }

    /// Each slot of a point in each of its forms.
    pub fn operands(&self, times: &BindingTimes, point: PointId) -> Vec<(usize, Form)> {
        let forms =
            |slot| self.of(Position::Slot(point, slot)).into_iter().map(move |it| (slot, it));
        (0..times.slots(point).len()).flat_map(forms).collect()
    }

    pub fn add(&mut self, position: Position, form: Form) {
        match (position, form) {
            (Position::Plain, _) => false,
            (_, Form::Code(starter)) => self.code.entry(position).or_default().insert(starter),
            (Position::Slot(..), Form::Data) => self.data_slots.insert(position),
            (_, Form::Data) => false,
        };
    }

    /// Notes that a rule builds or matches the instruction of a point.
    pub fn pin(&mut self, times: &BindingTimes, point: PointId) {
        let leads_here = |from| {
            self.template(times, from)
                .iter()
                .any(|it| matches!(it, Item::Point(to, _) if *to == point))
        };
        let may_stay_open = !self.closed.contains(&point)
            && match times.site(point) {
                Site::Syntax { .. } => !self.keeps_code(),
                Site::Call(_) | Site::Frame(_) => times.point_ids().any(leads_here),
            };
        let pinned = if may_stay_open { times.twin(point) } else { self.built(times, point) };
        self.pinned.insert(pinned);
        self.closed.insert(pinned);
    }

    /// The point whose instruction rules build for this one.
    pub fn built(&self, times: &BindingTimes, point: PointId) -> PointId {
        Some(times.twin(point)).filter(|&twin| self.is_pinned(twin)).unwrap_or(point)
    }

    /// All points, with the twins that are built.
    pub fn points(&self, times: &BindingTimes) -> Vec<PointId> {
        let twins = self.pinned.range(times.twin(PointId(0))..);
        times.point_ids().chain(twins.copied()).collect()
    }

    pub fn is_pinned(&self, point: PointId) -> bool {
        self.pinned.contains(&point)
    }

    /// Whether code is kept in data, where rules can compare it and answers can show it.
    pub fn keeps_code(&self) -> bool {
        self.code.keys().any(|position| !matches!(position, Position::Slot(..)))
    }

    /// What is left to do after a transition of `point`: first the items that its instruction sees
    /// to, then those that the compiler lays out.
    pub fn sequel(
        &self,
        times: &BindingTimes,
        point: PointId,
        transition: &Transition,
    ) -> (Vec<Item>, Vec<Item>) {
        if self.closed.contains(&point) {
            return (times.sequel(transition), Vec::new());
        }
        divide_sequel(times, transition)
    }

    /// What the compiler lays out after a point's instruction. Slot `n` stands as [`VarId`] `n`.
    pub fn template(&self, times: &BindingTimes, point: PointId) -> Vec<Item> {
        let first = times.transitions(point).next().filter(|_| !self.closed.contains(&point));
        first.map(|transition| static_sequel(times, transition)).unwrap_or_default()
    }
}

fn divide_sequel(times: &BindingTimes, transition: &Transition) -> (Vec<Item>, Vec<Item>) {
    let mut items = times.sequel(transition);
    let is_dynamic = matches!(items.first(), Some(Item::Run(_, program))
        if !is_static(program, &times.statics(transition)));
    let laid_out = items.split_off(usize::from(is_dynamic));
    (items, laid_out)
}

fn static_sequel(times: &BindingTimes, transition: &Transition) -> Vec<Item> {
    let slots = by_slot(&transition.variables, &times.statics(transition));
    divide_sequel(times, transition).1.iter().map(|item| item.substitute(&slots)).collect()
}

fn by_slot(variables: &Variables, statics: &IndexMap<VarId, usize>) -> Vec<Option<Term>> {
    let slot = |variable| Some(Term::app(Head::Var(VarId(*statics.get(&variable)? as u32)), []));
    variables.iter().map(|(variable, _)| slot(variable)).collect()
}

/// Whether the rules of a point differ in what they leave to do.
fn branches(times: &BindingTimes, point: PointId) -> bool {
    let sequels = times.transitions(point).map(|transition| static_sequel(times, transition));
    sequels.collect::<IndexSet<_>>().len() > 1
}
