//! Queries over rules that overlap.

use rstest::rstest;

use super::{THREADS, query, verdict};
use crate::support::{self, Sandbox};

#[rstest]
#[case::past_a_cycle("eval (either spin zero)", "yes")]
#[case::past_a_growing_loop("eval (either climb zero)", "yes")]
#[case::past_endless_choices(
    "eval (rec [x] either (succ x) zero) ~>* retn (succ (succ zero))",
    "yes"
)]
#[case::every_branch_loops("eval (either spin climb)", "diverges")]
#[case::a_cycle_through_choices("eval (rec [x] either x (either x x))", "diverges")]
#[case::choices_that_do_not_differ("eval (rec [x] succ (either x x))", "diverges")]
#[case::an_ending_outranks_a_loop("eval (either climb bad)", "stuck")]
#[case::a_return_outranks_going_wrong(
    "eval (either bad (either climb zero)) ~>* retn (succ V)",
    "no"
)]
#[case::a_thread_grows_beside_one_that_ends("eval (pair climb zero)", "diverges")]
#[case::two_threads_grow("eval (pair (succ climb) (either climb zero))", "diverges")]
#[case::a_loop_spawns_threads("eval (rec [x] pair x (succ zero))", "diverges")]
#[case::on_its_left("eval (rec [x] pair (succ zero) x)", "diverges")]
#[case::the_goal_needs_both_threads(
    "eval (pair climb zero) ~>* eval E * add1 * add1 * retn V * join",
    "yes"
)]
fn the_search_is_fair(#[case] text: &str, #[case] expected: &str) {
    assert_eq!(verdict(THREADS, text), expected);
}

#[test]
fn many_threads_return_without_all_their_interleavings() {
    let tree = (0..5).fold("(succ zero)".to_owned(), |tree, _| format!("(pair {tree} {tree})"));
    assert_eq!(verdict(THREADS, &format!("eval {tree} ~>* retn {tree}")), "yes");
}

#[test]
fn a_long_stretch_after_a_choice_keeps_no_states() {
    let rules = "%use int. a : prop ord. b : prop ord. n : int -> prop ord.
        short : a >-> n 5.  long : a >-> n -3000.  end : n 0 >-> b.
        up : n N * N != 0 * int/add N 1 M >-> n M.";
    let report = query(rules, "a ~>* b", &["--max-states", "100"]);
    assert_eq!((support::verdict(&report), report["steps"].as_u64()), ("yes".into(), Some(3002)));
}

#[test]
fn facts_saturate_without_their_orders() {
    let rules = "%use int. edge : int -> int -> prop pers. path : int -> int -> prop pers.
        one : edge X Y >-> path X Y.  more : edge X Y * path Y Z >-> path X Z.";
    let edges: Vec<String> = (0..12).map(|node| format!("edge {node} {}", node + 1)).collect();
    let report =
        query(rules, &format!("{} ~>* path 12 0", edges.join(" * ")), &["--max-states", "2"]);
    assert_eq!((support::verdict(&report), report["steps"].as_u64()), ("no".into(), Some(78)));
}

#[test]
fn endless_saturation_starves_no_other_step() {
    let rules =
        "nat : type. z : nat. s : nat -> nat. is : nat -> prop pers. a : prop ord. b : prop ord.
        next : is N >-> is (s N).  go : a >-> b.";
    let report = query(rules, "is z * a * a * a * a * a ~>* b * b * b * b * b", &[]);
    assert_eq!((support::verdict(&report), report["steps"].as_u64()), ("yes".into(), Some(5)));
}

#[test]
fn a_condition_with_endless_solutions_hides_no_step() {
    let rules = "nat : type. z : nat. s : nat -> nat. a : prop ord. got : nat -> prop ord.
        any : nat -> type.  any/z : any z.  any/s : any (s N) <- any N.
        guess : a * any N >-> got N.";
    assert_eq!(verdict(rules, "a ~>* got (s (s (s z)))"), "yes");
    assert_eq!(support::verdict(&query(rules, "a ~>* a * a", &["--max-steps", "50"])), "unknown");
}

#[rstest]
#[case::branches("eval (either spin climb)")]
#[case::threads("eval (pair (succ climb) (either climb zero))")]
fn divergence_with_choices_has_a_certificate(#[case] text: &str) {
    let sandbox = Sandbox::new().file("rules.lf", THREADS);
    let report = sandbox.json(&["query", "rules.lf", "-q", text, "--certificate", "proof"]);
    assert_eq!(support::verdict(&report), "diverges");
    let check = sandbox.json(&["verify", "rules.lf", "--certificate", "proof"]);
    assert_eq!(support::verdict(&check), "ok");
}
