//! Why something could not be read, before it is known where in the history it lies.

use crate::model::Error;

/// Only `Damage` says anything about the journal itself.
#[derive(Clone, Debug)]
pub(crate) enum Flaw {
    /// It was read, and this is wrong with it.
    Damage(String),
    /// It could not be looked at.
    Unread(Error),
}

impl Flaw {
    pub fn new(found: impl Into<String>) -> Flaw {
        Flaw::Damage(found.into())
    }

    pub fn undecodable() -> Flaw {
        Flaw::new("an entry does not decode")
    }

    /// The error for a journal that is sound up to this step.
    pub fn after(self, sound_to: u64) -> Error {
        match self {
            Flaw::Damage(cause) => Error::Damaged { sound_to, cause },
            Flaw::Unread(error) => error,
        }
    }
}

impl From<Error> for Flaw {
    fn from(error: Error) -> Flaw {
        Flaw::Unread(error)
    }
}
