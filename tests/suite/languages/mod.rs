//! The whole languages that are bundled, run as their users would.

mod lazy;
mod lox;
mod programs;
mod simple;

use crate::support::Sandbox;

/// What a program printed, and then its verdict with its line unless it ran to its end.
fn ran(language: &str, program: &str, input: &str) -> String {
    let file = format!("main.{language}");
    let sandbox = Sandbox::new().file(&file, program);
    let output = sandbox.run_with_input(&["run", language, &file, "--json"], input);
    let report: serde_json::Value = serde_json::from_str(&output.stdout).unwrap();
    let printed = report["output"].as_str().unwrap_or_default().replace('\n', " ");
    match report["verdict"].as_str().unwrap() {
        "yes" => printed.trim_end().to_owned(),
        "error" => format!("error at {}", report["errors"][0]["line"]),
        verdict => format!("{printed}{verdict} at {}", report["why"]["at"]["line"]),
    }
}

#[rstest::rstest]
fn passes_its_own_tests(#[values("lox", "simple")] language: &str) {
    let output = Sandbox::new().run(&["test", language]);
    assert!(output.stdout.ends_with("3 tests passed\n"), "{}{}", output.stdout, output.stderr);
}

#[rstest::rstest]
#[case::a_bound_name_compares("say[fun {X, X} -> 1; {_, _} -> 2 end({a, b})]", "yes", "2\n")]
#[case::a_throw_is_caught("say[catch[1 + throw[say[5] + 2]]]", "yes", "5\n7\n")]
#[case::no_clause_fits("say[1] + fun 0 -> 0 end(1)", "stuck", "1\n")]
#[case::a_call_of_itself("fun N -> self(N) end(0)", "diverges", "")]
fn the_example_with_patterns_runs(
    #[case] program: &str,
    #[case] verdict: &str,
    #[case] output: &str,
) {
    let sandbox = Sandbox::new().file("match.lf", include_str!("../../../examples/match.lf"));
    let report = sandbox.file("main.m", program).json(&["run", "match.lf", "main.m"]);
    assert_eq!((&report["verdict"], &report["output"]), (&verdict.into(), &output.into()));
}
