//! Systems of linear rules with too many states to list.

use rstest::rstest;

use crate::support::{Sandbox, verdict};

/// Forty philosophers, who have over 10^15 states. The first may take the forks the other way round.
fn table(first_is_left_handed: bool) -> (String, String) {
    let (mut rules, mut start) = ("never : prop lin.".to_owned(), Vec::new());
    for seat in 0..40 {
        rules.extend(
            ["think", "hungry", "eat", "fork"].map(|it| format!(" {it}{seat} : prop lin.")),
        );
        start.push(format!("think{seat} * fork{seat}"));
    }
    for seat in 0..40 {
        let (a, b) =
            if seat == 0 && first_is_left_handed { (1, 0) } else { (seat, (seat + 1) % 40) };
        rules += &format!(
            " first{seat} : think{seat} * fork{a} >-> hungry{seat}.
              second{seat} : hungry{seat} * fork{b} >-> eat{seat}.
              rest{seat} : eat{seat} >-> think{seat} * fork{a} * fork{b}."
        );
    }
    (rules, start.join(" * ") + " ~>* never")
}

#[rstest]
#[case::a_deadlock(false, "stuck", "one-ending")]
#[case::no_deadlock(true, "diverges", "state-equation")]
fn a_vast_space_is_decided(#[case] turned: bool, #[case] expected: &str, #[case] method: &str) {
    let (rules, query) = table(turned);
    let report = Sandbox::new().file("table.lf", rules).json(&["query", "table.lf", "-q", &query]);
    assert_eq!((&*verdict(&report), report["method"].as_str()), (expected, Some(method)));
    if expected == "stuck" {
        let state = report["state"].as_array().unwrap();
        assert!(state.iter().all(|atom| atom.as_str().unwrap().starts_with("hungry")));
        assert_eq!(state.len(), 40);
    }
}

#[test]
fn a_few_states_with_many_tokens_count_as_a_large_search() {
    let rules = "never : prop lin. idle : prop lin. busy : prop lin. done : prop lin.
        start : idle >-> busy. finish : busy >-> done. again : done * done >-> idle * idle.";
    let query = vec!["idle"; 3000].join(" * ") + " ~>* never";
    let arguments = ["query", "jobs.lf", "-q", &query, "--max-states", "20000"];
    assert_eq!(verdict(&Sandbox::new().file("jobs.lf", rules).json(&arguments)), "diverges");
}

#[test]
fn a_proof_of_no_deadlock_has_no_certificate() {
    let (rules, query) = table(true);
    let sandbox = Sandbox::new().file("table.lf", rules);
    let output = sandbox.run(&["query", "table.lf", "-q", &query, "--certificate", "c.json"]);
    assert!(output.code == 4 && output.stdout.contains("no certificate"), "{output:?}");
    assert!(!sandbox.path("c.json").exists());
}
