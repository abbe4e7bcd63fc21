//! A volume as one sled database. All that sled needs to be handled with care for is handled here.

use std::fs::{self, File};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::files::{INDEX, patiently, sync_directory};
use crate::journal::faults::Faults;
use crate::journal::flaw::Flaw;
use crate::journal::store::{Pieces, Table, Volume, VolumeName};
use crate::model::{At, Error};

/// A leaf holds 16 values, and sled puts a page over 128 KiB in a file that it never syncs.
const VALUE_BYTES: usize = 4_000;

pub(super) struct SledVolume {
    db: sled::Db,
    path: PathBuf,
    /// sled's `flush` does not reach the disk, so the file is synced through this handle.
    file: File,
    pub faults: Faults,
    _scratch: Option<TempDir>,
}

impl SledVolume {
    /// Opens a volume in place, creating it if need be. Recovery may overwrite a damaged tail.
    pub fn open(path: PathBuf, faults: &Faults) -> Result<SledVolume, Error> {
        faults.strike().at(&path)?;
        let db = open_db(&path).at(&path)?;
        SledVolume::around(db, path, faults)
    }

    pub fn copy_of(
        journal: &Path,
        name: VolumeName,
        scratch: TempDir,
        faults: &Faults,
    ) -> Result<SledVolume, Flaw> {
        let original = journal.join(name.to_string());
        for entry in faults.strike().and_then(|()| fs::read_dir(&original)).at(&original)? {
            let entry = entry.at(&original)?;
            if entry.file_name() != INDEX && fs::metadata(entry.path()).at(&entry.path())?.is_file()
            {
                // Not `fs::copy`: the copy must be writable even where the original is not.
                let copy = scratch.path().join(entry.file_name());
                let mut source = File::open(entry.path()).at(&entry.path())?;
                std::io::copy(&mut source, &mut File::create(&copy).at(&copy)?).at(&copy)?;
            }
        }
        let path = scratch.path().to_owned();
        let db =
            open_db(&path).map_err(|error| flaw(error, &path, &format!("{name} does not open")))?;
        let volume = SledVolume::around(db, path, faults)?;
        // On Unix the copy is deleted while it is open, so a crash cannot leave it behind.
        Ok(SledVolume { _scratch: (!cfg!(unix)).then_some(scratch), ..volume })
    }

    fn around(db: sled::Db, path: PathBuf, faults: &Faults) -> Result<SledVolume, Error> {
        let file = File::options().write(true).open(path.join("db")).at(&path)?;
        Ok(SledVolume { db, path, file, faults: faults.clone(), _scratch: None })
    }

    /// An entry is its length and its bytes, in values that are small enough. The first value has
    /// the length, so it is written last.
    pub fn put(&self, table: Table, number: u64, pieces: Pieces<'_>) -> Result<(), Error> {
        let put_value = |part: u32, value: &[u8]| {
            self.faults.strike().at(&self.path)?;
            contain(|| self.db.insert(key(table, number, part), value)).map(drop).at(&self.path)
        };
        let (mut first, mut later, mut part, mut length) = (vec![0; 8], Vec::new(), 1, 0u64);
        for piece in pieces {
            let mut bytes = &piece.at(&self.path)?[..];
            length += bytes.len() as u64;
            while !bytes.is_empty() {
                let open = if first.len() < VALUE_BYTES { &mut first } else { &mut later };
                let taken;
                (taken, bytes) = bytes.split_at(bytes.len().min(VALUE_BYTES - open.len()));
                open.extend_from_slice(taken);
                if later.len() == VALUE_BYTES {
                    put_value(part, &later)?;
                    later.clear();
                    part += 1;
                }
            }
        }
        if !later.is_empty() {
            put_value(part, &later)?;
        }
        first[..8].copy_from_slice(&length.to_le_bytes());
        put_value(0, &first)
    }

    /// Also makes durable the files of a new volume.
    pub fn put_checkpoint(&self, pieces: Pieces<'_>) -> Result<(), Error> {
        self.put(Table::Checkpoint, 0, pieces)?;
        self.sync()?;
        let conf = File::options().write(true).open(self.path.join("conf"));
        conf.and_then(|file| file.sync_all()).at(&self.path)?;
        sync_directory(&self.path)
    }

    pub fn sync(&self) -> Result<(), Error> {
        self.faults.strike().at(&self.path)?;
        contain(|| self.db.flush()).at(&self.path)?;
        self.file.sync_data().at(&self.path)
    }

    fn look<T>(&self, call: impl FnOnce() -> sled::Result<T>) -> Result<T, Flaw> {
        self.faults.strike().at(&self.path)?;
        contain(call).map_err(|error| flaw(error, &self.path, "a volume cannot be read"))
    }
}

impl Volume for SledVolume {
    fn get(&self, table: Table, number: u64) -> Result<Option<Vec<u8>>, Flaw> {
        let part = |part: u32| self.look(|| self.db.get(key(table, number, part)));
        let cut_short = || Flaw::new("an entry is cut short");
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

    fn last_at_or_before(&self, table: Table, number: u64) -> Result<Option<u64>, Flaw> {
        let found = self.look(|| self.db.get_lt(key(table, number, 1)))?;
        let number =
            |(key, _): (sled::IVec, _)| Some(*key.strip_prefix(&[table as u8])?.first_chunk()?);
        Ok(found.and_then(number).map(u64::from_be_bytes))
    }
}

fn open_db(path: &Path) -> sled::Result<sled::Db> {
    let config = || sled::Config::new().path(path).cache_capacity(1 << 18).flush_every_ms(None);
    // sled's threads can hold its own lock for a moment after the last handle is dropped.
    let locked = |error: &sled::Error| error.to_string().contains("could not acquire lock");
    patiently(|| contain(|| config().open()), locked)
}

fn key(table: Table, number: u64, part: u32) -> [u8; 13] {
    let mut key = [table as u8; 13];
    key[1..9].copy_from_slice(&number.to_be_bytes());
    key[9..].copy_from_slice(&part.to_be_bytes());
    key
}

/// sled panics on some kinds of damage.
fn contain<T>(call: impl FnOnce() -> sled::Result<T>) -> sled::Result<T> {
    let panicked = |_| Err(sled::Error::Unsupported("sled cannot make sense of its file".into()));
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(panicked)
}

/// An error from the operating system is no damage to the journal.
fn flaw(error: sled::Error, path: &Path, what: &str) -> Flaw {
    match error {
        sled::Error::Io(cause) if cause.raw_os_error().is_some() => {
            Error::Io { path: path.to_owned(), cause: cause.into() }.into()
        }
        error => Flaw::new(format!("{what}: {error}")),
    }
}
