//! The `restow` command. It uses the library only through its public API.

mod cli;
mod failure;
#[cfg(any(feature = "server", feature = "postgres"))]
mod names;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "server")]
mod server;
mod terminal;

/// Each sled database asks for 6 MB of zeros and uses a few pages of them. jemalloc leaves the rest
/// untouched, where glibc and mimalloc write zeros over memory that was used before. Its background thread
/// gives the memory of closed pools back. It is slow to build, and only the server opens many databases.
#[cfg(all(feature = "server", any(target_os = "linux", target_os = "macos")))]
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
