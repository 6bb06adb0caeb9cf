//! Input that Twelf accepts or refuses, and answers that must say only what is true.

use rstest::rstest;
use serde_json::json;

use crate::support::{json, query, run, verdict};

const NAT: &str = "nat : type. z : nat. s : nat -> nat. eq : nat -> nat -> type. refl : eq N N.
plus : nat -> nat -> nat -> type. plus/z : plus z N N. plus/s : plus (s M) N (s K) <- plus M N K.
";

#[rstest]
#[case::typed_define("%define two : nat = K %solve _ : plus (s z) (s z) K.", "eq two (s (s z))")]
#[case::define_of_a_type("%define t = eq z K %solve _ : plus z z K. e : t = refl.", "t")]
#[case::define_of_a_family(
    "%define t : nat -> type = [n] eq n K %solve _ : plus z (s z) K.",
    "t (s z)"
)]
#[case::lists_of_names("%name nat (M N) (x y). %name eq D (u v).", "eq z z")]
#[case::proof_named_like_a_constant("D : nat.", "D : eq z z")]
#[case::mode_of_a_defined_family(
    "sum = [c] [a] [b] plus a b c. %mode sum -C +A +B.
     double : nat -> nat -> type. %mode double +N -M. - : double N M <- sum M N N.",
    "double (s z) (s (s z))"
)]
#[case::starred_variables_are_inputs(
    "%theorem t : forall* {A} forall {C : nat} exists {E : eq A A} true. - : t _ refl.",
    "eq z z"
)]
#[case::metatheory(
    "%block b : some {n:nat} block {x:nat} {u:eq x n}. %block c = (b | b). %worlds (b | c) (eq _ _).
     %terminates {M [N K]} (plus M N K). %reduces N <= K (plus _ N K). %total (M N) (plus M _ _) (eq N _).
     %covers eq +M -N. %unique plus +M +N -1K. %freeze eq plus. %subord (nat eq). %prove 3 M (plus M _ _).",
    "eq z z"
)]
#[case::a_function_that_must_hold_itself(
    "same : (nat -> nat) -> (nat -> nat) -> type. - : same F F.
     p : nat -> type. - : p z <- same F ([x] s (F z)). - : p (s z).",
    "not (p z)"
)]
#[case::a_parameter_is_no_assumption(
    "key : type. open : nat -> type. - : open N <- key.
     safe : (key -> nat) -> type. - : safe F <- {k : key} open (F k).",
    "not (safe [k] z)"
)]
#[case::nor_is_that_of_a_query("p : type.", "not ({x : p} p)")]
#[case::an_unused_parameter_of_a_clause_is_one("p : type. q : type. - : q <- {x : p} p.", "q")]
#[case::a_variable_of_an_assumption_is_no_premise(
    "void : type. p : nat -> type. t : (void -> nat) -> type.
     - : t F <- (({v : void} p (F v)) -> p z).",
    "t [v] z"
)]
fn holds(#[case] rules: &str, #[case] goal: &str) {
    assert_eq!(verdict(&query(&format!("{NAT}{rules}"), goal)), "yes");
}

#[rstest]
#[case::worlds("%worlds () (eq _ _)\nr : eq z z.")]
#[case::total("%total M (plus M _ _)\n- : eq z z.")]
#[case::covers("%covers eq +M -N\n- : eq z z.")]
#[case::block("%block b : block {x:nat}\nr : eq z z.")]
#[case::freeze("%freeze eq\nr : eq z z.")]
#[case::definition("%freeze eq\ntwo = z.")]
#[case::unknown_starred_variable(
    "%theorem t : forall* {A} exists {E : eq A A} true. %theorem u : exists {A : nat} true.\n\
     - : u A <- t (E : eq A A)."
)]
#[case::solution_with_an_equation("\n%solve d : eq (F z) (G (s z)).")]
#[case::wrong_leaf("d : plus (s (s z)) z (s (s z)) = plus/s (plus/s\n(plus/s plus/z)).")]
fn is_refused_on_its_second_line(#[case] text: &str) {
    let report = json("check", &format!("{NAT}{text}"), &[]);
    assert_eq!(report["errors"][0]["line"], 4, "{report}");
}

#[test]
fn a_variable_may_be_used_before_its_type_is_given() {
    let rules = "obj : type. sort : type. has : obj -> sort -> type. link : obj -> obj -> type.
        keep : has A S -> has A S. claim : type.
        gives : ({a} has a S -> {b} has b S -> link a b) -> type.
        uses : ({a} has a S -> link C a) -> type.  fits : has C S -> type.
        - : claim <- gives (D : {a} has a S -> {b} has b S -> link a b) <- fits (H : has C S)
            <- uses ([a] [h : has a S] D C H a (keep h)).";
    assert_eq!(verdict(&json("check", rules, &[])), "ok");
}

#[test]
fn a_defined_family_may_be_deterministic() {
    let rules = format!("{NAT} sum = [a] [b] [c] plus a b c. %deterministic sum.");
    let report = json("query", &rules, &["-q", "sum M N (s z)", "--solutions", "5"]);
    assert_eq!(report["answers"], json!([{"M": "z", "N": "s z"}]));
}

#[test]
fn an_answer_keeps_the_equations_that_it_depends_on() {
    let goal = "eq (F z) (G (s z))";
    assert_eq!(query(NAT, goal)["constraints"], json!(["F z == G (s z)"]));
    assert!(run("query", NAT, &["-q", goal]).stdout.contains("F z == G (s z)"));
    let unrelated = query(&format!("{NAT} p : nat -> type. - : p z <- {goal}."), "p N");
    assert_eq!((&unrelated["answer"]["N"], unrelated.get("constraints")), (&json!("z"), None));
}

#[test]
fn a_clause_for_a_built_in_gets_a_warning() {
    let report = json("check", "%use int. infinity : int. mine : int/add 1 1 3.", &[]);
    assert_eq!(
        report["warnings"][0]["message"],
        "`mine` is never used, since `int/add` is built in"
    );
}

#[test]
fn a_type_error_tells_two_variables_apart() {
    let rules = format!("{NAT} c : {{x}} eq x x -> {{y}} eq y y = [x] [d] [x] d.");
    let expected = "error: `d` has type `eq x1 x1`, but `eq x x` is expected here";
    assert_eq!(verdict(&json("check", &rules, &[])), expected);
}

#[test]
fn a_number_is_told_from_a_constant_of_its_spelling() {
    let rules = "%use int. bit : type. 0 : bit.";
    assert_eq!(query(rules, "int/sub 5 5 N")["answer"]["N"], "00");
    assert_eq!(verdict(&query(rules, "int/sub 5 5 00")), "yes");
}

#[test]
fn a_derivation_keeps_nested_parameters_apart() {
    let rules = "tp : type. a : tp. b : tp. exp : type. lam : tp -> (exp -> exp) -> exp.
        of : exp -> tp -> type. of/lam : of (lam S E) T <- {x} of x S -> of (E x) T.";
    let report = json("query", rules, &["-q", "of (lam a [p] lam b [q] p) T", "--derivation"]);
    assert_eq!(report["derivation"][2]["judgment"], "{x1:exp} of x1 b -> of x a");
}

#[test]
fn the_stack_is_named_apart_from_the_constants() {
    let rules = "tm : type. k : tm. ev : tm -> tm -> type. %mode ev +E -V. ev/k : ev k k.";
    let table = run("derive", rules, &["--format", "machine"]).stdout;
    assert!(table.contains("k1 ▷ k  ↦  k1 ◁ k"), "{table}");
}
