//! A picture in the language of Graphviz.

use super::picture::{Kind, Node, Picture};
use super::style::{counted, printable};

/// Graphviz reads no string of over 16,384 bytes, but joins those that have a `+` between them.
const PIECE_BYTES: usize = 8000;
/// Nor does it lay out a label of any width.
const LINE_CHARACTERS: usize = 200;

pub fn graph(picture: &Picture) -> String {
    let title = [picture.query.clone(), format!("{}: {}", picture.verdict, picture.summary)];
    let title = [&title[..], &picture.notes].concat().join("\n");
    let mut text =
        format!("digraph states {{\n  label={};\n  labelloc=t;\n", quoted(&title, "\\n"));
    text += "  node [shape=box, fontname=monospace];\n  edge [fontname=monospace];\n";
    for (id, state) in picture.states.iter().enumerate() {
        let look = match state.remarks.first().map(|remark| remark.kind) {
            None => "",
            Some(Kind::Returns) => ", peripheries=2, color=darkgreen",
            Some(Kind::Misses) => ", peripheries=2, style=dashed, color=darkorange3",
            Some(Kind::Stuck) => ", shape=octagon, color=red3",
            Some(Kind::Loop) => ", style=rounded, color=purple",
            Some(Kind::Cut) => ", style=dotted",
        };
        text += &format!("  {id} [label={}{look}];\n", quoted(&label(picture, state), "\\l"));
    }
    for step in &picture.steps {
        let look = if step.loops { ", style=dashed, color=purple" } else { "" };
        let rule = step.rule.map(|rule| picture.rules[rule].name.clone());
        let rule = quoted(&rule.unwrap_or_else(|| counted(step.length, "step")), "\\n");
        text += &format!("  {} -> {} [label={rule}{look}];\n", step.from, step.to);
    }
    text + "}\n"
}

/// One atom to a line, and then what is remarkable about the state.
fn label(picture: &Picture, state: &Node) -> String {
    let texts =
        |atoms: &[usize]| Vec::from_iter(atoms.iter().map(|&atom| &*picture.atoms[atom].text));
    let [before, after, more] = state.omitted.map(|count| vec!["…"; count.min(1)]);
    let mut lines = [before, texts(&state.ordered), after, texts(&state.unordered), more].concat();
    if lines.is_empty() {
        lines.push("one");
    }
    let captions = state.remarks.iter().map(|remark| &remark.caption).filter(|it| !it.is_empty());
    let captions: String = captions.map(|caption| format!("({caption})\n")).collect();
    format!("{}\n{captions}", lines.join("\n"))
}

/// Graphviz reads escapes and HTML entities inside a quoted string, so both are escaped.
fn quoted(text: &str, line_break: &str) -> String {
    let breaks = text.matches('\n').count();
    let (mut quoted, mut piece) = (String::from('"'), 0);
    let mut push = |text: &str| {
        if quoted.len() - piece > PIECE_BYTES {
            quoted += "\" + \"";
            piece = quoted.len();
        }
        quoted += text;
    };
    for (row, line) in text.split('\n').enumerate() {
        for (column, letter) in printable(line).chars().enumerate() {
            if column % LINE_CHARACTERS == 0 && column > 0 {
                push(line_break);
            }
            match letter {
                '\\' => push("\\\\"),
                '"' => push("\\\""),
                '&' => push("&amp;"),
                // XML has no such characters.
                '\u{FFFE}' | '\u{FFFF}' => push("\u{FFFD}"),
                letter => push(letter.encode_utf8(&mut [0; 4])),
            }
        }
        if row < breaks {
            push(line_break);
        }
    }
    quoted + "\""
}
