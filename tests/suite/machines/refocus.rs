//! `--refocus` keeps the verdicts and answers of a closure that is run step by step.

use rstest::rstest;
use serde_json::Value;

use crate::support::{Sandbox, json, run, verdict};

const SYNTAX: &str = "
exp : type.  z : exp.  s : exp -> exp.  no : exp.  loop : exp.  tick : exp.
both : exp -> exp -> exp.  pred : exp -> exp.
value : exp -> type.  %mode value +E.
value/z : value z.  value/no : value no.  value/s : value (s E) <- value E.
";

/// A store of its own beside the term.
const APART: &str = "
step : exp -> exp -> exp -> exp -> type.  %mode step +E +S -E' -S'.
step/s : step (s A) S (s A') S' <- step A S A' S'.
step/left : step (both A B) S (both A' B) S' <- step A S A' S'.
step/right : step (both A B) S (both A B') S' <- step B S B' S' <- value A.
step/both : step (both z B) S B S <- value B.
step/in : step (pred A) S (pred A') S' <- step A S A' S'.
step/pred : step (pred (s A)) S A S <- value A.
step/loop : step loop S loop S.
step/tick : step tick S S (s S).
steps : exp -> exp -> exp -> exp -> type.  %mode steps +E +S -V -S'.
steps/done : steps V S V S <- value V.
steps/more : steps E S V T <- step E S E' S' <- steps E' S' V T.
";

/// The store in a tuple, a congruence that waits for a pattern, and a result that drops the store.
const TUPLE: &str = "
conf : type.  at : exp -> exp -> conf.
step : conf -> conf -> type.  %mode step +C -C'.
step/s : step (at (s A) S) (at (s A') S') <- step (at A S) (at A' S').
step/left : step (at (both A B) S) (at (both A' B) S') <- step (at A S) (at A' S').
step/right : step (at (both z B) S) (at (both z B') S') <- step (at B S) (at B' S').
step/both : step (at (both z B) S) (at B S) <- value B.
step/in : step (at (pred A) S) (at (pred A') S') <- step (at A S) (at A' S').
step/pred : step (at (pred (s A)) S) (at A S) <- value A.
step/loop : step (at loop S) (at loop S).
step/tick : step (at tick S) (at S (s S)).
steps : conf -> exp -> type.  %mode steps +C -V.
steps/done : steps (at V S) V <- value V.
steps/more : steps C V <- step C C' <- steps C' V.
";

/// An input that no step changes, several endings, and a congruence that no contraction follows.
const READ_ONLY: &str = "
step : exp -> exp -> exp -> type.  %mode step +R +E -E'.
step/left : step R (both A B) (both A' B) <- step (s R) A A'.
step/both : step R (both z B) B.
step/in : step R (pred A) (pred A') <- step R A A'.
step/loop : step R loop loop.
step/tick : step R tick R.
steps : exp -> exp -> exp -> type.  %mode steps +R +E -V.
steps/z : steps R z z.  steps/s : steps R (s E) (s E).
steps/more : steps R E V <- step R E E' <- steps R E' V.
";

const FLAGS: [&str; 3] = ["-j", "steps", "--refocus"];

fn term(rng: &mut fastrand::Rng, depth: u32) -> String {
    match rng.u32(..if depth == 0 { 6 } else { 16 }) {
        0 => "no".to_owned(),
        1 => "loop".to_owned(),
        2 | 3 => "z".to_owned(),
        4 | 5 => "tick".to_owned(),
        6..=8 => format!("(s {})", term(rng, depth - 1)),
        9 | 10 => format!("(pred {})", term(rng, depth - 1)),
        _ => format!("(both {} {})", term(rng, depth - 1), term(rng, depth - 1)),
    }
}

#[rstest]
#[case::apart(APART, "eval TERM z ~>* retn V S")]
#[case::tuple(TUPLE, "eval (at TERM z) ~>* retn V")]
#[case::read_only(READ_ONLY, "eval z TERM ~>* retn V")]
fn agrees_with_single_steps(#[case] rules: &str, #[case] query: &str) {
    let source = format!("{SYNTAX}{rules}");
    let machine = json("derive", &source, &FLAGS);
    assert_eq!(machine["notes"], Value::Array(Vec::new()));
    assert_eq!(machine["deterministic"], true, "{machine}");
    assert!(machine["frames"].as_u64() >= Some(2), "{machine}");
    let printed = machine["text"].as_str().unwrap();
    let (mut rng, mut seen) = (fastrand::Rng::with_seed(7), std::collections::BTreeSet::new());
    for _ in 0..25 {
        let query = query.replace("TERM", &term(&mut rng, 2));
        let plain = json("query", &source, &["-j", "steps", "-q", &query]);
        let refocused = json("query", printed, &["-q", &query]);
        assert_eq!(verdict(&refocused), verdict(&plain), "{query}");
        assert_eq!(refocused["answer"], plain["answer"], "{query}");
        seen.insert(verdict(&plain));
    }
    assert_eq!(Vec::from_iter(seen), ["diverges", "stuck", "yes"]);
}

#[rstest]
#[case::either_operand(
    "step/any : step (both A B) S (both A B') S' <- step B S B' S'.",
    "step/left and step/any"
)]
#[case::a_value_steps("step/on : step no S z S.", "step/on may take a step from what steps/done")]
#[case::an_early_contraction("step/drop : step (both A B) S B S.", "step/left and step/drop")]
fn names_the_rules_that_decompose_in_two_ways(#[case] extra: &str, #[case] named: &str) {
    let source = format!("{SYNTAX}{APART}{extra}");
    let query = "eval (both tick (pred tick)) z ~>* retn z S";
    let report = json("query", &source, &[&FLAGS[..], &["-q", query]].concat());
    assert_eq!(verdict(&report), "yes");
    assert!(report["notes"].to_string().contains(named), "{report}");
}

#[test]
fn a_stuck_state_names_the_step_rule() {
    let flags = [&FLAGS[..], &["-q", "eval (s (pred z)) z"]].concat();
    let report = json("query", &format!("{SYNTAX}{APART}"), &flags);
    assert_eq!(report["why"]["attempts"][0]["rule"], "step/pred", "{report}");
}

#[test]
fn congruences_are_deterministic_since_values_do_not_step() {
    let is_deterministic =
        |source: &str| !run("check", source, &[]).stdout.contains("not deterministic");
    assert!(is_deterministic(&format!("{SYNTAX}{APART}")));
    assert!(is_deterministic("%use smallstep."));
    assert!(!is_deterministic(&format!("{SYNTAX}{APART} step/on : step no S z S.")));
}

#[test]
fn only_a_closure_is_refocused() {
    let report = Sandbox::new().json(&["derive", "cbv", "--refocus"]);
    assert!(verdict(&report).contains("`ev` does not repeat a one-step relation"), "{report}");
}

#[test]
fn the_bundled_twins_agree() {
    let output = Sandbox::new().run(&["test", "smallstep", "--refocus", "--timeout", "1"]);
    assert_eq!(output.code, 0, "{}{}", output.stdout, output.stderr);
}
