//! What `compile` prints: the compiler with its virtual machine, or the code of one program.

use indexmap::{IndexMap, IndexSet};

use super::Separated;
use super::binding_times::{PointId, Site};
use super::forms::Form;
use super::instructions::stems;
use super::joining::is_evaluator;
use super::telescope;
use super::vocabulary::Vocabulary;
use crate::derive::calls::callees;
use crate::lf::print::{Printer, Reload};
use crate::lf::{Class, ConstId, Declaration, Head, Term, VarId};
use crate::limits::deeper;

const WIDTH: usize = 100;

impl Separated {
    /// For each judgment, a sentence on which inputs are the program and which belong to the run.
    pub fn binding_times(&self) -> Vec<String> {
        let (scheme, signature) = (&self.compiler.scheme, &self.machine.signature);
        let sentence = |&starter: &ConstId| {
            let (declaration, inputs) =
                (&signature[starter], telescope::parameters(signature, starter));
            let explicit = inputs.iter().skip(declaration.implicit).zip(1..);
            let roles: Vec<String> = explicit
                .map(|((VarId(at), input), number)| {
                    let at = at as usize;
                    let is_program = scheme.times.programs.get(&starter) == Some(&at)
                        || scheme.forms.argument(starter, at) != Form::Data;
                    let family = telescope::family(&input.ty).map_or("", |id| &signature[id].name);
                    let role = if is_program { "is the program" } else { "belongs to the run" };
                    format!("input {number} ({family}) {role}")
                })
                .collect();
            let roles = if roles.is_empty() { "no inputs".to_owned() } else { roles.join("; ") };
            format!("{}: {roles}", declaration.name)
        };
        scheme.times.machine.starters.iter().map(sentence).collect()
    }

    /// A sentence for each side condition that walks a part of the program.
    fn interpreters(&self) -> Vec<String> {
        let (times, signature) = (&self.compiler.scheme.times, &self.machine.signature);
        let mut judgments = IndexSet::new();
        for transition in &times.machine.transitions {
            let statics = times.statics(transition);
            let is_given_operand =
                |goal: &&Term| goal.variables().iter().any(|it| statics.contains_key(it));
            let goals = transition.premises.iter().filter(is_given_operand).cloned();
            judgments.extend(goals.flat_map(|goal| callees(&Term::arrow(goal, &Term::fuse([])))));
        }
        let sentence = |id: ConstId| {
            format!(
                "{} stays a side condition, so its operands are not compiled",
                signature[id].name
            )
        };
        judgments.into_iter().filter(|&id| is_evaluator(signature, id)).map(sentence).collect()
    }

    /// Each instruction, with the points that use it.
    fn instructions(&self) -> IndexMap<ConstId, Vec<PointId>> {
        let mut instructions: IndexMap<ConstId, Vec<PointId>> = IndexMap::new();
        for (&point, opcode) in &self.compiler.scheme.opcodes {
            instructions.entry(opcode.constant).or_default().push(point);
        }
        instructions
    }

    pub fn instruction_names(&self) -> Vec<String> {
        self.instructions().keys().map(|&id| self.machine.signature[id].name.to_string()).collect()
    }

    /// The predicates that hold the stack.
    pub fn frame_count(&self) -> usize {
        self.compiler.scheme.words.saved.values().collect::<IndexSet<_>>().len() + 1
    }

    /// The compiler and the virtual machine as a self-contained `.lf` file.
    pub fn file(&self, reload: Reload) -> String {
        let (scheme, signature) = (&self.compiler.scheme, &self.machine.signature);
        let instructions = self.instructions();
        let (names, first_opcode) = (stems(scheme), instructions.keys().min().copied());
        let stems = |points: &[PointId]| {
            Vec::from_iter(points.iter().map(|it| names[it].as_str())).join(", ")
        };
        let mut lines = vec![format!(
            "A compiler, and a virtual machine of {} instructions in {} rules",
            instructions.len(),
            self.machine.rules.len()
        )];
        lines.extend(self.binding_times());
        lines.extend(self.interpreters());
        for (&id, points) in instructions.iter().filter(|(_, points)| points.len() > 1) {
            lines.push(format!("Merged as {}: {}", signature[id].name, stems(points)));
        }
        let dropped: Vec<_> =
            scheme.times.point_ids().filter(|it| !scheme.opcodes.contains_key(it)).collect();
        if !dropped.is_empty() {
            lines.push(format!("Dropped, as they do nothing: {}", stems(&dropped)));
        }
        let is_example = |(_, it): &(ConstId, &Declaration)| {
            matches!(it.class(), Class::Object(family) if signature[family].modes.is_none())
                && it.definition.is_some()
        };
        let mut wanted: Vec<ConstId> =
            signature.iter().filter(is_example).map(|(id, _)| id).collect();
        wanted.extend(
            self.judgments
                .compilers
                .values()
                .chain(&self.judgments.drivers)
                .chain(&self.machine.rules),
        );
        let (whole, rules) = self.with_source_syntax().unwrap_or((signature.clone(), Vec::new()));
        if self.encoding.is_some() && rules.is_empty() {
            lines.push(
                "Programs hold fresh names, so queries are in the syntax of this file".into(),
            );
        }
        wanted.extend(rules);
        let header: String = lines.iter().map(|line| comment(&format!("{line}."))).collect();
        header
            + "\n"
            + &Printer::new(&whole).width(WIDTH).file(
                &wanted,
                |id| self.heading(id, first_opcode),
                reload,
            )
    }

    fn heading(&self, id: ConstId, first_opcode: Option<ConstId>) -> Option<String> {
        let scheme = &self.compiler.scheme;
        let heading = match Some(id) {
            it if it == Some(scheme.words.instruction) => {
                "Code, and the states of the virtual machine."
            }
            it if it == first_opcode => "Instructions.",
            it if it == self.machine.rules.first().copied() => "The virtual machine.",
            it if it == self.judgments.compilers.values().next().copied() => {
                "The compiler. Its output is the code of the program, followed by the given code."
            }
            it if it == self.judgments.drivers.first().copied() => "Compile, then run.",
            _ if id.index() == self.machine.signature.len() => {
                "From programs with binders to de Bruijn indices, and back from closures."
            }
            _ => return None,
        };
        Some(heading.to_owned())
    }

    /// The code in a state of the virtual machine, one instruction to a line. Each block has a
    /// label, and is listed once.
    pub fn code(&self, state: &[Term]) -> String {
        let scheme = &self.compiler.scheme;
        let mut lister = Lister { separated: self, words: &scheme.words, blocks: IndexSet::new() };
        let mut text =
            comment(&format!("The run starts from {}.", lister.labelled(state).join(" * ")));
        let takes_rules: IndexSet<ConstId> = (self.instructions().into_iter())
            .filter(|(_, points)| {
                scheme.times.transitions(points[0]).next().is_some()
                    || !matches!(scheme.times.site(points[0]), Site::Syntax { .. })
            })
            .map(|(id, _)| id)
            .collect();
        let mut listed = 0;
        while let Some(mut code) = lister.blocks.get_index(listed).cloned() {
            text += &format!("\n{}:\n", label(listed));
            while let Some((instruction, rest)) = scheme.words.first(&code) {
                text += &format!("  {}", lister.labelled(std::slice::from_ref(instruction))[0]);
                let has_rule =
                    instruction.as_constant().is_some_and(|(id, _)| takes_rules.contains(&id));
                text += if has_rule { "\n" } else { "  % no rule: the run goes wrong here\n" };
                code = rest.clone();
            }
            text += "  ret\n";
            listed += 1;
        }
        text
    }
}

struct Lister<'a> {
    separated: &'a Separated,
    words: &'a Vocabulary,
    blocks: IndexSet<Term>,
}

impl Lister<'_> {
    /// The terms, with a label in place of each piece of code.
    fn labelled(&mut self, terms: &[Term]) -> Vec<String> {
        let mut printer = Printer::new(&self.separated.machine.signature);
        let mut labels = IndexSet::new();
        let terms: Vec<Term> =
            terms.iter().map(|term| self.replace_code(term, &mut labels)).collect();
        for index in labels {
            printer = printer.naming(Head::Param(index as u32), label(index));
        }
        terms.iter().map(|term| printer.term(term)).collect()
    }

    fn replace_code(&mut self, term: &Term, labels: &mut IndexSet<usize>) -> Term {
        let scheme = &self.separated.compiler.scheme;
        let Some((id, arguments)) = term.as_constant() else { return term.clone() };
        if id == self.words.ret || id == self.words.then {
            let (index, _) = self.blocks.insert_full(term.clone());
            labels.insert(index);
            return Term::app(Head::Param(index as u32), []);
        }
        if id.index() < scheme.times.machine.signature.len() && !scheme.may_hold_code(id) {
            return term.clone();
        }
        let arguments = arguments.iter().map(|it| deeper(|| self.replace_code(it, labels)));
        Term::constant(id, arguments.collect::<Vec<_>>())
    }
}

fn label(index: usize) -> String {
    if index == 0 { "main".to_owned() } else { format!("L{index}") }
}

/// Comment lines, filled to the width of the file.
fn comment(text: &str) -> String {
    let mut lines = vec!["%".to_owned()];
    for word in text.split_whitespace() {
        if lines
            .last()
            .is_some_and(|line| line.len() > 3 && line.chars().count() + word.len() >= WIDTH)
        {
            lines.push("%  ".to_owned());
        }
        let last = lines.len() - 1;
        lines[last] += &format!(" {word}");
    }
    lines.join("\n") + "\n"
}
