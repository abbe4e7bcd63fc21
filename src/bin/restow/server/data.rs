//! The data directory, with one journal for each pool. Everything here blocks.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use restow::{Journal, Pool, Settings, folders};
use tempfile::TempDir;

use super::problem::Problem;
use super::storage::{Storage, Stored, resume_or_make};
use crate::failure::Failure;
use crate::names::check_name;

/// The prefix of the temporary folders that hold backups while a client downloads them.
const BACKUP: &str = ".backup-";

pub struct DataDirectory {
    path: PathBuf,
    /// Held while a new pool's directory is chosen and made.
    naming: Mutex<()>,
    _lock: File,
}

/// The pool that a directory belongs to. A directory has its pool's name. If two names differ only
/// in case, the second also gets a number, as in `P` and `p+1`, since some disks ignore case.
fn pool_in(directory: &str) -> Option<&str> {
    let (name, number) = directory.split_once('+').unwrap_or((directory, "0"));
    (check_name(name).is_ok() && number.parse::<u32>().is_ok()).then_some(name)
}

impl DataDirectory {
    pub fn open(path: &Path) -> Result<DataDirectory, Failure> {
        let failure = |error: io::Error| Failure::Other(format!("{}: {error}", path.display()));
        folders::create(path).map_err(failure)?;
        // An idle pool's journal is not locked, so the directory has a lock of its own.
        let lock = folders::writing().open(path.join(".restow-serve.lock")).map_err(failure)?;
        lock.try_lock().map_err(|_| {
            Failure::Other(format!("{} is in use by another server", path.display()))
        })?;

        let data = DataDirectory { path: path.to_owned(), naming: Mutex::default(), _lock: lock };
        for left in data
            .entries()
            .map_err(failure)?
            .iter()
            .filter(|name| folders::is_temporary(name, BACKUP))
        {
            fs::remove_dir_all(path.join(left)).map_err(failure)?;
        }
        Ok(data)
    }

    /// The names in the directory, sorted.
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
        folders::create(&self.path.join(&free)).map_err(|error| self.failed(error))?;
        Ok(self.path.join(free))
    }
}

impl Storage for DataDirectory {
    fn list(&self) -> Result<Vec<Stored>, Problem> {
        let entries = self.entries().map_err(|error| self.failed(error))?;
        let directories = entries.iter().filter(|entry| self.path.join(entry).is_dir());
        let names: BTreeSet<&str> = directories.filter_map(|entry| pool_in(entry)).collect();
        Ok(names
            .into_iter()
            .map(|name| Stored { name: name.to_owned(), shared: None, problem: None })
            .collect())
    }

    fn open_pool(&self, name: &str, settings: Option<Settings>) -> Result<(Pool, bool), Problem> {
        let path = self.find(name, settings.is_some())?;
        resume_or_make(name, Pool::resume(&path), settings, |settings| Pool::open(&path, settings))
    }

    fn delete(&self, name: &str) -> Result<(), Problem> {
        Journal::delete(self.find(name, false)?).map_err(|error| Problem::about(name, error))
    }

    fn scratch(&self) -> io::Result<TempDir> {
        folders::temporary(&self.path, BACKUP)
    }

    fn answers_for(&self, _: &str) -> bool {
        true
    }
}
