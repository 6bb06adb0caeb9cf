//! The commands, and the flags that several of them share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::{
    check, compile, coverage, derive, explore, latex, library, query, repl, run, test, trace,
    verify,
};
use crate::derive::Options;
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::load::QueryText;
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  ordlog library                               list the bundled semantics
  ordlog derive cbv                            print the machine of call by value
  ordlog query cbv -q 'eval omega ~>* retn V'  returns, goes wrong or diverges?
  ordlog explore rules.lf -q 'eval e' --html page.html

Exit codes:
  0 yes or ok, 1 no, 2 error, 3 stuck, 4 diverges, 5 unknown";

/// Derives abstract machines from big-step rules, and tells returning, going wrong and
/// diverging apart
#[derive(Parser)]
#[command(name = "ordlog", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on standard output, also on errors
    #[arg(long, global = true, help_heading = "Output")]
    pub json: bool,
    /// Show large terms and long lists whole
    #[arg(long, global = true, help_heading = "Output")]
    pub full: bool,
    /// When to use colour; `auto` obeys NO_COLOR and keeps colour out of pipes
    #[arg(
        long,
        global = true,
        value_name = "WHEN",
        default_value = "auto",
        help_heading = "Output"
    )]
    pub color: Colour,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check types and modes, and say what kind of system each judgment is
    Check(check::Arguments),
    /// Print the abstract machine of the rules, as a file that loads and runs
    Derive(derive::Arguments),
    /// Say whether a program returns, goes wrong or diverges, or search for a proof
    Query(query::Arguments),
    /// Run a program as its own interpreter would
    Run(run::Arguments),
    /// Print each step of a run, with its rule
    Trace(trace::Arguments),
    /// Find every state and every trace
    Explore(explore::Arguments),
    /// Print a compiler and a virtual machine, or the code of one program
    Compile(compile::Arguments),
    /// Typeset rules, a derivation or a trace
    Latex(latex::Arguments),
    /// Run the files' %query, %expect and %property directives
    Test(test::Arguments),
    /// List the rules that the tests and some programs never fire
    Coverage(coverage::Arguments),
    /// Check a certificate against the files
    Verify(verify::Arguments),
    /// Ask queries and step through runs at a prompt
    Repl(repl::Arguments),
    /// Serve an editor, by the Language Server Protocol
    #[cfg(feature = "lsp")]
    Lsp(super::lsp::Arguments),
    /// List the bundled semantics, or print one
    Library(library::Arguments),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  source <(ordlog completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Colour {
    Auto,
    Always,
    Never,
}

/// The files to load.
#[derive(Args, Clone)]
pub struct Input {
    /// Files to load, in order (.lf, .elf, .cfg, .sls), names of bundled semantics, or a program
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
}

/// What a command that runs a query is given.
#[derive(Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub input: Input,
    /// `START ~>* GOAL`, a start state alone, or a judgment to prove. A program needs none
    #[arg(short, long, allow_hyphen_values = true, display_order = 0)]
    pub query: Option<String>,
    /// What takes the steps
    #[arg(long, default_value = "machine")]
    pub via: Engine,
    #[command(flatten)]
    pub machine: MachineFlags,
    #[command(flatten)]
    pub limits: LimitFlags,
}

impl RunFlags {
    pub fn query_text(&self, session: &Session) -> Result<QueryText, Diagnostic> {
        session.query_or_start(self.query.as_deref())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Engine {
    /// The compiled engine
    Machine,
    /// The short engine that defines what a step is
    Reference,
    /// The compiler and virtual machine that `compile` prints
    Compiler,
}

/// Which machine to derive.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Machine")]
pub struct MachineFlags {
    /// The judgment to run, as with `%operationalize JUDGMENT ~> eval retn.`
    #[arg(short, long)]
    pub judgment: Option<String>,
    /// Use environments and closures in place of substitution
    #[arg(long)]
    pub environments: bool,
    /// Merge each step into the one that must follow it
    #[arg(long)]
    pub compress: bool,
    /// Make frames of the congruence rules, for a judgment that repeats a one-step relation
    #[arg(long)]
    pub refocus: bool,
}

impl MachineFlags {
    pub fn options(&self) -> Options {
        let MachineFlags { environments, compress, refocus, .. } = *self;
        Options { environments, compress, refocus, ..Options::default() }
    }
}

/// How far a search may go.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Limits")]
pub struct LimitFlags {
    /// Most steps of one trace or proof search [default: 1000000000]
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    /// Most distinct states to keep [default: 20000000]
    #[arg(long, value_name = "N")]
    pub max_states: Option<u64>,
    /// Most memory to use [default: 1536]
    #[arg(long, value_name = "MIB")]
    pub max_memory: Option<u64>,
    /// Most time to take [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

impl LimitFlags {
    /// `defaults`, with the flags that were given.
    pub fn over(&self, defaults: Limits) -> Limits {
        Limits {
            max_steps: self.max_steps.unwrap_or(defaults.max_steps),
            max_states: self.max_states.unwrap_or(defaults.max_states),
            max_memory_mib: self.max_memory.unwrap_or(defaults.max_memory_mib),
            timeout: self.timeout.unwrap_or(defaults.timeout),
            ..defaults
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse::<f64>().ok().filter(|number| *number >= 0.0);
    let number = number.ok_or("give a number of seconds, such as 30 or 0.5")?;
    Ok(Duration::from_secs_f64(number.min(f64::from(u32::MAX))))
}
