//! The `restow` command. It uses the library only through its public API.

mod cli;
mod failure;
mod formats;
mod load_plan;
mod report;
#[cfg(feature = "server")]
mod server;
mod terminal;

/// glibc's allocator keeps what growing tables leave behind, a third more in a large pool.
/// Huge pages are off: they would cost as much again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
