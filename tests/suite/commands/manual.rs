//! Runs the commands that the manual shows, and compares their output with the page.
//!
//! A `console` block holds `$ command` lines, each followed by its output, in which `…` stands for
//! any text. A block whose first line is a comment that names a file is written to that file.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rstest::rstest;

use crate::support::Sandbox;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The fenced blocks of a page, each with its language.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

fn file_name(block: &str) -> Option<&str> {
    let line = block.lines().next()?;
    let name = ["% ", "; ", "// "].iter().find_map(|mark| line.strip_prefix(mark))?;
    (!name.contains(' ') && name.split_once('.').is_some_and(|(_, it)| !it.is_empty()))
        .then_some(name)
}

fn checkout() -> Sandbox {
    let files =
        ["logic", "examples"].map(|folder| (folder, Path::new(ROOT).join(folder).read_dir()));
    let files = files.into_iter().flat_map(|(folder, entries)| {
        let entries = entries.unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file());
        entries.map(move |it| (format!("{folder}/{}", it.file_name().display()), it.path()))
    });
    files.fold(Sandbox::new(), |sandbox, (name, path)| {
        sandbox.file(&name, std::fs::read(path).unwrap())
    })
}

fn shell(sandbox: &Sandbox, line: &str) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_ordlog")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.args(["-c", &format!("exec 2>&1\n{line}")]).current_dir(sandbox.path("."));
    let output = command.env("PATH", path).env_remove("COLUMNS").stdin(Stdio::null()).output();
    String::from_utf8_lossy(&output.unwrap().stdout).into_owned()
}

fn matches(shown: &str, output: &str) -> bool {
    let lines = |text: &str| Vec::from_iter(text.trim_end().lines().map(str::trim_end)).join("\n");
    let (shown, output) = (lines(shown), lines(output));
    let pieces: Vec<&str> = shown.split('…').collect();
    let [first, middle @ .., last] = &pieces[..] else { return shown == output };
    let mut rest = output.strip_prefix(first.trim_end());
    for piece in middle {
        rest = rest.and_then(|rest| Some(rest.split_once(piece.trim())?.1));
    }
    rest.is_some_and(|rest| rest.ends_with(last.trim_start()))
}

#[rstest]
fn the_commands_print_what_the_page_shows(
    #[files("README.md")]
    #[files("docs/*.md")]
    page: PathBuf,
) {
    let (text, mut sandbox) = (std::fs::read_to_string(page).unwrap(), checkout());
    for (language, block) in blocks(&text) {
        if let Some(name) = file_name(block) {
            sandbox = sandbox.file(name, format!("{block}\n"));
        }
        let session = if language == "console" { format!("\n{block}") } else { String::new() };
        for exchange in session.split("\n$ ").skip(1) {
            let ends_command = |&(at, _): &(usize, &str)| !exchange[..at].ends_with('\\');
            let end =
                exchange.match_indices('\n').find(ends_command).map_or(exchange.len(), |it| it.0);
            let (line, shown) = (&exchange[..end], exchange.get(end + 1..).unwrap_or_default());
            let output = shell(&sandbox, line);
            assert!(matches(shown, &output), "$ {line}\n{output}\nbut the page shows\n{shown}");
        }
    }
}

#[test]
fn the_readme_links_every_page() {
    let readme = std::fs::read_to_string(Path::new(ROOT).join("README.md")).unwrap();
    for entry in Path::new(ROOT).join("docs").read_dir().unwrap() {
        let link = format!("(docs/{})", entry.unwrap().file_name().display());
        assert!(!link.ends_with(".md)") || readme.contains(&link), "{link} is missing");
    }
}

#[rstest]
#[case("a\n…\nd", "a\nb\nc\nd", true)]
#[case("took … s", "took 3 s", true)]
#[case("a\n…\nd", "a\nb\nc", false)]
#[case("a", "a\nb", false)]
fn an_ellipsis_stands_for_any_text(
    #[case] shown: &str,
    #[case] output: &str,
    #[case] is_match: bool,
) {
    assert_eq!(matches(shown, output), is_match);
}
