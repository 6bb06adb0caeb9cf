//! All the independent errors of a file: from `check`, and while it is typed.

use rstest::rstest;
use serde_json::json;

use super::{CBV, Editor};
use crate::support::{Sandbox, json, run, verdict};

const NAT: &str = "nat : type. z : nat. s : nat -> nat. le : nat -> nat -> type. %mode le +M -N.\n";

/// The lines are counted from the one after [`NAT`].
#[rstest]
#[case::types("a : le z nat.\nb : le z z.\nc : le zero z.", &[1, 3])]
#[case::syntax("a : le (z z.\nb : le z z\nc : le z z.\n%mdoe le.\nd : le z y.", &[1, 3, 4, 5])]
#[case::modes("a : le z N.\nb : le (s z) N.", &[1, 2])]
#[case::what_needs_a_broken_name("two : nta.\nfour = s two.\na : le four z.\nb : le z y.", &[1, 4])]
#[case::a_broken_name_declared_anew("two : nta.\ntwo : nat.\na : le two y.", &[1, 3])]
#[case::a_broken_fixity("+ : nat -> nat -> nat.\n%infix lefft 1 +.\na : le (z + z) z.", &[2])]
#[case::a_broken_mode("p : nat -> type.\n%mode p +M +N.\na : le z z <- p z.\nb : le z N.", &[2, 4])]
#[case::a_missing_file("%include \"none.lf\".\na : le one-more z.\nb : le nat z.", &[1, 3])]
#[case::a_search_in_broken_rules("a : le z y.\n%solve d : le z z.\ne = d.", &[1])]
#[case::a_full_stop_in_a_name("nat.two : nat.\na : le z y.", &[1, 2])]
#[case::a_stray_full_stop("a : le z. z.\nb : le z y.", &[1, 2])]
#[case::a_broken_grammar(
    "%syntax one : nat ::= \"1\" = s ).\n%syntax nat ::= one.\n%program \".n\" (N : nat) = le N _.",
    &[1]
)]
#[case::an_open_comment("a : le z y.\n%{ b : le z y.\nc : le z y.", &[1, 2])]
fn check_reports_those_that_do_not_follow_from_another(#[case] text: &str, #[case] lines: &[u64]) {
    let report = json("check", &format!("{NAT}{text}"), &[]);
    let errors = report["errors"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(errors.iter().map(|it| it["line"].as_u64().unwrap() - 1)),
        lines,
        "{report}"
    );
    assert_eq!(errors[0], json("query", &format!("{NAT}{text}"), &["-q", "nat"])["errors"][0]);
}

#[test]
fn check_goes_on_through_files() {
    let folder = Sandbox::new()
        .file("a.lf", "%include \"b.lf\". a : x.")
        .file("b.lf", "b : y.")
        .file("c.sls", "c: z. d: w.");
    let output = folder.run(&["check", "a.lf", "c.sls"]);
    let places =
        Vec::from_iter(output.stderr.lines().filter_map(|line| line.trim().strip_prefix("--> ")));
    assert_eq!(
        (output.code, places),
        (2, vec!["b.lf:1:5", "a.lf:1:22", "c.sls:1:4", "c.sls:1:10"])
    );
}

#[test]
fn a_slip_is_a_warning_unless_check_is_strict() {
    let text = format!("{NAT}a : le M z <- le M N.");
    let output = run("check", &text, &[]);
    assert!(
        output.code == 0 && output.stderr.contains("warning: `N` is used only once"),
        "{output:?}"
    );
    assert_eq!(
        verdict(&json("check", &text, &["--strict"])),
        "error: `N` is used only once in `a`"
    );
    assert_eq!(verdict(&json("check", NAT, &["--strict"])), "ok");
}

#[test]
fn columns_count_utf16_units_and_an_edit_mends_the_error() {
    let mut editor = Editor::with("𝔹 : type.\r\né→ : 𝔹 → tpye. b : nope.");
    assert_eq!(
        editor.diagnostics("a.lf", Some(0)),
        ["1:10 `tpye` is not declared", "1:20 `nope` is not declared"]
    );
    let range = json!({"start": {"line": 1, "character": 10}, "end": {"line": 1, "character": 14}});
    editor.client.change(&editor.uri("a.lf"), 1, json!({"range": range, "text": "type"}));
    assert_eq!(editor.diagnostics("a.lf", Some(1)), ["1:20 `nope` is not declared"]);
}

#[test]
fn an_included_file_counts_as_it_is_in_its_buffer() {
    let mut editor = Editor::new(Sandbox::new().file("b.lf", "t : type.\nu : v."));
    editor.open("a.lf", "\n%include \"b.lf\". c : t.");
    assert_eq!(editor.diagnostics("b.lf", None), ["1:4 `v` is not declared"]);
    assert_eq!(
        editor.diagnostics("a.lf", Some(0)),
        ["1:0 b.lf:2 has an error: `v` is not declared"]
    );
    editor.open("b.lf", "renamed : type.");
    assert_eq!(editor.diagnostics("b.lf", Some(0)), [""; 0]);
    assert_eq!(editor.diagnostics("a.lf", Some(0)), ["1:21 `t` is not declared"]);
}

#[test]
fn a_file_of_a_list_follows_those_before_it() {
    let folder =
        Sandbox::new().file("sources.cfg", "base.elf\nmore.elf\n").file("base.elf", "t : type.");
    let mut editor = Editor::new(folder);
    editor.open("more.elf", "c : t. d : u.");
    assert_eq!(editor.diagnostics("more.elf", Some(0)), ["0:11 `u` is not declared"]);
}

#[test]
fn the_query_of_a_trace_is_checked_too() {
    let mut editor = Editor::with(&CBV.replace("(app id id)", "(app id di)"));
    assert_eq!(editor.diagnostics("a.lf", Some(0)), [""; 0]);
    assert_eq!(editor.diagnostics("a.lf", Some(0)), ["9:24 `di` is not declared"]);
}

/// The file is long enough for an edit to be read on from the middle.
#[test]
fn seeded_edits_give_the_errors_of_a_fresh_start() {
    let rule = |n: usize| format!("c{n} : nat. r{n} : le c{n} c{}.\n", n / 2);
    let (mut text, mut rng) =
        (NAT.to_owned() + &String::from_iter((0..60).map(rule)), fastrand::Rng::with_seed(7));
    let mut editor = Editor::with(&text);
    for version in 1..40 {
        let start = rng.usize(NAT.len()..text.len());
        let end = text.len().min(start + rng.usize(..4));
        text.replace_range(start..end, ["", ".", "(", " c1 ", "%", "\n", "1", ":"][rng.usize(..8)]);
        editor.replace("a.lf", version, &text);
        let fresh = format!("fresh{version}.lf");
        editor.open(&fresh, &text);
        assert_eq!(
            editor.diagnostics("a.lf", Some(version)),
            editor.diagnostics(&fresh, Some(0)),
            "{text}"
        );
        editor
            .client
            .notify("textDocument/didClose", json!({"textDocument": {"uri": editor.uri(&fresh)}}));
    }
}
