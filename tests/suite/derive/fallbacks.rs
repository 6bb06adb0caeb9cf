//! `otherwise`, and the negations that it and its users rely on.

use rstest::rstest;
use serde_json::Value;

use super::{SYNTAX, semantics, with_values};
use crate::support::{json, query, verdict};

/// Every answer by proof search, and the one of the machine, which must be deterministic.
fn results(source: &str, input: &str) -> [String; 2] {
    assert_eq!(json("derive", source, &[])["overlaps"], serde_json::json!([]));
    let proofs = json("query", source, &["-q", &format!("ev ({input}) V"), "--solutions", "5"]);
    let run = query(source, &format!("eval ({input}) ~>* retn V"));
    let value = |answer: &Value| answer["V"].as_str().unwrap_or_default().to_owned();
    let proved = Vec::from_iter(proofs["answers"].as_array().into_iter().flatten().map(value));
    [proved.join(", "), value(&run["answer"])]
}

const CHAIN: &str = "ev/1 : ev (p X X) tt.  ev/2 : ev (p (n N) _) ff <- otherwise <- int/lt N 0.
    ev/3 : ev (s X) tt <- not (X == n _).  ev/4 : ev (lam [x] x) tt.  ev/5 : ev _ junk <- otherwise.";

#[rstest]
#[case::a_repeated_variable("p ff ff", "tt")]
#[case::the_first_of_two("p (n -1) (n -1)", "tt")]
#[case::a_test_that_holds("p (n -1) tt", "ff")]
#[case::a_test_that_fails("p (n 1) tt", "junk")]
#[case::a_denied_pattern("s tt", "tt")]
#[case::a_matched_pattern("s (n 1)", "junk")]
#[case::a_binder("lam [x] x", "tt")]
#[case::another_binder("lam [x] tt", "junk")]
#[case::no_rival("loop", "junk")]
fn applies_where_no_earlier_clause_does(#[case] input: &str, #[case] expected: &str) {
    assert_eq!(results(&semantics(CHAIN), input), [expected; 2]);
}

#[rstest]
#[case::first("if tt (n 1) (n 2)", "n 1")]
#[case::fallback("if (n 0) (n 1) (n 2)", "n 2")]
#[case::a_committed_rule_that_fails("if tt junk (n 2)", "")]
fn branches_on_a_shared_call(#[case] input: &str, #[case] expected: &str) {
    let rules = "ev/then : ev (if C A _) V <- ev C tt <- ev A V.
                 ev/else : ev (if C _ B) V <- ev C _ <- otherwise <- ev B V.";
    assert_eq!(results(&with_values(rules), input), [expected; 2]);
}

#[rstest]
#[case::never("r : ev (s E) V <- ev E V.  q : ev (s _) ff <- otherwise.", "`r` applies wherever")]
#[case::no_mode("j : e -> type.  r : j _ <- otherwise.", "needs to know the inputs of `j`")]
#[case::negated("r : ev _ ff <- not otherwise.", "can only be a premise of a clause")]
#[case::in_a_rewriting_rule("a : prop ord.  r : a * otherwise >-> a.", "can only be a premise")]
#[case::no_side_is_known("r : ev _ ff <- not (s X == n _).", "`X`")]
fn refused(#[case] rules: &str, #[case] message: &str) {
    let found = verdict(&json("check", &format!("{SYNTAX}{rules}"), &[]));
    assert!(found.starts_with("error") && found.contains(message), "{found}");
}

#[rstest]
#[case("not (s tt == n _)", "yes")]
#[case("not (n _ == n 3)", "no")]
fn one_closed_side_decides_a_denied_equation(#[case] goal: &str, #[case] expected: &str) {
    assert_eq!(verdict(&query(SYNTAX, goal)), expected);
}
