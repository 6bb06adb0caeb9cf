//! Runs the binary as a user would, in a folder of its own.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A temporary working folder, which is removed when this is dropped.
pub struct Sandbox(TempDir);

/// What one run of the binary did.
#[derive(Debug)]
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(TempDir::new().expect("a temporary folder"))
    }

    /// Adds a file, and the folders that lead to it.
    pub fn file(self, name: &str, contents: impl AsRef<[u8]>) -> Sandbox {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The binary, ready to start in this folder.
    pub fn command(&self, arguments: &[&str]) -> Command {
        command(self.0.path(), arguments)
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Output {
        let mut child = self.command(arguments).stdin(Stdio::piped()).spawn().unwrap();
        // A command that reads no input may have ended already.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap().into()
    }

    /// The report of a run with `--json`, whose exit code must be that of its verdict.
    pub fn json(&self, arguments: &[&str]) -> Value {
        let output = self.run(&[arguments, &["--json"]].concat());
        let report: Value = serde_json::from_str(&output.stdout)
            .unwrap_or_else(|error| panic!("no JSON ({error}) from {arguments:?}: {output:?}"));
        let expected = match report["verdict"].as_str() {
            Some("ok" | "yes") => 0,
            Some("no") => 1,
            Some("error") => 2,
            Some("stuck") => 3,
            Some("diverges") => 4,
            Some("unknown") => 5,
            _ => panic!("no verdict in {report}"),
        };
        assert_eq!(output.code, expected, "the exit code for {report}");
        report
    }
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Output {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        let code = output.status.code().unwrap_or_else(|| panic!("{}: {stderr}", output.status));
        Output { code, stdout, stderr }
    }
}

/// The binary, ready to start in `folder`, with its output captured. `ORDLOG_BINARY` may name another
/// build to test, such as one that aborts on a panic.
pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    // A background job ignores Ctrl-C, and so would the binary. A handler is not inherited.
    let _ = ctrlc::set_handler(|| std::process::exit(130));
    let binary = std::env::var_os("ORDLOG_BINARY");
    let mut command = Command::new(binary.unwrap_or(env!("CARGO_BIN_EXE_ordlog").into()));
    command.args(arguments).current_dir(folder).env_remove("COLUMNS").env_remove("CLICOLOR_FORCE");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The report of `ordlog COMMAND rules.lf ARGUMENTS… --json`, where that file holds `source`.
pub fn json(command: &str, source: &str, arguments: &[&str]) -> Value {
    Sandbox::new().file("rules.lf", source).json(&[&[command, "rules.lf"], arguments].concat())
}

/// The output of `ordlog COMMAND rules.lf ARGUMENTS…`, where that file holds `source`.
pub fn run(command: &str, source: &str, arguments: &[&str]) -> Output {
    Sandbox::new().file("rules.lf", source).run(&[&[command, "rules.lf"], arguments].concat())
}

/// The report of a query over `source`.
pub fn query(source: &str, query: &str) -> Value {
    json("query", source, &["-q", query])
}

/// The verdict of a report. An error is followed by its message, so that a failed test shows it.
pub fn verdict(report: &Value) -> String {
    match report["errors"][0]["message"].as_str() {
        Some(message) => format!("error: {message}"),
        None => report["verdict"].as_str().unwrap_or_default().to_owned(),
    }
}
