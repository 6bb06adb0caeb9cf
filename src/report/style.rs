//! The look of text reports: colour, width, and labelled lines.

use std::fmt::Display;

use unicode_width::UnicodeWidthStr;

/// What a piece of text means, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Good,
    Bad,
    Doubtful,
    Endless,
    Strong,
    Faint,
    Rule,
}

/// What the reader's screen can show. The default suits a pipe or a file.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub colour: bool,
    pub width: usize,
    /// Large terms and long states are shown whole.
    pub full: bool,
}

/// The columns before the text of a labelled line.
const LABEL_COLUMNS: usize = 9;

impl Default for Style {
    fn default() -> Style {
        Style { colour: false, width: 100, full: false }
    }
}

impl Style {
    pub fn paint(self, tone: Tone, text: impl Display) -> String {
        let code = match tone {
            _ if !self.colour => return text.to_string(),
            Tone::Good => "1;32",
            Tone::Bad => "1;31",
            Tone::Doubtful => "1;33",
            Tone::Endless => "1;35",
            Tone::Strong => "1",
            Tone::Faint => "2",
            Tone::Rule => "36",
        };
        format!("\x1b[{code}m{text}\x1b[0m")
    }

    /// How many of something to show, where `usual` is as many as a reader can take in.
    pub fn room(self, usual: usize) -> usize {
        if self.full { usize::MAX } else { usual }
    }

    /// The width that is left after a margin.
    pub fn width_after(self, margin: usize) -> usize {
        self.width.saturating_sub(margin).max(20)
    }

    /// The width for the text of a [`Style::labelled`] line.
    pub fn labelled_width(self) -> usize {
        self.width_after(LABEL_COLUMNS)
    }

    /// `  label  text`, with the further lines of the text under its first.
    pub fn labelled(self, label: &str, text: &str) -> String {
        let padding = " ".repeat((LABEL_COLUMNS - 2).saturating_sub(label.width()).max(1));
        format!("  {}{padding}{}\n", self.paint(Tone::Faint, label), hang(text, LABEL_COLUMNS))
    }

    /// A labelled line of prose, wrapped at its spaces.
    pub fn sentence(self, label: &str, text: &str) -> String {
        self.labelled(label, &wrap(text, self.labelled_width()))
    }
}

/// Indents every line but the first.
pub fn hang(text: &str, columns: usize) -> String {
    text.replace('\n', &format!("\n{}", " ".repeat(columns)))
}

/// Breaks each line that is too long at its spaces, and indents what follows a break.
pub fn wrap(text: &str, width: usize) -> String {
    fill(text, width, 2)
}

/// Breaks each line that is too long at its spaces. What follows is indented `further`.
pub fn fill(text: &str, width: usize, further: usize) -> String {
    let mut wrapped = String::new();
    for line in text.lines() {
        let indent = (line.len() - line.trim_start().len() + further).min(width / 2);
        let mut column = 0;
        for (position, word) in line.split(' ').enumerate() {
            if position > 0 && column > indent && column + 1 + word.width() > width {
                wrapped += &format!("\n{:indent$}", "");
                column = indent;
            } else if position > 0 {
                wrapped.push(' ');
                column += 1;
            }
            wrapped.push_str(word);
            column += word.width();
        }
        wrapped.push('\n');
    }
    wrapped.pop();
    wrapped
}

/// A number with its digits in threes.
pub fn grouped(number: impl Display) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 step`, `2,048 steps`
pub fn counted(number: impl Display, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`
pub fn listed(items: impl IntoIterator<Item = impl Display>, conjunction: &str) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => {
            format!("{} {conjunction} {last}", rest.join(", "))
        }
        _ => items.concat(),
    }
}

/// Text from a user's file, without the characters that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}
