//! Rules, machines, derivations and traces typeset in LaTeX, from their terms.
//!
//! A document needs only the packages of a basic TeX installation.

mod derivation;
mod macros;
mod rules;
mod terms;
mod text;
mod transitions;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use self::macros::Macros;
use self::rules::has_rules;
use self::terms::Setter;
use super::machine::{Configurations, Table};
use super::view::{Moment, View};
use crate::derive::Machine;
use crate::lf::{Class, ConstId, Signature, Term, Variables};
use crate::limits::must_stop;
use crate::load::Loaded;

/// What every typeset part relies on.
pub const DEFINITIONS: &str = include_str!("definitions.tex");

/// Something typeset.
pub struct Latex {
    /// The macros of the constants that it mentions.
    macros: String,
    content: String,
}

impl Latex {
    /// For `\input` in a paper that has the [`DEFINITIONS`].
    pub fn body(&self) -> String {
        format!("{}\n{}", self.macros, self.content)
    }

    pub fn document(&self) -> String {
        let Latex { macros, content } = self;
        format!(
            "\\documentclass{{article}}\n\\usepackage[margin=25mm]{{geometry}}\n{DEFINITIONS}\n\
             % The constructors and judgments.\n{macros}\n\
             \\begin{{document}}\n{content}\n\\end{{document}}\n"
        )
    }
}

/// What is shared by the parts of one document.
struct Document<'a> {
    signature: &'a Signature,
    macros: Macros<'a>,
    contextual: FxHashSet<ConstId>,
}

impl<'a> Document<'a> {
    /// `signature` extends that of the files.
    fn write(
        signature: &'a Signature,
        loaded: &Loaded,
        content: impl FnOnce(&Document) -> String,
    ) -> Latex {
        let macros = Macros::new(signature, &loaded.entries);
        let document = Document { signature, macros, contextual: rules::contextual(signature) };
        let content = content(&document);
        Latex { macros: document.macros.definitions(), content }
    }

    fn setter(&self, variables: &Variables) -> Setter<'_> {
        Setter::new(&self.macros, &self.contextual, variables)
    }

    fn syntax<'i>(&self, families: impl IntoIterator<Item = &'i ConstId>) -> String {
        let types = families.into_iter().filter(|&&id| !has_rules(self.signature, id));
        types.map(|&id| self.grammar(id)).collect()
    }

    fn judgments<'i>(&self, families: impl IntoIterator<Item = &'i ConstId>) -> String {
        let judgments = families.into_iter().filter(|&&id| has_rules(self.signature, id));
        judgments.map(|&id| self.inference_rules(id)).collect()
    }
}

/// The grammars, inference rules and rewriting rules of these declarations, in their order.
pub fn declarations(loaded: &Loaded, chosen: &[ConstId]) -> Latex {
    Document::write(&loaded.signature, loaded, |document| {
        let one = |id: &ConstId| match loaded.signature[*id].class() {
            Class::Family => document.syntax([id]) + &document.judgments([id]),
            Class::Object(family) => document.lone_rule(family, *id),
            Class::Rule => document.formula(*id),
            Class::Predicate(_) => String::new(),
        };
        chosen.iter().map(one).collect()
    })
}

/// All the syntax and rules of the files.
pub fn semantics(loaded: &Loaded) -> Latex {
    let (signature, families) = (&loaded.signature, written(loaded));
    Document::write(signature, loaded, |document| {
        sections([
            ("Syntax", document.syntax(&families)),
            ("Rules", document.judgments(&families)),
            ("Rewriting rules", signature.rules().map(|id| document.formula(id)).collect()),
        ])
    })
}

/// The syntax and rules of the files, and then the machine with what it adds to them.
pub fn machine(loaded: &Loaded, machine: &Machine) -> Latex {
    let table = Table::new(machine).ok();
    let signature = table.as_ref().map_or(&machine.signature, |table| &table.signature);
    let is_frame_type =
        |id: &ConstId| signature.clauses(*id).any(|it| machine.frames.contains(&it));
    let source = written(loaded);
    let mut added = needed(signature, &machine.rules);
    added.retain(|id| !source.contains(id) && !is_frame_type(id));
    Document::write(signature, loaded, |document| {
        let steps = match &table {
            Some(table) => table.transitions.iter().map(|it| document.transition(it)).collect(),
            None => machine.rules.iter().map(|&id| document.formula(id)).collect(),
        };
        sections([
            ("Syntax", document.syntax(source.iter().chain(&added))),
            ("Rules", document.judgments(&source)),
            ("Machine", steps),
            ("Side conditions of the machine", document.judgments(&added)),
        ])
    })
}

/// The derivation that a proof term of `goal` spells out.
pub fn derivation(loaded: &Loaded, signature: &Signature, goal: &Term, proof: &Term) -> Latex {
    Document::write(signature, loaded, |document| document.derivation(goal, proof))
}

/// The start of a run, the steps from it, and words on what follows them.
pub fn trace(loaded: &Loaded, view: &View, moments: &[Moment], rest: &str) -> Latex {
    let reader = Configurations::of_runs(&view.run.machine);
    let later = moments.iter().map(|moment| (&**view.rule_name(moment.rule), &moment.state));
    let steps = [("", &view.run.problem.start)].into_iter().chain(later);
    let read = |state| reader.configuration(view.unhide(&view.decode(state).atoms()));
    let steps: Vec<_> = steps.map(|(rule, state)| (rule, read(state))).collect();
    Document::write(reader.signature(), loaded, |document| document.trace(&steps, rest))
}

fn sections<const N: usize>(sections: [(&str, String); N]) -> String {
    let filled = sections.iter().filter(|(_, body)| !body.is_empty());
    filled.map(|(title, body)| format!("\n\\section*{{{title}}}\n{body}")).collect()
}

fn is_own_family(signature: &Signature, id: ConstId) -> bool {
    signature[id].class() == Class::Family && !signature[id].is_predefined()
}

/// The types and judgments that the files declare.
fn written(loaded: &Loaded) -> IndexSet<ConstId> {
    let ids = loaded.signature.iter().map(|(id, _)| id);
    ids.filter(|&id| is_own_family(&loaded.signature, id)).collect()
}

/// The types and judgments that these declarations lead to, oldest first.
fn needed(signature: &Signature, roots: &[ConstId]) -> Vec<ConstId> {
    let (mut found, mut searched) = (IndexSet::<ConstId>::from_iter(roots.iter().copied()), 0);
    while let Some(&id) = found.get_index(searched) {
        found.extend(signature.clauses(id));
        signature[id].classifier.walk(|term, _| {
            found.extend(term.predicate());
            !must_stop()
        });
        searched += 1;
    }
    found.sort_unstable();
    found.into_iter().filter(|&id| is_own_family(signature, id)).collect()
}
