//! Errors and warnings, drawn with their source line.

use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::style::{Style, Tone, fill, hang, printable};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// The characters of a long line that are shown on each side of the start of a span.
const CONTEXT: usize = 60;

pub fn error(diagnostic: &Diagnostic, style: Style) -> String {
    draw(diagnostic, "error", Tone::Bad, style)
}

pub fn warning(diagnostic: &Diagnostic, style: Style) -> String {
    draw(diagnostic, "warning", Tone::Doubtful, style)
}

/// A diagnostic with no place has null for its file, line and column.
pub fn json(diagnostic: &Diagnostic) -> Value {
    let span = diagnostic.span.as_ref();
    json!({
        "file": span.map(|span| span.source.name()),
        "line": span.map(Span::line),
        "column": span.map(Span::column),
        "message": diagnostic.message,
        "help": diagnostic.help,
    })
}

fn draw(diagnostic: &Diagnostic, severity: &str, tone: Tone, style: Style) -> String {
    let prose = |text: &str, margin: usize| {
        hang(&fill(&printable(text), style.width_after(margin), 0), margin)
    };
    let message = style.paint(Tone::Strong, prose(&diagnostic.message, severity.len() + 2));
    let mut text = format!("{} {message}\n", style.paint(tone, format!("{severity}:")));
    if let Some(span) = &diagnostic.span {
        text += &excerpt(span, tone, style);
    }
    if let Some(help) = &diagnostic.help {
        text += &format!("{} {}\n", style.paint(Tone::Rule, "help:"), prose(help, 6));
    }
    text
}

/// The first line of a span, with carets under it.
pub(super) fn excerpt(span: &Span, tone: Tone, style: Style) -> String {
    let (source, number) = (span.source.text(), span.line().to_string());
    let line = span.source.line_range(span.line());
    let shown = |text: &str| printable(text).replace('\t', "    ");

    let before = &source[line.start..span.start];
    let before = match before.char_indices().nth_back(CONTEXT) {
        Some((offset, _)) => format!("…{}", shown(&before[offset..])),
        None => shown(before),
    };
    let rest = &source[span.start..line.end];
    let kept = rest.char_indices().nth(2 * CONTEXT).map_or(rest.len(), |(offset, _)| offset);
    let marked = shown(&rest[..kept.min(span.end.saturating_sub(span.start))]);
    let rest = shown(&rest[..kept]) + if kept < rest.len() { "…" } else { "" };

    let gutter = " ".repeat(number.len());
    let frame = |text: String| style.paint(Tone::Faint, text);
    format!(
        "{} {}:{}\n{} {before}{rest}\n{} {}{}\n",
        frame(format!("{gutter} -->")),
        printable(&span.to_string()),
        span.column(),
        frame(format!(" {number} |")),
        frame(format!(" {gutter} |")),
        " ".repeat(before.width()),
        style.paint(tone, "^".repeat(marked.trim_end().width().max(1))),
    )
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::source::Source;

    #[rstest]
    #[case::ascii("a : tpye.", "    ^^^^")]
    #[case::after_arrows("f : a → a → tpye.", "            ^^^^")]
    #[case::after_wide_letters("型 : tpye.", "     ^^^^")]
    #[case::after_a_combining_accent("e\u{301} : tpye.", "    ^^^^")]
    #[case::after_a_tab("a :\ttpye.", "       ^^^^")]
    fn the_carets_stand_under_the_fault(#[case] line: &str, #[case] carets: &str) {
        let start = line.find("tpye").unwrap();
        let span = Span::new(&Source::new("a.lf", line), start..start + 4);
        let text = error(&Diagnostic::new("undeclared").at(span), Style::default());
        assert_eq!(text.lines().last().unwrap(), format!("   | {carets}"));
    }

    #[test]
    fn a_long_line_is_cut_around_the_fault() {
        let line = format!("{}tpye{}", "é ".repeat(5000), " é".repeat(5000));
        let span = Span::new(&Source::new("a.lf", line), 15_000..15_004);
        let text = error(&Diagnostic::new("undeclared").at(span), Style::default());
        assert!(text.contains("a.lf:1:10001") && text.contains("é tpye é") && text.len() < 600);
    }
}
