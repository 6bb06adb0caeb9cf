//! `~>!`, `ends` and `--solutions` of traces.

use rstest::rstest;
use serde_json::json;

use super::THREADS;
use crate::support::{self, Sandbox, verdict};

/// `toss` goes round a choice, `more` grows past one, and `count` is one long stretch.
const OTHERS: &str = "%use int.
toss : exp = rec [x] either zero x.
more : exp = rec [x] either zero (succ x).
count : int -> exp.
e/count : eval (count N) * int/lt 0 N * int/sub N 1 M >-> eval (count M).
e/done : eval (count 0) >-> retn zero.
";

fn query(text: &str, flags: &[&str]) -> serde_json::Value {
    support::json("query", &format!("{THREADS}{OTHERS}"), &[&["-q", text], flags].concat())
}

#[rstest]
#[case("eval (either zero zero) ~>! retn zero", "yes")]
#[case("eval (either zero (succ zero)) ⇝! retn _", "yes")]
#[case("eval (either zero (succ zero)) ~>! retn zero", "no")]
#[case("eval (either (succ zero) bad) ~>! retn zero", "stuck")]
#[case("eval (either spin (succ zero)) ~>! retn zero", "no")]
#[case("eval (either zero climb) ~>! retn zero", "diverges")]
#[case("eval toss ~>! retn zero", "diverges")]
#[case("eval (either more bad) ~>! retn _", "stuck")]
#[case("eval (succ zero) ~>! eval zero * add1", "stuck")]
#[case("ends (eval (either zero bad))", "yes")]
#[case("ends (eval toss)", "no")]
#[case("ends (eval more)", "no")]
#[case("ends (eval (pair bad spin))", "no")]
fn the_verdict_has_a_certificate(#[case] text: &str, #[case] expected: &str) {
    let sandbox = Sandbox::new().file("a.lf", format!("{THREADS}{OTHERS}"));
    let report = sandbox.json(&["query", "a.lf", "-q", text, "--certificate", "c.json"]);
    assert_eq!(verdict(&report), expected, "{report}");
    assert_eq!(
        report["loop"].is_object(),
        expected == "diverges" || expected == "no" && text.starts_with("ends")
    );
    assert_eq!(verdict(&sandbox.json(&["verify", "a.lf", "--certificate", "c.json"])), "ok");
}

#[test]
fn a_long_stretch_keeps_no_states() {
    let report = query("eval (either zero (count 200000)) ~>! retn zero", &["--max-states", "5"]);
    assert_eq!(verdict(&report), "yes");
}

#[test]
fn independent_threads_run_in_one_order() {
    let tree = (0..5).fold("(succ zero)".to_owned(), |tree, _| format!("(pair {tree} {tree})"));
    assert_eq!(
        verdict(&query(&format!("eval {tree} ~>! retn _"), &["--max-states", "500"])),
        "yes"
    );
}

#[test]
fn endless_choices_leave_the_claim_open() {
    let report = query("eval more ~>! retn zero", &["--max-states", "50"]);
    assert_eq!((verdict(&report), &report["refuted"]), ("unknown".to_owned(), &json!(true)));
}

#[rstest]
#[case::all_there_are("eval (either zero (either spin (either (succ zero) zero))) ~>* retn V", 2)]
#[case::among_endless_ones("eval more ~>* retn V", 3)]
#[case::on_one_trace("eval (succ (succ zero)) ~>* retn V * _", 3)]
fn solutions_are_distinct(#[case] text: &str, #[case] count: usize) {
    let expected = ["zero", "succ zero", "succ (succ zero)"].map(|value| json!({"V": value}));
    assert_eq!(query(text, &["--solutions", "3"])["answers"], json!(expected[..count]));
}

#[test]
fn a_side_condition_that_never_ends_refutes_ends() {
    let source = "t : type. a : t. p : t -> type. %mode p +X. p/p : p X <- p X.
        go : prop ord. wait : prop ord. done : prop ord.
        stop : go >-> done. on : go >-> wait. never : wait * p a >-> done.";
    assert_eq!(verdict(&support::query(source, "ends (go)")), "no");
}

#[test]
fn many_unordered_choices_are_listed_as_states() {
    let source = "%use int. off : int -> prop lin. on : int -> prop lin. flip : off N >-> on N.";
    let start = Vec::from_iter((0..12).map(|at| format!("off {at}"))).join(" * ");
    let report =
        support::json("query", source, &["-q", &format!("{start} ~>! on 3"), "--timeout", "600"]);
    assert_eq!(verdict(&report), "yes");
}

#[test]
fn a_file_keeps_its_own_ends() {
    let source = "t : type. a : t. ends : t -> type. ends/a : ends a.";
    assert_eq!(support::query(source, "ends (X)")["answer"]["X"], "a");
}

#[test]
fn expectations_take_both_claims() {
    let source = format!(
        "{THREADS} %expect stuck eval (either zero bad) ~>! retn _. %expect no ends (eval spin)."
    );
    assert_eq!(support::json("test", &source, &[])["passed"], 2);
}
