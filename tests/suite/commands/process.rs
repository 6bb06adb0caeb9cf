//! The binary among other programs: pipes, signals, colour and output files.

use std::io::{BufRead, BufReader};
use std::process::Command;

use rstest::rstest;

use super::{CHOICE, COUNTING};
use crate::support::{Output, Sandbox, verdict};

fn sandbox() -> Sandbox {
    Sandbox::new().file("rules.lf", CHOICE).file("counting.lf", COUNTING)
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = sandbox();
    let mut child = sandbox.command(&["trace", "counting.lf", "-q", "count 9000"]).spawn().unwrap();
    drop(child.stdout.take());
    let output = Output::from(child.wait_with_output().unwrap());
    assert_eq!((output.code, &*output.stderr), (0, ""));
}

#[cfg(unix)]
#[test]
fn an_interrupt_reports_how_far_the_run_got() {
    // The warning on standard error shows that the files are loaded and the handler is set.
    let sandbox = sandbox().file("warns.sls", "t: type. p: t -> prop ord. r: p X >-> {p Y}.");
    let arguments = ["query", "warns.sls", "counting.lf", "-q", "count 1000000000000"];
    let mut child = sandbox.command(&arguments).spawn().unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap());
    errors.read_line(&mut String::new()).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = Output::from(child.wait_with_output().unwrap());
    let says_so = output.stdout.starts_with("unknown") && output.stdout.contains("interrupted");
    assert!(output.code == 5 && says_so, "{output:?}");
}

#[test]
fn colour_stays_out_of_pipes_unless_it_is_asked_for() {
    let (sandbox, arguments) =
        (sandbox(), ["query", "rules.lf", "-q", "eval done", "--color", "always"]);
    assert!(!sandbox.run(&arguments[..4]).stdout.contains('\x1b'));
    assert!(sandbox.run(&arguments).stdout.contains('\x1b'));
}

#[test]
fn terms_wrap_to_the_width() {
    let query = format!("eval ({}done{}) ~>* retn V", "wrap (".repeat(15), ")".repeat(15));
    let output =
        sandbox().command(&["query", "rules.lf", "-q", &query]).env("COLUMNS", "50").output();
    let text = Output::from(output.unwrap()).stdout;
    assert!(text.lines().count() > 3 && text.lines().all(|line| line.len() <= 50), "{text}");
}

#[rstest]
#[case::an_input("./rules.lf", "one of the input files")]
#[case::an_included_file("counting.lf", "one of the input files")]
#[case::a_list_of_inputs("all.cfg", "one of the input files")]
#[case::a_folder(".", "it is a folder")]
#[case::in_no_folder("missing/page.html", "folder does not exist")]
fn an_output_file_is_refused(
    #[case] path: &str,
    #[case] reason: &str,
    #[values(("explore", "--html"), ("trace", "--dot"), ("query", "--certificate"))] how: (
        &str,
        &str,
    ),
) {
    let sandbox = sandbox().file("main.lf", "%include \"counting.lf\".").file("all.cfg", "main.lf");
    let report = sandbox.json(&[how.0, "rules.lf", "all.cfg", "-q", "count 1", how.1, path]);
    assert!(verdict(&report).contains(reason), "{report}");
    assert_eq!((&*sandbox.read("rules.lf"), &*sandbox.read("counting.lf")), (CHOICE, COUNTING));
}

#[test]
fn an_output_file_is_replaced_whole_or_left_alone() {
    let sandbox = sandbox().file("graph.dot", "old");
    sandbox.json(&["explore", "rules.lf", "-q", "eval misspelt", "--dot", "graph.dot"]);
    assert_eq!(sandbox.read("graph.dot"), "old");
    sandbox.json(&["explore", "rules.lf", "-q", "eval done", "--dot", "graph.dot"]);
    assert!(sandbox.read("graph.dot").starts_with("digraph"));
    assert_eq!(std::fs::read_dir(sandbox.path(".")).unwrap().count(), 3);
}

#[rstest]
fn every_command_has_an_example(
    #[values(
        "check",
        "derive",
        "query",
        "trace",
        "explore",
        "compile",
        "test",
        "verify",
        "repl",
        "library",
        "completions"
    )]
    command: &str,
) {
    assert!(sandbox().run(&[command, "--help"]).stdout.contains("Example"));
}

#[rstest]
fn completions_know_the_flags(#[values("bash", "zsh", "fish")] shell: &str) {
    assert!(sandbox().run(&["completions", shell]).stdout.contains("max-steps"));
}
