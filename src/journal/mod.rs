//! The journal: every step in sled, as rkyv, under a hash chain. `docs/journal.md` gives the layout.

mod archive;
mod blocks;
mod checkpoint;
mod convert;
mod directory;
mod extension;
mod faults;
mod flaw;
mod format;
mod freight;
mod reader;
mod recovery;
#[cfg(test)]
mod tests;
mod verify;
mod volume;
mod writer;

use std::path::Path;

pub(crate) use self::archive::{Archive, Cursor};
use self::directory::Directory;
pub(crate) use self::faults::Faults;
use self::reader::{Entry, Reader};
pub(crate) use self::recovery::{Recovered, recover};
pub use self::verify::Verification;
pub(crate) use self::writer::Writer;
use crate::model::{Error, Settings, State, Step};
use crate::packing::SavedState;
use crate::stages::Audit;

/// A journal, opened for reading. Nothing at its path is altered or created.
///
/// It shows the steps that were there when it was opened. Opening fails while a pool has the
/// journal open; use [`Pool::subscribe`](crate::Pool::subscribe) then.
///
/// ```
/// use restow::{Command, Journal, Pool, Settings};
///
/// # let scratch = tempfile::tempdir()?;
/// # let directory = scratch.path();
/// let pool = Pool::open(directory, Settings::builder(10).build()?)?;
/// let outcome = pool.submit(Command::arrive("a", 4)).wait()?;
/// pool.shutdown().wait()?;
///
/// let journal = Journal::open(directory)?;
/// assert_eq!(journal.steps().next().unwrap()?.outcome, outcome);
/// assert_eq!(journal.verify()?.steps, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Journal {
    reader: Reader,
    settings: Settings,
}

impl Journal {
    /// Opens the journal in a directory.
    ///
    /// # Errors
    ///
    /// There is no journal there, it is in use, its format is newer, or its start is damaged.
    /// Later damage is reported by whatever reads that far.
    pub fn open(directory: impl AsRef<Path>) -> Result<Journal, Error> {
        let reader = Reader::open(&Directory::inspect(directory.as_ref())?)?;
        Ok(Journal { settings: reader.entries().opening_checkpoint()?.settings, reader })
    }

    /// What the pool was opened with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Every step, in order. It ends with an error if any step is missing or altered.
    pub fn steps(&self) -> impl Iterator<Item = Result<Step, Error>> + '_ {
        self.reader.records().map(|record| record.map(|record| record.step))
    }

    /// The state after the last step.
    ///
    /// # Errors
    ///
    /// A step is damaged, or breaks the contract.
    pub fn state(&self) -> Result<State, Error> {
        self.state_at(u64::MAX)
    }

    /// The state after step `seq`, or after the last step if there are fewer. It follows from the
    /// recorded outcomes; nothing is decided again.
    ///
    /// # Errors
    ///
    /// A step up to there is damaged, or breaks the contract.
    pub fn state_at(&self, seq: u64) -> Result<State, Error> {
        let mut audit = Audit::restore(&self.settings, &SavedState::default());
        for record in self.reader.records().take(usize::try_from(seq).unwrap_or(usize::MAX)) {
            verify::follow(&mut audit, &record?)?;
        }
        Ok(audit.books().state())
    }

    /// Checks the hash chain, the contract and the proof of the lower bound at every step, and
    /// decides again every step that this release's algorithm revision decided.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] or [`Error::Diverged`], for the first step that fails.
    pub fn verify(&self) -> Result<Verification, Error> {
        verify::verify(&self.reader, &self.settings)
    }

    /// Copies the steps up to the first damage into a new journal, and returns how many they are.
    ///
    /// # Errors
    ///
    /// `destination` is not empty, or cannot be written.
    pub fn salvage(&self, destination: impl AsRef<Path>) -> Result<u64, Error> {
        let directory = Directory::claim(destination.as_ref())?;
        if !directory.is_blank()? {
            return Err(Error::Exists { path: destination.as_ref().to_owned() });
        }
        let mut entries = self.reader.entries();
        let mut writer = Writer::create(directory, &entries.opening_checkpoint()?, Faults::none())?;
        for entry in entries.take_while(|entry| !matches!(entry, Err(Error::Damaged { .. }))) {
            match entry? {
                Entry::Checkpoint(checkpoint) => writer.start_volume(&checkpoint)?,
                Entry::Record(record, _) => writer.append(&record)?,
            }
        }
        writer.close()
    }
}

impl std::fmt::Debug for Journal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Journal").field("settings", &self.settings).finish_non_exhaustive()
    }
}
