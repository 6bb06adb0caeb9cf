//! Declares the instructions and the rules of the virtual machine.

use indexmap::{IndexMap, IndexSet};

use super::binding_times::{PointId, Site};
use super::draft::{self, Draft, DraftRule, Effect};
use super::encode::Notes;
use super::forms::Form;
use super::scheme::{Opcode, Scheme};
use super::transition::inseparable;
use super::vocabulary::{bare_name, declare, qualified};
use super::{optimise, telescope};
use crate::diagnostic::Diagnostic;
use crate::lf::{Connective, ConstId, Declaration, Head, Signature, Term, VarId};
use crate::rules::Variables;

/// Gives every point its opcode, and returns the rules that run them.
pub fn declare_all(
    signature: &mut Signature,
    scheme: &mut Scheme,
) -> Result<Vec<ConstId>, Diagnostic> {
    let (points, stems) = (scheme.forms.points(&scheme.times), stems(scheme));
    // Drafts build the pinned instructions, so those come first.
    for &point in points.iter().filter(|&&point| scheme.forms.is_pinned(point)) {
        let operands = scheme.forms.operands(&scheme.times, point);
        let ty = instruction_type(scheme, point, &operands)?;
        let constant = declare(signature, &format!("op/{}", stems[&point]), ty);
        scheme.opcodes.insert(point, Opcode { constant, operands });
    }
    declare_readers(signature, scheme);
    let mut drafts: Vec<_> = points.iter().map(|&point| Draft::new(scheme, point)).collect();
    optimise::keep_arguments(scheme, &mut drafts);
    let types = drafts.iter().map(|draft| instruction_type(scheme, draft.point, &draft.operands()));
    let types = types.collect::<Result<Vec<_>, _>>()?;
    let mut groups: IndexMap<usize, Vec<&Draft>> = IndexMap::new();
    for (draft, shared) in drafts.iter().zip(optimise::share(scheme, &drafts, &types)) {
        if let Some(shared) = shared {
            groups.entry(shared).or_default().push(draft);
        }
    }
    for (&shared, group) in groups.iter().filter(|(_, it)| !scheme.forms.is_pinned(it[0].point)) {
        let constant = declare(signature, &group_name(&stems, group), types[shared].clone());
        for draft in group {
            scheme.opcodes.insert(draft.point, Opcode { constant, operands: draft.operands() });
        }
    }
    let mut rules = Vec::new();
    for group in groups.values() {
        rules.extend(declare_rules(signature, scheme.opcodes[&group[0].point].constant, group));
    }
    rules.extend(declare_calls(signature, scheme, &rules));
    Ok(rules)
}

fn declare_readers(signature: &mut Signature, scheme: &mut Scheme) {
    for &judgment in &scheme.forms.readers {
        let name = signature.unused_name(&format!("code/{}", signature[judgment].name));
        let copy = signature.declare(Declaration { name, ..signature[judgment].clone() });
        scheme.readers.insert(judgment, copy);
    }
}

/// Declares the clauses of the side conditions that work on code, and returns the notes on the
/// programs in them.
pub fn declare_reading_clauses(signature: &mut Signature, scheme: &Scheme) -> Notes {
    let (source, mut notes) = (&scheme.times.machine.signature, Notes::default());
    for clause in scheme.forms.readers.iter().flat_map(|&judgment| source.clauses(judgment)) {
        let name = format!("code/{}", source[clause].name);
        declare_closed(signature, &name, draft::clause(scheme, clause, &mut notes));
    }
    notes
}

/// Declares the rules of one instruction, which all the drafts describe.
fn declare_rules(signature: &mut Signature, opcode: ConstId, drafts: &[&Draft]) -> Vec<ConstId> {
    let name = signature[opcode].name.replacen("op/", "vm/", 1);
    let Draft { rules, kept, .. } = drafts[0];
    let declare_one = |(index, rule): (usize, &DraftRule)| {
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

/// Declares a rule or clause under a name that shadows nothing.
pub fn declare_closed(signature: &mut Signature, name: &str, declaration: Declaration) -> ConstId {
    signature.declare(Declaration { name: signature.unused_name(name), ..declaration })
}

/// The rules that call code, as far as `rules` need them, and those that return from it.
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
            declared.push(declare_closed(signature, name, variables.close("", &body)));
        };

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
    }
    for (index, &returner) in machine.returners.iter().enumerate() {
        let (variables, _, rest, registers) = open_focus(signature, scheme, returner);
        let ended = words.focus(returner, words.ret(), registers.clone());
        let before = vec![ended, Term::constant(words.back, [rest.clone()])];
        let name = qualified(signature, "vm/ret", returner, index + 1);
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

/// What each point is called: after its one rule, or else after its constructor, frame or judgment.
pub fn stems(scheme: &Scheme) -> IndexMap<PointId, String> {
    let (times, signature) = (&scheme.times, &scheme.times.machine.signature);
    let only_clause = |point| {
        let origins = times.transitions(point).flat_map(|it| &signature[it.rule].origins);
        let clauses: IndexSet<ConstId> = origins.map(|origin| origin.clause).collect();
        clauses.first().copied().filter(|_| clauses.len() == 1)
    };
    let mut users: IndexMap<Option<ConstId>, Vec<PointId>> = IndexMap::new();
    for point in times.point_ids().filter(|&it| matches!(times.site(it), Site::Syntax { .. })) {
        users.entry(only_clause(point)).or_default().push(point);
    }
    let named = scheme.forms.points(times).into_iter().map(|point| {
        let is_own = |&rule: &ConstId| {
            users.get(&Some(rule)).is_some_and(|it| it[..] == [times.original(point)])
        };
        (point, stem(scheme, point, only_clause(point).filter(is_own)))
    });
    named.collect()
}

fn stem(scheme: &Scheme, point: PointId, rule: Option<ConstId>) -> String {
    let (times, signature) = (&scheme.times, &scheme.times.machine.signature);
    let site = times.site(point);
    let rule = rule.and_then(|rule| signature[rule].name.split_once('/'));
    let mut name = rule.map_or(bare_name(signature, site.constant()), |(_, name)| name).to_owned();
    if let Site::Syntax { starter, .. } = site
        && times.programs.get_index_of(&starter) != Some(0)
    {
        name = format!("{}/{name}", bare_name(signature, starter));
    }
    if times.original(point) == point { name } else { format!("built/{name}") }
}

fn group_name(stems: &IndexMap<PointId, String>, group: &[&Draft]) -> String {
    const SPELT_OUT: usize = 3;
    if group.len() > 1 && group[0].effect() == Effect::Push {
        return "op/push".to_owned();
    }
    let stems: IndexSet<String> = group.iter().map(|draft| stems[&draft.point].clone()).collect();
    let mut stems: Vec<String> = stems.into_iter().collect();
    if stems.len() > SPELT_OUT {
        stems.splice(1.., ["etc".to_owned()]);
    }
    format!("op/{}", stems.join("|"))
}
