//! Regions: sets of states, each given by atoms with symbols. And the steps from a region.
//!
//! Invariant: when [`Region::successors`] gives a result, no state of the region is an ending or
//! matches the goal, and each step from one leads into one of the successors.

use std::ops::Range;

use super::case::{Case, Doubt, Split, Symbol};
use super::linear::Linear;
use super::setting::Setting;
use super::solve::{Solver, Values};
use crate::lf::{ConstId, Head, MetaId, Modality, Occurs, Term};
use crate::limits::deeper;
use crate::rewrite::matching::may_match;
use crate::rewrite::{Products, State};
use crate::rules::{Goal, Premise, Rule, Variables};

/// One step is given up after this many splits. A walk down an unknown term would take ever more.
const MAX_SPLITS: usize = 96;

/// The states that are these atoms for some values that the case allows, up to a renaming of names,
/// and with any atoms beside them that no rule or goal looks at.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub ordered: Vec<Term>,
    /// The ordered atoms go on to the right with a stack of the [`Stack`] at this position.
    pub below: Option<usize>,
    pub unordered: Vec<Term>,
    /// There may be any further atoms of these predicates about names that do not occur here.
    pub others: Vec<ConstId>,
    pub case: Case,
    /// The names in the atoms are below this.
    pub next_name: u32,
}

/// A state of an automaton for stacks of any height: a frame, and what may lie under it.
#[derive(Clone, Debug)]
pub struct Stack {
    /// It has one ordered atom, with no name in it, and nothing else.
    pub frame: Region,
    /// `None` is the end of the ordered part.
    pub next: Vec<Option<usize>>,
}

#[derive(Default)]
pub struct Successors {
    /// Each with the position of the rule that leads to it.
    pub regions: Vec<(usize, Region)>,
    /// The forms whose signs had to be told apart.
    pub tests: Vec<Linear>,
    pub has_unfolded: bool,
}

#[derive(PartialEq)]
struct Effect {
    replaced: Range<usize>,
    /// Positions among the unordered atoms.
    consumed: Vec<usize>,
    products: Products,
    names: usize,
}

/// A way to meet some premises, with the positions of the unordered atoms that it consumes.
type Way = (Values, Vec<usize>);

impl Region {
    pub fn of_state(state: &State, setting: &Setting) -> Region {
        let mut ordered = state.atoms();
        let mut unordered = ordered.split_off(state.ordered.len());
        unordered.retain(|atom| setting.is_read(atom));
        Region { ordered, unordered, next_name: state.next_name, ..Region::default() }
    }

    /// Splits the region until the same steps apply throughout each part, and takes them. What was
    /// found stays in `found` even if it fails.
    pub fn successors(
        self,
        setting: &Setting,
        stacks: &[Stack],
        found: &mut Successors,
    ) -> Result<(), Doubt> {
        let mut parts = vec![self];
        for _ in 0..=MAX_SPLITS {
            let Some(mut part) = parts.pop() else { return Ok(()) };
            setting.spend(2 + (part.ordered.len() + part.unordered.len()) as u64 / 8)?;
            let mut case = std::mem::take(&mut part.case);
            let effects = part.effects(&mut Solver::new(setting, &mut case), stacks);
            match effects {
                Ok(effects) => {
                    let cases = std::iter::repeat_n(case, effects.len());
                    let after = |((rule, effect), case)| (rule, part.after(effect, case, setting));
                    found.regions.extend(effects.into_iter().zip(cases).map(after));
                }
                Err(Doubt::Split(split)) => {
                    if let Split::Sign(form) | Split::Zero(form) = &split {
                        found.tests.push(form.clone());
                    }
                    for (case, value) in case.split(split, setting)? {
                        let resolve = |atoms: &[Term]| {
                            atoms.iter().map(|it| case.resolve(it, value.as_ref())).collect()
                        };
                        let (ordered, unordered) =
                            (resolve(&part.ordered), resolve(&part.unordered));
                        parts.push(Region { ordered, unordered, case, ..part.clone() });
                    }
                }
                Err(Doubt::Unfold) => {
                    found.has_unfolded = true;
                    let stack = &stacks[part.below.ok_or(Doubt::GiveUp)?];
                    part.ordered.push(case.import(&stack.frame));
                    parts.extend(stack.next.iter().map(|&below| Region {
                        below,
                        case: case.clone(),
                        ..part.clone()
                    }));
                }
                Err(doubt) => return Err(doubt),
            }
        }
        Err(Doubt::GiveUp)
    }

    /// The steps that apply, if the goal does not match and there is a step or a rule that hangs.
    fn effects(
        &self,
        solver: &mut Solver,
        stacks: &[Stack],
    ) -> Result<Vec<(usize, Effect)>, Doubt> {
        let problem = solver.setting.problem;
        if problem.outline().map_or(Ok(false), |goal| self.may_reach(goal, solver, stacks))?
            || solver.hangs
        {
            return Err(Doubt::GiveUp);
        }
        let (mut effects, mut has_step) = (Vec::new(), false);
        let anchored = self.ordered.iter().enumerate().flat_map(|(position, atom)| {
            solver.setting.anchored(atom).iter().map(move |&rule| (position, rule))
        });
        let floating = problem.reference.floating().iter().map(|&rule| (0, rule));
        for (position, index) in anchored.chain(floating).collect::<Vec<_>>() {
            let rule = &problem.program().rules[index];
            for effect in self.fire(rule, position, solver, stacks)? {
                // A step that only adds facts does not apply where they are there already.
                let Effect { replaced, consumed, products, names } = &effect;
                let only_learns =
                    replaced.is_empty() && consumed.is_empty() && products.linear.is_empty();
                has_step |= !only_learns;
                let is_known =
                    |fact| !solver.setting.is_read(fact) || self.unordered.contains(fact);
                let is_idle =
                    only_learns && *names == 0 && products.persistent.iter().all(is_known);
                if !is_idle && effects.iter().all(|(_, other)| *other != effect) {
                    effects.push((index, effect));
                }
            }
        }
        if has_step || solver.hangs { Ok(effects) } else { Err(Doubt::GiveUp) }
    }

    fn fire(
        &self,
        rule: &Rule,
        position: usize,
        solver: &mut Solver,
        stacks: &[Stack],
    ) -> Result<Vec<Effect>, Doubt> {
        let (replaced, pairs) = (
            position..position + rule.ordered.len(),
            rule.ordered.iter().zip(&self.ordered[position..]),
        );
        if !pairs.clone().all(|(premise, atom)| may_match(premise, atom)) {
            return Ok(Vec::new());
        }
        if let Some(beyond) = rule.ordered.get(self.ordered.len() - position) {
            let may_go_on =
                self.below.is_some_and(|it| may_match(beyond, &stacks[it].frame.ordered[0]));
            return if may_go_on { Err(Doubt::Unfold) } else { Ok(Vec::new()) };
        }
        let (mut values, mut ways) = (vec![None; rule.variables.len()], Vec::new());
        if solver.all_match(pairs, &mut values)? {
            self.meet(&rule.unordered, &rule.variables, (values, Vec::new()), solver, &mut ways)?;
        }
        let program = solver.setting.problem.program();
        let effect = |(mut values, mut consumed): Way| {
            let products = Products::build(program, rule, &mut values, self.next_name).ok();
            // Ordered atoms with no place of their own may go anywhere.
            let products = products.filter(|it| it.ordered.is_empty() || !replaced.is_empty());
            consumed.sort_unstable();
            let (replaced, names) = (replaced.clone(), rule.fresh.len());
            Ok(Effect { replaced, consumed, products: products.ok_or(Doubt::GiveUp)?, names })
        };
        ways.into_iter().map(effect).collect()
    }

    fn meet(
        &self,
        premises: &[Premise],
        variables: &Variables,
        (values, consumed): Way,
        solver: &mut Solver,
        ways: &mut Vec<Way>,
    ) -> Result<(), Doubt> {
        let Some((premise, rest)) = premises.split_first() else {
            ways.push((values, consumed));
            return Ok(());
        };
        if let Premise::Condition(goal) = premise {
            let mut solutions = solver.solve(goal, variables, values)?.into_iter();
            return solutions.try_for_each(|it| {
                deeper(|| self.meet(rest, variables, (it, consumed.clone()), solver, ways))
            });
        }
        let (setting, pattern) = (solver.setting, premise.term().substitute(&values));
        let is_rigid = |it: &Term| {
            !matches!(it.under_lambdas().1.as_app(), Some((Head::Var(_) | Head::Meta(_), _)))
        };
        let may_be_unlisted = self.others.iter().any(|&it| Some(it) == pattern.predicate())
            && !setting.subject(&pattern).is_some_and(is_rigid);
        if may_be_unlisted {
            return Err(Doubt::GiveUp);
        }
        setting.spend(1 + self.unordered.len() as u64 / 16)?;
        for (position, atom) in self.unordered.iter().enumerate() {
            if consumed.contains(&position) || !may_match(premise.term(), atom) {
                continue;
            }
            let (mut values, mut consumed) = (values.clone(), consumed.clone());
            if solver.matches(&pattern, atom, &mut values)? {
                consumed.extend(matches!(premise, Premise::Consume(_)).then_some(position));
                deeper(|| self.meet(rest, variables, (values, consumed), solver, ways))?;
            }
        }
        Ok(())
    }

    /// False only if no state of the region matches the goal.
    fn may_reach(&self, goal: &Goal, solver: &mut Solver, stacks: &[Stack]) -> Result<bool, Doubt> {
        let blank = || vec![None; goal.variables.len()];
        let mut values = blank();
        let could_be = |pattern: &Term, atom: &Term| {
            solver.matches(pattern, atom, &mut blank()).unwrap_or(true)
        };
        let fits = match (goal.has_stretch(), self.below) {
            (true, None) => {
                goal.fits(self.ordered.len(), |_, pattern, at| could_be(pattern, &self.ordered[at]))
            }
            (true, Some(_)) => goal.ordered_atoms().all(|pattern| {
                self.ordered.iter().any(|atom| could_be(pattern, atom))
                    || stacks.iter().any(|stack| may_match(pattern, &stack.frame.ordered[0]))
            }),
            (false, None) => {
                goal.admits_length(self.ordered.len())
                    && solver.all_match(goal.ordered_atoms().zip(&self.ordered), &mut values)?
            }
            (false, Some(_)) => {
                let mut pairs = goal.ordered_atoms().zip(&self.ordered);
                let may_go_on =
                    self.ordered.len() < goal.ordered.len() && pairs.all(|(a, b)| could_be(a, b));
                return if may_go_on { Err(Doubt::Unfold) } else { Ok(false) };
            }
        };
        // Without the values of the ordered atoms, a side condition such as `not` means something else.
        let is_usable = |premise: &&Premise| !goal.has_stretch() || !premise.is_condition();
        let mut ways = Vec::new();
        if fits {
            let premises: Vec<Premise> = goal.unordered.iter().filter(is_usable).cloned().collect();
            self.meet(&premises, &goal.variables, (values, Vec::new()), solver, &mut ways)?;
        }
        Ok(!ways.is_empty())
    }

    fn after(&self, effect: Effect, case: Case, setting: &Setting) -> Region {
        let Effect { replaced, consumed, products, names } = effect;
        let mut next = Region { case, next_name: self.next_name + names as u32, ..self.clone() };
        next.ordered.splice(replaced, products.ordered);
        consumed.iter().rev().for_each(|&position| _ = next.unordered.remove(position));
        for atom in products.linear.into_iter().chain(products.persistent) {
            let is_fact = setting.problem.program().modality(&atom) == Modality::Persistent;
            if setting.is_read(&atom) && !(is_fact && next.unordered.contains(&atom)) {
                next.unordered.push(atom);
            }
        }
        next
    }
}

impl Case {
    /// The atom of a frame, with new symbols of which the same is known as of its own.
    fn import(&mut self, frame: &Region) -> Term {
        let offset = self.symbols.len() as u32;
        let moved = |form: &Linear| {
            form.evaluate(|it| Some(Linear::symbol(it + offset))).unwrap_or_default()
        };
        self.symbols.extend(frame.case.symbols.iter().map(|symbol| match symbol {
            Symbol::Sum(form) => Symbol::Sum(moved(form)),
            other => other.clone(),
        }));
        self.facts.facts.extend(frame.case.facts.facts.iter().map(moved));
        frame.ordered[0].rename(Occurs::META, |head| match head {
            Head::Meta(symbol) => Head::Meta(MetaId(symbol.0 + offset)),
            other => other,
        })
    }
}

/// Whether no step can begin inside a stack: no rule's first ordered premise matches a frame.
pub fn are_inert(stacks: &[Stack], setting: &Setting) -> bool {
    let rules = &setting.problem.program().rules;
    stacks.iter().map(|stack| &stack.frame.ordered[0]).all(|frame| {
        setting.anchored(frame).iter().all(|&rule| !may_match(&rules[rule].ordered[0], frame))
    })
}
