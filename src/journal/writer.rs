//! Appends to a journal.

use std::fs::File;

use super::archive::Archive;
use super::blocks::OpenBlock;
use super::checkpoint::Checkpoint;
use super::directory::{Directory, Head, VolumeName, sync_directory};
use super::faults::Faults;
use super::format::encode;
use super::volume::{Table, Volume, set_aside_unfinished};
use crate::model::{At, Error, Settings, limits};
use crate::packing::SavedState;
use crate::stages::{Memory, REVISION, Record};

/// After an error it must not be used again.
pub(crate) struct Writer {
    settings: Settings,
    name: VolumeName,
    volume: Volume,
    block: OpenBlock,
    durable_seq: u64,
    /// The volumes with retry keys, this one included, each with how many.
    keyed: Vec<(u64, u64)>,
    head: File,
    faults: Faults,
    /// Last, so that the lock outlives the volume.
    directory: Directory,
}

impl Writer {
    pub(super) fn create(
        directory: Directory,
        first: &Checkpoint,
        mut faults: Faults,
    ) -> Result<Writer, Error> {
        set_aside_unfinished(&directory.path, 0, 0)?;
        let name = VolumeName { index: 0, after: 0 };
        let volume = Volume::open(&directory.path, name)?;
        volume.put_checkpoint(first, &mut faults)?;
        let head = Head { volume: 0, seq: 0, chain: first.chain };
        let mut writer = Writer::resume(directory, first, (name, volume), head, faults)?;
        writer.write_head(true)?;
        writer.directory.write_marker()?;
        Ok(writer)
    }

    /// Goes on after `head`, in the volume that starts with `checkpoint`.
    pub(super) fn resume(
        directory: Directory,
        checkpoint: &Checkpoint,
        (name, volume): (VolumeName, Volume),
        head: Head,
        faults: Faults,
    ) -> Result<Writer, Error> {
        Ok(Writer {
            settings: checkpoint.settings.clone(),
            name,
            volume,
            block: OpenBlock::after(head.seq, head.chain),
            durable_seq: name.after,
            keyed: checkpoint.keyed.clone(),
            head: directory.open_head()?,
            faults,
            directory,
        })
    }

    /// Whatever an earlier format holds is also of this one, so only the marker changes, and by one
    /// rename. It must change before anything is written that an earlier release would misread.
    pub(super) fn migrate(&mut self) -> Result<(), Error> {
        if self.directory.is_current()? {
            return Ok(());
        }
        self.faults.strike().at(&self.directory.path)?;
        self.directory.write_marker()
    }

    /// The record is durable after the next commit.
    pub fn append(&mut self, record: &Record) -> Result<(), Error> {
        self.block.push(record).at(&self.directory.path)?;
        self.count_keys(u64::from(record.step.command.key.is_some()));
        if self.block.is_full() { self.put_block() } else { Ok(()) }
    }

    pub(super) fn count_keys(&mut self, keys: u64) {
        match self.keyed.last_mut() {
            Some((volume, count)) if *volume == self.name.index => *count += keys,
            _ => self.keyed.extend((keys > 0).then_some((self.name.index, keys))),
        }
    }

    fn put_block(&mut self) -> Result<(), Error> {
        if self.block.is_empty() {
            return Ok(());
        }
        let first_seq = self.block.first_seq;
        self.volume.put(Table::Steps, first_seq, &self.block.finish(), &mut self.faults)
    }

    /// Makes all that was appended durable, with one sync. The head follows without a sync of its
    /// own: one that lags loses nothing, as the steps beyond it are read too.
    pub fn commit(&mut self) -> Result<(), Error> {
        if self.block.last_seq == self.durable_seq {
            return Ok(());
        }
        self.put_block()?;
        self.volume.sync(&mut self.faults)?;
        self.durable_seq = self.block.last_seq;
        self.write_head(false)
    }

    fn write_head(&mut self, sync: bool) -> Result<(), Error> {
        let head = Head { volume: self.name.index, seq: self.durable_seq, chain: self.block.chain };
        let written = self.faults.strike().and_then(|()| head.write(&mut self.head));
        written
            .and_then(|()| if sync { self.head.sync_all() } else { Ok(()) })
            .at(&self.directory.path)
    }

    /// Starts a new volume from this state. Without a memory, the algorithms start afresh there.
    pub fn checkpoint(&mut self, saved: SavedState, memory: Option<&Memory>) -> Result<(), Error> {
        let mut newer = 0;
        let needed = self.keyed.iter().rev().take_while(|(_, keys)| {
            let short = newer < limits::REMEMBERED_KEYS as u64;
            newer += keys;
            short
        });
        let forgotten = self.keyed.len() - needed.count();
        let memory = memory.map(encode).transpose().at(&self.directory.path)?;
        self.start_volume(&Checkpoint {
            settings: self.settings.clone(),
            revision: REVISION,
            chain: self.block.chain,
            keyed: self.keyed[forgotten..].to_vec(),
            saved,
            memory: memory.map_or_else(Vec::new, |bytes| bytes.into_vec()),
        })
    }

    /// The new volume counts only once the head names it, so a crash leaves one or the other.
    pub(super) fn start_volume(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        self.commit()?;
        let name = VolumeName { index: self.name.index + 1, after: self.durable_seq };
        let volume = Volume::open(&self.directory.path, name)?;
        volume.put_checkpoint(checkpoint, &mut self.faults)?;
        sync_directory(&self.directory.path)?;
        (self.name, self.volume, self.keyed) = (name, volume, checkpoint.keyed.clone());
        tracing::debug!(seq = name.after, items = checkpoint.saved.items.len(), "checkpoint");
        self.write_head(true)
    }

    pub fn archive(&self) -> Archive {
        let live = Some((self.name, self.volume.clone()));
        Archive { path: self.directory.path.clone(), live, durable_seq: self.durable_seq }
    }

    /// Returns the last step.
    pub fn close(mut self) -> Result<u64, Error> {
        self.commit()?;
        self.write_head(true)?;
        Ok(self.durable_seq)
    }
}
