//! Journals in PostgreSQL. `docs/postgres.md` says what is promised, and why it holds.
//!
//! Every transaction is one unnamed statement. So no connection has any state, and a replica that
//! is paused holds no lock.

mod client;
mod connect;
mod connections;
mod durability;
mod fence;
mod lease;
mod rewinds;
mod schema;
mod setback;
mod store;
mod volume;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio_postgres::Row;

use self::client::{Client, unsigned};
pub(crate) use self::connect::has_password;
use self::connect::{Dialer, Target};
use self::connections::Line;
use self::lease::Lease;
pub use self::lease::Replica;
use self::rewinds::Heads;
use self::store::PoolRow;
use super::reader::Reader;
use super::store::Store;
use crate::model::Error;

/// However short the lease, one try of a statement about a pool gets this long.
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(10);

/// A pool in a [`Database`](crate::Database).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredPool {
    /// Its name.
    pub name: String,
    /// Its last step.
    pub seq: u64,
    /// Whether this replica owns it.
    pub is_ours: bool,
}

/// One replica's way to the database.
#[derive(Clone)]
pub(crate) struct Session {
    client: Client,
    pub lease: Arc<Lease>,
    heads: Arc<Heads>,
    has_schema: bool,
    accepts_fsync_off: bool,
}

impl Session {
    pub fn connect(
        url: &str,
        lease: Duration,
        connections: usize,
        creates_schema: bool,
        accepts_fsync_off: bool,
    ) -> Result<Session, Error> {
        let target = Target::new(url)?;
        let failure = |error: getrandom::Error| Error::Database {
            database: target.place.clone(),
            cause: error.to_string(),
        };
        // A database that has had schema 2 takes only ids below 0.
        let id = getrandom::u64().map_err(failure)? as i64 | i64::MIN;
        let line = Line::new(Dialer::new(target), id, connections + 1);
        let client = Client::new(&line, connections, lease.max(SHORTEST_TIMEOUT), lease)?;
        let session = Session {
            has_schema: schema::prepare(&client, creates_schema)?,
            accepts_fsync_off,
            lease: Lease::new(&line, id, lease)?,
            heads: Arc::default(),
            client,
        };
        // Whoever only reads may be here to rescue the pools.
        if creates_schema {
            session.check_fsync()?;
        }
        Ok(session)
    }

    /// The database's URL, without the user and the password.
    pub fn place(&self) -> &str {
        &self.client.place
    }

    /// What errors call a pool.
    fn path(&self, name: &str) -> PathBuf {
        format!("{name} in {}", self.place()).into()
    }

    /// Takes a pool for writing, and makes a blank one if it `may_be_blank`.
    pub fn claim(&self, name: &str, may_be_blank: bool) -> Result<Arc<dyn Store>, Error> {
        Ok(Arc::new(PoolRow::claim(self, name, may_be_blank)?))
    }

    /// For reading, whoever owns it.
    pub fn inspect(&self, name: &str) -> Result<Arc<dyn Store>, Error> {
        if !self.has_schema {
            return Err(Error::NoJournal { path: self.path(name) });
        }
        Ok(Arc::new(PoolRow::inspect(self, name)?))
    }

    pub fn prune(&self, name: &str, before: u64) -> Result<u64, Error> {
        Reader::open(self.inspect(name)?)?.prune(before)
    }

    pub fn delete(&self, name: &str) -> Result<(), Error> {
        PoolRow::claim(self, name, false)?.delete()
    }

    pub fn pools(&self) -> Result<Vec<StoredPool>, Error> {
        if !self.has_schema {
            return Ok(Vec::new());
        }
        let rows = self.client.query_once(
            r#"SELECT name, head_seq, owner IS NOT DISTINCT FROM $1 FROM restow.pools
               WHERE format IS NOT NULL ORDER BY name COLLATE "C""#,
            &[&self.lease.id],
        )?;
        let pool =
            |row: &Row| StoredPool { name: row.get(0), seq: unsigned(row, 1), is_ours: row.get(2) };
        Ok(rows.iter().map(pool).collect())
    }

    /// The same replica, but these strike before and after each statement about a pool.
    #[cfg(test)]
    pub fn with_faults(&self, faults: super::Faults, patience: Duration) -> Session {
        let mut session = self.clone();
        (session.client.faults, session.client.patience) = (faults, patience);
        session
    }

    /// As if every replica had been paused for longer than its lease.
    #[cfg(test)]
    pub fn end_all_leases(&self) {
        self.client.query("UPDATE restow.replicas SET expires = now()", &[]).unwrap();
    }
}
