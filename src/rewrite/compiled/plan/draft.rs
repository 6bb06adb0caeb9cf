//! Turns the patterns, side conditions and terms of one rule or clause into guards and values.
//!
//! Whatever has no plan makes the row doubtful. Its guards are then necessary for the rule to
//! apply, but not sufficient, and passing them hands the step to the reference engine.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::code::{Change, Index, Lookup, Moded, Purpose, Redex, RedexId, Test};
use super::values::{Guard, NO_HYPOTHESES, Outcome, Row, Value, ValueId, Values};
use crate::lf::{
    Connective, ConstId, Declaration, Head, Intrinsic, Modality, Mode, Shape, Sort, Term, VarId,
    Variables,
};
use crate::limits::deeper;
use crate::prove::decide;
use crate::rewrite::compiled::template::Split;

/// A ground pattern with more nodes than this is compared whole, not taken apart.
const LARGEST_PATTERN: usize = 32;

pub struct Draft<'a> {
    pub plan: &'a mut Plan,
    pub values: &'a mut Values,
    pub bound: FxHashMap<VarId, ValueId>,
    pub variables: Variables,
    /// The variables that stand for the parameters of premises `{x:A} G`.
    pub parameters: Vec<VarId>,
    /// The list of hypotheses in scope.
    pub assumed: ValueId,
    /// Whether proof search would reach this row with no demand on its outputs.
    pub commits: bool,
    pub is_doubtful: bool,
    pub source: Option<ConstId>,
    /// Terms that were matched or built, so that `ev (lam E) (lam E)` allocates nothing.
    seen: FxHashMap<Term, ValueId>,
    guards: Vec<Guard>,
    is_impossible: bool,
}

impl<'a> Draft<'a> {
    pub fn new(plan: &'a mut Plan, values: &'a mut Values) -> Draft<'a> {
        Draft {
            assumed: values.add(NO_HYPOTHESES),
            plan,
            values,
            bound: FxHashMap::default(),
            variables: Variables::default(),
            parameters: Vec::new(),
            commits: true,
            is_doubtful: false,
            source: None,
            seen: FxHashMap::default(),
            guards: Vec::new(),
            is_impossible: false,
        }
    }

    /// The row, if it can ever apply. An `outcome` of `None` is a doubt.
    pub fn finish(mut self, outcome: impl FnOnce(&mut Self) -> Option<Outcome>) -> Option<Row> {
        if self.is_impossible {
            return None;
        }
        let outcome = if self.is_doubtful { None } else { outcome(&mut self) };
        Some(Row {
            guards: self.guards,
            outcome: outcome.unwrap_or(Outcome::Doubt),
            source: self.source,
        })
    }

    pub fn require(&mut self, guard: Guard) {
        match guard {
            Guard::Is(value, tag) if let Some((known, _)) = self.values.known(value) => {
                self.is_impossible |= known != tag;
            }
            guard => self.guards.push(guard),
        }
    }

    /// Lets no row win if this guard holds as well as those so far.
    pub fn beware(&mut self, guard: Guard) {
        if !self.is_impossible {
            self.values.hazards.insert([&self.guards[..], &[guard]].concat());
        }
    }

    /// Requires that an index has an atom, and gives its place and the atom.
    pub fn find(&mut self, index: Index, key: Vec<ValueId>) -> [ValueId; 2] {
        let index = self.plan.index(index);
        let test = self.test(Test::Find(index), key, true);
        [0, 1].map(|position| self.values.add(Value::Result(test, position)))
    }

    /// Binds a variable to the unused name this far past the first. One for a function is no word.
    pub fn name(&mut self, variable: VarId, position: usize) -> Option<()> {
        self.variables[variable].ty.as_app()?;
        self.bound.insert(variable, self.values.add(Value::Fresh(position)));
        Some(())
    }

    /// The change that adds an unordered atom.
    pub fn addition(&mut self, term: &Term) -> Option<Change<ValueId>> {
        let ((head, spine), atom) = (term.as_app()?, self.build(term)?);
        if self.plan.program.modality(term) != Modality::Persistent {
            return Some(Change::Add { atom });
        }
        let (predicate, positions) =
            (self.plan.symbols.head(head, spine.len()), (0..spine.len()).collect());
        Some(Change::AddOnce {
            index: self.plan.index(Index { predicate, positions, lookup: Lookup::Any }),
            atom,
        })
    }

    pub fn test(&mut self, test: Test, arguments: Vec<ValueId>, holds: bool) -> ValueId {
        let value = self.values.add(Value::Test(test, arguments));
        self.require(Guard::Holds(value, holds));
        value
    }

    fn equate(&mut self, left: ValueId, right: ValueId, holds: bool) {
        let is_word = |value: ValueId| match self.values[value] {
            Value::Word(word) => word.is_immediate(),
            _ => false,
        };
        let test = if is_word(left) || is_word(right) { Test::Identical } else { Test::Equal };
        // One order for both `M == N` and `N != M`, with a literal last.
        let mut pair = vec![left, right];
        pair.sort_by_key(|&value| (is_word(value), value.0));
        self.test(test, pair, holds);
    }

    pub fn is_ground(&self, term: &Term) -> bool {
        term.variables().iter().all(|variable| self.bound.contains_key(variable))
    }

    /// Requires that the value matches the pattern, and binds the pattern's variables.
    pub fn matches(&mut self, pattern: &Term, value: ValueId) {
        if let Some(variable) = pattern.as_variable()
            && !self.bound.contains_key(&variable)
        {
            self.bound.insert(variable, value);
        } else if let Some((id, spine)) = pattern.as_constant()
            && !(pattern.size() > LARGEST_PATTERN && pattern.is_ground())
        {
            let tag = self.plan.symbols.head(Head::Const(id), spine.len());
            self.require(Guard::Is(value, tag));
            if self.is_impossible {
                return;
            }
            for (position, argument) in spine.iter().enumerate() {
                let field = self.values.add(Value::Field(value, position));
                deeper(|| self.matches(argument, field));
            }
            if !spine.is_empty() {
                self.seen.entry(pattern.clone()).or_insert(value);
            }
        } else if let Some(expected) = self.build(pattern) {
            self.equate(value, expected, true);
        } else if self.abstracts(pattern, value).is_none() {
            self.is_doubtful = true;
        }
    }

    /// `None` if the term has an unbound variable, or is no object.
    pub fn build(&mut self, term: &Term) -> Option<ValueId> {
        if let Some(variable) = term.as_variable() {
            return self.bound.get(&variable).copied();
        }
        if let Some(word) = self.plan.symbols.immediate(term) {
            return Some(self.values.add(Value::Word(word)));
        }
        // Abstractions that are equal may still name their binders differently.
        let is_memorable = !matches!(term.shape(), Shape::Lam { .. });
        if let Some(&value) = self.seen.get(term).filter(|_| is_memorable) {
            return Some(value);
        }
        let value = match term.shape() {
            _ if term.is_ground() => {
                self.plan.constants.push(term.clone());
                Value::Constant(self.plan.constants.len() - 1)
            }
            Shape::App { head: head @ (Head::Const(_) | Head::Fresh(_)), spine } => {
                Value::Node(self.plan.symbols.head(*head, spine.len()), self.build_all(spine)?)
            }
            Shape::App { head: Head::Var(_), .. } | Shape::Lam { .. } => self.close(term)?,
            _ => return None,
        };
        let value = self.values.add(value);
        self.seen.insert(term.clone(), value);
        Some(value)
    }

    pub fn build_all<'t>(
        &mut self,
        terms: impl IntoIterator<Item = &'t Term>,
    ) -> Option<Vec<ValueId>> {
        terms.into_iter().map(|term| deeper(|| self.build(term))).collect()
    }

    /// A closure if the term's skeleton is known now, and otherwise a redex.
    fn close(&mut self, term: &Term) -> Option<Value> {
        let (skeleton, Split { holes, functions, binders, .. }) = Split::of(term)?;
        let operands = self.build_all(&holes)?;
        if functions.is_empty() {
            let tag = self.plan.symbols.template(skeleton, binders, holes.len());
            return Some(Value::Node(tag, operands));
        }
        let entry = self.plan.redexes.entry((term.clone(), binders));
        let id = RedexId(entry.index());
        entry.or_insert(Redex { skeleton, operands: holes.len(), functions });
        Some(Value::Reduce(id, operands))
    }

    /// Requires that a side condition holds.
    pub fn condition(&mut self, goal: &Term) {
        if !self.is_doubtful && self.try_condition(goal, true).is_none() {
            self.is_doubtful = true;
        }
    }

    fn try_condition(&mut self, goal: &Term, holds: bool) -> Option<()> {
        let Some(parts) = goal.as_app() else {
            return holds.then(|| deeper(|| self.hypothetical(goal)))?;
        };
        match parts {
            (Head::Connective(Connective::Not), [goal])
                if self.is_ground(goal) || holds && self.has_wildcards(goal) =>
            {
                deeper(|| self.try_condition(goal, !holds))
            }
            (Head::Connective(Connective::Not), [goal]) if holds => self.deny(goal),
            (Head::Connective(Connective::Fuse), goals) if holds => {
                goals.iter().for_each(|goal| deeper(|| self.condition(goal)));
                Some(())
            }
            (Head::Connective(Connective::Equal), [_, left, right]) if holds => {
                let (known, pattern) =
                    if self.is_ground(left) { (left, right) } else { (right, left) };
                let known = self.build(known)?;
                self.matches(pattern, known);
                Some(())
            }
            (
                Head::Connective(sign @ (Connective::Equal | Connective::Differ)),
                [_, left, right],
            ) => {
                let (left, right) = (self.build(left)?, self.build(right)?);
                self.equate(left, right, holds == (sign == Connective::Equal));
                Some(())
            }
            (Head::Const(family), spine) => match self.plan.program.signature[family].intrinsic() {
                Some(builtin) => self.builtin(builtin, spine, holds),
                None => self.call(family, spine, holds),
            },
            _ => None,
        }
    }

    /// Whether all that is unknown of a judgment is some of its outputs, each a variable of its own.
    fn has_wildcards(&self, goal: &Term) -> bool {
        let (Some((family, spine)), mut distinct) = (goal.as_constant(), FxHashSet::default())
        else {
            return false;
        };
        spine.iter().enumerate().filter(|(_, it)| !self.is_ground(it)).all(|(position, it)| {
            !self.plan.program.signature[family].needs_closed(position)
                && it.as_variable().is_some_and(|variable| distinct.insert(variable))
        })
    }

    /// Requires that a goal with a pattern of its own, such as `V == n _`, has no proof. No guard
    /// denies several tests at once, so the goal becomes the one clause of a new judgment.
    fn deny(&mut self, goal: &Term) -> Option<()> {
        let signature = &self.plan.program.signature;
        let is_decidable = match goal.as_connective() {
            Some((Connective::Equal, [_, left, right])) => {
                self.is_ground(left) || self.is_ground(right)
            }
            _ => decide::inputs(signature, goal).into_iter().all(|input| self.is_ground(input)),
        };
        let known = goal.variables().into_iter().filter(|it| self.bound.contains_key(it));
        let known = self.variables.in_dependency_order(known);
        if !is_decidable || !known.iter().all(|it| self.bound.contains_key(it)) {
            return None;
        }
        let (variables, spine) = (&self.variables, self.variables.terms(&known));
        let signature = &mut Arc::make_mut(&mut self.plan.program).signature;
        // No identifier holds a space, so these names shadow none.
        let family = signature.declare(Declaration {
            modes: Some(vec![Mode::Input; known.len()].into()),
            ..Declaration::new("denied goal", variables.quantify(&known, &Term::sort(Sort::Type)))
        });
        let clause = Term::arrow(goal.clone(), &Term::constant(family, spine.clone()));
        signature.declare(variables.close("denied goal", &clause));
        self.call(family, &spine, false)
    }

    fn builtin(&mut self, intrinsic: Intrinsic, spine: &[Term], holds: bool) -> Option<()> {
        let (inputs, outputs) = intrinsic.split(spine);
        let inputs = self.build_all(inputs)?;
        (holds || !outputs.iter().any(|it| self.is_ground(it))).then(|| {
            let test = self.test(Test::Builtin(intrinsic), inputs, holds);
            self.match_results(test, outputs.iter().filter(|_| holds));
        })
    }

    fn call(&mut self, family: ConstId, spine: &[Term], holds: bool) -> Option<()> {
        let declaration = &self.plan.program.signature[family];
        // Rules that ask for different outputs of one call then share it.
        let is_output =
            |position: usize| holds && !declaration.deterministic && declaration.yields(position);
        let is_input = |(position, argument)| !is_output(position) && self.is_ground(argument);
        let inputs: Vec<bool> = spine.iter().enumerate().map(is_input).collect();
        let (given, sought) = split_arguments(spine, &inputs);
        let mut distinct = FxHashSet::default();
        let is_free = |output: &&Term| {
            output.as_variable().is_some_and(|variable| {
                self.commits && !self.bound.contains_key(&variable) && distinct.insert(variable)
            })
        };
        let commits = !self.plan.has_commitments || sought.iter().all(is_free);
        let mut arguments = self.build_all(given)?;
        arguments.extend(self.plan.has_list().then_some(self.assumed));
        let callee = self.plan.procedure(Purpose::Judgment(Moded { family, inputs, commits }));
        let is_made = |draft: &Self, arguments: &[ValueId]| {
            draft.guards.iter().any(|&guard| draft.values.call(guard) == Some((callee, arguments)))
        };
        // An argument that is never passed tells a repeated call from the first.
        while self.values.backtracks && is_made(self, &arguments) {
            arguments.push(self.assumed);
        }
        let test = self.test(Test::Call(callee), arguments, holds);
        self.match_results(test, sought.into_iter().filter(|_| holds));
        Some(())
    }

    fn match_results<'t>(&mut self, test: ValueId, patterns: impl IntoIterator<Item = &'t Term>) {
        for (position, pattern) in patterns.into_iter().enumerate() {
            let result = self.values.add(Value::Result(test, position));
            self.matches(pattern, result);
        }
    }
}

/// The arguments that are inputs, and the others.
pub fn split_arguments<'t>(spine: &'t [Term], inputs: &[bool]) -> (Vec<&'t Term>, Vec<&'t Term>) {
    let mut inputs = inputs.iter();
    spine.iter().partition(|_| inputs.next() == Some(&true))
}
