//! A volume: one sled database, with a checkpoint and the steps after it. All that sled needs to
//! be handled with care for is handled here.

use std::fs::{self, File};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::checkpoint::Checkpoint;
use super::convert::{load_checkpoint, store_checkpoint};
use super::directory::{VolumeName, patiently, sync_directory, volumes};
use super::faults::Faults;
use super::flaw::Flaw;
use crate::model::{At, Error};

/// A leaf holds 16 values, and sled puts a page over 128 KiB in a file that it never syncs.
pub(super) const VALUE_BYTES: usize = 4_000;

#[derive(Clone, Copy)]
pub(super) enum Table {
    Checkpoint = 0,
    Steps = 1,
}

#[derive(Clone)]
pub(super) struct Volume {
    db: sled::Db,
    path: PathBuf,
    /// sled's `flush` does not reach the disk, so the file is synced through this handle.
    file: Arc<File>,
    _scratch: Option<Arc<TempDir>>,
}

impl Volume {
    /// Opens a volume in place, creating it if need be. Recovery may overwrite a damaged tail.
    pub fn open(journal: &Path, name: VolumeName) -> Result<Volume, Error> {
        Volume::open_at(name.path(journal), None)
    }

    /// Opens a scratch copy, since sled has no read-only mode.
    pub fn copy_of(journal: &Path, name: VolumeName) -> Result<Volume, Error> {
        let scratch = TempDir::with_prefix("restow-").at(&std::env::temp_dir())?;
        let original = name.path(journal);
        for entry in fs::read_dir(&original).at(&original)? {
            let entry = entry.at(&original)?;
            if fs::metadata(entry.path()).at(&entry.path())?.is_file() {
                // Not `fs::copy`: the copy must be writable even where the original is not.
                let copy = scratch.path().join(entry.file_name());
                let mut source = File::open(entry.path()).at(&entry.path())?;
                std::io::copy(&mut source, &mut File::create(&copy).at(&copy)?).at(&copy)?;
            }
        }
        let opened = Volume::open_at(scratch.path().to_owned(), Some(Arc::new(scratch)));
        opened.map_err(|error| match error {
            Error::Io { cause, .. } if cause.raw_os_error().is_none() => {
                Flaw(format!("{name} does not open: {cause}")).after(name.after)
            }
            other => other,
        })
    }

    fn open_at(path: PathBuf, scratch: Option<Arc<TempDir>>) -> Result<Volume, Error> {
        let config =
            || sled::Config::new().path(&path).cache_capacity(1 << 20).flush_every_ms(None);
        // sled's threads can hold its own lock for a moment after the last handle is dropped.
        let locked = |error: &sled::Error| error.to_string().contains("could not acquire lock");
        let db = patiently(|| contain(|| config().open()), locked).at(&path)?;
        let file = File::options().write(true).open(path.join("db")).at(&path)?;
        Ok(Volume { db, path, file: Arc::new(file), _scratch: scratch })
    }

    pub fn put(
        &self,
        table: Table,
        seq: u64,
        bytes: &[u8],
        faults: &mut Faults,
    ) -> Result<(), Error> {
        let mut entry = OpenEntry::new(self, table, seq, faults);
        entry.push(bytes)?;
        entry.finish()
    }

    pub fn get(&self, table: Table, seq: u64) -> Result<Option<Vec<u8>>, Flaw> {
        let part = |part: u32| contain(|| self.db.get(key(table, seq, part))).map_err(unreadable);
        let cut_short = || Flaw("an entry is cut short".into());
        let Some(first) = part(0)? else { return Ok(None) };
        let (length, first) = first.split_first_chunk().ok_or_else(cut_short)?;
        let mut bytes = first.to_vec();
        for index in 1.. {
            if bytes.len() as u64 >= u64::from_le_bytes(*length) {
                break;
            }
            bytes.extend_from_slice(&part(index)?.ok_or_else(cut_short)?);
        }
        Ok(Some(bytes))
    }

    /// The highest `seq` of an entry, up to this one.
    pub fn last_at_or_before(&self, table: Table, seq: u64) -> Result<Option<u64>, Flaw> {
        let found = contain(|| self.db.get_lt(key(table, seq, 1))).map_err(unreadable)?;
        let seq =
            |(key, _): (sled::IVec, _)| Some(*key.strip_prefix(&[table as u8])?.first_chunk()?);
        Ok(found.and_then(seq).map(u64::from_be_bytes))
    }

    pub fn put_checkpoint(
        &self,
        checkpoint: &Checkpoint,
        faults: &mut Faults,
    ) -> Result<(), Error> {
        let (mut entry, mut hasher) =
            (OpenEntry::new(self, Table::Checkpoint, 0, faults), blake3::Hasher::new());
        for frame in store_checkpoint(checkpoint).at(&self.path)? {
            let frame = frame.at(&self.path)?;
            hasher.update(&frame);
            entry.push(&frame)?;
        }
        entry.push(hasher.finalize().as_bytes())?;
        entry.finish()?;
        self.sync(faults)?;
        File::options()
            .write(true)
            .open(self.path.join("conf"))
            .and_then(|file| file.sync_all())
            .at(&self.path)?;
        sync_directory(&self.path)
    }

    pub fn checkpoint(&self) -> Result<Checkpoint, Flaw> {
        let bytes = self
            .get(Table::Checkpoint, 0)?
            .ok_or_else(|| Flaw("a checkpoint is missing".into()))?;
        match bytes.split_last_chunk() {
            Some((body, hash)) if blake3::hash(body).as_bytes() == hash => load_checkpoint(body),
            _ => Err(Flaw("a checkpoint does not match its hash".into())),
        }
    }

    pub fn sync(&self, faults: &mut Faults) -> Result<(), Error> {
        faults.strike().at(&self.path)?;
        contain(|| self.db.flush()).at(&self.path)?;
        self.file.sync_data().at(&self.path)
    }
}

/// An entry being written: its length and its bytes, in values that are small enough. The first
/// value has the length, so it is written last.
struct OpenEntry<'a> {
    volume: &'a Volume,
    place: (Table, u64),
    faults: &'a mut Faults,
    length: u64,
    first: Vec<u8>,
    /// The later value being filled, and its part.
    value: Vec<u8>,
    part: u32,
}

impl<'a> OpenEntry<'a> {
    fn new(volume: &'a Volume, table: Table, seq: u64, faults: &'a mut Faults) -> OpenEntry<'a> {
        OpenEntry {
            volume,
            place: (table, seq),
            faults,
            length: 0,
            first: vec![0; 8],
            value: Vec::new(),
            part: 1,
        }
    }

    fn push(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        self.length += bytes.len() as u64;
        while !bytes.is_empty() {
            let open =
                if self.first.len() < VALUE_BYTES { &mut self.first } else { &mut self.value };
            let taken;
            (taken, bytes) = bytes.split_at(bytes.len().min(VALUE_BYTES - open.len()));
            open.extend_from_slice(taken);
            if self.value.len() == VALUE_BYTES {
                self.put_value()?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<(), Error> {
        if !self.value.is_empty() {
            self.put_value()?;
        }
        self.first[..8].copy_from_slice(&self.length.to_le_bytes());
        (self.value, self.part) = (std::mem::take(&mut self.first), 0);
        self.put_value()
    }

    fn put_value(&mut self) -> Result<(), Error> {
        let (Volume { db, path, .. }, (table, seq)) = (self.volume, self.place);
        self.faults.strike().at(path)?;
        contain(|| db.insert(key(table, seq, self.part), &self.value[..])).at(path)?;
        self.value.clear();
        self.part += 1;
        Ok(())
    }
}

/// Puts aside the volumes from index `first` on, which a crash left before the head named them.
/// One that holds a step is no such leftover. None is removed: sled may open a damaged one as empty.
pub(super) fn set_aside_unfinished(journal: &Path, first: u64, sound_to: u64) -> Result<(), Error> {
    for name in volumes(journal)?.into_iter().filter(|name| name.index >= first) {
        if holds_steps(journal, name)? {
            return Err(
                Flaw(format!("{name} holds steps that the head does not know")).after(sound_to)
            );
        }
        let aside = TempDir::with_prefix_in("unfinished-", journal).at(journal)?.keep();
        fs::rename(name.path(journal), name.path(&aside)).at(&aside)?;
        tracing::warn!(path = %aside.display(), "put aside a volume that was never finished");
    }
    Ok(())
}

/// A volume that sled makes no sense of holds none. If it cannot be looked at, that is an error.
pub(super) fn holds_steps(journal: &Path, name: VolumeName) -> Result<bool, Error> {
    match Volume::copy_of(journal, name) {
        Ok(volume) => Ok(matches!(volume.last_at_or_before(Table::Steps, u64::MAX), Ok(Some(_)))),
        Err(Error::Damaged { .. }) => Ok(false),
        Err(error) => Err(error),
    }
}

fn key(table: Table, seq: u64, part: u32) -> [u8; 13] {
    let mut key = [table as u8; 13];
    key[1..9].copy_from_slice(&seq.to_be_bytes());
    key[9..].copy_from_slice(&part.to_be_bytes());
    key
}

/// sled panics on some kinds of damage.
fn contain<T>(call: impl FnOnce() -> sled::Result<T>) -> sled::Result<T> {
    let panicked = |_| Err(sled::Error::Unsupported("sled cannot make sense of its file".into()));
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(panicked)
}

fn unreadable(error: sled::Error) -> Flaw {
    Flaw(format!("a volume cannot be read: {error}"))
}
