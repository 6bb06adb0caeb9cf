//! Cuts the input into entries.
//!
//! Invariant: a paste gives the entries that its lines would give if they were typed one by one,
//! but for its blank lines, which are only layout.

use super::command::Command;
use super::lines::{Line, Lines};
use super::workspace::Workspace;
use crate::cli::context::Context;
use crate::diagnostic::Diagnostic;
use crate::syntax::Outline;

pub struct Input(Lines);

impl Input {
    pub fn open(context: &Context) -> Input {
        Input(Lines::open(!context.json, context.limits.interrupt.clone()))
    }

    pub fn is_terminal(&self) -> bool {
        self.0.is_terminal()
    }

    /// The next entry, without the comments around it. A blank line ends it, outside a comment.
    pub fn entry(&mut self, prompt: &str, names: &Workspace) -> Result<Option<String>, Diagnostic> {
        self.0.complete_from(names);
        let (mut text, mut outline) = (String::new(), Outline::default());
        let further = format!("{:>1$}", "… ", prompt.len());
        loop {
            let is_begun = outline.tokens().is_some() || outline.is_in_comment();
            let (line, is_pasted) = match self.0.next(if is_begun { &further } else { prompt })? {
                Line::Typed(line) => (line, false),
                Line::Pasted(line) => (line, true),
                Line::Cancelled => {
                    (text, outline) = Default::default();
                    continue;
                }
                // Loading says what is wrong with a comment that is never closed.
                Line::End if outline.is_in_comment() => return Ok(Some(text)),
                Line::End if !is_begun => return Ok(None),
                Line::End => break,
            };
            if !is_begun && Command::takes_a_path(&line) {
                self.0.remember(line.trim());
                return Ok(Some(line));
            }
            if line.trim().is_empty() && !is_pasted && !outline.is_in_comment() {
                break;
            }
            text += &line;
            text.push('\n');
            outline.read(&text, names.session.loaded.dialect);
            if outline.is_complete() && !self.0.paste_goes_on() {
                break;
            }
        }
        let entry = &text[outline.tokens().unwrap_or_default()];
        self.0.remember(entry);
        Ok(Some(entry.to_owned()))
    }
}
