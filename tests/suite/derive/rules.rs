//! The rules that each pass gives.

use rstest::rstest;

use super::{SYNTAX, semantics, with_values};
use crate::support::{Sandbox, json, query, verdict};

/// The rewriting rules that `derive` prints, one to a line.
fn rules(source: &str, flags: &[&str]) -> Vec<String> {
    let report = json("derive", source, flags);
    let text = report["text"].as_str().unwrap_or_else(|| panic!("{report}")).replace("\n  ", " ");
    text.lines().filter(|line| line.contains(">->")).map(str::to_owned).collect()
}

#[rstest]
#[case::the_papers_four_rules(
    "ev/lam : ev (lam E) (lam E).
     ev/app : ev (p E1 E2) V <- ev E1 (lam E) <- ev E2 V2 <- ev (E V2) V.",
    &["ev/lam : eval (lam [x] E x) >-> retn (lam [x] E x).",
      "ev/app : eval (p E1 E2) >-> eval E1 * cont (app1 E2).",
      "ev/app1 : retn (lam [x] E x) * cont (app1 E2) >-> eval E2 * cont (app2 [x] E x).",
      "ev/app2 : retn V2 * cont (app2 [x] E x) >-> eval (E V2)."])]
#[case::a_known_result_is_no_tail_call(
    "ev/is : ev (p A V) V <- ev A V.",
    &["ev/is : eval (p A V) >-> eval A * cont (is1 V).", "ev/is1 : retn V * cont (is1 V) >-> retn V."])]
#[case::a_pattern_is_no_tail_call(
    "ev/is : ev (s A) (s V) <- ev A (s V).",
    &["ev/is : eval (s A) >-> eval A * cont is1.", "ev/is1 : retn (s V) * cont is1 >-> retn (s V)."])]
#[case::equal_frames_merge(
    "ev/one : ev (s A) (s V) <- ev A V.  ev/two : ev (p A B) (s W) <- ev B W.",
    &["ev/one : eval (s A) >-> eval A * cont one1.",
      "ev/one1 : retn V * cont one1 >-> retn (s V).",
      "ev/two : eval (p A B) >-> eval B * cont one1."])]
#[case::a_special_head_is_checked_after_the_shared_call(
    "ev/a : ev (p C junk) tt <- ev C tt.  ev/tt : ev tt tt.  ev/b : ev (p C B) V <- ev C ff <- ev B V.",
    &["ev/tt : eval tt >-> retn tt.",
      "ev/p : eval (p C B) >-> eval C * cont (p1 B).",
      "ev/a1 : retn tt * cont (p1 junk) >-> retn tt.",
      "ev/b1 : retn ff * cont (p1 B) >-> eval B."])]
#[case::a_hypothetical_premise_stays_a_side_condition(
    "ev/lam : ev (lam E) (lam F) <- {x} ev x x -> ev (E x) (F x).",
    &["ev/lam : eval (lam [x] E x) * ({x:e} ev x x -> ev (E x) (F x)) >-> retn (lam [x] F x)."])]
#[case::mutual_recursion_joins_with_tail_calls(
    "op : e -> e -> type.  %mode op +E -V.
     ev/s : ev (s A) V <- op A V.  op/s : op (s A) V <- ev A V.",
    &["ev/s : eval (s A) >-> eval_op A.", "op/s : eval_op (s A) >-> eval A."])]
fn the_flat_machine(#[case] source: &str, #[case] expected: &[&str]) {
    assert_eq!(rules(&semantics(source), &[]), expected);
}

#[test]
fn judgments_that_join_share_a_retn_for_each_type_of_result() {
    let source = semantics(
        "bit : type.  on : bit.
         one : e -> bit -> type.  %mode one +E -B.
         two : e -> bit -> type.  %mode two +E -B.
         op : e -> e -> type.  %mode op +E -V.
         ev/s : ev (s A) tt <- one A on.  one/s : one (s A) B <- two A B.
         two/s : two (s A) on <- op A V.  op/s : op (s A) V <- ev A V.",
    );
    let expected = [
        "ev/s : eval (s A) >-> eval_one A * cont s1.",
        "ev/s1 : retn_one on * cont s1 >-> retn tt.",
        "one/s : eval_one (s A) >-> eval_two A.",
        "two/s : eval_two (s A) >-> eval_op A * cont s1'.",
        "two/s1 : retn V * cont s1' >-> retn_one on.",
        "op/s : eval_op (s A) >-> eval A.",
    ];
    assert_eq!(rules(&source, &[]), expected);
}

#[rstest]
#[case::nested(&["--stage", "nested"],
    &["ev/p : eval (p A B) >-> eval A * ({U:e} retn U >-> eval B * ({V:e} retn V >-> retn (p U V)))."])]
#[case::parallel(&["--parallel"],
    &["ev/p : eval (p A B) >-> eval A * eval B * cont p1.",
      "ev/p1 : retn U * retn V * cont p1 >-> retn (p U V)."])]
#[case::destinations(&["--destinations"],
    &["ev/p : eval (p A B) D >-> exists [d:dest] eval A d * cont (p1 B) d D.",
      "ev/p1 : retn U D * cont (p1 B) D D1 >-> exists [d:dest] eval B d * cont (p2 U) d D1.",
      "ev/p2 : retn V D * cont (p2 U) D D1 >-> retn (p U V) D1."])]
fn other_forms(#[case] flags: &[&str], #[case] expected: &[&str]) {
    assert_eq!(
        rules(&semantics("ev/p : ev (p A B) (p U V) <- ev A U <- ev B V."), flags),
        expected
    );
}

const HEADS_OVERLAP: &str = "
    ev/a : ev (if C junk B) V <- ev C tt <- ev B V.
    ev/b : ev (if C A junk) V <- ev C ff <- ev A V.";
const GUARDS_OVERLAP: &str = "
    ev/a : ev (p (n N) C) V <- int/lt 0 N <- ev C tt <- ev loop V.
    ev/b : ev (p (n N) C) ff <- int/lt N 9 <- ev C ff.";

/// A guess would make these go wrong. A call that no clause makes would make them diverge.
#[rstest]
#[case(HEADS_OVERLAP, "if tt junk loop", "diverges")]
#[case(HEADS_OVERLAP, "if ff loop junk", "diverges")]
#[case(HEADS_OVERLAP, "if loop junk junk", "diverges")]
#[case(HEADS_OVERLAP, "if loop tt tt", "stuck")]
#[case(GUARDS_OVERLAP, "p (n 5) tt", "diverges")]
#[case(GUARDS_OVERLAP, "p (n 5) ff", "yes")]
#[case(GUARDS_OVERLAP, "p (n 0) ff", "yes")]
#[case(GUARDS_OVERLAP, "p (n 9) ff", "stuck")]
fn factoring_keeps_the_verdict(#[case] source: &str, #[case] term: &str, #[case] expected: &str) {
    assert_eq!(verdict(&query(&with_values(source), &format!("eval ({term})"))), expected);
}

#[test]
fn several_directives_with_several_inputs_and_outputs_build_one_machine() {
    let source = "%use int.
        split : int -> int -> int -> int -> type.  %mode split +N +D -Q -R.
        split/it : split N D Q R <- int/div N D Q <- int/mod N D R.
        gcd : int -> int -> int -> type.  %mode gcd +M +N -K.
        gcd/done : gcd M 0 M.
        gcd/more : gcd M N K <- N != 0 <- split M N Q R <- gcd N R K.
        %operationalize gcd ~> euclid found.  %operationalize split ~> divide parts.";
    let report = query(source, "euclid 84 36 ~>* found K");
    assert_eq!((&report["answer"]["K"], &report["steps"]), (&"12".into(), &7.into()));
    assert_eq!(query(source, "divide 7 2 ~>* parts Q R")["answer"]["R"], "1");
}

#[test]
fn frames_leave_out_the_type_indices_that_results_bring_back() {
    let source = "tp : type.  prod : tp -> tp -> tp.  exp : tp -> type.
        pair : exp S -> exp T -> exp (prod S T).  fst : exp (prod S T) -> exp S.
        ev : exp T -> exp T -> type.  %mode ev +E -V.
        ev/fst : ev (fst P) U <- ev P (pair U V).";
    assert_eq!(rules(source, &[])[0], "ev/fst : eval (fst P) >-> eval P * cont fst1.");
}

#[rstest]
#[case::two_candidates("f : e -> e -> type.  %mode f +E -V.", "candidates: `ev`, `f`")]
#[case::a_mode_that_says_nothing("eval : e -> e -> type.  %mode eval +E *V.", "mode `*`")]
#[case::a_guess_that_does_not_fit("eval : e -> e -> type.  any : eval tt V.", "`V`")]
#[case::one_eval_for_two(
    "f : e -> e -> type.  %operationalize ev ~> go back.  %operationalize f ~> go back.",
    "`go` already stands for the judgment `ev`"
)]
#[case::one_retn_for_two_types(
    "f : e -> int -> type.  %operationalize ev ~> go back.  %operationalize f ~> run back.",
    "`back` is already declared"
)]
fn no_machine(#[case] source: &str, #[case] expected: &str) {
    let found = verdict(&json("derive", &format!("{SYNTAX}{source}"), &[]));
    assert!(found.starts_with("error") && found.contains(expected), "{found}");
}

#[rstest]
#[case::frames("#defunctionalize \"f\" (cont frame : ord).", "a * b * c ~>* cont F * c")]
#[case::frames_run("#defunctionalize \"f\" (cont frame : ord).", "a * b * c ~>* d")]
#[case::both(
    "#destadd \"f\" dest. #defunctionalize \"f\" (cont frame : ord).",
    "Exists l. Exists m. Exists o. Exists r. a l m * b m o * c o r ~>* d L R"
)]
fn sls_directives_transform_written_rules(#[case] directives: &str, #[case] question: &str) {
    let source = format!(
        "{directives}\na: prop ord. b: prop ord. c: prop ord. d: prop ord.
         gone: b >-> {{one}}.  wait: a >-> {{(c ->> {{d}})}}."
    );
    let report = Sandbox::new().file("r.sls", source).json(&["query", "r.sls", "-q", question]);
    assert_eq!(verdict(&report), "yes");
}
