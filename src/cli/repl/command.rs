//! What an entry asks for. One table gives the parser, the help and the completion their commands.

use crate::diagnostic::Diagnostic;
use crate::report::style::{Style, Tone, listed};
use crate::syntax::{Dialect, Outline, nearest};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Query,
    Declare,
    More,
    Derivation,
    Trace,
    Explore,
    Run,
    Step,
    Back,
    Until,
    Continue,
    Choose,
    Where,
    Verdict,
    Leave,
    Type,
    Show,
    Machine,
    Judgment,
    Load,
    Reload,
    Undo,
    Save,
    Test,
    Help,
    Quit,
}

/// A command's verb, its name, its argument (in brackets if it is optional) and its job.
type Row = (Verb, &'static str, &'static str, &'static str);

const ASKING: &[Row] = &[
    (Verb::More, ":more", "", "the next solution of the last proof search"),
    (Verb::Derivation, ":derivation", "[QUERY]", "the verdict, with the big-step derivation"),
    (Verb::Trace, ":trace", "[QUERY]", "every step of the run"),
    (Verb::Explore, ":explore", "[QUERY]", "all traces, by how they end"),
    (Verb::Test, ":test", "[NAME]", "run the tests, or those of one name or file"),
];

const STEPPING: &[Row] = &[
    (Verb::Run, ":run", "[QUERY]", "start a run, and wait at its first state"),
    (Verb::Step, ":step", "[N]", "take N steps; so does an empty line, for one"),
    (Verb::Back, ":back", "[N]", "go back N steps"),
    (Verb::Until, ":until", "RULE", "go on until this rule has fired"),
    (Verb::Continue, ":continue", "", "go on to the goal, the end or a choice"),
    (Verb::Choose, ":choose", "N", "take the Nth step of a choice; so does N alone"),
    (Verb::Where, ":where", "", "show the state again"),
    (Verb::Verdict, ":verdict", "", "the verdict on all traces from this state"),
    (Verb::Leave, ":leave", "", "leave the run"),
];

const RULES: &[Row] = &[
    (Verb::Type, ":type", "TERM", "the type of a term"),
    (Verb::Show, ":show", "NAME", "a declaration, with its clauses or its machine rules"),
    (Verb::Machine, ":machine", "", "the derived machine"),
    (Verb::Judgment, ":judgment", "[NAME]", "run this judgment, as -j does"),
    (Verb::Load, ":load", "FILE", "add a file or a bundled semantics"),
    (Verb::Reload, ":reload", "", "read the files again, and keep what was typed"),
    (Verb::Undo, ":undo", "", "take back the last declaration or :load"),
    (Verb::Save, ":save", "FILE", "write what was loaded and typed as a file"),
    (Verb::Help, ":help", "", "this list"),
    (Verb::Quit, ":quit", "", "leave; so does Ctrl-D"),
];

/// The letters that stand for one command although they begin several.
const SHORT: &[(&str, &str)] = &[
    (":s", ":step"),
    (":c", ":continue"),
    (":r", ":reload"),
    (":t", ":type"),
    (":l", ":load"),
    (":u", ":until"),
    (":un", ":until"),
    (":?", ":help"),
];

fn rows() -> impl Iterator<Item = &'static Row> {
    [ASKING, STEPPING, RULES].into_iter().flatten()
}

pub fn names() -> impl Iterator<Item = &'static str> {
    rows().map(|(_, name, ..)| *name)
}

pub fn help(style: Style) -> String {
    let mut text =
        "Type a query, or a declaration that ends in a full stop. Ctrl-C stops a query.\n\
                    A command may be cut short: :s is :step, and :b is :back.\n"
            .to_owned();
    for (heading, rows) in [("Asking", ASKING), ("Stepping", STEPPING), ("Rules", RULES)] {
        text += &format!("\n{}\n", style.paint(Tone::Strong, heading));
        for (_, name, argument, job) in rows {
            text += &format!("  {:21}{job}\n", format!("{name} {argument}"));
        }
    }
    text
}

#[derive(Clone, Copy)]
pub struct Command<'a> {
    pub verb: Verb,
    /// What follows the command's name.
    pub text: &'a str,
}

impl<'a> Command<'a> {
    pub const STEP: Command<'static> = Command { verb: Verb::Step, text: "" };

    /// `None` for a blank entry.
    pub fn read(
        entry: &'a str,
        dialect: Dialect,
        is_stepping: bool,
    ) -> Result<Option<Command<'a>>, Diagnostic> {
        let text = entry.trim();
        let verb = match text {
            "" => return Ok(None),
            _ if text.starts_with(':') => return Command::named(text).map(Some),
            _ if is_stepping && text.bytes().all(|byte| byte.is_ascii_digit()) => Verb::Choose,
            _ if Outline::of(text, dialect).is_statement() => Verb::Declare,
            _ => Verb::Query,
        };
        Ok(Some(Command { verb, text: text.strip_prefix("?- ").unwrap_or(text) }))
    }

    /// Whether the rest of this line is a path, in which no character is special.
    pub fn takes_a_path(line: &str) -> bool {
        let word = line.split_whitespace().next().filter(|word| word.starts_with(':'));
        let verb = word.and_then(|word| Some(Command::named(&format!("{word} path")).ok()?.verb));
        matches!(verb, Some(Verb::Load | Verb::Save))
    }

    fn named(entry: &'a str) -> Result<Command<'a>, Diagnostic> {
        let (word, text) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let word = SHORT.iter().find(|(short, _)| *short == word).map_or(word, |(_, full)| full);
        let matches: Vec<&Row> = rows().filter(|(_, name, ..)| name.starts_with(word)).collect();
        let [&(verb, name, argument, _)] = matches[..] else {
            let help = match nearest(word, names()) {
                _ if word.len() > 1 && !matches.is_empty() => {
                    format!("did you mean {}?", listed(matches.iter().map(|row| row.1), "or"))
                }
                Some(near) => format!("did you mean {near}?"),
                None => ":help lists the commands".into(),
            };
            return Err(Diagnostic::new(format!("`{word}` is no command")).help(help));
        };
        let text = text.trim();
        if !argument.starts_with('[') && argument.is_empty() != text.is_empty() {
            let usage = format!("{name} {argument}");
            return Err(Diagnostic::new(format!("write `{}`", usage.trim_end())));
        }
        Ok(Command { verb, text })
    }

    /// The argument as a number. It is 1 if there is none.
    pub fn number(self) -> Result<u64, Diagnostic> {
        match self.text {
            "" => Ok(1),
            text => text.parse().map_err(|_| Diagnostic::new(format!("`{text}` is not a number"))),
        }
    }
}
