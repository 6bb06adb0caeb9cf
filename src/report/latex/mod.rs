//! A semantics typeset in LaTeX: its syntax as a grammar, its judgments as inference rules, and its
//! machine as transitions. The document needs only the packages of a basic TeX installation.

mod text;

use indexmap::IndexSet;

use self::text::{escape, mathematics};
use super::machine::{Configuration, Direction, Table, Transition};
use crate::derive::{Entries, Machine};
use crate::lf::print::Printer;
use crate::lf::{Class, Connective, ConstId, Shape, Signature, Term};
use crate::limits::deeper;
use crate::rules::{Clause, Variables};

const PREAMBLE: &str = include_str!("preamble.tex");

/// A term with more nodes is elided: TeX cannot measure a box of any size.
const MOST_NODES: usize = 150;

/// Premises go on a new row after about this many characters.
const ROW_WIDTH: usize = 72;

/// A whole document.
pub fn document(machine: &Machine) -> String {
    let signature = &machine.signature;
    let judgments = machine.entries.iter().map(|entry| entry.judgment);
    let source = needed(signature, judgments);
    let of_machine = needed(signature, machine.rules.iter().copied());
    let has_rules = |id: &&ConstId| {
        signature[**id].modes.is_some()
            || signature[**id].arity() > 0
            || machine.entries.of_judgment(**id).is_some()
    };
    let is_frame_type =
        |id: &ConstId| signature.clauses(*id).any(|it| machine.frames.contains(&it));
    let types = source.iter().chain(&of_machine).filter(|id| !has_rules(id) && !is_frame_type(id));
    let grammar: String =
        IndexSet::<_>::from_iter(types).iter().map(|&&id| grammar(signature, id)).collect();
    let rules = |ids: &mut dyn Iterator<Item = &ConstId>| -> String {
        ids.filter(has_rules).map(|&id| inference_rules(machine, id)).collect()
    };
    let sections = [
        ("Syntax", grammar),
        ("Rules", rules(&mut source.iter())),
        ("Machine", transitions(machine)),
        ("Side conditions of the machine", rules(&mut of_machine.difference(&source))),
    ];
    let sections = sections.iter().filter(|(_, body)| !body.is_empty());
    let body: String =
        sections.map(|(title, body)| format!("\n\\section*{{{title}}}\n{body}")).collect();
    format!("{PREAMBLE}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
}

/// The types and judgments that these declarations lead to: the given ones first, then by age.
fn needed(signature: &Signature, roots: impl Iterator<Item = ConstId>) -> IndexSet<ConstId> {
    let mut found: IndexSet<ConstId> = roots.collect();
    let (given, mut searched) = (found.len(), 0);
    while let Some(&id) = found.get_index(searched) {
        found.extend(signature.clauses(id));
        signature[id].classifier.walk(|term, _| {
            found.extend(term.as_constant().map(|(id, _)| id));
            true
        });
        searched += 1;
    }
    let mut found = Vec::from_iter(found);
    found[given..].sort_unstable();
    let is_family =
        |id: &ConstId| signature[*id].class() == Class::Family && !signature[*id].is_predefined();
    found.into_iter().filter(is_family).collect()
}

fn grammar(signature: &Signature, family: ConstId) -> String {
    let setter = Setter::new(signature, &Variables::default());
    let alternative = |id: ConstId| {
        let Clause { mut premises, .. } = Clause::read(&signature[id].classifier);
        premises.reverse();
        let parts = premises.iter().map(|ty| match ty.as_constant() {
            Some((id, _)) => format!(r"\;\Var{{{}}}", escape(&signature[id].name)),
            None => format!(r"\;({})", setter.term(ty).replace(r"\Con", r"\Var")),
        });
        format!(r"{{\Con{{{}}}{}}}", escape(&signature[id].name), parts.collect::<String>())
    };
    let alternatives: Vec<String> = signature.clauses(family).map(alternative).collect();
    if alternatives.is_empty() {
        return String::new();
    }
    let name = escape(&signature[family].name);
    format!("\\Grammar{{\\Var{{{name}}}}}{{{}}}\n", alternatives.join("\n  \\mid "))
}

fn inference_rules(machine: &Machine, judgment: ConstId) -> String {
    let signature = &machine.signature;
    let rule = |id: ConstId| {
        let Clause { variables, head, premises, .. } = Clause::read(&signature[id].classifier);
        let setter =
            Setter { entries: machine.entries.clone(), ..Setter::new(signature, &variables) };
        let (mut above, mut width) = (String::new(), 0);
        for premise in &premises {
            let length = setter.printer.term(premise).chars().count() + 4;
            if width > 0 {
                let is_full = width + length > ROW_WIDTH;
                above += if is_full { "\n   \\\\{}" } else { "\n   \\qquad " };
                width = if is_full { 0 } else { width };
            }
            above += &setter.goal(premise);
            width += length;
        }
        format!(
            "\\Infer{{{}}}\n  {{{above}}}\n  {{{}}}\n",
            escape(&signature[id].name),
            setter.goal(&head)
        )
    };
    let rules: String = signature.clauses(judgment).map(rule).collect();
    if rules.is_empty() { rules } else { format!("\\begin{{Rules}}\n{rules}\\end{{Rules}}\n") }
}

/// Rules that are no transitions of a stack machine are set as formulas of ordered logic.
fn transitions(machine: &Machine) -> String {
    let signature = &machine.signature;
    let formula = |&id: &ConstId| {
        let mut variables = Variables::default();
        let mut rule = signature[id].classifier.clone();
        while let Shape::Pi { name, domain, body } = rule.shape() {
            rule = variables.open(name, domain, body).1;
        }
        let rule = Setter::new(signature, &variables).term(&rule);
        format!("\\Formula{{{}}}{{{rule}}}\n", escape(&signature[id].name))
    };
    match Table::new(machine) {
        Ok(table) => table.transitions.iter().map(|it| step(&table.signature, it)).collect(),
        Err(_) => machine.rules.iter().map(formula).collect(),
    }
}

fn step(signature: &Signature, transition: &Transition) -> String {
    let setter = Setter::new(signature, &transition.variables);
    let fresh =
        transition.fresh.iter().map(|name| format!(r"{}\text{{ is new}}", setter.term(name)));
    let conditions: Vec<String> =
        transition.conditions.iter().map(|it| setter.goal(it)).chain(fresh).collect();
    format!(
        "\\Step{{{}}}\n  {{{}}}\n  {{{}}}\n  {{{}}}\n",
        escape(&transition.name),
        setter.configuration(&transition.before),
        setter.configuration(&transition.after),
        conditions.join(r",\ ")
    )
}

/// Sets the terms of one rule.
struct Setter<'a> {
    signature: &'a Signature,
    entries: Entries,
    printer: Printer<'a>,
}

impl<'a> Setter<'a> {
    fn new(signature: &'a Signature, variables: &Variables) -> Setter<'a> {
        Setter {
            signature,
            entries: Entries::default(),
            printer: Printer::new(signature).variables(variables).elided(MOST_NODES),
        }
    }

    fn term(&self, term: &Term) -> String {
        mathematics(self.signature, &self.printer.term(term))
    }

    fn tuple<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> String {
        let parts: Vec<String> = terms.into_iter().map(|term| self.term(term)).collect();
        if parts.len() == 1 {
            parts.concat()
        } else {
            format!(r"\langle {}\rangle ", parts.join(r",\,"))
        }
    }

    /// The machine's judgments are set as `inputs ⇓ outputs`, and arithmetic as equations.
    fn goal(&self, goal: &Term) -> String {
        if let Some((Connective::Not, [denied])) = goal.as_connective() {
            return format!(r"\neg({})", deeper(|| self.goal(denied)));
        }
        let Some((id, spine)) = goal.as_constant() else { return self.term(goal) };
        let declaration = &self.signature[id];
        if let Some(entry) = self.entries.of_judgment(id) {
            let explicit = |at: usize| spine.get(at).filter(|_| at >= declaration.implicit);
            let inputs = self.tuple(entry.inputs.iter().copied().filter_map(explicit));
            let outputs = self.tuple(entry.outputs().filter_map(explicit));
            let name = format!(r"_{{\Con{{{}}}}}", escape(&declaration.name));
            let subscript = if id == self.entries[0].judgment { "" } else { &name };
            return format!(r"{inputs} \Yields{subscript} {outputs}");
        }
        match (declaration.intrinsic().and_then(|it| it.operator).map(|[_, latex]| latex), spine) {
            (Some(sign), [left, right]) => {
                format!("{} {sign} {}", self.term(left), self.term(right))
            }
            (Some(sign), [left, right, result]) => {
                format!("{} = {} {sign} {}", self.term(result), self.term(left), self.term(right))
            }
            _ => self.term(goal),
        }
    }

    fn configuration(&self, configuration: &Configuration) -> String {
        let Configuration { frames, control, others } = configuration;
        let product = mathematics(self.signature, &self.printer.product(others));
        let Some((direction, terms)) = control else { return product };
        let frames = frames
            .iter()
            .map(|it| format!(r";\,{}", self.tuple([&it.context].into_iter().chain(&it.held))));
        let sign = if *direction == Direction::Evaluate { r"\Evaluates" } else { r"\Returns" };
        let facts = if others.is_empty() { String::new() } else { format!(r" \mid {product}") };
        format!("k{} {sign} {}{facts}", frames.collect::<String>(), self.tuple(terms))
    }
}
