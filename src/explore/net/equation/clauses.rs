//! Propositional clauses with unit propagation, and learning from conflicts at their first unique
//! implication point.
//!
//! Invariant: the first two literals of each clause are watched, and a clause that implied a literal
//! has it first.

use std::ops::Not;

/// Each conflict counts for this much more than the one before, in choosing what to decide.
const ACTIVITY_GROWTH: f64 = 1.05;
const LARGEST_ACTIVITY: f64 = 1e100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(usize);

impl Literal {
    pub fn atom(self) -> usize {
        self.0 / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        Literal(self.0 ^ 1)
    }
}

#[derive(Clone, Default)]
struct Atom {
    value: Option<bool>,
    level: usize,
    /// The clause that implied it.
    reason: Option<usize>,
    activity: f64,
}

#[derive(Default)]
pub struct Clauses {
    clauses: Vec<Vec<Literal>>,
    /// For each literal, the clauses that watch it.
    watchers: Vec<Vec<usize>>,
    atoms: Vec<Atom>,
    /// The literals that hold, in order.
    pub trail: Vec<Literal>,
    propagated: usize,
    /// The position of each decision on the trail.
    decisions: Vec<usize>,
    bump: f64,
    /// Whether the clauses were shown to have no model.
    pub is_refuted: bool,
    /// The clauses that were looked at, for the caller to account for.
    pub work: usize,
}

impl Clauses {
    pub fn new_atom(&mut self) -> Literal {
        self.atoms.push(Atom::default());
        self.watchers.extend([Vec::new(), Vec::new()]);
        Literal(2 * self.atoms.len() - 2)
    }

    pub fn value(&self, literal: Literal) -> Option<bool> {
        self.atoms[literal.atom()].value.map(|value| value != literal.is_negated())
    }

    pub fn activity(&self, literal: Literal) -> f64 {
        self.atoms[literal.atom()].activity
    }

    /// Takes back all decisions, and adds a clause.
    pub fn add(&mut self, clause: &[Literal]) {
        self.backtrack(0);
        let mut open = clause.to_vec();
        open.retain(|&literal| self.value(literal) != Some(false));
        open.sort_unstable();
        open.dedup();
        match open[..] {
            [] => self.is_refuted = true,
            _ if open.iter().any(|&literal| self.value(literal).is_some()) => {}
            [only] => self.assign(only, None),
            _ => _ = self.watch(open),
        }
    }

    pub fn decide(&mut self, literal: Literal) {
        self.decisions.push(self.trail.len());
        self.assign(literal, None);
    }

    /// Draws all consequences, or gives literals that hold and must not all hold.
    pub fn propagate(&mut self) -> Option<Vec<Literal>> {
        while let Some(&holds) = self.trail.get(self.propagated) {
            let (mut watchers, mut conflict) =
                (std::mem::take(&mut self.watchers[(!holds).0]), None);
            self.work += watchers.len();
            watchers
                .retain(|&clause| conflict.is_some() || self.revise(clause, !holds, &mut conflict));
            self.watchers[(!holds).0] = watchers;
            if conflict.is_some() {
                return conflict;
            }
            self.propagated += 1;
        }
        None
    }

    /// Looks at a clause that watches a literal which is now false. Tells whether it still does.
    fn revise(&mut self, id: usize, watched: Literal, conflict: &mut Option<Vec<Literal>>) -> bool {
        if self.clauses[id][0] == watched {
            self.clauses[id].swap(0, 1);
        }
        let clause = &self.clauses[id];
        let first = clause[0];
        if self.value(first) == Some(true) {
            return true;
        }
        self.work += clause.len();
        match (2..clause.len()).find(|&at| self.value(clause[at]) != Some(false)) {
            Some(at) => {
                self.watchers[clause[at].0].push(id);
                self.clauses[id].swap(1, at);
                return false;
            }
            None if self.value(first).is_none() => self.assign(first, Some(id)),
            None => *conflict = Some(clause.iter().map(|&literal| !literal).collect()),
        }
        true
    }

    /// Learns from literals that hold and must not all hold, and jumps back. Of the trail, all but
    /// the last literal is then as it was.
    pub fn learn(&mut self, conflict: &[Literal]) {
        let level = conflict.iter().map(|it| self.atoms[it.atom()].level).max().unwrap_or(0);
        if level == 0 {
            self.is_refuted = true;
            return;
        }
        self.raise_bump();
        let (mut seen, mut learnt, mut open) = (vec![false; self.atoms.len()], Vec::new(), 0);
        let (mut causes, mut position) = (conflict.to_vec(), self.trail.len());
        let dominator = loop {
            self.work += causes.len();
            for cause in causes {
                let atom = &mut self.atoms[cause.atom()];
                if atom.level > 0 && !std::mem::replace(&mut seen[cause.atom()], true) {
                    atom.activity += self.bump;
                    if atom.level == level { open += 1 } else { learnt.push(!cause) }
                }
            }
            position = (0..position).rfind(|&at| seen[self.trail[at].atom()]).unwrap_or(0);
            open -= 1;
            let literal = self.trail[position];
            match self.atoms[literal.atom()].reason.filter(|_| open > 0) {
                Some(reason) => causes = self.clauses[reason][1..].iter().map(|&it| !it).collect(),
                None => break literal,
            }
        };
        learnt.sort_by_key(|literal| std::cmp::Reverse(self.atoms[literal.atom()].level));
        self.backtrack(learnt.first().map_or(0, |literal| self.atoms[literal.atom()].level));
        learnt.insert(0, !dominator);
        let reason = (learnt.len() > 1).then(|| self.watch(learnt));
        self.assign(!dominator, reason);
    }

    fn raise_bump(&mut self) {
        self.bump = self.bump.max(1.0) * ACTIVITY_GROWTH;
        if self.bump > LARGEST_ACTIVITY {
            self.atoms.iter_mut().for_each(|atom| atom.activity /= self.bump);
            self.bump = 1.0;
        }
    }

    pub fn backtrack(&mut self, level: usize) {
        let Some(&length) = self.decisions.get(level) else { return };
        self.trail.drain(length..).for_each(|literal| self.atoms[literal.atom()].value = None);
        self.decisions.truncate(level);
        self.propagated = self.propagated.min(length);
    }

    fn watch(&mut self, clause: Vec<Literal>) -> usize {
        clause[..2].iter().for_each(|literal| self.watchers[literal.0].push(self.clauses.len()));
        self.clauses.push(clause);
        self.clauses.len() - 1
    }

    fn assign(&mut self, literal: Literal, reason: Option<usize>) {
        let atom = &mut self.atoms[literal.atom()];
        (atom.value, atom.level, atom.reason) =
            (Some(!literal.is_negated()), self.decisions.len(), reason);
        self.trail.push(literal);
    }
}
