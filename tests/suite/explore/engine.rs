//! Choices, threads and rules with no token at sizes that only the compiled engine gets through.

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

#[test]
fn a_saturation_that_lacks_the_goal_is_no() {
    assert_eq!(query(&sandbox(), "below 150 ~>* reaches 9 8", &[])["verdict"], "no");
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
