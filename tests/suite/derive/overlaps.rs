//! Which rules are reported to overlap.

use rstest::rstest;
use serde_json::json;

use super::semantics;
use crate::support;

const HELPERS: &str = "
    small : e -> type.  %mode small +E.  small/tt : small tt.  small/ff : small ff.
    pred : e -> e -> type.  %mode pred +E -V.  pred/s : pred (s E) E.
    part : e -> e -> type.  %mode part +E -V.  part/1 : part (p A B) A.  part/2 : part (p A B) B.
    odd : e -> type.  %mode odd +E.  even : e -> type.  %mode even +E.
    even/tt : even tt.  even/s : even (s E) <- odd E.  odd/s : odd (s E) <- even E.";

#[rstest]
#[case::equal_or_not("A == B", "A != B", true)]
#[case::a_goal_or_not("small A", "not (small A)", true)]
#[case::some_result_or_none("pred A X", "not (pred A _)", true)]
#[case::less_or_not("int/lt M N", "int/le N M", true)]
#[case::less_or_equal("int/lt M N", "M == N", true)]
#[case::apart_ranges("int/le M 3", "int/lt 4 M", true)]
#[case::outputs_of_a_function("pred A tt", "pred A ff", true)]
#[case::outputs_of_a_builtin("int/mod M 2 0", "int/mod M 2 1", true)]
#[case::tests_of_a_shared_result(
    "int/add M N K <- int/lt K 0",
    "int/add M N L <- int/le 0 L",
    true
)]
#[case::different_constructors("small A", "pred A X", true)]
#[case::by_induction("even A", "odd A", true)]
#[case::meeting_ranges("int/le M N", "int/le N M", false)]
#[case::outputs_of_a_relation("part A tt", "part A ff", false)]
#[case::different_subjects("small A", "not (small B)", false)]
#[case::a_weaker_negation("pred A X", "not (pred A tt)", false)]
#[case::a_common_instance("small A", "even A", false)]
fn side_conditions(#[case] first: &str, #[case] second: &str, #[case] are_exclusive: bool) {
    let head = "ev (if A B (p (n M) (n N)))";
    let rules = format!("{HELPERS} ev/1 : {head} tt <- {first}.  ev/2 : {head} ff <- {second}.");
    let report = support::json("derive", &semantics(&rules), &[]);
    let expected = if are_exclusive { json!([]) } else { json!([["ev/1", "ev/2"]]) };
    assert_eq!((&report["overlaps"], &report["deterministic"]), (&expected, &json!(are_exclusive)));
}

#[rstest]
#[case::its_result_is_used("ev/1 : ev A V <- part A V.", json!([["part/1", "part/2", "ev/1"]]))]
#[case::its_result_is_dropped("ev/1 : ev A tt <- part A V.", json!([]))]
fn a_side_condition_with_several_solutions(
    #[case] rule: &str,
    #[case] expected: serde_json::Value,
) {
    let report = support::json("derive", &semantics(&format!("{HELPERS} {rule}")), &[]);
    assert_eq!(report["overlaps"], expected);
}

#[rstest]
#[case::one_active_atom("r : a * b >-> b * a.  s : a * c >-> c.", true)]
#[case::from_both_sides("r : a * b >-> a.  s : c * a >-> a.", false)]
#[case::a_fork("r : a >-> a * a.", false)]
#[case::anywhere("r : one >-> a.", false)]
fn rules_written_by_hand(#[case] rules: &str, #[case] expected: bool) {
    let source = format!("a : prop ord.  b : prop ord.  c : prop ord.  eval : prop ord.  {rules}");
    assert_eq!(support::json("derive", &source, &[])["deterministic"], expected);
}
