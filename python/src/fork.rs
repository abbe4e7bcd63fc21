//! A forked process has none of its parent's threads, and would wait for them for ever.

use std::process;
use std::sync::OnceLock;

use pyo3::PyResult;

use crate::errors::failed;

/// The first process to open a journal. sled starts its threads only once.
static WITH_JOURNALS: OnceLock<u32> = OnceLock::new();

/// Call this before a journal is opened or read.
pub fn check_journals() -> PyResult<()> {
    if *WITH_JOURNALS.get_or_init(process::id) == process::id() {
        return Ok(());
    }
    Err(failed(
        "forked",
        "this process was forked from one that had opened a journal, so it cannot use any: \
         start it with multiprocessing's `spawn` or `forkserver`",
    ))
}

/// The process in which something with threads was started.
#[derive(Clone, Copy)]
pub struct Owner(u32);

impl Owner {
    pub fn current() -> Owner {
        Owner(process::id())
    }

    pub fn check(self) -> PyResult<()> {
        if self.0 == process::id() {
            return Ok(());
        }
        Err(failed("forked", "a pool belongs to the process that opened it"))
    }
}
