//! Rules with no ordered premise, compiled as for Constraint Handling Rules (Duck and others).
//!
//! Each new atom waits on an agenda. In its turn it becomes active, enters the indexes, and is
//! tried in each premise that has its predicate, with nested loops over the indexes for the other
//! premises. So every match is found once, when its newest atom is active, and for persistent atoms
//! this is semi-naive evaluation. A turn of a loop is a step of the plan.

use std::sync::Arc;

use indexmap::IndexSet;

use super::Plan;
use super::code::{Change, Index, Lookup, Message, Purpose, Step, Test};
use super::draft::Draft;
use super::values::{Guard, Outcome, Row, Value, ValueId, Values};
use crate::lf::{Connective, ConstId, Head, Modality, Signature, Term, VarId};
use crate::rewrite::compiled::store::BEFORE_FIRST;
use crate::rewrite::compiled::word::{Tag, Word};
use crate::rules::{Premise, Rule};

/// A premise as the one that the active atom matches, with the order of the others.
struct Occurrence {
    predicate: ConstId,
    /// Its position among those of its predicate.
    number: usize,
    rule: Arc<Rule>,
    stages: Vec<Stage>,
}

/// One loop: an atom among the rule's unordered premises, and the conditions that follow it.
struct Stage {
    atom: usize,
    conditions: Vec<usize>,
    /// The variables that have values before it.
    known: Vec<VarId>,
}

/// Atoms with many known arguments come first. A test is made as soon as it can be, and a judgment
/// once all that stands before it is met.
fn schedule(signature: &Signature, premises: &[Premise], active: usize) -> Vec<Stage> {
    let (mut stages, mut known, mut next) = (Vec::new(), IndexSet::<VarId>::new(), Some(active));
    let mut left: Vec<usize> = (0..premises.len()).collect();
    let is_known =
        |term: &Term, known: &IndexSet<VarId>| term.variables().iter().all(|it| known.contains(it));
    while let Some(atom) = next {
        let mut stage =
            Stage { atom, conditions: Vec::new(), known: known.iter().copied().collect() };
        while let Some(met) = next {
            left.retain(|&other| other != met);
            known.extend(premises[met].term().variables());
            next = left.iter().copied().filter(|&at| premises[at].is_condition()).find(|&at| {
                let inputs = match premises[at].term().as_app() {
                    Some((Head::Const(id), spine)) => {
                        signature[id].intrinsic().map(|it| it.split(spine).0)
                    }
                    Some((Head::Connective(Connective::Differ), spine)) => Some(spine),
                    _ => None,
                };
                at == left[0] || inputs.is_some_and(|it| it.iter().all(|it| is_known(it, &known)))
            });
            stage.conditions.extend(next);
        }
        stages.push(stage);
        next = left.iter().rev().copied().filter(|&at| !premises[at].is_condition()).max_by_key(
            |&at| {
                let spine = premises[at].term().as_app().map_or(&[][..], |(_, spine)| spine);
                spine.iter().filter(|it| is_known(it, &known)).count()
            },
        );
    }
    stages
}

impl Plan {
    fn premises_of(&self, predicate: ConstId) -> impl Iterator<Item = (&Arc<Rule>, usize)> {
        self.layout.rules.iter().flat_map(move |rule| {
            let has_it = move |(_, it): &(usize, &Premise)| {
                !it.is_condition() && it.term().predicate() == Some(predicate)
            };
            rule.unordered.iter().enumerate().filter(has_it).map(move |(at, _)| (rule, at))
        })
    }

    fn occurrence(&self, predicate: ConstId, number: usize) -> Option<Occurrence> {
        let (rule, active) = self.premises_of(predicate).nth(number)?;
        let stages = schedule(&self.program.signature, &rule.unordered, active);
        Some(Occurrence { predicate, number, rule: rule.clone(), stages })
    }

    pub(super) fn join_parameters(&self, predicate: ConstId, number: usize, stage: usize) -> usize {
        self.occurrence(predicate, number).map_or(1, |it| stage + 1 + it.stages[stage].known.len())
    }

    /// The rows that make the oldest waiting atom active. They fail when there is none.
    pub(super) fn agenda_rows(&mut self, values: &mut Values) -> Vec<Row> {
        let layout = self.layout.clone();
        let atoms = layout.rules.iter().flat_map(|rule| rule.premise_atoms());
        let sought: IndexSet<(ConstId, usize)> =
            atoms.filter_map(Term::as_constant).map(|(id, spine)| (id, spine.len())).collect();
        let row = |sought: Option<(ConstId, usize)>| {
            let mut draft = Draft::new(self, values);
            let [place, atom] = draft.fetch(Lookup::Waiting, Vec::new());
            let mut step = match sought {
                None => draft.go(Purpose::Agenda, Vec::new()),
                Some((predicate, arity)) => {
                    let tag = draft.plan.symbols.head(Head::Const(predicate), arity);
                    draft.require(Guard::Is(atom, tag));
                    let is_alone = |(rule, _): (&Arc<Rule>, usize)| {
                        rule.premise_atoms().count() == 1 && rule.consumed().count() == 1
                    };
                    let first = match draft.plan.premises_of(predicate).all(is_alone) {
                        true => Purpose::Alone(predicate),
                        false => Purpose::Join { predicate, occurrence: 0, stage: 0 },
                    };
                    draft.go(first, vec![place])
                }
            };
            step.changes.push(Change::Tell { message: Message::Activate, word: place });
            draft.finish(|_| Some(Outcome::Step(step)))
        };
        sought.into_iter().map(Some).chain([None]).filter_map(row).collect()
    }

    /// The rows of all the rules for an atom that is only ever consumed alone. If just one applies,
    /// nothing else could have happened to the atom.
    pub(super) fn alone_rows(&mut self, values: &mut Values, predicate: ConstId) -> Vec<Row> {
        let all: Vec<Occurrence> =
            (0..).map_while(|number| self.occurrence(predicate, number)).collect();
        let row = |it: &Occurrence| Loop::new(self, values, it, 0).matched(Message::Forced);
        all.iter().filter_map(row).collect()
    }

    /// The rows of one turn: the atom matches, it does not, or there is none left.
    pub(super) fn join_rows(
        &mut self,
        values: &mut Values,
        predicate: ConstId,
        number: usize,
        stage: usize,
    ) -> Vec<Row> {
        let Some(occurrence) = self.occurrence(predicate, number) else { return Vec::new() };
        let matched = Loop::new(self, values, &occurrence, stage).matched(Message::Chosen);
        let mut passed = Loop::new(self, values, &occurrence, stage);
        let passed = passed.next_atom().and_then(|_| passed.resumed(Some(stage)));
        let exhausted = Loop::new(self, values, &occurrence, stage).resumed(stage.checked_sub(1));
        [matched, passed, exhausted].into_iter().flatten().collect()
    }
}

impl Draft<'_> {
    fn go(&mut self, next: Purpose, arguments: Vec<ValueId>) -> Step<ValueId> {
        Step::jump(self.plan.procedure(next), arguments)
    }

    /// Finds an atom by something other than its arguments.
    fn fetch(&mut self, lookup: Lookup, key: Vec<ValueId>) -> [ValueId; 2] {
        self.find(Index { predicate: Tag::EDGE, positions: Vec::new(), lookup }, key)
    }
}

/// A row of one stage. Its parameters are the places of the earlier stages' atoms, the place that
/// this stage has got to, and the known variables.
struct Loop<'a> {
    draft: Draft<'a>,
    occurrence: &'a Occurrence,
    stage: usize,
    places: Vec<ValueId>,
}

impl<'a> Loop<'a> {
    fn new(
        plan: &'a mut Plan,
        values: &'a mut Values,
        occurrence: &'a Occurrence,
        stage: usize,
    ) -> Loop<'a> {
        let mut draft = Draft::new(plan, values);
        let mut parameters = (0..).map(|position| draft.values.add(Value::Parameter(position)));
        let places = parameters.by_ref().take(stage + 1).collect();
        draft.bound = occurrence.stages[stage].known.iter().copied().zip(parameters).collect();
        draft.variables = occurrence.rule.variables.clone();
        Loop { draft, occurrence, stage, places }
    }

    fn premise(&self, stage: usize) -> &'a Premise {
        &self.occurrence.rule.unordered[self.occurrence.stages[stage].atom]
    }

    /// Requires that there is another atom to try, and moves on to it.
    fn next_atom(&mut self) -> Option<ValueId> {
        let (head, spine) = self.premise(self.stage).term().as_app()?;
        let (draft, cursor) = (&mut self.draft, self.places[self.stage]);
        let [place, atom] = if self.stage == 0 {
            draft.fetch(Lookup::At, vec![cursor])
        } else {
            let positions: Vec<usize> =
                (0..spine.len()).filter(|&at| draft.is_ground(&spine[at])).collect();
            let key = draft.build_all(positions.iter().map(|&at| &spine[at]))?;
            let predicate = draft.plan.symbols.head(head, spine.len());
            draft.find(
                Index { predicate, positions, lookup: Lookup::Next },
                [vec![cursor], key].concat(),
            )
        };
        self.places[self.stage] = place;
        Some(atom)
    }

    /// The step to the turn after this one of a stage. With no stage, the active atom is gone.
    fn resume(&mut self, stage: Option<usize>) -> Option<Step<ValueId>> {
        let &Occurrence { predicate, number, .. } = self.occurrence;
        match stage {
            Some(0) if self.draft.plan.premises_of(predicate).nth(number + 1).is_some() => {
                let next = Purpose::Join { predicate, occurrence: number + 1, stage: 0 };
                Some(self.draft.go(next, vec![self.places[0]]))
            }
            None | Some(0) => Some(self.draft.go(Purpose::Agenda, Vec::new())),
            Some(stage) => {
                let known = self.occurrence.stages[stage].known.iter();
                let known: Option<Vec<ValueId>> =
                    known.map(|it| self.draft.bound.get(it).copied()).collect();
                let next = Purpose::Join { predicate, occurrence: number, stage };
                Some(self.draft.go(next, [&self.places[..=stage], &known?].concat()))
            }
        }
    }

    fn resumed(mut self, stage: Option<usize>) -> Option<Row> {
        let step = self.resume(stage);
        self.draft.finish(|_| step.map(Outcome::Step))
    }

    /// The row for an atom that matches. `message` tells of a firing that takes something away.
    fn matched(mut self, message: Message) -> Option<Row> {
        let (Occurrence { rule, stages, .. }, premise) =
            (self.occurrence, self.premise(self.stage));
        let Some(atom) = self.next_atom() else { return Some(Row::doubt(Vec::new())) };
        for earlier in 0..self.stage {
            let is_alike = self.premise(earlier).term().predicate() == premise.term().predicate();
            if is_alike && matches!(premise, Premise::Consume(_)) {
                self.draft.test(
                    Test::Identical,
                    vec![self.places[earlier], self.places[self.stage]],
                    false,
                );
            }
        }
        for (position, pattern) in premise.term().as_app()?.1.iter().enumerate() {
            let field = self.draft.values.add(Value::Field(atom, position));
            self.draft.matches(pattern, field);
        }
        let conditions = stages[self.stage].conditions.iter();
        conditions.for_each(|&at| self.draft.condition(rule.unordered[at].term()));
        if self.stage + 1 < stages.len() {
            self.places.push(self.draft.values.add(Value::Word(BEFORE_FIRST)));
            let next = self.stage + 1;
            return self.resumed(Some(next));
        }
        self.draft.source = Some(rule.declaration);
        let step = if self.draft.is_doubtful { None } else { self.fire(message) };
        self.draft.finish(|_| step.map(Outcome::Step))
    }

    fn fire(&mut self, mut message: Message) -> Option<Step<ValueId>> {
        let (Occurrence { rule, stages, .. }, program) =
            (self.occurrence, self.draft.plan.program.clone());
        let mut taken: Vec<usize> = (0..stages.len())
            .filter(|&at| matches!(self.premise(at), Premise::Consume(_)))
            .collect();
        let only_learns =
            rule.conclusion.iter().all(|it| program.modality(it) == Modality::Persistent);
        // With nothing taken, the same match would fire again and again.
        if rule.defect.is_some() || taken.is_empty() && !(only_learns && rule.fresh.is_empty()) {
            return None;
        } else if taken.is_empty() {
            message = Message::Learned;
        }
        rule.fresh.iter().enumerate().try_for_each(|(at, &it)| self.draft.name(it, at))?;
        let mut in_order: Vec<usize> = (0..stages.len()).collect();
        in_order.sort_by_key(|&at| stages[at].atom);
        let tell = |message, word| Change::Tell { message, word };
        let mut changes: Vec<_> =
            in_order.iter().map(|&at| tell(Message::Used, self.places[at])).collect();
        for term in &rule.conclusion {
            // An atom that is put back stays where it is, so that its loop can go on.
            let kept = taken.iter().position(|&at| self.premise(at).term() == term);
            changes.push(match kept.filter(|_| taken.len() > 1) {
                Some(kept) => tell(Message::Kept, self.places[taken.remove(kept)]),
                None if program.modality(term) == Modality::Ordered => return None,
                None => self.draft.addition(term)?,
            });
        }
        changes.extend(taken.iter().map(|&at| Change::Remove { place: self.places[at] }));
        let index = program.rules.iter().position(|it| Arc::ptr_eq(it, rule))?;
        changes.push(tell(message, self.draft.values.add(Value::Word(Word::count(index)))));
        let step =
            self.resume(taken.first().map_or(Some(self.stage), |&at| (at > 0).then_some(at)))?;
        Some(Step { changes, names: rule.fresh.len(), ..step })
    }
}
