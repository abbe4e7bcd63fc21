//! The data directory, with one journal for each pool. Everything here blocks.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use restow::{Error, Journal, Pool, Settings};

use super::problem::Problem;
use crate::failure::Failure;

const NAME_BYTES: usize = 64;
/// How the names start of backups that are on their way to a client.
pub const BACKUP: &str = ".backup-";

pub struct DataDirectory {
    pub path: PathBuf,
    /// Held while a new pool's directory is chosen and made.
    naming: Mutex<()>,
    _lock: File,
}

/// No such name can leave the directory or hide in it.
pub fn check_name(name: &str) -> Result<(), Problem> {
    let inner = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let outer = |c: char| c.is_ascii_alphanumeric();
    if name.len() <= NAME_BYTES
        && name.chars().all(inner)
        && name.starts_with(outer)
        && name.ends_with(outer)
    {
        return Ok(());
    }
    Err(Problem::invalid(format!(
        "a pool's name has up to {NAME_BYTES} letters and digits, with -, _ or . between them"
    )))
}

/// A pool's directory has its name. Where a disk that ignores case would take that for another's,
/// it also has a number: `P` and `p+1`.
fn pool_in(directory: &str) -> Option<&str> {
    let (name, number) = directory.split_once('+').unwrap_or((directory, "0"));
    (check_name(name).is_ok() && number.parse::<u32>().is_ok()).then_some(name)
}

impl DataDirectory {
    pub fn open(path: &Path) -> Result<DataDirectory, Failure> {
        let failure = |error: io::Error| Failure::Other(format!("{}: {error}", path.display()));
        fs::create_dir_all(path).map_err(failure)?;
        // An idle pool's journal is not locked, so the directory has a lock of its own.
        let lock = File::create(path.join(".restow-serve.lock")).map_err(failure)?;
        lock.try_lock().map_err(|_| {
            Failure::Other(format!("{} is in use by another server", path.display()))
        })?;

        let data = DataDirectory { path: path.to_owned(), naming: Mutex::default(), _lock: lock };
        for left in data.entries().map_err(failure)?.iter().filter(|name| name.starts_with(BACKUP))
        {
            fs::remove_dir_all(path.join(left)).map_err(failure)?;
        }
        Ok(data)
    }

    /// As they are spelt on the disk, in order.
    fn entries(&self) -> io::Result<Vec<String>> {
        let name =
            |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into_owned());
        let mut names = fs::read_dir(&self.path)?.map(name).collect::<io::Result<Vec<_>>>()?;
        names.sort_unstable();
        Ok(names)
    }

    fn failed(&self, error: io::Error) -> Problem {
        Problem::unavailable(format!("{}: {error}", self.path.display()))
    }

    /// Those that may be pools.
    pub fn names(&self) -> Result<Vec<String>, Problem> {
        let entries = self.entries().map_err(|error| self.failed(error))?;
        let directories = entries.iter().filter(|entry| self.path.join(entry).is_dir());
        Ok(directories.filter_map(|entry| pool_in(entry)).map(str::to_owned).collect())
    }

    fn find(&self, name: &str, is_wanted: bool) -> Result<PathBuf, Problem> {
        let _naming = is_wanted.then(|| self.naming.lock().unwrap_or_else(PoisonError::into_inner));
        let entries = self.entries().map_err(|error| self.failed(error))?;
        if let Some(found) = entries.iter().find(|entry| pool_in(entry) == Some(name)) {
            return Ok(self.path.join(found));
        }
        let mut choices =
            [name.to_owned()].into_iter().chain((1..).map(|n: u32| format!("{name}+{n}")));
        let is_free =
            |choice: &String| !entries.iter().any(|entry| entry.eq_ignore_ascii_case(choice));
        let free = choices
            .find(is_free)
            .filter(|_| is_wanted)
            .ok_or_else(|| Problem::unknown_pool(name))?;
        fs::create_dir(self.path.join(&free)).map_err(|error| self.failed(error))?;
        Ok(self.path.join(free))
    }

    /// With `settings`, a missing pool is made. Also returns whether it was.
    pub fn open_pool(
        &self,
        name: &str,
        settings: Option<Settings>,
    ) -> Result<(Pool, bool), Problem> {
        let path = self.find(name, settings.is_some())?;
        match (Pool::resume(&path), settings) {
            (Err(Error::NoJournal { .. }), Some(settings)) => {
                Ok((Pool::open(&path, settings)?, true))
            }
            (resumed, _) => Ok((resumed.map_err(|error| Problem::about(name, error))?, false)),
        }
    }

    pub fn delete(&self, name: &str) -> Result<(), Problem> {
        Journal::delete(self.find(name, false)?).map_err(|error| Problem::about(name, error))
    }
}
