//! The rules by which a compiled file for a language with binders answers queries in the source's
//! own syntax.
//!
//! `load` encodes the program, and leaves it `given` under the run. `unload` reads the result back.
//! Code cannot be compiled backwards, so the program of a block is found as the part of what was
//! given that compiles to it. A block that a rule holds has a clause of its own.

use indexmap::IndexSet;

use super::Separated;
use super::instructions::declare_closed;
use super::telescope;
use super::vocabulary::{declare, ordered, qualified};
use crate::derive::environments::{Bridge, Crossing};
use crate::derive::symbolic;
use crate::lf::{ConstId, Mode, Signature, Sort, Term, Variables};

/// The constants by which the parts of a program are listed.
struct Parts {
    /// The type of the terms of any family that the encoding added.
    part: Term,
    /// `program -Part` is assumed of each argument of the start.
    program: ConstId,
    /// `within +Whole -Part`
    within: ConstId,
    /// The families that can hold code, each with its constructor of parts.
    families: Vec<(ConstId, ConstId)>,
}

impl Separated {
    /// The signature with the rules `load` and `unload`, and those. A language that has no binders
    /// needs none, and one whose programs hold fresh names can have none.
    pub(super) fn with_source_syntax(&self) -> Option<(Signature, Vec<ConstId>)> {
        let machine = &self.compiler.scheme.times.machine;
        let mut bridge = Bridge::new(self.encoding.as_ref()?, &self.machine.signature)?;
        let starter = *machine.starters.first()?;
        let entering = bridge.entering(starter)?;
        let leaving = Vec::from_iter(machine.returners.iter().filter_map(|&it| bridge.leaving(it)));
        let decoders = bridge.finish();
        let mut signature = bridge.signature;

        let parts = self.declare_parts(&mut signature, starter);
        for (decoder, family) in decoders {
            self.decode_blocks(&mut signature, &parts, decoder, family);
        }
        let Crossing { variables, source, encoded, mut goals } = entering;
        let inputs = Vec::from_iter(symbolic::arguments(&encoded).iter().enumerate().filter_map(
            |(at, input)| {
                let earlier = &symbolic::arguments(&encoded)[..at];
                parts.of(&telescope::argument_type(&signature, starter, earlier), input)
            },
        ));
        let kind = inputs.iter().fold(ordered(), |kind, _| Term::arrow(parts.part.clone(), &kind));
        let given = declare(&mut signature, "given", kind);
        goals.insert(0, source);
        let running = machine.oriented(vec![encoded, Term::constant(given, inputs.clone())]);
        let load = variables.close("", &symbolic::rewrite(goals, running));
        let mut rules = vec![declare_closed(&mut signature, "load", load)];

        for (number, Crossing { mut variables, source, encoded, goals }) in (1..).zip(leaving) {
            let programs =
                Vec::from_iter(inputs.iter().map(|_| add(&mut variables, "P", &parts.part)));
            let assuming = |goal: Term| {
                let assumed = programs.iter().map(|it| Term::constant(parts.program, [it.clone()]));
                assumed.fold(goal, |goal, assumed| Term::arrow(assumed, &goal))
            };
            let name = qualified(&signature, "unload", source.predicate()?, number);
            let mut ended =
                machine.oriented(vec![encoded, Term::constant(given, programs.clone())]);
            ended.extend(goals.into_iter().map(assuming));
            let unload = variables.close("", &symbolic::rewrite(ended, vec![source]));
            rules.push(declare_closed(&mut signature, &name, unload));
        }
        Some((signature, rules))
    }

    fn declare_parts(&self, signature: &mut Signature, starter: ConstId) -> Parts {
        let encoded = &self.compiler.scheme.times.machine.signature;
        let first_added = self.machine.plain.as_ref().map_or(0, |plain| plain.signature.len());
        let (mut families, mut pending) = (IndexSet::new(), vec![starter]);
        while let Some(id) = pending.pop() {
            for (_, argument) in telescope::parameters(encoded, id).iter() {
                if let Some(family) = telescope::family(&argument.ty)
                    && family.index() >= first_added
                    && families.insert(family)
                {
                    pending.extend(encoded.clauses(family));
                }
            }
        }
        let part = Term::constant(declare(signature, "part", Term::sort(Sort::Type)), []);
        let families = Vec::from_iter(families.into_iter().map(|family| {
            let name = qualified(signature, "part", family, 2);
            (family, declare(signature, &name, Term::arrow(Term::constant(family, []), &part)))
        }));
        let mut judgment = |name, modes: &[Mode]| {
            let sort = Term::sort(Sort::Type);
            let id = declare(
                signature,
                name,
                modes.iter().fold(sort, |kind, _| Term::arrow(part.clone(), &kind)),
            );
            signature.annotate(id).modes = Some(modes.into());
            id
        };
        let (program, within) = (
            judgment("program", &[Mode::Output]),
            judgment("within", &[Mode::Input, Mode::Output]),
        );
        let parts = Parts { part, program, within, families };

        let mut variables = Variables::default();
        let found = add(&mut variables, "P", &parts.part);
        let is_within = |whole: Term| Term::constant(within, [whole, found.clone()]);
        declare_closed(signature, "within/whole", variables.close("", &is_within(found.clone())));
        for &(family, wrap) in &parts.families {
            for constructor in encoded.clauses(family) {
                let arguments = telescope::open(encoded, constructor, &mut variables).0;
                let whole = Term::constant(
                    wrap,
                    [Term::constant(constructor, variables.terms(&arguments))],
                );
                let name = qualified(signature, "within", constructor, 2);
                for inner in arguments
                    .iter()
                    .filter_map(|&it| parts.of(&variables[it].ty, &variables.term(it)))
                {
                    let clause = symbolic::clause(is_within(whole.clone()), &[is_within(inner)]);
                    declare_closed(signature, &name, variables.close("", &clause));
                }
            }
        }
        parts
    }

    /// The clauses of `decoder` for the blocks among the code of `family`.
    fn decode_blocks(
        &self,
        signature: &mut Signature,
        parts: &Parts,
        decoder: ConstId,
        family: ConstId,
    ) {
        let scheme = &self.compiler.scheme;
        if !scheme.words.blocks.contains_key(&family) {
            return;
        }
        let (ty, mut variables) = (Term::constant(family, []), Variables::default());
        let arguments = telescope::open(signature, decoder, &mut variables).0;
        let position = signature[decoder].implicit;
        let (program, others) = (variables.term(arguments[position]), variables.terms(&arguments));
        let decoding = |code: Term| {
            let mut spine = others.clone();
            spine[position] = code;
            Term::constant(decoder, spine)
        };
        let (code, whole) = (
            add(&mut variables, "C", &scheme.words.code_type()),
            add(&mut variables, "P", &parts.part),
        );
        let mut clauses = Vec::new();
        for [code, program] in self.blocks() {
            if program.predicate().and_then(|id| signature[id].clause_of()) == Some(family) {
                clauses.push((code, vec![decoding(program)]));
            }
        }
        for &compiler in self.judgments.compilers.values() {
            if let Some(part) = parts.of(&ty, &program)
                && telescope::argument_type(signature, compiler, &[]) == ty
            {
                let goals = vec![
                    Term::constant(parts.program, [whole.clone()]),
                    Term::constant(parts.within, [whole.clone(), part]),
                    Term::constant(compiler, [program.clone(), scheme.words.ret(), code.clone()]),
                    decoding(program.clone()),
                ];
                clauses.push((code.clone(), goals));
            }
        }
        let name = format!("{}/block", signature[decoder].name);
        for (code, goals) in clauses {
            let clause = symbolic::clause(decoding(scheme.words.block(&ty, code)), &goals);
            declare_closed(signature, &name, variables.close("", &clause));
        }
    }
}

impl Parts {
    /// A term of this type as a part, if the type can hold code.
    fn of(&self, ty: &Term, term: &Term) -> Option<Term> {
        let (_, wrap) = self.families.iter().find(|(family, _)| Some(*family) == ty.predicate())?;
        Some(Term::constant(*wrap, [term.clone()]))
    }
}

fn add(variables: &mut Variables, name: &str, ty: &Term) -> Term {
    let variable = variables.add(name.into(), ty.clone());
    variables.term(variable)
}
