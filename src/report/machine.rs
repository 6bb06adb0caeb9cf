//! A machine as a table of transitions, as textbooks show it: `k ▷ e` evaluates `e` on the stack
//! `k`, and `k ◁ v` returns `v` to it.
//!
//! The first ordered atom of a rule's side is its control, and the others are the top of the stack.

use unicode_width::UnicodeWidthStr;

use super::style::{Style, Tone};
use super::unravel::Unraveller;
use crate::derive::Machine;
use crate::diagnostic::Diagnostic;
use crate::lf::print::Printer;
use crate::lf::{ConstId, Name, Signature, Term};
use crate::rules::{Premise, Rule, Variables};

/// The transitions of a machine, apart from their text.
pub struct Table {
    /// The machine's signature, with the constants `□` for a hole and `·` for a forgotten part.
    pub signature: Signature,
    pub transitions: Vec<Transition>,
}

pub struct Transition {
    pub name: Name,
    pub variables: Variables,
    pub before: Configuration,
    pub after: Configuration,
    pub conditions: Vec<Term>,
    /// The variables that stand for new names.
    pub fresh: Vec<Term>,
}

pub struct Configuration {
    /// What stands on the rest of the stack, outermost first.
    pub frames: Vec<Frame>,
    /// The direction and the terms in control. With none, the side is no stack, and all its atoms
    /// are among the `others`.
    pub control: Option<(Direction, Vec<Term>)>,
    pub others: Vec<Term>,
}

pub struct Frame {
    /// A term with a hole.
    pub context: Term,
    /// What the frame holds besides, such as an environment.
    pub held: Vec<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `▷`
    Evaluate,
    /// `◁`
    Return,
}

impl Table {
    pub fn new(machine: &Machine) -> Result<Table, Diagnostic> {
        let reader =
            Configurations { machine, unraveller: Unraveller::of_rules(machine.program()) };
        let rules = &reader.unraveller.program.rules;
        let is_nested = |atom: &Term| reader.unraveller.program.unhide(atom) != *atom;
        if let Some(nested) = rules.iter().find(|rule| rule.conclusion.iter().any(is_nested)) {
            let rule = &machine.signature[nested.declaration];
            let message =
                format!("`{}` leaves a nested rule, which is no frame of a stack", rule.name);
            return Err(Diagnostic::new(message)
                .at(rule.span.clone())
                .help("`--format lf` shows any rule"));
        }
        let transitions = rules.iter().map(|rule| reader.transition(rule)).collect();
        Ok(Table { signature: reader.unraveller.signature().clone(), transitions })
    }
}

/// Reads the atoms of a state, or of one side of a rule, as a configuration.
pub struct Configurations<'a> {
    machine: &'a Machine,
    unraveller: Unraveller,
}

impl Configurations<'_> {
    /// For the states of a run, once they are decoded.
    pub fn of_runs(machine: &Machine) -> Configurations<'_> {
        let plain = machine.plain.as_deref().unwrap_or(machine);
        Configurations { machine: plain, unraveller: Unraveller::new(machine) }
    }

    /// As [`Table::signature`].
    pub fn signature(&self) -> &Signature {
        self.unraveller.signature()
    }

    fn transition(&self, rule: &Rule) -> Transition {
        let is_condition = |premise: &&Premise| matches!(premise, Premise::Condition(_));
        let (conditions, atoms): (Vec<&Premise>, Vec<&Premise>) =
            rule.unordered.iter().partition(is_condition);
        let before = rule.ordered.iter().chain(atoms.into_iter().map(Premise::term));
        Transition {
            name: self.machine.signature[rule.declaration].name.clone(),
            variables: rule.variables.clone(),
            before: self.configuration(before.cloned().collect()),
            after: self.configuration(rule.conclusion.clone()),
            conditions: conditions.into_iter().map(|premise| premise.term().clone()).collect(),
            fresh: rule.fresh.iter().map(|&name| rule.variables.term(name)).collect(),
        }
    }

    pub fn configuration(&self, atoms: Vec<Term>) -> Configuration {
        let (ordered, others): (Vec<Term>, Vec<Term>) =
            atoms.iter().cloned().partition(|atom| self.unraveller.is_ordered(atom));
        match ordered.split_first() {
            Some((control, frames)) if !frames.iter().any(|frame| self.is_control(frame)) => {
                let frames = frames.iter().rev().map(|frame| self.unraveller.with_hole(frame));
                let frames = frames.map(|(context, held)| Frame { context, held }).collect();
                Configuration { frames, control: Some(self.control(control)), others }
            }
            _ => Configuration { frames: Vec::new(), control: None, others: atoms },
        }
    }

    /// The rules whose first ordered premise has the predicate of this atom.
    fn rules_for(&self, atom: &Term) -> impl Iterator<Item = &Rule> {
        let wanted = atom.predicate();
        let rules = self.unraveller.program.rules.iter().map(|rule| &**rule);
        rules.filter(move |rule| rule.ordered.first().and_then(Term::predicate) == wanted)
    }

    fn is_control(&self, atom: &Term) -> bool {
        self.rules_for(atom).next().is_some()
    }

    /// The machine's own `eval` and `retn` go unnamed. Any other predicate returns if all its
    /// rules look at the stack.
    fn control(&self, atom: &Term) -> (Direction, Vec<Term>) {
        let name = |id: ConstId| self.machine.signature[id].name.trim_end_matches('\'');
        let main = self
            .machine
            .entries
            .first()
            .map_or(["eval", "retn"], |entry| [entry.eval, entry.retn].map(name));
        let arguments = || self.unraveller.explicit(atom).to_vec();
        match atom.predicate().map(name) {
            Some(name) if name == main[0] => (Direction::Evaluate, arguments()),
            Some(name) if name == main[1] => (Direction::Return, arguments()),
            _ if self.rules_for(atom).all(|rule| rule.ordered.len() > 1) => {
                (Direction::Return, vec![atom.clone()])
            }
            _ => (Direction::Evaluate, vec![atom.clone()]),
        }
    }
}

/// One line for each transition, or more where the screen is narrow.
pub fn table(machine: &Machine, style: Style) -> Result<String, Diagnostic> {
    let Table { signature, transitions } = Table::new(machine)?;
    let rows: Vec<Row> =
        transitions.iter().map(|transition| Row::new(&signature, transition)).collect();
    let names = rows.iter().map(|row| row.name.width()).max().unwrap_or(0) + 2;
    let fits =
        |row: &&Row| names + row.before.width() + ARROW.width() + row.after.width() <= style.width;
    let left = rows.iter().filter(fits).map(|row| row.before.width()).max().unwrap_or(0);
    let mut text = String::new();
    for Row { name, before, after, conditions } in &rows {
        text += &format!(
            "{}{}{before}",
            style.paint(Tone::Rule, name),
            " ".repeat(names - name.width())
        );
        let is_one_line =
            before.width() <= left && names + left + ARROW.width() + after.width() <= style.width;
        let (gap, column) = match is_one_line {
            true => (" ".repeat(left - before.width()), names + left),
            false => (format!("\n{}", " ".repeat(names)), names),
        };
        text += &format!("{gap}{ARROW}{after}");
        if !conditions.is_empty() {
            let has_room =
                column + ARROW.width() + after.width() + 3 + conditions.width() <= style.width;
            let gap = if has_room {
                "   ".to_owned()
            } else {
                format!("\n{}", " ".repeat(names + ARROW.width()))
            };
            text += &format!("{gap}{conditions}");
        }
        text.push('\n');
    }
    Ok(text)
}

const ARROW: &str = "  ↦  ";

struct Row {
    name: Name,
    before: String,
    after: String,
    conditions: String,
}

impl Row {
    fn new(signature: &Signature, transition: &Transition) -> Row {
        let Transition { name, variables, before, after, conditions, fresh } = transition;
        let printer = Printer::new(signature).variables(variables);
        let stack = printer.reserve("k");
        let fresh = fresh.iter().map(|name| format!("{} is new", printer.term(name)));
        let conditions: Vec<String> =
            conditions.iter().map(|goal| printer.term(goal)).chain(fresh).collect();
        let conditions = if conditions.is_empty() {
            String::new()
        } else {
            format!("if {}", conditions.join(", "))
        };
        Row {
            name: name.clone(),
            before: side(&printer, &stack, before),
            after: side(&printer, &stack, after),
            conditions,
        }
    }
}

fn side(printer: &Printer, stack: &str, configuration: &Configuration) -> String {
    let Configuration { frames, control, others } = configuration;
    let Some((direction, terms)) = control else { return printer.product(others) };
    let mut text = stack.to_owned();
    for Frame { context, held } in frames {
        text += &format!("; {}", tuple(printer, std::iter::once(context).chain(held)));
    }
    let sign = if *direction == Direction::Evaluate { '▷' } else { '◁' };
    text += &format!(" {sign} {}", tuple(printer, terms.iter()));
    if !others.is_empty() {
        text += &format!(" | {}", printer.product(others));
    }
    text
}

fn tuple<'t>(printer: &Printer, terms: impl Iterator<Item = &'t Term>) -> String {
    let parts: Vec<String> = terms.map(|term| printer.term(term)).collect();
    if parts.len() == 1 { parts.concat() } else { format!("⟨{}⟩", parts.join(", ")) }
}
