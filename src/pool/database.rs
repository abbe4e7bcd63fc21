//! Pools whose journals are in PostgreSQL.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use super::{CHECKPOINT_STEPS, Pool};
use crate::journal::postgres::{Replica, Session, StoredPool, has_password};
use crate::journal::{Journal, Lookups, recover};
use crate::model::{Error, Settings};

/// A PostgreSQL database that keeps pools by name, as one replica of a backend sees it.
///
/// One replica at a time owns a pool: from opening it until it shuts the pool down, or fails to
/// renew its lease. The others get [`Error::NotOwner`], and so does a former owner's every call.
/// Clones are the same replica, and share a few connections. Every method blocks, and most of them
/// try a database that is down again for as long as a lease lasts.
///
/// ```no_run
/// use restow::{Command, Database, Error, Settings};
///
/// let database = Database::connect("postgres://restow@localhost/freight")?;
/// match database.open("lane-7", Settings::builder(24_000).build()?) {
///     Ok(pool) => drop(pool.submit(Command::arrive("SO-1", 9_000).with_key("request-1")).wait()?),
///     Err(Error::NotOwner { owner, .. }) => println!("ask {owner:?}, or try again later"),
///     Err(error) => return Err(error.into()),
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Database {
    session: Session,
}

/// How to connect to a [`Database`].
#[derive(Clone, Debug)]
#[must_use]
pub struct DatabaseOptions {
    lease: Duration,
    connections: usize,
    creates_schema: bool,
    accepts_fsync_off: bool,
}

impl DatabaseOptions {
    /// How soon another replica can have the pools of one that has crashed: they are free after
    /// three quarters of this. The default is ten seconds, and it is held between a second and an hour.
    pub fn lease(self, lease: Duration) -> DatabaseOptions {
        DatabaseOptions {
            lease: lease.clamp(Duration::from_secs(1), Duration::from_secs(3_600)),
            ..self
        }
    }

    /// The most connections that the pools share, held between 1 and 1,000. The default is 8. The
    /// lease has one more.
    pub fn connections(self, connections: usize) -> DatabaseOptions {
        DatabaseOptions { connections: connections.clamp(1, 1_000), ..self }
    }

    /// Whether a missing schema is made, as it is by default. For a program that only reads, a
    /// database without the schema then has no pools.
    pub fn create_schema(self, creates_schema: bool) -> DatabaseOptions {
        DatabaseOptions { creates_schema, ..self }
    }

    /// Whether to write to a database that has `fsync` off, where a power cut can destroy every
    /// pool. By default that is an [`Error::Database`].
    pub fn accept_fsync_off(self, accepts_fsync_off: bool) -> DatabaseOptions {
        DatabaseOptions { accepts_fsync_off, ..self }
    }

    /// See [`Database::connect`].
    ///
    /// # Errors
    ///
    /// As there.
    pub fn connect(self, url: &str) -> Result<Database, Error> {
        let DatabaseOptions { lease, connections, creates_schema, accepts_fsync_off } = self;
        let session = Session::connect(url, lease, connections, creates_schema, accepts_fsync_off)?;
        Ok(Database { session })
    }
}

impl Database {
    /// Connects, and makes the schema `restow` if it is missing. What the URL does not say is taken
    /// from libpq's variables and files, such as `PGPASSWORD` and `~/.pgpass`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidUrl`] and [`Error::Database`].
    pub fn connect(url: &str) -> Result<Database, Error> {
        Database::options().connect(url)
    }

    /// The defaults, to change before connecting.
    pub fn options() -> DatabaseOptions {
        DatabaseOptions {
            lease: Duration::from_secs(10),
            connections: 8,
            creates_schema: true,
            accepts_fsync_off: false,
        }
    }

    /// Whether a URL holds a password, so that it must stay off command lines and out of logs.
    #[must_use]
    pub fn url_has_password(url: &str) -> bool {
        has_password(url)
    }

    /// Like [`Pool::open`], for the pool of this name.
    ///
    /// # Errors
    ///
    /// As there, and [`Error::NotOwner`] and [`Error::Database`].
    pub fn open(&self, name: &str, settings: Settings) -> Result<Pool, Error> {
        Pool::start(recover(self.session.claim(name, true)?, Some(settings))?, CHECKPOINT_STEPS)
    }

    /// Like [`Pool::resume`].
    ///
    /// # Errors
    ///
    /// As for [`open`](Database::open), and [`Error::NoJournal`].
    pub fn resume(&self, name: &str) -> Result<Pool, Error> {
        Pool::start(recover(self.session.claim(name, false)?, None)?, CHECKPOINT_STEPS)
    }

    /// A pool's journal as it is now, whoever owns it. The pool goes on.
    ///
    /// # Errors
    ///
    /// As for [`Journal::open`], and [`Error::Database`].
    pub fn journal(&self, name: &str) -> Result<Journal, Error> {
        Journal::in_store(self.session.inspect(name)?)
    }

    /// The same, only for its histories and shipments.
    ///
    /// # Errors
    ///
    /// As for [`journal`](Database::journal).
    pub fn lookups(&self, name: &str) -> Result<Lookups, Error> {
        Lookups::in_store(self.session.inspect(name)?)
    }

    /// Copies a journal into a new pool, with the same hash and retry keys, and returns the last
    /// step. [`Journal::back_up`] is the way back. A copy that failed halfway is no pool.
    ///
    /// # Errors
    ///
    /// The name is taken, the journal is damaged, or the database fails.
    pub fn import(&self, name: &str, journal: &Journal) -> Result<u64, Error> {
        journal.copy_into(self.session.claim(name, true)?)
    }

    /// Like [`Pool::prune`], whoever owns the pool.
    ///
    /// # Errors
    ///
    /// As for [`journal`](Database::journal).
    pub fn prune(&self, name: &str, before: u64) -> Result<u64, Error> {
        self.session.prune(name, before)
    }

    /// Like [`Journal::salvage_latest`].
    ///
    /// # Errors
    ///
    /// As there, and [`Error::Database`].
    pub fn salvage_latest(
        &self,
        name: &str,
        destination: impl AsRef<Path>,
    ) -> Result<RangeInclusive<u64>, Error> {
        Journal::salvage_latest_in(self.session.inspect(name)?, destination.as_ref())
    }

    /// Removes a pool for good, damaged or not.
    ///
    /// # Errors
    ///
    /// There is none of that name, it is open, or the database fails.
    pub fn delete(&self, name: &str) -> Result<(), Error> {
        self.session.delete(name)
    }

    /// Every pool, by name.
    ///
    /// # Errors
    ///
    /// [`Error::Database`].
    pub fn pools(&self) -> Result<Vec<StoredPool>, Error> {
        self.session.pools()
    }

    /// Tells the other replicas where this one takes requests, or that it no longer does.
    ///
    /// # Errors
    ///
    /// [`Error::Database`]. They are then told at the next renewal of the lease.
    pub fn announce(&self, address: Option<&str>) -> Result<(), Error> {
        self.session.lease.announce(address)
    }

    /// How the latest renewal of the lease went. This does not block, so it suits a readiness check.
    ///
    /// # Errors
    ///
    /// [`Error::Database`], while the database is out of reach or takes no writes.
    pub fn lease_status(&self) -> Result<(), Error> {
        self.session.lease.status()
    }

    /// Those that have a lease: they have opened a pool or announced themselves, and are alive.
    ///
    /// # Errors
    ///
    /// [`Error::Database`].
    pub fn replicas(&self) -> Result<Vec<Replica>, Error> {
        self.session.lease.replicas()
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Database").field(&self.session.place()).finish()
    }
}
