//! The compilers and virtual machines that `compile` prints.

use rstest::rstest;

use super::{BY_HAND, BY_NAME, BY_VALUE, COMMANDS, FUNCTIONS, MINIML, TYPED, VALUES, compiled};
use crate::support::{json, query, verdict};

/// The instructions of a program's listing, block after block.
fn listing(source: &str, start: &str) -> String {
    let text = compiled(source, &["-q", start]);
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('%'));
    lines
        .map(|line| line.trim().replace("op/", ""))
        .collect::<Vec<_>>()
        .join("; ")
        .replace(":;", ":")
}

#[rstest]
#[case::like_the_cam(
    MINIML,
    "eval (app (lam (cdr car)) (num 1)) none nil",
    "main: push; lam L1; app1; num 1; app2; ret; L1: cdr; car; ret"
)]
#[case::code_in_the_start_state(
    MINIML,
    "eval car none (with (clo nil (num 3)) nil)",
    "main: car; ret; L1: num 3; ret"
)]
#[case::sequence_leaves_no_instruction(
    COMMANDS,
    r#"eval (conf (seq skip (seq (setx (add x y)) (say "a"))) (regs 0 0 ""))"#,
    "main: eval/conf (regs 0 0 \"\"); setx; push; calc/x; add1|mul1|mod1; calc/y; add2; setx1; \
 say \"a\"; ret"
)]
fn lists_the_code(#[case] source: &str, #[case] start: &str, #[case] expected: &str) {
    assert_eq!(listing(source, start), expected);
}

const NOTES: &str = "%use int. exp : type. num : int -> exp. note : int -> exp -> exp.
    tagged : int -> int -> exp. val : type. n : int -> val.
    ev : exp -> val -> type. %mode ev +E -V.
    ev/num : ev (num N) (n N).
    ev/tagged : ev (tagged Tag N) (n N).
    ev/note : ev (note N E) V <- ev E V.";

#[test]
fn optimises_freely_when_no_value_keeps_code() {
    assert_eq!(listing(NOTES, "eval (note 1 (tagged 2 3))"), "main: num|tagged 3; ret");
}

#[rstest]
#[case("num 3")]
#[case("tagged 2 3")]
#[case("note 1 (note 2 (num 3))")]
fn code_in_a_value_is_read_back_whole(#[case] body: &str) {
    let source = format!(
        "{NOTES} delay : exp -> exp. force : exp -> exp. both : exp -> exp -> exp.
        later : exp -> val.
        ev/delay : ev (delay E) (later E).
        ev/force : ev (force E) V <- ev E (later B) <- ev B V.
        ev/both : ev (both A B) V <- ev A V <- ev B V."
    );
    let ask = |start: &str| {
        json("query", &source, &["-q", &format!("eval ({start}) ~>* retn V"), "--via", "compiler"])
    };
    assert_eq!(ask(&format!("delay ({body})"))["answer"]["V"], format!("later ({body})"));
    let expected = if body == "num 3" { "yes" } else { "stuck" };
    assert_eq!(verdict(&ask(&format!("both (delay ({body})) (delay (num 3))"))), expected);
}

#[rstest]
#[case::miniml(MINIML, "eval (fib 6) none nil ~>* retn R (xnum 8)")]
#[case::commands(
    COMMANDS,
    r#"eval (conf (upto 3 (say "a")) (regs 0 0 "")) ~>* retn (regs 3 0 "aaa")"#
)]
#[case::typed(TYPED, "eval nil (app (lam (add (var o) (num 1))) (num 2)) ~>* retn (n 3)")]
#[case::by_hand(BY_HAND, "eval (force (get (ref (delay (add (num 1) (num 2)))))) ~>* retn (n 3)")]
#[case::values(VALUES, "eval (all (cons tt (cons (open (box ff)) nil))) ~>* retn ff")]
#[case::by_value(BY_VALUE, "eval' (let' (num' 1) (var top)) empty ~>* retn' (num-val 1)")]
#[case::by_name(BY_NAME, "eval' (same' (lam' z') (lam' z')) empty ~>* retn' V")]
#[case::binders("%use cbv.", "eval (app first id) ~>* retn (lam [y] lam [x] x)")]
#[case::thunks("%use cbn.", "eval (app first (app id id)) ~>* retn (lam [y] app id id)")]
#[case::typed_binders(
    "%use pcf.",
    "eval (ap (lam nat [x] lam nat [y] s x) z) ~>* retn (lam nat [y] s z)"
)]
#[case::another_result("%use exceptions.", "eval (raise id) ~>* raised id")]
#[case::functions(FUNCTIONS, r#"eval empty (call double (arg "a" (num 2) nil)) ~>* retn (ok 4)"#)]
fn the_printed_file_compiles_and_runs(#[case] source: &str, #[case] question: &str) {
    assert_eq!(verdict(&query(&compiled(source, &[]), question)), "yes");
}

#[rstest]
#[case("fib 7", "xnum 13")]
#[case("let (lam (pair car (num 2))) (fst (app car (bool true)))", "xbool true")]
fn the_derived_machine_and_the_cam_give_the_same_value(#[case] program: &str, #[case] value: &str) {
    let question = format!("eval ({program}) none nil ~>* retn R V");
    assert_eq!(
        json("query", MINIML, &["-q", &question, "--via", "compiler"])["answer"]["V"],
        value
    );
    assert_eq!(query("%use cam.", &format!("eval ({program}) ~>* retn V"))["answer"]["V"], value);
}

#[test]
fn the_compiler_judgment_makes_the_listed_code() {
    let report = query(&compiled(MINIML, &[]), "compile (app (lam (cdr car)) (num 1)) ret C");
    let code = report["answer"]["C"].as_str().unwrap().replace("op/", "");
    assert_eq!(code, "push ; lam (cdr ; car ; ret) ; app1 ; num 1 ; app2 ; ret");
}

#[rstest]
#[case::miniml(MINIML, "bool num equal plus minus car cdr if pair fst snd lam app let letrec")]
#[case::commands(COMMANDS, "skip setx sety say seq while upto conf x y num add mul mod calc")]
#[case::values(VALUES, "value open if all")]
fn the_virtual_machine_mentions_no_syntax(#[case] source: &str, #[case] syntax: &str) {
    let file = compiled(source, &[]);
    let (_, rules) = file.split_once("% The virtual machine.").unwrap();
    let (rules, _) = rules.split_once("% The compiler.").unwrap();
    assert!(rules.contains(">->"));
    let mut words = rules.split([' ', '\n', '(', ')', '.']);
    assert_eq!(words.find(|word| syntax.split(' ').any(|it| it == *word)), None);
}

#[rstest]
#[case::returns("eval (app id (letcc [k] app (throw id k) omega))", "yes")]
#[case::goes_wrong("eval (throw id id)", "stuck")]
fn a_goal_may_keep_a_frame_that_ends_the_run(#[case] start: &str, #[case] expected: &str) {
    let question = format!("{start} * halt ~>* retn id * halt");
    let report = json("query", "%use callcc.", &["-q", &question, "--via", "compiler"]);
    assert_eq!(verdict(&report), expected);
    assert!(report["notes"].is_null(), "{report}");
}

#[test]
fn says_which_input_is_the_program() {
    let expected = "eval: input 1 (env) belongs to the run; input 2 (exp) is the program";
    assert_eq!(json("compile", TYPED, &[])["binding_times"][0], expected);
}

#[rstest]
#[case::wrong_in_a_closure(MINIML, "eval (plus (num 1) (app (lam (fst car)) (num 2))) none nil")]
#[case::wrong_in_a_loop(COMMANDS, r#"eval (conf (upto 2 (sety (mod y x))) (regs 0 0 ""))"#)]
#[case::no_rule(BY_VALUE, "eval (pair (num 1) (let (num 2) [x] x + junk))")]
#[case::start_with_frames(BY_HAND, "left (num 1) * forcing * eval (num 2)")]
fn going_wrong_is_explained_in_the_source(#[case] source: &str, #[case] start: &str) {
    let [machine, compiler] =
        ["machine", "compiler"].map(|via| json("query", source, &["-q", start, "--via", via]));
    assert_eq!(verdict(&compiler), "stuck");
    assert_eq!(compiler["why"]["rules"], machine["why"]["rules"]);
    assert!(!compiler["state"].to_string().contains("op/"), "{}", compiler["state"]);
}

#[rstest]
#[case::substitution(
    "exp : type. x : exp. lam : exp -> exp. app : exp -> exp -> exp.
    put : exp -> exp -> exp -> type. %mode put +V +E -F.
    put/x : put V x V.
    put/lam : put V (lam E) (lam E).
    ev : exp -> exp -> type. %mode ev +E -V.
    ev/lam : ev (lam E) (lam E).
    ev/app : ev (app F A) V <- ev F (lam E) <- put A E B <- ev B V.",
    "rule `put/lam` cannot be compiled: as a side condition it builds or takes apart the syntax `lam`"
)]
#[case::parallel(
    "e : type. or : e -> e -> e. eval : e -> prop ord.
    fork : eval (or A B) >-> eval A * eval B.",
    "rule `fork` cannot be compiled: it has two computations side by side"
)]
#[case::nested(
    "e : type. s : e -> e. eval : e -> prop ord. retn : e -> prop ord.
    wait : eval (s A) >-> eval A * ({v} retn v >-> retn (s v)).",
    "rule `wait` cannot be compiled: it leaves a nested rule"
)]
#[case::no_program(
    "%use int. ev : int -> int -> type. %mode ev +N -M. r : ev N M <- int/add N 1 M.",
    "there is nothing to compile"
)]
fn says_why_rules_cannot_be_separated(#[case] source: &str, #[case] expected: &str) {
    let found = verdict(&json("compile", source, &[]));
    assert!(found.starts_with(&format!("error: {expected}")), "{found}");
}

#[rstest]
#[case::environments(&["--environments"])]
#[case::compiler(&["--via", "compiler"])]
fn a_loop_is_shown_in_the_syntax_of_the_source(#[case] flags: &[&str]) {
    let report = json("query", "%use pcf.", &[&["-q", "eval (fix nat [x] s x)"], flags].concat());
    for key in ["before", "after"] {
        assert_eq!(report["loop"][key][0], "eval (fix nat [x] s x)", "{report}");
    }
}
