//! Hover, definitions, references, renaming, the outline, completion and colours.

use rstest::rstest;
use serde_json::{Value, json};

use super::{CBV, Editor, place};
use crate::support::Sandbox;

fn list(value: &Value, show: impl Fn(&Value) -> String) -> Vec<String> {
    value.as_array().unwrap_or_else(|| panic!("{value}")).iter().map(show).collect()
}

fn located(location: &Value) -> String {
    let file = location["uri"].as_str().unwrap().rsplit('/').next().unwrap();
    format!("{file}:{}", place(&location["range"]))
}

#[rstest]
#[case::a_comment((6, 14), "A function.")]
#[case::a_mode((7, 9), "%mode ev +E -E1.")]
#[case::implicit_arguments((6, 0), "% implicit: E : exp -> exp")]
#[case::a_free_variable((7, 40), "E : exp -> exp")]
#[case::a_bound_variable((8, 19), "x : exp")]
#[case::an_unknown_of_a_trace((9, 37), "V : exp")]
fn hover_shows(#[case] position: (u32, u32), #[case] expected: &str) {
    let hover = Editor::with(CBV).at("hover", "a.lf", position, json!({}));
    assert!(hover["contents"]["value"].as_str().unwrap().contains(expected), "{hover}");
}

#[rstest]
#[case::a_constant(CBV, (7, 13), "a.lf:3:0")]
#[case::a_binder(CBV, (8, 19), "a.lf:8:16")]
#[case::the_declaration_in_force("t : type. c : t. d = c. c : t. e = c.", (0, 21), "a.lf:0:10")]
#[case::in_a_faulty_statement("t : type. c : t -> nope (", (0, 14), "a.lf:0:0")]
#[case::without_spaces("t : type. c : t→t.", (0, 16), "a.lf:0:0")]
#[case::a_bundled_semantics("%use cbv.", (0, 6), "cbv.lf:0:0")]
fn definition_is_found(#[case] text: &str, #[case] position: (u32, u32), #[case] expected: &str) {
    assert_eq!(
        located(&Editor::with(text).at("definition", "a.lf", position, json!({}))),
        expected
    );
}

#[test]
fn an_sls_file_is_served_in_its_own_syntax() {
    let mut editor = Editor::new(Sandbox::new());
    editor.open("a.sls", "e: type. l: (e -> e) -> e. p: e -> prop.\nr: p (l \\x. x). ; l");
    assert_eq!(located(&editor.at("definition", "a.sls", (1, 6), json!({}))), "a.sls:0:9");
    let hover = editor.at("hover", "a.sls", (1, 12), json!({}));
    assert!(hover["contents"]["value"].as_str().unwrap().contains("x : e"), "{hover}");
}

/// `user.lf` is never opened, and `other.lf` has a `t` of its own.
fn project() -> Editor {
    let folder = Sandbox::new()
        .file("base.lf", "t : type. c : t.")
        .file("sub/user.lf", "%include \"../base.lf\". d : t. e = [t:t] t.")
        .file("other.lf", "%include \"none.lf\". t : type.");
    let mut editor = Editor::new(folder);
    editor.open("base.lf", "t : type. c : t.");
    editor
}

#[test]
fn references_and_renaming_reach_the_files_that_include_this_one() {
    let mut editor = project();
    let found = editor.at(
        "references",
        "base.lf",
        (0, 0),
        json!({"context": {"includeDeclaration": false}}),
    );
    assert_eq!(list(&found, located), ["base.lf:0:14", "user.lf:0:27", "user.lf:0:37"]);
    let changes =
        editor.at("rename", "base.lf", (0, 14), json!({"newName": "tm"}))["changes"].take();
    let edits = |file| list(&changes[editor.uri(file)], |edit| place(&edit["range"]));
    assert_eq!([edits("base.lf"), edits("sub/user.lf")], [["0:0", "0:14"], ["0:27", "0:37"]]);
}

#[rstest]
#[case::a_variable((7, 17), "F", Ok(2))]
#[case::a_binder((8, 16), "y", Ok(2))]
#[case::a_definition_and_its_tests((8, 0), "identity", Ok(3))]
#[case::to_a_constant((2, 0), "app", Err("in use"))]
#[case::to_a_binder_over_it((2, 0), "x", Err("in use"))]
#[case::to_a_free_variable((0, 0), "V2", Err("in use"))]
#[case::to_another_variable((7, 17), "E2", Err("in use"))]
#[case::to_lower_case((7, 17), "f", Err("capital"))]
#[case::to_no_name((2, 0), "a b", Err("cannot be a name"))]
fn renaming_keeps_the_meaning(
    #[case] position: (u32, u32),
    #[case] name: &str,
    #[case] expected: Result<usize, &str>,
) {
    let mut editor = Editor::with(CBV);
    let reply = editor.at("rename", "a.lf", position, json!({"newName": name}));
    match expected {
        Ok(count) => {
            assert_eq!(reply["changes"][editor.uri("a.lf")].as_array().unwrap().len(), count)
        }
        Err(reason) => assert!(reply["message"].as_str().unwrap().contains(reason), "{reply}"),
    }
}

#[rstest]
#[case::bundled("%use cbv. c : exp.", 14, "not declared by name")]
#[case::with_derived_names(
    "%use int. %map env : int -> int. c : env = env/empty.",
    15,
    "would break"
)]
fn some_names_cannot_be_renamed(#[case] text: &str, #[case] column: u32, #[case] reason: &str) {
    let reply = Editor::with(text).at("rename", "a.lf", (0, column), json!({"newName": "other"}));
    assert!(reply["message"].as_str().unwrap().contains(reason), "{reply}");
}

#[test]
fn the_outline_lists_declarations_and_tests() {
    let names =
        list(&Editor::with(CBV).whole("documentSymbol"), |it| it["name"].as_str().unwrap().into());
    assert_eq!(
        names,
        ["exp", "lam", "app", "ev", "ev/lam", "ev/app", "id", "eval (app id id) ~>* retn V"]
    );
}

#[rstest]
#[case::constants("r : ev (a", &["app", "lam", "ev/app", "ev/lam"])]
#[case::variables("r : ev Body [bound] bo", &["Body", "bound"])]
#[case::with_a_slash("d = ev/l", &["ev/lam"])]
#[case::directives("%oper", &["%operationalize"])]
#[case::libraries("%use cbn", &["cbn", "cbneed"])]
fn completion_offers(#[case] typed: &str, #[case] expected: &[&str]) {
    let mut editor = Editor::with(&format!("{CBV}{typed}\nlater-a : type."));
    let items =
        editor.at("completion", "a.lf", (10, typed.len() as u32), json!({}))["items"].take();
    assert_eq!(list(&items, |item| item["label"].as_str().unwrap().into()), expected);
}

#[test]
fn each_word_is_coloured_by_what_it_is() {
    let tokens =
        Editor::with("𝔹 : type. % c\np : 𝔹 -> type. r : p X.").whole("semanticTokens/full");
    let (ty, judgment, rule, variable, keyword, operator, comment) = (0, 1, 3, 5, 7, 8, 11);
    let expected = [
        [0, 0, 2, ty, 1],
        [0, 5, 4, keyword, 0],
        [0, 6, 3, comment, 0],
        [1, 0, 1, judgment, 1],
        [0, 4, 2, ty, 0],
        [0, 3, 2, operator, 0],
        [0, 3, 4, keyword, 0],
        [0, 6, 1, rule, 1],
        [0, 4, 1, judgment, 0],
        [0, 2, 1, variable, 0],
    ];
    assert_eq!(tokens["data"], json!(expected.concat()));
}
