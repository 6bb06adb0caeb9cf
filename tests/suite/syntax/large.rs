//! What is done differently for thousands of declarations gives the results of the plain way.

use rstest::rstest;
use serde_json::json;

use crate::support::{Sandbox, json, query, verdict};

/// The pattern once for each number, which `#` stands for. `^` is the next one.
fn many(count: usize, pattern: &str) -> String {
    let line = |n: usize| pattern.replace('#', &n.to_string()).replace('^', &(n + 1).to_string());
    (0..count).map(|n| line(n) + "\n").collect()
}

#[rstest]
#[case::all_hold("", None)]
#[case::far_apart("again : ev (c3 z) z.", Some("r3 and again may apply together"))]
#[case::in_the_last_batch("again : ev (c2599 z) z.", Some("r2599 and again may apply together"))]
#[case::a_comparison("same : ev (p A A) z.", Some("same compares two occurrences of A"))]
fn a_large_judgment_is_classified(#[case] last: &str, #[case] reason: Option<&str>) {
    let clauses = many(2600, "c# : e -> e. r# : ev (c# A) (c# V) <- ev A V.");
    let head = "e : type. z : e. p : e -> e -> e. ev : e -> e -> type. %mode ev +E -V.";
    let report = json("check", &format!("{head} base : ev z z. {clauses} {last}"), &[]);
    let properties = report["judgments"][0]["properties"].as_array().unwrap();
    assert_eq!(properties.iter().find_map(|property| property["reason"].as_str()), reason);
}

#[test]
fn the_machine_of_many_clauses_with_one_name_has_short_names_and_loads() {
    let clauses = many(300, "c# : e -> e. - : ev (c# A) (c# V) <- ev A V.");
    let head = "e : type. z : e. ev : e -> e -> type. %mode ev +E -V. - : ev z z.";
    let report = json("derive", &format!("{head} {clauses}"), &[]);
    let machine = report["text"].as_str().unwrap();
    assert!(machine.contains("\n-'300 : ") && !machine.contains("''''"), "{machine}");
    assert_eq!(query(machine, "eval (c299 (c5 z)) ~>* retn V")["answer"]["V"], "c299 (c5 z)");
}

fn chain() -> String {
    let rules = many(1500, "a^ : prop ord. r# : a^ >-> a#.");
    format!("a0 : prop ord. b : prop ord. c : prop ord. near : a0 * b >-> c. {rules}")
}

#[rstest]
#[case("a5 ~>* a0", "yes", 5)]
#[case("a1500 * b ~>* c", "yes", 1501)]
#[case("a5 ~>* c", "stuck", 5)]
#[case("a5 * (a0 >-> a7) ~>* a6", "yes", 7)]
fn a_run_among_many_rules(#[case] text: &str, #[case] expected: &str, #[case] steps: u64) {
    let report = query(&chain(), text);
    assert_eq!((&*verdict(&report), &report["steps"]), (expected, &json!(steps)));
}

#[test]
fn a_rule_that_cannot_fire_still_explains_a_stuck_state() {
    assert_eq!(query(&chain(), "a5 ~>* c")["why"]["attempts"][0]["rule"], "near");
}

#[test]
fn each_directive_sees_the_clauses_before_it() {
    let rounds = many(40, "c# : e. r# : p c# z. %solve d# : p c# X. %query ^ * p X z.");
    let last = "any : p X z. %query 2 * p c7 z. %deterministic p. %query 1 * p X z.";
    let report =
        json("test", &format!("e : type. z : e. p : e -> e -> type. {rounds} {last}"), &[]);
    assert_eq!((&*verdict(&report), &report["passed"]), ("yes", &json!(42)));
}

#[test]
fn solve_sees_a_commitment_that_came_after_an_earlier_solve() {
    let rules = "e : type. a : e. b : e. p : e -> type. p/a : p a. p/b : p b.
        q : type. q/i : q <- p X <- X == b. %solve first : q.";
    assert_eq!(verdict(&json("check", rules, &[])), "ok");
    let committed = json("check", &format!("{rules} %deterministic p. %solve second : q."), &[]);
    assert!(verdict(&committed).contains("no proof"), "{committed}");
}

#[test]
fn sls_may_reuse_only_the_names_of_other_dialects() {
    let sandbox = Sandbox::new().file("a.sls", "t: type.").file("b.lf", "t : type. u : type.");
    let sandbox = sandbox.file("u.sls", "u: type.").file("t.sls", "t: type.");
    assert_eq!(verdict(&sandbox.json(&["check", "a.sls", "b.lf", "u.sls"])), "ok");
    let again = sandbox.json(&["check", "a.sls", "b.lf", "u.sls", "t.sls"]);
    assert_eq!(verdict(&again), "error: `t` is already declared, at a.sls:1");
}
