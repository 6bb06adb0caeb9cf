//! Clauses and rules that keep to their modes, and the errors for those that do not.

use rstest::rstest;

use crate::lf::Mode::{self, Input, Output, Unrestricted};
use crate::load;

const PRELUDE: &str = "
    nat : type.  z : nat.  s : nat -> nat.  abs : (nat -> nat) -> nat.
    vec : nat -> type.
    f : nat -> nat -> type.  %mode f +X -Y.
    free : nat -> type.
    at : nat -> prop ord.  cell : nat -> prop lin.
";

#[rstest]
#[case::outputs_feed_inputs("c : f X Z <- f X Y <- f Y Z.")]
#[case::a_pattern_under_a_binder("c : f (abs [x] E x) (E z).")]
#[case::parameters_are_known("c : f (abs E) (abs F) <- {x} f x x -> f (E x) (F x).")]
#[case::an_assumption_with_premises("c : f X Y <- (({a} {b} f (s a) b <- f a b) -> f X Y).")]
#[case::an_equation_passes_on_what_is_known("c : f X Y <- s Y == X.")]
#[case::negation_may_leave_outputs_open("c : f X z <- not (f X _).")]
#[case::an_unrestricted_argument("g : nat -> type.  %mode g *X.  d : g Y.  c : f X X <- g Z.")]
#[case::a_condition_binds_its_outputs("c : at X * f X Y >-> at Y.")]
#[case::a_condition_with_no_mode("c : at X * free Y >-> at Y.")]
#[case::fresh_names("c : at X >-> exists [l] cell l * at l.")]
#[case::a_nested_rule_binds_its_own("c : at X >-> (at Y >-> cell X * at Y).")]
fn accepts(#[case] text: &str) {
    assert_eq!(load::try_from_text(&format!("{PRELUDE}{text}")).err().map(|e| e.message), None);
}

#[rstest]
#[case::open_output("c : f X (s\nY).", "Y", 1, "yields `Y` as output, in argument 2")]
#[case::open_input("c : f X Z <-\nf Y Z.", "Y", 3, "premise 1 of `c` needs `Y` as input")]
#[case::order("c : f X Z <-\nf Y Z <- f X Y.", "Y", 3, "works: `<- f X Y <- f Y Z`")]
#[case::no_pattern("c : f (E z) (abs E).", "E", 8, "yields `E`")]
#[case::assumption_yields_too_much("c : f X X <-\n({x} f x Y -> f X Z).", "Y", 10, "yields `Y`")]
#[case::assumption_teaches_nothing("c : f X\nY <- (f Y z -> f X z).", "Y", 1, "yields `Y`")]
#[case::negation_teaches_nothing("c : f X\nY <- not (f X Y).", "Y", 1, "yields `Y`")]
#[case::open_inequality("c : f X X <-\nX != Y.", "Y", 6, "needs `Y` to be known")]
#[case::no_mode("c : f X X <-\nfree X.", "free X", 1, "calls `free`, which has no mode")]
#[case::an_earlier_clause("c : free\nX.  %mode free -X.", "X", 1, "yields `X`")]
#[case::unbound_conclusion("c : at X >-> at\nY.", "Y", 1, "produces `Y`, but no premise binds it")]
#[case::unbound_in_a_nested_rule("c : at X >-> (at z >-> at\nY).", "Y", 1, "produces `Y`")]
#[case::open_condition("c : at X * f\nY Z >-> at Z.", "Y", 1, "a condition of rule `c` needs `Y`")]
fn rejects(#[case] text: &str, #[case] place: &str, #[case] column: usize, #[case] words: &str) {
    let error = load::try_from_text(&format!("{PRELUDE}{text}")).unwrap_err();
    let said = format!("{error}; {}", error.help.as_deref().unwrap_or_default());
    assert!(said.contains(words), "{said}");
    let span = error.span.unwrap();
    assert_eq!((span.text(), span.column()), (place, column));
}

#[rstest]
#[case::from_an_input("g : vec N -> vec N -> type.  %mode g -A +B.", &[Input, Output, Input])]
#[case::from_an_output("g : nat -> vec N -> type.  %mode g +A -B.", &[Output, Input, Output])]
#[case::from_nothing("g : vec N -> type.  %mode g *A.", &[Unrestricted, Unrestricted])]
#[case::in_full("g : vec N -> type.  %mode +{N} -{V:vec N} g V.", &[Input, Output])]
fn infers_the_modes_of_implicit_arguments(#[case] text: &str, #[case] modes: &[Mode]) {
    let signature = load::from_text(&format!("{PRELUDE}{text}")).signature;
    assert_eq!(signature[signature.lookup("g").unwrap()].modes.as_deref(), Some(modes));
}

#[rstest]
#[case("g : {n} vec n -> type.  %mode g -N +V.", "argument 1 of `g` must be an input")]
#[case("%mode +{X:nat} f X X.", "distinct variables")]
fn rejects_mode_declarations(#[case] text: &str, #[case] words: &str) {
    let error = load::try_from_text(&format!("{PRELUDE}{text}")).unwrap_err();
    assert!(error.message.contains(words), "{error}");
}
