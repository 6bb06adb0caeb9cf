//! Grows derivations of the generator's goal by the steps of proof search, with backtracking. A
//! [`Strategy`] says which rules to try, and in which order.
//!
//! Invariant: going back to a choice restores the resolver, the agenda and the branch together.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::outline::Outline;
use super::{Case, Generator, Template};
use crate::diagnostic::Halt;
use crate::lf::{Builtin, Connective, ConstId, Head, Scalar, Shape, Term};
use crate::limits::{Budget, Limit};
use crate::prove::agenda::{Agenda, AgendaMark};
use crate::prove::resolver::{Candidate, Frame, Resolver, ResolverMark, Scope};

/// A premise or argument of a declared rule or constructor. `None` is the goal itself.
pub type PremiseSite = Option<(ConstId, u16)>;

/// A binder of a premise or argument, by the number of binders from it on.
pub type Binder = (PremiseSite, usize);

/// One rule directly inside another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Nesting {
    pub place: PremiseSite,
    pub rule: ConstId,
}

#[derive(Clone)]
pub(super) enum Work {
    /// A goal over the variables of a frame.
    Premise(Term, Frame),
    Prove(Term),
    Equate(Term, Term),
    /// A goal whose inputs have been filled, for ordinary proof search.
    Check(Term),
    /// Puts constructors for the unknowns in a term of this type.
    Fill {
        term: Term,
        ty: Term,
    },
}

#[derive(Clone)]
pub struct Task {
    pub(super) work: Work,
    pub(super) scope: Scope,
    pub(super) place: PremiseSite,
    /// About how many rules its derivation should have. Only random strategies use it.
    pub(super) allowance: i32,
}

impl Task {
    pub(super) fn with(&self, work: Work) -> Task {
        Task { work, ..*self }
    }
}

/// One way to go on with a task.
pub struct Move<'a> {
    pub(super) with: Piece<'a>,
    /// What it adds to the size. A premise is paid for with its rule, so that a derivation that
    /// cannot be finished within a size is given up early.
    pub(super) cost: u32,
}

pub(super) enum Piece<'a> {
    Rule {
        rule: Candidate<'a>,
        /// Its premises that can use it again.
        branches: i32,
        /// It takes apart something that the goal gives, as an introduction rule does its type.
        is_directed: bool,
    },
    Literal(Term),
}

/// The derivation so far.
#[derive(Clone, Default)]
pub struct Branch {
    pub(super) size: u32,
    /// The number of moves made.
    pub(super) depth: u32,
    /// Goals that wait for their inputs.
    pub(super) waiting: Vec<Task>,
    /// Whether the case's variables have been put on the agenda to be filled.
    pub(super) is_filled: bool,
    /// The variables and hypotheses that were used, and where.
    pub(super) uses: SmallVec<[(Head, PremiseSite); 6]>,
}

/// The premises of a rule, in the order in which they will be proved.
pub type Parts = SmallVec<[Task; 4]>;

pub trait Strategy {
    /// Leaves the moves to try on a task, the first one last.
    fn arrange(&mut self, moves: &mut Vec<Move>, task: &Task, branch: &Branch);

    /// Adds the moves that fill an unknown of a built-in type.
    fn literals(&mut self, moves: &mut Vec<Move>, ty: Scalar, branch: &Branch);

    /// Shares out the allowance of a task, which each of its parts has at first, and may reorder them.
    fn divide(&mut self, _parts: &mut Parts, _family: ConstId) {}

    /// Whether a finished derivation is wanted.
    fn accepts(&self, _branch: &Branch) -> bool {
        true
    }

    /// What a task gets on top of its allowance when it binds a variable, so that it can use it.
    fn incentive(&mut self) -> i32 {
        0
    }

    /// The allowance for filling the unknowns that a derivation leaves.
    fn leftover(&mut self) -> i32 {
        0
    }
}

struct Choice<'a> {
    task: Task,
    moves: Vec<Move<'a>>,
    branch: Branch,
    resolver: ResolverMark,
    agenda: AgendaMark,
    nestings: usize,
}

/// Why [`Builder::advance`] came back.
pub enum Produced {
    Case(Case),
    /// The fuel is spent. Another call goes on from here.
    Paused,
    Exhausted,
}

pub struct Builder<'a> {
    pub(super) generator: &'a Generator,
    /// For each goal that ordinary search decides.
    pub(super) budget: &'a Budget,
    pub(super) resolver: Resolver<'a>,
    pub(super) agenda: Agenda<Task>,
    pub(super) branch: Branch,
    pub(super) nestings: Vec<Nesting>,
    /// Of the property's variables.
    pub(super) frame: Frame,
    pub(super) allowance: i32,
    /// Whether filling must check the types of the parts that are given.
    pub(super) checks_types: bool,
    /// What last kept a derivation from being finished, other than failure.
    pub obstacle: Option<Halt>,
    /// Where each parameter was last bound.
    binders: FxHashMap<Head, Binder>,
    choices: Vec<Choice<'a>>,
    spare_moves: Vec<Vec<Move<'a>>>,
    empty: ResolverMark,
    /// Whether the last step succeeded.
    holds: bool,
}

impl<'a> Builder<'a> {
    pub fn new(generator: &'a Generator, budget: &'a Budget) -> Builder<'a> {
        let resolver = Resolver::new(generator.prover());
        Builder {
            generator,
            budget,
            empty: resolver.mark(),
            resolver,
            agenda: Agenda::default(),
            branch: Branch::default(),
            nestings: Vec::new(),
            frame: Frame::default(),
            allowance: 0,
            checks_types: false,
            obstacle: None,
            binders: FxHashMap::default(),
            choices: Vec::new(),
            spare_moves: Vec::new(),
            holds: false,
        }
    }

    /// Begins anew, on the instances of a template.
    pub fn start(&mut self, template: &Template, allowance: i32) {
        self.resolver.undo(self.empty);
        self.agenda.clear();
        self.choices.clear();
        self.binders.clear();
        self.nestings.clear();
        self.branch = Branch { size: 1, ..Branch::default() };
        self.allowance = allowance;
        self.checks_types = self.generator.is_dependent && !template.values.is_empty();
        let count = self.generator.variables.len();
        let holes = self.resolver.frame(count + template.holes, &[]);
        let build = |value: &Option<Term>| Some(self.resolver.build(value.as_ref()?, holes));
        let known: Vec<Option<Term>> = template.values.iter().map(build).collect();
        self.frame = self.resolver.frame(count, &known);
        let work = Work::Premise(self.generator.goal.clone(), self.frame);
        self.agenda.push(Task { work, scope: Scope::default(), place: None, allowance });
        self.holds = true;
    }

    /// Goes on to the next case. Each task and each move that is tried burns one unit of fuel.
    pub fn advance(
        &mut self,
        strategy: &mut impl Strategy,
        fuel: &mut u64,
    ) -> Result<Produced, Limit> {
        while *fuel > 0 {
            *fuel -= 1;
            self.budget.tick()?;
            self.holds = if !self.holds {
                let Some(choice) = self.choices.pop() else { return Ok(Produced::Exhausted) };
                self.resume(choice, strategy)
            } else if let Some(task) = self.agenda.pop() {
                self.perform(task, strategy)?
            } else if self.wake() || self.fill_variables(strategy) || self.force() {
                true
            } else {
                self.holds = false;
                if strategy.accepts(&self.branch)
                    && let Some(case) = self.case()?
                {
                    return Ok(Produced::Case(case));
                }
                false
            };
        }
        Ok(Produced::Paused)
    }

    fn perform(&mut self, task: Task, strategy: &mut impl Strategy) -> Result<bool, Limit> {
        match &task.work {
            Work::Premise(template, frame) => {
                let goal = self.resolver.build(template, *frame);
                self.prove(&goal, &task, strategy)
            }
            Work::Prove(goal) => self.prove(goal, &task, strategy),
            Work::Equate(left, right) => Ok(self.resolver.unify(left, right)),
            Work::Check(goal) => self.check(goal, task.scope),
            Work::Fill { term, ty } => Ok(self.fill(term, ty, &task, strategy)),
        }
    }

    fn prove(
        &mut self,
        goal: &Term,
        task: &Task,
        strategy: &mut impl Strategy,
    ) -> Result<bool, Limit> {
        match goal.shape() {
            Shape::Pi { domain, body, .. } => {
                let (parameter, scope) =
                    self.bind(domain, task.scope, (task.place, goal.domains().count()));
                let work = Work::Prove(body.instantiate(&[parameter]));
                let incentive =
                    if body.domains().next().is_none() { strategy.incentive() } else { 0 };
                self.agenda.push(Task {
                    work,
                    scope,
                    allowance: task.allowance + incentive,
                    ..*task
                });
            }
            Shape::App { head: Head::Connective(Connective::Fuse), spine } => {
                for part in spine.iter().rev() {
                    self.agenda.push(task.with(Work::Prove(part.clone())));
                }
            }
            Shape::App { head: Head::Const(id), .. }
                if let Some(collection) = self.generator.signature().collection(*id)
                    && collection.is_function(*id) =>
            {
                self.operate(collection, goal, task)
            }
            _ if self.must_wait(goal) => {
                self.branch.waiting.push(task.with(Work::Prove(goal.clone())))
            }
            _ if self.is_judgment(goal) => {
                let goal = self.set_functions_aside(goal, task);
                return Ok(self.choose(task.with(Work::Prove(goal.clone())), &goal, strategy));
            }
            _ => return self.check(goal, task.scope),
        }
        Ok(true)
    }

    /// The goal with a plain unknown for each input `F x`, and an equation on the agenda that finds
    /// `F` afterwards. Else every node of the body would be a function of all the binders above it.
    fn set_functions_aside(&mut self, goal: &Term, task: &Task) -> Term {
        let is_applied = |term: &Term| matches!(term.as_app(), Some((Head::Meta(_), [_, ..])));
        let found = goal.as_constant().filter(|(_, spine)| spine.iter().any(is_applied));
        let Some((family, spine)) = found else { return goal.clone() };
        let arguments = spine.iter().enumerate().map(|(position, argument)| {
            let argument = self.resolver.unifier.expose(argument);
            if !is_applied(&argument) || !self.generator.signature()[family].is_subject(position) {
                return argument;
            }
            let unknown = self.resolver.unknown();
            self.agenda.push(task.with(Work::Equate(argument, unknown.clone())));
            unknown
        });
        Term::constant(family, arguments)
    }

    /// A new parameter, and the scope in which it can fill unknowns and prove goals of its type.
    pub(super) fn bind(&mut self, ty: &Term, scope: Scope, binder: Binder) -> (Term, Scope) {
        let parameter = self.resolver.unifier.parameter();
        self.binders.insert(parameter, binder);
        (Term::eta_expand(parameter, &[], ty), self.resolver.assume(parameter, ty, scope))
    }

    pub(super) fn uses(&self) -> Vec<(Binder, PremiseSite)> {
        self.branch
            .uses
            .iter()
            .filter_map(|(name, place)| Some((*self.binders.get(name)?, *place)))
            .collect()
    }

    pub(super) fn is_judgment(&self, goal: &Term) -> bool {
        self.generator.outlines.is_judgment(goal)
    }

    /// Offers the rules for the goal `atom`, or the constructors of the type `atom`.
    pub(super) fn choose(&mut self, task: Task, atom: &Term, strategy: &mut impl Strategy) -> bool {
        let Some((family, arguments)) = atom.as_constant() else { return false };
        let mut moves = self.spare_moves.pop().unwrap_or_default();
        if let Some(Builtin::Type(ty)) = self.resolver.prover.procedure(family).builtin {
            strategy.literals(&mut moves, ty, &self.branch);
        }
        let mut candidates = self.resolver.candidates(family, arguments, task.scope);
        while let Some(rule) = self.resolver.next_candidate(&mut candidates) {
            let Outline { judgments, branches } = self.generator.outlines.of(family, &rule);
            let cost = if matches!(task.work, Work::Fill { .. }) { 1 } else { judgments };
            let is_directed = candidates.direct(&rule);
            moves.push(Move { with: Piece::Rule { rule, branches, is_directed }, cost });
        }
        let is_forced = moves.len() == 1;
        strategy.arrange(&mut moves, &task, &self.branch);
        self.try_next(task, moves, is_forced, strategy)
    }

    fn resume(&mut self, choice: Choice<'a>, strategy: &mut impl Strategy) -> bool {
        self.resolver.undo(choice.resolver);
        self.agenda.undo(choice.agenda);
        self.nestings.truncate(choice.nestings);
        self.branch = choice.branch;
        self.try_next(choice.task, choice.moves, false, strategy)
    }

    /// Makes the last of the moves. If it is forced, it uses none of the task's allowance.
    fn try_next(
        &mut self,
        task: Task,
        mut moves: Vec<Move<'a>>,
        is_forced: bool,
        strategy: &mut impl Strategy,
    ) -> bool {
        let next = moves.pop();
        if moves.is_empty() {
            self.spare_moves.push(moves);
        } else {
            self.choices.push(Choice {
                task: task.clone(),
                moves,
                branch: self.branch.clone(),
                resolver: self.resolver.mark(),
                agenda: self.agenda.mark(),
                nestings: self.nestings.len(),
            });
        }
        let Some(Move { with, cost }) = next else { return false };
        self.branch.size += cost;
        self.branch.depth += 1;
        match (with, &task.work) {
            (Piece::Literal(literal), Work::Fill { term, .. }) => {
                self.resolver.unify(term, &literal)
            }
            (Piece::Rule { rule, .. }, Work::Prove(atom) | Work::Fill { ty: atom, .. }) => {
                let Some((family, arguments)) = atom.as_constant() else { return false };
                let Some(mut parts) = self.apply(&rule, arguments, &task) else { return false };
                if !is_forced {
                    strategy.divide(&mut parts, family);
                }
                parts.into_iter().rev().for_each(|part| self.agenda.push(part));
                true
            }
            _ => false,
        }
    }

    /// Uses a rule on a task, and gives what is left to do.
    fn apply(&mut self, rule: &Candidate, arguments: &[Term], task: &Task) -> Option<Parts> {
        let frame = self.resolver.match_head(rule, arguments)?;
        let declaration = rule.declaration();
        self.branch.uses.extend(declaration.is_none().then_some((rule.name, task.place)));
        self.nestings.extend(declaration.map(|rule| Nesting { place: task.place, rule }));
        let part = |(position, work): (u16, Work)| Task {
            place: declaration.map(|rule| (rule, position)),
            ..task.with(work)
        };
        if let Work::Fill { term, .. } = &task.work {
            return Some((0..).zip(self.construct(term, rule, frame)?).map(part).collect());
        }
        let premises = rule.clause.premises.iter().map(|it| Work::Premise(it.clone(), frame));
        Some((0..).zip(premises).map(part).collect())
    }
}
