//! The transformations that the directives of an `.sls` file ask for.
//!
//! Each takes rules in the order of the signature, and appends new ones to it. Their origins name the rules that they replace.

use rustc_hash::FxHashMap;

use super::{destinations, flat, frame_type, names, written_rules};
use crate::diagnostic::Diagnostic;
use crate::lf::{Connective, ConstId, Declaration, Head, Origin, Shape, Signature, Term, VarId};
use crate::rules::active::Active;
use crate::rules::{Defect, Program, Rule, Variables};

/// `#defunctionalize`: replaces each of `rules` that holds nested rules by flat ones over `cont`.
/// A nested rule that has `&` or is not ordered stays as it is.
pub fn defunctionalize(
    signature: &mut Signature,
    rules: &[ConstId],
    cont: ConstId,
) -> Result<(), Diagnostic> {
    let Some(frame_type) = frame_type(signature, cont) else {
        let message = format!("`{}` cannot hold frames", signature[cont].name);
        return Err(Diagnostic::new(message).help("declare it as `cont: frame -> prop ord.`"));
    };
    let current = written_rules(signature);
    for &rule in rules.iter().filter(|rule| current.binary_search(rule).is_ok()) {
        Frames::lift(signature, rule, cont, &frame_type);
    }
    Ok(())
}

/// `#destadd`: replaces `rules` by rules over linear predicates that are joined by destinations.
pub fn add_destinations(
    signature: &mut Signature,
    rules: &[ConstId],
    destination: &str,
    right_only: &Active,
) -> Result<(), Diagnostic> {
    // What `#defunctionalize` made of a rule takes its place.
    let mut current = written_rules(signature);
    let is_listed = |id: ConstId| rules.binary_search(&id).is_ok();
    current
        .retain(|&id| is_listed(id) || signature[id].origins.iter().any(|it| is_listed(it.clause)));
    let ty = destinations::destination_type(signature, destination);
    destinations::transform(signature, &current, &ty, right_only).map(drop)
}

/// The frames for the nested rules of one declaration. Flattening has made each an atom of a
/// hidden predicate, which its own rules consume.
struct Frames<'a> {
    signature: &'a mut Signature,
    program: Program,
    source: ConstId,
    cont: ConstId,
    frames: FxHashMap<ConstId, ConstId>,
}

impl Frames<'_> {
    fn lift(signature: &mut Signature, source: ConstId, cont: ConstId, frame_type: &Term) {
        let program = Program::of(signature, [source]);
        let is_misplaced = |it: &Rule| matches!(it.defect, Some(Defect::Misplaced(_)));
        if program.rules.iter().any(|rule| is_misplaced(rule)) {
            return;
        }
        let mut pass = Frames { signature, program, source, cont, frames: FxHashMap::default() };
        let hidden = pass.signature.len();
        let mut rules = pass.rules_of(None, hidden);
        let mut next = 0;
        while let Some(rule) = rules.get(next).cloned() {
            for atom in &rule.conclusion {
                if let Some(predicate) = pass.declare_frame(atom, hidden, frame_type) {
                    rules.extend(pass.rules_of(Some(predicate), hidden));
                }
            }
            next += 1;
        }
        if !pass.frames.is_empty() {
            rules.iter().enumerate().for_each(|(number, rule)| pass.declare_rule(number, rule));
        }
    }

    /// The rules that consume the hidden predicate, or those that consume none.
    fn rules_of(&self, predicate: Option<ConstId>, hidden: usize) -> Vec<Rule> {
        let item = |rule: &Rule| {
            let premises = rule.ordered.iter().chain(rule.unordered.iter().map(|it| it.term()));
            premises.filter_map(|it| Some(it.as_constant()?.0)).find(|id| id.index() >= hidden)
        };
        let rules = self.program.rules.iter().filter(|rule| item(rule) == predicate);
        rules.map(|rule| Rule::clone(rule)).collect()
    }

    fn declare_frame(&mut self, atom: &Term, hidden: usize, frame_type: &Term) -> Option<ConstId> {
        let (predicate, _) = atom.as_constant().filter(|(id, _)| id.index() >= hidden)?;
        let mut nested = &self.program.unhide(atom);
        while let Shape::Pi { body, .. } = nested.shape() {
            nested = body;
        }
        let head = nested.as_app()?.0;
        let stays = matches!(head, Head::Connective(Connective::With | Connective::Mark(_)));
        if stays || self.frames.contains_key(&predicate) {
            return None;
        }
        let arguments = Variables::of_binders(&self.program.signature[predicate].classifier);
        let all: Vec<VarId> = arguments.iter().map(|(id, _)| id).collect();
        let stem = names::split(&self.signature[self.source].name).1;
        let name = self.signature.unused_name(&names::numbered(stem, self.frames.len() + 1));
        let frame = Declaration::new(name, arguments.quantify(&all, frame_type));
        self.frames.insert(predicate, self.signature.declare(frame));
        Some(predicate)
    }

    fn declare_rule(&mut self, number: usize, rule: &Rule) {
        let convert = |atom: &Term| match atom.as_constant() {
            Some((predicate, spine)) if let Some(&frame) = self.frames.get(&predicate) => {
                Term::constant(self.cont, [Term::constant(frame, spine.to_vec())])
            }
            _ => self.program.unhide(atom),
        };
        let rule = Rule {
            ordered: rule.ordered.iter().map(convert).collect(),
            conclusion: rule.conclusion.iter().map(convert).collect(),
            ..rule.clone()
        };
        let source = &self.signature[self.source];
        let name = match number {
            0 => source.name.clone(),
            _ => self.signature.unused_name(&names::numbered(&source.name, number)),
        };
        self.signature.declare(Declaration {
            span: source.span.clone(),
            origins: [Origin { clause: self.source, premise: None }].into(),
            ..flat::declaration(name, &rule)
        });
    }
}
