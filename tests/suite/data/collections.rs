//! Maps, sets and sequences: their operations against Rust's own, and each stage on them.

use std::collections::{BTreeMap, VecDeque};

use rstest::rstest;

use crate::compile::run_in_c;
use crate::support::{Sandbox, json, query, run, verdict};

const DATA: &str = include_str!("../compile/semantics/data.lf");

/// The answer of a clause that makes `X0` and then each later `X` from the one before.
fn result_of(declarations: &str, steps: &[String], expected: &str) -> String {
    let (last, premises) = (steps.len(), steps.join("\n <- "));
    let source = format!(
        "%use int. %use string. %use float. {declarations}
        same : c -> type. %mode same -C.
        same/i : same X{last} <- X0 == c/empty <- {premises} <- X{last} == {expected}."
    );
    let report = query(&source, "same C");
    assert_eq!(verdict(&report), "yes", "{source}\n{report}");
    report["answer"]["C"].as_str().unwrap().to_owned()
}

/// The two Thue-Morse words of 1,024 letters, on which a polynomial hash collides.
fn colliding(first: u32) -> String {
    (0..1024u32)
        .map(|at| if (at.count_ones() + first).is_multiple_of(2) { 'a' } else { 'b' })
        .collect()
}

#[rstest]
#[case::integers("%map c : int -> int.", |key| (key as i64 * 7 - 40).to_string())]
#[case::floats("%map c : float -> int.", |key| format!("{key}.5"))]
#[case::strings("%map c : string -> int.", |key| format!("\"k{key:02}\""))]
#[case::equal_hashes("%map c : string -> int.", |key| format!("\"{key_group}{}{}\"", colliding(key / 2 % 2), colliding(key % 2), key_group = key / 4))]
#[case::own_types(
    "t : type. a : int -> t. b : t -> string -> t. %map c : t -> int.",
    |key| if key < 5 { format!("(a {key})") } else { format!("(b (a 0) \"{key:02}\")") }
)]
fn a_map_is_the_literal_of_its_contents(
    #[case] declarations: &str,
    #[case] spell: fn(u32) -> String,
) {
    for seed in 0..3 {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), BTreeMap::new());
        let steps = Vec::from_iter((0..50).map(|at| {
            let (key, next) = (rng.u32(..14), at + 1);
            if at < 49 && rng.u8(..5) < 2 {
                model.remove(&key);
                return format!("c/remove X{at} {} X{next} <- c/lacks X{next} {0}", spell(key));
            }
            model.insert(key, at);
            let size = model.len();
            format!(
                "c/put X{at} {} {at} X{next} <- c/get X{next} {0} {at} <- c/size X{next} {size}",
                spell(key)
            )
        }));
        let mut entries =
            Vec::from_iter(model.iter().map(|(&key, value)| format!(" {} {value}", spell(key))));
        let list =
            entries.iter().rfold("c/nil".to_owned(), |rest, it| format!("(c/cons{it} {rest})"));
        let sorted = format!("c/of{}", entries.concat());
        rng.shuffle(&mut entries);
        let expected = format!("c/of{} <- c/entries X50 {list}", entries.concat());
        assert_eq!(result_of(declarations, &steps, &expected), sorted);
    }
}

#[test]
fn a_sequence_is_the_literal_of_its_elements() {
    let (mut rng, mut model) = (fastrand::Rng::with_seed(1), VecDeque::new());
    let steps = Vec::from_iter((0..120).map(|at| {
        let (next, place) = (at + 1, rng.usize(..model.len().max(1)));
        match rng.u8(..if model.is_empty() { 2 } else { 7 }) {
            0 | 5 => (model.push_back(at), format!("c/push X{at} {at} X{next}")).1,
            1 | 6 => (model.push_front(at), format!("c/cons {at} X{at} X{next}")).1,
            2 => format!("c/pop X{at} {} X{next}", model.pop_back().unwrap()),
            3 => format!("c/uncons X{at} {} X{next}", model.pop_front().unwrap()),
            _ => {
                let old = std::mem::replace(&mut model[place], at);
                format!("c/get X{at} {place} {old} <- c/set X{at} {place} {at} X{next}")
            }
        }
    }));
    let literal = model.iter().fold("c/of".to_owned(), |text, it| format!("{text} {it}"));
    assert_eq!(result_of("%seq c : int.", &steps, &literal), literal);
}

#[rstest]
#[case("seen/union (seen/of 3 1) (seen/of 2 3) X", "seen/of 1 2 3")]
#[case("seen/inter (seen/of 3 1) (seen/of 2 3) X", "seen/of 3")]
#[case("seen/diff (seen/of 3) (seen/of 2 3) X", "seen/empty")]
#[case("seen/elements (seen/of 3 -1) X", "seen/next -1 (seen/next 3 seen/end)")]
#[case("env/union (env/of \"a\" (n 1)) (env/of \"a\" (n 2)) X", "env/of \"a\" (n 2)")]
#[case("env/get-or env/empty \"a\" (n 1) X", "n 1")]
#[case("vals/make 4 (n 1) X", "vals/of (n 1) (n 1) (n 1) (n 1)")]
#[case("vals/slice (vals/of (n 1) (n 2) (n 3)) 1 3 X", "vals/of (n 2) (n 3)")]
#[case("vals/append (vals/of (n 1)) (vals/of (n 2)) X", "vals/of (n 1) (n 2)")]
#[case("env/of \"a\" X \"b\" _ == env/of \"b\" (n 2) \"a\" (n 1)", "n 1")]
fn operations_give(#[case] goal: &str, #[case] expected: &str) {
    assert_eq!(query(DATA, goal)["answer"]["X"], expected);
}

const PROGRAM: &str = "eval (env/of \"z\" (n 1) \"gone\" (n 2))
    (let \"a\" (push (lit (array (vals/of (n 5) (n 6)))) (var \"unset\"))
    (let \"b\" (plus (at (var \"a\") (var \"z\")) (var \"gone\"))
    (let \"c\" (squares 20)
    (let \"d\" (tint (mixed red 2) 0.5 (tint red 1.0e100 (lit (paint (palette/of green -1.0)))))
    (forget \"gone\" scope)))))";

const RESULT: &str = "record (env/of \"a\" (array (vals/of (n 5) (n 6) (n 0))) \"b\" (n 8) \
    \"c\" (set (seen/of 0 1 2 4 8 9 13 15 16)) \
    \"d\" (paint (palette/of red 1.0e100 green -1.0 (mixed red 2) 0.5)) \"z\" (n 1))";

#[rstest]
fn every_engine_runs_them(#[values("machine", "reference", "compiler")] via: &str) {
    let report = json("query", DATA, &["-q", &format!("{PROGRAM} ~>* retn V"), "--via", via]);
    assert_eq!(report["answer"]["V"], RESULT, "{report}");
}

#[test]
fn c_runs_them() {
    assert_eq!(run_in_c(DATA, PROGRAM, &["-O1", "-DNURSERY=0"]).stdout.trim_end(), RESULT);
}

#[test]
fn a_derived_file_keeps_the_directives_and_runs() {
    let report = json("derive", DATA, &[]);
    let text = report["text"].as_str().unwrap();
    assert!(text.contains("%map env : string -> val.") && !text.contains("env/insert"), "{text}");
    assert_eq!(report["deterministic"], true, "{report}");
    assert_eq!(query(text, &format!("{PROGRAM} ~>* retn V"))["answer"]["V"], RESULT);
}

#[test]
fn a_certificate_is_accepted() {
    let (sandbox, start) = (Sandbox::new().file("data.lf", DATA), format!("{PROGRAM} ~>* retn V"));
    assert_eq!(sandbox.run(&["query", "data.lf", "-q", &start, "--certificate", "c.json"]).code, 0);
    assert_eq!(sandbox.json(&["verify", "data.lf", "--certificate", "c.json"])["verdict"], "ok");
}

#[test]
fn orders_of_insertion_meet_in_one_state() {
    let source = "%use int. %set s : int. bag : s -> prop lin. item : int -> prop lin.
        add : bag S * item K * s/add S K T >-> bag T.";
    let report =
        json("explore", source, &["-q", "bag s/empty * item 1 * item 2 * item 3 * item 4"]);
    assert_eq!((&report["states"], &report["traces"]), (&16.into(), &"24".into()));
}

#[rstest]
#[case::sound("ctx/put G X S H", "yes")]
#[case::the_old_binding_wins("ctx/union (ctx/of \"a\" S) G H", "no")]
fn a_property_makes_programs_with_named_variables(#[case] extend: &str, #[case] expected: &str) {
    let source = format!(
        "%use int. %use string. tp : type. nat : tp. bool : tp. exp : type.
        %map ctx : string -> tp. %map env : string -> exp.
        z : exp. tt : exp. var : string -> exp. let : string -> exp -> exp -> exp.
        of : ctx -> exp -> tp -> type.
        of/z : of G z nat. of/tt : of G tt bool. of/var : of G (var X) T <- ctx/get G X T.
        of/let : of G (let X A B) T <- of G A S <- {extend} <- of H B T.
        ev : env -> exp -> exp -> type. %mode ev +G +E -V.
        ev/z : ev G z z. ev/tt : ev G tt tt. ev/var : ev G (var X) V <- env/get G X V.
        ev/let : ev G (let X A B) W <- ev G A V <- env/put G X V H <- ev H B W.
        %operationalize ev ~> eval retn.
        %property sound (of ctx/empty E T) (eval env/empty E ~>* retn V) (of ctx/empty V T)."
    );
    let report = json("test", &source, &["--seed", "1", "--cases", "200", "--timeout", "60"]);
    assert_eq!(verdict(&report), expected, "{report}");
    assert!(
        expected == "no" || report["tests"][0]["never_used"] == serde_json::json!([]),
        "{report}"
    );
}

#[test]
fn a_property_makes_only_valid_collections() {
    let source = "%use int. %set s : int.
        %property back (S == S) (s/add S 99 T) (s/remove T 99 U) (s/remove S 99 U).
        small : s -> type. small/i : small S <- s/size S N <- int/lt N 3.
        %property few (S == S) (small S).";
    let report = json("test", source, &["--seed", "1", "--cases", "300", "--timeout", "60"]);
    assert_eq!(report["tests"][0]["verdict"], "yes", "{report}");
    assert_eq!(report["counterexample"]["S"].as_str().unwrap().split(' ').count(), 4, "{report}");
}

#[rstest]
#[case::one_type("%map m : int.", "two closed types")]
#[case::functions("t : type. %seq m : (t -> t) -> t.", "one closed type")]
#[case::binders_in_keys("t : type. l : (t -> t) -> t. %set m : t.", "no binder")]
#[case::repeated_key("%set m : int. x : m = m/of 1 2 1.", "`1` occurs twice")]
#[case::missing_value("%map m : int -> int. x : m = m/of 1 2 3.", "`3` has no value")]
#[case::variable_key("%set m : int. p : m -> type. p/i : p (m/of K).", "holds a variable")]
#[case::new_constructor("%set m : int. x : m.", "nothing can be added")]
fn faults_are_named(#[case] source: &str, #[case] message: &str) {
    let output = run("check", &format!("%use int. {source}"), &[]);
    assert!(output.code == 2 && output.stderr.contains(message), "{}", output.stderr);
}

#[test]
fn the_users_names_do_not_reach_the_clauses() {
    let source = "%use int. t : type. K : t. 4 : t. int/divmod : t. not : t. %map m : int -> t.";
    assert_eq!(query(source, "m/put (m/of 1 K) 2 4 M")["answer"]["M"], "m/of 1 K 2 4");
}
