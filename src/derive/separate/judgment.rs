//! The compiler as moded judgments, and the rules that tie it to the virtual machine.
//!
//! `compile E K C` says that `C` is the code of `E` followed by `K`. `compile/T X Y` says that `Y`
//! is the member `X` of `T` with the programs that it keeps compiled.

use std::convert::Infallible;

use indexmap::IndexMap;

use super::binding_times::{Item, PointId, Site};
use super::instructions::{declare_closed, open_focus};
use super::scheme::{Coder, Scheme};
use super::telescope;
use super::transition::Atom;
use super::vocabulary::{declare, ordered, qualified};
use crate::derive::symbolic;
use crate::lf::{Connective, ConstId, Declaration, Mode, Shape, Signature, Sort, Term, VarId};
use crate::rules::Variables;

pub struct Judgments {
    /// For each starter that takes a program, its compiler.
    pub compilers: IndexMap<ConstId, ConstId>,
    /// For each family that holds code, the judgment that compiles its members.
    converters: IndexMap<ConstId, ConstId>,
    /// The rules by which the printed file answers queries about the machine's own predicates.
    pub drivers: Vec<ConstId>,
}

impl Judgments {
    pub fn declare(signature: &mut Signature, scheme: &Scheme) -> Judgments {
        let (times, source) = (&scheme.times, &scheme.times.machine.signature);
        let mut judgments = Judgments {
            compilers: IndexMap::new(),
            converters: IndexMap::new(),
            drivers: Vec::new(),
        };
        let code = scheme.words.code_type();
        for (index, (&starter, &at)) in times.programs.iter().enumerate() {
            let input = &telescope::parameters(source, starter)[VarId(at as u32)];
            let name = qualified(signature, "compile", starter, index + 1);
            let family = telescope::family(&input.ty).unwrap_or(starter);
            let id = declare_judgment(signature, &name, family, |it| {
                vec![it, code.clone(), code.clone()]
            });
            judgments.compilers.insert(starter, id);
        }
        for &family in &scheme.forms.holders {
            let name = qualified(signature, "compile", family, 2);
            let id = declare_judgment(signature, &name, family, |it| vec![it.clone(), it]);
            judgments.converters.insert(family, id);
        }
        for point in times.point_ids() {
            if let Site::Syntax { starter, constructor } = times.site(point) {
                let name = qualified(
                    signature,
                    &signature[judgments.compilers[&starter]].name,
                    constructor,
                    2,
                );
                declare_closed(signature, &name, judgments.writer(scheme).compile(starter, point));
            }
        }
        for (&family, &converter) in &judgments.converters {
            for constructor in source.clauses(family) {
                let name = qualified(signature, &signature[converter].name, constructor, 2);
                declare_closed(
                    signature,
                    &name,
                    judgments.writer(scheme).convert(converter, constructor),
                );
            }
        }
        judgments.drivers = judgments.declare_drivers(signature, scheme);
        judgments
    }

    fn writer<'a>(&'a self, scheme: &'a Scheme) -> Writer<'a> {
        Writer { scheme, judgments: self, variables: Variables::default(), premises: Vec::new() }
    }

    fn declare_drivers(&self, signature: &mut Signature, scheme: &Scheme) -> Vec<ConstId> {
        let machine = &scheme.times.machine;
        let halt = Term::constant(declare(signature, "halt", ordered()), []);
        let mut drivers = Vec::new();
        for (index, &starter) in machine.starters.iter().enumerate() {
            let name = qualified(signature, "start", starter, index + 1);
            drivers.push(declare_closed(
                signature,
                &name,
                self.writer(scheme).start(starter, &halt),
            ));
        }
        for (index, &returner) in machine.returners.iter().enumerate() {
            let (variables, _, _, results) = open_focus(signature, scheme, returner);
            let ended = scheme.words.focus(returner, scheme.words.ret(), results.clone());
            let ended = Term::fuse(machine.oriented(vec![ended, halt.clone()]));
            let rule =
                Term::connective(Connective::Left, [ended, Term::constant(returner, results)]);
            let name = qualified(signature, "finish", returner, index + 1);
            drivers.push(declare_closed(signature, &name, variables.close("", &rule)));
        }
        drivers
    }
}

/// Declares a judgment over a member of `family`, whose last argument is its output.
fn declare_judgment(
    signature: &mut Signature,
    name: &str,
    family: ConstId,
    arguments: impl FnOnce(Term) -> Vec<Term>,
) -> ConstId {
    let mut variables = Variables::default();
    let (indices, _) = telescope::open(signature, family, &mut variables);
    let arguments = arguments(Term::constant(family, variables.terms(&indices)));
    let mut modes = vec![Mode::Input; indices.len() + arguments.len() - 1];
    modes.push(Mode::Output);
    let kind =
        arguments.into_iter().rev().fold(Term::sort(Sort::Type), |kind, it| Term::arrow(it, &kind));
    declare_closed(
        signature,
        name,
        Declaration { modes: Some(modes.into()), ..variables.close(name, &kind) },
    )
}

/// Writes one clause or rule. Each program that it meets adds a premise.
struct Writer<'a> {
    scheme: &'a Scheme,
    judgments: &'a Judgments,
    variables: Variables,
    premises: Vec<Term>,
}

impl Writer<'_> {
    fn compile(mut self, starter: ConstId, point: PointId) -> Declaration {
        let times = &self.scheme.times;
        let (program, ty) = self.open(times.site(point).constant());
        // The user's names for the parts read better than invented ones.
        if let Some(transition) = times.transitions(point).next() {
            for (variable, slot) in times.statics(transition) {
                self.variables[VarId(slot as u32)].name =
                    transition.variables[variable].name.clone();
            }
        }
        let rest = self.add("K", self.scheme.words.code_type());
        let code = self.sequence(&self.scheme.pieces(point, &program.arguments), rest.clone());
        let head = judge(self.judgments.compilers[&starter], &ty, [program.term(), rest, code]);
        self.clause(head)
    }

    fn convert(mut self, converter: ConstId, constructor: ConstId) -> Declaration {
        let (member, ty) = self.open(constructor);
        let Ok(converted) = self.data(&member.term());
        self.clause(judge(converter, &ty, [member.term(), converted]))
    }

    fn start(mut self, starter: ConstId, halt: &Term) -> Declaration {
        let Scheme { times, words, .. } = self.scheme;
        let (focus, _) = self.open(starter);
        let pieces =
            times.items(&focus, &[]).unwrap_or_default().into_iter().flat_map(|item| match item {
                Item::Point(point, slots) => self.scheme.pieces(point, &slots),
                run => vec![run],
            });
        let code = self.sequence(&pieces.collect::<Vec<_>>(), words.ret());
        let Ok(registers) = self.registers(&focus);
        let running =
            times.machine.oriented(vec![words.focus(starter, code, registers), halt.clone()]);
        self.premises.insert(0, focus.term());
        let rule =
            Term::connective(Connective::Left, [Term::fuse(self.premises), Term::fuse(running)]);
        self.variables.close("", &rule)
    }

    /// A constant applied to new variables, and its type.
    fn open(&mut self, head: ConstId) -> (Atom, Term) {
        let (parts, ty) =
            telescope::open(&self.scheme.times.machine.signature, head, &mut self.variables);
        (Atom { head, arguments: self.variables.terms(&parts) }, ty)
    }

    fn add(&mut self, name: &str, ty: Term) -> Term {
        let variable = self.variables.add(name.into(), ty);
        self.variables.term(variable)
    }

    fn sequence(&mut self, pieces: &[Item], rest: Term) -> Term {
        pieces.iter().rev().fold(rest, |rest, piece| match piece {
            Item::Run(starter, program) => self.before(*starter, program, rest),
            Item::Point(point, slots) => {
                let Ok(code) = self.instruction(*point, slots, rest);
                code
            }
        })
    }

    /// A variable for the code of `program` followed by `rest`.
    fn before(&mut self, starter: ConstId, program: &Term, rest: Term) -> Term {
        let signature = &self.scheme.times.machine.signature;
        let ty = match (program.as_variable(), program.as_constant()) {
            (Some(variable), _) => self.variables[variable].ty.clone(),
            (_, Some((id, parts))) => signature[id].classifier.apply(parts),
            (None, None) => program.clone(),
        };
        let code =
            self.add(&format!("C{}", self.premises.len() + 1), self.scheme.words.code_type());
        let compiler = self.judgments.compilers[&starter];
        self.premises.push(judge(compiler, &ty, [program.clone(), rest, code.clone()]));
        code
    }

    fn clause(self, head: Term) -> Declaration {
        self.variables.close("", &symbolic::clause(head, &self.premises))
    }
}

/// A judgment on a member of `ty`, whose indices are its implicit arguments.
fn judge(judgment: ConstId, ty: &Term, arguments: impl IntoIterator<Item = Term>) -> Term {
    let indices = ty.as_constant().map_or(&[][..], |(_, indices)| indices);
    Term::constant(judgment, indices.iter().cloned().chain(arguments))
}

impl<'a> Coder<'a> for Writer<'a> {
    type Error = Infallible;

    fn scheme(&self) -> &'a Scheme {
        self.scheme
    }

    fn code(&mut self, starter: ConstId, program: &Term) -> Result<Term, Infallible> {
        Ok(self.before(starter, program, self.scheme.words.ret()))
    }

    fn variable(&mut self, term: &Term) -> Term {
        let Some(variable) = term.as_variable().map(|it| self.variables[it].clone()) else {
            return term.clone();
        };
        let family = telescope::family(&variable.ty)
            .filter(|_| !matches!(variable.ty.shape(), Shape::Pi { .. }));
        let Some(&converter) = family.and_then(|it| self.judgments.converters.get(&it)) else {
            return term.clone();
        };
        let converted = self.add(&format!("{}'", variable.name), variable.ty.clone());
        self.premises.push(judge(converter, &variable.ty, [term.clone(), converted.clone()]));
        converted
    }
}
