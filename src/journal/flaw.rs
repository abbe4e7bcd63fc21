//! Damage, before it is known where in the history it lies.

use crate::model::Error;

/// Something unreadable, with what was found. The caller knows how far the journal is sound.
#[derive(Debug)]
pub(super) struct Flaw(pub String);

impl Flaw {
    pub fn after(self, sound_to: u64) -> Error {
        Error::Damaged { sound_to, cause: self.0 }
    }
}
