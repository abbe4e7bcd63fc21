//! Statements, for callers that block. A few connections serve all pools.

use std::fmt::Display;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use deadpool_postgres::{Manager, Object, Pool, PoolError};
use tokio::runtime::{Builder, Handle};
use tokio_postgres::Row;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};

use super::url::Target;
use crate::journal::faults::Faults;
use crate::model::Error;

/// However short the lease, one try gets this long.
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(10);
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
    connections: Pool,
    pub place: String,
    /// How long a statement is tried again.
    pub patience: Duration,
    pub faults: Faults,
}

struct Setback {
    cause: String,
    /// Whether another try can go better. The statement may have been committed then.
    may_pass: bool,
}

impl Client {
    pub fn new(target: &Target, connections: usize, patience: Duration) -> Result<Client, Error> {
        let (manager, place) =
            (Manager::new(target.config.clone(), target.tls.clone()), target.place.clone());
        match Pool::builder(manager).max_size(connections).build() {
            Ok(connections) => Ok(Client { connections, place, patience, faults: Faults::none() }),
            Err(error) => Err(Error::Database { database: place, cause: error.to_string() }),
        }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::Database { database: self.place.clone(), cause: cause.to_string() }
    }

    /// Outlasts a restart or a failover of the database. So the statement must be safe to repeat.
    pub fn query(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Error> {
        let (start, mut pause) = (Instant::now(), Duration::from_millis(1));
        loop {
            match self.attempt(sql, params) {
                Err(Setback { cause, may_pass: true }) if start.elapsed() < self.patience => {
                    tracing::debug!(cause, "trying the database again");
                    std::thread::sleep(pause);
                    pause = LONGEST_PAUSE.min(2 * pause);
                }
                ended => return ended.map_err(|setback| self.error(setback.cause)),
            }
        }
    }

    pub fn query_once(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Error> {
        self.attempt(sql, params).map_err(|setback| self.error(setback.cause))
    }

    fn attempt(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Setback> {
        let _driver =
            DRIVER.as_ref().ok_or_else(|| Setback::passing("a thread did not start"))?.enter();
        self.faults.strike().map_err(Setback::passing)?;
        let (params, mut taken): (Vec<_>, _) =
            (params.iter().map(|param| param.typed()).collect(), None);
        let statement = async {
            let connection = taken.insert(self.connections.get().await?);
            Ok::<_, Setback>(connection.query_typed(sql, &params).await?)
        };
        let timed = tokio::time::timeout(self.patience.max(SHORTEST_TIMEOUT), statement);
        // The caller may be a task of the host's whose turn is over, and it cannot yield here.
        let ended = futures_lite::future::block_on(tokio::task::coop::unconstrained(timed));
        let rows = ended.unwrap_or_else(|_| Err(Setback::passing("it did not answer in time")));
        // The connection may be stuck, or lead to a server that is no longer the primary.
        drop(taken.filter(|_| rows.is_err()).map(Object::take));
        self.faults.strike().map_err(Setback::passing).and(rows)
    }
}

impl Setback {
    fn passing(cause: impl Display) -> Setback {
        Setback { cause: cause.to_string(), may_pass: true }
    }
}

impl From<tokio_postgres::Error> for Setback {
    fn from(error: tokio_postgres::Error) -> Setback {
        let Some(refusal) = error.as_db_error() else {
            return Setback::passing(with_causes(&error));
        };
        // The classes of lost connections, rollbacks, lack of resources, and shutdowns.
        let may_pass =
            ["08", "40", "53", "57"].iter().any(|class| refusal.code().code().starts_with(class))
                || *refusal.code() == SqlState::READ_ONLY_SQL_TRANSACTION;
        Setback { cause: refusal.message().to_owned(), may_pass }
    }
}

impl From<PoolError> for Setback {
    fn from(error: PoolError) -> Setback {
        match error {
            PoolError::Backend(error) => error.into(),
            error => Setback::passing(error),
        }
    }
}

pub(super) fn with_causes(error: &tokio_postgres::Error) -> String {
    let causes =
        std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
