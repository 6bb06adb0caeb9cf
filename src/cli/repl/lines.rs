//! Lines from a terminal, with editing and history if it can do that, or from a pipe.

use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config};

use super::completion::Completion;
use super::workspace::Workspace;
use crate::cli::output;
use crate::diagnostic::Diagnostic;

const HISTORY_ENTRIES: usize = 2000;
/// The terminals on which the editor does not work, and would not see Ctrl-C.
const PLAIN_TERMINALS: [&str; 3] = ["dumb", "cons25", "emacs"];
/// How often a wait for a line looks for Ctrl-C.
const GLANCE: Duration = Duration::from_millis(20);

type Editor = rustyline::Editor<Completion, FileHistory>;

pub enum Line {
    Typed(String),
    /// One of several that came at once, pasted or from the history.
    Pasted(String),
    /// Ctrl-C, which drops what was typed.
    Cancelled,
    End,
}

pub enum Lines {
    /// With the rest of the last paste.
    Edited(Box<Editor>, VecDeque<String>),
    Plain(PlainTerminal),
    Pipe,
}

impl Lines {
    pub fn open(may_prompt: bool, interrupt: Arc<AtomicBool>) -> Lines {
        if !(may_prompt && io::stdin().is_terminal() && io::stdout().is_terminal()) {
            return Lines::Pipe;
        }
        let terminal = std::env::var("TERM").unwrap_or_default().to_ascii_lowercase();
        match (!PLAIN_TERMINALS.contains(&&*terminal)).then(editor) {
            Some(Ok(editor)) => Lines::Edited(Box::new(editor), VecDeque::new()),
            _ => Lines::Plain(PlainTerminal::open(interrupt)),
        }
    }

    pub fn is_terminal(&self) -> bool {
        !matches!(self, Lines::Pipe)
    }

    pub fn complete_from(&mut self, names: &Workspace) {
        if let Lines::Edited(editor, _) = self {
            editor.set_helper(Some(Completion::new(names.clone())));
        }
    }

    pub fn next(&mut self, prompt: &str) -> Result<Line, Diagnostic> {
        let line = match self {
            Lines::Edited(editor, paste) => edited(editor, paste, prompt),
            Lines::Plain(terminal) => terminal.line(prompt),
            Lines::Pipe => standard_input(),
        };
        line.map_err(|error| Diagnostic::new(format!("cannot read the input: {error}")))
    }

    /// Whether the next line of a paste begins with an operator, and so with no entry of its own.
    pub fn paste_goes_on(&self) -> bool {
        let Lines::Edited(_, paste) = self else { return false };
        let word = paste.front().and_then(|line| line.split_whitespace().next());
        word.is_some_and(|word| {
            word == "*" || word.starts_with("~>") || word.starts_with(['⇝', '•'])
        })
    }

    /// History is a convenience, so a file that cannot be written is no error.
    pub fn remember(&mut self, entry: &str) {
        if let Lines::Edited(editor, _) = self
            && matches!(editor.add_history_entry(entry), Ok(true))
            && let Some(path) = history_file()
            && path.parent().is_some_and(|folder| std::fs::create_dir_all(folder).is_ok())
        {
            let _ = editor.append_history(&path);
        }
    }
}

fn edited(editor: &mut Editor, paste: &mut VecDeque<String>, prompt: &str) -> io::Result<Line> {
    if paste.is_empty() {
        match editor.readline(prompt) {
            Ok(text) if text.contains('\n') => paste.extend(text.lines().map(str::to_owned)),
            Ok(line) => return Ok(Line::Typed(line)),
            Err(ReadlineError::Interrupted) => return Ok(Line::Cancelled),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                output::eprint("this line is not UTF-8, and is dropped\n");
                return Ok(Line::Cancelled);
            }
            Err(ReadlineError::Eof) => return Ok(Line::End),
            Err(error) => return Err(io::Error::other(error)),
        }
    }
    Ok(Line::Pasted(paste.pop_front().unwrap_or_default()))
}

fn standard_input() -> io::Result<Line> {
    let mut bytes = Vec::new();
    Ok(match io::stdin().lock().read_until(b'\n', &mut bytes)? {
        0 => Line::End,
        _ => Line::Typed(String::from_utf8_lossy(&bytes).trim_end().to_owned()),
    })
}

/// A signal does not end a read, so another thread reads and this one watches for Ctrl-C.
pub struct PlainTerminal {
    lines: Receiver<io::Result<Line>>,
    /// A line that came just after a Ctrl-C.
    held: Option<io::Result<Line>>,
    interrupt: Arc<AtomicBool>,
}

impl PlainTerminal {
    fn open(interrupt: Arc<AtomicBool>) -> PlainTerminal {
        let (sender, lines) = mpsc::sync_channel(0);
        std::thread::spawn(move || while sender.send(standard_input()).is_ok() {});
        PlainTerminal { lines, held: None, interrupt }
    }

    fn line(&mut self, prompt: &str) -> io::Result<Line> {
        // If the prompt cannot be shown, nor can the next result, and that ends the session.
        let _ = output::print(prompt);
        loop {
            if self.interrupt.swap(false, Relaxed) {
                let _ = output::print("\n");
                return Ok(Line::Cancelled);
            }
            if let Some(line) = self.held.take() {
                return line;
            }
            match self.lines.recv_timeout(GLANCE) {
                Ok(line) => self.held = Some(line),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(Line::End),
            }
        }
    }
}

fn editor() -> rustyline::Result<Editor> {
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
