//! Definitions, references and the outline.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{DocumentHighlight, DocumentSymbol, Location, Position, SymbolKind};

use super::analysis::{Analysis, Buffers};
use super::colouring::Role;
use super::symbols::{Found, Symbol, View, declaration, occurrences, places_in};
use super::text;
use super::workspace::{Workspace, is_bundled};
use crate::lf::ConstId;
use crate::lf::print::Printer;
use crate::load::{Disk, Files, Kinds, Survey};
use crate::source::{Source, Span};
use crate::syntax::unquoted;

/// Where the symbol is declared or bound. A free variable has its first use.
fn origin(view: &View, found: &Found) -> Option<Span> {
    match found.symbol {
        Symbol::Constant(id) => declaration(&view.analysis.survey, id)
            .map(|(passage, name)| name.unwrap_or(passage.span.clone())),
        symbol => places_in(view.signature(), found.passage, symbol).into_iter().next(),
    }
}

pub fn definition(workspace: &Workspace, view: &View, position: Position) -> Option<Location> {
    if let Some(found) = view.symbol_at(position) {
        return workspace.location(&origin(view, &found)?);
    }
    let offset = text::offset(view.source, position);
    let passage = view.passage_before(offset).filter(|it| offset <= it.span.end)?;
    let words = occurrences(view.signature(), passage);
    let name = match (words.first()?.mention.text, words.get(1)?.mention.text) {
        ("%use", name) => PathBuf::from(format!("logic/{name}.lf")),
        ("%include", path) => {
            Disk.identity(&Path::new(view.source.name()).with_file_name(unquoted(path)))
        }
        _ => return None,
    };
    let mut sources = view.analysis.survey.loaded.sources.iter();
    workspace.location(&Span::new(sources.find(|it| file_of(it) == name)?, 0..0))
}

/// The same for every reading of one file.
pub fn file_of(source: &Source) -> PathBuf {
    let path = Path::new(source.name());
    if is_bundled(source) { path.to_owned() } else { Disk.identity(path) }
}

fn uses(survey: &Survey, id: ConstId) -> impl Iterator<Item = Span> {
    let (signature, passages) = (&survey.loaded.signature, &survey.findings.passages);
    let mentioning =
        passages.iter().filter(move |it| it.span.text().contains(&*signature[id].name));
    mentioning.flat_map(move |passage| places_in(signature, passage, Symbol::Constant(id)))
}

/// Every use of a symbol, and the texts from which each was found.
pub struct References {
    /// In the order of files and offsets.
    pub places: Vec<Span>,
    pub origin: Option<Span>,
    pub users: Vec<(Arc<Source>, Survey)>,
}

/// What a text loads, with no regard for what has been kept.
pub fn survey_of(source: &Arc<Source>, buffers: &Buffers) -> Survey {
    let mut analysis = Analysis::default();
    analysis.update(source, buffers, &Arc::default());
    analysis.survey
}

pub fn references(workspace: &Workspace, view: &View, found: &Found) -> References {
    let (origin, mut users) = (origin(view, found), Vec::new());
    let (Symbol::Constant(id), Some(first)) = (found.symbol, &origin) else {
        return References {
            places: places_in(view.signature(), found.passage, found.symbol),
            origin,
            users,
        };
    };
    let (name, file, buffers) =
        (&view.signature()[id].name, file_of(&first.source), workspace.buffers());
    let mut places = Vec::from_iter(uses(&view.analysis.survey, id));
    let near = if is_bundled(&first.source) { file_of(view.source) } else { file.clone() };
    for source in workspace.possible_users(&near, name) {
        let survey = match workspace.documents.get(&file_of(&source)) {
            Some(document) => document.analysis.survey.clone(),
            None => survey_of(&source, &buffers),
        };
        let is_the_same = |&other: &ConstId| {
            let place = declaration(&survey, other)
                .map(|(passage, name)| name.unwrap_or(passage.span.clone()));
            place.is_some_and(|place| place.start == first.start && file_of(&place.source) == file)
        };
        let same = survey.loaded.signature.lookup_all(name).find(is_the_same);
        if let Some(same) = same {
            places.extend(uses(&survey, same));
            users.push((source, survey));
        }
    }
    let mut files = rustc_hash::FxHashMap::default();
    let mut key = |place: &Span| {
        (
            files
                .entry(place.source.name().to_owned())
                .or_insert_with(|| file_of(&place.source))
                .clone(),
            place.start,
        )
    };
    places.sort_by_cached_key(&mut key);
    places.dedup_by_key(|place| key(place));
    References { places, origin, users }
}

pub fn locations(
    workspace: &Workspace,
    view: &View,
    position: Position,
    with_origin: bool,
) -> Option<Vec<Location>> {
    let found = view.symbol_at(position)?;
    let References { places, origin, .. } = references(workspace, view, &found);
    let origin = origin.filter(|_| !with_origin && !matches!(found.symbol, Symbol::Variable(_)));
    let origin = origin.and_then(|origin| workspace.location(&origin));
    let mut locations = Vec::new();
    for in_one_file in places.chunk_by(|a, b| a.source.name() == b.source.name()) {
        let uri = workspace.uri(&in_one_file[0].source);
        locations.extend(
            in_one_file.iter().filter_map(|it| Some(Location::new(uri.clone()?, text::range(it)))),
        );
    }
    locations.retain(|location| Some(location) != origin.as_ref());
    Some(locations)
}

/// The uses in this file alone.
pub fn highlights(view: &View, position: Position) -> Option<Vec<DocumentHighlight>> {
    let found = view.symbol_at(position)?;
    let is_constant = matches!(found.symbol, Symbol::Constant(_));
    let passages = view.passages.iter().filter(|it| {
        std::ptr::eq(**it, found.passage)
            || is_constant && it.span.text().contains(found.mention.text)
    });
    let places = passages.flat_map(|passage| places_in(view.signature(), passage, found.symbol));
    Some(places.map(|place| DocumentHighlight { range: text::range(&place), kind: None }).collect())
}

/// The declarations and the tests of a file, in order.
pub fn outline(view: &View) -> Vec<DocumentSymbol> {
    /// How much of a declaration stands beside its name.
    const DETAIL_NODES: usize = 24;
    let (signature, mut symbols) = (view.signature(), Vec::new());
    let (kinds, printer) = (Kinds::of(signature), Printer::new(signature).elided(DETAIL_NODES));
    #[expect(deprecated, reason = "the struct has no other way to leave the field out")]
    let symbol = |name: &str, detail, kind, whole: &Span, selected| DocumentSymbol {
        name: name.to_owned(),
        detail,
        kind,
        tags: None,
        deprecated: None,
        range: text::range(whole),
        selection_range: text::range_in(&whole.source, selected),
        children: None,
    };
    for passage in &view.passages {
        let mut listed = Vec::new();
        for word in occurrences(signature, passage).iter().filter(|it| it.declares) {
            let (detail, kind) = match word.symbol {
                Some(Symbol::Constant(id)) if !listed.contains(&id) => {
                    listed.push(id);
                    let printer = printer.clone().dialect(passage.dialect);
                    (
                        Some(printer.statement(id)),
                        Role::of(&kinds, &signature[id], id).symbol_kind(),
                    )
                }
                None if word.mention.text != "_" => (None, SymbolKind::NULL),
                _ => continue,
            };
            symbols.push(symbol(
                word.mention.text,
                detail,
                kind,
                &passage.span,
                word.mention.range(),
            ));
        }
    }
    for test in view.tests() {
        symbols.push(symbol(
            &test.name(),
            None,
            SymbolKind::EVENT,
            &test.span,
            test.span.start..test.span.end,
        ));
    }
    symbols.sort_by_key(|symbol| symbol.range.start);
    symbols
}
