//! The lazy language.

use rstest::rstest;

use super::ran;

#[rstest]
#[case::a_cycle("xs = 1 : 2 : xs; main = case xs of { _ : _ : a : _ -> a }", "1")]
#[case::mutual_recursion(
    "main = let even n = n == 0 || odd (n - 1); odd n = n /= 0 && even (n - 1) in even 7",
    "False"
)]
#[case::a_wildcard_forces_nothing("main = case (1 / 0, 2) of { (_, 3) -> 0; (_, n) -> n }", "2")]
#[case::nested_patterns("main = case Some [4] of { Some [] -> 0; Some (x : []) -> x }", "4")]
#[case::a_thunk_is_shared(
    "twice n = if n == 0 then 1 else let x = twice (n - 1) in x + x; main = twice 70",
    "1180591620717411303424"
)]
#[case::seq_forces("main = [1,\n1 / 0 seq 2]", "[1, stuck at 2")]
#[case::no_alternative("f x =\ncase x of { 0 -> 0 };\nmain = f 1", "stuck at 2")]
#[case::unbound("main = f 1;\nf x =\ny", "error at 3")]
#[case::bound_twice("main = case 1 of {\n(a,\na) -> a }", "error at 3")]
fn runs(#[case] program: &str, #[case] expected: &str) {
    assert_eq!(ran("lazy", program, ""), expected);
}
