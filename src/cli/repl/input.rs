//! Reads entries from a terminal, with editing and history, or from a pipe.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::command::is_declaration;
use super::completion::Completion;
use super::workspace::Workspace;
use crate::diagnostic::Diagnostic;

const HISTORY_ENTRIES: usize = 2000;

/// With no editor, it reads standard input and shows no prompt.
pub struct Input(Option<Editor<Completion, FileHistory>>);

enum Line {
    Text(String),
    /// Ctrl-C, which drops what was typed.
    Cancelled,
    End,
}

impl Input {
    pub fn open(may_prompt: bool) -> Input {
        let is_terminal = may_prompt && io::stdin().is_terminal() && io::stdout().is_terminal();
        Input(is_terminal.then(editor).and_then(Result::ok))
    }

    pub fn is_terminal(&self) -> bool {
        self.0.is_some()
    }

    /// The next entry, which may take several lines. A blank line ends it in any case.
    pub fn entry(&mut self, prompt: &str, names: &Workspace) -> Result<Option<String>, Diagnostic> {
        if let Some(editor) = &mut self.0 {
            editor.set_helper(Some(Completion::new(names.clone())));
        }
        let (mut entry, mut progress) = (String::new(), Progress::default());
        let further = format!("{:>1$}", "… ", prompt.len());
        loop {
            let line = match self.line(if entry.is_empty() { prompt } else { &further })? {
                Line::Text(line) => line,
                Line::Cancelled => {
                    (entry, progress) = Default::default();
                    continue;
                }
                Line::End => return Ok(Some(entry).filter(|entry| !entry.is_empty())),
            };
            progress.read(&line);
            let is_blank = line.trim().is_empty();
            if entry.is_empty() && progress.last.is_none() && !is_blank {
                continue;
            }
            entry += &line;
            if is_blank || progress.is_complete(entry.trim_start()) {
                self.remember(entry.trim());
                return Ok(Some(entry));
            }
            entry.push('\n');
        }
    }

    fn line(&mut self, prompt: &str) -> Result<Line, Diagnostic> {
        let failure = |error: &dyn std::error::Error| {
            Diagnostic::new(format!("cannot read the input: {error}"))
        };
        let Some(editor) = &mut self.0 else {
            let mut bytes = Vec::new();
            return match io::stdin().lock().read_until(b'\n', &mut bytes) {
                Ok(0) => Ok(Line::End),
                Ok(_) => Ok(Line::Text(String::from_utf8_lossy(&bytes).trim_end().to_owned())),
                Err(error) => Err(failure(&error)),
            };
        };
        match editor.readline(prompt) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                Ok(Line::Cancelled)
            }
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(failure(&error)),
        }
    }

    /// History is a convenience, so a file that cannot be written is no error.
    fn remember(&mut self, entry: &str) {
        let Some(editor) = &mut self.0 else { return };
        if matches!(editor.add_history_entry(entry), Ok(true))
            && let Some(path) = history_file()
            && path.parent().is_some_and(|folder| std::fs::create_dir_all(folder).is_ok())
        {
            let _ = editor.append_history(&path);
        }
    }
}

fn editor() -> rustyline::Result<Editor<Completion, FileHistory>> {
    let config = Config::builder().max_history_size(HISTORY_ENTRIES)?;
    let mut editor = Editor::with_config(config.completion_type(CompletionType::List).build())?;
    if let Some(path) = history_file() {
        // There is none before the first session.
        let _ = editor.load_history(&path);
    }
    Ok(editor)
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let state = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    Some(state.join("ordlog/history"))
}

/// How far the lines of an entry have got, outside comments and strings.
#[derive(Default)]
struct Progress {
    open_brackets: isize,
    last: Option<char>,
}

impl Progress {
    fn read(&mut self, line: &str) {
        let (mut letters, mut is_quoted) = (line.chars().peekable(), false);
        while let Some(letter) = letters.next() {
            let is_word = letters.peek().is_some_and(|next| !next.is_whitespace() && *next != '%');
            match letter {
                '"' => is_quoted = !is_quoted,
                _ if is_quoted || letter.is_whitespace() => continue,
                '%' if !is_word => return,
                // An operator of this name cannot begin an entry, so it is a comment of SLS.
                ';' | '#' if !is_word && self.last.is_none() => return,
                '(' | '[' | '{' => self.open_brackets += 1,
                ')' | ']' | '}' => self.open_brackets -= 1,
                _ => {}
            }
            self.last = Some(letter);
        }
    }

    fn is_complete(&self, entry: &str) -> bool {
        match self.last {
            Some('.' | '%') => true,
            _ => self.open_brackets <= 0 && !is_declaration(entry),
        }
    }
}
