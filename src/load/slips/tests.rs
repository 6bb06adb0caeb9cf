//! Rules go in, and the places and words of their warnings come out.

use rstest::rstest;

use super::slips;
use crate::limits::Budget;
use crate::load::{self, Loaded, Memory, library};

const RULES: &str = "
    exp : type.  tt : exp.  ff : exp.  if : exp -> exp -> exp -> exp.  lam : (exp -> exp) -> exp.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/tt : ev tt tt.  ev/ff : ev ff ff.  ev/lam : ev (lam E) (lam E).
    ev/then : ev (if C A B) V <- ev C tt <- ev A V.
";
const ELSE: &str = "ev/else : ev (if C A B) V <- ev C ff <- ev B V.";

fn messages(file: &str, text: &str) -> Vec<String> {
    let mut loaded = Loaded::default();
    loaded.add_text(file, text, &Memory::default(), &Budget::default()).unwrap();
    slips(&loaded).unwrap().into_iter().map(|slip| slip.message).collect()
}

#[rstest]
#[case::an_unused_result(
    "p : exp -> type. %mode p +E. r : p E <- ev E V.",
    "`V` is used only once in `r`"
)]
#[case::a_result_like_a_used_one(
    "r : ev (if A B _) (lam E) <- ev A (lam E) <- ev B (lam F).",
    "`F` is used only once"
)]
#[case::ends_that_do_not_meet("same : exp -> exp -> type. r : same A B.", "`A` is used only once")]
#[case::a_capital("p : exp -> type. %mode p +E. r : p TT.", "matches any term, not only `tt`")]
#[case::a_capital_twice("p : exp -> exp -> type. r : p Tt Tt.", "not only `tt`")]
#[case::two_rules_of_one_name("ev/tt : ev ff tt.", "another rule is called `ev/tt`, at a.lf:4")]
#[case::a_second_constructor("tt : exp.", "`tt` is declared again, so `ev/tt` is about the one at")]
#[case::an_ignored_binder("r : ev (lam [x] E) E.", "`[x] E` matches only a body")]
#[case::a_forgotten_constructor("not : exp -> exp.", "no rule of `ev` mentions `not`")]
fn is_a_slip(#[case] text: &str, #[case] says: &str) {
    let found = messages("a.lf", &format!("{RULES}{ELSE}{text}"));
    assert!(found.iter().any(|message| message.contains(says)), "{found:?}");
}

#[test]
fn a_part_that_no_rule_uses_is_a_slip() {
    let found =
        messages("a.lf", &format!("{RULES} ev/else : ev (if C A B) V <- ev C ff <- ev A V."));
    assert_eq!(found, ["`B` is used only once in `ev/then`", "`B` is used only once in `ev/else`"]);
}

#[rstest]
#[case::a_branch_that_another_rule_takes("")]
#[case::marked_variables("p : exp -> type. %mode p +E. r : p E <- ev E _V <- ev E _.")]
#[case::an_axiom("value : exp -> type. r : value (if A B C).")]
#[case::one_part_of_a_result(
    "p : exp -> exp -> type. %mode p +E -V. r : p E A <- ev E (if A B C)."
)]
#[case::a_test_of_a_form("p : exp -> type. %mode p +E. r : p E <- ev E (lam F).")]
#[case::anonymous_rules("- : ev tt ff. - : ev ff tt.")]
#[case::a_marked_binder("r : ev (lam [_] E) E.")]
#[case::a_tested_constructor("junk : exp. %expect no ev junk V.")]
fn is_no_slip(#[case] text: &str) {
    assert_eq!(messages("a.lf", &format!("{RULES}{ELSE}{text}")), [""; 0]);
}

#[test]
fn a_twelf_file_is_warned_only_of_a_misspelling() {
    let text =
        "p : exp -> exp -> type. r : p E F <- ev E V. q : p E Result <- ev E Resutl. new : exp.";
    assert_eq!(
        messages("a.elf", &format!("{RULES}{text}")),
        ["`Result` is used only once in `q`", "`Resutl` is used only once in `q`"]
    );
}

#[test]
fn the_bundled_semantics_have_none() {
    for name in library::names() {
        let found = slips(&load::from_text(&format!("%use {name}."))).unwrap();
        assert!(found.is_empty(), "{name}: {found:?}");
    }
}

#[rstest]
#[case::neck("r : ev E V :- ev E V.", ":-")]
#[case::neck_with_no_name("ev(E, V) :- ev(E, V).", ":-")]
#[case::comma("r : ev E V <- ev E W, ev W V.", ",")]
#[case::comma_after_a_bracket("r : ev E V <- ev E (lam F), ev E V.", ",")]
#[case::sum("r : ev (n I) (n (I + 1)).", "+")]
#[case::sum_with_no_spaces("r : ev (n I) (n I+1).", "+")]
#[case::product("r : ev (n I) (n (I * I)).", "*")]
#[case::comparison("r : ev (n I) tt <- I < 3.", "<")]
fn a_habit_of_another_language_is_told_for_what_it_is(#[case] text: &str, #[case] place: &str) {
    let error =
        load::try_from_text(&format!("%use int. {RULES} n : int -> exp. {text}")).unwrap_err();
    assert_eq!(error.span.as_ref().unwrap().text(), place, "{error}");
    assert!(["Prolog", "comma", "do not compute"].iter().any(|word| error.message.contains(word)));
}
