//! Choices, threads and rules with no token at sizes that only the compiled engine gets through.

use std::collections::BTreeSet;

use rstest::rstest;
use serde_json::{Value, json};

use crate::support::Sandbox;

fn sandbox() -> Sandbox {
    Sandbox::new().file("shapes.lf", include_str!("../../../benches/workloads/shapes.lf"))
}

fn query(sandbox: &Sandbox, text: &str, flags: &[&str]) -> Value {
    sandbox.json(&[&["query", "shapes.lf", "-q", text, "--timeout", "600"], flags].concat())
}

#[rstest]
#[case::proof_search("ev (call in-turn (n 17)) V")]
#[case::proof_search_with_overlapping_rules("ev (call either-way (n 17)) V")]
#[case::a_side_condition("check (call in-turn (n 17)) ~>* retn V")]
#[case::overlapping_rules("eval (call either-way (n 17)) ~>* retn V")]
#[case::two_threads("eval (par (call in-turn (n 16)) (call in-turn (n 16))) ~>* retn V")]
#[case::a_finished_thread("retn oops * eval (call in-turn (n 17)) ~>* retn oops * retn V")]
#[case::a_thread_for_each_leaf("eval (call at-once (n 17)) ~>* retn V")]
fn a_long_run_has_its_answer(#[case] text: &str) {
    assert_eq!(query(&sandbox(), text, &[])["answer"], json!({ "V": "n 131072" }));
}

fn twelve_threads() -> String {
    let thread = "(call in-turn (n 2))";
    let all =
        (1..12).fold(format!("(plus {thread} oops)"), |rest, _| format!("(par {thread} {rest})"));
    format!("eval {all}")
}

#[rstest]
#[case::a_long_trace("eval (call in-turn (n 11)) ~>* retn V", "yes")]
#[case::a_long_trace_that_goes_wrong("eval (plus (call in-turn (n 11)) oops)", "stuck")]
#[case::many_threads("eval (call at-once (n 7)) ~>* retn V", "yes")]
#[case::twelve_threads_with_one_stuck(&twelve_threads(), "stuck")]
#[case::a_saturation("below 150 ~>* reaches 1 150 * below 1", "yes")]
#[case::a_saturation_that_lacks_the_goal("below 150 ~>* reaches 9 8 * below 1", "no")]
fn a_schedule_is_certified_and_a_shorter_one_is_not(#[case] text: &str, #[case] verdict: &str) {
    let sandbox = sandbox();
    assert_eq!(query(&sandbox, text, &["--certificate", "c.json"])["verdict"], verdict);
    let mut file: Value = serde_json::from_str(&sandbox.read("c.json")).unwrap();
    assert_eq!((&file["version"], &file["steps"]), (&json!(2), &Value::Null));
    let verify = |sandbox: &Sandbox| {
        sandbox.json(&["verify", "shapes.lf", "--certificate", "c.json", "--timeout", "600"])
    };
    assert_eq!(verify(&sandbox)["certified"], verdict);

    file["schedule"]["steps"] = (file["schedule"]["steps"].as_u64().unwrap() / 16).into();
    let report = verify(&sandbox.file("c.json", with_checksum(file)));
    assert!(
        report["verdict"] == "no" && !report["reason"].to_string().contains("checksum"),
        "{report}"
    );
}

fn with_checksum(mut file: Value) -> String {
    use sha2::{Digest, Sha256};
    file.as_object_mut().unwrap().remove("checksum");
    file.sort_all_objects();
    let digest = Sha256::digest(file.to_string())
        .iter()
        .fold(String::new(), |all, byte| all + &format!("{byte:02x}"));
    file["checksum"] = format!("sha256:{digest}").into();
    file.to_string()
}

#[rstest]
#[case::of_facts_alone("reaches 9 8")]
#[case::with_an_atom_that_is_consumed("reaches 9 8 * below 1")]
fn a_saturation_that_lacks_the_goal_is_no(#[case] goal: &str) {
    assert_eq!(query(&sandbox(), &format!("below 150 ~>* {goal}"), &[])["verdict"], "no");
}

#[test]
fn a_saturation_of_what_a_walk_has_found_refutes_a_goal() {
    let walk = "walk : int -> prop ord. done : prop ord. - : walk 1 >-> done.
        - : walk N * int/lt 1 N * int/sub N 1 M >-> walk M * arc M N.";
    let sandbox = sandbox().file("walk.lf", walk);
    let (query, evidence) = ("walk 100 ~>* done * reaches 100 1", ["--certificate", "c.json"]);
    let run = |command: &[&str]| {
        sandbox.json(&[command, &["shapes.lf", "walk.lf", "--timeout", "600"], &evidence].concat())
    };
    assert_eq!(run(&["query", "-q", query])["verdict"], "no");
    assert_eq!(run(&["verify"])["certified"], "no");
}

#[test]
fn a_goal_that_a_saturation_passes_is_not_refuted_by_its_ending() {
    let text = "below 150 ~>* reaches 149 150 * below 2";
    let report = query(&sandbox(), text, &["--max-steps", "20000", "--max-states", "2000"]);
    assert!(report["verdict"] == "yes" || report["verdict"] == "unknown", "{}", report["verdict"]);
}

#[test]
fn a_large_state_is_listed_in_order() {
    let arcs = (2..=80).flat_map(|to| [(to / 2, to), (to - 1, to)]);
    let arcs = BTreeSet::from_iter(arcs).into_iter().map(|(from, to)| format!("arc {from} {to}"));
    let paths =
        (1..80).flat_map(|from| (from + 1..=80).map(move |to| format!("reaches {from} {to}")));
    let atoms = Vec::from_iter(["below 1".to_owned()].into_iter().chain(arcs).chain(paths));
    assert_eq!(query(&sandbox(), "below 80", &[])["state"], json!(atoms));
}

/// The machine of the files would return here, by a rule that is no clause of `ev`.
#[test]
fn a_long_proof_uses_only_clauses() {
    let text = "ev (plus (call in-turn (n 12)) (par (n 1) (n 2))) V";
    assert_eq!(query(&sandbox(), text, &[])["verdict"], "no");
}

#[rstest]
#[case::an_answer("down 25000 R", "yes", json!({ "R": "good" }))]
#[case::a_loop_that_is_not_entered("spin 50000", "no", Value::Null)]
fn a_premise_far_down_that_asks_for_a_trace_has_the_rules_of_the_files(
    #[case] text: &str,
    #[case] verdict: &str,
    #[case] answer: Value,
) {
    let rules = "%use int. a : prop ord. b : prop ord. - : a >-> b.
        ok : type. %mode ok. - : ok <- (a >-> b).  r : type. good : r. bad : r.
        down : int -> r -> type. %mode down +N -R.
        - : down 0 good <- ok.  - : down 0 bad <- not ok.
        - : down N R <- int/lt 0 N <- int/sub N 1 M <- down M R.
        spin : int -> type. %mode spin +N.
        - : spin N <- int/lt 0 N <- int/sub N 1 M <- spin M.  - : spin 0 <- not ok <- spin 0.";
    let report = query(&Sandbox::new().file("shapes.lf", rules), text, &[]);
    assert_eq!((&report["verdict"], &report["answer"]), (&json!(verdict), &answer));
}

#[rstest]
#[case::one_proof("ev (call in-turn (n 12)) V", 1)]
#[case::two_proofs_of_one_answer("ev (plus (call in-turn (n 12)) (sum (n 0) (n 0))) V", 2)]
fn a_long_proof_is_followed_by_all_others(#[case] text: &str, #[case] count: usize) {
    let report = query(&sandbox(), text, &["--solutions", "3"]);
    assert_eq!(report["answers"], json!(vec![json!({ "V": "n 4096" }); count]), "{report}");
}

#[test]
fn a_loop_whose_side_condition_is_long_diverges() {
    let rules = "%use int. down : int -> type. %mode down +N.
        - : down 0. - : down N <- int/lt 0 N <- int/sub N 1 M <- down M.
        go : int -> prop ord. mark : prop ord. - : go N * down N >-> go N * mark.";
    let sandbox = Sandbox::new().file("shapes.lf", rules);
    let report = query(&sandbox, "go 25000", &[]);
    assert_eq!((&report["verdict"], &report["steps"]), (&json!("diverges"), &json!(0)));
}

const RACE: &str = "var total = 0;
    function work(turns) { var done = 0; while (done < turns) { done = done + 1; } total = total + done; }
    function main() { var a = spawn { work(3000); }, b = spawn { work(5000); }; join a; join b; print(total); }";

#[test]
fn every_output_of_a_race_comes_with_a_schedule() {
    let report = Sandbox::new().file("race.simple", RACE).json(&[
        "explore",
        "simple",
        "race.simple",
        "--reduce",
        "--timeout",
        "600",
    ]);
    assert_eq!(
        (&report["outputs"], &report["complete"]),
        (&json!(["3000", "5000", "8000"]), &json!(true))
    );
    for schedule in report["schedules"].as_array().unwrap() {
        let turns = schedule["turns"].as_array().unwrap();
        assert_eq!(
            schedule["steps"],
            turns.iter().map(|turn| turn["steps"].as_u64().unwrap()).sum::<u64>()
        );
        assert!(
            ["main", "1", "2"]
                .iter()
                .all(|thread| turns.iter().any(|turn| turn["thread"] == *thread))
        );
    }
}

#[test]
fn a_thread_that_spins_keeps_no_other_from_running() {
    let program = "var flag = 0;
        function main() {
          spawn { var i = 0; while (i < 20000) { ++i; } flag = read(); };
          while (flag == 0) {}
          print(flag);
        }";
    let sandbox = Sandbox::new().file("spin.simple", program);
    for seed in ["0", "1"] {
        assert_eq!(
            sandbox.run_with_input(&["run", "simple", "spin.simple", "--seed", seed], "7\n").stdout,
            "7"
        );
    }
}
