//! Bugs planted in sound languages: each is found, and shrunk to no more than a known witness.

use rstest::rstest;
use serde_json::Value;

use crate::support::{json, verdict};

const SUMS: &str = include_str!("sums.lf");
const REFERENCES: &str = include_str!("references.lf");
const EFFECTS: &str = include_str!("effects.lf");

fn test(source: &str, cases: &str) -> Value {
    json("test", source, &["--seed", "1", "--cases", cases, "--timeout", "600"])
}

/// The constants, literals and uses of variables in a printed term.
fn size(term: &str) -> usize {
    term.split([' ', '(', ')']).filter(|word| !word.is_empty() && !word.starts_with('[')).count()
}

fn assert_found(language: &str, right: &str, wrong: &str, witness: &str) {
    assert_eq!(language.matches(right).count(), 1, "the text to change");
    let report = test(&language.replace(right, wrong), "200000");
    assert_eq!(verdict(&report), "no");
    let found = report["counterexample"]["E"].as_str().unwrap();
    assert!(size(found) <= size(witness), "{found} is larger than {witness}");
}

#[rstest]
#[case::sums(SUMS)]
#[case::references(REFERENCES)]
fn the_sound_language_passes_with_every_rule_tried(#[case] language: &str) {
    let report = test(language, "1500");
    assert_eq!(verdict(&report), "yes");
    assert_eq!(report["tests"][0]["never_used"], serde_json::json!([]));
    assert_eq!(report["tests"][0]["never_fired"], serde_json::json!([]));
}

#[rstest]
#[case::second_is_first("ev (snd P) W", "ev (snd P) U", "snd (pair triv (lit 0))")]
#[case::right_branch_sees_the_left_type(
    "of r T",
    "of r S",
    "case (inr whole triv) ([l] l) ([r] r)"
)]
#[case::branches_may_differ("(R r) U", "(R r) W", "case (inr unit triv) ([l] l) ([r] lit 0)")]
#[case::right_takes_the_left_branch(
    "ev (R W) V",
    "ev (L W) V",
    "case (inr whole triv) ([l] l) ([r] lit 0)"
)]
#[case::equal_numbers_do_not_compare("int/le N M", "int/lt N M", "less (lit 0) (lit 0)")]
#[case::negative_results_are_forgotten(
    "int/sub M N K",
    "int/le N M <- int/sub M N K",
    "minus (lit 0) (lit 1)"
)]
#[case::a_number_that_a_rule_names(
    "int/le N M",
    "int/le N M <- M != 1000",
    "less (lit 1000) (lit 0)"
)]
#[case::let_takes_any_value_for_a_number("of y S", "of y whole", "let triv ([y] y)")]
#[case::nested_pairs_are_flipped(
    "ev/fst : ev (fst P) U <- ev P (pair U W).",
    "flip : exp -> exp -> type. %mode flip +V -W. %deterministic flip.
     flip/pair : flip (pair (inl T A) B) (pair B (inl T A)). flip/other : flip V V.
     ev/fst : ev (fst P) V <- ev P (pair U W) <- flip U V.",
    "fst (pair (pair (inl unit triv) triv) triv)"
)]
fn a_bug_with_binders_and_sums(#[case] right: &str, #[case] wrong: &str, #[case] witness: &str) {
    assert_found(SUMS, right, wrong, witness);
}

#[rstest]
#[case::any_value_can_be_stored(
    "(cell T) <- of G E T.\n\n",
    "(cell T) <- of G E S.\n\n",
    "let (new zero) (seq (set (var z) skip) (var z))"
)]
#[case::reading_forgets_the_store("<- at I L V", "<- at H L V", "get (new skip)")]
#[case::every_new_cell_is_the_first("V (s L) (cons W I)", "V L (cons W I)", "new (new skip)")]
#[case::an_argument_s_cells_are_lost(
    "(cons W Q) J",
    "(cons W Q) I",
    "ap (fun (cell unit) (var z)) (new skip)"
)]
#[case::writing_drops_the_later_cells(
    "z V (cons V H)",
    "z V (cons V nil)",
    "let (new skip) (let (new skip) (seq (set (var (s z)) skip) (var z)))"
)]
#[case::writing_spills_into_the_earlier_cells(
    "V (cons W I) <- put",
    "V (cons V I) <- put",
    "let (new zero) (seq (set (new skip) skip) (var z))"
)]
#[case::scope_is_dynamic("(cons W Q)", "(cons W R)", "ap (let skip (fun unit (var (s z)))) skip")]
fn a_bug_with_references(#[case] right: &str, #[case] wrong: &str, #[case] witness: &str) {
    assert_found(REFERENCES, right, wrong, witness);
}

#[rstest]
#[case::any_value_can_be_stored("soundness", "of New T.", "of New _.")]
#[case::a_handler_has_any_type("soundness", "of (H e) T.", "of (H e) _.")]
#[case::any_value_can_be_raised("soundness", "of Code num", "of Code _")]
#[case::a_cell_gets_its_own_location("soundness", "cell/set L V", "cell/set L (at L)")]
#[case::the_clean_up_replaces_the_exception("soundness", "error/raise W.", "error/raise Tidied.")]
#[case::unused_code_loses_its_effects("optimiser", "(let (n _) [_] B)", "(let _ [_] B)")]
#[case::operands_change_places("optimiser", "(add (n I) B) (add B (n I))", "(add A B) (add B A)")]
#[case::an_allocation_is_inlined(
    "optimiser",
    "(fun S E) B) (B (fun S E))",
    "(new (n I)) B) (B (new (n I)))"
)]
#[case::code_leaves_its_handler("optimiser", "(n I) B) H) (let (n I) [x]", "A B) H) (let A [x]")]
#[case::a_read_moves_past_a_write(
    "optimiser",
    "(let A [x] let (new x) [r] B x r)",
    "(let (new A) [r] B (get r) r)"
)]
fn a_bug_with_effects(#[case] property: &str, #[case] right: &str, #[case] wrong: &str) {
    assert_eq!(EFFECTS.matches(right).count(), 1, "the text to change");
    let flags = ["--only", property, "--seed", "1", "--cases", "100000", "--timeout", "600"];
    assert_eq!(verdict(&json("test", &EFFECTS.replace(right, wrong), &flags)), "no");
}

#[test]
fn the_language_with_effects_is_sound() {
    assert_eq!(test(EFFECTS, "300")["passed"], 2);
}
