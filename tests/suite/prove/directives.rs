//! `%query` and `%expect`.

use rstest::rstest;

use crate::support::{json, run, verdict};

const RULES: &str = "
nat : type.  z : nat.  s : nat -> nat.
sum : nat -> nat -> nat -> type.
sum/z : sum z N N.
sum/s : sum (s M) N (s K) <- sum M N K.
exp : type.  done : exp.  junk : exp.  spin : exp.
ev : exp -> exp -> type.
%mode ev +E -V.
ev/done : ev done done.
ev/spin : ev spin V <- ev spin V.
%operationalize ev ~> eval retn.
";

#[rstest]
#[case::exact_count("%query 3 * sum M N (s (s z)).", "yes")]
#[case::too_many("%query 2 * sum M N (s (s z)).", "no")]
#[case::too_few("%query 4 * sum M N (s (s z)).", "no")]
#[case::none("%query 0 * sum (s z) z z.", "yes")]
#[case::bound_stops_an_endless_search("%query * 5 sum M N K.", "yes")]
#[case::the_lesser_number_counts("%query 9 2 sum M N K.", "yes")]
#[case::one_too_many_stops_an_endless_search("%query 1 * sum M N K.", "no")]
#[case::no_tries_skips("%query 1 0 sum (s z) z z.", "yes")]
#[case::any_number("%query * * sum M N (s z).", "yes")]
#[case::limit("%query 1 * ev spin V.", "unknown")]
#[case::trace("%query 1 * eval done ~>* retn done.", "yes")]
#[case::trace_goes_wrong("%query 1 * eval junk ~>* retn V.", "no")]
#[case::no_trace("%query 0 * eval spin ~>* retn V.", "yes")]
#[case::stuck("%expect stuck eval junk.", "yes")]
#[case::diverges("%expect diverges eval spin.", "yes")]
#[case::other_verdict("%expect diverges eval junk.", "no")]
#[case::expected_limit("ev/stop : ev spin done. %expect unknown ev spin V.", "yes")]
#[case::an_endless_search("%expect diverges ev spin V.", "yes")]
#[case::later_rules_are_not_seen("%expect stuck eval junk. ev/junk : ev junk done.", "yes")]
#[case::failure_outranks_a_limit("%query 1 * ev spin V. %expect no ev done V.", "no")]
#[case::nothing_to_run("", "yes")]
fn the_verdict(#[case] directives: &str, #[case] expected: &str) {
    let report = json("test", &format!("{RULES}{directives}"), &["--max-steps", "1000"]);
    assert_eq!(verdict(&report), expected);
}

#[test]
fn each_directive_is_reported_with_its_place_and_a_faulty_one_stops_no_other() {
    let source = format!("{RULES}%expect no eval junk.\n%query 1 * N != z.\n%query 1 * sum z z z.");
    let report = json("test", &source, &[]);
    let tests = report["tests"].as_array().unwrap().iter();
    let results: Vec<_> = tests.map(|it| (it["line"].as_u64(), it["verdict"].as_str())).collect();
    assert_eq!(
        results,
        [(Some(12), Some("no")), (Some(13), Some("error")), (Some(14), Some("yes"))]
    );
    assert_eq!(report["errors"][0]["line"], 13);

    let text = run("test", &source, &[]).stdout;
    assert!(text.starts_with("FAIL  rules.lf:12  %expect no eval junk\n"), "{text}");
    assert!(text.contains("goes wrong"), "{text}");
    assert!(text.ends_with("error: 1 passed, 1 failed, 1 could not run\n"), "{text}");
}

#[rstest]
#[case::all(&[], &["ev done V", "left-unit", "eval junk"])]
#[case::a_property(&["--only", "left-unit"], &["left-unit"])]
#[case::a_query(&["--only", "eval  junk"], &["eval junk"])]
#[case::an_included_file(&["--only", "./rules.lf"], &["ev done V"])]
#[case::two_places(&["--only", "marks.lf:4", "--only", "marks.lf:2"], &["left-unit", "eval junk"])]
#[case::a_slip(&["--only", "left-unti"], &[])]
fn tests_are_picked_by_name_or_file(#[case] flags: &[&str], #[case] names: &[&str]) {
    let marks = "%include \"rules.lf\".
        %property left-unit (sum z N K) (N == K).
        %expect stuck eval
            junk.";
    let rules = format!("{RULES}%query 1 * ev done V.");
    let sandbox = crate::support::Sandbox::new().file("rules.lf", rules).file("marks.lf", marks);
    let report = sandbox.json(&[&["test", "marks.lf", "--cases", "5"], flags].concat());
    let tests = report["tests"].as_array().into_iter().flatten();
    assert_eq!(tests.map(|test| test["name"].as_str().unwrap()).collect::<Vec<_>>(), names);
    let expected = if names.is_empty() { "error: no test goes by `left-unti`" } else { "yes" };
    assert_eq!(verdict(&report), expected);
}
