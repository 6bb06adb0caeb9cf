//! The `ordlog` command.

fn main() -> std::process::ExitCode {
    ordlog::cli::main()
}
