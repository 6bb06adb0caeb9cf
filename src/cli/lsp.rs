//! `ordlog lsp`: the language server, on standard input and output.

use std::io::{self, BufReader};

#[derive(clap::Args)]
#[command(after_help = "An editor starts this, and speaks the Language Server Protocol with it.")]
pub struct Arguments {
    /// Use standard input and output, as is always done. Some editors pass it.
    #[arg(long, hide = true)]
    stdio: bool,
}

/// The protocol fixes the exit code, and leaves no room on standard output for a report.
pub fn run(_: &Arguments) -> ! {
    let was_shut_down = crate::lsp::serve(BufReader::new(io::stdin()), io::stdout());
    std::process::exit(if was_shut_down { 0 } else { 1 })
}
