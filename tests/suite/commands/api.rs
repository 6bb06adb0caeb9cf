//! The library, used from outside.

use std::sync::atomic::Ordering;

use ordlog::{Ending, Limit, Rules, Verdict};
use rstest::rstest;

use super::{CHOICE, COUNTING, EVERY_ENDING, unsorted};
use crate::support::Sandbox;

fn rules(text: &str) -> Rules {
    Rules::new().load_text("rules.lf", text).unwrap().clone()
}

#[rstest]
#[case("eval (wrap done) ~>* retn V", Verdict::Yes)]
#[case("eval done ~>* retn junk", Verdict::No)]
#[case("eval (wrap junk)", Verdict::Stuck)]
#[case("eval grow", Verdict::Diverges)]
#[case("ev junk V", Verdict::No)]
fn a_query_has_a_verdict(#[case] query: &str, #[case] verdict: Verdict) {
    assert_eq!(rules(CHOICE).query(query).unwrap().verdict(), verdict);
}

#[test]
fn an_outcome_holds_the_answer_the_steps_and_the_state() {
    let outcome = rules(CHOICE).query("eval (wrap done) ~>* retn V").unwrap();
    assert_eq!((outcome.answer("V"), outcome.steps()), (Some("wrap done"), Some(3)));
    assert_eq!(Vec::from_iter(outcome.state()), ["retn (wrap done)"]);
    assert_eq!(outcome.to_string(), "returns after 3 steps\n  V = wrap done");
    assert!(outcome.to_json().starts_with(r#"{"verdict":"yes","answer":{"V":"wrap done"}"#));
}

#[test]
fn an_error_has_its_place_and_leaves_the_rules_as_they_were() {
    let mut rules = rules(CHOICE);
    let error = rules.load_text("more.lf", "new : exp.\nbad : exq.").unwrap_err();
    assert_eq!(error.place(), Some(("more.lf", 2, 7)));
    assert!(error.message().contains("exq") && error.to_string().contains("^^^"));
    assert!(rules.query("eval new").is_err());
}

#[test]
fn rules_that_are_added_change_the_machine_of_that_clone_alone() {
    let (before, query) = (rules(CHOICE), "eval junk");
    let mut after = before.clone();
    assert_eq!(after.query(query).unwrap().verdict(), Verdict::Stuck);
    after.load_text("more.lf", "ev/junk : ev junk done.").unwrap();
    assert_eq!(after.query(query).unwrap().verdict(), Verdict::Yes);
    assert_eq!(before.query(query).unwrap().verdict(), Verdict::Stuck);
}

#[test]
fn limits_and_interrupts_give_unknown() {
    let mut rules = rules(COUNTING);
    rules.limits_mut().max_steps = 10;
    assert_eq!(rules.query("count 50").unwrap().verdict(), Verdict::Unknown(Limit::Steps));
    rules.limits_mut().max_steps = u64::MAX;
    rules.limits_mut().interrupt.store(true, Ordering::Relaxed);
    let verdict = rules.query("count 1000000000000").unwrap().verdict();
    assert_eq!(verdict, Verdict::Unknown(Limit::Interrupt));
}

#[test]
fn the_printed_machine_runs_like_the_rules() {
    let machine = rules(&rules(CHOICE).set_judgment("ev").machine().unwrap());
    assert_eq!(machine.query("eval (wrap done) ~>* retn (wrap done)").unwrap().steps(), Some(3));
}

#[test]
fn traces_come_with_their_endings_and_states() {
    let exploration = rules(CHOICE).explore(EVERY_ENDING).unwrap();
    assert!(exploration.is_complete() && exploration.verdict() == Verdict::Yes);
    assert_eq!((exploration.state_count(), exploration.transition_count()), (6, 6));
    let traces: Vec<_> = exploration.traces().collect();
    let endings = Vec::from_iter(traces.iter().map(|trace| trace.ending()));
    assert_eq!(endings, [Ending::Returns, Ending::Stuck, Ending::Diverges]);
    assert_eq!(Vec::from_iter(traces[1].rules()), ["ev/right", "ev/left"]);
    assert_eq!(traces[1].steps().unwrap()[1].state, "eval junk");
}

#[test]
fn a_few_of_very_many_traces_come_at_once() {
    let exploration = rules(COUNTING).explore(&unsorted(6)).unwrap();
    let lengths = exploration.traces().take(3).map(|trace| trace.rules().len());
    assert_eq!(Vec::from_iter(lengths), [36; 3]);
}

#[test]
fn a_certificate_from_the_command_line_verifies() {
    let sandbox = Sandbox::new().file("rules.lf", CHOICE);
    sandbox.json(&["query", "rules.lf", "-q", "eval spin", "--certificate", "spin.json"]);
    assert!(rules(CHOICE).verify(&sandbox.read("spin.json")).unwrap());
    assert!(!rules(COUNTING).verify(&sandbox.read("spin.json")).unwrap());
}
