//! A claim on a pool's row, and the statements that count only while it holds.
//!
//! Each write updates that row in the same statement, where it is still as the writer left it. So
//! it waits for a takeover that is under way, does nothing after one, and cannot happen twice.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio_postgres::Row;

use super::Session;
use super::client::Param;
use super::durability::DURABLY;
use crate::model::Error;

/// With `=`, the planner might go through all the owner's pools to find this one.
const FENCE: &str = "id = $1 AND owner IS NOT DISTINCT FROM $2 AND claim = $3";
const BEHIND: &str =
    "it no longer has this pool's last commit, as after a failover to a standby that was behind";

pub(super) struct Fence {
    pub session: Session,
    name: String,
    pub pool: i64,
    claim: i64,
    /// The row's count of writes, or why nothing more may be written.
    writes: Mutex<Result<i64, Error>>,
    /// Whether somebody else has changed the row since this claim last wrote it.
    pub is_broken: AtomicBool,
}

impl Fence {
    pub fn claim(session: &Session, name: &str, may_be_blank: bool) -> Result<Fence, Error> {
        let claim = session
            .lease
            .begin_claim(name)?
            .ok_or_else(|| Error::InUse { path: session.path(name) })?;
        let taken = take(session, name, claim, may_be_blank);
        let (pool, writes) = taken.inspect_err(|_| session.lease.end_claim(name))?;
        Ok(Fence {
            session: session.clone(),
            name: name.to_owned(),
            pool,
            claim,
            writes: Ok(writes).into(),
            is_broken: false.into(),
        })
    }

    fn writes(&self) -> MutexGuard<'_, Result<i64, Error>> {
        self.writes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One transaction. It makes the assignments in `set` to the row, and runs the statements in
    /// `more`, which must join `fenced`. Their own parameters start at `$5`.
    pub fn write(&self, set: &str, more: &[&str], params: &[&dyn Param]) -> Result<(), Error> {
        let comma = if set.is_empty() { "" } else { "," };
        let mut sql = format!(
            "WITH fenced AS (UPDATE restow.pools SET writes = writes + 1 {comma} {set}
             WHERE {FENCE} AND writes = $4 AND {DURABLY} RETURNING id)"
        );
        sql.extend(
            more.iter().zip(0..).map(|(statement, n)| format!(", part{n} AS ({statement})")),
        );
        self.write_by(&(sql + " SELECT id FROM fenced"), params)
    }

    /// The statement takes the fence as `$1` to `$4`, and gives a row if that held.
    pub fn write_by(&self, sql: &str, params: &[&dyn Param]) -> Result<(), Error> {
        let mut writes = self.writes();
        let before = writes.clone()?;
        let fence: [&dyn Param; 4] = [&self.pool, &self.session.lease.id, &self.claim, &before];
        let written = self.session.commit(sql, &[&fence, params].concat());
        // After a failure the count is unknown, and a later write could be taken for this one.
        *writes = written
            .and_then(|rows| if rows.is_empty() { self.find_out(before + 1) } else { Ok(()) })
            .map(|()| before + 1);
        writes.clone().map(drop)
    }

    /// A write that found nothing to do may have been committed by an earlier try, whose answer was
    /// lost. Asking is a write too, so that it waits for the standbys as that try would have.
    fn find_out(&self, expected: i64) -> Result<(), Error> {
        let asking = format!(
            "UPDATE restow.pools SET claim = claim WHERE {FENCE} AND {DURABLY} RETURNING writes"
        );
        self.expect(&self.session.commit(&asking, &self.params())?, expected)
    }

    /// Shows that nobody else had written by some moment during this call.
    pub fn confirm(&self) -> Result<(), Error> {
        let writes = self.writes();
        let asking =
            format!("SELECT writes FROM restow.pools WHERE {FENCE} AND NOT pg_is_in_recovery()");
        let expected = writes.clone()?;
        self.expect(&self.session.client.query(&asking, &self.params())?, expected)
    }

    /// The parameters of [`FENCE`].
    fn params(&self) -> [&dyn Param; 3] {
        [&self.pool, &self.session.lease.id, &self.claim]
    }

    fn expect(&self, rows: &[Row], writes: i64) -> Result<(), Error> {
        let found = rows.first().map(|row| row.get(0));
        self.is_broken.fetch_or(found != Some(writes), SeqCst);
        match found {
            Some(found) if found == writes => Ok(()),
            Some(_) => Err(self.session.client.error(BEHIND)),
            None => {
                let owner = owner(&self.session, &self.name).unwrap_or_default().flatten();
                Err(Error::NotOwner { pool: self.name.clone(), owner })
            }
        }
    }

    pub fn remove_row(&self) -> Result<(), Error> {
        let removing = format!("DELETE FROM restow.pools WHERE {FENCE} AND {DURABLY}");
        self.session.commit(&removing, &self.params()).map(drop)
    }

    /// If this does not get through, the next renewal of the lease makes up for it.
    pub fn release(&self) {
        let Session { client, lease, .. } = &self.session;
        let before = std::mem::replace(&mut *self.writes(), Err(Error::ShutDown));
        if !matches!(before, Err(Error::ShutDown)) {
            let releasing = format!("UPDATE restow.pools SET owner = NULL WHERE {FENCE}");
            drop(client.query_once(&releasing, &self.params()));
            lease.end_claim(&self.name);
        }
    }
}

impl Drop for Fence {
    fn drop(&mut self) {
        self.release();
    }
}

/// Returns the row's id and its count of writes.
fn take(
    session: &Session,
    name: &str,
    claim: i64,
    may_be_blank: bool,
) -> Result<(i64, i64), Error> {
    let Session { client, lease, .. } = session;
    if may_be_blank {
        client.query(
            "INSERT INTO restow.pools (name) VALUES ($1) ON CONFLICT DO NOTHING",
            &[&name],
        )?;
    }
    let taking = format!("UPDATE restow.pools SET owner = $2, claim = $3, writes = writes + 1
        WHERE name = $1 AND {DURABLY} AND (format IS NOT NULL OR $4) AND (owner = $2 AND claim <= $3
            OR NOT EXISTS (SELECT FROM restow.replicas WHERE replicas.id = owner AND expires > now()))
        RETURNING id, writes");
    if let Some(row) = session.commit(&taking, &[&name, &lease.id, &claim, &may_be_blank])?.first()
    {
        return Ok((row.get(0), row.get(1)));
    }
    match owner(session, name)? {
        None if !may_be_blank => Err(Error::NoJournal { path: session.path(name) }),
        owner => Err(Error::NotOwner { pool: name.to_owned(), owner: owner.flatten() }),
    }
}

/// If there is such a pool, its owner's address, if it has one.
fn owner(session: &Session, name: &str) -> Result<Option<Option<String>>, Error> {
    let asking = "SELECT address FROM restow.pools LEFT JOIN restow.replicas ON replicas.id = owner
        WHERE name = $1 AND format IS NOT NULL";
    Ok(session.client.query(asking, &[&name])?.first().map(|row| row.get(0)))
}
