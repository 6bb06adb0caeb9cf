//! Everything that searches, or may take long, stops at a limit and names it.

use std::sync::atomic::Ordering;

use ordlog::{Limit, Rules, Verdict};
use rstest::rstest;

use crate::support::{json, run, verdict};

const NAT: &str = "
    nat : type. z : nat. s : nat -> nat. on : prop ord. off : prop ord.
    never : type. again : never <- never.
";

/// Its search ends, after twice as many steps for each `s`.
const FORKING: &str = "
    forks : nat -> nat -> type. leaf : forks z K. both : forks (s N) K <- forks N (s K) <- forks N K.
";

/// Twice, applied to itself at ever higher types: a short term whose normal form is vast.
fn tower() -> String {
    let twice = "([f] [x] f (f x)) ".repeat(6);
    format!("{twice}([n:nat] s n) z")
}

/// Forty abbreviations, of which each is twice as large as the last when it is written out.
fn doubling(classifier: &str, first: &str, connective: &str) -> String {
    let next = |n| format!("%abbrev d{} : {classifier} = d{n} {connective} d{n}.", n + 1);
    format!("%abbrev d0 : {classifier} = {first}. {}", (0..40).map(next).collect::<String>())
}

fn premises(count: usize) -> String {
    (0..count).map(|n| format!(" <- ev A V{n}")).collect()
}

/// It loads at once. Each of its frames holds all the results so far, so its machine is vast.
fn long_clause() -> String {
    let premises = premises(5000);
    let results: String = (0..5000).map(|n| format!("(pair V{n} ")).collect();
    format!(
        "{NAT} pair : nat -> nat -> nat. ev : nat -> nat -> type. %mode ev +E -V.
        ev/s : ev (s A) {results}z{}{premises}.",
        ")".repeat(5000)
    )
}

#[rstest]
#[case::solve("%solve proof : never.".into(), "z == z".into())]
#[case::proof_search(FORKING.into(), format!("forks {}z{} z", "(s ".repeat(60), ")".repeat(60)))]
#[case::a_side_condition("at-last : never. r : on * never >-> off.".into(), "on ~>* off".into())]
#[case::normalisation_in_a_file(format!("vast : nat = {}.", tower()), "z == z".into())]
#[case::normalisation_in_a_query(String::new(), format!("z == {}", tower()))]
#[case::a_vast_type(doubling("type", "nat", "->") + "c : d40. k = c.", "z == z".into())]
fn a_query_stops(#[case] rules: String, #[case] query: String) {
    let report = json("query", &format!("{NAT} {rules}"), &["-q", &query, "--timeout", "0.3"]);
    assert_eq!((&*verdict(&report), report["limit"].as_str()), ("unknown", Some("timeout")));
}

const SQUARES: &str = r#"%use int. %use string.
    square : int -> int -> prop ord. twice : int -> string -> prop ord.
    r : square N K * int/lt 0 N * int/sub N 1 M * int/mul K K J >-> square M J.
    s : twice N S * int/lt 0 N * int/sub N 1 M * string/cat S S T >-> twice M T."#;

#[rstest]
fn one_huge_product_stops(#[values("machine", "reference")] via: &str) {
    let report = json("query", SQUARES, &["-q", "square 40 3", "--via", via, "--timeout", "1"]);
    assert_eq!((&*verdict(&report), report["limit"].as_str()), ("unknown", Some("timeout")));
    assert!(report["steps"].as_u64() > Some(10), "the run itself stopped, and said how far it got");
}

#[rstest]
#[case::an_integer("square 18 10 ~>* square 0 X", "digits⟩")]
#[case::a_string(r#"twice 18 "a" ~>* twice 0 X"#, "262144 characters⟩")]
fn a_huge_literal_is_abridged_unless_all_is_asked_for(#[case] query: &str, #[case] mark: &str) {
    let text = run("query", SQUARES, &["-q", query]).stdout;
    assert!(text.len() < 500 && text.contains(mark) && text.contains("--full"), "{text}");
    assert!(run("query", SQUARES, &["-q", query, "--full"]).stdout.len() > 1 << 18);
}

#[test]
fn the_verdict_stands_when_its_report_outlasts_the_limits() {
    let query = "square 27 2 ~>* square 0 X";
    let report = json("query", SQUARES, &["-q", query, "--max-memory", "400", "--timeout", "2"]);
    assert_eq!((&*verdict(&report), report["limit"].as_str()), ("yes", Some("timeout")));
    assert!(report["answer"].is_null());
}

#[rstest]
#[case::frames("r : go N * int/lt 0 N * int/sub N 1 M >-> go M * frame N.")]
#[case::names("r : go N * int/lt 0 N * int/sub N 1 M >-> exists [d] go M * cell d.")]
fn a_deep_trace_is_explored_in_little_memory(#[case] rule: &str) {
    let source = format!(
        "%use int. name : type. go : int -> prop ord. frame : int -> prop ord. cell : name -> prop lin. {rule}"
    );
    let report = json("explore", &source, &["-q", "go 20000 ~>* go 7 * _", "--max-memory", "100"]);
    assert_eq!((&*verdict(&report), report["steps"].as_u64()), ("yes", Some(19_993)));
    assert_eq!((&report["states"], &report["traces"]), (&20_001.into(), &"1".into()));
}

#[test]
fn a_generator_stops() {
    let report =
        json("test", &format!("{NAT} %property p (never) (z == z)."), &["--timeout", "0.3"]);
    assert_eq!(report["cases"], 0, "{report}");
}

#[rstest]
#[case::pose("query", &["-q", "eval z"])]
#[case::derive("derive", &[])]
#[case::compile("compile", &[])]
#[case::check_with_a_machine("check", &["-j", "ev"])]
fn deriving_stops(#[case] command: &str, #[case] arguments: &[&str]) {
    let report = json(command, &long_clause(), &[arguments, &["--timeout", "2"]].concat());
    assert_eq!((&*verdict(&report), report["limit"].as_str()), ("unknown", Some("timeout")));
}

#[test]
fn a_file_that_is_too_costly_to_classify_is_still_well_typed() {
    let source = format!(
        "{NAT} ev : nat -> nat -> type. %mode ev +E -V. ev/s : ev (s A) z{}.",
        premises(3000)
    );
    let report = json("check", &source, &["--max-memory", "100", "--timeout", "600"]);
    assert_eq!((&*verdict(&report), report["limit"].as_str()), ("ok", Some("max-memory")));
    assert!(report["judgments"].is_null());
}

#[test]
fn the_library_stops_deriving_at_an_interrupt() {
    let mut rules = Rules::new();
    rules.load_text("long.lf", &long_clause()).unwrap();
    rules.limits_mut().interrupt.store(true, Ordering::Relaxed);
    assert_eq!(rules.machine().unwrap_err().limit(), Some(Limit::Interrupt));
    assert_eq!(rules.explore("eval z").err().and_then(|it| it.limit()), Some(Limit::Interrupt));
    assert_eq!(rules.query("eval z").unwrap().verdict(), Verdict::Unknown(Limit::Interrupt));
}
