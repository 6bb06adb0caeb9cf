//! However a file was saved, it gives the result of the clean one, or a message with the cause.

use rstest::rstest;

use crate::support::{Sandbox, verdict};

const CLEAN: &str = "% Doubling, d'après Peano.
nat : type.
z : nat.
s : nat -> nat.
double : nat -> nat -> type.
%mode double +N -M.
double/z : double z z.
double/s : double (s N) (s (s M))
  <- double N M.
";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

fn marked(text: &str) -> String {
    format!("\u{FEFF}{text}")
}

#[rstest]
#[case::clean(|text: &str| text.into())]
#[case::byte_order_mark(|text: &str| marked(text).into())]
#[case::utf16_little_endian(|text: &str| utf16(&marked(&text.replace('\n', "\r\n")), u16::to_le_bytes))]
#[case::utf16_big_endian(|text: &str| utf16(&marked(text), u16::to_be_bytes))]
#[case::utf16_unmarked(|text: &str| utf16(text, u16::to_le_bytes))]
#[case::utf32(|text: &str| marked(text).chars().flat_map(|c| u32::from(c).to_le_bytes()).collect())]
#[case::code_page_in_a_comment(latin1)]
#[case::code_page_spaces(|text: &str| latin1(&text.replace(' ', "\u{A0}")))]
#[case::crlf(|text: &str| text.replace('\n', "\r\n").into())]
#[case::cr(|text: &str| text.replace('\n', "\r").into())]
#[case::tabs(|text: &str| text.replace(' ', "\t").into())]
#[case::no_final_newline(|text: &str| text.trim_end().into())]
#[case::dos_end_of_file(|text: &str| format!("{text}\u{1A}").into())]
#[case::no_break_spaces(|text: &str| text.replace(' ', "\u{A0}").into())]
#[case::typeset(|text: &str| text.replace(" -> ", "→").replace("<-", "⟵").replace("-M", "−M").into())]
fn same_answer_and_same_places(#[case] save: fn(&str) -> Vec<u8>) {
    let faulty = format!("{CLEAN}%{{ é }}% bad : double z y.");
    let sandbox = Sandbox::new().file("good.lf", save(CLEAN)).file("bad.lf", save(&faulty));
    let report = sandbox.json(&["query", "good.lf", "-q", "double (s z) M"]);
    assert_eq!(report["answer"]["M"], "s (s z)", "{report}");
    let error = &sandbox.json(&["check", "bad.lf"])["errors"][0];
    assert_eq!((&error["line"], &error["column"]), (&10.into(), &24.into()), "{error}");
}

#[rstest]
#[case::pdf(b"%PDF-1.7\n%\xE2\xE3\n", "a PDF document")]
#[case::office(b"PK\x03\x04\x14\0", "office document")]
#[case::rich_text(b"{\\rtf1\\ansi nat : type.}", "rich-text")]
#[case::binary(b"\x01\x02\0\x03\x04\x05\x06\x07", "binary data")]
#[case::code_page_in_a_name(b"caf\xE9 : type.", "not UTF-8")]
#[case::includes_itself(b"%include \"./rules.lf\".", "includes itself")]
#[case::includes_a_folder(b"%include \"folder\".", "is a folder")]
#[case::includes_nothing(b"%include \"gone.lf\".", "no file `gone.lf`")]
fn the_cause_is_named(#[case] bytes: &[u8], #[case] cause: &str) {
    let sandbox = Sandbox::new().file("rules.lf", bytes).file("folder/inner.lf", "");
    let found = verdict(&sandbox.json(&["check", "rules.lf"]));
    assert!(found.contains(cause), "{found}");
}

#[test]
fn a_folder_does_not_hide_a_bundled_semantics() {
    let sandbox = Sandbox::new().file("cbv/notes.txt", "");
    assert_eq!(verdict(&sandbox.json(&["check", "cbv"])), "ok");
}
