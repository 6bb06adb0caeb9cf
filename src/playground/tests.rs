use rstest::rstest;
use serde_json::{Value, json};

fn respond(request: Value) -> Value {
    serde_json::from_str(&super::respond(&request.to_string(), &mut |_| {})).unwrap()
}

#[rstest]
#[case::a_run("verdict", "eval omega", "diverges", "report", "every 5 steps")]
#[case::a_proof("verdict", "ev (app id id) V", "yes", "report", "V = ")]
#[case::the_machine("machine", "", "ok", "text", "ev/app1 : ")]
#[case::a_derivation("derivation", "eval (app id junk)", "stuck", "page", "fails here")]
#[case::a_graph("graph", "eval (app id id)", "yes", "page", "ev/app2")]
#[case::no_graph_of_a_proof("graph", "id == id", "error", "report", "has no trace")]
fn each_pane_has_its_answer(
    #[case] action: &str,
    #[case] program: &str,
    #[case] verdict: &str,
    #[case] key: &str,
    #[case] words: &str,
) {
    let reply = respond(json!({ "action": action, "load": ["cbv"], "program": program }));
    assert!(reply["verdict"] == verdict && reply[key].as_str().unwrap().contains(words), "{reply}");
}

#[test]
fn an_error_has_both_its_ends() {
    let files = json!({ "rules.lf": "t : type.\né : tpye." });
    let reply = respond(json!({ "action": "check", "files": files, "load": ["rules.lf"] }));
    let error = &reply["errors"][0];
    assert_eq!((&error["line"], &error["end"]["line"]), (&json!(2), &json!(2)), "{reply}");
    assert!(error["column"].as_u64() < error["end"]["column"].as_u64());
}

#[test]
fn every_independent_error_is_given() {
    let files = json!({ "rules.lf": "a : tpye.\nt : type.\nb : u." });
    let reply = respond(json!({ "action": "check", "files": files, "load": ["rules.lf"] }));
    let lines = reply["errors"].as_array().unwrap().iter().map(|error| error["line"].clone());
    assert_eq!(lines.collect::<Value>(), json!([1, 3]));
}

#[test]
fn a_malformed_request_gets_an_error() {
    assert_eq!(respond(json!({ "action": "dance" }))["verdict"], "error");
}
