//! The figures of `explore`.

use rstest::rstest;
use serde_json::{Value, json};

use super::THREADS;
use crate::support;

fn explore(source: &str, text: &str, flags: &[&str]) -> Value {
    support::json("explore", source, &[&["-q", text], flags].concat())
}

const NAMES: &str = "t : type. new : prop lin. node : t -> prop lin. edge : t -> t -> prop lin.
    free : t -> prop lin. needy : t -> prop lin.
    make : new >-> exists [x] node x.
    wire : free X * needy Y >-> edge X Y.";

#[rstest]
#[case::names_in_any_order("new * new * new", 4, 3, "1")]
// The endings are the permutations of three names, up to renaming: one for each partition of 3.
#[case::symmetric_graphs(
    "exists [x] exists [y] exists [z] free x * free y * free z * needy x * needy y * needy z",
    10,
    11,
    "5"
)]
fn states_are_counted_up_to_renaming(
    #[case] text: &str,
    #[case] states: u64,
    #[case] transitions: u64,
    #[case] traces: &str,
) {
    let report = explore(NAMES, text, &[]);
    let figures = [&report["states"], &report["transitions"], &report["traces"]];
    assert_eq!(figures, [&json!(states), &json!(transitions), &json!(traces)]);
}

#[test]
fn more_traces_than_a_word_holds_are_counted() {
    let rules = "%use int. n : int -> prop ord.
        this : n N * int/lt N 100 * int/add N 1 M >-> n M.
        that : n N * int/lt N 100 * int/add N 1 M >-> n M.";
    assert_eq!(explore(rules, "n 0", &[])["traces"], (1u128 << 100).to_string());
}

#[rstest]
#[case::a_cycle("eval (either spin (either bad zero))", "yes", [1, 1], true)]
#[case::a_growing_loop("eval (either climb bad)", "stuck", [0, 1], false)]
#[case::a_growing_thread("eval (pair zero climb)", "diverges", [0, 0], false)]
fn an_infinite_trace_is_found(
    #[case] text: &str,
    #[case] verdict: &str,
    #[case] endings: [u64; 2],
    #[case] complete: bool,
) {
    let report = explore(THREADS, text, &[]);
    assert_eq!(support::verdict(&report), verdict);
    assert_eq!(
        report["outcomes"],
        json!({"returns": endings[0], "stuck": endings[1], "diverges": true})
    );
    assert_eq!([&report["traces"], &report["complete"]], [&json!("infinite"), &json!(complete)]);
}

#[rstest]
#[case::states("--max-states")]
#[case::steps("--max-steps")]
fn a_limit_is_no_verdict(#[case] flag: &str) {
    let report = explore(THREADS, "eval (pair (succ zero) (succ zero))", &[flag, "4"]);
    assert_eq!((support::verdict(&report), &report["complete"]), ("unknown".into(), &json!(false)));
}
