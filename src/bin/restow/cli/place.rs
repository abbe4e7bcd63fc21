//! Where the journal is that a command works on.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use restow::{Error, Journal, Lookups, Pool};

use crate::failure::Failure;

#[derive(clap::Args)]
pub struct PlaceFlags {
    /// The journal's directory; with --postgres, the pool's name
    pub journal: PathBuf,
    #[cfg(feature = "postgres")]
    #[command(flatten)]
    postgres: crate::postgres::Postgres,
}

pub enum Place {
    Directory(PathBuf),
    #[cfg(feature = "postgres")]
    Database(restow::Database, String),
}

impl PlaceFlags {
    pub fn find(&self) -> Result<Place, Failure> {
        self.find_other(&self.journal)
    }

    /// For another journal that the same flags are about.
    pub fn find_other(&self, journal: &Path) -> Result<Place, Failure> {
        #[cfg(feature = "postgres")]
        if self.postgres.is_given() {
            let database =
                self.postgres.connect(restow::Database::options().create_schema(false))?;
            return Ok(Place::Database(database, journal.to_string_lossy().into()));
        }
        Ok(Place::Directory(journal.into()))
    }
}

impl Place {
    pub fn title(&self) -> String {
        match self {
            Place::Directory(path) => title(path),
            #[cfg(feature = "postgres")]
            Place::Database(_, name) => name.clone(),
        }
    }

    pub fn open(&self) -> Result<Journal, Error> {
        match self {
            Place::Directory(path) => Journal::open(path),
            #[cfg(feature = "postgres")]
            Place::Database(database, name) => database.journal(name),
        }
    }

    pub fn lookups(&self) -> Result<Lookups, Error> {
        match self {
            Place::Directory(path) => Lookups::open(path),
            #[cfg(feature = "postgres")]
            Place::Database(database, name) => database.lookups(name),
        }
    }

    pub fn salvage_latest(&self, destination: &Path) -> Result<RangeInclusive<u64>, Error> {
        match self {
            Place::Directory(path) => Journal::salvage_latest(path, destination),
            #[cfg(feature = "postgres")]
            Place::Database(database, name) => database.salvage_latest(name, destination),
        }
    }

    /// `before` is given the last step, and says up to where. Returns the steps that are left.
    pub fn prune(
        &self,
        before: impl FnOnce(u64) -> Result<u64, Failure>,
    ) -> Result<RangeInclusive<u64>, Failure> {
        match self {
            Place::Directory(path) => {
                let pool = Pool::resume(path)?;
                let last = pool.statistics().wait()?.seq;
                let first = pool.prune(before(last)?).wait()?;
                pool.shutdown().wait()?;
                Ok(first..=last)
            }
            #[cfg(feature = "postgres")]
            Place::Database(database, name) => {
                let pool = database.pools()?.into_iter().find(|pool| pool.name == *name);
                // Without such a pool, pruning says so.
                let last = pool.map_or(u64::MAX - 1, |pool| pool.seq);
                Ok(database.prune(name, before(last)?)?..=last)
            }
        }
    }
}

/// What a page calls a file or a journal.
pub fn title(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
