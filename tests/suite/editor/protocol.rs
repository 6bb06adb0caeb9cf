//! Lenses that run, runs that are stopped, and messages that are malformed.

use rstest::rstest;
use serde_json::{Value, json};

use super::{CBV, Editor};

/// Its query has too many proofs to count.
const SLOW: &str = "b : type. 0 : b. 1 : b. any : b -> type. - : any 0. - : any 1.
n : type. z : n. s : n -> n. many : n -> type. - : many z. - : many (s N) <- any _ <- many N.
ten = [x] s (s (s (s (s (s (s (s (s (s x))))))))).
%query * * many (ten (ten (ten (ten (ten z))))).";

impl Editor {
    fn lenses(&mut self) -> Vec<Value> {
        self.whole("codeLens")
            .as_array()
            .unwrap()
            .iter()
            .map(|lens| lens["command"].clone())
            .collect()
    }

    fn click(&mut self, lens: usize) -> i64 {
        let command = self.lenses().remove(lens);
        self.client.ask("workspace/executeCommand", command)
    }
}

#[test]
fn a_lens_runs_a_test_and_shows_its_verdict_until_the_next_edit() {
    let mut editor = Editor::with(&format!("{CBV}%expect stuck eval id."));
    let results = [1, 2].map(|lens| {
        let id = editor.click(lens);
        editor.client.reply(id)
    });
    assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], ["yes", "no"]);
    assert!(results[0]["text"].as_str().unwrap().contains("V = lam [x] x"), "{results:?}");
    let titles =
        |editor: &mut Editor| Vec::from_iter(editor.lenses().iter().map(|it| it["title"].clone()));
    assert_eq!(
        titles(&mut editor),
        ["show the machine", "✓ pass: yes · run again", "✗ fail: yes · run again"]
    );
    editor.replace("a.lf", 1, CBV);
    assert_eq!(titles(&mut editor), ["show the machine", "run"]);
}

#[test]
fn a_lens_shows_the_machine_as_a_file() {
    let mut editor = Editor::with(CBV);
    let id = editor.click(0);
    let result = editor.client.reply(id);
    let text =
        std::fs::read_to_string(&result["uri"].as_str().unwrap()["file://".len()..]).unwrap();
    assert!(text.contains("ev/lam : eval (lam [x] E x) >-> retn"), "{text}");
    editor.client.request("shutdown", Value::Null);
    editor.client.notify("exit", Value::Null);
    assert!(editor.client.server.wait().unwrap().success());
}

#[rstest]
fn a_slow_query_blocks_nothing_and_can_be_ended(#[values(true, false)] by_cancelling: bool) {
    let mut editor = Editor::with(SLOW);
    let run = editor.click(0);
    editor.replace("a.lf", 1, &format!("{SLOW} c : nope."));
    assert_eq!(editor.diagnostics("a.lf", Some(1)), ["3:53 `nope` is not declared"]);
    if by_cancelling {
        editor.client.notify("$/cancelRequest", json!({"id": run}));
        assert_eq!(editor.client.reply(run)["code"], -32800);
    } else {
        editor.click(0);
        assert_eq!(editor.client.reply(run)["verdict"], "unknown");
    }
}

#[test]
fn an_edit_interrupts_a_search_that_loading_needs() {
    let mut editor = Editor::with(&format!(
        "{SLOW} p : type. - : p <- many (ten (ten (ten (ten z)))) <- 0 == 1. %solve _ : p."
    ));
    editor.replace("a.lf", 1, "c : nope.");
    assert_eq!(editor.diagnostics("a.lf", Some(1)), ["0:4 `nope` is not declared"]);
}

#[rstest]
#[case::no_json("{oops", -32700)]
#[case::no_message("[1, 2]", -32600)]
#[case::no_method(r#"{"id": 77}"#, -32600)]
#[case::an_unknown_method(r#"{"id": 77, "method": "nope"}"#, -32601)]
#[case::wrong_parameters(r#"{"id": 77, "method": "textDocument/hover", "params": 3}"#, -32602)]
#[case::a_closed_file(
    r#"{"id": 77, "method": "textDocument/codeLens", "params": {"textDocument": {"uri": "file:///b.lf"}}}"#,
    -32602
)]
fn a_malformed_message_gets_an_error_and_the_server_lives_on(
    #[case] body: &str,
    #[case] code: i64,
) {
    let mut editor = Editor::with(CBV);
    editor.client.send_text(body);
    assert_eq!(editor.client.first(|message| message["error"].is_object())["error"]["code"], code);
    assert_eq!(editor.lenses().len(), 2);
}

#[rstest]
#[case::no_length(b"Content-Type: text\r\n\r\n{}")]
#[case::a_vast_length(b"Content-Length: 99999999999999\r\n\r\n")]
#[case::no_utf8(b"Content-Length: 2\r\n\r\n\xff\xfe")]
fn so_does_a_malformed_header(#[case] bytes: &[u8]) {
    let mut editor = Editor::with(CBV);
    editor.client.send_bytes(bytes);
    editor.client.notify("textDocument/didChange", json!({"textDocument": null}));
    assert_eq!(
        editor.client.first(|message| message["error"].is_object())["error"]["code"],
        -32700
    );
    assert_eq!(editor.at("hover", "a.lf", (999, 999), json!({})), Value::Null);
}
