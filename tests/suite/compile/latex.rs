//! `derive --format latex`.

use std::process::Command;

use rstest::rstest;

use super::{BY_VALUE, COMMANDS, TYPED};
use crate::support::{Output, Sandbox, run};

/// Names that would be commands, comments or errors if they reached TeX as they are.
const AWKWARD: &str = r#"%use string. \end : type. \input : \end. $a_b^c : \end -> \end.
    #1& : string -> \end. ~λ中é : \end.
    ev : \end -> \end -> type. %mode ev +E -V.
    \par : ev \input (#1& "%}\\bye").
    $$ : ev ($a_b^c E_1) ~λ中é <- ev E_1 V\x."#;

fn latex(source: &str, arguments: &[&str]) -> String {
    let output = run("derive", source, &[&["--format", "latex"], arguments].concat());
    assert_eq!(output.code, 0, "{}", output.stderr);
    output.stdout
}

#[rstest]
#[case::conclusion(r"{\Con{fst}\;A \Yields V}")]
#[case::premise(r"{A \Yields \Con{pair}\;V\;W}")]
#[case::arithmetic("K = M + N")]
#[case::transition(r"{k;\,\Con{fst}\;\Con{\ensuremath{{\square}}} \Evaluates A}")]
fn sets_rules_and_transitions(#[case] expected: &str) {
    let document = latex(BY_VALUE, &[]);
    assert!(document.contains(expected), "{document}");
}

#[test]
fn names_stay_text() {
    let document = latex(AWKWARD, &[]);
    let (_, body) = document.split_once(r"\begin{document}").unwrap();
    for raw in [r"\input", r"\par", r"\bye", "$", "#", "&", "%", "~", "中"] {
        assert!(!body.contains(raw), "{raw} in {body}");
    }
}

#[test]
#[ignore = "needs pdflatex, from texlive-latex-base"]
fn every_bundled_semantics_compiles() {
    let library = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/logic")).unwrap();
    let names = library.map(|file| file.unwrap().path().file_stem().unwrap().display().to_string());
    let mut documents: Vec<_> = names.map(|name| latex(&format!("%use {name}."), &[])).collect();
    assert!(documents.len() >= 14);
    documents.extend([AWKWARD, COMMANDS, TYPED].map(|source| latex(source, &[])));
    documents
        .extend([&["--environments"][..], &["--stage", "nested"]].map(|it| latex(BY_VALUE, it)));
    for document in documents {
        let sandbox = Sandbox::new().file("rules.tex", &document);
        let mut pdflatex = Command::new("pdflatex");
        pdflatex.args(["-interaction=nonstopmode", "-halt-on-error", "rules.tex"]);
        let output =
            Output::from(pdflatex.current_dir(sandbox.path("")).output().expect("pdflatex"));
        assert!(
            output.code == 0 && !output.stdout.contains(r"Overfull \hbox"),
            "{}\n{document}",
            output.stdout
        );
    }
}
