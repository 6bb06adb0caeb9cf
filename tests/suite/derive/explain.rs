//! Why a run goes wrong, and the derivation that a run stands for.

use rstest::rstest;
use serde_json::{Value, json};

use super::with_values;
use crate::support::{self, query};

const RULES: &str = "ev/then : ev (if C A B) V <- ev C tt <- ev A V.
    ev/else : ev (if C A B) V <- ev C ff <- ev B V.
    ev/div : ev (p A B) (n K) <- ev A (n M) <- ev B (n N) <- int/div M N K.
    down : e -> e -> type.  %mode down +E -V.  down/s : down (s E) V <- down E V.
    down/tt : down tt tt.  down/ff : down ff ff.  ev/s : ev (s E) tt <- down E tt.";

/// Each attempt as `rule premise: needed / found`.
fn attempts(why: &Value) -> Vec<String> {
    let text = |it: &Value| it.as_str().map_or(it.to_string(), str::to_owned);
    let line = |it: &Value| {
        let [rule, premise, needed, found] =
            ["rule", "premise", "needed", "found"].map(|key| text(&it[key]));
        format!("{rule} {premise}: {needed} / {found}")
    };
    why["attempts"].as_array().unwrap_or_else(|| panic!("{why}")).iter().map(line).collect()
}

#[rstest]
#[case::no_rule("junk", &[])]
#[case::a_result_that_no_rule_takes("if (n 1) tt ff", &["ev/then 1: tt / n 1", "ev/else 1: ff / n 1"])]
#[case::a_later_premise("p (n 1) tt", &["ev/div 2: n N / tt"])]
#[case::a_builtin("p (n 1) (n 0)", &["ev/div 3: int/div 1 0 K / null"])]
#[case::another_output("s (s ff)", &["ev/s 1: down (s ff) tt / down (s ff) ff"])]
fn the_premise_that_failed(#[case] term: &str, #[case] expected: &[&str]) {
    let report = query(&with_values(RULES), &format!("eval ({term})"));
    assert_eq!(attempts(&report["why"]), expected);
}

#[test]
fn the_premises_that_wait_are_listed_from_the_inside() {
    let report = query(&with_values(RULES), "eval (if (p (n 1) junk) tt ff)");
    let waiting = report["why"]["enclosing"].as_array().unwrap().iter();
    let waiting = waiting.map(|it| json!([it["rule"], it["premise"], it["place"], it["depth"]]));
    let expected = json!([
        ["ev/div", 2, "rules.lf:7", 0],
        ["ev/then", 1, "rules.lf:5", 1],
        ["ev/else", 1, "rules.lf:6", 1]
    ]);
    assert_eq!(Value::from_iter(waiting), expected);
}

#[test]
fn the_text_names_a_few_of_the_premises_that_share_a_frame() {
    let clause = |at| format!("c{at} : e -> e.  ev/c{at} : ev (c{at} A) (s V) <- ev A V.\n");
    let source = with_values(&(0..20).map(clause).collect::<String>());
    let report = query(&source, "eval (c0 junk)");
    assert_eq!(report["why"]["enclosing"].as_array().unwrap().len(), 20);
    let text = support::run("query", &source, &["-q", "eval (c0 junk)"]).stdout;
    assert_eq!(text.matches("premise 1 of ev/c").count(), 8, "{text}");
    assert!(text.contains(" or 12 more\n"), "{text}");
}

#[test]
fn a_long_chain_of_side_conditions_ends_in_its_cause() {
    let term = format!("{}junk{}", "(s ".repeat(40), ")".repeat(40));
    let report = query(&with_values(RULES), &format!("eval {term}"));
    let chain =
        std::iter::successors(Some(&report["why"]), |why| why["attempts"][0].get("because"));
    let summary = &chain.last().unwrap()["summary"];
    assert_eq!(summary, "37 premises further in, no rule of down applies to junk");
}

#[rstest]
fn the_explanation_is_the_same_under_other_passes(
    #[values("--environments", "--compress")] flag: &str,
) {
    let (source, question) = (with_values(RULES), "eval (p (n 1) (if (n 2) tt ff))");
    let report = support::json("query", &source, &["-q", question, flag]);
    assert_eq!(report["why"], query(&source, question)["why"]);
}

#[rstest]
#[case::a_neighbour("give z * take (s z)", "meet null: take z / take (s z)")]
#[case::a_linear_atom("give z * take z", "meet null: token z / null")]
#[case::a_side_condition("give z * take z * token z", "meet null: z != z / null")]
fn rules_written_by_hand(#[case] state: &str, #[case] expected: &str) {
    let source = "nat : type.  z : nat.  s : nat -> nat.  done : prop ord.
        give : nat -> prop ord.  take : nat -> prop ord.  token : nat -> prop lin.
        meet : give N * take N * token N * N != z >-> done.";
    assert_eq!(attempts(&query(source, &format!("{state} ~>* done"))["why"]), [expected]);
}

#[rstest]
#[case::returns("if ff junk (s tt)", &[
    "0 proved: ev (if ff junk (s tt)) tt by ev/else",
    "1 proved: ev ff ff by ev/ff",
    "1 proved: ev (s tt) tt by ev/s",
    "2 proved: down tt tt by down/tt"])]
#[case::goes_wrong("p (n 1) (n 0)", &[
    "0 open: ev (p (n 1) (n 0)) V by ev/div",
    "1 proved: ev (n 1) (n 1) by ev/n",
    "1 proved: ev (n 0) (n 0) by ev/n",
    "1 failed: int/div 1 0 K by ev/div"])]
#[case::diverges("if tt loop ff", &[
    "0 open: ev (if tt loop ff) V by ev/then",
    "1 proved: ev tt tt by ev/tt",
    "1 needs_itself: ev loop V by ev/loop",
    "2 needs_itself: ev loop V by ev/loop"])]
fn derivations(#[case] term: &str, #[case] expected: &[&str]) {
    let flags = ["-q", &format!("eval ({term})"), "--derivation"];
    let report = support::json("query", &with_values(RULES), &flags);
    let line = |it: &Value| {
        let [status, judgment, rule] =
            [&it["status"], &it["judgment"], &it["rules"][0]].map(Value::as_str);
        format!("{} {}: {} by {}", it["depth"], status.unwrap(), judgment.unwrap(), rule.unwrap())
    };
    let lines = report["derivation"].as_array().unwrap_or_else(|| panic!("{report}"));
    assert_eq!(lines.iter().map(line).collect::<Vec<_>>(), expected);
}

#[test]
fn a_failure_under_a_hypothesis_is_followed() {
    let rules = "ok : e -> type.  %mode ok +E.  ok/p : ok (p A B) <- ok A <- ok B.
        ev/lam : ev (lam E) tt <- {x} ok x -> ok (E x).";
    let report = query(&with_values(rules), "eval (lam [y] p y (s y))");
    assert_eq!(attempts(&report["why"]["attempts"][0]["because"]), ["ok/p 2: ok (s x1) / null"]);
}

#[test]
fn a_deep_derivation_is_rebuilt_whole() {
    let source = "%use int.  count : int -> int -> type.  %mode count +N -K.
        count/zero : count 0 0.
        count/more : count N K <- int/lt 0 N <- int/sub N 1 M <- count M J <- int/add J 1 K.";
    let report = support::json("query", source, &["-q", "eval 4000", "--derivation"]);
    let depths = report["derivation"].as_array().unwrap().iter().map(|line| line["depth"].as_u64());
    assert_eq!(depths.max(), Some(Some(4000)));
}

#[rstest]
#[case::the_frame_decides("retn z * cont pred1", "pred/back null: retn (s N) / retn z")]
#[case::a_waiting_frame_is_not_blamed(
    "eval (pred junk) * cont pred1",
    "pred/go null: eval (pred (s N)) / eval (pred junk)"
)]
fn the_nearest_rule_of_a_written_machine(#[case] state: &str, #[case] expected: &str) {
    let source = "e : type.  z : e.  junk : e.  s : e -> e.  pred : e -> e.
        frame : type.  pred1 : frame.  test1 : frame.
        eval : e -> prop ord.  retn : e -> prop ord.  cont : frame -> prop ord.
        test/back : retn z * cont test1 >-> retn z.
        pred/go : eval (pred (s N)) >-> eval (s N) * cont pred1.
        pred/back : retn (s N) * cont pred1 >-> retn N.";
    assert_eq!(attempts(&query(source, state)["why"]), [expected]);
}
