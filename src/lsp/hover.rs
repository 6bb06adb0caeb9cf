//! What is known of the word under the cursor: its reconstructed type, its mode and its comment.

use std::sync::Arc;
use std::time::Duration;

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position};

use super::analysis::{budget, unknowns};
use super::symbols::{Found, Symbol, View, declaration};
use super::text;
use crate::elaborate::binder_type;
use crate::lf::print::Printer;
use crate::lf::{Class, ConstId, Name, Replay, Shape};
use crate::limits::Budget;
use crate::load::Passage;
use crate::session::DirectiveCursor;
use crate::source::{Dialect, Span};
use crate::syntax::{Reader, Statement};

const WIDTH: usize = 80;
const NODES_SHOWN: usize = 200;
/// The type of an unknown of a trace query needs the machine, which may be long in the making.
const PATIENCE: Duration = Duration::from_secs(1);

pub fn hover(view: &View, position: Position) -> Option<Hover> {
    let Found { passage, mention, symbol } = view.symbol_at(position)?;
    let budget = budget(PATIENCE, &Arc::default());
    let typed = |ty: String| code(&format!("{} : {ty}", mention.text));
    let value = match symbol {
        Symbol::Constant(id) => constant(view, id, passage.dialect),
        Symbol::Variable(name) => typed(variable_type(view, passage, name, &budget)?),
        Symbol::Bound(binder) => typed(bound_type(view, passage, binder, &budget)?),
    };
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
    Some(Hover { contents, range: Some(text::range_in(&passage.span.source, mention.range())) })
}

/// The fence is longer than any run of backticks that a name may hold.
fn code(text: &str) -> String {
    let fence = "`".repeat(text.split(|it| it != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
    format!("{fence}ordlog\n{text}\n{fence}\n")
}

fn constant(view: &View, id: ConstId, dialect: Dialect) -> String {
    let signature = view.signature();
    let printer = Printer::new(signature).dialect(dialect).elided(NODES_SHOWN).width(WIDTH);
    let mut lines = vec![printer.declaration(id)];
    lines.extend(printer.directives(id).into_iter().map(|directive| directive + "."));
    let implicit = implicit_arguments(view, id, dialect);
    if !implicit.is_empty() {
        let typed = Vec::from_iter(implicit.iter().map(|(name, ty)| format!("{name} : {ty}")));
        lines.push(format!("% implicit: {}", typed.join(", ")));
    }
    if let Class::Object(family) = signature[id].class()
        && signature[family].modes.is_some()
    {
        let directives = printer.directives(family).into_iter();
        lines.extend(directives.filter(|it| it.starts_with("%mode")).map(|mode| mode + "."));
    }
    let comment =
        declaration(&view.analysis.survey, id).map(|(passage, _)| comment_above(&passage.span));
    code(&lines.join("\n")) + &comment.unwrap_or_default()
}

fn implicit_arguments(view: &View, id: ConstId, dialect: Dialect) -> Vec<(Name, String)> {
    let (declaration, mut typed) = (&view.signature()[id], Vec::new());
    let mut printer = Printer::new(view.signature()).dialect(dialect).brief();
    let mut rest = &declaration.classifier;
    while let Shape::Pi { name, domain, body } = rest.shape()
        && typed.len() < declaration.implicit
    {
        typed.push((name.clone(), printer.term(domain)));
        (printer, rest) = (printer.under([name.clone()]), body);
    }
    typed
}

/// The lines of comment that stand directly above a statement.
fn comment_above(statement: &Span) -> String {
    let before = statement.source.text()[..statement.start].trim_end_matches([' ', '\t']);
    let lines = before.strip_suffix('\n').unwrap_or_default().rsplit('\n');
    let comments = lines.map_while(|line| {
        let text = line.trim_start().strip_prefix(['%', ';'])?;
        (text.is_empty() || text.starts_with([' ', '%', ';']))
            .then(|| text.trim_start_matches(['%', ';']).trim())
    });
    let comments = Vec::from_iter(comments);
    comments.into_iter().rev().map(|line| format!("{line}\n")).collect()
}

fn variable_type(view: &View, passage: &Passage, name: &str, budget: &Budget) -> Option<String> {
    let Some(test) = view.tests().find(|test| test.span.start == passage.span.start) else {
        let declared = passage.declared.clone().rev().map(|position| ConstId(position as u32));
        let mut implicit = declared.flat_map(|id| implicit_arguments(view, id, passage.dialect));
        return implicit.find(|(own, _)| **own == *name).map(|(_, ty)| ty);
    };
    let session = view.analysis.session();
    let (variables, signature) =
        unknowns(&DirectiveCursor::new(&session).at(test), test, budget).ok()?;
    let (_, unknown) = variables.iter().find(|(_, unknown)| *unknown.name == *name)?;
    Some(Printer::new(&signature).brief().variables(&variables).term(&unknown.ty))
}

fn bound_type(view: &View, passage: &Passage, binder: usize, budget: &Budget) -> Option<String> {
    let mut replay = Replay::new(view.signature());
    let signature = replay.at(passage.moment);
    let (Statement::Declare(declared)
    | Statement::Clause(declared)
    | Statement::Theorem { judgment: declared, .. }) =
        Reader::new(&passage.span, passage.dialect).statement(signature).ok()??.0
    else {
        return None;
    };
    budget.enforce(|| Ok(binder_type(signature, &declared, binder, budget))).ok()?
}
