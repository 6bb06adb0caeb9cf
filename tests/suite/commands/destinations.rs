//! Output files are told apart by what they are, and a link or a log survives being written.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use rstest::rstest;

use super::CHOICE;
use crate::support::{Output, Sandbox, verdict};

const EXPLORE: [&str; 4] = ["explore", "rules.lf", "-q", "eval done"];

fn sandbox() -> Sandbox {
    Sandbox::new().file("rules.lf", CHOICE)
}

fn explore(sandbox: &Sandbox, flags: &[&str]) -> String {
    verdict(&sandbox.json(&[&EXPLORE, flags].concat()))
}

/// Starts a shell script in the sandbox, with the binary as `$0` and an exploration as `$@`.
fn shell(sandbox: &Sandbox, script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_ordlog")]).args(EXPLORE);
    command.current_dir(sandbox.path("."));
    command
}

#[test]
#[cfg_attr(target_vendor = "apple", ignore = "the file system takes only UTF-8 names")]
fn an_input_whose_name_is_not_utf8_is_kept() {
    let (sandbox, name) = (sandbox(), OsStr::from_bytes(b"r\xe8gles.lf"));
    let path = sandbox.path(".").join(name);
    std::fs::write(&path, CHOICE).unwrap();
    let mut command = sandbox.command(&["explore", "-q", "eval done", "--dot"]);
    assert_eq!(Output::from(command.args([name, name]).output().unwrap()).code, 2);
    assert_eq!(std::fs::read_to_string(path).unwrap(), CHOICE);
}

#[rstest]
fn another_name_of_an_input_is_refused(#[values("hard", "soft")] name: &str) {
    let sandbox = sandbox();
    std::fs::hard_link(sandbox.path("rules.lf"), sandbox.path("hard")).unwrap();
    symlink("rules.lf", sandbox.path("soft")).unwrap();
    assert!(explore(&sandbox, &["--dot", name]).contains("one of the input files"));
}

#[rstest]
fn two_outputs_cannot_share_a_file(#[values("x", "./x", "sub/../x", "link")] other: &str) {
    let sandbox = sandbox().file("sub/keep", "");
    symlink("x", sandbox.path("link")).unwrap();
    assert!(explore(&sandbox, &["--html", "x", "--dot", other]).contains("the same file"));
    assert!(!sandbox.path("x").exists());
}

#[rstest]
#[case("--dot /dev/stdout >> log")]
#[case("--dot log >> log")]
#[case("--dot /dev/stderr 2>> log")]
#[case("--dot /dev/fd/3 3>> log")]
fn a_log_is_added_to(#[case] flags: &str) {
    let sandbox = sandbox().file("log", "before\n");
    assert!(shell(&sandbox, &format!(r#""$0" "$@" {flags}"#)).output().unwrap().status.success());
    let log = sandbox.read("log");
    assert!(log.starts_with("before\n") && log.contains("\ndigraph states {"), "{log}");
}

#[test]
fn a_dangling_link_is_followed() {
    let sandbox = sandbox().file("sub/keep", "");
    symlink("sub/next", sandbox.path("link")).unwrap();
    symlink("graph.dot", sandbox.path("sub/next")).unwrap();
    assert_eq!(explore(&sandbox, &["--dot", "link"]), "yes");
    assert!(sandbox.path("link").is_symlink() && sandbox.read("sub/graph.dot").contains("digraph"));
}

#[rstest]
#[case("link", "in a circle")]
#[case("missing/x", "folder does not exist")]
fn a_link_that_leads_nowhere_is_refused(#[case] target: &str, #[case] reason: &str) {
    let sandbox = sandbox();
    symlink(target, sandbox.path("link")).unwrap();
    assert!(explore(&sandbox, &["--dot", "link"]).contains(reason));
}

#[test]
fn an_ignored_interrupt_stays_ignored() {
    use std::io::{BufRead, BufReader, Write};
    let sandbox = sandbox();
    let mut command = shell(&sandbox, r#"trap '' INT; exec "$0" repl rules.lf"#);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    for _ in 0..2 {
        writeln!(input, "ev done V").unwrap();
        assert!(lines.any(|line| line.contains("V = done")));
        let twice = format!("kill -INT {0}; sleep 0.1; kill -INT {0}; sleep 0.1", child.id());
        shell(&sandbox, &twice).status().unwrap();
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}
