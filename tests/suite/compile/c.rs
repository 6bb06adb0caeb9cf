//! The C programs: what they print, and what they survive.

use rstest::rstest;

use super::{BY_VALUE, COMMANDS, MINIML, TYPED, compiled, run_in_c};
use crate::support::{json, verdict};

const OPTIMISED: &[&str] = &["-O2"];

#[rstest]
#[case::several_results(
    MINIML,
    "eval (let (num 2) (pair car (lam (cdr car)))) none nil",
    "none\nxpair (xnum 2) (clo (with (xnum 2) nil) (cdr car))\n"
)]
#[case::closure_is_substituted(
    BY_VALUE,
    "eval (let (num -1) [a] lam [b] lam [c] b + (a + c))",
    "lam ([x1] lam ([x2] x1 + ((num -1) + x2)))\n"
)]
#[case::implicit_arguments(TYPED, "eval nil (app (lam (add (var o) (num 1))) (num 2))", "n 3\n")]
#[case::above_a_marker(
    "%use callcc.",
    "eval (letcc [k] throw id k) * halt ~>* retn V * halt",
    "lam ([x1] x1)\n"
)]
#[case::division_rounds_down(BY_VALUE, "eval (div (num -7) (num 2))", "num -4\n")]
#[case::a_million_calls_deep(BY_VALUE, "eval (app sum (num 1000000))", "num 500000500000\n")]
fn prints_the_answer(#[case] source: &str, #[case] start: &str, #[case] expected: &str) {
    let output = run_in_c(source, start, OPTIMISED);
    assert_eq!((output.code, &*output.stdout), (0, expected), "{}", output.stderr);
}

#[test]
fn prints_an_answer_a_million_deep() {
    let output = run_in_c(BY_VALUE, "eval (app chain (num 1000000))", OPTIMISED);
    assert_eq!(output.stdout.matches("pair").count(), 1_000_000);
    assert!(output.stdout.ends_with("(num 999999)) (num 1000000)\n"));
}

#[test]
fn side_conditions_go_a_million_deep() {
    let source = "%use int. exp : type. count : int -> exp.
        total : int -> int -> type. %mode total +N -K.
        total/0 : total 0 0.
        total/n : total N K <- int/lt 0 N <- int/sub N 1 M <- total M J <- int/add J 1 K.
        ev : exp -> int -> type. %mode ev +E -V.
        ev/count : ev (count N) K <- total N K.";
    assert_eq!(run_in_c(source, "eval (count 1000000)", OPTIMISED).stdout, "1000000\n");
}

#[test]
fn a_long_loop_runs_in_little_memory() {
    let start = r#"eval (conf (upto 5000000 (sety (add y (num 2)))) (regs 0 0 "done"))"#;
    let output = run_in_c(COMMANDS, start, &["-O2", "-DMAX_MIB=2"]);
    assert_eq!(output.stdout, "regs 5000000 10000000 \"done\"\n", "{}", output.stderr);
}

#[rstest]
#[case::goes_wrong(BY_VALUE, "eval (num 1 + junk)", 3, "went wrong at the instruction op/junk")]
#[case::uncaught("%use exceptions.", "eval (app id (raise id))", 3, "ended with raised")]
#[case::overflows(
    COMMANDS,
    r#"eval (conf (upto 70 (sety (mul y (num 2)))) (regs 0 1 ""))"#,
    5,
    "integer overflow"
)]
#[case::runs_out_of_memory(BY_VALUE, "eval (app sum (num -1))", 5, "MAX_MIB")]
#[case::has_a_choice(
    "e : type. a : e. b : e. coin : e. ev : e -> e -> type. %mode ev +E -V.
    heads : ev coin a. tails : ev coin b.",
    "eval coin",
    5,
    "two rules apply"
)]
fn says_why_there_is_no_answer(
    #[case] source: &str,
    #[case] start: &str,
    #[case] code: i32,
    #[case] reason: &str,
) {
    let output = run_in_c(source, start, &["-O2", "-DMAX_MIB=16"]);
    assert_eq!((output.code, &*output.stdout), (code, ""));
    assert!(output.stderr.contains(reason), "{}", output.stderr);
}

#[test]
fn any_name_is_safe() {
    let source = r"main : type. */ : main. ??/ : main -> main. \n : main -> main. λé : main -> main.
        int : main -> main -> type. %mode int +E -V.
        /* : int */ */.
        a\ : int (??/ E) (??/ (\n (λé V))) <- int E V.";
    assert_eq!(run_in_c(source, "eval (??/ */)", &["-std=c11"]).stdout, "??/ (\\n (λé */))\n");
}

#[test]
fn a_literal_that_is_too_large_is_refused() {
    let report =
        json("compile", BY_VALUE, &["-q", "eval (num 99999999999999999999)", "--emit", "c"]);
    assert!(verdict(&report).ends_with("99999999999999999999 needs more than 63 bits"), "{report}");
}

/// A judgment whose rules each take one range of ten.
fn ranges(count: usize) -> String {
    let rule = |at: usize| {
        let (low, high) = (10 * at, 10 * at + 10);
        format!(
            "r{at} : ev (n N) K <- int/le {low} N <- int/sub N {low} D <- int/lt N {high} <- int/add D {at} K.\n"
        )
    };
    let rules: String = (0..count).map(rule).collect();
    format!(
        "%use int. exp : type. n : int -> exp. ev : exp -> int -> type. %mode ev +E -K.\n{rules}"
    )
}

#[test]
fn rules_with_guards_do_not_multiply_the_code() {
    let size = |count| compiled(&ranges(count), &["-q", "eval (n 5)", "--emit", "c"]).len();
    assert!(size(24) < 16 * size(6), "{} and {} bytes", size(24), size(6));
    assert_eq!(run_in_c(&ranges(24), "eval (n 173)", &[]).stdout, "20\n");
}

#[test]
fn shared_trees_are_compared_once() {
    let source = "%use int. t : type. leaf : t. node : t -> t -> t. exp : type. deep : int -> exp.
        grow : int -> t -> t -> type. %mode grow +N +A -B.
        grow/0 : grow 0 A A.
        grow/n : grow N A B <- int/lt 0 N <- int/sub N 1 M <- grow M (node A A) B.
        ev : exp -> int -> type. %mode ev +E -K.
        ev/deep : ev (deep N) N <- grow N leaf A <- grow N (node leaf leaf) (node B _) <- A == B.";
    assert_eq!(run_in_c(source, "eval (deep 100)", OPTIMISED).stdout, "100\n");
}

#[test]
fn fresh_names_and_numbers_are_not_spelt_like_constants() {
    let source =
        "%use int. t : type. n1 : t. 7 : t. three : t -> t -> int -> t. exp : type. go : exp.
        ev : exp -> t -> type. %mode ev +E -V. %operationalize ev ~> eval retn.
        make : eval go >-> exists [x] retn (three x n1 07).";
    assert_eq!(run_in_c(source, "eval go", &[]).stdout, "three nn1 n1 07\n");
}
