//! The threads that all pools share. There are as many as have work, so none waits for another.

use std::io;
use std::sync::LazyLock;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use crate::model::Error;

/// Only its pool of blocking threads is used.
static THREADS: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_current_thread()
        .thread_name("restow")
        .max_blocking_threads(1 << 20)
        .thread_keep_alive(Duration::from_secs(1))
        .build()
});

pub(super) fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>, Error> {
    let threads = THREADS.as_ref().map_err(failed)?;
    // tokio panics if the system has no thread to give.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| threads.spawn_blocking(work)))
        .map_err(|_| failed("it did not start"))
}

/// Waits for blocking work without blocking.
pub(super) async fn run<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Error> {
    spawn(work)?.await.map_err(failed)
}

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Stopped { cause: format!("a thread failed: {cause}") }
}
