//! Merges instructions that do the same, and drops those that do nothing.
//!
//! Where code is kept in values, rules may compare it and answers show it as source. Invariant:
//! different programs then have different code. It holds if the code of each constructor keeps all
//! its arguments, and if code can be parsed without looking ahead, from one end or the other. An
//! optimisation that would break this is left out.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::binding_times::{Item, PointId, Site};
use super::draft::{Draft, Effect};
use super::scheme::Scheme;
use crate::lf::{Head, Term, VarId};
use crate::limits::must_stop;

/// An instruction is tried against at most so many others that do the same.
const MOST_MERGES_TRIED: usize = 16;

/// For each draft, the position of the one whose instruction it uses, if any. The drafts are in the
/// order of their points, so the position of any but a twin is its [`PointId`].
pub type Sharing = Vec<Option<usize>>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Symbol {
    Instruction(usize),
    Program,
}

/// The code of each constructor of each starter, with slot `n` standing as [`VarId`] `n`.
fn productions(scheme: &Scheme) -> impl Iterator<Item = (PointId, Vec<Item>)> {
    scheme.times.point_ids().filter_map(|point| {
        let Site::Syntax { .. } = scheme.times.site(point) else { return None };
        let slots = (0..scheme.times.slots(point).len() as u32)
            .map(|at| Term::app(Head::Var(VarId(at)), []));
        Some((point, scheme.pieces(point, &slots.collect::<Vec<_>>())))
    })
}

/// Gives each argument that would be lost to the first instruction of its constructor.
pub fn keep_arguments(scheme: &Scheme, drafts: &mut [Draft]) {
    for (point, pieces) in productions(scheme).filter(|_| scheme.forms.keeps_code()) {
        let mut kept = IndexSet::new();
        for piece in &pieces {
            match piece {
                Item::Run(_, program) => kept.extend(program.variables()),
                Item::Point(point, slots) => {
                    let operands = drafts[point.0].operands().into_iter();
                    kept.extend(operands.flat_map(|(slot, _)| slots[slot].variables()));
                }
            }
        }
        let draft = &mut drafts[point.0];
        let lost = |at: &usize| kept.insert(VarId(draft.candidates[*at].0 as u32));
        draft.kept.extend((0..draft.candidates.len()).filter(lost));
        draft.kept.sort_unstable();
    }
}

/// `types` has the type of each point's instruction.
pub fn share(scheme: &Scheme, drafts: &[Draft], types: &[Term]) -> Sharing {
    let productions = productions(scheme).filter(|_| scheme.forms.keeps_code());
    let mut grammar = Grammar::new(productions.map(|(_, items)| items).collect(), drafts.len());
    let free: Vec<_> =
        (0..drafts.len()).filter(|&it| !scheme.forms.is_pinned(drafts[it].point)).collect();
    let (idle, busy): (Vec<usize>, Vec<usize>) =
        free.iter().partition(|&&point| is_idle(scheme, &drafts[point]));
    for (points, may_drop) in [(busy, false), (idle, true)] {
        let mut distinct: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for point in points.into_iter().take_while(|_| !must_stop()) {
            let alike = distinct.entry((drafts[point].behaviour(), &types[point])).or_default();
            let merges = alike.iter().take(MOST_MERGES_TRIED).copied().map(Some);
            if !may_drop
                .then_some(None)
                .into_iter()
                .chain(merges)
                .any(|to| grammar.attempt(point, to))
            {
                alike.push(point);
            }
        }
    }
    grammar.sharing
}

fn is_idle(scheme: &Scheme, draft: &Draft) -> bool {
    // Rules written by hand may bring a frame another kind of result than it takes, and so stop.
    let machine = &scheme.times.machine;
    let meets_its_focus = !matches!(scheme.times.site(draft.point), Site::Frame(_))
        || machine.returners.len() == 1
        || machine.transitions.iter().all(|it| !machine.signature[it.rule].origins.is_empty());
    draft.effect() == Effect::Nothing && meets_its_focus
}

/// The code of all constructors, under a sharing that changes one point at a time.
struct Grammar {
    productions: Vec<Vec<Item>>,
    /// For each point, the productions that have it.
    users: Vec<Vec<usize>>,
    sharing: Sharing,
    /// The productions as they are read forwards, and backwards.
    readings: [Reading; 2],
}

impl Grammar {
    fn new(productions: Vec<Vec<Item>>, points: usize) -> Grammar {
        let mut users = vec![Vec::new(); points];
        for (production, items) in productions.iter().enumerate() {
            for item in items {
                if let Item::Point(point, _) = item {
                    users[point.0].push(production);
                }
            }
        }
        users.iter_mut().for_each(Vec::dedup);
        let (count, sharing) = (productions.len(), (0..points).map(Some).collect());
        let mut grammar = Grammar { productions, users, sharing, readings: Default::default() };
        (0..count).for_each(|production| grammar.toggle(production));
        grammar
    }

    /// Lets a point, whose instruction no other uses, use another's or none, if code then parses.
    fn attempt(&mut self, point: usize, to: Option<usize>) -> bool {
        self.assign(point, to);
        let is_safe = self.readings.iter().any(|reading| reading.faults == 0);
        if !is_safe {
            self.assign(point, Some(point));
        }
        is_safe
    }

    fn assign(&mut self, point: usize, to: Option<usize>) {
        let users = self.users[point].clone();
        users.iter().for_each(|&production| self.toggle(production));
        self.sharing[point] = to;
        users.iter().for_each(|&production| self.toggle(production));
    }

    /// Enters a production in both readings, or takes it out if it is there.
    fn toggle(&mut self, production: usize) {
        let symbols = self.productions[production].iter().filter_map(|item| match item {
            Item::Run(..) => Some(Symbol::Program),
            Item::Point(point, _) => self.sharing[point.0].map(Symbol::Instruction),
        });
        self.readings[0].toggle((symbols.clone().collect(), production));
        self.readings[1].toggle((symbols.rev().collect(), production));
    }
}

/// Some symbols, with the number of their production.
type Sentence = (Vec<Symbol>, usize);

/// Productions in sorted order. They can be parsed without looking ahead if each begins with an
/// instruction, and any two neighbours part at instructions.
#[derive(Default)]
struct Reading {
    sentences: BTreeSet<Sentence>,
    /// How many productions and pairs of neighbours break that.
    faults: isize,
}

impl Reading {
    fn toggle(&mut self, sentence: Sentence) {
        let was_there = self.sentences.remove(&sentence);
        let before = self.sentences.range(..&sentence).next_back();
        let after = self.sentences.range(&sentence..).next();
        let clash = |left: Option<&Sentence>, right: Option<&Sentence>| {
            isize::from(left.zip(right).is_some_and(|(left, right)| {
                let parting = left.0.iter().zip(&right.0).find(|(left, right)| left != right);
                !matches!(parting, Some((Symbol::Instruction(_), Symbol::Instruction(_))))
            }))
        };
        let own = isize::from(!matches!(sentence.0.first(), Some(Symbol::Instruction(_))));
        let added = own + clash(before, Some(&sentence)) + clash(Some(&sentence), after)
            - clash(before, after);
        self.faults += if was_there { -added } else { added };
        if !was_there {
            self.sentences.insert(sentence);
        }
    }
}
