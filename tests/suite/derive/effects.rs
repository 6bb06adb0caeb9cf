//! Effects in big-step rules: what they do, what they stand for, and what is refused.

use std::collections::BTreeSet;

use rstest::rstest;
use serde_json::Value;

use crate::support::{Sandbox, json, query, run, verdict};

pub(super) const LANGUAGE: &str = r#"%use io.  %use threads.
loc : type.  exp : type.
%store cell : loc -> int.  %exit oops : int.  %exit stop.  %resource token : int.
n : int -> exp.  get : loc -> exp.  set : loc -> exp -> exp.  new : exp -> (loc -> exp) -> exp.
add : exp -> exp -> exp.  ifz : exp -> exp -> exp -> exp.  say : exp -> exp.  read : exp.
throw : exp -> exp.  halt : exp.  try : exp -> exp -> exp.  try0 : exp -> exp -> exp.
par : exp -> exp -> exp.  inc : loc -> exp.  swap : loc -> loc -> exp.  await : loc -> exp.
take : exp.  put : int -> exp.  spin : exp.

bump : loc -> int -> type.  %mode bump +L -N.  %atomic bump.
bump/it : bump L M <- cell/get L N <- int/add N 1 M <- cell/set L M.
exchange : loc -> loc -> type.  %mode exchange +A +B.  %atomic exchange.
exchange/it : exchange A B <- cell/get A X <- cell/get B Y <- cell/set A Y <- cell/set B X.
positive : loc -> int -> type.  %mode positive +L -N.  %atomic positive.
positive/it : positive L N <- cell/get L N <- int/lt 0 N.

ev : exp -> int -> type.  %mode ev +E -N.
ev/n     : ev (n N) N.
ev/get   : ev (get L) N <- cell/get L N.
ev/set   : ev (set L E) N <- ev E N <- cell/set L N.
ev/new   : ev (new E B) V <- ev E N <- cell/new N L <- ev (B L) V.
ev/add   : ev (add A B) K <- ev A M <- ev B N <- int/add M N K.
ev/then  : ev (ifz C A _) V <- ev C 0 <- ev A V.
ev/else  : ev (ifz C _ B) V <- ev C _ <- otherwise <- ev B V.
ev/say   : ev (say E) N <- ev E N <- int/show N S <- io/write S.
ev/read  : ev read N <- io/line S <- string/trim S T <- int/read T N.
ev/throw : ev (throw E) V <- ev E N <- oops/raise N.
ev/halt  : ev halt V <- stop/raise.
ev/try   : ev (try A _) V <- ev A V.
ev/catch : ev (try A B) V <- ev A _ <- oops/catch N <- ev (add (n N) B) V.
ev/try0  : ev (try0 A _) V <- ev A V.
ev/zero  : ev (try0 A B) V <- ev A _ <- oops/catch 0 <- ev B V.
ev/par   : ev (par A B) V <- thread/spawn T <- ev A _ <- ev B V <- thread/join T.
ev/inc   : ev (inc L) N <- bump L N.
ev/swap  : ev (swap A B) 0 <- exchange A B.
ev/await : ev (await L) N <- positive L N.
ev/take  : ev take N <- token/take N.
ev/put   : ev (put N) 0 <- token/put N.
ev/spin  : ev spin V <- ev spin V.
%operationalize ev ~> eval retn.
"#;

/// The result and the output of each ending, in order.
fn endings(source: &str, start: &str) -> String {
    let report = json("explore", source, &["-q", start]);
    let ending = |ending: &Value| {
        let atoms = ending["state"].as_array().unwrap().iter().filter_map(Value::as_str);
        let parts =
            atoms.filter_map(|it| it.strip_prefix("retn ").or(it.strip_prefix("io/output ")));
        if ending["end"] == "returns" { parts.collect() } else { "stuck".to_owned() }
    };
    let endings = report["endings"].as_array().unwrap_or_else(|| panic!("{report}"));
    Vec::from_iter(BTreeSet::from_iter(endings.iter().map(ending))).join(" ").replace("\"\"", "")
}

const PROGRAMS: &[(&str, &str)] = &[
    ("eval (new (n 1) [l] add (set l (n 5)) (get l))", "10"),
    ("eval (new (n 1) [a] new (n 2) [b] add (set a (n 7)) (get b))", "9"),
    ("eval (add (say (n 1)) (say (n 2)))", "3\"12\""),
    // Two rules share the condition, which is run once.
    ("eval (ifz (say (n 4)) (n 1) (n 2))", "2\"4\""),
    ("eval (add read read) * io/input \"3\\n4\"", "7"),
    ("eval read", "stuck"),
    ("eval (try (add (say (n 1)) (add (throw (n 5)) spin)) (n 10))", "15\"1\""),
    ("eval (try (n 1) spin)", "1"),
    ("eval (try (try (throw (n 1)) (throw (n 2))) (n 10))", "12"),
    ("eval (try (try0 (throw (n 3)) spin) (n 10))", "13"),
    ("eval (try0 (throw (n 0)) (n 10))", "10"),
    ("eval (try halt (n 0))", "stuck"),
    // An exit keeps what was written to the store.
    ("eval (new (n 1) [l] try (throw (set l (n 2))) (get l))", "4"),
    ("eval (par (say (n 1)) (say (n 2)))", "2\"12\" 2\"21\""),
    (
        "eval (new (n 0) [l] ifz (par (set l (add (get l) (n 1))) (set l (add (get l) (n 1)))) \
         spin (get l))",
        "1 2",
    ),
    ("eval (new (n 0) [l] ifz (par (inc l) (inc l)) spin (get l))", "2"),
    ("eval (new (n 0) [l] par (set l (n 3)) (await l))", "3"),
    ("eval (par (put 7) take)", "7"),
    ("eval (par take take)", "stuck"),
    ("eval (try (par (throw (n 1)) (n 2)) (n 3))", "stuck"),
    ("eval (new (n 1) [a] new (n 2) [b] add (swap a b) (get a))", "2"),
    ("eval (new (n 1) [a] add (swap a a) (get a))", "1"),
];

#[rstest]
fn programs_end_alike_on_the_rules_and_on_their_printed_machine(
    #[values(None, Some("ssos"), Some("nested"))] stage: Option<&str>,
) {
    let source =
        stage.map_or(LANGUAGE.to_owned(), |it| run("derive", LANGUAGE, &["--stage", it]).stdout);
    for (start, expected) in PROGRAMS {
        assert_eq!(endings(&source, start), *expected, "{start}");
    }
}

#[rstest]
#[case::a_read("eval (get L) * cell L V >-> retn V * cell L V.")]
#[case::a_write("retn N * cont (set1 L) * cell L Old >-> retn N * cell L N.")]
#[case::a_new_cell(">-> exists [L:loc] eval (B L) * cell L N.")]
#[case::unwinding("oops V * cont (add1 B) >-> oops V.")]
#[case::a_thread(">-> exists [T:thread] eval A * thread/end T * eval B * cont (par1 T).")]
#[case::an_atomic_rule("eval_bump L * cell L N * int/add N 1 M >-> retn M * cell L M.")]
#[case::a_role("%role cell cell.")]
fn the_machine_has(#[case] text: &str) {
    let printed = run("derive", LANGUAGE, &[]).stdout;
    assert!(printed.contains(text), "{printed}");
}

#[test]
fn only_threads_and_resources_keep_the_machine_from_being_deterministic() {
    let chooses = |line: &&str| line.starts_with("ev/par") || line.starts_with("ev/take");
    let source = Vec::from_iter(LANGUAGE.lines().filter(|line| !chooses(line))).join("\n");
    assert_eq!(json("derive", &source, &[])["overlaps"], serde_json::json!([]));
}

#[test]
fn parallel_calls_keep_the_order_of_effects() {
    let printed = run("derive", LANGUAGE, &["--parallel"]).stdout;
    assert_eq!(endings(&printed, "eval (add (say (n 1)) (say (n 2)))"), "3\"12\"");
}

#[test]
fn a_handler_keeps_the_type_index_that_no_result_brings_back() {
    let source = "tp : type.  b : tp.  exp : tp -> type.  %exit e.
        k : exp T.  fail : exp T.  must : exp T -> exp T.
        ev : exp T -> exp T -> type.  %mode ev +E -V.
        ev/k : ev k k.  ev/fail : ev fail V <- e/raise.  ev/must : ev (must A) k <- ev A _ <- e/catch.
        %operationalize ev ~> eval retn.";
    assert_eq!(verdict(&query(source, "eval (must (fail : exp b)) ~>* retn k")), "yes");
}

#[test]
fn an_exit_that_nothing_catches_is_named() {
    let report = query(LANGUAGE, "eval (add (n 1) (throw (n 2)))");
    assert_eq!(report["why"]["summary"], "no rule catches the exit oops 2");
}

#[rstest]
#[case::returns("ev (add (say (n 1)) (n 2)) V", "yes")]
#[case::another_result("ev (say (n 1)) 2", "no")]
#[case::goes_wrong("ev (throw (n 1)) V", "stuck")]
fn a_judgment_with_effects_is_asked_of_its_machine(#[case] goal: &str, #[case] expected: &str) {
    assert_eq!(verdict(&query(LANGUAGE, goal)), expected);
}

const SMALL: &str = "%use io.  t : type.  a : t.  b : t.  %store cell : t -> t.  %exit e : t.
g : t -> t -> type.  %mode g +X -Y.  g/say : g X X <- io/write \"g\".
f : t -> t -> type.  %mode f +X -Y.
";

fn small(rules: &str) -> String {
    format!("{SMALL}{rules}\n%operationalize f ~> eval retn.")
}

#[rstest]
#[case::undoing_output(
    "f/1 : f X a <- io/write \"1\" <- X == a.  f/2 : f X b <- io/write \"2\".",
    "`f/1` may fail after this effect, which would have to be undone to try `f/2`"
)]
#[case::undoing_a_call(
    "f/1 : f X a.  f/2 : f X b <- g X b.",
    "`f/2` may fail after this effect, which would have to be undone to try `f/1`"
)]
#[case::under_not("f/1 : f X a <- not (g X a).", "`g` has an effect, so it cannot stand under")]
#[case::under_a_binder("f/1 : f X a <- {x} g x x.", "`g` has an effect, so it cannot stand under")]
#[case::committed("%deterministic g. f/1 : f X Y <- g X Y.", "`g` must join the machine")]
#[case::in_a_rewriting_rule("p : prop ord. r : p * g a Y >-> p.", "cannot be a side condition")]
#[case::after_a_raise("f/1 : f X X <- e/raise X <- g X _.", "must be the last premise")]
#[case::a_lone_catch("f/1 : f X Y <- e/catch Y.", "must follow the premise whose exit it catches")]
#[case::the_result_of_what_raised("f/1 : f X Y <- g X Y <- e/catch _.", "`Y`")]
#[case::a_lone_spawn("%use threads. f/1 : f X X <- thread/spawn _.", "must be followed by")]
#[case::the_result_of_a_thread("%use threads. f/1 : f X Y <- thread/spawn _ <- g X Y.", "`Y`")]
#[case::a_call_in_one_step("%atomic f. f/1 : f X Y <- g X Y.", "`f/1` is atomic, but this premise")]
#[case::a_clause_of_an_operation("c : cell/get X X.", "so it can have no clauses")]
#[case::a_store_of_one_type("%store s : t.", "a store has two types")]
#[case::a_store_at_numbers("%store s : int -> t.", "`s` must be a linear predicate of a location")]
#[case::a_role_that_does_not_fit("p : prop ord. %role output p.", "of one string")]
#[case::no_role("%role stack cell.", "a role")]
fn refused(#[case] rules: &str, #[case] message: &str) {
    let found = verdict(&json("check", &small(rules), &[]));
    assert!(found.starts_with("error") && found.contains(message), "{found}");
}

#[test]
fn a_choice_that_cannot_fail_is_no_undoing() {
    let source = small("f/1 : f _ Y <- g a Y.  f/2 : f _ Y <- g b Y.");
    assert_eq!(endings(&source, "eval a"), "a\"g\" b\"g\"");
}

#[test]
fn a_claim_with_effects_is_run() {
    let source = small("f/1 : f X Y <- g X Y.") + "%property same (X == X) (f X Y) (Y == a).";
    assert_eq!(json("test", &source, &[])["counterexample"]["X"], "b");
}

#[rstest]
#[case::as_a_side_condition("", 1)]
#[case::on_request("%machine h.", 2)]
fn a_pure_helper_joins_only_if_asked(#[case] directive: &str, #[case] steps: u64) {
    let rules = format!(
        "h : t -> t -> type. %mode h +X -Y. {directive} h/1 : h a b. f/1 : f X Y <- h X Y."
    );
    assert_eq!(query(&small(&rules), "eval a ~>* retn b")["steps"], steps);
}

#[test]
fn a_judgment_may_be_given_its_rules_in_ordered_logic() {
    let source = "%use threads.  t : type.  a : t.  b : t.
        send : t -> type.  %mode send +X.  %operationalize send ~> sending sent.
        receive : t -> type.  %mode receive -X.  %operationalize receive ~> receiving received.
        message : t -> prop lin.
        post : sending X >-> sent * message X.  fetch : receiving * message X >-> received X.
        relay : t -> type.  %mode relay -X.  relay/it : relay X <- receive X.
        f : t -> t -> type.  %mode f +X -Y.
        f/it : f X Y <- thread/spawn _ <- send X <- relay Y.
        %operationalize f ~> eval retn.";
    assert_eq!(verdict(&query(source, "eval b ~>* retn b")), "yes");
}

#[test]
fn a_file_may_declare_every_new_word_for_itself() {
    let words = "otherwise store exit resource atomic machine role cell io threads thread \
                 io/write io/output thread/spawn thread/join float map set seq syntax token program";
    let mut source =
        String::from_iter(words.split_whitespace().map(|it| format!("{it} : type.\n")));
    source += "own : otherwise.  t : type.  a : t.  f : t -> type.  %mode f +X.
               f/1 : f a.  g : type.  g/1 : g <- otherwise.";
    let sandbox = Sandbox::new()
        .file("own.lf", &source)
        .file("both.lf", format!("%use io. %use threads. {source}"));
    for file in ["own.lf", "both.lf"] {
        assert_eq!(verdict(&sandbox.json(&["query", file, "-q", "g"])), "yes", "{file}");
    }
}
