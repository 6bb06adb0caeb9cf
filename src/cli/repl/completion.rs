//! What Tab offers: commands, file names after `:load` and `:save`, and otherwise declared names.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rustyline::completion::Completer;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::command::{self, Command};
use super::paths;
use super::workspace::Workspace;
use crate::lf::Signature;

pub struct Completion {
    workspace: Workspace,
    /// With the machine's names. Deriving them waits for the first Tab.
    signature: OnceCell<Signature>,
}

impl Completion {
    pub fn new(workspace: Workspace) -> Completion {
        Completion { workspace, signature: OnceCell::new() }
    }

    /// Where the word at the end of `line` begins, and what it may become.
    fn candidates(&self, line: &str) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = line.trim_start();
        if typed.starts_with(':') && !typed.contains(' ') {
            return Ok((line.len() - typed.len(), beginning_with(typed, command::names())));
        }
        if let Some((_, path)) = typed.split_once(' ').filter(|_| Command::takes_a_path(typed)) {
            let path = path.trim_start().trim_start_matches(['"', '\'']);
            return Ok((line.len() - path.len(), paths::completions(path)));
        }
        let ends_word = |letter: char| letter.is_whitespace() || "()[]{}:.,\\".contains(letter);
        let word = line.rsplit(ends_word).next().unwrap_or_default();
        let signature = self.signature.get_or_init(|| self.workspace.widest_signature());
        let names = signature.iter().map(|(_, declaration)| &*declaration.name);
        Ok((line.len() - word.len(), beginning_with(word, names)))
    }
}

fn beginning_with<'a>(word: &str, names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let sorted: BTreeSet<&str> = names.filter(|name| name.starts_with(word)).collect();
    sorted.into_iter().map(str::to_owned).collect()
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        self.candidates(&line[..at])
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}

impl Validator for Completion {}

impl Helper for Completion {}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::{Completion, Workspace};
    use crate::load;

    #[rstest]
    #[case::command(":re", 0, &[":reload"])]
    #[case::constant("eval (la", 6, &["lam", "later"])]
    #[case::after_a_wide_letter("λx.lat", 4, &["later"])]
    #[case::predicate_of_the_machine("ret", 0, &["retn"])]
    #[case::file(":load Cargo.to", 6, &["Cargo.toml"])]
    fn completes(#[case] line: &str, #[case] start: usize, #[case] words: &[&str]) {
        let rules = "exp : type.  lam : (exp -> exp) -> exp.  later : exp.
            ev : exp -> exp -> type.  %mode ev +E -V.  ev/lam : ev (lam E) (lam E).";
        let mut workspace = Workspace::default();
        workspace.session.loaded = load::from_text(rules);
        let (at, found) = Completion::new(workspace).candidates(line).unwrap();
        assert_eq!((at, found), (start, words.iter().map(|word| word.to_string()).collect()));
    }
}
