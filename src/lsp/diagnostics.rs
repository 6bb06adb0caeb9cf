//! Sends each file's errors and warnings to the client, when they change.

use std::collections::BTreeMap;
use std::path::Path;

use lsp_types::notification::PublishDiagnostics;
use lsp_types::{
    DiagnosticRelatedInformation, DiagnosticSeverity, PublishDiagnosticsParams, Range, Uri,
};

use super::text;
use super::transport::Client;
use super::workspace::{Document, Workspace, is_bundled};
use crate::diagnostic::Diagnostic;
use crate::load::{Disk, Files};
use crate::source::Span;

/// An editor slows down under more, and nobody reads them.
const MOST_WARNINGS: usize = 500;

/// What the client shows now.
#[derive(Default)]
pub struct Published(BTreeMap<String, (Uri, Vec<lsp_types::Diagnostic>)>);

impl Published {
    pub fn update(&mut self, workspace: &mut Workspace, client: &Client) {
        let mut current = Published::default();
        workspace.documents.values().for_each(|document| current.add(workspace, document));
        for (key, (uri, _)) in &self.0 {
            current.0.entry(key.clone()).or_insert_with(|| (uri.clone(), Vec::new()));
        }
        for (key, (uri, diagnostics)) in current.0 {
            let document = workspace.documents.values_mut().find(|document| document.uri == uri);
            if document.as_ref().is_some_and(|it| it.is_stale) {
                continue;
            }
            let version = document.as_ref().map(|document| document.version);
            let is_awaited = document.is_some_and(|it| std::mem::take(&mut it.is_unpublished));
            if is_awaited || self.0.get(&key).map_or(&[][..], |(_, old)| old) != diagnostics {
                let params =
                    PublishDiagnosticsParams::new(uri.clone(), diagnostics.clone(), version);
                client.notify::<PublishDiagnostics>(params);
            }
            self.0.insert(key, (uri, diagnostics));
        }
        self.0.retain(|_, (_, diagnostics)| !diagnostics.is_empty());
    }

    fn of(&mut self, uri: &Uri) -> &mut Vec<lsp_types::Diagnostic> {
        &mut self.0.entry(uri.as_str().to_owned()).or_insert_with(|| (uri.clone(), Vec::new())).1
    }

    /// Adds what a document's analysis found, in the files that it speaks for.
    fn add(&mut self, workspace: &Workspace, document: &Document) {
        let (analysis, own) = (&document.analysis, document.source.name());
        let speaks_for = |name: &str| {
            let reader = workspace.reader_of(&Disk.identity(Path::new(name)));
            reader.is_none_or(|reader| std::ptr::eq(reader, document))
        };
        let errors =
            analysis.survey.findings.errors.iter().chain(analysis.late_errors.iter().flatten());
        let warnings =
            analysis.survey.loaded.warnings.iter().chain(&analysis.slips).take(MOST_WARNINGS);
        let found = (errors.map(|it| (it, DiagnosticSeverity::ERROR)))
            .chain(warnings.map(|it| (it, DiagnosticSeverity::WARNING)));
        let (speaks_for_itself, mut faulty) = (speaks_for(own), Vec::new());
        self.of(&document.uri);
        for (diagnostic, severity) in found {
            let Some(span) = diagnostic.span.as_ref().filter(|span| span.source.name() != own)
            else {
                let range = diagnostic.span.as_ref().map(text::range).unwrap_or_default();
                self.of(&document.uri)
                    .extend(speaks_for_itself.then(|| converted(diagnostic, range, severity)));
                continue;
            };
            let name = span.source.name();
            if !is_bundled(&span.source)
                && speaks_for(name)
                && let Some(uri) = workspace.uri(&span.source)
            {
                self.of(&uri).push(converted(diagnostic, text::range(span), severity));
            }
            if severity == DiagnosticSeverity::ERROR && speaks_for_itself && !faulty.contains(&name)
            {
                faulty.push(name);
                self.of(&document.uri).push(inherited(workspace, document, diagnostic, span));
            }
        }
    }
}

fn converted(
    diagnostic: &Diagnostic,
    range: Range,
    severity: DiagnosticSeverity,
) -> lsp_types::Diagnostic {
    let help = diagnostic.help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    let message = format!("{}{help}", diagnostic.message);
    lsp_types::Diagnostic::new(
        range,
        Some(severity),
        None,
        Some("ordlog".to_owned()),
        message,
        None,
        None,
    )
}

/// The first error of another file, at the directive that reads it. A file that a `.cfg` lists has
/// no such directive, so its error stands at the start.
fn inherited(
    workspace: &Workspace,
    document: &Document,
    error: &Diagnostic,
    span: &Span,
) -> lsp_types::Diagnostic {
    let passages = document.analysis.survey.findings.passages.iter().map(|passage| &passage.span);
    let mut later = passages.skip_while(|it| it.source.name() != span.source.name());
    let reader = later.find(|it| it.source.name() == document.source.name());
    let reader =
        reader.filter(|it| ["%include", "%use"].iter().any(|word| it.text().starts_with(word)));
    let file = Path::new(span.source.name()).file_name().unwrap_or_default().display();
    let summary = Diagnostic::new(format!("{file}:{} has an error: {error}", span.line()));
    let related = workspace.location(span).map(|location| {
        vec![DiagnosticRelatedInformation { location, message: error.message.clone() }]
    });
    let range = reader.map(text::range).unwrap_or_default();
    lsp_types::Diagnostic {
        related_information: related,
        ..converted(&summary, range, DiagnosticSeverity::ERROR)
    }
}
