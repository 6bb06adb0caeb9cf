//! How soon the language server answers an edit in a long file.

#[path = "../../tests/suite/editor/client.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
mod client;

use std::process::Command;
use std::time::Instant;

use serde_json::json;

use self::client::Client;

const LINES: usize = 5_000;
const EDITS: i64 = 40;
const URI: &str = "untitled:long.lf";

/// A constructor, a rule of evaluation, a rule of typing and a test, over and over.
fn long_file() -> String {
    let head = "exp : type. tp : type. unit : exp. one : tp. lam : (exp -> exp) -> exp.\n\
                ev : exp -> exp -> type. %mode ev +E -V. ev/lam : ev (lam E) (lam E).\n\
                of : exp -> tp -> type. %mode of +E -T. of/unit : of unit one.\n\
                ev/unit : ev unit unit. of/lam : of (lam E) one <- ({x} of x one -> of (E x) one).\n";
    let group = |n| {
        format!(
            "app{n} : exp -> exp -> exp.\n\
             ev/app{n} : ev (app{n} E1 E2) V <- ev E1 (lam E) <- ev E2 V2 <- ev (E V2) V.\n\
             of/app{n} : of (app{n} E1 E2) T <- of E1 T <- of E2 T.\n\
             %query 1 * ev (app{n} (lam [x] x) unit) V.\n"
        )
    };
    head.to_owned() + &String::from_iter((1..LINES / 4).map(group))
}

/// Each edit puts an error in or takes it out again, and is answered by the file's diagnostics.
pub fn edits() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ordlog"));
    command.arg("lsp");
    let (mut client, mut version) = (Client::start(command, "untitled:"), 0);
    client.open(URI, &long_file());
    assert!(client.diagnostics(URI, Some(0)).is_empty());
    for (place, line) in [("near the end", LINES - 10), ("near the start", 6)] {
        let mut times = Vec::from_iter((0..EDITS).map(|edit| {
            let (text, length) = if edit % 2 == 0 { ("bad : nope. ", 0) } else { ("", 12) };
            let [start, end] = [0, length].map(|column| json!({"line": line, "character": column}));
            let started = Instant::now();
            version += 1;
            client.change(
                URI,
                version,
                json!({"range": {"start": start, "end": end}, "text": text}),
            );
            assert_eq!(client.diagnostics(URI, Some(version)).len(), usize::from(length == 0));
            started.elapsed().as_secs_f64() * 1e3
        }));
        times.sort_by(f64::total_cmp);
        let (median, worst) = (times[times.len() / 2], times[times.len() - 1]);
        println!("editing: {place} of {LINES} lines, median {median:.1} ms, worst {worst:.1} ms");
    }
}
