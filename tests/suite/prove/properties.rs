//! `%property`: which cases are made, and what the report says of them.

use rstest::rstest;
use serde_json::{Value, json};

use crate::support::{self, Sandbox, verdict};

const RULES: &str = "
%use int.
nat : type.  z : nat.  s : nat -> nat.
le : nat -> nat -> type.
%mode le +M +N.
le/z : le z N.
le/s : le (s M) (s N) <- le M N.
even : nat -> type.
even/z : even z.
even/s : even (s (s N)) <- even N.
below : nat -> nat -> type.
%mode below +N -M.
below/z : below (s N) z.
below/s : below (s N) (s M) <- below N M.
half : nat -> nat -> type.
%mode half +N -M.
%deterministic half.
half/s : half (s (s N)) (s M) <- half N M.
half/z : half N z.
twice : nat -> nat -> type.
twice/z : twice z z.
twice/s : twice (s M) (s (s N)) <- twice M N.
odd : nat -> type.
odd/i : odd N <- not (even N).
apart : nat -> nat -> type.
%mode apart +M +N.
apart/i : apart M N <- M != N.
next : int -> type.
next/i : next I <- int/add I 1 J <- J == 5000.
empty : nat -> type.
endless : nat -> type.
endless/i : endless N <- endless (s N).

tp : type.  base : tp.  to : tp -> tp -> tp.
tm : tp -> type.
it : tm base.  fun : (tm S -> tm T) -> tm (to S T).  ap : tm (to S T) -> tm S -> tm T.
atomic : tm base -> type.
atomic/it : atomic it.
norm : tm T -> tm T -> type.
%mode norm +E -V.
norm/it : norm it it.
norm/fun : norm (fun E) (fun E).
norm/ap : norm (ap F A) V <- norm F (fun E) <- norm (E A) V.

exp : type.  done : exp.  spin : exp.  grow : nat -> exp.  never : exp.
ok : exp -> type.
ok/done : ok done.  ok/spin : ok spin.  ok/never : ok never <- empty z.
ev : exp -> exp -> type.
%mode ev +E -V.
ev/done : ev done done.
ev/spin : ev spin V <- ev spin V.
ev/never : ev never never.
%operationalize ev ~> eval retn.
";

fn test(property: &str, flags: &[&str]) -> Value {
    let effort = ["--seed", "7", "--cases", "30", "--timeout", "600"];
    support::json("test", &format!("{RULES}%property p {property}."), &[&effort, flags].concat())
}

#[rstest]
#[case::judgment("(even N) (le N (s (s (s z))))", json!({"N": "s (s (s (s z)))"}))]
#[case::all_terms("(N == (N : nat)) (even N)", json!({"N": "s z"}))]
#[case::answers_pass_on("(even N) (half N M) (even M)", json!({"N": "s (s z)", "M": "s z"}))]
#[case::negation("(odd N) (le N (s z))", json!({"N": "s (s (s z))"}))]
#[case::disequation("(apart M N) (le M N)", json!({"M": "s z", "N": "z"}))]
#[case::arithmetic_backwards("(next I) (int/lt I 0)", json!({"I": "4999"}))]
#[case::integers_shrink("(int/lt 0 I) (int/mul I I J) (int/lt J 50)", json!({"I": "8", "J": "64"}))]
#[case::dependent_types("(E == (E : tm base)) (atomic E)", json!({"E": "ap (fun [x] x) it"}))]
fn the_smallest_counterexample(#[case] property: &str, #[case] expected: Value) {
    let report = test(property, &[]);
    assert_eq!(verdict(&report), "no");
    assert_eq!(report["counterexample"], expected);
}

#[rstest]
#[case::deterministic_generator("(half N M) (twice M K) (le N (s K))")]
#[case::dependent_types("(E == (E : tm base)) (norm E V) (atomic V)")]
#[case::disequation("(apart M N) (M != N)")]
#[case::open_answer("(even N) (le z M) (twice N M) (even M)")]
fn a_true_property_passes(#[case] property: &str) {
    assert_eq!(verdict(&test(property, &[])), "yes");
}

#[test]
fn the_report_says_what_was_tested() {
    let report = test("(ok E) (eval E ~>* retn V)", &[]);
    assert_eq!((verdict(&report).as_str(), &report["cases"]), ("yes", &json!(2)));
    let test = &report["tests"][0];
    assert_eq!((&test["complete"], &test["diverged"]), (&json!(true), &json!(1)));
    assert_eq!(test["never_used"], json!(["ok/never"]));
    assert_eq!(test["never_fired"], json!(["ev/never"]));
}

#[test]
fn a_property_whose_cases_all_meet_their_limit_is_unknown() {
    let report = test("(below (s (s z)) N) (endless N)", &[]);
    assert_eq!((verdict(&report).as_str(), &report["tests"][0]["limited"]), ("unknown", &json!(2)));
}

#[rstest]
#[case::no_solution("(empty N) (even N)", "600")]
#[case::no_end("(endless N) (even N)", "0.2")]
fn a_property_with_no_case_is_an_error(#[case] property: &str, #[case] seconds: &str) {
    let source = format!("{RULES}%property p {property}.");
    let report = support::json("test", &source, &["--timeout", seconds]);
    assert!(verdict(&report).starts_with("error: the property made no case"), "{report}");
}

#[test]
fn a_claim_that_is_an_error_names_its_case() {
    let found = verdict(&test("(even N) (K != N)", &[]));
    assert!(found.starts_with("error") && found.ends_with("in the case `even z`"), "{found}");
}

#[test]
fn shards_share_out_the_cases() {
    let property = format!("(below {}z{} N) (le z N)", "(s ".repeat(12), ")".repeat(12));
    let cases = |shard| test(&property, &["--shard", shard])["cases"].as_u64().unwrap();
    let shares = ["1/3", "2/3", "3/3"].map(cases);
    assert_eq!((cases("1/1"), shares.iter().sum()), (12, 12));
}

#[test]
fn a_seed_repeats_a_run_on_any_number_of_cores() {
    let sandbox = Sandbox::new().file("sums.lf", include_str!("sums.lf"));
    let tested = |seed, threads| {
        let effort = ["--seed", seed, "--cases", "400", "--timeout", "600"];
        let mut command = sandbox.command(&[&["test", "sums.lf", "--json"], &effort[..]].concat());
        let output = command.env("RAYON_NUM_THREADS", threads).output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        ["cases", "exhaustive_size", "largest_size"]
            .map(|key| report["tests"][0][key].as_u64().unwrap())
    };
    let first = tested("1", "1");
    assert_eq!(first, tested("1", "5"));
    assert_ne!(first, tested("2", "5"));
}

#[test]
fn a_counterexample_comes_with_its_reason_and_its_commands() {
    let source = include_str!("sums.lf").replace("ev/triv : ev triv triv.", "");
    let output = support::run("test", &source, &["--seed", "3"]);
    for expected in [
        "E = triv",
        "goes wrong",
        "ordlog query rules.lf -q 'eval triv ~>* retn V'",
        "ordlog test rules.lf --seed 3",
    ] {
        assert!(output.stdout.contains(expected), "{expected} is not in {}", output.stdout);
    }
}
