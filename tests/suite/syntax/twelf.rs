//! A development in Twelf's style loads and runs unedited.

use rstest::rstest;

use crate::support::{Sandbox, verdict};

const SYNTAX: &str = "
%{ Intrinsically typed expressions. %{ Comments nest. }% }%
tp : type.  %name tp T.
o : tp.
=> : tp -> tp -> tp.  %infix right 10 =>.

exp : tp -> type.  %name exp E x.
0 : exp o.
' : exp o -> exp o.  %postfix 30 '.
fn : (exp A -> exp B) -> exp (A => B).
@ : exp (A => B) -> exp A -> exp B.  %infix left 20 @.
%abbrev twice : exp ((o => o) => o => o) = fn [f] fn [x] f @ (f @ x).
";

const EVALUATION: &str = "
eval : exp A -> exp A -> type.
%mode +{A:tp} +{E:exp A} -{V:exp A} eval E V.
- : eval 0 0.
- : eval (E ') (V ') <- eval E V.
- : eval (fn E) (fn E).
- : eval (F @ E) V <- eval F (fn B) <- eval E W <- eval (B W) V.
%worlds () (eval _ _).
%covers eval +E -V.

%define two = V
%solve _ : eval (twice @ (fn [n] n ') @ 0) V.
%query 1 * D : eval two (0 ' ').
%query 0 * eval two 0.
%.
Twelf reads nothing from here on (
";

fn development() -> Sandbox {
    let sandbox = Sandbox::new().file("typed/sources.cfg", "% In order.\nsyntax.elf\neval.elf\n");
    sandbox.file("typed/syntax.elf", SYNTAX).file("typed/eval.elf", EVALUATION)
}

#[rstest]
#[case::check("check", "ok")]
#[case::test("test", "yes")]
fn commands(#[case] command: &str, #[case] expected: &str) {
    assert_eq!(verdict(&development().json(&[command, "typed/sources.cfg"])), expected);
}

#[rstest]
#[case::proof_search("eval (twice @ (fn [n] n ' ') @ 0) (two ' ')", "yes")]
#[case::machine("eval (twice @ (fn [n] n ') @ 0) ~>* retn two", "yes")]
#[case::other_value("eval two ~>* retn 0", "no")]
fn queries(#[case] query: &str, #[case] expected: &str) {
    assert_eq!(
        verdict(&development().json(&["query", "typed/sources.cfg", "-q", query])),
        expected
    );
}
