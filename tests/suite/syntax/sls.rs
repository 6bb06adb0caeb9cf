//! SLS files run, with their translations done in memory.

use rstest::rstest;

use crate::support::{Sandbox, verdict};

const PRELUDE: &str = "; Numbers, and some atoms to arrange.
nat: type. z: nat. s: nat -> nat.
a: prop ord. b: prop ord. c: prop ord. go: prop ord.
cell: nat -> prop lin.
#mode half + -.
half: nat -> nat -> prop.
half/z: half z z.
half/s: half (s (s N)) (s M) <- half N M.
";

const OPERATIONALIZED: &str = r#"#operationalize "out.sls" (double ~> double retn).
#mode double + -. double: nat -> nat -> prop.
double/z: double z z.
double/s: double (s N) (s (s M)) <- double N M.
#operationalize stop."#;

const DEFUNCTIONALIZED: &str = r#"#defunctionalize "out.sls" (cont frame : ord).
r: go >-> {a * (b >-> {c})}. q: a >-> {b}."#;

const WITH_DESTINATIONS: &str = r#"#destadd "out.sls" dest.
x: prop ord. y: prop ord. r: x * y >-> {y}.
#destadd stop."#;

#[rstest]
#[case::fused("r: go >-> {a * b >-> {c}}.", "a * b * go ~>* c", "yes")]
#[case::curried("r: go >-> {a >-> b >-> {c}}.", "b * a * go ~>* c", "yes")]
#[case::curried_in_the_other_order("r: go >-> {a >-> b >-> {c}}.", "a * b * go ~>* c", "stuck")]
#[case::both_sides("r: go >-> {a ->> b >-> {c}}.", "b * go * a ~>* c", "yes")]
#[case::choice("r: go >-> {(a >-> {b}) & (b >-> {c})}.", "b * go ~>* c", "yes")]
#[case::side_condition(
    "r: go >-> cell N -o All m. half N m -> {a * $cell m}.",
    "go * $cell (s (s z)) ~>* a * cell (s z)",
    "yes"
)]
#[case::operationalize(OPERATIONALIZED, "double (s z) ~>* retn (s (s z))", "yes")]
#[case::judgment_stays(OPERATIONALIZED, "double (s z) (s z)", "no")]
#[case::defunctionalize(DEFUNCTIONALIZED, "go ~>* b * cont F", "yes")]
#[case::destadd(WITH_DESTINATIONS, "Exists l. Exists m. Exists r. y m r * x l m ~>* y L R", "yes")]
fn queries(#[case] rules: &str, #[case] query: &str, #[case] expected: &str) {
    let sandbox = Sandbox::new().file("prelude.sls", PRELUDE).file("rules.sls", rules);
    let report = sandbox.json(&["query", "prelude.sls", "rules.sls", "-q", query]);
    assert_eq!(verdict(&report), expected);
    assert!(!sandbox.path("out.sls").exists());
}

#[test]
fn a_faulty_rule_is_an_error_only_when_it_fires() {
    let sandbox =
        Sandbox::new().file("a.sls", format!("{PRELUDE} r: go >-> {{cell N}}. q: a >-> {{b}}."));
    assert_eq!(sandbox.json(&["query", "a.sls", "-q", "a ~>* b"])["verdict"], "yes");
    assert_eq!(sandbox.json(&["query", "a.sls", "-q", "go ~>* b"])["verdict"], "error");
}
