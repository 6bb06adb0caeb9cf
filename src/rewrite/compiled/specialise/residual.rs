//! The residual program: a version of the machine for each context, and a tree of traces for each.
//!
//! A trace takes many steps as one. Invariants: along it each slot is written once, after the
//! version's parameters. Nothing but allocation has an effect before its [`Jump`], so it can be
//! abandoned at any point, and the state is then the version's context with the parameters put in.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use crate::rewrite::compiled::machine::Machine;
use crate::rewrite::compiled::plan::{Operand, Operation, ProcedureId, Step, Test};
use crate::rewrite::compiled::word::{Tag, Word};

/// What a trace has passed this often is compiled.
const HOT: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VersionId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeId(usize);

/// The token and the atoms next to it, which a version keeps out of memory. A slot is a parameter,
/// and they first occur in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Context {
    pub procedure: ProcedureId,
    /// The top of each stack, from below.
    pub stacks: [Vec<Operand>; 2],
    pub registers: Vec<Operand>,
}

/// A point in the program: a hash of the procedure and of the program nodes in a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point(u64);

pub struct Version {
    pub parameters: usize,
    pub root: Option<NodeId>,
    /// The most steps in one of its traces.
    pub longest: u64,
}

pub struct Node {
    /// Each fills the next slot.
    pub code: Vec<Operation>,
    pub end: NodeEnd,
    /// How often a recording passed it.
    pub heat: u32,
}

pub enum NodeEnd {
    /// An answer with no arm abandons the trace.
    Fork {
        question: Question,
        is_wide: bool,
        arms: Vec<(Answer, NodeId)>,
    },
    Jump(Box<Jump>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    /// What kind of word is in this slot?
    Kind(usize),
    /// If the test holds, its results fill the next slots.
    Test(Test, Vec<Operand>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// This very word: a pinned node, or a literal of the program.
    Is(Word),
    Tagged(Tag),
    /// A node with this tag that is not pinned.
    Unpinned(Tag),
    /// Any word that no other arm takes.
    Other,
    Holds(bool),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Jump {
    /// The effect of all the steps. Its arguments are the parameters of `next`.
    pub effect: Step,
    pub steps: u64,
    pub next: VersionId,
}

/// The part of a trace up to a question.
pub struct Segment {
    pub code: Vec<Operation>,
    pub question: Question,
    pub answer: Answer,
    /// A number did not fit a word, so the question needs more than its primitive.
    pub is_wide: bool,
}

#[derive(Default)]
pub struct Residual {
    pub versions: IndexMap<Context, Version, FxBuildHasher>,
    nodes: Vec<Node>,
    /// How many versions there are for each point.
    points: FxHashMap<Point, usize>,
    /// The versions by their procedure and the first program node in their registers.
    entries: FxHashMap<(ProcedureId, Option<Word>), Vec<VersionId>>,
    /// Sizes count operations and nodes.
    pub size: usize,
    pub hot_size: usize,
    /// It counts the changes to what is hot.
    pub revision: u64,
}

impl Point {
    pub fn new(
        procedure: ProcedureId,
        heights: [usize; 2],
        nodes: impl Iterator<Item = Word>,
    ) -> Point {
        let mut hasher = FxHasher::default();
        (procedure, heights).hash(&mut hasher);
        nodes.for_each(|node| node.hash(&mut hasher));
        Point(hasher.finish())
    }
}

impl Context {
    /// The context that knows only the program nodes in the registers, and its arguments.
    pub fn general<T: Copy>(
        procedure: ProcedureId,
        registers: &[T],
        node: impl Fn(T) -> Option<Word>,
    ) -> (Context, Vec<T>) {
        let mut arguments = Vec::new();
        let operand = |&register: &T| {
            node(register).map(Operand::Word).unwrap_or_else(|| {
                arguments.push(register);
                Operand::Slot(arguments.len() - 1)
            })
        };
        let registers = registers.iter().map(operand).collect();
        (Context { procedure, stacks: Default::default(), registers }, arguments)
    }

    fn operands(&self) -> impl Iterator<Item = Operand> {
        self.stacks.iter().flatten().chain(&self.registers).copied()
    }

    pub fn parameters(&self) -> usize {
        let slots = self
            .operands()
            .filter_map(|it| if let Operand::Slot(at) = it { Some(at + 1) } else { None });
        slots.max().unwrap_or(0)
    }

    /// The parameters with which the machine's state is this context, if there are any.
    fn fit(&self, machine: &Machine) -> Option<Vec<Word>> {
        let top = |side: usize| {
            let stack = &machine.stacks[side];
            Some(&stack.words[stack.height.checked_sub(self.stacks[side].len())?..stack.height])
        };
        let mut parameters = Vec::new();
        for (operand, &word) in
            self.operands().zip(top(0)?.iter().chain(top(1)?).chain(&machine.registers))
        {
            let expected = match operand {
                Operand::Word(constant) => constant,
                Operand::Slot(at) if at < parameters.len() => parameters[at],
                Operand::Slot(_) => *parameters.push_mut(word),
            };
            (expected == word).then_some(())?;
        }
        Some(parameters)
    }

    /// Takes the context off the machine's stacks, which must fit it.
    pub fn take_from(&self, machine: &mut Machine) {
        machine
            .stacks
            .iter_mut()
            .zip(&self.stacks)
            .for_each(|(stack, top)| stack.height -= top.len());
    }

    /// Gives the machine back its whole state.
    pub fn restore(&self, machine: &mut Machine, parameters: &[Word]) {
        let word = |operand: &Operand| match *operand {
            Operand::Slot(at) => parameters[at],
            Operand::Word(word) => word,
        };
        for (stack, top) in machine.stacks.iter_mut().zip(&self.stacks) {
            top.iter().for_each(|operand| stack.push(word(operand)));
        }
        machine.entry = Some(self.procedure);
        machine.registers.clear();
        machine.registers.extend(self.registers.iter().map(word));
    }
}

impl Node {
    pub fn is_hot(&self) -> bool {
        self.heat >= HOT
    }
}

impl Residual {
    pub fn context(&self, id: VersionId) -> &Context {
        self.versions.get_index(id.0).expect("versions are never removed").0
    }

    pub fn versions_at(&self, point: Point) -> usize {
        self.points.get(&point).copied().unwrap_or(0)
    }

    /// The version for a context. It is made if there is none.
    pub fn version(&mut self, context: Context, is_node: impl Fn(Word) -> bool) -> VersionId {
        let entry = self.versions.entry(context);
        let id = VersionId(entry.index());
        entry.or_insert_with_key(|context| {
            let node = |operand| {
                if let Operand::Word(word) = operand { is_node(word).then_some(word) } else { None }
            };
            let heights = context.stacks.each_ref().map(Vec::len);
            let point = Point::new(context.procedure, heights, context.operands().filter_map(node));
            *self.points.entry(point).or_default() += 1;
            let first = context.registers.iter().copied().find_map(node);
            self.entries.entry((context.procedure, first)).or_default().push(id);
            Version { parameters: context.parameters(), root: None, longest: 0 }
        });
        id
    }

    /// The version that fits the machine's state and has been run most, with its parameters.
    pub fn find(&self, machine: &Machine) -> Option<(VersionId, Vec<Word>)> {
        let procedure = machine.entry?;
        let keys = machine.registers.iter().copied().map(Some).chain([None]);
        let candidates = keys.filter_map(|node| self.entries.get(&(procedure, node))).flatten();
        let fitting = candidates.filter_map(|&id| Some((id, self.context(id).fit(machine)?)));
        fitting.max_by_key(|&(id, _)| self[id].root.map(|root| self[root].heat))
    }

    /// Adds a trace to a version's tree, and says whether it was there already. Where the tree asks
    /// another question, which it may once more is pinned, the trace takes its place.
    pub fn graft(
        &mut self,
        id: VersionId,
        segments: Vec<Segment>,
        code: Vec<Operation>,
        jump: Jump,
    ) -> bool {
        let (size, version) = (self.size, &mut self.versions[id.0]);
        version.longest = version.longest.max(jump.steps);
        let (mut place, mut above) = (version.root, None);
        let forks = segments.into_iter().map(|Segment { code, question, answer, is_wide }| {
            (code, NodeEnd::Fork { question, is_wide, arms: Vec::new() }, Some(answer))
        });
        for (code, end, answer) in forks.chain([(code, NodeEnd::Jump(Box::new(jump)), None)]) {
            let node = self.merge(place, Node { code, end, heat: 0 });
            match above {
                None => self.versions[id.0].root = Some(node),
                Some((NodeId(parent), answer)) if place.is_none() => {
                    if let NodeEnd::Fork { arms, .. } = &mut self.nodes[parent].end {
                        arms.push((answer, node));
                    }
                }
                Some(_) => {}
            }
            above = answer.map(|answer| (node, answer));
            place = answer.and_then(|answer| Some(self.arm(node, answer)?.1));
        }
        self.size == size
    }

    /// Counts a visit to the node at a place, after making that equal to `new`.
    fn merge(&mut self, place: Option<NodeId>, new: Node) -> NodeId {
        let (size, id) = (1 + new.code.len(), place.unwrap_or(NodeId(self.nodes.len())));
        let is_same = self.nodes.get_mut(id.0).is_some_and(|old| {
            old.code == new.code
                && match (&mut old.end, &new.end) {
                    (NodeEnd::Jump(old), NodeEnd::Jump(new)) => old == new,
                    (
                        NodeEnd::Fork { question, is_wide, .. },
                        NodeEnd::Fork { question: asked, is_wide: widens, .. },
                    ) => {
                        self.revision += u64::from(*widens && !*is_wide);
                        *is_wide |= widens;
                        question == asked
                    }
                    _ => false,
                }
        });
        if !is_same {
            self.size += size;
            match self.nodes.get_mut(id.0) {
                Some(old) => *old = new,
                None => self.nodes.push(new),
            }
        }
        let node = &mut self.nodes[id.0];
        let was_hot = node.is_hot();
        node.heat = node.heat.saturating_add(1);
        if node.is_hot() && !was_hot {
            (self.hot_size, self.revision) = (self.hot_size + size, self.revision + 1);
        }
        id
    }

    /// Where an answer leads from a fork, and how many arms were made before that one.
    pub fn arm(&self, fork: NodeId, answer: Answer) -> Option<(usize, NodeId)> {
        let NodeEnd::Fork { arms, .. } = &self[fork].end else { return None };
        arms.iter().position(|arm| arm.0 == answer).map(|at| (at, arms[at].1))
    }
}

impl std::ops::Index<VersionId> for Residual {
    type Output = Version;

    fn index(&self, id: VersionId) -> &Version {
        &self.versions[id.0]
    }
}

impl std::ops::Index<NodeId> for Residual {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}
