//! `ordlog latex` and `derive --format latex`.

use std::process::Command;

use rstest::rstest;

use super::{BY_VALUE, COMMANDS, TYPED};
use crate::support::{Output, Sandbox, json, run, verdict};

/// Names that would be commands, comments or errors if they reached TeX as they are.
const AWKWARD: &str = r#"%use string. \end : type. \input : \end. $a_b^c : \end -> \end.
    #1& : string -> \end. ~λ中é : \end. ℕ𝔹ϕ⊑⟦⟧𝒜𝔤²ₓ≢‖ : \end.
    ev : \end -> \end -> type. %mode ev +E -V.
    \par : ev \input (#1& "%}\\bye").
    $$ : ev ($a_b^c E_1) ~λ中é <- ev E_1 V\x."#;

const STLC: &str = r#"
    tp : type.  o : tp.  => : tp -> tp -> tp.  %infix right 10 =>.
    exp : type.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.  pair : exp -> exp -> exp.
    of : exp -> tp -> type.  %notation of E T = "|- " E " : " T.
    of/lam : of (lam E) (A => B) <- ({y} of y A -> of (E y) B).
    of/app : of (app F X) B <- of F (A => B) <- of X A.
    ev : exp -> exp -> type.  %mode ev +E -V.
    ev/lam : ev (lam E) (lam E).
    ev/app : ev (app F X) V <- ev F (lam [z] E z) <- ev (E X) V.
    constant : exp -> type.
    constant/lam : constant (lam [x] C).
    snd : ev (pair E1 E₁) E₁."#;

fn printed(command: &str, source: &str, arguments: &[&str]) -> String {
    let output = run(command, source, arguments);
    assert_eq!(output.code, 0, "{}", output.stderr);
    output.stdout
}

fn machine(source: &str, arguments: &[&str]) -> String {
    printed("derive", source, &[&["--format", "latex"], arguments].concat())
}

#[rstest]
#[case::conclusion(r"{\jdgEv{\conFst{A}}{V}}")]
#[case::evaluation(r"\providecommand{\jdgEv}[2]{#1 \Yields #2}")]
#[case::arithmetic("K = M + N")]
#[case::transition(r"{k\Push \conFst{\conSquare } \Evaluates A}")]
fn sets_rules_and_transitions(#[case] expected: &str) {
    let document = machine(BY_VALUE, &[]);
    assert!(document.contains(expected), "{document}");
}

#[rstest]
#[case::a_notation(&[], r"\providecommand{\jdgOf}[2]{#1\;{:}\;#2}")]
#[case::a_binder(&[], r"\providecommand{\conLam}[2]{\Con{lam}\Args{#1.\,#2}}")]
#[case::a_hypothesis(&[], r"\Under{\Context \Sep \jdgOf{y}{A}}{\jdgOf{E}{B}}")]
#[case::the_same_name_below(&[], r"\Under{\Context }{\jdgOf{\conLam{y}{E}}")]
#[case::no_context_for_evaluation(&[], r"  {\jdgEv{\conApp{F}{X}}{V}}")]
#[case::substitution(&[], r"\Subst{E}{\For{X}{z}}")]
#[case::a_binder_that_is_not_used(&[], r"\Fresh{x}{C}")]
#[case::variables_that_would_look_alike(&[], r"\conPair{E_{1}}{E'_{1}}")]
#[case::brackets(&["-q", "of (lam [x] x) ((o => o) => o => o)"], r"{\conEqualsGreater{(\conEqualsGreater{\conO }{\conO })}{\conEqualsGreater{\conO }{\conO }}}")]
#[case::an_assumption(&["-q", "of (lam [x] x) (o => o)"], r"\Under{\jdgOf{y}{\conO }}{\jdgOf{y}{\conO }}")]
#[case::the_derivation_of_a_run(&["-q", "eval (app (lam [x] x) (lam [x] x))"], r"\Derive{ev/app}")]
#[case::a_trace(&["--trace", "-q", "eval (app (lam [x] x) (lam [x] x))"], r"\Empty \Returns \conLam{x}{x}")]
fn sets_as_people_write(#[case] arguments: &[&str], #[case] expected: &str) {
    let body = printed("latex", STLC, &[arguments, &["--part", "body"]].concat());
    assert!(body.contains(expected), "{body}");
}

#[test]
fn concrete_syntax_is_used() {
    assert!(printed("latex", "%use lox.", &[]).contains(r"\Str{this}"));
}

#[test]
fn the_machine_comes_with_the_typing_rules() {
    assert!(machine(STLC, &[]).contains(r"\Infer{of/lam}"));
}

#[test]
fn only_evaluation_has_its_arrow() {
    let source = "t : type. c : t. of : t -> t -> type. %mode of +E -T. r : of c c.";
    assert!(machine(source, &["-j", "of"]).contains(r"{\Con{of}\Args{#1\Sep #2}}"));
}

#[rstest]
#[case(&["--only", "of/lma"], "error: `of/lma` is no type, judgment or rule")]
#[case(&["-q", "of (lam [x] x) o"], "error: the verdict is `no`, so there is no derivation")]
fn what_cannot_be_set_is_an_error(#[case] arguments: &[&str], #[case] expected: &str) {
    assert_eq!(verdict(&json("latex", STLC, arguments)), expected);
}

#[test]
fn a_redeclared_constant_stays_a_constant() {
    let source = "t : type. c : t. p : t -> type. old : p c. c : t. new : p c.";
    let body = printed("latex", source, &["--only", "p", "--part", "body"]);
    assert!(body.contains(r"{\conC}{\Con{c\Str{\char35}1}}"), "{body}");
    assert!(body.contains(r"{\conCTwo}{\Con{c}}"), "{body}");
}

#[test]
fn names_stay_text() {
    let document = machine(AWKWARD, &[]);
    let (_, own) = document.split_once("% The constructors").unwrap();
    for raw in [r"\input", r"\par", r"\bye", "$", "&", "%", "~", "中"] {
        assert!(!own.contains(raw), "{raw} in {own}");
    }
    assert!(own.contains(r"\mathbb{N}") && own.contains(r"\mathbb{B}"));
    assert!(own.split("U+").skip(1).all(|code| code.starts_with("4E2D")), "{own}");
}

fn assert_compiles(document: &str) {
    let sandbox = Sandbox::new().file("rules.tex", document);
    let mut pdflatex = Command::new("pdflatex");
    pdflatex.args(["-interaction=nonstopmode", "-halt-on-error", "rules.tex"]);
    let output = Output::from(pdflatex.current_dir(sandbox.path("")).output().expect("pdflatex"));
    assert!(output.code == 0 && !output.stdout.contains(r"Overfull \hbox"), "{}", output.stdout);
}

#[test]
#[ignore = "needs pdflatex, from texlive-latex-base"]
fn every_bundled_semantics_compiles() {
    let library = Sandbox::new().json(&["library"]);
    let names =
        library["library"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap());
    let mut documents: Vec<_> = names.map(|name| machine(&format!("%use {name}."), &[])).collect();
    assert!(documents.len() >= 14);
    documents.extend([AWKWARD, COMMANDS, TYPED].map(|source| machine(source, &[])));
    documents
        .extend([&["--environments"][..], &["--stage", "nested"]].map(|it| machine(BY_VALUE, it)));
    documents.iter().for_each(|document| assert_compiles(document));
}

#[test]
#[ignore = "needs pdflatex, from texlive-latex-base"]
fn what_is_very_wide_or_deep_compiles() {
    let (name, count) = ("w".repeat(3000), 300);
    let deep = format!("{}z{}", "s (".repeat(count), ")".repeat(count));
    let source = format!(
        "n : type. z : n. {name} : n. s : n -> n. wide : {} n.
         ev : n -> n -> type. %mode ev +E -V.
         ev/z : ev z z.  ev/s : ev (s E) (s V) <- ev E V.
         ev/wide : ev {name} (wide {}).  ev/deep : ev (wide {}) ({deep}) {}.",
        "n -> ".repeat(count),
        format!("{name} ").repeat(count),
        "E ".repeat(count),
        "<- E == z ".repeat(count),
    );
    assert_compiles(&machine(&source, &[]));
    let query = format!("eval ({deep})");
    assert_compiles(&printed("latex", &source, &["-q", &query]));
    assert_compiles(&printed("latex", &source, &["-q", &query, "--trace", "--show", "50"]));
}

#[test]
#[ignore = "needs pdflatex, from texlive-latex-base"]
fn a_paper_takes_several_bodies_and_restyles_a_constructor() {
    let part = |arguments: &[&str]| printed("latex", STLC, arguments);
    assert_compiles(&format!(
        r"\documentclass{{article}} {} \newcommand{{\conLam}}[2]{{\lambda #1.\,#2}}
        \begin{{document}} {} {} \end{{document}}",
        part(&["--part", "definitions"]),
        part(&["--part", "body", "--only", "of", "--only", "ev/app"]),
        part(&["--part", "body", "-q", "of (lam [f] lam [x] app f x) T"]),
    ));
}
