//! What `check` says each judgment is.

use rstest::rstest;

use super::SYNTAX;
use crate::support::json;

#[rstest]
#[case::all_hold("ev/s : ev (s A) (s V) <- ev A V.", &[])]
#[case::higher_order("ev/lam : ev (lam E) tt.",
    &["abstract evaluation system: ev/lam is not first-order, since E is a function"])]
#[case::a_comparison("ev/p : ev (p A B) V <- ev A V <- ev B V.",
    &["left-linear: ev/p compares two occurrences of V"])]
#[case::a_choice("ev/1 : ev (p A B) A.  ev/2 : ev (p A B) B.",
    &["deterministic: ev/1 and ev/2 may apply together"])]
#[case::a_side_condition("ev/n : ev (n N) tt <- int/lt N 0.",
    &["abstract evaluation system: ev/n has the side condition int/lt N 0"])]
#[case::a_relation(
    "any : e -> type.  %mode any -V.  any/tt : any tt.  any/ff : any ff.  ev/junk : ev junk V <- any V.",
    &["L-attributed: premise 1 of ev/junk asks any, which may have several results",
      "deterministic: any/tt, any/ff and ev/junk may apply together",
      "abstract evaluation system: ev/junk has the side condition any V"])]
fn the_properties_that_fail(#[case] rules: &str, #[case] expected: &[&str]) {
    let report = json("check", &format!("{SYNTAX}{rules}"), &[]);
    let properties = report["judgments"][0]["properties"].as_array().unwrap();
    let failing = properties.iter().filter(|property| property["holds"] == false);
    let text =
        |it: &serde_json::Value| format!("{}: {}", it["name"], it["reason"]).replace('"', "");
    assert_eq!(failing.map(text).collect::<Vec<_>>(), expected);
    assert_eq!(properties.len(), 5);
}
