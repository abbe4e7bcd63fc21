//! Makes a connection as libpq would, from the same URL and environment.

mod files;
mod options;
mod target;
mod tls;

use std::future::poll_fn;
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use postgres_openssl::MakeTlsConnector;
use tokio::task::AbortHandle;
use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Row};

pub(crate) use self::options::has_password;
pub(super) use self::target::Target;
use self::target::{Host, Kind, USUAL_SOCKETS};
use self::tls::Mode;
use super::setback::Setback;

/// Without `connect_timeout`: for an address that has another after it, and for the last.
const TIMEOUTS: [Duration; 2] = [Duration::from_secs(3), Duration::from_secs(10)];
/// A host that did not answer is tried last for this long.
const SUSPICION: Duration = Duration::from_secs(30);

pub(super) struct Dialer {
    pub target: Target,
    /// For each host, when it last did not answer.
    silences: Mutex<Vec<Option<Instant>>>,
}

/// An open connection.
pub(super) struct Link {
    pub client: tokio_postgres::Client,
    /// What reads and writes its socket.
    pub task: AbortHandle,
    /// For cancelling a statement.
    pub tls: MakeTlsConnector,
    /// Whether a commit was cancelled while it waited for a synchronous standby. The statement
    /// succeeds then, and only a warning tells.
    pub left_standby_behind: Arc<AtomicBool>,
}

impl Dialer {
    pub fn new(target: Target) -> Dialer {
        Dialer { silences: vec![None; target.hosts.len()].into(), target }
    }

    /// Tries each address of each host, until one takes the connection or refuses the user.
    pub async fn dial(&self) -> Result<Link, Setback> {
        let (order, mut setbacks) = (self.order(), Vec::new());
        let all =
            self.target.kinds.iter().flat_map(|kind| order.iter().map(move |at| (*kind, *at)));
        for (kind, at) in Vec::from_iter(all) {
            let host = &self.target.hosts[at];
            let addresses =
                self.addresses(host).await.map_err(|own| setbacks.push(own)).unwrap_or_default();
            for address in &addresses {
                let is_last = Some(&at) == order.last() && Some(address) == addresses.last();
                let time = self.target.timeout.unwrap_or(TIMEOUTS[usize::from(is_last)]);
                match timeout(time, self.try_address(host, *address, kind)).await {
                    Ok(Ok(link)) => return Ok(link),
                    Ok(Err(setback)) if setback.refuses_user => return Err(setback),
                    Ok(Err(setback)) => setbacks.push(setback),
                    Err(_) => {
                        self.silences.lock().unwrap_or_else(PoisonError::into_inner)[at] =
                            Some(Instant::now());
                        setbacks.push(Setback::passing(format!(
                            "{} did not answer in time",
                            host.name
                        )));
                    }
                }
            }
        }
        let may_pass = setbacks.iter().any(|setback| setback.may_pass);
        Err(Setback { may_pass, ..Setback::of_all(setbacks) })
    }

    fn order(&self) -> Vec<usize> {
        let silences = self.silences.lock().unwrap_or_else(PoisonError::into_inner);
        let mut order = Vec::from_iter(0..silences.len());
        order.sort_by_cached_key(|at| {
            (silences[*at].is_some_and(|when| when.elapsed() < SUSPICION), self.lot())
        });
        order
    }

    /// A sort key for hosts and addresses. It is random under `load_balance_hosts=random`, and else
    /// 0.
    fn lot(&self) -> u64 {
        if self.target.is_shuffled { getrandom::u64().unwrap_or(0) } else { 0 }
    }

    /// A socket has `None`.
    async fn addresses(&self, host: &Host) -> Result<Vec<Option<IpAddr>>, Setback> {
        if host.is_socket() || host.address.is_some() {
            return Ok(vec![host.address]);
        }
        let found = timeout(TIMEOUTS[1], tokio::net::lookup_host((&*host.name, host.port))).await;
        let found = found.map_err(std::io::Error::from).flatten();
        let found = found.map_err(|error| Setback::passing(format!("{}: {error}", host.name)))?;
        let mut addresses = Vec::from_iter(found.map(|own| Some(own.ip())));
        addresses.sort_by_cached_key(|_| self.lot());
        Ok(addresses)
    }

    async fn try_address(
        &self,
        host: &Host,
        address: Option<IpAddr>,
        kind: Kind,
    ) -> Result<Link, Setback> {
        let Target { options, config, mode, .. } = &self.target;
        let (mut config, mode) =
            (config.clone(), if host.is_socket() { Mode::Disable } else { *mode });
        config.host(&host.name).port(host.port);
        address.map(|address| config.hostaddr(address));
        self.password(host).map(|password| config.password(password));
        let (tls, mut setbacks) =
            (tls::connector(options, mode).map_err(Setback::passing)?, Vec::new());
        for way in mode.tries() {
            let (client, mut connection) = match config.ssl_mode(*way).connect(tls.clone()).await {
                Ok(connected) => connected,
                Err(error) => {
                    let is_tls = *way != SslMode::Disable && error.to_string().contains("TLS");
                    let setback = Setback::from(error);
                    let hint = if is_tls { " (see sslmode and sslrootcert)" } else { "" };
                    setbacks.push(Setback { cause: setback.cause + hint, ..setback });
                    continue;
                }
            };
            let left_standby_behind = Arc::<AtomicBool>::default();
            let warned = left_standby_behind.clone();
            // A warning is seen here before the statement that it is about ends.
            let task = tokio::spawn(async move {
                while let Some(Ok(message)) = poll_fn(|turn| connection.poll_message(turn)).await {
                    // The warning is recognised by its routine, since its text depends on the
                    // server's language and other warnings share its code.
                    if let AsyncMessage::Notice(notice) = message
                        && notice.routine() == Some("SyncRepWaitForLSN")
                    {
                        warned.store(true, SeqCst);
                    }
                }
            });
            let link = Link { client, task: task.abort_handle(), tls, left_standby_behind };
            if let Some(test) = kind
                && link.ask(&format!("SELECT WHERE {test}"), &[]).await?.is_empty()
            {
                return Err(Setback::passing(format!(
                    "{} does not suit target_session_attrs",
                    host.name
                )));
            }
            return Ok(link);
        }
        Err(Setback::of_all(setbacks))
    }

    fn password(&self, host: &Host) -> Option<String> {
        let Target { options, config, .. } = &self.target;
        options.get("password").map(String::from).or_else(|| {
            let file = options.file("passfile", [".pgpass", "postgresql/pgpass.conf"])?;
            let name = if host.name == USUAL_SOCKETS { "localhost" } else { &host.name };
            files::password(
                &file,
                [name, &host.port.to_string(), config.get_dbname()?, config.get_user()?],
            )
        })
    }
}

impl Link {
    /// For a statement that is part of connecting. If the caller gives up on it, the socket is closed.
    pub async fn ask(
        &self,
        sql: &str,
        params: &[(&(dyn ToSql + Sync), Type)],
    ) -> Result<Vec<Row>, tokio_postgres::Error> {
        struct Closing<'a>(&'a AbortHandle);
        impl Drop for Closing<'_> {
            fn drop(&mut self) {
                self.0.abort();
            }
        }
        let closing = Closing(&self.task);
        let rows = self.client.query_typed(sql, params).await;
        std::mem::forget(closing);
        rows
    }
}
