//! What each thread can do in a state, and the state that it leads to.
//!
//! The reference engine says once what a thread does with given atoms, and which atoms it looked for.
//! The answer holds in every state that agrees on those.

use std::cell::OnceCell;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::effects::Effect;
use super::pieces::{
    AtomFacts, AtomId, Ids, LOCAL, Owner, PUBLISHED, Pieces, Row, Segment, Thread, ThreadId,
    renamed,
};
use super::races::{Identity, Races};
use super::solo::Solo;
use super::split::Cutter;
use super::witness::Leg;
use crate::diagnostic::Halt;
use crate::explore::Problem;
use crate::explore::context::Context;
use crate::lf::{ConstId, Term};
use crate::limits::deeper;
use crate::rewrite::compiled::{Engine, Policy};
use crate::rewrite::garbage::key_of;
use crate::rewrite::{Independence, Site, State, Step};

/// An edge ends after this many invisible moves, so that a thread that has no end of them is seen.
const MOST_MOVES: usize = 64;

/// All that is known of the threads that have been met.
pub struct Threads {
    pub(super) pieces: Pieces,
    pub(super) cutter: Cutter,
    pub(super) races: Races,
    pub(super) known: IndexMap<Thread, Memory, FxBuildHasher>,
    pub(super) effects: Vec<Effect>,
    menus: Vec<Menu>,
    /// It stands for the rules with no ordered premise, if there are any.
    floating: Option<ThreadId>,
    pub(super) root: Row,
    /// The time spent, estimated in reference steps.
    pub work: u64,
}

/// What is known of one thread.
#[derive(Default)]
pub struct Memory {
    /// The patterns that its rules have looked for, and by atom whether it may match one.
    patterns: IndexSet<Term, FxBuildHasher>,
    matters: Vec<Option<bool>>,
    /// By the atoms that matter.
    menus: FxHashMap<Ids, usize>,
    pub solos: Vec<Solo>,
    /// A run on the compiled engine was cut off here.
    pub was_running: bool,
}

/// The steps of a thread.
struct Menu {
    /// Each effect with its step's position among the thread's.
    ways: Vec<(usize, usize)>,
    /// The shared names under which it looked for atoms, and whether for a cell. `None` if it also
    /// depends on something that any thread may change.
    keys: Option<Vec<(u32, bool)>>,
    is_cut: bool,
}

/// A thread that has a step.
pub struct Enabled {
    pub position: usize,
    pub ways: usize,
    pub is_invisible: bool,
    menu: usize,
}

pub struct AllEnabled {
    pub threads: Vec<Enabled>,
    /// A side condition was cut short.
    pub is_cut: bool,
}

impl Threads {
    /// Also gives the engine for single threads.
    pub(super) fn new(problem: &Problem, root: &State) -> Option<(Threads, Engine)> {
        let (program, fixed) = (problem.program(), problem.fixed_names);
        let independence = Independence::new(&problem.reference)?;
        let root = problem.collected(root).compacted(program, fixed);
        let atoms: Vec<&Term> = root.in_order().chain(root.unordered()).collect();
        let engine = Engine::with_policy(program, None, &atoms, Policy::Isolated)?;
        let layout = engine.layout();
        let own =
            layout.rules.iter().flat_map(|rule| &rule.ordered).filter(|it| layout.is_token(it));
        let tokens: FxHashSet<ConstId> = own.filter_map(Term::predicate).collect();
        let cells = problem.cells().clone();
        let names: Vec<_> =
            root.unordered().filter(|it| layout.is_cell(it)).map(|it| key_of(it, &cells)).collect();
        // The engine must agree on what a cell is, and each must have a name of its own.
        let agrees = cells == program.cells(None)
            && FxHashSet::from_iter(names.iter().flatten()).len() == names.len();
        if tokens.is_empty()
            || !agrees
            || root.next_name >= PUBLISHED / 2
            || !problem.reference.assumptions().is_empty()
        {
            return None;
        }
        let (races, known, effects, menus, empty) = Default::default();
        let (pieces, cutter) = (
            Pieces::new(independence, cells, fixed),
            Cutter { tokens, is_mirrored: layout.is_mirrored },
        );
        let mut threads = Threads {
            pieces,
            cutter,
            races,
            known,
            effects,
            menus,
            floating: None,
            root: empty,
            work: 0,
        };
        let nothing = threads.pieces.intern_segment(Segment::default());
        let any = threads.intern(Thread { segment: nothing, identity: Identity::ANY });
        threads.floating = (!problem.reference.floating().is_empty()).then_some(any);
        // Only races need threads to be told apart, and otherwise more states are alike.
        let identity = if threads.pieces.cells.is_empty() { Identity::ANY } else { Identity::MAIN };
        let local =
            |atom: &Term| renamed(atom, |name| if name < fixed { name } else { LOCAL + name });
        let (ordered, unordered) =
            (root.in_order().map(local).collect(), root.unordered().map(local).collect());
        let effect = threads.effect(problem, nothing, ordered, unordered, Ids::new());
        let mut row = Row {
            threads: vec![threads.intern(Thread { segment: nothing, identity })],
            atoms: Vec::new(),
        };
        threads.apply(problem, &mut row, 0, effect);
        threads.root = row;
        Some((threads, engine))
    }

    pub(super) fn intern(&mut self, thread: Thread) -> ThreadId {
        let entry = self.known.entry(thread);
        let id = entry.index() as ThreadId;
        entry.or_default();
        id
    }

    pub(super) fn thread(&self, id: ThreadId) -> Thread {
        *self.known.get_index(id as usize).expect("threads are never removed").0
    }

    pub(super) fn segment(&self, id: ThreadId) -> &Segment {
        self.pieces.segment(self.thread(id).segment).0
    }

    /// The thread at a position. The one past the last is that of the rules with no ordered premise.
    pub(super) fn at(&self, row: &Row, position: usize) -> Option<ThreadId> {
        row.threads.get(position).copied().or(self.floating)
    }

    pub(super) fn owners(&self, row: &Row, is_filed: impl Fn(&AtomFacts) -> bool) -> Vec<Owner> {
        self.pieces.owners(
            row.threads.iter().map(|&id| self.thread(id).segment),
            &row.atoms,
            is_filed,
        )
    }

    /// Whether no other thread can tell when this one uses the atoms under a name.
    pub(super) fn is_quiet(
        &self,
        row: &Row,
        position: usize,
        (name, is_cell): (u32, bool),
        owners: &OnceCell<Vec<Owner>>,
    ) -> bool {
        is_cell && !self.races.is_raced(name)
            || owners.get_or_init(|| self.owners(row, |_| true))
                [(name - self.pieces.fixed) as usize]
                == Owner::Thread(position as u32)
    }

    /// A thread by itself, beside some shared atoms.
    pub(super) fn alone(&self, problem: &Problem, id: ThreadId, atoms: &[AtomId]) -> State {
        let (segment, shared) =
            (self.segment(id), atoms.iter().map(|&atom| self.pieces.atom(atom).0));
        State::new(
            problem.program(),
            segment.atoms().chain(shared).cloned(),
            LOCAL + segment.locals,
        )
    }

    pub(super) fn state(&self, problem: &Problem, row: &Row) -> State {
        let (mut atoms, mut offset) = (Vec::new(), 0);
        for segment in row.threads.iter().map(|&id| self.segment(id)) {
            atoms.extend(
                segment
                    .atoms()
                    .map(|it| renamed(it, |name| name + if name < LOCAL { 0 } else { offset })),
            );
            offset += segment.locals;
        }
        atoms.extend(row.atoms.iter().map(|&atom| self.pieces.atom(atom).0.clone()));
        State::new(problem.program(), atoms, LOCAL + offset)
            .compacted(problem.program(), problem.fixed_names)
    }

    /// The atoms of a row that may match what the thread has looked for.
    fn what_matters(&mut self, id: ThreadId, row: &Row) -> Ids {
        let Memory { patterns, matters, .. } = &mut self.known[id as usize];
        if patterns.is_empty() {
            return Ids::new();
        }
        matters
            .resize(matters.len().max(row.atoms.last().map_or(0, |&last| last as usize + 1)), None);
        let may_match = |atom: AtomId| {
            let (predicate, spine) = self.pieces.atom(atom).0.as_constant()?;
            let fits = |(part, given): (&Term, &Term)| !part.is_ground() || part == given;
            let mut patterns = patterns.iter().map(Term::as_constant);
            Some(patterns.any(|it| {
                it.is_none_or(|(id, parts)| id == predicate && parts.iter().zip(spine).all(fits))
            }))
        };
        let matters = |&atom: &AtomId| {
            *matters[atom as usize].get_or_insert_with(|| may_match(atom).unwrap_or(true))
        };
        row.atoms.iter().copied().filter(matters).collect()
    }
}

pub struct Mover<'a> {
    pub context: Context<'a>,
    pub threads: &'a mut Threads,
    pub engine: Option<&'a mut Engine>,
}

impl Mover<'_> {
    pub fn enabled(&mut self, row: &Row) -> Result<AllEnabled, Halt> {
        let (mut all, owners) =
            (AllEnabled { threads: Vec::new(), is_cut: false }, OnceCell::new());
        self.threads.work += 1;
        for position in 0..row.threads.len() + usize::from(self.threads.floating.is_some()) {
            let thread = self.look_at(row, position, &owners)?;
            all.is_cut |= self.threads.menus[thread.menu].is_cut;
            all.threads.extend((thread.ways > 0).then_some(thread));
        }
        Ok(all)
    }

    fn look_at(
        &mut self,
        row: &Row,
        position: usize,
        owners: &OnceCell<Vec<Owner>>,
    ) -> Result<Enabled, Halt> {
        let id = self.threads.at(row, position).expect("a position in the row");
        let atoms = self.threads.what_matters(id, row);
        let menu = match self.threads.known[id as usize].menus.get(&atoms) {
            Some(&menu) => menu,
            None => self.learn(id, row, atoms, position == row.threads.len())?,
        };
        let Menu { ways, keys, .. } = &self.threads.menus[menu];
        let is_quiet = |&key| self.threads.is_quiet(row, position, key, owners);
        let is_invisible =
            !ways.is_empty() && keys.as_ref().is_some_and(|keys| keys.iter().all(is_quiet));
        Ok(Enabled { position, ways: ways.len(), is_invisible, menu })
    }

    fn learn(
        &mut self,
        id: ThreadId,
        row: &Row,
        atoms: Ids,
        is_floating: bool,
    ) -> Result<usize, Halt> {
        let (Context { problem, budget, effort }, threads) = (self.context, &mut *self.threads);
        let (state, thread) = (threads.alone(problem, id, &atoms), threads.thread(id));
        let sites = match is_floating {
            true => problem
                .reference
                .floating()
                .iter()
                .map(|&rule| Site { position: 0, rule })
                .collect(),
            false => problem.reference.sites(&state, 0..state.ordered.len()),
        };
        let (steps, lookups) = problem.reference.inspect(&state, &sites, effort, budget)?;
        let memory = &mut threads.known[id as usize];
        let known = memory.patterns.len();
        memory.patterns.extend(lookups.iter().cloned());
        if memory.patterns.len() > known {
            (memory.matters, memory.menus) = Default::default();
            let more = threads.what_matters(id, row);
            if more != atoms {
                return deeper(|| self.learn(id, row, more, is_floating));
            }
        }
        threads.work += (1 + steps.list.len() as u64) * (4 + state.size() as u64 / 2);
        let Pieces { independence, .. } = &threads.pieces;
        let open = || lookups.iter().filter(|pattern| !independence.is_settled(pattern, &state));
        let key = |pattern: &Term| {
            Some((
                key_of(pattern, &independence.keyed)?,
                threads.pieces.cell_name(pattern).is_some(),
            ))
        };
        let is_closed = steps.complete
            && !is_floating
            && threads.pieces.segment(thread.segment).1.overhang == [false; 2];
        let keys: Option<Vec<_>> =
            open().map(key).filter(|key| key.is_none_or(|(name, _)| name < LOCAL)).collect();
        let keys = keys.filter(|keys| {
            is_closed && keys.iter().all(|&(name, _)| threads.pieces.is_shared(name))
        });
        let read: Vec<u32> =
            open().filter_map(|pattern| threads.pieces.cell_name(pattern)).collect();
        read.into_iter()
            .filter(|&name| name < LOCAL)
            .for_each(|name| threads.races.note(name, thread.identity, false));
        let is_repeat =
            |at: usize| steps.list[..at].iter().any(|it| it.same_effect(&steps.list[at]));
        let distinct = (0..steps.list.len()).filter(|&at| steps.list.len() > 64 || !is_repeat(at));
        let ways = distinct
            .map(|at| (threads.effect_of_step(problem, id, &state, &steps.list[at]), at))
            .collect();
        threads.menus.push(Menu { ways, keys, is_cut: !steps.complete });
        let menu = threads.menus.len() - 1;
        threads.known[id as usize].menus.insert(atoms, menu);
        Ok(menu)
    }

    pub fn rule(&self, thread: &Enabled, way: usize) -> ConstId {
        self.threads.effects[self.threads.menus[thread.menu].ways[way].0].rule
    }

    /// Takes one way of a thread, and then its invisible steps while they leave no choice. Gives the
    /// state, the first rule and the number of steps.
    pub fn edge(
        &mut self,
        row: &Row,
        thread: &Enabled,
        mut way: usize,
        mut legs: Option<&mut Vec<Leg>>,
    ) -> Result<(Row, ConstId, u64), Halt> {
        let (problem, rule, mut row, mut steps) =
            (self.context.problem, self.rule(thread, way), row.clone(), 0);
        let mut thread = Enabled { ..*thread };
        self.threads.work += 1;
        for _ in 0..MOST_MOVES {
            let solo = if thread.is_invisible && thread.ways == 1 {
                self.solo(&row, thread.position)?
            } else {
                None
            };
            let ways = &self.threads.menus[thread.menu].ways;
            let (effect, index) = solo.map_or(ways[way], |solo| (solo, 0));
            let rule_of = |effect: usize| self.threads.effects[effect].rule;
            let has_twin = ways.iter().filter(|it| rule_of(it.0) == rule_of(effect)).count() > 1;
            let index = (thread.ways > 1 || thread.position == row.threads.len()).then_some(index);
            let leg = legs.as_ref().map(|_| self.threads.leg(&row, thread.position, effect, index));
            let onward = self.threads.apply(problem, &mut row, thread.position, effect);
            if let (Some(legs), Some(mut leg)) = (legs.as_mut(), leg) {
                leg.after = (has_twin && problem.makes_names()).then(|| row.clone());
                legs.push(leg);
            }
            steps += self.threads.effects[effect].steps;
            let Some(position) = onward.filter(|_| !self.threads.effects[effect].is_cut) else {
                break;
            };
            (thread, way) = (self.look_at(&row, position, &OnceCell::new())?, 0);
            if !thread.is_invisible || thread.ways > 1 {
                break;
            }
        }
        Ok((row, rule, steps))
    }
}

impl Threads {
    fn effect_of_step(
        &mut self,
        problem: &Problem,
        id: ThreadId,
        state: &State,
        step: &Step,
    ) -> usize {
        let thread = self.thread(id);
        let mut unordered = self.segment(id).cells.clone();
        let mut made = step.products.linear.clone();
        let mut removed = Ids::new();
        for atom in &step.consumed {
            if let Some(same) = made.iter().position(|other| other == atom) {
                made.swap_remove(same);
            } else if let Some(own) = unordered.iter().position(|other| other == atom) {
                unordered.swap_remove(own);
            } else {
                removed.push(self.pieces.intern_atom(problem.program(), atom.clone()));
                self.pieces
                    .cell_name(atom)
                    .into_iter()
                    .for_each(|name| self.races.note(name, thread.identity, true));
            }
        }
        unordered.extend(made.into_iter().chain(step.products.persistent.iter().cloned()));
        let ordered = state.after(step).in_order().cloned().collect();
        let effect = self.effect(problem, thread.segment, ordered, unordered, removed);
        self.effects[effect].rule = step.rule.declaration;
        effect
    }
}
