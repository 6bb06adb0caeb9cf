//! `compile`, `query --via compiler`, the C programs, and LaTeX.

mod agreement;
mod c;
mod inputs;
mod latex;
mod separation;

use std::process::Command;

use crate::support::{Output, Sandbox, run};

const MINIML: &str = "%use miniml.";
const BY_VALUE: &str = include_str!("semantics/by_value.lf");
const BY_NAME: &str = include_str!("semantics/by_name.lf");
const COMMANDS: &str = include_str!("semantics/commands.lf");
const TYPED: &str = include_str!("semantics/typed.lf");
const BY_HAND: &str = include_str!("semantics/by_hand.lf");
const FUNCTIONS: &str = include_str!("semantics/functions.lf");
const VALUES: &str = include_str!("semantics/values.lf");

/// What `ordlog compile` prints.
fn compiled(source: &str, arguments: &[&str]) -> String {
    let output = run("compile", source, arguments);
    assert_eq!(output.code, 0, "{arguments:?}: {}", output.stderr);
    output.stdout
}

/// Builds the C program for a start state, with every warning an error, and runs it.
pub fn run_in_c(source: &str, start: &str, flags: &[&str]) -> Output {
    let sandbox = Sandbox::new().file("main.c", compiled(source, &["-q", start, "--emit", "c"]));
    let mut cc = Command::new("cc");
    cc.args(["-Wall", "-Wextra", "-Werror"]).args(flags).arg(sandbox.path("main.c")).arg("-lm");
    let built =
        Output::from(cc.arg("-o").arg(sandbox.path("main")).output().expect("a C compiler"));
    assert_eq!(built.code, 0, "{start}: {}", built.stderr);
    Command::new(sandbox.path("main")).output().expect("the program starts").into()
}
