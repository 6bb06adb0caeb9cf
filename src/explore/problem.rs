//! Prepared programs, and the questions put to them.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::Known;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Head, Occurs, Role, Signature, Term};
use crate::limits::Budget;
use crate::rewrite::{Answer, Reference, State};
use crate::rules::{Defect, Goal, Program, Rule, Traces, Translation, Variables};

/// A program, prepared once for any number of queries. Cheap to clone, and shared by threads.
/// It is a [`crate::prove::Tracer`].
#[derive(Clone)]
pub struct Rewriter {
    pub reference: Reference,
    pub translation: Option<Arc<dyn Translation>>,
}

/// A claim about the traces from a start, for one program.
#[derive(Clone)]
pub struct Problem {
    /// Its program has the nested rules of the start too.
    pub reference: Reference,
    pub translation: Option<Arc<dyn Translation>>,
    /// In the machine's form, as is every [`State`] of an outcome or a graph.
    pub start: State,
    /// In the user's form. With none, every ending is accepted.
    pub goal: Option<Goal>,
    pub traces: Traces,
    /// The answers that do not count as reaching the goal.
    pub(super) known: Known,
    /// The translation's outline of the goal.
    outline: Option<Goal>,
    /// The names below this were made outside the run, and behave as constants in it.
    pub(super) fixed_names: u32,
    pub(super) cells: OnceLock<FxHashSet<ConstId>>,
}

/// A start that says nothing of the output or the input has written nothing, and has none to read.
fn add_streams(signature: &Signature, atoms: &mut Vec<Term>) {
    for stream in [Role::Output, Role::Input].into_iter().filter_map(|it| signature.with_role(it)) {
        if !atoms.iter().any(|atom| atom.predicate() == Some(stream)) {
            atoms.push(Term::constant(stream, [Term::string("")]));
        }
    }
}

impl Rewriter {
    pub fn new(program: Program, translation: Option<Arc<dyn Translation>>) -> Rewriter {
        Rewriter { reference: Reference::new(program), translation }
    }

    /// Reads the two propositions of a query, whose unknowns are `variables`.
    pub fn pose(
        &self,
        start: &Term,
        goal: Option<&Term>,
        variables: &Variables,
        budget: &Budget,
    ) -> Result<Problem, Halt> {
        let mut next_name = 0;
        for term in [start].into_iter().chain(goal).chain(self.reference.assumptions()) {
            term.for_each_head(Occurs::FRESH, |head| {
                if let Head::Fresh(name) = head {
                    next_name = next_name.max(name + 1);
                }
            });
        }
        let fixed_names = next_name;
        let (reference, mut atoms) = match self.reference.program().plain_atoms(start) {
            Some(atoms) => (self.reference.clone(), atoms),
            None => self.read_start(start, variables, &mut next_name)?,
        };
        add_streams(&reference.program().signature, &mut atoms);
        if let Some(translation) = &self.translation {
            atoms = translation.encode(&atoms, budget)?;
        }
        let start = State::new(reference.program(), atoms, next_name);
        let goal = goal.map(|goal| reference.program().goal(goal, variables.clone()));
        let rewriter = Rewriter { reference, translation: self.translation.clone() };
        Ok(Problem { fixed_names, ..Problem::new(rewriter, start, goal) })
    }

    /// Reads a start that makes names or holds nested rules.
    fn read_start(
        &self,
        start: &Term,
        variables: &Variables,
        next_name: &mut u32,
    ) -> Result<(Reference, Vec<Term>), Diagnostic> {
        let mut program = self.reference.program().clone();
        let (atoms, next) = program.atoms_over(start, variables, *next_name).map_err(|defect| match defect {
            Defect::Unbound(unknown) => {
                let name = variables.iter().nth(unknown.index()).map_or("_", |(_, it)| &it.name);
                Diagnostic::new(format!("the start state has the unknown `{name}`"))
                    .help("a start state must be closed: put a term there, or a name bound by `exists`")
            }
            Defect::Misplaced(_) => Diagnostic::new("the start state has a part that no state can hold")
                .help("a start state is made of atoms and nested rules, joined by `*`"),
        })?;
        *next_name = next;
        if program.rules.len() == self.reference.program().rules.len() {
            return Ok((self.reference.clone(), atoms));
        }
        Ok((self.reference.extended(program, self.reference.assumptions()), atoms))
    }
}

impl Problem {
    /// A problem from a state in the machine's form.
    pub fn new(rewriter: Rewriter, start: State, goal: Option<Goal>) -> Problem {
        let Rewriter { reference, translation } = rewriter;
        let outline = translation.as_ref().zip(goal.as_ref()).map(|(it, goal)| it.outline(goal));
        Problem {
            reference,
            translation,
            start,
            goal,
            outline,
            traces: Traces::Some,
            known: Known::default(),
            cells: OnceLock::new(),
            fixed_names: 0,
        }
    }

    pub(super) fn without_goal(&self) -> Problem {
        Problem { goal: None, outline: None, traces: Traces::Some, ..self.clone() }
    }

    pub fn about(self, traces: Traces) -> Problem {
        Problem { traces, ..self }
    }

    /// The same question from another state.
    pub fn starting_at(&self, start: State) -> Problem {
        Problem { start, ..self.clone() }
    }

    /// The same question, with only some of the rules.
    pub(super) fn with_rules(self, keeps: impl Fn(&Rule) -> bool) -> Problem {
        let mut program = self.program().clone();
        program.rules.retain(|rule| keeps(rule));
        Problem {
            reference: self.reference.extended(program, self.reference.assumptions()),
            ..self
        }
    }

    /// Whether two states are equal up to garbage and the names that the run made.
    pub fn are_alike(&self, left: &State, right: &State) -> bool {
        left.ordered.len() == right.ordered.len()
            && left
                .in_order()
                .zip(right.in_order())
                .all(|(left, right)| left.size() == right.size())
            && self.collected(left).is_renaming_above(&self.collected(right), self.fixed_names)
    }

    /// Whether some state of the run may hold a name that can be renamed.
    pub(super) fn makes_names(&self) -> bool {
        self.start.next_name > self.fixed_names
            || self.program().rules.iter().any(|rule| !rule.fresh.is_empty())
    }

    /// Its signature is the one to print states with.
    pub fn program(&self) -> &Program {
        self.reference.program()
    }

    /// A goal over the machine's atoms, which every state that reaches the goal matches.
    pub fn outline(&self) -> Option<&Goal> {
        self.outline.as_ref().or(self.goal.as_ref())
    }

    /// The atoms of a state as the user would write them: decoded, and with nested rules shown.
    pub fn show(&self, state: &State, budget: &Budget) -> Result<Vec<Term>, Halt> {
        let atoms = self.decode(state, budget)?.atoms();
        Ok(atoms.iter().map(|atom| self.program().unhide(atom)).collect())
    }

    /// The state in the user's form.
    pub fn decode<'a>(&self, state: &'a State, budget: &Budget) -> Result<Cow<'a, State>, Halt> {
        let Some(translation) = &self.translation else { return Ok(Cow::Borrowed(state)) };
        let atoms = translation.decode(&state.atoms(), budget)?;
        Ok(Cow::Owned(State::new(self.program(), atoms, state.next_name)))
    }

    /// The first way in which a state matches the goal. With no goal, none does.
    pub fn answer(&self, state: &State, budget: &Budget) -> Result<Option<Answer>, Halt> {
        Ok(self.answers(state, 1, budget)?.pop())
    }

    pub(super) fn answers(
        &self,
        state: &State,
        wanted: usize,
        budget: &Budget,
    ) -> Result<Vec<Answer>, Halt> {
        let Some(goal) = &self.goal else { return Ok(Vec::new()) };
        if let Some(outline) = &self.outline
            && self.reference.answer(outline, state, budget)?.is_none()
        {
            return Ok(Vec::new());
        }
        let sought = if self.known.is_empty() { wanted } else { usize::MAX };
        let answers =
            self.reference.answers(goal, &*self.decode(state, budget)?, sought, budget)?;
        Ok(answers.into_iter().filter(|it| !self.known.contains(it)).take(wanted).collect())
    }

    /// Whether a state has the goal's predicates. With no goal, every state has.
    pub fn has_shape(&self, state: &State, budget: &Budget) -> Result<bool, Halt> {
        let Some(goal) = &self.goal else { return Ok(true) };
        Ok(self.reference.has_shape(goal, &*self.decode(state, budget)?))
    }
}
