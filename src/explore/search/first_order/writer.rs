//! Writes the instructions of one clause, and keeps track of the variables that have a value.

use super::Value;
use super::code::{Clause, FIRST_INPUT, Op, Operand, Slot};
use super::compile::Compiler;
use crate::lf::{Connective, ConstId, Head, Intrinsic, Occurs, Shape, Term, VarId, VarSet};
use crate::prove::decide;

/// A term with variables and this many nodes is declined, which also bounds the recursion here.
const LARGE: usize = 256;

/// An error is the instruction with which the clause ends there.
pub type Written<T = Vec<Operand>> = Result<T, Op>;

pub(super) struct Writer<'c, 'a> {
    compiler: &'c mut Compiler<'a>,
    variables: Vec<Option<Operand>>,
    /// The variables of the head, for which the prover may have a caller's values all along.
    pub exposed: VarSet,
    clause: Clause,
}

impl<'c, 'a> Writer<'c, 'a> {
    pub fn new(compiler: &'c mut Compiler<'a>, variables: usize, inputs: usize) -> Self {
        let (address, slots) = (compiler.code.ops.len(), FIRST_INPUT + inputs);
        let clause = Clause { address, slots, guards: Vec::new() };
        Writer { compiler, variables: vec![None; variables], exposed: VarSet::default(), clause }
    }

    pub fn finish(mut self, outputs: Written) -> Clause {
        self.push(outputs.map_or_else(|end| end, |it| Op::Return { outputs: it.into() }));
        self.clause
    }

    fn push(&mut self, op: Op) {
        self.compiler.code.ops.push(op);
    }

    fn slots(&mut self, count: usize) -> Slot {
        self.clause.slots += count;
        self.clause.slots - count
    }

    pub fn bind(&mut self, variable: VarId, value: Operand) {
        self.variables[variable.index()] = Some(value);
    }

    pub fn receive(&mut self, variable: VarId, input: usize) {
        self.bind(variable, Operand::Slot(FIRST_INPUT + input));
    }

    pub fn knows(&self, term: &Term) -> bool {
        term.variables().iter().all(|variable| self.variables[variable.index()].is_some())
    }

    /// The variables that have values, with those values.
    pub fn known(&self) -> (Vec<VarId>, Vec<Operand>) {
        (0..)
            .map(VarId)
            .zip(&self.variables)
            .filter_map(|(id, value)| Some((id, (*value)?)))
            .unzip()
    }

    pub fn take_input(&mut self, pattern: &Term, input: usize) -> Written<()> {
        let root = match pattern.as_constant() {
            Some((constant, spine)) => Some(Value::header(constant, spine.len())),
            None => self.compiler.terms.read(pattern),
        };
        self.clause.guards.extend(root.map(|root| (FIRST_INPUT + input, root)));
        self.matches(pattern, Operand::Slot(FIRST_INPUT + input))
    }

    /// No value holds a binder, so a pattern with one fails.
    fn matches(&mut self, pattern: &Term, value: Operand) -> Written<()> {
        let other = match pattern.shape() {
            Shape::Lam { .. } => return Err(Op::Fail),
            _ if !pattern.has(Occurs::VAR) => {
                Operand::Constant(self.compiler.terms.read(pattern).ok_or(Op::Fail)?)
            }
            Shape::App { head: Head::Var(variable), spine } if spine.is_empty() => {
                if self.variables[variable.index()].is_none() {
                    self.bind(*variable, value);
                    return Ok(());
                }
                self.build(pattern)?
            }
            Shape::App { head: Head::Const(constant), spine } if pattern.size() < LARGE => {
                let (header, to) = (Value::header(*constant, spine.len()), self.slots(spine.len()));
                self.push(Op::Unpack { from: value, header, to });
                return self.match_all(spine, to);
            }
            _ => return Err(Op::Decline),
        };
        self.push(Op::Compare { left: value, right: other, wants_equal: true });
        Ok(())
    }

    fn match_all<'t>(
        &mut self,
        patterns: impl IntoIterator<Item = &'t Term>,
        first: Slot,
    ) -> Written<()> {
        (first..).zip(patterns).try_for_each(|(slot, it)| self.matches(it, Operand::Slot(slot)))
    }

    pub fn build(&mut self, term: &Term) -> Written<Operand> {
        match term.as_app() {
            _ if !term.has(Occurs::VAR) => {
                self.compiler.terms.read(term).map(Operand::Constant).ok_or(Op::Decline)
            }
            Some((Head::Var(variable), [])) => self.variables[variable.index()].ok_or(Op::Decline),
            Some((Head::Const(constant), spine)) if term.size() < LARGE => {
                let fields = spine.iter().map(|field| self.build(field)).collect::<Written<_>>()?;
                let (header, to) = (Value::header(constant, spine.len()), self.slots(1));
                self.push(Op::Build { header, fields, to });
                Ok(Operand::Slot(to))
            }
            _ => Err(Op::Decline),
        }
    }

    pub fn prove(&mut self, goal: &Term) -> Written<()> {
        if let Some((family, spine)) = goal.as_constant() {
            return self.call(family, spine);
        }
        match goal.as_connective().filter(|_| goal.size() < LARGE).ok_or(Op::Decline)? {
            (Connective::One, _) => Ok(()),
            (Connective::Fuse, parts) => parts.iter().try_for_each(|part| self.prove(part)),
            (Connective::Equal, [_, left, right]) => {
                let (known, other) = if self.knows(left) { (left, right) } else { (right, left) };
                let value = self.build(known)?;
                self.matches(other, value)
            }
            (Connective::Differ, [_, left, right]) => {
                let (left, right) = (self.build(left)?, self.build(right)?);
                self.push(Op::Compare { left, right, wants_equal: false });
                Ok(())
            }
            (Connective::Not, [inner]) => self.refute(goal, inner),
            _ => Err(Op::Decline),
        }
    }

    fn call(&mut self, family: ConstId, spine: &[Term]) -> Written<()> {
        if self.compiler.signature[family].builtin.is_some() {
            return self
                .compute(self.compiler.signature[family].intrinsic().ok_or(Op::Decline)?, spine);
        }
        let is_input: Vec<bool> = spine.iter().map(|argument| self.knows(argument)).collect();
        let (inputs, outputs): (Vec<&Term>, Vec<&Term>) =
            spine.iter().partition(|argument| self.knows(argument));
        let inputs = inputs.into_iter().map(|input| self.build(input)).collect::<Written<_>>()?;
        let (procedure, to) =
            (self.compiler.procedure(family, is_input), self.slots(outputs.len()));
        self.push(Op::Call { procedure, inputs, to });
        self.match_all(outputs, to)
    }

    /// Only primitives on integers are compiled.
    fn compute(&mut self, intrinsic: Intrinsic, spine: &[Term]) -> Written<()> {
        let (Some(primitive), ([left, right], outputs)) =
            (intrinsic.primitive, intrinsic.split(spine))
        else {
            return Err(Op::Decline);
        };
        let (left, right, to) = (self.build(left)?, self.build(right)?, self.slots(outputs.len()));
        self.push(Op::Compute { primitive, left, right, to });
        self.match_all(outputs, to)
    }

    fn refute(&mut self, goal: &Term, inner: &Term) -> Written<()> {
        let is_late =
            |it: &VarId| self.variables[it.index()].is_none() && self.exposed.contains(it);
        let inputs = decide::inputs(self.compiler.signature, goal);
        if inner.variables().iter().any(is_late) || !inputs.into_iter().all(|it| self.knows(it)) {
            return Err(Op::Decline);
        }
        let (before, mark) = (self.variables.clone(), self.slots(1));
        let start = self.compiler.code.ops.len();
        // Its place is kept until `after` is known.
        self.push(Op::Fail);
        let end = self.prove(inner).err().unwrap_or(Op::Refute { mark });
        self.push(end);
        self.compiler.code.ops[start] = Op::Suppose { mark, after: self.compiler.code.ops.len() };
        self.variables = before;
        Ok(())
    }
}
