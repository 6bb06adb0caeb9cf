//! Closed sets, loops below the machine, and what is said beside a verdict.

use rstest::rstest;
use serde_json::Value;

use crate::support::{self, Sandbox};

const ATOMS: &str = "%use int. %use float. %use string.
nat : type. z : nat. s : nat -> nat. loc : type.
n : int -> prop ord. two : int -> int -> prop ord. nats : nat -> nat -> prop ord.
f : float -> prop ord. up : int -> prop ord. down : int -> prop ord. frame : prop ord.
bottom : int -> prop ord. at : loc -> prop ord. cell : loc -> int -> prop lin. done : prop ord.
%map vars : string -> int. with : vars -> prop ord.
";

/// A low limit brings on the last look for a closed set. A divergence must have a valid certificate.
fn certified(source: &str, query: &str) -> Value {
    let sandbox = Sandbox::new().file("rules.lf", source);
    let report = sandbox.json(&[
        "query",
        "rules.lf",
        "-q",
        query,
        "--max-steps",
        "4000",
        "--certificate",
        "c.json",
    ]);
    if report["verdict"] == "diverges" {
        let verified = sandbox.json(&["verify", "rules.lf", "--certificate", "c.json"]);
        assert_eq!(verified["certified"], "diverges", "{verified}");
    }
    report
}

/// Each has a twin that differs in one number, and ends long after the limit.
#[rstest]
#[case::parity("r : n N * N != @ * int/add N 2 M >-> n M.", "n 0", ["1000001", "1000000"])]
#[case::a_relation("r : two X Y * int/lt X Y * int/add X @ A * int/add Y 3 B >-> two A B.", "two 0 99999", ["3", "4"])]
#[case::a_remainder("r : n N * int/mod N 100000 R * R != @ * int/add N 2 M >-> n M.", "n 0", ["99999", "99998"])]
#[case::alternating_signs(
    "r : n N * int/lt 0 N * N != @ * int/sub -1 N M >-> n M. q : n N * int/lt N 0 * int/sub 1 N M >-> n M.",
    "n 3",
    ["1", "99999"]
)]
#[case::growing_turns(
    "r : two I K * int/lt I K * int/add I 1 J >-> two J K. q : two K K * K != @ * int/add K 1 L >-> two 0 L.",
    "two 0 0",
    ["-1", "999"]
)]
#[case::a_choice(
    "r : n N * N != @ * int/add N 2 M >-> n M. q : n N * N != @ * int/add N 4 M >-> n M.",
    "n 0",
    ["1000001", "1000000"]
)]
#[case::floats("r : f X * float/lt X @ * float/sub X 0.5 Y * float/lt -1.0e9 X >-> f Y. q : f X * float/le X -1.0e9 * float/lt X @ * float/lt @ 2.0 >-> f X.", "f 0.0", ["1.0", "3.0"])]
#[case::a_stack_that_rises_and_falls(
    "r : up N * int/lt 0 N * int/sub N 1 M >-> up M * frame. q : up 0 >-> down 0.
     p : down N * frame * int/add N 1 M >-> down M.
     o : down N * bottom K * K != @ * int/add K 1 L >-> up L * bottom L.",
    "up 0 * bottom 0",
    ["-1", "999"]
)]
#[case::cells_that_become_garbage(
    "r : at L * cell L N * N != @ * int/add N 2 M >-> exists [l] at l * cell L N * cell l M.",
    "exists [l] at l * cell l 0",
    ["1000001", "1000000"]
)]
#[case::a_map(
    "r : with S * vars/get S \"x\" N * N != @ * int/add N 2 M * vars/put S \"x\" M T >-> with T.",
    "with (vars/of \"x\" 0 \"y\" 1)",
    ["1000001", "1000000"]
)]
fn a_closed_set_is_found_and_not_for_its_twin(
    #[case] rules: &str,
    #[case] start: &str,
    #[case] numbers: [&str; 2],
) {
    let verdict = |number| {
        support::verdict(&certified(&format!("{ATOMS}{}", rules.replace('@', number)), start))
    };
    assert_eq!(numbers.map(verdict), ["diverges", "unknown"]);
}

#[rstest]
#[case::missed("nats X z", "nats z (s z) ~>* done", "diverges")]
#[case::no_rule_for_a_large_numeral("nats X z * not (large X)", "nats z (s z) ~>* done", "unknown")]
fn a_numeral_is_counted_down_again(
    #[case] premises: &str,
    #[case] query: &str,
    #[case] verdict: &str,
) {
    let large = "(s ".repeat(200) + "z" + &")".repeat(200);
    let source = format!(
        "{ATOMS} large : nat -> type. %mode large +N. large/ : large {large}.
         r : nats X (s Y) >-> nats X Y. q : {premises} >-> nats (s X) X."
    );
    assert_eq!(support::verdict(&certified(&source, query)), verdict);
}

#[test]
fn the_report_describes_the_set() {
    let source = format!("{ATOMS} r : n N * N != 1000001 * int/add N 2 M >-> n M.");
    let found = &certified(&source, "n 0")["loop"];
    assert_eq!(
        [&found["kind"], &found["rules"][0], &found["regions"][0]["conditions"][0]],
        ["closed", "r", "N = 2 K"]
    );
}

#[rstest]
#[case::a_counter("var i = 0; while (true) { i = i + 1; }", "diverges")]
#[case::a_test_and_a_local(
    "for (var i = 0; i >= 0; i = i + 1) { var j = i * 2; if (j > 9) j = 0; }",
    "diverges"
)]
#[case::a_list("class N { init(n) { this.next = n; } } var l; while (true) l = N(l);", "diverges")]
#[case::recursion("fun f(n) { return f(n + 1) + 1; } f(0);", "diverges")]
#[case::a_far_bound("var i = 0; while (i < 100000000000) i = i + 1;", "unknown")]
fn a_lox_loop(#[case] program: &str, #[case] verdict: &str) {
    let report = Sandbox::new().file("a.lox", program).json(&[
        "query",
        "lox",
        "a.lox",
        "--max-steps",
        "100000",
    ]);
    assert_eq!(support::verdict(&report), verdict);
}

const JUDGMENTS: &str = "%use int. %use cbv.
go : exp -> prop ord. done : exp -> prop ord. ask : int -> prop ord.
finish : go E * ev E V >-> done V.
itself : type. itself/ : itself <- itself.
either : int -> type. either/loop : either N <- either N. either/end : either 0.
count : int -> type. count/ : count N <- N != 1000000 <- int/add N 2 M <- count M.
deny : ask N * not (count N) >-> done id.
nat : type. z : nat. s : nat -> nat.
";

#[rstest]
#[case::a_query("ev (app id omega) V", "diverges", "ev/app")]
#[case::a_side_condition("go omega ~>* done V", "diverges", "ev/app")]
#[case::under_a_negation("ask 1000001 ~>* done V", "diverges", "count/")]
#[case::with_no_mode("itself", "diverges", "itself/")]
#[case::the_other_clause_does_not_apply("either 1", "diverges", "either/loop")]
#[case::the_other_clause_ends("either 0", "unknown", "either/loop")]
#[case::it_fails_late("count 0", "unknown", "count/")]
#[case::a_condition_that_fails_late("ask 0 ~>* done V", "unknown", "deny")]
fn a_loop_below_the_machine(#[case] query: &str, #[case] verdict: &str, #[case] rule: &str) {
    let report = certified(JUDGMENTS, query);
    assert_eq!(support::verdict(&report), verdict);
    let told = &report[if verdict == "unknown" { "doing" } else { "loop" }];
    assert!(told.to_string().contains(rule), "{report}");
}

#[test]
fn a_search_that_an_expected_output_ends_does_not_diverge() {
    let source = "%use int. nat : type. z : nat. s : nat -> nat.
        climb : int -> nat -> type. %mode climb +N -M. climb/ : climb N (s M) <- climb N M.";
    let query = format!("climb 0 {}z{}", "(s ".repeat(5000), ")".repeat(5000));
    assert_eq!(support::verdict(&certified(source, &query)), "unknown");
    assert_eq!(support::verdict(&support::query(source, &query)), "no");
}

#[rstest]
#[case::at_once("pair junk omega", 1)]
#[case::after_some_steps("pair omega (app id (app id junk))", 1)]
#[case::twice("pair junk (pair (app junk id) omega)", 2)]
#[case::waiting_is_not_going_wrong("pair omega id", 0)]
fn a_thread_goes_wrong_beside_a_loop(#[case] term: &str, #[case] count: usize) {
    let report = support::query("%use parallel.", &format!("eval ({term}) ~>* retn V"));
    assert_eq!(support::verdict(&report), "diverges");
    let summaries = report["blocked"].as_array().into_iter().flatten().map(|why| &why["summary"]);
    assert_eq!(Vec::from_iter(summaries), vec!["no rule of ev applies to junk"; count]);
}

#[test]
fn an_unknown_fits_on_a_screen_and_says_what_to_try() {
    let source = format!(
        "{ATOMS} big : nat -> prop ord. go : int -> nat -> prop ord.
        dive : go N X * N != 100000 * int/add N 1 M >-> go M (s X) * big X."
    );
    let text = support::run("query", &source, &["-q", "go 0 z", "--max-steps", "2000"]).stdout;
    assert!(text.lines().count() <= 20, "{text}");
    assert!(
        text.contains("2,001 ordered atoms, mostly by dive") && text.contains("base case"),
        "{text}"
    );
}
