//! The bundled semantics pass their own tests, away from the checkout.

use rstest::rstest;

use crate::support::{Sandbox, verdict};

#[rstest]
fn passes_its_own_tests(
    #[values(
        "cbv",
        "cbn",
        "cek",
        "krivine",
        "secd",
        "cbneed",
        "pcf",
        "smallstep",
        "imp",
        "exceptions",
        "references",
        "parallel",
        "callcc",
        "lazy"
    )]
    name: &str,
) {
    let sandbox = Sandbox::new();
    let text = sandbox.run(&["library", name]).stdout;
    for needed in ["% Source: ", "%query", "%expect stuck", "%expect diverges"] {
        assert!(text.contains(needed), "{name} has no `{needed}`");
    }
    let output = sandbox.run(&["test", name]);
    assert_eq!(output.code, 0, "{}{}", output.stdout, output.stderr);
}

#[rstest]
fn passes_them_with_environments(
    #[values("cbv", "cbn", "cbneed", "exceptions", "references", "parallel", "callcc")] name: &str,
) {
    let output = Sandbox::new().run(&["test", name, "--environments", "--compress"]);
    assert_eq!(output.code, 0, "{}{}", output.stdout, output.stderr);
}

#[test]
fn features_combine_with_no_rule_changed() {
    let program =
        "let (ref id) [r] try (app (assign r first) (raise r)) [e] fst (pair (deref e) id)";
    let query = format!("eval ({program}) ~>* retn first");
    let report =
        Sandbox::new().json(&["query", "exceptions", "references", "parallel", "-q", &query]);
    assert_eq!(verdict(&report), "yes");
}
