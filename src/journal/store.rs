//! What the journal needs of the place that keeps it. A store moves bytes, and knows nothing of
//! steps, the hash chain or retry keys.

use std::fmt;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;

use super::flaw::Flaw;
use super::format::Hash;
use crate::model::Error;

/// The last durable step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    pub volume: u64,
    pub seq: u64,
    pub chain: Hash,
}

/// A volume's place among the volumes, and the last step before it. The default is the very first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct VolumeName {
    pub index: u64,
    pub after: u64,
}

/// The kinds of entry in a volume. Each entry has a number within its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Table {
    Checkpoint = 0,
    Steps = 1,
    Refusals = 2,
}

/// What is kept beside a volume, and can be read in parts.
#[derive(Clone, Copy)]
pub(crate) enum Annex {
    /// The receipts of the volume with this index, which outlive it.
    Shelf(u64),
    Index(VolumeName),
}

/// An entry in pieces, since all of it can be too much to hold.
pub(crate) type Pieces<'a> = &'a mut dyn Iterator<Item = io::Result<Vec<u8>>>;

/// One journal's place.
pub(crate) trait Store: Send + Sync {
    /// What errors call it.
    fn path(&self) -> &Path;
    /// Whether no journal was ever completed here.
    fn is_blank(&self) -> Result<bool, Error>;
    fn head(&self) -> Result<Head, Flaw>;
    /// Whether a crash can leave durable steps beyond the head.
    fn head_may_lag(&self) -> bool;
    /// The first volume that has not been pruned.
    fn start(&self) -> Result<VolumeName, Flaw>;
    /// Those that are there, in order.
    fn volumes(&self) -> Result<Vec<VolumeName>, Error>;
    /// Reading changes nothing.
    fn read(&self, name: VolumeName) -> Result<Arc<dyn Volume>, Flaw>;
    /// As much of this range of it as is there.
    fn annex(&self, annex: Annex, range: Range<u64>) -> Result<Vec<u8>, Error>;
    /// Whether this head is still in the history. Only a database can go back to an older state.
    fn holds(&self, _: Head) -> Result<bool, Error> {
        Ok(true)
    }
    /// The steps that it is known to have lost in that way.
    fn lost_steps(&self) -> Result<Vec<RangeInclusive<u64>>, Error> {
        Ok(Vec::new())
    }

    // The rest is for the one writer. What returns has been made durable.

    /// Makes way for a new journal in a blank store.
    fn prepare(&self) -> Result<(), Error>;
    /// Writes a new volume's checkpoint, and only then the head that names it.
    fn start_volume(&self, head: Head, checkpoint: Pieces<'_>) -> Result<Box<dyn Appender>, Error>;
    /// From now on, what has been written counts as a journal.
    fn complete(&self, start: VolumeName) -> Result<(), Error>;
    /// Goes on in the last volume.
    fn continue_volume(&self, name: VolumeName, head: Head) -> Result<Box<dyn Appender>, Error>;
    /// A crash may tear an index.
    fn put_annex(&self, annex: Annex, bytes: &[u8]) -> Result<(), Error>;
    fn remove_receipts_before(&self, volume: u64) -> Result<(), Error>;
    /// Makes this the first volume, and then removes those before it.
    fn prune(&self, start: VolumeName) -> Result<(), Error>;
    /// Lets another writer in. Closed volumes can still be read.
    fn release(&self);
}

/// A checkpoint and what came after it.
pub(crate) trait Volume: Send + Sync {
    fn get(&self, table: Table, number: u64) -> Result<Option<Vec<u8>>, Flaw>;
    /// The highest number of an entry, up to this one.
    fn last_at_or_before(&self, table: Table, number: u64) -> Result<Option<u64>, Flaw>;
}

/// The volume being written. A crash may lose entries since the last commit, but only the latest.
pub(crate) trait Appender: Send {
    fn put(&mut self, table: Table, number: u64, bytes: Vec<u8>) -> Result<(), Error>;
    /// Makes all entries durable. Even with none, it fails if another writer has taken over.
    fn commit(&mut self, head: Head) -> Result<(), Error>;
    /// After the last commit.
    fn close(self: Box<Self>) -> Result<(), Error>;
    /// For reading what has been committed.
    fn volume(&self) -> Arc<dyn Volume>;
}

impl Head {
    /// The volume that starts here.
    pub fn name(self) -> VolumeName {
        VolumeName { index: self.volume, after: self.seq }
    }
}

impl fmt::Display for VolumeName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "volume-{:06}-after-{}", self.index, self.after)
    }
}
