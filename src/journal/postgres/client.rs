//! Statements, for callers that block. A few connections serve all pools.

use std::fmt::Display;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use deadpool::managed::{Object, Pool, PoolError};
use tokio::runtime::{Builder, Handle};
use tokio_postgres::Row;
use tokio_postgres::types::{ToSql, Type};

use super::connections::{LONGEST_GRACE, Line, Manager};
use super::setback::Setback;
use crate::journal::faults::Faults;
use crate::model::Error;

const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// One thread drives every connection, so the host needs no runtime and may have any.
static DRIVER: LazyLock<Option<Handle>> = LazyLock::new(|| {
    let runtime = Builder::new_current_thread().enable_all().build().ok()?;
    let handle = runtime.handle().clone();
    let drive = move || runtime.block_on(std::future::pending::<()>());
    std::thread::Builder::new().name("restow-postgres".into()).spawn(drive).ok().map(|_| handle)
});

/// A parameter that names its type, which saves preparing the statement first.
pub(super) trait Param: Sync {
    fn typed(&self) -> (&(dyn ToSql + Sync), Type);
}

macro_rules! params {
    ($($rust:ty => $sql:ident),*) => {$(
        impl Param for $rust {
            fn typed(&self) -> (&(dyn ToSql + Sync), Type) {
                (self, Type::$sql)
            }
        }
    )*};
}

params!(
    bool => BOOL, i64 => INT8, f64 => FLOAT8, &str => TEXT, Option<&str> => TEXT, &[u8] => BYTEA,
    Vec<i64> => INT8_ARRAY, Vec<Vec<u8>> => BYTEA_ARRAY
);

/// PostgreSQL has no unsigned integers. Only open ends of ranges are ever too large.
pub(super) fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

pub(super) fn unsigned(row: &Row, column: usize) -> u64 {
    row.get::<_, i64>(column).try_into().unwrap_or(0)
}

#[derive(Clone)]
pub(super) struct Client {
    connections: Pool<Manager>,
    pub place: String,
    /// How long one try of a statement may wait for its answer.
    timeout: Duration,
    /// How long a statement is tried again.
    pub patience: Duration,
    pub faults: Faults,
}

impl Client {
    pub fn new(
        line: &Arc<Line>,
        connections: usize,
        timeout: Duration,
        patience: Duration,
    ) -> Result<Client, Error> {
        let (manager, place) = (Manager(line.clone()), line.dialer.target.place.clone());
        // Long enough for those ahead to find that their connections have gone silent.
        let wait = timeout + 2 * LONGEST_GRACE;
        let builder = Pool::builder(manager).max_size(connections).wait_timeout(Some(wait));
        match builder.runtime(deadpool::Runtime::Tokio1).build() {
            Ok(connections) => {
                Ok(Client { connections, place, timeout, patience, faults: Faults::none() })
            }
            Err(error) => Err(Error::Database { database: place, cause: error.to_string() }),
        }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::Database { database: self.place.clone(), cause: cause.to_string() }
    }

    /// Outlasts a restart or a failover of the database. Every statement must be safe to repeat.
    pub fn query(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Error> {
        self.insist(sql, params, self.patience)
    }

    /// Gives up at the first failure that is the database's own.
    pub fn query_once(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Error> {
        self.insist(sql, params, Duration::ZERO)
    }

    fn insist(
        &self,
        sql: &str,
        params: &[&dyn Param],
        patience: Duration,
    ) -> Result<Vec<Row>, Error> {
        let (start, mut pause, mut has_met_silence) =
            (Instant::now(), Duration::from_millis(1), false);
        loop {
            match self.attempt(sql, params) {
                Err(Setback { was_silent: true, .. }) if !has_met_silence => has_met_silence = true,
                Err(Setback { cause, may_pass: true, .. }) if start.elapsed() < patience => {
                    tracing::debug!(cause, "trying the database again");
                    std::thread::sleep(pause);
                    pause = LONGEST_PAUSE.min(2 * pause);
                }
                ended => return ended.map_err(|setback| self.error(setback.cause)),
            }
        }
    }

    fn attempt(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Setback> {
        let _driver =
            DRIVER.as_ref().ok_or_else(|| Setback::passing("a thread did not start"))?.enter();
        self.faults.strike().map_err(Setback::passing)?;
        let params = Vec::from_iter(params.iter().map(|param| param.typed()));
        let statement = async {
            let connection = self.connections.get().await.map_err(|error| match error {
                PoolError::Backend(setback) => setback,
                _ => Setback::passing("no connection came free in time"),
            })?;
            let rows = connection.query(sql, &params, self.timeout).await;
            // The connection is dropped after any error, since it may lead to a server that is no
            // longer the primary.
            rows.inspect_err(|_| drop(Object::take(connection)))
        };
        // The caller may be a tokio task that has used up its budget, and it cannot yield here.
        let rows = futures_lite::future::block_on(tokio::task::coop::unconstrained(statement));
        self.faults.strike().map_err(Setback::passing).and(rows)
    }
}
