//! The journal: every step in sled or PostgreSQL, as rkyv, under a hash chain. `docs/journal.md` gives the layout.

mod archive;
mod blocks;
mod checkpoint;
mod copy;
mod directory;
mod entries;
mod faults;
mod flaw;
mod format;
mod index;
mod lookup;
mod migration;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
mod reader;
mod receipts;
mod recovery;
mod store;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

pub(crate) use self::archive::{Archive, Cursor};
pub(crate) use self::directory::Directory;
pub use self::directory::folders;
use self::entries::Entry;
pub(crate) use self::faults::Faults;
pub use self::lookup::Lookups;
use self::reader::Reader;
pub(crate) use self::recovery::{Recovered, recover};
pub(crate) use self::store::Store;
pub use self::verify::Verification;
pub(crate) use self::writer::Writer;
use crate::model::{Code, Error, Refusal, Settings, State, Step};
use crate::past::{History, Period, Shipments, Topic, Trace};

/// A journal, opened for reading. Nothing at its path is altered or created.
///
/// It shows the steps that were there when it was opened. A pool may have the journal open, and go on.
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
    lookups: Lookups,
    settings: Settings,
}

impl Journal {
    /// Opens the journal in a directory.
    ///
    /// # Errors
    ///
    /// There is no journal there, its format is newer, or its start is damaged.
    /// Later damage is reported by whatever reads that far.
    pub fn open(directory: impl AsRef<Path>) -> Result<Journal, Error> {
        Journal::of(inspect(directory.as_ref())?)
    }

    #[cfg(any(test, feature = "postgres"))]
    pub(crate) fn in_store(store: Arc<dyn Store>) -> Result<Journal, Error> {
        Journal::of(Reader::open(store)?)
    }

    fn of(reader: Reader) -> Result<Journal, Error> {
        Ok(Journal {
            settings: reader.checkpoint(reader.start)?.settings,
            lookups: Lookups::of(reader),
        })
    }

    /// What the pool was opened with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The number of the first step that it can hold: 1, unless it has been [pruned](crate::Pool::prune).
    pub fn first_seq(&self) -> u64 {
        self.lookups.reader.start.after + 1
    }

    /// Every step from [the first](Journal::first_seq) on, in order. It ends with an error if any
    /// step is missing or altered.
    pub fn steps(&self) -> impl Iterator<Item = Result<Step, Error>> + '_ {
        self.lookups.reader.entries().steps()
    }

    /// All that happened to an item, a group or a bin.
    ///
    /// # Errors
    ///
    /// As for [`Lookups::history`].
    pub fn history(&self, topic: impl Into<Topic>) -> Result<History, Error> {
        self.lookups.history(topic)
    }

    /// The bins that left in a period, and the bill.
    ///
    /// # Errors
    ///
    /// As for [`Lookups::shipments`].
    pub fn shipments(&self, period: impl Into<Period>) -> Result<Shipments, Error> {
        self.lookups.shipments(period)
    }

    /// The steps up to `to`, or all of them.
    ///
    /// It ends with an error if one is damaged, or if the journal has no such step.
    pub fn steps_to(&self, to: Option<u64>) -> impl Iterator<Item = Result<Step, Error>> + '_ {
        let (mut steps, mut last, oldest) = (self.steps(), self.first_seq() - 1, self.first_seq());
        let each = std::iter::from_fn(move || {
            let Some(to) = to else { return steps.next() };
            let past = || {
                Refusal::new(
                    Code::InvalidCommand,
                    format!("step {to} is past the journal's last step, {last}"),
                )
            };
            let step = match last.cmp(&to) {
                Ordering::Less => steps.next().unwrap_or_else(|| Err(past().into())),
                Ordering::Equal => return None,
                Ordering::Greater => Err(Error::Pruned { oldest }),
            };
            last = if step.is_ok() { last + 1 } else { to };
            Some(step)
        });
        each.fuse()
    }

    /// The state before the first step of a pruned journal.
    ///
    /// # Errors
    ///
    /// It is damaged.
    pub fn pruned_state(&self) -> Result<Option<State>, Error> {
        (self.first_seq() > 1).then(|| self.state_at(self.first_seq() - 1)).transpose()
    }

    /// Follows the steps up to `to`, or all of them, for a summary or a comparison.
    ///
    /// # Errors
    ///
    /// As for [`steps_to`](Journal::steps_to).
    pub fn trace(&self, to: Option<u64>) -> Result<Trace, Error> {
        let mut trace = self
            .pruned_state()?
            .map_or_else(|| Trace::new(&self.settings), |own| Trace::from_state(&own));
        self.steps_to(to).try_for_each(|step| step.map(|step| trace.add(&step))).map(|()| trace)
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
    /// A step up to there is damaged or breaks the contract, or that state has been pruned.
    pub fn state_at(&self, seq: u64) -> Result<State, Error> {
        if seq < self.lookups.reader.start.after {
            return Err(Error::Pruned { oldest: self.first_seq() });
        }
        let mut audit = verify::first_books(&self.lookups.reader, &self.settings)?;
        let mut entries = self.lookups.reader.entries();
        while audit.books().ledger.seq < seq {
            match entries.next().transpose()? {
                Some(Entry::Record(stored)) => _ = verify::follow(&mut audit, &stored.record)?,
                Some(Entry::Checkpoint(own)) => audit.pass_checkpoint(&self.settings, &own.saved),
                Some(Entry::Refusals(_)) => {}
                None => break,
            }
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
        verify::verify(&self.lookups.reader, &self.settings)
    }

    /// Copies the whole into a new journal, with the same hash and retry keys, and returns the last step.
    ///
    /// # Errors
    ///
    /// Anything is damaged, or `destination` is not empty or cannot be written.
    pub fn back_up(&self, destination: impl AsRef<Path>) -> Result<u64, Error> {
        self.copy_into(Directory::claim(destination.as_ref(), Faults::none())?)
    }

    pub(crate) fn copy_into(&self, destination: Arc<dyn Store>) -> Result<u64, Error> {
        copy::copy_whole(&self.lookups.reader, destination)
    }

    /// Copies the steps up to the first damage into a new journal, and returns how many they are.
    ///
    /// # Errors
    ///
    /// `destination` is not empty, or cannot be written.
    pub fn salvage(&self, destination: impl AsRef<Path>) -> Result<u64, Error> {
        let destination = Directory::claim(destination.as_ref(), Faults::none())?;
        Ok(copy::salvage(&self.lookups.reader, self.lookups.reader.start, destination)?.count()
            as u64)
    }

    /// Copies the steps after the last damage into a new journal, from the first checkpoint there,
    /// and returns their numbers. The new journal is like a pruned one. It keeps the earlier retry
    /// keys that can still be read.
    ///
    /// # Errors
    ///
    /// No checkpoint can be read, or `destination` is not empty or cannot be written.
    pub fn salvage_latest(
        directory: impl AsRef<Path>,
        destination: impl AsRef<Path>,
    ) -> Result<RangeInclusive<u64>, Error> {
        Journal::salvage_latest_of(&inspect(directory.as_ref())?, destination.as_ref())
    }

    #[cfg(feature = "postgres")]
    pub(crate) fn salvage_latest_in(
        store: Arc<dyn Store>,
        destination: &Path,
    ) -> Result<RangeInclusive<u64>, Error> {
        Journal::salvage_latest_of(&Reader::open(store)?, destination)
    }

    fn salvage_latest_of(
        reader: &Reader,
        destination: &Path,
    ) -> Result<RangeInclusive<u64>, Error> {
        copy::salvage(
            reader,
            copy::latest_sound(reader)?,
            Directory::claim(destination, Faults::none())?,
        )
    }

    /// Removes the journal in a directory for good, damaged or not, and the directory unless it
    /// holds anything else.
    ///
    /// # Errors
    ///
    /// There is no journal there, or it is in use.
    pub fn delete(directory: impl AsRef<Path>) -> Result<(), Error> {
        Directory::claim_existing(directory.as_ref())?.delete()
    }
}

fn inspect(path: &Path) -> Result<Reader, Error> {
    let directory = Directory::inspect(path)?;
    let (has_writer, store): (_, Arc<dyn Store>) = (directory.has_writer, directory);
    let reader = if has_writer { Reader::open_in_use(&store) } else { Reader::open(store.clone()) };
    store.release();
    reader
}

impl std::fmt::Debug for Journal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Journal").field("settings", &self.settings).finish_non_exhaustive()
    }
}
