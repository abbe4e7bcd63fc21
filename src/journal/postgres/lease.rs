//! A replica's lease, which covers all its pools. It only says when another may take them over.
//! What keeps their histories whole is the fence in every statement, which needs no clock.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use tokio_postgres::Row;

use super::client::Client;
use super::connections::Line;
use super::schema;
use crate::model::Error;

/// With this many renewals in a term, a lease outlasts three that fail.
const RENEWALS_A_TERM: u32 = 5;
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(500);

/// A [`Database`](crate::Database) handle, in any process, whose lease has not run out.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replica {
    /// Where it takes requests, if it has [announced](crate::Database::announce) that.
    pub address: Option<String>,
    /// Its own random bytes. Only who can read the database knows them, so replicas can tell one
    /// another from strangers.
    pub secret: [u8; 32],
    /// Whether it is the one that asked.
    pub is_us: bool,
}

pub(crate) struct Lease {
    client: Client,
    pub(super) id: i64,
    secret: [u8; 32],
    /// How long one renewal lasts.
    term: Duration,
    /// Held during a renewal, so that an old address does not come back.
    standing: Mutex<Standing>,
    claims: Mutex<Claims>,
    /// Why the latest renewal failed, if it did.
    failure: Mutex<Option<Error>>,
}

#[derive(Default)]
struct Standing {
    /// A replica that only reads takes no lease, and writes nothing.
    is_taken: bool,
    address: Option<String>,
}

/// The pools that this replica has, or is asking for, with the number of each claim.
#[derive(Default)]
struct Claims {
    held: BTreeMap<String, i64>,
    last: i64,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Lease {
    /// It has a connection of its own, so that no queue of commits lets it run out.
    pub(super) fn new(line: &Arc<Line>, id: i64, lease: Duration) -> Result<Arc<Lease>, Error> {
        // The last quarter of the lease is left for the next owner to notice, and to open the
        // pools.
        let term = lease * 3 / 4;
        // A connection that has gone dead is found in time for a new one to renew the lease.
        let client = Client::new(line, 1, (term / 3).max(SHORTEST_TIMEOUT), lease)?;
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(|error| client.error(error))?;
        let (standing, claims, failure) = Default::default();
        let lease = Arc::new(Lease { client, id, secret, term, standing, claims, failure });
        let own = Arc::downgrade(&lease);
        let renewing = std::thread::Builder::new().name("restow-lease".into());
        renewing
            .spawn(move || keep_renewing(&own, term))
            .map_err(|error| lease.client.error(error))?;
        Ok(lease)
    }

    fn renew(&self, address: Option<&str>) -> Result<(), Error> {
        let renewal =
            "INSERT INTO restow.replicas VALUES ($1, $2, $3, now() + $4 * interval '1 second')
            ON CONFLICT (id) DO UPDATE SET address = excluded.address, expires = excluded.expires";
        let renewed = self.client.query_once(
            renewal,
            &[&self.id, &&self.secret[..], &address, &self.term.as_secs_f64()],
        );
        *lock(&self.failure) = renewed.err();
        self.status()
    }

    pub fn status(&self) -> Result<(), Error> {
        lock(&self.failure).clone().map_or(Ok(()), Err)
    }

    /// Frees the pools whose release did not get through, and forgets replicas that are long gone.
    fn tidy(&self) -> Result<(), Error> {
        let (held, last): (Vec<i64>, i64) = {
            let claims = lock(&self.claims);
            (claims.held.values().copied().collect(), claims.last)
        };
        // No locked row may hold up the lease's connection.
        let tidying = "WITH gone AS (DELETE FROM restow.replicas WHERE id IN (SELECT id FROM restow.replicas
                WHERE expires < now() - interval '1 hour' FOR UPDATE SKIP LOCKED))
            UPDATE restow.pools SET owner = NULL WHERE id IN (SELECT id FROM restow.pools
                WHERE owner = $1 AND claim <= $2 AND claim <> ALL($3) FOR NO KEY UPDATE SKIP LOCKED)";
        self.client.query_once(tidying, &[&self.id, &last, &held]).map(drop)
    }

    pub fn announce(&self, address: Option<&str>) -> Result<(), Error> {
        let mut standing = lock(&self.standing);
        if !standing.is_taken {
            schema::upgrade(&self.client)?;
        }
        *standing = Standing { is_taken: true, address: address.map(str::to_owned) };
        self.renew(address)
    }

    pub fn replicas(&self) -> Result<Vec<Replica>, Error> {
        let live = "SELECT address, secret, id = $1 FROM restow.replicas WHERE expires > now() ORDER BY id";
        let replica = |row: &Row| {
            let secret = row.get::<_, &[u8]>(1).try_into().ok()?;
            Some(Replica { address: row.get(0), secret, is_us: row.get(2) })
        };
        Ok(self.client.query_once(live, &[&self.id])?.iter().filter_map(replica).collect())
    }

    /// The number of a new claim, unless this replica has the pool already.
    pub(super) fn begin_claim(&self, name: &str) -> Result<Option<i64>, Error> {
        let mut standing = lock(&self.standing);
        if !standing.is_taken {
            schema::upgrade(&self.client)?;
            self.renew(None)?;
            standing.is_taken = true;
        }
        let mut claims = lock(&self.claims);
        claims.last += 1;
        let number = claims.last;
        Ok((*claims.held.entry(name.to_owned()).or_insert(number) == number).then_some(number))
    }

    pub(super) fn end_claim(&self, name: &str) {
        lock(&self.claims).held.remove(name);
    }
}

fn keep_renewing(lease: &Weak<Lease>, term: Duration) {
    let mut was_renewed = true;
    loop {
        std::thread::sleep(term / RENEWALS_A_TERM);
        let Some(lease) = lease.upgrade() else { return };
        let standing = lock(&lease.standing);
        if !standing.is_taken {
            continue;
        }
        let renewed = lease.renew(standing.address.as_deref());
        drop(standing);
        let renewed = renewed.and_then(|()| lease.tidy());
        match &renewed {
            Err(error) if was_renewed => {
                tracing::warn!(cause = error.to_string(), "could not renew the lease")
            }
            Ok(()) if !was_renewed => tracing::info!("renewed the lease again"),
            _ => {}
        }
        was_renewed = renewed.is_ok();
    }
}

impl fmt::Debug for Replica {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Replica");
        fields.field("address", &self.address).field("is_us", &self.is_us).finish_non_exhaustive()
    }
}
