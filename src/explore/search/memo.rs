//! Remembers what the rules do to given atoms, as an automaton that is built as it is needed.
//!
//! Its nodes are partial matches: a rule with some premises met. A link says which partial matches
//! one more atom leads to. Invariant: the numbers of atoms and nodes depend only on the order in
//! which links are asked for, and not on the threads that work them out.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::atoms::{AtomId, Atoms, Form};
use super::first_order::{Code, Declined, Fresh, Next, Solver, StageId, Value};
use super::partial::{Draft, Partial, atom_premise};
use crate::diagnostic::Halt;
use crate::explore::Via;
use crate::explore::context::Context;
use crate::lf::ConstId;
use crate::limits::Limit;
use crate::platform::threads::*;
use crate::rewrite::canonical::Named;

pub type NodeId = u32;

/// The node from which the first premise of every rule is linked.
pub const ROOT: NodeId = 0;

/// The links in one task.
const CHUNK: usize = 64;
/// The misses that the reference engine answers before rules are compiled, which costs about as much.
const LEAST_WARM_UP: usize = 16;
const WARM_UP_PER_RULE: usize = 4;

/// What a partial match needs next.
pub enum Need {
    /// The next ordered atom, with this predicate.
    Ordered(Option<ConstId>),
    /// Some unordered atom with this predicate.
    Any(Option<ConstId>),
    /// This very unordered atom.
    Exactly(AtomId),
    /// Nothing: the rule fires.
    Nothing(Effect),
    /// It stands for the solutions that a side condition had no time to find.
    Unknown,
}

type Few<T> = SmallVec<[T; 4]>;

pub struct Effect {
    pub rule: ConstId,
    pub ordered: Few<AtomId>,
    /// In ascending order.
    pub unordered: Few<AtomId>,
    /// Whether it adds persistent facts alone.
    pub only_facts: bool,
    pub makes_names: bool,
}

/// What an expansion needed and did not find.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Miss {
    Atom(Named),
    Link(NodeId, AtomId),
}

/// A partial match that needs another atom.
enum Waiting {
    Terms(Box<Partial>),
    /// With the values that this stage knows.
    Stage(StageId, Few<Value>),
}

/// What some consecutive links lead to.
#[derive(Default)]
struct Drafts {
    list: Vec<Draft>,
    /// How many each link has.
    counts: Vec<usize>,
    /// As in [`Solver`].
    outputs: Vec<Value>,
    fresh: Fresh,
}

/// Consecutive nodes.
pub type Nodes = std::ops::Range<NodeId>;

#[derive(Default)]
pub struct Memo {
    pub atoms: Atoms,
    pub needs: Vec<Need>,
    waiting: FxHashMap<NodeId, Waiting>,
    links: FxHashMap<(NodeId, AtomId), Nodes>,
    /// The links from the root, by atom.
    starts: Vec<Option<Nodes>>,
    /// The nodes of the rules that begin with no atom.
    pub spontaneous: Nodes,
    /// The other rules, by the predicate of their first premise.
    rules: FxHashMap<Option<ConstId>, Vec<usize>>,
    code: Code,
    /// The links that are still to be worked out before the rules are compiled.
    warm_up: Option<usize>,
}

impl Memo {
    /// Sorts the rules by how they begin.
    pub fn prepare(&mut self, context: Context<'_>, via: Via) -> Result<(), Halt> {
        let (reference, mut drafts) = (context.reference(), Vec::new());
        let rules = reference.program().rules.len();
        let may_compile = via == Via::Compiled && reference.assumptions().is_empty();
        self.warm_up = may_compile.then_some(LEAST_WARM_UP + WARM_UP_PER_RULE * rules);
        self.needs.push(Need::Any(None));
        for rule in 0..rules {
            let partial = Partial::new(context, rule, 0);
            match partial.pattern(context) {
                Some(first) => self.rules.entry(first.predicate()).or_default().push(rule),
                None => partial.settle(context, &mut drafts)?,
            }
        }
        self.spontaneous = self.add(context, drafts, &mut &[][..]);
        Ok(())
    }

    #[inline]
    pub fn link(&self, node: NodeId, atom: AtomId) -> Option<Nodes> {
        if node == ROOT {
            self.starts.get(atom as usize)?.clone()
        } else {
            self.links.get(&(node, atom)).cloned()
        }
    }

    /// Works out what was missing.
    pub fn learn(&mut self, context: Context<'_>, misses: &[Miss]) -> Result<(), Halt> {
        let mut links = Vec::new();
        for miss in misses {
            links.push(match miss {
                Miss::Link(node, atom) => (*node, *atom),
                Miss::Atom(named) => {
                    let term = self.atoms.term(context.problem, named);
                    (ROOT, self.atoms.intern(context.problem, &term))
                }
            });
        }
        self.compile_if_warm(context, links.len())?;
        let work_out = |links: &[(NodeId, AtomId)]| self.work_out(context, links);
        let results: Vec<_> = if links.len() < 4 * CHUNK {
            links.chunks(CHUNK).map(work_out).collect()
        } else {
            links.par_chunks(CHUNK).map(work_out).collect()
        };
        links.chunks(CHUNK).zip(results).try_for_each(|(links, it)| self.enter(context, links, it?))
    }

    fn compile_if_warm(&mut self, context: Context<'_>, links: usize) -> Result<(), Halt> {
        let Some(left) = self.warm_up else { return Ok(()) };
        self.warm_up = left.checked_sub(links);
        if self.warm_up.is_none() {
            let (program, prover) = (context.problem.program(), context.reference().prover());
            self.code = Code::new(program, prover.signature(), &mut self.atoms.table);
            self.atoms.use_table();
        }
        Ok(context.budget.check()?)
    }

    fn work_out(&self, context: Context<'_>, links: &[(NodeId, AtomId)]) -> Result<Drafts, Halt> {
        let solver = Solver::new(context, &self.code, &self.atoms.table);
        let mut worker = Worker { memo: self, context, solver, drafts: Vec::new() };
        let mut counts = Vec::with_capacity(links.len());
        for &(node, atom) in links {
            let before = worker.drafts.len();
            worker.follow(node, atom)?;
            counts.push(worker.drafts.len() - before);
        }
        let Solver { outputs, fresh, .. } = worker.solver;
        Ok(Drafts { list: worker.drafts, counts, outputs, fresh })
    }

    fn enter(
        &mut self,
        context: Context<'_>,
        links: &[(NodeId, AtomId)],
        Drafts { list, counts, mut outputs, mut fresh }: Drafts,
    ) -> Result<(), Halt> {
        if self.atoms.table.is_full() {
            return Err(Limit::Memory.into());
        }
        self.atoms.table.adopt(&mut fresh);
        outputs.iter_mut().for_each(|output| *output = fresh.resolve(*output));
        let (mut drafts, mut outputs) = (list.into_iter(), &outputs[..]);
        for (&(node, atom), count) in links.iter().zip(counts) {
            let nodes = self.add(context, drafts.by_ref().take(count), &mut outputs);
            if node == ROOT {
                self.starts.resize(self.starts.len().max(atom as usize + 1), None);
                self.starts[atom as usize] = Some(nodes);
            } else {
                self.links.insert((node, atom), nodes);
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        context: Context<'_>,
        drafts: impl IntoIterator<Item = Draft>,
        outputs: &mut &[Value],
    ) -> Nodes {
        let first = self.needs.len() as NodeId;
        for draft in drafts {
            let need = match draft {
                Draft::Fires(rule, products) => {
                    let atoms = products.ordered.iter().chain(&products.linear);
                    let atoms = atoms.chain(&products.persistent);
                    let atoms =
                        atoms.map(|atom| self.atoms.intern(context.problem, atom)).collect();
                    self.effect(context, rule, atoms, products.ordered.len())
                }
                Draft::Waits(partial) => self.wait(context, partial),
                Draft::Solves(stage, count) => {
                    self.solution(context, stage, outputs.split_off(..count).unwrap_or_default())
                }
                Draft::Cut => Need::Unknown,
            };
            self.needs.push(need);
        }
        first..self.needs.len() as NodeId
    }

    fn wait(&mut self, context: Context<'_>, partial: Box<Partial>) -> Need {
        let need = match Need::of(context, partial.rule, partial.met) {
            Need::Any(_)
                if let Some(pattern) = partial.pattern(context)
                    && let atom = pattern.substitute(partial.bindings.values())
                    && atom.is_ground() =>
            {
                Need::Exactly(self.atoms.intern(context.problem, &atom))
            }
            need => need,
        };
        self.waiting.insert(self.needs.len() as NodeId, Waiting::Terms(partial));
        need
    }

    fn solution(&mut self, context: Context<'_>, stage: StageId, outputs: &[Value]) -> Need {
        let mut intern = |&atom: &Value| self.atoms.intern_value(context.problem, atom);
        let stage = &self.code.stages[stage];
        match stage.next {
            Next::Conclusion { ordered } => {
                let atoms = outputs.iter().map(intern).collect();
                self.effect(context, stage.rule, atoms, ordered)
            }
            Next::Stage(id) => {
                let next = &self.code.stages[id];
                let (known, exact) = outputs.split_at(next.known.len());
                self.waiting.insert(self.needs.len() as NodeId, Waiting::Stage(id, known.into()));
                let exact = exact.first().map(|atom| Need::Exactly(intern(atom)));
                exact.unwrap_or_else(|| Need::of(context, next.rule, next.met))
            }
        }
    }

    /// The first `ordered` of the atoms are ordered.
    fn effect(
        &self,
        context: Context<'_>,
        rule: usize,
        atoms: Few<AtomId>,
        ordered: usize,
    ) -> Need {
        let rule = &context.problem.program().rules[rule];
        let mut unordered = Few::from(&atoms[ordered..]);
        unordered.sort_unstable();
        unordered.dedup_by(|next, last| next == last && self.atoms[*next].is_persistent);
        Need::Nothing(Effect {
            rule: rule.declaration,
            ordered: atoms[..ordered].into(),
            unordered,
            only_facts: atoms.iter().all(|&atom| self.atoms[atom].is_persistent),
            makes_names: !rule.fresh.is_empty(),
        })
    }
}

impl Need {
    /// The atom after `met` premises of a rule, whatever its arguments.
    fn of(context: Context<'_>, rule: usize, met: usize) -> Need {
        let rule = &context.problem.program().rules[rule];
        let predicate = atom_premise(rule, met).and_then(|pattern| pattern.predicate());
        if met < rule.ordered.len() { Need::Ordered(predicate) } else { Need::Any(predicate) }
    }
}

/// Works links out on one thread: by compiled code where it can, and else by the prover.
struct Worker<'a> {
    memo: &'a Memo,
    context: Context<'a>,
    solver: Solver<'a>,
    drafts: Vec<Draft>,
}

impl Worker<'_> {
    fn follow(&mut self, node: NodeId, atom: AtomId) -> Result<(), Halt> {
        self.context.budget.tick()?;
        let (memo, atom) = (self.memo, &self.memo.atoms[atom]);
        if node == ROOT {
            for &rule in memo.rules.get(&atom.predicate).into_iter().flatten() {
                match memo.code.starts.get(rule) {
                    Some(&Some(stage)) => self.run(stage, &[], &atom.form)?,
                    _ => self.extend(Partial::new(self.context, rule, 0), &atom.form)?,
                }
            }
            return Ok(());
        }
        match &memo.waiting[&node] {
            Waiting::Terms(partial) => self.extend(Partial::clone(partial), &atom.form),
            Waiting::Stage(stage, known) => self.run(*stage, known, &atom.form),
        }
    }

    fn extend(&mut self, partial: Partial, atom: &Form) -> Result<(), Halt> {
        partial.extend(self.context, &self.memo.atoms.written(atom), &mut self.drafts)
    }

    fn run(&mut self, id: StageId, known: &[Value], atom: &Form) -> Result<(), Halt> {
        if let Form::Value(atom) = atom {
            let before = self.solver.outputs.len();
            match self.solver.run(id, *atom, known) {
                Ok(solutions) => {
                    let outputs = self.solver.outputs.len() - before;
                    self.drafts
                        .extend((0..solutions).map(|_| Draft::Solves(id, outputs / solutions)));
                    return Ok(());
                }
                Err(Declined::Limit(limit)) => return Err(limit.into()),
                Err(Declined::Unfit | Declined::TooLong) => {}
            }
        }
        let stage = &self.memo.code.stages[id];
        let mut partial = Partial::new(self.context, stage.rule, stage.met);
        for (&variable, &value) in stage.known.iter().zip(known) {
            partial.bindings.bind(variable, self.memo.atoms.table.term(value));
        }
        self.extend(partial, atom)
    }
}
