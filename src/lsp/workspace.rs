//! The open documents, and the files that they read or are read by.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;
use lsp_server::ErrorCode;
use lsp_types::{Location, TextDocumentContentChangeEvent, TextDocumentItem, Uri};
use tempfile::TempDir;

use super::analysis::{Analysis, Buffers, lists_beside};
use super::symbols::View;
use super::text;
use super::transport::Refusal;
use crate::load::{Disk, Files};
use crate::source::{Source, Span};
use crate::syntax::decode;

/// A search for the files that read another looks at no more entries of folders than this.
const MOST_ENTRIES: usize = 20_000;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    /// Its name is the file's path.
    pub source: Arc<Source>,
    pub analysis: Analysis,
    /// Whether it, or a file that it may read, has changed since its analysis.
    pub is_stale: bool,
    /// Whether the client has yet to be sent the errors of this version.
    pub is_unpublished: bool,
}

#[derive(Default)]
pub struct Workspace {
    /// By [`Files::identity`]. The one that was edited last comes first.
    pub documents: IndexMap<PathBuf, Document>,
    pub folders: Vec<PathBuf>,
    /// Holds the texts that are shown to the user and are no file of theirs.
    scratch: OnceCell<Option<TempDir>>,
}

pub fn identity(uri: &Uri) -> PathBuf {
    Disk.identity(&text::path_of(uri))
}

/// Documents and what they include have whole paths as names.
pub fn is_bundled(source: &Source) -> bool {
    !Path::new(source.name()).has_root()
}

impl Workspace {
    pub fn open(&mut self, TextDocumentItem { uri, version, text, .. }: TextDocumentItem) {
        let source = text::source(&text::path_of(&uri).to_string_lossy(), &text);
        let (key, analysis) = (identity(&uri), Analysis::default());
        let document =
            Document { uri, version, source, analysis, is_stale: true, is_unpublished: true };
        self.documents.shift_insert(0, key, document);
        self.suspect_all();
    }

    pub fn change(&mut self, uri: &Uri, version: i32, changes: &[TextDocumentContentChangeEvent]) {
        let Some(position) = self.position(uri) else { return };
        let document = &mut self.documents[position];
        changes.iter().for_each(|change| document.source = text::edited(&document.source, change));
        (document.version, document.is_unpublished) = (version, true);
        self.documents.move_index(position, 0);
        self.suspect_all();
    }

    pub fn close(&mut self, uri: &Uri) {
        self.position(uri).and_then(|position| self.documents.shift_remove_index(position));
        self.suspect_all();
    }

    /// Some file has changed. Each analysis finds out for itself whether that matters to it.
    pub fn suspect_all(&mut self) {
        self.documents.values_mut().for_each(|document| document.is_stale = true);
    }

    /// A file's identity changes when it is first saved under a link, so the URI is tried first.
    fn position(&self, uri: &Uri) -> Option<usize> {
        let same = self.documents.values().position(|document| document.uri == *uri);
        same.or_else(|| self.documents.get_index_of(&identity(uri)))
    }

    pub fn buffers(&self) -> Buffers {
        Buffers(self.documents.iter().map(|(key, it)| (key.clone(), it.source.clone())).collect())
    }

    /// Analyses the first stale document, and tells whether there was one.
    pub fn refresh_one(&mut self, interrupt: &Arc<AtomicBool>) -> bool {
        let buffers = self.buffers();
        let Some(document) = self.documents.values_mut().find(|it| it.is_stale) else {
            return false;
        };
        // If this fails by a fault in ordlog, it is not tried again until the next edit.
        document.is_stale = false;
        let mut analysis = std::mem::take(&mut document.analysis);
        document.is_stale = !analysis.update(&document.source, &buffers, interrupt);
        document.analysis = analysis;
        true
    }

    /// The document whose analysis speaks for a file. A file with errors of its own that another
    /// document includes may need what that one declares first.
    pub fn reader_of(&self, file: &Path) -> Option<&Document> {
        let own = self.documents.get(file);
        let mut others =
            self.documents.iter().filter(|(key, it)| *key != file && it.analysis.has_read(file));
        match own {
            Some(own) if own.analysis.survey.findings.errors.is_empty() => Some(own),
            Some(own) => {
                let includes =
                    |(key, it): &(&PathBuf, &Document)| !own.analysis.has_read(key) && !it.is_stale;
                Some(others.find(includes).map_or(own, |(_, includer)| includer))
            }
            None => others.next().map(|(_, reader)| reader),
        }
    }

    /// An open document as it is now.
    pub fn view(&self, uri: &Uri) -> Result<View<'_>, Refusal> {
        let closed = || Refusal(ErrorCode::InvalidParams, format!("{} is not open", uri.as_str()));
        let (key, document) =
            self.position(uri).and_then(|at| self.documents.get_index(at)).ok_or_else(closed)?;
        let analysis = &self.reader_of(key).unwrap_or(document).analysis;
        Ok(View::new(analysis, key, &document.source))
    }

    pub fn uri(&self, source: &Source) -> Option<Uri> {
        if is_bundled(source) {
            return self.show(Path::new(source.name()).file_name()?.to_str()?, source.text());
        }
        let key = Disk.identity(Path::new(source.name()));
        self.documents.get(&key).map(|document| document.uri.clone()).or_else(|| text::uri_of(&key))
    }

    pub fn location(&self, span: &Span) -> Option<Location> {
        Some(Location::new(self.uri(&span.source)?, text::range(span)))
    }

    /// A file with this text, which lasts as long as the server.
    pub fn show(&self, name: &str, text: &str) -> Option<Uri> {
        let folder = self.scratch.get_or_init(|| TempDir::with_prefix("ordlog-").ok()).as_ref()?;
        let path = folder.path().join(name);
        if !std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            std::fs::write(&path, text).ok()?;
        }
        text::uri_of(&path)
    }

    /// The texts from which a name of `file` may be mentioned: the open documents, the lists beside
    /// it, and the files of the workspace that include any file and hold the name.
    pub fn possible_users(&self, file: &Path, name: &str) -> Vec<Arc<Source>> {
        let mut closed = lists_beside(file);
        let mut pending = self.folders.clone();
        pending.extend(
            file.parent()
                .filter(|_| !self.folders.iter().any(|it| file.starts_with(it)))
                .map(Path::to_owned),
        );
        let mut seen = 0;
        while let Some(folder) = pending.pop() {
            for entry in folder.read_dir().into_iter().flatten().flatten().take(MOST_ENTRIES - seen)
            {
                let (path, is_folder) =
                    (entry.path(), entry.file_type().is_ok_and(|it| it.is_dir()));
                let is_skipped = entry.file_name().to_str().is_none_or(|it| {
                    it.starts_with('.') || ["target", "node_modules"].contains(&it)
                });
                if is_folder && !is_skipped {
                    pending.push(path);
                } else if path.extension().is_some_and(|it| it == "lf" || it == "elf") {
                    closed.push(path);
                }
                seen += 1;
            }
        }
        let buffers = self.buffers();
        let read = |path: PathBuf| {
            let text = decode(buffers.read(&path).ok()?).ok()?;
            let may_use =
                path.extension()? == "cfg" || text.contains("%include") && text.contains(name);
            (may_use && !self.documents.contains_key(&Disk.identity(&path)))
                .then(|| Source::new(path.to_string_lossy(), text))
        };
        self.documents
            .values()
            .map(|it| it.source.clone())
            .chain(closed.into_iter().filter_map(read))
            .collect()
    }
}
