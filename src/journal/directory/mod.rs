//! A journal in a directory: a sled database for each volume, and a few files around them.

mod appender;
pub(super) mod files;
pub mod folders;
mod removal;
mod volume;

use std::fs::{File, TryLockError};
use std::io::{ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use self::appender::SledAppender;
use self::files::{HEAD, LOCK, MARKER, START, holds_a_journal, patiently, sync_directory};
use self::volume::SledVolume;
use super::faults::Faults;
use super::flaw::Flaw;
use super::store::{Annex, Appender, Head, Pieces, Store, Table, Volume, VolumeName};
use crate::model::limits::JOURNAL_FORMAT;
use crate::model::{At, Error};

/// It is locked until it is released or dropped.
pub(crate) struct Directory {
    path: PathBuf,
    lock: Option<File>,
    is_claimed: AtomicBool,
    /// Whether a pool has it open that is not this one's.
    pub has_writer: bool,
    faults: Faults,
}

impl Directory {
    /// Locks a directory for writing, creating it if need be.
    pub fn claim(path: &Path, faults: Faults) -> Result<Arc<Directory>, Error> {
        if !holds_a_journal(path)? {
            folders::create(path).at(path)?;
            let absolute = path.canonicalize().at(path)?;
            absolute.parent().map_or(Ok(()), sync_directory)?;
        }
        let lock = folders::writing().open(path.join(LOCK)).at(path)?;
        take(path, &lock)?;
        let (path, lock) = (path.to_owned(), Some(lock));
        let directory =
            Directory { path, lock, is_claimed: true.into(), has_writer: false, faults };
        directory.remove_scratch()?;
        Ok(Arc::new(directory))
    }

    /// Like `claim`, where something of a journal is there.
    pub fn claim_existing(path: &Path) -> Result<Arc<Directory>, Error> {
        if !holds_a_journal(path)? {
            return Err(Error::NoJournal { path: path.to_owned() });
        }
        Directory::claim(path, Faults::none())
    }

    /// Changes nothing in a directory, and locks it against writers unless it has one.
    pub fn inspect(path: &Path) -> Result<Arc<Directory>, Error> {
        let missing = || Error::NoJournal { path: path.to_owned() };
        if !holds_a_journal(path)? {
            return Err(missing());
        }
        let lock = File::open(path.join(LOCK)).ok();
        let has_writer = match lock.as_ref().map_or(Ok(()), File::try_lock_shared) {
            Ok(()) => false,
            Err(TryLockError::WouldBlock) => true,
            Err(TryLockError::Error(cause)) => return Err(cause).at(path),
        };
        let (path, faults) = (path.to_owned(), Faults::none());
        let directory = Directory { path, lock, is_claimed: false.into(), has_writer, faults };
        if directory.is_blank()? { Err(missing()) } else { Ok(Arc::new(directory)) }
    }

    fn names(&self) -> Result<Vec<String>, Error> {
        self.faults.strike().and_then(|()| files::names_in(&self.path)).at(&self.path)
    }

    fn file(&self, name: &str) -> Result<Option<File>, Error> {
        let path = self.path.join(name);
        match self.faults.strike().and_then(|()| File::open(&path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some).at(&path),
        }
    }

    fn contents(&self, name: &str) -> Result<Option<Vec<u8>>, Error> {
        let (Some(mut file), mut bytes) = (self.file(name)?, Vec::new()) else { return Ok(None) };
        file.read_to_end(&mut bytes).at(&self.path.join(name))?;
        Ok(Some(bytes))
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.faults.strike().at(&self.path)?;
        files::replace(&self.path, name, bytes)
    }

    fn format(&self) -> Result<Option<u32>, Error> {
        Ok(self.contents(MARKER)?.as_deref().and_then(files::parse_marker))
    }

    fn write_marker(&self) -> Result<(), Error> {
        self.replace(MARKER, files::marker(JOURNAL_FORMAT).as_bytes())
    }

    fn write_start(&self, start: VolumeName) -> Result<(), Error> {
        self.replace(START, files::with_hash(&start.to_string()).as_bytes())
    }

    fn written_head(&self) -> Result<Option<Head>, Error> {
        Ok(self.contents(HEAD)?.as_deref().and_then(files::parse_head))
    }

    /// The volumes from index `first` on, which a crash left before the head named them. It is an
    /// error if one holds a step. One that sled cannot read counts as empty.
    fn unfinished(&self, first: u64) -> Result<Vec<VolumeName>, Flaw> {
        let mut names = self.volumes()?;
        names.retain(|name| name.index >= first);
        for name in &names {
            match self.read(*name).and_then(|copy| copy.last_at_or_before(Table::Steps, u64::MAX)) {
                Ok(Some(_)) => {
                    return Err(Flaw::new(format!(
                        "{name} holds steps that the head does not know"
                    )));
                }
                Err(Flaw::Unread(error)) => return Err(error.into()),
                Ok(None) | Err(Flaw::Damage(_)) => {}
            }
        }
        Ok(names)
    }

    fn open_in_place(&self, name: VolumeName) -> Result<SledVolume, Error> {
        let path = self.path.join(name.to_string());
        folders::create(&path).at(&path)?;
        SledVolume::open(path, &self.faults)
    }
}

impl Store for Directory {
    fn path(&self) -> &Path {
        &self.path
    }

    /// The marker is written last, but its loss alone must not make a journal look new.
    fn is_blank(&self) -> Result<bool, Error> {
        let has_steps = self.written_head()?.is_some_and(|head| head.seq > 0);
        Ok(self.file(MARKER)?.is_none() && !has_steps && self.volumes()?.len() <= 1)
    }

    /// The head is kept outside sled, because sled drops a damaged tail without an error.
    fn head(&self) -> Result<Head, Flaw> {
        match self.format()? {
            Some(1..=JOURNAL_FORMAT) => {}
            Some(found) => return Err(Error::NewerFormat { found }.into()),
            None => return Err(Flaw::new(format!("{MARKER} is missing or altered"))),
        }
        let lost =
            || Flaw::new(format!("{HEAD} is missing or altered, so later steps may be lost"));
        let head = self.written_head()?.ok_or_else(lost)?;
        self.unfinished(head.volume.saturating_add(1)).map(|_| head)
    }

    fn head_may_lag(&self) -> bool {
        true
    }

    fn start(&self) -> Result<VolumeName, Flaw> {
        let Some(bytes) = self.contents(START)? else { return Ok(VolumeName::default()) };
        let start = files::checked_line(&bytes).and_then(files::parse_volume);
        start.ok_or_else(|| Flaw::new(format!("{START} is altered")))
    }

    fn volumes(&self) -> Result<Vec<VolumeName>, Error> {
        let mut names: Vec<_> =
            self.names()?.iter().filter_map(|name| files::parse_volume(name)).collect();
        names.sort_unstable();
        Ok(names)
    }

    /// sled has no read-only mode, so this opens a copy. A writer needs no temporary directory.
    fn read(&self, name: VolumeName) -> Result<Arc<dyn Volume>, Flaw> {
        let (parent, prefix) = match self.is_claimed.load(Ordering::Relaxed) {
            true => (self.path.clone(), files::SCRATCH),
            false => (tempfile::env::temp_dir(), "restow-"),
        };
        let scratch = folders::temporary(&parent, prefix).at(&parent)?;
        Ok(Arc::new(SledVolume::copy_of(&self.path, name, scratch, &self.faults)?))
    }

    fn annex(&self, annex: Annex, range: Range<u64>) -> Result<Vec<u8>, Error> {
        let Some(mut file) = self.file(&files::annex_name(annex))? else {
            return Ok(Vec::new());
        };
        let end = range.end.min(file.metadata().at(&self.path)?.len());
        let mut bytes = vec![0; end.saturating_sub(range.start) as usize];
        let found = file.seek(SeekFrom::Start(range.start.min(end)));
        found.and_then(|_| file.read_exact(&mut bytes)).at(&self.path)?;
        Ok(bytes)
    }

    fn prepare(&self) -> Result<(), Error> {
        self.set_aside_unfinished(0).map_err(|flaw| flaw.after(0))
    }

    fn start_volume(&self, head: Head, checkpoint: Pieces<'_>) -> Result<Box<dyn Appender>, Error> {
        let volume = self.open_in_place(head.name())?;
        volume.put_checkpoint(checkpoint)?;
        sync_directory(&self.path)?;
        let mut appender = SledAppender::new(&self.path, volume, false)?;
        appender.write_head(head)?;
        appender.sync_head()?;
        Ok(Box::new(appender))
    }

    fn complete(&self, start: VolumeName) -> Result<(), Error> {
        if start != VolumeName::default() {
            self.write_start(start)?;
        }
        self.write_marker()
    }

    fn continue_volume(&self, name: VolumeName, head: Head) -> Result<Box<dyn Appender>, Error> {
        self.set_aside_unfinished(name.index + 1).map_err(|flaw| flaw.after(head.seq))?;
        // Whatever an earlier format holds is also of this one, so only the marker changes. It must
        // change before anything is written that an earlier release would misread.
        if self.format()? != Some(JOURNAL_FORMAT) {
            self.write_marker()?;
        }
        // Readers take this index as a sign that no step lies beyond the head.
        let index = self.path.join(files::annex_name(Annex::Index(name)));
        match self.faults.strike().and_then(|()| std::fs::remove_file(&index)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            removed => removed
                .at(&index)
                .and_then(|()| sync_directory(&self.path.join(name.to_string())))?,
        }
        // Its last entries may have been read from the system's cache, and not be on disk yet.
        Ok(Box::new(SledAppender::new(&self.path, self.open_in_place(name)?, true)?))
    }

    fn put_annex(&self, annex: Annex, bytes: &[u8]) -> Result<(), Error> {
        let name = files::annex_name(annex);
        if let Annex::Shelf(_) = annex {
            return self.replace(&name, bytes);
        }
        let path = self.path.join(name);
        let file =
            self.faults.strike().and_then(|()| folders::writing().truncate(true).open(&path));
        file.and_then(|mut file| file.write_all(bytes)).at(&path)
    }

    fn remove_receipts_before(&self, volume: u64) -> Result<(), Error> {
        self.remove(|name| files::parse_receipts(name).is_some_and(|own| own < volume))
    }

    fn prune(&self, start: VolumeName) -> Result<(), Error> {
        self.write_start(start)?;
        self.remove(|name| files::parse_volume(name).is_some_and(|own| own.index < start.index))
    }

    /// Closing is not enough: a child that the host is just forking shares the open file.
    fn release(&self) {
        self.is_claimed.store(false, Ordering::Relaxed);
        if let Some(Err(error)) = self.lock.as_ref().map(File::unlock) {
            tracing::warn!(%error, "could not unlock the journal");
        }
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        self.release();
    }
}

fn take(path: &Path, lock: &File) -> Result<(), Error> {
    match patiently(|| lock.try_lock(), |error| matches!(error, TryLockError::WouldBlock)) {
        Ok(()) => Ok(()),
        Err(TryLockError::WouldBlock) => Err(Error::InUse { path: path.to_owned() }),
        Err(TryLockError::Error(cause)) => Err(cause).at(path),
    }
}
