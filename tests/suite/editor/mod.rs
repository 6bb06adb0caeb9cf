//! The language server, and the errors that it shares with `check`.

mod client;
mod errors;
mod navigation;
mod protocol;

use serde_json::{Value, json};

use self::client::Client;
use crate::support::Sandbox;

const CBV: &str = "\
exp : type.
% A function.
lam : (exp -> exp) -> exp.
app : exp -> exp -> exp.
ev : exp -> exp -> type.
%mode ev +E -V.
ev/lam : ev (lam E) (lam E).
ev/app : ev (app E1 E2) V <- ev E1 (lam E) <- ev E2 V2 <- ev (E V2) V.
id : exp = lam [x] x.
%query 1 * eval (app id id) ~>* retn V.
";

/// A server for a folder.
struct Editor {
    client: Client,
    folder: Sandbox,
}

impl Editor {
    fn new(folder: Sandbox) -> Editor {
        let root = format!("file://{}", folder.path("").canonicalize().unwrap().display());
        Editor { client: Client::start(folder.command(&["lsp"]), &root), folder }
    }

    /// With `a.lf` open, and never saved.
    fn with(text: &str) -> Editor {
        let mut editor = Editor::new(Sandbox::new());
        editor.open("a.lf", text);
        editor
    }

    fn uri(&self, file: &str) -> String {
        format!("file://{}/{file}", self.folder.path("").canonicalize().unwrap().display())
    }

    fn open(&mut self, file: &str, text: &str) {
        self.client.open(&self.uri(file), text);
    }

    fn replace(&mut self, file: &str, version: i64, text: &str) {
        self.client.change(&self.uri(file), version, json!({"text": text}));
    }

    /// Each diagnostic as `LINE:COLUMN MESSAGE`, counted from 0 and without its help.
    fn diagnostics(&mut self, file: &str, version: Option<i64>) -> Vec<String> {
        let line = |it: &Value| {
            format!(
                "{} {}",
                place(&it["range"]),
                it["message"].as_str().unwrap().lines().next().unwrap()
            )
        };
        self.client.diagnostics(&self.uri(file), version).iter().map(line).collect()
    }

    fn at(
        &mut self,
        method: &str,
        file: &str,
        (line, character): (u32, u32),
        mut params: Value,
    ) -> Value {
        params["textDocument"] = json!({"uri": self.uri(file)});
        params["position"] = json!({"line": line, "character": character});
        self.client.request(&format!("textDocument/{method}"), params)
    }

    fn whole(&mut self, method: &str) -> Value {
        self.at(method, "a.lf", (0, 0), json!({}))
    }
}

fn place(range: &Value) -> String {
    format!("{}:{}", range["start"]["line"], range["start"]["character"])
}

#[test]
#[ignore = "needs Neovim"]
fn neovim_meets_an_error_mends_it_and_navigates() {
    let folder = Sandbox::new().file("a.lf", CBV.replace("(lam E) <-", "(lamb E) <-"));
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/editor/neovim.lua");
    let output = std::process::Command::new("nvim")
        .args(["--headless", "--clean", "-n", "a.lf", "-c", &format!("luafile {script}")])
        .env("ORDLOG", folder.command(&[]).get_program())
        .envs(
            ["XDG_CACHE_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME"]
                .map(|name| (name, folder.path("home"))),
        )
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(folder.read("a.lf"), CBV.replace("lam ", "fun ").replace("ev/fun", "ev/lam"));
}
