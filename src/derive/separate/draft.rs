//! The virtual machine's rules for each point, before instructions are merged and named.

use std::convert::Infallible;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::binding_times::{Item, PointId};
use super::encode::{Encoder, Notes};
use super::forms::Form;
use super::scheme::{Coder, Scheme};

use super::transition::Transition;
use crate::derive::symbolic;
use crate::lf::{Connective, ConstId, Declaration, Head, Occurs, Term, VarId, VarSet};
use crate::limits::Budget;
use crate::rules::{Clause, Variables};

/// Stands in a draft's rules for the instruction itself.
const HOLE: Head = Head::Param(0);

pub struct Draft {
    pub point: PointId,
    /// All that the instruction could be given: [`super::forms::Forms::operands`].
    pub candidates: Vec<(usize, Form)>,
    /// The positions of the candidates that it is given.
    pub kept: Vec<usize>,
    pub rules: Vec<DraftRule>,
}

pub struct DraftRule {
    pub source: ConstId,
    variables: Variables,
    /// A pattern for each candidate.
    operands: Vec<Term>,
    body: Term,
    pub effect: Effect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// The rule always applies, and leaves the registers and the stack as they are.
    Nothing,
    /// The same, but that it pushes onto the stack.
    Push,
    Other,
}

impl Draft {
    /// An instruction that is not pinned is given only the operands that some rule uses.
    pub fn new(scheme: &Scheme, point: PointId) -> Draft {
        let candidates = scheme.forms.operands(&scheme.times, point);
        let rules: Vec<_> = (scheme.times.transitions(point))
            .map(|transition| {
                let variables = transition.variables.clone();
                let writer = Writer { scheme, variables, code: FxHashMap::default(), notes: None };
                let Ok(rule) = writer.rule(point, transition, &candidates);
                rule
            })
            .collect();
        let is_used =
            |at: &usize| scheme.forms.is_pinned(point) || rules.iter().any(|rule| rule.uses(*at));
        Draft { point, kept: (0..candidates.len()).filter(is_used).collect(), candidates, rules }
    }

    pub fn operands(&self) -> Vec<(usize, Form)> {
        self.kept.iter().map(|&at| self.candidates[at]).collect()
    }

    pub fn effect(&self) -> Effect {
        match self.rules.as_slice() {
            [rule] if self.kept.is_empty() => rule.effect,
            _ => Effect::Other,
        }
    }

    /// Equal for two drafts whose rules are the same but for names.
    pub fn behaviour(&self) -> Vec<Term> {
        let rule = |rule: &DraftRule| {
            let term = rule.term(Head::Param(1), &self.kept);
            let order: VarSet = term.variables();
            term.rename(Occurs::VAR, |head| match head {
                Head::Var(it) => Head::Var(VarId(order.get_index_of(&it).unwrap_or(0) as u32)),
                head => head,
            })
        };
        self.rules.iter().map(rule).collect()
    }
}

impl DraftRule {
    /// Whether the rule tests or needs a candidate operand.
    fn uses(&self, at: usize) -> bool {
        self.operands[at].as_variable().is_none_or(|variable| {
            let others = self.operands.iter().enumerate().filter(|&(other, _)| other != at);
            let terms = others.map(|(_, operand)| operand).chain([&self.body]);
            terms.into_iter().any(|term| term.variables().contains(&variable))
        })
    }

    fn term(&self, opcode: Head, kept: &[usize]) -> Term {
        let instruction = Term::app(opcode, kept.iter().map(|&at| self.operands[at].clone()));
        self.body.replace(Occurs::PARAM, |head| (head == HOLE).then(|| instruction.clone()))
    }

    /// The rule, as yet without a name.
    pub fn close(&self, opcode: ConstId, kept: &[usize]) -> Declaration {
        self.variables.close("", &self.term(Head::Const(opcode), kept))
    }
}

/// A clause of a side condition as it must be for code, as yet without a name.
pub fn clause(scheme: &Scheme, id: ConstId, notes: &mut Notes) -> Declaration {
    let Clause { variables, head, premises, .. } =
        Clause::read(&scheme.times.machine.signature[id].classifier);
    let mut writer = Writer { scheme, variables, code: FxHashMap::default(), notes: Some(notes) };
    let Ok(body) = writer.data(&symbolic::clause(head, &premises));
    writer.variables.close("", &body)
}

struct Writer<'a> {
    scheme: &'a Scheme,
    variables: Variables,
    /// The variable for the code of each variable that holds a program.
    code: FxHashMap<(VarId, ConstId), Term>,
    /// Set once every point has its opcode, so that whole programs can be compiled.
    notes: Option<&'a mut Notes>,
}

impl Writer<'_> {
    fn code_variable(&mut self, name: &str) -> Term {
        let variable = self.variables.add(name.into(), self.scheme.words.code_type());
        self.variables.term(variable)
    }

    fn rule(
        mut self,
        point: PointId,
        transition: &Transition,
        candidates: &[(usize, Form)],
    ) -> Result<DraftRule, Infallible> {
        let (times, words) = (&self.scheme.times, &self.scheme.words);
        let (slots, statics) = (times.stands_at(transition).1, times.statics(transition));
        let mut operands = Vec::new();
        for &(slot, form) in candidates {
            let is_bound_here = statics.values().any(|&at| at == slot);
            operands.push(match form {
                Form::Code(_) if !is_bound_here => self.code_variable("C"),
                _ => self.operand(&slots[slot], form)?,
            });
        }
        let rest = self.code_variable("K");
        let registers = self.registers(&transition.focus)?;
        let unchanged = words.focus(transition.focus.head, rest.clone(), registers.clone());
        let accepts_all =
            registers.iter().filter_map(Term::as_variable).collect::<IndexSet<_>>().len()
                == registers.len();
        let code = words.then(Term::app(HOLE, []), rest.clone());
        let mut before = vec![words.focus(transition.focus.head, code, registers)];
        before.extend(self.saved(&transition.popped)?);
        let mut after = self.next(point, transition, rest)?;
        after.extend(self.saved(&transition.pushed)?);

        let is_plain = accepts_all && before.len() == 1 && transition.premises.is_empty();
        let effect = match after.as_slice() {
            [focus, ..] if !is_plain || *focus != unchanged || !transition.facts.is_empty() => {
                Effect::Other
            }
            [_] => Effect::Nothing,
            _ => Effect::Push,
        };
        let premises = self.product(before, &transition.premises)?;
        let conclusion = self.product(after, &transition.facts)?;
        let conclusion = transition.fresh.iter().rev().fold(conclusion, |body, &name| {
            let variable = &self.variables[name];
            let binder = Term::lam(variable.name.clone(), body.bind(&[Head::Var(name)]));
            Term::connective(Connective::Exists, [variable.ty.clone(), binder])
        });
        let body = Term::connective(Connective::Left, [premises, conclusion]);
        Ok(DraftRule { source: transition.rule, variables: self.variables, operands, body, effect })
    }

    fn build(&mut self, point: PointId, slots: &[Term], rest: Term) -> Result<Term, Infallible> {
        self.instruction(self.scheme.forms.built(&self.scheme.times, point), slots, rest)
    }

    fn product(&mut self, ordered: Vec<Term>, unordered: &[Term]) -> Result<Term, Infallible> {
        let mut atoms = self.scheme.times.machine.oriented(ordered);
        for atom in unordered {
            atoms.push(self.data(atom)?);
        }
        Ok(Term::fuse(atoms))
    }

    /// The focus after a transition, with the instructions that it makes put before `rest`.
    fn next(
        &mut self,
        point: PointId,
        transition: &Transition,
        mut rest: Term,
    ) -> Result<Vec<Term>, Infallible> {
        let Scheme { times, forms, words, .. } = self.scheme;
        let (registers, starter) = (self.registers(&transition.next)?, transition.next.head);
        for item in forms.sequel(times, point, transition).0.iter().rev() {
            rest = match item {
                Item::Point(point, slots) => self.build(*point, slots, rest)?,
                Item::Run(_, program)
                    if let Some((point, slots)) = times.root(starter, program) =>
                {
                    self.build(point, slots, rest)?
                }
                Item::Run(_, program) => {
                    let code = self.code(starter, program)?;
                    // Only code that goes on needs a return address, and `call` finds that out.
                    if words.first(&rest).is_some() {
                        let back = Term::constant(words.back, [rest]);
                        return Ok(vec![words.focus(starter, code, registers), back]);
                    }
                    let arguments = [code, rest].into_iter().chain(registers);
                    return Ok(vec![Term::constant(words.calls[&starter], arguments)]);
                }
            };
        }
        Ok(vec![words.focus(starter, rest, registers)])
    }
}

impl<'a> Coder<'a> for Writer<'a> {
    type Error = Infallible;

    fn scheme(&self) -> &'a Scheme {
        self.scheme
    }

    fn code(&mut self, starter: ConstId, program: &Term) -> Result<Term, Infallible> {
        if let Some(notes) = self.notes.as_deref_mut().filter(|_| program.is_ground())
            && let Ok(code) = (Encoder { scheme: self.scheme, notes, budget: &Budget::default() })
                .code(starter, program)
        {
            return Ok(code);
        }
        if let Some((point, slots)) = self.scheme.times.root(starter, program) {
            return self.build(point, slots, self.scheme.words.ret());
        }
        let variable = program.as_variable().expect("the flow analysis allows no other program");
        if !self.code.contains_key(&(variable, starter)) {
            let code = self.code_variable(&self.variables[variable].name.clone());
            self.code.insert((variable, starter), code);
        }
        Ok(self.code[&(variable, starter)].clone())
    }
}
