//! Depth-first proof search in Twelf's order, on an explicit agenda and stack of choices.
//!
//! Invariant: going back to a choice restores the resolver, the agenda and the log together.

use super::agenda::{Agenda, AgendaMark};
use super::decide::{self, Site};
use super::proof::{self, Inference};
use super::resolver::{Candidate, Candidates, Frame, Resolver, ResolverMark, Scope};
use super::{Search, Solution, Tracer, trace};
use crate::diagnostic::Halt;
use crate::lf::{Builtin, Connective, ConstId, Head, Occurs, Shape, Term};
use crate::limits::{Budget, Limit};

#[derive(Clone)]
struct Goal {
    term: Term,
    scope: Scope,
    site: Site,
}

#[derive(Clone)]
enum Task {
    /// A goal that is built from its clause's frame when its turn comes. More premises of that
    /// clause follow unless it is the last.
    Premise {
        goal: Goal,
        frame: Frame,
        is_last: bool,
    },
    Prove(Goal),
    /// A deterministic goal is proved: keep only this many choices.
    Commit(usize),
    /// The goal under a `not` is proved: keep only this many choices, and fail.
    Refute(usize, Site),
    /// The goal is proved. If that left no choice, the memory that its proof took can be freed.
    Reclaim {
        goal: Term,
        mark: ResolverMark,
        choices: u32,
    },
}

enum Alternative<'a> {
    Clauses(Candidate<'a>, Candidates<'a>),
    /// The goal under a `not` has no proof.
    Unrefuted,
    /// Other ways for a trace to end, last first, each as an instance of the goal.
    Instances(Vec<Term>),
}

struct Choice<'a> {
    goal: Goal,
    alternative: Alternative<'a>,
    resolver: ResolverMark,
    agenda: AgendaMark,
    log: usize,
}

/// A search in progress.
pub(super) struct DepthFirst<'r, 'a> {
    resolver: &'r mut Resolver<'a>,
    settings: Settings<'r>,
    agenda: Agenda<Task>,
    choices: Vec<Choice<'a>>,
    /// The proof so far in prefix order, if proofs are wanted.
    log: Vec<Inference<'a>>,
    steps: u64,
    /// The growth of the resolver below which reclaiming does not pay.
    reclaim_threshold: usize,
    has_succeeded: bool,
}

pub(super) struct Settings<'r> {
    pub budget: &'r Budget,
    pub tracer: Option<&'r dyn Tracer>,
    pub wants_proofs: bool,
    /// Gets each clause whose head matches, once.
    pub used: Option<&'r mut Vec<ConstId>>,
}

impl Resolver<'_> {
    /// Looks for the first proof of a goal that was built, and keeps what that proof solves.
    pub fn prove_once(
        &mut self,
        goal: &Term,
        scope: Scope,
        tracer: Option<&dyn Tracer>,
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let settings = Settings { budget, tracer, wants_proofs: false, used: None };
        let goals = std::slice::from_ref(goal);
        DepthFirst::new(self, goals, Frame::default(), scope, settings).advance()
    }
}

impl<'r, 'a> DepthFirst<'r, 'a> {
    /// A search for goals whose variables are in `frame`.
    pub(super) fn new(
        resolver: &'r mut Resolver<'a>,
        goals: &[Term],
        frame: Frame,
        scope: Scope,
        settings: Settings<'r>,
    ) -> Self {
        let mut agenda = Agenda::default();
        for term in goals.iter().rev() {
            let goal = Goal { term: term.clone(), scope, site: Site::default() };
            agenda.push(Task::Premise { goal, frame, is_last: true });
        }
        DepthFirst {
            resolver,
            settings,
            agenda,
            choices: Vec::new(),
            log: Vec::new(),
            steps: 0,
            reclaim_threshold: 256,
            has_succeeded: false,
        }
    }

    /// Goes on to the next proof, and says whether there is one.
    pub(super) fn advance(&mut self) -> Result<bool, Halt> {
        let mut holds = !std::mem::replace(&mut self.has_succeeded, true);
        loop {
            self.settings.budget.tick()?;
            holds = if holds {
                let Some(task) = self.agenda.pop() else { return Ok(true) };
                self.perform(task)?
            } else {
                let Some(choice) = self.choices.pop() else { return Ok(false) };
                self.resume(choice)?
            };
        }
    }

    /// What the proof that was just found says of the search's variables, which are in `frame`.
    pub(super) fn solution(&mut self, search: &Search, frame: Frame) -> Result<Solution, Halt> {
        decide::settle_constraints(self.resolver, Site::default())?;
        let Search { variables, known, .. } = search;
        let values = variables.iter().map(|(variable, _)| match known.get(variable.index()) {
            Some(Some(value)) => value.clone(),
            _ => self.resolver.value(&variables.term(variable), frame),
        });
        let (values, proofs): (Vec<Term>, _) =
            (values.collect(), proof::assemble(&self.log, self.resolver));
        let constraints = self.resolver.unifier.constraints_on(values.iter().chain(&proofs));
        Ok(Solution { values, proofs, constraints })
    }

    fn record(&mut self, step: impl FnOnce() -> Inference<'a>) {
        if self.settings.wants_proofs {
            self.log.push(step());
        }
    }

    fn perform(&mut self, task: Task) -> Result<bool, Halt> {
        match task {
            Task::Premise { goal, frame, is_last } => {
                let goal = Goal { term: self.resolver.build_premise(&goal.term, frame), ..goal };
                if !is_last && self.can_reclaim(goal.scope) {
                    let (mark, choices) = (self.resolver.mark(), self.choices.len() as u32);
                    self.agenda.push(Task::Reclaim { goal: goal.term.clone(), mark, choices });
                }
                return self.prove(goal);
            }
            Task::Prove(goal) => return self.prove(goal),
            Task::Commit(choices) => self.choices.truncate(choices),
            Task::Refute(choices, site) => {
                decide::settle_constraints(self.resolver, site)?;
                self.choices.truncate(choices);
                return Ok(false);
            }
            Task::Reclaim { goal, mark, choices } if choices as usize == self.choices.len() => {
                return Ok(self.reclaim(&goal, mark));
            }
            Task::Reclaim { .. } => {}
        }
        Ok(true)
    }

    /// Whether all that a proof can change for the rest of the search is the goal's own unknowns.
    fn can_reclaim(&self, scope: Scope) -> bool {
        !self.settings.wants_proofs && !self.resolver.is_open(scope) && self.resolver.is_settled()
    }

    /// Forgets how a goal was proved, and keeps only the ground instance that was proved.
    fn reclaim(&mut self, goal: &Term, mark: ResolverMark) -> bool {
        if self.resolver.growth(mark) < self.reclaim_threshold || !self.resolver.is_settled() {
            return true;
        }
        let proved = self.resolver.unifier.resolve(goal);
        if proved.has(Occurs::META) {
            self.reclaim_threshold *= 2;
            return true;
        }
        self.resolver.undo(mark);
        self.resolver.unify(goal, &proved)
    }

    fn prove(&mut self, goal: Goal) -> Result<bool, Halt> {
        let part = |term: &Term| Task::Prove(Goal { term: term.clone(), ..goal });
        match goal.term.shape() {
            Shape::Pi { name, domain, .. } => {
                let (parameter, term, scope) = self.resolver.enter(&goal.term, domain, goal.scope);
                self.record(|| Inference::Abstract(name.clone(), parameter));
                self.agenda.push(Task::Prove(Goal { term, scope, ..goal }));
            }
            Shape::App { head: Head::Const(family), spine } => {
                return self.prove_atom(&goal, *family, spine);
            }
            Shape::App { head: Head::Connective(Connective::Fuse), spine } => {
                self.record(|| Inference::Second);
                spine.iter().rev().for_each(|term| self.agenda.push(part(term)));
            }
            Shape::App { head: Head::Connective(Connective::Not), spine } => {
                decide::require_inputs(self.resolver, &goal.term, goal.site)?;
                let choices = self.choices.len();
                self.offer(&goal, Alternative::Unrefuted, self.resolver.mark());
                self.agenda.push(Task::Refute(choices, goal.site));
                self.agenda.push(part(&spine[0]));
            }
            Shape::App { head: Head::Connective(Connective::Left), .. } => {
                let Goal { term, scope, site } = &goal;
                let (tracer, budget) = (self.settings.tracer, self.settings.budget);
                let mut ends = trace::ends(self.resolver, term, *scope, *site, tracer, budget)?;
                ends.reverse();
                return Ok(self.try_instances(&goal, ends));
            }
            _ => return self.decide(&goal),
        }
        Ok(true)
    }

    fn decide(&mut self, goal: &Goal) -> Result<bool, Halt> {
        self.record(|| Inference::Evidence(goal.term.clone()));
        decide::primitive(self.resolver, &goal.term, goal.site, self.settings.budget)
    }

    fn prove_atom(&mut self, goal: &Goal, family: ConstId, spine: &[Term]) -> Result<bool, Halt> {
        let procedure = self.resolver.prover.procedure(family);
        if let Some(builtin) = procedure.builtin {
            let Builtin::Type(scalar) = builtin else { return self.decide(goal) };
            self.record(|| Inference::Evidence(scalar.simplest()));
            return Ok(true);
        }
        if procedure.deterministic {
            self.agenda.push(Task::Commit(self.choices.len()));
        }
        let mut rest = self.resolver.candidates(family, spine, goal.scope);
        match self.resolver.next_candidate(&mut rest) {
            Some(first) => self.try_clauses(goal, first, rest),
            None => decide::without_clauses(self.resolver.prover.signature(), family, goal.site),
        }
    }

    fn try_clauses(
        &mut self,
        goal: &Goal,
        mut clause: Candidate<'a>,
        mut rest: Candidates<'a>,
    ) -> Result<bool, Halt> {
        let arguments = goal.term.as_app().map_or(&[][..], |(_, spine)| spine);
        let mark = self.resolver.mark();
        loop {
            let next = self.resolver.next_candidate(&mut rest);
            if let Some(frame) = self.resolver.match_head(&clause, arguments) {
                if let Some(next) = next {
                    self.offer(goal, Alternative::Clauses(next, rest), mark);
                }
                self.apply(clause, frame, goal)?;
                return Ok(true);
            }
            let Some(next) = next else { return Ok(false) };
            self.resolver.undo(mark);
            clause = next;
        }
    }

    fn apply(&mut self, clause: Candidate<'a>, frame: Frame, goal: &Goal) -> Result<(), Limit> {
        if self.steps >= self.settings.budget.limits.max_steps {
            return Err(Limit::Steps);
        }
        self.steps += 1;
        let (declaration, premises) = (clause.declaration(), &clause.clause.premises);
        if let (Some(used), Some(id)) = (&mut self.settings.used, declaration)
            && !used.contains(&id)
        {
            used.push(id);
        }
        for (position, premise) in premises.iter().enumerate().rev() {
            let site = declaration.map_or(goal.site, |id| Site::premise(id, position));
            let goal = Goal { term: premise.clone(), scope: goal.scope, site };
            self.agenda.push(Task::Premise {
                goal,
                frame,
                is_last: position + 1 == premises.len(),
            });
        }
        self.record(|| Inference::Apply(clause, frame));
        Ok(())
    }

    fn try_instances(&mut self, goal: &Goal, mut instances: Vec<Term>) -> bool {
        let Some(instance) = instances.pop() else { return false };
        if !instances.is_empty() {
            self.offer(goal, Alternative::Instances(instances), self.resolver.mark());
        }
        self.record(|| Inference::Evidence(goal.term.clone()));
        self.resolver.unify(&goal.term, &instance)
    }

    fn offer(&mut self, goal: &Goal, alternative: Alternative<'a>, resolver: ResolverMark) {
        let (agenda, log) = (self.agenda.mark(), self.log.len());
        self.choices.push(Choice { goal: goal.clone(), alternative, resolver, agenda, log });
    }

    fn resume(&mut self, choice: Choice<'a>) -> Result<bool, Halt> {
        let Choice { goal, alternative, resolver, agenda, log } = choice;
        self.resolver.undo(resolver);
        self.agenda.undo(agenda);
        self.log.truncate(log);
        match alternative {
            Alternative::Clauses(clause, rest) => self.try_clauses(&goal, clause, rest),
            Alternative::Instances(instances) => Ok(self.try_instances(&goal, instances)),
            Alternative::Unrefuted => {
                self.record(|| Inference::Evidence(goal.term));
                Ok(true)
            }
        }
    }
}
