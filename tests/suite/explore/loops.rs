//! Each kind of loop is proved, and nothing that only looks like one.

use rstest::rstest;
use serde_json::json;

use super::query;
use crate::support;

const ATOMS: &str = "%use int.
nat : type. z : nat. s : nat -> nat.
a : prop ord. b : prop ord. c : prop ord. at : nat -> prop ord. two : nat -> nat -> prop ord.
n : int -> prop ord. here : nat -> prop lin. link : nat -> nat -> prop lin. coin : prop lin.
seen : nat -> prop pers.
small : nat -> type. %mode small +N. small/ : small (s (s (s (s (s (s (s (s (s (s (s (s z)))))))))))).
";

#[rstest]
#[case::a_state_repeats("r : a >-> b. q : b >-> c. p : c >-> b.", "a", "cycle", 2, 1)]
#[case::up_to_names("r : here X >-> exists [y] here y.", "here z", "cycle", 1, 1)]
#[case::a_fact_is_added_once("r : a >-> a * seen z.", "a", "cycle", 1, 1)]
#[case::a_swap_is_a_cycle("r : two X Y >-> two Y X.", "two z (s z)", "cycle", 2, 0)]
#[case::a_counter_wraps("r : n N * int/add N 1 M * int/mod M 90 K >-> n K.", "n 0", "cycle", 90, 0)]
#[case::a_stack_grows("r : a >-> a * b.", "a ~>* a * c", "growing", 1, 0)]
#[case::on_both_sides("r : a >-> c * a * b.", "a ~>* _ * b * c * _", "growing", 1, 0)]
#[case::tokens_pile_up("r : a * coin >-> a * coin * coin.", "a * coin", "growing", 1, 0)]
#[case::a_chain_of_names("r : here X >-> exists [y] here y * link y X.", "here z", "growing", 1, 1)]
#[case::a_term_grows("r : at X >-> at (s X).", "at (s z) ~>* at z", "instance", 1, 0)]
#[case::a_number_explodes("r : n N * int/mul N N M >-> n M.", "n 2", "instance", 1, 0)]
#[case::a_test_stays_true("r : n N * int/lt 0 N * int/add N 2 M >-> n M.", "n 1", "instance", 1, 0)]
#[case::zero_is_passed("r : n N * N != 0 * int/sub N 2 M >-> n M.", "n 7", "instance", 1, 4)]
#[case::after_a_long_run(
    "r : n N * int/lt 0 N * int/sub N 1 M >-> n M. q : n 0 >-> a. p : a >-> a * b.",
    "n 3000",
    "growing",
    1,
    3001
)]
fn a_loop_is_proved(
    #[case] rules: &str,
    #[case] text: &str,
    #[case] kind: &str,
    #[case] period: u64,
    #[case] entry: u64,
) {
    let report = query(&format!("{ATOMS}{rules}"), text, &[]);
    assert_eq!(support::verdict(&report), "diverges");
    let found = [&report["loop"]["kind"], &report["loop"]["period"], &report["steps"]];
    assert_eq!(found, [&json!(kind), &json!(period), &json!(entry)]);
}

#[rstest]
#[case::a_bound_is_reached("r : n N * int/lt N 700 * int/add N 1 M >-> n M.", "n 0 ~>* a", "stuck")]
#[case::zero_is_hit("r : n N * N != 0 * int/sub N 2 M >-> n M.", "n 700 ~>* a", "stuck")]
#[case::a_divisor_reaches_zero(
    "r : n N * int/div 1 N Q * int/sub N 1 M >-> n M.",
    "n 300 ~>* a",
    "stuck"
)]
#[case::a_judgment_comes_to_hold("r : at X * not (small X) >-> at (s X).", "at z ~>* a", "stuck")]
#[case::the_goal_lies_on_the_loop("r : n N * int/add N 1 M >-> n M.", "n 0 ~>* n 700", "yes")]
#[case::the_goal_is_in_the_litter(
    "r : at X >-> at (s X) * seen X.",
    "at z ~>* _ * seen X * small X",
    "yes"
)]
#[case::the_litter_reacts(
    "r : a >-> a * b. q : b * b * b * b * b * b * b * b * b * b * b * b >-> c.",
    "a ~>* a * c",
    "yes"
)]
#[case::the_litter_meets_the_context(
    "r : at X >-> at (s X) * here X. q : b * here X * small X >-> c.",
    "at z * b ~>* _ * c",
    "yes"
)]
#[case::an_old_name_is_met(
    "r : a * here X >-> exists [y] a * here y * link y X. q : link X Y * link Y Z >-> coin.",
    "a * here z ~>* a * coin",
    "yes"
)]
#[case::the_limit_comes_first(
    "r : n N * int/lt N 9000 * int/add N 1 M >-> n M.",
    "n 0 ~>* a",
    "unknown"
)]
fn a_run_is_no_loop(#[case] rules: &str, #[case] text: &str, #[case] expected: &str) {
    let report = query(&format!("{ATOMS}{rules}"), text, &["--max-steps", "2000"]);
    assert_eq!(support::verdict(&report), expected);
}

#[test]
fn a_slowly_growing_stack_is_probed_before_it_is_large() {
    let rules = "up : n N * int/lt N 299 * int/add N 1 M >-> n M. push : n 299 >-> n 0 * b.";
    let report = support::query(&format!("{ATOMS}{rules}"), "n 0");
    assert_eq!(
        [&report["loop"]["kind"], &report["loop"]["period"]],
        [&json!("growing"), &json!(300)]
    );
}

#[rstest]
#[case::equal(|_| " * coin".to_owned())]
#[case::unknown(|count| format!(" * here X{count}"))]
fn a_goal_of_many_linear_atoms_is_reached(#[case] atom: fn(u32) -> String) {
    let rules = format!("{ATOMS} r : at N >-> at (s N) * coin * here N.");
    let report =
        query(&rules, &format!("at z ~>* at N{}", String::from_iter((0..30).map(atom))), &[]);
    assert_eq!((support::verdict(&report), &report["steps"]), ("yes".into(), &json!(30)));
}

#[test]
fn a_cycle_too_long_for_a_probe_is_found_by_fingerprints() {
    let rules = "up : n N * int/lt N 4998 * int/add N 1 M >-> n M. back : n 4998 >-> n 0.";
    let report = support::query(&format!("{ATOMS}{rules}"), "n -5");
    let found = [&report["loop"]["kind"], &report["loop"]["period"], &report["steps"]];
    assert_eq!(found, [&json!("cycle"), &json!(4999), &json!(5)]);
}
