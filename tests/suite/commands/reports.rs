//! What each command reports.

use std::io::Write;
use std::process::{Command, Stdio};

use rstest::rstest;
use serde_json::json;

use super::{CHOICE, COUNTING, EVERY_ENDING, unsorted};
use crate::support::{Sandbox, json, query, run, verdict};

#[rstest]
#[case("eval done", 0, "returns after 1 step\n")]
#[case("eval done ~>* retn junk", 1, "no: returns something else after 1 step\n")]
#[case("eval (wrap junk)", 3, "goes wrong after 1 step\n")]
#[case("eval (wrap spin)", 4, "diverges in a loop of 1 step")]
#[case("eval (wrap done) ~>* retn done * _", 0, "reaches the goal after 2 steps\n")]
#[case("ev done V", 0, "yes\n  V = done\n")]
#[case("done == junk", 1, "no: the terms differ\n")]
fn text_opens_with_the_verdict(#[case] query: &str, #[case] code: i32, #[case] opening: &str) {
    let output = run("query", CHOICE, &["-q", query]);
    assert!(output.code == code && output.stdout.starts_with(opening), "{output:?}");
}

#[rstest]
#[case::steps(&["-q", "count 50", "--max-steps", "5"], "max-steps")]
#[case::time(&["-q", "count 1000000000000", "--timeout", "0"], "timeout")]
#[case::states(&["-q", "a * a * a * b * b * b ~>* count 0", "--max-states", "3"], "max-states")]
fn unknown_names_its_limit(#[case] arguments: &[&str], #[case] limit: &str) {
    let report = json("query", COUNTING, arguments);
    assert_eq!((verdict(&report), &report["limit"]), ("unknown".into(), &json!(limit)));
}

#[test]
fn a_loop_lists_the_states_of_one_turn() {
    let report = query(CHOICE, "eval grow");
    let states = json!([["eval grow"], ["eval (wrap grow)"], ["eval grow", "cont wrap1"]]);
    assert_eq!((&report["loop"]["kind"], &report["loop"]["states"]), (&json!("growing"), &states));
}

#[test]
fn an_answer_with_frames_parses_back() {
    let report = query(CHOICE, "eval (wrap done) ~>* retn done * cont F");
    let equation = format!("({0}) == ({0})", report["answer"]["F"].as_str().unwrap());
    assert_eq!(verdict(&query(CHOICE, &equation)), "yes");
}

#[test]
fn a_shadowed_constant_in_an_answer_parses_back() {
    let source = "t : type.  k : t.  p : t -> type.  old : p k.  k : t.";
    assert_eq!(query(source, "p X")["answer"]["X"], "k#1");
    assert_eq!(verdict(&query(source, "p k#1")), "yes");
}

#[test]
fn proof_search_lists_solutions_and_names_what_is_open() {
    let source =
        "t : type.  k : t.  f : t -> t.  p : t -> t -> type.  one : p k k.  two : p X (f X).";
    let report = json("query", source, &["-q", "p A B", "--solutions", "5"]);
    assert_eq!(report["answers"], json!([{ "A": "k", "B": "k" }, { "A": "A", "B": "f A" }]));
}

#[test]
fn a_guessed_mode_is_reported() {
    let report =
        json("query", &CHOICE.replace("%mode ev +E -V.", ""), &["-j", "ev", "-q", "eval done"]);
    assert!(report["notes"][0].as_str().unwrap().contains("no %mode"), "{report}");
}

#[test]
fn trace_lists_the_first_steps_and_judges_the_whole_run() {
    let report = json("trace", COUNTING, &["-q", "count 9 ~>* count 0", "--show", "2"]);
    let step = |state| json!({ "rule": "down", "state": [state] });
    assert_eq!(report["trace"], json!([step("count 8"), step("count 7")]));
    assert_eq!((&report["steps"], &report["trace_complete"]), (&json!(9), &json!(false)));
}

#[test]
fn explore_groups_the_endings_and_lists_traces() {
    let report = json("explore", CHOICE, &["-q", EVERY_ENDING, "--traces", "9"]);
    assert_eq!(report["outcomes"], json!({ "returns": 1, "stuck": 1, "diverges": true }));
    assert_eq!(report["endings"][1]["rules"], json!(["ev/right", "ev/left"]));
    let ends = Vec::from_iter(report["paths"].as_array().unwrap().iter().map(|path| &path["end"]));
    assert_eq!(ends, ["returns", "stuck", "diverges"]);
}

#[test]
fn a_long_state_is_cut_in_text_unless_it_is_asked_for() {
    let start = vec!["b"; 30].join(" * ");
    assert!(run("query", COUNTING, &["-q", &start]).stdout.contains("… 10 more"));
    assert!(run("query", COUNTING, &["-q", &start, "--full"]).stdout.contains(&start[..80]));
}

#[test]
fn a_trace_of_long_states_shows_where_they_change() {
    let start = format!("{} * count 1", vec!["b"; 30].join(" * "));
    let text = run("trace", COUNTING, &["-q", &start]).stdout;
    assert!(text.contains("… 26 more") && text.contains("* b * b * b * b * count 0\n"), "{text}");
}

#[test]
fn a_machine_whose_hidden_arguments_cannot_be_found_is_printed_with_them() {
    let source = "
        tp : type.  o : tp.  to : tp -> tp -> tp.  e : tp -> type.  same : e (to A A).
        close : (e A -> e B) -> e (to A B) -> type.  %mode close +F -E.
        close/same : close ([x] x) same.";
    let report = json("derive", source, &[]);
    let printed = report["text"].as_str().unwrap();
    assert_eq!(query(printed, "eval o o ([x] x) ~>* retn _ _ V")["answer"]["V"], "same o");
}

#[test]
fn a_proof_is_shown_as_a_tree() {
    let text = run("query", CHOICE, &["-q", "ev (or junk (wrap done)) V", "--derivation"]).stdout;
    let tree = "└─ ev (wrap done) (wrap done)  by ev/wrap\n   └─ ev done done  by ev/done\n";
    assert!(text.ends_with(tree), "{text}");
}

#[rstest]
#[case::misspelt_judgment(&["derive", "rules.lf", "-j", "eve"], "did you mean `ev`")]
#[case::proof_has_no_trace(&["trace", "rules.lf", "-q", "ev done V"], "has no trace")]
#[case::no_query(&["query", "rules.lf"], "--query")]
#[case::unknown_flag(&["check", "rules.lf", "--fast"], "--fast")]
#[case::bad_timeout(&["check", "rules.lf", "--timeout", "nan"], "seconds")]
#[case::unknown_semantics(&["library", "cobol"], "cbv")]
fn a_wrong_command_is_an_error_in_both_forms(#[case] arguments: &[&str], #[case] hint: &str) {
    let sandbox = Sandbox::new().file("rules.lf", CHOICE);
    let (output, report) = (sandbox.run(arguments), sandbox.json(arguments));
    assert!(
        output.code == 2 && output.stdout.is_empty() && output.stderr.contains(hint),
        "{output:?}"
    );
    assert!(report["errors"][0].to_string().contains(hint), "{report}");
}

const HOSTILE: &str = r"<b>&lt;\n : prop ord.  b : prop ord.  a\ : <b>&lt;\n >-> b.";

fn dot(source: &str, query: &str) -> String {
    let sandbox = Sandbox::new().file("rules.lf", source);
    sandbox.json(&["explore", "rules.lf", "-q", query, "--dot", "graph.dot"]);
    sandbox.read("graph.dot")
}

#[test]
fn dot_has_every_transition_and_escapes_names() {
    assert_eq!(dot(COUNTING, &unsorted(3)).matches(" -> ").count(), 30);
    let text = dot(HOSTILE, r"<b>&lt;\n");
    assert!(
        text.contains(r#"label="<b>&amp;lt;\\n\l""#) && text.contains(r#"label="a\\""#),
        "{text}"
    );
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_names_as_they_are_written() {
    let mut command = Command::new("dot");
    let mut child =
        command.arg("-Tsvg").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(dot(HOSTILE, r"<b>&lt;\n").as_bytes()).unwrap();
    let drawing = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(drawing.contains(r">&lt;b&gt;&amp;lt;\n</text>"), "{drawing}");
}
