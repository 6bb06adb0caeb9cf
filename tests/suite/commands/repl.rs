//! The REPL, driven through a pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rstest::rstest;
use serde_json::{Value, json};

use super::RULES;
use crate::support::{Output, Sandbox};

fn session(input: &str, flags: &[&str]) -> Output {
    let sandbox = Sandbox::new().file("rules.lf", RULES).file("more.lf", "two = s (s z).");
    sandbox.run_with_input(&[&["repl", "rules.lf"], flags].concat(), input)
}

/// The report on the last entry.
fn last(input: &str) -> Value {
    let report: Value = serde_json::from_str(&session(input, &["--json"]).stdout).unwrap();
    report["results"].as_array().unwrap().last().unwrap().clone()
}

#[rstest]
#[case::a_run("eval (pred (s z)) ~>* retn V", "V = z")]
#[case::a_proof("?- ev (s z) V.", "V = s z")]
#[case::the_next_solution("ev (or z (s z)) V\n:more", "V = s z")]
#[case::no_further_solution("ev z V\n:more", "no: ")]
#[case::a_definition("one = s z.\nev (pred one) V", "V = z")]
#[case::a_clause_over_several_lines(
    "id : exp -> exp.\nev/id : ev (id E) V % so far.\n  <- ev E V.\neval (id z) ~>* retn V",
    "V = z"
)]
#[case::a_query_over_several_lines("eval (s\n z) ~>* retn V", "V = s z")]
#[case::a_query_that_breaks_at_its_arrow("eval z ~>*\n retn V", "V = z")]
#[case::an_escaped_quotation_mark("%use string.\nstring/cat \"\\\"(\" \"%\" S\nev z V", "V = z")]
#[case::a_block_comment_in_a_rule("r : ev z %{ no.\n\n ( }% z.", "declared r")]
#[case::a_query_after_a_block_comment("%{ a. %{ b }%\n\n}% ev z V % c", "V = z")]
#[case::a_binder_at_the_end_of_a_line("f = fix λx.\n x.", "declared f")]
#[case::a_second_copy("ev/z : ev z z.", "a second rule `ev/z`")]
#[case::undo("n = z.\nn = s z.\n:undo\nev n V", "V = z")]
#[case::undo_after_a_reload(
    ":load more.lf\nn = z.\n:reload\n:undo\n:undo",
    "took back :load more.lf"
)]
#[case::typed_tests("%expect yes ev z z.\n%expect yes ev z (s z).\n:test", "1 passed, 1 failed")]
#[case::one_test("%expect yes ev z z.\n%expect yes ev z (s z).\n:test ev z z", "1 test passed")]
#[case::a_directive("%use int.\nint/add 2 3 N", "N = 5")]
#[case::another_file(":load more.lf\nev (pred two) V", "V = s z")]
#[case::a_type(":type ev/s ev/z", "ev/s ev/z : ev (s z) (s z)")]
#[case::a_family(":show ev", "ev/fix : ev (fix")]
#[case::the_rules_of_a_clause(":show ev/s", "ev/s1 : retn V * cont s1")]
#[case::the_machine(":machine", "ev/z : eval z >-> retn z.")]
#[case::a_trace(":trace eval (s z)", "3  ev/s1")]
#[case::a_derivation(":derivation eval (s z)", "ev z z")]
#[case::all_traces(":explore eval (or z (s z))", "2 traces")]
#[case::help(":help", ":until RULE")]
#[case::a_choice_is_offered(":run eval (or z (s z))", "[2]  ev/right")]
#[case::going_wrong_is_explained(":run eval (pred z)\n:continue", "goes wrong after 2 steps")]
#[case::an_endless_run_pauses(":run eval (fix [x] x)\n:continue", "paused")]
fn answers(#[case] input: &str, #[case] words: &str) {
    let output = session(input, &["--max-steps", "500"]);
    assert!(output.stdout.contains(words), "{output:?}");
    assert_eq!((output.code, output.stderr.as_str()), (0, ""));
}

#[rstest]
#[case::starts(":run eval (s z)", 0, json!(["eval (s z)"]))]
#[case::steps(":run eval (s z)\n:step 2", 2, json!(["retn z", "cont s1"]))]
#[case::goes_back(":run eval (s z)\n:s 3\n:b\n:b", 1, json!(["eval z", "cont s1"]))]
#[case::goes_back_past_checkpoints(":run eval (fix [x] x)\n:step 600\n:back 345", 255, json!(["eval (fix [x] x)"]))]
#[case::not_before_the_start(":run eval (s z)\n:step\n:back 9", 0, json!(["eval (s z)"]))]
#[case::runs_to_a_rule(":run eval (s (s z))\n:until ev/s1", 4, json!(["retn (s z)", "cont s1"]))]
#[case::stops_at_a_choice(":run eval (s (or z (s z)))\n:continue", 1, json!(["eval (or z (s z))", "cont s1"]))]
#[case::is_steered(":run eval (or z (s z))\n2\n:c", 4, json!(["retn (s z)"]))]
#[case::remembers_a_choice(":run eval (or z (s z))\n2\n:c\n:back 3", 1, json!(["eval (s z)"]))]
#[case::chooses_again(":run eval (or z (s z))\n2\n:back\n:choose 1", 1, json!(["eval z"]))]
#[case::survives_an_error(":run eval (s z)\n:step\n:until nothing\n:where", 1, json!(["eval z", "cont s1"]))]
fn the_stepper(#[case] input: &str, #[case] steps: u64, #[case] state: Value) {
    let report = last(input);
    assert_eq!((&report["steps"], &report["state"]), (&json!(steps), &state));
}

#[test]
fn the_verdict_is_that_of_the_present_state() {
    assert_eq!(last(":run eval (or z (fix [x] x))\n2\n:verdict")["verdict"], "diverges");
}

#[rstest]
#[case::a_misspelt_name("eval (prd z)", "did you mean `pred`")]
#[case::an_ill_typed_declaration("bad : ev z.", "give `ev` 2 arguments")]
#[case::an_unclosed_query("eval (s z\n", "never closed")]
#[case::a_misspelt_command(":stpe", "did you mean :step")]
#[case::an_ambiguous_command(":m", ":more or :machine")]
#[case::a_missing_argument(":until", "write `:until RULE`")]
#[case::nothing_to_undo(":undo", "nothing was added")]
#[case::saving_over_an_input(":save rules.lf", "one of the input files")]
#[case::saving_over_another_file(":save more.lf", "would be lost")]
#[case::no_run(":step", "no run is under way")]
#[case::no_such_choice(":run eval (or z (s z))\n3\n:leave", "from 1 to 2")]
#[case::a_missing_file(":load absent.lf", "absent.lf")]
#[case::no_such_judgment(":judgment evl", "did you mean `ev`")]
fn no_error_ends_it(#[case] input: &str, #[case] words: &str) {
    let output = session(&format!("{input}\nev (s z) V\n:quit\nev z W"), &[]);
    assert!(output.stderr.contains(words), "{output:?}");
    assert!(output.stdout.ends_with("V = s z\n") && output.code == 0, "{output:?}");
}

#[test]
fn files_that_never_load_are_an_error() {
    let output = Sandbox::new().run_with_input(&["repl", "absent.lf"], "t : type.");
    assert_eq!((output.code, output.stdout.as_str()), (2, "declared t\n"));
}

#[test]
fn reload_reads_the_files_again_and_keeps_what_was_typed() {
    let sandbox = Sandbox::new().file("rules.lf", format!("{RULES} n = z."));
    let mut child = sandbox.command(&["repl", "rules.lf"]).stdin(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut lines = BufReader::new(output).lines().map(Result::unwrap);
    let mut ask = |entries: &str| {
        writeln!(input, "{entries}\nev m V").unwrap();
        lines.find(|line| line.contains("V = ")).unwrap()
    };
    assert_eq!(ask("m = s n."), "  V = s z");
    std::fs::write(sandbox.path("rules.lf"), format!("{RULES} n = s z.")).unwrap();
    assert_eq!(ask(":reload"), "  V = s (s z)");
    std::fs::write(sandbox.path("rules.lf"), "broken").unwrap();
    assert_eq!(ask(":reload"), "  V = s (s z)");
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[rstest]
#[case::not_at_a_shared_prefix("ev/if-s", json!(["retn z"]))]
#[case::at_its_own_step("ev/if-z", json!(["eval z"]))]
fn until_waits_for_the_rule_itself(#[case] rule: &str, #[case] state: Value) {
    let rules = "if : exp -> exp -> exp -> exp.
        ev/if-z : ev (if C A B) V <- ev C z <- ev A V.
        ev/if-s : ev (if C A B) V <- ev C (s N) <- ev B V.";
    assert_eq!(last(&format!("{rules}\n:run eval (if z z (s z))\n:until {rule}"))["state"], state);
}

#[test]
fn a_saved_session_loads_alone_from_another_folder() {
    let sandbox = Sandbox::new().file("rules.lf", RULES).file("out/keep", "");
    let entries = "n = z.\n:save out/s.lf\nbad : ev z.\nm = s\n n.\nm = z.\n:undo\n:save out/s.lf";
    sandbox.run_with_input(&["repl", "rules.lf"], entries);
    assert_eq!(sandbox.read("out/s.lf"), "%include \"../rules.lf\".\nn = z.\nm = s\n n.\n");
    assert_eq!(sandbox.json(&["query", "out/s.lf", "-q", "ev m V"])["answer"]["V"], "s z");
}
