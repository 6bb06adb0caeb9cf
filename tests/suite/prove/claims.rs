//! Properties that must not pass for the wrong reason, and what is shown of their cases.

use rstest::rstest;
use serde_json::{Value, json};

use crate::support::{self, verdict};

const CHOICE: &str = "tp : type. nat : tp. bool : tp.
exp : type. z : exp. tt : exp. s : exp -> exp. or : exp -> exp -> exp. spin : exp.
of : exp -> tp -> type.
of/z : of z nat. of/tt : of tt bool. of/s : of (s E) nat <- of E nat.
of/or : of (or A B) T <- of A T <- of B T.
ev : exp -> exp -> type. %mode ev +E -V.
ev/z : ev z z. ev/tt : ev tt tt. ev/one : ev (s E) (s z) <- ev E z.
ev/more : ev (s E) (s (s V)) <- ev E (s V).
ev/l : ev (or A _) V <- ev A V. ev/r : ev (or _ B) V <- ev B V. ev/spin : ev spin V <- ev spin V.
%operationalize ev ~> eval retn.
";

fn test(rules: &str, more: &str, flags: &[&str]) -> Value {
    let flags = [&["--seed", "1", "--cases", "100", "--timeout", "60"], flags].concat();
    support::json("test", &format!("{rules}{more}"), &flags)
}

#[rstest]
#[case::one_trace_is_enough("(eval E ~>* retn _)", "yes")]
#[case::one_trace_goes_wrong("(eval E ~>! retn _)", "no")]
#[case::later_claims_see_every_answer("(eval (or E E) ~>! _) (eval E ~>! retn V) (of V T)", "no")]
#[case::even_beside_a_loop("(eval (or spin E) ~>! retn V) (V == z)", "no")]
#[case::all_diverge("(eval spin ~>* retn _)", "unknown")]
#[case::a_loop_refutes_ends("(ends (eval (or E spin)))", "no")]
fn with_branches_of_different_types(#[case] claims: &str, #[case] expected: &str) {
    let rules = CHOICE.replace("of B T.", "of B _.");
    let report = test(&rules, &format!("%property p (of E T) {claims}."), &[]);
    assert_eq!(verdict(&report), expected, "{report}");
}

#[test]
fn one_trace_of_several_is_mentioned() {
    let properties = "%property some (of E T) (eval E ~>* retn V). %property all (of E T) (eval E ~>! retn V) (of V T).";
    let report = test(CHOICE, properties, &[]);
    assert_eq!(verdict(&report), "yes");
    assert!(report["tests"][0]["with_choice"].as_u64() > Some(0));
    assert_eq!(report["tests"][1]["with_choice"], 0);
}

#[test]
fn cases_that_are_mostly_set_aside_are_flagged() {
    let rules = CHOICE.replace("of/z :", "of/spin : of spin _. of/z :");
    let report = test(&rules, "%property p (of E T) (eval E ~>! retn _).", &[]);
    assert_eq!(
        (verdict(&report), &report["tests"][0]["mostly_aside"]),
        ("yes".to_owned(), &json!(true))
    );
}

#[test]
fn metatheory_is_named() {
    let report = test(CHOICE, "%worlds () (ev _ _). %total E (ev E _). %query 1 * of z T.", &[]);
    assert_eq!(report["unchecked"], json!(["%total", "%worlds"]));
}

#[test]
fn samples_sizes_and_rules_describe_the_cases() {
    let report = test(CHOICE, "%property p (of E T) (eval E ~>! retn _).", &["--samples", "4"]);
    let entry = &report["tests"][0];
    let sizes = entry["sizes"].as_object().unwrap().values().filter_map(Value::as_u64);
    assert_eq!(entry["cases"], sizes.sum::<u64>());
    assert!(entry["used"]["of/or"].as_u64() >= entry["fired"]["ev/r"].as_u64().max(Some(1)));
    for sample in entry["samples"].as_array().unwrap().iter().take(4) {
        let goal =
            format!("of ({}) {}", sample["E"].as_str().unwrap(), sample["T"].as_str().unwrap());
        assert_eq!(verdict(&support::query(CHOICE, &goal)), "yes");
    }
    assert_eq!(entry["samples"].as_array().unwrap().len(), 4);
}

#[test]
fn a_weight_changes_how_often_a_rule_is_used() {
    let share = |weight: &str| {
        let more = format!("%weight {weight} of/tt. %property p (of E T) (E == E).");
        let flags = ["--seed", "1", "--cases", "5000", "--timeout", "60"];
        let entry = &support::json(
            "test",
            &format!("{}{more}", CHOICE.replace("of B T.", "of B _.")),
            &flags,
        )["tests"][0];
        entry["used"]["of/tt"].as_f64().unwrap() / entry["cases"].as_f64().unwrap()
    };
    assert!(share("0.01") < share("100"));
}

#[rstest]
#[case("%weight 0 of/z.", "a factor from")]
#[case("%weight 2 of.", "no clause and no constructor")]
fn a_faulty_weight_is_refused(#[case] directive: &str, #[case] message: &str) {
    let output = support::run("check", &format!("{CHOICE}{directive}"), &[]);
    assert!(output.code == 2 && output.stderr.contains(message), "{}", output.stderr);
}
