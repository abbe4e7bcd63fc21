//! Whether this server takes pools. If it does not, it still passes requests on.
//!
//! It takes none while the others cannot reach it. Each server calls every other once a second, so
//! one that hears nothing from servers that answer its own calls has a wrong address. Until that is
//! known, it calls its own address to find out.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use actix_web::http::Method;
use actix_web::http::header::HeaderMap;
use actix_web::{rt, web};

use super::Cluster;
use super::view::{Peer, SCHEME, View, WAITING};

const ROUND: Duration = Duration::from_secs(1);
/// It takes this many rounds of calls to decide whether the other servers can reach this one.
const ROUNDS: u32 = 4;
/// Where a server calls its own address. The others call /readyz, so the two can be told apart.
pub const OWN_CALL: &str = "/healthz";

#[derive(Default)]
pub struct Standing {
    pub takes_pools: bool,
    /// The others that answered in the last round.
    answering: Vec<[u8; 32]>,
    /// For how many more rounds the last incoming call proves that this server can be reached.
    vouched: u32,
    /// The rounds since the last call in which a server answered that should have called.
    ignored: u32,
    /// When this server last had no lease. After an outage, the others may not have theirs back yet.
    lapsed: Option<Instant>,
}

impl Cluster {
    async fn call(self: Arc<Self>, peer: Peer, path: &str) -> Option<Peer> {
        let headers = HeaderMap::new();
        let asking = self.ask(&peer, Method::HEAD, path, &headers, web::Bytes::new());
        matches!(rt::time::timeout(ROUND, asking).await, Ok(Ok(_))).then_some(peer)
    }

    pub(super) async fn reaches_itself(self: Arc<Self>) -> bool {
        let is_alone = self.view.borrow().others().next().is_none();
        let own = Peer { address: self.address.clone(), secret: self.secret, is_us: true };
        is_alone || self.call(own, OWN_CALL).await.is_some()
    }

    async fn call_around(self: &Arc<Self>) {
        let others = Vec::from_iter(self.view.borrow().others());
        let calls = Vec::from_iter(
            others.into_iter().map(|peer| rt::spawn(self.clone().call(peer, "/readyz"))),
        );
        let (reaches_itself, mut answering) = (self.clone().reaches_itself().await, Vec::new());
        for call in calls {
            answering.extend(call.await.ok().flatten());
        }
        let (mut standing, was_called) =
            (self.standing.lock().await, self.was_called.swap(false, SeqCst));
        let expects_call = !was_called && !answering.is_empty();
        standing.answering = answering.iter().map(|peer| peer.secret).collect();
        standing.vouched = if was_called { ROUNDS } else { standing.vouched.saturating_sub(1) };
        standing.ignored = if expects_call { standing.ignored.saturating_add(1) } else { 0 };
        self.is_reachable
            .store(standing.vouched > 0 || reaches_itself && standing.ignored < ROUNDS, SeqCst);
    }

    /// Starts or stops taking pools, if that is due.
    pub(super) async fn settle(&self) {
        let mut standing = self.standing.lock().await;
        if !self.has_lease() {
            standing.lapsed = Some(Instant::now());
        }
        let takes_pools = self.should_take_pools(&standing, &self.view.borrow());
        if takes_pools == standing.takes_pools || self.view.borrow().has_left() {
            return;
        }
        standing.takes_pools = takes_pools;
        let address = format!("{}{}", if takes_pools { SCHEME } else { WAITING }, self.address);
        let database = self.database.clone();
        // If this fails, the next renewal of the lease makes up for it.
        drop(web::block(move || database.announce(Some(&address))).await);
        self.look().await;
    }

    fn should_take_pools(&self, standing: &Standing, view: &View) -> bool {
        let others = Vec::from_iter(view.servers().filter(|peer| !peer.is_us));
        let is_reachable = self.is_reachable.load(SeqCst);
        if standing.takes_pools {
            return is_reachable
                || !others.iter().any(|peer| standing.answering.contains(&peer.secret));
        }
        let is_calm = standing.lapsed.is_none_or(|when| when.elapsed() > self.lease / 2);
        is_calm && (others.is_empty() || is_reachable)
    }
}

/// Runs for as long as the server does.
pub async fn keep_calling(cluster: Arc<Cluster>) {
    let mut said = (true, true);
    loop {
        let next = rt::time::sleep(ROUND);
        cluster.call_around().await;
        cluster.settle().await;
        let now = (cluster.is_reachable.load(SeqCst), cluster.standing.lock().await.takes_pools);
        let address = &cluster.address;
        match now {
            _ if std::mem::replace(&mut said, now) == now => {}
            (false, _) => tracing::error!(
                address,
                "the other servers cannot reach this one; check --advertise"
            ),
            (true, false) => tracing::info!("taking no pools until its lease has held for a while"),
            (true, true) => tracing::info!(address, "taking pools"),
        }
        next.await;
    }
}
