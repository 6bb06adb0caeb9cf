//! The C programs: what they print, and what they survive.

use rstest::rstest;

use super::{BY_VALUE, COMMANDS, MINIML, TYPED, run_in_c};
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
