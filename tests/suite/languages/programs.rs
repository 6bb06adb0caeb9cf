//! Programs as the start of each command: their streams, their places, and their coverage.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rstest::rstest;
use serde_json::{Value, json};

use crate::support::{Sandbox, verdict};

/// The second of two equal phrases goes wrong, long after its frame was pushed.
const LATE_FAULT: &str = "fun count(n) { for (var i = 0; i < n; i = i + 1) {} return n; }
var a = 1;
print a + count(300);
a = nil;
print a + count(300);";

const DEADLOCK: &str = "function main() {
  acquire 1;
  var t = spawn {
    print(\"in\");
    acquire 1;
  };
  join t;
}";

#[rstest]
fn the_place_is_that_of_the_phrase_that_went_wrong(
    #[values("run", "query", "trace")] command: &str,
    #[values("machine", "reference")] via: &str,
) {
    let sandbox = Sandbox::new().file("a.lox", LATE_FAULT);
    let shown: &[&str] = if command == "trace" { &["--show", "1"] } else { &[] };
    let report = sandbox.json(&[&[command, "lox", "a.lox", "--via", via], shown].concat());
    assert_eq!(report["why"]["at"], json!({ "file": "a.lox", "line": 5, "column": 9 }));
    assert_eq!(report["output"], "301\n");
}

#[test]
fn the_second_run_gets_the_input_of_the_first() {
    let program = "function main() {\nif (read() == 1) { print(1 / 0); }\nprint(1 / 0);\n}";
    let lines = ["1", "2"].map(|input| super::ran("simple", program, input));
    assert_eq!(lines, ["stuck at 2", "stuck at 3"]);
}

#[test]
fn a_prompt_is_written_before_its_answer_is_read() {
    let program = r#"function main() { print("n?\n"); print(2 * read(), "\n"); }"#;
    let sandbox = Sandbox::new().file("a.simple", program);
    let mut command = sandbox.command(&["run", "simple", "a.simple"]);
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "n?");
    child.stdin.take().unwrap().write_all(b"21\n").unwrap();
    assert_eq!(lines.next().unwrap(), "42");
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_loop_that_writes_goes_on_until_nobody_reads() {
    let sandbox = Sandbox::new().file("a.lox", "while (true) print 1;");
    let mut child = sandbox.command(&["run", "lox", "a.lox"]).spawn().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(lines.take(3000).filter(|line| line.as_ref().unwrap() == "1").count(), 3000);
    assert_eq!(child.wait_with_output().unwrap().stderr, b"");
}

#[test]
fn a_check_may_rebuild_the_program_and_places_survive() {
    let rules = r#"%use int.  %use miniml.
        swap : exp -> exp -> type.  %mode swap +E -F.
        swap/num : swap (num N) (num N).
        swap/bool : swap (bool B) (bool B).
        swap/minus : swap (minus A B) (minus D C) <- swap A C <- swap B D.
        %program ".swapped" (P : exp) (swap P Q) = eval Q none nil ~>* retn _ V."#;
    let sandbox = Sandbox::new().file("rules.lf", rules).file("a.swapped", "1 - 5");
    assert_eq!(sandbox.run(&["run", "rules.lf", "a.swapped"]).stdout, "xnum 4\n");
    let sandbox = sandbox.file("b.swapped", "1 -\n(2 - true) -\n3");
    assert_eq!(sandbox.json(&["run", "rules.lf", "b.swapped"])["why"]["at"]["line"], 2);
}

#[test]
fn a_query_is_answered_in_the_form_that_it_was_asked_in() {
    let answer =
        |query| Sandbox::new().json(&["query", "miniml", "-q", query])["answer"]["V"].clone();
    assert_eq!(answer("eval (lam (num 1)) none nil ~>* retn _ V"), "clo nil (num 1)");
    assert_eq!(answer("eval `fun x -> 1` none nil ~>* retn _ V"), "clo nil ‹1›");
}

#[test]
fn the_prompt_knows_the_program() {
    let sandbox = Sandbox::new().file("a.imp", "a := 6 * 7");
    let query = "eval C (slot a 0 none) ~>* retn (slot a N none)\n";
    assert!(sandbox.run_with_input(&["repl", "imp", "a.imp"], query).stdout.contains("N = 42"));
    assert!(
        sandbox.run_with_input(&["repl", "imp", "a.imp"], ":trace\n").stdout.contains("‹a› 42")
    );
}

#[test]
fn a_program_file_is_compiled_like_its_term() {
    let sandbox = Sandbox::new().file("a.ml", "1 + 2");
    let start = "eval (plus (num 1) (num 2)) none nil ~>* retn _ V";
    let (code, expected) = (
        sandbox.run(&["compile", "miniml", "a.ml"]),
        sandbox.run(&["compile", "miniml", "-q", start]),
    );
    assert_eq!((code.code, code.stdout), (0, expected.stdout));
}

#[test]
fn a_derived_machine_runs_the_same_programs() {
    let sandbox = Sandbox::new().file("a.lox", "print 1;\n-nil;").file("b.lox", "\nreturn;");
    let machine = sandbox.run(&["derive", "lox"]).stdout;
    let sandbox = sandbox.file("machine.lf", machine);
    let report = sandbox.json(&["run", "machine.lf", "a.lox"]);
    assert_eq!((verdict(&report), &report["output"]), ("stuck".into(), &json!("1\n")));
    assert_eq!(sandbox.json(&["run", "machine.lf", "b.lox"])["errors"][0]["line"], 2);
}

#[test]
fn a_certificate_is_about_one_program() {
    let sandbox = Sandbox::new().file("a.imp", "a := 1").file("b.imp", "a := 2");
    sandbox.run(&["query", "imp", "a.imp", "--certificate", "c.json"]);
    let check = |file| verdict(&sandbox.json(&["verify", "imp", file, "--certificate", "c.json"]));
    assert_eq!([check("a.imp"), check("b.imp")], ["ok", "no"]);
}

#[rstest]
#[case::none(&["imp"], "there is no query and no program")]
#[case::two(&["imp", "a.imp", "b.imp"], "`a.imp` and `b.imp` are both programs")]
#[case::before_its_rules(&["a.imp", "imp"], "`a.imp` is a program of `imp`, which is not loaded yet")]
fn there_must_be_one_program(#[case] files: &[&str], #[case] message: &str) {
    let sandbox = Sandbox::new().file("a.imp", "skip").file("b.imp", "skip");
    assert_eq!(verdict(&sandbox.json(&[&["run"], files].concat())), format!("error: {message}"));
}

#[rstest]
fn a_deadlock_names_each_thread_with_its_line(#[values("run", "query")] command: &str) {
    let report = Sandbox::new().file("a.simple", DEADLOCK).json(&[command, "simple", "a.simple"]);
    let told = |it: &Value| json!([it["thread"], it["at"]["line"], it["waits_for"]]);
    let threads = Vec::from_iter(report["why"]["threads"].as_array().unwrap().iter().map(told));
    assert_eq!(
        threads,
        [json!(["main", 7, ["thread/done t1"]]), json!(["1", 5, ["free (integer 1)"]])]
    );
}

#[test]
fn a_thread_that_went_wrong_is_blamed_before_those_that_wait_for_it() {
    let program = "function main() {\nvar t = spawn {\n1 / 0; };\njoin t; }";
    let report = Sandbox::new().file("a.simple", program).json(&["run", "simple", "a.simple"]);
    let (why, threads) = (&report["why"], &report["why"]["threads"]);
    assert_eq!(
        json!([why["at"]["line"], threads[0]["waits"], threads[1]["waits"]]),
        json!([3, true, false])
    );
}

#[rstest]
#[case(&["trace"])]
#[case(&["explore", "--reduce"])]
fn the_page_has_a_lane_for_each_thread(#[case] command: &[&str]) {
    let sandbox = Sandbox::new().file("a.simple", DEADLOCK);
    sandbox.run(&[command, &["simple", "a.simple", "--html", "a.html"]].concat());
    let page = sandbox.read("a.html");
    let data = page.split("type=\"application/json\">").nth(1).unwrap().split("</script>").next();
    let schedule = &serde_json::from_str::<Value>(data.unwrap()).unwrap()["schedule"];
    assert_eq!(schedule["lanes"], json!(["main", "1"]));
    let turns = schedule["turns"].as_array().unwrap();
    assert_eq!(turns.iter().find(|turn| turn["output"] == "in").unwrap()["lane"], 1);
    assert!(schedule["endings"][1].as_str().unwrap().contains("a.simple:5"), "{schedule}");
}

#[test]
fn coverage_adds_up_over_tests_and_programs() {
    let unfired = |programs: &[&str]| {
        let sandbox = Sandbox::new().file("a.imp", "a := 2 - 1").file("b.imp", "a := 2 * 3");
        let report = sandbox.file("c.imp", "a :=").json(&[&["coverage", "imp"], programs].concat());
        Vec::from_iter(report["unfired"].as_array().unwrap().iter().map(|it| it["rule"].clone()))
    };
    assert_eq!(unfired(&[]), ["value/minus", "value/times"]);
    assert_eq!(unfired(&["a.imp", "c.imp"]), ["value/times"]);
    assert!(unfired(&["a.imp", "b.imp"]).is_empty());
}

#[test]
fn a_clause_that_was_tried_and_failed_is_not_covered() {
    let sandbox = Sandbox::new().file("a.lox", "fun f() { if (2 < 1) {} else return 1; } f();");
    let report = sandbox.json(&["coverage", "lox", "a.lox"]);
    let is_unfired =
        |rule| report["unfired"].as_array().unwrap().iter().any(|it| it["rule"] == rule);
    assert!(is_unfired("ordered/at-least") && !is_unfired("op/fails") && !is_unfired("ok/if"));
}
