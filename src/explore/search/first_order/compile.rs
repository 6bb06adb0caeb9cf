//! Compiles the rules, and each judgment that they call for each set of known arguments.
//!
//! An argument that is only partly known is left to the callee, and matched afterwards. The search
//! then visits more than the prover's would, but finds the same solutions in the same order. That
//! would not hold where a `%deterministic` judgment cuts it, so those are declined.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::code::{Clause, Code, FIRST_INPUT, Next, Op, Procedure, ProcedureId, Stage};
use super::writer::{Writer, Written};
use super::{Terms, Value};
use crate::explore::search::partial::{NEW_NAME, atom_premise, conditions};
use crate::lf::{ConstId, Head, Modality, Signature, Term};
use crate::rules::{self, Program, Rule};

/// Up to this many clauses are scanned, and up to the second number if no index fits them.
const FEW_CLAUSES: usize = 8;
const MANY_CLAUSES: usize = 256;
/// Past this many instructions, further judgments are declined.
const MOST_OPS: usize = 1 << 20;

pub(super) struct Compiler<'a> {
    pub signature: &'a Signature,
    pub terms: &'a mut Terms,
    pub code: Code,
    /// The judgments that are called, with the arguments that are known, and their procedures.
    called: IndexSet<(ConstId, Vec<bool>), FxBuildHasher>,
    called_as: Vec<ProcedureId>,
}

impl Code {
    /// `signature` holds the clauses. The terms that the code mentions go into `terms`.
    pub fn new(program: &Program, signature: &Signature, terms: &mut Terms) -> Code {
        let (code, called, called_as) = Default::default();
        let mut compiler = Compiler { signature, terms, code, called, called_as };
        for rule in 0..program.rules.len() {
            compiler.rule(program, rule);
        }
        let mut done = 0;
        while let Some((family, is_input)) = compiler.called.get_index(done).cloned() {
            let procedure = compiler.judgment(family, &is_input);
            compiler.code.procedures[compiler.called_as[done]] = procedure;
            done += 1;
        }
        compiler.code
    }
}

impl Compiler<'_> {
    /// The procedure for a call, which is compiled later if it is new.
    pub fn procedure(&mut self, family: ConstId, is_input: Vec<bool>) -> ProcedureId {
        let (position, is_new) = self.called.insert_full((family, is_input));
        if is_new {
            self.called_as.push(self.code.procedures.len());
            self.code.procedures.push(Procedure::default());
        }
        self.called_as[position]
    }

    fn rule(&mut self, program: &Program, index: usize) {
        let rule = &program.rules[index];
        let mut next = atom_premise(rule, 0).map(|_| (0, Vec::new()));
        self.code.starts.push(next.is_some().then_some(self.code.stages.len()));
        while let Some((met, known)) = next.take() {
            let (inputs, following) = (1 + known.len(), self.code.stages.len() + 1);
            let mut writer = Writer::new(self, rule.variables.len(), inputs);
            (1..).zip(&known).for_each(|(input, &variable)| writer.receive(variable, input));
            let (later, mut is_test) = (met + 1 + conditions(rule, met + 1).count(), false);
            let outputs = writer.premises(rule, met, &mut is_test).and_then(|()| {
                let Some(pattern) = atom_premise(rule, later) else {
                    return writer.conclusion(program, rule);
                };
                // A condition that leaves an unknown open has to be asked again at the end.
                if !conditions(rule, met + 1).all(|goal| writer.knows(goal)) {
                    return Err(Op::Decline);
                }
                let (variables, mut outputs) = writer.known();
                if later >= rule.ordered.len() && writer.knows(pattern) {
                    outputs.push(writer.build(pattern)?);
                }
                next = Some((later, variables));
                Ok(outputs)
            });
            let clauses = vec![writer.finish(outputs)];
            let is_ordered = |atom: &&Term| program.modality(atom) == Modality::Ordered;
            let ordered = rule.conclusion.iter().filter(is_ordered).count();
            self.code.stages.push(Stage {
                rule: index,
                met,
                known,
                procedure: self.code.procedures.len(),
                is_test,
                next: next
                    .as_ref()
                    .map_or(Next::Conclusion { ordered }, |_| Next::Stage(following)),
                is_spent: false.into(),
            });
            self.code.procedures.push(Procedure { clauses, ..Procedure::default() });
        }
    }

    fn judgment(&mut self, family: ConstId, is_input: &[bool]) -> Procedure {
        let (signature, inputs) = (self.signature, is_input.iter().filter(|&&is| is).count());
        if !signature[family].deterministic && self.code.ops.len() < MOST_OPS {
            let compile = |id: ConstId| {
                let clause = rules::Clause::read(&signature[id].classifier);
                let mut writer = Writer::new(self, clause.variables.len(), inputs);
                let outputs = writer.clause(&clause, is_input);
                writer.finish(outputs)
            };
            let clauses = signature.clauses(family).map(compile).collect();
            let procedure = Procedure::indexed(inputs, clauses);
            if procedure.index.is_some() || procedure.clauses.len() <= MANY_CLAUSES {
                return procedure;
            }
        }
        Procedure::indexed(inputs, vec![Writer::new(self, 0, inputs).finish(Err(Op::Decline))])
    }
}

impl Writer<'_, '_> {
    /// Matches the atom after `met` premises, and proves the side conditions that follow it.
    fn premises(&mut self, rule: &Rule, met: usize, is_test: &mut bool) -> Written<()> {
        self.take_input(atom_premise(rule, met).ok_or(Op::Decline)?, 0)?;
        *is_test = conditions(rule, met + 1).all(|goal| self.knows(goal));
        conditions(rule, met + 1).try_for_each(|goal| self.prove(goal))
    }

    /// The atoms in the order of [`crate::rewrite::Products`].
    fn conclusion(&mut self, program: &Program, rule: &Rule) -> Written {
        if rule.defect.is_some() {
            return Err(Op::Decline);
        }
        for (name, &variable) in (NEW_NAME..).zip(&rule.fresh) {
            let name = Term::eta_expand(Head::Fresh(name), &[], &rule.variables[variable].ty);
            let name = self.build(&name)?;
            self.bind(variable, name);
        }
        let mut atoms: Vec<&Term> = rule.conclusion.iter().collect();
        atoms.sort_by_key(|atom| match program.modality(atom) {
            Modality::Affine => Modality::Linear,
            modality => modality,
        });
        atoms.into_iter().map(|atom| self.build(atom)).collect()
    }

    fn clause(&mut self, clause: &rules::Clause, is_input: &[bool]) -> Written {
        let (_, spine) = clause.head.as_constant().ok_or(Op::Decline)?;
        self.exposed = clause.head.variables();
        let arguments = |wanted| spine.iter().zip(is_input).filter(move |(_, is)| **is == wanted);
        let mut inputs = arguments(true).enumerate();
        inputs.try_for_each(|(input, (pattern, _))| self.take_input(pattern, input))?;
        clause.premises.iter().try_for_each(|goal| self.prove(goal))?;
        arguments(false).map(|(output, _)| self.build(output)).collect()
    }
}

impl Procedure {
    fn indexed(inputs: usize, clauses: Vec<Clause>) -> Procedure {
        let slots = if clauses.len() > FEW_CLAUSES { inputs } else { 0 };
        let chains = (FIRST_INPUT..FIRST_INPUT + slots).filter_map(|slot| {
            let mut firsts = FxHashMap::<Value, usize>::default();
            let mut successors = vec![0; clauses.len()];
            for (position, clause) in clauses.iter().enumerate().rev() {
                let &(_, root) = clause.guards.iter().find(|guard| guard.0 == slot)?;
                successors[position] = firsts.insert(root, position).unwrap_or(clauses.len());
            }
            Some(((slot, firsts), successors))
        });
        let (index, successors) = chains.max_by_key(|((_, firsts), _)| firsts.len()).unzip();
        Procedure { clauses, index, successors: successors.unwrap_or_default() }
    }
}
