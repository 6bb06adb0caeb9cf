//! What kind of system each judgment is, in the terms of Ager and of Hannan and Miller.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::batches::batches;
use super::calls::{Calls, is_of_an_effect};
use super::entry::Returns;
use super::overlap::{Analysis, overlaps};
use super::{Entry, Machine, Stage, enter, factor, finish};
use crate::lf::{Class, ConstId, Head, Occurs, Shape, Signature, Term, VarId};
use crate::limits::{Budget, Limit, sampled_checkpoint};
use crate::rules::{Clause, Premise, Program, Rule, modes};

/// A judgment, with the judgments that are mutually recursive with it counted in.
#[derive(Clone, Debug, Serialize)]
pub struct Classification {
    pub judgment: String,
    /// The first is being well-moded. The last three are listed only if there is a machine.
    pub properties: Vec<Property>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Property {
    /// `well-moded`, `L-attributed`, `deterministic`, `left-linear` or `abstract evaluation system`.
    pub name: &'static str,
    pub holds: bool,
    /// Where it does not hold: the rules at fault, and a clause of a sentence that names them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// A machine is derived this many clauses at a time, so that its rules need not all be in memory.
const BATCH: usize = 256;

type Fault = Option<(Vec<ConstId>, String)>;

/// Classifies each judgment that has a mode or is among the entries, in order.
pub fn classify(
    signature: &Signature,
    entries: &[Entry],
    budget: &Budget,
) -> Result<Vec<Classification>, Limit> {
    let (calls, mut analysis) = (Calls::new(signature), Analysis::new(signature));
    let mut known: FxHashMap<ConstId, Vec<Property>> = FxHashMap::default();
    let entered: FxHashSet<ConstId> = entries.iter().map(|entry| entry.judgment).collect();
    let mut classified = Vec::new();
    for (judgment, declaration) in signature.iter() {
        let is_run = declaration.modes.is_some() || entered.contains(&judgment);
        // An operation has no rules, and nobody wrote those that stand for `otherwise`.
        let is_made = declaration.operation().is_some() || !declaration.origins.is_empty();
        if !is_run
            || is_made
            || is_of_an_effect(declaration)
            || declaration.class() != Class::Family
            || declaration.is_predefined()
        {
            continue;
        }
        budget.check()?;
        let properties = match known.remove(&judgment) {
            Some(properties) => properties,
            None => {
                let (members, found) = properties(signature, judgment, &calls, &mut analysis)?;
                let later = members.into_iter().filter(|&member| member > judgment);
                known.extend(later.map(|member| (member, found.clone())));
                found
            }
        };
        classified.push(Classification { judgment: declaration.name.to_string(), properties });
    }
    Ok(classified)
}

/// The judgments of the machine for one of them, and the properties that they have together.
fn properties(
    signature: &Signature,
    judgment: ConstId,
    calls: &Calls,
    analysis: &mut Analysis,
) -> Result<(Vec<ConstId>, Vec<Property>), Limit> {
    let property = |name: &'static str, fault: Fault| {
        let (rules, reason) = fault.unzip();
        let rules = rules.iter().flatten().map(|&rule| signature[rule].name.to_string()).collect();
        Property { name, holds: reason.is_none(), rules, reason }
    };
    let mut machine = Machine::new(signature, Vec::new());
    let entry = Entry::join(&mut machine.signature, judgment, &mut Returns::default());
    let cont = match entry.and_then(|entry| enter(&mut machine, &[entry], calls)) {
        Ok(cont) => cont,
        Err(error) => {
            let fault = Some((Vec::new(), error.message.replace('`', "")));
            let modes = signature[judgment].modes.as_ref();
            let properties = match modes.map(|_| modes::check_family(signature, judgment)) {
                Some(Ok(())) => vec![property("well-moded", None), property("L-attributed", fault)],
                _ => vec![property("well-moded", fault)],
            };
            return Ok((Vec::new(), properties));
        }
    };
    let [mut overlapping, mut repeating, mut impure]: [Fault; 3] = Default::default();
    for clauses in batches(signature, &machine.entries, BATCH) {
        let mut part = machine.clone();
        let steps = factor(&mut part, &clauses, analysis)?;
        let part = finish(part, cont, steps, signature, Stage::Ssos)?;
        let program = part.program();
        let of_rules = |fault: fn(&Program, &Rule) -> Option<String>| {
            program.rules.iter().find_map(|rule| {
                let (reason, source) =
                    (fault(&program, rule)?, &program.signature[rule.declaration]);
                let clause = source.origins.first()?.clause;
                Some((vec![clause], format!("{} {reason}", signature[clause].name)))
            })
        };
        overlapping = overlapping.or_else(|| {
            let mut groups = overlaps(&program, analysis);
            groups.retain(|group| !analysis.exclude_each_other(group));
            overlap(&part.signature, &groups)
        });
        repeating = repeating.or_else(|| of_rules(repeats_a_variable));
        impure = impure.or_else(|| of_rules(is_no_plain_rewrite));
    }
    let properties = vec![
        property("well-moded", None),
        property("L-attributed", not_attributed(&machine, analysis)),
        property("deterministic", overlapping),
        property("left-linear", repeating),
        property("abstract evaluation system", impure),
    ];
    let members = machine.entries.iter().map(|entry| entry.judgment);
    let group: FxHashSet<ConstId> = calls.mutually_recursive(judgment).into_iter().collect();
    Ok((members.filter(|it| group.contains(it)).collect(), properties))
}

/// Ager asks that each input of a premise be a function of what is known before it.
fn not_attributed(machine: &Machine, analysis: &Analysis) -> Fault {
    let signature = &machine.signature;
    let mut clauses = machine.entries.iter().flat_map(|entry| signature.clauses(entry.judgment));
    clauses.find_map(|id| {
        let premises = Clause::read(&signature[id].classifier).premises;
        premises.iter().zip(1..).find_map(|(premise, number)| {
            let reason = match (premise.shape(), premise.as_constant()) {
                (Shape::Pi { .. }, _) => "is hypothetical".to_owned(),
                _ if machine.entries.of_premise(premise).is_some() => return None,
                (_, atom) => {
                    let judgment = atom.filter(|(id, _)| analysis.ambiguity(*id).is_some())?.0;
                    format!("asks {}, which may have several results", signature[judgment].name)
                }
            };
            Some((vec![id], format!("premise {number} of {} {reason}", signature[id].name)))
        })
    })
}

fn overlap(signature: &Signature, groups: &[Vec<ConstId>]) -> Fault {
    let group = groups.first()?;
    let names: Vec<&str> = group.iter().map(|&rule| &*signature[rule].name).collect();
    let reason = match names.split_last()? {
        (only, []) => format!("{only} may apply in several ways"),
        (last, others) => format!("{} and {last} may apply together", others.join(", ")),
    };
    Some((group.clone(), reason))
}

/// A repeated variable costs a test of equality. In an implicit argument the types decide it.
fn repeats_a_variable(program: &Program, rule: &Rule) -> Option<String> {
    let indices = rule.variables.iter().flat_map(|(_, variable)| variable.ty.variables());
    let (indices, mut seen): (FxHashSet<VarId>, _) = (indices.collect(), FxHashSet::default());
    let mut pending: Vec<&Term> = rule.ordered.iter().rev().collect();
    while let Some(term) = pending.pop().filter(|_| sampled_checkpoint().is_ok()) {
        let implicit = term.as_constant().map_or(0, |(id, _)| program.signature[id].implicit);
        if let Some((Head::Var(variable), _)) = term.as_app()
            && !indices.contains(&variable)
            && !seen.insert(variable)
        {
            return Some(format!("compares two occurrences of {}", rule.variables[variable].name));
        }
        pending.extend(term.shape().children().skip(implicit).map(|(child, _)| child));
    }
    None
}

/// An abstract evaluation system rewrites first-order terms, with no conditions.
fn is_no_plain_rewrite(program: &Program, rule: &Rule) -> Option<String> {
    if let Some(Premise::Condition(goal)) = rule.unordered.first() {
        let printer = crate::lf::print::Printer::new(&program.signature).brief();
        return Some(format!(
            "has the side condition {}",
            printer.variables(&rule.variables).term(goal)
        ));
    }
    let mut higher_order = None;
    for atom in rule.ordered.iter().chain(&rule.conclusion) {
        atom.for_each_head(Occurs::VAR, |head| match head {
            Head::Var(it) if matches!(rule.variables[it].ty.shape(), Shape::Pi { .. }) => {
                higher_order.get_or_insert(it);
            }
            _ => {}
        });
    }
    higher_order
        .map(|it| format!("is not first-order, since {} is a function", rule.variables[it].name))
}
