//! Between the protocol's places and ours. Its columns count UTF-16 code units, and its files are URIs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{Position, Range, TextDocumentContentChangeEvent, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use crate::source::{Source, Span};

/// What a path cannot hold as it is.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn width(text: &str) -> u32 {
    text.encode_utf16().count() as u32
}

pub fn position(source: &Source, offset: usize) -> Position {
    let line = source.line_of(offset);
    Position::new(line as u32 - 1, width(&source.text()[source.line_range(line).start..offset]))
}

pub fn range_in(source: &Source, bytes: std::ops::Range<usize>) -> Range {
    Range::new(position(source, bytes.start), position(source, bytes.end))
}

pub fn range(span: &Span) -> Range {
    range_in(&span.source, span.start..span.end)
}

/// A position past the end of its line, or of the text, stands for that end.
pub fn offset(source: &Source, position: Position) -> usize {
    let text = source.text();
    if position.line as usize >= source.line_of(text.len()) {
        return text.len();
    }
    let (line, mut units) = (source.line_range(position.line as usize + 1), 0);
    let found = text[line.clone()].char_indices().find(|(_, letter)| {
        units += letter.len_utf16();
        units > position.character as usize
    });
    found.map_or(line.end, |(at, _)| line.start + at)
}

/// Lines end in `\n`, which moves no position.
pub fn source(name: &str, text: &str) -> Arc<Source> {
    Source::new(name, text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn edited(old: &Source, change: &TextDocumentContentChangeEvent) -> Arc<Source> {
    let Some(Range { start, end }) = change.range else { return source(old.name(), &change.text) };
    let (start, text) = (offset(old, start), old.text());
    source(
        old.name(),
        &[&text[..start], &change.text, &text[offset(old, end).max(start)..]].concat(),
    )
}

/// A buffer that is no file gets a path at which there is none.
pub fn path_of(uri: &Uri) -> PathBuf {
    let path = percent_decode_str(uri.path().as_str()).decode_utf8_lossy();
    match uri.scheme().map(|scheme| scheme.as_str()) {
        Some("file") if cfg!(windows) => path.trim_start_matches('/').into(),
        Some("file") => path.as_ref().into(),
        scheme => {
            format!("/{}:/{}", scheme.unwrap_or_default(), path.trim_start_matches('/')).into()
        }
    }
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    let mut path = path.to_string_lossy().into_owned();
    if cfg!(windows) {
        path = format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/"));
    }
    format!("file://{}", percent_encode(path.as_bytes(), ESCAPED)).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf16_units_in_both_directions() {
        let source = source("a.lf", "a\r\né𝔹→x\n");
        let x = source.text().find('x').unwrap();
        assert_eq!(position(&source, x), Position::new(1, 4));
        let offsets = [(1, 4), (1, 2), (1, 99), (9, 0)]
            .map(|(line, at)| offset(&source, Position::new(line, at)));
        assert_eq!(offsets, [x, 4, x + 1, x + 2]);
    }

    #[test]
    #[cfg(unix)]
    fn a_path_survives_as_a_uri() {
        let path = Path::new("/a b/r&d#1/λ%.lf");
        assert_eq!(path_of(&uri_of(path).unwrap()), path);
    }
}
