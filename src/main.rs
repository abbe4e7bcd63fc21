//! The `restow` command. It uses the library only through its public API.

mod cli;
mod formats;
mod report;
#[cfg(feature = "server")]
mod server;

fn main() -> std::process::ExitCode {
    cli::main()
}
