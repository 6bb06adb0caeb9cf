//! Why a judgment fails.

use rstest::rstest;
use serde_json::Value;

use crate::support::{self, Sandbox};

const TYPING: &str = "%use int.
tp : type. number : tp. truth : tp. arr : tp -> tp -> tp.
exp : type. num : int -> exp. yes : exp. junk : exp. lam : tp -> (exp -> exp) -> exp.
app : exp -> exp -> exp. if : exp -> exp -> exp -> exp. byte : int -> exp. pick : exp -> exp.
has : exp -> tp -> type. %mode has +E -T.
of : exp -> tp -> type. %mode of +E -T.
both : tp -> type. %mode both -T. both/1 : both number. both/2 : both truth.
of/var : of X T <- has X T.
of/num : of (num N) number.
of/yes : of yes truth.
of/lam : of (lam S E) (arr S T) <- ({x} has x S -> of (E x) T).
of/app : of (app F A) T <- of F (arr S T) <- of A S.
of/byte : of (byte N) number <- int/le 0 N <- int/lt N 256.
of/pick : of (pick E) T <- both T <- of E T <- not (T == truth) <- both _.
ev : exp -> exp -> type. %mode ev +E -V.
ev/yes : ev yes yes.
ev/num : ev (num N) (num N).
ev/if-yes : ev (if C A B) V <- ev C yes <- ev A V.
ev/if-zero : ev (if C A B) V <- ev C (num 0) <- ev B V.
";

/// The rules of a `why`, innermost first.
fn rules(why: &Value) -> String {
    let links =
        ["attempts", "enclosing"].into_iter().filter_map(|key| why[key].as_array()).flatten();
    links.map(|link| link["rule"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[rstest]
#[case::another_type(
    "of (lam number [x] app (lam truth [y] y) x) T",
    "of/app of/lam",
    "needs of x truth, but found of x number"
)]
#[case::a_built_in("of (app (byte 300) yes) T", "of/byte of/app", "int/lt 300 256, which has no")]
#[case::the_query_expects_too_much("of yes number", "", "but found of yes truth")]
#[case::after_another_proof("of (pick yes) T", "of/pick", "premise 3 of of/pick")]
#[case::no_rule("ev (if yes junk yes) V", "ev/if-yes", "no rule of ev applies to junk")]
#[case::the_other_branch("ev (if (num 0) yes junk) V", "ev/if-zero", "applies to junk")]
#[case::neither_branch(
    "ev (if (num 1) yes yes) V",
    "ev/if-yes ev/if-zero",
    "found ev (num 1) (num 1)"
)]
fn a_failure_has_its_reason(#[case] query: &str, #[case] chain: &str, #[case] words: &str) {
    let report = support::query(TYPING, query);
    assert_eq!((support::verdict(&report), rules(&report["why"])), ("no".into(), chain.into()));
    let text = support::run("query", TYPING, &["-q", query]).stdout;
    assert!(text.split_whitespace().collect::<Vec<_>>().join(" ").contains(words), "{text}");
}

#[test]
fn a_long_chain_names_each_premise_once() {
    let source = "%use int. down : int -> type.
        down/ : down N <- int/lt 0 N <- int/sub N 1 M <- down M.";
    let why = &support::query(source, "down 3000")["why"];
    assert_eq!(why["attempts"][0]["needed"], "int/lt 0 0");
    assert_eq!((rules(why), &why["enclosing_omitted"]), ("down/ down/".into(), &2999.into()));
}

#[rstest]
#[case::query("test", "%query 1 * of (byte 300) T.")]
#[case::solve("check", "%solve d : of (byte 300) T.")]
#[case::property("test", "%property p (both T) (of (byte 300) T).")]
fn a_directive_gives_the_reason(#[case] command: &str, #[case] directive: &str) {
    let report = support::json(command, &format!("{TYPING}{directive}"), &[]).to_string();
    assert!(report.contains("of/byte") && report.contains("int/lt 300 256"), "{report}");
}

#[test]
fn the_partial_derivation_is_printed_and_drawn() {
    let sandbox = Sandbox::new().file("rules.lf", TYPING);
    let report =
        sandbox.json(&["query", "rules.lf", "-q", "of (byte 300) T", "--html", "why.html"]);
    let statuses = report["derivation"].as_array().unwrap().iter().map(|line| &line["status"]);
    assert_eq!(Vec::from_iter(statuses), ["open", "proved", "failed"]);
    assert!(sandbox.read("why.html").contains("<div class=\"judgment failed\">int/lt 300 256<"));
}
