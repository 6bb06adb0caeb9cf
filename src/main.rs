//! The `ordlog` command.

/// Terms are many small nodes, which threads free for each other. The system's allocator is slow at that.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    ordlog::cli::main()
}
