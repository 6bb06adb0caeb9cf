//! Renames a constant or a variable in every file that uses it.
//!
//! Invariant: a renaming that is offered captures no name, and adds no error to any file.

use std::collections::HashMap;

use lsp_types::{Position, PrepareRenameResponse, TextEdit, WorkspaceEdit};

use super::navigation::{References, file_of, references, survey_of};
use super::symbols::{Found, Symbol, View, declaration, occurrences};
use super::text;
use super::transport::Refusal;
use super::workspace::{Workspace, is_bundled};
use crate::diagnostic::Diagnostic;
use crate::load::Survey;
use crate::source::{Dialect, Source, Span};
use crate::syntax::{Piece, scan};

fn renamable<'a>(view: &View<'a>, position: Position) -> Result<Found<'a>, Refusal> {
    let found = view.symbol_at(position).ok_or_else(|| Refusal::failed("there is no name here"))?;
    if let Symbol::Constant(id) = found.symbol
        && !matches!(declaration(&view.analysis.survey, id), Some((_, Some(name))) if !is_bundled(&name.source))
    {
        return Err(Refusal::failed(format!(
            "`{}` is not declared by name in a file of yours",
            found.mention.text
        )));
    }
    Ok(found)
}

pub fn prepare(view: &View, position: Position) -> Result<PrepareRenameResponse, Refusal> {
    let Found { passage, mention, .. } = renamable(view, position)?;
    Ok(PrepareRenameResponse::Range(text::range_in(&passage.span.source, mention.range())))
}

pub fn rename(
    workspace: &Workspace,
    view: &View,
    position: Position,
    name: &str,
) -> Result<WorkspaceEdit, Refusal> {
    let found = renamable(view, position)?;
    if name == found.mention.text {
        return Ok(WorkspaceEdit::default());
    }
    if !is_one_word(name, found.passage.dialect) {
        return Err(Refusal::failed(format!("`{name}` cannot be a name")));
    }
    let References { places, mut users, .. } = references(workspace, view, &found);
    if users.is_empty() {
        let reader =
            workspace.reader_of(&file_of(view.source)).map_or(view.source, |it| &it.source);
        users.push((reader.clone(), view.analysis.survey.clone()));
    }
    if users.iter().any(|(_, survey)| is_taken(survey, &found, name)) {
        return Err(Refusal::failed(format!("`{name}` is in use already")));
    }
    if matches!(found.symbol, Symbol::Variable(_))
        && !name.starts_with(|it: char| it.is_uppercase() || it == '_')
    {
        return Err(Refusal::failed("the name of a free variable begins with a capital"));
    }

    #[expect(clippy::mutable_key_type, reason = "the protocol's type; a URI's hash never changes")]
    let mut changes = HashMap::new();
    let mut buffers = workspace.buffers();
    for in_one_file in places.chunk_by(|a, b| {
        a.source.name() == b.source.name() || file_of(&a.source) == file_of(&b.source)
    }) {
        let (file, last) = (file_of(&in_one_file[0].source), &in_one_file[in_one_file.len() - 1]);
        let current = buffers.0.get(&file).unwrap_or(&last.source).clone();
        buffers
            .0
            .insert(file, Source::new(current.name(), replaced(current.text(), in_one_file, name)));
        let edits =
            in_one_file.iter().map(|place| TextEdit::new(text::range(place), name.to_owned()));
        changes.extend(workspace.uri(&current).map(|uri| (uri, edits.collect())));
    }
    for (source, before) in &users {
        let errors =
            survey_of(buffers.0.get(&file_of(source)).unwrap_or(source), &buffers).findings.errors;
        let is_new = |error: &&Diagnostic| {
            before.findings.errors.iter().all(|old| old.message != error.message)
        };
        if let Some(error) =
            errors.iter().find(is_new).filter(|_| errors.len() > before.findings.errors.len())
        {
            return Err(Refusal::failed(format!("this would break {}: {error}", source.name())));
        }
    }
    Ok(WorkspaceEdit::new(changes))
}

/// Whether the new name could be confused with something. A constant clashes with any free use of
/// the name, and anything clashes with a binder in a statement that it is used in.
fn is_taken(survey: &Survey, found: &Found, name: &str) -> bool {
    let signature = &survey.loaded.signature;
    let has = |passage, is_wanted: &dyn Fn(Option<Symbol>) -> bool, text: &str| {
        occurrences(signature, passage)
            .iter()
            .any(|it| it.mention.text == text && is_wanted(it.symbol))
    };
    let is_free = |symbol: Option<Symbol>| !matches!(symbol, Some(Symbol::Bound(_)));
    match found.symbol {
        Symbol::Bound(_) => has(found.passage, &|_| true, name),
        Symbol::Variable(_) => {
            has(found.passage, &|_| true, name) || signature.lookup(name).is_some()
        }
        Symbol::Constant(_) => {
            let mut passages =
                survey.findings.passages.iter().filter(|it| it.span.text().contains(name));
            signature.lookup(name).is_some()
                || passages.any(|it| {
                    has(it, &is_free, name)
                        || has(it, &|_| true, name) && has(it, &is_free, found.mention.text)
                })
        }
    }
}

fn is_one_word(name: &str, dialect: Dialect) -> bool {
    let text = Span::new(&Source::new("", name), 0..name.len());
    let first = scan(&text, dialect, |_| true).next();
    name != "_" && first.is_some_and(|it| it.piece == Piece::Word && it.text == name)
}

fn replaced(text: &str, places: &[Span], name: &str) -> String {
    let (mut result, mut done) = (String::new(), 0);
    for place in places {
        result.extend([&text[done..place.start], name]);
        done = place.end;
    }
    result + &text[done..]
}
