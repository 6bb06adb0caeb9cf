//! What a step is: modalities, fresh names, nested rules, equations and traces as premises.

use rstest::rstest;

use super::{query, verdict};

const ATOMS: &str = "%use int.
t : type. k : t. j : t. f : t -> t. lam : (t -> t) -> t.
a : prop ord. b : prop ord. c : prop ord. o : t -> prop ord. n : int -> prop ord.
l : prop lin. m : t -> prop lin. num : int -> prop lin. x : prop aff. p : t -> prop pers.
";

#[rstest]
#[case::neighbours_rewrite_in_place("a * b >-> c", "c * a * b * a ~>* c * c * a", "yes")]
#[case::others_are_no_neighbours("a * b >-> c", "a * c * b ~>* c * c", "stuck")]
#[case::linear_atoms_do_not_part_neighbours("a * b >-> c", "a * l * b ~>* c * l", "yes")]
#[case::a_copy_is_used_once("l * l * l >-> x", "l * l ~>* x", "stuck")]
#[case::copies_add_up("l * l * l >-> x", "l * l * l ~>* x", "yes")]
#[case::a_goal_counts_copies("a >-> l", "a ~>* l * l", "stuck")]
#[case::affine_atoms_are_consumed("a * x >-> b", "a * a * x ~>* b * b", "stuck")]
#[case::facts_stay("a * p X >-> o X", "a * a * p k ~>* o k * o k * p k", "yes")]
#[case::a_known_fact_is_no_step("p X >-> p k", "p j ~>* p (f k)", "no")]
#[case::a_conclusion_with_no_place_goes_anywhere("l >-> b", "a * c * l ~>* a * b * c", "yes")]
#[case::names_are_new("a >-> exists [y] o y", "a * a ~>* o X * o X", "no")]
#[case::an_equation_fixes_a_name("a >-> exists [y] o y * y == k", "a * a ~>* o X * o X", "yes")]
#[case::a_nested_rule_looks_left("a >-> (b >-> c)", "b * a ~>* c", "yes")]
#[case::and_not_right("a >-> (b >-> c)", "a * b ~>* c", "stuck")]
#[case::the_other_arrow_looks_right("a >-> (b ->> c)", "a * b ~>* c", "yes")]
#[case::a_nested_rule_fires_once("a >-> (b >-> one)", "b * b * a ~>* one", "stuck")]
#[case::a_persistent_one_fires_again("a >-> ! (b >-> c)", "b * b * a ~>* c * c", "yes")]
#[case::with_offers_either("a >-> ((b >-> c) & (c >-> b))", "c * a ~>* b", "yes")]
#[case::but_not_both("a >-> ((b >-> c) & (c >-> a))", "b * a ~>* a", "stuck")]
#[case::a_start_may_hold_a_rule("c >-> c", "o k * ({y} o y >-> m y) ~>* m k", "yes")]
#[case::a_goal_may_ask_for_one("a >-> (b >-> c)", "a ~>* (b >-> c)", "yes")]
#[case::a_pattern_binds_a_function(
    "o (lam [y] E y) >-> m (E k)",
    "o (lam [y] f y) ~>* m (f k)",
    "yes"
)]
#[case::a_bound_variable_cannot_escape("o (lam [y] E) >-> m E", "o (lam [y] f y) ~>* m X", "stuck")]
#[case::a_later_premise_settles_an_application(
    "o (E k) * m (lam E) >-> c",
    "o (f k) * m (lam f) ~>* c",
    "yes"
)]
#[case::or_refutes_it("o (E k) * m (lam E) >-> c", "o (f j) * m (lam f) ~>* c", "stuck")]
#[case::a_condition_waits_for_its_inputs(
    "a * int/lt N 3 * num N >-> n N",
    "a * num 5 * num 2 ~>* n 5",
    "no"
)]
#[case::a_condition_picks_an_atom(
    "n N * int/add N 1 M * num M >-> c",
    "n 1 * num 2 * num 3 ~>* c * num 3",
    "yes"
)]
#[case::a_goal_may_have_a_condition(
    "n N * int/add N 1 M >-> n M",
    "n 0 ~>* n N * int/lt 500 N",
    "yes"
)]
fn one_rule(#[case] rule: &str, #[case] text: &str, #[case] expected: &str) {
    assert_eq!(verdict(&format!("{ATOMS} r : {rule}."), text), expected);
}

const INNER: &str = "
go : t -> prop ord. got : t -> prop ord.
go/k : go X >-> got k.  go/same : go X >-> got X.  go/new : go X >-> exists [y] got (f y).
runs : t -> t -> type.  runs/ : runs X Y <- (go X >-> got Y).
under : t -> t -> type.  under/ : under (lam E) (lam F) <- {y} runs (E y) (F y).
r : o X * runs X Y >-> m Y.  s : a * under (lam f) Y >-> m Y.
";

#[rstest]
#[case::the_first_trace("o j ~>* m k", "yes")]
#[case::the_second_trace("o j ~>* m j", "yes")]
#[case::an_inner_name_stays_inside("o j ~>* m (f X)", "no")]
#[case::an_outer_name_comes_back("(exists [u] exists [v] p u * o v * m v) ~>* m X * m X", "yes")]
#[case::a_parameter_comes_back("a ~>* m (lam [y] f y)", "yes")]
fn a_trace_is_a_premise(#[case] text: &str, #[case] expected: &str) {
    assert_eq!(verdict(&format!("{ATOMS}{INNER}"), text), expected);
}

#[test]
fn a_large_store_is_read_changed_and_used_up() {
    let rules = "%use int. at : int -> int -> prop ord. cell : int -> int -> prop lin.
        sum : at N S * cell N V * int/add N 1 M * int/add S V T >-> at M T.";
    let cells: String = (0..200).map(|cell| format!(" * cell {cell} {}", cell % 7)).collect();
    let report = query(rules, &format!("at 0 0{cells} ~>* at 200 S"), &[]);
    assert_eq!(report["answer"]["S"], (0..200).map(|cell| cell % 7).sum::<u32>().to_string());
    assert_eq!(report["state"].as_array().map(Vec::len), Some(1));
}
