//! Declares the instructions and the rules of the virtual machine.

use indexmap::{IndexMap, IndexSet};

use super::binding_times::{PointId, Site};
use super::draft::{Draft, Effect};
use super::forms::Form;
use super::scheme::{Opcode, Scheme};
use super::transition::inseparable;
use super::vocabulary::{declare, qualified};
use super::{optimise, telescope};
use crate::diagnostic::Diagnostic;
use crate::lf::{Connective, ConstId, Head, Signature, Term, VarId};
use crate::rules::Variables;

/// Gives every point its opcode, and returns the rules that run them.
pub fn declare_all(
    signature: &mut Signature,
    scheme: &mut Scheme,
) -> Result<Vec<ConstId>, Diagnostic> {
    // Drafts build the pinned instructions, so those come first.
    for point in scheme.times.point_ids().filter(|&point| scheme.forms.is_pinned(point)) {
        let operands = scheme.forms.operands(&scheme.times, point);
        let ty = instruction_type(scheme, point, &operands)?;
        let constant = declare(signature, &format!("op/{}", stem(scheme, point)), ty);
        scheme.opcodes[point.0] = Some(Opcode { constant, operands });
    }
    let mut drafts: Vec<_> =
        scheme.times.point_ids().map(|point| Draft::new(scheme, point)).collect();
    optimise::keep_arguments(scheme, &mut drafts);
    let types =
        scheme.times.point_ids().map(|it| instruction_type(scheme, it, &drafts[it.0].operands()));
    let types = types.collect::<Result<Vec<_>, _>>()?;
    let mut groups: IndexMap<PointId, Vec<PointId>> = IndexMap::new();
    for (point, shared) in scheme.times.point_ids().zip(optimise::share(scheme, &drafts, &types)) {
        if let Some(shared) = shared {
            groups.entry(shared).or_default().push(point);
        }
    }
    for (shared, points) in groups.iter().filter(|(shared, _)| !scheme.forms.is_pinned(**shared)) {
        let name = group_name(scheme, points, &drafts[shared.0]);
        let constant = declare(signature, &name, types[shared.0].clone());
        for point in points {
            scheme.opcodes[point.0] =
                Some(Opcode { constant, operands: drafts[point.0].operands() });
        }
    }
    let mut rules = Vec::new();
    for (shared, points) in &groups {
        let opcode = scheme.opcodes[shared.0].as_ref().map(|opcode| opcode.constant);
        let members: Vec<&Draft> = points.iter().map(|point| &drafts[point.0]).collect();
        rules.extend(
            opcode.into_iter().flat_map(|opcode| declare_rules(signature, opcode, &members)),
        );
    }
    rules.extend(declare_calls(signature, scheme, &rules));
    Ok(rules)
}

/// Declares the rules of one instruction, which all the drafts describe.
fn declare_rules(signature: &mut Signature, opcode: ConstId, drafts: &[&Draft]) -> Vec<ConstId> {
    let name = signature[opcode].name.replacen("op/", "vm/", 1);
    let Draft { rules, kept, .. } = drafts[0];
    let declare_one = |(index, rule): (usize, &super::draft::DraftRule)| {
        let name = if rules.len() > 1 { format!("{name}/{}", index + 1) } else { name.clone() };
        let id = declare_closed(signature, &name, rule.close(opcode, kept));
        let sources = drafts.iter().map(|draft| &signature[draft.rules[index].source]);
        let origins = sources.flat_map(|source| source.origins.clone()).collect();
        let span = signature[rule.source].span.clone();
        let declaration = signature.annotate(id);
        (declaration.origins, declaration.span) = (origins, span);
        id
    };
    rules.iter().enumerate().map(declare_one).collect()
}

/// Declares a rule or clause whose variables are all implicit.
pub fn declare_closed(
    signature: &mut Signature,
    name: &str,
    (classifier, implicit): (Term, usize),
) -> ConstId {
    let id = declare(signature, name, classifier);
    signature.annotate(id).implicit = implicit;
    id
}

/// The rules that call code and return from it, as far as `rules` need them.
fn declare_calls(signature: &mut Signature, scheme: &Scheme, rules: &[ConstId]) -> Vec<ConstId> {
    let (words, machine) = (&scheme.words, &scheme.times.machine);
    let mut used = IndexSet::new();
    for &rule in rules {
        signature[rule].classifier.walk(|term, _| {
            used.extend(term.as_constant().map(|(id, _)| id));
            true
        });
    }
    let mut declared = Vec::new();
    let mut rule =
        |signature: &mut Signature, name: &str, variables: &Variables, sides: [Vec<Term>; 2]| {
            let body = Term::connective(
                Connective::Left,
                sides.map(|side| Term::fuse(machine.oriented(side))),
            );
            declared.push(declare_closed(signature, name, telescope::close(variables, &body)));
        };
    let mut returns = used.contains(&words.back);
    for (&starter, &call) in words.calls.iter().filter(|(_, call)| used.swap_remove(*call)) {
        let (mut variables, code, rest, registers) = open_focus(signature, scheme, starter);
        let instruction = variables.add("I".into(), Term::constant(words.instruction, []));
        let rest = words.then(variables.term(instruction), rest);
        let calling = |rest: &Term| {
            vec![Term::constant(call, [&code, rest].into_iter().chain(&registers).cloned())]
        };
        let running = words.focus(starter, code.clone(), registers.clone());
        let name = format!("vm/{}", signature[call].name);
        rule(
            signature,
            &format!("{name}/last"),
            &variables,
            [calling(&words.ret()), vec![running.clone()]],
        );
        let back = Term::constant(words.back, [rest.clone()]);
        rule(signature, &name, &variables, [calling(&rest), vec![running, back]]);
        returns = true;
    }
    for &returner in machine.returners.iter().filter(|_| returns) {
        let (variables, _, rest, registers) = open_focus(signature, scheme, returner);
        let ended = words.focus(returner, words.ret(), registers.clone());
        let before = vec![ended, Term::constant(words.back, [rest.clone()])];
        let name = qualified(signature, "vm/ret", returner, machine.returners.len());
        rule(signature, &name, &variables, [before, vec![words.focus(returner, rest, registers)]]);
    }
    declared
}

/// Variables for two pieces of code, and for the registers of a starter or returner.
pub fn open_focus(
    signature: &Signature,
    scheme: &Scheme,
    id: ConstId,
) -> (Variables, Term, Term, Vec<Term>) {
    let mut variables = telescope::parameters(signature, id);
    let registers = scheme.times.dynamic_positions(id).into_iter();
    let registers = registers.map(|at| variables.term(VarId(at as u32))).collect();
    let [code, rest] = ["C", "K"].map(|name| variables.add(name.into(), scheme.words.code_type()));
    (variables, Term::app(Head::Var(code), []), Term::app(Head::Var(rest), []), registers)
}

fn instruction_type(
    scheme: &Scheme,
    point: PointId,
    operands: &[(usize, Form)],
) -> Result<Term, Diagnostic> {
    let (times, words) = (&scheme.times, &scheme.words);
    let owner = times.site(point).constant();
    let mut variables = telescope::parameters(&times.machine.signature, owner);
    let operands: Vec<VarId> = (operands.iter())
        .map(|&(slot, form)| match form {
            Form::Data => VarId(times.slots(point)[slot] as u32),
            Form::Code(_) => variables.add("C".into(), words.code_type()),
        })
        .collect();
    // What an operand's type needs but the instruction lacks would be a free variable here.
    let ty = variables.quantify(&operands, &Term::constant(words.instruction, []));
    if ty.is_ground() {
        return Ok(ty);
    }
    let rule = times.transitions(point).next().map_or(owner, |transition| transition.rule);
    let reason = "the type of a part of the program depends on something that only the run knows";
    Err(inseparable(&times.machine.signature, rule, reason))
}

/// What a point is called: after its one rule, or else after its constructor, frame or judgment.
pub fn stem(scheme: &Scheme, point: PointId) -> String {
    let (times, signature) = (&scheme.times, &scheme.times.machine.signature);
    let site = times.site(point);
    let clauses: IndexSet<ConstId> = (times.transitions(point))
        .flat_map(|transition| &signature[transition.rule].origins)
        .map(|origin| origin.clause)
        .collect();
    let rule =
        clauses.first().filter(|_| clauses.len() == 1 && matches!(site, Site::Syntax { .. }));
    let rule = rule.and_then(|&rule| signature[rule].name.split_once('/'));
    let name =
        rule.map_or(&*signature[site.constant()].name, |(_, name)| name).trim_end_matches('\'');
    match site {
        Site::Syntax { starter, .. } if times.programs.get_index_of(&starter) != Some(0) => {
            format!("{}/{name}", signature[starter].name.trim_end_matches('\''))
        }
        _ => name.to_owned(),
    }
}

fn group_name(scheme: &Scheme, points: &[PointId], draft: &Draft) -> String {
    const SPELT_OUT: usize = 3;
    if points.len() > 1 && draft.effect() == Effect::Push {
        return "op/push".to_owned();
    }
    let stems: IndexSet<String> = points.iter().map(|&point| stem(scheme, point)).collect();
    let mut stems: Vec<String> = stems.into_iter().collect();
    if stems.len() > SPELT_OUT {
        stems.splice(1.., ["etc".to_owned()]);
    }
    format!("op/{}", stems.join("|"))
}
