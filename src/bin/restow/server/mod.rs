//! `restow serve`: many pools over HTTP. It uses the library only through its public API.

mod backup;
#[cfg(feature = "postgres")]
mod cluster;
mod commands;
mod conditions;
mod data;
mod events;
mod guard;
mod log;
mod metrics;
mod openapi;
mod pages;
mod past;
mod plan;
mod problem;
mod reading;
mod registration;
mod registry;
mod routes;
mod schemas;
mod stalls;
mod storage;
mod strictness;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use actix_web::middleware::from_fn;
use actix_web::{App, HttpServer, rt, web};
use tokio::sync::watch;

use self::data::DataDirectory;
use self::guard::Guard;
use self::log::Log;
use self::metrics::Metrics;
use self::registry::Registry;
use self::storage::Storage;
use crate::failure::Failure;

/// How long requests in flight get to finish after a signal.
const DRAIN_SECONDS: u64 = 30;

#[derive(clap::Args)]
pub struct Serve {
    /// The directory with one journal for each pool
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[cfg(feature = "postgres")]
    #[command(flatten)]
    cluster: cluster::Flags,
    /// The address to listen on; any but loopback needs a token
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7878")]
    listen: String,
    /// A file with the bearer token [default: the environment's RESTOW_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The most pools to keep open; beyond it, the least recently used is closed
    #[arg(long, value_name = "N", default_value = "256")]
    max_open_pools: NonZeroUsize,
    /// Prune each pool's history, but keep at least this many of its latest steps [default: keep all]
    #[arg(long, value_name = "N")]
    keep_steps: Option<u64>,
    /// Drop a client that stops sending or reading for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    client_timeout: u64,
    #[command(flatten)]
    log: Log,
}

/// What every handler shares.
struct Server {
    registry: Registry,
    #[cfg(feature = "postgres")]
    cluster: Option<Arc<cluster::Cluster>>,
    guard: Guard,
    metrics: Metrics,
    /// How long a client may stall.
    patience: Duration,
    /// Set at a signal, to end the event streams.
    draining: watch::Sender<bool>,
}

type Shared = web::Data<Server>;

impl Server {
    /// Whether the server is ready. The error is shown without a token, so it gives nothing away.
    fn readiness(&self) -> Result<(), &'static str> {
        #[cfg(feature = "postgres")]
        self.cluster.iter().try_for_each(|cluster| cluster.readiness())?;
        if *self.draining.borrow() { Err("the server is stopping") } else { Ok(()) }
    }
}

impl Serve {
    pub fn run(self) -> Result<(), Failure> {
        let address = self.address()?;
        let guard = Guard::new(self.token_file.as_deref(), address)?;
        // The usual soft limit of 1,024 files is enough for only about a hundred open pools.
        drop(rlimit::increase_nofile_limit(1 << 20));
        let directory = self.data.as_deref().map(DataDirectory::open).transpose()?;
        let storage = directory.map(|directory| Arc::new(directory) as Arc<dyn Storage>);
        let cannot_serve = |error| Failure::Other(format!("cannot serve on {address}: {error}"));
        let listener = TcpListener::bind(address).map_err(cannot_serve)?;
        #[cfg(feature = "postgres")]
        let cluster = match storage {
            Some(_) => None,
            None => self.cluster.join(listener.local_addr().map_err(cannot_serve)?)?,
        };
        #[cfg(feature = "postgres")]
        let storage = storage.or(cluster.clone().map(|cluster| cluster as Arc<dyn Storage>));
        let nowhere =
            || Failure::Input("say where the pools are: --data DIR, or --postgres URL".into());
        let _log = self.log.start();
        let server = Shared::new(Server {
            registry: Registry::new(
                storage.ok_or_else(nowhere)?,
                self.max_open_pools.get(),
                self.keep_steps,
            ),
            #[cfg(feature = "postgres")]
            cluster,
            guard,
            metrics: Metrics::default(),
            patience: Duration::from_secs(self.client_timeout),
            draining: watch::Sender::new(false),
        });
        rt::System::new().block_on(serve(server, listener, &self.log)).map_err(cannot_serve)
    }

    fn address(&self) -> Result<SocketAddr, Failure> {
        let found = self.listen.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
        found.ok_or_else(|| {
            Failure::Input(format!(
                "--listen {:?} is not an address such as 127.0.0.1:7878",
                self.listen
            ))
        })
    }
}

async fn serve(server: Shared, listener: TcpListener, log: &Log) -> std::io::Result<()> {
    let (address, signal) = (listener.local_addr()?, termination()?);
    let [for_app, for_stalls, for_signal, for_upkeep] = [(); 4].map(|()| server.clone());
    let app = move || {
        // The middleware that is added last runs first.
        let app = App::new().app_data(for_app.clone()).wrap(from_fn(conditions::check_reads));
        #[cfg(feature = "postgres")]
        let app = app.wrap(from_fn(cluster::route));
        let app = app.wrap(from_fn(strictness::check)).wrap(from_fn(guard::check));
        #[cfg(feature = "postgres")]
        let app = app.wrap(from_fn(cluster::recognise_peers));
        app.wrap(from_fn(metrics::observe))
            .wrap(from_fn(stalls::note_turns))
            .configure(routes::configure)
    };
    let stopping = async move {
        signal.await;
        tracing::info!("stopping");
        // Requests are passed on for as long as the pools take to move.
        #[cfg(feature = "postgres")]
        cluster::leave(&for_signal).await;
        for_signal.draining.send_replace(true);
    };
    let running = HttpServer::new(app)
        .tcp_nodelay(true)
        // `stalls` covers slow headers too. actix's timer refuses prompt ones after a pause of the process.
        .client_request_timeout(Duration::ZERO)
        .on_connect(move |connection, data| stalls::watch(for_stalls.clone(), connection, data))
        .shutdown_signal(stopping)
        .shutdown_timeout(DRAIN_SECONDS)
        .listen(listener)?
        .run();
    let running = rt::spawn(running);
    #[cfg(feature = "postgres")]
    cluster::take_up_pools(&server).await;
    log.announce(&format!("http://{address}"));

    #[cfg(feature = "postgres")]
    cluster::keep_up(&server);
    let upkeep = rt::spawn(async move { for_upkeep.registry.keep_up().await });
    let served = running.await.map_err(std::io::Error::other).flatten();
    upkeep.abort();
    server.registry.let_go(|_| true).await;
    served
}

/// Ends at SIGTERM or Ctrl-C. Both are caught from the moment that this returns.
#[cfg(unix)]
fn termination() -> std::io::Result<impl Future<Output = ()> + Send> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    })
}

#[cfg(not(unix))]
fn termination() -> std::io::Result<impl Future<Output = ()> + Send> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
