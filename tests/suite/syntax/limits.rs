//! Input within the stated limits loads, and input past them is refused.

use rstest::rstest;

use crate::support::{Sandbox, json, query, verdict};

const NAT: &str = "
    nat : type. z : nat. s : nat -> nat. fun : (nat -> nat) -> nat.
    on : prop ord. at : nat -> prop ord. two : nat -> nat -> prop ord.
    p : nat -> nat -> type. %mode p +A *B.
";

fn check(rest: &str) -> String {
    verdict(&json("check", &format!("{NAT}\n{rest}"), &[]))
}

/// In `open`, `#` stands for the level.
#[rstest]
#[case::applications("deep : nat = ", "s (", "z", ")")]
#[case::brackets("deep : nat = ", "(", "z", ")")]
#[case::binders("deep : nat = ", "fun [x] ", "x", "")]
#[case::binders_over_a_hole("deep : p (fun [y] ", "fun [x] ", "_) z", "")]
#[case::ascriptions("deep = ", "(", "z", " : nat)")]
#[case::redexes("deep = ", "([x:nat] ", "x", ") z")]
#[case::arrows("deep : ", "nat -> ", "nat", "")]
#[case::domains("deep : ", "(", "nat", " -> nat)")]
#[case::negations("deep : p z z <- ", "not (", "p z z", ")")]
#[case::hypotheses("deep : p z z <- ", "({x:nat} p x x -> ", "p z z", ")")]
#[case::hypotheses_of_hypotheses("deep : p z z <- ", "(", "p z z", " -> p z z)")]
#[case::products("deep : at z >-> ", "on * ", "on", "")]
#[case::fresh_names("deep : at z >-> ", "exists [x] at x * ", "on", "")]
#[case::rules("deep : at z >-> ", "(on >-> ", "on", ")")]
#[case::rules_that_capture("deep : at X >-> ", "(on >-> ", "at X", ")")]
#[case::rules_that_bind("deep : at z >-> ", "({y} at y >-> at y * ", "on", ")")]
#[case::rules_with_implicit_variables("deep : at z >-> ", "(at Y# >-> at Y# * ", "on", ")")]
#[case::comments("deep : nat ", "%{ ", "", " }%")]
fn ten_thousand_deep(
    #[case] head: &str,
    #[case] open: &str,
    #[case] core: &str,
    #[case] close: &str,
) {
    let opened: String = (0..10_000).map(|level| open.replace('#', &level.to_string())).collect();
    assert_eq!(check(&format!("{head}{opened}{core}{}.", close.repeat(10_000))), "ok");
}

#[test]
fn ten_thousand_deep_in_sls() {
    let (open, close) = ("All x. at x >-> {".repeat(10_000), "}".repeat(10_000));
    let text = format!("nat: type. at: nat -> prop ord. r: at X >-> {{{open}at X{close}}}.");
    assert_eq!(verdict(&Sandbox::new().file("deep.sls", text).json(&["check", "deep.sls"])), "ok");
}

#[test]
fn a_deep_rule_hands_its_variables_down() {
    let (open, close) = ("(at Y >-> ".repeat(200), ")".repeat(200));
    let source = format!("{NAT} deep : on * at X >-> {open}two X Y{close}.");
    let report = query(&source, &format!("{}on * at z ~>* two A B", "at (s z) * ".repeat(200)));
    assert_eq!(report["answer"], serde_json::json!({"A": "z", "B": "s z"}), "{report}");
}

/// It is matched against a pattern, compared with a copy, printed and freed.
#[rstest]
fn a_run_builds_a_term_a_million_deep(#[values("machine", "reference")] via: &str) {
    let source = format!(
        "{NAT} %use int. grow : int -> nat -> nat -> prop ord.
        more : grow N A B * int/lt 0 N * int/sub N 1 M >-> grow M ({0}A{1}) ({0}B{1}).
        same : grow 0 (s A) (s A) >-> at A.",
        "s (".repeat(100),
        ")".repeat(100)
    );
    let report = json("query", &source, &["-q", "grow 10000 (s z) (s z) ~>* at N", "--via", via]);
    assert_eq!(report["answer"]["N"].as_str().map(|it| it.matches('s').count()), Some(1_000_000));
}

#[rstest]
#[case::nesting("(", 1_000_000, "nested more than")]
#[case::name("a", 1_000_001, "more than 1000000 bytes")]
fn too_much_is_refused(#[case] piece: &str, #[case] count: usize, #[case] says: &str) {
    assert!(check(&format!("large = {}.", piece.repeat(count))).contains(says));
}

#[test]
fn a_larger_file_is_refused() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("large.lf")).unwrap().set_len((64 << 20) + 1).unwrap();
    assert!(verdict(&sandbox.json(&["check", "large.lf"])).contains("larger than 64 MiB"));
}
