//! What the built-in judgments compute, in proof search, in a hot run and in C.

use rstest::rstest;

use crate::compile::run_in_c;
use crate::support::{json, query, verdict};

const USES: &str = "%use int. %use float. %use string.\n";

/// A goal without its last argument, and that argument if the goal holds. `I`, `F` and `S` before
/// the goal give the type of the result, and `T` marks a test.
const CASES: &[(&str, Option<&str>)] = &[
    ("I int/and 12 -6", Some("8")),
    ("I int/or 12 -6", Some("-2")),
    ("I int/xor 12 -6", Some("-10")),
    ("I int/not 5", Some("-6")),
    ("I int/abs -7", Some("7")),
    ("I int/div -7 2", Some("-4")),
    ("I int/mod 7 -2", Some("-1")),
    ("I int/quot -7 2", Some("-3")),
    ("I int/rem -7 2", Some("-1")),
    ("I int/quot 1 0", None),
    ("I int/divmod -7 2 -4", Some("1")),
    ("I int/pow -3 5", Some("-243")),
    ("I int/pow -1 1000000000001", Some("-1")),
    ("I int/pow 2 -1", None),
    ("I int/shl -3 4", Some("-48")),
    ("I int/shr -5 1", Some("-3")),
    ("I int/shr -5 1000", Some("-1")),
    ("I int/wrap 8 200", Some("-56")),
    ("I int/wrapu 32 -1", Some("4294967295")),
    ("I int/wrap 0 1", None),
    ("I int/max 3 -4", Some("3")),
    ("I int/read \"-012\"", Some("-12")),
    ("I int/read \"1_0\"", None),
    ("I int/read \"\"", None),
    ("S int/show -12", Some("\"-12\"")),
    ("F float/add 0.1 0.2", Some("0.30000000000000004")),
    ("F float/mul 1.0e200 2.0", Some("2.0e200")),
    ("F float/div -1.0 0.0", Some("-inf.0")),
    ("F float/div 0.0 0.0", Some("+nan.0")),
    ("F float/neg +nan.0", Some("+nan.0")),
    ("F float/neg 0.0", Some("-0.0")),
    ("F float/min 0.0 -0.0", Some("-0.0")),
    ("F float/max 1.0 +nan.0", Some("+nan.0")),
    ("F float/rem -7.5 2.0", Some("-1.5")),
    ("F float/round -2.5", Some("-3.0")),
    ("F float/sqrt 2.0", Some("1.4142135623730951")),
    ("F float/of-int 9007199254740993", Some("9007199254740992.0")),
    ("F float/read \"12e-9\"", Some("1.2e-8")),
    ("F float/read \"1.\"", None),
    ("I float/to-int -2.9", Some("-2")),
    ("I float/to-int +inf.0", None),
    ("T float/eq 0.0 -0.0", Some("0")),
    ("T float/le +nan.0 +nan.0", None),
    ("S float/show 0.00012", Some("\"0.00012\"")),
    ("S float/decimal -0.0", Some("\"-0\"")),
    ("S float/decimal 1.0e22", Some("\"10000000000000000000000\"")),
    ("S float/fixed 2.675 2", Some("\"2.67\"")),
    ("S string/slice \"aλ∀😀z\" 1 4", Some("\"λ∀😀\"")),
    ("S string/slice \"abc\" 2 4", None),
    ("S string/at \"aλ\" 1", Some("\"λ\"")),
    ("S string/uncons \"λx\" \"λ\"", Some("\"x\"")),
    ("S string/of-code 13", Some("\"\\u{d}\"")),
    ("S string/of-code 55296", None),
    ("S string/upper \"aλz\"", Some("\"AλZ\"")),
    ("S string/trim \" a b\\n\"", Some("\"a b\"")),
    ("I string/code \"\\u{3bb}\"", Some("955")),
    ("I string/length \"aλ\"", Some("2")),
    ("I string/find \"λabab\" \"ab\" 2", Some("3")),
    ("I string/find \"ab\" \"\" 3", None),
    ("T string/lt \"z\" \"λ\"", Some("0")),
];

/// A program `case N` for each case, whose result is `none` if the goal fails. Its goal is asked
/// `turns` times, by a rule of the machine.
fn language() -> String {
    let mut source = format!(
        "{USES} val : type. none : val. i : int -> val. f : float -> val. s : string -> val.
        exp : type. case : int -> exp. all : int -> exp.
        list : type. nil : list. cons : val -> list -> list.
        holds : int -> val -> type. %mode holds +N -V.
        defined : int -> type. %mode defined +N. defined/i : defined N <- holds N _.\n"
    );
    for (number, (case, _)) in CASES.iter().enumerate() {
        source += &match case.split_at(2) {
            ("T ", goal) => format!("h{number} : holds {number} (i 0) <- {goal}.\n"),
            (ty, goal) => {
                format!("h{number} : holds {number} ({}X) <- {goal} X.\n", ty.to_lowercase())
            }
        };
    }
    source
        + "ev : exp -> list -> type. %mode ev +E -L.
        ev/nil  : ev (all 0) nil.
        ev/some : ev (all N) (cons V L) <- int/lt 0 N <- int/sub N 1 M <- holds M V <- ev (all M) L.
        ev/none : ev (all N) (cons none L) <- int/lt 0 N <- int/sub N 1 M <- not (defined M) <- ev (all M) L.
        %operationalize ev ~> eval retn."
}

fn expected() -> String {
    CASES.iter().fold("nil".to_owned(), |rest, (case, result)| {
        let constructor = case[..1].to_lowercase().replace('t', "i");
        let value = result.map_or("none".to_owned(), |it| format!("({constructor} {it})"));
        if rest == "nil" { format!("cons {value} nil") } else { format!("cons {value} ({rest})") }
    })
}

#[rstest]
fn each_engine_gives_the_known_results(#[values("machine", "reference", "compiler")] via: &str) {
    let start = format!("eval (all {}) ~>* retn L", CASES.len());
    let report = json("query", &language(), &["-q", &start, "--via", via]);
    assert_eq!(report["answer"]["L"], expected());
}

#[test]
fn c_gives_the_known_results() {
    let output =
        run_in_c(&language(), &format!("eval (all {})", CASES.len()), &["-O1", "-DNURSERY=0"]);
    assert_eq!(output.stdout.trim_end(), expected(), "{}", output.stderr);
}

#[test]
fn a_hot_loop_agrees_with_c() {
    let source = format!(
        "{USES} exp : type. go : int -> float -> string -> int -> exp.
        val : type. r : float -> int -> string -> int -> val.
        ev : exp -> val -> type. %mode ev +E -V.
        ev/end : ev (go 0 F S K) (r F L T K) <- string/length S L <- string/slice S 90000 90010 T.
        ev/on  : ev (go N F S K) V <- int/lt 0 N <- int/sub N 1 M
          <- float/mul F -1.003 G <- float/add G 0.25 H <- int/xor K N A <- int/and A 1023 B
          <- int/sub 500 B C <- int/divmod C 7 Q R <- int/quot C 3 D <- int/rem D 5 E
          <- int/or Q E O <- int/abs O P <- int/add P R J <- int/show R U <- string/cat S U T
          <- ev (go M H T J) V."
    );
    let start = "eval (go 100000 1.0 \"\" 1)";
    let report = query(&source, &format!("{start} ~>* retn V"));
    assert_eq!(report["answer"]["V"], run_in_c(&source, start, &["-O1"]).stdout.trim_end());
}

#[rstest]
#[case::power("int/pow 7 100000000000 X")]
#[case::shift("int/shl 1 1000000000000000000000 X")]
#[case::width("int/wrapu 1000000000000 -1 X")]
fn a_vast_result_meets_the_limit_on_memory(#[case] goal: &str) {
    assert_eq!(verdict(&query(USES, goal)), "unknown");
}

#[rstest]
#[case::before("t : type. int/abs : t. %use int.")]
#[case::after("%use int. t : type. int/abs : t.")]
fn a_file_keeps_its_own_names(#[case] source: &str) {
    assert_eq!(verdict(&query(&format!("{source} p : t -> type. p/i : p int/abs."), "p X")), "yes");
}
