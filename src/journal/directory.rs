//! The files around the volumes: the lock, the marker that names the format, and the head.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::flaw::Flaw;
use super::format::{Hash, layout_is_default};
use crate::model::limits::JOURNAL_FORMAT;
use crate::model::{At, Error};

const LOCK: &str = "restow.lock";
const MARKER: &str = "restow.journal";
const HEAD: &str = "restow.head";
const MARKER_START: &str = "restow journal, format ";

/// A journal's directory, locked for as long as this lives.
pub(super) struct Directory {
    pub path: PathBuf,
    lock: Option<File>,
}

/// The last durable step. It is kept outside sled, which loses a damaged tail without a word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Head {
    pub volume: u64,
    pub seq: u64,
    pub chain: Hash,
}

/// A volume's place among the volumes, and the last step before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct VolumeName {
    pub index: u64,
    pub after: u64,
}

impl Directory {
    /// Locks a directory for writing, creating it if need be.
    pub fn claim(path: &Path) -> Result<Directory, Error> {
        if !holds_a_journal(path)? {
            fs::create_dir_all(path).at(path)?;
            let absolute = path.canonicalize().at(path)?;
            absolute.parent().map_or(Ok(()), sync_directory)?;
        }
        let lock = File::options().append(true).create(true).open(path.join(LOCK)).at(path)?;
        Directory::lock(path, Some(lock), File::try_lock)
    }

    /// Locks a directory against writers, and changes nothing in it.
    pub fn inspect(path: &Path) -> Result<Directory, Error> {
        let missing = || Error::NoJournal { path: path.to_owned() };
        if !holds_a_journal(path)? {
            return Err(missing());
        }
        let directory =
            Directory::lock(path, File::open(path.join(LOCK)).ok(), File::try_lock_shared)?;
        if directory.is_blank()? { Err(missing()) } else { Ok(directory) }
    }

    fn lock(
        path: &Path,
        lock: Option<File>,
        take: fn(&File) -> Result<(), TryLockError>,
    ) -> Result<Directory, Error> {
        if !layout_is_default() {
            return Err(Error::RkyvLayout);
        }
        let held = |error: &TryLockError| matches!(error, TryLockError::WouldBlock);
        match lock.as_ref().map_or(Ok(()), |file| patiently(|| take(file), held)) {
            Ok(()) => Ok(Directory { path: path.to_owned(), lock }),
            Err(TryLockError::WouldBlock) => Err(Error::InUse { path: path.to_owned() }),
            Err(TryLockError::Error(cause)) => Err(cause).at(path),
        }
    }

    /// Whether no journal was ever completed here. The marker is written last, but its loss alone
    /// must not make a journal look new.
    pub fn is_blank(&self) -> Result<bool, Error> {
        let has_steps = matches!(self.head()?, Ok(head) if head.seq > 0);
        let has_marker = self.path.join(MARKER).try_exists().at(&self.path)?;
        Ok(!has_marker && !has_steps && volumes(&self.path)?.len() <= 1)
    }

    pub fn write_marker(&self) -> Result<(), Error> {
        let draft = self.path.join(MARKER).with_extension("new");
        let mut file = File::create(&draft).at(&draft)?;
        file.write_all(marker(JOURNAL_FORMAT).as_bytes())
            .and_then(|()| file.sync_all())
            .at(&draft)?;
        fs::rename(&draft, self.path.join(MARKER)).at(&draft)?;
        sync_directory(&self.path)
    }

    /// Whether the marker names the format that this release writes.
    pub fn is_current(&self) -> Result<bool, Error> {
        Ok(self.read(MARKER)? == marker(JOURNAL_FORMAT).as_bytes())
    }

    /// The head, if both it and the marker are sound.
    pub fn checked_head(&self) -> Result<Result<Head, Flaw>, Error> {
        let text = String::from_utf8_lossy(&self.read(MARKER)?).into_owned();
        let version =
            text.lines().next().and_then(|line| line.strip_prefix(MARKER_START)?.parse().ok());
        match version.filter(|version| text == marker(*version)) {
            Some(1..=JOURNAL_FORMAT) => self.head(),
            Some(found) => Err(Error::NewerFormat { found }),
            None => Ok(Err(Flaw(format!("{MARKER} is missing or altered")))),
        }
    }

    fn head(&self) -> Result<Result<Head, Flaw>, Error> {
        let head = Head::from_bytes(&self.read(HEAD)?);
        Ok(head.ok_or_else(|| {
            Flaw(format!("{HEAD} is missing or altered, so later steps may be lost"))
        }))
    }

    pub fn open_head(&self) -> Result<File, Error> {
        let path = self.path.join(HEAD);
        File::options().write(true).create(true).truncate(false).open(&path).at(&path)
    }

    /// A missing file reads as empty.
    fn read(&self, name: &str) -> Result<Vec<u8>, Error> {
        let path = self.path.join(name);
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            read => read.at(&path),
        }
    }
}

impl Drop for Directory {
    /// Closing is not enough: a child that the host is just forking shares the open file.
    fn drop(&mut self) {
        if let Some(Err(error)) = self.lock.as_ref().map(File::unlock) {
            tracing::warn!(%error, "could not unlock the journal");
        }
    }
}

/// False where there is nothing, and an error where there is something else.
fn holds_a_journal(path: &Path) -> Result<bool, Error> {
    let foreign = || Error::Foreign { path: path.to_owned() };
    let empty = match fs::read_dir(path) {
        Ok(mut entries) => {
            entries.all(|entry| entry.is_ok_and(|entry| entry.file_name() == "lost+found"))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => true,
        Err(error) if error.kind() == ErrorKind::NotADirectory => return Err(foreign()),
        Err(error) => return Err(error).at(path),
    };
    let ours = [LOCK, MARKER, HEAD].iter().any(|name| path.join(name).is_file());
    if ours || empty { Ok(ours) } else { Err(foreign()) }
}

/// The same two lines in every format, so that a flipped digit is not taken for a newer one.
pub(super) fn marker(version: u32) -> String {
    let line = format!("{MARKER_START}{version}");
    format!("{line}\n{}\n", blake3::hash(line.as_bytes()).to_hex())
}

impl Head {
    /// Overwrites the file in place. The 80 bytes lie in one sector, which a disk writes whole.
    pub fn write(&self, file: &mut File) -> std::io::Result<()> {
        let mut bytes =
            [&self.volume.to_le_bytes()[..], &self.seq.to_le_bytes(), &self.chain].concat();
        bytes.extend(*blake3::hash(&bytes).as_bytes());
        file.rewind()?;
        file.write_all(&bytes)
    }

    fn from_bytes(bytes: &[u8]) -> Option<Head> {
        let (body, hash) = bytes.split_last_chunk()?;
        let (volume, rest) = body.split_first_chunk()?;
        let (seq, chain) = rest.split_first_chunk()?;
        let (volume, seq) = (u64::from_le_bytes(*volume), u64::from_le_bytes(*seq));
        let head = Head { volume, seq, chain: chain.try_into().ok()? };
        (blake3::hash(body).as_bytes() == hash).then_some(head)
    }
}

impl VolumeName {
    pub fn path(self, journal: &Path) -> PathBuf {
        journal.join(self.to_string())
    }

    fn parse(text: &str) -> Option<VolumeName> {
        let (index, after) = text.strip_prefix("volume-")?.split_once("-after-")?;
        let name = VolumeName { index: index.parse().ok()?, after: after.parse().ok()? };
        (name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for VolumeName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "volume-{:06}-after-{}", self.index, self.after)
    }
}

/// The volumes that are there, in order.
pub(super) fn volumes(journal: &Path) -> Result<Vec<VolumeName>, Error> {
    let mut names = Vec::new();
    for entry in fs::read_dir(journal).at(journal)? {
        names.extend(entry.at(journal)?.file_name().to_str().and_then(VolumeName::parse));
    }
    names.sort_unstable();
    Ok(names)
}

/// Makes the names in a directory durable. Only Unix can, and needs to.
pub(super) fn sync_directory(path: &Path) -> Result<(), Error> {
    if cfg!(unix) {
        File::open(path).and_then(|directory| directory.sync_all()).at(path)
    } else {
        Ok(())
    }
}

/// Tries again for up to a second while the error is one that passes.
pub(super) fn patiently<T, E>(
    mut attempt: impl FnMut() -> Result<T, E>,
    passing: impl Fn(&E) -> bool,
) -> Result<T, E> {
    for _ in 0..100 {
        match attempt() {
            Err(error) if passing(&error) => std::thread::sleep(Duration::from_millis(10)),
            settled => return settled,
        }
    }
    attempt()
}
