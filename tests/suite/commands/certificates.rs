//! `query --certificate` and `verify`.

use rstest::rstest;
use serde_json::Value;

use super::RULES;
use crate::support::{Sandbox, verdict};

const VERIFY: [&str; 4] = ["verify", "rules.lf", "--certificate", "proof.json"];

fn certified(query: &str, flags: &[&str]) -> (Sandbox, Value) {
    let sandbox = Sandbox::new().file("rules.lf", RULES);
    let command = ["query", "rules.lf", "-q", query, "--certificate", "proof.json"];
    let report = sandbox.json(&[&command, flags].concat());
    (sandbox, report)
}

#[rstest]
#[case::returns("eval (pred (s z)) ~>* retn V", &[], "yes")]
#[case::another_value("eval (or z (s z)) ~>* retn (s (s z))", &[], "no")]
#[case::goes_wrong("eval (pred z)", &[], "stuck")]
#[case::diverges("eval (fix [x] s x)", &[], "diverges")]
#[case::proof_search("ev (or (pred z) z) V", &[], "yes")]
#[case::a_judgment_from_a_flag("eval (s z)", &["-j", "ev"], "yes")]
#[case::another_machine("eval (pred (s z))", &["--compress"], "yes")]
fn a_certificate_verifies(#[case] query: &str, #[case] flags: &[&str], #[case] expected: &str) {
    let (sandbox, report) = certified(query, flags);
    assert_eq!(verdict(&report), expected);
    let checked = sandbox.json(&VERIFY);
    assert_eq!((verdict(&checked).as_str(), &checked["certified"]), ("ok", &report["verdict"]));
}

#[rstest]
#[case::returns(include_str!("fixtures/returns.json"), "yes")]
#[case::diverges(include_str!("fixtures/diverges.json"), "diverges")]
fn version_1_stays_readable(#[case] certificate: &str, #[case] expected: &str) {
    let sandbox = Sandbox::new().file("rules.lf", RULES).file("proof.json", certificate);
    assert_eq!(sandbox.json(&VERIFY)["certified"], expected);
}

/// Each of these was written by an earlier build, and is never written again.
#[rstest]
#[case::theorems(include_str!("fixtures/theorems.lf"), include_str!("fixtures/theorems.json"))]
#[case::atoms_chosen_in_version_1(include_str!("fixtures/atoms.lf"), include_str!("fixtures/atoms-1.json"))]
#[case::atoms_chosen_in_version_2(include_str!("fixtures/atoms.lf"), include_str!("fixtures/atoms-2.json"))]
fn a_stored_certificate_means_what_it_meant(#[case] rules: &str, #[case] certificate: &str) {
    let sandbox = Sandbox::new().file("rules.lf", rules).file("proof.json", certificate);
    assert_eq!(sandbox.json(&VERIFY)["certified"], "yes");
}

#[test]
fn the_derivation_loads_as_lf() {
    let (sandbox, _) = certified("eval (pred (s (or z z))) ~>* retn V", &[]);
    let certificate: Value = serde_json::from_str(&sandbox.read("proof.json")).unwrap();
    let lines = certificate["derivation"].as_array().unwrap().iter().filter_map(Value::as_str);
    let text = lines.chain(["it : ev (pred (s (or z z))) z = derivation."]).collect::<Vec<_>>();
    let sandbox = sandbox.file("proof.elf", text.join("\n"));
    assert_eq!(verdict(&sandbox.json(&["check", "rules.lf", "proof.elf"])), "ok");
}

#[rstest]
#[case::altered("proof.json", "\"yes\"", "\"no\"", "it was altered")]
#[case::cut_short("proof.json", "\n}", "", "no JSON object")]
#[case::from_the_future("proof.json", "\"version\": 1", "\"version\": 3", "reads versions 1 and 2")]
#[case::other_rules("rules.lf", "ev z z.", "ev z (s z).", "other rules")]
fn verify_says_no(#[case] file: &str, #[case] old: &str, #[case] new: &str, #[case] words: &str) {
    let (sandbox, _) = certified("eval (s z) ~>* retn V", &[]);
    let changed = sandbox.read(file).replace(old, new);
    let report = sandbox.file(file, changed).json(&VERIFY);
    assert_eq!(verdict(&report), "no");
    assert!(report["reason"].as_str().unwrap().contains(words), "{report}");
}

#[test]
fn verify_can_insist_on_the_query() {
    let (sandbox, _) = certified("eval (s z)", &[]);
    let about = |query| verdict(&sandbox.json(&[&VERIFY[..], &["-q", query]].concat()));
    assert_eq!([about("eval  (s z)"), about("eval z")], ["ok", "no"]);
}

#[test]
fn unknown_has_no_certificate() {
    let (sandbox, report) = certified("eval (s (s z))", &["--max-steps", "1"]);
    assert_eq!((verdict(&report).as_str(), &report["certificate"]), ("unknown", &Value::Null));
    assert!(verdict(&sandbox.json(&VERIFY)).starts_with("error: cannot read proof.json"));
}
