//! Writes the last volume, and the head.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::{HEAD, head_bytes};
use super::folders;
use super::volume::SledVolume;
use crate::journal::store::{Appender, Head, Table, Volume};
use crate::model::{At, Error};

pub(super) struct SledAppender {
    volume: Arc<SledVolume>,
    head: File,
    head_path: PathBuf,
    needs_sync: bool,
}

impl SledAppender {
    pub fn new(
        journal: &Path,
        volume: SledVolume,
        needs_sync: bool,
    ) -> Result<SledAppender, Error> {
        let head_path = journal.join(HEAD);
        let head = folders::writing().open(&head_path);
        Ok(SledAppender {
            volume: Arc::new(volume),
            head: head.at(&head_path)?,
            head_path,
            needs_sync,
        })
    }

    /// Overwrites the file in place. The 80 bytes lie in one sector, which a disk writes whole.
    pub fn write_head(&mut self, head: Head) -> Result<(), Error> {
        let rewound = self.volume.faults.strike().and_then(|()| self.head.rewind());
        rewound.and_then(|()| self.head.write_all(&head_bytes(head))).at(&self.head_path)
    }

    pub fn sync_head(&self) -> Result<(), Error> {
        self.head.sync_all().at(&self.head_path)
    }
}

impl Appender for SledAppender {
    fn put(&mut self, table: Table, number: u64, bytes: Vec<u8>) -> Result<(), Error> {
        self.needs_sync = true;
        self.volume.put(table, number, &mut std::iter::once(Ok(bytes)))
    }

    /// The head follows without a sync of its own: one that lags loses nothing, as the steps
    /// beyond it are read too. The lock keeps other writers out.
    fn commit(&mut self, head: Head) -> Result<(), Error> {
        if std::mem::take(&mut self.needs_sync) {
            self.volume.sync()?;
            self.write_head(head)?;
        }
        Ok(())
    }

    fn close(self: Box<Self>) -> Result<(), Error> {
        self.sync_head()
    }

    fn volume(&self) -> Arc<dyn Volume> {
        self.volume.clone()
    }
}
