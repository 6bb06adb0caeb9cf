//! From the bytes that people save to text whose lines end in `\n`.
//!
//! No code page is guessed. A byte that is not UTF-8 becomes [`UNDECODED`], which does no harm in
//! a comment and is refused by the lexer anywhere else.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// Stands for a byte of unknown meaning.
pub(super) const UNDECODED: char = char::REPLACEMENT_CHARACTER;

/// The no-break space, in every Windows and ISO 8859 code page.
const LEGACY_NO_BREAK_SPACE: u8 = 0xA0;

/// How files begin that are mistaken for specifications.
const OTHER_FORMATS: &[(&[u8], &str)] = &[
    (b"%PDF-", "a PDF document"),
    (b"%!PS", "a PostScript document"),
    (b"{\\rtf", "a rich-text (RTF) document"),
    (b"PK\x03\x04", "a zip archive or an office document"),
    (b"\xD0\xCF\x11\xE0", "an office document"),
    (b"\x1F\x8B", "a gzip archive"),
    (b"\x89PNG", "a PNG image"),
    (b"\xFF\xD8\xFF", "a JPEG image"),
    (b"\x7FELF", "a compiled program"),
    (b"<!DOCTYPE html", "a web page"),
    (b"<!doctype html", "a web page"),
    (b"<html", "a web page"),
];
/// How much of a file is looked at to tell whether it is UTF-16.
const UNITS_SAMPLED: usize = 512;

/// The text of a file, or what the file is if it is no plain text.
pub fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(format);
    }
    let text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] => from_utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => from_utf32(&bytes, u32::from_be_bytes),
        _ => match utf16_order(&bytes) {
            Some(encoding) => encoding.decode_without_bom_handling(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| from_legacy(error.as_bytes())),
        },
    };
    if text.contains('\0') { Err("binary data") } else { Ok(normalize(text)) }
}

/// Drops a byte-order mark and the end-of-file mark of DOS, and ends each line with `\n`.
pub fn normalize(text: String) -> String {
    let inner = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    if inner.len() == text.len() && !text.contains('\r') {
        return text;
    }
    inner.replace("\r\n", "\n").replace('\r', "\n")
}

/// With no byte-order mark, UTF-16 shows in the zero bytes that pad its ASCII characters.
fn utf16_order(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = || bytes.chunks_exact(2).take(UNITS_SAMPLED);
    let is_mostly_zero =
        |at: usize| 2 * units().filter(|unit| unit[at] == 0).count() > units().len();
    match bytes {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if is_mostly_zero(1) => Some(UTF_16LE),
        _ if is_mostly_zero(0) => Some(UTF_16BE),
        _ => None,
    }
}

fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = bytes.as_chunks().0.iter();
    units.map(|&four| char::from_u32(unit(four)).unwrap_or(UNDECODED)).collect()
}

fn from_legacy(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| match byte {
            LEGACY_NO_BREAK_SPACE => '\u{A0}',
            _ => UNDECODED,
        }));
    }
    text
}
