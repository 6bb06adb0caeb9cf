//! Input within the stated limits loads, and input past them is refused.

use rstest::rstest;

use crate::support::{Sandbox, json, verdict};

const NAT: &str = "nat : type. z : nat. s : nat -> nat. fun : (nat -> nat) -> nat. on : prop ord.";

fn check(rest: &str) -> String {
    verdict(&json("check", &format!("{NAT}\n{rest}"), &[]))
}

#[rstest]
#[case::applications("deep : nat = ", "s (", "z", ")")]
#[case::brackets("deep : nat = ", "(", "z", ")")]
#[case::binders("deep : nat = ", "fun [x] ", "x", "")]
#[case::arrows("deep : ", "nat -> ", "nat", "")]
#[case::products("deep : on >-> ", "on * ", "on", "")]
#[case::comments("deep : nat ", "%{ ", "", " }%")]
fn ten_thousand_deep(
    #[case] head: &str,
    #[case] open: &str,
    #[case] core: &str,
    #[case] close: &str,
) {
    assert_eq!(
        check(&format!("{head}{}{core}{}.", open.repeat(10_000), close.repeat(10_000))),
        "ok"
    );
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

#[test]
fn solve_obeys_the_limits() {
    let source = "p : type. again : p <- p. %solve never : p.";
    assert_eq!(verdict(&json("query", source, &["-q", "p", "--max-steps", "1000"])), "unknown");
}

/// Twice, applied to itself at ever higher types: a short term whose normal form is vast.
fn tower() -> String {
    let twice = "([f] [x] f (f x)) ".repeat(6);
    format!("{twice}([n:nat] s n) z")
}

#[rstest]
#[case::in_a_file(format!("vast : nat = {}.", tower()), "z == z".to_owned())]
#[case::in_a_query(String::new(), format!("z == {}", tower()))]
fn normalisation_obeys_the_limits(#[case] definition: String, #[case] query: String) {
    let report = json("query", &format!("{NAT} {definition}"), &["-q", &query, "--timeout", "0.3"]);
    assert_eq!(verdict(&report), "unknown");
}
