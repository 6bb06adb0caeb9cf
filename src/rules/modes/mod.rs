//! Mode checking, as in Twelf: each input is known when it is needed, and each output by the end.

mod explain;
mod flow;
#[cfg(test)]
mod tests;

use self::flow::Flow;
use super::{Clause, Defect, Premise, Program, Rule};
use crate::diagnostic::Diagnostic;
use crate::lf::print::Printer;
use crate::lf::{Class, ConstId, Head, Mode, Operation, Signature, Term};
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

/// Like [`declare`], with an entry for every argument. Those with no mode have theirs inferred.
pub fn declare_full(
    signature: &mut Signature,
    family: ConstId,
    written: &[Option<Mode>],
    span: Option<&Span>,
) -> Result<(), Diagnostic> {
    let declaration = &signature[family];
    let (name, implicit) = (&declaration.name, declaration.implicit);
    let error = |message: String| Diagnostic::new(message).at(span.cloned());
    if declaration.class() != Class::Family {
        return Err(error(format!("`{name}` is not a declared judgment, so it can have no mode")));
    }
    if written.len() != declaration.arity() {
        let (takes, given) = (declaration.arity() - implicit, written.len() - implicit);
        let message = format!("`{name}` takes {takes} arguments, but its mode lists {given}");
        return Err(error(message).help("mark each argument with `+` (input) or `-` (output)"));
    }
    let (modes, conflict) = declaration.infer_modes(written);
    if let Some((position, needed)) = conflict {
        let [later, earlier] = [position, needed].map(|at| (at + 1).saturating_sub(implicit));
        let due = if modes[position] == Mode::Input { "an input" } else { "an input or output" };
        return Err(error(format!(
            "argument {earlier} of `{name}` must be {due}: the type of argument {later} mentions it"
        )));
    }
    match declaration.definition.clone() {
        Some(body) => pass_on(signature, &body, &modes),
        None => signature.annotate(family).modes = Some(modes.into()),
    }
    Ok(())
}

/// Uses of a defined family are unfolded, so its modes can only be those of the judgment that it
/// stands for. That gets them if it has none, takes the parameters as they are, and keeps to them.
fn pass_on(signature: &mut Signature, definition: &Term, modes: &[Mode]) {
    let Some((target, spine)) = definition.under_lambdas().1.as_constant() else { return };
    let mode = |argument: &Term| match argument.as_head() {
        Some(Head::Bound(index)) => modes.iter().copied().nth_back(index as usize),
        _ => None,
    };
    let written = Vec::from_iter(spine.iter().map(mode));
    let mut moded = signature.clone();
    if signature[target].modes.is_none()
        && written.iter().skip(signature[target].implicit).all(Option::is_some)
        && declare_full(&mut moded, target, &written, None).is_ok()
        && check_family(&moded, target).is_ok()
    {
        *signature = moded;
    }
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
    let is = |position: usize, operation| {
        let found = premises.get(position).and_then(|premise| signature.operation(premise));
        found.is_some_and(|found| found.0 == operation)
    };
    for (position, premise) in premises.iter().enumerate() {
        // A premise that ends by an exit, or runs in another thread, gives no outputs.
        let is_apart =
            is(position + 1, Operation::Catch) || is(position.wrapping_sub(1), Operation::Spawn);
        let proved = if is_apart { flow.clone().goal(premise) } else { flow.goal(premise) };
        if let Err(fault) = proved {
            let order = start().working_order(&premises);
            let order = order.filter(|(_, end)| end.need_arguments(&head, Mode::Output).is_ok());
            let order = order.map(|(order, _)| order);
            return Err(explain::premise(&flow, id, position, &fault, order.as_deref()));
        }
    }
    if is(premises.len().wrapping_sub(1), Operation::Raise) {
        return Ok(());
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
