//! One declaration as text: implicit variables are capitals, and a clause has its head first.

use super::layout::Breaks;
use super::notation::{Level, Surroundings};
use super::writer::Writer;
use super::{Dialect, Printer};
use crate::lf::{Class, Connective, ConstId, Declaration, Head, Shape, Term};
use crate::limits::{deeper, deeper_or};

impl Printer<'_> {
    /// `name : A.` or `name : A = M.`
    pub fn declaration(&self, id: ConstId) -> String {
        let declaration = &self.signature[id];
        let mut writer = Writer::new(self, []);
        let (classifier, definition) = self.open_implicit(declaration, &mut writer);
        writer.layout.begin(Breaks::Fill);
        writer.layout.text(&self.name(id));
        writer.layout.text(if self.dialect == Dialect::Lf { " : " } else { ": " });
        match definition {
            Some(body) => {
                writer.term_at(classifier, Surroundings::above(Level::Loosest, false));
                writer.layout.text(" =");
                writer.layout.space();
                writer.term(body);
            }
            None if self.is_clause(declaration) => clause(&mut writer, classifier),
            None if self.dialect == Dialect::Lf => writer.term(&one_sided(classifier)),
            None => writer.term(classifier),
        }
        writer.layout.text(".");
        writer.layout.end();
        writer.finish()
    }

    /// What a declaration says, without its name.
    pub fn statement(&self, id: ConstId) -> String {
        let mut writer = Writer::new(self, []);
        let (classifier, _) = self.open_implicit(&self.signature[id], &mut writer);
        writer.term(classifier);
        writer.finish()
    }

    /// Whether to write it head first: its judgment has a mode, or its author did so.
    fn is_clause(&self, declaration: &Declaration) -> bool {
        let Class::Object(family) = declaration.class() else { return false };
        let text = declaration.span.as_ref().map_or("", |span| span.text());
        let family = &self.signature[family];
        family.modes.is_some() || family.arity() > 0 && (text.contains("<-") || text.contains('←'))
    }

    /// Names the implicit variables, and gives the classifier and the definition under them.
    fn open_implicit<'d>(
        &self,
        declaration: &'d Declaration,
        writer: &mut Writer,
    ) -> (&'d Term, Option<&'d Term>) {
        let (mut classifier, mut definition) =
            (&declaration.classifier, declaration.definition.as_ref());
        let mut variables = Vec::new();
        while variables.len() < declaration.implicit
            && let Shape::Pi { name, domain, body } = classifier.shape()
        {
            let name = writer.scope.choose_implicit(self, name);
            writer.scope.enter(name.clone());
            variables.push((name, domain));
            classifier = body;
            if let Some(Shape::Lam { body, .. }) = definition.map(Term::shape) {
                definition = Some(body);
            }
        }
        let mut typed = vec![false; variables.len()];
        if !self.ascribed {
            [classifier].into_iter().chain(definition).for_each(|term| {
                self.mark_typed(term, 0, true, &mut typed);
            });
        }
        for (position, (name, ty)) in variables.into_iter().enumerate() {
            if !typed[typed.len() - 1 - position] {
                writer.unstated.insert(name, (ty.clone(), position));
            }
        }
        (classifier, definition)
    }

    /// Marks the implicit variables, by index, whose types reconstruction is sure to find.
    /// `is_expected` says that the place of `term` gives its type.
    fn mark_typed(&self, term: &Term, depth: u32, is_expected: bool, typed: &mut [bool]) {
        if term.loose() <= depth {
            return;
        }
        let mut visit = |child: &Term, binders: u32, is_expected: bool| {
            deeper_or((), || self.mark_typed(child, depth + binders, is_expected, typed));
        };
        match term.as_app() {
            Some((Head::Bound(index), spine)) if index >= depth => {
                let is_local = |argument: &Term| matches!(argument.as_head(), Some(Head::Bound(index)) if index < depth);
                spine.iter().for_each(|argument| visit(argument, 0, false));
                if is_expected && spine.iter().all(is_local) {
                    typed[(index - depth) as usize] = true;
                }
            }
            Some((Head::Connective(Connective::Equal | Connective::Differ), [_, left, right])) => {
                visit(left, 0, right.as_constant().is_some());
                visit(right, 0, left.as_constant().is_some());
            }
            Some((_, spine)) => spine.iter().for_each(|argument| visit(argument, 0, true)),
            None => term
                .shape()
                .children()
                .for_each(|(child, binders)| visit(child, binders, is_expected)),
        }
    }
}

/// The `.lf` syntax has no rule that matches on both sides at once. At the top, it needs none.
fn one_sided(rule: &Term) -> Term {
    match (rule.shape(), rule.target().as_connective()) {
        (Shape::Pi { name, domain, body }, Some((Connective::Around, _))) => {
            Term::pi(name.clone(), domain.clone(), deeper(|| one_sided(body)))
        }
        (_, Some((Connective::Around, [left, right, result]))) => Term::connective(
            Connective::Left,
            [Term::fuse([left.clone(), right.clone()]), result.clone()],
        ),
        _ => rule.clone(),
    }
}

/// `H <- G1 <- G2` for `G2 -> G1 -> H`, if no binder of the type is used.
fn clause(writer: &mut Writer, classifier: &Term) {
    let (mut premises, mut head) = (Vec::new(), classifier);
    while let Shape::Pi { domain, body, .. } = head.shape() {
        if head.is_quantifier() {
            return writer.term(classifier);
        }
        premises.push(domain);
        head = body;
    }
    premises.iter().for_each(|_| writer.scope.enter_unnamed());
    writer.layout.begin(if premises.len() > 1 { Breaks::Forced } else { Breaks::All });
    writer.term_at(head, Surroundings::above(Level::Arrow, false));
    for premise in premises.into_iter().rev() {
        writer.scope.leave();
        writer.layout.space();
        writer.layout.text("<- ");
        writer.term_at(premise, Surroundings::above(Level::Arrow, false));
    }
    writer.layout.end();
}
