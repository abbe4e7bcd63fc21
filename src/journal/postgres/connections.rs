//! A replica's connections, and what becomes of those that do not answer.
//!
//! A statement that takes too long is cancelled, and its connection closed. If even that gets no
//! answer, the way to the database has gone dead, as after a failover. That ends an era: every
//! connection made in it is given up at once. Should the database still have their sessions, the
//! next connection ends those.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use deadpool::managed::{self, Metrics, RecycleError, RecycleResult};
use event_listener::Event;
use futures_lite::future;
use tokio::time::timeout;
use tokio_postgres::Row;
use tokio_postgres::types::{ToSql, Type};

use super::connect::{Dialer, Link};
use super::setback::Setback;

/// The longest wait for a cancelled statement to end.
pub(super) const LONGEST_GRACE: Duration = Duration::from_secs(1);
const ENDING_SESSIONS: Duration = Duration::from_secs(10);

/// What all the connections of a replica share.
pub(super) struct Line {
    pub dialer: Dialer,
    replica: i64,
    /// How many the replica may have.
    most: usize,
    made: AtomicU64,
    era: AtomicU64,
    era_ended: Event,
    /// The marks of the connections that were given up, while the database may still have their
    /// sessions.
    abandoned: Mutex<Vec<String>>,
}

pub(super) struct Manager(pub Arc<Line>);

pub(super) struct Connection {
    link: Link,
    line: Arc<Line>,
    era: u64,
    /// A comment that starts its every statement, so that its session can be found.
    mark: String,
}

impl Line {
    pub fn new(dialer: Dialer, replica: i64, most: usize) -> Arc<Line> {
        let (made, era, era_ended, abandoned) = Default::default();
        Arc::new(Line { dialer, replica, most, made, era, era_ended, abandoned })
    }

    fn abandoned(&self) -> MutexGuard<'_, Vec<String>> {
        self.abandoned.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the sessions of connections that were given up. It fails if too many remain, as when
    /// the database's disk hangs, so that no more pile up.
    async fn end_abandoned_sessions(&self, link: &Link) -> Result<(), Setback> {
        let marks = self.abandoned().clone();
        if marks.is_empty() {
            return Ok(());
        }
        let ending =
            "SELECT mark, pg_terminate_backend(pid) FROM pg_stat_activity, unnest($1) AS mark
            WHERE starts_with(query, mark) AND pid <> pg_backend_pid()";
        let rows = timeout(ENDING_SESSIONS, link.ask(ending, &[(&marks, Type::TEXT_ARRAY)])).await;
        let left: Vec<String> =
            match rows.map_err(|_| Setback::passing("it did not answer in time"))? {
                Ok(rows) => rows.iter().map(|row| row.get(0)).collect(),
                // The user may lack the right.
                Err(error) if error.as_db_error().is_some() => Vec::new(),
                Err(error) => return Err(error.into()),
            };
        self.abandoned().retain(|mark| left.contains(mark) || !marks.contains(mark));
        if left.len() > self.most {
            return Err(Setback::passing(format!(
                "{} earlier connections are still stuck",
                left.len()
            )));
        }
        Ok(())
    }
}

impl managed::Manager for Manager {
    type Type = Connection;
    type Error = Setback;

    async fn create(&self) -> Result<Connection, Setback> {
        let (line, link) = (self.0.clone(), self.0.dialer.dial().await?);
        line.end_abandoned_sessions(&link).await?;
        let mark = format!("/* restow {:x}.{} */", line.replica, line.made.fetch_add(1, SeqCst));
        Ok(Connection { link, era: line.era.load(SeqCst), line, mark })
    }

    async fn recycle(&self, connection: &mut Connection, _: &Metrics) -> RecycleResult<Setback> {
        let is_dead = connection.link.client.is_closed() || connection.is_outdated();
        if is_dead { Err(RecycleError::message("it is dead")) } else { Ok(()) }
    }
}

impl Connection {
    /// After an error the connection must not be used again: a cancellation may still be on its way.
    pub async fn query(
        &self,
        sql: &str,
        params: &[(&(dyn ToSql + Sync), Type)],
        time: Duration,
    ) -> Result<Vec<Row>, Setback> {
        let Link { client, tls, left_standby_behind, .. } = &self.link;
        let sql = format!("{} {sql}", self.mark);
        let answered = async {
            let mut answer = std::pin::pin!(client.query_typed(&sql, params));
            if let Ok(rows) = timeout(time, &mut answer).await {
                if left_standby_behind.load(SeqCst) {
                    let cause = "a commit was cancelled before a standby had confirmed it";
                    return Some(Err(Setback::passing(cause)));
                }
                return Some(rows.map_err(Setback::from));
            }
            let cancelled = async {
                drop(client.cancel_token().cancel_query(tls.clone()).await);
                future::pending().await
            };
            // Even if rows still come, the statement has failed: a commit that is cancelled does
            // not wait for its standby.
            let ended = timeout(LONGEST_GRACE.min(time / 2), future::or(answer, cancelled)).await;
            ended.ok().map(|_| Err(Setback::passing("it did not answer in time")))
        };
        future::or(answered, self.outlive_era()).await.unwrap_or_else(|| {
            if self.line.era.compare_exchange(self.era, self.era + 1, SeqCst, SeqCst).is_ok() {
                tracing::warn!("the database has gone silent, so all connections are made anew");
                self.line.era_ended.notify(usize::MAX);
            }
            Err(Setback { was_silent: true, ..Setback::passing("it did not answer in time") })
        })
    }

    fn is_outdated(&self) -> bool {
        self.era != self.line.era.load(SeqCst)
    }

    async fn outlive_era<T>(&self) -> Option<T> {
        loop {
            let ending = self.line.era_ended.listen();
            if self.is_outdated() {
                return None;
            }
            ending.await;
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if self.is_outdated() {
            self.link.task.abort();
            self.line.abandoned().push(std::mem::take(&mut self.mark));
        }
    }
}
