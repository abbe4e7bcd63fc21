//! `GET /pools`, gathered from all servers.

use std::collections::BTreeMap;

use actix_web::http::Method;
use actix_web::http::header::HeaderMap;
use actix_web::{HttpResponse, rt, web};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::Cluster;
use super::view::Peer;
use crate::names::check_name;
use crate::server::Shared;
use crate::server::problem::Problem;
use crate::server::routes::Listed;

/// Each pool stays as its server wrote it, to the last digit.
#[derive(Serialize, Deserialize)]
struct Pools {
    pools: Vec<Box<RawValue>>,
}

#[derive(Deserialize)]
struct Named {
    name: String,
}

pub async fn of_all(server: &Shared, cluster: &Cluster) -> Result<HttpResponse, Problem> {
    // Those that no server lists are down.
    let database = cluster.database.clone();
    let stored = web::block(move || database.pools()).await.map_err(Problem::unavailable)??;
    let names = stored.into_iter().map(|pool| pool.name).filter(|name| check_name(name).is_ok());
    let mut pools =
        as_json(names.map(|name| (name, Err(Problem::unavailable("its server does not answer")))))?;

    let others: Vec<Peer> = cluster.view.borrow().servers().filter(|peer| !peer.is_us).collect();
    let asked: Vec<_> =
        others.into_iter().map(|peer| rt::spawn(of_peer(server.clone(), peer))).collect();
    pools.extend(as_json(server.registry.survey().await?)?);
    for answer in asked {
        pools.extend(answer.await.ok().flatten().into_iter().flat_map(|answer| answer.pools));
    }
    let by_name = pools
        .into_iter()
        .filter_map(|pool| Some((serde_json::from_str::<Named>(pool.get()).ok()?.name, pool)));
    let pools = by_name.collect::<BTreeMap<_, _>>().into_values().collect();
    Ok(HttpResponse::Ok().json(Pools { pools }))
}

fn as_json<T>(pools: impl IntoIterator<Item = T>) -> Result<Vec<Box<RawValue>>, Problem>
where
    Listed: From<T>,
{
    pools
        .into_iter()
        .map(|pool| to_raw_value(&Listed::from(pool)).map_err(Problem::unavailable))
        .collect()
}

async fn of_peer(server: Shared, peer: Peer) -> Option<Pools> {
    let (cluster, headers) = (server.cluster.as_ref()?, HeaderMap::new());
    let mut answer =
        cluster.ask(&peer, Method::GET, "/pools", &headers, web::Bytes::new()).await.ok()?;
    tokio::select! {
        pools = answer.json().limit(usize::MAX) => pools.ok(),
        () = cluster.when(|view| !view.has_lease(&peer)) => None,
    }
}
