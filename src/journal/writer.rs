//! Appends to a journal.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::blocks::Draft;
use super::directory::{Directory, Head, VolumeName, sync_directory, volumes};
use super::format::encode;
use super::volume::{Shelf, Volume};
use super::{Checkpoint, Flaw};
use crate::Error;
use crate::error::At;
use crate::model::{Settings, limits};
use crate::stages::{Memory, REVISION, Record, Snapshot};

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

/// After an error it must not be used again.
pub(crate) struct Writer {
    settings: Settings,
    name: VolumeName,
    volume: Volume,
    draft: Draft,
    durable_seq: u64,
    /// The volumes with retry keys, this one included, each with how many.
    keyed: Vec<(u64, u64)>,
    head: File,
    faults: Faults,
    /// Last, so that the lock outlives the volume.
    directory: Directory,
}

/// Where a running pool's durable steps can be read.
#[derive(Clone)]
pub(crate) struct Archive {
    path: PathBuf,
    live: Option<(VolumeName, Volume)>,
    pub(super) durable_seq: u64,
}

impl Writer {
    pub(super) fn create(
        directory: Directory,
        first: &Checkpoint,
        mut faults: Faults,
    ) -> Result<Writer, Error> {
        discard_unfinished(&directory.path, 0, 0)?;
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
            draft: Draft::after(head.seq, head.chain),
            durable_seq: name.after,
            keyed: checkpoint.keyed.clone(),
            head: directory.open_head()?,
            faults,
            directory,
        })
    }

    /// The record is durable after the next commit.
    pub fn append(&mut self, record: &Record) -> Result<(), Error> {
        self.draft.push(record).at(&self.directory.path)?;
        self.count_keys(u64::from(record.step.command.key.is_some()));
        if self.draft.is_full() { self.put_draft() } else { Ok(()) }
    }

    pub(super) fn count_keys(&mut self, keys: u64) {
        match self.keyed.last_mut() {
            Some((volume, count)) if *volume == self.name.index => *count += keys,
            _ => self.keyed.extend((keys > 0).then_some((self.name.index, keys))),
        }
    }

    fn put_draft(&mut self) -> Result<(), Error> {
        if self.draft.is_empty() {
            return Ok(());
        }
        let first_seq = self.draft.first_seq;
        self.volume.put(Shelf::Steps, first_seq, &self.draft.finish(), &mut self.faults)
    }

    /// Makes all that was appended durable, with one sync. The head follows without a sync of its
    /// own: one that lags loses nothing, as the steps beyond it are read too.
    pub fn commit(&mut self) -> Result<(), Error> {
        if self.draft.last_seq == self.durable_seq {
            return Ok(());
        }
        self.put_draft()?;
        self.volume.sync(&mut self.faults)?;
        self.durable_seq = self.draft.last_seq;
        self.write_head(false)
    }

    fn write_head(&mut self, sync: bool) -> Result<(), Error> {
        let head = Head { volume: self.name.index, seq: self.durable_seq, chain: self.draft.chain };
        let written = self.faults.strike().and_then(|()| head.write(&mut self.head));
        written
            .and_then(|()| if sync { self.head.sync_all() } else { Ok(()) })
            .at(&self.directory.path)
    }

    /// Starts a new volume from this state. Without a memory, the algorithms start afresh there.
    pub fn checkpoint(&mut self, snapshot: Snapshot, memory: Option<&Memory>) -> Result<(), Error> {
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
            chain: self.draft.chain,
            keyed: self.keyed[forgotten..].to_vec(),
            snapshot,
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
        tracing::debug!(seq = name.after, items = checkpoint.snapshot.items.len(), "checkpoint");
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

/// Removes the volumes from index `first` on, which a crash left before the head named them.
/// One that holds a step is no such leftover, and is kept as evidence.
pub(super) fn discard_unfinished(journal: &Path, first: u64, sound_to: u64) -> Result<(), Error> {
    for name in volumes(journal)?.into_iter().filter(|name| name.index >= first) {
        if holds_steps(journal, name) {
            return Err(
                Flaw(format!("{name} holds steps that the head does not know")).after(sound_to)
            );
        }
        fs::remove_dir_all(name.path(journal)).at(&name.path(journal))?;
    }
    Ok(())
}

pub(super) fn holds_steps(journal: &Path, name: VolumeName) -> bool {
    let last = |volume: Volume| volume.last_at_or_before(Shelf::Steps, u64::MAX);
    matches!(Volume::copy_of(journal, name).map(last), Ok(Ok(Some(_))))
}

impl Archive {
    /// Lets go of the open volume, so that the journal can be opened again.
    pub fn release(&mut self) {
        self.live = None;
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn volume_with(&self, seq: u64) -> Result<Option<VolumeName>, Error> {
        Ok(volumes(&self.path)?.into_iter().rfind(|name| name.after < seq))
    }

    pub(super) fn live(&self, wanted: VolumeName) -> Option<&Volume> {
        self.live.as_ref().filter(|(name, _)| *name == wanted).map(|(_, volume)| volume)
    }
}
