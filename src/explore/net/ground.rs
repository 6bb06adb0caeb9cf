//! A system of linear rules as a net: a place for each atom that may come to be in a state, and a
//! transition for each step among those atoms.
//!
//! The reference engine lists the steps, from a state that has plenty of every such atom. So rules
//! may have variables and side conditions, as long as they make only finitely many atoms.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::petri::{Arcs, Net, Transition, places, sum};
use super::reduce::may_fire;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::{Problem, Trace};
use crate::lf::{Modality, Term, VarSet};
use crate::rewrite::{State, Step, Walk};
use crate::rules::{Premise, Rule};

/// The most ways of matching premises that are tried, over all passes. Rules that turn out to be no
/// net must not be delayed for long.
const MOST_MATCHES: usize = 1 << 17;
/// Storing so many copies of atoms takes as long as one match.
const COPIES_PER_MATCH: usize = 8;
/// Each pass makes the atoms of one more step. Rules that count need a pass for each number.
const MOST_PASSES: usize = 256;

pub struct Grounding {
    pub net: Net,
    /// The atom of each place.
    atoms: IndexSet<Term, FxBuildHasher>,
    /// The step of each transition.
    steps: Vec<Step>,
    /// Has all that any reachable state has, as far as a rule or the goal can tell.
    pub everything: State,
}

impl Grounding {
    /// `None` if some rule uses order, makes a name or learns a fact, or the atoms are too many.
    pub fn new(context: Context<'_>, root: &State) -> Result<Option<Grounding>, Halt> {
        let Context { problem, .. } = context;
        let program = problem.program();
        let rules =
            program.reachable_rules(&mut root.unordered().filter_map(Term::predicate).collect());
        let is_linear =
            |atom: &Term| matches!(program.modality(atom), Modality::Linear | Modality::Affine);
        let is_plain = |rule: &Rule| rule.fresh.is_empty() && rule.conclusion.iter().all(is_linear);
        if problem.translation.is_some()
            || !root.ordered.is_empty()
            || !rules.iter().all(|it| is_plain(it))
        {
            return Ok(None);
        }
        let (start, facts): (Vec<Term>, Vec<Term>) = root.atoms().into_iter().partition(is_linear);
        let conclusions =
            rules.iter().flat_map(|rule| &rule.conclusion).filter(|it| it.is_ground());
        let mut atoms: IndexSet<Term, FxBuildHasher> =
            start.iter().chain(conclusions).cloned().collect();
        // In the order of declaration, which tends to keep the places of a component together.
        atoms.sort_by(|a, b| a.predicate().cmp(&b.predicate()).then_with(|| a.compare(b)));

        let widths = rules.iter().map(|rule| rule.consumed().count());
        let copies =
            widths.chain(problem.goal.iter().map(|goal| goal.unordered.len())).fold(1, usize::max);
        let with_plenty = |atoms: &mut dyn Iterator<Item = &Term>| {
            let plenty = atoms.flat_map(|atom| std::iter::repeat_n(atom, copies));
            State::new(program, plenty.chain(&facts).cloned(), root.next_name)
        };
        let (mut matches, mut passes) = (0usize, 0..MOST_PASSES);
        let steps = loop {
            let known = atoms.len();
            let mut counts = FxHashMap::default();
            atoms
                .iter()
                .chain(&facts)
                .for_each(|it| *counts.entry(it.predicate()).or_default() += 1);
            let candidates = |atom: &Term| counts.get(&atom.predicate()).copied().unwrap_or(0);
            let ways = rules.iter().map(|rule| ways_to_match(rule, candidates));
            matches = ways.fold(
                matches.saturating_add(known * copies / COPIES_PER_MATCH),
                usize::saturating_add,
            );
            if matches > MOST_MATCHES || passes.next().is_none() {
                return Ok(None);
            }
            let steps = match context.steps(&context.walk(with_plenty(&mut atoms.iter()))) {
                Ok(steps) if steps.complete => steps.list,
                Err(limit @ Halt::Limit(_)) => return Err(limit),
                // The atoms that cause it may never come together in a run.
                Ok(_) | Err(Halt::Error(_)) => return Ok(None),
            };
            atoms.extend(steps.iter().flat_map(|step| &step.products.linear).cloned());
            matches += steps.len();
            if atoms.len() == known {
                break steps;
            }
        };

        let arcs =
            |held: &[Term]| sum(held.iter().filter_map(|it| Some((atoms.get_index_of(it)?, 1))));
        let mut initial = vec![0; atoms.len()];
        arcs(&start).into_iter().for_each(|(place, tokens)| initial[place] = tokens);
        let transitions =
            steps.iter().map(|it| Transition::new(arcs(&it.consumed), arcs(&it.products.linear)));
        let net = Net::new(initial, transitions.collect());
        let live = net.transitions.iter().zip(may_fire(&net)).filter(|it| it.1);
        let made = live.flat_map(|it| places(&it.0.gives)).map(|place| &atoms[place]);
        let possible: IndexSet<&Term> = made.chain(&start).collect();
        let everything = with_plenty(&mut possible.into_iter());
        Ok(Some(Grounding { net, atoms, steps, everything }))
    }

    /// The tokens that a state must have to match the goal, as far as its closed atoms show.
    pub fn wanted(&self, problem: &Problem) -> Arcs {
        let premises = problem.goal.iter().flat_map(|goal| &goal.unordered);
        sum(premises.filter_map(|premise| Some((self.atoms.get_index_of(premise.term())?, 1))))
    }

    /// The atoms that some transitions add to a state, if they take none away in the end.
    pub fn surplus(&self, run: &[usize]) -> Vec<Term> {
        let effect =
            sum(run.iter().flat_map(|&id| self.net.transitions[id].effect.iter().copied()));
        let copies = |(place, tokens)| std::iter::repeat_n(&self.atoms[place], tokens as usize);
        effect.into_iter().flat_map(copies).cloned().collect()
    }

    /// Takes the steps of some transitions on the reference engine. Tells whether all applied.
    pub fn follow(
        &self,
        context: Context<'_>,
        run: &[usize],
        walk: &mut Walk,
        trace: &mut Trace,
    ) -> Result<bool, Halt> {
        for &id in run {
            let (wanted, steps) = (&self.steps[id], context.steps(walk)?.list);
            let is_wanted =
                |it: &Step| it.rule_index == wanted.rule_index && it.same_effect(wanted);
            let Some(index) = steps.iter().position(is_wanted) else { return Ok(false) };
            walk.take(context.reference(), &steps[index]);
            trace.choose(index);
        }
        Ok(true)
    }
}

/// At most how many ways there are to match the atoms of a rule, if a side condition has one.
fn ways_to_match(rule: &Rule, candidates: impl Fn(&Term) -> usize) -> usize {
    let mut known = VarSet::default();
    let ways = rule.unordered.iter().map(|premise| {
        let before = known.len();
        known.extend(premise.term().variables());
        match premise {
            Premise::Consume(atom) | Premise::Read(atom) if known.len() > before => {
                candidates(atom)
            }
            _ => 1,
        }
    });
    ways.fold(1, usize::saturating_mul)
}
