//! Injected failures.

use std::io;
use std::sync::Arc;

/// Is asked before every read and write, so that a test can make the nth one fail.
#[derive(Clone)]
pub(crate) struct Faults(pub Option<Arc<dyn Fn() -> io::Result<()> + Send + Sync>>);

impl Faults {
    pub fn none() -> Faults {
        Faults(None)
    }

    pub(super) fn strike(&self) -> io::Result<()> {
        self.0.as_ref().map_or(Ok(()), |fault| fault())
    }
}
