//! Several servers on one database. Each pool has a home among them, which alone opens it, and the
//! others pass its requests there. Nothing here guards a history: the library's fence does.

mod listing;
mod peers;
mod routing;
mod standing;
mod view;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use actix_web::http::uri::Authority;
use actix_web::{rt, web};
use restow::{Database, Pool, Settings, StoredPool, folders};
use tempfile::TempDir;
use tokio::sync::watch;

pub use self::peers::recognise_peers;
pub use self::routing::route;
use self::standing::Standing;
use self::view::{View, WAITING};
use super::Shared;
use super::problem::Problem;
use super::storage::{Storage, Stored, resume_or_make};
use crate::failure::Failure;
use crate::names::check_name;
use crate::postgres::{Postgres, VARIABLE};

/// How often a server looks who else is there.
const LOOKING: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
#[group(id = "cluster", args = ["postgres", "advertise", "lease", "connections", "accept_fsync_off"], conflicts_with = "data")]
pub struct Flags {
    #[command(flatten)]
    postgres: Postgres,
    /// Where the database's other servers reach this one [default: the address that it listens on]
    #[arg(long, value_name = "HOST:PORT")]
    advertise: Option<Authority>,
    /// After a crash, how soon another server has this one's pools
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=3_600))]
    lease: u64,
    /// The most connections to the database that the pools share
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=1_000))]
    connections: u16,
}

pub struct Cluster {
    database: Database,
    /// This server's own.
    secret: [u8; 32],
    address: String,
    lease: Duration,
    /// Held while it is announced.
    standing: tokio::sync::Mutex<Standing>,
    /// Whether another server has made a request here since that was last asked.
    was_called: AtomicBool,
    is_reachable: AtomicBool,
    view: watch::Sender<View>,
    /// When the last look began. Held during one.
    looked: tokio::sync::Mutex<Instant>,
}

impl Flags {
    /// `None` if no database is named.
    pub fn join(&self, bound: SocketAddr) -> Result<Option<Arc<Cluster>>, Failure> {
        if !self.postgres.is_given() && std::env::var_os(VARIABLE).is_none() {
            return Ok(None);
        }
        let address = match &self.advertise {
            Some(given) if given.port().is_some() && !given.as_str().contains('@') => {
                given.to_string()
            }
            None if !bound.ip().is_unspecified() => bound.to_string(),
            _ => {
                return Err(Failure::Input(
                    "give --advertise HOST:PORT, where the other servers reach this one".into(),
                ));
            }
        };
        let lease = Duration::from_secs(self.lease);
        let options = Database::options().lease(lease);
        let database = self.postgres.connect(options.connections(self.connections.into()))?;
        database.announce(Some(&format!("{WAITING}{address}")))?;
        let view = View::of(database.replicas()?);
        let secret = view
            .own_secret()
            .ok_or_else(|| Failure::Other("the database is too slow for this --lease".into()))?;
        let (view, looked) = (watch::Sender::new(view), Instant::now().into());
        let (standing, was_called, is_reachable) = Default::default();
        Ok(Some(Arc::new(Cluster {
            database,
            secret,
            address,
            lease,
            standing,
            was_called,
            is_reachable,
            view,
            looked,
        })))
    }
}

impl Cluster {
    fn has_lease(&self) -> bool {
        self.database.lease_status().is_ok() && self.view.borrow().own_secret().is_some()
    }

    pub fn readiness(&self) -> Result<(), &'static str> {
        match () {
            () if self.view.borrow().has_left() => Err("the server is stopping"),
            () if !self.has_lease() => Err("the server cannot write to its database"),
            () if !self.is_reachable.load(SeqCst) => Err("the other servers cannot reach this one"),
            () => Ok(()),
        }
    }

    /// Callers share a look, but only one that began after they came.
    async fn look(&self) {
        let (asked, mut looked) = (Instant::now(), self.looked.lock().await);
        if *looked > asked {
            return;
        }
        let (began, database) = (Instant::now(), self.database.clone());
        if let Ok(Ok(replicas)) = web::block(move || database.replicas()).await {
            self.view.send_if_modified(|view| view.update(replicas));
        }
        *looked = began;
    }

    /// Ends once the view is like this.
    fn when<F: FnMut(&View) -> bool>(&self, is_so: F) -> impl Future<Output = ()> + use<F> {
        let mut views = self.view.subscribe();
        async move { drop(views.wait_for(is_so).await) }
    }
}

fn homeless() -> Problem {
    Problem::unavailable("no server takes pools just now")
}

/// Once the server listens, and unless it has to wait.
pub async fn take_up_pools(server: &Shared) {
    let Some(cluster) = &server.cluster else { return };
    cluster.is_reachable.store(cluster.clone().reaches_itself().await, SeqCst);
    cluster.settle().await;
}

/// Starts what runs for as long as the server does.
pub fn keep_up(server: &Shared) {
    server.cluster.clone().map(standing::keep_calling).map(rt::spawn);
    rt::spawn(follow_view(server.clone()));
}

/// Follows who is there, and hands over the pools that get another home.
async fn follow_view(server: Shared) {
    let Some(cluster) = &server.cluster else { return };
    let mut views = cluster.view.subscribe();
    loop {
        let servers: Vec<String> =
            views.borrow_and_update().servers().map(|peer| peer.address).collect();
        tracing::info!(servers = servers.join(" "), "sharing the pools");
        let own = server.clone();
        rt::spawn(async move {
            own.registry.let_go(|name| !own.registry.storage.answers_for(name)).await
        });
        cluster.settle().await;
        while rt::time::timeout(LOOKING, views.changed()).await.is_err() {
            cluster.look().await;
        }
    }
}

/// Gives all pools to the other servers.
pub async fn leave(server: &Shared) {
    let Some(cluster) = &server.cluster else { return };
    let (database, standing) = (cluster.database.clone(), cluster.standing.lock().await);
    drop(web::block(move || database.announce(None)).await);
    cluster.view.send_modify(View::leave);
    drop(standing);
    server.registry.let_go(|_| true).await;
}

impl Storage for Cluster {
    fn list(&self) -> Result<Vec<Stored>, Problem> {
        let (pools, lapse) = (self.database.pools()?, self.database.lease_status().err());
        let stored = |pool: StoredPool| {
            // A pool without a home is down, and every server says so.
            let home = self.view.borrow().home(&pool.name);
            let problem = lapse.clone().map(Problem::from).or(home.is_none().then(homeless));
            let is_listed = check_name(&pool.name).is_ok() && home.is_none_or(|home| home.is_us);
            is_listed.then_some(Stored {
                name: pool.name,
                shared: Some((pool.seq, pool.is_ours)),
                problem,
            })
        };
        Ok(pools.into_iter().filter_map(stored).collect())
    }

    fn open_pool(&self, name: &str, settings: Option<Settings>) -> Result<(Pool, bool), Problem> {
        if !self.answers_for(name) {
            return Err(Problem::owned_elsewhere("the pool is moving to another server"));
        }
        resume_or_make(name, self.database.resume(name), settings, |settings| {
            self.database.open(name, settings)
        })
    }

    fn delete(&self, name: &str) -> Result<(), Problem> {
        self.database.delete(name).map_err(|error| Problem::about(name, error))
    }

    fn scratch(&self) -> std::io::Result<TempDir> {
        folders::temporary(&std::env::temp_dir(), "restow-")
    }

    fn answers_for(&self, name: &str) -> bool {
        self.view.borrow().home(name).is_some_and(|home| home.is_us)
    }
}
