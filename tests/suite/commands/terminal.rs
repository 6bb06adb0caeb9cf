//! The REPL on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use rstest::rstest;

use super::CHOICE;
use crate::support::Sandbox;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);
const PROMPT: &str = "ordlog> ";

struct Terminal {
    child: Child,
    keyboard: File,
    output: Receiver<Vec<u8>>,
    /// What has been shown since the last thing that was awaited.
    screen: Vec<u8>,
    _sandbox: Sandbox,
}

impl Terminal {
    fn open(kind: &str) -> Terminal {
        let sandbox = Sandbox::new().file("rules.lf", CHOICE).file("r&d (1).lf", "rd : exp.");
        let sandbox = sandbox.file("home/h.lf", "at-home : exp.");
        let pair = nix::pty::openpty(None, None).unwrap();
        let end = || pair.slave.try_clone().unwrap();
        let mut command = sandbox.command(&["repl", "rules.lf", "--color", "never"]);
        command.env("TERM", kind).env("HOME", sandbox.path("home")).env_remove("XDG_STATE_HOME");
        let child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let (keyboard, (sender, output)) = (File::from(pair.master), mpsc::channel());
        let mut display = keyboard.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = display.read(&mut bytes)
                && sender.send(bytes[..count].to_vec()).is_ok()
            {}
        });
        let mut terminal = Terminal { child, keyboard, output, screen: vec![], _sandbox: sandbox };
        terminal.await_text(PROMPT);
        terminal
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for a text, and gives what was shown before it.
    fn await_text(&mut self, text: &str) -> String {
        loop {
            if let Some(at) = self.screen.windows(text.len()).position(|it| it == text.as_bytes()) {
                let shown: Vec<u8> = self.screen.drain(..at + text.len()).take(at).collect();
                return String::from_utf8_lossy(&shown).into_owned();
            }
            let more = self.output.recv_timeout(PATIENCE);
            let shown = String::from_utf8_lossy(&self.screen).into_owned();
            self.screen.extend(more.unwrap_or_else(|_| panic!("no `{text}` in {shown:?}")));
        }
    }

    fn interrupt(&self) {
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", self.child.id())])
            .status()
            .unwrap();
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[rstest]
#[case::after_a_comment("% a new one\nfresh : exp.", &["declared fresh"])]
#[case::after_a_block_comment("%{ a\n\n(b. }% ev done V", &["V = done"])]
#[case::two_queries("ev done V\nev (wrap done) W", &["V = done", "W = wrap done"])]
#[case::a_query_on_two_lines("eval done\n  ~>* retn V", &["V = done"])]
#[case::a_blank_line_in_a_rule("r : ev junk V\n\n <- ev done V.\nev junk V", &["declared r", "V = done"])]
fn a_paste_is_read_entry_by_entry(#[case] paste: &str, #[case] answers: &[&str]) {
    let mut terminal = Terminal::open("xterm");
    terminal.press(&format!("\x1b[200~{paste}\x1b[201~\r"));
    for answer in answers {
        assert!(!terminal.await_text(answer).contains("error"));
    }
}

#[rstest]
fn lines_typed_ahead_are_kept(#[values("xterm", "dumb")] kind: &str) {
    let mut terminal = Terminal::open(kind);
    terminal.press("ev done V\rfresh : exp.\rev (wrap done) W\r");
    for answer in ["V = done", "declared fresh", "W = wrap done"] {
        assert!(!terminal.await_text(answer).contains("error"));
    }
}

#[rstest]
#[case("r&", "declared rd")]
#[case("\"r&", "declared rd")]
#[case("~/h", "declared at-home")]
fn a_completed_path_loads(#[case] typed: &str, #[case] answer: &str) {
    let mut terminal = Terminal::open("xterm");
    terminal.press(&format!(":load {typed}\t\r"));
    assert!(!terminal.await_text(answer).contains("error"));
}

#[rstest]
fn ctrl_c_drops_an_unfinished_entry_as_often_as_it_is_pressed(
    #[values("xterm", "dumb")] kind: &str,
) {
    let mut terminal = Terminal::open(kind);
    for _ in 0..3 {
        terminal.press("broken : (exp\r");
        terminal.await_text("… ");
        // A terminal turns the key into the signal, unless an editor has asked for raw keys.
        if kind == "dumb" {
            terminal.interrupt()
        } else {
            terminal.press("\x03")
        }
        terminal.await_text(PROMPT);
    }
    terminal.press("ev done V\r");
    assert!(!terminal.await_text("V = done").contains("error"));
}
