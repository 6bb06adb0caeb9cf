//! The state graph by the plainest means: a list of states, compared under every renaming.

use std::collections::BTreeSet;

use crate::explore::{Problem, Verdict};
use crate::lf::{ConstId, Head, Occurs, Term};
use crate::limits::Budget;
use crate::rewrite::State;

/// A state with more names or atoms than this ends the search.
const NAMES: usize = 4;
const ATOMS: usize = 24;

#[derive(Default)]
pub struct Naive {
    /// For each state, its atoms under every numbering of its names.
    forms: Vec<Vec<Vec<Term>>>,
    edges: BTreeSet<(usize, ConstId, usize)>,
    /// The verdicts that single states show.
    shown: Vec<Verdict>,
    /// Those of the endings that miss the goal.
    pub endings: Vec<Verdict>,
    pub is_complete: bool,
}

fn permutations(items: &[Head]) -> Vec<Vec<Head>> {
    let insert = |orders: Vec<Vec<Head>>, &item: &Head| {
        let places =
            orders.iter().flat_map(|order| (0..=order.len()).map(move |at| order.split_at(at)));
        places.map(|(front, back)| [front, &[item], back].concat()).collect()
    };
    items.iter().fold(vec![Vec::new()], insert)
}

fn forms(problem: &Problem, state: &State) -> Option<Vec<Vec<Term>>> {
    let (atoms, mut names) = (state.atoms(), Vec::new());
    for atom in &atoms {
        atom.for_each_head(Occurs::FRESH, |name| {
            names.extend((!names.contains(&name)).then_some(name))
        });
    }
    let form = |order: Vec<Head>| {
        let number =
            |name| Head::Fresh(order.iter().position(|&other| other == name).unwrap() as u32);
        let renamed = atoms.iter().map(|atom| atom.rename(Occurs::FRESH, number));
        State::new(problem.program(), renamed, NAMES as u32).atoms()
    };
    (names.len() <= NAMES && atoms.len() <= ATOMS)
        .then(|| permutations(&names).into_iter().map(form).collect())
}

impl Naive {
    pub fn explore(problem: &Problem, most_states: usize) -> Naive {
        let mut naive = Naive::default();
        naive.is_complete = naive.search(problem, most_states).is_some();
        naive
    }

    fn search(&mut self, problem: &Problem, most_states: usize) -> Option<()> {
        let (budget, mut states) = (Budget::default(), vec![problem.start.clone()]);
        self.forms.push(forms(problem, &problem.start)?);
        for source in 0..most_states {
            let Some(state) = states.get(source).cloned() else { return Some(()) };
            let steps = problem.reference.steps(&state, &budget).unwrap();
            if problem.answer(&state, &budget).unwrap().is_some()
                || steps.is_empty() && problem.goal.is_none()
            {
                self.shown.push(Verdict::Yes);
            } else if steps.is_empty() {
                let has_shape = problem.has_shape(&state, &budget).unwrap();
                self.endings.push(if has_shape { Verdict::No } else { Verdict::Stuck });
                self.shown.extend(self.endings.last());
            }
            for step in steps {
                let next = state.after(&step);
                let forms = forms(problem, &next)?;
                let known = self.forms.iter().position(|known| known.contains(&forms[0]));
                self.edges.insert((source, step.rule.declaration, known.unwrap_or(states.len())));
                if known.is_none() {
                    states.push(next);
                    self.forms.push(forms);
                }
            }
        }
        None
    }

    /// The numbers of states and transitions.
    pub fn size(&self) -> (usize, usize) {
        (self.forms.len(), self.edges.len())
    }

    /// `None` if some trace is longer than there are states.
    pub fn trace_count(&self) -> Option<u128> {
        let (mut arriving, mut total) = (vec![0u128; self.forms.len()], 0u128);
        arriving[0] = 1;
        for _ in 0..self.forms.len() {
            let mut next = vec![0u128; arriving.len()];
            for &(source, _, target) in &self.edges {
                next[target] = next[target].saturating_add(arriving[source]);
            }
            let ends =
                (0..arriving.len()).filter(|&state| self.edges.iter().all(|edge| edge.0 != state));
            total = ends.fold(total, |total, state| total.saturating_add(arriving[state]));
            arriving = next;
        }
        arriving.iter().all(|&count| count == 0).then_some(total)
    }

    /// A verdict must be the first that applies, as far as this search has seen.
    pub fn check_verdict(&self, verdict: Verdict, case: &str) {
        let order = [Verdict::Yes, Verdict::No, Verdict::Stuck, Verdict::Diverges];
        let Some(rank) = order.iter().position(|&other| other == verdict) else { return };
        let seen = order.iter().position(|verdict| self.shown.contains(verdict)).unwrap_or(3);
        let agrees = if self.is_complete { rank == seen } else { rank <= seen };
        assert!(agrees, "{verdict:?}, but a naive search shows {:?}: {case}", order[seen]);
    }
}
