//! What `--environments` and `--compress` make of particular kinds of rule.

use rstest::rstest;

use super::derived_rules;
use crate::support::{json, verdict};

/// Two sorts of variable, and types that programs carry along.
const POLYMORPHIC: &str = "
    tp : type.  base : tp.  all : (tp -> tp) -> tp.
    exp : type.  lam : tp -> (exp -> exp) -> exp.  app : exp -> exp -> exp.
    tlam : (tp -> exp) -> exp.  tapp : exp -> tp -> exp.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/lam : ev (lam T E) (lam T E).
    ev/app : ev (app F A) V <- ev F (lam T E) <- ev A W <- ev (E W) V.
    ev/tlam : ev (tlam E) (tlam E).
    ev/tapp : ev (tapp F T) V <- ev F (tlam E) <- ev (E T) V.";

/// Terms that are indexed by their types, where variables stand for values alone.
const INDEXED: &str = "
    tp : type.  unit : tp.  arrow : tp -> tp -> tp.
    val : tp -> type.  exp : tp -> type.
    star : val unit.  fun : (val T -> exp U) -> val (arrow T U).
    ret : val T -> exp T.  app : exp (arrow T U) -> exp T -> exp U.
    ev : exp T -> val T -> type.  %mode ev +E -V.
    ev/ret : ev (ret V) V.
    ev/app : ev (app F A) V <- ev F (fun B) <- ev A W <- ev (B W) V.";

/// Variables that stand for integers.
const NUMBERS: &str = "
    %use int.
    exp : type.  num : int -> exp.  add : exp -> exp -> exp.  let : exp -> (int -> exp) -> exp.
    ev : exp -> int -> type.  %mode ev +E -N.
    ev/num : ev (num N) N.
    ev/add : ev (add A B) K <- ev A M <- ev B N <- int/add M N K.
    ev/let : ev (let E B) K <- ev E N <- ev (B N) K.";

/// A negation that becomes several goals.
const NEGATION: &str = "
    %use cbv.
    test : exp -> exp.  inner : exp -> exp -> type.  %mode inner +E -F.
    inner/app : inner (app F A) A.
    ev/test : ev (test E) id <- not (inner E (lam [x] x)).";

#[rstest]
#[case::by_value("%use cbv.", "app (lam [x] lam [y] app x y) id", "lam [y] app id y", "yes")]
#[case::other_value("%use cbv.", "app first id", "lam [y] y", "no")]
#[case::closures_pile_up("%use cbn.", "omega", "V", "diverges")]
#[case::two_sorts(
    POLYMORPHIC,
    "app (tapp (tlam [a] lam base [x] tlam [b] lam (all [c] a) [y] tapp x b) base) (tlam [a] lam a [x] x)",
    "tlam [b] lam (all [c] base) [y] tapp (tlam [a] lam a [x] x) b",
    "yes"
)]
#[case::indexed(
    INDEXED,
    "app (ret (fun [x] ret (fun [y:val unit] ret x))) (ret star)",
    "fun [y] ret star",
    "yes"
)]
#[case::integers(
    NUMBERS,
    "let (num 20) [n] add (num n) (let (num 2) [m] add (num m) (num n))",
    "42",
    "yes"
)]
#[case::negation_holds(NEGATION, "app (lam [x] test (app id x)) first", "id", "yes")]
#[case::negation_fails(NEGATION, "app (lam [x] test (app first x)) id", "V", "stuck")]
#[case::a_heap("%use cbneed.", "let ([i] id) [i] app (var i) i) (start", "id) (H", "yes")]
#[case::no_binders("%use cek.", "app id id) (empty", "closure (var top) empty", "yes")]
fn environments_answer_in_the_users_syntax(
    #[case] source: &str,
    #[case] program: &str,
    #[case] value: &str,
    #[case] expected: &str,
) {
    let query = format!("eval ({program}) ~>* retn ({value})");
    let report = json("query", source, &["--environments", "-q", &query]);
    assert_eq!(verdict(&report), expected);
    assert!(expected == "diverges" || !report.to_string().contains("plain machine"), "{report}");
    let printed = json("derive", source, &["--environments"]);
    assert_eq!(verdict(&json("check", printed["text"].as_str().unwrap(), &[])), "ok");
    let rules = derived_rules(source, &["--environments"]);
    assert!(rules.iter().all(|rule| !rule.contains('[')), "a binder is left in {rules:#?}");
}

#[test]
fn answers_keep_the_names_of_their_binders() {
    let query = "eval (app (lam [a] lam [b] app a b) (lam [c] c)) ~>* retn V";
    let report = json("query", "%use cbv.", &["--environments", "-q", query]);
    assert_eq!(report["answer"]["V"], "lam [b] app (lam [c] c) b");
}

#[test]
fn the_printed_cek_machine_runs_by_itself() {
    let printed = json("derive", "%use cbv.", &["--environments"]);
    let query = "eval (app (lam (lam (var (pop top)))) (lam (var top))) empty ~>* retn V";
    let report = json("query", printed["text"].as_str().unwrap(), &["-q", query]);
    assert_eq!(
        report["answer"]["V"],
        "lam-val (var (pop top)) (bind (lam-val (var top) empty) empty)"
    );
}

#[rstest]
#[case::pattern_under_a_binder(
    "ev/eta : ev (odd (lam [x] app F x)) V <- ev F V.",
    "`ev/eta` cannot be given environments: one of its patterns looks under a binder"
)]
#[case::premise_under_a_binder(
    "closed : exp -> type.  %mode closed +E.
     closed/lam : closed (lam E) <- {x} closed x -> closed (E x).
     ev/odd : ev (odd E) V <- closed E <- ev E V.",
    "`closed/lam` cannot be given environments: one of its premises goes under a binder"
)]
#[case::open_substitution(
    "ev/twice : ev (odd E) (lam [x] F (F x)) <- ev E (lam F).",
    "`ev/twice` cannot be given environments: it substitutes a term with a bound variable"
)]
#[case::saturation(
    "seen : exp -> prop pers.  reduce : seen (app (lam E) A) >-> seen (E A).  %operationalize ev ~> eval retn.",
    "`reduce` cannot be given environments: it derives persistent facts by substitution"
)]
#[case::function_variable(
    "macro : ((exp -> exp) -> exp) -> exp.",
    "`macro` cannot be given environments: it binds a variable of function type"
)]
fn a_refusal_names_the_rule_and_the_reason(#[case] rules: &str, #[case] expected: &str) {
    let report =
        json("derive", &format!("%use cbv. odd : exp -> exp. {rules}"), &["--environments"]);
    assert!(verdict(&report).contains(expected), "{report}");
}

const SUGAR: &str = "
    %use cbv.
    let : exp -> (exp -> exp) -> exp.
    ev/let : ev (let E B) V <- ev id I <- ev E W <- ev (B W) V.";

#[test]
fn compression_fuses_known_steps_and_drops_their_frames() {
    let (plain, compressed) = (json("derive", SUGAR, &[]), json("derive", SUGAR, &["--compress"]));
    assert!(compressed["frames"].as_u64() < plain["frames"].as_u64(), "{plain} {compressed}");
    let rules = derived_rules(SUGAR, &["--compress"]);
    assert_eq!(rules.len(), 5, "{rules:#?}");
    assert_eq!(rules[4], "eval (let E [x] B x) >-> eval E * cont (app2 [x] B x)");
}

#[rstest]
#[case::in_a_chain("a >-> b. r2 : b >-> c", "a >-> c")]
#[case::in_the_middle("a >-> d * b * d. r2 : b >-> c * c", "a >-> d * c * c * d")]
#[case::not_where_rules_overlap("a >-> b. r2 : b >-> c. r3 : b >-> d", "a >-> b")]
#[case::not_where_a_neighbour_may_take_it("a >-> b. r2 : b >-> c. r3 : d * b >-> c", "a >-> b")]
#[case::not_into_a_rule_with_no_effect("one >-> a. r2 : a >-> one", "one >-> a")]
#[case::not_into_a_loop("a >-> b. r2 : b >-> c. r3 : c >-> b", "a >-> b")]
fn compression_takes_only_certain_steps(#[case] rules: &str, #[case] first: &str) {
    let source = format!("a : prop ord. b : prop ord. c : prop ord. d : prop ord. r1 : {rules}.");
    assert_eq!(derived_rules(&source, &["--compress"])[0], first);
}

#[rstest]
#[case::a_goal_that_is_skipped("eval (let id [x] x) ~>* retn V * cont F * _", "--compress")]
#[case::a_start_that_no_rule_makes(
    "retn junk * cont (app2 [x] first) ~>* retn first",
    "--environments"
)]
fn a_query_about_the_middle_of_a_run_keeps_its_verdict(#[case] query: &str, #[case] flag: &str) {
    assert_eq!(verdict(&json("query", SUGAR, &[flag, "-q", query])), "yes");
}
