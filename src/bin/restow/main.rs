//! The `restow` command. It uses the library only through its public API.

mod cli;
mod failure;
mod formats;
mod report;
#[cfg(feature = "server")]
mod server;
mod terminal;

fn main() -> std::process::ExitCode {
    cli::main()
}
