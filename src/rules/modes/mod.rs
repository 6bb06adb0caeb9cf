//! Mode checking, as in Twelf: each input is known when it is needed, and each output by the end.

mod explain;
mod flow;
#[cfg(test)]
mod tests;

use self::flow::Flow;
use super::{Clause, Defect, Premise, Program, Rule};
use crate::diagnostic::Diagnostic;
use crate::lf::print::Printer;
use crate::lf::{Class, ConstId, Head, Mode, Shape, Signature, Term};
use crate::source::Span;

/// `%mode`: gives a judgment the modes of its explicit arguments, and infers the others.
/// It checks no clause: [`check_family`] does, once every judgment of a directive has its modes.
pub fn declare(
    signature: &mut Signature,
    family: ConstId,
    explicit: &[Mode],
    span: Option<&Span>,
) -> Result<(), Diagnostic> {
    let implicit = std::iter::repeat_n(None, signature[family].implicit);
    let written: Vec<_> = implicit.chain(explicit.iter().copied().map(Some)).collect();
    declare_full(signature, family, &written, span)
}

/// Like [`declare`], with an entry for every argument. One with no mode is an input if the type of
/// an input mentions it, else an output if the type of an output does, else unrestricted.
pub fn declare_full(
    signature: &mut Signature,
    family: ConstId,
    written: &[Option<Mode>],
    span: Option<&Span>,
) -> Result<(), Diagnostic> {
    let declaration = &signature[family];
    let (name, implicit) = (&declaration.name, declaration.implicit);
    let error = |message: String| Diagnostic::new(message).at(span.cloned());
    if declaration.class() != Class::Family || declaration.definition.is_some() {
        return Err(error(format!("`{name}` is not a declared judgment, so it can have no mode")));
    }
    if written.len() != declaration.arity() {
        let (takes, given) = (declaration.arity() - implicit, written.len() - implicit);
        let message = format!("`{name}` takes {takes} arguments, but its mode lists {given}");
        return Err(error(message).help("mark each argument with `+` (input) or `-` (output)"));
    }
    let mut modes: Vec<Mode> = written.iter().map(|m| m.unwrap_or(Mode::Unrestricted)).collect();
    for (position, needed) in dependencies(&declaration.classifier).into_iter().rev() {
        if strength(modes[needed]) >= strength(modes[position]) {
            continue;
        }
        if written[needed].is_some() {
            let [later, earlier] = [position, needed].map(|at| (at + 1).saturating_sub(implicit));
            let due =
                if modes[position] == Mode::Input { "an input" } else { "an input or output" };
            return Err(error(format!(
                "argument {earlier} of `{name}` must be {due}: the type of argument {later} mentions it"
            )));
        }
        modes[needed] = modes[position];
    }
    signature.annotate(family).modes = Some(modes.into());
    Ok(())
}

/// How early an argument of this mode is known.
fn strength(mode: Mode) -> u8 {
    match mode {
        Mode::Unrestricted => 0,
        Mode::Output => 1,
        Mode::Input => 2,
    }
}

/// Each argument of a kind with each earlier one that its type mentions, in order.
fn dependencies(kind: &Term) -> Vec<(usize, usize)> {
    let (mut pairs, mut position, mut rest) = (Vec::new(), 0, kind);
    while let Shape::Pi { domain, body, .. } = rest.shape() {
        domain.walk(|part, depth| {
            if let Some((Head::Bound(index), _)) = part.as_app().filter(|_| part.loose() > depth) {
                pairs.extend(
                    index.checked_sub(depth).map(|up| (position, position - 1 - up as usize)),
                );
            }
            part.loose() > depth
        });
        (position, rest) = (position + 1, body);
    }
    pairs
}

/// Checks the clauses that a judgment has so far.
pub fn check_family(signature: &Signature, family: ConstId) -> Result<(), Diagnostic> {
    signature.clauses(family).try_for_each(|clause| check(signature, clause))
}

/// Checks a clause of a moded judgment, or a rewriting rule. Any other declaration passes.
pub fn check(signature: &Signature, id: ConstId) -> Result<(), Diagnostic> {
    let declaration = &signature[id];
    match declaration.class() {
        _ if !declaration.is_in_force() => Ok(()),
        Class::Object(family) if signature[family].modes.is_some() => check_clause(signature, id),
        Class::Rule => {
            let program = Program::of(signature, [id]);
            program.rules.iter().try_for_each(|rule| check_rule(&program, rule))
        }
        _ => Ok(()),
    }
}

fn check_clause(signature: &Signature, id: ConstId) -> Result<(), Diagnostic> {
    let Clause { variables, head, premises, .. } = Clause::read(&signature[id].classifier);
    let start = || {
        let mut flow = Flow::new(signature, variables.clone());
        flow.learn_arguments(&head, Mode::Input);
        flow
    };
    let mut flow = start();
    for (position, premise) in premises.iter().enumerate() {
        if let Err(fault) = flow.goal(premise) {
            let order = start().working_order(&premises);
            let order = order.filter(|(_, end)| end.need_arguments(&head, Mode::Output).is_ok());
            let order = order.map(|(order, _)| order);
            return Err(explain::premise(&flow, id, position, &fault, order.as_deref()));
        }
    }
    flow.need_arguments(&head, Mode::Output).map_err(|fault| explain::output(&flow, id, &fault))
}

fn check_rule(program: &Program, rule: &Rule) -> Result<(), Diagnostic> {
    let (signature, id) = (&program.signature, rule.declaration);
    if let Some(Defect::Misplaced(part)) = &rule.defect {
        let part = Printer::new(signature).brief().variables(&rule.variables).term(part);
        let message = format!("`{part}` cannot stand where rule `{}` has it", signature[id].name);
        let help = "premises are atoms and conditions; conclusions are atoms and nested rules";
        return Err(Diagnostic::new(message).at(signature[id].span.clone()).help(help));
    }
    let mut flow = Flow::new(signature, rule.variables.clone()).allowing_unmoded();
    rule.ordered.iter().for_each(|atom| flow.learn(atom));
    for premise in &rule.unordered {
        match premise {
            Premise::Condition(goal) => {
                flow.goal(goal).map_err(|fault| explain::condition(&flow, id, &fault))?
            }
            atom => flow.learn(atom.term()),
        }
    }
    rule.fresh.iter().for_each(|&name| flow.learn(&rule.variables.term(name)));
    let unbound = rule.conclusion.iter().find_map(|atom| flow.first_unknown(atom));
    unbound.map_or(Ok(()), |variable| Err(explain::unbound(&flow, id, variable)))
}
