//! The goals that no clause proves: equations, built-in judgments and the inputs of `not`.
//!
//! Invariant: where the answer depends on an unknown, the result is an error, never a guess.

use smallvec::SmallVec;

use super::resolver::Resolver;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::print::{Printer, show};
use crate::lf::{Builtin, Connective, ConstId, Head, Occurs, Shape, Signature, Term};
use crate::limits::Budget;

/// The premise that a goal stems from. The default is the query.
#[derive(Clone, Copy, Default)]
pub struct Site(Option<(ConstId, u32)>);

impl Site {
    pub fn premise(clause: ConstId, position: usize) -> Site {
        Site(Some((clause, position as u32)))
    }

    pub(super) fn error(self, signature: &Signature, message: String) -> Diagnostic {
        let Some((clause, position)) = self.0 else { return Diagnostic::new(message) };
        let declaration = &signature[clause];
        let span = declaration.premise_spans.get(position as usize).or(declaration.span.as_ref());
        Diagnostic::new(format!("in `{}`, {message}", declaration.name)).at(span.cloned())
    }
}

/// The parts of a goal that must be closed before it can be decided or refuted. Those of a
/// judgment are its inputs, or all its arguments if it has no `%mode`.
pub fn inputs<'t>(signature: &Signature, goal: &'t Term) -> Vec<&'t Term> {
    let (mut found, mut pending) = (Vec::new(), vec![goal]);
    while let Some(goal) = pending.pop() {
        match (goal.shape(), goal.as_connective(), goal.as_constant()) {
            (Shape::Pi { domain, body, .. }, _, _) => {
                found.push(domain);
                pending.push(body);
            }
            (_, Some((Connective::Equal | Connective::Differ, [_, sides @ ..])), _) => {
                found.extend(sides);
            }
            (_, Some((Connective::Left, [start, _])), _) => found.push(start),
            (_, Some((_, parts)), _) => pending.extend(parts),
            (_, _, Some((family, spine))) => {
                let closed = (0..spine.len()).filter(|&at| signature[family].needs_closed(at));
                found.extend(closed.map(|at| &spine[at]));
            }
            _ => {}
        }
    }
    found
}

pub(super) fn require_inputs(resolver: &Resolver, goal: &Term, site: Site) -> Result<(), Halt> {
    // One closed side decides an equation: the other is a pattern.
    if let Some((Connective::Not, [denied])) = goal.as_connective()
        && let Some((Connective::Equal, [_, left, right])) = denied.as_connective()
    {
        let side = |side| closed(resolver, side, goal, site).map(drop);
        return side(left).or_else(|_| side(right));
    }
    let inputs = inputs(resolver.prover.signature(), goal);
    inputs.into_iter().try_for_each(|input| closed(resolver, input, goal, site).map(drop))
}

/// A goal that no clause fits has no proof, unless it asks for an effect.
pub(super) fn without_clauses(
    signature: &Signature,
    family: ConstId,
    site: Site,
) -> Result<bool, Halt> {
    if signature[family].operation().is_none() {
        return Ok(false);
    }
    let message =
        format!("`{}` is an effect, which proof search cannot perform", signature[family].name);
    let help = "run the rules as a machine, with a query such as `eval e ~>* retn V`";
    Err(site.error(signature, message).help(help).into())
}

/// The value of an input of `goal`, which must hold no unknown.
pub(super) fn closed(
    resolver: &Resolver,
    input: &Term,
    goal: &Term,
    site: Site,
) -> Result<Term, Halt> {
    let value = resolver.unifier.resolve(input);
    if !value.has(Occurs::META) {
        return Ok(value);
    }
    let signature = resolver.prover.signature();
    let goal = show(signature, &resolver.unifier.resolve(goal));
    let message = format!("`{goal}` cannot be decided while its inputs hold an unknown");
    let help = "give the unknown a value first, in the query or in an earlier premise";
    Err(site.error(signature, message).help(help).into())
}

/// Decides `==`, `!=`, `one` or a built-in judgment.
pub fn primitive(
    resolver: &mut Resolver,
    goal: &Term,
    site: Site,
    budget: &Budget,
) -> Result<bool, Halt> {
    let input = |term| closed(resolver, term, goal, site);
    match goal.as_app() {
        Some((Head::Connective(Connective::One), _)) => Ok(true),
        Some((Head::Connective(Connective::Equal), [_, left, right])) => {
            Ok(resolver.unify(left, right))
        }
        Some((Head::Connective(Connective::Differ), [_, left, right])) => {
            Ok(input(left)? != input(right)?)
        }
        Some((Head::Const(family), spine))
            if let Some(Builtin::Judgment(intrinsic)) =
                resolver.prover.procedure(family).builtin =>
        {
            let (inputs, outputs) = intrinsic.split(spine);
            let inputs: SmallVec<[Term; 3]> = inputs.iter().map(input).collect::<Result<_, _>>()?;
            Ok(intrinsic.compute_within(&inputs, budget)?.is_some_and(|values| {
                outputs.iter().zip(&values).all(|(output, value)| resolver.unify(output, value))
            }))
        }
        _ => {
            let signature = resolver.prover.signature();
            let message = format!("`{}` is no goal for proof search", show(signature, goal));
            Err(site.error(signature, message).into())
        }
    }
}

/// Shows that the postponed equations have a solution, at the end of a proof.
///
/// Those with an unknown at the head of both sides always have one. For the others, it tries the
/// function that ignores its arguments.
pub(super) fn settle_constraints(resolver: &mut Resolver, site: Site) -> Result<(), Halt> {
    while let Some((flexible, rigid)) = flexible_and_rigid(resolver) {
        let mark = resolver.mark();
        let (general, value) = (generalize(&flexible), resolver.unifier.resolve(&rigid));
        let solves = value.loose() == 0
            && resolver.unify(&general, &value)
            && resolver.unifier.expose(&general) != general;
        if !solves {
            resolver.undo(mark);
            let signature = resolver.prover.signature();
            let printer = Printer::new(signature).brief();
            let (left, right) = (printer.term(&flexible), printer.term(&value));
            let message = format!("the proof depends on `{left} == {right}`, which is undecided");
            let help = "an unknown function can be found only where it is applied to distinct \
                        bound variables: give it a value";
            return Err(site.error(signature, message).help(help).into());
        }
    }
    Ok(())
}

fn flexible_and_rigid(resolver: &Resolver) -> Option<(Term, Term)> {
    let is_flexible = |term: &Term| matches!(term.as_app(), Some((Head::Meta(_), _)));
    resolver.unifier.constraints().find_map(|equation| {
        let left = resolver.unifier.expose(&equation.left);
        let right = resolver.unifier.expose(&equation.right);
        match (is_flexible(&left), is_flexible(&right)) {
            (true, false) => Some((left, right)),
            (false, true) => Some((right, left)),
            _ => None,
        }
    })
}

/// `F x1 … xn` for `F M1 … Mn`, with distinct free indices. Unifying it with a term that has no
/// free index makes `F` a constant function.
pub fn generalize(flexible: &Term) -> Term {
    let Some((head, spine)) = flexible.as_app() else { return flexible.clone() };
    Term::app(head, (0..spine.len() as u32).rev().map(|index| Term::app(Head::Bound(index), [])))
}
