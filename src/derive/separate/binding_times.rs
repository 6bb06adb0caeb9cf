//! Binding-time analysis: which inputs are the program, and which parts of a frame come from it.
//!
//! It groups the transitions into *points*, each of which will be one instruction. A point's
//! *slots* are what the compiler knows there. A variable is *static* if it is a whole slot.

use std::cmp::Reverse;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::telescope;
use super::transition::{Atom, StackMachine, Transition, inseparable};
use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Term, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PointId(pub usize);

/// Where a machine can stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// About to run a program that has this constructor at its root.
    Syntax { starter: ConstId, constructor: ConstId },
    /// About to run a judgment that takes no program.
    Call(ConstId),
    /// Returning to this frame.
    Frame(ConstId),
}

impl Site {
    /// The constant whose arguments the slots are.
    pub fn constant(self) -> ConstId {
        let (Site::Syntax { constructor: id, .. } | Site::Call(id) | Site::Frame(id)) = self;
        id
    }
}

#[derive(Default)]
pub struct Point {
    /// Positions among the arguments of [`Site::constant`].
    pub slots: Vec<usize>,
    pub transitions: Vec<usize>,
}

/// One thing that is left to do after a transition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    /// Run this program with this starter.
    Run(ConstId, Term),
    /// Go to this point, with these slots.
    Point(PointId, Vec<Term>),
}

impl Item {
    pub fn substitute(&self, values: &[Option<Term>]) -> Item {
        match self {
            Item::Run(starter, program) => Item::Run(*starter, program.substitute(values)),
            Item::Point(point, slots) => {
                Item::Point(*point, slots.iter().map(|slot| slot.substitute(values)).collect())
            }
        }
    }
}

/// Which judgments may take a program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// All that are handed a part of the program and choose their rule by it.
    Wide,
    /// Only those that a run can start with.
    Narrow,
}

pub struct BindingTimes {
    pub machine: StackMachine,
    /// For each starter that takes a program, its position among the inputs.
    pub programs: IndexMap<ConstId, usize>,
    pub points: IndexMap<Site, Point>,
    /// For each frame, the positions of its static arguments.
    frames: FxHashMap<ConstId, Vec<usize>>,
}

impl BindingTimes {
    pub fn analyse(machine: StackMachine, reach: Reach) -> Result<BindingTimes, Diagnostic> {
        let mut times = BindingTimes {
            machine,
            programs: IndexMap::new(),
            points: IndexMap::new(),
            frames: FxHashMap::default(),
        };
        times.choose_first_programs();
        times.divide_frames();
        while reach == Reach::Wide
            && let Some((starter, position)) = times.handed_program()
        {
            times.programs.insert(starter, position);
            times.divide_frames();
        }
        if times.programs.is_empty() {
            let error = Diagnostic::new("there is nothing to compile: no input is a program");
            return Err(error.help("a program is an input whose constructor selects the rule"));
        }
        times.split_catch_alls()?;
        times.divide_frames();
        times.gather_points();
        Ok(times)
    }

    /// Of these inputs, the one that does most to select a rule.
    fn most_selective(
        &self,
        inputs: impl IntoIterator<Item = (ConstId, usize)>,
    ) -> Option<(ConstId, usize)> {
        let score = |&(starter, position): &(ConstId, usize)| {
            self.machine.selectivity(starter, |inputs| inputs.get(position))
        };
        inputs
            .into_iter()
            .filter(|input| score(input) > 0)
            .min_by_key(|input| Reverse(score(input)))
    }

    fn inputs(&self, starter: ConstId) -> impl Iterator<Item = (ConstId, usize)> + use<> {
        let declaration = &self.machine.signature[starter];
        (declaration.implicit..declaration.arity()).map(move |position| (starter, position))
    }

    /// The first starter takes a program, and so does each that no other calls.
    fn choose_first_programs(&mut self) {
        let starters = Vec::from_iter(self.machine.starters.iter().copied());
        let is_called = |starter| {
            let mut transitions = self.machine.transitions.iter();
            transitions.any(|rule| rule.next.head == starter && rule.focus.head != starter)
        };
        let roots =
            starters.iter().enumerate().filter(|&(index, &id)| index == 0 || !is_called(id));
        let roots = Vec::from_iter(roots.map(|(_, &id)| id));
        let mut chosen: IndexMap<_, _> =
            roots.iter().filter_map(|&id| self.likeliest(&[id])).collect();
        if chosen.is_empty() {
            chosen.extend(self.likeliest(&starters));
        }
        self.programs = chosen;
    }

    /// Of the inputs of some starters that select rules, the one most like a program. A stack or a
    /// mode selects rules too, but calls are not given its parts. Calls are given the parts of a
    /// counter, but it has few forms.
    fn likeliest(&mut self, starters: &[ConstId]) -> Option<(ConstId, usize)> {
        let inputs = starters.iter().flat_map(|&starter| self.inputs(starter));
        let inputs = Vec::from_iter(inputs.filter(|&input| self.most_selective([input]).is_some()));
        if let [only] = inputs[..] {
            return Some(only);
        }
        inputs.into_iter().min_by_key(|&(starter, position)| {
            self.programs = IndexMap::from([(starter, position)]);
            self.divide_frames();
            let (mut constructors, mut descents) = (FxHashSet::default(), 0);
            for transition in &self.machine.transitions {
                self.program(&transition.focus).into_iter().for_each(|pattern| {
                    pattern.walk(|part, _| {
                        constructors.extend(part.predicate());
                        true
                    })
                });
                let (next, statics) = (&transition.next, self.statics(transition));
                let is_part = |input: &Term| {
                    input.as_variable().is_some_and(|variable| statics.contains_key(&variable))
                };
                descents += usize::from(match self.program(next) {
                    Some(program) => is_part(program),
                    None => {
                        self.machine.starters.contains(&next.head)
                            && next.arguments.iter().any(is_part)
                    }
                });
            }
            Reverse(constructors.len() * (1 + descents))
        })
    }

    /// An input of a starter with no program yet, to which some rule passes a static variable.
    fn handed_program(&self) -> Option<(ConstId, usize)> {
        self.most_selective(self.machine.transitions.iter().flat_map(|transition| {
            let (next, statics) = (&transition.next, self.statics(transition));
            let is_free = self.machine.starters.contains(&next.head)
                && !self.programs.contains_key(&next.head);
            self.inputs(next.head).filter(move |&(_, position)| {
                let variable = next.arguments[position].as_variable();
                is_free && variable.is_some_and(|variable| statics.contains_key(&variable))
            })
        }))
    }

    /// The greatest set of frame arguments that are built from static variables wherever the frame
    /// is pushed, and that the types of the other arguments do not need.
    fn divide_frames(&mut self) {
        let transitions = &self.machine.transitions;
        let frames = transitions.iter().flat_map(|rule| rule.pushed.iter().chain(&rule.popped));
        self.frames =
            frames.map(|frame| (frame.head, (0..frame.arguments.len()).collect())).collect();
        loop {
            let mut frames = self.frames.clone();
            for transition in transitions {
                let statics = self.statics(transition);
                for frame in &transition.pushed {
                    let slots = frames.entry(frame.head).or_default();
                    slots.retain(|&slot| is_static(&frame.arguments[slot], &statics));
                    let dynamic = (0..frame.arguments.len()).filter(|at| !slots.contains(at));
                    let saved = telescope::parameters(&self.machine.signature, frame.head)
                        .with_dependencies(dynamic.map(|at| VarId(at as u32)));
                    slots.retain(|&slot| !saved.contains(&VarId(slot as u32)));
                }
            }
            if frames == self.frames {
                return;
            }
            self.frames = frames;
        }
    }

    /// The constructors of the programs that a starter runs.
    pub fn constructors(&self, starter: ConstId) -> Vec<ConstId> {
        let signature = &self.machine.signature;
        let input = VarId(self.programs[&starter] as u32);
        let family = telescope::family(&telescope::parameters(signature, starter)[input].ty);
        family.into_iter().flat_map(|family| signature.clauses(family)).collect()
    }

    /// Replaces each rule that accepts any program by one rule for each constructor.
    fn split_catch_alls(&mut self) -> Result<(), Diagnostic> {
        let (signature, mut split) = (&self.machine.signature, Vec::new());
        for transition in &self.machine.transitions {
            let Some(program) = self.program(&transition.focus).filter(|it| Atom::of(it).is_none())
            else {
                split.push(transition.clone());
                continue;
            };
            let has_simple_type = |variable: &VarId| transition.variables[*variable].ty.is_ground();
            let Some(variable) = program.as_variable().filter(has_simple_type) else {
                let reason = "it accepts any program, and programs have a dependent type";
                let error = inseparable(signature, transition.rule, reason);
                return Err(error.help("write one rule for each constructor"));
            };
            let constructors = self.constructors(transition.focus.head).into_iter();
            split.extend(
                constructors
                    .filter_map(|it| transition.case(signature, variable, it).settled(signature)),
            );
        }
        self.machine.transitions = split;
        Ok(())
    }

    fn gather_points(&mut self) {
        let mut points: IndexMap<Site, Point> = IndexMap::new();
        let mut sites = Vec::new();
        for (index, transition) in self.machine.transitions.iter().enumerate() {
            points.entry(self.stands_at(transition).0).or_default().transitions.push(index);
            sites.extend(transition.pushed.iter().map(|frame| Site::Frame(frame.head)));
        }
        for &starter in &self.machine.starters {
            if self.programs.contains_key(&starter) {
                let constructors = self.constructors(starter).into_iter();
                sites.extend(constructors.map(|constructor| Site::Syntax { starter, constructor }));
            } else {
                sites.push(Site::Call(starter));
            }
        }
        for site in sites {
            points.entry(site).or_default();
        }
        for (site, point) in &mut points {
            point.slots = match site {
                Site::Syntax { .. } => {
                    (0..self.machine.signature[site.constant()].arity()).collect()
                }
                Site::Call(_) => Vec::new(),
                Site::Frame(frame) => self.frames[frame].clone(),
            };
        }
        self.points = points;
    }

    pub fn program<'a>(&self, focus: &'a Atom) -> Option<&'a Term> {
        self.programs.get(&focus.head).map(|&position| &focus.arguments[position])
    }

    /// The site of a transition, and its pattern for each slot.
    pub fn stands_at(&self, transition: &Transition) -> (Site, Vec<Term>) {
        let starter = transition.focus.head;
        match (&transition.popped, self.program(&transition.focus).and_then(Atom::of)) {
            (Some(frame), _) => (Site::Frame(frame.head), self.static_part(frame)),
            (None, Some(root)) => {
                (Site::Syntax { starter, constructor: root.head }, root.arguments)
            }
            (None, None) => (Site::Call(starter), Vec::new()),
        }
    }

    /// The static variables of a transition, each with its slot.
    pub fn statics(&self, transition: &Transition) -> IndexMap<VarId, usize> {
        let mut statics = IndexMap::new();
        for (slot, pattern) in self.stands_at(transition).1.iter().enumerate() {
            if let Some(variable) = pattern.as_variable() {
                statics.entry(variable).or_insert(slot);
            }
        }
        statics
    }

    fn static_part(&self, frame: &Atom) -> Vec<Term> {
        self.frames[&frame.head].iter().map(|&slot| frame.arguments[slot].clone()).collect()
    }

    /// The positions of the arguments of a focus or a frame that belong to the run.
    pub fn dynamic_positions(&self, id: ConstId) -> Vec<usize> {
        let slots = self.frames.get(&id).map_or(&[][..], Vec::as_slice);
        let is_dynamic = |at: &usize| self.programs.get(&id) != Some(at) && !slots.contains(at);
        (0..self.machine.signature[id].arity()).filter(is_dynamic).collect()
    }

    /// What a state is to do: first what its focus asks for, then its frames. `None` if the rules
    /// know nothing of one of the frames.
    pub fn items(&self, focus: &Atom, frames: &[Atom]) -> Option<Vec<Item>> {
        let first = match self.program(focus) {
            Some(program) => Some(Item::Run(focus.head, program.clone())),
            None => self.point(Site::Call(focus.head)).map(|point| Item::Point(point, Vec::new())),
        };
        let frames = frames.iter().map(|frame| {
            Some(Item::Point(self.point(Site::Frame(frame.head))?, self.static_part(frame)))
        });
        first.map(Some).into_iter().chain(frames).collect()
    }

    /// What is left to do after a transition.
    pub fn sequel(&self, transition: &Transition) -> Vec<Item> {
        self.items(&transition.next, &transition.pushed).unwrap_or_default()
    }

    pub fn point(&self, site: Site) -> Option<PointId> {
        self.points.get_index_of(&site).map(PointId)
    }

    /// The point at the root of a program, with its slots.
    pub fn root<'a>(&self, starter: ConstId, program: &'a Term) -> Option<(PointId, &'a [Term])> {
        let (constructor, slots) = program.as_constant()?;
        Some((self.point(Site::Syntax { starter, constructor })?, slots))
    }

    pub fn site(&self, point: PointId) -> Site {
        self.points.keys()[self.original(point).0]
    }

    /// A second point for the same site, which can have an instruction of its own.
    pub fn twin(&self, point: PointId) -> PointId {
        PointId(point.0 + self.points.len())
    }

    pub fn original(&self, point: PointId) -> PointId {
        PointId(point.0 % self.points.len())
    }

    /// All but the twins.
    pub fn point_ids(&self) -> impl Iterator<Item = PointId> + use<> {
        (0..self.points.len()).map(PointId)
    }

    pub fn slots(&self, point: PointId) -> &[usize] {
        &self.points[self.original(point).0].slots
    }

    pub fn transitions(&self, point: PointId) -> impl Iterator<Item = &Transition> {
        let own = &self.points[self.original(point).0].transitions;
        own.iter().map(|&index| &self.machine.transitions[index])
    }
}

pub fn is_static(term: &Term, statics: &IndexMap<VarId, usize>) -> bool {
    term.variables().iter().all(|variable| statics.contains_key(variable))
}
