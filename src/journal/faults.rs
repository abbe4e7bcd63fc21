//! Injected write failures.

use std::io;

/// Is asked before every write, so that a test can make the nth one fail.
pub(crate) struct Faults(pub Option<Box<dyn FnMut() -> io::Result<()> + Send>>);

impl Faults {
    pub fn none() -> Faults {
        Faults(None)
    }

    pub(super) fn strike(&mut self) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), |fault| fault())
    }
}
